"""The time column of a panel, and the one grid that most of its series lie on."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from ...accepted import Frequency
from ...arrays import Flags, Integers
from ...caching import cached_property
from ...notes import Notes, WarningKind, notes_of
from ..times.axis import TimeAxis
from ..times.clocks import BeyondRangeError
from ..times.codes import STEPS
from ..times.grids import Grid
from ..times.notation import COUNTS, DATES, Kind, Notation, native_index, read_times
from ..times.reindexing import continuable_axis, on_frequency
from ..times.repeats import repeated_hours
from ..times.steps import Placed, find_grid

# The most times in a timeline, and the most axes in each of its caches, bound the memory in use.
# Both were set by judgement, and change no forecast.
LONGEST_TIMELINE, MOST_AXES = 5_000_000, 4096


def ticks(times: pd.Index) -> Integers:
    """Return the times as whole numbers that sort as the times do."""
    return times.asi8 if isinstance(times, pd.DatetimeIndex) else times.to_numpy()


@dataclass(frozen=True, eq=False)
class TimeColumn:
    """The times of all a panel's rows, read together so that every series is read the same way.

    Attributes
    ----------
    times
        The time of each row. Some other time takes the place of each unusable one.
    notation
        How the times were written.
    missing, fractional
        The rows whose time is unusable, being missing or a number that is not whole.
    freq
        The step that the user has named, or None if each series is to show its own.
    notes
        Warnings about how the times were read.
    """

    times: pd.Index
    notation: Notation
    missing: Flags
    fractional: Flags
    freq: Frequency = None
    notes: Notes = ()

    @classmethod
    def read(
        cls, values: pd.Series | pd.Index, what: str, freq: Frequency, hint: Notation | None = None
    ) -> TimeColumn:
        """Read a column of labels as times, or raise ValueError if they are none or are ambiguous.

        ``what`` names the column in messages, and ``hint`` is the notation of earlier labels. The
        user's ``freq`` helps to tell date codes from counts, and weeks from months. Ambiguous text
        is an error, but ambiguous codes get only a warning.
        """
        index = native_index(values)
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
        notes = notes_of(WarningKind.DOUBTFUL_TIMES, doubt * (freq is None), remark)
        if notation.kind is Kind.CODES and is_count:  # A step of 1 means the codes' own unit.
            freq = STEPS[notation.detail]
        elif notation.kind is Kind.PERIODS:  # Periods have a frequency of their own.
            freq = None
        return cls(times, notation, missing, fractional, freq, notes)

    def order(self) -> Integers:
        """Return each row's time as a whole number to sort by."""
        return ticks(self.times)

    def ends(self) -> pd.Index:
        """Return the earliest and the latest time, or an empty index if no time is usable."""
        if (self.missing | self.fractional).all():
            return self.times[:0]
        return self.times[[self.order().argmin(), self.order().argmax()]]

    def distinct(self) -> Integers:
        """Return one row for each distinct usable time, in order of time."""
        rows = np.flatnonzero(
            ~(pd.Index(self.order()).duplicated() | self.missing | self.fractional)
        )
        return rows[np.argsort(self.order()[rows])]

    def axis(self, rows: Integers, grid: Grid | None = None) -> TimeAxis:
        """Return the axis of one series, whose ``rows`` are given in order of time.

        The grid is ``grid`` if that is given, or else that of `freq`, or else found from the times.
        An hour repeated at a clock change is kept once. Any other repeat, an unusable time or a
        lack of rows raises ValueError.
        """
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
            return self.axis(rows[np.append(True, ~repeated)], grid)
        if repeated.any():
            raise ValueError(
                f"The time {labels[repeated.argmax()]} is repeated. Combine the duplicates, for "
                "example with duplicates='sum'."
            )
        axis = TimeAxis(len(rows), labels, times, self.notation, grid)
        if grid is not None:
            return axis
        if self.freq is not None:
            return on_frequency(axis, self.freq)
        # This is quicker than pandas' inference, and the labels that follow need no frequency.
        found = (
            find_grid(times) if len(rows) > 1 and self.notation.kind is not Kind.PERIODS else None
        )
        return axis if found is None else replace(axis, inherited=found.grid)


