"""polars, Arrow and xarray, wherever pandas goes."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import fastarma_sm as fa

from oracles import (
    assert_allclose,
    assert_array_equal,
    assert_series_equal,
    long_frame,
    monthly,
    no_warnings,
    simulate,
)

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


class Stream:
    """A library that we know nothing of."""

    def __init__(self, table):
        self.table = table

    def __arrow_c_stream__(self, requested_schema=None):
        table, self.table = self.table, None  # as most can be read only once
        return table.__arrow_c_stream__(requested_schema)


SOURCES = {
    "polars": lambda table: pl.from_arrow(table),
    "lazy": lambda table: pl.from_arrow(table).lazy(),
    "table": lambda table: table,
    "batch": lambda table: table.combine_chunks().to_batches()[0],
    "reader": lambda table: table.to_reader(50),
    "stream": Stream,
    "duckdb": lambda table: pytest.importorskip("duckdb").connect().from_arrow(table),
}


def as_arrow(output):
    output = output.collect() if hasattr(output, "collect") else output
    return pa.table(output).to_pydict()


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("kind", [pa.int64(), pa.uint64()])
def test_large_ids_beside_a_null_and_columns_that_are_not_needed(source, kind):
    ids, first = [2**60 + 1, 2**60 + 2, None], 10 * np.arange(3).repeat(20)

    def table(rows, **columns):
        keys = {"unique_id": pa.array(np.repeat(ids, len(rows)), kind), "ds": list(rows) * 3}
        unused = {"struct": [{"a": 1}], "^list.*$": [[1, 2]], "blob": [b"x"]}
        unused = {name: values * 3 * len(rows) for name, values in unused.items()}
        return SOURCES[source](pa.table(keys | unused | columns))

    x = np.sin(np.arange(60))
    frame, future = table(range(20), y=first + x, x=x), table([20], x=[0.5] * 3)
    output = as_arrow(fa.forecast_many(frame, 1, order=(0, 0, 0), exog="x", future_exog=future))
    assert output["unique_id"] == ids
    assert_allclose(output["forecast"], [0.5, 10.5, 20.5])


@pytest.mark.parametrize("source", SOURCES)
def test_any_source_serves_a_single_fit(source):
    given = pa.Table.from_pandas(Y[:80].rename_axis("when").reset_index(), preserve_index=False)
    past, future = (pa.Table.from_pandas(rows, preserve_index=False) for rows in (X[:80], X[80:]))
    future = future.append_column("unused", [[{"a": [1]}] * 6])
    for kind in (fa.ARIMA, fa.VARMAX):
        expected = kind(Y[:80].to_frame(), X[:80].values).fit().forecast(6, exog=X[80:].values)
        results = kind(SOURCES[source](given), SOURCES[source](past)).fit()
        ahead = results.forecast(6, exog=SOURCES[source](future))
        assert list(ahead.index) == list(expected.index)
        assert_allclose(ahead, expected)


def test_types_that_only_polars_has():
    frame = pl.from_pandas(long_frame(2)).with_columns(
        large=pl.lit(2**100, pl.Int128), fixed=pl.lit([1, 2], pl.Array(pl.Int8, 2))
    )
    assert set(fa.forecast_many(frame, 1, **AR)["status"]) == {"ok"}
    by_large = frame.with_columns(large=pl.col("large") + (pl.col("unique_id") == "s1").cast(int))
    output = fa.forecast_many(by_large, 1, id_col="large", **AR)
    assert output["large"].to_list() == [2**100, 2**100 + 1]
    lazy = frame.lazy().with_columns(broken=pl.col("unique_id").cast(pl.Int8))
    assert len(fa.forecast_many(lazy, 1, **AR).collect()) == 2


@pytest.mark.parametrize("source", SOURCES)
def test_no_rows(source):
    table = pa.Table.from_pandas(long_frame(1), preserve_index=False)
    empty = SOURCES[source](table).slice(0, 0) if source == "batch" else SOURCES[source](table[:0])
    assert as_arrow(fa.forecast_many(empty, 2))["forecast"] == []


def test_what_pandas_saved_of_its_labels():
    frame = long_frame(3).astype({"unique_id": "category"})
    wide = frame.pivot(index="ds", columns="unique_id", values="y")
    numbered = wide.set_axis([7, 8, 9], axis=1)
    for given in (
        frame.set_index("unique_id"),
        frame.set_index(["unique_id", "ds"]),
        wide,
        numbered,
    ):
        output, expected = (fa.forecast_many(f, 2, **AR) for f in (pa.table(given), given))
        for name in ("unique_id", "ds", "forecast"):
            assert output[name].to_pylist() == list(expected[name])
    coded = pa.table(pl.from_pandas(frame))  # whose codes are unsigned
    expected = fa.forecast_many(frame, 2, **AR)
    assert fa.forecast_many(coded, 2, **AR)["forecast"].to_pylist() == list(expected["forecast"])


def test_the_date_column_of_a_wide_frame_keeps_its_type():
    wide = pl.DataFrame({"date": Y.index.date.tolist(), "a": Y.values, "b": -Y.values})
    output = fa.forecast_many(wide, 1, **AR)
    assert output["unique_id"].to_list() == ["a", "b"] and output.schema["ds"] == pl.Date
    assert_allclose(output["forecast"][0], -output["forecast"][1], 1e-6)


@pytest.mark.parametrize(
    "labels",
    [
        lambda: pa.array(Y.index).dictionary_encode(),
        lambda: pa.array(Y.index.strftime("%Y-%m-%d")).dictionary_encode(),
        lambda: pa.array(list(Y.index.strftime("%Y-%m-%d")), pa.string_view()),
        lambda: pa.array(range(86)).cast(pa.decimal128(21, 2)),
    ],
)
def test_an_index_of_any_arrow_type_is_saved(labels):
    results = fa.auto_arima(Y.set_axis(pd.Index(pd.arrays.ArrowExtensionArray(labels()))))
    loaded = pickle.loads(pickle.dumps(results))
    assert_series_equal(loaded.forecast(2), results.forecast(2))
    assert list(loaded.resid.index) == list(results.resid.index)
