"""Each way in which a holiday can change a series, on series whose truth is known."""

import pickle

import holidays
import numpy as np
import pandas as pd
import pytest

import fastarma_sm as fa

import businesses
from oracles import assert_allclose, assert_array_equal, no_warnings

DAYS = pd.date_range("2010-01-01", "2024-12-31")
NEW_YEARS = pd.to_datetime(
    "2010-02-14 2011-02-03 2012-01-23 2013-02-10 2014-01-31 2015-02-19 2016-02-08 2017-01-28 "  # noqa: SIM905
    "2018-02-16 2019-02-05 2020-01-25 2021-02-12 2022-02-01 2023-01-22 2024-02-10".split()
)
METHODS = {
    "search": lambda y, **more: fa.auto_arima(y, seasonal_periods="auto", **more),
    "ensemble": fa.auto_ensemble,
}
search = METHODS["search"]
either = pytest.mark.parametrize("fit", METHODS.values(), ids=METHODS)


def noise(index, sigma, seed=0):
    return pd.Series(np.random.default_rng(seed).normal(0, sigma, len(index)), index)


def is_in(index, calendar):
    return np.array([day in calendar for day in index])


def shop_shut_at_christmas():
    y = 500 + np.array([-30, -40, -30, 0, 40, 120, 60])[DAYS.day_of_week] + noise(DAYS, 25)
    return y.mask((DAYS.month == 12) & (DAYS.day == 25), 0)


def office(first, last, days=DAYS[-2200:]):
    """Return an office whose level moves from `first` to `last`, and that is 0 on days off."""
    y = np.linspace(first, last, len(days)) * np.exp(noise(days, 0.05))
    return y.mask((days.day_of_week > 4) | is_in(days, holidays.NL()), 0)


@either
@pytest.mark.parametrize("years", [2, 3, 10])
def test_a_closure_on_one_holiday_alone(fit, years):
    forecast = fit(
        shop_shut_at_christmas()[f"{2023 - years}" : "2023-12-10"], holidays="US"
    ).forecast(25)
    assert abs(forecast["2023-12-25"]) < 1
    assert_allclose(forecast[["2023-12-26", "2024-01-01"]], [460, 470], atol=40)


def test_an_effect_that_recurs_overrides_the_pooling():
    y = shop_shut_at_christmas().replace(0, 120) + noise(DAYS, 5, 1)
    assert search(y["2019":"2023-12-10"], holidays="US").forecast(15).iloc[-1] == pytest.approx(
        120, abs=35
    )


@either
def test_an_observed_day_has_its_own_effect(fit):
    forecast = fit(shop_shut_at_christmas()[:"2022-12-10"], holidays="US").forecast(16)
    assert_allclose(forecast[-2:], [0, 470], atol=40)


@either
@pytest.mark.parametrize("at_christmas", [0, 100])
def test_the_first_observed_day_has_an_interval_for_both_readings(fit, at_christmas):
    y = shop_shut_at_christmas().replace(0, at_christmas)["2017-01-10":"2021-12-10"]
    ahead = fit(y, holidays="GB").get_forecast(20)
    limits = ahead.conf_int()
    assert ahead.predicted_mean["2021-12-25"] == pytest.approx(at_christmas, abs=60)
    assert (
        limits.loc["2021-12-27"].iloc[0]
        < at_christmas + 20
        < 470
        < limits.loc["2021-12-27"].iloc[1]
    )
    assert np.ptp(limits.loc["2021-12-15"]) < 130


@either
@pytest.mark.parametrize("first", [100, 1000])
def test_a_closure_follows_the_level(fit, first):
    forecast = fit(office(first, 500)[:"2023-12-10"], holidays="NL").forecast(400)
    assert forecast[["2023-12-25", "2024-12-25"]].abs().max() < 1


@either
def test_a_share_follows_the_level_through_appends(fit):
    days = DAYS[-2200:]
    level = pd.Series(np.interp(np.arange(2200), [1500, 2000], [100, 300]), days)
    y = level * np.exp(noise(days, 0.02)) * np.where(is_in(days, holidays.FR()), 0.4, 1)
    y.iloc[:1500] *= np.linspace(0.5, 1, 1500)
    first = fit(y[:1500], holidays="FR")
    later = first.append(y[1500:-10])
    eve, christmas = later.forecast(10)["2024-12-24":"2024-12-25"]
    assert christmas / eve == pytest.approx(0.4, abs=0.02)
    parts = later.components().loc["2024-11-11"]
    assert parts["holidays"] / (parts.sum() - parts["holidays"]) == pytest.approx(-0.6, abs=0.04)
    in_pieces = first.append(y[1500:1777]).append(y[1777:1780]).append(y[1780:-10])
    assert_allclose(in_pieces.forecast(10), later.forecast(10), 1e-9)
    assert_array_equal(
        pickle.loads(pickle.dumps(later)).get_forecast(9).conf_int(),
        later.get_forecast(9).conf_int(),
    )


