import dataclasses
import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import fastarma_sm as fa

from oracles import monthly, random_coefficients, seasonal_draw, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_never_ends_below_statsmodels(seed):
    rng = np.random.default_rng(seed)
    p, q = rng.integers(0, 4, 2)
    y = 2 + simulate(random_coefficients(rng, p), -random_coefficients(rng, q), 150, seed)
    model = sm.tsa.ARIMA(y, order=(p, 0, q), trend="ct" if seed % 4 == 0 else "c")
    ours = fa.estimate(y, order=model.order, trend=model.trend)
    assert ours.converged
    assert ours.param_names == tuple(model.param_names)
    assert_allclose(model.loglike(ours.params), ours.llf, atol=1e-5)
    assert ours.llf > model.fit().llf - 1e-5


def test_finds_the_optimum_that_statsmodels_misses_on_sunspots():
    y = sm.datasets.sunspots.load_pandas().data["SUNACTIVITY"]
    model = sm.tsa.ARIMA(y, order=(3, 0, 2))
    assert model.loglike(fa.estimate(y, order=(3, 0, 2)).params) > -1286


def test_reference_models(reference_folder):
    for row in json.loads((reference_folder / "reference.json").read_text()):
        frame = pd.read_csv(reference_folder / row["file"])
        y = getattr(np, row.get("transform", "asarray"))(frame["value"].to_numpy(float))
        exog = frame[row["exog"]] if "exog" in row else None
        fit = fa.estimate(y, exog, order=row["order"], seasonal_order=row.get("seasonal"))
        assert fit.converged, row["name"]
        assert fit.llf > row["best_llf"] - 0.01, row["name"]


@pytest.mark.parametrize("start", ["zeros", "burg", "hannan_rissanen"])
def test_named_starts_reach_the_same_optimum(start):
    y = simulate([0.9], [-0.5], 1000)
    fit = fa.estimate(y, order=(1, 0, 1), start=start)
    assert fit.fit_details.starts == 1
    assert_allclose(fit.params, fa.estimate(y, order=(1, 0, 1)).params, atol=1e-5)


def test_the_search_begins_where_it_is_told():
    y, model = simulate(), {"order": (2, 0, 0), "maxiter": 0}
    burg = sm.regression.linear_model.burg(y, 2)[0]
    assert_allclose(fa.estimate(y, start="burg", **model).params[1:3], burg)
    assert_allclose(fa.estimate(y, start="zeros", **model).params[1:3], 0)
    given = fa.estimate(y, start="burg", start_params=[0, 0.2, 0.1, 1], **model)
    assert_allclose(given.params[1:3], [0.2, 0.1])


def test_sample_mean():
    y = 7 + simulate([0.9], n=80)
    sample, joint = (fa.estimate(y, order=(1, 0, 1), mean=mean) for mean in ("sample", "mle"))
    assert_allclose(sample.params[0], y.mean(), 1e-14)
    assert_allclose(sample.llf, sm.tsa.ARIMA(y, order=(1, 0, 1)).loglike(sample.params))
    assert sample.llf < joint.llf


def test_white_noise_has_its_closed_form():
    y = simulate([], [], 50)
    assert_allclose(fa.estimate(y).params, [y.mean(), y.var()])
    assert_allclose(fa.estimate(y, order=(0, 1, 0)).params, [np.mean(np.diff(y) ** 2)])


def test_a_fit_that_did_not_converge_says_so():
    model = fa.ARIMA(monthly(simulate([0.5, 0.3], [0.4, 0.4])), order=(2, 0, 2))
    with pytest.warns(ConvergenceWarning, match="maxiter=1"):
        results = model.fit(method_kwargs={"maxiter": 1, "start": "zeros"})
    assert not results.mle_retvals["converged"]
    assert "did not converge" in str(results.summary())


def test_fits_are_deterministic_and_frozen():
    y = simulate()
    first, second = (fa.estimate(y, order=(2, 0, 2)) for _ in range(2))
    assert_array_equal(first.params, second.params)
    with pytest.raises(dataclasses.FrozenInstanceError):
        first.llf = 0
    with pytest.raises(ValueError, match="read-only"):
        first.params[0] = 0


