"""Gross values on holidays, which must not be learnt as their effects.

A holiday has so few days that a regression would fit one wild value among them, and no later search
for outliers could then see it. So each day is first compared with the same holiday in other years.
"""

import numpy as np
import pandas as pd

from ...arrays import Flags, Floats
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
    ranked = np.sort(y[~np.isnan(y)])
    least = TUNING.gross_ranges * (ranked[-1 - len(ranked) // 20] - ranked[len(ranked) // 20])
    if not (np.abs(effects) > least).any():
        return is_gross
    # Rows are compared if they have the same name, day within a run of days, and time of day.
    dates = seconds[rows] // DAY
    entries = holidays.days.searchsorted(dates)
    names, places = holidays.which[entries], np.full(len(rows), -1)
    for name in np.unique(names):
        is_own = (names == name) & (holidays.entry_kinds[entries] != SUBSTITUTE)
        firsts = holidays.first_days[name]
        places[is_own] = dates[is_own] - firsts[firsts.searchsorted(dates[is_own], "right") - 1]
    keys = [names, places, seconds[rows] % DAY]
    typical = pd.Series(effects).groupby(keys).transform("median").to_numpy()
    deviations = pd.Series(np.abs(effects - typical)).groupby(keys).transform("median").to_numpy()
    excess = np.maximum(effects - np.maximum(typical, 0), np.minimum(typical, 0) - effects)
    is_far = (excess > np.maximum(least, TUNING.gross_deviations * deviations)) & (y[rows] != 0)
    # What happens on most of a holiday's days is its effect, even if the hour varies.
    shares = pd.Series(is_far).groupby([names, dates]).any().groupby(level=0).mean()
    is_gross[rows] = is_far & (shares[names].to_numpy() < 0.5)
    return is_gross
