"""Which seasons a search models, and whether by seasonal ARIMA terms or by Fourier terms."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats
from ...data.arguments import one_of, whole_number
from ...data.regressors.fourier import FourierTerms, uncovered_periods
from ...data.times.axis import TimeAxis
from ...data.times.seasons import rows_in, rows_in_year, usual_periods
from ...likelihood.samples.gaps import sees_every_season
from ...notes import Notes, WarningKind, notes_of
from ..options import SeasonalPeriods
from .tuning import TUNING


class Seasons(NamedTuple):
    """The seasons of one series, with their periods counted in its rows.

    The ``period`` gets seasonal ARIMA factors, unless it is 1. So does the ``longer`` one, a
    multiple of it, unless that is 0. ``harmonics`` has the number of Fourier harmonics of each
    period. For a period that is ``left_open``, that number is the most to try.
    """

    period: int
    harmonics: dict[float, int]
    notes: Notes
    left_open: tuple[float, ...] = ()
    longer: int = 0

    @property
    def periods(self) -> tuple[int, ...]:
        """The periods that get seasonal ARIMA factors."""
        return tuple(period for period in (self.period, self.longer) if period > 1)

    def fourier_terms(self, differenced: int) -> FourierTerms:
        """Return the Fourier terms, less those that a difference at ``differenced`` removes."""
        return _distinct_terms(tuple(sorted(self.harmonics.items())), differenced)


@lru_cache(maxsize=1024)  # Every candidate model asks, and fractions are slow.
def _distinct_terms(harmonics: tuple[tuple[float, int], ...], differenced: int) -> FourierTerms:
    """Return each period's harmonics, less repeated frequencies and those differenced away."""
    taken, terms = set(), []
    for period, count in harmonics:
        kept, first = [], 1 / Fraction(period).limit_denominator(10**6)
        for k in range(1, count + 1):
            removed = differenced and (k * first * differenced).denominator == 1
            if k * first not in taken and not removed:
                taken.add(k * first)
                kept.append(k)
        if kept:
            terms.append((period, tuple(kept)))
    return tuple(terms)


def _most_harmonics(period: float) -> int:
    """Return the number of a period's harmonics that lie below the Nyquist frequency."""
    return math.ceil(period / 2) - 1


