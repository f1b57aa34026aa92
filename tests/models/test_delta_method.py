"""The variance that a forecast owes to estimation, against references that share no code."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import cholesky, solve_triangular
from scipy.signal import lfilter

import fastarma_sm as fa
from fastarma_sm.fitted.inference.delta_method import uncertain_forecast

from oracles import arma_covariance, conditional_moments, multiply_out

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STEPS = 14
PRIOR_PRECISION = 3  # that of a coefficient spread evenly from -1 to 1
DECAYS = {"additive": 0.0, "temporary_change": 0.7, "level_shift": 1.0}


@dataclass
class Case:
    """A regression with seasonal ARIMA errors, and how to draw a series from it."""

    n: int
    order: tuple
    coefs: tuple
    seasonal_order: tuple = (0, 0, 0, 0)
    trend: str = "n"
    regressors: int = 0
    gaps: tuple = ()
    outliers: dict = field(default_factory=dict)  # kinds by position
    fixed: dict = field(default_factory=dict)

    def polynomials(self, coefs):
        (p, _, q), (P, _, _, period) = self.order, self.seasonal_order
        ar, ma, seasonal_ar, seasonal_ma = np.split(coefs, np.cumsum([p, q, P]))
        return (
            multiply_out(ar, seasonal_ar, period or 1, -1),
            multiply_out(ma, seasonal_ma, period or 1, 1),
        )

    @property
    def delta(self):
        _, D, _, period = self.seasonal_order
        return multiply_out([1] * self.order[1], [1] * D, period or 1, -1)

    def outlier_column(self, position, kind):
        return lfilter([1], [1, -DECAYS[kind]], np.eye(1, self.n + STEPS, position)[0])

    def fit(self):
        """Return the results, the series, the future regressors and every regression column."""
        rng, n = np.random.default_rng(self.n), self.n
        a, b = self.polynomials(self.coefs)
        noise = lfilter(b, a, 2 * rng.standard_normal(n + 500))[500:]
        x = 1 + lfilter([1], [1, -0.5], rng.standard_normal((self.regressors, n + STEPS)))
        time = np.arange(1.0, n + STEPS + 1)
        columns = [time ** "ct".index(term) for term in self.trend.strip("n")] + list(x)
        spikes = [30 * self.outlier_column(*outlier) for outlier in self.outliers.items()]
        y = lfilter([1], self.delta, noise) + sum(columns + spikes, 0 * time)[:n]
        y[list(self.gaps)] = np.nan
        past, future = (x.T[:n], x.T[n:]) if self.regressors else (None, None)
        model = fa.ARIMA(y, past, self.order, self.seasonal_order, self.trend)
        with model.fix_params(self.fixed):
            results = model.fit()
        if self.outliers:
            results = results.with_outliers(critical_value=6)
            found = list(results.outliers[["position", "kind"]].itertuples(False, None))
            assert set(found) >= set(self.outliers.items())
            columns += [self.outlier_column(*outlier) for outlier in found]
        return results, y, future, np.reshape(columns, (-1, n + STEPS)).T


class Dense:
    """The noise as one Gaussian vector, with the levels that differencing starts from unknown."""

    def __init__(self, case, coefs, is_seen):
        diff_degree, length = len(case.delta) - 1, case.n + STEPS
        assert is_seen[:diff_degree].all()
        summed = lfilter([1], case.delta, np.eye(length), axis=0)
        self.rows = np.r_[diff_degree + np.flatnonzero(is_seen[diff_degree:]), case.n : length]
        self.from_start = summed[self.rows, :diff_degree] @ np.linalg.inv(
            summed[:diff_degree, :diff_degree]
        )
        cov = arma_covariance(*case.polynomials(coefs), length - diff_degree)
        for axis in 0, 1:
            cov = lfilter([1], case.delta, cov, axis=axis)
        self.cov, self.diff_degree = (
            cov[np.ix_(self.rows - diff_degree, self.rows - diff_degree)],
            diff_degree,
        )
        self.factor = cholesky(self.cov[:-STEPS, :-STEPS], lower=True)

    def _beyond_start(self, z):
        return z[self.rows[:-STEPS]] - self.from_start[:-STEPS] @ z[: self.diff_degree]

    def whitened(self, z):
        return solve_triangular(self.factor, self._beyond_start(z), lower=True)

    def forecast(self, z):
        """Return the mean, and the variance in units of sigma2."""
        mean, cov = conditional_moments(self._beyond_start(z), self.cov)
        return mean + self.from_start[-STEPS:] @ z[: self.diff_degree], np.diag(cov)

    def of_regression(self, columns):
        """Return g' (X' S^-1 X)^-1 g, the term that GLS adds to a forecast's variance."""
        white = self.whitened(columns)
        return quadratic_forms(columns[-STEPS:] - self.forecast(columns)[0], white.T @ white)


