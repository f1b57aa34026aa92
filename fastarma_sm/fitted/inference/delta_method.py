"""What a forecast's error owes to the parameters being estimates, by the delta method."""

import numpy as np
from scipy.signal import lfilter

from ..._kernel import core
from ...arrays import Floats
from ...likelihood.information.asymptotic import invert
from ...likelihood.outliers.gls import WhitenedRegression, reach
from ...likelihood.process import Process
from ..fit import Fitted

# That of a coefficient spread evenly from -1 to 1. Where AR and MA roots cancel, the data alone
# would leave the variance infinite.
LEAST_PRECISION = 3
LONG_STATE, FEW_GAPS, MOST_AT_ONCE = 20, 0.2, 100_000
ENOUGH_ERRORS = 20_000  # of the latest, for the information per observation


def estimation_variance(fitted: Fitted, future: Floats | None, steps: int, nobs: int) -> Floats:
    """g' V g, for the forecast's gradient g and the covariance V of estimates from ``nobs`` points.

    In large samples the regression and the ARMA coefficients are independent, so their parts add.
    """
    if fitted.details.route == "deterministic":
        return np.zeros(steps)
    of_regression = _of_regression(fitted, future, steps) * fitted.filtered.nobs / nobs
    return fitted.process.sigma2 * np.maximum(of_regression + _of_arma(fitted, steps, nobs), 0)


def _continued(process: Process, z: Floats, steps: int) -> Floats:
    """The forecasts of a series that has no deterministic part."""
    state = process.filter_noise(z, None, False).state
    return lfilter(state.mean, process.integrated_ar, np.eye(1, steps)[0])


def _of_regression(fitted: Fitted, future: Floats | None, steps: int) -> Floats:
    """A term's gradient is what the noise model fails to foresee of that term's column."""
    process, (y, exog), n = fitted.process, fitted.observations, fitted.nobs
    spec = process.spec
    terms = [j for j in fitted.free if j < spec.k_regression]
    if not terms:
        return np.zeros(steps)
    if process.state_size > LONG_STATE and np.count_nonzero(np.isnan(y)) < FEW_GAPS * n:
        y = np.zeros(n)  # each term would take a Kalman filter, to change this by a few percent
    if not np.isnan(y).any() and not spec.outliers and n < MOST_AT_ONCE:
        return _of_whole_columns(fitted, terms, future, steps)
    start = n - (reach(process, n) or n)
    start = 0 if np.isnan(y[start:]).any() else start
    gradients = np.empty((len(terms), steps))
    for row, j in zip(gradients, terms, strict=True):
        past = spec.regression_column(j, None if exog is None else exog[start:], start, n)
        row[:] = spec.regression_column(j, future, n, n + steps)
        row -= _continued(process, past + 0 * y[start:], steps)
    inverse = WhitenedRegression(process, y, exog, terms).inverse
    return np.sum(gradients * (inverse @ gradients), axis=0)


def _of_whole_columns(
    fitted: Fitted, terms: list[int], future: Floats | None, steps: int
) -> Floats:
    """The same from one filter, which all the columns share."""
    process, exog, n = fitted.process, fitted.observations[1], fitted.nobs
    spec = process.spec
    past = np.array([spec.regression_column(j, exog, 0, n) for j in terms])
    errors, variance, states, _ = process.filter_rows(past, False)
    forcing = np.zeros((len(terms), steps))
    forcing[:, : states.shape[1]] = states[:, :steps]
    gradients = np.array([spec.regression_column(j, future, n, n + steps) for j in terms])
    gradients -= lfilter([1.0, 0.0], process.integrated_ar, forcing)
    gram = (errors / variance) @ errors.T
    inverse = 1 / gram if gram.size == 1 and gram.item() > 0 else invert(gram)[0]
    return np.sum(gradients * (inverse @ gradients), axis=0)


def _of_arma(fitted: Fitted, steps: int, nobs: int) -> Floats:
    process, filtered = fitted.process, fitted.filtered
    errors = filtered.errors[-ENOUGH_ERRORS:]
    errors = errors / np.sqrt(process.sigma2 * filtered.variance[-ENOUGH_ERRORS:])
    model = process.spec.arma(), process.coefs, errors, process.integrated_ar, process.ma
    return core.arma_uncertainty(*model, steps, nobs, LEAST_PRECISION)
