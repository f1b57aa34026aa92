"""Forecasts, simulations and impulse responses for one series, in time linear in their length.

Values are on the model's scale unless a function says otherwise. An argument ``future`` holds the
regressors past the sample, as `future_regressors` returns them.
"""

import numpy as np

from ..arrays import Floats, NormalSource
from ..data.regressors.dated import ClockTerm
from ..data.regressors.design import Regressors
from ..data.times.axis import TimeAxis
from ..data.times.seasons import clock_change
from ..likelihood.process import covariance_root
from ..likelihood.samples.collinearity import AliasedColumns
from ..notes import Notes, WarningKind, notes_of, unsound_variances
from .calendar.level import HolidayRows
from .config import ModelConfig
from .errors.distribution import Distribution
from .errors.forecasts import distribution_ahead
from .fit import Fitted
from .one_pass import forecast_in_one_pass
from .residuals import one_step
from .statespace import from_statsmodels_state

# The most steps or paths that a user may ask for. It is a guard on memory, set by judgement.
MAX_STEPS = 100_000_000


def unsound_predictions(variances: Floats) -> Notes:
    """Return a note if any of these prediction variances cannot give a standard error."""
    advice = (
        "Their standard errors do not hold. That comes of a transform or a model that explodes so "
        "far from any observation: predict fewer steps, or only after the start-up."
    )
    return unsound_variances(variances, "predictions", advice)


def regressors_ahead(
    config: ModelConfig,
    axis: TimeAxis,
    aliased: AliasedColumns | None,
    exog: Regressors | None,
    steps: int,
    last: Floats | None = None,
) -> tuple[Floats | None, Notes]:
    """Return the model's regressors for the ``steps`` after ``axis``, and the notes to warn of.

    ``exog`` holds the user's regressors, to which the dated and Fourier terms are added. For
    ``simple_differencing``, ``last`` holds the sample's last rows of regressors, and the result is
    differenced. The array is None if the model has no regressors or there are no steps.
    """
    if not config.spec.k_exog:
        unused = exog is not None and np.size(exog.values) > 0
        return None, notes_of(
            WarningKind.UNUSED_ARGUMENT,
            "The model has no regressors, so `exog` had no effect." * unused,
        )
    if steps < 1:
        message = (
            "Exogenous array provided, but additional data is not required. `exog` argument "
            "ignored. Within the sample the model's own regressors apply; to go on from its end, "
            "give anchor='end' or a later `end`."
        )
        return None, notes_of(WarningKind.UNUSED_ARGUMENT, message * (exog is not None))
    future, notes = config.design.ahead(exog, axis, steps)
    assert future is not None
    if last is not None:
        future = config.spec.difference(np.vstack([last, future]))
    if aliased is not None:
        everywhere = np.ones(steps, bool)
        notes = *notes, *aliased.after(config.modelled, future, axis.length, everywhere)[1]
    return future, notes


def future_regressors(
    fitted: Fitted, exog: Regressors | None, steps: int
) -> tuple[Floats | None, Notes]:
    """Return a fit's regressors for the next ``steps``, or None, and the notes to warn of.

    Besides those of `regressors_ahead`, the notes tell of regressors far outside their past range,
    of the end of the holidays' calendar, and of a change of the clocks within the forecast.
    """
    last = fitted.last_rows.exog if fitted.config.differenced_away else None
    config = fitted.config
    future, notes = regressors_ahead(config, fitted.axis, fitted.aliased, exog, steps, last)
    future = at_own_level(fitted, future, steps)
    if steps > 0 and config.holidays and (times := fitted.axis.next_times(steps)) is not None:
        notes = *notes, *config.holidays.ending_notes(times[0].year, times[-1].year)
    if config.design.names and (sample := fitted.estimation_sample):
        position = config.advanced + fitted.nobs
        notes = *notes, *sample.far_regressors(config.design.names, future, position)
    if steps > 0 and config.season and not (config.calendar and config.calendar.clock):
        notes = *notes, *clock_change(fitted.axis, config.season, steps)
    elif steps > 0 and any(isinstance(terms, ClockTerm) for terms in config.dated):
        notes = *notes, *clock_change(fitted.axis, config.season or 1, steps, True)
    return future, notes


def at_own_level(fitted: Fitted, future: Floats | None, steps: int) -> Floats | None:
    """Return ``future`` regressors whose holidays scale with this fit's own forecast."""
    holidays = HolidayRows.after(fitted.config, fitted.params, fitted.axis, steps)
    if future is None or holidays is None or not holidays.follows_level:
        return future
    usual = mean_once(fitted, holidays.without_holidays(future), steps)
    return holidays.at_usual(future, fitted.config.transform.inverse(usual))