@dataclass(frozen=True)
class Periods:
    """The seasonal periods as the user named them.

    ``first`` is the period for ARIMA factors, or None to take the periods from the dates.
    ``further`` has the number of harmonics of each other period, or None where the search chooses
    it. If it ``needs_dates``, "auto" warns on a series without any. Unless it ``is_stated``, the
    user gave no period and may have forgotten a season.
    """

    first: int | None
    further: dict[float, int | None]
    needs_dates: bool = True
    is_stated: bool = True

    @classmethod
    def read(
        cls, seasonal_periods: SeasonalPeriods | None, fourier: Mapping[float, int] | None
    ) -> Periods:
        """Return the periods for the user's two arguments, or raise if one is invalid."""
        first: Any = None
        rest: list[float] = []
        if seasonal_periods is None:
            first = 1
        elif isinstance(seasonal_periods, str):
            one_of(seasonal_periods, "seasonal_periods", ("auto",))
        else:
            first, *rest = np.atleast_1d(np.array(seasonal_periods, object))
            if isinstance(first, Real) and float(first) > 2 and first % 1:
                first, rest = 1, [first, *rest]
            first = whole_number(first, "seasonal_periods", 1)
        further: dict[float, int | None] = {}
        for period, count in {**dict.fromkeys(rest), **(fourier or {})}.items():
            if not isinstance(period, Real) or not 2 < float(period) < 1e9:
                raise ValueError(f"A Fourier period must be a number above 2; got {period!r}.")
            most = min(_most_harmonics(float(period)), 100)
            if count is not None:
                count = whole_number(count, f"fourier[{period}]", 1, most)
            further[float(period)] = count
        return cls(first, further, is_stated=seasonal_periods is not None or bool(further))

    @property
    def any(self) -> bool:
        """Whether any season is named or left to the dates."""
        return self.first != 1 or bool(self.further)

    @property
    def named(self) -> tuple[float, ...] | None:
        """The periods for a naive forecast to repeat, or None if they are left to the dates."""
        if self.first is None or not self.is_stated:
            return None
        if self.first == 1:
            return (min(self.further, default=1),)
        return self.first, *(period for period in self.further if period % self.first == 0)

    def in_rows(self, axis: TimeAxis) -> Seasons:
        """Return the seasons in the rows of a time axis, before any look at the values."""
        first: float | None = self.first
        further = self.further
        notes: Notes = ()
        if first is None:
            usual = usual_periods(axis)
            if usual is None and (self.needs_dates or axis.is_dated):
                notes = notes_of(
                    WarningKind.SEASON_LEFT_OUT,
                    "seasonal_periods='auto' needs dates with a regular step, and this series has "
                    "none, so no season is modelled. Give the period as a number.",
                )
            first, *rest = usual or (1,)
            if first in further or rows_in(axis, first) > TUNING.longest_automatic:
                first, rest = 1, [first, *rest]
            further = dict.fromkeys(rest) | further
        period = rows_in(axis, first)
        if period % 1:
            period, further = 1, {first: None} | further
        harmonics: dict[float, int] = {}
        left_open = []
        for named, count in further.items():
            rows = float(rows_in(axis, named))
            if most := _most_harmonics(rows):
                harmonics[rows] = min(count or TUNING.most_harmonics, most)
                left_open += [rows] * (count is None)
        return Seasons(int(period), harmonics, notes, tuple(left_open))

    def lengths_needed(self, axis: TimeAxis) -> list[float]:
        """Return the numbers of observations from which a search can do more about some season."""
        period, harmonics, _, left_open, _ = self.in_rows(axis)
        lengths = [2.0 * period + 1, TUNING.cycles_for_a_factor * period] * (period > 1)
        lengths += [
            *harmonics,
            *(TUNING.cycles_for_a_factor * s for s in left_open if s <= TUNING.longest_second),
        ]
        lengths += [2 * s + 1 for s in left_open if period > 1 and s % period == 0]
        year = rows_in_year(axis) if self.first is None else None
        return lengths + [TUNING.fewest_years * math.floor(year or 0)] * bool(year)

    def covered_by(self, y: Floats, axis: TimeAxis) -> Seasons:
        """Return the seasons that the series is long enough for, with notes on any left out.

        This also picks the longer season for ARIMA factors and, for "auto", adds the year.
        """
        period, harmonics, notes, left_open, _ = self.in_rows(axis)
        if not harmonics and self.first is not None:
            return Seasons(period, harmonics, notes)
        seen = np.flatnonzero(~np.isnan(y))
        longest = (
            min(TUNING.longest_second, len(seen) / TUNING.cycles_for_a_factor) if period > 1 else 0
        )
        nested = (s for s in left_open if period < s <= longest and s % period == 0)
        longer = int(min(nested, default=0))
        longer = longer if longer and sees_every_season(y, longer) else 0
        if longer < TUNING.fine_week:
            harmonics.pop(longer, None)
        year = rows_in_year(axis) if self.first is None and len(seen) else None
        if (
            year
            and seen[-1] - seen[0] + 1 >= TUNING.fewest_years * math.floor(year)
            and year not in harmonics
        ):
            harmonics[year] = (
                TUNING.most_harmonics
                if year < TUNING.rows_of_a_daily_year
                else TUNING.most_harmonics_of_long_year
            )
            left_open += (year,)
        for rows in set(left_open) & set(harmonics):
            harmonics[rows] = max(min(harmonics[rows], len(seen) // TUNING.rows_per_harmonic), 1)
        left_out, more = uncovered_periods(y, harmonics)
        # Beside a shorter season, the harmonics of one or two cycles would fit their noise.
        for rows in left_open:
            is_nested = period > 1 and rows % period == 0 and rows in harmonics
            if is_nested and rows not in left_out and seen[-1] - seen[0] < 2 * rows:
                left_out.append(rows)
                message = (
                    f"The period {rows:g} is left out: beside the period {period} it takes more "
                    f"than two cycles, and there are {len(seen):,} observations. Add data, or "
                    "give its number of harmonics in `fourier`."
                )
                is_named = self.first is not None
                more = *more, *notes_of(WarningKind.SEASON_LEFT_OUT, message * is_named)
        kept = {rows: count for rows, count in harmonics.items() if rows not in left_out}
        return Seasons(
            period, kept, (*notes, *more), tuple(s for s in left_open if s in kept), longer
        )
