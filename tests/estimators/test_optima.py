"""Optima that a single descent from moment estimates misses."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import fftconvolve, lfilter
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.arima_process import arma_acovf

import fastarma_sm as fa

from oracles import random_coefficients, simulate

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.EstimationWarning")


def llf_at(y, order, params):
    return fa.ARIMA(y, order=order, concentrate_scale=True).loglike(params)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(
    ("ar", "ma", "order", "truth"),
    [
        ([0.995], [], (1, 1, 1), [0.995, -1]),
        ([0.999], [-0.995], (1, 0, 1), [0, 0.999, -0.995]),
        ([-0.999], [0.995], (1, 0, 1), [0, -0.999, 0.995]),
        ([1.499, -0.4995], [-0.99], (2, 0, 1), [0, 1.499, -0.4995, -0.99]),
        ([0.999, -0.998], [-0.99, 0.98], (2, 0, 2), [0, 0.999, -0.998, -0.99, 0.98]),
    ],
)
def test_narrow_features_of_long_series(ar, ma, order, truth, seed):
    y = simulate(ar, ma, 10_000, seed)
    fit = fa.estimate(y, order=order)
    assert fit.converged
    assert fit.llf > llf_at(y, order, truth) - 0.01


@pytest.mark.parametrize(
    ("ar", "nobs", "seed"),
    [([0.4], 60, 312), ([0.4], 60, 744), ([0.4], 60, 1069), ([], 200, 148), ([], 200, 864)],
)
def test_a_narrow_peak_on_the_circle_of_a_short_series(ar, nobs, seed):
    noise = np.random.default_rng(seed).standard_normal(nobs + 200)
    y, order = lfilter([1, -0.9], np.r_[1, -np.array(ar)], noise)[200:], (len(ar), 0, 1)
    theirs = sm.tsa.ARIMA(y, order=order, enforce_invertibility=False)
    on_circle = theirs.fit_constrained({"ma.L1": -1})
    assert fa.estimate(y, order=order).llf > on_circle.llf - 1e-4


def test_a_long_ma_lag_that_is_fixed_at_zero():
    y = simulate([], [0.01], 900)
    model = fa.ARIMA(y, order=(0, 0, [1, 400]), enforce_invertibility=False)
    fit = model.fit_constrained({"ma.L400": 0})
    assert fit.llf == pytest.approx(fa.estimate(y, order=(0, 0, 1)).llf, abs=1e-5)


@pytest.mark.slow
@pytest.mark.oldest
@pytest.mark.parametrize("seed", range(4))
def test_a_very_smooth_series_stays_on_the_fast_route(seed):
    ar = -np.poly([0.999, 0.999, 0.9])[1:]
    y = lfilter([1], np.r_[1, -ar], np.random.default_rng(seed).standard_normal(1_020_000))[20_000:]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = fa.estimate(y, order=(3, 0, 0))
    assert fit.fit_details.route == "lagged_products"
    assert fit.llf > llf_at(y, (3, 0, 0), [0, *ar])
    errors = lfilter(np.r_[1, -fit.params[1:4]], [1], y - fit.params[0])[3:]
    assert_allclose(fit.params[-1], np.mean(errors**2), 3e-5)


def test_short_series_reach_the_best_of_many_starts():
    misses = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        p, q = rng.integers(1, 4, 2)
        y = simulate(random_coefficients(rng, p), -random_coefficients(rng, q), 100, seed)
        starts = [
            np.r_[0, random_coefficients(rng, p), -random_coefficients(rng, q)] for _ in range(15)
        ]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            best = max(fa.estimate(y, order=(p, 0, q), start_params=start).llf for start in starts)
        misses += fa.estimate(y, order=(p, 0, q)).llf < best - 0.01
    assert misses <= 1


@pytest.mark.parametrize("seed", range(25))
def test_skipped_ma_lags_converge_on_the_unit_circle(seed):
    b = np.convolve([1, -1], np.r_[1, np.zeros(11), -0.95])
    y, order = simulate([], b[1:], 150, seed), (0, 0, [1, 12, 13])
    fit = fa.estimate(y, order=order, trend="n")
    assert fit.converged
    assert fit.llf > fa.ARIMA(y, order=order, trend="n", concentrate_scale=True).loglike(
        b[[1, 12, 13]]
    )


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("count", [8, 40])
def test_many_regressors_end_at_the_joint_optimum(count, gaps):
    x = np.random.default_rng(1).standard_normal((12_000, count)).cumsum(axis=0)
    y = simulate([0.9], [-0.5], len(x)) + x.sum(axis=1)
    y[[50, 7000] * gaps] = np.nan
    fit, joint = (fa.estimate(y, x, order=(1, 0, 1), start=start) for start in ("auto", "zeros"))
    assert joint.fit_details.ar_order
    assert abs(fit.llf - joint.llf) < 1e-5
    assert_allclose(fit.params, joint.params, atol=1e-3)


@pytest.mark.parametrize("cov_type", ["opg", "robust"])
@pytest.mark.parametrize("order", [(0, 0, 0), (1, 0, 0), (0, 1, 0)])
def test_a_dummy_for_one_observation_has_a_standard_error(order, cov_type):
    y, dummy = simulate([], [], 200), np.eye(200)[120]
    dummy = dummy.cumsum() if order[1] else dummy
    y = y.cumsum() if order[1] else y
    results = fa.ARIMA(y + 5 * dummy, dummy, order).fit(cov_type=cov_type)
    assert_allclose(results.bse[1 - order[1]], results.params[-1] ** 0.5, 0.05)
    assert "x1, as happens with a dummy" in str(results.summary())


@pytest.mark.usefixtures("registered")
@pytest.mark.parametrize("trend", ["t", "ct"])
def test_a_trend_in_the_difference_equation_reaches_statsmodels_optimum(trend):
    y = lfilter([1], [1, -0.6], 0.02 * np.arange(300) + simulate([], [0.3], 300))
    theirs = sm.tsa.SARIMAX(y, order=(1, 0, 1), trend=trend)
    ours = theirs.fit(method="fastar")
    assert ours.fit_details.converged
    assert theirs.loglike(ours.params) > theirs.fit(ours.params, disp=0).llf - 1e-5


def test_long_memory_with_a_slow_ar_root_is_exact_at_any_length():
    n, k = 50_001, np.arange(1, 150_000)
    shocks = np.random.default_rng(0).standard_normal(len(k) + 1)
    noise = fftconvolve(shocks, np.cumprod(np.r_[1, (k - 0.6) / k]))[: len(shocks)]
    model = fa.ARFIMA(lfilter([1], [1, -0.995], noise)[-n:], order=(1, 0))
    results = model.fit()
    assert results.fit_details.route == "exact"
    assert abs(results.params[1] - 0.4) < 3 * results.bse[1]
    assert results.llf > model.loglike([0, 0.4, 0.995, 1])


@pytest.mark.slow
@pytest.mark.oldest
@pytest.mark.parametrize("seed", range(3))
def test_long_memory_is_no_worse_than_the_nested_model_on_a_random_walk(seed):
    y = simulate([], [], 20_000, seed).cumsum()
    with pytest.warns(EstimationWarning, match="boundary of stationarity"):
        results = fa.ARFIMA(y, order=(1, 0)).fit()
    assert results.llf > fa.estimate(y, order=(1, 0, 0)).llf - 1e-6


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rows", [[70], [20, 90], [5, 6, 60, 61, 149], slice(None, None, 20)])
@pytest.mark.parametrize("d", [0, 1])
def test_a_rare_dummy_has_the_error_of_generalised_least_squares(rows, d, seed):
    y, x = simulate([0.5], [0.3], 150, seed), np.c_[np.zeros(150), simulate(n=150, seed=9)]
    x[rows, 0] = 1
    data = (y.cumsum(), x.cumsum(axis=0)) if d else (y, x)
    results = fa.ARIMA(*data, (1, d, 1)).fit()
    *_, ar, ma, sigma2 = results.params
    columns = x[1:] if d else np.c_[x, np.ones(150)]
    cov = sigma2 * toeplitz(arma_acovf([1, -ar], [1, ma], len(columns)))
    expected = np.linalg.inv(columns.T @ np.linalg.solve(cov, columns))[0, 0] ** 0.5
    assert_allclose(results.bse[1 - d], expected, 0.06)


def test_a_rare_dummy_in_a_vector_model():
    y = np.random.default_rng(0).standard_normal((200, 2))
    results = fa.VARMAX(y, np.eye(200)[50], order=(1, 0)).fit()
    assert_allclose(results.bse[6:8], 1, 0.1)
