"""The size of a model's ordinary errors, where it is not the same all along the series."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from ...arrays import Floats, median

NORMAL_MAD, ENOUGH_ERRORS = 1.4826, 200_000
# By its rows, how many times the whole series' a window's median must be to count. Chance gives
# that once in some thousands, and the shortest allows for an outlier's own echoes too.
MARGINS = {12: 2.6, 24: 1.8, 72: 1.45}
LONG, MARGINS_IF_LONG = 20_000, {72: 1.9}  # rows, beyond which chance has far more tries
CAUTION = 1.15  # for the error of a median of so few
CALMEST = 0.25  # of the whole series' scale, since a sensor that sticks has next to no errors
# The latest stretch is wider than the rest if twice the log of the likelihood ratio passes this.
WIDER, FEWEST_RECENT = 14, 8


def robust_deviation(errors: Floats, rounding: float = 0) -> float:
    """From the median size of those that are not zero; 0 if none is."""
    sizes = np.abs(errors[:: len(errors) // ENOUGH_ERRORS + 1])
    sizes = sizes[sizes > rounding]
    return NORMAL_MAD * float(median(sizes)) if len(sizes) else 0.0


def trimmed_deviation(errors: Floats, limit: float) -> float:
    """The root mean square of those within ``limit`` times it, which is what outliers leave."""
    sizes, scale = np.abs(errors[:: len(errors) // ENOUGH_ERRORS + 1]), robust_deviation(errors)
    for _ in range(3 * (scale > 0)):
        kept = sizes[(sizes > 0) & (sizes <= max(limit, 1) * scale)]
        scale = float(np.sqrt(np.mean(kept**2)))
    return scale


def local_deviations(errors: Floats) -> Floats:
    """For each row, the robust deviation around it. NaN where chance explains the difference.

    A row takes the widest of the windows that hold it, so an edge counts with the volatile side.
    """
    rows, whole = np.flatnonzero(errors), robust_deviation(errors)
    spread = trimmed_deviation(errors, 4)
    sizes, out = np.abs(errors[rows]), np.full(len(errors), np.nan)
    for window, margin in (MARGINS_IF_LONG if len(rows) > LONG else MARGINS).items():
        if len(rows) < min(3 * window, window + 48):
            break
        parts = 2 if len(rows) > LONG else 4
        stride, middle = window // parts, window // 2
        windows = sliding_window_view(sizes[::-1], window)[::stride]  # the last rows matter most
        medians = NORMAL_MAD * np.partition(windows, middle, axis=1)[:, middle]
        widest = sliding_window_view(np.pad(medians, parts, "edge"), parts).max(axis=1)[1:]
        is_calm = (widest * margin < spread) & (window == max(MARGINS))
        widest = np.where(is_calm | (widest > margin * whole), widest, np.nan)
        local = np.maximum(CAUTION * widest, CALMEST * whole).repeat(stride)[: len(rows)]
        out[rows] = np.fmax(out[rows], local[::-1])
    return out


def unmasked_critical_values(critical_values: Floats, sizes: Floats) -> Floats:
    """An outlier's echoes can raise the scale around it, so the largest there gets a lower bar."""
    is_largest = sizes == maximum_filter1d(sizes, 49)
    return np.where(
        is_largest,
        np.minimum(critical_values, np.maximum(critical_values / 2, np.median(critical_values))),
        critical_values,
    )


def recent_variance(errors: Floats) -> float:
    """Of the latest stretch as a multiple of that of all, if it is clearly larger; otherwise 1."""
    squares = errors[errors != 0][::-1] ** 2
    counts = np.arange(FEWEST_RECENT, min(len(squares) // 2, LONG) + 1)
    if not len(counts) or not squares.any():
        return 1.0
    squares = squares / squares.mean()
    recent = squares.cumsum()[counts - 1] / counts
    earlier = np.maximum((len(squares) - counts * recent) / (len(squares) - counts), 1e-300)
    recent = np.maximum(recent, 1e-300)
    evidence = -counts * np.log(recent) - (len(squares) - counts) * np.log(earlier)
    best = np.argmax(evidence)
    return float(max(recent[best], 1)) if evidence[best] > WIDER else 1.0
