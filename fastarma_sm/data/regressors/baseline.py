"""The values that a series would have had without its holidays, which some effects scale with.

A closure takes away all of a day's *usual value*, so its size follows the series. Within the sample
that value is a mean of the same weekday in nearby weeks. For later observations it is carried on by
exponential smoothing. In a forecast, the model's own prediction takes its place.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import convolve1d

from ...arrays import Flags, Floats, Integers
from ...caching import cached_property
from ..times.clocks import slots_of_week
from .holidays import DAY

# These are the weights of the nearby weeks in a usual value, and that of the latest week in the
# exponential smoothing. They were set by judgement, to follow a yearly wave.
WEEK_WEIGHTS, LATEST_WEIGHT = np.array([1.0, 2, 3, 4, 3, 2, 1]), 0.5
# The weeks on either side in a running median, which must outvote a slump of a month.
MEDIAN_WEEKS = 5
# A day enters a mean as at most so many standard deviations from that median.
CLIPPED_AT = 4


def _in_weeks(daily: Floats) -> Floats:
    """Return daily values with a row for each seven days, and NaN after the last."""
    return np.append(daily, np.full(-len(daily) % 7, np.nan)).reshape(-1, 7)


def median_of_seen(values: Floats, axis: int) -> Floats:
    """Return the medians along an axis, ignoring NaN, several times faster than `np.nanmedian`."""
    ranked, counts = np.sort(values, axis), np.count_nonzero(values == values, axis, keepdims=True)
    lower, upper = (np.take_along_axis(ranked, k // 2, axis) for k in (counts - 1, counts))
    return ((lower + upper) / 2).squeeze(axis)


def weekday_medians(daily: Floats) -> Floats:
    """Return for each day the median of its weekday in the nearby weeks, or NaN if none is seen."""
    padding = np.full((MEDIAN_WEEKS, 7), np.nan)
    weeks = np.vstack([padding, _in_weeks(daily), padding])
    nearby = np.lib.stride_tricks.sliding_window_view(weeks, 2 * MEDIAN_WEEKS + 1, axis=0)
    return median_of_seen(nearby, 2).ravel()[: len(daily)]


def day_means(profile: Floats) -> Floats:
    """Return the mean of each weekday's slots in a ``profile`` of the week, ignoring NaN."""
    by_day = profile.reshape(7, -1)
    return np.nansum(by_day, axis=1) / np.maximum(np.count_nonzero(by_day == by_day, axis=1), 1)


