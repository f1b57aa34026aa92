"""Robust estimates of the scale of a model's errors, for the whole series and for parts of it.

Errors of exactly zero stand for gaps and for the start-up of the filter, and are skipped.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from ...arrays import Floats, median
from .tuning import TUNING

# This is a normal variable's standard deviation over its median absolute deviation.
NORMAL_MAD = 1.4826


def robust_deviation(errors: Floats, rounding: float = 0) -> float:
    """Return the standard deviation that the median absolute error implies for normal errors.

    Errors no larger than ``rounding`` are skipped, and the result is 0 if that leaves none.
    """
    sizes = np.abs(errors[:: len(errors) // TUNING.scale_sample_size + 1])
    sizes = sizes[sizes > rounding]
    return NORMAL_MAD * float(median(sizes)) if len(sizes) else 0.0


def trimmed_deviation(errors: Floats, limit: float) -> float:
    """Return the root mean square of the errors that lie within ``limit`` times that result.

    It is found by a few iterations from `robust_deviation`. It estimates the sigma that a model
    would have once the outliers beyond that limit were in it.
    """
    sizes, scale = (
        np.abs(errors[:: len(errors) // TUNING.scale_sample_size + 1]),
        robust_deviation(errors),
    )
    for _ in range(TUNING.trimming_rounds * (scale > 0)):
        kept = sizes[(sizes > 0) & (sizes <= max(limit, 1) * scale)]
        scale = float(np.sqrt(np.mean(kept**2)))
    return scale


def local_deviations(errors: Floats) -> Floats:
    """Return the robust standard deviation around each row, or NaN where the usual one will do.

    That is where chance explains the difference from the whole series' scale, and where the error
    is zero. Windows of several lengths are tried, and a row takes the largest scale that counts.
    """
    rows, whole = np.flatnonzero(errors), robust_deviation(errors)
    trimmed = trimmed_deviation(errors, TUNING.calm_trim_limit)
    sizes, out = np.abs(errors[rows]), np.full(len(errors), np.nan)
    is_long = len(rows) > TUNING.long_rows
    overlap = TUNING.long_window_overlap if is_long else TUNING.window_overlap
    for window, ratio in TUNING.long_scale_windows if is_long else TUNING.scale_windows:
        if len(rows) < window + min(2 * window, TUNING.rows_outside_window):
            break
        local = _window_deviations(sizes, window, overlap)
        is_volatile = local > ratio * whole
        is_calm = (local * ratio < trimmed) & (window >= TUNING.calm_window)
        local = np.maximum(TUNING.local_scale_inflation * local, TUNING.local_scale_floor * whole)
        out[rows] = np.fmax(out[rows], np.where(is_volatile | is_calm, local, np.nan))
    return out


def _window_deviations(sizes: Floats, window: int, overlap: int) -> Floats:
    """Return for each absolute error the largest robust deviation of the windows that hold it.

    Each error is in ``overlap`` windows. Taking the largest counts an edge with the volatile side.
    The windows are aligned to the end of the series, since the last rows matter most.
    """
    stride, middle = window // overlap, window // 2
    windows = sliding_window_view(sizes[::-1], window)[::stride]
    deviations = NORMAL_MAD * np.partition(windows, middle, axis=1)[:, middle]
    largest = sliding_window_view(np.pad(deviations, overlap, "edge"), overlap).max(axis=1)[1:]
    return largest.repeat(stride)[: len(sizes)][::-1]


def discounted_for_echoes(thresholds: Floats, statistics: Floats) -> Floats:
    """Return the thresholds, lowered at each row whose statistic is the largest around it.

    An outlier that is not yet in the model is followed by large innovations, its *echoes*, which
    can raise the local scale enough to mask it. No threshold is lowered below the median one.
    """
    is_largest = statistics == maximum_filter1d(statistics, TUNING.echo_window)
    lowered = np.maximum(TUNING.echo_discount * thresholds, np.median(thresholds))
    return np.where(is_largest, np.minimum(thresholds, lowered), thresholds)
