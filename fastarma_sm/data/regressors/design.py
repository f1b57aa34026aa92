"""The regressors of a model, with columns matched by name and rows by time.

`Regressors` holds what the user passed until it has been matched. `Design` records which columns a
model has, and builds its design matrix for any rows.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ...accepted import Data
from ...arrays import Flags, Floats, Integers
from ...notes import Notes, WarningKind, notes_of
from ..frames.conversion import PANDAS, is_default, same_labels, with_labels
from ..times.axis import TimeAxis
from ..times.notation import is_yearly, native_index, read_times
from ..values import as_floats
from .categories import as_original_columns, levels_in, with_known_dummies
from .dated import DatedTerms
from .fourier import FourierTerms, fourier_names, fourier_rows


def are_numbered(names: Sequence[object]) -> bool:
    """Return whether all the names are like x1 and x2, as statsmodels names unnamed columns."""
    return all(re.fullmatch(r"x\d+", str(name)) for name in names)


@dataclass(frozen=True, eq=False)
class Regressors:
    """Regressors as the user gave them, before they are matched and converted to floats.

    Columns that turn out not to be needed may hold anything.

    Attributes
    ----------
    values
        A pandas object, or anything that converts to an array.
    labels
        The labels of the rows, or None if they go by position.
    surely_times
        Whether whole numbers among the labels are known to be times, and not row numbers.
    is_encoded
        Whether any categorical columns have been replaced by dummies already.
    """

    values: Any
    labels: pd.Index | None
    surely_times: bool = False
    is_encoded: bool = False

    @classmethod
    def read(cls, exog: Data | Regressors | None) -> Regressors | None:
        """Wrap the user's ``exog``, which may be a mapping of columns; None gives None."""
        if exog is None or isinstance(exog, Regressors):
            return exog
        if isinstance(exog, Mapping):
            return SeparateColumns.of({name: _column(values) for name, values in exog.items()})
        return cls(*with_labels(exog))

    @property
    def columns(self) -> pd.Index | None:
        """The labels of the columns, or None unless the values are a pandas object."""
        return pd.DataFrame(self.values).columns if isinstance(self.values, PANDAS) else None

    def take(self, rows: Integers) -> Regressors:
        """Return the rows at these positions. The regressors must have labels."""
        assert self.labels is not None
        return Regressors(self.values.iloc[rows], self.labels[rows])

    def as_one(self) -> Regressors:
        """Return the regressors with one set of row labels, as this class has them already."""
        return self

    def times_like(self, axis: TimeAxis) -> pd.Index | None:
        """Return the labels as times comparable with those of ``axis``, or None unless all are."""
        if self.labels is None:
            return None
        times = axis.comparable(read_times(native_index(self.labels), axis.notation).times)
        return None if times is None or times.hasnans else times

    def aligned_with(self, axis: TimeAxis) -> Regressors:
        """Return the rows that belong to the observations on ``axis``, in their order.

        Rows are matched by time or by label, and go by position if either side has no labels.
        ValueError is raised if they cannot be matched.
        """
        if self.labels is None or axis.given is None or same_labels(self.labels, axis.given):
            return self
        times = axis.comparable(read_times(native_index(self.labels), axis.notation).times)
        if times is not None and axis.is_dated:
            rows = _rows_of(axis.times, times)
        else:  # Other labels may be mere row numbers, so any that are left over are a mismatch.
            rows = _rows_of(axis.given, self.labels) if len(self.labels) == axis.length else None
        if rows is None:
            raise ValueError(
                "The indices for endog and exog are not aligned. Use `exog.reindex(endog.index)`, "
                "or pass an array to match the rows by position."
            )
        return self.take(rows)

    def after(self, axis: TimeAxis, steps: int) -> tuple[Regressors, Notes]:
        """Return the rows for the ``steps`` that follow ``axis``, and any warnings.

        Rows are matched by time where that is possible. Otherwise they go by position, with a
        warning if their labels are other times. ValueError is raised if the times do not match and
        the number of rows is wrong too.
        """
        if self.labels is None or axis.times is None or not len(self.labels):
            return self, ()
        if is_default(self.labels) and not self.surely_times:
            return self, ()
        are_times = self.surely_times or axis.is_dated or is_yearly(axis.times)
        expected = axis.next_times(steps)
        if expected is not None and same_labels(expected, self.labels):
            return self, ()
        if (times := self.times_like(axis)) is None:
            if self.surely_times:
                raise ValueError("The times of `future_exog` are not of the frame's kind.")
            return self, ()
        if expected is None:  # The next times are unknown, but they come later and in order.
            if times.is_unique and times.min() > axis.times[-1]:
                return self.take(times.argsort()), ()
            wanted = f"after {axis.labels[-1]}"  # type: ignore[index]
        else:
            rows = _rows_of(expected, times)
            rows = _rows_by_slot(axis, times, steps) if rows is None else rows
            if rows is not None:
                return self.take(rows), ()
            labels = axis.notation.write(expected)
            wanted = f"from {labels[0]} to {labels[-1]}"
            if len(times) != steps and are_times:
                absent = labels[np.argmin(expected.isin(times))]
                raise ValueError(
                    f"The future regressors are not of the appropriate shape: they have "
                    f"{len(times)} rows for {steps} steps, and no single row for {absent}. Add it."
                )
        if not are_times:
            return self, ()
        return self, notes_of(
            WarningKind.MATCHED_BY_POSITION,
            f"The future regressors should be for the times {wanted}, but theirs run from "
            f"{self.labels[0]} to {self.labels[-1]}, so their rows are used by position. Give them "
            "those times, or pass an array.",
        )

    def named(self, names: Sequence[str]) -> tuple[Regressors, Notes]:
        """Return the columns with a model's ``names``, in that order, and any warnings.

        Categorical columns are first encoded as the model's dummies, and a series that is indexed
        by the names is taken as a single row.
        """
        values, wanted = self.values, list(map(str, names))
        if isinstance(values, pd.Series):  # This is a row of a frame, or else a single column.
            is_row = len(values) == len(wanted) > 1 and set(map(str, values.index)) == set(wanted)
            if is_row or (values.index.dtype.kind == "O" and set(wanted) <= set(values.index)):
                return Regressors(values.to_frame().T, None).named(names)
        if any(" vs " in name for name in wanted):
            return self._with_levels(wanted)._named(wanted)
        return self._named(wanted)

    def _with_levels(self, wanted: list[str]) -> Regressors:
        """Return the regressors with categorical columns encoded as the ``wanted`` dummies."""
        frame = as_original_columns(self.values, wanted)
        if frame is None or self.is_encoded:
            return self
        return replace(self, values=with_known_dummies(frame, wanted))

    def _named(self, wanted: list[str]) -> tuple[Regressors, Notes]:
        """Return the ``wanted`` columns, matched by name or else by position, and any warnings.

        Matching by position gives a warning if both sides have real names. ValueError is then
        raised instead if the number of columns is wrong, or a wanted name is in another place.
        """
        values = self.values
        if not isinstance(values, pd.DataFrame):
            return self, ()
        given = list(map(str, values.columns))
        if given == wanted:
            return self, ()
        if all(given.count(name) == wanted.count(name) == 1 for name in wanted):
            return replace(self, values=values.iloc[:, list(map(given.index, wanted))]), ()
        unnamed = are_numbered(wanted) or is_default(values.columns)
        if unnamed or wanted == list(map(str, range(len(wanted)))):
            return self, ()
        problem = f"The model's regressors are {wanted}, but `exog` has the columns {given}"
        pairs = zip(given, wanted, strict=False)
        if len(given) != len(wanted) or any(a != b and a in wanted for a, b in pairs):
            raise ValueError(f"{problem}, which is not of the appropriate shape. Give it those.")
        return self, notes_of(
            WarningKind.MATCHED_BY_POSITION,
            f"{problem}, so they are used by position. Rename them.",
        )

    def array(self, nobs: int, allow_missing: bool = False, gaps: Flags | None = None) -> Floats:
        """Return the values as a finite (nobs, k) array, or raise ValueError.

        Values that are missing at the rows marked in ``gaps`` are filled in. With
        ``allow_missing``, NaN may remain in other rows.
        """
        array = as_floats(self.values, "exog")
        array = array.reshape(-1, 1) if array.ndim < 2 else array
        if array.ndim != 2 or len(array) != nobs:
            raise ValueError(
                f"`exog` needs one row for each of the {nobs} observations, but it has shape "
                f"{array.shape}."
            )
        names = range(array.shape[1]) if self.columns is None else list(map(str, self.columns))
        array = array if gaps is None else completed_at_gaps(array, gaps)
        return finite_regressors(array, names, allow_missing)


