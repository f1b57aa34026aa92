import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from statsmodels.tools.sm_exceptions import PrecisionWarning

import fastarma_sm as fa
from fastarma_sm.likelihood.champernowne import champernowne_matrices
from fastarma_sm.likelihood.samples.preparation import build_sample
from fastarma_sm.likelihood.specification import specify

from oracles import arma_covariance, best_autoregression, gaussian_loglike, no_warnings, simulate


def autoregressive_covariance(phi, theta, order, n):
    return arma_covariance(best_autoregression([1, -phi], [1, theta], order)[0], [1], n)


def test_the_matrix_follows_its_definition():
    z, order = simulate(n=25), 6
    sample = build_sample(specify((0, 0, 0), trend="n"), z, None)
    expected = [[z[i : 25 - j] @ z[j : 25 - i] for j in range(order + 1)] for i in range(order + 1)]
    assert_allclose(champernowne_matrices(sample, order)[0], expected)


@pytest.mark.parametrize("mean", ["mle", "sample"])
@pytest.mark.parametrize(("n", "order"), [(60, 30), (200, 30), (200, 4)])
def test_is_the_dense_likelihood_of_the_best_predictor(n, order, mean):
    exog = np.random.default_rng(3).standard_normal(n)
    y = 10 + exog + simulate([0.8], [-0.4], n)
    fit = fa.estimate(y, exog, order=(1, 0, 1), ar_order=order, mean=mean)
    const, slope, phi, theta, sigma2 = fit.params
    cov = sigma2 * autoregressive_covariance(phi, theta, order, n)
    assert_allclose(fit.llf, gaussian_loglike(y - const - slope * exog, cov), 1e-10)
    assert (fit.fit_details.route, fit.fit_details.ar_order) == ("champernowne", order)


def test_mean_mle_is_where_the_papers_alternation_ends():
    y, mean, coefs = 3 + simulate([0.9], [-0.5], 120), None, [0.5, 0]
    mean = y.mean()

    def loss(x):
        cov = autoregressive_covariance(*x, 30, 120)
        return 120 * np.log((y - mean) @ np.linalg.solve(cov, y - mean)) + np.linalg.slogdet(cov)[1]

    for _ in range(5):
        coefs = minimize(loss, coefs, bounds=[(-0.99, 0.99)] * 2, tol=1e-13).x
        weights = np.linalg.solve(autoregressive_covariance(*coefs, 30, 120), np.ones(120))
        mean = weights @ y / weights.sum()
    assert_allclose(fa.estimate(y, order=(1, 0, 1), ar_order=30).params[:3], [mean, *coefs], 1e-4)


def test_needs_twice_as_many_points_as_lags():
    with pytest.raises(ValueError, match="at least 60 observations"):
        fa.estimate(simulate(n=59), order=(1, 0, 1), ar_order=30)


def test_a_poor_order_is_reported_with_one_that_would_do():
    y = simulate([], [-0.95], 5000)
    with pytest.warns(PrecisionWarning, match=r"ar_order=(\d+) would do") as caught:
        poor = fa.estimate(y, order=(0, 0, 1), ar_order=15)
    assert poor.fit_details.discrepancy > 1
    enough = int(str(caught[0].message).split("ar_order=")[1].split()[0])
    with no_warnings():
        good = fa.estimate(y, order=(0, 0, 1), ar_order=enough)
    assert abs(good.llf - fa.estimate(y, order=(0, 0, 1)).llf) < 1
