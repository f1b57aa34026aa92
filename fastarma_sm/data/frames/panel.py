"""A long or wide frame as separate series, each cut out only when it is needed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from ...accepted import Frequency
from ...arrays import Flags, Integers
from ...caching import cached_property
from ...notes import Notes, value_notes
from ..regressors.categories import with_dummies
from ..regressors.design import Regressors
from ..table import Table, latest_of
from ..times.axis import TimeAxis
from ..times.codes import STEPS
from ..times.grids import Counts, Grid
from ..times.notation import COUNTS, DATES, Kind, Notation, native, read_times
from ..times.reindexing import beside, on_frequency
from ..times.repeats import repeated_hours
from ..times.steps import find_grid
from ..values import as_floats, as_series
from .shapes import time_column

VOTERS = 9  # the longest series, whose commonest step is the panel's


@dataclass(frozen=True)
class Columns:
    """The names of a long frame's columns."""

    ids: tuple[Hashable, ...]
    time: Hashable
    target: Hashable
    exog: tuple[Hashable, ...]

    @property
    def wanted(self) -> tuple[Hashable, ...]:
        return *self.ids, self.time, self.target, *self.exog

    @property
    def exog_names(self) -> tuple[str, ...]:
        return tuple(map(str, self.exog))


def require_columns(frame: pd.DataFrame, names: Sequence[Hashable], what: str) -> None:
    absent = [name for name in names if name not in frame.columns]
    if absent:
        raise ValueError(
            f"`{what}` has no column {', '.join(map(repr, absent))}; it has "
            f"{list(frame.columns)[:10]}. Name yours with id_col, time_col, target_col and exog."
        )


def is_wide(frame: pd.DataFrame, columns: Columns) -> bool:
    return not {*columns.ids, columns.target} & set(frame.columns)


