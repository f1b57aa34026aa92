"""The number of harmonics that each period's Fourier terms get, chosen by AICc.

The series and the waves are whitened by a rough model of the noise. The regressions on ever more
harmonics are then nested least-squares problems, which one Cholesky factor solves together.
"""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import lapack

from ...arrays import Floats, Integers
from ...data.regressors.fourier import fourier_rows
from ...likelihood.criteria import aicc_penalty
from .noise import RoughNoise
from .tuning import TUNING

# A term is collinear with those before it if they leave less than this share of its sum of squares.
# It is a tolerance for rounding in the Gram matrix, and was set by judgement.
COLLINEAR = 1e-7


class NestedFits:
    """The regressions of one variable on ever more of the ``terms``, in order.

    ``gram`` is the Gram matrix of all the variables, with the dependent one last, and ``terms`` are
    indices into it. One Cholesky factor gives all the regressions. A term that is zero, or a
    combination of those before it, is left out. ``kept`` lists the places of the others among the
    terms.
    """

    def __init__(self, gram: Floats, terms: Integers) -> None:
        self.kept = np.flatnonzero(gram.diagonal()[terms] > 0)
        while len(indices := terms[self.kept]):
            self._root, failed = lapack.dpotrf(gram[indices][:, indices])
            is_repeat = ~(self._root.diagonal() ** 2 > COLLINEAR * gram.diagonal()[indices])
            if failed:  # LAPACK stops at a pivot that is not positive, and counts from 1.
                is_repeat[failed - 1] = True
            if not is_repeat.any():
                break
            self.kept = np.delete(self.kept, is_repeat.argmax())
        # The scores are the coefficients of the terms once those are made orthonormal in turn.
        self._count, self._scores = len(terms), gram[indices, -1]
        if len(indices):
            self._scores = lapack.dtrtrs(self._root, self._scores, trans=1)[0]

    @property
    def explained(self) -> Floats:
        """The sum of squares that the first 0, 1, 2, ... of the kept terms explain."""
        return np.append(0, np.cumsum(self._scores**2))

    @property
    def coefficients(self) -> Floats:
        """The coefficients of the regression on all the terms, with 0 for any that is not kept."""
        coefficients = np.zeros(self._count)
        if len(self.kept):
            coefficients[self.kept] = lapack.dtrtrs(self._root, self._scores)[0]
        return coefficients


def _best_harmonic_count(gram: Floats, others: Integers, waves: Integers, n: int) -> int:
    """Return the number of harmonics with the lowest AICc on ``n`` whitened observations.

    ``waves`` holds the indices in ``gram`` of each harmonic's sine and cosine in turn, and
    ``others`` those of the regressors that are always included.
    """
    fits, total = NestedFits(gram, np.append(others, waves)), gram[-1, -1]
    counts = np.searchsorted(fits.kept, len(others) + np.arange(0, len(waves) + 1, 2))
    left = np.maximum(total - fits.explained[counts], max(1e-14 * total, 1e-300))
    penalties = [aicc_penalty(k, n) for k in counts.tolist()]
    return int(np.argmin(n * np.log(left) + penalties))


def chosen_harmonics(
    noise: RoughNoise, exog: Floats | None, most: Mapping[float, int]
) -> dict[float, int]:
    """Return the number of harmonics for each period in ``most``, up to its value there.

    Each period is judged in turn, beside a drift, ``exog`` and the other periods at their latest
    numbers. That is done twice: under the guessed coefficients of ``noise``, and then under those
    estimated from what the first choice leaves.
    """
    known, counts = noise.with_trend(exog), dict(most)
    terms = tuple((period, tuple(range(1, count + 1))) for period, count in most.items())
    waves = fourier_rows(terms, 0, len(noise.y))
    differences = noise.differenced(known, waves, noise.y[None])
    ends = len(known) + 2 * np.cumsum([0, *most.values()])
    places = {period: np.arange(ends[j], ends[j + 1]) for j, period in enumerate(most)}

    def chosen(but: float | None = None) -> Integers:
        """Return the indices of the regressors chosen so far, without the period ``but``."""
        of_waves = (places[period][: 2 * counts[period]] for period in most if period != but)
        return np.concatenate([np.arange(len(known)), *of_waves])

    for is_first in (True, False) if TUNING.chooses_harmonics_twice else (False,):
        rows = noise.whitened(differences)
        rows[:, noise.is_seen == 0] = 0
        gram = rows @ rows.T
        for period in most:
            counts[period] = _best_harmonic_count(
                gram, chosen(but=period), places[period], rows.shape[1]
            )
        if is_first:
            sizes = np.zeros(ends[-1])
            sizes[chosen()] = NestedFits(gram, chosen()).coefficients
            noise.fit(sizes[: len(known)] @ known + sizes[len(known) :] @ waves)
    return counts