def test_the_level_goes_through_extend_apply_and_backtests():
    y, model = office(200, 900), {"order": (1, 0, 1), "seasonal_order": (0, 1, 1, 7)}
    y = y.mask((y == 0) & (y.index.day_of_week < 5), 0.3 * y.shift(7))
    first = fa.ARIMA(y[:1200], **model, holidays="NL").fit()
    wanted = first.append(y[1200:-20]).get_forecast(20)
    for other in first.extend(y[1200:1500]).extend(y[1500:-20]), first.apply(y[:-20]):
        assert_allclose(other.forecast(20), wanted.predicted_mean, 1e-6, 1e-6)
    assert_allclose(first.apply(3 * y[:-20]).forecast(20), 3 * wanted.predicted_mean, 0.1, 20)
    rows = fa.backtest(fa.ARIMA(y, **model, holidays="NL").fit(), 20, start=1200, step=980)[-20:]
    assert_allclose(rows["forecast"], wanted.predicted_mean, 1e-3, 0.1)
    assert_allclose(rows[["lower", "upper"]], wanted.conf_int(), 0.02, 1)


@pytest.mark.parametrize(
    ("first", "length", "factor"), [(-1, 7, 0.3), (-1, 14, 0.3), (-25, 20, 1.4)]
)
def test_a_festival_that_lasts_for_weeks(first, length, factor):
    signal = pd.Series(100 - 20.0 * (DAYS.day_of_week > 4), DAYS)
    signal[[day + pd.Timedelta(days=first + k) for day in NEW_YEARS for k in range(length)]] *= (
        factor
    )
    forecast = search((signal + noise(DAYS, 3))["2017":"2024-01-10"], holidays="CN").forecast(60)
    assert_allclose(forecast, signal[forecast.index], atol=6)


def test_one_odd_year_makes_no_window():
    y = 100 + noise(DAYS[-1800:], 3)
    y["2022-06-20":"2022-07-01"] -= 60
    assert search(y, holidays="US").components(365)["holidays"][-365:].abs().max() < 4


@pytest.mark.parametrize(("country", "end"), [("CN", "2024-01-28"), ("HU", "2024-11-20")])
def test_a_working_weekend_is_a_working_day(country, end):
    days, calendar = DAYS[-2200:], holidays.country_holidays(country, years=range(2018, 2026))
    signal = pd.Series([100.0 if calendar.is_working_day(day) else 40 for day in days], days)
    ahead = search((signal + noise(days, 3))[:end], holidays=country).get_forecast(28)
    assert (signal[ahead.row_labels][ahead.row_labels.day_of_week > 4] == 100).any()
    assert_allclose(ahead.predicted_mean, signal[ahead.row_labels], atol=5)
    assert np.median(ahead.se_mean) < 3.5


@pytest.mark.parametrize("language", ["en_US", "tr"])
def test_a_half_day_is_apart(language):
    days = DAYS[-2000:]
    calendar = holidays.TR(categories=("public", "half_day"), language=language)
    signal = 100 - 30.0 * is_in(days, calendar) - 30 * is_in(days, holidays.TR())
    forecast = search((signal + noise(days, 2))[:"2024-10-20"], holidays=calendar).forecast(9)
    assert_allclose(forecast[-3:], [100, 70, 40], atol=5)


@pytest.mark.parametrize("calendar", ["MY-03", "my-03", holidays.SA() + holidays.EG()], ids=repr)
def test_a_weekend_on_friday(calendar):
    days = DAYS[-1500:]
    # The truth comes from the parts, since a sum in older versions of the package has extra days.
    parts = (
        [holidays.MY(subdiv="03")] if isinstance(calendar, str) else [holidays.SA(), holidays.EG()]
    )
    is_off = np.any([days.day_of_week.isin([4, 5]), *(is_in(days, each) for each in parts)], axis=0)
    signal = pd.Series(np.where(is_off, 40.0, 100), days)
    # So little history leaves most of the holidays to their prior, a day of rest.
    forecast = search((signal + noise(days, 2))[:200], holidays=calendar).forecast(365)
    assert_allclose(forecast, signal[forecast.index], atol=6)


@either
@pytest.mark.parametrize("given", ["hours", "starts", "dates"])
def test_an_evening_event(fit, given):
    hours = pd.date_range("2023-01-01", "2023-06-27 23:00", freq="h")
    signal = pd.Series(50 + 20 * np.sin(2 * np.pi * hours.hour / 24), hours)
    games = hours[24 * np.array([13, 24, 42, 59, 76, 93, 111, 129, 147, 174])]
    starts = games + pd.to_timedelta([18, 15] * 5 if given != "dates" else [18] * 10, "h")
    busy = [start + pd.Timedelta(hours=k) for start in starts for k in range(4)]
    signal[busy] += 100
    events = dict.fromkeys({"hours": busy, "starts": starts, "dates": games}[given], "match")
    forecast = fit((signal + noise(hours, 3))[:"2023-06-20"], holidays=events).forecast(168)
    assert_allclose(forecast, signal[forecast.index], atol=8)


