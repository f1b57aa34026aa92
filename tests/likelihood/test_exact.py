from functools import cache

import mpmath
import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import fastarma_sm as fa
from fastarma_sm._kernel import core
from fastarma_sm.likelihood.process import Process
from fastarma_sm.likelihood.samples.preparation import build_sample
from fastarma_sm.likelihood.specification import specify

from oracles import (
    arma_covariance,
    gaussian_loglike,
    multiply_out,
    promised,
    random_coefficients,
    simulate,
)

pytestmark = pytest.mark.usefixtures("each_build_of_the_numerics")


def random_model(seed, spread=1.0):
    rng = np.random.default_rng(seed)
    p, q = rng.integers(0, 5, 2)
    sp, sq = rng.integers(0, 3, 2) * (seed % 2)
    period = int(rng.choice([5, 7, 12]))
    ar, ma, sar, sma = (random_coefficients(rng, k, spread) for k in (p, q, sp, sq))
    a, b = multiply_out(ar, sar, period, -1), multiply_out(-ma, -sma, period, 1)
    return rng, (p, q, sp, sq, period), np.r_[ar, -ma, sar, -sma], a, b


@pytest.mark.parametrize("seed", range(60))
def test_matches_dense_cholesky(seed):
    rng, (p, q, sp, sq, period), coefs, a, b = random_model(seed, 0.7)
    n, d, sd = int(rng.choice([3, 20, 150, 700])), seed % 3 == 0, seed % 5 == 0
    z = simulate(-a[1:], b[1:], n, seed)
    y = np.r_[np.zeros(period), z] if sd else z
    for t in range(period, len(y) * sd):
        y[t] += y[t - period]
    y = np.r_[0, y].cumsum() if d else y
    exog = rng.standard_normal((len(y), 2))
    model = fa.ARIMA(y + exog @ [2, -1], exog, (p, int(d), q), (sp, int(sd), sq, period), "n")
    expected = gaussian_loglike(z, 1.3 * arma_covariance(a, b, n))
    assert abs(model.loglike(np.r_[2, -1, coefs, 1.3]) - expected) < promised(n)


@pytest.mark.slow
def test_the_routes_agree_on_long_series():
    by_products = 0
    for seed in range(60):
        rng, (p, q, sp, sq, period), coefs, a, b = random_model(seed)
        n = 50_000
        exog = rng.standard_normal((n, 1)) + 3
        y = 5 + 2 * exog[:, 0] + simulate(-a[1:], b[1:], n, seed)
        spec = specify((p, 0, q), (sp, 0, sq, period), exog_names=("x",))
        params, sample = np.r_[5.1, 1.99, coefs, 0.9], build_sample(spec, y, exog)
        objective = core.Objective(spec.arma(), sample)
        fast = objective.evaluate(coefs, sample.regression.coordinates(params), 0.9)
        by_products += fast.route == core.BY_PRODUCTS
        assert abs(fast.llf - Process(spec, params).filter(y, exog).loglike(0.9)) < promised(n), (
            seed
        )
    assert by_products > 45


@pytest.mark.parametrize("theta", [-1, -0.9999, -0.99, 1, 1.5, -3])
def test_ma_roots_at_and_beyond_the_unit_circle(theta):
    y = simulate([0.5], [theta], 900)
    expected = gaussian_loglike(y, arma_covariance([1, -0.5], [1, theta], 900))
    assert abs(fa.ARIMA(y, order=(1, 0, 1), trend="n").loglike([0.5, theta, 1]) - expected) < 1e-6


