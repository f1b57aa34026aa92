"""The future times that are open, as the holidays or the dates of future regressors show them.

A series that has never had a row on a public holiday will have none on the next. Likewise, if the
regressors' dates skip a time, such as 25 December among trading days, that time is taken as closed.
The model still steps through it, but the forecast does not show it.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Integers
from ..frames.conversion import same_labels
from ..table import Table, carry_forward_indices
from ..times.axis import TimeAxis
from ..times.clocks import clock_ticks
from ..times.grids import Ticks
from .countries import HALF
from .design import Regressors
from .holidays import Holidays

# A skip of more days than this is more likely a mistake than a closure. It was set by judgement.
LONGEST_CLOSURE = 14
# Absent holidays are closed if chance would give them with under this probability, by judgement.
CLOSED_BY_CHANCE = 0.001


class OpenTimes(NamedTuple):
    """The steps that a forecast goes through, and those of them that it shows.

    Attributes
    ----------
    exog
        The future regressors, in which each closed time repeats a neighbouring open row.
    steps
        The number of steps to forecast, closed ones included.
    rows
        The positions of the open steps, which are shown.
    labels
        The labels of the open steps, or None if they are simply the axis' next ones.
    """

    exog: Regressors | None
    steps: int
    rows: Integers | slice = slice(None)
    labels: pd.Index | None = None


def with_absent_holidays(table: Table, given: pd.Index | None, holidays: Holidays | None) -> Table:
    """Return the table with forecasts that skip the ``holidays``, if its rows have all done so.

    ``given`` are the times of the user's rows, before the absent ones became gaps.
    """
    grid = table.axis.grid if holidays and table.axis.is_dated and np.isnan(table.y).any() else None
    if holidays is None or given is None or grid is None or grid.days >= 2:
        return table
    days_off = np.unique(
        holidays.days[holidays.is_public[holidays.which] & (holidays.entry_kinds < HALF)]
    )
    every, own = (np.unique(clock_ticks(each, "D", True)) for each in (table.axis.times, given))
    met = np.count_nonzero(np.isin(every, days_off))
    # Each is absent by chance as often as the other days are.
    chance = (len(every) - len(own) - met + 1) / (len(every) - met + 1)
    if np.isin(own, days_off).any() or not max(chance, 0) ** met < CLOSED_BY_CHANCE or met < 2:
        return table
    return table.skipping(days_off[days_off >= every[0]])


def _without_days_off(axis: TimeAxis, steps: int, counts_open: bool) -> OpenTimes:
    """Return the steps after an axis that skips its holidays, as `open_times` does."""
    total = steps
    while (times := axis.next_times(total)) is not None and axis.days_off is not None:
        rows = np.flatnonzero(~np.isin(clock_ticks(times, "D", True), axis.days_off))
        if not len(rows) and not counts_open:
            break
        if len(rows) == steps or not counts_open:
            labels = _labels(axis, times[rows])
            return (
                OpenTimes(None, total, rows, labels)
                if len(rows) < total
                else OpenTimes(None, total)
            )
        total += steps - len(rows)
    return OpenTimes(None, steps)


def open_times(
    exog: Regressors | None, axis: TimeAxis, steps: int, counts_open: bool = True
) -> OpenTimes:
    """Return the steps after ``axis`` to forecast and to show, given the future regressors' dates.

    ``steps`` counts only the open times if ``counts_open`` is true, and otherwise all the times up
    to a last date. Times are taken as closed only on a grid whose step is under two days, and for
    at most `LONGEST_CLOSURE` days together. Where none is, all the ``steps`` are shown.
    """
    if exog is None and axis.days_off is not None and steps > 0:
        return _without_days_off(axis, steps, counts_open)
    plain, dated = OpenTimes(exog, steps), None if exog is None else exog.as_one()
    if dated is None or dated.labels is None or not axis.is_dated or steps < 1:
        return plain
    expected = axis.next_times(steps)
    if expected is not None and same_labels(expected, dated.labels):
        return plain
    times = dated.times_like(axis)
    if times is None or axis.times is None or not times.is_unique:
        return plain
    order = times.argsort()
    order = order[times[order] > axis.times[-1]]
    if len(order) < (steps if counts_open else 1):
        return plain
    if expected is None:  # The model takes each row for the next, whatever its date.
        rows = order[:steps]
        return OpenTimes(dated.take(rows), steps, labels=_labels(axis, times[rows]))
    assert axis.placed is not None
    grid, own = axis.placed
    slots, on_grid = grid.locate(times[order])
    ahead = slots - own[-1]
    count = steps if counts_open else int(np.count_nonzero(ahead <= steps))
    if grid.days >= 2 or not count or ahead[-1] < steps or not on_grid[:count].all():
        return plain
    ahead, total = ahead[:count], int(ahead[count - 1]) if counts_open else steps
    if total == count or (np.diff(ahead, prepend=0).max() - 1) * grid.days > LONGEST_CLOSURE:
        return plain
    # Where no time has ever been closed, an unbroken run that starts late is dated wrongly.
    if total - ahead[0] < count and ahead[0] > 1 and isinstance(grid, Ticks) and not grid.closed:
        return plain
    every = Regressors(dated.values.iloc[order[carry_forward_indices(ahead - 1, total)]], None)
    return OpenTimes(every, total, ahead - 1, _labels(axis, times[order[:count]]))


def _labels(axis: TimeAxis, times: pd.Index) -> pd.Index:
    """Return the times as labels, with the notation and the name of those of ``axis``."""
    assert axis.given is not None
    return axis.notation.write(times).rename(axis.given.name)
