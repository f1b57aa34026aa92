"""Dates on a zone's wall clock, which skips and repeats hours, and within their unit's range."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Integers

try:  # pandas 2 raises pytz's errors, which are no ValueErrors
    from pytz import InvalidTimeError  # type: ignore[import-untyped]

    CLOCK_ERRORS: tuple[type[Exception], ...] = (ValueError, InvalidTimeError)
except ImportError:
    CLOCK_ERRORS = (ValueError,)


class BeyondRangeError(pd.errors.OutOfBoundsDatetime):
    def __init__(self, *args: object) -> None:
        super().__init__(
            "The dates would run past what their unit can hold, which for nanoseconds is the year "
            "2262. Give them a coarser one, for example with `as_unit('s')`."
        )


def ticks_per_day(unit: str) -> int:
    return int(np.timedelta64(1, "D") // np.timedelta64(1, unit))  # type: ignore[call-overload]


def clock_ticks(dates: pd.DatetimeIndex, unit: str, local: bool) -> Integers:
    """What a clock shows at these dates: the one on the wall, or else UTC."""
    if dates.tz is not None:
        dates = dates.tz_localize(None) if local else dates.tz_convert(None)
    return dates.to_numpy().astype(f"M8[{unit}]", copy=False).view(np.int64)


def weekdays(days: Any) -> Any:
    """Of days since 1970, with Monday as 0."""
    return (days + 3) % 7


def slots_of_week(seconds: Integers, per_day: int) -> Integers:
    """Of seconds since 1970, in a week from Monday whose days have so many slots."""
    return (seconds + 3 * 86_400) % (7 * 86_400) * per_day // 86_400


def on_wall_clock(dates: pd.DatetimeIndex, zone: object) -> pd.DatetimeIndex:
    """A time that the zone skips becomes the next that it has; of two alike, the first."""
    if zone is None:
        return dates
    return dates.tz_localize(zone, np.ones(len(dates), bool), "shift_forward")


def counted_dates(
    origin: int, stride: int, steps: Integers, unit: str, local: bool, like: pd.DatetimeIndex
) -> pd.DatetimeIndex:
    """So many ``steps`` of ``stride`` ticks after the tick ``origin``, as ``like`` has its own."""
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
    """As pandas', which gives up where a zone skips or repeats one of the times."""
    try:
        with suppress(*CLOCK_ERRORS if start.tz else ()):
            return pd.date_range(start, periods=count, freq=offset, unit=unit)
        naive = pd.date_range(start.tz_localize(None), periods=count, freq=offset, unit=unit)
    except (pd.errors.OutOfBoundsDatetime, OverflowError) as error:
        raise BeyondRangeError from error
    return on_wall_clock(naive, start.tz)
