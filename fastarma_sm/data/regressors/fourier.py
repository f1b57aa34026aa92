"""Fourier terms, which represent a seasonal pattern by sines and cosines.

At position t, harmonic k of the period s has the terms sin(2 pi k t / s) and cos(2 pi k t / s). The
period need not be a whole number.
"""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pandas as pd
from statsmodels.tsa.deterministic import Fourier

from ...arrays import Floats
from ...notes import Notes, WarningKind, notes_of

FourierTerms = tuple[tuple[float, tuple[int, ...]], ...]  # Each pair is a period and its harmonics.
# The longest wave that is cached is a year of hours, which keeps the cache under 10 MB.
LONGEST_KEPT = 8766


@lru_cache(maxsize=256)
def fourier_names(terms: FourierTerms) -> tuple[str, ...]:
    """Return statsmodels' names for the terms, with each harmonic's sine before its cosine."""
    names: list[str] = []
    for period, harmonics in terms:
        every = Fourier(period, max(harmonics)).in_sample(pd.RangeIndex(1)).columns
        names += [every[2 * k - j] for k in harmonics for j in (2, 1)]
    return tuple(names)


@lru_cache(maxsize=64)
def _waves(period: float, harmonic: int, start: int, steps: int) -> Floats:
    """Return a harmonic's sine and cosine from the position ``start``, with shape (2, steps).

    The array is cached and shared, and so is read-only.
    """
    angles = harmonic * 2 * np.pi * (np.arange(start, start + steps) % period / period)
    waves = np.array([np.sin(angles), np.cos(angles)])
    waves.flags.writeable = False
    return waves


def fourier_rows(terms: FourierTerms, start: int, steps: int) -> Floats:
    """Return a row for each sine and cosine, at the positions [start, start + steps)."""
    pairs = [(period, k) for period, harmonics in terms for k in harmonics]
    rows = np.empty((len(pairs), 2, steps))
    for pair, (period, k) in zip(rows, pairs, strict=True):
        # A period of p / q steps repeats exactly after p of them, as 365.25 does after 1,461.
        done = min(steps, float(period).as_integer_ratio()[0])
        waves = _waves if done <= LONGEST_KEPT else _waves.__wrapped__
        pair[:, :done] = waves(period, k, start, done)
        while done < steps:
            pair[:, done : 2 * done] = pair[:, : min(done, steps - done)]
            done *= 2
    return rows.reshape(2 * len(pairs), steps)


def _is_covered(seen: np.ndarray, period: float, harmonics: int) -> bool:
    """Return whether the observed positions ``seen`` can determine so many harmonics of a period.

    They must comfortably outnumber the terms, span a whole cycle, and leave no long part of the
    cycle unobserved.
    """
    if len(seen) < 2 * harmonics + 4 or seen[-1] - seen[0] + 1 < math.floor(period):
        return False
    if len(seen) == seen[-1] - seen[0] + 1:
        return True
    phases = np.sort(seen % period)
    return np.diff(phases, append=phases[0] + period).max() <= max(period / 4, 3)


def uncovered_periods(y: Floats, harmonics: Mapping[float, int]) -> tuple[list[float], Notes]:
    """Return the periods whose cycle the observations of ``y`` do not cover, and a warning each.

    ``harmonics`` maps each period to its number of harmonics. The terms of such a period would be
    extrapolated wildly, so the caller leaves them out.
    """
    if not harmonics:
        return [], ()
    seen = np.flatnonzero(~np.isnan(y))
    periods = [period for period in harmonics if not _is_covered(seen, period, harmonics[period])]
    messages = [
        f"The period {period:g} is left out: the {len(seen):,} observations do not cover a whole "
        "cycle of it, so its shape is unknown. Add data, or drop that period."
        for period in periods
    ]
    return periods, notes_of(WarningKind.SEASON_LEFT_OUT, *messages)
