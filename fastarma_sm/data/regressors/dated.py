"""Regressors that follow from the dates alone, and so continue by themselves."""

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

TURN_START, TURN_DAYS = 12, 18  # days before 1 January, and in all: 20 December to 6 January
PUBLIC, EVENTS, NAMED = 0, 1, 2  # the groups of holidays without terms of their own, then the rest
LEAP_YEAR, CLOCK_CHANGE = "leap_year", "clock_change"
MOST_LISTED = 20
EASTER_YEARS = range(1600, 2100)  # of its long-run mean, as in X-13


@dataclass(frozen=True, eq=False)
class DatedTerms:
    """The coefficients that are ``fixed`` are not estimated."""

    names: tuple[str, ...]
    fixed: Mapping[str, float]

    @property
    def remark(self) -> str:
        """For the summary."""
        return ""

    def columns(self, times: pd.DatetimeIndex) -> Floats:
        raise NotImplementedError


class Occurrences(NamedTuple):
    """The times at which the cells of holidays occur, as the entries of a sparse matrix."""

    length: int  # of the series
    times: Integers  # the position of each entry in the series
    cells: Integers
    values: Floats  # by shape and entry

    def _summed(self, rows: Integers, times: Integers, values: Floats, count: int) -> Floats:
        sums = np.bincount(rows * self.length + times, values, count * self.length)
        return sums.astype(np.float64, copy=False).reshape(count, self.length)

    def effects(self, weights: Floats, owners: Integers, count: int) -> Floats:
        """Return ``count`` rows, each the effect of the cells that name it in ``owners``.

        The ``weights`` are by shape and cell. A cell whose owner is -1 has no effect.
        """
        values = (weights.take(self.cells, axis=1) * self.values).sum(axis=0)
        rows = owners[self.cells]
        is_owned = rows >= 0
        return self._summed(rows[is_owned], self.times[is_owned], values[is_owned], count)

    def regressors(self, shapes: Integers, members: Flags) -> tuple[Integers, Floats]:
        """Return the terms that are not zero throughout, and a row for each of those.

        A term has one of the ``shapes`` at the cells that are marked in its row of ``members``.
        """
        is_entry = members.take(self.cells, axis=1) & (self.values != 0)[shapes]
        used = np.flatnonzero(is_entry.any(axis=1))
        rows, entries = np.divmod(np.flatnonzero(is_entry[used]), max(len(self.cells), 1))
        values = self.values[shapes[used][rows], entries]
        return used, self._summed(rows, self.times[entries], values, len(used))


@dataclass(frozen=True, eq=False)
class HolidayCells:
    """The kinds of day that can have an effect of their own.

    A group of holidays has a cell for each distance up to ``reach`` and each weekday. After all the
    groups come the dates at the turn of the year, likewise by weekday.
    """

    holidays: Holidays
    groups: Integers  # by name
    group_count: int
    reach: int
    shapes: Floats  # patterns that a cell's effect is made of, by the slot of the week
    span: tuple[int, int]  # the days that a row sums, as [start, stop) from its date

    @property
    def count(self) -> int:
        return 7 * (self.group_count * (2 * self.reach + 1) + TURN_DAYS)

    def _by_day(self, first: int, last: int) -> tuple[Integers, Integers, Floats]:
        """Return the day, the cell and the weight of each occurrence from ``first`` to ``last``.

        A holiday is near no other, and those of one date share it.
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
        order = np.argsort(seconds, kind="stable")  # a wall clock may go back
        every = seconds[order] // 86_400
        days, cells, weights = self._by_day(every[0], every[-1])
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
    cells: HolidayCells
    weights: Floats  # by shape and cell
    owners: Integers  # the column of each cell, or -1 for none
    pooled: tuple[str, ...]  # the holidays that have none to themselves

    @property
    def remark(self) -> str:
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
        return self.cells.occurrences(times).effects(self.weights, self.owners, len(self.names)).T


def _easter_shares(first: Integers, stop: Integers, years: Integers, window: int) -> Floats:
    """Of the ``window`` days before Easter, in the days [first, stop)."""
    sundays = np.array([easter(int(year)) for year in years], "M8[D]").view(np.int64)
    return np.maximum(np.minimum(stop, sundays) - np.maximum(first, sundays - window), 0) / window


def _first_days(months: Integers) -> Integers:
    return months.view("M8[M]").astype("M8[D]").view(np.int64)


@cache
def _usual_easter_shares(window: int) -> Floats:
    """By the month of the year."""
    years, shares = np.array(EASTER_YEARS), np.zeros(12)
    for month in 1, 2, 3:
        first, stop = (_first_days(12 * (years - 1970) + month + k) for k in (0, 1))
        shares[month] = _easter_shares(first, stop, years, window).mean()
    return shares


@dataclass(frozen=True, eq=False)
class MonthTerms(DatedTerms):
    """Trading days, the leap year and Easter, as X-13 defines them."""

    span: tuple[int, int]  # the months that a row sums, as [start, stop) from its date

    def columns(self, times: pd.DatetimeIndex) -> Floats:
        months = clock_ticks(times, "M", True)[:, None] + np.arange(*self.span)
        return np.column_stack([self._column(name, months) for name in self.names])

    def _column(self, name: str, months: Integers) -> Floats:
        first, stop = _first_days(months), _first_days(months + 1)

        def count(days: str) -> Floats:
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
    """Rows count real time. This moves their season from the clock at ``offset`` to the wall's."""

    profile: Floats  # by the slot of the week
    offset: int  # from UTC, in seconds

    @property
    def remark(self) -> str:
        return (
            f"{CLOCK_CHANGE} keeps the season on the wall clock. To follow the sun, use UTC dates."
        )

    def columns(self, times: pd.DatetimeIndex) -> Floats:
        if times.tz is None:
            return np.zeros((len(times), 1))
        clocks = clock_ticks(times, "s", True), clock_ticks(times, "s", False) + self.offset
        wall, steady = (self.profile[slots_of_week(c, len(self.profile) // 7)] for c in clocks)
        return (wall - steady)[:, None]
