"""Calendar terms: regressors that follow from the dates alone, and so need no future values.

This module has their base class, the trading-day, leap-year and Easter regressors of monthly and
quarterly data, and a correction for clock changes. Those for holidays are in `holiday_terms` and
`moving_holidays`, and `selection.calendar` chooses among them all. Days and months are counted from
January 1970.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from dateutil.easter import easter

from ...arrays import Floats, Integers
from ..times.clocks import clock_ticks, slots_of_week

LEAP_YEAR, CLOCK_CHANGE = "leap_year", "clock_change"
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


@cache
def _easter_sunday(year: int) -> int:
    """Return the day of Easter, counted from 1970."""
    return int(np.datetime64(easter(year), "D").view(np.int64))


def _easter_shares(first: Integers, stop: Integers, years: Integers, window: int) -> Floats:
    """Return the share of the ``window`` days before each Easter that lies in [first, stop)."""
    sundays = np.fromiter(map(_easter_sunday, years.tolist()), np.int64, len(years))
    return np.maximum(np.minimum(stop, sundays) - np.maximum(first, sundays - window), 0) / window


def first_days(months: Integers) -> Integers:
    """Return the first day of each month, with both counted from January 1970."""
    return months.view("M8[M]").astype("M8[D]").view(np.int64)


@cache
def _usual_easter_shares(window: int) -> Floats:
    """Return the long-run mean of `_easter_shares` for each of the twelve months."""
    years, shares = np.array(EASTER_YEARS), np.zeros(12)
    for month in 1, 2, 3:
        first, stop = (first_days(12 * (years - 1970) + month + k) for k in (0, 1))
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
        first, stop = first_days(months), first_days(months + 1)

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
