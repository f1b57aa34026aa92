"""The effects of holidays, estimated as patterns that then become one regressor each.

A *cell* is a kind of day, such as the Friday one day after a given holiday (see `HolidayCells`). A
*shape* says how an effect is spread over the times of the week. A *term* is one shape on a set of
cells, and each cell's effect is a sum of terms: one for all holidays, one for its weekday, one for
its own holiday, and so on.

The terms are estimated by ridge regression under a rough model of the noise. Those of one *family*
share a penalty, which the data choose. So a rare holiday keeps what the others have in common, and
one that has not been seen gets just that. The sum of a holiday's terms is its *pattern*.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Flags, Floats
from ...data.regressors.dated import (
    EVENTS,
    NAMED,
    PUBLIC,
    TURN_DAYS,
    TURN_START,
    HolidayCells,
    HolidayTerms,
)
from ...data.regressors.holidays import Holidays
from ...data.times.clocks import clock_ticks
from .noise import RoughNoise
from .profiles import week_profile
from .shrinkage import ridge_regression
from .tuning import TUNING

# These are the shapes' indices. REST makes a day more like a day of rest, FLAT moves all its hours
# alike, and the third shape moves them in proportion to the usual profile of the week.
REST, FLAT = 0, 1
# These name the columns for the pooled holidays and for the turn of the year.
OTHER, TURN = "holiday.other", "holiday.turn of the year"


class _Term(NamedTuple):
    """One regressor of the ridge regression: a ``shape``, by its index, on the marked ``cells``.

    The terms with the same ``family`` share a prior variance.
    """

    family: str
    shape: int
    cells: Flags


def _shapes(
    holidays: Holidays, y: Floats, times: pd.DatetimeIndex, days: float
) -> tuple[Floats, float]:
    """Return the shapes, by shape and slot of the week, and the size of the first in the data.

    ``days`` is the length of a step. Each shape is scaled to a size of about 1. The size returned
    is the root mean square difference between a day of rest and the working days. Where it is 0, as
    for steps longer than a day, the first shape simply marks the working days.
    """
    per_day = max(round(1 / days), 1)
    is_work = ~np.isin(np.arange(7), holidays.weekend)
    shapes, size = [is_work.repeat(per_day) * 1.0, np.ones(7 * per_day)], 0.0
    if days > 1:
        return np.array(shapes), size
    profile = week_profile(y, times, per_day).reshape(7, -1)
    rest_day = 6 if 6 in holidays.weekend else holidays.weekend[-1]
    contrast = np.nan_to_num(profile[rest_day] - profile)
    if size := float(np.sqrt(np.mean(contrast[is_work] ** 2))):
        shapes[REST] = contrast.ravel() / size
    if per_day > 1 and TUNING.has_profile_shape and (usual := np.nan_to_num(profile).ravel()).any():
        shapes.append(usual / usual.std() if usual.std() else usual)
    return np.array(shapes), size


class _Layout:
    """The meaning of each cell, in arrays with an entry for each.

    ``group`` is the cell's group of holidays, ``offset`` its distance in days from the holiday, and
    ``weekday`` its own weekday. ``is_turn`` marks the dates at the turn of the year, whose ``date``
    counts from 1 January and is 99 elsewhere. ``is_event`` marks the cells of the user's events,
    from the argument of that name, which is by group. ``is_work`` says that the cell is a working
    day, and ``of_workday`` that its holiday falls on one. ``is_bridge`` marks a working day between
    such a holiday and a weekend.
    """

    def __init__(self, cells: HolidayCells, is_event: Flags) -> None:
        width, weekend = 2 * cells.reach + 1, cells.holidays.weekend
        kinds, self.weekday = np.divmod(np.arange(cells.count), 7)
        self.group = np.minimum(kinds // width, cells.group_count)
        self.offset = kinds % width - cells.reach
        self.is_turn, self.cells = self.group == cells.group_count, cells
        self.date = np.where(self.is_turn, kinds - cells.group_count * width - TURN_START, 99)
        self.is_event = np.append(is_event, False)[self.group]
        self.is_work = ~np.isin(self.weekday, weekend)
        self.of_workday = ~np.isin((self.weekday - self.offset) % 7, weekend)
        before_weekend = np.isin((self.weekday + self.offset) % 7, weekend)
        self.is_bridge = (abs(self.offset) == 1) & self.is_work & self.of_workday & before_weekend
        self.is_bridge &= TUNING.has_bridge_terms

    def terms(self, at_turn: Flags | None) -> Iterator[_Term]:
        """Yield all the terms, beginning with the day of rest's shape on all public holidays.

        ``at_turn`` marks the groups that mostly fall at the turn of the year. If it is None, the
        turn of the year gets no terms.
        """
        for pool, is_member in ("public", ~self.is_event), ("events", self.is_event):
            yield from self._shared(pool, is_member & ~self.is_turn)
        for group in range(NAMED, self.cells.group_count):
            is_member = self.group == group
            pool = "events" if self.is_event[is_member.argmax()] else "public"
            yield from self._specific(pool, is_member, at_turn is None or not at_turn[group])
        is_festive = (self.date >= -TUNING.days_before_new_year) & (self.date <= 0)
        for shape in () if at_turn is None else (REST, FLAT):
            yield _Term(f"turn {shape}", shape, is_festive)
            for date in range(-TURN_START, TURN_DAYS - TURN_START):
                yield _Term(f"dates {shape}", shape, self.date == date)

    def _shared(self, pool: str, cells: Flags) -> Iterator[_Term]:
        """Yield the terms that a ``pool``, the public holidays or the events, has in common.

        They are for the day itself, its weekday, a bridge day and the days around it. ``cells``
        marks the pool's cells.
        """
        on_it, reach = cells & (self.offset == 0), min(self.cells.reach, TUNING.shared_reach)
        for shape in range(len(self.cells.shapes)):
            yield _Term(f"{pool} all {shape}", shape, on_it)
        for weekday in range(7):
            family = "weekend" if weekday in self.cells.holidays.weekend else "weekday"
            yield _Term(f"{pool} {family}", FLAT, on_it & (self.weekday == weekday))
        for shape in REST, FLAT:
            yield _Term(f"{pool} bridge {shape}", shape, cells & self.is_bridge)
            for offset in (*range(-reach, 0), *range(1, reach + 1)):
                is_near = cells & self.of_workday & (self.offset == offset)
                yield _Term(f"{pool} near", shape, is_near & (self.is_work == (shape == REST)))

    def _specific(self, pool: str, cells: Flags, with_near_days: bool) -> Iterator[_Term]:
        """Yield the terms of the one holiday whose ``cells`` are marked.

        They are for the day itself and, ``with_near_days``, for a bridge day and the days around
        it.
        """
        for shape in range(len(self.cells.shapes)):
            yield _Term(f"{pool} own {shape}", shape, cells & (self.offset == 0))
        if with_near_days:
            yield _Term(f"{pool} own bridge", REST, cells & self.is_bridge)
            shape = REST if self.cells.shapes.shape[1] > 7 else FLAT
            for offset in range(1, self.cells.reach + 1):
                for side in -offset, offset:
                    yield _Term(
                        f"{pool} own near {min(offset, 2)}", shape, cells & (self.offset == side)
                    )


class _HolidayRegression:
    """The ridge regression of one series on the terms of its holidays.

    ``days`` is the length of a step, and ``span`` gives the days that a row sums, as [start, stop)
    from its date. ``seen`` counts each holiday's days that have an observation. ``named`` lists the
    holidays that have terms of their own, the most frequent first.
    """

    def __init__(
        self,
        holidays: Holidays,
        y: Floats,
        times: pd.DatetimeIndex,
        days: float,
        span: tuple[int, int],
    ) -> None:
        self.holidays, self.times = holidays, times
        dates = clock_ticks(times, "D", True)[~np.isnan(y), None] + np.arange(*span)
        is_seen = np.isin(holidays.days, dates)
        self.seen = np.bincount(holidays.which[is_seen], minlength=len(holidays.names))
        # A holiday that is always a gap still counts here, since the days around it are observed.
        within = holidays.which[holidays.between(int(dates.min()), int(dates.max()))]
        counts = np.bincount(within, minlength=len(holidays.names))
        named_count = min(np.count_nonzero(counts), TUNING.most_named)
        self.named = np.argsort(-counts, kind="stable")[:named_count]
        self.has_past_events = bool(self.seen[~holidays.is_public].any())
        groups = np.where(holidays.is_public | (not self.has_past_events), PUBLIC, EVENTS)
        is_event = np.append([False, True], groups[self.named] == EVENTS)
        groups[self.named] = NAMED + np.arange(len(self.named))
        shapes, self.rest_size = _shapes(holidays, y, times, days)
        reach = TUNING.hourly_reach if days < 1 else TUNING.daily_reach
        reach = TUNING.weekly_reach if days > 1 else reach
        self.cells = HolidayCells(holidays, groups, len(is_event), reach, shapes, span)
        self.layout, self.occurrences = _Layout(self.cells, is_event), self.cells.occurrences(times)
        day_of_year = (holidays.days + TUNING.days_before_new_year).view("M8[D]")
        into_turn = day_of_year - day_of_year.astype("M8[Y]")
        is_at_turn = into_turn < np.timedelta64(TUNING.turn_holiday_days, "D")
        shares = np.bincount(groups[holidays.which], is_at_turn - 0.5, len(is_event))
        has_turn = TUNING.has_turn_terms and (holidays.is_public.any() or is_at_turn.any())
        self.terms = list(self.layout.terms(shares > 0 if has_turn else None))

    def fit(self, noise: RoughNoise, others: Floats) -> float:
        """Estimate the terms and the ``noise``, and return a criterion that is lower for a better
        fit.

        ``others`` has a row for each further regressor. The criterion is n log(variance) plus the
        terms' effective number of parameters, which is kept as ``freedom``. The estimated effects
        are kept as ``weights``, by shape and cell, and the regression as ``found``.
        """
        shapes = np.array([term.shape for term in self.terms])
        members = np.array([term.cells for term in self.terms])
        used, regressors = self.occurrences.regressors(shapes, members)
        count, sizes = len(used), np.zeros(len(self.terms))
        # The first term is what all public holidays share, and it alone has a prior mean.
        sizes[0] = TUNING.rest_day_share * self.rest_size
        expected = sizes[used] @ regressors
        y = noise.y - expected
        names = [self.terms[j].family for j in used]
        families = np.append(pd.factorize(np.array(names, object))[0], np.full(len(others), -1))
        spread = float(np.std(y)) or 1.0
        is_common = [" all " in name for name in names]
        spreads = spread * np.where(is_common, TUNING.common_spread, TUNING.specific_spread)
        of_others = TUNING.regressor_spread * spread / np.maximum(others.std(axis=1), 1e-100)
        spreads = np.append(spreads, of_others)
        if self.rest_size and count and used[0] == 0:
            families[0] = -1
            spreads[0] = max(TUNING.rest_day_share_spread * self.rest_size, 1e-6 * spread)
        differences = noise.differenced(regressors, others, y[None])
        # A first fit serves to estimate the noise, and for that the small effects do not matter.
        is_main = np.array([" own near " not in name for name in names] + [True] * len(others))
        rows = noise.whitened(differences[np.append(is_main, True)])
        first = ridge_regression(rows, noise.is_seen, families[is_main], spreads[is_main], 1)
        main = np.zeros(len(is_main))
        main[is_main] = first.coefficients
        noise.fit(expected + main[:count] @ regressors + main[count:] @ others)
        spreads = np.minimum(spreads, first.variance**0.5)
        spreads[is_main] = np.maximum(spreads[is_main], first.spreads)
        rows = noise.whitened(differences)
        self.found = ridge_regression(
            rows, noise.is_seen, families, spreads, TUNING.reweighting_rounds
        )
        sizes[used] += self.found.coefficients[:count]
        self.weights = (sizes * (shapes == np.arange(len(self.cells.shapes))[:, None])) @ members
        self.freedom = float(self.found.freedom[:count].sum())
        return differences.shape[1] * np.log(self.found.variance) + self.freedom

    def as_terms(self, noise: RoughNoise) -> HolidayTerms:
        """Return the patterns that `fit` has estimated as regressors for an ARIMA model.

        A holiday gets a column to itself if its pattern is clear and it has been seen more than
        once. The others are pooled in a last column, whose coefficient is fixed unless their
        pattern is clear too. There are no columns if enough holidays have been seen and they show
        no effect.
        """
        group, names, found = self.layout.group, self.holidays.names, self.found
        effects = self.occurrences.effects(self.weights, group, self.cells.group_count + 1)
        rows = noise.whitened(noise.differenced(effects)) * np.sqrt(found.weights / found.variance)
        squares = np.einsum("kn,kn->k", rows, rows)
        labels = [OTHER, OTHER, *(f"holiday.{names[j]}" for j in self.named), TURN]
        turns = self.times[-1].year - self.times[0].year
        clear_square = TUNING.clear_t_value**2
        is_clear = (squares > clear_square) & (np.r_[0, 0, self.seen[self.named], turns] > 1)
        is_clear &= np.array([label != OTHER for label in labels])
        total = np.sum(rows.sum(axis=0) ** 2)
        is_judged = self.seen.sum() >= TUNING.fewest_for_no_effect
        if is_judged and total < 2 * self.freedom + clear_square:
            return HolidayTerms((), {}, self.cells, 0 * self.weights, 0 * group - 1, ())
        clear = np.flatnonzero(is_clear)
        owners = np.where(is_clear, np.cumsum(is_clear) - 1, len(clear))[group]
        effects = np.vstack([effects[clear], effects[~is_clear].sum(axis=0)])
        # A coefficient is then the largest effect that its holiday has had.
        sizes = effects[np.arange(len(effects)), np.abs(effects).argmax(axis=1)]
        is_pool_clear = np.sum(rows[~is_clear].sum(axis=0) ** 2) > clear_square
        # The pooled column also serves unseen holidays, so a few odd ones must not set its size.
        pooled_days = self.seen[self.named[~is_clear[NAMED:-1]]].sum()
        is_pool_clear &= pooled_days > max(TUNING.least_pooled_share * self.seen.sum(), 1)
        if not is_pool_clear:
            typical = self.weights[:, np.isin(group, (PUBLIC, EVENTS)) & (self.layout.offset == 0)]
            typical = typical.T @ self.cells.shapes
            sizes[-1] = typical.flat[np.abs(typical).argmax()] or sizes[-1] or 1
        fixed = {} if is_pool_clear else {OTHER: float(sizes[-1])}
        with_column = set(self.named[is_clear[NAMED:-1]])
        last = clock_ticks(self.times[-1:], "D", True)[0]
        nearby = self.holidays.which[self.holidays.between(last - 3 * 366, last + 366)]
        pooled = tuple(names[j] for j in dict.fromkeys(nearby.tolist()) if j not in with_column)
        columns_names = *(labels[j] for j in clear), OTHER
        return HolidayTerms(
            columns_names, fixed, self.cells, self.weights / sizes[owners], owners, pooled
        )


def holiday_terms(
    holidays: Holidays,
    y: Floats,
    times: pd.DatetimeIndex,
    days: float,
    noise: RoughNoise,
    others: Floats | None,
) -> HolidayTerms:
    """Return the regressors for the ``holidays`` in the series ``y`` at the ``times``.

    ``days`` is the length of a step, and ``others`` has a column for each further regressor, or is
    None. The coefficients of ``noise`` are estimated on the way.
    """
    others = noise.with_trend(others)
    length = max(round(days), 1)
    # A week may be dated by its first day or by its last. The last is usual from Friday to Sunday,
    # and the usual way is kept unless it fits clearly worse.
    spans = [(0, length), (1 - length, 1)][: 1 + (length > 1)]
    spans = spans[::-1] if times[-1].weekday() >= 4 else spans
    options = [_HolidayRegression(holidays, y, times, days, span) for span in spans]
    scores = np.array([option.fit(noise, others) for option in options])
    scores[1:] += TUNING.week_dating_margin
    return options[int(np.argmin(scores))].as_terms(noise)
