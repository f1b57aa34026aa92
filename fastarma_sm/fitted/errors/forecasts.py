"""A single fit's predictions and paths under the model of its errors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats, Integers
from ..calendar.level import HolidayRows
from ..fit import Fitted
from .ahead import ErrorsAhead, Projection
from .distribution import Distribution
from .estimation import scaled_errors
from .paths import PastErrors, PastTimes, forecast_errors, ranked_scores
from .shape import Shape
from .tuning import TUNING


def errors_ahead(fitted: Fitted, origin: int, steps: int) -> ErrorsAhead:
    """Return the errors of a forecast of so many ``steps`` from the position ``origin``."""
    state = fitted.volatility_at(origin)
    return Projection(state.model, fitted.process).ahead(state, steps)


def with_holiday_variance(fitted: Fitted, origin: int, variance: Floats) -> Floats:
    """Return the variances of a forecast from ``origin``, with those of its holidays' effects.

    Within the sample the effects have been fitted, and add nothing.
    """
    steps = origin + len(variance) - fitted.nobs
    if (holidays := HolidayRows.after(fitted.config, fitted.params, fitted.axis, steps)) is None:
        return variance
    return np.append(
        variance[:-steps], variance[-steps:] + holidays.added_variance(variance[-steps:])
    )


def distribution_ahead(fitted: Fitted, origin: int, mean: Floats, variance: Floats) -> Distribution:
    """Return the distribution of a forecast from ``origin``, given the ARIMA model's moments.

    It is normal with those moments unless the fit `uses_volatility`. The allowance that a search
    for outliers brings holds only for a forecast from the end of the sample.
    """
    config = fitted.config
    if not (fitted.uses_volatility and (config.volatility or origin == fitted.nobs)):
        return Distribution(config.transform, mean, with_holiday_variance(fitted, origin, variance))
    errors = errors_ahead(fitted, origin, len(mean))
    moments = mean, with_holiday_variance(fitted, origin, errors.variance(variance))
    return Distribution(config.transform, *moments, errors.shape, fitted.support)


def conditional_deviations(fitted: Fitted) -> Floats:
    """Return the standard deviation of each row's innovation, given the rows before it."""
    return fitted.volatility.deviations(scaled_errors(fitted.filtered))


def distribution_within(
    fitted: Fitted, rows: slice, mean: Floats, variance: Floats
) -> Distribution:
    """Return the distribution of predictions at these ``rows`` of the sample, given its moments."""
    if not (fitted.config.volatility and fitted.uses_volatility):
        return Distribution(fitted.config.transform, mean, variance)
    variance = variance * conditional_deviations(fitted)[rows] ** 2 / fitted.process.sigma2
    shape = Shape.alike(fitted.volatility.model.one_step, len(mean))
    return Distribution(fitted.config.transform, mean, variance, shape, fitted.support)


def latest_errors(fitted: Fitted) -> Floats:
    """Return the standardised errors that paths are drawn from, up to the last observation."""
    model = fitted.volatility.model
    if fitted.has_data and fitted.origin is None:
        errors = scaled_errors(fitted.filtered) / conditional_deviations(fitted)
    else:
        errors = model.past[0] / (model.past[1] * np.sqrt(model.past[2][:-1]))
    seen = np.flatnonzero(~np.isnan(errors))
    return errors[seen[0] : seen[-1] + 1][-TUNING.longest_history :] if len(seen) else errors[:0]


def shortest_season(fitted: Fitted) -> int:
    """Return the shortest whole period of the model or of its errors' scale, or else 1."""
    scales = [season.period for season in fitted.volatility.model.seasons]
    periods: Sequence[float] = *fitted.config.spec.periods, *scales
    return int(min((period for period in periods if period % 1 == 0), default=1))


def own_past(fitted: Fitted, steps: int, count: int, rng: np.random.Generator) -> PastErrors:
    """Return a fit's past errors, with the times for ``count`` paths of so many ``steps``."""
    errors = latest_errors(fitted)
    return PastErrors(
        errors, PastTimes.draw(len(errors), shortest_season(fitted), steps, count, rng)
    )


def paths_ahead(
    fitted: Fitted,
    moments: tuple[Floats, Floats],
    past: PastErrors,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """Return ``count`` paths from the end of the sample in the data's units, by step and path.

    ``moments`` are the forecast's under constant normal errors. The part of their variance that no
    future innovation causes lasts for a whole path. The times of ``past`` begin after the last
    observation, and so cover any gaps at the end of the sample too.
    """
    state = fitted.volatility_at(fitted.nobs)
    errors = forecast_errors(fitted.process, past.innovations(state, rng)) + past.outliers(
        state, rng
    )
    distribution = distribution_ahead(fitted, fitted.nobs, *moments)
    variance, process = np.maximum(distribution.variance, 1e-300), fitted.process
    passing = process.sigma2 * np.cumsum(process.response(len(errors)) ** 2)[state.unseen :]
    lasting = np.maximum(1 - passing / np.maximum(moments[1], 1e-300), 0)
    errors = errors[state.unseen :] / np.sqrt(variance)[:, None]
    errors += np.sqrt(lasting)[:, None] * past.lasting(rng)
    return distribution.at_scores(ranked_scores(errors, rng)[:, :count].T).T


def innovations_from(
    fitted: Fitted, position: int, steps: int, count: int, rng: np.random.Generator
) -> Floats:
    """Return innovations for paths that start at a ``position`` in the sample, by step and path."""
    state = fitted.volatility_at(position)
    past = own_past(fitted, state.unseen + steps, count, rng)
    return past.innovations(state, rng)[state.unseen :, :count]


def rescaled_limits(
    fitted: Fitted,
    limits: Floats,
    mean: Floats,
    scores: Floats,
    shown: Integers | slice,
    steps: int,
) -> Floats:
    """Return ``limits`` from normal errors, moved from the ``mean`` as the errors' model says.

    The limits are on the model's scale, with a row for each of the normal ``scores`` and a column
    for each of the next ``steps`` that is ``shown``.
    """
    plain = fitted.process.forecast(fitted.final_state, steps, None, fitted.nobs)[1]
    errors = errors_ahead(fitted, fitted.nobs, steps)
    factors = errors.shape.at(scores[:, None]) / scores[:, None]
    return mean + (limits - mean) * (factors * np.sqrt(errors.variance(plain) / plain))[:, shown]
