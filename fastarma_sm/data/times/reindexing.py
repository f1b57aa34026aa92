"""The reindexing of a time axis: giving it a grid, filling absent times, and adding new rows."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from ...accepted import Frequency
from ...arrays import Flags, Integers
from ...notes import Notes, WarningKind, notes_of
from ..arguments import whole_number
from ..frames.conversion import same_labels
from . import frequency
from .axis import TimeAxis
from .clocks import BeyondRangeError
from .closures import EVIDENCE_FOR_NAN_ROWS, with_closures
from .errors import refuse_disordered, sparse_grid, unusable_grid
from .grids import Counts, Grid
from .notation import Kind, is_yearly
from .steps import Placed, anchored, frequency_grid, own_or_usual_grid

NOT_AN_EXTENSION = "Given `endog` does not have an index that extends the index of the model"


class Reindexed(NamedTuple):
    """An axis that may have more times than the given rows, and where those rows lie on it.

    ``rows`` holds their positions, or is None if no time has been added. ``notes`` holds any
    warnings.
    """

    axis: TimeAxis
    rows: Integers | None = None
    notes: Notes = ()


def skips_are_absent_times(axis: TimeAxis) -> bool:
    """Return whether a skipped label means a skipped time, as it does for dates and years.

    Other whole numbers may be the row numbers that a filter has left. They are taken as such if
    they skip a quarter of their range or more, or skip at regular intervals.
    """
    if axis.placed is None or axis.times is None:
        return False
    if axis.is_dated or is_yearly(axis.times):
        return True
    spacing = np.diff(np.flatnonzero(np.diff(axis.placed.slots) > 1))
    regular = len(spacing) > 2 and np.mean(spacing == np.median(spacing)) > 0.7
    return axis.placed.fill > 0.75 and not regular


def on_frequency(axis: TimeAxis, freq: Frequency) -> TimeAxis:
    """Return the axis on the grid of ``freq``, or raise ValueError if a time is off that grid."""
    assert axis.times is not None and axis.given is not None
    grid: Grid
    if axis.is_dated:
        grid = frequency_grid(to_offset(freq), axis.times[0])
    else:
        stride = whole_number(freq, "freq", 1)
        grid = Counts(int(axis.times[0]) % stride, stride)
    slots, on_grid = grid.locate(axis.times)
    if not on_grid.all():
        stray = axis.given[on_grid.argmin()]
        raise ValueError(f"The time {stray} is not on the grid of `freq`. Correct it.")
    if np.mean(grid.times(slots, axis.times) == axis.times) < 0.5:  # freq="W" may mean Mondays.
        grid = anchored(grid, axis.times)
    return replace(axis, inherited=grid)


def with_usual_grid(axis: TimeAxis, usual: Grid | None) -> TimeAxis:
    """Return the axis on the ``usual`` grid of similar series, if too short to show its own."""
    if usual is None or axis.times is None or axis.is_dated == isinstance(usual, Counts):
        return axis
    found = own_or_usual_grid(axis.placed, usual, axis.times)
    return axis if found is None or found is axis.placed else replace(axis, inherited=found.grid)


def fill_absent_times(axis: TimeAxis, surely_times: bool = False) -> Reindexed:
    """Return the axis with a row for each absent time, and the positions of its own rows there.

    Dates without a usable grid stay as they are, with a warning. Whole numbers are filled in only
    if `skips_are_absent_times` holds, or if ``surely_times`` says that they are times.
    """
    if axis.is_complete or axis.times is None:
        return Reindexed(axis)
    if axis.fault and axis.is_dated:
        return Reindexed(
            axis,
            None,
            notes_of(
                WarningKind.IRREGULAR_TIMES, f"The rows are taken as consecutive. {axis.fault}"
            ),
        )
    if axis.placed is None or not (surely_times or skips_are_absent_times(axis)):
        return Reindexed(axis)
    filled, rows = _filled(axis, axis.placed, axis.placed.slots[0])
    return Reindexed(
        filled, rows, notes_of(WarningKind.SPARSE_TIMES, sparse_grid(axis.placed, axis.given))
    )


def _filled(axis: TimeAxis, found: Placed, first: int) -> tuple[TimeAxis, Integers]:
    """Return an axis of every slot from ``first`` to the last row's, and the rows' positions on it.

    ``found`` holds the grid and the rows' slots. The rows keep their own times, and each added slot
    gets its usual time.
    """
    assert axis.times is not None and axis.given is not None
    rows = found.slots - first
    order = np.arange(rows[-1] + 1)
    usual = found.grid.times(first + order, axis.times)
    order[rows] = len(usual) + np.arange(len(rows))
    times = usual.append(axis.times)[order]
    index = axis.notation.write(times).rename(axis.given.name)
    return replace(axis, length=len(times), given=index, times=times, inherited=found.grid), rows


def without_closures(axis: TimeAxis, observed: Flags) -> tuple[Flags, TimeAxis] | None:
    """Return flags for the rows at open times, and the axis of those rows alone.

    Times of the week or year are closed if their rows are consistently not ``observed``. The result
    is None if no row is closed, or if the axis is not a complete one of dates.
    """
    if observed.all() or not (observed.any() and axis.is_dated and axis.is_complete):
        return None
    if axis.placed is None or axis.times is None or axis.given is None:
        return None
    whole = replace(axis.placed.grid, closed=())
    steps = whole.place(axis.times)
    grid = whole if steps is None else with_closures(whole, steps[observed], EVIDENCE_FOR_NAN_ROWS)
    if not grid.closed or (rows := grid.locate(axis.times)[1]).all():
        return None
    times = axis.times[rows]
    return rows, replace(
        axis, length=len(times), given=axis.given[rows], times=times, inherited=grid
    )


def with_stated_step(axis: TimeAxis) -> TimeAxis:
    """Return the axis with a pandas frequency in place of its grid, if one continues it alike."""
    if axis.inherited is None or not axis.is_complete:
        return axis
    stated = replace(axis, inherited=None)
    if stated.stepped is None:
        return axis
    with suppress(BeyondRangeError):
        if frequency.continued(stated.stepped, 30).equals(axis.next_labels(30)):
            return stated
    return axis


def continuable_axis(axis: TimeAxis) -> TimeAxis:
    """Return the axis marked so that times absent from later rows become gaps."""
    return axis if axis.fills else replace(with_stated_step(axis), fills=True)


def continue_axis(axis: TimeAxis, rows: TimeAxis, keep: int) -> Reindexed:
    """Return the axis of the last ``keep`` rows of ``axis``, followed by the new ``rows``.

    New rows without labels are taken to be the next ones. The positions in the result are those of
    the new rows, counted from the end of the kept ones. ValueError is raised if the new labels do
    not continue the axis.
    """
    earlier, labels, count = axis.earlier + axis.length - keep, rows.given, rows.length
    if axis.given is None:
        return Reindexed(TimeAxis(keep + count))
    expected = axis.next_labels(count)
    if axis.notation.kind is Kind.TEXT and rows.is_dated:
        labels = rows.times
    if expected is not None and (labels is None or same_labels(expected, labels)):
        expected = expected.rename(axis.given.name)
        times = axis.next_times(count) if axis.notation.is_coded else expected
        new = Reindexed(axis.relabelled(count, expected, times, earlier))
    elif labels is None:  # There is nothing to go by but positions.
        return Reindexed(
            TimeAxis.read(pd.RangeIndex(earlier, earlier + keep + count), keep + count)
        )
    else:
        new = _continue_with_other_labels(axis, rows, expected)
    later, kept = new.axis, slice(axis.length - keep, None)
    index, times = later.given, later.times
    if keep:
        assert axis.labels is not None
        index = frequency.joined(axis.labels[kept], later.given)
        if axis.times is not None and times is not None:
            times = index if later.given is times else axis.times[kept].append(times)
    whole = replace(later, length=keep + later.length, given=index, times=times, earlier=earlier)
    return new._replace(axis=whole)


def _continue_with_other_labels(
    axis: TimeAxis, new: TimeAxis, expected: pd.Index | None
) -> Reindexed:
    """Return the axis of ``new`` rows whose labels are not the ``expected`` next ones of ``axis``.

    They may fall on other days than usual, skip some times, or follow no pattern. Skipped times are
    filled in if the axis `fills`. ValueError is raised if the rows overlap the sample, or depart
    from a step that its index states.
    """
    assert axis.given is not None and new.given is not None
    # Labels that state a step hold later ones to it, as in statsmodels.
    is_strict = expected is not None and (
        axis.stepped is not None or axis.notation.kind is Kind.PERIODS
    )
    times, grid = axis.comparable(new.times), axis.grid
    as_dates = times is not None and isinstance(axis.labels, pd.DatetimeIndex)
    labels = times if as_dates else new.given
    later = TimeAxis(new.length, labels, times, axis.notation, grid, True, axis.fills)
    if times is not None and axis.times is not None:
        both = axis.times[-1:].append(times)
        if axis.is_dated or (is_yearly(axis.times) and is_yearly(times)):
            _refuse_overlap(axis, new.given, int(np.count_nonzero(times <= both[0])))
        if axis.is_dated and not is_strict:
            refuse_disordered(both, both)
        if not both[0] < both[1]:
            later, grid = replace(later, times=None), None
        slots = None if grid is None or expected is None else grid.place(both)
        if grid is not None and slots is not None:
            index = axis.notation.write(times).rename(axis.given.name)
            on_grid = replace(later, given=index, skips=not axis.is_complete)
            found = Placed(grid, slots)
            if found.fill == 1:
                return Reindexed(on_grid)
            if axis.fills and not unusable_grid(found, both):
                filled, rows = _filled(on_grid, Placed(grid, slots[1:]), slots[0] + 1)
                # A few new rows after a gap are no sign of a wrong grid; an absence this long is.
                is_long = filled.length - new.length > max(axis.length, new.length)
                return Reindexed(
                    filled,
                    rows,
                    notes_of(WarningKind.SPARSE_TIMES, sparse_grid(found, both) * is_long),
                )
    if is_strict and expected is not None:
        # An array is taken for the next rows, which would move values that have other times.
        remedy = "Give it those labels, or if its own mean nothing, pass a plain array."
        if times is not None and (axis.is_dated or is_yearly(times)):
            remedy = "Correct its times, or reindex it from there with NaN for each absent one."
        raise ValueError(
            f"{NOT_AN_EXTENSION}: it should run from {expected[0]} to {expected[-1]}. {remedy}"
        )
    return Reindexed(later)


def _refuse_overlap(axis: TimeAxis, labels: pd.Index, count: int) -> None:
    """Raise if the first ``count`` of the new labels are not after the last of the axis."""
    assert axis.given is not None
    if not count:
        return
    remedy = f"keep only the later ones, with `endog.iloc[{count}:]` and likewise for any `exog`"
    remedy = remedy if count < len(labels) else "there is nothing to add"
    raise ValueError(
        f"{NOT_AN_EXTENSION}: it overlaps the sample, which ends at {axis.given[-1]}, and its "
        f"first {count} of {len(labels)} rows, from {labels[0]}, are repeated or earlier times. "
        f"If their values are unchanged, {remedy}. To revise stored values, give the whole "
        "corrected series to `apply`, or send the rows to `forecast_many` with `models`, which "
        "also takes an ensemble."
    )
