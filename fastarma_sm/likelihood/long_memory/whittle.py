"""Whittle's approximation to the ARFIMA likelihood, at a cost that barely grows with the series."""

import math

import numpy as np
from scipy import fft

from ...arrays import Floats


class Whittle:
    """The first ``separate`` frequencies stand alone; the rest are averaged in widening bands."""

    def __init__(self, z: Floats, degree: int, separate: int) -> None:
        periodogram = np.abs(fft.rfft(z)[1:]) ** 2
        count = len(periodogram)
        growth = np.arange(math.log(max(count / separate, 1)), step=4 / separate)
        edges = np.append(np.arange(separate), separate * np.exp(growth))
        edges = edges[edges < count].astype(int)
        widths = np.diff(edges, append=count)
        centres = 2 * np.pi * (edges + (widths + 1) / 2) / len(z)
        self._power = np.add.reduceat(periodogram, edges) / periodogram.sum()
        self._weights, self._log_sine = widths / count, 2 * np.log(2 * np.sin(centres / 2))
        angles = np.outer(np.arange(1, degree + 1), centres)
        self._cosines, self._sines = np.cos(angles), np.sin(angles)

    def _gain(self, coefs: Floats) -> Floats | float:
        order = coefs.shape[1]
        if not order:
            return 1.0
        return (1 + coefs @ self._cosines[:order]) ** 2 + (coefs @ self._sines[:order]) ** 2

    def __call__(self, d: Floats, ar: Floats, ma: Floats) -> Floats:
        """Minus the log-likelihood per observation, up to a constant, for a row of each."""
        with np.errstate(divide="ignore", invalid="ignore"):  # a root may hit a frequency
            inverse = np.log(self._gain(-ar) / self._gain(ma)) + d[:, None] * self._log_sine
            return 0.5 * (np.log(np.exp(inverse) @ self._power) - inverse @ self._weights)
