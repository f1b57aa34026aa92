"""The size of a model's ordinary errors, where it is not the same all along the series."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from ...arrays import Floats, median
from .tuning import TUNING

NORMAL_MAD = 1.4826


def robust_deviation(errors: Floats, rounding: float = 0) -> float:
    """From the median size of those that are not zero; 0 if none is."""
    sizes = np.abs(errors[:: len(errors) // TUNING.scale_sample_size + 1])
    sizes = sizes[sizes > rounding]
    return NORMAL_MAD * float(median(sizes)) if len(sizes) else 0.0


def trimmed_deviation(errors: Floats, limit: float) -> float:
    """The root mean square of those within ``limit`` times it, which is what outliers leave."""
    sizes, scale = (
        np.abs(errors[:: len(errors) // TUNING.scale_sample_size + 1]),
        robust_deviation(errors),
    )
    for _ in range(TUNING.trimming_rounds * (scale > 0)):
        kept = sizes[(sizes > 0) & (sizes <= max(limit, 1) * scale)]
        scale = float(np.sqrt(np.mean(kept**2)))
    return scale


def local_deviations(errors: Floats) -> Floats:
    """For each row, the robust deviation around it. NaN where chance explains the difference.

    A row takes the widest of the windows that hold it, so an edge counts with the volatile side.
    """
    rows, whole = np.flatnonzero(errors), robust_deviation(errors)
    spread = trimmed_deviation(errors, TUNING.calm_trim_limit)
    sizes, out = np.abs(errors[rows]), np.full(len(errors), np.nan)
    is_long = len(rows) > TUNING.long_rows
    windows = TUNING.long_scale_windows if is_long else TUNING.scale_windows
    for window, margin in windows:
        if len(rows) < window + min(2 * window, TUNING.rows_outside_window):
            break
        parts = TUNING.long_window_overlap if is_long else TUNING.window_overlap
        stride, middle = window // parts, window // 2
        stretches = sliding_window_view(sizes[::-1], window)[::stride]  # the last rows matter most
        medians = NORMAL_MAD * np.partition(stretches, middle, axis=1)[:, middle]
        widest = sliding_window_view(np.pad(medians, parts, "edge"), parts).max(axis=1)[1:]
        is_calm = (widest * margin < spread) & (window >= TUNING.calm_window)
        widest = np.where(is_calm | (widest > margin * whole), widest, np.nan)
        local = np.maximum(
            TUNING.local_scale_inflation * widest, TUNING.local_scale_floor * whole
        ).repeat(stride)[: len(rows)]
        out[rows] = np.fmax(out[rows], local[::-1])
    return out


def unmasked_critical_values(critical_values: Floats, sizes: Floats) -> Floats:
    """An outlier's echoes can raise the scale around it, so the largest there gets a lower bar."""
    is_largest = sizes == maximum_filter1d(sizes, TUNING.echo_window)
    return np.where(
        is_largest,
        np.minimum(
            critical_values,
            np.maximum(TUNING.echo_discount * critical_values, np.median(critical_values)),
        ),
        critical_values,
    )


def recent_variance(errors: Floats) -> float:
    """Of the latest stretch as a multiple of that of all, if it is clearly larger; otherwise 1."""
    squares = errors[errors != 0][::-1] ** 2
    counts = np.arange(TUNING.recent_variance_rows, min(len(squares) // 2, TUNING.long_rows) + 1)
    if not len(counts) or not squares.any():
        return 1.0
    squares = squares / squares.mean()
    recent = squares.cumsum()[counts - 1] / counts
    earlier = np.maximum((len(squares) - counts * recent) / (len(squares) - counts), 1e-300)
    recent = np.maximum(recent, 1e-300)
    evidence = -counts * np.log(recent) - (len(squares) - counts) * np.log(earlier)
    best = np.argmax(evidence)
    return float(max(recent[best], 1)) if evidence[best] > TUNING.recent_variance_evidence else 1.0
