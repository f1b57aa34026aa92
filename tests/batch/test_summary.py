import json
import os
import pickle
from functools import reduce
from operator import add

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastarma_sm as fa

from oracles import assert_allclose, assert_array_equal, promised, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
Y = 3 + simulate(n=20_000)
ARMA = {"order": (1, 0, 1)}


def assert_same_fit(ours, y, **model):
    theirs = fa.ARIMA(y, **model).fit(cov_type="asymptotic")
    assert abs(ours.llf - theirs.model.loglike(ours.params)) < promised(len(y))
    assert ours.llf > theirs.llf - 1e-4
    assert_allclose(ours.bse, theirs.bse, 1e-3)
    frames = [r.get_forecast(30).summary_frame().to_numpy() for r in (ours, theirs)]
    assert_allclose(frames[0] - frames[1], 0, atol=1e-3)


@settings(max_examples=25)
@given(
    st.lists(st.integers(0, 3000) | st.integers(0, 9), max_size=12),
    st.integers(0, 2),
    st.integers(0, 1),
)
def test_any_split_and_any_grouping_give_the_same_fit(cuts, d, seasonal_d):
    y = Y[:3000]
    for _ in range(d):
        y = (y - y.mean()).cumsum()
    y = y.reshape(-1, 4).cumsum(axis=0).ravel() if seasonal_d else y
    y = np.round(y * 64) / 64
    options = {"diff": d, "seasonal_diff": seasonal_d, "seasonal_periods": 4}
    chunks = np.split(y, sorted(cuts))
    updated = fa.LagSummary(60, **options)
    for chunk in chunks:
        updated.update(chunk)
    parts = [fa.LagSummary(60, **options).update(chunk) for chunk in chunks]
    model = {"order": (1, d, 1), "seasonal_order": (0, seasonal_d, 0, 4)}
    model["trend"] = [0] * (d + seasonal_d) + [1]
    expected = fa.estimate(y, **model)
    for summary in (updated, reduce(add, parts), reduce(lambda b, a: a + b, parts[::-1])):
        fit = fa.estimate(summary, **model)
        assert fit.nobs == 3000
        assert abs(fit.llf - expected.llf) < promised(3000)
        assert_allclose(fit.params, expected.params, atol=1e-4)


def test_one_point_at_a_time_under_a_large_offset():
    y, summary = 1e9 + Y[:1500], fa.LagSummary(40)
    for t, value in enumerate(y, 1):
        summary.update(value)
        if t in (20, 80, 81):
            assert_allclose(
                fa.estimate(summary, order=(1, 0, 0)).llf, fa.estimate(y[:t], order=(1, 0, 0)).llf
            )
    assert_same_fit(fa.estimate(summary, **ARMA), y, **ARMA)


def test_precision_over_a_billion_points():
    """A repeated block has known products: its circular ones, less those across the last join."""
    block, copies = 1e6 + Y[:1024], 2**20
    summary = fa.LagSummary(8).update(block)
    for _ in range(20):
        summary = summary + summary
    z = (block - 1e6).astype(np.longdouble)
    z -= z.mean()
    expected = [copies * (z @ np.roll(z, k)) - z[:k] @ z[1024 - k :] for k in range(9)]
    moments = summary._sums.moments
    assert summary.nobs == 2**30
    assert_allclose(
        moments.about(moments.mean).products, np.array(expected, float), atol=1e-14 * 2**30, rtol=0
    )


def test_seasons_and_drift():
    y = (0.1 + simulate([0.5], np.r_[np.zeros(11), -0.5], 30_000)).cumsum()
    model = {"order": (1, 1, 0), "seasonal_order": (0, 0, 1, 12), "trend": "t"}
    assert_same_fit(fa.estimate(fa.LagSummary(700, diff=1).update(y), **model), y, **model)


def test_the_papers_form_and_other_options():
    summary = fa.LagSummary(60).update(Y)
    for options in ({"ar_order": 20}, {"mean": "sample"}, {"fixed_params": {"ma.L1": 0.1}}):
        assert_allclose(*(fa.estimate(data, **ARMA, **options).llf for data in (summary, Y)), 1e-10)


def test_auto_arima():
    found, expected = (
        fa.auto_arima(data, d=0, information_criterion="bic")
        for data in (fa.LagSummary(300).update(Y), Y)
    )
    assert found.order == expected.model.order == (1, 0, 1)
    assert found.candidates["status"].iloc[0] == "ok"
    assert_same_fit(found, Y, **ARMA)