def with_keys_as_columns(frame: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    """A long frame may have its ids or its time in the index."""
    levels = getattr(frame.index, "names", None) or [frame.index.name]
    moved = [key for key in (*columns.ids, columns.time) if key in levels and key not in frame]
    return frame.reset_index() if moved and set(levels).isdisjoint(frame.columns) else frame


@dataclass(frozen=True, eq=False)
class TimeColumn:
    """The times of many series, read together so that all are read one way."""

    times: pd.Index  # with some other time in place of each that is unusable
    notation: Notation
    missing: Flags
    fractional: Flags
    freq: Frequency = None
    notes: Notes = ()

    @classmethod
    def read(
        cls, values: pd.Series | pd.Index, what: str, freq: Frequency, hint: Notation | None = None
    ) -> TimeColumn:
        index = native(values)
        if isinstance(index, pd.CategoricalIndex):
            index = pd.Index(np.asarray(index)) if len(index) else index.categories[:0]
        missing, fractional = np.asarray(index.isna()), np.zeros(len(index), bool)
        if index.dtype.kind == "f":
            with np.errstate(invalid="ignore"):
                fractional = ~missing & (index.to_numpy(float, na_value=0) % 1 != 0)
        unusable = missing | fractional
        if unusable.all():
            return cls(*_placeholders(index), missing, fractional)
        if unusable.any():
            index = index[np.where(unusable, unusable.argmin(), np.arange(len(index)))]
        is_count = isinstance(freq, int | np.integer)
        weekly = not is_count and freq is not None and isinstance(to_offset(freq), pd.offsets.Week)
        times, notation, doubt, fault, remark = read_times(index, hint, weekly)
        if notation.kind is Kind.CODES and is_count and (doubt or freq != 1):
            times, notation, doubt, fault, remark = read_times(index, COUNTS)
        if notation.kind is Kind.TEXT and doubt:
            raise ValueError(f"{what}: {doubt}")
        if times is None:
            raise ValueError(
                fault
                or f"{what} must hold dates, periods or whole numbers; its first value is "
                f"{index[0]!r}. Convert it with pandas.to_datetime, giving the format."
            )
        notes = value_notes(doubt * (freq is None), remark)
        if notation.kind is Kind.CODES and is_count:  # a step of 1 is the one that they count
            freq = STEPS[notation.detail]
        elif notation.kind is Kind.PERIODS:  # they have their own
            freq = None
        return cls(times, notation, missing, fractional, freq, notes)

    def order(self) -> Integers:
        return self.times.asi8 if isinstance(self.times, pd.DatetimeIndex) else self.times.values

    def axis(self, rows: Integers) -> TimeAxis:
        """Of one series, whose rows are given in order of time."""
        if not len(rows):
            raise ValueError("The series is empty, and a model needs at least 1 point.")
        if self.missing[rows].any():
            raise ValueError("A row has no time. Supply it or drop the row.")
        if self.fractional[rows].any():
            raise ValueError("Numeric times must be whole numbers. Use dates, or count the steps.")
        times = self.times[rows]
        labels = self.notation.write(times)
        repeated = np.diff(self.order()[rows]) == 0
        if repeated.any() and repeated_hours(times):
            return self.axis(rows[np.append(True, ~repeated)])
        if repeated.any():
            raise ValueError(
                f"The time {labels[repeated.argmax()]} is repeated. Combine the duplicates."
            )
        axis = TimeAxis(len(rows), labels, times, self.notation)
        if self.freq is not None:
            return on_frequency(axis, self.freq)
        # Quicker than pandas' inference, and the labels that follow need no frequency.
        found = (
            find_grid(times) if len(rows) > 1 and self.notation.kind is not Kind.PERIODS else None
        )
        return axis if found is None else replace(axis, inherited=found.grid)


def _keys(ids: pd.DataFrame) -> Iterator[tuple[Hashable, ...]]:
    """With one kind of missing id, which equals itself."""
    return ids.astype(object).where(ids.notna(), None).itertuples(False, None)


def _placeholders(index: pd.Index) -> tuple[pd.Index, Notation]:
    """Times of the type that such a column would give, if it had any."""
    if index.dtype.kind in "iuf":
        return pd.Index(np.zeros(len(index), np.int64)), COUNTS
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return read_times(index)[:2]
    return pd.to_datetime(["2000-01-01"]).repeat(len(index)), DATES


def _plain(column: pd.Series, is_target: bool = True) -> Any:
    """What is not numeric stays as it is, to fail only the series that have it."""
    if not is_target and isinstance(column.dtype, pd.CategoricalDtype):
        return column.array
    return as_floats(column, "") if column.dtype.kind in "fiub" else column.to_numpy()


class Panel:
    """Series sorted by id, and their rows by time. ``values`` names the columns to hand out."""

    def __init__(
        self,
        frame: pd.DataFrame,
        columns: Columns,
        values: Sequence[Hashable],
        what: str,
        freq: Frequency,
        hint: Notation | None = None,
    ) -> None:
        frame, self._names = with_keys_as_columns(frame, columns), values
        self.source: Hashable | None = columns.time  # the column that has the times, if one has
        require_columns(frame, [*columns.ids, columns.time, *values], what)
        self.time = TimeColumn.read(frame[columns.time], f"The column {columns.time!r}", freq, hint)
        self._values = [_plain(frame[name], name == columns.target) for name in values]
        codes = np.zeros(len(frame), np.int64)
        for name in columns.ids:
            own, distinct = pd.factorize(frame[name], sort=True, use_na_sentinel=False)
            several = name != columns.ids[0]
            codes = pd.factorize(codes * len(distinct) + own, sort=True)[0] if several else own
        self._order = np.lexsort((self.time.order(), codes))
        self._bounds = np.append(0, np.cumsum(np.bincount(codes)))
        firsts = self._order[self._bounds[:-1]]
        self.ids = frame[list(columns.ids)].iloc[firsts].reset_index(drop=True)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def keys(self) -> list[Hashable]:
        """Each series' id, or a tuple of them."""
        return list(
            self.ids.itertuples(False, None) if self.ids.shape[1] > 1 else self.ids.iloc[:, 0]
        )

    def rows(self, number: int) -> Integers:
        return self._order[self._bounds[number] : self._bounds[number + 1]]

    def _columns(self, number: int) -> list[np.ndarray]:
        rows = self.rows(number)
        return [values[rows] for values in self._values]

    def axis(self, number: int, usual: Grid | None) -> TimeAxis:
        """One that has a grid, which for a short series is the ``usual`` one."""
        axis = self.time.axis(self.rows(number))
        axis = axis if self.time.freq is not None else beside(axis, usual)
        if axis.fault:
            raise ValueError(axis.fault)
        if axis.is_dated and not axis.is_complete and axis.grid is None:
            raise ValueError("One date does not show the frequency. Give `freq`.")
        return axis

    def table(self, number: int, axis: TimeAxis) -> tuple[Table, tuple[str, ...], Notes]:
        """The first of the ``values`` is the series, and the rest are its regressors, named."""
        target, *others = self._columns(number)
        y, exog = as_series(target, str(self._names[0])), None
        names = tuple(map(str, self._names[1:]))
        if others:
            if any(column.dtype.kind == "O" for column in others):
                frame = with_dummies(pd.DataFrame(dict(zip(names, others, strict=True))))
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
            if 0 < len(observed) < len(y):  # a regressor may be missing where the series is
                exog = exog[observed[latest_of(observed, len(y))]]
        return Table(y, exog, axis), names, repeats.notes if repeats else ()

    def regressors(self, number: int) -> Regressors:
        """All the ``values``, by their times."""
        rows = self.rows(number)
        usable = ~(self.time.missing[rows] | self.time.fractional[rows])
        labels = self.time.notation.write(self.time.times[rows[usable]])
        values = pd.DataFrame(dict(enumerate(self._columns(number))))[usable]
        return Regressors(values.set_axis(list(self._names), axis=1), labels, surely_times=True)

    def numbers_of(self, ids: pd.DataFrame) -> Integers:
        """Which series here has each of these ids; -1 if none."""
        own = {key: j for j, key in enumerate(_keys(self.ids))}
        return np.array([own.get(key, -1) for key in _keys(ids)])

    def longest(self) -> Integers:
        return np.argsort(-np.diff(self._bounds), kind="stable")[:VOTERS]

    def usual_grid(self) -> Grid | None:
        """The commonest step among the longest series, and on a tie the finest."""
        grids = []
        for number in self.longest():
            try:
                axis = self.time.axis(self.rows(number))
            except ValueError:  # which that series will report itself
                continue
            if axis.length > 1 and axis.grid is not None and not axis.fault:
                grids.append(axis.grid)
        steps = [grid.stride if isinstance(grid, Counts) else grid.days for grid in grids]
        if not grids:
            return None
        usual = max(sorted(steps), key=Counter(steps).__getitem__)
        return grids[steps.index(usual)]


class WidePanel(Panel):
    """A column for each series; the times are the index, or else one of the columns."""

    def __init__(self, frame: pd.DataFrame, columns: Columns, freq: Frequency) -> None:
        if columns.exog:
            raise ValueError("Regressors need a long frame. Reshape it with `melt`.")
        self.source = time_column(frame, columns.time)
        if self.source is not None:
            frame = frame.set_index([self.source])
        self.time = TimeColumn.read(frame.index, "The index of a wide frame", freq)
        self._names = [columns.target]
        self._order, self._frame = np.argsort(self.time.order(), kind="stable"), frame
        if len(columns.ids) not in (1, frame.columns.nlevels):
            raise ValueError(f"`frame` has none of the columns {list(columns.ids)} of `id_col`.")
        keys = frame.columns.to_flat_index() if len(columns.ids) == 1 else frame.columns
        self.ids = keys.to_frame(index=False).set_axis(list(columns.ids), axis=1)

    def rows(self, number: int) -> Integers:
        return self._order

    def _columns(self, number: int) -> list[np.ndarray]:
        return [_plain(self._frame.iloc[:, number])[self._order]]

    def longest(self) -> Integers:
        return np.arange(0)  # all have the same times


def read_panel(
    frame: pd.DataFrame, columns: Columns, freq: Frequency, hint: Notation | None
) -> Panel:
    if is_wide(frame, columns):
        return WidePanel(frame, columns, freq)
    return Panel(frame, columns, [columns.target, *columns.exog], "frame", freq, hint)
