"""The `Table`, which holds a series with its regressors and time axis, and its readers.

`read_table` reads the data of a new model, `continue_table` adds observations to those of a fitted
model, and `other_table` reads another series for a fitted model. A *gap* is a row whose value is
NaN, and an *absent* time has no row at all. `times` explains grids and closed times.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import MissingDataError

from ..accepted import Data, Dates
from ..arrays import Flags, Floats, Integers
from ..caching import cached_property
from ..notes import Notes, WarningKind, notes_of
from .arguments import one_of
from .frames.columns import read_columns
from .frames.conversion import PANDAS, with_labels
from .regressors.categories import with_dummies
from .regressors.design import Design, Regressors
from .times.axis import TimeAxis
from .times.clocks import clock_ticks
from .times.closures import reopened
from .times.grids import Grid
from .times.notation import Notation, native_index, read_times
from .times.reindexing import (
    Reindexed,
    continuable_axis,
    continue_axis,
    fill_absent_times,
    with_usual_grid,
    without_closures,
)
from .times.repeats import Repeats, repeated_hours
from .values import as_series, refuse_infinite

AxisReader = Callable[[Dates | None, int], TimeAxis]
# This is None for a single series. For several it holds their names, or is empty if unknown.
Series = Sequence[Hashable] | None


@dataclass(frozen=True, eq=False)
class Table:
    """A series, its regressors and its time axis, as every entry point reads them.

    Attributes
    ----------
    y
        The values, with NaN at gaps. The shape is (n,), or (n, m) for several series.
    exog
        The (n, k) regressors, without trend columns, or None if there are none.
    axis
        The labels and times of the rows.
    name
        The name of the series, or a tuple of names for several.
    is_pandas
        Whether results are to be pandas objects.
    """

    y: Floats
    exog: Floats | None
    axis: TimeAxis
    name: Any = None
    is_pandas: bool = False

    @cached_property
    def derived(self) -> dict[Hashable, Any]:
        """A cache of what the models that share this table compute from it, such as its logs."""
        return {}

    def __getitem__(self, rows: slice) -> Table:
        """Return a table of some consecutive rows, which shares this table's arrays."""
        exog = None if self.exog is None else self.exog[rows]
        return replace(self, y=self.y[rows], exog=exog, axis=self.axis[rows])

    def copy(self) -> Table:
        """Return a table with its own arrays, which later changes to the caller's cannot affect."""
        return replace(self, y=self.y.copy(), exog=None if self.exog is None else self.exog.copy())

    def where(self, kept: Flags, read_axis: AxisReader = TimeAxis.read) -> Table:
        """Return the rows marked in ``kept``, with an axis that ``read_axis`` reads afresh."""
        labels = None if self.axis.given is None else self.axis.given[kept]
        axis = read_axis(labels, int(kept.sum()))
        exog = None if self.exog is None else self.exog[kept]
        return replace(self, y=self.y[kept], exog=exog, axis=axis)

    def merged(self, repeats: Repeats, hint: Notation | None = None) -> Table:
        """Return the table with the two rows of each repeated time averaged into one.

        The warning about the repeats joins the axis' notes. ``hint`` is the notation of earlier
        labels.
        """
        assert self.axis.given is not None
        axis = TimeAxis.read(self.axis.given[repeats.firsts], len(repeats.firsts), hint)
        exog = None if self.exog is None else repeats.merged(self.exog)
        axis = replace(axis, notes=(*axis.notes, *repeats.notes))
        return replace(self, y=repeats.merged(self.y), exog=exog, axis=axis)

    def gridded(self, seasonal: bool, surely_times: bool = False) -> tuple[Table, Notes]:
        """Return the table with a gap for each absent time, and any warnings about its times.

        If the model is to be ``seasonal``, times that never have a value are dropped as closed even
        where they have rows of NaN, since a season that is never observed cannot be differenced.
        ``surely_times`` says that whole-number labels are times, and not row numbers.
        """
        wider = fill_absent_times(self.axis, surely_times)
        table, notes = self.on(wider), wider.notes
        if seasonal and (opened := without_closures(table.axis, ~np.isnan(table.y))) is not None:
            rows, axis = opened
            exog = None if table.exog is None else table.exog[rows]
            had_rows = ~rows if wider.rows is None else ~rows[wider.rows]
            notes = *notes, *_closed_times_note(self.axis, had_rows)
            table = replace(table, y=table.y[rows], exog=exog, axis=axis)
        return table, notes

    def skipping(self, days_off: Integers | None) -> Table:
        """Return the table with forecasts that skip these days, unless one of them has a value."""
        if days_off is None or not self.axis.is_dated:
            return self
        is_open = np.isin(
            clock_ticks(self.axis.times, "D", True)[~np.isnan(self.y)], days_off
        ).any()
        return replace(self, axis=replace(self.axis, days_off=None if is_open else days_off))

    def without_closed_gaps(self, like: TimeAxis) -> Table:
        """Return the table without its rows of NaN at times that are closed on the axis ``like``.

        These are the rows that `gridded` would have dropped. ValueError is raised if no row is
        left.
        """
        if not (like.fills and (gaps := np.isnan(self.y)).any()):
            return self
        times, grid = like.comparable(self.axis.times), like.grid
        if not (grid and grid.closed and times is not None):
            return self
        kept = ~gaps | grid.locate(times)[1]
        if not kept.any():
            raise ValueError("The new rows are all at times that are never open. Add a later one.")
        return self if kept.all() else self.where(kept, partial(TimeAxis.read, hint=like.notation))

    def reopening(self, like: TimeAxis) -> tuple[Grid, Notes] | None:
        """Return the grid that the axis ``like`` needs to hold these values, and a warning.

        The grid is that of ``like``, opened at the closed times at which this table has a value.
        The result is None if there are no such times, or if ``like`` does not fill absent times.
        """
        times = like.comparable(self.axis.times) if like.fills else None
        if times is None or like.grid is None or not like.grid.closed:
            return None
        assert self.axis.given is not None
        seen = np.flatnonzero(~np.isnan(self.y))
        if (grid := reopened(like.grid, times[seen])) is None:
            return None
        first = self.axis.given[seen[like.grid.locate(times[seen])[1].argmin()]]
        message = (
            f"There is a value at {first}, a time that the model took for closed. Such times are "
            "now open and forecasts include them, so the model has been estimated again. If the "
            "value is a mistake or an exception, leave it out."
        )
        return grid, notes_of(WarningKind.REOPENED_TIMES, message)

    def on_grid(self, grid: Grid) -> Table:
        """Return these observations on a grid with more times, which become gaps."""
        axis = self.axis
        axis = TimeAxis(axis.length, axis.given, axis.times, axis.notation, grid)
        return continuable(self.on(fill_absent_times(axis, surely_times=True)))

    def on(self, wider: Reindexed) -> Table:
        """Return these observations on a wider axis, with a gap at each time that it adds."""
        rows = wider.rows
        if rows is None:
            return self if wider.axis is self.axis else replace(self, axis=wider.axis)
        y = np.full((rows[-1] + 1, *self.y.shape[1:]), np.nan)
        y[rows] = self.y
        # The likelihood never reads a regressor at a gap; predictions there get its last value.
        exog = None if self.exog is None else self.exog[carry_forward_indices(rows, len(y))]
        return replace(self, y=y, exog=exog, axis=wider.axis)


