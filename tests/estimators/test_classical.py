import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import least_squares, minimize
from scipy.signal import lfilter
from scipy.special import digamma
from statsmodels.tsa.arima_process import arma_acf

import fastarma_sm as fa

from oracles import arma_covariance, monthly, multiply_out, simulate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
METHODS = ["css", "uls", "moments", "durbin", "log_periodogram"]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_full_results_with_the_exact_likelihood(method):
    exog = simulate(n=2000, seed=1)
    y = monthly(5 + exog + simulate([], [0.4, 0.2], 2000), "1800-01-01")
    results = fa.ARIMA(y, exog, (0, 0, 2)).fit(method=method)
    theirs = sm.tsa.ARIMA(y, exog, (0, 0, 2)).filter(results.params)
    assert_allclose(results.llf, theirs.llf)
    assert_allclose(results.forecast(2, exog=[1, 2]), theirs.forecast(2, exog=[1, 2]))
    assert (np.abs(results.params - [5, 1, 0.4, 0.2, 1]) < 4 * results.bse).all()
    assert_allclose(fa.estimate(y, exog, order=(0, 0, 2), method=method).params, results.params)
    assert results.append([1.0], [0.0], refit=True).fit_details.method == method
    assert "ARIMA(0, 0, 2)" in str(results.summary())
    report = fa.cross_check(results, ["statespace"])
    assert report.ok and not report.skipped


def test_every_method_is_a_column_of_cross_check():
    report = fa.cross_check(fa.ARIMA(simulate(), order=(1, 0, 1)).fit(), METHODS)
    assert list(report.table) == ["fastar", "css", "uls", "moments", "log_periodogram"]
    assert "p = 0" in report.skipped["durbin"]
    assert report.ok


def test_least_squares_with_seasons_and_regressors():
    a, b = multiply_out([0.5], [0.4], 4, -1), multiply_out([0.3], [-0.3], 4, 1)
    exog = simulate(n=120, seed=1)
    y = 2 * exog + simulate(-a[1:], b[1:], 120).cumsum()
    model = {"order": (1, 1, 1), "seasonal_order": (1, 0, 1, 4)}

    def parts(x):
        a, b = multiply_out(x[1:2], x[3:4], 4, -1), multiply_out(x[2:3], x[4:5], 4, 1)
        return np.diff(y - x[0] * exog), a, b

    def conditional(x):
        z, a, b = parts(x)
        return lfilter([1], b, lfilter(a, [1], z)[5:])

    def unconditional(x):
        z, a, b = parts(x)
        return np.linalg.solve(np.linalg.cholesky(arma_covariance(a, b, 119)), z)

    for method, errors in (("css", conditional), ("uls", unconditional)):
        fit = fa.estimate(y, exog, method=method, **model)
        best = least_squares(errors, 0.97 * fit.params[:-1], xtol=1e-12, ftol=1e-14)
        assert_allclose(fit.params, [*best.x, np.mean(best.fun**2)], atol=2e-5)


@pytest.mark.parametrize(("p", "q"), [(3, 0), (0, 2), (1, 1), (2, 2)])
def test_moments_match_the_sample_autocorrelations(p, q):
    y = simulate([0.5, -0.3, 0.1][:p], [0.4, 0.2][:q], 3000)
    fit = fa.estimate(y, order=(p, 0, q), method="moments")
    a, b = np.r_[1, -fit.params[1 : p + 1]], np.r_[1, fit.params[p + 1 : -1]]
    assert_allclose(arma_acf(a, b, p + q + 1), sm.tsa.acf(y, nlags=p + q))
    assert_allclose(fit.params[-1] * arma_covariance(a, b, 1)[0, 0], y.var(ddof=1))
    assert np.abs(np.roots(b)).max(initial=0) < 1


def test_moments_without_an_invertible_solution():
    with pytest.raises(ValueError, match="No invertible model"):
        fa.estimate(simulate([0.9], []), order=(0, 0, 1), method="moments")


def test_moments_have_their_own_standard_errors():
    model = fa.ARIMA(simulate([], [0.6], 5000), order=(0, 0, 1))
    results = model.fit(method="moments")
    _, theta, sigma2 = results.params
    textbook = (1 + theta**2 + 4 * theta**4 + theta**6 + theta**8) / (1 - theta**2) ** 2
    assert_allclose(results.bse[:2] ** 2 * 5000, [sigma2 * (1 + theta) ** 2, textbook], 1e-3)
    assert "less efficient" in str(results.summary())
    with pytest.raises(ValueError, match="understate"):
        model.fit(method="moments", cov_type="opg")


