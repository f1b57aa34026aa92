"""Products of two and three seasonal factors, against dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import fastarma_sm as fa

from oracles import (
    arma_covariance,
    conditional_moments,
    gaussian_loglike,
    promised,
    seasonal_draw,
)


def at(y, model, params):
    own = fa.ARIMA(y, **model, trend="n")
    return own, own.fit_constrained(dict(zip(own.param_names, params, strict=True)))


@pytest.mark.parametrize("seed", range(24))
def test_the_likelihood_is_a_dense_choleskys(seed):
    y, model, params, (a, b, delta) = seasonal_draw(seed, 2 + seed % 2, (90, 400, 1500)[seed % 3])
    w = np.convolve(y, delta, "valid")
    expected = gaussian_loglike(w, params[-1] * arma_covariance(a, b, len(w)))
    own, results = at(y, model, params)
    assert abs(own.loglike(params) - expected) < promised(len(w))
    assert abs(results.llf - expected) < promised(len(w))
    assert abs(results.llf_obs.sum() - expected) < promised(len(w))


def test_lagged_products_serve_a_long_series():
    y, model, params, _ = seasonal_draw(3, 3, 200_000, spread=0.3)
    results = fa.ARIMA(y, **model, trend="n").fit()
    assert results.fit_details.route == "lagged_products"
    assert abs(results.llf - results.llf_obs.sum()) < promised(len(y))
    assert (np.abs(results.params - params) < 4 * results.bse).all()


@pytest.mark.parametrize("seed", range(12))
def test_gaps_and_far_forecasts(seed):
    """The gaps are integrated out of the density of the differences."""
    n, steps = 200, 150
    y, model, params, (a, b, delta) = seasonal_draw(seed, 2 + seed % 2, n)
    diff_degree, rng = len(delta) - 1, np.random.default_rng(seed)
    matrix = sum(weight * np.eye(n + steps, k=-lag) for lag, weight in enumerate(delta))[
        diff_degree:
    ]
    past, cov = matrix[:-steps, :n], params[-1] * arma_covariance(a, b, len(matrix))
    gaps = rng.choice(np.arange(diff_degree + 1, n - 1), 40 if seed % 3 else 2, replace=False)
    weights = np.linalg.solve(cov[:-steps, :-steps], past[:, gaps])
    unknown = np.linalg.inv(past[:, gaps].T @ weights)
    y[gaps] -= unknown @ weights.T @ (past @ y)
    expected = gaussian_loglike(past @ y, cov[:-steps, :-steps])
    expected += np.linalg.slogdet(2 * np.pi * unknown)[1] / 2
    own, results = at(np.where(np.isin(np.arange(n), gaps), np.nan, y), model, params)
    assert max(abs(own.loglike(params) - expected), abs(results.llf - expected)) < promised(n)

    summing = lfilter([1], delta, np.eye(steps), axis=0)
    predictor, spread = conditional_moments(past, cov)
    predictor = summing @ (predictor - matrix[-steps:, :n])
    spread = summing @ spread @ summing.T + predictor[:, gaps] @ unknown @ predictor[:, gaps].T
    forecast = results.get_forecast(steps)
    assert_allclose(forecast.predicted_mean, predictor @ y, atol=1e-6)
    assert_allclose(forecast.var_pred_mean, spread.diagonal(), 1e-6)
