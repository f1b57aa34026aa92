"""Which models join an ensemble, and with what weight."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from operator import attrgetter, methodcaller

import numpy as np

from .._kernel import core
from ..accepted import Options
from ..data.regressors.holidays import Holidays
from ..data.table import Table
from ..estimators.problem import Precision
from ..fitted.ensemble.members import Ensemble, Member, blanked
from ..fitted.ensemble.tuning import TUNING
from ..fitted.fit import Fitted
from ..fitted.informative import informative, on_whole_table
from ..fitted.transform import BoxCox, is_positive
from ..likelihood.samples.gaps import sees_every_season
from ..likelihood.samples.noise import is_long_seasonal
from ..notes import Notes
from .ensemble_weights import temperature_for, weighted_members, with_lagged_member
from .options import options_among, storable
from .orders.auto import Choice, Chooser, Selection
from .orders.forms import DIFFERENCED, PERSISTENT, Form
from .orders.periods import CYCLES_FOR_A_FACTOR, Periods
from .orders.search import OrderSearch
from .orders.space import most_differences
from .outliers.lone_values import gross_rows
from .updating.reselection import chosen_transform

# The members for a long season, besides the search's own choice. Some trust the last hours less
# than the likelihood would, which pays from a day ahead on.
LONG_SEASON_FORMS = (
    Form((2, 0, 1), (2, 1, 1), PERSISTENT),
    Form((1, 0, 0), (1, 1, 1), PERSISTENT),
    Form((2, 0, 1), (1, 1, 1), DIFFERENCED),
)


@dataclass(frozen=True)
class EnsembleSelection:
    selection: Selection
    arguments: Options  # of `read`
    effort = 64

    @classmethod
    def read(cls, arguments: Options) -> EnsembleSelection:
        options = options_among({"seasonal_periods": "auto", **arguments})
        given = storable({**options, "holidays": Holidays.read(options["holidays"])})
        given["box_cox"] = "auto" if given["box_cox"] is None else given["box_cox"]
        selection = Selection.read(options_among(given))
        del given["n_jobs"]
        given["nonnegative"] = bool(arguments.get("nonnegative"))
        # Here "auto" is the default, and so says nothing of whether the user expects a season.
        periods = replace(selection.periods, needs_dates=False)
        return cls(replace(selection, periods=periods, precision=Precision.ROUGH), given)

    @property
    def holidays(self) -> Holidays | None:
        return self.selection.holidays

    @property
    def is_seasonal(self) -> bool:
        return self.selection.is_seasonal

    @property
    def named_periods(self) -> tuple[float, ...] | None:
        return self.selection.named_periods

    def fit(self, table: Table, names: tuple[str, ...]) -> tuple[Ensemble, Notes]:
        self.selection.refuse_values(table.y)
        part, start, _ = informative(table)
        members, rows, notes = self._members(part, names)
        set_aside = tuple(start + row for row in rows)
        if part is not table:
            whole = blanked(table, set_aside)
            fits = on_whole_table([member.fitted for member in members], whole, start)
            members = tuple(
                member._replace(fitted=fitted) for member, fitted in zip(members, fits, strict=True)
            )
        return Ensemble(table, members, self.arguments, set_aside), notes

    def _members(
        self, table: Table, names: tuple[str, ...]
    ) -> tuple[tuple[Member, ...], list[int], Notes]:
        """Return the weighted members, the rows that they take as gaps, and the warnings."""
        chooser, space = Chooser(self.selection, table, names), self.selection.space
        rows: list[int] = []
        notes: Notes = ()
        if not self.selection.outlier_rule:
            rows, notes = gross_rows(table, chooser.screen, chooser.longest)
            chooser = Chooser(self.selection, blanked(table, rows), names) if rows else chooser
        choices = _choice_on_each_scale(chooser)
        found = [choices[0].fitted]
        if found[0].details.route != "deterministic":  # else there is nothing to be unsure of
            capped = chooser.within(space.capped(TUNING.highest_orders))
            found = [
                fitted
                for choice in choices
                for fitted in (choice.fitted, *_further_members(capped, choice))
            ]
        members = weighted_members(found, space.criterion, temperature_for(chooser, choices[0]))
        if len(found) > 1 and (lagged := _lagged_model(chooser, choices[0])):
            members = with_lagged_member(members, lagged)
        return members, rows, (*self.selection.for_the_user(choices[0].notes), *notes)


def _scales(chooser: Chooser) -> list[BoxCox]:
    transform, y = chooser.selection.transform, chooser.table.y
    if transform.rule == "auto":
        return [transform, transform.at(0.0)] if is_positive(y) else [transform]
    if transform.power == 1:
        return [BoxCox()]
    return [chosen_transform(transform, y, chooser.seasons.period)]


def _is_long_seasonal(choice: Choice) -> bool:
    fitted = choice.fitted
    return TUNING.long_series_share_choices and is_long_seasonal(fitted.config.spec, fitted.nobs)


def _choice_on_each_scale(chooser: Chooser) -> list[Choice]:
    """Return auto_arima's choice on the first scale, and one in logs if that scale suits too.

    A long seasonal series keeps its orders in logs, where a second search forecasts no better.
    """
    scale, *other_scales = _scales(chooser)
    first = chooser.with_outliers(methodcaller("orders", scale))
    if other_scales and _is_long_seasonal(first):
        chooser = chooser.within(chooser.selection.space.fixed_at(first.fitted.config.spec))
    others = (chooser.with_outliers(methodcaller("orders", other)) for other in other_scales)
    return [first, *filter(_is_near_the_mean, others)]


def _is_near_the_mean(in_logs: Choice) -> bool:
    """A forecast in logs is a median, which on skewed data lies far below the mean."""
    errors = in_logs.fitted.filtered.errors[in_logs.fitted.filtered.used]
    mean_over_median = float(np.exp(np.minimum(errors - errors.mean(), 99)).mean())
    return mean_over_median < TUNING.most_mean_over_median


def _differencings(chooser: Chooser, tested: tuple[int, int]) -> list[tuple[int, int]]:
    """Those that are plausible and that the user allows."""
    space, y = chooser.space, chooser.table.y
    spans_seasons = np.count_nonzero(~np.isnan(y)) > 2 * space.period > 2
    if spans_seasons and sees_every_season(y, space.period):
        usual = [(0, 0), (1, 0), (0, 1), (1, 1)]
    else:
        usual = [(1, 0), (2, 0)] if tested[0] else [(0, 0), (1, 0)]
    most = most_differences(space.trend)
    allowed = [
        (d, seasonal_d)
        for d, seasonal_d in usual
        if d in space.diffs and seasonal_d in space.seasonal_diffs and d + seasonal_d <= most
    ]
    return allowed or [tested]


def _further_members(chooser: Chooser, choice: Choice) -> Iterator[Fitted]:
    """On the scale of auto_arima's ``choice``, and with its outliers."""
    transform = choice.fitted.config.transform
    known = choice.fitted if choice.fitted.config.spec.outliers else None
    # A long series' holidays and harmonics come out much alike under any model of its noise.
    if is_long := _is_long_seasonal(choice):
        chooser.terms.settle(choice.fitted)
    if choice.forms:
        fits = choice.forms.fits(LONG_SEASON_FORMS if TUNING.adds_fixed_forms else ())
        yield from (chooser.fitted(transform, *fit.solution(), known)[0] for fit in fits)
        return
    for differences in _differencings(chooser, choice.differences):
        # Over many cycles, a seasonal difference and a stationary season forecast much alike.
        if is_long and differences[1] != choice.differences[1]:
            continue
        with suppress(ValueError):  # too few observations for these differences
            # With outliers, the choice's own search may predate the last of them.
            if differences == choice.differences and known is None:
                search = choice.search
            else:
                search = OrderSearch(chooser.family(transform, differences, known))
                if search.family.is_deterministic:
                    yield chooser.fitted(transform, *search.run(), known)[0]
                    continue
                search.search()
            picks = _member_candidates(search, sum(differences))
            members = {
                orders: chooser.fitted(transform, *search.solution(candidate), known)[0]
                for orders, candidate in {pick.orders: pick for pick in picks}.items()
            }
            yield from (members[pick.orders] for pick in picks)