def _closed_times_note(axis: TimeAxis, is_closed: Flags) -> Notes:
    """Return a note if any of the axis' rows are left out as closed."""
    if not is_closed.any():
        return ()
    assert axis.given is not None
    message = (
        f"Some times of each cycle never have a value, such as {axis.given[is_closed.argmax()]}, "
        f"so they are taken as closed: their {np.count_nonzero(is_closed):,} rows are left out, "
        "and forecasts skip them until a value arrives at one. If they are closed, drop those "
        "rows to silence this."
    )
    return notes_of(WarningKind.CLOSED_TIMES, message)


class ClosedTimeError(ValueError):
    """New rows have a value at a closed time, so they cannot simply follow the model's own.

    A caller that can estimate the model again finds the data in ``table``: the kept rows and the
    new ones, with the user's regressors only, on a grid that is open at that time. ``notes`` holds
    the warnings to issue.
    """

    def __init__(self, table: Table, notes: Notes) -> None:
        super().__init__(
            "The new rows have a value at a time that the model takes for closed. To open that "
            "time, use append() on results that have their whole sample. Or leave the value out."
        )
        self.table, self.notes = table, notes


def continuable(table: Table) -> Table:
    """Return a `gridded` table marked so that times absent from later rows become gaps too."""
    return replace(table, axis=continuable_axis(table.axis))