def _column(values: Data) -> Regressors:
    """Return one entry of a mapping as regressors of one column, without any default labels."""
    values, labels = with_labels(values)
    if labels is None or is_default(labels):
        values = values.array if isinstance(values, pd.Series) else values
        is_column = isinstance(values, pd.api.extensions.ExtensionArray)
        return Regressors(pd.Series(values if is_column else np.atleast_1d(values)), None)
    return Regressors(values.squeeze(axis=1) if values.ndim > 1 else values, labels)


@dataclass(frozen=True, eq=False)
class SeparateColumns(Regressors):
    """Regressors from a mapping of names to columns, each of which is matched by its own labels.

    ``parts`` holds the columns with their labels, and ``values`` has them side by side, by
    position.
    """

    parts: Mapping[Hashable, Regressors] = field(default_factory=dict)

    @classmethod
    def of(cls, parts: Mapping[Hashable, Regressors]) -> SeparateColumns:
        """Return the regressors that consist of these named columns."""
        columns = {name: part.values.reset_index(drop=True) for name, part in parts.items()}
        return cls(pd.DataFrame(columns), None, parts=parts)

    def as_one(self) -> Regressors:
        """Return plain labelled regressors if all columns have the same labels, or else these."""
        first, *others = [part.labels for part in self.parts.values()] or [None]
        if first is None or not all(each is not None and first.equals(each) for each in others):
            return self
        return Regressors(self.values, first)

    def _joined(self, parts: Iterable[Regressors]) -> Regressors:
        """Return matched columns as one frame, or raise ValueError if their lengths differ."""
        columns = dict(zip(self.parts, (part.values.array for part in parts), strict=True))
        if len(set(map(len, columns.values()))) > 1:
            lengths = {name: len(column) for name, column in columns.items()}
            raise ValueError(f"The columns of `exog` differ in length: {lengths}. Align them.")
        return Regressors(pd.DataFrame(columns), None)

    def _in_one_order(self) -> Iterator[Regressors]:
        """Return the columns with their rows in the order of the first one that has labels.

        This serves where the series has no times to match them by.
        """
        first = next((part.labels for part in self.parts.values() if part.labels is not None), None)
        axis = TimeAxis.unchecked(first, 0 if first is None else len(first))
        return (_aligned_column(part, axis) for part in self.parts.values())

    def aligned_with(self, axis: TimeAxis) -> Regressors:
        """Return the rows for the observations on ``axis``, matching each column separately."""
        if axis.given is None or is_default(axis.given):
            return self._joined(self._in_one_order())
        return self._joined(_aligned_column(part, axis) for part in self.parts.values())

    def after(self, axis: TimeAxis, steps: int) -> tuple[Regressors, Notes]:
        """Return each column's rows for the ``steps`` after ``axis``, and any warnings."""
        if axis.times is None or is_default(axis.times):
            return self._joined(self._in_one_order()), ()
        found = [part.after(axis, steps) for part in self.parts.values()]
        notes = dict.fromkeys(note for _, own in found for note in own)
        return self._joined(part for part, _ in found), tuple(notes)

    def named(self, names: Sequence[str]) -> tuple[Regressors, Notes]:
        """Return the columns with a model's ``names``, still separate, and any warnings."""
        wanted, parts = list(map(str, names)), dict(self.parts)
        for name, part in self.parts.items():
            if str(name) not in wanted and levels_in(name, wanted):
                dummies = with_known_dummies(parts.pop(name).values.to_frame(name), wanted)
                parts |= {each: replace(part, values=column) for each, column in dummies.items()}
        chosen, notes = Regressors(self.of(parts).values, None).named(names)
        return self.of({name: parts[name] for name in chosen.values}), notes


