"""Which seasons a search models, and whether by seasonal ARIMA terms or by Fourier terms."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats
from ...data.arguments import one_of, whole_number
from ...data.regressors.fourier import FourierTerms, uncovered
from ...data.times.axis import TimeAxis
from ...data.times.seasons import rows_in, usual_periods
from ...notes import Notes, value_notes
from ..options import SeasonalPeriods

DEFAULT_HARMONICS = 5
LONGEST_AUTOMATIC = 168  # a longer season that the user did not name gets Fourier terms


class Seasons(NamedTuple):
    """For one series, in its rows."""

    period: int
    harmonics: dict[float, int]  # by period
    notes: Notes = ()

    def fourier_terms(self, seasonal_diff: int) -> FourierTerms:
        """Each frequency once, and none that seasonal differencing has removed."""
        taken, terms = set(), []
        for period, count in sorted(self.harmonics.items()):
            kept = []
            for k in range(1, count + 1):
                frequency = k / Fraction(period).limit_denominator(10**6)
                removed = seasonal_diff and (frequency * self.period).denominator == 1
                if frequency not in taken and not removed:
                    taken.add(frequency)
                    kept.append(k)
            if kept:
                terms.append((period, tuple(kept)))
        return tuple(terms)


def _most_harmonics(period: float) -> int:
    return math.ceil(period / 2) - 1


@dataclass(frozen=True)
class Periods:
    """As the user named them. ``first`` is None to take them from the step between the times."""

    first: int | None
    further: dict[float, int | None]  # harmonics by period
    needs_dates: bool = True  # whether "auto" on a series without any deserves a warning

    @classmethod
    def read(
        cls, seasonal_periods: SeasonalPeriods, fourier: Mapping[float, int] | None
    ) -> Periods:
        first: Any = None
        rest: list[float] = []
        if isinstance(seasonal_periods, str):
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
        return cls(first, further)

    @property
    def any(self) -> bool:
        return self.first != 1 or bool(self.further)

    @property
    def named(self) -> float | None:
        """The shortest season that the user has named; None if that is left to the dates."""
        if self.first is None or self.first > 1:
            return self.first
        return min(self.further, default=1)

    def in_rows(self, axis: TimeAxis) -> Seasons:
        """Before any look at the values."""
        first: float | None = self.first
        further = self.further
        notes: Notes = ()
        if first is None:
            usual = usual_periods(axis)
            if usual is None and (self.needs_dates or axis.is_dated):
                notes = value_notes(
                    "seasonal_periods='auto' needs dates with a regular step, and this series has "
                    "none, so no season is modelled. Give the period as a number."
                )
            first, *rest = usual or (1,)
            if first in further or rows_in(axis, first) > LONGEST_AUTOMATIC:
                first, rest = 1, [first, *rest]
            further = dict.fromkeys(rest) | further
        period = rows_in(axis, first)
        if period % 1:
            period, further = 1, {first: None} | further
        harmonics: dict[float, int] = {}
        for named, count in further.items():
            rows = float(rows_in(axis, named))
            if most := _most_harmonics(rows):
                harmonics[rows] = min(count or DEFAULT_HARMONICS, most)
        return Seasons(int(period), harmonics, notes)

    def covered_by(self, y: Floats, axis: TimeAxis) -> Seasons:
        period, harmonics, notes = self.in_rows(axis)
        left_out, more = uncovered(y, harmonics)
        kept = {rows: count for rows, count in harmonics.items() if rows not in left_out}
        return Seasons(period, kept, (*notes, *more))
