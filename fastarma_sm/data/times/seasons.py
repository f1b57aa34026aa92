"""Seasonal periods in the calendar and in rows, and warnings for when the two drift apart.

A model counts rows. Its season *slips* if rows that are one period apart are not at the same point
of the calendar's cycle, as when times are absent or the clocks change.
"""

import numpy as np
import pandas as pd

from ...arrays import Integers
from ...notes import Notes, WarningKind, notes_of
from .axis import TimeAxis
from .clocks import clock_ticks
from .errors import sparse_grid
from .grids import DAYS_PER_YEAR, Offsets, Ticks
from .notation import is_yearly
from .reindexing import skips_are_absent_times
from .steps import placed


def _is_plainly_regular(axis: TimeAxis) -> bool:
    """Return whether the index states a step without closed times, so that no grid is needed."""
    step = getattr(axis.stepped, "freq", None)
    closes = isinstance(step, pd.offsets.BusinessDay | pd.offsets.BusinessHour)
    return axis.stepped is not None and not closes


def usual_periods(axis: TimeAxis) -> tuple[float, ...] | None:
    """Return the seasonal periods that data at this step tend to have, or None if it is unknown."""
    if axis.is_dated and axis.grid is not None:
        return axis.grid.usual_periods()
    return () if axis.times is not None and is_yearly(axis.times) else None


def rows_in(axis: TimeAxis, period: float) -> float:
    """Return the number of rows in a period, which may or may not count its closed times."""
    if not axis.is_dated or _is_plainly_regular(axis) or axis.grid is None:
        return period
    return axis.grid.slots_in(period)


def rows_in_year(axis: TimeAxis) -> float | None:
    """Return the number of rows in a year for steps of a day or less, and otherwise None.

    The `usual_periods` of such steps do not include the year.
    """
    grid = axis.grid if axis.is_dated else None
    if not isinstance(grid, Ticks) or grid.days > 1:
        return None
    return round(grid.slots_in(DAYS_PER_YEAR / grid.days), 6)


def slipping_season(axis: TimeAxis, period: int) -> Notes:
    """Return a warning if rows that are ``period`` apart are not a fixed time apart."""
    if not period or axis.given is None or axis.length < 2 or _is_plainly_regular(axis):
        return ()
    found, rows = axis.placed, rows_in(axis, period)
    if isinstance(axis.grid, Offsets) and axis.grid.nearest is not None:
        found = placed(axis.grid.nearest, axis.times)  # There, holidays are absent times.
    if axis.fault and axis.is_dated:
        cause = f"the times have no regular step. {axis.fault}"
    elif rows != period:
        cause = (
            f"some times are never open, so {period} steps of the calendar are {rows:g} rows. "
            f"Give {rows:g} as the period."
        )
    elif found is not None and found.fill < 1 and skips_are_absent_times(axis):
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
    """Return a warning if the clocks change within the last ``period`` rows or the ``steps`` after.

    It applies only to steps of a tenth of a day or less that follow UTC. ``keeps_to_wall`` says
    that the model keeps its season on the wall clock, in which case it gets a warning only if its
    data have no earlier change.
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
