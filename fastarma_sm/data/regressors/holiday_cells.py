"""The kinds of day that can have an effect of their own, and the rows on which they fall.

A *cell* is such a kind of day, as a Friday that follows a given holiday is. A *shape* says how an
effect depends on the time of the week and on the series' usual value: it may be an amount, a share
of that value, or the difference between a day of rest and the day at hand. The effect of a cell is
a weighted sum of the shapes. Days and seconds are counted from 1 January 1970.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Flags, Floats, Integers
from ...caching import cached_property
from ..times.clocks import clock_ticks, slots_of_week, weekdays
from .baseline import Baseline
from .countries import SUBSTITUTE
from .holidays import DAY, Holidays

# The turn of the year starts 12 days before 1 January and lasts 18 days: 20 December to 6 January.
TURN_START, TURN_DAYS = 12, 18
# Public holidays and the user's events that have no terms of their own form the groups 0 and 1.
# Each of the others is a group by itself, numbered from `NAMED`.
PUBLIC, EVENTS, NAMED = 0, 1, 2
# A window counts from the first midnight of each run of a holiday's dates, from its beginning on
# each date, or from each time of day that the user has given.
FROM_RUN, FROM_DAY, FROM_INSTANT = range(3)


class Window(NamedTuple):
    """The seconds from ``start`` up to ``stop`` after each ``anchor`` of one holiday.

    ``name`` is that holiday's position in its calendar.
    """

    name: int
    anchor: int
    start: int
    stop: int

    def anchors(self, holidays: Holidays) -> Integers:
        """Return the seconds that the window counts from."""
        if self.anchor == FROM_RUN:
            return DAY * holidays.first_days[self.name]
        if self.anchor == FROM_DAY:
            return holidays.first_seconds(self.name)
        return holidays.instants_of(self.name)


class Occurrences(NamedTuple):
    """The rows of a series at which holiday cells occur, as the entries of a sparse matrix.

    Attributes
    ----------
    length
        The number of rows in the series.
    times, cells
        The position in the series, and the cell, of each entry.
    values
        The value of each shape at each entry, as a (shapes, entries) array.
    """

    length: int
    times: Integers
    cells: Integers
    values: Floats

    def _summed(self, rows: Integers, times: Integers, values: Floats, count: int) -> Floats:
        """Return a dense (count, length) array with the ``values`` summed at (rows, times)."""
        sums = np.bincount(rows * self.length + times, values, count * self.length)
        return sums.astype(np.float64, copy=False).reshape(count, self.length)

    def effects(self, weights: Floats, owners: Integers, count: int) -> Floats:
        """Return a (count, length) array whose row j is the total effect of the cells of owner j.

        ``weights`` is a (shapes, cells) array, and ``owners`` holds the row of each cell. A cell
        whose owner is -1 has no effect.
        """
        values = (weights.take(self.cells, axis=1) * self.values).sum(axis=0)
        rows = owners[self.cells]
        is_owned = rows >= 0
        return self._summed(rows[is_owned], self.times[is_owned], values[is_owned], count)

    def regressors(self, shapes: Integers, loadings: Floats) -> tuple[Integers, Floats]:
        """Return the indices of the terms that are not zero throughout, and a row for each of them.

        Term j has the shape ``shapes[j]``, times ``loadings[j]`` at each cell.
        """
        is_entry = (loadings != 0).take(self.cells, axis=1) & (self.values != 0)[shapes]
        used = np.flatnonzero(is_entry.any(axis=1))
        rows, entries = np.divmod(np.flatnonzero(is_entry[used]), max(len(self.cells), 1))
        terms = used[rows]
        values = self.values[shapes[terms], entries] * loadings[terms, self.cells[entries]]
        return used, self._summed(rows, self.times[entries], values, len(used))


class Placement(NamedTuple):
    """The cells that fall on some rows, before any shape has been given its values.

    Each entry has its row in ``times``, its cell, its weight, its second and its slot of the week.
    """

    length: int
    times: Integers
    cells: Integers
    weights: Floats
    seconds: Integers
    slots: Integers

    def of_shapes(self, shapes: Floats) -> Occurrences:
        """Return the occurrences of ``shapes`` that have a value for each slot of the week."""
        return Occurrences(*self[:3], shapes.take(self.slots, axis=1) * self.weights)


def _ranges(starts: Integers, stops: Integers) -> Integers:
    """Return the whole numbers from each of the ``starts`` up to its stop, one after another."""
    counts = stops - starts
    return np.arange(counts.sum()) + (starts + counts - counts.cumsum()).repeat(counts)


@dataclass(frozen=True, eq=False)
class HolidayCells:
    """The numbering of the cells, and the shapes that their effects are made of.

    Each *kind* of day has a cell for each weekday. A group of holidays has a kind for each distance
    from the holiday. After all the groups come the dates at the turn of the year, each group's
    substitute days, and the ``windows``.

    Attributes
    ----------
    holidays
        The dates and names of the holidays.
    groups
        The group of each of the holidays' names.
    group_count
        The number of groups.
    reach
        The number of days on either side of a holiday that have cells.
    shapes
        The patterns that a cell's effect is made of. Each row is one pattern, with a value for
        each slot of a week that starts on Monday.
    span
        The days that a row of the series sums, as offsets [start, stop) from its date.
    windows
        The stretches of days or hours around a holiday that have an effect.
    closed
        Whether the business is closed on each kind of day, which then has no other effect. It is
        None if that holds for no kind.
    baseline
        The series' usual values, or None if the shapes do not depend on them.
    slopes
        The change in each shape, at each slot, for a unit of the usual value and for one of the
        level. The ``shapes`` hold at the baseline's reference.
    """

    holidays: Holidays
    groups: Integers
    group_count: int
    reach: int
    shapes: Floats
    span: tuple[int, int]
    windows: tuple[Window, ...] = ()
    closed: Flags | None = None
    baseline: Baseline | None = None
    slopes: Floats | None = None

    @property
    def first_turn(self) -> int:
        """The kind of the first date at the turn of the year."""
        return self.group_count * (2 * self.reach + 1)

    @property
    def first_substitute(self) -> int:
        """The kind of the first group's substitute days."""
        return self.first_turn + TURN_DAYS

    @property
    def first_window(self) -> int:
        """The kind of the first window."""
        return self.first_substitute + self.group_count

    @property
    def count(self) -> int:
        """The number of cells."""
        return 7 * (self.first_window + len(self.windows))

    def kind(self, group: int | Integers, offset: int | Integers = 0) -> Integers:
        """Return the kind of the day that is ``offset`` days after a group's holidays."""
        return np.add(group * (2 * self.reach + 1), self.reach + offset)

    @cached_property
    def cell_groups(self) -> Integers:
        """The group of each cell. That of the turn of the year is one after the last."""
        groups, of_windows = np.arange(self.group_count), [each.name for each in self.windows]
        parts = groups.repeat(2 * self.reach + 1), [self.group_count] * TURN_DAYS, groups
        return np.concatenate([*parts, self.groups[of_windows]]).repeat(7)

    @cached_property
    def is_special(self) -> Flags:
        """Whether each cell is a holiday itself or a window, and not just a day near one."""
        is_special = np.arange(self.count // 7) >= self.first_substitute
        is_special[self.kind(np.arange(self.group_count))] = True
        return is_special.repeat(7)

    def _by_day(self, first: int, last: int) -> tuple[Integers, Integers, Floats]:
        """Return the day, the kind and the weight of each occurrence from ``first`` to ``last``.

        A day that is itself a holiday does not also count as near another, or as a date at the turn
        of the year. Holidays that fall on the same date share a weight of 1 equally.
        """
        width, near = 2 * self.reach + 1, np.arange(-self.reach, self.reach + 1)
        own = self.holidays.between(first - self.reach, last + self.reach)
        dates, groups = self.holidays.days[own], self.groups[self.holidays.which[own]]
        years = np.array([first, last + TURN_START]).view("M8[D]").astype("M8[Y]").view(np.int64)
        turns = np.arange(years[0], years[1] + 1).view("M8[Y]").astype("M8[D]").view(np.int64)
        turn = np.arange(len(turns) * TURN_DAYS) % TURN_DAYS
        days = np.append(dates[:, None] + near, turns.repeat(TURN_DAYS) - TURN_START + turn)
        kinds = self.kind(groups[:, None], near)
        is_substitute = self.holidays.entry_kinds[own] == SUBSTITUTE
        kinds[is_substitute, self.reach] = self.first_substitute + groups[is_substitute]
        shares = 1 / (np.searchsorted(dates, dates, "right") - np.searchsorted(dates, dates))
        weights = np.append(shares.repeat(width), np.ones(len(turn)))
        kept = np.searchsorted(dates, days) == np.searchsorted(dates, days, "right")
        kept[self.reach : len(dates) * width : width] = True
        kept &= (first <= days) & (days <= last)
        return days[kept], np.append(kinds, self.first_turn + turn)[kept], weights[kept]

    def _in_windows(self, seconds: Integers) -> Iterator[Integers]:
        """Yield for each window the positions of those of the sorted ``seconds`` that are in it."""
        for window in self.windows:
            anchors = window.anchors(self.holidays)
            edges = (seconds.searchsorted(anchors + edge) for edge in (window.start, window.stop))
            starts, stops = edges
            starts[1:] = np.maximum(starts[1:], stops[:-1])  # No row is in a window twice.
            yield _ranges(starts, stops)

    def placement(self, times: pd.DatetimeIndex) -> Placement:
        """Return where the cells fall among the days that the rows at these ``times`` sum."""
        # A fit, or a forecast, asks for the same rows several times in turn.
        ticks, latest = clock_ticks(times, "s", True), vars(self).get("_latest")
        if latest is None or times.tz != latest[0] or not np.array_equal(latest[1], ticks):
            holidays = self.holidays.on_clock(times.tz)
            cells = self if holidays is self.holidays else replace(self, holidays=holidays)
            latest = vars(self)["_latest"] = times.tz, ticks.copy(), cells._placement(ticks)
        return latest[2]

    def _placement(self, ticks: Integers) -> Placement:
        """Return the `placement` for rows at these seconds on the wall clock."""
        seconds = (ticks[:, None] + DAY * np.arange(*self.span)).ravel()
        order = np.argsort(seconds, kind="stable")  # A wall clock may go back.
        seconds = seconds[order]
        every = seconds // DAY
        days, kinds, weights = self._by_day(int(every[0]), int(every[-1]))
        # Each occurrence on a day becomes one entry for each of that day's times.
        starts, stops = np.searchsorted(every, days), np.searchsorted(every, days, "right")
        inside = list(self._in_windows(seconds))
        at = np.concatenate([_ranges(starts, stops), *inside])
        counts = np.append(stops - starts, np.array([len(each) for each in inside], int))
        kinds = np.append(kinds, self.first_window + np.arange(len(inside))).repeat(counts)
        weights = np.append(weights, np.ones(len(inside))).repeat(counts)
        if self.closed is not None:
            closures = np.bincount(at, self.closed[kinds], len(seconds))[at]
            weights = np.where(closures > 0, self.closed[kinds] / np.maximum(closures, 1), weights)
        rows, cells = order[at] // (self.span[1] - self.span[0]), 7 * kinds + weekdays(every[at])
        slots = slots_of_week(seconds[at], self.shapes.shape[1] // 7)
        return Placement(len(ticks), rows, cells, weights, seconds[at], slots)

    def special_rows(self, times: pd.DatetimeIndex) -> Flags:
        """Return whether each of the rows at these ``times`` is on a holiday or in a window."""
        placement = self.placement(times)
        return np.bincount(placement.times, self.is_special[placement.cells], len(times)) > 0

    def occurrences(self, times: pd.DatetimeIndex) -> Occurrences:
        """Return the shapes' values at the cells that fall on the rows at these ``times``."""
        placement = self.placement(times)
        found = placement.of_shapes(self.shapes)
        if self.baseline is None or self.slopes is None:
            return found
        (usual, level), seconds = self.baseline.reference, placement.seconds
        by_usual, by_level = (placement.of_shapes(each).values for each in self.slopes)
        values = found.values + by_usual * (self.baseline.usual(seconds) - usual[placement.slots])
        return found._replace(values=values + by_level * (self.baseline.level(seconds) - level))
