"""The effects of holidays, estimated as patterns that then become one regressor each.

The terms of `holiday_priors` are estimated by Bayesian regression under a rough model of the noise.
A rare holiday keeps what the others have in common, and one that has not been seen gets just that.
The priors have heavy tails, so an effect that recurs year after year is not shrunk. The sum of a
holiday's terms is its *pattern*, and their posterior variance widens the intervals on its days.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import Floats, Integers
from ...data.regressors.baseline import Baseline
from ...data.regressors.countries import OWN
from ...data.regressors.holiday_cells import EVENTS, NAMED, PUBLIC, HolidayCells
from ...data.regressors.holiday_terms import HolidayTerms
from ...data.regressors.holidays import DAY, Holidays
from ...data.times.clocks import clock_ticks
from .holiday_priors import HolidayPriors
from .holiday_shapes import SCALE, Shapes, with_closures
from .holiday_windows import windows_in_days, windows_in_sums
from .noise import RoughNoise
from .profiles import usual_week
from .shrinkage import Prior, ridge_regression
from .tuning import TUNING

# These name the columns for the pooled holidays and for the turn of the year.
OTHER, TURN = "holiday.other", "holiday.turn of the year"


class _HolidayRegression:
    """The regression of one series on the terms of its holidays and on the rows of ``others``.

    ``days`` is the length of a step, and ``span`` gives the days that a row sums, as [start, stop)
    from its date. If the series ``is_ratio``, it is never negative and its effects may follow its
    level. ``seen`` counts each holiday's days that have an observation, and ``named`` lists the
    holidays that have terms of their own.
    """

    def __init__(
        self,
        holidays: Holidays,
        y: Floats,
        times: pd.DatetimeIndex,
        days: float,
        span: tuple[int, int],
        is_ratio: bool,
        noise: RoughNoise,
        others: Floats,
    ) -> None:
        self.holidays, self.times, self.noise, self.others = holidays, times, noise, others
        seconds = clock_ticks(times, "s", True)
        dates = seconds[~np.isnan(y), None] // DAY + np.arange(*span)
        is_seen = np.isin(holidays.days, dates, kind="table")
        self.seen = np.bincount(holidays.which[is_seen], minlength=len(holidays.names))
        # A holiday that is always a gap still counts here, since the days around it are observed.
        within = holidays.which[holidays.between(int(dates.min()), int(dates.max()))]
        counts = np.bincount(within, minlength=len(holidays.names))
        frequent = np.argsort(-counts, kind="stable")[
            : min(np.count_nonzero(counts), TUNING.most_named)
        ]
        # Half days and working weekends are unlike the rest, even before any has been seen.
        unlike = np.setdiff1d(np.flatnonzero(holidays.name_kinds != OWN), frequent)
        self.named = np.append(frequent, unlike)
        has_past_events = bool(self.seen[~holidays.is_public].any())
        groups = np.where(holidays.is_public | (not has_past_events), PUBLIC, EVENTS)
        is_event = np.append([False, True], groups[self.named] == EVENTS)
        groups[self.named] = NAMED + np.arange(len(self.named))
        weekend, profile = holidays.weekend_on(int(dates.max())), None
        if days > 1:
            edges = seconds // DAY + np.array(span)[:, None]
            days_off = np.diff(np.unique(holidays.days_off).searchsorted(edges), axis=0)
            known = np.vstack([others, days_off])
            windows = windows_in_sums(holidays, frequent.tolist(), edges, noise, known)
            is_ratio = False
        else:
            is_holiday = holidays.falls_on(seconds // DAY)
            profile = usual_week(y, times, max(round(1 / days), 1), is_holiday)
            is_ratio = is_ratio and bool(np.nanmax(profile) > 0)
            profile = np.maximum(profile, 0) if is_ratio else profile
            windows = windows_in_days(holidays, frequent.tolist(), y, seconds, profile, is_ratio)
        self.shapes = Shapes.of(profile, weekend, is_ratio)
        cells = HolidayCells(holidays, groups, len(is_event), 1, self.shapes.values, span, windows)
        self.zeros = np.zeros(cells.count // 7)
        if is_ratio and profile is not None:
            baseline = Baseline.of(y, seconds, profile, cells.special_rows(times))
            cells = replace(cells, baseline=baseline, slopes=self.shapes.slopes(baseline))
            cells, self.zeros = with_closures(cells, y, times)
        self.cells, self.occurrences = cells, cells.occurrences(times)
        kinds = np.append([OWN, OWN], holidays.name_kinds[self.named])
        self.turns = times[-1].year - times[0].year
        has_turn = (
            TUNING.has_turn_terms
            and bool(holidays.is_public.any())
            and int(np.ptp(dates)) > TUNING.turn_days
        )
        self.priors = HolidayPriors(cells, weekend, is_event, kinds, has_turn)

    def _prior(self, spread: float) -> Prior:
        """Return the first prior of all the terms and the other regressors, about their means.

        ``spread`` is the standard deviation of the series.
        """
        terms, count = self.priors.terms, len(self.others)
        fixed = np.array([term.spread * self.shapes.sizes[term.shape] for term in terms])
        families = pd.factorize(np.array([term.family for term in terms], object))[0]
        is_common = [" all " in term.family for term in terms]
        spreads = spread * np.where(is_common, TUNING.common_spread, TUNING.specific_spread)
        of_others = TUNING.regressor_spread * spread / np.maximum(self.others.std(axis=1), 1e-100)
        return Prior(
            np.append(np.where(fixed > 0, -1, families), [-1] * count),
            np.append(np.where(fixed > 0, np.maximum(fixed, 1e-6 * spread), spreads), of_others),
            np.append([term.mean * self.shapes.sizes[term.shape] for term in terms], [0] * count),
            np.append([term.parent for term in terms], [-1] * count),
        )

    def _classes(self) -> Integers:
        """Return for each row the kind of the holiday or the window that it is in, or else -1."""
        found, classes = self.occurrences, np.full(len(self.times), -1)
        # In reverse order, a holiday is written after any window that holds it, and so prevails.
        entries = np.flatnonzero(self.cells.is_special[found.cells])[::-1]
        classes[found.times[entries]] = found.cells[entries] // 7
        return classes

    def fit(self) -> float:
        """Estimate the terms and the noise, and return a criterion that is lower for a better fit.

        The criterion is n log(variance) plus the terms' effective number of parameters, which is
        kept as ``freedom``. The estimated effects are kept as ``weights``, by shape and cell, and
        the regression as ``found``.
        """
        noise, others, terms, loadings = (
            self.noise,
            self.others,
            self.priors.terms,
            self.priors.loadings,
        )
        shapes = np.array([term.shape for term in terms])
        used, regressors = self.occurrences.regressors(shapes, loadings)
        closures = np.zeros((len(self.cells.shapes), self.cells.count))
        closures[SCALE] = -self.shapes.sizes[SCALE] * (self.zeros > 0).repeat(7)
        expected = self.occurrences.effects(closures, np.zeros(self.cells.count, int), 1)[0]
        prior, count = self._prior(float(np.std(noise.y - expected)) or 1.0), len(used)
        expected += prior.means[used] @ regressors
        differences = noise.differenced(regressors, others, (noise.y - expected)[None])
        present = np.append(used, len(terms) + np.arange(len(others)))
        # A first fit serves to estimate the noise, and for that the small effects do not matter.
        classes = noise.at_whitened_times(self._classes())
        is_main = np.array([terms[j].is_main for j in used] + [True] * len(others), bool)
        rows = noise.whitened(differences[np.append(is_main, True)])
        main_terms, excesses = present[is_main], np.zeros(self.cells.count // 7 + 1)
        first = ridge_regression(rows, noise.is_seen, prior, main_terms, classes, excesses, 1)
        main = (first.coefficients - prior.means)[present]
        noise.fit(expected + main[:count] @ regressors + main[count:] @ others)
        spreads = np.minimum(prior.spreads, first.variance**0.5)
        spreads[main_terms] = np.maximum(spreads, first.spreads)[main_terms]
        prior = prior._replace(spreads=np.where(prior.families < 0, prior.spreads, spreads))
        rows, rounds = noise.whitened(differences), TUNING.reweighting_rounds
        self.found = ridge_regression(
            rows, noise.is_seen, prior, present, classes, first.excesses, rounds
        )
        sizes = self.found.coefficients[: len(terms)]
        self.weights = closures + (sizes * (shapes == np.arange(len(closures))[:, None])) @ loadings
        self.freedom, self._used = float(self.found.freedom[:count].sum()), used
        return differences.shape[1] * np.log(self.found.variance) + self.freedom

    def _variances(self) -> Floats:
        """Return the variance of each cell's next effect about its estimate, over the day.

        It is the posterior variance, plus the variance between years.
        A term that the data have not met has its prior variance.
        """
        cells, found, terms, used = self.cells, self.found, self.priors.terms, self._used
        special = np.flatnonzero(cells.is_special)
        by_day = cells.shapes.reshape(len(cells.shapes), 7, -1)
        products = np.einsum("swk,twk->stw", by_day, by_day)[:, :, special % 7] / by_day.shape[2]
        shapes, loadings = (
            np.array([term.shape for term in terms]),
            self.priors.loadings[:, special],
        )
        priors = found.spreads[: len(terms)] ** 2
        priors[used] = 0
        variances = np.zeros(cells.count)
        variances[special] = priors @ (loadings**2 * products[shapes, shapes])
        is_main = np.array([terms[j].is_main for j in used], bool)
        root, main = found.root[: len(used)][is_main], used[is_main]
        parts = np.array(
            [
                root[shapes[main] == s].T @ loadings[main[shapes[main] == s]]
                for s in range(len(by_day))
            ]
        )
        variances[special] += (np.einsum("sjc,tjc->stc", parts, parts) * products).sum(axis=(0, 1))
        # After k closures and no exception, the next is taken to fail with a chance of p ** k.
        doubt = TUNING.closure_doubt ** self.zeros.repeat(7)[special] * (
            self.zeros.repeat(7)[special] > 0
        )
        variances[special] += doubt * self.shapes.sizes[SCALE] ** 2 * products[SCALE, SCALE]
        variances[special] += found.excesses[special // 7]
        return variances

    def as_terms(self) -> HolidayTerms:
        """Return the patterns that `fit` has estimated as regressors for an ARIMA model.

        A holiday gets a column to itself if its pattern is clear and it has been seen more than
        once. The others are pooled in a last column. Its coefficient is fixed, as is that of a
        closure. There are no columns if enough holidays have been seen and they show no effect.
        """
        cells, noise, found = self.cells, self.noise, self.found
        group, names = cells.cell_groups, self.holidays.names
        effects = self.occurrences.effects(self.weights, group, cells.group_count + 1)
        rows = noise.whitened(noise.differenced(effects)) * np.sqrt(found.weights / found.variance)
        squares = np.einsum("kn,kn->k", rows, rows)
        labels = [OTHER, OTHER, *(f"holiday.{names[j]}" for j in self.named), TURN]
        clear_square = TUNING.clear_t_value**2
        is_clear = (squares > clear_square) & (np.r_[0, 0, self.seen[self.named], self.turns] > 1)
        is_clear &= np.array([label != OTHER for label in labels])
        total = np.sum(rows.sum(axis=0) ** 2)
        is_judged = self.seen.sum() >= TUNING.fewest_for_no_effect and cells.closed is None
        if is_judged and total < 2 * self.freedom + clear_square:
            plain = replace(cells, baseline=None, slopes=None)
            return HolidayTerms((), {}, plain, 0 * self.weights, 0 * group - 1, ())
        clear = np.flatnonzero(is_clear)
        owners = np.where(is_clear, np.cumsum(is_clear) - 1, len(clear))[group]
        effects = np.vstack([effects[clear], effects[~is_clear].sum(axis=0)])
        # A coefficient is then the largest effect that its holiday has had.
        sizes = effects[np.arange(len(effects)), np.abs(effects).argmax(axis=1)]
        typical = (
            self.weights[:, np.isin(group, (PUBLIC, EVENTS)) & cells.is_special].T @ cells.shapes
        )
        sizes[-1] = typical.flat[np.abs(typical).argmax()] or sizes[-1] or 1
        columns_names = *(labels[j] for j in clear), OTHER
        is_fixed = np.bincount(owners, self.zeros.repeat(7), len(sizes)) > 0
        fixed = {columns_names[j]: float(sizes[j]) for j in (*np.flatnonzero(is_fixed), -1)}
        with_column = set(self.named[is_clear[NAMED:-1]])
        last = clock_ticks(self.times[-1:], "D", True)[0]
        nearby = self.holidays.which[self.holidays.between(last - 3 * 366, last + 366)]
        pooled = tuple(names[j] for j in dict.fromkeys(nearby.tolist()) if j not in with_column)
        weights = self.weights / sizes[owners]
        return HolidayTerms(columns_names, fixed, cells, weights, owners, pooled, self._variances())


def holiday_terms(
    holidays: Holidays,
    y: Floats,
    times: pd.DatetimeIndex,
    days: float,
    is_ratio: bool,
    noise: RoughNoise,
    others: Floats | None,
) -> HolidayTerms:
    """Return the regressors for the ``holidays`` in the series ``y`` at the ``times``.

    ``days`` is the length of a step, and ``is_ratio`` says that zero is the series' natural floor.
    ``others`` has a column for each further regressor, or is None. The coefficients of ``noise``
    are estimated on the way.
    """
    others = noise.with_trend(others)
    length = max(round(days), 1)
    # A week may be dated by its first day or by its last. The last is usual from Friday to Sunday,
    # and the usual way is kept unless it fits clearly worse.
    spans = [(0, length), (1 - length, 1)][: 1 + (length > 1)]
    spans = spans[::-1] if times[-1].weekday() >= 4 else spans
    options = [
        _HolidayRegression(holidays, y, times, days, span, is_ratio, noise, others)
        for span in spans
    ]
    scores = np.array([option.fit() for option in options])
    scores[1:] += TUNING.week_dating_margin
    return options[int(np.argmin(scores))].as_terms()
