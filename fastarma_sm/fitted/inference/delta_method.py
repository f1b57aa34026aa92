"""The variance that estimating the parameters adds to a forecast's error, by the delta method.

The added variance is g' V g, where g is the gradient of the forecast in the parameters and V is the
covariance of their estimates. In large samples the estimates of the regression and of the ARMA
coefficients are independent, so their parts are computed separately and added.
"""

from typing import NamedTuple

import numpy as np

from ..._kernel import core
from ...arrays import Floats
from ...likelihood.information.asymptotic import invert
from ...likelihood.outliers.folded import FoldedErrors, FoldedRegression
from ...likelihood.outliers.gls import (
    WhitenedRegression,
    short_memory,
    term_columns,
    whitened_terms,
)
from ...likelihood.samples.noise import is_long_seasonal
from ..fit import Fitted
from ..informative import on_informative_rows
from ..one_pass import forecast_in_one_pass
from ..predictions import moments_once

# If the state is longer than `EXPENSIVE_STATE` and the share of gaps is below `FEW_GAPS`, the
# regression's part ignores the gaps. They would change it by a few percent, at the cost of another
# pass of the Kalman filter. These values and those below were set by judgement, for speed.
EXPENSIVE_STATE, FEW_GAPS = 20, 0.2
# Work is counted as rows times terms times the length of the state. Beyond `MOST_EXACT_WORK`, which
# takes a few milliseconds, the terms are whitened as in the folded likelihood. They are then
# forecast from the latest `LATEST_ROWS` rows or `LATEST_CYCLES` cycles, whichever is longer.
MOST_EXACT_WORK, LATEST_ROWS, LATEST_CYCLES = 1e7, 1500, 10
# The ARMA part takes the information per observation from at most so many of the latest errors.
ENOUGH_ERRORS = 20_000


class UncertainForecast(NamedTuple):
    """A forecast on the model's scale, with the two parts of its error's variance.

    Attributes
    ----------
    mean
        The forecast at each step.
    variance
        The variance of its error if the parameters were known.
    estimation_variance
        The variance that estimating the parameters adds.
    """

    mean: Floats
    variance: Floats
    estimation_variance: Floats


# This maps a Box-Cox power to the variance that estimating the calendar's terms adds at each step.
CalendarVariances = dict[float | None, Floats]


def uncertain_forecast(
    fitted: Fitted,
    future: Floats | None,
    steps: int,
    nobs: int,
    given: Floats | None = None,
    shared: CalendarVariances | None = None,
) -> UncertainForecast:
    """Return the forecast of the next ``steps``, with the variance that estimation adds.

    ``future`` holds the future regressors, and ``nobs`` is the number of observations that the
    estimates rest on. Only the `informative` part of the series counts, judged by the gaps in
    ``given``.

    On a long seasonal series, an ensemble's members with one transform have the same estimates of
    the holidays and the Fourier terms. The first member stores the variance of those in ``shared``,
    and the others read it there.
    """
    observed, trailing = on_informative_rows(fitted, given)
    if observed is not fitted and observed.nobs == fitted.nobs and "filtered" in vars(fitted):
        observed.filtered = fitted.filtered  # The two fits differ only in the regressors at gaps.
    if future is not None and trailing:  # No later step depends on the regressors at those gaps.
        future = np.pad(future, ((trailing, 0), (0, 0)), "edge")
    mean, variance, added = _from_last_observation(observed, future, trailing + steps, nobs, shared)
    return UncertainForecast(mean[trailing:], variance[trailing:], added[trailing:])


def _from_last_observation(
    fitted: Fitted, future: Floats | None, steps: int, nobs: int, shared: CalendarVariances | None
) -> tuple[Floats, Floats, Floats]:
    """Return the means, the variances given the parameters, and what estimation adds to those.

    The forecast starts after the last row of ``fitted``.
    """
    if fitted.details.route == "deterministic":
        return *moments_once(fitted, future, steps), np.zeros(steps)
    if found := forecast_in_one_pass(fitted, future, steps, nobs):
        return found
    mean, variance = fitted.process.forecast(fitted.filtered.state, steps, future, fitted.nobs)
    of_regression = (
        _regression_variance(fitted, future, steps, shared) * fitted.filtered.nobs / nobs
    )
    added = np.maximum(of_regression + _arma_variance(fitted, steps, nobs), 0)
    return mean, variance, fitted.process.sigma2 * added


def _regression_variance(
    fitted: Fitted, future: Floats | None, steps: int, shared: CalendarVariances | None
) -> Floats:
    """Return the variance that all the regression's estimates add, in units of sigma2."""
    config, spec, sigma2 = fitted.config, fitted.process.spec, fitted.process.sigma2
    terms = [j for j in fitted.free if j < spec.k_regression]
    if shared is None or not is_long_seasonal(spec, fitted.nobs):
        return _terms_variance(fitted, terms, future, steps)
    first, power = len(spec.powers), config.transform.power
    calendar = range(first + len(config.design.names), first + spec.k_exog)
    other_variance = _terms_variance(fitted, [j for j in terms if j not in calendar], future, steps)
    if not calendar:
        return other_variance
    if power not in shared:
        shared[power] = sigma2 * (_terms_variance(fitted, terms, future, steps) - other_variance)
    return other_variance + shared[power] / sigma2


def _terms_variance(fitted: Fitted, terms: list[int], future: Floats | None, steps: int) -> Floats:
    """Return the variance that the estimates of some ``terms`` add, in units of sigma2.

    ``terms`` are positions in the regression, and the other terms are taken as known. A term's
    gradient is the future of its column, less the forecast that the ARIMA model makes from the
    column's past. V is that of generalised least squares.
    """
    process, (y, exog), n = fitted.process, fitted.observations, fitted.nobs
    spec = process.spec
    if not terms:
        return np.zeros(steps)
    gaps = np.isnan(y)
    if spec.state_size > EXPENSIVE_STATE and np.count_nonzero(gaps) < FEW_GAPS * n:
        y, gaps = np.zeros(n), np.zeros(n, bool)
    if n * spec.state_size * len(terms) > MOST_EXACT_WORK and is_long_seasonal(spec, n):
        start = max(n - max(LATEST_ROWS, LATEST_CYCLES * max(spec.periods)), 0)
        means = whitened_terms(process, terms, exog, np.zeros(n, bool), start)[1]
        errors = FoldedErrors(process, np.zeros(n))
        inverse = FoldedRegression(errors, spec, exog, terms).inverse
    elif memory := spec.outliers and short_memory(process, n):
        # An outlier touches only the rows near it, and only the last rows touch the final states.
        start = 0 if gaps[n - memory :].any() else n - memory
        means = whitened_terms(process, terms, exog, gaps, start)[1]
        inverse = WhitenedRegression(process, y, exog, terms).inverse
    else:
        innovations, means = whitened_terms(process, terms, exog, gaps)
        inverse = invert(innovations @ innovations.T)[0]
    gradients = term_columns(spec, terms, future, n, n + steps).T - process.continued(means, steps)
    return np.sum(gradients * (inverse @ gradients), axis=0)


def _arma_variance(fitted: Fitted, steps: int, nobs: int) -> Floats:
    """Return the variance that the estimates of the ARMA coefficients add, in units of sigma2."""
    process, filtered = fitted.process, fitted.filtered
    errors = filtered.errors[-ENOUGH_ERRORS:]
    errors = errors / np.sqrt(process.sigma2 * filtered.variance[-ENOUGH_ERRORS:])
    model = process.spec.arma(), process.coefs, errors, process.integrated_ar, process.ma
    return core.arma_uncertainty(*model, steps, nobs)
