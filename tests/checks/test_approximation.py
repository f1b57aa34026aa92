import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.special import binom

import fastarma_sm as fa

from oracles import arfima_covariance, arma_covariance


@pytest.mark.parametrize("approximant", ["mmse", "truncated"])
@pytest.mark.parametrize("d", [0, 0.3, -0.2])
@pytest.mark.parametrize(("order", "n"), [(8, 60), (8, 11), (8, 5)])
def test_discrepancy_is_equation_13(order, n, d, approximant):
    a, b = [1, -0.5], [1, -0.8, 0.1]
    true = arfima_covariance(d, a, b, 60)
    if approximant == "mmse":
        phi = np.linalg.solve(true[:order, :order], true[0, 1 : order + 1])
        variance = true[0, 0] - phi @ true[0, 1 : order + 1]
        own = variance * arma_covariance(np.r_[1, -phi], [1], n)
    else:
        k = np.arange(order + 1)
        own = arma_covariance(lfilter(a, b, binom(d, k) * (-1.0) ** k), [1], n)
    ratio = np.linalg.solve(own, true[:n, :n])
    expected = (np.trace(ratio) - np.linalg.slogdet(ratio)[1] - n) / 2
    value = fa.kl_discrepancy([0.5], b[1:], ar_order=order, nobs=n, d=d, approximant=approximant)
    assert_allclose(value, expected, atol=1e-9)


def test_discrepancy_at_a_million_points():
    theta, order = 0.95, 30
    variance = (1 - theta ** (2 * order + 4)) / (1 - theta ** (2 * order + 2))
    value = fa.kl_discrepancy(ma=[theta], ar_order=order, nobs=10**6)
    assert_allclose(value, 5e5 * np.log(variance), 1e-4)
    assert_allclose(fa.kl_discrepancy(d=0.3, ar_order=1000, nobs=10**6), 5e5 * 0.09 / 1000, 0.02)


def test_a_truncated_form_that_is_not_stationary():
    assert fa.kl_discrepancy(ma=[1.6, 0.8], ar_order=1, nobs=50, approximant="truncated") == np.inf


@pytest.mark.parametrize(
    ("ar", "ma"), [([], []), ([0.9], [-0.5]), ([-0.95], [-0.9]), ([0.3, 0.4], [1])]
)
def test_efficiency_is_equation_15(ar, ma):
    cov = arma_covariance(np.r_[1, -np.array(ar)], np.r_[1, ma], 70)
    expected = 70**2 / (cov.sum() * np.linalg.inv(cov).sum())
    assert_allclose(fa.mean_efficiency(ar, ma, nobs=70), expected)


@pytest.mark.parametrize(
    "faulty", [{"ar": [1, -0.5, 0.6]}, {"ma": [2]}, {"d": 0.5}, {"ar": [np.nan]}]
)
def test_inadmissible_models(faulty):
    with pytest.raises(ValueError, match=f"`{next(iter(faulty))}`"):
        fa.kl_discrepancy(**faulty, ar_order=5, nobs=50)
