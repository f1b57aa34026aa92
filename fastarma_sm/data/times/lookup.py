"""The conversion of a user's ``start``, ``end`` or ``anchor`` to a position on the time axis."""

import datetime
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ...accepted import When
from .axis import TimeAxis
from .notation import Kind, in_zone, native_index, read_times
from .text import ISO, WALL_CLOCK, read_text

_PARTIAL_DATE = re.compile(r"\d{4}(-?Q[1-4]|-\d\d(-\d\d)?)?")


def position(axis: TimeAxis, key: When, name: str, last: bool = False) -> int:
    """Return the position on ``axis`` of a key, which is a position, a label or a date.

    A negative position counts from the end, and a date may lie past the end. A key for several
    rows, such as "2020-03" in daily data, gives the first of them, or the ``last``. If the key
    cannot be found, KeyError is raised, whose message calls the argument ``name``.
    """
    if isinstance(key, int | np.integer):
        if key < -axis.length:
            raise KeyError(f"`{name}` is {key}, before the first of {axis.length} observations.")
        return int(key) + (axis.length if key < 0 else 0)
    for find in (_by_label, _by_time):
        with suppress(KeyError, TypeError, ValueError, IndexError, pd.errors.InvalidIndexError):
            found = find(axis, key)
            if isinstance(found, slice):
                found = range(axis.length)[found]
            elif isinstance(found, np.ndarray) and found.dtype == bool:
                found = np.flatnonzero(found)
            return int(found if isinstance(found, int | np.integer) else found[-1 if last else 0])
    raise KeyError(
        f"The `{name}` argument could not be matched to a location related to the index of "
        "the data. Give a label of the index, a later date at its frequency, or a position."
    )


def period_end(axis: TimeAxis, key: str, first: int) -> int:
    """Return the last position in the future year, quarter, month or day that ``key`` names.

    ``first`` is the key's `position`, which is returned for any other key.
    """
    if first < axis.length or not _PARTIAL_DATE.fullmatch(key):
        return first
    return max(first, _by_time(axis, (pd.Period(key) + 1).start_time) - 1)


def rows_before(axis: TimeAxis, time: When) -> int:
    """Return the number of rows before a time, which is a date or is written as the labels are.

    For a time on the grid before the first row, the result is negative, and counts the steps back
    to that time. ValueError is raised if ``time`` is not like the axis' times.
    """
    assert axis.times is not None
    times = axis.comparable(read_times(native_index([time]), axis.notation).times)
    if times is None and axis.is_dated and isinstance(time, str):
        with suppress(ValueError):
            times = axis.comparable(pd.DatetimeIndex([time]))
    if times is None or times.hasnans:
        raise ValueError(f"`start` is {time!r}, which is not a time like those of the series.")
    if times[0] < axis.times[0] and axis.grid is not None:
        slots, on_grid = axis.grid.locate(times.append(axis.times[:1]))
        return int(slots[0] - slots[1]) if on_grid[0] else 0
    return int(np.count_nonzero(axis.times < times[0]))


def _by_label(axis: TimeAxis, key: When) -> Any:
    """Return the position, slice or mask of a key among the given labels, or raise KeyError."""
    if axis.given is None:
        raise KeyError(key)
    return axis.given.get_loc(key)


def _by_time(axis: TimeAxis, key: When) -> Any:
    """Return the position, slice or mask of a key that is read as a date, or raise KeyError.

    A date past the end stands for the first future time that is not before it.
    """
    times, kind, detail = axis.times, axis.notation.kind, axis.notation.detail
    if kind is Kind.PERIODS:
        key = pd.Period(key, detail).start_time
    elif kind is Kind.TEXT and detail not in (ISO, WALL_CLOCK) and isinstance(key, str):
        spelt = read_text(pd.Index([key]), detail)[0]
        key = key if spelt is pd.NaT else spelt
    if times is None or not axis.is_dated:
        raise KeyError(key)
    if not isinstance(key, str | datetime.date | np.datetime64):
        raise KeyError(key)
    stamp = in_zone(pd.DatetimeIndex([pd.Timestamp(key)]), times)[0]
    if stamp <= times[-1]:  # Text stays text, since "2020-03" means the whole month.
        return times.get_loc(key if isinstance(key, str) else stamp)
    if axis.grid is None:
        raise KeyError(key)
    most = (stamp - times[-1]) / pd.Timedelta(days=1) / axis.grid.days
    future = axis.next_times(int(1.1 * most) + 100 * (axis.grid.days < 1) + 5)
    if future is None:
        raise KeyError(key)
    return axis.length + int(np.count_nonzero(future < stamp))
