"""Gross values on holidays, which must not be learnt as their effects.

A holiday has so few days that a regression would fit one wild value among them, and no later search
for outliers could then see it. So each day is first compared with the same holiday in other years.
"""

import numpy as np
import pandas as pd

from ...arrays import Flags, Floats, Integers
from ...data.regressors.baseline import median_of_seen
from ...data.regressors.countries import SUBSTITUTE
from ...data.regressors.holidays import DAY, Holidays
from ...data.times.clocks import clock_ticks
from .tuning import TUNING

# A row's usual value is the median of the rows so many weeks away.
WEEKS_AWAY = np.array([-3, -2, -1, 1, 2, 3])


def gross_holiday_rows(
    holidays: Holidays, y: Floats, times: pd.DatetimeIndex, days: float
) -> Flags:
    """Return whether each row is on a holiday, with a value that its other years contradict.

    ``days`` is the length of a step. A zero is not gross, since the business may have been closed.
    """
    is_gross, seconds = np.zeros(len(y), bool), clock_ticks(times, "s", True)
    if days > 1:
        return is_gross
    rows = np.flatnonzero(holidays.falls_on(seconds // DAY) & ~np.isnan(y))
    order = np.argsort(seconds, kind="stable")  # A wall clock may go back.
    wanted = seconds[rows, None] + 7 * DAY * WEEKS_AWAY
    nearby = order[np.minimum(seconds[order].searchsorted(wanted), len(y) - 1)]
    effects = y[rows] - median_of_seen(np.where(seconds[nearby] == wanted, y[nearby], np.nan), 1)
    rows, effects = rows[~np.isnan(effects)], effects[~np.isnan(effects)]
    ranked = np.sort(y[~np.isnan(y)])
    least = TUNING.gross_ranges * (ranked[-1 - len(ranked) // 20] - ranked[len(ranked) // 20])
    if not (np.abs(effects) > least).any():
        return is_gross
    # Rows are compared if they have the same name, day within a run of days, and time of day.
    dates = seconds[rows] // DAY
    entries = holidays.days.searchsorted(dates)
    names, places = holidays.which[entries], np.full(len(rows), -1)
    for name in set(names[np.abs(effects) > least].tolist()):
        is_own = (names == name) & (holidays.entry_kinds[entries] != SUBSTITUTE)
        firsts = holidays.first_days[name]
        places[is_own] = dates[is_own] - firsts[firsts.searchsorted(dates[is_own], "right") - 1]
    keys = (names * (places.max() + 2) + places + 1) * DAY + seconds[rows] % DAY
    typical = _medians_within(keys, effects)
    deviations = _medians_within(keys, np.abs(effects - typical))
    excess = np.maximum(effects - np.maximum(typical, 0), np.minimum(typical, 0) - effects)
    is_far = (excess > np.maximum(least, TUNING.gross_deviations * deviations)) & (y[rows] != 0)
    # What happens on most of a holiday's days is its effect, even if the hour varies.
    for name in np.unique(names[is_far]):
        is_own = names == name
        if 2 * len(np.unique(dates[is_own & is_far])) < len(np.unique(dates[is_own])):
            is_gross[rows[is_own & is_far]] = True
    return is_gross


def _medians_within(keys: Integers, values: Floats) -> Floats:
    """Return for each value the median of those with the same key."""
    order = np.lexsort((values, keys))
    starts, stops = (keys[order].searchsorted(keys, side) for side in ("left", "right"))
    return (values[order[(starts + stops - 1) // 2]] + values[order[(starts + stops) // 2]]) / 2