def _aligned_column(part: Regressors, axis: TimeAxis) -> Regressors:
    """Return one column's rows for the observations on ``axis``, by label or else by position.

    Labels that are not dates may be the row numbers of another frame, so only dates that do not
    match raise ValueError.
    """
    try:
        return part.aligned_with(axis)
    except ValueError:
        if axis.is_dated and isinstance(
            read_times(native_index(part.labels)).times, pd.DatetimeIndex
        ):
            raise
        return part


def completed_at_gaps(exog: Floats, gaps: Flags) -> Floats:
    """Return regressors that keep their last value wherever they are missing at a series' gap.

    The likelihood does not read them there, so only the predictions of the gaps depend on this.
    """
    if not gaps.any() or not (missing := np.isnan(exog) & gaps[:, None]).any():
        return exog
    return np.where(missing, pd.DataFrame(exog).ffill().bfill().fillna(0), exog)


def finite_regressors(
    array: Floats, names: Sequence[object], allow_missing: bool = False
) -> Floats:
    """Return an (n, k) float array, or raise ValueError naming the first value that is not finite.

    ``names`` holds the k columns' names. With ``allow_missing``, only infinite values are refused.
    """
    array = as_floats(array, "exog").reshape(len(array), len(names))
    faulty = np.isinf(array) if allow_missing else ~np.isfinite(array)
    if faulty.any():
        row, column = np.argwhere(faulty)[0]
        is_nan = np.isnan(array[row, column])
        raise ValueError(
            f"`exog` holds {'a missing value (NaN)' if is_nan else 'an infinite value (inf)'} in "
            f"column {names[int(column)]!r}, first at position {row}. Fill it in, or to leave that "
            "observation out, set both it and `endog` to NaN there."
        )
    return array


