"""Seasonal periods, as the calendar has them and as the rows of a series do."""

import numpy as np
import pandas as pd

from ...arrays import Integers
from ...notes import Notes, WarningKind, notes_of
from .axis import TimeAxis
from .clocks import clock_ticks
from .errors import sparse_grid
from .grids import DAYS_PER_YEAR, Offsets, Ticks
from .notation import is_yearly
from .reindexing import counts_time
from .steps import placed


def _is_plainly_regular(axis: TimeAxis) -> bool:
    """Known without looking for the grid."""
    step = getattr(axis.stepped, "freq", None)
    closes = isinstance(step, pd.offsets.BusinessDay | pd.offsets.BusinessHour)
    return axis.stepped is not None and not closes


def usual_periods(axis: TimeAxis) -> tuple[float, ...] | None:
    """The seasons that data at this step tend to have; None if the labels do not tell."""
    if axis.is_dated and axis.grid is not None:
        return axis.grid.usual_periods()
    return () if axis.times is not None and is_yearly(axis.times) else None


def rows_in(axis: TimeAxis, period: float) -> float:
    """The rows in a period, whether or not that counts the times that are never open."""
    if not axis.is_dated or _is_plainly_regular(axis) or axis.grid is None:
        return period
    return axis.grid.slots_in(period)


def rows_in_year(axis: TimeAxis) -> float | None:
    """For steps of a day or less, whose usual periods do not include it."""
    grid = axis.grid if axis.is_dated else None
    if not isinstance(grid, Ticks) or grid.days > 1:
        return None
    return round(grid.slots_in(DAYS_PER_YEAR / grid.days), 6)


def slipping_season(axis: TimeAxis, period: int) -> Notes:
    """A note if rows ``period`` apart are not a fixed time apart."""
    if not period or axis.given is None or axis.length < 2 or _is_plainly_regular(axis):
        return ()
    found, rows = axis.placed, rows_in(axis, period)
    if isinstance(axis.grid, Offsets) and axis.grid.nearest is not None:
        found = placed(axis.grid.nearest, axis.times)  # on which holidays are absent times
    if axis.fault and axis.is_dated:
        cause = f"the times have no regular step. {axis.fault}"
    elif rows != period:
        cause = (
            f"some times are never open, so {period} steps of the calendar are {rows:g} rows. "
            f"Give {rows:g} as the period."
        )
    elif found is not None and found.fill < 1 and counts_time(axis):
        absent = found.slots[-1] - found.slots[0] + 1 - axis.length
        after = axis.given[(np.diff(found.slots) > 1).argmax()]
        cause = (
            f"{absent:,} times are absent, the first after {after}. Make gaps of them, as rows of "
            f"NaN, for example with `y.asfreq(...)`. {sparse_grid(found, axis.given)}"
        )
    else:
        return ()
    return notes_of(
        WarningKind.SLIPPING_SEASON,
        f"The season slips: the model counts rows, but {cause}".rstrip(),
    )


def _clock_changes(times: pd.DatetimeIndex) -> Integers:
    """Return the rows after which the offset from UTC changes."""
    return np.flatnonzero(np.diff(clock_ticks(times, "s", True) - clock_ticks(times, "s", False)))


def clock_change(axis: TimeAxis, period: int, steps: int, keeps_to_wall: bool = False) -> Notes:
    """Return a note if the clocks change within the last ``period`` rows or the ``steps`` after.

    A model that ``keeps_to_wall`` time gets one only if its data have no earlier change.
    """
    if getattr(axis.times, "tz", None) is None or axis.times is None:
        return ()
    grid, future = axis.grid, axis.next_times(steps)
    if not isinstance(grid, Ticks) or grid.local or grid.days > 0.1 or future is None:
        return ()
    times = axis.times[-period:].append(future)
    if not len(changes := _clock_changes(times)):
        return ()
    if keeps_to_wall:
        message = (
            f"The clocks change at {times[changes[0] + 1]}, and the data have no earlier change to "
            "learn from. The season is assumed to keep to the wall clock, as people do. If the "
            "series follows the sun, use `y.tz_convert('UTC')`."
        )
        is_first = not len(_clock_changes(axis.times[:-period]))
        return notes_of(WarningKind.CLOCK_CHANGE, message * is_first)
    return notes_of(
        WarningKind.CLOCK_CHANGE,
        f"The clocks change at {times[changes[0] + 1]}. The model counts rows, so its season then "
        "shifts on the wall clock. auto_arima allows for that, and so does a fit on local times, "
        "from `y.tz_localize(None)`. If the series follows the sun, use `y.tz_convert('UTC')`.",
    )
