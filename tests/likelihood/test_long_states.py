"""The shortcuts for a state as long as a week of hours, against dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import solve_triangular
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

import fastarma_sm as fa
from fastarma_sm._kernel import core
from fastarma_sm.estimators.problem import Problem
from fastarma_sm.likelihood.process import Process
from fastarma_sm.likelihood.specification import specify

from oracles import arma_covariance, dense_predictions, gaussian_loglike, random_coefficients

pytestmark = pytest.mark.usefixtures("each_build_of_the_numerics")


def spaced(coefs, step):
    poly = np.zeros(step * len(coefs) + 1)
    poly[0], poly[step::step] = 1, coefs
    return poly


def draw(seed, steps, differences=(0, 0, 0)):
    """A specification, its coefficients, and each pair of polynomials."""
    rng = np.random.default_rng(seed)
    orders = rng.integers(0, 3, (3, 2))
    orders[2] = (seed % 2, 1)
    parts = [[random_coefficients(rng, count, 0.8) for count in pair] for pair in orders]
    triples = [(p, d, q) for (p, q), d in zip(orders.tolist(), differences, strict=True)]
    spec = specify(triples[0], [(*triples[j], steps[j]) for j in (1, 2)], "n")
    pairs = [(spaced(-ar, s), spaced(-ma, s)) for (ar, ma), s in zip(parts, steps, strict=True)]
    return spec, np.concatenate([each for ar, ma in parts for each in (ar, -ma)]), pairs


@pytest.mark.parametrize("seed", range(8))
def test_the_folded_likelihood_whitens_by_each_pair_in_turn(seed):
    spec, coefs, pairs = draw(seed, (1, 5, 35))
    rows, root = np.random.default_rng(seed).normal(size=(2, 203)), np.eye(203)
    for a, b in pairs:
        root = root @ np.linalg.cholesky(arma_covariance(a, b, 203))
    errors, variance = core.whiten_folded(spec.arma(), coefs, rows)
    assert_allclose(errors.T, solve_triangular(root, rows.T, lower=True), atol=1e-7)
    assert_allclose(variance, root.diagonal() ** 2, 1e-8)

    sample = Problem(spec, rows[0]).sample()
    found = core.Objective(spec.arma(), sample, core.FOLDED).evaluate(coefs)
    cov = found.mean_square * root @ root.T
    assert found.llf == pytest.approx(gaussian_loglike(rows[0], cov), abs=1e-6)

    value = np.log(np.sum(errors**2) / 203) / 2 + np.log(root.diagonal()).mean()
    assert core.FoldedLikelihood(spec.arma(), rows).value(coefs) == pytest.approx(value)
    back = core.transposed_folded(spec.arma(), coefs, rows)
    assert_allclose(back.T, solve_triangular(root, rows.T, "T", lower=True), atol=1e-7)


@pytest.mark.parametrize("orders", [(1, 1), (2, 2), (3, 3), (0, 3), (3, 0)])
@pytest.mark.parametrize(("count", "n"), [(1, 2), (9, 5), (8, 300), (9, 301), (27, 530)])
def test_many_rows_are_whitened_side_by_side(orders, count, n):
    """The moving averages are mild, so that the filters of the longer rows settle."""
    rng, (p, q) = np.random.default_rng(n), orders
    spec, rows, root = specify((p, 0, q), (p, 0, q, 4), "n"), rng.normal(size=(count, n)), np.eye(n)
    coefs = []
    for step in 1, 4:
        ar, ma = random_coefficients(rng, p, 0.8), 0.2 * rng.uniform(-1, 1, q)
        root = root @ np.linalg.cholesky(arma_covariance(spaced(-ar, step), spaced(ma, step), n))
        coefs += [*ar, *ma]
    errors, variance = core.whiten_folded(spec.arma(), np.array(coefs), rows)
    assert_allclose(errors.T, solve_triangular(root, rows.T, lower=True), atol=1e-7)
    assert_allclose(variance, root.diagonal() ** 2, 1e-8)


@pytest.mark.parametrize("coefs", [(1.2, 0.5), (0.5, 1.2)])
@pytest.mark.parametrize("n", [3, 40])
def test_an_explosive_factor_whitens_nothing(coefs, n):
    spec = specify((1, 0, 0), (1, 0, 0, 7), "n")
    assert core.whiten_folded(spec.arma(), np.array(coefs), np.ones((10, n))) is None


@pytest.mark.parametrize("seed", range(12))
def test_a_few_gaps_are_filtered_exactly(seed):
    """Also at both ends, among the levels that differencing starts from, and a season apart."""
    differences = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (0, 1, 1)][seed % 6]
    spec, coefs, pairs = draw(seed, (1, 12, 108), differences)
    rng = np.random.default_rng(seed)
    y = 50 + lfilter([1], spec.differencing_polynomial(), rng.normal(size=600))
    y[[*rng.choice(600, 15), 5, 113, *range(300, 320), *[0, 599] * (seed > 5)]] = np.nan
    process, steps = Process(spec, np.append(coefs, 1.0)), 2 * spec.state_size
    ours = process.filter(y, None)
    a, b = (np.convolve(np.convolve(x, y), z) for x, y, z in zip(*pairs, strict=True))
    padded = np.r_[y, np.full(steps, np.nan)]
    mean, variance = dense_predictions(padded, a, b, spec.differencing_polynomial())
    known = np.isfinite(variance[:600])
    assert_array_equal(np.isfinite(ours.variance), known)
    assert_allclose(ours.variance[known], variance[:600][known], 1e-7)
    assert_allclose(ours.errors, y - mean[:600], atol=1e-7)
    assert_allclose(ours.at_gaps[known], mean[:600][known], 1e-8)
    ahead = process.forecast(ours.state, steps, None, 600)
    assert_allclose(ahead[0], mean[600:], atol=1e-7)
    assert_allclose(ahead[1], variance[600:], 1e-7)


def test_a_season_that_is_never_seen_is_refused():
    y = np.random.default_rng(0).normal(size=500)
    results = fa.ARIMA(y, order=(1, 0, 0), seasonal_order=(0, 1, 0, 120)).fit()
    with pytest.raises(ValueError, match="never observed"):
        results.apply(np.where(np.arange(500) % 120 == 3, np.nan, y)).forecast()


@pytest.mark.parametrize("seasonal_order", [(1, 0, 0, 104), (0, 1, 1, 52)])
def test_standard_errors_beside_a_gap_match_statsmodels(seasonal_order):
    """Their derivatives filter without the final state's covariance."""
    y = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=320))
    y = lfilter([1], spaced([-1], 52), y) if seasonal_order[1] else y
    y[200] = np.nan
    order = (1, 0, 0) if seasonal_order[0] else ([1, 50], 0, 0)
    results = fa.ARIMA(y, order=order, seasonal_order=seasonal_order).fit()
    assert results.fitted.process.state_size > 100
    mean = None if seasonal_order[1] else np.ones(len(y))
    theirs = SARIMAX(y, mean, order, seasonal_order, use_exact_diffuse=mean is None)
    theirs.ssm.tolerance = 0
    assert_allclose(results.bse, theirs.filter(results.params).bse, 1e-4)
