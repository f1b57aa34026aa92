"""Indexes that state their own step: ranges, periods, and dates with a pandas frequency."""

from contextlib import suppress

import numpy as np
import pandas as pd

from ...notes import briefly_silenced
from .clocks import CLOCK_ERRORS, clock_ticks, date_range, ticks_per_day


def _keeps_to(dates: pd.DatetimeIndex, offset: pd.offsets.BaseOffset) -> bool:
    """Return whether the dates really follow the frequency ``offset``.

    pandas infers frequencies loosely, and accepts business month ends that fall on Sundays, for
    example.
    """
    if isinstance(offset, pd.offsets.Tick):
        return True
    if isinstance(offset, pd.offsets.Day | pd.offsets.Week | pd.offsets.BusinessDay):
        time_of_day = clock_ticks(dates, dates.unit, True) % ticks_per_day(dates.unit)
        return bool((time_of_day == time_of_day[0]).all())
    return date_range(dates[0], len(dates), offset, dates.unit).equals(dates)


def _inferred(dates: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """Return the dates with the frequency that pandas infers, or None if it finds no sound one."""
    if len(dates) < 3:
        return None
    with briefly_silenced(RuntimeWarning):
        stepped = pd.DatetimeIndex(dates, freq="infer")
    if isinstance(stepped.freq, pd.offsets.Day | pd.offsets.Week):
        # A few months or years may be equally long by chance.
        days = dates[:12].day
        if (days == days[0]).all():
            return None
    return None if stepped.freq is None else stepped


def stepped(index: pd.Index) -> pd.Index | None:
    """Return increasing labels in an index that states their step, or None if they have no step."""
    if isinstance(index, pd.RangeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index if (np.diff(index.asi8) == index.freq.n).all() else None
    if isinstance(index, pd.DatetimeIndex):
        if index.freq is not None and (index.tz is None or not len(index)):
            return index
        dates = index if index.freq else _inferred(index)
        return dates if dates is not None and _keeps_to(dates, dates.freq) else None
    steps = np.diff(index.to_numpy())
    step = int(steps[0]) if len(steps) else 1
    if not len(index) or (steps != step).any():
        return None
    return pd.RangeIndex(index[0], index[-1] + step, step, name=index.name)


def step_of(index: pd.Index) -> int | pd.offsets.BaseOffset:
    """Return the step that an index states: an int for a range, and otherwise a pandas offset."""
    return index.step if isinstance(index, pd.RangeIndex) else index.freq


def continued(index: pd.Index, steps: int) -> pd.Index:
    """Return the next ``steps`` labels after those of an index that states its step."""
    if isinstance(index, pd.RangeIndex):
        first = index[-1] + index.step
        return pd.RangeIndex(first, first + steps * index.step, index.step)
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[-1] + 1, periods=steps)
    return date_range(index[-1], steps + 1, index.freq, index.unit)[1:]


def joined(earlier: pd.Index, later: pd.Index) -> pd.Index:
    """Return one index followed by another, without losing a frequency that both have."""
    if not len(earlier):
        return later
    if earlier.dtype == later.dtype == object and earlier.nlevels == later.nlevels == 1:
        labels = np.concatenate([earlier, later])  # pandas' append would infer another type.
        return pd.Index(labels, object, name=earlier.name, tupleize_cols=False)
    index = earlier.append(later)
    dated = isinstance(earlier, pd.DatetimeIndex) and isinstance(later, pd.DatetimeIndex)
    if dated and earlier.freq and later.freq and getattr(index, "freq", True) is None:
        with suppress(*CLOCK_ERRORS):
            index = pd.DatetimeIndex(index, freq=earlier.freq)
    return index
