"""The nearest model that has a decomposition, for a model that has none.

A spectrum has a decomposition if it is a sum of terms N_j / |a_j|^2, one for each component's AR
polynomial a_j, in which no N_j is negative at any frequency. The nearest such spectrum keeps the
a_j, and takes the N_j that minimise the Kullback-Leibler divergence from the given spectrum, in
Whittle's form. That is the admissible model which would forecast the given process best.

The sum is linear in the coefficients of the N_j. They are found by Fisher scoring, with a
logarithmic barrier that keeps each N_j positive.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from ...arrays import Floats
from .spectra import gains_at

# The divergence is a mean over so many frequencies for each coefficient, and over at least
# `FEWEST_FREQUENCIES`. The barrier takes each of its weights in turn, for at most `MOST_STEPS`. All
# were set by judgement on models of the M3 competition's monthly series.
FREQUENCIES_PER_LAG, FEWEST_FREQUENCIES, MOST_STEPS = 8, 240, 40
BARRIER_WEIGHTS = (0.1, 0.01, 0.001)


def _scoring_step(
    given: Floats, to_spectrum: Floats, to_numerators: Floats, found: Floats, weight: float
) -> tuple[Floats, float]:
    """Return the step from the coefficients ``found``, and twice the gain that it promises.

    It solves a least-squares problem by QR, since the normal equations would square its range.
    """
    spectrum, numerators = to_spectrum @ found, to_numerators @ found
    # Where the given spectrum is the higher, the divergence curves more than its expectation does.
    damping = np.sqrt(np.maximum(given / spectrum, 1))
    of_fit = to_spectrum * (damping / spectrum)[:, None], (given / spectrum - 1) / damping
    of_barrier = to_numerators / numerators[:, None], np.ones(len(numerators))
    rows = np.vstack([np.column_stack(of_fit), weight**0.5 * np.column_stack(of_barrier)])
    factor = np.linalg.qr(rows, "r")[:-1]
    return solve_triangular(factor[:, :-1], factor[:, -1]), float(factor[:, -1] @ factor[:, -1])


def nearest_admissible(
    ma: Floats, denominators: list[Floats], degrees: list[int], period: int
) -> list[Floats]:
    """Return the numerator of each component's spectrum, of these ``degrees``.

    The given model has the MA polynomial ``ma``, the product of the ``denominators`` as its AR
    polynomial, and a season of this ``period``.
    """
    count = max(FREQUENCIES_PER_LAG * sum(degrees), FEWEST_FREQUENCIES)
    count += -count % period
    frequencies = (np.arange(count) + 0.5) * np.pi / count
    gains = np.array([gains_at(each, frequencies) for each in denominators])
    given = gains_at(ma, frequencies) / gains.prod(axis=0) + 1e-100
    waves = [np.cos(np.outer(frequencies, np.arange(degree + 1))) for degree in degrees]
    # These turn the coefficients into the spectrum, and into the values of all the numerators.
    to_spectrum = np.hstack([own / gain[:, None] for own, gain in zip(waves, gains, strict=True)])
    # The barrier also stands between those frequencies, where the poles are.
    finer = np.linspace(0, np.pi, 2 * count + 1)
    to_numerators = block_diag(*(np.cos(np.outer(finer, np.arange(each + 1))) for each in degrees))
    firsts = np.cumsum([0, *(degree + 1 for degree in degrees[:-1])])
    found = np.zeros(to_spectrum.shape[1])
    found[firsts] = np.median(given * gains, axis=1)

    def criterion(coefficients: Floats, weight: float) -> float:
        """Return the divergence plus the barrier, which is infinite outside the constraints."""
        spectrum, numerators = to_spectrum @ coefficients, to_numerators @ coefficients
        if min(spectrum.min(), numerators.min()) <= 0:
            return np.inf
        return np.sum(given / spectrum + np.log(spectrum)) - weight * np.log(numerators).sum()

    for weight in BARRIER_WEIGHTS:
        value = criterion(found, weight)
        for _ in range(MOST_STEPS):
            step, gain = _scoring_step(given, to_spectrum, to_numerators, found, weight)
            length = 1.0
            while length > 1e-9 and not (trial := criterion(found + length * step, weight)) < value:
                length /= 2
            if length <= 1e-9:
                break
            found, value = found + length * step, trial
            if gain < 0.01 * weight * count:
                break
    return [np.r_[own[:0:-1], 2 * own[0], own[1:]] / 2 for own in np.split(found, firsts[1:])]


class Change(NamedTuple):
    """How the nearest admissible model differs from the given one.

    Its one-step errors have a variance that is larger by the share ``loss``. Of the coefficients of
    the MA polynomial, multiplied out, the one at this ``lag`` moves most: from ``old`` to ``new``.
    """

    loss: float
    lag: int
    old: float
    new: float

    @classmethod
    def between(cls, given: Floats, nearest: Floats, common: Floats) -> Change:
        """Return the change from one MA polynomial to another, both times a ``common`` factor."""
        count = 2 * FREQUENCIES_PER_LAG * len(nearest) + FEWEST_FREQUENCIES
        frequencies = (np.arange(count) + 0.5) * np.pi / count
        ratios = (gains_at(given, frequencies) + 1e-100) / (gains_at(nearest, frequencies) + 1e-100)
        both = np.zeros((2, max(len(given), len(nearest)) + len(common) - 1))
        for row, polynomial in zip(both, (given, nearest), strict=True):
            row[: len(polynomial) + len(common) - 1] = np.convolve(polynomial, common)
        lag = int(np.abs(both[0] - both[1]).argmax())
        loss = float(ratios.mean() / np.exp(np.log(ratios).mean())) - 1
        return cls(loss, lag, *both[:, lag].tolist())
