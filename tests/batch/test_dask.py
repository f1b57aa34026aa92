"""On a real cluster of two worker processes, on loopback."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fastarma_sm as fa
from fastarma_sm.data.frames.panel import Panel

from oracles import assert_allclose, assert_frame_equal, long_frame, promised, simulate

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
da, dd = pytest.importorskip("dask.array"), pytest.importorskip("dask.dataframe")

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.xdist_group("dask"),
    pytest.mark.slow,
    pytest.mark.oldest,
]
Y = 50 + simulate(n=60_000)
UNEVEN = ((0, 1, 7, 0, 20_000, 3, *[3000] * 13, 989, 0),)
ARMA = {"order": (1, 0, 1)}


@pytest.fixture(scope="module", autouse=True)
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    # On a busy machine a lost worker can take longer to restart than Dask waits by default.
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "300s"}),
        distributed.LocalCluster(n_workers=2, processes=True, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def assert_same(fit, y, **model):
    expected = fa.ARIMA(y, **model).fit()
    assert abs(fit.llf - expected.llf) < promised(len(y))
    assert_allclose(fit.params, expected.params, atol=1e-5)
    assert_allclose(fit.forecast(3), expected.forecast(3), atol=1e-4)


def test_uneven_and_empty_chunks():
    assert_same(fa.estimate(da.from_array(Y, UNEVEN), **ARMA), Y, **ARMA)
    model = {"order": (1, 1, 1), "trend": "t"}
    assert_same(fa.estimate(da.from_array(Y.cumsum(), UNEVEN), **model), Y.cumsum(), **model)


def test_a_series_with_empty_partitions():
    series = dd.from_pandas(pd.DataFrame({"y": Y, "t": range(len(Y))}), npartitions=6)
    kept = series[series["t"] >= 25_000]["y"]
    assert_same(fa.estimate(kept, **ARMA), Y[25_000:], **ARMA)


def test_a_further_pass_when_more_lags_are_needed():
    y = simulate([0.5], [-0.97], 60_000)
    fit = fa.estimate(da.from_array(y, 10_000), **ARMA)
    assert fit.fit_details.ar_order > 500
    assert_same(fit, y, **ARMA)


def test_auto_arima():
    y = (Y - 50).cumsum()
    fit = fa.auto_arima(da.from_array(y, UNEVEN), information_criterion="bic")
    assert fit.order == fa.auto_arima(y, information_criterion="bic").model.order == (1, 1, 1)


def test_the_data_never_come_to_the_client():
    pid = os.getpid()

    class WorkersOnly(np.ndarray):
        def __setstate__(self, state):
            assert os.getpid() != pid
            super().__setstate__(state)

    def guarded(block):
        assert os.getpid() != pid
        return block.view(WorkersOnly)

    data = da.from_array(Y, 10_000).map_blocks(guarded, meta=np.empty(0))
    assert fa.auto_arima(data, p=1, q=1).order == (1, 0, 1)


def test_faults_are_located():
    y = Y.copy()
    y[[31_234, 50_000]] = np.nan
    with pytest.raises(ValueError, match="gap.*position 31234"):
        fa.estimate(da.from_array(y, UNEVEN), **ARMA)
    dated = dd.from_pandas(pd.Series(Y[:400], pd.date_range("2020", periods=400)), npartitions=2)
    with pytest.raises(ValueError, match="out of order"):
        fa.estimate(dd.from_delayed(dated.to_delayed()[::-1], meta=dated._meta), **ARMA)


def in_order(frame):
    frame = frame.astype({"unique_id": str}).sort_values(["unique_id", "step"])
    return frame.reset_index(drop=True)


def test_forecast_many_with_series_spread_over_partitions():
    frame = long_frame().assign(price=lambda rows: np.sin(rows.index))
    future = pd.DataFrame({"ds": pd.date_range("2005", periods=12, freq="MS"), "price": 1.0})
    future = future.merge(frame[["unique_id"]].drop_duplicates(), "cross")
    wide = frame.pivot(index="ds", columns="unique_id", values="y")
    for data, options in ((frame, {}), (frame, {"future_exog": future, **ARMA}), (wide, ARMA)):
        lazy = fa.forecast_many(dd.from_pandas(data, npartitions=9, sort=False), 3, **options)
        assert isinstance(lazy, dd.DataFrame)
        expected = fa.forecast_many(data, 3, **options)
        assert list(lazy.columns) == list(expected.columns)
        assert_frame_equal(in_order(lazy.compute()), in_order(expected), check_dtype=False)


@pytest.mark.parametrize("kind", ["zoned", "periods", "categories", "date index", "two ids"])
def test_frames_as_with_pandas_and_through_parquet(kind, tmp_path):
    frame = long_frame().assign(price=lambda rows: np.sin(rows.index), shop=7)
    frame = pd.concat([frame, frame[frame["ds"] == "2004-12-01"].head(1).assign(unique_id="new")])
    future = pd.DataFrame({"ds": pd.date_range("2005", periods=12, freq="MS"), "price": 1.0})
    future = future.merge(frame[["unique_id", "shop"]].drop_duplicates(), "cross")
    change = {
        "zoned": lambda rows: rows.assign(ds=rows["ds"].dt.tz_localize("Europe/Paris")),
        "periods": lambda rows: rows.assign(ds=rows["ds"].dt.to_period("M")),
        "categories": lambda rows: rows.astype({"unique_id": "category"}),
        "date index": lambda rows: rows.set_index(rows["ds"].rename("day")).sort_index(),
    }.get(kind, lambda rows: rows)
    options = {"exog": "price", "order": (0, 0, 0)}
    options |= {"id_col": ["shop", "unique_id"]} if kind == "two ids" else {}
    frame, future = change(frame), change(future)
    expected = in_order(fa.forecast_many(frame, 3, future_exog=future, **options))
    assert expected["ds"].notna().all()
    assert expected["forecast"].isna().equals(expected["unique_id"] == "new")
    for ahead in (future, dd.from_pandas(future, npartitions=2)):
        lazy = fa.forecast_many(
            dd.from_pandas(frame, npartitions=5), 3, future_exog=ahead, **options
        )
        assert lazy["ds"].dtype == expected["ds"].dtype
        lazy.to_parquet(tmp_path, overwrite=True)
        assert_frame_equal(
            in_order(pd.read_parquet(tmp_path)), expected, check_dtype=False, equal_nan=True
        )


def test_automatic_periods_of_a_dated_series():
    values = np.resize(10 * np.arange(7.0), 700) + simulate(n=700)
    y = pd.Series(values, pd.date_range("2020", periods=700))
    fit = fa.auto_arima(dd.from_pandas(y, npartitions=3), seasonal_periods="auto", P=0, Q=0)
    assert fit.seasonal_order == (0, 1, 0, 7)
    with pytest.warns(UserWarning, match="season slips"):
        absent = dd.from_pandas(y.drop(y.index[100]), npartitions=3)
        fa.estimate(absent, seasonal_order=(0, 1, 0, 7))


def test_forecast_many_is_lazy():
    def untouched(rows):
        raise AssertionError("computed")

    frame = dd.from_pandas(long_frame(), npartitions=2)
    lazy = fa.forecast_many(frame.map_partitions(untouched, meta=frame._meta), 3)
    assert "forecast" in lazy.columns


def test_a_worker_lost_in_mid_run(client, tmp_path):
    marker = tmp_path / "died"

    def fatal_once(block, block_id=None):
        if block_id == (7,) and not marker.exists():
            marker.touch()
            os._exit(1)
        return block

    data = da.from_array(Y, 4000).map_blocks(fatal_once, meta=np.empty(0))
    assert_same(fa.estimate(data, **ARMA), Y, **ARMA)
    assert marker.exists()
    client.wait_for_workers(2, timeout=120)


def test_without_dask_the_package_works_and_names_the_extra():
    code = """
