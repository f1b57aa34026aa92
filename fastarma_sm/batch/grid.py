"""Put one series' times on a regular grid, so that absent ones become gaps."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from ..inputs import as_dates, whole_number
from ..models.labels import regularised

MAX_POINTS_PER_OBSERVATION = 50
_DAY = np.timedelta64(1, "D")


def read_times(values: Any, name: str) -> pd.Index:
    """Dates, periods or whole numbers."""
    index = pd.Index(values)
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index))
    if index.dtype.kind in "iuf":
        return index
    dates = as_dates(index) if len(index) else pd.DatetimeIndex([])
    if dates is None:
        raise ValueError(
            f"{name} must hold dates, periods or whole numbers; its first value is {index[0]!r}. "
            "Convert it with pandas.to_datetime, giving the format."
        )
    return dates


def _common_step(numbers: Any) -> int:
    return int(np.gcd.reduce(np.diff(numbers))) or 1


def _monthly_step(local: pd.DatetimeIndex) -> pd.offsets.BaseOffset | None:
    months = np.asarray(local.year * 12 + local.month)
    if not np.diff(months).all():
        return None
    step, offsets = _common_step(months), pd.offsets
    for kind in (offsets.MonthBegin, offsets.MonthEnd, offsets.BMonthBegin, offsets.BMonthEnd):
        if all(map(kind().is_on_offset, local)):
            return kind(step)
    return pd.DateOffset(months=step) if (local.day == local[0].day).all() else None


def infer_step(dates: pd.DatetimeIndex) -> pd.offsets.BaseOffset:
    """The coarsest regular frequency that has all these dates on it."""
    if len(dates) < 2:
        raise ValueError("One date does not show the frequency. Give `freq`.")
    regular = regularised(dates).freq
    if regular is not None:
        return regular
    local = dates.tz_localize(None)
    if (np.diff(local.values) % _DAY).any():
        unit = pd.Timedelta(1, dates.unit)
        return to_offset(_common_step(dates.asi8) * unit)
    monthly = _monthly_step(local)
    if monthly is not None:
        return monthly
    days = _common_step((local.values - local.values[0]) // _DAY)
    if days == 1 and local.day_of_week.max() < 5 and len(local) > 5:
        return pd.offsets.BusinessDay()
    return pd.offsets.Day(days) if dates.tz is None else pd.DateOffset(days=days)


def _refuse_sparse(length: float, count: int) -> None:
    if length > MAX_POINTS_PER_OBSERVATION * count + 1000:
        raise ValueError(
            "The times are not on a regular grid: nearly all of the finest one that fits them "
            "would be gaps. Round or resample them."
        )


def on_grid(times: pd.Index, freq: Any, steps: int) -> tuple[np.ndarray, pd.Index]:
    """The positions of sorted ``times`` on their grid, and the ``steps`` times that follow."""
    if times.hasnans:
        raise ValueError("A row has no time. Supply it or drop the row.")
    if not times.is_unique:
        raise ValueError(
            f"The time {times[times.duplicated()][0]} is repeated. Combine the duplicates."
        )
    if isinstance(times, pd.DatetimeIndex):
        step = infer_step(times) if freq is None else to_offset(freq)
        typical = ((times[0] + 12 * step) - times[0]) / 12
        _refuse_sparse((times[-1] - times[0]) / typical, len(times))
        grid = pd.date_range(times[0], times[-1], freq=step, unit=times.unit)
        positions = np.arange(len(grid)) if grid.equals(times) else grid.get_indexer(times)
        stray = positions < 0
        future = pd.date_range(times[-1], periods=steps + 1, freq=step, unit=times.unit)[1:]
    else:
        periods = isinstance(times, pd.PeriodIndex)
        numbers = times.asi8 if periods else np.asarray(times).astype(np.int64)
        if not periods and (numbers != np.asarray(times)).any():
            raise ValueError("Numeric times must be whole numbers. Use dates, or count the steps.")
        if periods:
            stride = times.freq.n
        else:
            stride = _common_step(numbers) if freq is None else whole_number(freq, "freq", 1)
        positions, stray = np.divmod(numbers - numbers[0], stride)
        _refuse_sparse(positions[-1], len(times))
        if periods:
            future = pd.period_range(times[-1] + 1, periods=steps)
        else:
            future = pd.Index(numbers[-1] + stride * np.arange(1, steps + 1))
    if stray.any():
        raise ValueError(
            f"The time {times[stray != 0][0]} is not on the grid of `freq`. Correct it."
        )
    return positions, future
