"""The vector likelihood against a dense Cholesky, and its gradient against differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.varmax import VARMAX

import fastarma_sm as fa
from fastarma_sm.estimators.vector.invertible import invertible
from fastarma_sm.likelihood.vector.specification import Point, radius

from oracles import gaussian_loglike, random_matrices, vector_covariance, vector_filter
from precise import precise_moments

pytestmark = [
    pytest.mark.filterwarnings("ignore:Estimation of VARMA"),
    pytest.mark.usefixtures("each_build_of_the_numerics"),
]


def draw(seed, n, largest=0.9, gaps=4):
    """A model, its parameters in statsmodels' order, and its matrices."""
    rng = np.random.default_rng(seed)
    k, p, q = rng.integers(1, 6), *rng.integers(0, 3, 2)
    p += p + q == 0
    ar, ma = random_matrices(rng, p, k), -random_matrices(rng, q, k, largest)
    diagonal, trend = seed % 3 == 0, ["n", "c", "ct"][seed // 3 % 3]
    root = np.diag(rng.uniform(0.5, 2, k)) + np.tril(rng.normal(0, 0.4, (k, k)), -1) * (
        not diagonal
    )
    exog = rng.standard_normal((n, 2)) if seed % 2 else None
    time = np.arange(1.0, n + 1)[:, None] ** np.arange(len(trend.strip("n")))
    weights = rng.standard_normal((k, time.shape[1])) / time.max(axis=0)
    beta = rng.standard_normal((k, 0 if exog is None else 2))
    pushes = time @ weights.T + (0 if exog is None else exog @ beta.T)
    pushes[0] = pushes[1]
    level = np.linalg.solve(np.eye(k) - ar.sum(axis=0), pushes[0])
    mean = level + vector_filter(ar, [], pushes - pushes[0])
    y = mean + vector_filter(ar, ma, rng.standard_normal((n, k)) @ root.T)
    if seed % 5 < 3:
        y[rng.integers(0, n, gaps), rng.integers(0, k, gaps)] = y[rng.integers(n)] = np.nan
    last = root.diagonal() ** 2 if diagonal else root[np.tril_indices(k)]
    parts = weights, ar.swapaxes(0, 1), ma.swapaxes(0, 1), beta, last
    arguments = y, exog, (p, q), trend, "diagonal" if diagonal else "unstructured"
    return arguments, np.concatenate([part.ravel() for part in parts]), (mean, ar, ma, root)


def assert_score_is_the_gradient(model, params):
    directions = np.random.default_rng(0).standard_normal((4, len(params)))
    directions[:, : model.k_endog * model.k_trend] /= model.nobs
    changes = [model.loglike(params + d) - model.loglike(params - d) for d in 1e-6 * directions]
    assert_allclose(directions @ model.score(params), np.array(changes) / 2e-6, 1e-5, 1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_against_a_dense_cholesky(seed):
    n = 3 + 7 * (seed % 6)
    arguments, params, (mean, *matrices) = draw(seed, n, gaps=n // 5)
    model, z = fa.VARMAX(*arguments), (arguments[0] - mean).ravel()
    seen = ~np.isnan(z)
    expected = gaussian_loglike(z[seen], vector_covariance(*matrices, n)[seen][:, seen])
    assert model.loglike(params) == pytest.approx(expected, abs=1e-8)
    assert_score_is_the_gradient(model, params)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("largest", "gaps"), [(0.6, 3), (0.999, 300)], ids=["spliced", "whole"])
def test_long_series_against_the_kalman_filter(seed, largest, gaps):
    arguments, params, _ = draw(seed, 3000, largest, gaps)
    model = fa.VARMAX(*arguments)
    expected = VARMAX(*arguments, tolerance=0).loglike(params)
    assert model.loglike(params) == pytest.approx(expected, abs=1e-6)
    assert model._likelihood._kernels.idle[0].lags or gaps > 3
    assert_score_is_the_gradient(model, params)


@pytest.mark.parametrize("theta", [-1.0, -1.3])
def test_an_ma_root_on_or_inside_the_circle(theta):
    y = np.diff(np.random.default_rng(0).standard_normal((8000, 2)), axis=0)
    params, arguments = np.array([theta, 0.2, 0, 0.5, 1, 0.1, 1]), (y, None, (0, 1), "n")
    expected = VARMAX(*arguments, tolerance=0).loglike(params)
    assert fa.VARMAX(*arguments).loglike(params) == pytest.approx(expected, abs=1e-6)


def test_a_steep_trend_leaves_the_products_for_the_filter():
    noise = np.random.default_rng(0).standard_normal((20_000, 2))
    y, params = noise + 50 * np.arange(1, 20_001)[:, None], np.r_[0, 50, 0, 50, [0] * 4, 1, 0, 1]
    noise[0] -= 50  # the first row has the second's mean
    expected = -0.5 * np.sum(noise**2 + np.log(2 * np.pi))
    assert fa.VARMAX(y, trend="ct").loglike(params) == pytest.approx(expected, abs=5e-6)


def test_no_likelihood_without_stationarity():
    model = fa.VARMAX(np.random.default_rng(0).standard_normal((30, 2)), trend="n")
    for params in ([1, 0, 0, 0.5, 1, 0, 1], [0, 2, 2, 0, 1, 0, 1], [np.nan] * 7, [0] * 7):
        assert model.loglike(params) == -np.inf


@pytest.mark.parametrize("seed", range(8))
def test_reflection_keeps_the_autocovariances(seed):
    rng = np.random.default_rng(seed)
    k, q = 1 + seed % 4, 1 + seed % 3
    ma = 1.5 * rng.standard_normal((q, k, k)) if seed < 6 else np.eye(k) * [[[0.4]], [[2.5]]]
    point = Point(np.empty((k, 0)), ma[:0], ma, np.eye(k) + np.tri(k, k=-1))
    found = invertible(point)
    assert radius(-found.ma) <= 1 < radius(-ma) + (seed == 0)
    before, after = (vector_covariance([], p.ma, p.root, 5, 5) for p in (point, found))
    assert_allclose(after, before, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("initialization", ["stationary", "conditional"])
def test_large_coefficients_that_cancel_on_the_circle(seed, initialization):
    rng = np.random.default_rng(seed)
    turn = np.linalg.qr(rng.standard_normal((3, 3)))[0]
    ma = turn @ (np.diag([-1, 1, -0.5]) + np.triu(rng.uniform(20, 40, (3, 3)), 1)) @ turn.T
    y = vector_filter([], [ma], rng.standard_normal((81, 3)))[1:]
    y[20 : 20 + seed, seed % 3] = np.nan
    p = int(initialization == "conditional")  # with Phi = 0, that only drops the first row
    params = np.r_[np.zeros(9 * p), ma.ravel(), 1, 0, 1, 0, 0, 1]
    expected = precise_moments(VARMAX(y[p:], None, (0, 1), "n"), params[9 * p :])[2].sum()
    found = fa.VARMAX(y, None, (p, 1), "n", initialization=initialization).loglike(params)
    assert found == pytest.approx(expected, abs=1e-6, rel=1e-13)