import sys
sys.modules["dask"] = None
import fastarma_sm as fa
fa.estimate([1, 2, 4])
class Collection:
    __dask_graph__ = None
fa.estimate(Collection())
"""
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "ImportError: Dask collections need the `dask` extra" in error


def test_backtests_of_a_dask_frame():
    frame, options = long_frame(3), {"horizon": 2, "ensemble": True, "seasonal_periods": 1}
    lazy = fa.backtest_many(dd.from_pandas(frame, npartitions=5), **options)
    expected, output = fa.backtest_many(frame, **options), lazy.compute()
    assert list(lazy.dtypes[1:-3]) == list(output.dtypes[1:-3])
    assert_allclose(output.sort_values(["unique_id", "ds"])["upper_80"], expected["upper_80"])
    assert_allclose(fa.accuracy(lazy, "series"), fa.accuracy(expected, "series"))


def test_models_of_a_dask_frame_are_delayed():
    frame = long_frame(3)
    lazy = fa.forecast_many(dd.from_pandas(frame, npartitions=4), 2, return_models=True, **ARMA)
    output, models = dask.compute(*lazy)
    assert set(models) == set(frame["unique_id"])
    for name, rows in output.groupby("unique_id"):
        assert_allclose(models[name].forecast(2), rows["forecast"])


@pytest.fixture(params=["sync", "threads", "cluster"])
def scheduler(request):
    local = {"scheduler": request.param, "dataframe.shuffle.method": "disk"}
    with dask.config.set({} if request.param == "cluster" else local):
        yield


@pytest.mark.parametrize("ids", [str, lambda name: 2**60 + int(name[1:])], ids=["text", "numbers"])
@pytest.mark.parametrize("partitions", [4, 15])
def test_every_scheduler_gives_pandas_answer(scheduler, ids, partitions):
    frame = long_frame().sort_values("unique_id", ignore_index=True)
    frame["unique_id"] = frame["unique_id"].map(ids)
    expected = fa.forecast_many(frame.astype({"unique_id": "category"}), 2, **ARMA)
    lazy = dd.from_pandas(frame, npartitions=partitions).astype({"unique_id": "category"})
    kept, models = dask.compute(*fa.forecast_many(lazy, 2, return_models=True, **ARMA))
    assert set(models) == set(frame["unique_id"])
    for output in (kept, fa.forecast_many(lazy, 2, **ARMA).compute()):
        output = output.sort_values(["unique_id", "ds"], ignore_index=True)
        assert_frame_equal(output, expected)


@pytest.mark.parametrize("scheduler", ["sync"], indirect=True)
@pytest.mark.parametrize("return_models", [False, True])
def test_the_step_is_found_once(monkeypatch, scheduler, return_models):
    lazy = dd.from_pandas(long_frame(), npartitions=5)
    lazy, asked = fa.forecast_many(lazy, 2, return_models=return_models, **ARMA), []
    usual_grid = Panel.usual_grid
    monkeypatch.setattr(Panel, "usual_grid", lambda own: asked.append(len(own)) or usual_grid(own))
    dask.compute(lazy)
    assert asked == [6]


def test_the_shape_of_a_dask_frame():
    wide = (
        long_frame(2).pivot(index="ds", columns="unique_id", values="y").rename_axis(columns=None)
    )
    lazy = dd.from_pandas(wide.rename_axis("date").reset_index(), npartitions=2)
    output = fa.forecast_many(lazy, 2, **ARMA).compute().sort_values(["unique_id", "ds"])
    assert_allclose(output["forecast"], fa.forecast_many(wide, 2, **ARMA)["forecast"])
    renamed = long_frame(2).set_axis(["store", "month", "sales"], axis=1).reset_index(drop=True)
    with pytest.raises(ValueError, match="id_col='store'"):
        fa.forecast_many(dd.from_pandas(renamed, npartitions=2), 2)
