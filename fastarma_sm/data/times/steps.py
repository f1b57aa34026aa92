"""The inference of the grid that a series' times lie on.

Grids that have every time exactly on them are tried first. If none is well filled without closed
times, grids of calendar units and round steps are tried too, around which the times may scatter.
The grid with the highest fill is chosen.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Integers
from .clocks import clock_ticks, date_range, ticks_per_day, weekdays
from .closures import with_closures
from .grids import Counts, Grid, Months, Offsets, Ticks, days_in_months

# A grid is well filled if more than this share of its slots have a row. It is above a half, since
# one stray time between regular ones halves the step and fills just over half.
WELL_FILLED = 0.6
# Fewer rows say less about their step than the other series of a panel do, and are too few to show
# a rule such as the third Friday or a fiscal calendar. The number was set by judgement.
FEW_ROWS = 6
# Fewer cycles say less about their opening times than other series do. It was set by judgement.
FEW_CYCLES = 3
# These are the steps, in seconds, around which clock times may scatter.
_ROUND_STEPS = np.r_[
    np.outer([1e-3, 1e-2, 1e-1], [1, 2, 2.5, 4, 5]).ravel(),
    np.outer([1, 60], [1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30]).ravel(),
    np.multiply(3600, [1, 2, 3, 4, 6, 8, 12]),
]


class Placed(NamedTuple):
    """A grid, and the slot on it of each of some increasing times."""

    grid: Grid
    slots: Integers

    @property
    def fill(self) -> float:
        """The share of the slots, from the first time's to the last's, that have a row."""
        return len(self.slots) / float(self.slots[-1] - self.slots[0] + 1)


def placed(grid: Grid, times: pd.Index) -> Placed | None:
    """Return the grid with the slots of increasing times, or None unless each has its own slot."""
    slots = grid.place(times)
    return None if slots is None else Placed(grid, slots)


def _common_stride(numbers: Integers) -> int:
    """Return the greatest common divisor of the numbers' differences, or 1 if all are zero."""
    return int(np.gcd.reduce(np.diff(numbers))) or 1


def _commonest(numbers: Integers) -> tuple[int, float]:
    """Return the commonest of the numbers, and the share of them that equal it."""
    values, counts = np.unique(numbers, return_counts=True)
    return int(values[counts.argmax()]), counts.max() / len(numbers)