def _placeholders(index: pd.Index) -> tuple[pd.Index, Notation]:
    """Return times of the right type, and their notation, for a column with no usable time."""
    if index.dtype.kind in "iuf":
        return pd.Index(np.zeros(len(index), np.int64)), COUNTS
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        return read_times(index)[:2]
    return pd.to_datetime(["2000-01-01"]).repeat(len(index)), DATES


class Timeline:
    """Every time of a grid from a panel's first to its last, and ``steps`` more for forecasts.

    A series whose times are a consecutive run of these needs no reading of its own: its axis and
    the labels of its forecasts are cut out by position. ``first`` is the slot of the first time,
    and ``length`` counts the times without the further steps. ``labels`` and ``ticks`` are the
    ``times`` in the user's notation and as whole numbers.
    """

    def __init__(
        self, grid: Grid, first: int, times: pd.Index, notation: Notation, steps: int
    ) -> None:
        self.grid, self.first, self.times, self.length = grid, first, times, len(times) - steps
        self.notation, self.labels, self.ticks = notation, notation.write(times), ticks(times)
        self._axes: dict[tuple[int, int], TimeAxis] = {}
        self._continuable: dict[range, TimeAxis] = {}

    @classmethod
    def of(
        cls, grid: Grid | None, ends: pd.Index, notation: Notation, steps: int
    ) -> Timeline | None:
        """Return the timeline from the first of the ``ends`` to ``steps`` after the last.

        The result is None if there is no grid or no time, or if the timeline would be too long or
        run past the range of dates.
        """
        if grid is None or not len(ends):
            return None
        first, last = (int(grid.locate(ends[[j]])[0][0]) for j in (0, -1))
        if last + steps - first > LONGEST_TIMELINE:
            return None
        try:
            times = grid.times(np.arange(first, last + steps + 1), ends)
            return cls(grid, first, times, notation, steps)
        except (BeyondRangeError, ValueError, OverflowError):  # Each series will report it.
            return None

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the times for a worker process, without the cached axes."""
        steps = len(self.times) - self.length
        return Timeline, (self.grid, self.first, self.times, self.notation, steps)

    def run(self, own: Integers) -> range | None:
        """Return the positions of a series' `ticks`, or None unless they are consecutive here."""
        start = int(self.ticks.searchsorted(own[0])) if len(own) else self.length
        stop = start + len(own)
        is_run = start < stop <= self.length and (self.ticks[start:stop] == own).all()
        return range(start, stop) if is_run else None

    def axis(self, run: range) -> TimeAxis:
        """Return the axis of a run of positions, which series with the same run may share."""
        if (axis := self._axes.get((run.start, run.stop))) is None:
            rows = slice(run.start, run.stop)
            times = self.times[rows]
            labels = times if self.labels is self.times else self.labels[rows]
            axis = TimeAxis(len(run), labels, times, self.notation, self.grid)
            slots = np.arange(self.first + run.start, self.first + run.stop)
            vars(axis).update(placed=Placed(self.grid, slots), fault="")
            if len(self._axes) < MOST_AXES and len(run) < 10_000:
                self._axes[run.start, run.stop] = axis
        return axis

    @cached_property
    def _whole(self) -> TimeAxis:
        """The axis of the whole timeline, on which times absent from later rows become gaps."""
        return continuable_axis(self.axis(range(self.length)))

    def continuable(self, run: range) -> TimeAxis:
        """Return the axis of a run of positions, on which times absent from later rows become gaps.

        It is cut from one axis for the whole timeline, since pandas is slow to infer a frequency.
        """
        if (axis := self._continuable.get(run)) is None:
            axis = self._whole[run.start : run.stop]
            if len(self._continuable) < MOST_AXES:
                self._continuable[run] = axis
        return axis