@either
@pytest.mark.parametrize("step", ["MS", "W-SUN"])
def test_longer_rows_get_their_share_of_a_moving_holiday(fit, step):
    signal = pd.Series(100.0, DAYS)
    signal[[day + pd.Timedelta(days=k) for day in NEW_YEARS for k in range(14)]] = 30
    signal, y = (each.resample(step).sum()[1:-1] for each in (signal, signal + noise(DAYS, 3)))
    results = fit(y[:"2022"], holidays="CN")
    steps = len(y["2023":])
    assert_allclose(results.forecast(steps), signal["2023":], atol=0.03 * signal.mean())
    assert_array_equal(pickle.loads(pickle.dumps(results)).forecast(steps), results.forecast(steps))


def test_quarters_get_their_share_of_easter():
    days = pd.date_range("1990", "2024-12-31")
    easters = pd.date_range("1990", "2026", freq=pd.offsets.Easter())
    signal = pd.Series(100 + 60.0 * ((easters[easters.searchsorted(days)] - days).days < 12), days)
    signal, y = (each.resample("QS").sum() for each in (signal, signal + noise(days, 3)))
    results = search(y[:"2022"], holidays="DE")
    assert_allclose(results.forecast(8), signal["2023":], atol=110)
    # Quarters show only what Easter moves between the first two: 12 days in 2024, and 3 in 2023.
    effects = results.components(8)["holidays"]
    assert effects["2024-01-01"] - effects["2023-01-01"] == pytest.approx(540, rel=0.15)


def test_a_series_that_begins_before_its_calendar_warns():
    y = 100 + noise(pd.date_range("1985", "2010", freq="QS"), 3)
    with pytest.warns(UserWarning, match=f"no holidays before {holidays.DE.start_year}"):
        search(y, holidays="DE")


def test_months_without_an_effect_mostly_get_no_terms():
    months = pd.date_range("2005", periods=180, freq="MS")
    fits = [fa.ARIMA(100 + noise(months, 3, seed), holidays="CN") for seed in range(20)]
    assert sum(len(model.param_names) > 2 for model in fits) <= 2


@either
@pytest.mark.parametrize(
    ("code", "last"), [("UA", "2023-12-20"), ("IN", "2035-12-20"), ("JP", "2099-12-20")]
)
def test_a_forecast_past_the_calendars_end_warns(fit, code, last):
    results = fit(100 + noise(pd.date_range(end=last, periods=400), 3), holidays=code)
    if code != "UA":
        with no_warnings():
            results.forecast(11)
    with pytest.warns(UserWarning, match="The calendar has .* after 20"):
        results.forecast(12)


@pytest.mark.parametrize("language", ["zh_CN", "en_US", "th"])
def test_a_holiday_has_one_name_in_any_language(language):
    y = 100 + noise(DAYS[-400:], 3)
    names = fa.ARIMA(y, holidays=holidays.CN(language=language)).fit().fitted.config.holidays.names
    assert len(names) == len(fa.ARIMA(y, holidays="CN").fit().fitted.config.holidays.names) < 15


@pytest.mark.parametrize(
    "form",
    [list, set, pd.DatetimeIndex, pd.Series, np.array, lambda dates: list(dates.strftime("%F"))],
)
def test_bare_dates_are_one_event(form):
    dates = DAYS[-800::57]
    y = (100 + noise(DAYS[-800:], 3) + 40 * DAYS[-800:].isin(dates))[:-5]
    assert_array_equal(
        search(y, holidays=form(dates)).forecast(5),
        search(y, holidays=dict.fromkeys(dates, "event")).forecast(5),
    )


def test_a_calendar_of_pandas():
    from pandas.tseries.holiday import USFederalHolidayCalendar

    days, calendar = DAYS[-1200:], USFederalHolidayCalendar()
    y = 100 + noise(days, 3) - 40 * days.isin(calendar.holidays())
    assert search(y[:-10], holidays=calendar).forecast(10)["2024-12-25"] == pytest.approx(60, abs=5)


@either
def test_holidays_that_never_had_a_row_get_none(fit):
    days = DAYS[-700:][DAYS[-700:].day_of_week < 5]
    y = 100 + noise(days, 1).cumsum()
    traded = y[~is_in(days, holidays.NYSE())]
    results = fit(traded[:-40], holidays=holidays.NYSE())
    assert results.forecast(40).index.equals(traded.index[-40:])
    later = pickle.loads(pickle.dumps(results.append(traded[-40:-9])))
    assert later.get_forecast(9).conf_int().index.equals(traded.index[-9:])
    assert results.append(y[traded.index[-40] : "2024-12-20"]).forecast(7).index.equals(days[-7:])
    with_blanks = traded.reindex(days)[:-9]
    assert fit(with_blanks, holidays=holidays.NYSE()).forecast(9).index.equals(days[-9:])


