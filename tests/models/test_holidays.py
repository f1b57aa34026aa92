import datetime
import pickle
import sys

import holidays
import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.arima.model import ARIMA as TheirARIMA

import fastarma_sm as fa
from fastarma_sm.data.regressors import holidays as reading

from oracles import (
    assert_allclose,
    assert_array_equal,
    commuters,
    fixed_holidays,
    monthly,
    no_warnings,
    shop,
    simulate,
)

Y, EFFECT = shop(1800)
PAST, DAYS_OFF = Y[:"2022-12-31"], fixed_holidays()
SALE = pd.DataFrame({"holiday": ["sale"], "ds": ["2020-06-01"]})
WEEKLY = {"order": (1, 0, 1), "seasonal_order": (0, 1, 1, 7)}
FITS = {
    "ARIMA": lambda y, **more: fa.ARIMA(y, **WEEKLY, **more).fit(),
    "search": lambda y, **more: fa.auto_arima(y, seasonal_periods="auto", **more),
    "logs": lambda y, **more: fa.auto_arima(y, seasonal_periods="auto", box_cox=0, **more),
    "ensemble": fa.auto_ensemble,
}


@pytest.fixture(scope="module")
def results():
    return FITS["search"](PAST, holidays=DAYS_OFF)


@pytest.mark.parametrize("kind", FITS)
def test_they_continue_by_themselves(kind):
    fitted = FITS[kind](PAST, holidays=DAYS_OFF)
    with no_warnings():
        forecast = fitted.forecast(130)
    # A Sunday, on which the holiday changes nothing, and then a Monday.
    for day in "2023-01-01", "2023-05-01":
        usual = forecast[pd.Timestamp(day) + pd.Timedelta(days=7)]
        assert forecast[day] - usual == pytest.approx(EFFECT[day], abs=5)
    later = fitted.append(Y["2023-01-01":"2023-04-29"]).forecast(2)
    assert later.iloc[-1] == pytest.approx(Y["2023-05-01"], abs=6)
    assert_array_equal(pickle.loads(pickle.dumps(fitted)).forecast(4000), fitted.forecast(4000))


def test_the_terms_are_plain_regressors_to_statsmodels():
    ours = FITS["ARIMA"](PAST[-500:], holidays=DAYS_OFF)
    theirs = TheirARIMA(PAST[-500:], ours.model.data.orig_exog, **WEEKLY).filter(ours.params)
    assert ours.llf == pytest.approx(theirs.llf, abs=0.05)


def test_the_summary_names_them(results):
    text = str(results.summary())
    assert all(name in text for name in ("holiday.May Day", "Christmas", "New Year"))
    assert results.params["holiday.May Day"] == pytest.approx(-30, abs=3)


@pytest.mark.parametrize("seed", range(6))
def test_none_is_fitted_to_noise(seed):
    y = shop(1100, seed, closed=0)[0]
    parts = FITS["search"](y, holidays="DE").components(365)
    assert parts["holidays"].abs().max() < 1.5


def test_one_that_is_first_met_in_the_future_is_like_the_others():
    novel = DAYS_OFF | {"2023-02-15": "Coronation", "2023-02-19": "Jubilee"}
    effect = FITS["search"](PAST, holidays=novel).components(60)["holidays"]
    assert -35 < effect["2023-02-15"] < -15
    assert abs(effect["2023-02-19"]) < 5


def test_bridge_days_and_days_around():
    y, thanksgiving = shop(2200, closed=0)[0], holidays.US(years=range(2019, 2026))
    days = pd.to_datetime(thanksgiving.get_named("Thanksgiving"))
    for lag, size in (-1, 10), (0, -30), (1, -15):
        y = y + size * y.index.isin(days + pd.Timedelta(days=lag))
    effect = FITS["search"](y[:"2024-10-31"], holidays="US").components(40)["holidays"]
    assert_allclose(effect["2024-11-26":"2024-11-30"], [0, 10, -30, -15, 0], atol=3)