def test_subset_ma_stays_invertible_only_if_asked():
    y, truth = simulate([], [0.9, 0, 0.6], 400), [0, 0.9, 0.6, 1]
    free, kept = (
        fa.ARIMA(y, order=(0, 0, [1, 3]), enforce_invertibility=enforce).fit(truth)
        for enforce in (False, True)
    )
    assert np.abs(kept.maroots).min() >= 1 - 1e-9
    assert np.abs(free.maroots).min() < 0.99 and free.llf > kept.llf + 1
    assert_allclose(sm.tsa.ARIMA(y, order=(0, 0, [1, 3])).loglike(free.params), free.llf)


def test_a_long_series_is_not_copied():
    y = simulate([0.9], [-0.5], 3_000_000)
    tracemalloc.start()
    fa.estimate(y, order=(1, 0, 1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes / 10


def test_a_fixed_coefficient_that_leaves_a_narrow_stationary_region():
    y = simulate([0.1], [])
    fit = fa.estimate(y, order=(2, 0, 0), fixed_params={"ar.L1": 1.7})
    assert fit.converged and -1 < fit.params[2] < -0.7
    with pytest.raises(ValueError, match="not stationary"):
        fa.estimate(y, order=(2, 0, 0), fixed_params={"ar.L1": 2.5})


@pytest.mark.parametrize(
    ("roots", "ma", "n", "seed"),
    [
        ([0.999, 0.999, 0.9], [], 10**6, 0),
        ([0.9999, 0.9999], [], 10**6, 5),
        ([-0.999, -0.999, 0.9], [], 10**6, 15),
        ([0.999, 0.99, 0.99, 0.9], [], 10**5, 8),
        ([0.999, 0.999, 0.9], [0.5], 10**5, 39),
        ([0.99, 0.99, 0.99], [], 10**4, 4),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_several_roots_near_the_circle_leave_none_on_it(roots, ma, n, seed):
    a, order = np.poly(roots), (len(roots), 0, len(ma))
    y = lfilter(np.r_[1, ma], a, np.random.default_rng(seed).standard_normal(n + 50_000))[50_000:]
    best = fa.estimate(y, order=order, start_params=np.r_[0, -a[1:], ma, 1])
    assert fa.estimate(y, order=order).llf > best.llf - 1e-3


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("order", [(2, 0, 0), (3, 0, 2), (2, 1, 0), (3, 1, 1)])
def test_a_series_that_fewer_lags_predict_exactly_is_continued(order):
    y = 5 + (-1.0) ** np.arange(56)
    assert_allclose(fa.ARIMA(y[:50], order=order).fit().forecast(6), y[50:], atol=1e-4)


@pytest.mark.parametrize("seed", range(40))
def test_a_short_fit_in_one_call_is_the_same_search(seed, monkeypatch):
    y, model, *_ = seasonal_draw(seed, seed % 2, [25, 90, 400][seed % 3])
    model |= {"trend": "n"} if seed % 5 == 0 else {}
    short = fa.estimate(y, **model)
    monkeypatch.setattr("fastarma_sm.estimators.methods.fastar.short_fits", lambda *_: None)
    general = fa.estimate(y, **model)
    assert abs(short.llf - general.llf) < 1e-6
    assert short.fit_details.starts == general.fit_details.starts


def test_maxiter_limits_the_search_for_an_intercept_with_a_slope(registered):
    y = simulate([0.6], [0.4], 200, 0) + np.arange(200) / 20
    model = sm.tsa.SARIMAX(y, order=(1, 0, 1), trend="ct")
    with pytest.warns(ConvergenceWarning, match="maxiter=0"):
        held = model.fit(start_params=[0, 0, 0.1, 0.2, 1], method="fastar", maxiter=0)
    assert_allclose(held.params[2:4], [0.1, 0.2])
    assert not held.fit_details.converged
    assert_allclose(held.llf, model.loglike(held.params))