def _rows_of(wanted: pd.Index, labels: pd.Index) -> Integers | None:
    """Return the position of each ``wanted`` label, or None unless each occurs exactly once."""
    rows = labels.get_indexer_non_unique(wanted)[0]
    return rows if len(rows) == len(wanted) and (rows >= 0).all() else None


def _rows_by_slot(axis: TimeAxis, times: pd.Index, steps: int) -> Integers | None:
    """Return the positions of the ``times`` that fall in the next ``steps`` slots after ``axis``.

    A month's regressors thus belong to that month, whichever day they are dated. The result is None
    unless each slot has exactly one row.
    """
    if axis.placed is None or not axis.is_dated:
        return None
    (grid, own), order = axis.placed, times.argsort()
    slots, on_grid = grid.locate(times[order])
    # A row that shares its slot stays in, so that neither counts as the only one.
    usable = on_grid | (np.diff(slots, prepend=slots[0] - 1) == 0)
    rows = _rows_of(pd.Index(own[-1] + np.arange(1, steps + 1)), pd.Index(slots[usable]))
    return None if rows is None else order[usable][rows]


@dataclass(frozen=True)
class Design:
    """The columns of a model's regression: the user's, then calendar terms, then Fourier terms.

    Attributes
    ----------
    names
        The names of the user's regressors.
    fourier
        The period and the harmonics of each season that has Fourier terms.
    fourier_start
        The position in the Fourier terms' cycles at which the model's first row lies.
    dated
        The terms that follow from the dates, such as holidays.
    """

    names: tuple[str, ...] = ()
    fourier: FourierTerms = ()
    fourier_start: int = 0
    dated: tuple[DatedTerms, ...] = ()

    @property
    def all_names(self) -> tuple[str, ...]:
        """The names of all the columns, in order."""
        of_dates = (name for terms in self.dated for name in terms.names)
        return *self.names, *of_dates, *fourier_names(self.fourier)

    @property
    def fixed(self) -> dict[str, float]:
        """The coefficients of calendar terms that are not estimated, by name."""
        return {name: value for terms in self.dated for name, value in terms.fixed.items()}

    def within(self, own: Floats | None, axis: TimeAxis, start: int = 0) -> Floats | None:
        """Return all the columns for the rows of ``axis``, or None if the model has none.

        ``own`` holds the user's columns. The first row lies ``start`` steps after the model's
        first.
        """
        return self._with_generated_columns(own, start, axis.length, axis.times)

    def after(
        self, own: Floats | None, axis: TimeAxis, steps: int, stated: pd.Index | None = None
    ) -> Floats | None:
        """Return all the columns for the ``steps`` after ``axis``, or None if the model has none.

        ``own`` holds the user's columns. If ``axis`` skips times, so that the next ones are
        uncertain, calendar terms use the ``stated`` times, or else the next on the grid.
        """
        times = axis.next_times(steps) if self.dated else None
        if self.dated and times is None:
            times = axis.next_on_grid(steps) if stated is None else stated
        return self._with_generated_columns(own, axis.length, steps, times)

    def _with_generated_columns(
        self, own: Floats | None, start: int, steps: int, times: pd.Index | None
    ) -> Floats | None:
        """Return the user's columns ``own``, followed by the calendar and Fourier terms.

        There are ``steps`` rows from the position ``start``. ValueError is raised if the model has
        calendar terms and ``times`` are not dates.
        """
        if not (self.fourier or self.dated):
            return own
        if self.dated and not isinstance(times, pd.DatetimeIndex):
            raise ValueError(
                "The model has terms that follow from the calendar, such as holidays, so its rows "
                "need dates at a regular step. Give a series that has them as its index."
            )
        parts = [terms.columns(times) for terms in self.dated if terms.names]
        if self.fourier:
            parts.append(fourier_rows(self.fourier, self.fourier_start + start, steps).T)
        if not parts:
            return own
        parts = parts if own is None else [own, *parts]
        return np.concatenate(parts, 1, out=np.empty((steps, sum(x.shape[1] for x in parts))))

    def user_columns(
        self, exog: Regressors | None, axis: TimeAxis, gaps: Flags | None
    ) -> Floats | None:
        """Return the user's columns for new observations on ``axis``, or None if there are none.

        The columns of ``exog`` must have been matched by `Regressors.named`. Values may be missing
        at the rows marked in ``gaps``.
        """
        if not self._needs_exog(exog) or exog is None:
            return None
        if isinstance(exog.values, pd.Series) and is_default(exog.values.index):
            exog = replace(exog, labels=None)  # pd.Series(values) does not name its rows.
        return self._checked_array(exog.aligned_with(axis), axis.length, gaps)

    def ahead(
        self, exog: Regressors | None, axis: TimeAxis, steps: int
    ) -> tuple[Floats | None, Notes]:
        """Return all the columns for the ``steps`` after ``axis``, or None, and any warnings.

        Unlike `after`, this takes the future regressors as the user gave them, and matches them.
        """
        own = stated = None
        notes: Notes = ()
        if self._needs_exog(exog) and exog is not None:
            exog, of_columns = exog.named(self.names)
            exog, of_rows = exog.after(axis, steps)
            own, notes = self._checked_array(exog, steps), (*of_columns, *of_rows)
            stated = exog.times_like(axis) if self.dated and not of_rows else None
        return self.after(own, axis, steps, stated), notes

    def _needs_exog(self, exog: Regressors | None) -> bool:
        """Return whether the model needs the user's regressors; raise if ``exog`` disagrees."""
        if self.names and exog is None:
            raise ValueError(
                "Out-of-sample operations in a model with a regression component require "
                "additional exogenous values via the `exog` argument."
            )
        if not self.names and exog is not None and np.size(exog.values):
            raise ValueError("`exog` was given, but the model has no regressors. Leave it out.")
        return bool(self.names)

    def _checked_array(self, exog: Regressors, steps: int, gaps: Flags | None = None) -> Floats:
        """Return matched regressors as a new, finite (steps, k) array, or raise ValueError."""
        shape, values = (steps, len(self.names)), exog.values
        if np.ndim(values) < 2 and np.size(values) == steps * len(self.names):
            values = as_floats(values, "exog").reshape(shape)
        if np.shape(values) != shape:
            raise ValueError(
                "Provided exogenous values are not of the appropriate shape. "
                f"Required {shape}, got {np.shape(values)}."
            )
        return Regressors(values, None).array(steps, gaps=gaps).copy()
