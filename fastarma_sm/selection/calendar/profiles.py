"""The usual profile of a week, and the term that keeps it on the wall clock.

A *slot* is a time of the week, such as Monday at 9:00. The rows of a series with a time zone count
real time, so a change to or from summer time shifts a season that follows the wall clock.
"""

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from ...arrays import Flags, Floats, Integers
from ...data.regressors.dated import CLOCK_CHANGE, ClockTerm
from ...data.regressors.holidays import DAY
from ...data.times.clocks import clock_ticks, slots_of_week
from ...likelihood.samples.gaps import filled_in
from .tuning import TUNING


def _less_level(y: Floats, window: int) -> Floats:
    """Return the series less its centred moving average over ``window`` rows."""
    return y - uniform_filter1d(filled_in(y, 1), window, mode="reflect")


def _shrunken_means(x: Floats, slots: Integers, size: int) -> Floats:
    """Return the mean of ``x`` in each of ``size`` slots, shrunk towards zero.

    ``slots`` gives each value's slot. The means lose the share of their sum of squares that noise
    alone would give. They are all zero if no slot has two values.
    """
    counts = np.bincount(slots, minlength=size)
    means = np.bincount(slots, x, size) / np.maximum(counts, 1)
    used, between = np.count_nonzero(counts), counts @ means**2
    if len(x) <= used or not between > 0:
        return np.zeros(size)
    noise = float(np.sum((x - means[slots]) ** 2) / (len(x) - used) * used / between)
    return means * max(1 - noise, 0)


def _latest_rows(y: Floats, seconds: Integers, per_day: int) -> Flags:
    """Return which rows are observed, and recent enough to enter the profile of the week."""
    weeks = TUNING.daily_profile_weeks if per_day == 1 else TUNING.hourly_profile_weeks
    return ~np.isnan(y) & (seconds > seconds[~np.isnan(y)][-1] - 7 * DAY * weeks)


def week_profile(y: Floats, times: pd.DatetimeIndex, per_day: int) -> Floats:
    """Return the latest weeks' mean departure from their level, by slot on the wall clock.

    There are ``per_day`` slots a day, from Monday on. The profile is a daily one plus each slot's
    departure from that, and both are shrunk. A slot that is never observed is NaN, provided that
    some other has been observed twice.
    """
    seconds = clock_ticks(times, "s", True)
    rows = _latest_rows(y, seconds, per_day)
    slots = slots_of_week(seconds[rows], per_day)
    counts = np.bincount(slots, minlength=7 * per_day)
    x = _less_level(y, int(np.count_nonzero(counts)))[rows]
    daily = np.tile(_shrunken_means(x, slots % per_day, per_day), 7)
    profile = daily + _shrunken_means(x - daily[slots], slots, 7 * per_day)
    return np.where((counts > 0) | (counts.max() < 2), profile, np.nan)


def usual_week(y: Floats, times: pd.DatetimeIndex, per_day: int, is_holiday: Flags) -> Floats:
    """Return the usual value at each slot of the latest weeks, as `week_profile` has them.

    The holidays are left out, unless they are most of the series.
    """
    if np.count_nonzero(is_holiday & ~np.isnan(y)) < np.count_nonzero(~np.isnan(y)) / 2:
        y = np.where(is_holiday, np.nan, y)
    seconds, profile = clock_ticks(times, "s", True), week_profile(y, times, per_day)
    rows = _latest_rows(y, seconds, per_day)
    return profile + np.mean(y[rows] - profile[slots_of_week(seconds[rows], per_day)])


def changes_clock(times: pd.DatetimeIndex) -> bool:
    """Return whether the times' zone changes its clocks among them, or in the year after."""
    if times.tz is None:
        return False
    months = pd.date_range(times[0], times[-1] + pd.Timedelta(days=366), periods=60)
    return bool(np.ptp(clock_ticks(months, "s", True) - clock_ticks(months, "s", False)))


def clock_term(y: Floats, times: pd.DatetimeIndex, per_day: int) -> ClockTerm | None:
    """Return the term that keeps the season on the wall clock, for ``per_day`` rows a day.

    People keep to the wall clock, so that is assumed. The result is None if a daily profile fits
    clearly better on a clock that never changes, as for a series that follows the sun, or if the
    series has no profile.
    """
    wall, steady = clock_ticks(times, "s", True), clock_ticks(times, "s", False)
    offset, seen = int(wall[-1] - steady[-1]), ~np.isnan(y)
    x, squares = _less_level(y, per_day)[seen], []
    for clock in wall, steady + offset:
        slots = slots_of_week(clock[seen], per_day) % per_day
        squares.append(np.sum((x - _shrunken_means(x, slots, per_day)[slots]) ** 2))
    profile = np.nan_to_num(week_profile(y, times, per_day))
    if squares[0] > squares[1] * (1 + TUNING.solar_time_margin / len(x)) or not profile.any():
        return None
    return ClockTerm((CLOCK_CHANGE,), {CLOCK_CHANGE: 1.0}, profile, offset)