def test_the_turn_of_the_year():
    y = shop(1800, closed=0)[0]
    y -= 12 * ((y.index.month == 12) & (y.index.day > 26))
    effect = FITS["search"](y, holidays="DE").components(30)["holidays"]
    assert_allclose(effect["2023-12-27":"2023-12-31"], -12, atol=3)


def test_events_beside_a_country():
    sales = {datetime.date(year, 3, 10 + year % 5): "sale" for year in range(2019, 2024)}
    y = PAST + 50 * PAST.index.isin(pd.to_datetime(list(sales)))
    frame = pd.DataFrame({"ds": list(sales), "holiday": "sale"})
    forms = [["FR", sales], [holidays.FR(language="en_US"), pd.Series(sales)], ("FR", frame)]
    first, *others = (FITS["search"](y, holidays=each).components(130) for each in forms)
    assert_allclose(first["holidays"][["2023-03-13", "2023-05-01"]], [50, -30], atol=5)
    assert all(first.equals(other) for other in others)


@pytest.mark.parametrize(
    ("first", "sizes"), [(-1, [30] * 11), (-10, np.linspace(4, 40, 11)), (0, [-25] * 60)]
)
def test_the_windows_of_prophets_frame(first, sizes):
    y = shop(1800, closed=0)[0]
    dates = pd.to_datetime([f"{year}-06-{3 + 7 * year % 20}" for year in range(2019, 2024)])
    effect = pd.Series(0.0, y.index)
    for date in dates:
        effect[pd.date_range(date + pd.Timedelta(days=first), periods=len(sizes))] = sizes
    windows = {"lower_window": first, "upper_window": first + len(sizes) - 1}
    sales = pd.DataFrame({"holiday": "sale", "ds": dates, **windows})
    frame = pd.concat([sales, pd.DataFrame({"holiday": "fair", "ds": dates - pd.Timedelta("99D")})])
    found = FITS["search"]((y + effect)[:"2023-05-10"], holidays=frame).components(120)
    assert_allclose(found["holidays"][-120:], effect[found.index[-120:]], atol=4)


def test_prophets_prior_scale_is_not_ignored_in_silence():
    frame = pd.DataFrame({"holiday": DAYS_OFF.values(), "ds": list(DAYS_OFF), "prior_scale": 0.1})
    with pytest.warns(UserWarning, match="`prior_scale` had no effect"):
        FITS["ARIMA"](PAST[-400:], holidays=frame)


def test_hours():
    index = pd.date_range("2023-01-02", "2023-05-30", freq="h", tz="Europe/Berlin")
    y, off = commuters(index), pd.to_datetime(list(holidays.DE(years=2023)))
    y -= 16 * (index.tz_localize(None).normalize().isin(off) & (index.hour == 8))
    forecast = FITS["search"](y[:"2023-05-27"], holidays="DE").forecast(72)
    assert forecast["2023-05-30 08:00"] - forecast["2023-05-29 08:00"] == pytest.approx(16, abs=3)
    assert abs(forecast["2023-05-30 14:00"] - forecast["2023-05-29 14:00"]) < 3


@pytest.mark.parametrize("label", ["left", "right"])
def test_weeks_dated_by_either_end(label):
    y, effect = (each.resample("W", label=label, closed=label).sum()[1:-1] for each in shop(2900))
    found = fa.auto_arima(y[:-52], seasonal_periods="auto", holidays=DAYS_OFF).components(52)
    assert np.abs(found["holidays"] - effect)[-52:].max() < 10


def test_backtests_learn_them_from_the_past_alone(results):
    tested = fa.backtest(results, 3, start="2022-04-29", step=400)
    own = fa.ARIMA(PAST[: tested["origin"].iloc[0]], **WEEKLY, holidays=DAYS_OFF)
    assert np.abs(tested["forecast"] - tested["actual"]).max() < 6
    fixed = fa.backtest(FITS["ARIMA"](PAST, holidays=DAYS_OFF), 3, start="2022-04-29", step=400)
    assert_allclose(fixed["forecast"], own.fit().forecast(3), 1e-6)


