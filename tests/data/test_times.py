"""Real calendars and spellings, through every way in."""

import datetime
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import fastarma_sm as fa

from oracles import (
    assert_allclose,
    assert_array_equal,
    assert_series_equal,
    no_warnings,
    simulate,
    warnings_of,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
AR = {"order": (1, 0, 0)}
offsets = pd.offsets


def panel(times, y, name="a"):
    return pd.DataFrame({"unique_id": name, "ds": list(times), "y": y})


def seasonal(pattern, n, noise=0.05):
    return np.resize(np.asarray(pattern, float), n) + noise * simulate([], [], n)


def dates(freq, n=66, start="2015-01-01", **more):
    return pd.date_range(start, periods=n, freq=freq, **more)


def moved(index, position, days):
    shifts = np.zeros(len(index), int)
    shifts[position] = days
    return index + pd.to_timedelta(shifts, "D")


def forecast_all(frame, steps, **options):
    """A series that fails still has its times, so those alone do not show that it was forecast."""
    output = fa.forecast_many(frame, steps, **options)
    assert output["forecast"].notna().all(), set(output["message"])
    return output


def by_many(y, steps, period):
    output = fa.forecast_many(panel(y.index, y.to_numpy()), steps, seasonal_periods=period)
    if y.hasnans and "taken as closed" in output["message"][0]:
        warnings.warn(output["message"][0], stacklevel=1)  # as the other entry points do
    else:
        assert set(output["status"]) == {"ok"}, output["message"][0]
    return output.set_index("ds")["forecast"]


def by_search(y, steps, period):
    return fa.auto_arima(y, seasonal_periods=period).forecast(steps)


def by_extending(y, steps, period):
    results = fa.auto_arima(y.iloc[:-5], seasonal_periods=period).extend(y.iloc[-5:-2])
    return pickle.loads(pickle.dumps(results)).extend(y.iloc[-2:]).forecast(steps)


@pytest.fixture(params=[by_many, by_search, by_extending])
def forecast(request):
    return request.param


ENDS, FRIDAYS = dates(offsets.MonthEnd()), dates("W-FRI")
QUARTERS, YEARS = dates(offsets.QuarterEnd()), dates(offsets.YearEnd())
THIRTIETHS = pd.DatetimeIndex([end.replace(day=min(30, end.day)) for end in ENDS])
TRADING = dates(offsets.BMonthEnd())
CALENDARS = {
    "one early": (moved(ENDS, 20, -1), ENDS, 12),
    "the last early": (moved(ENDS, 59, -1), ENDS, 12),
    "one late": (moved(ENDS, 20, 1), ENDS, 12),
    "last in mid-month": (moved(ENDS, 59, -16), ENDS, 12),
    "thirtieths": (THIRTIETHS, THIRTIETHS, 12),
    "last trading days": (moved(TRADING, [4, 40], -1), TRADING, 12),
    "third Fridays": (moved(dates("WOM-3FRI"), 7, -1), dates("WOM-3FRI"), 12),
    "fifteenths": (
        moved(dates("MS") + offsets.Day(14), [3, 9], 2),
        dates("MS") + offsets.Day(14),
        12,
    ),
    "weeks": (moved(FRIDAYS, [5, 30], -1), FRIDAYS, 4),
    "last in mid-week": (moved(FRIDAYS, 59, -4), FRIDAYS, 4),
    "quarters": (moved(QUARTERS, [8, 59], [-2, -50]), QUARTERS, 4),
    "years": (moved(YEARS, [8, 59], [-2, -200]), YEARS, 3),
}


@pytest.mark.parametrize("name", CALENDARS)
def test_a_row_a_month_is_monthly_on_whatever_day(forecast, name):
    given, usual, period = CALENDARS[name]
    y = seasonal(10 * np.arange(period), 66)
    ahead = forecast(pd.Series(y[:60], given[:60]), 6, period)
    assert list(ahead.index) == list(usual[60:])
    assert_allclose(ahead, y[60:], atol=0.5)


@pytest.mark.parametrize("kind", [fa.ARIMA, fa.ARFIMA, sm.tsa.ARIMA, sm.tsa.SARIMAX])
@pytest.mark.parametrize("name", CALENDARS)
def test_every_model_continues_the_calendar(registered, kind, name):
    given, usual, _ = CALENDARS[name]
    results = kind(pd.Series(simulate(n=60), given[:60])).fit(method="fastar")
    with no_warnings():
        assert list(results.forecast(6).index) == list(usual[60:])
        assert len(results.forecast(usual[62])) == 3


CODES = {
    "months": (dates("MS", 63).strftime("%Y%m"), 12),
    "days": (dates("D", 63, "2019-11-02").strftime("%Y%m%d"), 7),
    "month ends": (dates(offsets.MonthEnd(), 63).strftime("%Y%m%d"), 12),
    "weeks": (dates("W-MON", 63, "2016-11-07").strftime("%G%V"), 4),
    "a week 53": (dates("W-MON", 63, "2019-11-04").strftime("%G%V"), 4),
    "quarters": (pd.period_range("2005Q1", periods=63, freq="Q").strftime("%Y%q"), 4),
    "hours": (dates("h", 63, "2019-12-29 12:00").strftime("%Y%m%d%H"), 6),
}


@pytest.mark.parametrize("name", CODES)
def test_whole_numbers_that_spell_dates(forecast, name):
    codes, period = CODES[name]
    codes, y = codes.astype(int), seasonal(10 * np.arange(period), 63)
    ahead = forecast(pd.Series(y[:60], codes[:60]), 3, period)
    assert list(ahead.index) == list(codes[60:])
    assert_allclose(ahead, y[60:], atol=0.5)


def test_codes_that_may_be_counts_or_are_no_known_calendar():
    one_year = panel(range(201901, 201913), simulate(n=12))
    output = forecast_all(one_year, 1, **AR)
    assert (output["ds"][0], output["status"][0]) == (202001, "warning")
    assert "ambiguous" in output["message"][0]
    for freq, following in ((1, 201913), ("W", 201913), ("MS", 202001)):
        output = forecast_all(one_year, 1, freq=freq, **AR)
        assert (output["ds"][0], output["status"][0]) == (following, "ok")
    with warnings_of("ambiguous"):
        fa.estimate(one_year.set_index("ds")["y"], **AR)
    weeks = [100 * year + week for year in (2018, 2019) for week in range(53)]
    with pytest.raises(ValueError, match="week numbers"):
        fa.forecast_many(panel(weeks, simulate(n=106)), 1, **AR)


def test_a_grid_of_mostly_gaps_is_never_plain_ok():
    months = dates("MS", 60)
    swapped = pd.to_datetime(months.strftime("%d/%m/%Y"), format="%m/%d/%Y")
    mistyped = months[:-1].append(pd.DatetimeIndex(["2091-12-01"]))
    extra = dates("h", 59).insert(30, pd.Timestamp("2015-01-02 05:30"))
    for times, cause in ((swapped, "swapped"), (mistyped, "mistyped"), (extra, "extra time")):
        y = pd.Series(simulate(n=60), times)
        output = fa.forecast_many(panel(times, y.to_numpy()), 1, **AR)
        assert output["status"][0] != "ok"
        assert "mostly gaps" in output["message"][0] and cause in output["message"][0]
        with pytest.warns(UserWarning, match="mostly gaps"):
            fa.auto_arima(y)
        with pytest.warns(UserWarning, match="season slips.*mostly gaps"):
            fa.estimate(y, seasonal_order=(1, 0, 0, 12))


DAYS, HOURS = dates("D", 140, "2021-03-01"), dates("h", 24 * 42, "2021-03-01", tz="Europe/Paris")
OFFICE = HOURS[(HOURS.hour >= 9) & (HOURS.hour <= 17)]
MONTHS = dates("MS", 240)
OPENINGS = {
    "Monday to Saturday": (DAYS[DAYS.day_of_week < 6], 6, (6, 7, "auto")),
    "closed on Mondays": (DAYS[DAYS.day_of_week > 0], 6, (7,)),
    "periods": (DAYS[DAYS.day_of_week < 6].to_period("D"), 6, (7,)),
    "business days": (dates("B", 100), 5, (5, 7)),
    "office hours": (OFFICE, 9, (9, 24, "auto")),
    "weekday office hours": (OFFICE[OFFICE.day_of_week < 5], 9, (24,)),
    "summers": (MONTHS[(MONTHS.month > 4) & (MONTHS.month < 10)], 5, (5, 12)),
}


@pytest.mark.slow
@pytest.mark.oldest
@pytest.mark.parametrize("absent", [[], [20, 47]])
@pytest.mark.parametrize("name", OPENINGS)
def test_slots_that_are_never_open_are_not_times(forecast, name, absent):
    times, rows, periods = OPENINGS[name]
    y = pd.Series(seasonal([10, 12, 14, 16, 30, 50, 20, 5, 8][:rows], len(times)), times)
    for period in periods:
        ahead = forecast(y.iloc[:-13].drop(times[absent]) if absent else y.iloc[:-13], 13, period)
        assert list(ahead.index) == list(times[-13:])
        assert_allclose(ahead, y.iloc[-13:], atol=0.5)


def test_closed_days_that_have_rows_of_nan(forecast):
    times = OPENINGS["Monday to Saturday"][0]
    y = pd.Series(seasonal([10, 12, 14, 16, 30, 50], len(times)), times)
    with warnings_of("taken as closed"):
        ahead = forecast(y.iloc[:-8].asfreq("D"), 8, 7)
    assert list(ahead.index) == list(times[-8:])
    assert_allclose(ahead, y.iloc[-8:], atol=0.5)


def test_a_given_model_keeps_the_season_of_a_shop_that_closes():
    times = OPENINGS["Monday to Saturday"][0]
    y = pd.Series(seasonal([10, 12, 14, 16, 30, 50], len(times)), times)
    for period in (6, 7):
        output = forecast_all(panel(times, y.values), 6, seasonal_order=(0, 1, 0, period))
        assert_allclose(output["forecast"], y.iloc[-6:])
    with warnings_of("season slips.*Give 6"):
        fa.ARIMA(y, seasonal_order=(0, 1, 0, 7)).fit()
    with no_warnings():
        assert fa.ARIMA(y, seasonal_order=(0, 1, 0, 6)).fit().forecast(1).index[0].day_of_week == 0


@pytest.mark.parametrize("labels", [lambda days: days, lambda days: days.astype(str), None])
def test_absent_days_are_gaps_in_a_search_and_a_warning_in_a_model(registered, forecast, labels):
    values, days = seasonal([10, 12, 14, 16, 30, 50, 20], 224), dates("D", 224)
    y = pd.Series(values, None if labels is None else labels(days)).iloc[:217]
    y = y.drop(y.index[[9, 30, 31, 77, 120, 166, 200, 214]])
    assert_allclose(forecast(y, 7, 7), values[217:], atol=0.5)
    model = {"seasonal_order": (0, 1, 0, 7)}
    for fit in (
        lambda: fa.ARIMA(y, **model).fit(),
        lambda: fa.estimate(y, **model),
        lambda: sm.tsa.SARIMAX(y, order=(0, 0, 0), **model).fit(method="fastar"),
    ):
        with pytest.warns(UserWarning, match="season slips.*8 times are absent"):
            assert_allclose(fit().llf, fa.estimate(y.to_numpy(), **model).llf)


def test_row_numbers_left_by_a_filter_are_not_times():
    y = pd.Series(seasonal([10, 12, 14, 16, 30, 50], 120), np.flatnonzero(np.arange(140) % 7 < 6))
    with no_warnings():
        assert fa.auto_arima(y, seasonal_periods=6, P=0, Q=0).nobs == 120


SPELLINGS = ["%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%d %b %Y", "%B %d, %Y", "%m/%d/%Y %I:%M %p"]


@pytest.mark.slow
@pytest.mark.oldest
@pytest.mark.parametrize("spelling", [*SPELLINGS, "%Y/%m/%d", "%Y%m%d"])
def test_text_that_reads_one_way(forecast, spelling):
    days, values = dates("D", 63, "2021-03-20"), seasonal([1, 5, 9], 63)
    y = pd.Series(values[:60], days[:60].strftime(spelling))
    ahead = forecast(y, 3, 3)
    assert list(ahead.index) == list(days[60:])
    assert_allclose(ahead, values[60:], atol=0.5)
    for fit in (fa.estimate, fa.auto_arima, lambda y: fa.ARFIMA(y).fit(), fa.LagSummary(5).update):
        with pytest.raises(ValueError, match="newest first"):
            fit(y.iloc[::-1])


@pytest.mark.parametrize(
    ("text", "following"),
    [
        (dates("MS", 24).strftime("%b %Y"), "2017-01-01"),
        (dates("MS", 24).strftime("%b-%y"), "2017-01-01"),
        (pd.period_range("2015Q1", periods=24, freq="Q").strftime("Q%q %Y"), "2021-01-01"),
        (dates("W-MON", 24).strftime("%G-W%V"), "2015-06-22"),
        (pd.Index(dates("D", 24).date), "2015-01-25"),
    ],
    ids=range(5),
)
def test_other_spellings(text, following):
    output = forecast_all(panel(text[::-1], simulate(n=24)), 1, **AR)
    assert (output["ds"][0], output["status"][0]) == (pd.Timestamp(following), "ok")


def test_text_that_reads_two_ways():
    y = pd.Series(simulate(n=30), dates("MS", 30).strftime("%d/%m/%Y"))
    with pytest.raises(ValueError, match="ambiguous.*pandas.to_datetime"):
        fa.forecast_many(panel(y.index, y.values), 1, **AR)
    with warnings_of("ambiguous.*read as %d/%m/%Y"):
        assert fa.ARIMA(y, **AR).fit().forecast(1).index[0] == pd.Timestamp("2017-07-01")


@pytest.mark.parametrize("freq", ["MS", "W-MON", "h", "B"])
def test_a_short_series_takes_the_panels_step(freq):
    times = dates(freq, 42)
    parts = {
        "long": times[:40],
        "one": times[[39]],
        "two": times[[33, 39]],
        "three": times[31:40:4],
    }
    frame = pd.concat([panel(t, simulate(n=len(t)), name) for name, t in parts.items()])
    output = forecast_all(frame, 2)
    assert "failed" not in set(output["status"])
    assert list(output["ds"]) == list(times[40:]) * 4


def test_a_panel_of_several_steps_keeps_them():
    frame = pd.concat([panel(dates(f, 30), simulate(n=30), f) for f in ("D", "MS", "QS")])
    frame = pd.concat([frame, panel(dates("D", 40), simulate(n=40), "E")])
    expected = [dates(f, n)[-1] for f, n in (("D", 31), ("D", 41), ("MS", 31), ("QS", 31))]
    assert list(forecast_all(frame, 1, **AR)["ds"]) == expected


@pytest.mark.parametrize(
    "labels",
    [dates("D", 30).astype(str), dates("D", 30), range(1990, 2020), dates("MS", 30).to_period("M")],
    ids=range(4),
)
def test_a_footer_is_quoted_with_its_position(labels):
    frame = panel([*labels, "Total"], simulate(n=31))
    y = frame.set_index("ds")["y"]
    for call in (lambda: fa.forecast_many(frame, 1), lambda: fa.auto_arima(y), fa.ARIMA(y).fit):
        with pytest.raises(ValueError, match="position 30 is 'Total'"):
            call()


def test_narrow_integers_continue_past_their_type(forecast):
    y = pd.Series(simulate(n=60), np.arange(68, 128).astype(np.int8))
    assert list(forecast(y, 2, 1).index) == [128, 129]
    frame = pd.DataFrame({"unique_id": 1, "ds": y.index, "y": y.values})
    assert list(forecast_all(frame, 2, **AR)["ds"]) == [128, 129]


@pytest.mark.parametrize(
    "index",
    [
        dates("D", 120).astype(str),
        pd.Index(dates("D", 120).date),
        pd.period_range("2020", periods=120, freq="30min"),
        dates("D", 120).strftime("%Y%m%d").astype(int),
        dates("h", 120, "2021-03-26", tz="Europe/Paris"),
        moved(dates(offsets.MonthEnd(), 120), 3, -1),
        pd.timedelta_range(0, periods=120, freq="min"),
    ],
    ids=range(7),
)
def test_fourier_terms_keep_their_phase_on_other_data(index):
    y = pd.Series(10 * np.sin(2 * np.pi * np.arange(120) / 7) + simulate([], [], 120), index)
    results = fa.auto_arima(y.iloc[2:100], fourier={7: 1}, p=0, d=0, q=0)
    for other in (y.iloc[5:], y, y.iloc[5:].drop(y.index[50]), y.iloc[110:112]):
        assert results.apply(other).resid.std() < 1.5


def test_trading_days_extend_as_they_append():
    days = pd.bdate_range("2021-01-04", periods=120).delete(17)
    y = pd.Series(simulate(n=119), days)
    extended = appended = fa.ARIMA(y.iloc[:104], **AR).fit()
    for start in (104, 109, 114):
        week = y.iloc[start : start + 5]
        extended, appended = extended.extend(week), appended.append(week)
        assert_series_equal(extended.forecast(3), appended.forecast(3))
    with pytest.raises(ValueError, match="repeated"):
        extended.extend(y.iloc[-1:])


@pytest.mark.parametrize(
    "labels", [lambda days: days, lambda days: days.to_period("D").astype(str)]
)
def test_a_summary_refuses_chunks_out_of_order(labels, tmp_path):
    y = pd.Series(simulate(), labels(dates("D", 300)))
    first, second, third = y.iloc[:100], y.iloc[100:200], y.iloc[200:]
    summary = fa.LagSummary(20).update(first).update(second)
    summary.save(tmp_path / "summary")
    before = pickle.dumps(summary)
    for version in (summary, fa.LagSummary.load(tmp_path / "summary"), pickle.loads(before)):
        for chunk in (first, second, y.iloc[199:]):
            with pytest.raises(ValueError, match="out of order or repeated"):
                version.update(chunk)
        assert pickle.dumps(version) == before
    with pytest.raises(ValueError, match="out of order"):
        fa.LagSummary(20).update(third) + summary
    with warnings_of("season slips"):
        fa.LagSummary(20, seasonal_periods=7).update(first).update(third)


@pytest.mark.parametrize(
    ("freq", "period", "fourier"),
    [("MS", 12, []), ("QS", 4, []), ("D", 7, []), ("h", 24, []), ("W", 0, ["52.18"])],
)
def test_automatic_periods(freq, period, fourier):
    y = pd.Series(seasonal(10 * np.arange(period or 52), 400), dates(freq, 400, "1900"))
    results = fa.auto_arima(y, seasonal_periods="auto", p=0, q=0, P=0, Q=0)
    assert results.model.seasonal_order[3] == period
    assert [name[6:-1].strip() for name in results.params.index if "sin(1," in name] == fourier


def test_automatic_periods_need_dates():
    with warnings_of("needs dates"):
        fa.auto_arima(simulate(), seasonal_periods="auto")
    with no_warnings():
        fa.auto_arima(pd.Series(simulate(), range(1720, 2020)), seasonal_periods="auto")
    with pytest.raises(ValueError, match="'auto'"):
        fa.auto_arima(simulate(), seasonal_periods="monthly")


def test_a_lone_value_continues_a_series():
    results = fa.ARIMA(pd.Series(simulate(), dates("D", 300)), simulate(seed=1), **AR).fit()
    for grow in (results.append, results.extend):
        assert_array_equal(
            grow(10.0, 0.5).forecast(1, exog=1), grow([10], [0.5]).forecast(1, exog=[1])
        )
    assert results.append(10.0, 0.5).resid.index[-1].date() == datetime.date(2015, 10, 28)


def each_way(index, steps, **options):
    """The labels of forecasts by each entry point, and again after a save."""
    y = pd.Series(simulate(n=len(index)), index)
    for results in (fa.ARIMA(y).fit(), fa.auto_arima(y, p=0, d=0, q=0)):
        yield results.forecast(steps).index
        yield pickle.loads(pickle.dumps(results)).forecast(steps).index
    frame = pd.DataFrame({"unique_id": 1, "ds": index, "y": y.to_numpy()})
    yield pd.Index(forecast_all(frame, steps, order=(0, 0, 0), **options)["ds"])


@pytest.mark.parametrize(
    ("zone", "last", "freq"),
    [
        ("Africa/Cairo", "2023-04-07", "D"),
        ("Africa/Cairo", "2023-04-07", "W-FRI"),
        ("America/Santiago", "2023-09-02", "D"),
        ("America/Havana", "2023-10-28", "D"),  # which repeats midnight
        ("America/Asuncion", "2023-08-01", "MS"),
        ("Europe/Paris", "2023-03-20 02:30", "D"),
    ],
)
def test_a_clock_that_changes_at_the_usual_time(zone, last, freq):
    index = pd.date_range(end=last, periods=40, freq=freq, tz=zone)
    expected = pd.date_range(last, periods=31, freq=freq)[1:]
    for labels in (*each_way(index, 30), *each_way(index, 30, freq=freq)):
        assert list(labels.date) == list(expected.date) and str(labels.tz) == zone


@pytest.mark.parametrize("origin", ["UTC", "Asia/Singapore", "Australia/Perth", "Asia/Tokyo"])
@pytest.mark.parametrize("start", ["2000-01-01", "2000-04-01", "2000-07-01"])
def test_quarters_converted_to_another_zone(origin, start):
    whole = pd.date_range(start, periods=100, freq="QS", tz=origin).tz_convert("Australia/Sydney")
    for labels in each_way(whole[:96], 4):
        assert (abs(labels - whole[96:]) <= pd.Timedelta(hours=1)).all()


@pytest.mark.parametrize("freq", ["MS", "QS", "W-MON", "D"])
@pytest.mark.parametrize("zone", ["Europe/Paris", "America/New_York"])
@pytest.mark.parametrize("write", [str, pd.Timestamp.isoformat])
def test_text_with_offsets_keeps_the_wall_clock(freq, zone, write):
    whole = pd.date_range(end="2020-12-01", periods=202, freq=freq, tz=zone)
    text = pd.Index([write(time) for time in whole])
    for labels in each_way(text[:200], 2):
        assert list(labels) == list(whole[200:].tz_localize(None))
    results = fa.ARIMA(pd.Series(simulate(n=200), text[:200])).fit()
    assert results.append(pd.Series([1.0], text[200:201])).forecast(1).index[0] == labels[1]


def test_hours_with_offsets_follow_utc():
    whole = pd.date_range("2020-10-22", periods=102, freq="h", tz="Europe/Paris")
    for labels in each_way(whole[:100].astype(str), 2):
        assert list(labels) == list(whole[100:])


@pytest.mark.parametrize("freq", ["YS", "D", "W"])
def test_dates_past_the_range_of_nanoseconds(freq):
    index = pd.date_range(end="2262-04-01", periods=40, freq=freq, unit="ns")
    y = pd.Series(simulate(n=40), index)
    for results in (fa.ARIMA(y).fit(), fa.auto_arima(y.drop(index[5]))):
        with pytest.raises(ValueError, match="as_unit"):
            results.forecast(20)
    with pytest.warns(UserWarning, match="as_unit"):
        assert set(fa.forecast_many(y.to_frame("a"), 20)["status"]) == {"failed"}
    assert all(labels[-1] > index[-1] for labels in each_way(index.as_unit("s"), 20))


@pytest.mark.parametrize("first", [1949, 1962])
def test_years_of_two_digits_that_would_lie_in_the_future(first):
    whole = pd.date_range(str(first), periods=146, freq="MS")
    text = whole.strftime("%b-%y")
    with pytest.warns(UserWarning, match=f"century is a guess.* {first} to {first + 11}"):
        assert all(list(labels) == list(whole[144:]) for labels in each_way(text[:144], 2))
        results = fa.ARIMA(pd.Series(simulate(n=144), text[:144])).fit()
    assert results.append(pd.Series([1.0], text[144:145])).forecast(1).index[0] == whole[145]
    output = forecast_all(pd.DataFrame({"a": simulate(n=146)}, text), 1)
    assert output["status"].item() == "warning" and "century" in output["message"].item()


@pytest.mark.parametrize(
    "freq",
    [
        pd.offsets.FY5253(weekday=5, startingMonth=1, variation="nearest"),
        pd.offsets.FY5253(weekday=5, startingMonth=9, variation="last"),
        pd.offsets.FY5253Quarter(weekday=5, startingMonth=1, qtr_with_extra_week=4),
        pd.offsets.FY5253Quarter(weekday=4, startingMonth=12, variation="last"),
    ],
)
def test_a_fiscal_calendar_of_52_or_53_weeks(freq):
    whole = pd.date_range("1990", periods=50, freq=freq)
    bare = pd.DatetimeIndex(list(whole[:41]))
    for labels in (*each_way(whole[:41], 9, freq=freq), *each_way(bare, 9)):
        assert list(labels) == list(whole[41:])
