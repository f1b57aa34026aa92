"""Whittle's approximation to the ARFIMA likelihood, at a cost that barely grows with the series."""

import math

import numpy as np
from scipy import fft

from ...arrays import Floats


def whittle_bands(z: Floats, degree: int, separate: int) -> Floats:
    """The first ``separate`` frequencies stand alone; the rest are averaged in widening bands."""
    periodogram = np.abs(fft.rfft(z)[1:]) ** 2
    count = len(periodogram)
    growth = np.arange(math.log(max(count / separate, 1)), step=4 / separate)
    edges = np.append(np.arange(separate), separate * np.exp(growth))
    edges = edges[edges < count].astype(int)
    widths = np.diff(edges, append=count)
    centres = 2 * np.pi * (edges + (widths + 1) / 2) / len(z)
    power = np.add.reduceat(periodogram, edges) / periodogram.sum()
    waves = np.exp(1j * np.outer(centres, np.arange(1, degree + 1))).view(float)
    log_sine = 2 * np.log(2 * np.sin(centres / 2))
    return np.ascontiguousarray(np.column_stack([power, widths / count, log_sine, waves]))
