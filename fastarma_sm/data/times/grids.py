"""Regular grids of times. A grid numbers its times, and those numbers are called slots."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...arrays import Flags, Integers
from ...caching import cached_property
from .clocks import clock_ticks, counted_dates, date_range, on_wall_clock, ticks_per_day

DAYS_PER_YEAR = 365.25
# A time belongs to the nearest slot only if it is clearly nearer to that than to the next.
REACH = 0.4
FIRST_MONDAY = 4  # days after 1970-01-01, from which dates are counted

Runs = tuple[tuple[int, int], ...]  # each a [start, stop)


@dataclass(frozen=True)
class Grid:
    """Steps are counted from 1970. Those ``closed`` within each cycle are not times."""

    closed: Runs = field(default=(), kw_only=True)

    @property
    def days(self) -> float:
        """The length of a step; 0 if it has none in the calendar."""
        return 0

    @property
    def cycle(self) -> int:
        """The steps after which opening times repeat, a week or a year; 0 if none can."""
        return 0

    def _readings(self, times: pd.Index) -> Iterator[tuple[Integers, Flags]]:
        """For each way to draw the line between steps: each time's step, and whether it has one."""
        raise NotImplementedError

    def _times(self, steps: Integers, like: pd.Index) -> pd.Index:
        raise NotImplementedError

    @cached_property
    def is_open(self) -> Flags:
        flags = np.ones(self.cycle, bool)
        for start, stop in self.closed:
            flags[start:stop] = False
        return flags

    def locate(self, times: pd.Index) -> tuple[Integers, Flags]:
        """The slots of increasing times, and which of them have one to themselves."""
        options: list[tuple[tuple[int, int], int, Integers, Flags]] = []
        for slots, on_grid in self._readings(times):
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
        """The slots of increasing times, if each has one to itself."""
        slots, on_grid = self.locate(times)
        return slots if on_grid.all() else None

    def times(self, slots: Integers, like: pd.Index) -> pd.Index:
        """The usual time of each slot, in the zone and unit of ``like``."""
        if self.closed:
            phases = np.flatnonzero(self.is_open)
            cycles, ranks = np.divmod(slots, len(phases))
            slots = cycles * self.cycle + phases[ranks]
        return self._times(slots, like)

    def usual_periods(self) -> tuple[float, ...]:
        """The seasons that data at this step tend to have, counting closed steps too."""
        if not self.days:
            return ()
        cycles = (1, 7) if self.days < 1 else (7,) if self.days == 1 else (DAYS_PER_YEAR,)
        periods = (round(cycle / self.days, 6) for cycle in cycles)
        return tuple(period for period in periods if period >= 2)

    def slots_in(self, period: float) -> float:
        """The slots in a seasonal period, whether or not that counts the closed steps."""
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
    """Whole numbers."""

    origin: int
    stride: int

    def _readings(self, times: pd.Index) -> Iterator[tuple[Integers, Flags]]:
        steps, rest = np.divmod(np.asarray(times) - self.origin, self.stride)
        yield steps, rest == 0

    def _times(self, steps: Integers, like: pd.Index) -> pd.Index:
        return pd.Index(self.origin + self.stride * steps)


