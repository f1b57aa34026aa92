"""A long or wide frame as a panel of separate series, each cut out only when it is needed.

A long frame has a row for each series and time, and a wide one has a column for each series. A
series is addressed by its *number*, which is its position in the panel. *Ticks* are times as whole
numbers that sort as the times do.
"""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ...accepted import Frequency
from ...arrays import Flags, Floats, Integers
from ...caching import cached_property
from ...notes import Notes, WarningKind, notes_of
from ..regressors.categories import with_dummies, with_known_dummies
from ..regressors.design import Regressors, completed_at_gaps
from ..table import Table
from ..times.axis import TimeAxis
from ..times.grids import Counts, Grid
from ..times.notation import Notation
from ..times.reindexing import with_usual_grid
from ..times.repeats import repeated_hours
from ..values import as_floats, as_series, refuse_infinite
from .conversion import in_native_order
from .shapes import time_column
from .times import TimeColumn

# Among fewer distinct times, one long absence may be chance, and gets no warning.
ENOUGH_TIMES = 20
# The panel's step is the commonest among so many of its longest series.
# This number and the one above were set by judgement.
STEP_SAMPLE_SIZE = 9


@dataclass(frozen=True)
class Columns:
    """The names of a long frame's columns: its ids, times, target values and regressors."""

    ids: tuple[Hashable, ...]
    time: Hashable
    target: Hashable
    exog: tuple[Hashable, ...]

    @property
    def wanted(self) -> tuple[Hashable, ...]:
        """The names of all the columns that have to be read."""
        return *self.ids, self.time, self.target, *self.exog

    @property
    def exog_names(self) -> tuple[str, ...]:
        """The regressors' names as text."""
        return tuple(map(str, self.exog))


class StackedSeries(NamedTuple):
    """The rows of several consecutive series, laid end to end.

    ``values`` and ``ticks`` hold each row's value and time, and ``is_usable`` says whether the row
    has a valid time. ``counts`` holds the number of rows of each series, which is at least 1.
    """

    values: Floats
    ticks: Integers
    is_usable: Flags
    counts: Integers


def require_columns(frame: pd.DataFrame, names: Sequence[Hashable], what: str) -> None:
    """Raise ValueError if ``frame``, which the message calls ``what``, lacks any of the columns."""
    absent = [name for name in names if name not in frame.columns]
    if absent:
        raise ValueError(
            f"`{what}` has no column {', '.join(map(repr, absent))}; it has "
            f"{list(frame.columns)[:10]}. Name yours with id_col, time_col, target_col and exog."
        )


def is_wide(frame: pd.DataFrame, columns: Columns) -> bool:
    """Return whether the frame is taken as wide, having neither an id nor the target column."""
    return not {*columns.ids, columns.target} & set(frame.columns)


