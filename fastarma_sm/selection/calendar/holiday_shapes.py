"""The ways in which a holiday can change a day, and the days on which a business is closed."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Flags, Floats
from ...data.regressors.baseline import Baseline, day_means
from ...data.regressors.countries import OWN, Weekend
from ...data.regressors.holiday_cells import NAMED, PUBLIC, HolidayCells
from ...data.regressors.holidays import DAY
from ...data.times.clocks import clock_ticks, weekdays
from .tuning import TUNING

# These are the shapes' indices. REST makes a working day like a day of rest, FLAT adds one amount
# to all hours, SCALE multiplies the usual value, and WORK makes a day of the weekend a working day.
REST, FLAT, SCALE, WORK = range(4)
# The level is a weighted mean of that which a slot's usual value implies, with the square of the
# slot's share of the level as its weight, and of the last known level, with this weight. So a slot
# that is usually near zero does not decide. It was set by judgement.
KNOWN_LEVEL_WEIGHT = 0.05


class Shapes(NamedTuple):
    """The shapes' ``values`` by shape and slot of the week, each scaled to a size of about 1.

    ``sizes`` has the coefficient at which each shape makes its whole change: a day of rest, the
    usual value once more, or a working day. It is 0 for a shape that has no such size.
    """

    values: Floats
    sizes: Floats

    @classmethod
    def of(cls, profile: Floats | None, weekend: Weekend, is_ratio: bool) -> Shapes:
        """Return the shapes for a series with this ``profile`` of the week, if it has one.

        Without a known day of rest, REST and WORK just mark their days. Unless the series
        ``is_ratio``, SCALE multiplies the departures from a day's mean. On a weekday that is
        usually closed, FLAT adds nothing, and WORK opens the business.
        """
        per_day = 1 if profile is None else len(profile) // 7
        is_work = ~np.isin(np.arange(7), weekend)
        values, sizes = np.zeros((4, 7, per_day)), np.zeros(4)
        values[REST, is_work] = values[FLAT] = values[WORK, ~is_work] = 1
        if profile is None or not weekend:
            return cls(values.reshape(4, -1), sizes)
        days = profile.reshape(7, -1)
        rest_day, seen = days[6 if 6 in weekend else weekend[-1]], ~np.isnan(days[is_work])
        work_day = np.nansum(days[is_work], axis=0) / np.maximum(seen.sum(axis=0), 1)
        means = day_means(profile)
        is_shut = (
            is_ratio & (means < TUNING.closure_share * means.max()) & (days == days).any(axis=1)
        )
        values[FLAT, is_shut], may_open = 0, ~is_work | is_shut
        contrasts = {
            REST: (rest_day - days, is_work),
            WORK: ((work_day - days) * may_open[:, None], may_open),
            SCALE: (days - (not is_ratio) * means[:, None], is_work | True),
        }
        for shape, (contrast, rows) in contrasts.items():
            contrast = np.nan_to_num(contrast)
            if size := float(np.sqrt(np.mean(contrast[rows] ** 2))):
                values[shape], sizes[shape] = contrast / size, size
        return cls(values.reshape(4, -1), sizes)

    def slopes(self, baseline: Baseline) -> Floats:
        """Return the change in the shapes for a unit of the usual value, and for one of the level.

        The difference between working days and days of rest grows with the level, unless the data
        show that it has stayed the same.
        """
        (usual, level), slopes = baseline.reference, np.zeros((2, *self.values.shape))
        slopes[0, SCALE] = 1 / self.sizes[SCALE]
        if _week_follows_level(baseline):
            shares = usual / level
            weights = np.array([shares, KNOWN_LEVEL_WEIGHT + 0 * shares])
            weights /= shares**2 + KNOWN_LEVEL_WEIGHT
            slopes[:, [REST, WORK]] = weights[:, None] * self.values[[REST, WORK]] / level
        return slopes


def _week_follows_level(baseline: Baseline) -> bool:
    """Return whether the weekly pattern fits the past better as a share than as an amount."""
    weeks = baseline.daily[: len(baseline.daily) // 7 * 7].reshape(-1, 7)
    means, levels = day_means(baseline.profile), weeks.mean(axis=1, keepdims=True)
    pattern = (means - means.mean())[weekdays(baseline.first_day + np.arange(7))]
    as_share, as_amount = (
        np.sum((weeks - levels - pattern * factor) ** 2) for factor in (levels / means.mean(), 1)
    )
    return bool(as_share <= as_amount)


def with_closures(
    cells: HolidayCells, y: Floats, times: pd.DatetimeIndex
) -> tuple[HolidayCells, Floats]:
    """Return the cells with their closures, and the number of zeros that shows each kind closed.

    A holiday, or its substitute day, is a closure if its days have been about zero, too often for
    chance among the ordinary days. One that has not been seen is a closure if most others are.
    """
    baseline, kind_count = cells.baseline, cells.count // 7
    assert baseline is not None
    seen = ~np.isnan(y)
    seconds = clock_ticks(times, "s", True)[seen]
    rows = seconds // DAY - baseline.first_day
    totals, usual = np.bincount(rows, y[seen]), np.bincount(rows, baseline.usual(seconds))
    is_open = usual > TUNING.least_open_share * usual[usual > 0].mean()
    is_zero = is_open & (totals <= TUNING.closure_share * usual)
    if not is_zero.any():
        return cells, np.zeros(kind_count)
    days = pd.DatetimeIndex((baseline.first_day + np.arange(len(usual))).view("M8[D]"))
    placement = cells.placement(days)
    is_special = cells.is_special[placement.cells]
    at, kinds = placement.times[is_special], placement.cells[is_special] // 7
    is_ordinary = is_open & (np.bincount(at, minlength=len(usual)) == 0)
    chance = (np.count_nonzero(is_zero & is_ordinary) + 0.5) / (np.count_nonzero(is_ordinary) + 1)

    def is_closure(zeros: Floats | float, opened: Floats | float) -> Flags:
        """Return whether so many zeros among so many days show a closure."""
        return np.logical_and(
            zeros >= TUNING.closure_majority * opened, chance**zeros < TUNING.closure_level
        )

    zeros, opened = (np.bincount(kinds, x[at], kind_count) * 1.0 for x in (is_zero, is_open))
    groups, holidays = np.arange(cells.group_count), cells.holidays
    is_day_off = np.isin(groups, cells.groups[holidays.is_public & (holidays.name_kinds == OWN)])
    is_day_off[PUBLIC] = True
    own = cells.kind(groups)
    pool = own[is_day_off & (groups >= NAMED)]
    if is_closure(zeros[pool].sum(), opened[pool].sum()):
        unseen = own[is_day_off & (zeros[own] == opened[own])]
        zeros[unseen] = opened[unseen] = zeros[pool].sum()
    pool = cells.first_substitute + groups[is_closure(zeros[own], opened[own])]
    if is_closure(zeros[pool].sum(), opened[pool].sum()):
        unseen = pool[zeros[pool] == opened[pool]]
        zeros[unseen] = opened[unseen] = zeros[pool].sum()
    closed = is_closure(zeros, opened)
    closed[cells.first_window :] &= np.array([w.stop - w.start >= DAY for w in cells.windows], bool)
    return replace(cells, closed=closed) if closed.any() else cells, zeros * closed
