"""Regular grids of times, which map times to whole numbers and back again.

A grid numbers all its times consecutively, as *steps*. Some steps of each week or year may be
closed, and *slots* number the open ones alone, so that consecutive rows of a complete series have
consecutive slots. Without closed steps, slots and steps are the same.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...arrays import Flags, Integers
from ...caching import cached_property
from .clocks import clock_ticks, counted_dates, date_range, on_wall_clock, ticks_per_day

DAYS_PER_YEAR = 365.25
# A time belongs to the nearest step only if it is within this share of a step, and so is clearly
# nearer to that than to the next. The share was set by judgement.
STEP_TOLERANCE = 0.4
FIRST_MONDAY = 4  # The first Monday is so many days after 1970-01-01, where counts start.

Runs = tuple[tuple[int, int], ...]  # Each run is a pair [start, stop).


@dataclass(frozen=True)
class Grid:
    """The base class of regular grids of times.

    ``closed`` holds the runs of steps within each `cycle` that are never open, and have no slot. A
    subclass maps times to steps in `_step_assignments`, and steps to times in `_times`.
    """

    closed: Runs = field(default=(), kw_only=True)

    @property
    def days(self) -> float:
        """The mean length of a step in days, or 0 if the times are not dates."""
        return 0

    @property
    def cycle(self) -> int:
        """The steps after which opening times repeat, a week or a year; 0 if none can be closed."""
        return 0

    def _step_assignments(self, times: pd.Index) -> Iterator[tuple[Integers, Flags]]:
        """Yield each time's step, and whether the time is on the grid, for each way to assign them.

        The ways differ in where they draw the boundary between one step and the next.
        """
        raise NotImplementedError

    def _times(self, steps: Integers, like: pd.Index) -> pd.Index:
        """Return the usual time of each step, in the zone and unit of ``like``."""
        raise NotImplementedError

    @cached_property
    def is_open(self) -> Flags:
        """A flag for each step of the cycle, which says whether that step is open."""
        flags = np.ones(self.cycle, bool)
        for start, stop in self.closed:
            flags[start:stop] = False
        return flags

    def locate(self, times: pd.Index) -> tuple[Integers, Flags]:
        """Return the slots of increasing times, and flags for those that are on the grid.

        A time is off the grid if it lies between steps, at a closed step, or in the slot of the
        time before it. Of the `_step_assignments`, the one with the fewest such times is taken, and
        then the one with the fewest empty slots.
        """
        options: list[tuple[tuple[int, int], int, Integers, Flags]] = []
        for slots, on_grid in self._step_assignments(times):
            if self.closed:
                cycles, phases = np.divmod(slots, self.cycle)
                on_grid = on_grid & self.is_open[phases]
                rank = np.cumsum(self.is_open)
                slots = cycles * rank[-1] + rank[phases] - 1
            on_grid[1:] &= (slots[1:] > slots[:-1]) | ~on_grid[:-1]
            faults = int(np.count_nonzero(~on_grid)), int(slots[-1] - slots[0]) + 1 - len(slots)
            if faults == (0, 0):
                return slots, on_grid
            options.append((faults, len(options), slots, on_grid))
        return min(options)[2:]

    def place(self, times: pd.Index) -> Integers | None:
        """Return the slots of increasing times, or None unless each has a slot to itself."""
        slots, on_grid = self.locate(times)
        return slots if on_grid.all() else None

    def times(self, slots: Integers, like: pd.Index) -> pd.Index:
        """Return the usual time of each slot, in the zone and unit of ``like``."""
        if self.closed:
            phases = np.flatnonzero(self.is_open)
            cycles, ranks = np.divmod(slots, len(phases))
            slots = cycles * self.cycle + phases[ranks]
        return self._times(slots, like)

    def usual_periods(self) -> tuple[float, ...]:
        """Return the seasonal periods that data at this step tend to have, closed steps included.

        They are the day and the week for steps under a day, the week for daily steps, and otherwise
        the year. Periods of under two steps are left out.
        """
        if not self.days:
            return ()
        cycles = (1, 7) if self.days < 1 else (7,) if self.days == 1 else (DAYS_PER_YEAR,)
        periods = (round(cycle / self.days, 6) for cycle in cycles)
        return tuple(period for period in periods if period >= 2)

    def slots_in(self, period: float) -> float:
        """Return the number of slots in a seasonal period.

        A period that counts closed steps is converted, so that 7 days become 5 if weekends are
        closed. One that seems to count only open steps already is returned unchanged.
        """
        if not self.closed:
            return period
        cycle, count = self.cycle, int(self.is_open.sum())
        if abs(period * self.days - 1) < 1e-9 and cycle > 7:
            hours = int(self.is_open.reshape(7, -1).any(axis=0).sum())
            # Unless all open days have the same hours, only the week repeats.
            return count if count % hours else hours
        is_year = abs(period * self.days - DAYS_PER_YEAR) < 1.5
        if is_year or period == cycle or (period % cycle == 0 and period % count):
            return period * count / cycle
        return period


@dataclass(frozen=True)
class Counts(Grid):
    """A grid of the whole numbers ``origin + stride * step``."""

    origin: int
    stride: int

    def _step_assignments(self, times: pd.Index) -> Iterator[tuple[Integers, Flags]]:
        """Yield each number's step, and whether the number is exactly on the grid."""
        steps, rest = np.divmod(np.asarray(times) - self.origin, self.stride)
        yield steps, rest == 0

    def _times(self, steps: Integers, like: pd.Index) -> pd.Index:
        """Return the whole number at each step."""
        return pd.Index(self.origin + self.stride * steps)