def daily_values(y: Floats, seconds: Integers, profile: Floats) -> tuple[int, Floats]:
    """Return the first day of a series, and its mean on each day or NaN.

    The ``profile`` of the week makes up for the hours that a day lacks.
    """
    seen = ~np.isnan(y)
    days, slots = seconds[seen] // DAY, slots_of_week(seconds[seen], len(profile) // 7)
    first, means = int(days.min()), day_means(profile)
    within = np.nan_to_num(profile - means.repeat(len(profile) // 7))
    counts = np.bincount(days - first)
    return first, np.bincount(days - first, y[seen] - within[slots]) / np.where(
        counts, counts, np.nan
    )


def _usual_days(daily: Floats) -> Floats:
    """Return the usual value of each day and of seven more, from the ordinary ``daily`` values."""
    medians = weekday_medians(daily)
    departures = (daily - medians)[~np.isnan(daily)]
    limit = CLIPPED_AT * float(np.sqrt(np.mean(departures**2)))
    weeks = _in_weeks(np.append(np.clip(daily, medians - limit, medians + limit), [np.nan] * 7))
    sums, weights = convolve1d(
        [np.nan_to_num(weeks), weeks == weeks], WEEK_WEIGHTS, 1, mode="constant"
    )
    means = np.divide(sums, weights, out=np.zeros(sums.shape), where=weights > 0)
    for weekday in np.flatnonzero(weights.any(axis=0) & ~weights.all(axis=0)):
        known = np.flatnonzero(weights[:, weekday])
        means[:, weekday] = np.interp(np.arange(len(means)), known, means[known, weekday])
    usual = np.maximum(means.ravel()[: len(daily) + 7], 0)
    # The days that are not ordinary share their neighbours' departures, as far as those persist.
    known = np.flatnonzero((usual[:-7] > usual.mean() / 4) & ~np.isnan(daily))
    shares = daily[known] / usual[known] - 1
    if (total := float(shares @ shares)) > 0:
        others, persistence = np.flatnonzero(np.isnan(daily)), shares[1:] @ shares[:-1] / total
        usual[others] *= 1 + max(persistence, 0) * np.interp(others, known, shares)
    return usual


@dataclass(frozen=True, eq=False)
class Baseline:
    """The usual values of a series that is never negative.

    Attributes
    ----------
    profile
        The usual value at each slot of the week when the effects were estimated, or NaN at a slot
        that is never observed.
    first_day
        The day of the first observation.
    last_second
        The time of the last observation that it has taken in.
    daily
        The usual mean of each day from the first, up to a week after the last.
    """

    profile: Floats
    first_day: int
    last_second: int
    daily: Floats

    @classmethod
    def of(cls, y: Floats, seconds: Integers, profile: Floats, is_special: Flags) -> Baseline:
        """Return the baseline of a series, in which the days of special rows do not count."""
        first, daily = daily_values(y, seconds, profile)
        special = seconds[is_special & ~np.isnan(y)] // DAY - first
        ordinary = daily.copy()
        ordinary[special] = np.nan
        usual = _usual_days(daily if np.isnan(ordinary).all() else ordinary)
        return cls(profile, first, int(seconds[~np.isnan(y)].max()), usual)

    @cached_property
    def reference(self) -> tuple[Floats, float]:
        """The ``profile`` with zeros for NaN, and its level."""
        return np.nan_to_num(self.profile), float(day_means(self.profile).mean())

    @cached_property
    def _hourly_factors(self) -> Floats:
        """The ratio of each slot's usual value to its day's."""
        means = day_means(self.profile).repeat(len(self.profile) // 7)
        return np.divide(self.reference[0], means, out=np.ones(len(means)), where=means > 0)

    def _positions(self, days: Integers) -> Integers:
        """Return the positions of days in ``daily``, whose first and last weeks repeat outside."""
        rows, last_week = days - self.first_day, len(self.daily) - 7
        return np.where(
            rows > last_week, last_week + (rows - last_week) % 7, np.maximum(rows, rows % 7)
        )

    def usual(self, seconds: Integers) -> Floats:
        """Return the usual values at these times."""
        slots = slots_of_week(seconds, len(self.profile) // 7)
        return self.daily[self._positions(seconds // DAY)] * self._hourly_factors[slots]

    @cached_property
    def _levels(self) -> Floats:
        """The mean usual value of the seven days that begin with each day."""
        return np.convolve(self.daily, np.full(7, 1 / 7), "valid")

    def level(self, seconds: Integers) -> Floats:
        """Return the mean usual value of the week up to each time, or to the last observation."""
        days = np.minimum(seconds, self.last_second) // DAY - self.first_day
        return self._levels[np.maximum(days - 6, 0)]

    def continued(self, y: Floats, seconds: Integers, is_special: Flags) -> Baseline:
        """Return the baseline after the observations ``y``, all of which follow its last.

        A day's departure from its usual value moves that of the same weekday in the next week.
        """
        start, per_day = self.last_second // DAY - self.first_day, len(self.profile) // 7
        rows = seconds // DAY - self.first_day - start
        shares = ~is_special * self._hourly_factors[slots_of_week(seconds, per_day)]
        sums, weights = (np.bincount(rows, x / per_day) for x in (~is_special * y, shares))
        daily = np.append(self.daily, np.zeros(len(sums) - 1))
        for k in range(len(sums)):
            usual, level = daily[start + k], daily[start + k : start + k + 7].mean()
            # A gross value must not spoil the weeks after it.
            change = min(max(sums[k] - weights[k] * usual, -usual), max(usual, level))
            daily[start + k + 7] = (usual if k else daily[start + 7]) + LATEST_WEIGHT * change
        return replace(self, last_second=int(seconds.max()), daily=daily)
