"""The times to come that are open, as the dates of future regressors tell them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Integers
from ..frames.conversion import same_labels
from ..table import latest_of
from ..times.axis import TimeAxis
from ..times.grids import Ticks
from .design import Regressors

LONGEST_CLOSURE = 14  # days; a longer skip is more likely a mistake


class OpenTimes(NamedTuple):
    """A model goes through all the ``steps``, and those among the ``rows`` are shown."""

    exog: Regressors | None
    steps: int
    rows: Integers | slice = slice(None)
    labels: pd.Index | None = None  # of those, unless they are simply the axis' next


def open_times(
    exog: Regressors | None, axis: TimeAxis, steps: int, counts_open: bool = True
) -> OpenTimes:
    """``steps`` counts the open times, or else all up to a last date."""
    plain, dated = OpenTimes(exog, steps), None if exog is None else exog.as_one()
    if dated is None or dated.labels is None or not axis.is_dated or steps < 1:
        return plain
    expected = axis.next_times(steps)
    if expected is not None and same_labels(expected, dated.labels):
        return plain
    times = dated.times_like(axis)
    if times is None or axis.times is None or not times.is_unique:
        return plain
    order = times.argsort()
    order = order[times[order] > axis.times[-1]]
    if len(order) < (steps if counts_open else 1):
        return plain
    if expected is None:  # the model takes each row for the next, whatever its date
        rows = order[:steps]
        return OpenTimes(dated.take(rows), steps, labels=_labels(axis, times[rows]))
    assert axis.placed is not None
    grid, own = axis.placed
    slots, on_grid = grid.locate(times[order])
    ahead = slots - own[-1]
    count = steps if counts_open else int(np.count_nonzero(ahead <= steps))
    if grid.days >= 2 or not count or ahead[-1] < steps or not on_grid[:count].all():
        return plain
    ahead, total = ahead[:count], int(ahead[count - 1]) if counts_open else steps
    if total == count or (np.diff(ahead, prepend=0).max() - 1) * grid.days > LONGEST_CLOSURE:
        return plain
    # Where no time has ever been closed, an unbroken run that starts late is dated wrongly.
    if total - ahead[0] < count and ahead[0] > 1 and isinstance(grid, Ticks) and not grid.closed:
        return plain
    every = Regressors(dated.values.iloc[order[latest_of(ahead - 1, total)]], None)
    return OpenTimes(every, total, ahead - 1, _labels(axis, times[order[:count]]))


def _labels(axis: TimeAxis, times: pd.Index) -> pd.Index:
    assert axis.given is not None
    return axis.notation.write(times).rename(axis.given.name)