def with_keys_as_columns(frame: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    """Return a long frame with any ids or time in its index as columns, in native byte order."""
    levels = getattr(frame.index, "names", None) or [frame.index.name]
    moved = [key for key in (*columns.ids, columns.time) if key in levels and key not in frame]
    is_moved = moved and set(levels).isdisjoint(frame.columns)
    return in_native_order(frame.reset_index() if is_moved else frame)


def keys_of(ids: pd.DataFrame) -> list[Hashable]:
    """Return the key of each row of ``ids``: its id, or a tuple if there are several id columns."""
    return list(ids.itertuples(False, None) if ids.shape[1] > 1 else ids.iloc[:, 0])


def ids_of(keys: Sequence[Hashable], names: Sequence[Hashable]) -> pd.DataFrame:
    """Return the keys as a frame with the id columns ``names``. This inverts `keys_of`."""
    return pd.DataFrame(keys if len(names) > 1 else [(key,) for key in keys], columns=list(names))


def _refuse_retyped(new: Collection[Hashable], absent: Sequence[Hashable]) -> None:
    """Raise ValueError if a ``new`` series' id differs only in type from an ``absent`` one.

    The ``absent`` ids are those of stored models for which the frame has no rows.
    """

    def as_text(key: Hashable) -> Hashable:
        return tuple(map(str, key)) if isinstance(key, tuple) else str(key)

    stored = {as_text(key): key for key in absent} if new else {}
    for key in new:
        if as_text(key) in stored:
            raise ValueError(
                f"The frame has the id {key!r} and `models` has {stored[as_text(key)]!r}, which "
                "differ only in type, so the model would not get its rows. Convert the id column "
                "to the type that it had."
            )


def _comparable_keys(ids: pd.DataFrame) -> Iterator[tuple[Hashable, ...]]:
    """Return the rows' ids as tuples, with every missing id as None, which equals itself."""
    return ids.astype(object).where(ids.notna(), None).itertuples(False, None)


def _column_array(column: pd.Series, is_target: bool = True) -> Any:
    """Return a column as an array, of floats if it is numeric.

    Other values are left unconverted, so that only the series that have them fail. A regressor of
    categories keeps its type.
    """
    if not is_target and isinstance(column.dtype, pd.CategoricalDtype):
        return column.array
    return as_floats(column, "") if column.dtype.kind in "fiub" else column.to_numpy()


def _id_ranks(frame: pd.DataFrame, ids: Sequence[Hashable]) -> Integers:
    """Return the rank of each row's id among the distinct ids, counting from 0."""
    codes = np.empty(0, np.int64)
    for name in ids:
        own, distinct = pd.factorize(frame[name], sort=True, use_na_sentinel=False)
        codes = own if name == ids[0] else pd.factorize(codes * len(distinct) + own, sort=True)[0]
    return codes


def _is_sorted(codes: Integers, times: Integers) -> bool:
    """Return whether the rows are sorted by the ``codes`` of their ids, and then by time."""
    is_same = codes[1:] == codes[:-1]
    return bool(((codes[1:] > codes[:-1]) | (is_same & (times[1:] >= times[:-1]))).all())


def _combined(values: Any, firsts: Integers, how: str) -> Any:
    """Return one value for each time: the sum or the mean of its rows, as ``how`` says.

    ``firsts`` holds the first row of each time. Missing values are ignored, and a time that has no
    others gets NaN. If the values are not floats, the first of each time is kept.
    """
    if values.dtype.kind != "f":
        return values[firsts]
    is_seen = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        counts = np.add.reduceat(is_seen, firsts, dtype=float)
        sums = np.add.reduceat(np.where(is_seen, values, 0), firsts)
        return sums / (counts if how == "mean" else np.sign(counts))


class Panel:
    """The series of a long frame, sorted by id, with the rows of each sorted by time.

    Parameters
    ----------
    frame, columns
        The frame, and the names of its columns.
    values
        The columns to hand out: the target and the regressors, or future regressors alone.
    what
        The frame's name in error messages.
    freq
        The step that the user has named, or None.
    hint
        The notation of earlier times, if there were any.
    duplicates
        What to do with the rows of a series that share a time: "error", "sum" or "mean".

    Attributes
    ----------
    ids
        A frame of the id columns, with a row for each series.
    time
        The times of all the rows.
    source
        The name of the column that held the times, or None for a wide frame's index.
    """

    is_wide = False

    def __init__(
        self,
        frame: pd.DataFrame,
        columns: Columns,
        values: Sequence[Hashable],
        what: str,
        freq: Frequency,
        hint: Notation | None = None,
        duplicates: str = "error",
    ) -> None:
        self._duplicates, self._target = duplicates, columns.target
        frame, self._names = with_keys_as_columns(frame, columns), values
        self.source: Hashable | None = columns.time
        require_columns(frame, [*columns.ids, columns.time, *values], what)
        self.time = TimeColumn.read(frame[columns.time], f"The column {columns.time!r}", freq, hint)
        self._values = [_column_array(frame[name], name == columns.target) for name in values]
        codes = _id_ranks(frame, columns.ids)
        self._order = (
            None if _is_sorted(codes, self.time.order()) else np.lexsort((self.time.order(), codes))
        )
        self._bounds = np.append(0, np.cumsum(np.bincount(codes)))
        firsts = self._bounds[:-1] if self._order is None else self._order[self._bounds[:-1]]
        self.ids = frame[list(columns.ids)].iloc[firsts].reset_index(drop=True)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def size(self) -> int:
        """The number of values in all the series together."""
        return len(self._ticks)

    @cached_property
    def keys(self) -> list[Hashable]:
        """The id of each series, which is a tuple if there are several id columns."""
        return keys_of(self.ids)

    _ticks = cached_property(lambda self: self.time.order())
    _is_usable = cached_property(lambda self: ~(self.time.missing | self.time.fractional))
    _has_unusable = cached_property(lambda self: not self._is_usable.all())

    def _all_rows(self, number: int) -> Integers | slice:
        """Return the frame's rows for a series in order of time, duplicates included."""
        if number + 1 >= len(self._bounds):  # The series was added without rows.
            return slice(0, 0)
        own = slice(self._bounds[number], self._bounds[number + 1])
        return own if self._order is None else self._order[own]

    def _firsts(self, rows: Integers | slice) -> Integers | None:
        """Return where each distinct time begins among ``rows``, or None if none are combined."""
        if self._duplicates == "error" or not self._is_usable[rows].all():
            return None
        is_first = np.diff(own := self._ticks[rows], prepend=own[:1] - 1) != 0
        return None if is_first.all() else np.flatnonzero(is_first)

    def rows(self, number: int) -> Integers:
        """Return a series' rows in order of time, with one per time if duplicates are combined."""
        rows = self._all_rows(number)
        rows = np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows
        return rows if (firsts := self._firsts(rows)) is None else rows[firsts]

    def ticks(self, number: int) -> Integers:
        """Return the times of a series' `rows` as ticks, or no ticks if any time is unusable."""
        rows = self._all_rows(number) if self._duplicates == "error" else self.rows(number)
        is_faulty = self._has_unusable and not self._is_usable[rows].all()
        return self._ticks[:0] if is_faulty else self._ticks[rows]

    def stretch(self, numbers: range) -> StackedSeries | None:
        """Return the rows of these series end to end, or None unless their values are floats."""
        if self._values[0].dtype != float:
            return None
        bounds = self._bounds[numbers.start : numbers.stop + 1]
        own = slice(bounds[0], bounds[-1])
        rows = own if self._order is None else self._order[own]
        values = self._values[0][rows]
        return StackedSeries(values, self._ticks[rows], self._is_usable[rows], np.diff(bounds))

    def _raw_columns(self, number: int, rows: Integers | slice) -> list[Any]:
        """Return each column of values at a series' ``rows``, without combining duplicates."""
        return [values[rows] for values in self._values]

    def columns(self, number: int) -> list[Any]:
        """Return an array for each of a series' columns of values, in order of time.

        If duplicates are combined, those of the target are summed or averaged as the user asked,
        and those of a regressor are averaged.
        """
        rows = self._all_rows(number)
        columns = self._raw_columns(number, rows)
        if (firsts := self._firsts(rows)) is None:
            return columns
        return [
            _combined(as_series(column, str(name)), firsts, self._duplicates)
            if name == self._target
            else _combined(column, firsts, "mean")
            for name, column in zip(self._names, columns, strict=True)
        ]

    def axis(self, number: int, usual: Grid | None) -> TimeAxis:
        """Return the time axis of a series, or raise ValueError if its times have no usable grid.

        A series that is too short to show its own grid takes the panel's ``usual`` one.
        """
        axis = self.time.axis(self.rows(number))
        axis = axis if self.time.freq is not None else with_usual_grid(axis, usual)
        if axis.fault:
            raise ValueError(axis.fault)
        if axis.is_dated and not axis.is_complete and axis.grid is None:
            raise ValueError("One date does not show the frequency. Give `freq`.")
        return axis

    def table(
        self, number: int, axis: TimeAxis, known: Sequence[str] | None = None
    ) -> tuple[Table, tuple[str, ...], Notes]:
        """Return a series as a table on ``axis``, its regressors' names and any warnings.

        The first column of values is the target. Categorical regressors become dummies, which are
        those among the ``known`` names if a fitted model supplies them. ValueError is raised if
        the series is infinite somewhere, or if a regressor is not finite where it is observed.
        """
        target, *others = self.columns(number)
        y, exog = as_series(target, str(self._names[0])), None
        refuse_infinite(y)  # A fit would notice, but not a model that is only carried on.
        y = y if y.base is None else y.copy()  # Later changes to the frame must not reach it.
        names = tuple(map(str, self._names[1:]))
        if others:
            if any(column.dtype.kind == "O" for column in others) or known not in (None, names):
                frame = pd.DataFrame(dict(zip(names, others, strict=True)))
                frame = with_dummies(frame) if known is None else with_known_dummies(frame, known)
                names, others = tuple(frame), [column for _, column in frame.items()]
            exog = np.column_stack(list(map(as_floats, others, names)))
        repeats = None
        if len(y) > axis.length:
            repeats = repeated_hours(self.time.times[self.rows(number)])
            assert repeats is not None
            y, exog = repeats.merged(y), None if exog is None else repeats.merged(exog)
        if exog is not None:
            observed = np.flatnonzero(~np.isnan(y))
            for row, column in np.argwhere(~np.isfinite(exog[observed]))[:1]:
                assert axis.given is not None
                name, time = names[column], axis.given[observed[row]]
                raise ValueError(f"The regressor {name!r} is not finite at {time}. Fill it in.")
            exog = completed_at_gaps(np.where(np.isinf(exog), np.nan, exog), np.isnan(y))
        return Table(y, exog, axis), names, repeats.notes if repeats else ()

    def regressors(self, number: int) -> Regressors:
        """Return all a series' columns of values as regressors, at the rows with usable times."""
        rows = self.rows(number)
        usable = self._is_usable[rows]
        labels = self.time.notation.write(self.time.times[rows[usable]])
        values = pd.DataFrame(dict(enumerate(self.columns(number))))[usable]
        return Regressors(values.set_axis(list(self._names), axis=1), labels, surely_times=True)

    def _with_ids(self, numbers: Integers) -> Self:
        """Return a shallow copy that has only these series' ids, and no cached properties."""
        part = copy.copy(self)
        for name in {"keys", "_ticks", "_is_usable", "_has_unusable"} & set(vars(part)):
            delattr(part, name)
        part.ids = self.ids.iloc[numbers].reset_index(drop=True)
        return part

    def part(self, numbers: Integers) -> Panel:
        """Return a panel of these series alone, which keeps the whole panel's reading of times."""
        part, counts = self._with_ids(numbers), self._bounds[numbers + 1] - self._bounds[numbers]
        part._bounds, part._order = np.append(0, counts.cumsum()), None
        rows = np.arange(counts.sum()) + (self._bounds[numbers] - part._bounds[:-1]).repeat(counts)
        rows, time = rows if self._order is None else self._order[rows], self.time
        part._values = [values[rows] for values in self._values]
        part.time = replace(
            time,
            times=time.times[rows],
            missing=time.missing[rows],
            fractional=time.fractional[rows],
        )
        return part

    def add_empty(self, keys: Sequence[Hashable]) -> None:
        """Add, after the others, a series without rows for each key that is not in the panel."""
        own = set(self.keys)
        if others := [key for key in keys if key not in own]:
            _refuse_retyped(own.difference(keys), others)
            added = ids_of(others, self.ids.columns)
            self.ids = pd.concat([self.ids, added], ignore_index=True) if own else added
            self.keys += others

    def numbers_of(self, ids: pd.DataFrame) -> Integers:
        """Return the number of the series that has each of these ids, or -1 where none has."""
        own = {key: j for j, key in enumerate(_comparable_keys(self.ids))}
        return np.array([own.get(key, -1) for key in _comparable_keys(ids)])

    def longest(self) -> Integers:
        """Return the numbers of the longest series, whose steps decide the `usual_grid`."""
        return np.argsort(-np.diff(self._bounds), kind="stable")[:STEP_SAMPLE_SIZE]

    def common_grid(self) -> tuple[Grid | None, Notes]:
        """Return the grid of all the series' times together, or None, and any warning.

        It serves ``absent="zero"``, where a series may have too few rows to show its own grid.
        ValueError is raised if the times have no common step. The warning is given if a single
        absence covers most of the frame's span.
        """
        if not len(rows := self.time.distinct()):
            return None, ()
        axis = self.time.axis(rows)
        if axis.fault:
            raise ValueError(f"absent='zero' needs one step for the whole frame. {axis.fault}")
        if axis.placed is None or axis.given is None or len(rows) < ENOUGH_TIMES:
            return axis.grid, ()
        skips = np.diff(axis.placed.slots)
        first = int(skips.argmax())
        message = (
            f"No series has a row between {axis.given[first]} and {axis.given[first + 1]}, which "
            "is most of the frame's span, and counts as zeros. Look for a mistyped time."
        )
        return axis.grid, notes_of(
            WarningKind.SPARSE_TIMES, message * bool(2 * skips[first] > skips.sum())
        )

    def usual_grid(self) -> Grid | None:
        """Return a grid with the commonest step among the longest series, or None if none has one.

        A tie goes to the finest step.
        """
        grids, axes = [], {}
        for number in self.longest():
            try:
                if (key := self.ticks(number).tobytes()) not in axes:
                    axes[key] = self.time.axis(self.rows(number))
            except ValueError:  # That series will report the error itself.
                continue
            axis = axes[key]
            if axis.length > 1 and axis.grid is not None and not axis.fault:
                grids.append(axis.grid)
        steps = [grid.stride if isinstance(grid, Counts) else grid.days for grid in grids]
        if not grids:
            return None
        usual = max(sorted(steps), key=Counter(steps).__getitem__)
        return grids[steps.index(usual)]


class WidePanel(Panel):
    """The series of a wide frame, one in each column. The times are its index or another column."""

    is_wide = True

    def __init__(
        self,
        frame: pd.DataFrame,
        columns: Columns,
        freq: Frequency,
        hint: Notation | None,
        duplicates: str,
    ) -> None:
        self._duplicates, self._target = duplicates, columns.target
        if columns.exog:
            raise ValueError("Regressors need a long frame. Reshape it with `melt`.")
        self.source = time_column(frame, columns.time)
        if self.source is not None:
            frame = frame.set_index([self.source])
        self.time = TimeColumn.read(frame.index, "The index of a wide frame", freq, hint)
        self._names = [columns.target]
        self._order, self._frame = np.argsort(self.time.order(), kind="stable"), frame
        self._matrix: Any = frame.to_numpy().T if set(frame.dtypes) == {np.dtype(float)} else None
        if len(columns.ids) not in (1, frame.columns.nlevels):
            raise ValueError(f"`frame` has none of the columns {list(columns.ids)} of `id_col`.")
        keys = frame.columns.to_flat_index() if len(columns.ids) == 1 else frame.columns
        self.ids = keys.to_frame(index=False).set_axis(list(columns.ids), axis=1)

    @property
    def size(self) -> int:
        """The number of cells in the series' columns."""
        return self._frame.size

    def _all_rows(self, number: int) -> Integers | slice:
        """Return all the rows in order of time, or none for a series from `add_empty`."""
        assert self._order is not None
        return self._order if number < self._frame.shape[1] else self._order[:0]

    def stretch(self, numbers: range) -> StackedSeries | None:
        """Return the rows of these series end to end, or None unless their values are floats."""
        rows, count = self._all_rows(0), len(numbers)
        values = [self._raw_columns(number, rows)[0] for number in numbers]
        if any(own.dtype != float for own in values):
            return None
        ticks, is_usable = (np.tile(each[rows], count) for each in (self._ticks, self._is_usable))
        return StackedSeries(
            np.concatenate(values), ticks, is_usable, np.full(count, len(values[0]))
        )

    def _raw_columns(self, number: int, rows: Integers | slice) -> list[Any]:
        """Return a list of one array, which holds the series' values at ``rows``."""
        is_plain = self._matrix is not None
        return [
            (self._matrix[number] if is_plain else _column_array(self._frame.iloc[:, number]))[rows]
        ]

    def part(self, numbers: Integers) -> Panel:
        """Return a panel of these series alone, with all the times."""
        part = self._with_ids(numbers)
        part._frame = self._frame.iloc[:, numbers]
        if self._matrix is not None:  # The matrix has all the values, so the frame needs no rows.
            part._frame, part._matrix = part._frame.iloc[:0], self._matrix[numbers]
        return part

    def longest(self) -> Integers:
        """Return the number of the first series alone, since all have the same times."""
        return np.arange(min(self._frame.shape[1], 1))


def read_panel(
    frame: pd.DataFrame, columns: Columns, freq: Frequency, hint: Notation | None, duplicates: str
) -> Panel:
    """Return the series of a long or a wide frame. The arguments are those of `Panel`."""
    if is_wide(frame, columns):
        return WidePanel(frame, columns, freq, hint, duplicates)
    values = [columns.target, *columns.exog]
    return Panel(frame, columns, values, "frame", freq, hint, duplicates)
