"""The time axis of a series: its order, its step, its absent times and its next labels."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...accepted import Dates
from ...arrays import Integers
from ...caching import cached_property
from ...notes import Notes, WarningKind, notes_of
from . import frequency
from .errors import refuse_disordered, unusable_grid
from .grids import Counts, Grid
from .notation import COUNTS, Kind, Notation, in_zone, is_yearly, native_index, read_times
from .steps import Placed, find_grid, frequency_grid, own_or_usual_grid, placed


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """The labels and times of a series' rows, in order. Its grid is found on first use.

    Attributes
    ----------
    length
        The number of rows.
    given
        The labels as the user gave them, or None for unlabelled rows.
    times
        The labels as dates or whole numbers, or None if there are none or they are not times.
    notation
        How the times were written.
    inherited
        The grid, if the user declared it or it is known from other rows.
    skips
        Whether some time is known to have been skipped, perhaps before these rows.
    fills
        Whether times that are absent from later rows become gaps.
    earlier
        The number of rows before these, which count where forecasts are labelled by position.
    notes
        Warnings about how the labels were read.
    days_off
        The holidays, as days since 1970, if none of them has had a row. Forecasts then skip them.
    """

    length: int
    given: pd.Index | None = None
    times: pd.Index | None = None
    notation: Notation = COUNTS
    inherited: Grid | None = None
    skips: bool = False
    fills: bool = False
    earlier: int = 0
    notes: Notes = ()
    days_off: Integers | None = field(default=None, repr=False)

    @classmethod
    def read(cls, labels: Dates | None, length: int, hint: Notation | None = None) -> TimeAxis:
        """Return the axis of ``length`` rows with these labels, which may be None.

        Dates that are missing, repeated or out of order raise ValueError. Whole numbers that do not
        increase are kept as mere names. ``hint`` is the notation of earlier labels.
        """
        if labels is None:
            return cls(length)
        index = native_index(labels)
        times, notation, doubt, fault, remark = read_times(index, hint)
        if times is not None and notation != COUNTS:
            refuse_disordered(times, index)
        elif times is not None and not (times.is_monotonic_increasing and times.is_unique):
            # Sorting a frame by date leaves its row numbers in any order.
            if is_yearly(times) and times.is_monotonic_decreasing:
                doubt = "The labels look like years, newest first. If so, use `y.sort_index()`."
            times = None
        if doubt and notation.kind is Kind.TEXT:
            doubt += f" Meanwhile it is read as {notation.detail}."
        return cls(
            length,
            index,
            times,
            notation,
            notes=notes_of(WarningKind.DOUBTFUL_TIMES, doubt, fault, remark),
        )

    @classmethod
    def unchecked(cls, labels: Dates | None, length: int) -> TimeAxis:
        """Return the axis as `read` does, but keep labels that it would refuse as mere names."""
        try:
            return cls.read(labels, length)
        except ValueError:
            return cls(length, native_index(labels))

    @cached_property
    def stepped(self) -> pd.Index | None:
        """The times in an index that states their step, or None if pandas has no such index.

        It is also None if the axis has an inherited grid, or is known to skip times.
        """
        kind = self.notation.kind
        if self.times is None or self.given is None or self.skips or self.inherited:
            return None
        if kind in (Kind.CODES, Kind.DURATIONS):
            return None
        index = self.times
        if kind is Kind.PERIODS:
            is_native = isinstance(self.given, pd.PeriodIndex)
            index = self.given if is_native else self.notation.write(index)
        same_name = index.name == self.given.name
        return frequency.stepped(index if same_name else index.rename(self.given.name))

    @property
    def index(self) -> pd.Index | None:
        """The rows' labels in the type in which they were given, stating their step if they can."""
        if self.given is None or self.given.dtype.kind not in "iuM" or self.stepped is None:
            return self.given
        return self.stepped

    @property
    def labels(self) -> pd.Index | None:
        """The labels of predictions at these rows. Text becomes dates if those can be continued."""
        if self.stepped is not None:
            return self.stepped
        if self.notation.kind is Kind.TEXT and self.is_complete:
            assert self.times is not None and self.given is not None
            return self.times.rename(self.given.name)
        return self.given

    @property
    def is_dated(self) -> bool:
        """Whether the times are dates, as they also are for periods, durations and date codes."""
        return isinstance(self.times, pd.DatetimeIndex)

    @cached_property
    def placed(self) -> Placed | None:
        """The grid that fits the times best, however badly, with their slots; None if none does."""
        times = self.times
        if times is None or not self.length:
            return None
        if self.inherited is not None:
            return placed(self.inherited, times)
        if self.notation.kind is Kind.PERIODS:
            assert self.given is not None
            run = find_grid(read_times(pd.period_range(self.given[0], periods=8)).times)
            own = find_grid(times) if self.length > 1 else None
            return own_or_usual_grid(own, run.grid, times) if run else own
        if self.stepped is None:
            return find_grid(times) if self.length > 1 else None
        step = frequency.step_of(self.stepped)
        grid = frequency_grid(step, times[0]) if self.is_dated else Counts(times[0] % step, step)
        return Placed(grid, grid.locate(times[:1])[0] + np.arange(self.length))

    @cached_property
    def fault(self) -> str:
        """A message that says why the times have no usable grid, or else empty text."""
        if self.times is None or self.length < 2 or self.stepped is not None:
            return ""
        return unusable_grid(self.placed, self.times)

    @property
    def grid(self) -> Grid | None:
        """The grid that the times lie on, or None if they have no usable one."""
        if self.inherited is not None:
            return self.inherited
        return None if self.placed is None or self.fault else self.placed.grid

    @property
    def is_complete(self) -> bool:
        """Whether each row is one step after the row before it, so that no time is absent."""
        if self.stepped is not None:
            return True
        return not self.skips and self.placed is not None and self.placed.fill == 1

    def __getitem__(self, rows: slice) -> TimeAxis:
        """Return the axis of some consecutive rows, on the same grid."""
        start, stop, _ = rows.indices(self.length)
        is_stated = self.stepped is not None and self.notation.kind is not Kind.PERIODS
        whole = self.index, self.stepped if is_stated else self.times
        index, times = (None if part is None else part[rows] for part in whole)
        return self.relabelled(stop - start, index, times, self.earlier)

    def relabelled(
        self, length: int, index: pd.Index | None, times: pd.Index | None, earlier: int
    ) -> TimeAxis:
        """Return an axis for other rows of the same series, with this one's grid and notation.

        ``index`` and ``times`` must have been cut from this axis or continued from it. ``earlier``
        is the number of rows before them.
        """
        inherited, skips = None, False
        if self.stepped is None:
            inherited, skips = self.grid, not self.is_complete
        return TimeAxis(length, index, times, self.notation, inherited, skips, self.fills, earlier)

    def next_times(self, steps: int) -> pd.Index | None:
        """Return the times of the next ``steps`` rows, or None if they cannot be told.

        They can be told if the rows are consecutive steps, so that forecasts are too, or if the
        labels are periods.
        """
        is_periods = self.notation.kind is Kind.PERIODS
        if self.stepped is not None:
            labels = frequency.continued(self.stepped, steps)
            return read_times(labels).times if is_periods else labels
        # A period determines the next one, even if some before it are absent.
        if self.placed is None or not (self.is_complete or is_periods):
            return None
        grid, slots = self.placed
        return grid.times(slots[-1] + np.arange(1, steps + 1), self.times)

    def next_on_grid(self, steps: int) -> pd.Index | None:
        """Return the next times on the grid, even after absent ones, or None without a grid."""
        times = self.next_times(steps)
        if times is not None or self.placed is None or self.fault:
            return times
        return self.placed.grid.times(self.placed.slots[-1] + np.arange(1, steps + 1), self.times)

    def next_labels(self, steps: int) -> pd.Index | None:
        """Return the `next_times` as labels in the user's notation, or None if they are unknown."""
        if self.stepped is not None:
            return frequency.continued(self.stepped, steps)
        times = self.next_times(steps)
        return None if times is None else self.notation.write(times)

    def span(self, start: int, stop: int) -> tuple[pd.Index | None, Notes]:
        """Return the labels of the positions [start, stop), or None if unlabelled, and any warning.

        The positions may lie past the end. If the labels cannot be continued that far, positions
        take their place, with a warning.
        """
        labels, length = self.labels, self.length
        if labels is None or stop <= length:
            return None if labels is None else labels[start:stop], ()
        future = self.next_labels(stop - length)
        if future is None:
            return pd.RangeIndex(self.earlier + start, self.earlier + stop), notes_of(
                WarningKind.IRREGULAR_TIMES,
                "The index has no regular frequency, so forecasts are labelled by position. For "
                "dates, put the series on a regular index first, for example with "
                f"`y.asfreq(...)`. {self.fault if self.is_dated else ''}".rstrip(),
            )
        if start < length:
            return frequency.joined(labels[start:], future), ()
        return future if start == length else future[start - length :], ()

    def comparable(self, times: pd.Index | None) -> pd.Index | None:
        """Return other times in this axis' time zone, or None unless they are of its kind.

        Both must be dates, or both whole numbers.
        """
        if self.times is None or times is None:
            return None
        if self.is_dated != isinstance(times, pd.DatetimeIndex):
            return None
        return in_zone(times, self.times)

    def steps_to(self, other: TimeAxis) -> int | None:
        """Return the slots from this axis' first row to that of ``other``, or None if unknown."""
        times = self.comparable(other.times)
        if times is None or self.times is None or self.grid is None:
            return None
        (own, _), (slots, on_grid) = self.grid.locate(self.times), self.grid.locate(times)
        return int(slots[0] - own[0]) if on_grid[0] else None
