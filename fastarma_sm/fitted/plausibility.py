"""The last guard: whether a forecast stays within what its series' history makes plausible."""

from typing import TypeVar

import numpy as np

from ..arrays import Flags, Floats, Integers
from ..notes import Note, Notes, WarningKind
from .estimation_sample import AT_ONCE, BY_LENGTH
from .fit import Fitted
from .predictions import centre_once

HISTORY = 10_000  # the latest rows
USUAL_HORIZON = 24
HEADROOM = 1.5  # times the level, and times the rate, of growth that has lasted

Ends = TypeVar("Ends", float, Floats)


def _lasting_growth(values: Floats, times: Floats) -> float:
    """In logs a step: the middle one of the rates between the quarters, which no one jump moves."""
    base = 0 if values.min() > 0 else values.min() - np.ptp(values) / 2
    rates = [0.0]
    for count in (len(values) // share for share in (1, 2, 4)):
        if count >= (4 if count == len(values) else 8):
            levels, middles = (
                [np.median(part) for part in np.array_split(each[-count:], 4)]
                for each in (values, times)
            )
            rates.append(np.median(np.diff(np.log(np.subtract(levels, base))) / np.diff(middles)))
    return max(rates)


def _is_under_ceiling(
    values: Floats, times: Floats, ahead: Floats, steps: Floats, stretch: float
) -> bool:
    high, low = values.max(), np.partition(values, few := len(values) // 20)[few]  # not a dropout
    width = (high - low or np.ptp(values)) + 1e-6 * abs(high)
    is_under = ahead <= high + stretch * width * (AT_ONCE + BY_LENGTH * steps / (np.ptp(times) + 1))
    if is_under.all() or not np.ptp(values):
        return bool(is_under.all())
    base, rate = min(values.min(), 0), _lasting_growth(values, times)
    grown = HEADROOM * (high - base) * np.exp(np.minimum(HEADROOM * rate * steps, 300))
    return bool((is_under | (ahead - base <= grown)).all())


def _inner_bounds(low: Ends, near_low: Ends, near_high: Ends, high: Ends) -> tuple[Ends, Ends]:
    """Nearly all forecasts are within these, and so need no closer look."""
    return low - AT_ONCE * (near_high - low), high + AT_ONCE * (high - near_low)


def are_well_within(ranked: Floats, counts: Integers, ahead: Floats) -> Flags:
    """A row for each short series: so many values in order, and its forecasts."""
    few, rows = counts // 20, np.arange(len(counts))
    bottom, top = _inner_bounds(
        *ranked[rows, np.array([0 * few, few, counts - 1 - few, counts - 1])]
    )
    return (bottom <= ahead.min(axis=1)) & (ahead.max(axis=1) <= top)


def is_plausible(y: Floats, ahead: Floats, first: int = 1, stretch: float = 1) -> bool:
    """``ahead`` runs from step ``first``, and ``stretch`` multiplies the room that it has."""
    ranked, few = np.sort(y[-HISTORY:]), min(len(y), HISTORY) // 20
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


def implausible(y: Floats, ahead: Floats, first: int = 1, stretch: float = 1) -> Notes:
    if is_plausible(y, ahead, first, stretch):
        return ()
    seen, worst = y[~np.isnan(y)], ahead[np.argmax(np.abs(ahead))]
    history = f", where the data run from {seen.min():.4g} to {seen.max():.4g}" if len(seen) else ""
    message = (
        f"The forecast reaches {worst:.4g}{history}, which their history does not make plausible. "
        "Look for a gross value near the end, or difference less, or drop the transform."
    )
    return (Note(WarningKind.ABSURD_FORECAST, message),)


def stretch_for(fitted: Fitted, future: Floats | None) -> float:
    """Return how many times the usual room a forecast has, given where its regressors go."""
    sample = None if future is None else fitted.estimation_sample
    return 1 if sample is None else sample.stretch(future)


def forecast_notes(fitted: Fitted, future: Floats | None, ahead: Floats, first: int = 1) -> Notes:
    """Of a forecast in the data's units. Without the whole sample, it need only be finite."""
    if not fitted.has_data or fitted.origin is not None:
        return implausible(np.empty(0), ahead)
    y = fitted.observations[0] if fitted.config.differenced_away else fitted.table.y
    return implausible(y, ahead, first, stretch_for(fitted, future))


def forecasts_plausibly(fitted: Fitted) -> bool:
    """Over a usual horizon, with the regressors at their last values."""
    config, exog = fitted.config, fitted.table.exog
    steps, count = max(USUAL_HORIZON, 2 * config.season), len(config.design.names)
    if (config.transform.power or 0) < 0:  # whose way back reaches infinity in finite time
        steps *= 4
    last = np.tile(exog[-1, :count], (steps, 1)) if exog is not None and count else None
    future = config.design.after(last, fitted.axis, steps)
    return is_plausible(fitted.table.y, centre_once(fitted, future, steps))