def carry_forward_indices(rows: Integers, length: int) -> Integers:
    """Return, for each of ``length`` positions, the index of the last of ``rows`` not after it.

    ``rows`` holds increasing positions, and those before the first get index 0. Indexing values by
    the result carries each one forward until the next.
    """
    return np.maximum(np.searchsorted(rows, np.arange(length), "right") - 1, 0)


def _repeats_in(labels: Dates | None, hint: Notation | None = None) -> Repeats | None:
    """Return the labels' repeats if a clock change explains them all, and otherwise None."""
    return None if labels is None else repeated_hours(read_times(native_index(labels), hint).times)


def with_checked_times(table: Table, hint: Notation | None = None) -> Table:
    """Return the table with its labels read as times and checked for order.

    The table's axis may hold unchecked labels, as from `TimeAxis.unchecked`. An hour that is
    repeated at a clock change is averaged, and any other disorder raises ValueError. ``hint`` is
    the notation of earlier labels.
    """
    try:
        return replace(table, axis=TimeAxis.read(table.axis.given, len(table.y), hint))
    except ValueError:
        if (repeats := _repeats_in(table.axis.given, hint)) is None:
            raise
    return table.merged(repeats, hint)


def _read_series(
    endog: Data, exog: Regressors | None, series: Series
) -> tuple[Floats, pd.Index | None, Any]:
    """Return the values of ``endog``, the labels of its rows and its name.

    If ``endog`` has no labels, those of ``exog`` are returned, if any. ``series`` is None for a
    single series, and otherwise holds the names of several, if those are known.
    """
    name: Any = None
    if series is not None:
        y, labels, name = read_columns(endog, series)
    else:
        endog, labels = with_labels(endog)
        y = as_series(endog)
        if isinstance(endog, PANDAS):
            name = endog.name if endog.ndim == 1 else endog.columns[0]
    if labels is None and exog is not None:
        labels = exog.labels
    # Labels of another length belong to regressors that are refused later, or to a frame's one row.
    return y, labels if labels is not None and len(labels) == len(y) else None, name


def _gaps_of(y: Floats) -> Flags | None:
    """Return the rows that need no regressors; None for several series, where all rows do."""
    return np.isnan(y) if y.ndim == 1 else None


def read_table(
    endog: Data,
    exog: Data | None = None,
    missing: str | None = "none",
    dates: Dates | None = None,
    read_axis: AxisReader = TimeAxis.read,
    series: Series = None,
) -> tuple[Table, pd.Index | None]:
    """Return the data of a new model as a table, and the regressors' column labels or None.

    The table may share the caller's memory. ``missing`` says what to do with rows that hold NaN, as
    in statsmodels, and ``dates`` labels the rows if the data do not. ``read_axis`` makes the axis
    from the labels and the length. ``series`` is None for a single series, and otherwise holds the
    names of several, or is empty if the data are to name them.
    """
    missing = one_of(missing or "none", "missing", ("none", "drop", "raise"))
    regressors, x = Regressors.read(exog), None
    y, labels, name = _read_series(endog, regressors, series)
    is_pandas, labels, repeats = labels is not None, dates if labels is None else labels, None
    try:
        axis = read_axis(labels, len(y))
    except ValueError:
        if (repeats := _repeats_in(labels)) is None:
            raise
        axis = TimeAxis.unchecked(labels, len(y))
    if regressors is not None:
        regressors = regressors.aligned_with(axis)
        regressors = replace(regressors, values=with_dummies(regressors.values))
        x = regressors.array(len(y), missing == "drop", _gaps_of(y))
    table = Table(y, x if x is not None and x.shape[1] else None, axis, name, is_pandas)
    table = table if repeats is None else table.merged(repeats)
    y, x = table.y, table.exog
    if missing != "none":
        gaps = np.isnan(y) if x is None else np.isnan(y) | np.isnan(x).any(axis=1)
        if gaps.any() and missing == "raise":
            raise MissingDataError(
                f"`endog` holds NaN, first at position {gaps.argmax()}, and `missing` is 'raise'."
            )
        if gaps.any():
            refuse_infinite(y)
            table = table.where(~gaps, read_axis)
    return table, None if regressors is None or table.exog is None else regressors.columns


def regressor_names(table: Table, columns: pd.Index | None) -> tuple[str, ...]:
    """Return the regressors' names: their ``columns`` as text, or else x1, x2 and so on."""
    if columns is not None:
        return tuple(map(str, columns))
    return () if table.exog is None else tuple(f"x{j + 1}" for j in range(table.exog.shape[1]))