@pytest.mark.parametrize(
    ("theta", "max_lag"), [(0.3, 1), (-0.6, 20), (-0.9, 10), (0.97, 100), (-1, 50)]
)
def test_too_few_lags_names_enough(theta, max_lag):
    y = simulate([0.2], [theta], 50_000)
    with pytest.raises(ValueError, match=r"max_lag=\d+\.") as error:
        fa.estimate(fa.LagSummary(max_lag).update(y), **ARMA)
    enough = int(str(error.value).split("max_lag=")[-1].split(".")[0])
    fit = fa.estimate(fa.LagSummary(enough).update(y), **ARMA)
    assert abs(fit.llf - fa.estimate(y, **ARMA).llf) < promised(len(y))


def test_auto_arima_does_not_settle_for_what_the_lags_can_fit():
    summary = fa.LagSummary(30).update(simulate([], [-0.95], 50_000))
    with pytest.raises(ValueError, match=r"max_lag=\d{3}"):
        fa.auto_arima(summary)


def test_a_series_too_smooth_for_products_is_refused():
    y = simulate([], [], 100_000).cumsum().cumsum()
    with pytest.raises(ValueError, match="Difference it"):
        fa.estimate(fa.LagSummary(50).update(y), order=(2, 0, 0))


def test_constant_stream():
    summary = fa.LagSummary(5).update(np.full(50, 0.1)).update(np.full(7, 0.1))
    assert_array_equal(fa.estimate(summary, **ARMA).forecast(2), 0.1)


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e200])
def test_a_refused_chunk_changes_nothing(value):
    summary = fa.LagSummary(10).update(Y[:100])
    before = pickle.dumps(summary)
    with pytest.raises(ValueError, match="position 102"):
        summary.update([1, 2, value, 4])
    assert pickle.dumps(summary) == before


def test_merging_leaves_its_parts_alone():
    earlier, later = (fa.LagSummary(10).update(part) for part in (Y[:50], Y[50:80]))
    before = pickle.dumps((earlier, later))
    (earlier + later).update(Y[80:90])
    assert pickle.dumps((earlier, later)) == before
    with pytest.raises(ValueError, match="same settings"):
        earlier + fa.LagSummary(10, diff=1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"order": (1, 1, 0)}, "Declare the differencing"),
        ({"trend": "ct"}, "mean or drift"),
        ({"method": "css"}, "fastar"),
        ({"exog": Y}, "Regressors"),
        ({"ar_order": 70, **ARMA}, "max_lag=70"),
    ],
)
def test_what_a_summary_cannot_fit(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        fa.estimate(fa.LagSummary(60).update(Y), **arguments)


def test_files(tmp_path, monkeypatch):
    path, summary = tmp_path / "feed.json", fa.LagSummary(60, diff=1).update(Y.cumsum()[:9000])
    summary.save(path)
    assert path.stat().st_size < 4000
    resumed = [s.update(Y.cumsum()[9000:]) for s in (fa.LagSummary.load(path), summary)]
    assert_array_equal(*(fa.estimate(s, order=(1, 1, 1), trend="t").params for s in resumed))
    saved = path.read_bytes()

    def full_disk(descriptor):
        raise OSError("no space")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        summary.save(path)
    assert path.read_bytes() == saved and list(tmp_path.iterdir()) == [path]
    newer = json.dumps(json.loads(saved) | {"version": 99}).encode()
    for content, cause in (
        (saved[:-40], "truncated"),
        (b"", "truncated"),
        (b"\x80\x04", "damaged"),
        (b"[1]", "not a saved"),
        (saved.replace(b"9000", b"9001"), "damaged"),
        (newer, "Upgrade"),
    ):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=cause):
            fa.LagSummary.load(path)


def test_memmap(tmp_path, monkeypatch):
    monkeypatch.setattr("fastarma_sm.batch.chunked.MEMMAP_CHUNK", 7001)
    y = simulate([0.5], [-0.95], 50_000).astype(np.float32)
    np.save(tmp_path / "y.npy", y)
    mapped = np.load(tmp_path / "y.npy", mmap_mode="r+")
    assert_same_fit(fa.estimate(mapped, n_jobs=2, **ARMA), y, **ARMA)
    assert fa.auto_arima(mapped, information_criterion="bic").order == (1, 0, 1)
    mapped[9] = y[9] = np.nan
    assert fa.estimate(mapped, **ARMA).llf == fa.estimate(y, **ARMA).llf
