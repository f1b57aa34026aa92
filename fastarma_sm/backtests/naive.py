"""The seasonal naive forecast, against which others are scored.

It repeats the latest observation at the same point of the season. If that lies k seasons before the
target, the forecast's variance is that of a seasonal random walk: k times the mean squared change
over one season.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..data.times.axis import TimeAxis
from ..data.times.seasons import rows_in, usual_periods


class Naive(NamedTuple):
    """Seasonal naive forecasts, with an entry in each array for each origin and step.

    ``naive`` is the forecast and ``naive_se`` its standard error. ``scale`` is the mean absolute
    change over one season before the origin, by which MASE divides. The fields' names are also
    those of columns of `backtest_many`.
    """

    naive: Floats
    naive_se: Floats
    scale: Floats


def naive_periods(axis: TimeAxis, named: Sequence[float] | None) -> list[int]:
    """Return the ``named`` periods, or else the usual ones for such dates, in rows of the axis."""
    periods = named or usual_periods(axis) or ()
    return [max(round(rows_in(axis, period)), 1) for period in periods if period > 1]


def seasonal_naive(
    y: Floats, origins: Integers, horizons: Integers, periods: Sequence[int]
) -> Naive:
    """Return the seasonal naive forecast of ``y`` for each pair of an origin and a horizon.

    An origin is the number of rows seen, and horizons count from 1. Each forecast uses the longest
    of the ``periods`` for which its past has both a value to repeat and a pair of observations one
    period apart. Failing that, it repeats the last observation.
    """
    longest, *shorter = sorted({1, *periods}, reverse=True)
    seasonal = _at_period(y, origins, horizons, longest)
    is_known = ~np.isnan(seasonal.naive + seasonal.scale)
    if not shorter or is_known.all():
        return seasonal
    return Naive(*np.where(is_known, seasonal, seasonal_naive(y, origins, horizons, shorter)))


def _at_period(y: Floats, origins: Integers, horizons: Integers, period: int) -> Naive:
    """Return the naive forecasts at one period, which are NaN where the past is too short."""
    changes = np.concatenate([np.full(min(period, len(y)), np.nan), y[period:] - y[:-period]])
    count = np.cumsum(~np.isnan(changes))[origins - 1]
    with np.errstate(invalid="ignore", divide="ignore"):
        scale, square = (np.nancumsum(np.abs(changes) ** k)[origins - 1] / count for k in (1, 2))
    # `latest` has, for each row, the last observed row at the same point of the season, or -1.
    latest = np.full(-(-len(y) // period) * period, -1)
    latest[: len(y)] = np.where(np.isnan(y), -1, np.arange(len(y)))
    latest = np.maximum.accumulate(latest.reshape(-1, period)).ravel()
    wanted = origins - period + (horizons - 1) % period
    rows = np.where(wanted < 0, -1, latest[np.maximum(wanted, 0)])
    seasons = (origins + horizons - 1 - rows) // period
    return Naive(np.where(rows < 0, np.nan, y[rows]), np.sqrt(square * seasons), scale)
