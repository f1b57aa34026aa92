"""The seasonal naive forecast, against which others are scored."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..data.times.axis import TimeAxis
from ..data.times.seasons import rows_in, usual_periods


class Naive(NamedTuple):
    """``scale`` is the mean absolute change over one season, by which MASE divides."""

    naive: Floats
    naive_se: Floats
    scale: Floats


def naive_periods(axis: TimeAxis, named: Sequence[float] | None) -> list[int]:
    """In rows: the seasons that were named, or else those that such dates tend to have."""
    periods = named or usual_periods(axis) or ()
    return [max(round(rows_in(axis, period)), 1) for period in periods if period > 1]


def seasonal_naive(
    y: Floats, origins: Integers, horizons: Integers, periods: Sequence[int]
) -> Naive:
    """For each pair of a number of observations seen and a step ahead.

    Each takes the longest season over which its past shows a change, or else the last value.
    """
    longest, *shorter = sorted({1, *periods}, reverse=True)
    seasonal = _at_period(y, origins, horizons, longest)
    is_known = ~np.isnan(seasonal.naive + seasonal.scale)
    if not shorter or is_known.all():
        return seasonal
    return Naive(*np.where(is_known, seasonal, seasonal_naive(y, origins, horizons, shorter)))


def _at_period(y: Floats, origins: Integers, horizons: Integers, period: int) -> Naive:
    changes = np.concatenate([np.full(min(period, len(y)), np.nan), y[period:] - y[:-period]])
    count = np.cumsum(~np.isnan(changes))[origins - 1]
    with np.errstate(invalid="ignore", divide="ignore"):
        scale, square = (np.nancumsum(np.abs(changes) ** k)[origins - 1] / count for k in (1, 2))
    # For each row, the latest at its season that is not a gap.
    latest = np.full(-(-len(y) // period) * period, -1)
    latest[: len(y)] = np.where(np.isnan(y), -1, np.arange(len(y)))
    latest = np.maximum.accumulate(latest.reshape(-1, period)).ravel()
    wanted = origins - period + (horizons - 1) % period
    rows = np.where(wanted < 0, -1, latest[np.maximum(wanted, 0)])
    seasons = (origins + horizons - 1 - rows) // period
    return Naive(np.where(rows < 0, np.nan, y[rows]), np.sqrt(square * seasons), scale)