def test_durbin_follows_its_formula():
    y = simulate([], [0.7], 400)
    pi = np.r_[1, -sm.regression.yule_walker(y, 25, method="mle")[0]]
    fit = fa.estimate(y, order=(0, 0, 1), method="durbin", ar_order=25)
    assert_allclose(fit.params[1], -(pi[1:] @ pi[:-1]) / (pi @ pi))


@pytest.mark.parametrize("span", [1, 5, 9])
def test_log_periodogram_minimises_nakanos_criterion(span):
    n, y = 360, simulate([0.8], [0.5], 360)
    periodogram = np.abs(np.fft.fft(y)) ** 2 / (2 * np.pi * n)
    centres = span * np.arange(n // (2 * span))
    smoothed = periodogram[centres[:, None] + np.arange(span) - span // 2].mean(axis=1)
    wave = np.exp(2j * np.pi * centres / n)

    def criterion(x):
        density = x[2] / (2 * np.pi) * np.abs((1 + x[1] * wave) / (1 - x[0] * wave)) ** 2
        return np.sum((np.log(smoothed / density) - digamma(span) + np.log(span)) ** 2)

    fit = fa.estimate(y, order=(1, 0, 1), trend="n", method="log_periodogram", span=span)
    assert_allclose(fit.params, minimize(criterion, [0.8, 0.5, 1], tol=1e-9).x, atol=1e-4)


def test_log_periodogram_errors_grow_as_the_span_shrinks():
    model = fa.ARIMA(simulate([0.8], [], 1000), order=(1, 0, 0))
    raw = model.fit(method="log_periodogram", method_kwargs={"span": 1})
    assert_allclose(raw.bse[1] ** 2 * 1000, (1 - raw.params[1] ** 2) * np.pi**2 / 6)


@pytest.mark.parametrize("method", ["moments", "durbin", "log_periodogram"])
def test_models_out_of_a_methods_reach(method):
    y = simulate()
    for data, model, cause in (
        (y, {"seasonal_order": (0, 0, 1, 4)}, "seasonal"),
        (y, {"order": (0, 0, [2])}, "skip lags"),
        (np.r_[y, np.nan, y], {"order": (0, 0, 1)}, "missing"),
        (y, {"order": (0, 0, 1), "fixed_params": {"const": 0}}, "fixed"),
    ):
        with pytest.raises(ValueError, match=cause):
            fa.estimate(data, method=method, **model)


def asymptotic(p, q):
    y = simulate([0.5, -0.3][:p], [0.4, 0.3][:q], 500)
    results = fa.ARIMA(y, order=(p, 0, q), trend="n").fit(cov_type="asymptotic")
    cov = 500 * results.cov_params()[:-1, :-1]
    return results.params[:-1], np.diag(cov), cov[0, -1] / np.sqrt(cov[0, 0] * cov[-1, -1])


def test_asymptotic_covariance_is_the_textbooks():
    """Cryer and Chan, equations 7.4.9 to 7.4.13; their theta is minus ours."""
    for p, q, sign in ((1, 0, 1), (0, 1, -1)):
        (x,), variances, _ = asymptotic(p, q)
        assert_allclose(variances, 1 - x**2)
        (x1, x2), variances, correlation = asymptotic(2 * p, 2 * q)
        assert_allclose(variances, 1 - x2**2)
        assert_allclose(correlation, -sign * x1 / (1 - sign * x2))
    (phi, minus_theta), variances, correlation = asymptotic(1, 1)
    theta = -minus_theta
    factor = ((1 - phi * theta) / (phi - theta)) ** 2
    assert_allclose(variances, [(1 - phi**2) * factor, (1 - theta**2) * factor])
    assert_allclose(-correlation, np.sqrt((1 - phi**2) * (1 - theta**2)) / (1 - phi * theta))


@pytest.mark.parametrize("kind", [sm.tsa.ARIMA, sm.tsa.SARIMAX])
def test_asymptotic_covariance_of_a_larger_model(kind, registered):
    a, b = multiply_out([0.5, -0.3], [0.6], 7, -1), multiply_out([0.4], [0.3], 7, 1)
    y = 3 + simulate(-a[1:], b[1:], 100_000)
    model = kind(y, order=(2, 0, 1), seasonal_order=(1, 0, 1, 7), trend="c")
    results = model.fit(method="fastar", cov_type="asymptotic")
    scale = np.outer(results.bse, results.bse)
    assert_allclose(results.cov_params() / scale, results.cov_params_oim / scale, atol=0.02)