@dataclass(frozen=True)
class Ticks(Grid):
    """A grid of dates that are evenly spaced, at ``origin + stride * step`` ticks since 1970.

    ``origin`` is below ``stride``, and both are in ``unit``. The ticks are on the wall clock if
    ``local`` is true, and otherwise in UTC.
    """

    origin: int
    stride: int
    unit: str
    local: bool

    @cached_property
    def days(self) -> float:
        """The length of a step in days."""
        return self.stride / ticks_per_day(self.unit)

    @cached_property
    def cycle(self) -> int:
        """The steps in a week, if they are on the wall clock, divide a day and last 1 s or more.

        Otherwise it is 0.
        """
        per_day, rest = divmod(ticks_per_day(self.unit), self.stride)
        return 7 * per_day if self.local and not rest and per_day <= 86_400 else 0

    def _step_assignments(self, times: pd.Index) -> Iterator[tuple[Integers, Flags]]:
        """Yield the times' nearest steps, and then the calendar's units in which they fall."""
        ticks, stride = clock_ticks(times, self.unit, self.local), self.stride
        steps, rest = np.divmod(ticks - self.origin + stride // 2, stride)
        yield steps, np.abs(rest - stride // 2) <= STEP_TOLERANCE * stride
        # A step may instead be one of the calendar's own hours, days or weeks. A week may begin on
        # Monday, on Sunday, or half a week before the usual day.
        day = ticks_per_day(self.unit)
        weeks = (FIRST_MONDAY * day, (FIRST_MONDAY - 1) * day) if stride == 7 * day else ()
        for line in (0,) if day % stride == 0 else weeks:
            start = self.origin - (self.origin - line) % stride
            yield (ticks - start) // stride, np.ones(len(ticks), bool)
        if weeks:
            yield steps, np.ones(len(ticks), bool)

    def _times(self, steps: Integers, like: pd.Index) -> pd.Index:
        """Return the date of each step, in the zone and unit of ``like``."""
        return counted_dates(self.origin, self.stride, steps, self.unit, self.local, like)


def days_in_months(months: Integers, rule: str, number: int) -> Integers:
    """Return the day that a rule picks in each month, with both counted from 1970.

    The rule "day" picks the day ``number`` of the month, or its last if the month is too short.
    "first business day" and "last business day" ignore ``number``. For "weekday", ``number`` is 7 *
    week + weekday, both from 0, where the fifth week stands for the last.
    """
    first, following = ((months + k).astype("M8[M]").astype("M8[D]") for k in (0, 1))
    last = following - np.timedelta64(1, "D")
    if rule == "day":
        days = np.minimum(first + np.timedelta64(number - 1, "D"), last)
    elif rule == "first business day":
        days = np.busday_offset(first, 0, "forward")
    elif rule == "last business day":
        days = np.busday_offset(last, 0, "backward")
    else:
        week, weekday = divmod(number, 7)
        only = [day == weekday for day in range(7)]
        days = np.minimum(
            np.busday_offset(first, week, "forward", only),
            np.busday_offset(last, 0, "backward", only),
        )
    return days.view(np.int64)


@dataclass(frozen=True)
class Months(Grid):
    """A grid of every ``stride``-th month, from the month ``origin`` after January 1970.

    The usual date in a month is the day that ``rule`` and ``number`` pick in `days_in_months`, at
    ``time_of_day`` ticks of ``unit`` after midnight. That is on the wall clock if ``local`` is
    true, and otherwise in UTC.
    """

    origin: int
    stride: int
    rule: str
    number: int
    time_of_day: int
    unit: str
    local: bool

    @property
    def days(self) -> float:
        """The mean length of a step in days."""
        return self.stride * DAYS_PER_YEAR / 12

    @property
    def cycle(self) -> int:
        """The 12 steps of a year if the grid is monthly, and otherwise 0."""
        return 12 if self.stride == 1 else 0

    def _step_assignments(self, times: pd.Index) -> Iterator[tuple[Integers, Flags]]:
        """Yield the times' steps by the calendar's units, and then by the nearest usual day."""
        days, stride = clock_ticks(times, "D", self.local), self.stride

        def steps(shift: int, first_month: int) -> Integers:
            """Return the steps from ``first_month`` of the dates moved on by ``shift`` days."""
            months = (days + shift).view("M8[D]").astype("M8[M]").view(np.int64)
            return (months - first_month) // stride

        if 12 % stride == 0:  # These are the calendar's own months, quarters and years.
            yield steps(0, 0), np.ones(len(days), bool)
        # Spans centred on the usual day let a month's end slip into the next month.
        usual_day = int(days_in_months(np.zeros(1, np.int64), self.rule, self.number)[0])
        yield steps(15 - usual_day, self.origin - stride // 2), np.ones(len(days), bool)

    def _times(self, steps: Integers, like: pd.Index) -> pd.Index:
        """Return the usual date of each step, in the zone and unit of ``like``."""
        days = days_in_months(self.origin + self.stride * steps, self.rule, self.number)
        day = ticks_per_day(self.unit)
        return counted_dates(self.time_of_day, day, days, self.unit, self.local, like)


@dataclass(frozen=True)
class Offsets(Grid):
    """The grid of a pandas frequency that no other grid describes, such as one with holidays.

    Step 0 is at ``anchor``, and each step adds ``offset``. ``nearest`` is the plain grid on which
    the times lie, if there is one.
    """

    anchor: pd.Timestamp
    offset: pd.offsets.BaseOffset
    nearest: Grid | None

    @cached_property
    def _start(self) -> pd.Timestamp:
        """The anchor without its zone, since offsets step along the wall clock.

        It is in microseconds if that loses nothing, since those have room for any year.
        """
        start = self.anchor.tz_localize(None)
        return start.as_unit("us") if not start.nanosecond else start

    @cached_property
    def days(self) -> float:
        """The mean length of a step in days, over the first 96 steps."""
        return ((self._start + 96 * self.offset) - self._start) / pd.Timedelta(days=96)

    def _step_assignments(self, times: pd.Index) -> Iterator[tuple[Integers, Flags]]:
        """Yield each time's step, and whether the time is exactly one of the frequency's."""
        wall = times.tz_localize(None)
        earlier = pd.date_range(wall[0], self._start, freq=self.offset)
        earlier = earlier[earlier < self._start]
        grid = earlier.append(pd.date_range(self._start, wall[-1], freq=self.offset))
        found = on_wall_clock(grid, times.tz).get_indexer(times)
        yield found - len(earlier), found >= 0

    def _times(self, steps: Integers, like: pd.Index) -> pd.Index:
        """Return the date of each of the increasing steps, in the zone and unit of ``like``."""
        start = self._start + int(steps[0]) * self.offset if steps[0] else self._start
        dates = date_range(start, steps[-1] - steps[0] + 1, self.offset, like.unit)
        return on_wall_clock(dates[steps - steps[0]], like.tz)

    def usual_periods(self) -> tuple[float, ...]:
        """Return the usual periods of the `nearest` grid, or else this one's, rounded."""
        if self.nearest is not None:
            return self.nearest.usual_periods()
        return tuple(map(round, super().usual_periods()))

    def slots_in(self, period: float) -> float:
        """Return the slots in a period on the `nearest` grid, or else the period itself."""
        return period if self.nearest is None else self.nearest.slots_in(period)
