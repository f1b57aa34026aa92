"""Conversions between another library's time labels and the rows of a model.

The two need not count alike. A model has no rows for *closed* times, at which the series never has
a value, such as weekends. It does have rows, as gaps, for other times that are absent.
"""

import numpy as np
import pandas as pd

from ..arrays import Integers
from ..data.times.axis import TimeAxis
from ..data.times.notation import read_times

NO_ROW = -1  # This is also what pandas' `get_indexer` gives for a label that it does not find.


def is_regular(axis: TimeAxis) -> bool:
    """Return whether the model knows the times of its next steps."""
    return axis.next_times(1) is not None


def positions(axis: TimeAxis, labels: pd.Index) -> Integers:
    """Return the row of each of the increasing `labels`, counting on past the end of the sample.

    A time that is closed, between two steps or before the sample gets `NO_ROW`.
    """
    assert axis.times is not None and axis.given is not None
    times = axis.comparable(read_times(labels, axis.notation).times)
    if times is not None and is_regular(axis):
        return _on_grid(axis, times, may_scatter=isinstance(labels, pd.DatetimeIndex))
    # Without a grid the rows are consecutive steps, and so are the labels that follow them.
    if labels.dtype.kind in "iu" and axis.given.dtype.kind in "iu":
        steps, rows = (
            labels.to_numpy(np.int64) - int(axis.given[-1]),
            axis.given.get_indexer(labels),
        )
    elif times is not None:
        steps, rows = np.cumsum(times > axis.times[-1]), axis.times.get_indexer(times)
    else:
        return np.full(len(labels), NO_ROW)
    return np.where(steps > 0, axis.length - 1 + steps, rows)


def _on_grid(axis: TimeAxis, times: pd.Index, may_scatter: bool) -> Integers:
    """Return the row of each of the increasing ``times`` on a regular axis, or `NO_ROW`.

    If ``may_scatter``, a future date need not be the usual one for its step. In a monthly series,
    for example, any day of a month then stands for that month.
    """
    assert axis.times is not None
    is_ahead = times > axis.times[-1]
    if not is_ahead.any():
        return axis.times.get_indexer(times)
    count = int(is_ahead.sum())
    while (future := axis.next_times(count)) is not None and future[-1] < times[-1]:
        count *= 2
    rows = axis.times.append(future).get_indexer(times)
    if may_scatter and axis.placed is not None and (rows[is_ahead] == NO_ROW).any():
        # A date takes the row of the step in which it falls, unless another date has that row.
        grid, sample_slots = axis.placed
        slots, on_grid = grid.locate(times[is_ahead])
        near = axis.length - 1 + slots - sample_slots[-1]
        is_free = on_grid & (near >= axis.length) & ~np.isin(near, rows)
        rows[is_ahead] = np.where(is_free & (rows[is_ahead] == NO_ROW), near, rows[is_ahead])
    return rows


def labels_at(axis: TimeAxis, steps: Integers, origin: pd.Index | None = None) -> pd.Index:
    """Return the labels that lie ``steps`` after ``origin``, on a regular axis.

    ``origin`` is an index with one label, and by default the last of the sample. Steps of 0 or less
    count back from it.
    """
    assert axis.placed is not None and axis.given is not None and axis.times is not None
    grid, slots = axis.placed
    if origin is not None:
        steps = steps + grid.locate(read_times(origin, axis.notation).times)[0][0] - slots[-1]
    usual = axis.notation.write(grid.times(slots[-1] + steps, axis.times))
    # The sample's own dates may scatter around the usual ones.
    is_inside = (-axis.length < steps) & (steps <= 0)
    in_sample = axis.given[np.where(is_inside, axis.length - 1 + steps, 0)]
    return usual.where(~is_inside, in_sample).rename(axis.given.name)
