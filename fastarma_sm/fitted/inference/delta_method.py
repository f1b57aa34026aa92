"""What a forecast's error owes to the parameters being estimates, by the delta method."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ..._kernel import core
from ...arrays import Floats
from ...likelihood.outliers.gls import WhitenedRegression, reach
from ...likelihood.process import Process
from ..fit import Fitted
from ..informative import on_informative_rows
from ..outlook import ahead, regression_columns
from ..predictions import forecast, forecast_once

DEAR_STATE, FEW_GAPS, MOST_AT_ONCE = 20, 0.2, 100_000
ENOUGH_ERRORS = 20_000  # of the latest, for the information per observation


class Uncertain(NamedTuple):
    mean: Floats
    variance: Floats  # given the parameters
    of_estimation: Floats
    one_step: float  # the sum of those two variances, one step after the last observation


def uncertain_forecast(
    fitted: Fitted,
    future: Floats | None,
    steps: int,
    nobs: int,
    given: Floats | None = None,
) -> Uncertain:
    """With g' V g, for its gradient g and the covariance V of estimates from ``nobs`` points.

    In large samples the regression and the ARMA coefficients are independent, so their parts add.
    Only the `informative` part of the series as it was ``given`` counts.
    """
    observed, trailing = on_informative_rows(fitted, given)
    if future is not None and trailing:  # no later step depends on the regressors at those gaps
        future = np.pad(future, ((trailing, 0), (0, 0)), "edge")
    mean, variance, added = _from_last_observation(observed, future, trailing + steps, nobs)
    one_step = float(variance[0] + added[0])
    return Uncertain(mean[trailing:], variance[trailing:], added[trailing:], one_step)


def _from_last_observation(
    fitted: Fitted, future: Floats | None, steps: int, nobs: int
) -> tuple[Floats, Floats, Floats]:
    """Return the means, the variances given the parameters, and what estimation adds to those."""
    if fitted.details.route == "deterministic":
        return *forecast_once(fitted, future, steps), np.zeros(steps)
    if found := ahead(fitted, future, steps, nobs):
        return found
    mean, variance = forecast(fitted, future, fitted.nobs, fitted.nobs + steps)
    of_regression = _of_regression(fitted, future, steps) * fitted.filtered.nobs / nobs
    added = np.maximum(of_regression + _of_arma(fitted, steps, nobs), 0)
    return mean, variance, fitted.process.sigma2 * added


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
    if process.state_size > DEAR_STATE and np.count_nonzero(np.isnan(y)) < FEW_GAPS * n:
        y = np.zeros(n)  # each term would take a Kalman filter, to change this by a few percent
    if not np.isnan(y).any() and not spec.outliers and n < MOST_AT_ONCE:
        columns = regression_columns(spec, exog, future, n + steps)
        outlook = core.Outlook(spec.arma(), spec.differences)
        if (found := outlook.of_columns(fitted.params, columns, n, steps, terms)) is not None:
            return found
    start = n - (reach(process, n) or n)
    start = 0 if np.isnan(y[start:]).any() else start
    gradients = np.empty((len(terms), steps))
    for row, j in zip(gradients, terms, strict=True):
        past = spec.regression_column(j, None if exog is None else exog[start:], start, n)
        row[:] = spec.regression_column(j, future, n, n + steps)
        row -= _continued(process, past + 0 * y[start:], steps)
    inverse = WhitenedRegression(process, y, exog, terms).inverse
    return np.sum(gradients * (inverse @ gradients), axis=0)


def _of_arma(fitted: Fitted, steps: int, nobs: int) -> Floats:
    process, filtered = fitted.process, fitted.filtered
    errors = filtered.errors[-ENOUGH_ERRORS:]
    errors = errors / np.sqrt(process.sigma2 * filtered.variance[-ENOUGH_ERRORS:])
    model = process.spec.arma(), process.coefs, errors, process.integrated_ar, process.ma
    return core.arma_uncertainty(*model, steps, nobs)