def quadratic_forms(gradients, information):
    return np.sum(gradients.T * np.linalg.solve(information, gradients.T), axis=0)


def jacobian(function, coefs):
    shifts = 1e-6 * np.eye(len(coefs))
    return np.transpose([function(coefs + h) - function(coefs - h) for h in shifts]) / 2e-6


def of_arma_by_long_filter(case, coefs, errors, nobs):
    """Differentiate the residuals and forecasts of the series that has these innovations.

    The innovations are in units of sigma, and NaN where there is none. The filters start from
    zeros, and the information is that of Gauss and Newton.
    """
    is_seen = ~np.isnan(errors)
    z = lfilter(*case.polynomials(coefs)[::-1], np.nan_to_num(errors))

    def residuals(coefs):
        return lfilter(*case.polynomials(coefs), z)

    def forecast(coefs):
        ahead = lfilter(*case.polynomials(coefs)[::-1], np.r_[residuals(coefs), np.zeros(STEPS)])
        return lfilter([1], case.delta, ahead[-STEPS:])

    slopes = jacobian(residuals, coefs)[is_seen]
    information = nobs * slopes.T @ slopes / len(slopes) + PRIOR_PRECISION * np.eye(len(coefs))
    return quadratic_forms(jacobian(forecast, coefs), information)


def split(results, y, columns):
    """Return the regression's values, the noise, the ARMA coefficients and sigma2."""
    beta, coefs, (sigma2,) = np.split(results.params, [columns.shape[1], -1])
    regression = columns @ beta
    return regression[-STEPS:], y - regression[:-STEPS], coefs, sigma2


ARMA = {"order": (1, 0, 1), "coefs": (0.6, 0.3)}
ARIMA = {"order": (1, 1, 1), "coefs": (0.5, 0.3)}
SEASONAL = {"order": (1, 0, 1), "seasonal_order": (1, 1, 1, 4), "coefs": (0.5, 0.3, 0.3, -0.5)}
LONG_STATE = {"order": (1, 0, 0), "seasonal_order": (0, 0, 1, 24), "coefs": (0.6, 0.4)}
SHOCKS = {40: "additive", 250: "level_shift", 500: "temporary_change", 696: "temporary_change"}
COMPLETE = {
    "mean": Case(80, **ARMA, trend="c"),
    "no regression": Case(70, (2, 0, 2), (0.5, -0.4, 0.3, 0.4)),
    "drift": Case(90, **ARIMA, trend="t"),
    "trend and regressors": Case(100, **ARMA, trend="ct", regressors=2),
    "fixed regressor": Case(100, **ARMA, trend="c", regressors=2, fixed={"x1": 1.0}),
    "seasonal": Case(120, **SEASONAL, trend="t", regressors=1),
    "long state": Case(200, **LONG_STATE, trend="c", regressors=1),
    "outliers": Case(120, **ARMA, trend="c", outliers={60: "level_shift", 116: "temporary_change"}),
    "long with outliers": Case(700, **ARMA, trend="c", regressors=1, outliers=SHOCKS),
    "long with drift and outliers": Case(
        700, **ARIMA, trend="t", outliers={40: "additive", 250: "level_shift", 697: "additive"}
    ),
}
WITH_GAPS = {
    "gaps": Case(100, **ARMA, trend="ct", regressors=1, gaps=(9, 40, 41, 97)),
    "gaps and drift": Case(100, **ARIMA, trend="t", regressors=1, gaps=(9, 40, 41, 98)),
    "seasonal gaps": Case(120, **SEASONAL, trend="t", regressors=1, gaps=(9, 50, 51, 117)),
    "long with early gaps": Case(700, **ARMA, trend="c", regressors=1, gaps=(9, 300, 301)),
    "long with a late gap": Case(700, **ARMA, trend="c", regressors=1, gaps=(9, 698)),
    "long with a long late gap": Case(600, **ARIMA, trend="t", gaps=tuple(range(520, 599))),
    "gaps and outliers": Case(700, **ARMA, trend="c", gaps=(43, 245, 600), outliers=SHOCKS),
    "long state with many gaps": Case(
        200, **LONG_STATE, trend="c", regressors=1, gaps=tuple(range(3, 199, 4))
    ),
}
CASES = COMPLETE | WITH_GAPS