def test_a_panel_in_two_countries():
    y = PAST[:"2020-04-29"]
    frame = pd.concat(dict.fromkeys("abc", y.rename("y")), names=["unique_id", "ds"]).reset_index()
    output = fa.forecast_many(frame, 2, **WEEKLY, holidays={"a": "FR", "b": None})
    last = output.groupby("unique_id").last()
    assert last["message"].str.contains("no entry").tolist() == [False, False, True]
    assert last["forecast"]["a"] == pytest.approx(
        FITS["ARIMA"](y, holidays="FR").forecast(2).iloc[1]
    )
    assert last["forecast"]["b"] - last["forecast"]["a"] > 10
    tested = fa.backtest_many(frame, 1, **WEEKLY, start="2019-12-25", step=500, holidays=DAYS_OFF)
    assert np.abs(tested["forecast"] - tested["actual"]).max() < 12


def test_without_the_package(monkeypatch):
    fitted = FITS["ensemble"](PAST[-400:], holidays="FR")
    saved, expected = pickle.dumps(fitted), fitted.forecast(3000)
    monkeypatch.setitem(sys.modules, "holidays", None)
    reading._of_code.cache_clear(), reading.source_of_code.cache_clear()
    assert_array_equal(pickle.loads(saved).forecast(3000), expected)
    with pytest.raises(ImportError, match="pip install holidays"):
        FITS["ARIMA"](PAST, holidays="FR")


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (PAST.to_numpy(), {"holidays": "US"}, "needs dates"),
        (PAST, {"holidays": "Atlantis"}, "no country or region"),
        (PAST, {"holidays": [20200101]}, "mapping from dates to names"),
        (PAST, {"holidays": {"soon": "sale"}}, "not a date"),
        (PAST, {"holidays": {"2020-01-01": 1}}, "needs a name"),
        (PAST, {"holidays": SALE.assign(lower_window=1)}, "`lower_window` is 1, above the limit"),
        (PAST, {"holidays": SALE.assign(upper_window=0.5)}, "`upper_window` must be a whole"),
        (PAST.resample("YS").sum(), {"holidays": "US"}, "from hours to quarters"),
        (PAST, {"calendar_effects": True}, "use `holidays`"),
        (monthly(simulate()), {"calendar_effects": ["weekday", "trading_days"]}, "one of them"),
        (monthly(simulate()), {"calendar_effects": ["eastr"]}, "easter"),
    ],
)
@pytest.mark.parametrize("entry", [fa.ARIMA, fa.auto_arima, fa.auto_ensemble])
def test_refusals(entry, y, options, message):
    with pytest.raises(ValueError, match=message):
        entry(y, **options)


@pytest.mark.parametrize(
    "step", ["MS", pd.offsets.MonthEnd(), "QS", pd.offsets.QuarterEnd()], ids=str
)
def test_trading_days_are_counted_day_by_day(step):
    days = pd.date_range("1990-01-01", "2029-12-31")
    sums = (
        pd.Series(np.array([3, 1, 1, 1, 2, -3, -5.0])[days.day_of_week], days).resample(step).sum()
    )
    y = 500 + sums + 0.1 * simulate(n=len(sums))
    for wanted in True, ["trading_days"]:
        found = fa.auto_arima(y[:-40], seasonal_periods="auto", calendar_effects=wanted)
        assert_allclose(found.params.filter(like="trading_days"), [3, 1, 1, 1, 2, -3], atol=0.1)
        assert_allclose(found.forecast(40), y[-40:], atol=1)


def test_a_series_without_calendar_effects_mostly_gets_none():
    fits = [
        fa.ARIMA(monthly(simulate(seed=s)), None, (1, 0, 1), calendar_effects=True)
        for s in range(12)
    ]
    assert sum(len(model.param_names) == 4 for model in fits) >= 7
