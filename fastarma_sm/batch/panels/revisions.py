"""The merging of a stored model's history with the new and revised rows of a frame.

A *grid* is the regular sequence of times on which a series lies, and a *slot* is the number of a
time on it.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Integers
from ...data.frames.times import Timeline, ticks
from ...data.regressors.design import Design
from ...data.table import Table, carry_forward_indices
from ...data.times.axis import TimeAxis
from ...data.times.errors import unusable_grid
from ...data.times.grids import Grid
from ...data.times.steps import Placed
from ...models.arima.results import fitted_of
from ...models.ensemble.results import EnsembleResults
from ...notes import Notes, WarningKind, notes_of
from ...selection.methods import Fit, history, lengthened
from .series import Series


def read_models(models: Mapping[Hashable, Any] | None) -> dict[Hashable, Fit]:
    """Return the fit inside each of the user's stored results by id, or raise if one has none."""
    if models is not None and not isinstance(models, Mapping):
        raise TypeError(
            f"`models` is the dictionary that return_models=True gave; got {type(models).__name__}."
        )
    return {
        key: results.fitted
        if isinstance(results, EnsembleResults)
        else fitted_of(results, "`models`")
        for key, results in (models or {}).items()
    }


def merged(fit: Fit, series: Series) -> tuple[Table, tuple[str, ...], range | None, Notes]:
    """Return a stored model's history with the frame's rows for its series merged in.

    The result has the table, the names of its regressors, its run on the timeline (None if it is
    not one), and the warnings. The frame's values replace the model's, and rows before the model's
    first are ignored. Times that are absent after the model's last become gaps or zeros, at which
    regressors keep their last values.
    """
    (old, design), timeline = history(fit), series.timeline
    if (found := _placed(old.axis, timeline)) is None:
        raise ValueError("Its model has no regular times to go on from. Leave it out of `models`.")
    is_shared = timeline is not None and found.grid == timeline.grid
    new, slots, notes = _new_rows(found.grid, design, series, is_shared)
    if slots is None:
        if opening := new.reopening(replace(old.axis, fills=True, inherited=found.grid)):
            old, is_shared, notes = old.on_grid(opening[0]), False, (*notes, *opening[1])
            found = old.axis.placed
            assert found is not None
        new, slots = _on_grid(new, old.axis, found)
    grid, first, length = found.grid, int(found.slots[0]), len(old.y)
    y, exog = new.y, new.exog
    rows, is_zero = slots - first, series.timing.last is not None
    stop = max(length, int(rows.max(initial=0)) + 1)
    if series.timing.last is not None and len(series.timing.last):
        last = _comparable_times(old.axis, series.timing.last)
        stop = max(stop, int(grid.locate(last)[0][0]) - first + 1)
    if not is_zero and stop - length - np.count_nonzero(rows >= length) > max(length, len(rows)):
        message = "More times are absent after its model's last than it has seen. Check the dates."
        notes = *notes, *notes_of(WarningKind.SPARSE_TIMES, message)
    kept = rows >= 0  # The model's trend and outliers count from its first row.
    whole = np.append(old.y, np.full(stop - length, 0 if is_zero else np.nan))
    if series.panel.is_wide:  # A wide frame has a cell for every time, so NaN revises nothing.
        kept &= ~np.isnan(y) | (rows >= length)
    whole[rows[kept]] = y[kept]
    if old.exog is not None:
        known = np.pad(old.exog, ((0, stop - length), (0, 0)), constant_values=np.nan)
        if exog is not None:
            known[rows[kept]] = exog[kept]
        exog = known[
            (seen := np.flatnonzero(np.isfinite(known).all(axis=1)))[
                carry_forward_indices(seen, stop)
            ]
        ]
    run = range(first - timeline.first, first - timeline.first + stop) if timeline else range(0)
    if timeline and is_shared and run.start >= 0 and run.stop <= timeline.length:
        return replace(old, y=whole, exog=exog, axis=timeline.axis(run)), design.names, run, notes
    assert old.axis.times is not None
    times = grid.times(first + np.arange(stop), old.axis.times)
    times = _comparable_times(TimeAxis(0, times=series.panel.time.times[:0]), times)
    notation = series.panel.time.notation
    axis = TimeAxis(stop, notation.write(times), times, notation, grid)
    return replace(old, y=whole, exog=exog, axis=axis), design.names, None, notes


