"""One-step predictions within the sample, their errors, and tests on those errors."""

from typing import NamedTuple

import numpy as np
from scipy.stats import chi2

from ..arrays import Floats
from ..likelihood.samples.lagged_products import measure
from .fit import Fitted
from .one_pass import log_densities
from .statespace import startup_predictions

# A block of so many residuals stays in the cache, and is too short for BLAS to start threads.
BLOCK = 8192


class OneStep(NamedTuple):
    """One-step predictions, their errors and the errors' variances, on the model's scale."""

    predicted: Floats
    errors: Floats
    variance: Floats


def one_step(fitted: Fitted, stop: int | None = None) -> OneStep:
    """Return the one-step predictions at positions [0, stop), by default for the whole sample.

    ``stop`` must not lie within the start-up. The predictions there imitate statsmodels'
    approximate diffuse start; see `startup_predictions`.
    """
    (y, exog), filtered, process = fitted.observations, fitted.filtered, fitted.process
    y, errors = y[:stop], filtered.errors[:stop].copy()
    predicted, variance = y - errors, process.sigma2 * filtered.variance[:stop]
    if filtered.at_gaps is not None:
        predicted = np.where(np.isnan(y), filtered.at_gaps[:stop], predicted)
    if count := fitted.startup:
        unknown = np.flatnonzero(np.isinf(variance[:count]))
        regression = process.regression(None if exog is None else exog[:count], 0, count)
        mean, spread = startup_predictions(process, y[:count] - regression, unknown)
        predicted[unknown] = (mean + regression)[unknown]
        errors[unknown] = y[unknown] - predicted[unknown]
        scale = process.sigma2 if fitted.is_concentrated else 1
        variance[unknown] = spread[unknown] * scale + process.sigma2
    return OneStep(predicted, errors, variance)


def fitted_values(fitted: Fitted) -> Floats:
    """Return the one-step predictions in the data's units."""
    predicted, _, variance = one_step(fitted)
    return fitted.config.transform.centre(predicted, without_startup(fitted, variance, 0))


def without_startup(fitted: Fitted, variance: Floats, start: int) -> Floats:
    """Return ``variance`` with zeros in the start-up, if the transform adjusts for bias.

    ``variance`` belongs to the predictions from position ``start``. In the start-up it is
    arbitrary, so it must not shift a mean that is transformed back.
    """
    if start >= fitted.nobs or not fitted.config.transform.bias_adjust or not fitted.startup:
        return variance
    unknown = np.flatnonzero(np.isinf(fitted.filtered.variance[start : start + len(variance)]))
    variance = variance.copy()
    variance[unknown] = 0
    return variance


def standardised_errors(fitted: Fitted) -> Floats:
    """Return the standardised one-step errors, which are 0 at gaps, as in statsmodels."""
    filtered = fitted.filtered
    out = filtered.errors * fitted.process.sigma2**-0.5
    unsettled = np.flatnonzero(filtered.variance != 1)
    out[unsettled] /= np.sqrt(filtered.variance[unsettled])
    # After an early gap, the start-up goes on past the burn. Its errors there are as large as the
    # series' level, so they are left at zero.
    if burn := fitted.burn:
        _, errors, variance = one_step(fitted, fitted.startup)
        out[:burn] = errors[:burn] / np.sqrt(variance[:burn])
    out[np.isnan(out)] = 0
    return out


def likelihood_terms(fitted: Fitted) -> Floats:
    """Return each observation's term of the log-likelihood, with the transform's Jacobian.

    The terms are zero at gaps and during the start-up.
    """
    out = log_densities(fitted)
    used: slice | np.ndarray = slice(fitted.config.modelled.diff_degree, None)
    if out is None:
        filtered, out = fitted.filtered, np.zeros(fitted.nobs)
        used = filtered.used
        variance = fitted.process.sigma2 * filtered.variance[used]
        out[used] = -0.5 * (np.log(2 * np.pi * variance) + filtered.errors[used] ** 2 / variance)
    if fitted.config.transform.power is not None:
        out[used] += fitted.config.transform.log_slopes(fitted.table.y)[-len(out) :][used]
    return out


def jarque_bera(residuals: Floats) -> Floats:
    """Return the Jarque-Bera statistic, its p-value, the skewness and the kurtosis.

    NaN is left out. statsmodels' version makes several copies of the series, and takes longer than
    the whole fit.
    """
    if np.isnan(residuals.sum()):
        residuals = residuals[~np.isnan(residuals)]
    n = len(residuals)
    if n < 2:
        raise ValueError("The test of normality needs at least 2 residuals.")
    mean, sums = residuals.mean(), np.zeros(3)
    for start in range(0, n, BLOCK):
        centred = residuals[start : start + BLOCK] - mean
        squares = centred * centred
        sums += centred @ centred, squares @ centred, squares @ squares
    variance = sums[0] / n or np.nan
    skewness, kurtosis = sums[1] / n / variance**1.5, sums[2] / n / variance**2
    statistic = n / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
    return np.array([statistic, chi2.sf(statistic, 2), skewness, kurtosis])


def portmanteau(residuals: Floats, lags: np.ndarray, weighted: bool, fitted: int) -> Floats:
    """Return a row of portmanteau statistics and a row of p-values, with a column for each lag.

    The test is Ljung and Box's if ``weighted``, and otherwise Box and Pierce's. ``fitted`` is the
    number of degrees of freedom to subtract for estimated parameters. NaN counts as zero.

    statsmodels' version computes every autocorrelation, at a cost quadratic in the length.
    """
    n = len(residuals)
    if not len(lags) or lags.min() < 1 or lags.max() >= n:
        raise ValueError(f"`lags` must lie between 1 and {n - 1}, the residuals less one.")
    longest = int(lags.max())
    if np.isnan(residuals.sum()):
        residuals = np.nan_to_num(residuals)
    products = measure(np.ascontiguousarray(residuals), longest, residuals.mean()).products
    squares = (products[1 : longest + 1] / (products[0] or np.nan)) ** 2
    weights = (n + 2) / (n - np.arange(1, longest + 1)) if weighted else 1
    statistics = n * np.cumsum(weights * squares)[lags - 1]
    return np.array([statistics, chi2.sf(statistics, lags - fitted)])