def expected_forecast(case, results, y, columns, nobs):
    """Return the mean, the variance, and the regression's and the ARMA part of what is added."""
    regression, z, coefs, sigma2 = split(results, y, columns)
    dense = Dense(case, coefs, ~np.isnan(y))
    mean, variance = dense.forecast(z)
    errors = np.full(case.n, np.nan)
    errors[dense.rows[:-STEPS]] = dense.whitened(z) / np.sqrt(sigma2)
    free = [name not in case.fixed for name in results.model.param_names[: columns.shape[1]]]
    of_regression = dense.of_regression(columns[:, free]) * len(dense.factor) / nobs
    of_arma = of_arma_by_long_filter(case, coefs, errors, nobs)
    return regression + mean, sigma2 * variance, sigma2 * of_regression, sigma2 * of_arma


@pytest.mark.parametrize("name", CASES)
def test_the_added_variance_is_that_of_gls_and_of_the_long_filter(name, monkeypatch):
    case = CASES[name]
    results, y, future, columns = case.fit()
    nobs = 2 * case.n // 3  # estimates that are carried to more data keep their own sample size
    mean, variance, of_regression, of_arma = expected_forecast(case, results, y, columns, nobs)
    in_one_pass = uncertain_forecast(results.fitted, future, STEPS, nobs)
    monkeypatch.setattr("fastarma_sm.fitted.one_pass.MOST_WORK", 0)
    for found in in_one_pass, uncertain_forecast(results.fitted, future, STEPS, nobs):
        assert_allclose(found.estimation_variance, of_regression + of_arma, 1e-6, equal_nan=False)
        assert_allclose(found.mean, mean, 1e-8, 1e-8, equal_nan=False)
        if not case.outliers:  # which widen the intervals, for those to come
            assert_allclose(found.variance, variance, 1e-8, equal_nan=False)


def test_a_long_state_with_few_gaps_is_within_a_few_percent_of_gls():
    """Its regression term is worked out as if nothing were missing."""
    case = Case(400, **LONG_STATE, trend="c", regressors=1, gaps=(9, 100, 101, 250))
    results, y, future, columns = case.fit()
    *_, of_regression, of_arma = expected_forecast(case, results, y, columns, 396)
    found = uncertain_forecast(results.fitted, future, STEPS, 396)
    assert_allclose(found.estimation_variance - of_arma, of_regression, 0.03)


@pytest.mark.parametrize(
    "name",
    [
        *["mean", "no regression", "drift", "seasonal", "gaps"],
        pytest.param("long with early gaps", marks=pytest.mark.slow),
    ],
)
def test_the_long_filter_is_near_the_exact_delta_method(name):
    """Here the exact forecast and the exact innovations are differentiated.

    The two differ in how the filters start, which weighs as a few of the observations do.
    """
    case = CASES[name]
    results, y, future, columns = case.fit()
    _, z, coefs, sigma2 = split(results, y, columns)

    def errors_and_forecast(coefs):
        dense = Dense(case, coefs, ~np.isnan(y))
        return np.r_[dense.whitened(z) / np.sqrt(sigma2), dense.forecast(z)[0]]

    slopes, gradients = np.split(jacobian(errors_and_forecast, coefs), [-STEPS])
    expected = quadratic_forms(gradients, slopes.T @ slopes + PRIOR_PRECISION * np.eye(len(coefs)))
    expected += sigma2 * Dense(case, coefs, ~np.isnan(y)).of_regression(columns)
    found = uncertain_forecast(results.fitted, future, STEPS, len(slopes))
    assert_allclose(found.estimation_variance, expected, 5 / case.n)


@pytest.mark.parametrize("n", [15_000, 120_000])
def test_series_too_long_for_dense_matrices(n):
    case = Case(n, **ARIMA, trend="t", regressors=1)
    results, y, future, columns = case.fit()
    _, z, coefs, sigma2 = split(results, y, columns)
    a, b = case.polynomials(coefs)
    white = lfilter(a, b, np.diff(columns, axis=0), axis=0)
    past, ahead = np.split(white, [-STEPS])
    gradients = lfilter(b, np.convolve(a, case.delta), ahead, axis=0)
    errors = lfilter(a, b, np.diff(z)) / np.sqrt(sigma2)
    expected = quadratic_forms(gradients, past.T @ past)
    # The information per observation is that of the latest 20,000.
    expected += of_arma_by_long_filter(case, coefs, errors[-20_000:], n - 1)
    found = uncertain_forecast(results.fitted, future, STEPS, n - 1)
    assert_allclose(found.estimation_variance, sigma2 * expected, 5 / n)


def test_a_series_without_noise_owes_nothing_to_estimation():
    results = fa.ARIMA(3.0 * np.arange(30), order=(1, 1, 0), trend="t").fit()
    found = uncertain_forecast(results.fitted, None, 3, 29)
    assert_allclose(found.mean, [90, 93, 96])
    assert not found.estimation_variance.any()