def precise_loglike(y, a, b):
    """Sixty digits: autocovariances from their linear system, then a dense Cholesky."""
    with mpmath.workdps(60):
        a, b = ([mpmath.mpf(float(x)) for x in poly] for poly in (a, b))
        psi = []
        for j in range(len(b)):
            psi.append(b[j] - sum(a[i] * psi[j - i] for i in range(1, min(j, len(a) - 1) + 1)))
        size = max(len(a), len(b))
        system, right = mpmath.zeros(size), mpmath.zeros(size, 1)
        for k in range(size):
            right[k] = sum(b[j] * psi[j - k] for j in range(k, len(b)))
            for j, coefficient in enumerate(a):
                system[k, abs(k - j)] += coefficient
        gamma = list(mpmath.lu_solve(system, right))
        while len(gamma) < len(y):
            gamma.append(-sum(a[j] * gamma[-j] for j in range(1, len(a))))
        seen = np.flatnonzero(~np.isnan(y))
        factor = mpmath.cholesky(mpmath.matrix([[gamma[abs(i - j)] for j in seen] for i in seen]))
        u = []
        for i, t in enumerate(seen):
            u.append((float(y[t]) - sum(factor[i, j] * u[j] for j in range(i))) / factor[i, i])
        terms = (mpmath.log(2 * mpmath.pi * factor[i, i] ** 2) + x**2 for i, x in enumerate(u))
        return float(-sum(terms) / 2)


@cache  # one answer serves every build of the numerics
def near_the_circle(roots, gaps):
    a, b = np.poly(roots), [1, 0.4, -0.3]
    y = simulate(-a[1:], b[1:], 5000)[-60:]
    y[list(gaps)] = np.nan
    return y, np.r_[-a[1:], b[1:], 1], precise_loglike(y, a, b)


@pytest.mark.slow
@pytest.mark.parametrize("gaps", [[], [1, 20, 21]])
@pytest.mark.parametrize(
    "roots",
    [
        [0.9995],
        [0.9, 0.95],
        [0.98, 0.985],
        [0.999, 0.999],
        [1 - 1e-9],
        [0.8, 0.8, 0.8],
        [0.9, 0.9, 0.9, -0.5],
        [0.999, 0.999, 0.99],
        [0.9999, 0.9999, 0.999],
    ],
)
def test_ar_roots_near_the_unit_circle(roots, gaps):
    y, params, expected = near_the_circle(tuple(roots), tuple(gaps))
    model = fa.ARIMA(y, order=(len(roots), 0, 2), trend="n")
    assert abs(model.loglike(params) - expected) < 1e-6
    after_gaps = Process(specify(model.order, trend="n"), params).filter(np.r_[np.nan, y], None)
    assert abs(after_gaps.loglike(1) - expected) < 1e-6


@pytest.mark.parametrize("seed", range(20))
def test_gaps_match_the_dense_marginal(seed):
    rng, (p, q, sp, sq, period), coefs, a, b = random_model(seed, 0.6)
    y = 3 + simulate(-a[1:], b[1:], 400, seed)
    seen = rng.random(400) > [0.01, 0.1, 0.6][seed % 3]
    model = fa.ARIMA(np.where(seen, y, np.nan), order=(p, 0, q), seasonal_order=(sp, 0, sq, period))
    expected = gaussian_loglike(y[seen] - 3, 2 * arma_covariance(a, b, 400)[np.ix_(seen, seen)])
    assert abs(model.loglike(np.r_[3, coefs, 2]) - expected) < 1e-6


@pytest.mark.parametrize("gaps", [[30, 31, 77], [1, 2, 6, 40], [0, 1, 3, 7, 11, 99]])
@pytest.mark.parametrize(("d", "sd"), [(1, 0), (2, 0), (0, 1), (1, 1)])
def test_gaps_with_differencing_match_the_exact_diffuse_filter(gaps, d, sd):
    rng = np.random.default_rng(1)
    exog = rng.standard_normal(100)
    y = simulate(n=100).cumsum() + exog
    y[gaps] = np.nan
    orders = {"order": (1, d, 1), "seasonal_order": (0, sd, 1, 4)}
    params = [0.9, 0.5, 0.2, -0.4, 1.1]
    theirs = sm.tsa.SARIMAX(y, exog, use_exact_diffuse=True, **orders).filter(params)
    proper = theirs.forecasts_error_diffuse_cov[0, 0] < 1e-10
    assert_allclose(fa.ARIMA(y, exog, **orders).loglike(params), theirs.llf_obs[proper].sum(), 1e-9)


