"""The last guard on a forecast: whether it stays within what the series' history makes plausible.

A forecast h steps ahead is plausible if it leaves the range of the latest n rows by no more than

    stretch * width * (`RANGE_MARGIN` + `MARGIN_PER_LENGTH` * h / n),

where width is that of the range, and *stretch* is 1 unless the future regressors leave their own
range. A forecast beyond that is still plausible if it continues growth that has lasted. Single
models and ensembles share this guard.
"""

from typing import TypeVar

import numpy as np

from ..arrays import Flags, Floats, Integers
from ..notes import Note, Notes, WarningKind
from .estimation_sample import MARGIN_PER_LENGTH, RANGE_MARGIN
from .fit import Fitted
from .predictions import centre_once

# All these constants were set by judgement.
# A forecast is compared with at most this many of the latest rows.
HISTORY = 10_000
# A model is tried over this many steps before it is chosen.
USUAL_HORIZON = 24
# That horizon is this many times longer for a negative Box-Cox power, whose inverse can reach
# infinity after a finite number of steps.
NEGATIVE_POWER_FACTOR = 4
# Growth that has lasted may go on from this multiple of the level, at this multiple of its rate.
HEADROOM = 1.5
# One observation in this many is trimmed from the far end of the range, so that a few dropouts do
# not make the range wider.
TRIMMED_PART = 20
# A rate of growth is taken from the whole series if it has the first number of observations, and
# from its last half or quarter if that has the second.
FEWEST_IN_WHOLE, FEWEST_IN_PART = 4, 8

Ends = TypeVar("Ends", float, Floats)


