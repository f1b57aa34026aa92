"""Arithmetic on dates that allows for clock changes and for the limited range of their unit.

The *wall clock* shows a time zone's local time, which skips or repeats an hour when the clocks
change. A *tick* is one unit of a date's resolution, such as a second, and ticks are counted from
1970.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Integers

try:  # pandas 2 raises pytz's errors, which are not ValueErrors.
    from pytz import InvalidTimeError  # type: ignore[import-untyped]

    CLOCK_ERRORS: tuple[type[Exception], ...] = (ValueError, InvalidTimeError)
except ImportError:
    CLOCK_ERRORS = (ValueError,)


class BeyondRangeError(pd.errors.OutOfBoundsDatetime):
    """Dates would lie outside the range that their unit can hold."""

    def __init__(self, *args: object) -> None:
        super().__init__(
            "The dates would run past what their unit can hold, which for nanoseconds is the year "
            "2262. Give them a coarser one, for example with `as_unit('s')`."
        )


def ticks_per_day(unit: str) -> int:
    """Return the number of ticks in a day, for a NumPy time unit such as 's' or 'ns'."""
    return int(np.timedelta64(1, "D") // np.timedelta64(1, unit))  # type: ignore[call-overload]


def clock_ticks(dates: pd.DatetimeIndex, unit: str, local: bool) -> Integers:
    """Return the dates as whole units since 1970, on the wall clock if ``local``, else in UTC."""
    if dates.tz is not None:
        dates = dates.tz_localize(None) if local else dates.tz_convert(None)
    return dates.values.astype(f"M8[{unit}]", copy=False).view(np.int64)


def weekdays(days: Any) -> Any:
    """Return the weekday of each of these days since 1970, with Monday as 0."""
    return (days + 3) % 7


def slots_of_week(seconds: Integers, per_day: int) -> Integers:
    """Return the slot of the week in which each of these seconds since 1970 falls.

    The week starts on Monday, and each day has ``per_day`` slots.
    """
    return (seconds + 3 * 86_400) % (7 * 86_400) * per_day // 86_400


def on_wall_clock(dates: pd.DatetimeIndex, zone: object) -> pd.DatetimeIndex:
    """Return dates without a zone as wall-clock times in ``zone``, or unchanged if that is None.

    A time that the zone skips becomes the next that it has, and a time that it has twice becomes
    the first of the two.
    """
    if zone is None:
        return dates
    return dates.tz_localize(zone, np.ones(len(dates), bool), "shift_forward")


def counted_dates(
    origin: int, stride: int, steps: Integers, unit: str, local: bool, like: pd.DatetimeIndex
) -> pd.DatetimeIndex:
    """Return the dates at the ticks ``origin + stride * steps``, in the zone and unit of ``like``.

    The ticks are in ``unit``, and are on the wall clock if ``local``, or else in UTC.
    `BeyondRangeError` is raised if they overflow.
    """
    if (
        len(steps)
        and max(abs(origin + stride * int(s)) for s in (steps.min(), steps.max())) >= 2**63
    ):
        raise BeyondRangeError
    dates = pd.DatetimeIndex((origin + stride * steps).view(f"M8[{unit}]")).as_unit(like.unit)
    if local or like.tz is None:
        return on_wall_clock(dates, like.tz)
    return dates.tz_localize("UTC").tz_convert(like.tz)


def date_range(
    start: pd.Timestamp, count: int, offset: pd.offsets.BaseOffset, unit: str | None = None
) -> pd.DatetimeIndex:
    """Return ``count`` dates from ``start`` at the frequency ``offset``, as pandas would.

    Where pandas gives up because the zone skips or repeats one of the times, `on_wall_clock`
    settles it. `BeyondRangeError` is raised if the dates leave the range of their unit.
    """
    try:
        with suppress(*CLOCK_ERRORS if start.tz else ()):
            return pd.date_range(start, periods=count, freq=offset, unit=unit)
        naive = pd.date_range(start.tz_localize(None), periods=count, freq=offset, unit=unit)
    except (pd.errors.OutOfBoundsDatetime, OverflowError) as error:
        raise BeyondRangeError from error
    return on_wall_clock(naive, start.tz)