def regressors_between(
    fitted: Fitted, future: Floats | None, start: int, stop: int
) -> Floats | None:
    """Return the regressors at positions [start, stop), or None if the model has none."""
    nobs = fitted.nobs
    if start >= nobs:
        return None if future is None else future[start - nobs : stop - nobs]
    past = fitted.observations[1]
    if past is None:
        return None
    return past[start:stop] if future is None else np.vstack([past[start:stop], future])


def forecast(
    fitted: Fitted, future: Floats | None, origin: int, stop: int
) -> tuple[Floats, Floats]:
    """Return the means and variances at positions [origin, stop), given the values before them.

    They are those of the ARIMA model with constant normal errors.
    """
    regressors = regressors_between(fitted, future, origin, stop)
    return fitted.process.forecast(fitted.state_at(origin), stop - origin, regressors, origin)


def forecast_mean(fitted: Fitted, future: Floats | None, origin: int, stop: int) -> Floats:
    """Return the means of `forecast`, without computing their variances."""
    mean = fitted.final_mean if origin == fitted.nobs else fitted.state_at(origin).mean
    regressors = regressors_between(fitted, future, origin, stop)
    return fitted.process.forecast_mean(mean, stop - origin, regressors, origin)


def centre_once(fitted: Fitted, future: Floats | None, steps: int) -> Floats:
    """Return the point forecasts of `forecast_once` in the data's units."""
    transform = fitted.config.transform
    if transform.bias_adjust:
        return forecast_once(fitted, future, steps).centre
    return transform.inverse(mean_once(fitted, future, steps))


def mean_once(fitted: Fitted, future: Floats | None, steps: int) -> Floats:
    """Return the means of `moments_once`, without computing their variances."""
    if (found := forecast_in_one_pass(fitted, future, steps)) is None:
        return forecast_mean(fitted, future, fitted.nobs, fitted.nobs + steps)
    return found[0]


def forecast_once(fitted: Fitted, future: Floats | None, steps: int) -> Distribution:
    """Return the distribution of the next ``steps``, from the moments of `moments_once`."""
    return distribution_ahead(fitted, fitted.nobs, *moments_once(fitted, future, steps))


def moments_once(fitted: Fitted, future: Floats | None, steps: int) -> tuple[Floats, Floats]:
    """Return the means and variances of the next ``steps``, by the quickest way for one call.

    A short series takes the one-pass shortcut, which does not keep the final state for later use.
    """
    if (found := forecast_in_one_pass(fitted, future, steps)) is None:
        return forecast(fitted, future, fitted.nobs, fitted.nobs + steps)
    return found[:2]


def simulate(
    fitted: Fitted, future: Floats | None, first: int, shocks: Floats, source: NormalSource
) -> Floats:
    """Return simulated paths from position ``first``, given the observations before it.

    ``shocks`` holds the innovations and, like the result, has shape (steps, paths). As in
    statsmodels, ``shocks[t]`` enters observation t + 1, and the first value comes from a state that
    is drawn from ``source``. Observations in the start-up are kept as they are.
    """
    process, stop = fitted.process, first + len(shocks)
    start = first if first == fitted.nobs else max(first, fitted.startup)
    paths, kept = np.empty_like(shocks), min(start, stop) - first
    if kept:
        y, predicted = fitted.observations[0][:start], one_step(fitted, start).predicted
        paths[:kept] = np.where(np.isnan(y), predicted, y)[first : first + kept, None]
    if start < stop:
        state = fitted.state_at(start)
        draws = source.standard_normal((len(state.mean), shocks.shape[1]))
        states = state.mean[:, None] + covariance_root(process.sigma2 * state.cov) @ draws
        regressors = regressors_between(fitted, future, start, stop)
        paths[kept:] = process.paths(states, shocks[kept:], regressors, start)
    return paths


def simulate_from(
    fitted: Fitted, future: Floats | None, first: int, shocks: Floats, states: Floats
) -> Floats:
    """Return paths as `simulate` does, but from given initial ``states``.

    The states are in statsmodels' form: either one for all the paths, or a column for each.
    """
    count = shocks.shape[1]
    states = states.reshape(len(states), -1)
    if 1 < states.shape[1] < count:
        raise ValueError(f"`initial_state` needs one column, or one for each of {count} paths.")
    hamilton = fitted.config.settings.hamilton_representation
    ours = from_statsmodels_state(fitted.process, states[:, :count], first, hamilton) + np.zeros(
        count
    )
    regressors = regressors_between(fitted, future, first, first + len(shocks))
    return fitted.process.paths(ours, shocks, regressors, first)


def impulse_response(fitted: Fitted, steps: int) -> Floats:
    """Return the response of the series to a unit innovation, at lags 0 to ``steps``."""
    return fitted.process.response(steps + 1)
