"""The banded periodogram for Whittle's approximation to the ARFIMA likelihood.

With bands, the cost of an evaluation barely grows with the length of the series.
"""

import math

import numpy as np
from scipy import fft

from ...arrays import Floats


def whittle_bands(z: Floats, degree: int, separate: int) -> Floats:
    """Return the periodogram of ``z`` summed in bands, as `core.WhittleLikelihood` takes it.

    The first ``separate`` Fourier frequencies have a band each, and the later bands widen
    geometrically. A band's row holds its share of the power, its share of the frequencies, log |1 -
    exp(i w)|^2 at its centre w, and then cos(k w) and sin(k w) for each k from 1 to ``degree``.
    """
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
