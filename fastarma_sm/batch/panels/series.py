"""One series of a panel, from its rows to a table."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...data.frames.panel import Panel
from ...data.frames.times import Timeline
from ...data.regressors.design import Regressors
from ...data.table import Table, latest_of
from ...data.times.axis import TimeAxis
from ...data.times.grids import Grid
from ...notes import Notes, WarningKind, notes_of

MANY_ABSENT, SMALL_COUNT = 0.1, 5  # a share of the times, and the least of the values


class PanelTiming(NamedTuple):
    """What a part of a panel must know of all of it."""

    grid: Grid | None
    last: pd.Index | None = None  # its last time, if absent rows are zeros up to there
    notes: Notes = ()


class Series(NamedTuple):
    """Not yet read. ``known`` holds its future regressors."""

    panel: Panel
    number: int
    timing: PanelTiming
    timeline: Timeline | None
    known: Regressors | None

    def run(self) -> range | None:
        """Its positions on the timeline, if it has a row for each and needs no zeros after them."""
        if self.timeline is None:
            return None
        run = self.timeline.run(self.panel.ticks(self.number))
        return (
            run if run and (self.timing.last is None or run.stop == self.timeline.length) else None
        )

    def place(self) -> tuple[TimeAxis, range | None]:
        """Its axis, with any times that are to be zeros, and where on the timeline that lies."""
        timeline, run = self.timeline, self.run()
        if run is None and timeline is not None and self.timing.last is not None:
            found = self.given_axis(timeline.grid).placed
            assert found is not None
            run = range(int(found.slots[0]) - timeline.first, timeline.length)
        if run is None or timeline is None:
            return self.panel.axis(self.number, self.timing.grid), None
        return timeline.axis(run), run

    def given_axis(self, grid: Grid | None) -> TimeAxis:
        return self.panel.time.axis(self.panel.rows(self.number), grid)

    def table(self, axis: TimeAxis, seasonal: bool) -> tuple[Table, tuple[str, ...], Notes]:
        """On the axis of its `place`, and with the names of its regressors."""
        lacks_zeros = self.timing.last is not None and self.timeline and self.run() is None
        given = self.given_axis(axis.grid) if lacks_zeros else axis
        table, names, of_rows = self.panel.table(self.number, given)
        if lacks_zeros:
            table = _with_zeros(table, axis)
        count, (table, notes) = len(table.y), table.gridded(seasonal, surely_times=True)
        if len(table.y) - count > MANY_ABSENT * len(table.y):
            notes = *notes, *_counts_without_zeros(table.y)
        return table, names, (*self.panel.time.notes, *self.timing.notes, *of_rows, *notes)


def _with_zeros(table: Table, axis: TimeAxis) -> Table:
    """A regressor keeps its last value where there is no row."""
    assert axis.placed is not None and table.axis.times is not None
    rows = axis.placed.grid.locate(table.axis.times)[0] - axis.placed.slots[0]
    y = np.zeros(axis.length)
    y[rows] = table.y
    exog = None if table.exog is None else table.exog[latest_of(rows, len(y))]
    return replace(table, y=y, exog=exog, axis=axis)


def _counts_without_zeros(y: Floats) -> Notes:
    seen = y[~np.isnan(y)]
    if not (len(seen) and 0 < seen.min() <= SMALL_COUNT and (seen == seen.round()).all()):
        return ()
    return notes_of(
        WarningKind.ABSENT_COUNTS,
        "These are counts with many absent rows and no zero. The absent rows are taken as unknown: "
        "if they mean none, give absent='zero'.",
    )
