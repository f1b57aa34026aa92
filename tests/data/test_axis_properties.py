"""Over kinds of index, steps, zones, holidays and jitter."""

import pickle
import pickletools
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_index_equal
from pandas.tseries.holiday import USFederalHolidayCalendar

import fastarma_sm as fa

from oracles import assert_allclose, assert_series_equal, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
offsets, AHEAD = pd.offsets, 9
FIXED = {"p": 1, "d": 0, "q": 0, "trend": "c"}
# Each step, with how far its times may stray, and in what.
STEPS = [
    ("5min", 40, "s"),
    ("h", 8, "min"),
    ("D", 3, "h"),
    ("3D", 0, "D"),
    ("B", 2, "h"),
    (offsets.CustomBusinessDay(weekmask="1111110"), 0, "D"),
    (offsets.BusinessHour(start="08:00", end="14:00"), 0, "D"),
    ("W-FRI", 2, "D"),
    ("2W-MON", 1, "D"),
    (offsets.SemiMonthBegin(), 0, "D"),
    ("MS", 3, "D"),
    (offsets.MonthEnd(), 3, "D"),
    (offsets.BMonthEnd(), 2, "D"),
    (offsets.QuarterEnd(startingMonth=1), 9, "D"),
    ("YS", 20, "D"),
]


class Calendar(NamedTuple):
    usual: pd.Index  # the whole grid, and then the times to forecast
    rows: np.ndarray
    given: pd.Index

    @property
    def y(self):
        return pd.Series(self.values[self.rows], self.given)

    @property
    def values(self):
        values = np.full(len(self.usual) - AHEAD, np.nan)
        values[self.rows] = simulate(n=len(values))[self.rows]
        return values