def _member_candidates(search: OrderSearch, differences: int) -> list[core.Candidate]:
    """The best that the search has met and the plain orders, with drift and without."""
    constants = search.family.allowed[-1]
    if not (differences and TUNING.adds_members_without_drift):
        constants = constants[-1:]
    ranked = sorted(search.candidates.ranked(), key=attrgetter("score"))
    picks = []
    for constant in constants:
        alike = (candidate for candidate in ranked if candidate.orders[-1] == constant)
        picks.append(next(filter(search.is_sound, alike), None))
    picks += search.fit_nearest([(*orders, k) for k in constants for orders in TUNING.plain_orders])
    # One so far behind another would get a negligible weight, so it need not be built.
    widest_gap = -2 * TUNING.temperature * math.log(TUNING.negligible_weight)
    widest_gap *= max(search.family.nobs / TUNING.most_evidence, 1)
    worst_score = min(pick.score for pick in picks if pick) + widest_gap
    return [
        pick
        for pick in picks
        if pick and math.isfinite(pick.llf) and not pick.blocked and not pick.score > worst_score
    ]


def _lagged_model(chooser: Chooser, choice: Choice) -> Fitted | None:
    """For a year of weeks: models of the nearest whole lag, in place of the Fourier terms.

    A week's quirks recur too sharply for a few harmonics, and change too much for many.
    """
    seasons, selection, fitted = chooser.seasons, chooser.selection, choice.fitted
    year, count = min(seasons.left_open, default=0), np.count_nonzero(~np.isnan(chooser.table.y))
    if seasons.period > 1 or not 0 < year < min(count / CYCLES_FOR_A_FACTOR, TUNING.longest_lag):
        return None
    periods = Periods(round(year), {s: k for s, k in seasons.harmonics.items() if s != year})
    space = selection.space.capped(TUNING.highest_orders)
    selection = replace(selection, periods=periods, space=space)
    with_lag = Chooser(selection, chooser.table, chooser.names)
    known = fitted if fitted.config.spec.outliers else None
    with suppress(ValueError):
        return with_lag.orders(fitted.config.transform, known).fitted
    return None