def read_rows(
    design: Design, endog: Data, exog: Data | None, like: TimeAxis, series: Series
) -> tuple[Table, Notes]:
    """Return a table of other observations for a fitted model, and any warnings.

    ``design`` and ``like`` are the model's regressors and axis. The table has its own copy of the
    data, and only the user's regressors, without calendar or Fourier terms. ``series`` is as in
    `read_table`.
    """
    regressors = Regressors.read(exog)
    notes: Notes = ()
    if regressors is not None and design.names:
        regressors, notes = regressors.named(design.names)
    y, labels, name = _read_series(endog, regressors, series)
    if not len(y):
        raise ValueError("`endog` is empty. Give at least one observation.")
    refuse_infinite(y)
    given = TimeAxis(len(y), None if labels is None else native_index(labels))
    table = with_checked_times(
        Table(y.copy(), None, given, name, labels is not None), like.notation
    )
    if len(table.y) == len(y):
        table = replace(table, exog=design.user_columns(regressors, table.axis, _gaps_of(y)))
    else:  # A repeated hour has been merged, and the regressors repeat it too.
        x = design.user_columns(regressors, given, _gaps_of(y))
        table = with_checked_times(replace(table, y=y, exog=x, axis=given), like.notation)
    return table, (*table.axis.notes, *notes)


def continue_table(
    design: Design, axis: TimeAxis, kept: Table, endog: Data, exog: Data
) -> tuple[Table, Notes]:
    """Return the table ``kept`` followed by new observations, and any warnings.

    ``kept`` holds the last rows of the model's ``axis``, or all of them. The new rows get all the
    columns of ``design``. `ClosedTimeError` is raised if one has a value at a closed time.
    """
    new, notes = read_rows(design, endog, exog, axis, kept.name if kept.y.ndim > 1 else None)
    if (opening := new.reopening(axis)) is None:
        table, of_times = _joined(design, axis, kept, new)
        return table, (*notes, *of_times)
    if len(kept.y):
        user_exog = (
            kept.exog[:, : len(design.names)] if design.names and kept.exog is not None else None
        )
        kept = replace(kept, exog=user_exog).on_grid(opening[0])
        kept, of_times = _joined(Design(design.names), kept.axis, kept, new)
        notes = *notes, *of_times
    raise ClosedTimeError(kept, (*notes, *opening[1]))


def _joined(design: Design, axis: TimeAxis, kept: Table, new: Table) -> tuple[Table, Notes]:
    """Return the ``kept`` rows, any gaps after them and the ``new`` rows, with any warnings."""
    new = new.without_closed_gaps(axis)
    wider = continue_axis(axis, new.axis, len(kept.y))
    new = new.on(wider)
    x = new.exog
    if design.fourier or design.dated:
        x = design.within(x, wider.axis[len(kept.y) :], axis.length)
    exog = None if x is None or kept.exog is None else np.concatenate([kept.exog, x])
    table = replace(kept, y=np.concatenate([kept.y, new.y]), exog=exog, axis=wider.axis)
    return table.skipping(axis.days_off), wider.notes


def other_table(
    design: Design, axis: TimeAxis, endog: Data, exog: Data | None, back: int, series: Series = None
) -> tuple[Table, int, Notes]:
    """Return another series for a model fitted on ``axis``, its Fourier start and any warnings.

    The table has all the columns of ``design``. The Fourier start is the position at which its
    Fourier terms begin, chosen so that they keep their phase in the calendar. Where the times
    cannot tell that, the series is taken to start ``back`` steps before ``axis``. ``series`` is as
    in `read_table`.
    """
    table, notes = read_rows(design, endog, exog, axis, series)
    if axis.fills:
        table = table.without_closed_gaps(axis)
        wider = fill_absent_times(with_usual_grid(table.axis, axis.grid))
        table, notes = continuable(table.on(wider)), (*notes, *wider.notes)
    shift = axis.steps_to(table.axis) if design.fourier else -back
    if shift is None:
        shift = -back
        message = (
            "The new dates are not on the grid of those that were fitted, so the Fourier terms "
            "start as they did there, and may be out of phase. Fit the new series afresh."
        )
        notes = *notes, *notes_of(WarningKind.SLIPPING_SEASON, message * table.axis.is_dated)
    exog = design.within(table.exog, table.axis, shift)
    return replace(table, exog=exog), design.fourier_start + shift, notes
