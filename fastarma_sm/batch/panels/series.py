"""The reading of one series of a panel, from its rows in the frame to a `Table`."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...data.frames.panel import Panel
from ...data.frames.times import Timeline
from ...data.regressors.design import Regressors
from ...data.table import Table, carry_forward_indices
from ...data.times.axis import TimeAxis
from ...data.times.grids import Grid
from ...notes import Notes, WarningKind, notes_of

# Absent rows may be unrecorded zeros if they are over the share `MANY_ABSENT` of the times, and the
# smallest value is at most `SMALL_COUNT`. Both were set by judgement.
MANY_ABSENT, SMALL_COUNT = 0.1, 5


class PanelTiming(NamedTuple):
    """What any part of a panel must know about the times of the whole panel.

    ``grid`` is the usual step, if there is one. ``last`` is None unless absent rows are zeros. It
    is then an index with the panel's last time, up to which every series runs. ``notes`` are
    warnings about the step, which every series repeats.
    """

    grid: Grid | None
    last: pd.Index | None = None
    notes: Notes = ()


class Series(NamedTuple):
    """One series of a panel, not yet read.

    ``number`` is its position among the panel's series, and ``known`` holds its future regressors,
    if it has any.
    """

    panel: Panel
    number: int
    timing: PanelTiming
    timeline: Timeline | None
    known: Regressors | None

    def run(self) -> range | None:
        """Return the series' positions on the timeline, if it has a row for each of them.

        Return None if it skips a time, is off the timeline, or needs zeros after its last row.
        """
        if self.timeline is None:
            return None
        run = self.timeline.run(self.panel.ticks(self.number))
        return (
            run if run and (self.timing.last is None or run.stop == self.timeline.length) else None
        )

    def place(self) -> tuple[TimeAxis, range | None]:
        """Return the series' time axis, and its run on the timeline or None if it is not one.

        The axis includes any absent times that are to become zeros.
        """
        timeline, run = self.timeline, self.run()
        if run is None and timeline is not None and self.timing.last is not None:
            found = self.given_axis(timeline.grid).placed
            assert found is not None
            run = range(int(found.slots[0]) - timeline.first, timeline.length)
        if run is None or timeline is None:
            return self.panel.axis(self.number, self.timing.grid), None
        return timeline.axis(run), run

    def given_axis(self, grid: Grid | None) -> TimeAxis:
        """Return the axis of just the rows that the frame has, on ``grid`` if that is known."""
        return self.panel.time.axis(self.panel.rows(self.number), grid)

    def table(self, axis: TimeAxis, seasonal: bool) -> tuple[Table, tuple[str, ...], Notes]:
        """Return the series as a table, the names of its regressors, and any warnings.

        ``axis`` is the one from `place`. Absent times become zeros or gaps. If the model is
        ``seasonal``, times at which the series is always NaN may be dropped as closed.
        """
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
    """Return the table on the fuller ``axis``, with zeros at the times for which it has no row.

    A regressor keeps its last value at those times.
    """
    assert axis.placed is not None and table.axis.times is not None
    rows = axis.placed.grid.locate(table.axis.times)[0] - axis.placed.slots[0]
    y = np.zeros(axis.length)
    y[rows] = table.y
    exog = None if table.exog is None else table.exog[carry_forward_indices(rows, len(y))]
    return replace(table, y=y, exog=exog, axis=axis)


def _counts_without_zeros(y: Floats) -> Notes:
    """Return a warning if ``y`` holds whole numbers, some of them small, but never a zero.

    In a series with many absent rows, that suggests that the zeros were not recorded.
    """
    seen = y[~np.isnan(y)]
    if not (len(seen) and 0 < seen.min() <= SMALL_COUNT and (seen == seen.round()).all()):
        return ()
    return notes_of(
        WarningKind.ABSENT_COUNTS,
        "These are counts with many absent rows and no zero. The absent rows are taken as unknown: "
        "if they mean none, give absent='zero'.",
    )