def test_a_season_that_is_never_observed_is_refused():
    y = simulate(n=60)
    y[2::4] = np.nan
    with pytest.raises(ValueError, match="never observed"):
        fa.ARIMA(y, order=(1, 0, 0), seasonal_order=(0, 1, 0, 4)).fit()


@pytest.mark.parametrize("params", [[0, 1.0, 1], [0, -1.2, 1], [0, 0.5, -1], [np.nan, 0.5, 1]])
def test_impossible_parameters_have_no_likelihood(params):
    assert fa.ARIMA(simulate(), order=(1, 0, 0)).loglike(params) == -np.inf


def test_repeated_calls_give_the_same_value():
    model = fa.ARIMA(simulate(n=20_000), order=(1, 0, 1))
    first = model.loglike([0, 0.6, 0.3, 1])
    model.loglike([1, 0.99, -0.98, 2])
    assert model.loglike([0, 0.6, 0.3, 1]) == first


def test_the_number_of_lags_does_not_grow_with_the_series():
    details = [fa.estimate(simulate(n=n), order=(1, 0, 1)).fit_details for n in (10**4, 10**6)]
    assert [d.route for d in details] == ["lagged_products"] * 2
    assert details[1].ar_order <= details[0].ar_order + 3


def test_a_fading_filter_skips_the_subnormal_numbers():
    model, pulse = core.Arma(((), (1,), (), ()), 0), np.eye(1, 1200)[0]
    response = model.apply(np.array([-0.5]), pulse)
    assert response[1000] == 2.0**-1000 and response[response > 0].min() >= 2.0**-1022
    assert np.float64(2.0**-1022) / 2 > 0  # the caller's own arithmetic is left as it was


@pytest.mark.parametrize("seed", range(60))
def test_small_factors_of_any_season(seed):
    """From less than one cycle to many, with a constant and with the orders at their highest."""
    rng = np.random.default_rng(seed)
    p, q, sp, sq = (int(rng.integers(most + 1)) for most in (5, 5, 2, 2))
    period = int(rng.choice([6, 7, 24, 52, 168]))
    ar, ma, sar, sma = (random_coefficients(rng, k, 0.7) for k in (p, q, sp, sq))
    a, b = multiply_out(ar, sar, period, -1), multiply_out(-ma, -sma, period, 1)
    n = int(period * rng.choice([0.3, 1, 1.5, 2, 3.2])) + 6
    y = 3 + simulate(-a[1:], b[1:], n, seed)
    spec, params = specify((p, 0, q), (sp, 0, sq, period)), np.r_[3.1, ar, -ma, sar, -sma, 1.3]
    sample = build_sample(spec, y, None)
    found = core.Objective(spec.arma(), sample).evaluate(
        params[1:-1], sample.regression.coordinates(params), 1.3
    )
    assert abs(found.llf - gaussian_loglike(y - 3.1, 1.3 * arma_covariance(a, b, n))) < promised(n)


@cache
def near_both_circles(ar, ma, sar, sma):
    coefs = [-np.poly(ar)[1:], np.poly(ma)[1:], -np.poly(sar)[1:], np.poly(sma)[1:]]
    a, b = multiply_out(coefs[0], coefs[2], 4, -1), multiply_out(coefs[1], coefs[3], 4, 1)
    y = simulate(-a[1:], b[1:], 3000)[-50:]
    return y, np.concatenate([*coefs, [1]]), precise_loglike(y, a, b)


@pytest.mark.slow
@pytest.mark.parametrize(
    "roots",
    [
        [(0.999,), (1,), (0.99,), (1,)],
        [(0.99, -0.999), (1, 0.2), (0.5,), (1,)],
        [(0.99, 0.99), (1, 0.999), (0.9, -0.99), (-1, -0.99)],
        [(0.5,), (1.05,), (-0.9999,), (1.5,)],
    ],
)
def test_seasonal_roots_near_the_unit_circle(roots):
    y, params, expected = near_both_circles(*roots)
    p, q, sp, sq = map(len, roots)
    model = fa.ARIMA(y, None, (p, 0, q), (sp, 0, sq, 4), "n")
    assert abs(model.loglike(params) - expected) < promised(50)
