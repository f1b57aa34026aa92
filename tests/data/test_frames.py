"""polars, Arrow and xarray, wherever pandas goes."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import fastarma_sm as fa

from oracles import long_frame, monthly, no_warnings, simulate

pl, pa, xr = map(pytest.importorskip, ("polars", "pyarrow", "xarray"))
pytestmark = [pytest.mark.filterwarnings("ignore::UserWarning"), pytest.mark.slow]
AR = {"order": (1, 0, 0)}
X = pd.DataFrame({"price": simulate(n=86, seed=1), "promo": simulate(n=86, seed=2)})
Y = monthly(simulate(n=86) + X.to_numpy() @ [2, -6])
MODELS = {
    "ARIMA": lambda y, x: fa.ARIMA(y, x, **AR).fit(),
    "registered": lambda y, x: sm.tsa.ARIMA(y, x, **AR).fit(method="fastar"),
    "SARIMAX": lambda y, x: sm.tsa.SARIMAX(y, x, **AR).fit(method="fastar"),
    "search": lambda y, x: fa.auto_arima(y, x, p=1, d=0, q=0),
    "ARFIMA": lambda y, x: fa.ARFIMA(y, x).fit(),
}


@pytest.fixture(params=MODELS)
def fit(request, registered):
    return MODELS[request.param]


@pytest.mark.parametrize("frame", [pl.from_pandas, pa.Table.from_pandas])
@pytest.mark.parametrize("series", [lambda y: y, np.asarray, lambda y: pl.Series(y.values)])
def test_regressors_by_name(fit, frame, series):
    results = fit(series(Y[:80]), frame(X[:80]))
    expected = fit(Y.values[:80], X.values[:80]).forecast(6, exog=X.values[80:])
    swapped = frame(X[80:][["promo", "price"]].reset_index(drop=True))
    with no_warnings():
        assert_allclose(results.forecast(6, exog=swapped), expected)
    if hasattr(results, "append"):
        residuals = results.append(series(Y[80:]), swapped).resid
        assert_allclose(residuals, results.append(Y.values[80:], X.values[80:]).resid)


@pytest.mark.parametrize(
    "dated",
    [
        lambda y: xr.DataArray(y),
        lambda y: pl.from_pandas(y.reset_index()),
        lambda y: y.set_axis(y.index.astype(pd.ArrowDtype(pa.timestamp("us")))),
        lambda y: y.set_axis(pd.Index(y.index.date, pd.ArrowDtype(pa.date32()))),
    ],
    ids=["xarray", "polars", "Arrow timestamps", "Arrow dates"],
)
def test_dated_series(fit, dated):
    ahead, expected = (fit(y, None).forecast(3) for y in (dated(Y), Y))
    assert list(ahead.index) == list(expected.index)
    assert_allclose(ahead, expected)
    assert_array_equal(fa.estimate(dated(Y), **AR).params, fa.estimate(Y, **AR).params)
    with pytest.raises(ValueError, match="newest first"):
        fit(dated(Y[::-1]), None)


@pytest.mark.parametrize("time", ["dates", "days", "zoned", "counts"])
@pytest.mark.parametrize("kind", ["polars", "lazy", "arrow", "arrow in pandas"])
def test_forecast_many_returns_the_kind_that_it_was_given(kind, time):
    frame = long_frame(3).reset_index(drop=True).assign(size=lambda rows: rows["ds"].dt.month)
    future = pd.DataFrame({"ds": pd.date_range("2005", periods=6, freq="MS"), "size": 1})
    future = future.merge(frame[["unique_id"]].drop_duplicates(), "cross")
    change = {
        "dates": lambda ds: ds,
        "days": lambda ds: ds.dt.date,
        "zoned": lambda ds: ds.dt.tz_localize("Europe/Paris"),
        "counts": lambda ds: (12 * (ds.dt.year - 2000) + ds.dt.month).astype("int32"),
    }[time]
    frame, future = (rows.assign(ds=change(rows["ds"])) for rows in (frame, future))
    convert = {
        "polars": pl.from_pandas,
        "lazy": lambda rows: pl.from_pandas(rows).lazy(),
        "arrow": pa.Table.from_pandas,
        "arrow in pandas": lambda rows: pa.table(rows).to_pandas(types_mapper=pd.ArrowDtype),
    }[kind]
    given = convert(frame)
    output = fa.forecast_many(given, 2, future_exog=convert(future), **AR)
    assert type(output) is type(given)
    if kind != "arrow in pandas":
        output, given = (output.collect(), given.collect()) if kind == "lazy" else (output, given)
        types = [
            rows.schema if kind != "arrow" else pl.from_arrow(rows).schema
            for rows in (output, given)
        ]
        assert [types[0][key] for key in ("unique_id", "ds")] == [
            types[1][k] for k in ("unique_id", "ds")
        ]
        output = output.to_pandas() if kind != "arrow" else output.to_pandas(date_as_object=False)
    expected = fa.forecast_many(frame, 2, future_exog=future, **AR)
    assert list(output) == list(expected) and set(expected["status"]) == {"ok"}
    for column in ("unique_id", "ds", "forecast", "status"):
        assert list(output[column]) == list(expected[column])