def _placed(axis: TimeAxis, timeline: Timeline | None) -> Placed | None:
    """Return the grid and slots of a model's times, or None if those are not regular.

    The timeline's grid is preferred, if the times are a run of three or more on it.
    """
    if timeline and axis.times is not None and axis.times.dtype == timeline.times.dtype:
        run = timeline.run(ticks(axis.times))
        if run and len(run) > 2:
            return timeline.axis(run).placed
    return axis.placed if axis.is_complete else None


def _comparable_times(axis: TimeAxis, times: pd.Index | None) -> pd.Index:
    """Return the ``times`` in the type and zone of the axis' own, or raise ValueError."""
    if (converted := axis.comparable(times)) is None:
        raise ValueError("The frame's times are not of its model's kind. Convert them.")
    return converted


def _on_grid(new: Table, like: TimeAxis, found: Placed) -> tuple[Table, Integers]:
    """Return the ``new`` rows that lie on a model's grid, and their slots.

    ``like`` is the model's axis, and ``found`` its grid and slots. Rows of NaN at closed times are
    dropped. Raise ValueError if any other row is off the grid, or if the later rows would make the
    grid unusable.
    """
    assert like.times is not None
    slots, on_grid = found.grid.locate(times := _comparable_times(like, new.axis.times))
    is_closed = np.isnan(new.y) & ~on_grid & bool(found.grid.closed)
    if not (is_usable := on_grid | is_closed).all():
        raise ValueError(
            f"The time {times[is_usable.argmin()]} is not on its model's grid. Correct it, or "
            "leave the series out of `models`."
        )
    if (later := on_grid & (slots > found.slots[-1])).any():
        both = Placed(found.grid, np.append(found.slots, slots[later]))
        if fault := unusable_grid(both, like.times.append(times[later])):
            raise ValueError(fault)
    exog = None if new.exog is None else new.exog[on_grid]
    return Table(new.y[on_grid], exog, TimeAxis(int(on_grid.sum()))), slots[on_grid]


def _new_rows(
    grid: Grid, design: Design, series: Series, is_shared: bool
) -> tuple[Table, Integers | None, Notes]:
    """Return the frame's rows of a series as a table, their slots on the grid, and any warnings.

    The regressors come in the order of the model's ``design``. The slots are None unless the rows
    are a run of the timeline and ``is_shared``, which says that the timeline has the model's grid.
    """
    panel, number, timeline = series.panel, series.number, series.timeline
    if not len(panel.rows(number)):
        return Table(np.empty(0), None, TimeAxis(0)), np.arange(0), ()
    if timeline and is_shared and (run := timeline.run(panel.ticks(number))):
        axis, slots = timeline.axis(run), timeline.first + np.arange(run.start, run.stop)
    else:
        axis, slots = series.given_axis(grid), None
    table, names, notes = panel.table(number, axis, design.names)
    if set(names) != set(design.names):
        raise ValueError(
            f"Its model has the regressors {list(design.names)}, and the call {list(names)}. Give "
            "the same, or leave the series out of `models`."
        )
    exog = None if table.exog is None else table.exog[:, list(map(names.index, design.names))]
    return replace(table, exog=exog), slots, notes


def carried(fit: Fit, table: Table) -> tuple[Fit, Notes]:
    """Return the fit carried to the merged table with its parameters, and any warnings.

    From the first revised or new row on, outliers are looked for again.
    """
    old = history(fit)[0].y
    same = (old == table.y[: len(old)]) | (np.isnan(old) & np.isnan(table.y[: len(old)]))
    return lengthened(fit, table, len(old) if same.all() else int(same.argmin()))