@st.composite
def calendars(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    freq, reach, unit = STEPS[rng.integers(len(STEPS))]
    kind = rng.choice(["dates", "dates", "zoned", "zoned", "text", "objects", "codes", "counts"])
    start = pd.Timestamp("1995-01-01") + pd.Timedelta(days=int(rng.integers(4000)))
    n = int(rng.integers(40, 90)) + 60 * isinstance(freq, offsets.BusinessHour)
    zone = rng.choice(["UTC", "Europe/Paris", "America/New_York", "Asia/Kolkata"])
    usual = pd.date_range(start, periods=n + AHEAD, freq=freq, tz=zone if kind == "zoned" else None)
    holidays = rng.choice(np.arange(2, n - 8), rng.choice([0, 0, 1, 4]), replace=False)
    rows = np.setdiff1d(np.arange(n), holidays)
    given = pd.DatetimeIndex(usual[rows], freq=None)
    if kind == "counts":
        usual = pd.Index(
            int(rng.integers(-50, 50)) + int(rng.integers(1, 5)) * np.arange(n + AHEAD)
        )
        return Calendar(usual, rows, usual[rows])
    whole_days = (usual == usual.normalize()).all()
    if rng.random() < 0.5 and (kind in ("dates", "zoned") or unit == "D"):
        strays = rng.integers(-reach, reach + 1, len(rows)) * (rng.random(len(rows)) < 0.3)
        given += pd.to_timedelta(strays, unit)
    if kind == "text":
        given = given.strftime("%d %b %Y %H:%M")
    elif kind == "objects":
        given = pd.Index(given.date if whole_days else given.to_pydatetime(), object)
    elif kind == "codes" and whole_days:
        usual, given = (index.strftime("%Y%m%d").astype("int64") for index in (usual, given))
    return Calendar(usual, rows, given)


@pytest.mark.slow
@pytest.mark.oldest
@settings(max_examples=250)
@given(calendars())
def test_the_step_found_is_the_one_that_made_the_data(calendar):
    frame = calendar.y.rename("y").rename_axis("ds").reset_index().assign(unique_id=0)
    output = fa.forecast_many(frame.iloc[::-1], AHEAD, order=(1, 0, 0))
    assert set(output["status"]) == {"ok"}, output["message"][0]
    assert list(output["ds"]) == list(calendar.usual[-AHEAD:])
    expected = fa.ARIMA(calendar.values, order=(1, 0, 0)).fit().forecast(AHEAD)
    assert_allclose(output["forecast"], expected, 1e-6)


@pytest.mark.slow
@pytest.mark.oldest
@settings(max_examples=100)
@given(calendars(), st.sampled_from([fa.auto_arima, fa.ARIMA, fa.ARFIMA]))
def test_forecast_labels_continue_the_index_or_there_is_a_message(calendar, kind):
    results = kind(calendar.y, **FIXED) if kind is fa.auto_arima else kind(calendar.y).fit()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        labels = results.forecast(AHEAD).index
    if kind is fa.auto_arima or not np.isnan(calendar.values).any():
        assert list(labels) == list(calendar.usual[-AHEAD:])
        assert not [str(warning.message) for warning in caught]
    else:
        assert len(caught) == 1 and "by position" in str(caught[0].message)


def assert_round_trip(results):
    data = pickle.dumps(results)
    names = [code.name for code, _, _ in pickletools.genops(data) if "GLOBAL" in code.name]
    assert len(names) == 1  # the function that restores it
    loaded = pickle.loads(data)
    assert_index_equal(loaded.resid.index, results.resid.index, exact=True)
    assert getattr(loaded.resid.index, "freq", None) == getattr(results.resid.index, "freq", None)
    assert_series_equal(loaded.forecast(40), results.forecast(40))
    return loaded


@pytest.mark.slow
@pytest.mark.oldest
@settings(max_examples=100)
@given(calendars(), st.booleans(), st.integers(1, 5))
def test_extend_and_append_agree_and_survive_saving(calendar, searched, size):
    y = calendar.y
    first = (
        fa.auto_arima(y.iloc[:-7], **FIXED)
        if searched
        else fa.ARIMA(y.iloc[:-7], order=(1, 0, 0)).fit()
    )
    extended = appended = assert_round_trip(first)
    for start in range(len(y) - 7, len(y), size):
        rows = y.iloc[start : start + size]
        extended, appended = assert_round_trip(extended.extend(rows)), appended.append(rows)
    assert_series_equal(extended.forecast(AHEAD), appended.forecast(AHEAD), check_freq=False)
    if searched:
        assert list(appended.forecast(AHEAD).index) == list(calendar.usual[-AHEAD:])


SATURDAYS = np.busdaycalendar("1111110", ["2020-01-03", "2020-04-30"])
MONTHS = pd.date_range("2015", periods=80, freq="MS", tz="UTC")


@pytest.mark.parametrize(
    "index",
    [
        *[
            pd.date_range("2020", periods=80, freq=freq)
            for freq in (
                offsets.CustomBusinessDay(calendar=SATURDAYS),
                offsets.CustomBusinessDay(calendar=USFederalHolidayCalendar()),
                offsets.CustomBusinessMonthEnd(calendar=SATURDAYS),
                offsets.CustomBusinessHour(calendar=SATURDAYS, start="10:00"),
                offsets.FY5253Quarter(weekday=5),
            )
        ],
        MONTHS.tz_convert("America/New_York"),
        pd.DatetimeIndex(MONTHS.tz_convert("America/New_York"), freq="infer"),
        MONTHS.tz_localize(None).tz_localize("Australia/Sydney").tz_convert("Europe/London"),
        MONTHS.tz_convert("Europe/Berlin").as_unit("s"),
        pd.timedelta_range(0, periods=80, freq="h"),
        pd.Index(list(pd.period_range("2020", periods=80, freq="M")), object),
        pd.CategoricalIndex([f"row {j}" for j in range(80)]),
        pd.Index(np.arange(80) ** 2, "Int64"),
        pd.Index([f"row {j}" for j in range(80)], "string"),
        pd.interval_range(0, 80),
        pd.MultiIndex.from_product([["a"], MONTHS]),
    ],
    ids=range(16),
)
def test_saving_keeps_the_index(index):
    loaded = assert_round_trip(fa.ARIMA(pd.Series(simulate(n=80), index), order=(1, 0, 0)).fit())
    assert_index_equal(loaded.resid.index, index)
    assert getattr(index, "freq", None) in (None, getattr(loaded.resid.index, "freq", None))