@dataclass(frozen=True)
class Ticks(Grid):
    """Evenly spaced on a clock. ``origin`` is below ``stride``, and both are in ``unit``."""

    origin: int
    stride: int
    unit: str
    local: bool

    @cached_property
    def days(self) -> float:
        return self.stride / ticks_per_day(self.unit)

    @cached_property
    def cycle(self) -> int:
        per_day, rest = divmod(ticks_per_day(self.unit), self.stride)
        return 7 * per_day if self.local and not rest and per_day <= 86_400 else 0

    def _readings(self, times: pd.Index) -> Iterator[tuple[Integers, Flags]]:
        ticks, stride = clock_ticks(times, self.unit, self.local), self.stride
        steps, rest = np.divmod(ticks - self.origin + stride // 2, stride)
        yield steps, np.abs(rest - stride // 2) <= REACH * stride
        # Or the calendar's own hours, days and weeks; those begin on Monday, Sunday or any day.
        day = ticks_per_day(self.unit)
        weeks = (FIRST_MONDAY * day, (FIRST_MONDAY - 1) * day) if stride == 7 * day else ()
        for line in (0,) if day % stride == 0 else weeks:
            start = self.origin - (self.origin - line) % stride
            yield (ticks - start) // stride, np.ones(len(ticks), bool)
        if weeks:
            yield steps, np.ones(len(ticks), bool)

    def _times(self, steps: Integers, like: pd.Index) -> pd.Index:
        return counted_dates(self.origin, self.stride, steps, self.unit, self.local, like)


def days_in_months(months: Integers, rule: str, number: int) -> Integers:
    """The day that a rule picks in each month, both counted from 1970."""
    first, following = ((months + k).astype("M8[M]").astype("M8[D]") for k in (0, 1))
    last = following - np.timedelta64(1, "D")
    if rule == "day":  # or the month's last, if it is too short
        days = np.minimum(first + np.timedelta64(number - 1, "D"), last)
    elif rule == "first business day":
        days = np.busday_offset(first, 0, "forward")
    elif rule == "last business day":
        days = np.busday_offset(last, 0, "backward")
    else:  # 7 * week + weekday, where the fifth week stands for the last
        week, weekday = divmod(number, 7)
        only = [day == weekday for day in range(7)]
        days = np.minimum(
            np.busday_offset(first, week, "forward", only),
            np.busday_offset(last, 0, "backward", only),
        )
    return days.view(np.int64)


@dataclass(frozen=True)
class Months(Grid):
    """Every ``stride`` months, usually on the day that ``rule`` and ``number`` pick."""

    origin: int
    stride: int
    rule: str
    number: int
    time_of_day: int
    unit: str
    local: bool

    @property
    def days(self) -> float:
        return self.stride * DAYS_PER_YEAR / 12

    @property
    def cycle(self) -> int:
        return 12 if self.stride == 1 else 0

    def _readings(self, times: pd.Index) -> Iterator[tuple[Integers, Flags]]:
        days, stride = clock_ticks(times, "D", self.local), self.stride

        def steps(shift: int, first_month: int) -> Integers:
            months = (days + shift).view("M8[D]").astype("M8[M]").view(np.int64)
            return (months - first_month) // stride

        if 12 % stride == 0:  # the calendar's own months, quarters and years
            yield steps(0, 0), np.ones(len(days), bool)
        # Or spans centred on the usual day, so that a month's end may slip into the next month.
        usual_day = int(days_in_months(np.zeros(1, np.int64), self.rule, self.number)[0])
        yield steps(15 - usual_day, self.origin - stride // 2), np.ones(len(days), bool)

    def _times(self, steps: Integers, like: pd.Index) -> pd.Index:
        days = days_in_months(self.origin + self.stride * steps, self.rule, self.number)
        day = ticks_per_day(self.unit)
        return counted_dates(self.time_of_day, day, days, self.unit, self.local, like)


@dataclass(frozen=True)
class Offsets(Grid):
    """A pandas frequency that no other grid describes, such as one with holidays.

    ``nearest`` is the plain grid on which its times lie, if there is one.
    """

    anchor: pd.Timestamp
    offset: pd.offsets.BaseOffset
    nearest: Grid | None

    @cached_property
    def _start(self) -> pd.Timestamp:
        """Offsets step along the wall clock, and in microseconds have room for any year."""
        start = self.anchor.tz_localize(None)
        return start.as_unit("us") if not start.nanosecond else start

    @cached_property
    def days(self) -> float:
        return ((self._start + 96 * self.offset) - self._start) / pd.Timedelta(days=96)

    def _readings(self, times: pd.Index) -> Iterator[tuple[Integers, Flags]]:
        wall = times.tz_localize(None)
        earlier = pd.date_range(wall[0], self._start, freq=self.offset)
        earlier = earlier[earlier < self._start]
        grid = earlier.append(pd.date_range(self._start, wall[-1], freq=self.offset))
        found = on_wall_clock(grid, times.tz).get_indexer(times)
        yield found - len(earlier), found >= 0

    def _times(self, steps: Integers, like: pd.Index) -> pd.Index:
        start = self._start + int(steps[0]) * self.offset if steps[0] else self._start
        dates = date_range(start, steps[-1] - steps[0] + 1, self.offset, like.unit)
        return on_wall_clock(dates[steps - steps[0]], like.tz)

    def usual_periods(self) -> tuple[float, ...]:
        if self.nearest is not None:
            return self.nearest.usual_periods()
        return tuple(map(round, super().usual_periods()))

    def slots_in(self, period: float) -> float:
        return period if self.nearest is None else self.nearest.slots_in(period)
