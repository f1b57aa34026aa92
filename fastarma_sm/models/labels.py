"""Positions and labels, including the indexes on which statsmodels cannot forecast."""

from __future__ import annotations

import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..notes import warn


class Span(NamedTuple):
    """Positions [start, stop) and their labels, which are None for unlabelled data."""

    start: int
    stop: int
    labels: pd.Index | None


def regularised(index: pd.Index) -> pd.Index:
    """The same labels, in a form that knows its step if they are evenly spaced."""
    if isinstance(index, pd.DatetimeIndex):
        if index.freq is None and len(index) > 2 and not index.hasnans:
            return pd.DatetimeIndex(index, freq="infer")
    elif not isinstance(index, pd.RangeIndex) and index.dtype.kind in "iu" and len(index):
        steps = np.diff(index.to_numpy().astype(np.int64))
        step = int(steps[0]) if len(steps) else 1
        if step > 0 and (steps == step).all():
            return pd.RangeIndex(index[0], index[-1] + step, step, name=index.name)
    return index


def continuation(index: pd.Index, steps: int) -> pd.Index | None:
    """The labels of the next observations, or None if they cannot be inferred."""
    index = regularised(index)
    if isinstance(index, pd.RangeIndex):
        first = index[-1] + index.step
        return pd.RangeIndex(first, first + steps * index.step, index.step)
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[-1] + 1, periods=steps)
    if isinstance(index, pd.DatetimeIndex) and index.freq is not None:
        return pd.date_range(index[-1], periods=steps + 1, freq=index.freq, unit=index.unit)[1:]
    return None


def series_name(endog: Any) -> Any:
    return endog.columns[0] if isinstance(endog, pd.DataFrame) else getattr(endog, "name", None)


def labels_of(model: Any) -> pd.Index | None:
    """The observations' labels: statsmodels' own index if it has accepted one."""
    if model._index_none:
        return None
    return model.data.row_labels if model._index_generated else model._index


def _in_zone(key: Any, index: pd.Index) -> Any:
    zone = getattr(index, "tz", None)
    if zone is None or not isinstance(key, str | datetime.date | np.datetime64):
        return key
    stamp = pd.Timestamp(key)
    if stamp.tz is not None:
        return stamp.tz_convert(zone)
    local = stamp.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    # Text within the sample stays text, since "2020-03" there means the whole month.
    return key if isinstance(key, str) and local <= index[-1] else local


def position(model: Any, key: Any, name: str, last: bool = False) -> int:
    """Where a key falls. A key for a stretch of dates gives its first position, or its ``last``."""
    labels = labels_of(model)
    if isinstance(key, int | np.integer):
        if key < -model.nobs:
            raise KeyError(f"`{name}` is {key}, before the first of {model.nobs} observations.")
        return int(key) + (model.nobs if key < 0 else 0)
    try:
        if labels is None:
            raise KeyError(key)
        key = _in_zone(key, labels)
        if model._index_generated or (isinstance(key, str) and getattr(labels, "tz", None)):
            found = labels.get_loc(key)
        else:
            found = model._get_index_label_loc(key)[0]
    except (KeyError, AttributeError, TypeError) as error:
        raise KeyError(
            f"The `{name}` argument could not be matched to a location related to the index of "
            "the data. Give a label of the index, a later date at its frequency, or a position."
        ) from error
    if isinstance(found, slice):
        return int(found.stop - 1 if last else found.start)
    if isinstance(found, np.ndarray):
        return int((np.flatnonzero(found) if found.dtype == bool else found)[-1 if last else 0])
    return int(found)


def span(model: Any, start: Any, end: Any) -> Span:
    first = 0 if start is None else position(model, start, "start")
    last = max(first, model.nobs - 1) if end is None else position(model, end, "end", last=True)
    if last < first:
        raise ValueError("Prediction must have `end` after `start`.")
    return labelled_span(model, first, last + 1)


def labelled_span(model: Any, start: int, stop: int) -> Span:
    labels, nobs = labels_of(model), model.nobs
    if labels is None or stop <= nobs:
        return Span(start, stop, None if labels is None else labels[start:stop])
    future = continuation(labels, stop - nobs)
    if future is None:
        warn(
            ValueWarning,
            "The index has no regular frequency, so forecasts are labelled by position. For "
            "dates, put the series on a regular index first, for example with `y.asfreq(...)`.",
        )
        return Span(start, stop, pd.RangeIndex(start, stop))
    if start >= nobs:
        return Span(start, stop, future[start - nobs :])
    return Span(start, stop, joined(labels[start:], future))


def joined(earlier: pd.Index, later: pd.Index) -> pd.Index:
    """``later``, which continues ``earlier``, appended without losing the frequency."""
    index = earlier.append(later)
    if isinstance(index, pd.DatetimeIndex) and index.freq is None:
        index = pd.DatetimeIndex(index, freq=earlier.freq or later.freq)
    return index


def steps_between(index: pd.Index | None, other: pd.Index | None) -> int:
    """How many steps of ``index`` after its start ``other`` starts; 0 if there is no telling."""
    if index is None or other is None:
        return 0
    if isinstance(index, pd.RangeIndex) and other.dtype.kind in "iu":
        return (other[0] - index.start) // index.step
    if isinstance(index, pd.PeriodIndex) and isinstance(other, pd.PeriodIndex):
        return (other[0] - index[0]).n
    if isinstance(index, pd.DatetimeIndex) and isinstance(other, pd.DatetimeIndex) and index.freq:
        steps = len(pd.date_range(*sorted([index[0], other[0]]), freq=index.freq)) - 1
        return steps if other[0] >= index[0] else -steps
    return 0
