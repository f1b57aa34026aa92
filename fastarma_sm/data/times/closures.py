"""The detection of hours, weekdays or months that are never open, and not absent by chance.

A *phase* is a step's position within its cycle: a day, a week or a year. A *miss* is an occasion on
which the series skips a phase. If other phases are missed at the rate r, a run of phases that is
never observed and has m misses in all would arise by chance with a probability of about r^m. The
run is closed if that is below a significance level divided by the number of phases tested, which is
a Bonferroni correction.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Flags, Integers
from .clocks import weekdays
from .grids import Grid, Months


class Evidence(NamedTuple):
    """The evidence that is needed to take a phase as closed.

    ``misses`` is the fewest times that the phase must have been skipped. ``false_alarm`` is the
    significance level of the test, and ``weekend_false_alarm`` is the level for phases at the
    weekend.
    """

    misses: int
    false_alarm: float
    weekend_false_alarm: float


# This applies to times without rows. Weekends are expected to be closed, so they need less
# evidence. Here and below, the values were set by judgement and are not tuned.
EVIDENCE_FOR_ABSENT_ROWS = Evidence(2, 0.01, 0.1)
# A row of NaN says that the time exists, so it takes more to overrule that.
EVIDENCE_FOR_NAN_ROWS = Evidence(3, 0.001, 0.001)


def _runs(flags: Flags) -> Integers:
    """Return the [start, stop) of each run of true flags, as an array of shape (runs, 2)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _misses(steps: Integers, cycle: int) -> Integers:
    """Return how often the increasing ``steps`` skip each phase of a cycle of ``cycle`` steps.

    An absence of a whole cycle or more is an outage, which says nothing of opening times and is not
    counted.
    """
    lengths = np.diff(steps) - 1
    short = (lengths > 0) & (lengths < cycle)
    starts = (steps[:-1][short] + 1) % cycle
    edges = np.bincount(starts, minlength=2 * cycle) - np.bincount(
        starts + lengths[short], minlength=2 * cycle
    )
    return np.cumsum(edges).reshape(2, cycle).sum(axis=0)


def _never_open(
    steps: Integers, cycle: int, expected: Flags, known: Flags, needed: Evidence
) -> Flags:
    """Return which phases are closed, being skipped again and again while others seldom are.

    ``steps`` holds the observed steps. ``known`` marks the phases that are closed already, which
    stay so, and ``expected`` marks the weekend, which is tested at its own level.
    """
    misses = _misses(steps, cycle)
    unseen = np.bincount(steps % cycle, minlength=cycle) == 0
    suspect = unseen & (misses >= needed.misses) & ~known
    by_chance = misses[~suspect & ~known].sum()
    log_rate = np.log((by_chance + 0.5) / (by_chance + len(steps) + 1))
    closed = known.copy()
    shift = int(np.argmin(suspect))  # After this shift, no run wraps around the end.
    for start, stop in _runs(np.roll(suspect, -shift)):
        run = (np.arange(start, stop) + shift) % cycle
        level = needed.weekend_false_alarm if expected[run].all() else needed.false_alarm
        closed[run] = misses[run].sum() * log_rate < np.log(level / np.count_nonzero(~known))
    return closed


def with_closures(grid: Grid, steps: Integers, needed: Evidence = EVIDENCE_FOR_ABSENT_ROWS) -> Grid:
    """Return ``grid`` with the phases closed that the increasing ``steps`` show to be never open.

    The times of day are tested first, and then the phases of the whole cycle. ``needed`` is the
    evidence that it takes.
    """
    cycle = grid.cycle
    if not cycle:
        return grid
    # Where most rows skip steps, a stray time may be all that has made the steps so short.
    if np.median(np.diff(steps)) > 1:
        phases = steps % (cycle // 7 if cycle > 12 else cycle)
        rows = np.bincount(phases)[phases]
        if rows.min() < max(2, np.median(rows) / 4):
            return grid
    weekend, closed = np.zeros((2, cycle), bool)
    if not isinstance(grid, Months):
        day = cycle // 7
        weekend = np.repeat(weekdays(np.arange(7)) >= 5, day)
        if day > 1:
            closed = np.tile(_never_open(steps, day, weekend[:day], closed[:day], needed), 7)
        # One whole weekend without rows, and none worked, is enough.
        skipped = needed is EVIDENCE_FOR_ABSENT_ROWS and _misses(steps, cycle)[weekend].all()
        if skipped and len(steps) > 5 and not weekend[steps % cycle].any():
            closed |= weekend
    closed = _never_open(steps, cycle, weekend, closed, needed)
    return _closed_at(grid, closed)


def _closed_at(grid: Grid, closed: Flags) -> Grid:
    """Return the grid that is closed at exactly the phases marked in ``closed``."""
    return replace(grid, closed=tuple(map(tuple, _runs(closed).tolist())))


def reopened(grid: Grid, times: pd.Index) -> Grid | None:
    """Return the grid opened at the closed phases on which these times fall.

    If all the open days have the same hours, that stays so: a time opens both its day and its hour.
    The result is None if no time is at a closed phase, or if any is off the grid.
    """
    steps = replace(grid, closed=()).place(times) if grid.closed and len(times) else None
    if steps is None or grid.is_open[steps % grid.cycle].all():
        return None
    is_open = grid.is_open.copy()
    is_open[steps % grid.cycle] = True
    if not isinstance(grid, Months) and (_on_all_open_days(grid.is_open) == grid.is_open).all():
        is_open = _on_all_open_days(is_open)
    return _closed_at(grid, ~is_open)


def _on_all_open_days(is_open: Flags) -> Flags:
    """Return the steps of a week at which both the day and the time of day are ever open."""
    by_day = is_open.reshape(7, -1)
    return np.outer(by_day.any(axis=1), by_day.any(axis=0)).ravel()
