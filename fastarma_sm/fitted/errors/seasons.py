"""The part of an error's scale that depends on its phase in the seasons.

A season is cut into *phases*, such as the hours of a day or the fortnights of a year. The factor of
a phase is the mean size of its errors, shrunk towards that of all phases.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from ...arrays import Floats, Integers
from .tuning import TUNING


def _parts(rows: Integers, period: float, count: int) -> Integers:
    """Return the number of the part that each row is in, if each cycle has ``count`` parts."""
    return np.floor(rows * count / period).astype(np.int64)


class SeasonalScale(NamedTuple):
    """The factor of each phase in one season. Row 0 is at the start of the first phase."""

    period: float
    factors: Floats

    def phases(self, rows: Integers) -> Integers:
        """Return the phase of each of these rows."""
        return _parts(rows, self.period, len(self.factors)) % len(self.factors)


def scale_factors(seasons: Sequence[SeasonalScale], rows: Integers) -> Floats:
    """Return the product of the seasons' factors at each of these rows."""
    factors = np.ones(rows.shape)
    for season in seasons:
        factors *= season.factors[season.phases(rows)]
    return factors


def _phase_count(period: float, shorter: float) -> int:
    """Return the number of phases in a season, given the next ``shorter`` period or 1.

    A week of hours has a phase for each day, since the shorter season has one for each hour.
    """
    if period % shorter == 0 and period / shorter <= TUNING.most_phases:
        return round(period / shorter)
    return max(min(int(period / TUNING.rows_per_part), TUNING.most_parts), 2)


def _factors(sizes: Floats, parts: Integers, count: int) -> tuple[Floats, float] | None:
    """Return the factors of ``count`` phases and Levene's F ratio, or None if that is too low.

    ``sizes`` are absolute errors, and ``parts`` number the stretches of time that they are in. Each
    stretch counts as one observation, since neighbouring errors are alike in size.
    """
    phases, stretches = parts % count, parts - parts[0]
    counts, rows = np.bincount(phases, minlength=count), np.bincount(stretches)
    means, overall = np.bincount(phases, sizes, count) / np.maximum(counts, 1), sizes.mean()
    between_degrees = np.count_nonzero(counts) - 1
    within_degrees = np.count_nonzero(rows) - between_degrees - 1
    if min(between_degrees, within_degrees) < 1 or not overall > 0:
        return None
    totals = np.bincount(stretches, sizes - means[phases])
    within = totals @ (totals / np.maximum(rows, 1)) / within_degrees
    ratio = counts @ (means - overall) ** 2 / between_degrees / max(within, 1e-12 * overall**2)
    if not fdtrc(between_degrees, within_degrees, ratio) < TUNING.season_level:
        return None
    # Chance explains the share 1 / F of the differences between the phases.
    shrunk = 1 + (1 - 1 / ratio) * (counts > 0) * (means / overall - 1)
    return np.maximum(shrunk, TUNING.least_factor), float(ratio)


def fit_seasons(errors: Floats, periods: Sequence[float]) -> tuple[SeasonalScale, ...]:
    """Return the scales of those of the rising ``periods`` in which the errors' size varies.

    The errors have NaN at gaps, and the last is at row -1. The clearest season comes first.
    """
    seen = np.flatnonzero(~np.isnan(errors))
    sizes, rows, shorter, found = np.abs(errors[seen]), seen - len(errors), 1.0, []
    for period in periods:
        if len(seen) < TUNING.fewest_cycles * period:
            break
        count, shorter = _phase_count(period, shorter), period
        if estimate := _factors(sizes, _parts(rows, period, count), count):
            season = SeasonalScale(period, estimate[0])
            sizes = sizes / scale_factors([season], rows)
            found.append((estimate[1], season))
    return tuple(season for _, season in sorted(found, key=lambda pair: -pair[0]))
