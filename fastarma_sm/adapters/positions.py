"""Where another library's labels lie among a model's rows.

The two need not count alike: a model drops the times that are closed, and fills in absent ones.
"""

import numpy as np
import pandas as pd

from ..arrays import Integers
from ..data.times.axis import TimeAxis
from ..data.times.notation import read_times

NO_ROW = -1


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
    assert axis.times is not None
    is_ahead = times > axis.times[-1]
    if not is_ahead.any():
        return axis.times.get_indexer(times)
    count = int(is_ahead.sum())
    while (future := axis.next_times(count)) is not None and future[-1] < times[-1]:
        count *= 2
    rows = axis.times.append(future).get_indexer(times)
    if may_scatter and axis.placed is not None and (rows[is_ahead] == NO_ROW).any():
        # A month's step is that month's, on whichever day it is dated, unless another date has it.
        grid, sample_slots = axis.placed
        slots, on_grid = grid.locate(times[is_ahead])
        near = axis.length - 1 + slots - sample_slots[-1]
        is_free = on_grid & (near >= axis.length) & ~np.isin(near, rows)
        rows[is_ahead] = np.where(is_free & (rows[is_ahead] == NO_ROW), near, rows[is_ahead])
    return rows


def labels_at(axis: TimeAxis, steps: Integers, origin: pd.Index | None = None) -> pd.Index:
    """Return the labels so many steps after `origin`, or else the last row, on a regular axis."""
    assert axis.placed is not None and axis.given is not None and axis.times is not None
    grid, slots = axis.placed
    if origin is not None:
        steps = steps + grid.locate(read_times(origin, axis.notation).times)[0][0] - slots[-1]
    usual = axis.notation.write(grid.times(slots[-1] + steps, axis.times))
    # The sample's own dates may scatter around the usual ones.
    is_inside = (-axis.length < steps) & (steps <= 0)
    in_sample = axis.given[np.where(is_inside, axis.length - 1 + steps, 0)]
    return usual.where(~is_inside, in_sample).rename(axis.given.name)