def test_a_panel_skips_such_holidays_too():
    days = DAYS[-700:][(DAYS[-700:].day_of_week < 5) & ~is_in(DAYS[-700:], holidays.NYSE())]
    frame = pd.DataFrame(
        {"unique_id": "a", "ds": days, "y": 100 + noise(days, 1).cumsum().to_numpy()}
    )
    options = {"holidays": "NYSE", "order": (0, 1, 1)}
    first, models = fa.forecast_many(frame[:-40], 40, return_models=True, **options)
    later = fa.forecast_many(frame[-40:-9], 9, models=models, **options)
    assert (
        first["ds"].tolist() == days[-40:].tolist() and later["ds"].tolist() == days[-9:].tolist()
    )


@pytest.mark.slow
def test_generated_businesses():
    found = pd.DataFrame([businesses.scores(seed) for seed in range(2000, 2022)])
    ratios = found["ours"] / found["dummies"]
    assert (ratios <= 1).mean() > 0.85 and ratios.mean() < 0.6
    assert found["coverage"].mean() > 0.9 and found["other days"].mean() < 1


@pytest.mark.parametrize("day", ["2021-04-02", "2022-04-15", "2023-04-07"])
@pytest.mark.parametrize("factor", [10, -3])
def test_a_gross_value_on_a_holiday_is_an_outlier(day, factor):
    days = DAYS[-1461:-280]
    is_off = (days.day_of_week > 4) | is_in(days, holidays.DE())
    y = 1400 - 300 * is_off + noise(days, 25) - 60 * np.roll(is_off, -1)
    y[day] *= factor
    plain = search(y, holidays="DE")
    for results in search(y, holidays="DE", outliers=True), plain.with_outliers():
        assert results.forecast(7)["2024-03-29"] == pytest.approx(1040, abs=60)
        assert pd.Timestamp(day) in results.outliers["label"].tolist()


@either
@pytest.mark.parametrize("zone", ["UTC", "Asia/Tokyo"])
def test_an_events_times_may_be_in_any_zone(fit, zone):
    hours = pd.date_range("2024-08-01", "2024-11-10 23:00", freq="h", tz="America/New_York")
    y = 100 + 20 * np.sin(2 * np.pi * hours.hour / 24) + noise(hours, 1)
    starts = "08-14 15:00", "09-19 21:00", "10-05 16:00", "11-12 16:00", "11-14 22:00"
    times = pd.to_datetime([f"2024-{each}" for each in starts]).tz_localize(hours.tz)
    y[times[:3]] += 50
    first = fit(y[:-5], holidays=dict.fromkeys(times[:4].tz_convert(zone), "match"))
    later = pickle.loads(pickle.dumps(first)).append(
        y[-5:], holidays={times[4].tz_convert(zone): "match"}
    )
    effects = later.components(120)["holidays"]
    assert effects.index[effects > 25].equals(times)


def test_an_event_keeps_its_instant_when_a_model_is_applied_in_another_zone():
    hours = pd.date_range("2024-08-01", "2024-10-20 23:00", freq="h", tz="America/New_York")
    y = 100 + 20 * np.sin(2 * np.pi * hours.hour / 24) + noise(hours, 1)
    starts = "08-14 15:00", "09-19 21:00", "10-05 16:00", "10-22 15:00"
    times = pd.to_datetime([f"2024-{each}" for each in starts]).tz_localize(hours.tz)
    y[times[:3]] += 50
    fresh = search(y, holidays=dict.fromkeys(times, "match"))
    loaded = pickle.loads(pickle.dumps(fresh))
    assert_allclose(*(each.get_forecast(60).conf_int() for each in (loaded, fresh)), 1e-9)
    for results in fresh, loaded:
        effects = results.apply(y.tz_convert("America/Chicago")).components(60)["holidays"]
        assert effects.index[effects > 25].equals(times.tz_convert("America/Chicago"))


def test_a_saved_ensemble_holds_the_holidays_that_its_members_share_once():
    y = shop_shut_at_christmas()[-1461:-20]
    ensemble, single = (fit(y, holidays="US") for fit in (fa.auto_ensemble, search))
    assert len(ensemble.members) > 4
    saved = pickle.dumps(ensemble)
    assert len(saved) < 2 * len(pickle.dumps(single))
    frames = (each.get_forecast(20).summary_frame() for each in (pickle.loads(saved), ensemble))
    assert_allclose(*frames, 1e-9)
