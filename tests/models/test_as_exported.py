"""Data as spreadsheets and binary files give them are read like their tidy forms."""

import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal
from statsmodels.tools.sm_exceptions import ValueWarning

import fastarma_sm as fa

from oracles import simulate

N = 60
DAYS = pd.date_range("2014-01-02", periods=N + 4)
Y, X = 20 + simulate(n=N + 4), simulate(n=N + 4, seed=1)
STYLES = [
    ("{t:%m-%d-%Y}", "{t.month}/{t.day}/{t.year}"),
    ("{t:%d.%m.%Y}", "{t.day}/{t.month}/{t.year}"),
    ("{t:%m-%d-%y}", "{t.month}/{t.day}/{t.year}"),
    ("{t:%m-%d-%y}", "{t.month}/{t.day}/{t:%y}"),
    ("{t:%d/%m/%Y} 00:00", "{t:%d/%m/%Y}"),
    ("{t:%m/%d/%Y} 12:00:00 AM", "{t:%m-%d-%Y} 0:00"),
    ("{t:%Y/%m/%d} 12:00 AM", "{t.year}.{t.month}.{t.day}"),
    ("{t:%d-%b-%Y}", "{t.day} {t:%B %Y}"),
]


def written(dates, styles):
    return [styles[t.day > 12].format(t=t) for t in dates]


def long_frame(times):
    return pd.DataFrame({"unique_id": 7, "ds": times, "y": Y[: len(times)]})


@pytest.mark.parametrize("styles", STYLES)
def test_dates_in_two_styles(styles):
    text = written(DAYS, styles)
    assert list(fa.forecast_many(long_frame(text[:N]), 4, order=(1, 0, 0))["ds"]) == list(DAYS[N:])
    y = pd.Series(Y, text)
    results = pickle.loads(pickle.dumps(fa.ARIMA(y[:N], order=(1, 0, 0)).fit()))
    assert list(results.forecast(4).index) == list(DAYS[N:])
    assert len(results.predict(text[3], text[15])) == 13
    longer = pickle.loads(pickle.dumps(results.append(y[N:-1])))
    assert longer.forecast(1).index[0] == DAYS[-1]


def test_new_rows_in_another_style_keep_the_order_of_the_fields():
    y = pd.Series(Y, [*DAYS[:N].strftime("%d/%m/%Y"), *DAYS[N:].strftime("%d-%m-%y")])
    for fit in (lambda y: fa.ARIMA(y).fit(), fa.auto_arima):
        longer = pickle.loads(pickle.dumps(fit(y[:N]).append(y[N:-1])))
        assert longer.forecast(1).index[0] == DAYS[-1]


def test_hours_whose_midnights_have_no_clock():
    hours = pd.date_range("2014-01-12", periods=N + 1, freq="h")
    text = [f"{t:%m/%d/%Y %I:%M %p}" if t.hour else f"{t:%m-%d-%Y}" for t in hours[:N]]
    assert fa.forecast_many(long_frame(text), 1, order=(1, 0, 0))["ds"][0] == hours[N]


def test_mixed_styles_that_stay_in_doubt():
    either = [f"{t:%m-%d-%Y}" if t.day % 2 else f"{t:%m/%d/%Y}" for t in DAYS[:10]]
    with pytest.warns(ValueWarning, match="ambiguous"):
        fa.ARIMA(pd.Series(Y[:10], either)).fit()
    for text in (either, written(DAYS, ("{t:%d-%m-%Y}", "{t:%m/%d/%Y}"))):
        with pytest.raises(ValueError, match="ambiguous"):
            fa.forecast_many(long_frame(text), 1)
    with pytest.raises(ValueError, match="'Total'"):
        fa.forecast_many(long_frame([*written(DAYS[:N], STYLES[0]), "Total"]), 1)


@pytest.mark.parametrize("times", ["index", "dates", "years", "none"])
def test_a_wide_frame_of_objects(times):
    counts = np.random.default_rng(0).poisson(9, (N, 3))
    plain = pd.DataFrame(counts, DAYS[:N] if times == "index" else None, ["a", "b", "c"])
    plain = plain.assign(d=Y[:N].round(), e=plain["a"].where(plain["b"] > 6))
    if times in ("dates", "years"):
        plain["when"] = DAYS[:N] if times == "dates" else np.arange(1950, 1950 + N)
    objects = plain.astype(object).where(plain.notna(), None)
    objects["d"] = objects["d"].map(Decimal)
    found, expected = (fa.forecast_many(each, 2, order=(1, 0, 0)) for each in (objects, plain))
    assert_frame_equal(found, expected, check_dtype=False)


