"""Calendar terms: regressors that follow from the dates alone, and so need no future values.

They are holidays, the trading-day, leap-year and Easter regressors of monthly and quarterly data,
and a correction for clock changes. This module computes their columns, and `selection.calendar`
chooses them. Days and months are counted from January 1970.

Holiday effects are built from cells and shapes. A *cell* is a kind of day that can have an effect
of its own, such as a Friday that follows a given holiday. A *shape* is a pattern over the times of
the week, such as the difference between a day of rest and a working day. The effect of a cell is a
weighted sum of the shapes.
"""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from dateutil.easter import easter

from ...arrays import Flags, Floats, Integers
from ..times.clocks import clock_ticks, slots_of_week, weekdays
from .holidays import Holidays

# The turn of the year starts 12 days before 1 January and lasts 18 days: 20 December to 6 January.
TURN_START, TURN_DAYS = 12, 18
# Public holidays and the user's events that have no terms of their own form the groups 0 and 1.
# Each of the others is a group by itself, numbered from `NAMED`.
PUBLIC, EVENTS, NAMED = 0, 1, 2
LEAP_YEAR, CLOCK_CHANGE = "leap_year", "clock_change"
MOST_LISTED = 20  # The summary names at most so many pooled holidays, to stay short.
EASTER_YEARS = range(1600, 2100)  # Easter's long-run mean is taken over these years, as in X-13.


@dataclass(frozen=True, eq=False)
class DatedTerms:
    """The base class of a set of regressors that are computed from the dates.

    ``names`` holds the names of the columns. ``fixed`` holds, by name, the coefficients that are
    not estimated.
    """

    names: tuple[str, ...]
    fixed: Mapping[str, float]

    @property
    def remark(self) -> str:
        """A remark on these terms for the model's summary, which may be empty."""
        return ""

    def columns(self, times: pd.DatetimeIndex) -> Floats:
        """Return the regressors at these dates, with a row for each and a column for each name."""
        raise NotImplementedError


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

    def regressors(self, shapes: Integers, members: Flags) -> tuple[Integers, Floats]:
        """Return the indices of the terms that are not zero throughout, and a row for each of them.

        Term j has the shape ``shapes[j]`` at the cells that are marked in ``members[j]``, and is
        zero elsewhere.
        """
        is_entry = members.take(self.cells, axis=1) & (self.values != 0)[shapes]
        used = np.flatnonzero(is_entry.any(axis=1))
        rows, entries = np.divmod(np.flatnonzero(is_entry[used]), max(len(self.cells), 1))
        values = self.values[shapes[used][rows], entries]
        return used, self._summed(rows, self.times[entries], values, len(used))