def _lasting_growth(values: Floats, times: Floats) -> float:
    """Return the rate at which the ``values`` have kept growing, in logs a step, or 0 if none.

    A stretch of the series is cut into quarters. Its rate is the median of the three rates between
    their medians, which no one jump can move. The result is the highest such rate of the whole
    series, its last half and its last quarter. Values that are not all positive are first shifted
    up.
    """
    base = 0 if values.min() > 0 else values.min() - np.ptp(values) / 2
    rates = [0.0]
    for count in (len(values) // share for share in (1, 2, 4)):
        if count >= (FEWEST_IN_WHOLE if count == len(values) else FEWEST_IN_PART):
            levels, middles = (
                [np.median(part) for part in np.array_split(each[-count:], 4)]
                for each in (values, times)
            )
            rates.append(np.median(np.diff(np.log(np.subtract(levels, base))) / np.diff(middles)))
    return max(rates)


def _is_under_ceiling(
    values: Floats, times: Floats, ahead: Floats, steps: Floats, stretch: float
) -> bool:
    """Return whether no forecast is implausibly high.

    ``values`` are the observations at the ``times``, and ``ahead`` the forecasts so many ``steps``
    after the last of them. With both negated, the same test finds forecasts that are too low.
    """
    few = len(values) // TRIMMED_PART
    high, low = values.max(), np.partition(values, few)[few]
    width = (high - low or np.ptp(values)) + 1e-6 * abs(high)
    is_under = ahead <= high + stretch * width * (
        RANGE_MARGIN + MARGIN_PER_LENGTH * steps / (np.ptp(times) + 1)
    )
    if is_under.all() or not np.ptp(values):
        return bool(is_under.all())
    base, rate = min(values.min(), 0), _lasting_growth(values, times)
    # The cap on the exponent only prevents an overflow.
    grown = HEADROOM * (high - base) * np.exp(np.minimum(HEADROOM * rate * steps, 300))
    return bool((is_under | (ahead - base <= grown)).all())


def _inner_bounds(low: Ends, near_low: Ends, near_high: Ends, high: Ends) -> tuple[Ends, Ends]:
    """Return a lower and an upper bound between which a forecast is surely plausible.

    The arguments are the lowest observation, those next to the `TRIMMED_PART` at either end, and
    the highest. Nearly all forecasts are within these bounds, and so need no closer look.
    """
    return low - RANGE_MARGIN * (near_high - low), high + RANGE_MARGIN * (high - near_low)


def are_well_within(ranked: Floats, counts: Integers, ahead: Floats) -> Flags:
    """Return for each of many short series whether its forecasts are surely plausible.

    A row of ``ranked`` begins with a series' observations in rising order, whose number is in
    ``counts``. Its forecasts are that row of ``ahead``. False means only that `is_plausible` must
    decide.
    """
    few, rows = counts // TRIMMED_PART, np.arange(len(counts))
    bottom, top = _inner_bounds(
        *ranked[rows, np.array([0 * few, few, counts - 1 - few, counts - 1])]
    )
    return (bottom <= ahead.min(axis=1)) & (ahead.max(axis=1) <= top)


def is_plausible(y: Floats, ahead: Floats, first: int = 1, stretch: float = 1) -> bool:
    """Return whether the forecasts ``ahead`` are finite, and plausible after the series ``y``.

    They begin ``first`` steps after its last row. ``stretch`` multiplies the distance by which they
    may leave its range.
    """
    ranked, few = np.sort(y[-HISTORY:]), min(len(y), HISTORY) // TRIMMED_PART
    if len(ranked) and len(ahead) and stretch >= 1:
        bottom, top = _inner_bounds(*map(ranked.item, (0, few, -1 - few, -1)))
        if bottom <= ahead.min() and ahead.max() <= top:
            return True
    if not np.isfinite(ahead).all():
        return False
    times = np.flatnonzero(~np.isnan(y[-HISTORY:])).astype(float)
    if len(times) < 2:
        return True
    values, steps = y[-HISTORY:][times.astype(int)], first + np.arange(len(ahead))
    steps = steps + (min(len(y), HISTORY) - 1 - times[-1])
    return all(
        _is_under_ceiling(sign * values, times, sign * ahead, steps, stretch) for sign in (1, -1)
    )


def implausibility_notes(y: Floats, ahead: Floats, first: int = 1, stretch: float = 1) -> Notes:
    """Return a note if `is_plausible` rejects the forecasts, and otherwise no note."""
    if is_plausible(y, ahead, first, stretch):
        return ()
    seen, worst = y[~np.isnan(y)], ahead[np.argmax(np.abs(ahead))]
    history = f", where the data run from {seen.min():.4g} to {seen.max():.4g}" if len(seen) else ""
    message = (
        f"The forecast reaches {worst:.4g}{history}, which their history does not make plausible. "
        "Look for a gross value near the end, or difference less, or drop the transform."
    )
    return (Note(WarningKind.ABSURD_FORECAST, message),)


def _below_floor_notes(fitted: Fitted, ahead: Floats) -> Notes:
    """Return a note if forecasts are negative although their quantiles have a floor at zero.

    The model of the errors moves no point forecast, which then lies outside its own interval.
    """
    if not ((ahead < 0).any() and ahead.min() < fitted.support.floor):
        return ()
    message = (
        f"The forecast falls to {ahead.min():.4g}, but the series has never been negative. Its "
        "intervals stop at zero, so they leave out the forecast there, and are too narrow. Model "
        "the logs or the roots with `box_cox`, or use `auto_ensemble`."
    )
    return (Note(WarningKind.ABSURD_FORECAST, message),)


def stretch_for(fitted: Fitted, future: Floats | None) -> float:
    """Return the factor by which the ``future`` regressors widen the limits on a forecast.

    It is 1 unless they leave the range that they had in the estimation sample.
    """
    sample = None if future is None else fitted.estimation_sample
    return 1 if sample is None else sample.stretch(future)


def forecast_notes(fitted: Fitted, future: Floats | None, ahead: Floats, first: int = 1) -> Notes:
    """Return a note if a fit's forecasts ``ahead``, in the data's units, are implausible.

    ``future`` holds the regressors, and ``first`` is the step of the first forecast. If the fit
    does not have its whole sample, the forecasts need only be finite, and not below its floor.
    """
    if not fitted.has_data or fitted.origin is not None:
        notes = implausibility_notes(np.empty(0), ahead)
    else:
        y = fitted.observations[0] if fitted.config.differenced_away else fitted.table.y
        notes = implausibility_notes(y, ahead, first, stretch_for(fitted, future))
    return notes or _below_floor_notes(fitted, ahead)


def forecasts_plausibly(fitted: Fitted) -> bool:
    """Return whether a fit's forecasts are plausible over a usual horizon, or two seasons.

    The user's regressors are held at their last values.
    """
    config, exog = fitted.config, fitted.table.exog
    steps, count = max(USUAL_HORIZON, 2 * config.season), len(config.design.names)
    if (config.transform.power or 0) < 0:
        steps *= NEGATIVE_POWER_FACTOR
    last = np.tile(exog[-1, :count], (steps, 1)) if exog is not None and count else None
    future = config.design.after(last, fitted.axis, steps)
    return is_plausible(fitted.table.y, centre_once(fitted, future, steps))