def _usual_phase(ticks: Integers, stride: int) -> int:
    """Return the usual offset of the ``ticks`` from the start of a step of length ``stride``.

    That is the commonest offset if at least half have it. Otherwise it is their circular mean,
    rounded, or 0 if they scatter around the step's start.
    """
    phases = ticks % stride
    value, share = _commonest(phases)
    if share >= 0.5:
        return value
    turn = np.angle(np.exp(2j * np.pi * phases / stride).sum()) / (2 * np.pi)
    if abs(turn) < 0.1:
        return 0
    grain = max(stride // 24 if stride % 24 == 0 else stride // 10, 1)
    return round(turn * stride / grain) * grain % stride


def _ticks_grid(dates: pd.DatetimeIndex, stride: int, local: bool) -> Ticks:
    """Return a grid with a step of ``stride`` ticks, at the dates' usual day and time of day.

    It follows the wall clock if ``local`` is true, and otherwise UTC.
    """
    ticks, day = clock_ticks(dates, dates.unit, local), ticks_per_day(dates.unit)
    if stride % day:
        return Ticks(_usual_phase(ticks, stride), stride, dates.unit, local)
    usual_day = _commonest(ticks // day % (stride // day))[0]
    return Ticks(usual_day * day + _usual_phase(ticks, day), stride, dates.unit, local)


def _months_grid(dates: pd.DatetimeIndex, stride: int, local: bool) -> Months:
    """Return a grid of every ``stride``-th month, with the rule for the day that most dates obey.

    It follows the wall clock if ``local`` is true, and otherwise UTC.
    """
    ticks, day = clock_ticks(dates, dates.unit, local), ticks_per_day(dates.unit)
    days = ticks // day
    months = days.view("M8[D]").astype("M8[M]").view(np.int64)
    in_month = days - days_in_months(months, "day", 1)
    weekday = _commonest(weekdays(days))[0]
    rules = [
        ("day", 31),
        ("day", _commonest(in_month)[0] + 1),
        ("day", int(in_month.max()) + 1),
        ("last business day", 0),
        ("first business day", 0),
    ]
    if len(dates) >= FEW_ROWS:
        rules += [("weekday", 7 * week + weekday) for week in (4, _commonest(in_month // 7)[0])]
    shares: list[float] = []
    for rule in rules:
        shares.append(np.count_nonzero(days_in_months(months, *rule) == days) / len(days))
        if shares[-1] == 1:
            break
    rule = rules[np.argmax(shares)] if max(shares) > 0.3 else rules[1]
    origin = _commonest(months % stride)[0]
    return Months(origin, stride, *rule, _usual_phase(ticks, day), dates.unit, local)


def anchored(grid: Grid, times: pd.Index) -> Grid:
    """Return a grid with the step and closed times of ``grid``, at the usual day of ``times``."""
    if isinstance(grid, Counts):
        return Counts(int(times[0]) % grid.stride, grid.stride)
    if isinstance(grid, Months):
        return replace(_months_grid(times, grid.stride, grid.local), closed=grid.closed)
    if isinstance(grid, Ticks) and grid.unit == times.unit:
        return replace(_ticks_grid(times, grid.stride, grid.local), closed=grid.closed)
    return grid


def _exact_grids(dates: pd.DatetimeIndex, shortest: float) -> Iterator[Grid]:
    """Yield candidates for a grid that has every date exactly on it, in order of preference.

    ``shortest`` is the shortest distance between the dates, in days.
    """
    day = ticks_per_day(dates.unit)
    # A zone's clock changes. Days follow it, and hours usually do not.
    clocks = (True,) if dates.tz is None else (True, False) if shortest > 0.9 else (False, True)
    for local in clocks if shortest > 24 else ():
        months = clock_ticks(dates, "M", local)
        grid = _months_grid(dates, _common_stride(months), local)
        slots = grid.place(dates)
        if slots is not None and (grid.times(slots, dates) == dates).all():
            yield grid
    for local in clocks:
        ticks = clock_ticks(dates, dates.unit, local)
        stride = _common_stride(ticks)
        yield Ticks(int(ticks[0]) % stride, stride, dates.unit, local)
    if 12 < shortest < 18 and _common_stride(clock_ticks(dates, dates.unit, True)) == day:
        for offset in (pd.offsets.SemiMonthBegin(), pd.offsets.SemiMonthEnd()):
            yield Offsets(dates[0], offset, None)
    if shortest > 90 and len(dates) >= FEW_ROWS and dates.day_of_week.nunique() == 1:
        for offset in _fiscal_calendars(dates[0].weekday(), shortest > 360):
            if all(map(offset.is_on_offset, dates)):
                yield Offsets(dates[0], offset, None)


def _fiscal_calendars(weekday: int, is_yearly: bool) -> Iterator[pd.offsets.BaseOffset]:
    """Yield the fiscal years of 52 or 53 weeks that end on ``weekday``, or else their quarters."""
    for month, variation in itertools.product(range(1, 13), ("nearest", "last")):
        year = {"weekday": weekday, "startingMonth": month, "variation": variation}
        if is_yearly:
            yield pd.offsets.FY5253(**year)
        for quarter in () if is_yearly else (4, 1):
            yield pd.offsets.FY5253Quarter(qtr_with_extra_week=quarter, **year)


def _loose_grids(dates: pd.DatetimeIndex, typical: float) -> Iterator[Grid]:
    """Yield grids of calendar units or round steps, on which the dates need not lie exactly.

    Their steps are near ``typical``, which is the median distance between the dates, in days.
    """
    day = ticks_per_day(dates.unit)
    for months in (12, 6, 3, 1):
        if typical > 20 * months:
            stride = months * max(round(typical / 365), 1) if months == 12 else months
            yield _months_grid(dates, stride, True)
    if 45 < typical < 75:
        yield _months_grid(dates, 2, True)
    for days in (28, 14, 7, 1):
        if 0.6 * days < typical < 4 * days:
            yield _ticks_grid(dates, days * day, True)
    seconds = _ROUND_STEPS[np.abs(np.log(_ROUND_STEPS / (86_400 * typical))) < 0.25]
    for stride in np.round(seconds * (day / 86_400)).astype(np.int64).tolist():
        for local in ((True,) if dates.tz is None else (False, True)) if stride else ():
            yield _ticks_grid(dates, stride, local)


def _placed_with_closures(grid: Grid, dates: pd.DatetimeIndex) -> Placed | None:
    """Return the dates placed on ``grid``, with any times closed that they show to be so.

    The result is None if the dates do not fit the grid.
    """
    found = placed(grid, dates)
    if found is not None and found.fill < 1:
        reduced = with_closures(grid, found.slots)
        return (reduced.closed and placed(reduced, dates)) or found
    return found


def find_grid(times: pd.Index) -> Placed | None:
    """Return the grid that two or more increasing times fill best, with their slots, or None."""
    if not isinstance(times, pd.DatetimeIndex):
        stride = _common_stride(np.asarray(times))
        return placed(Counts(int(times[0]) % stride, stride), times)
    distances = np.diff(times.asi8) / ticks_per_day(times.unit)
    options = []
    for grid in _exact_grids(times, distances.min()):
        if found := _placed_with_closures(grid, times):
            if found.fill == 1:
                return found
            options.append(found)
    if not any(found.fill > WELL_FILLED and not found.grid.closed for found in options):
        typical = float(np.quantile(distances, 0.5, method="lower"))
        loose = filter(
            None, (_placed_with_closures(grid, times) for grid in _loose_grids(times, typical))
        )
        # With both gaps and scattered times, almost any fine enough grid would fit.
        options += [
            found
            for found in loose
            if found.fill > 0.85 or np.mean(found.grid.times(found.slots, times) == times) > 0.5
        ]
    return max(options, key=lambda found: found.fill, default=None)


def frequency_grid(offset: pd.offsets.BaseOffset, first: pd.Timestamp) -> Grid:
    """Return the grid of a pandas frequency, from its first time that is not before ``first``.

    A plain grid is returned if one has exactly the same times, and otherwise an `Offsets`.
    ValueError is raised if the frequency does not step forwards.
    """
    wall = first.tz_localize(None)
    days = ((wall + 4 * offset) - wall) / pd.Timedelta(days=4)
    if days <= 0:
        raise ValueError(f"`freq` must be a step forwards in time; got {offset!r}.")
    # The sample is long enough to show the opening times, and every length of month.
    count = 8 if isinstance(offset, pd.offsets.Tick) else 800 if days < 0.9 else 30
    sample = date_range(first, count if days < 300 else 8, offset)
    found = find_grid(sample)
    if found is None or found.fill < WELL_FILLED or isinstance(found.grid, Offsets):
        return Offsets(sample[0], offset, None)
    exact = (found.grid.times(found.slots, sample) == sample).all()
    if exact and found.fill == 1 and not getattr(offset, "holidays", ()):
        return found.grid
    return Offsets(sample[0], offset, found.grid)


def own_or_usual_grid(own: Placed | None, usual: Grid, times: pd.Index) -> Placed | None:
    """Return the times placed on the ``usual`` grid, if their ``own`` rests on too little.

    That is so if they are few, fill their own grid badly, or span too few cycles to show the usual
    grid's closed times. Otherwise, or if they do not fit the usual grid, ``own`` is returned.
    """
    if own is not None and len(times) >= FEW_ROWS and own.fill > WELL_FILLED:
        if not usual.closed or own.grid.days != usual.days:
            return own
        if (times[-1] - times[0]) / pd.Timedelta(days=usual.days) >= FEW_CYCLES * usual.cycle:
            return own
    found = placed(usual, times)
    if found is None or not usual.times(found.slots, times).equals(times):
        found = placed(anchored(usual, times), times) or found
    return found or own