@dataclass(frozen=True, eq=False)
class HolidayCells:
    """The numbering of the cells, which are the kinds of day that can have an effect of their own.

    A group of holidays has a cell for each distance from the holiday and each weekday. After all
    the groups come the dates at the turn of the year, likewise by weekday.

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
    """

    holidays: Holidays
    groups: Integers
    group_count: int
    reach: int
    shapes: Floats
    span: tuple[int, int]

    @property
    def count(self) -> int:
        """The number of cells."""
        return 7 * (self.group_count * (2 * self.reach + 1) + TURN_DAYS)

    def _by_day(self, first: int, last: int) -> tuple[Integers, Integers, Floats]:
        """Return the day, the cell and the weight of each occurrence from ``first`` to ``last``.

        A day that is itself a holiday does not also count as near another, or as a date at the turn
        of the year. Holidays that fall on the same date share a weight of 1 equally.
        """
        width, near = 2 * self.reach + 1, np.arange(-self.reach, self.reach + 1)
        own = self.holidays.between(first - self.reach, last + self.reach)
        dates, groups = self.holidays.days[own], self.groups[self.holidays.which[own]]
        years = np.array([first, last + TURN_START]).view("M8[D]").astype("M8[Y]").view(np.int64)
        turns = _first_days(12 * np.arange(years[0], years[1] + 1)) - TURN_START
        turn = np.arange(len(turns) * TURN_DAYS) % TURN_DAYS
        days = np.append(dates[:, None] + near, turns.repeat(TURN_DAYS) + turn)
        kinds = groups[:, None] * width + near + self.reach
        kinds = np.append(kinds, self.group_count * width + turn)
        shares = 1 / (np.searchsorted(dates, dates, "right") - np.searchsorted(dates, dates))
        weights = np.append(shares.repeat(width), np.ones(len(turn)))
        kept = np.searchsorted(dates, days) == np.searchsorted(dates, days, "right")
        kept[self.reach : len(dates) * width : width] = True
        kept &= (first <= days) & (days <= last)
        return days[kept], 7 * kinds[kept] + weekdays(days[kept]), weights[kept]

    def occurrences(self, times: pd.DatetimeIndex) -> Occurrences:
        """Return where the cells occur among the days that the rows at these ``times`` sum."""
        seconds = (clock_ticks(times, "s", True)[:, None] + 86_400 * np.arange(*self.span)).ravel()
        order = np.argsort(seconds, kind="stable")  # A wall clock may go back.
        every = seconds[order] // 86_400
        days, cells, weights = self._by_day(int(every[0]), int(every[-1]))
        # Each occurrence on a day becomes one entry for each of that day's times.
        starts = np.searchsorted(every, days)
        counts = np.searchsorted(every, days, "right") - starts
        places = order[np.arange(counts.sum()) + (starts + counts - counts.cumsum()).repeat(counts)]
        slots = slots_of_week(seconds[places], self.shapes.shape[1] // 7)
        values = self.shapes.take(slots, axis=1) * weights.repeat(counts)
        rows = places // (self.span[1] - self.span[0])
        return Occurrences(len(times), rows, cells.repeat(counts), values)


@dataclass(frozen=True, eq=False)
class HolidayTerms(DatedTerms):
    """Holiday regressors, each of which is a fixed, learnt pattern of effects over some cells.

    Attributes
    ----------
    cells
        The kinds of day that can have an effect.
    weights
        The weight of each shape in each cell's effect, as a (shapes, cells) array.
    owners
        The column to which each cell contributes, or -1 for none.
    pooled
        The holidays that have no column to themselves, and share the last one.
    """

    cells: HolidayCells
    weights: Floats
    owners: Integers
    pooled: tuple[str, ...]

    @property
    def remark(self) -> str:
        """A remark for the summary on what the coefficients mean, and which holidays are pooled."""
        if not self.names:
            return "The holidays show no effect on this series, so the model has no terms for them."
        pooled = f" {self.names[-1]} pools {', '.join(self.pooled[:MOST_LISTED])}"
        pooled += " and more." if self.pooled[MOST_LISTED:] else "."
        return textwrap.fill(
            "A holiday's coefficient is its largest effect, which varies with the weekday and "
            f"reaches the days around it.{pooled if self.pooled else ''}",
            100,
        )

    def columns(self, times: pd.DatetimeIndex) -> Floats:
        """Return the holiday regressors at these dates, with a column for each name."""
        return self.cells.occurrences(times).effects(self.weights, self.owners, len(self.names)).T


def _easter_shares(first: Integers, stop: Integers, years: Integers, window: int) -> Floats:
    """Return the share of the ``window`` days before each Easter that lies in [first, stop)."""
    sundays = np.array([easter(int(year)) for year in years], "M8[D]").view(np.int64)
    return np.maximum(np.minimum(stop, sundays) - np.maximum(first, sundays - window), 0) / window


def _first_days(months: Integers) -> Integers:
    """Return the first day of each month, with both counted from January 1970."""
    return months.view("M8[M]").astype("M8[D]").view(np.int64)


@cache
def _usual_easter_shares(window: int) -> Floats:
    """Return the long-run mean of `_easter_shares` for each of the twelve months."""
    years, shares = np.array(EASTER_YEARS), np.zeros(12)
    for month in 1, 2, 3:
        first, stop = (_first_days(12 * (years - 1970) + month + k) for k in (0, 1))
        shares[month] = _easter_shares(first, stop, years, window).mean()
    return shares


@dataclass(frozen=True, eq=False)
class MonthTerms(DatedTerms):
    """Trading-day, leap-year and Easter regressors, as X-13ARIMA-SEATS defines them.

    ``span`` gives the months that a row sums, as offsets [start, stop) from the month of its date.
    """

    span: tuple[int, int]

    def columns(self, times: pd.DatetimeIndex) -> Floats:
        """Return the regressors at these dates, with a column for each name."""
        months = clock_ticks(times, "M", True)[:, None] + np.arange(*self.span)
        return np.column_stack([self._column(name, months) for name in self.names])

    def _column(self, name: str, months: Integers) -> Floats:
        """Return the regressor ``name`` for rows that each sum one row of ``months``.

        - ``weekday`` is the number of weekdays less 2.5 times the number of weekend days.
        - ``trading_days.Mon`` and the like are the number of that day less the number of Sundays.
        - ``leap_year`` is February's length less 28.25. If its coefficient is fixed, as for a
          series in logs, it is the log of the ratio of the row's length to its mean length.
        - ``easter[w]`` is the share of the w days before Easter, less its long-run mean.
        """
        first, stop = _first_days(months), _first_days(months + 1)

        def count(days: str) -> Floats:
            """Return how many days of each row match the NumPy week mask ``days``."""
            counts = np.busday_count(first.view("M8[D]"), stop.view("M8[D]"), days)
            return counts.sum(axis=1).astype(np.float64)

        if name == "weekday":
            return count("1111100") - 2.5 * count("0000011")
        if name == LEAP_YEAR:
            excess = np.where(months % 12 == 1, stop - first - 28.25, 0).sum(axis=1)
            return -np.log1p(-excess / count("1111111")) if name in self.fixed else excess
        if name.startswith("trading_days"):
            return count(name[-3:]) - count("Sun")
        window, years = int(name[len("easter[") : -1]), (1970 + months // 12).ravel()
        shares = _easter_shares(first.ravel(), stop.ravel(), years, window).reshape(months.shape)
        return (shares - _usual_easter_shares(window)[months % 12]).sum(axis=1)


@dataclass(frozen=True, eq=False)
class ClockTerm(DatedTerms):
    """A regressor that keeps a seasonal pattern on the wall clock when the clocks change.

    Rows count elapsed time, so a model's season follows a steady clock, which is ``offset`` seconds
    ahead of UTC. ``profile`` is the pattern, with a value for each slot of the week. The regressor
    is the profile at the wall clock's time less the profile at the steady clock's.
    """

    profile: Floats
    offset: int

    @property
    def remark(self) -> str:
        """A remark for the summary on what the term does, and how to avoid it."""
        return (
            f"{CLOCK_CHANGE} keeps the season on the wall clock. To follow the sun, use UTC dates."
        )

    def columns(self, times: pd.DatetimeIndex) -> Floats:
        """Return the regressor as an (n, 1) array, which is zero for dates without a zone."""
        if times.tz is None:
            return np.zeros((len(times), 1))
        clocks = clock_ticks(times, "s", True), clock_ticks(times, "s", False) + self.offset
        wall, steady = (self.profile[slots_of_week(c, len(self.profile) // 7)] for c in clocks)
        return (wall - steady)[:, None]