def test_a_long_frame_of_objects_still_looks_long():
    frame = pd.DataFrame({"shop": np.repeat([1, 2], N), "t": np.tile(np.arange(N), 2), "units": 3})
    with pytest.raises(ValueError, match="looks long"):
        fa.forecast_many(frame.astype(object), 2)


def big(values):
    values = np.asarray(values)
    return values.astype(values.dtype.newbyteorder(">"))


def _series(order, rows=slice(N), values=Y):
    return pd.Series(order(values[rows]), pd.Index(order(np.arange(1950, 1954 + N)[rows])))


def _panel(order, rows=slice(N), without=None):
    """Two series, with the rows in reverse so that they must be sorted."""
    columns = {"ds": np.arange(N + 4), "y": Y.astype("f4"), "x": (9 * X).astype("i2")}
    columns = {name: np.tile(values[rows], 2)[::-1] for name, values in columns.items()}
    columns["unique_id"] = np.repeat([5, 3], len(columns["y"]) // 2)
    return pd.DataFrame(
        {name: order(values) for name, values in columns.items() if name != without}
    )


def _wide(order):
    values = order(np.column_stack([Y, X.round(), X])[:N])
    return pd.DataFrame(values, _series(order).index, pd.Index(order([10, 20, 30])))


def _with_regressors(order, make, form):
    x, future = (form(_series(order, rows, X)) for rows in (slice(N), slice(N, None)))
    return make(_series(order), exog=x).forecast(4, exog=future)


def _many(order):
    future = _panel(order, slice(N, None), "y")
    return fa.forecast_many(_panel(order), 4, exog=["x"], future_exog=future, order=(1, 0, 0))


def _arima(y, **options):
    return fa.ARIMA(y, order=(1, 0, 0), **options).fit()


CALLS = {
    "long": _many,
    "long backtest": lambda o: fa.backtest_many(_panel(o), horizon=2, n_origins=2, order=(1, 0, 0)),
    "wide": lambda o: fa.forecast_many(_wide(o), 2, order=(1, 0, 0)),
    "series": lambda o: _with_regressors(o, _arima, lambda x: x),
    "frame": lambda o: _with_regressors(o, fa.auto_arima, lambda x: x.to_frame("x")),
    "dictionary": lambda o: _with_regressors(o, _arima, lambda x: {"x": x}),
    "array": lambda o: _with_regressors(o, _arima, pd.Series.to_numpy),
    "dates": lambda o: _arima(o(Y), dates=o(DAYS.to_numpy())).forecast(2),
    "append": lambda o: _arima(_series(o)).append(_series(o, slice(N, None))).forecast(2),
    "ensemble": lambda o: fa.auto_ensemble(_series(o)).forecast(2),
    "backtest": lambda o: fa.backtest(_arima(_series(o)), horizon=2, start=N - 4),
    "ARFIMA": lambda o: fa.ARFIMA(_series(o)).fit().forecast(2),
    "VARMAX": lambda o: fa.VARMAX(_wide(o)).fit().forecast(2),
    "estimate": lambda o: fa.estimate(_series(o), order=(1, 0, 0)).params,
    "summary": lambda o: fa.estimate(fa.LagSummary(30).update(_series(o)), order=(1, 0, 0)).params,
}


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ValueWarning")
@pytest.mark.parametrize("name", CALLS)
def test_big_endian_numbers(name):
    found, expected = CALLS[name](big), CALLS[name](np.asarray)
    checks = {pd.DataFrame: assert_frame_equal, pd.Series: assert_series_equal}
    checks.get(type(expected), assert_array_equal)(found, expected)


def test_a_big_endian_frame_is_left_as_it_is():
    frame = _panel(big)
    fa.forecast_many(frame, 1, order=(1, 0, 0))
    assert frame["y"].dtype == ">f4"
    assert_allclose(frame["y"], _panel(np.asarray)["y"])


@pytest.mark.slow
def test_big_endian_partitions():
    dd = pytest.importorskip("dask.dataframe")

    def forecast(order):
        frames = _panel(order), _panel(order, slice(N, None), "y")
        past, future = (dd.from_map(lambda _, f=f: f, [0], meta=f.iloc[:0]) for f in frames)
        lazy = fa.forecast_many(past, 4, future_exog=future, order=(1, 0, 0))
        return lazy.compute(scheduler="sync")

    assert_frame_equal(forecast(big), forecast(np.asarray))
