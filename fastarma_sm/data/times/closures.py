"""Which hours, weekdays or months are never open, as opposed to absent by chance."""

from dataclasses import replace

import numpy as np

from ...arrays import Flags, Integers
from .grids import FIRST_MONDAY, Grid, Months

# How likely chance may be to leave the same steps empty in every cycle. Weekends are expected
# to be closed, so they need less evidence.
FALSE_ALARM, WEEKEND_FALSE_ALARM = 0.01, 0.1


def _runs(flags: Flags) -> Integers:
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _misses(steps: Integers, cycle: int) -> Integers:
    """How often each phase was skipped. A gap as long as the cycle is an outage, and no sign."""
    lengths = np.diff(steps) - 1
    short = (lengths > 0) & (lengths < cycle)
    starts = (steps[:-1][short] + 1) % cycle
    edges = np.bincount(starts, minlength=2 * cycle) - np.bincount(
        starts + lengths[short], minlength=2 * cycle
    )
    return np.cumsum(edges).reshape(2, cycle).sum(axis=0)


def _never_open(steps: Integers, cycle: int, expected: Flags, known: Flags) -> Flags:
    """Runs of phases that were skipped again and again, where other phases seldom were."""
    misses = _misses(steps, cycle)
    unseen = np.bincount(steps % cycle, minlength=cycle) == 0
    suspect = unseen & (misses >= 2) & ~known
    by_chance = misses[~suspect & ~known].sum()
    log_rate = np.log((by_chance + 0.5) / (by_chance + len(steps) + 1))
    closed = known.copy()
    shift = int(np.argmin(suspect))  # so that no run wraps around the end
    for start, stop in _runs(np.roll(suspect, -shift)):
        run = (np.arange(start, stop) + shift) % cycle
        bar = WEEKEND_FALSE_ALARM if expected[run].all() else FALSE_ALARM
        closed[run] = misses[run].sum() * log_rate < np.log(bar / np.count_nonzero(~known))
    return closed


def with_closures(grid: Grid, steps: Integers) -> Grid:
    """``grid`` without the steps that the increasing ``steps`` show to be never open."""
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
        weekend = np.repeat((np.arange(7) - FIRST_MONDAY) % 7 >= 5, day)
        if day > 1:
            closed = np.tile(_never_open(steps, day, weekend[:day], closed[:day]), 7)
        # One whole weekend skipped, and none worked, is enough.
        skipped = _misses(steps, cycle)[weekend].all()
        if skipped and len(steps) > 5 and not weekend[steps % cycle].any():
            closed |= weekend
    closed = _never_open(steps, cycle, weekend, closed)
    return replace(grid, closed=tuple(map(tuple, _runs(closed).tolist())))
