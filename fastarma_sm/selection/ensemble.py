"""The choice of the models that join an ensemble.

The members are fitted on one or two *scales*: in levels and, if that suits the series, in logs. On
each scale they are `auto_arima`'s choice and, for every plausible differencing, the best model of a
small search and some models of fixed low orders. A series with a long season gets a few fixed forms
in place of those, and a year of weeks gets two further members with a seasonal lag.
`ensemble_weights` then weighs them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter, methodcaller

import numpy as np

from .._kernel import core
from ..accepted import Options
from ..data.regressors.holidays import Holidays
from ..data.table import Table
from ..estimators.problem import Precision
from ..fitted.ensemble.members import Ensemble, Member, with_gaps_at
from ..fitted.ensemble.tuning import TUNING
from ..fitted.errors.support import is_intermittent
from ..fitted.fit import FitOptions, Fitted
from ..fitted.informative import informative, on_whole_table
from ..fitted.transform import BoxCox, is_positive
from ..likelihood.samples.gaps import sees_every_season
from ..likelihood.samples.noise import is_long_seasonal
from ..likelihood.specification import specify
from ..notes import Notes
from .ensemble_weights import (
    members_by_criterion,
    members_by_forecasts,
    temperature_for,
    with_lagged_members,
)
from .options import options_among, storable
from .orders.auto import Choice, Chooser, Selection
from .orders.forms import DIFFERENCED, NONE, PERSISTENT, Form
from .orders.periods import Periods
from .orders.search import OrderSearch
from .orders.space import Space, most_differences
from .orders.tuning import TUNING as ORDERS
from .outliers.gross_values import gross_rows
from .updating.reselection import chosen_transform

# These are the members for a long season, besides the search's own choice. Some trust the last
# hours less than the likelihood would, which is meant for forecasts of a day ahead and more. They
# were set by judgement.
LONG_SEASON_FORMS = (
    Form((2, 0, 1), (2, 1, 1), PERSISTENT),
    Form((1, 0, 0), (1, 1, 1), PERSISTENT),
    Form((2, 0, 1), (1, 1, 1), DIFFERENCED),
    Form((1, 1, 1), (2, 1, 1), NONE),
    Form((2, 0, 1), (1, 0, 0), DIFFERENCED),
    Form((1, 0, 0), (2, 0, 1), DIFFERENCED),
)


@dataclass(frozen=True)
class EnsembleSelection:
    """The user's options for `auto_ensemble`, read once and good for any number of series.

    ``selection`` holds the options of the searches for orders. ``arguments`` are all the options as
    plain values, which each ensemble keeps so that it can be chosen again.
    """

    selection: Selection
    arguments: Options
    # This is the rough cost of one series, where a fit of given orders costs 1. Panels size their
    # batches by it. It was set by judgement.
    effort = 64

    @classmethod
    def read(cls, arguments: Options) -> EnsembleSelection:
        """Return the selection for the keyword ``arguments`` of `auto_ensemble`, once checked."""
        options = options_among({"seasonal_periods": "auto", **arguments, "volatility": False})
        given = storable({**options, "holidays": Holidays.read(options["holidays"])})
        given["box_cox"] = "auto" if given["box_cox"] is None else given["box_cox"]
        selection = Selection.read(options_among(given))
        del given["n_jobs"], given["volatility"]
        given["nonnegative"] = bool(arguments.get("nonnegative"))
        # Here "auto" is the default, and so says nothing of whether the user expects a season.
        periods = replace(selection.periods, needs_dates=False)
        return cls(replace(selection, periods=periods, precision=Precision.ROUGH), given)

    @property
    def holidays(self) -> Holidays | None:
        """The user's holidays and events, or None."""
        return self.selection.holidays

    @property
    def is_seasonal(self) -> bool:
        """Whether the options allow a season."""
        return self.selection.is_seasonal

    @property
    def named_periods(self) -> tuple[float, ...] | None:
        """The seasonal periods that the user gave, or None if the user gave none."""
        return self.selection.named_periods

    def fit(self, table: Table, names: tuple[str, ...]) -> tuple[Ensemble, Notes]:
        """Return the ensemble for a table whose regressors have these ``names``, and the notes.

        The members are chosen on the table's informative part, and then put on all its rows.
        """
        self.selection.refuse_values(table.y)
        part, start, _ = informative(table)
        members, rows, notes = self._members(part, names)
        set_aside = tuple(start + row for row in rows)
        if part is not table:
            whole = with_gaps_at(table, set_aside)
            members = tuple(_on_all_rows(members, whole, start))
        return Ensemble(table, members, self.arguments, set_aside), notes

    def _members(
        self, table: Table, names: tuple[str, ...]
    ) -> tuple[tuple[Member, ...], list[int], Notes]:
        """Return the weighted members, the rows that they take as gaps, and the notes."""
        chooser, space = Chooser(self.selection, table, names), self.selection.space
        rows: list[int] = []
        notes: Notes = ()
        if not self.selection.outlier_rule:
            rows, notes = gross_rows(table, chooser.screen, chooser.longest)
            chooser = Chooser(self.selection, with_gaps_at(table, rows), names) if rows else chooser
        if is_sparse := is_intermittent(table.y):
            chooser = chooser.within(space := _for_intermittent_demand(chooser))
        choices = _choice_on_each_scale(chooser)
        found = [choices[0].fitted]
        # A series without noise leaves nothing to be unsure of, and gets only one member.
        if found[0].details.route != "deterministic":
            capped = chooser.within(space.capped(TUNING.highest_orders))
            found = [
                fitted
                for choice in choices
                for fitted in (choice.fitted, *_further_members(capped, choice, is_sparse))
            ]
            if is_sparse:
                found += _smoothers(chooser, choices[0].fitted)
        is_skewed = not all(map(_is_near_the_mean, choices[1:]))
        periods, temperature = chooser.seasons.periods, temperature_for(chooser, choices[0])
        by_criterion = partial(members_by_criterion, found, space.criterion, temperature, is_skewed)
        # With a long season, one-step errors say little of those a day ahead.
        hedged = () if choices[0].forms or chooser.seasons.longer else by_criterion()
        members = members_by_forecasts(found, periods * (len(found) > 1), is_skewed, hedged)
        members = members or hedged or by_criterion()
        if len(found) > 1 and (lagged := _lagged_models(chooser, choices[0])):
            members = with_lagged_members(members, lagged)
        return members, rows, (*self.selection.for_the_user(choices[0].notes), *notes)


def _on_all_rows(members: tuple[Member, ...], whole: Table, start: int) -> list[Member]:
    """Return members of the informative part, which begins at row ``start``, on the ``whole``."""
    on_all = [member.fitted for member in members if not member.start]
    fits = iter(on_whole_table(on_all, whole, start))
    return [
        member._replace(
            fitted=on_whole_table([member.fitted], whole[start + member.start :], 0)[0],
            start=start + member.start,
        )
        if member.start
        else member._replace(fitted=next(fits))
        for member in members
    ]


def _for_intermittent_demand(chooser: Chooser) -> Space:
    """Return the user's space of models, without seasonal differences unless cycles are many."""
    space, cycles = chooser.selection.space, len(chooser.table.y) / chooser.seasons.period
    is_few = cycles < TUNING.intermittent_cycles
    return replace(space, seasonal_diffs=space.seasonal_diffs[:1]) if is_few else space


def _smoothers(chooser: Chooser, chosen: Fitted) -> list[Fitted]:
    """Return exponential smoothing at a fixed rate once for each of its votes, if it is allowed.

    It has the regressors of the ``chosen`` model.
    """
    space, config = chooser.space, chosen.config
    orders = zip((0, 1, 0, 0), space.orders, strict=True)
    is_allowed = 1 in space.diffs and 0 in space.seasonal_diffs and space.trend in (None, "n")
    if not (is_allowed and all(order in allowed for order, allowed in orders)):
        return []
    spec = specify((0, 1, 1), (0, 0, 0, 0), "n")
    plain = replace(config, spec=spec).with_design(config.design)
    plain = replace(plain, spec=plain.spec.with_outliers(config.spec.outliers))
    options = FitOptions(fixed={"ma.L1": TUNING.intermittent_smoothing - 1})
    with suppress(ValueError):  # There may be too few observations.
        return [Fitted.estimate(plain, options, chosen.table)[0]] * TUNING.intermittent_votes
    return []


def _scales(chooser: Chooser) -> list[BoxCox]:
    """Return the transforms on which members may be fitted.

    By default they are levels and, for a positive series, logs. If the user has given a power or
    Guerrero's rule, there is only that transform, and a power of 1 means levels.
    """
    transform, y = chooser.selection.transform, chooser.table.y
    if transform.rule == "auto":
        return [transform, transform.at(0.0)] if is_positive(y) else [transform]
    if transform.power == 1:
        return [BoxCox()]
    return [chosen_transform(transform, y, chooser.seasons.period)]


def _is_long_seasonal(choice: Choice) -> bool:
    """Return whether the series is seasonal and so long that members share parts of ``choice``."""
    fitted = choice.fitted
    return TUNING.long_series_share_choices and is_long_seasonal(fitted.config.spec, fitted.nobs)


def _choice_on_each_scale(chooser: Chooser) -> list[Choice]:
    """Return `auto_arima`'s choice on the first scale, and one in logs if that scale suits too.

    A long seasonal series keeps its seasons and orders in logs, where a second search forecasts no
    better.
    """
    scale, *other_scales = _scales(chooser)
    first = chooser.with_outliers(methodcaller("orders", scale))
    if other_scales and first.forms and chooser.seasons.longer:
        like_first = partial(Chooser.with_orders_of, choice=first)
    else:
        like_first = Chooser.orders  # type: ignore[assignment]
        if other_scales and _is_long_seasonal(first):
            chooser = chooser.within(chooser.selection.space.fixed_at(first.fitted.config.spec))
    others = (chooser.with_outliers(partial(like_first, transform=each)) for each in other_scales)
    return [first, *filter(_suits_logs, others)]


def _log_means(in_logs: Choice) -> tuple[float, float]:
    """Return the log of the ratio of a one-step forecast's mean to its median, in two ways.

    The first is from the exponentials of the centred errors, and the second from their variance, as
    for normal errors.
    """
    errors = in_logs.fitted.filtered.errors[in_logs.fitted.filtered.used]
    # The cap on the exponent only prevents an overflow.
    ratio = np.exp(np.minimum(errors - errors.mean(), 99)).mean()
    return math.log(ratio), float(errors.var()) / 2


def _suits_logs(in_logs: Choice) -> bool:
    """Return whether a model in logs describes the series' large values.

    Values near zero are far apart in logs. If they make most of the variance, the upper quantiles
    come out far too high, and so does the mean of a lognormal error. On a short and very skewed
    series they are too unsure, since the logs' errors are exponentiated.
    """
    if in_logs.fitted.nobs < TUNING.fewest_skewed_rows and not _is_near_the_mean(in_logs):
        return False
    own, lognormal = _log_means(in_logs)
    return lognormal - own < math.log(TUNING.most_lognormal_excess)


def _is_near_the_mean(in_logs: Choice) -> bool:
    """Return whether a model in logs, whose forecast is a median, forecasts close to the mean."""
    return math.exp(_log_means(in_logs)[0]) < TUNING.most_mean_over_median


def _differencings(chooser: Chooser, tested: tuple[int, int]) -> list[tuple[int, int]]:
    """Return the (d, D) pairs that suit the series and lie within the user's limits.

    ``tested`` is the pair that the tests chose. It is returned alone if the limits allow none of
    the usual pairs.
    """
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


def _further_members(chooser: Chooser, choice: Choice, is_sparse: bool) -> Iterator[Fitted]:
    """Yield the members besides `auto_arima`'s ``choice``, on its scale and with its outliers.

    A model is yielded once for each way in which it is found. Intermittent demand, which
    ``is_sparse``, gets no drift.
    """
    transform = choice.fitted.config.transform
    known = choice.fitted if choice.fitted.config.spec.outliers else None
    # A long series' holidays and harmonics come out much alike under any model of its noise.
    if is_long := _is_long_seasonal(choice):
        chooser.terms.settle(choice.fitted)
    if forms := chooser.nested_forms(transform, known) if chooser.seasons.longer else choice.forms:
        is_very_long = chooser.longest >= TUNING.very_long_period
        count = TUNING.very_long_form_count if is_very_long else TUNING.form_count
        fits = forms.fits(LONG_SEASON_FORMS[:count])
        yield from (chooser.fitted(transform, *fit.solution(), known)[0] for fit in fits)
        return
    for differences in _differencings(chooser, choice.differences):
        # Over many cycles, a seasonal difference and a stationary season forecast much alike.
        if is_long and differences[1] != choice.differences[1]:
            continue
        with suppress(ValueError):  # There may be too few observations for these differences.
            # With outliers, the choice's own search may predate the last of them.
            if differences == choice.differences and known is None:
                search = choice.search
            else:
                search = OrderSearch(chooser.family(transform, differences, known))
                if search.family.is_deterministic:
                    yield chooser.fitted(transform, *search.run(), known)[0]
                    continue
                search.search()
            picks = _member_candidates(search, sum(differences), is_sparse)
            members = {
                orders: chooser.fitted(transform, *search.solution(candidate), known)[0]
                for orders, candidate in {pick.orders: pick for pick in picks}.items()
            }
            yield from (members[pick.orders] for pick in picks)


def _member_candidates(
    search: OrderSearch, differences: int, is_sparse: bool
) -> list[core.Candidate]:
    """Return the candidates of a finished ``search`` that are to become members.

    They are the best sound one that it has met and those nearest to the plain orders, so one may
    occur twice. If the total number of ``differences`` is not 0, each is taken with a drift and
    without, where the limits allow both and the series is not sparse.
    """
    constants = search.family.allowed[-1]
    if differences and is_sparse:
        constants = constants[:1]
    elif not (differences and TUNING.adds_members_without_drift):
        constants = constants[-1:]
    ranked = sorted(search.candidates.ranked(), key=attrgetter("score"))
    picks = []
    for constant in constants:
        alike = (candidate for candidate in ranked if candidate.orders[-1] == constant)
        picks.append(next(filter(search.is_sound, alike), None))
    picks += search.fit_nearest([(*orders, k) for k in constants for orders in TUNING.plain_orders])
    # A candidate this far behind the best would get a negligible weight, so it need not be built.
    widest_gap = -2 * TUNING.temperature * math.log(TUNING.negligible_weight)
    widest_gap *= max(search.family.nobs / TUNING.most_evidence, 1)
    worst_score = min(pick.score for pick in picks if pick) + widest_gap
    return [
        pick
        for pick in picks
        if pick and math.isfinite(pick.llf) and not pick.blocked and not pick.score > worst_score
    ]


def _lagged_models(chooser: Chooser, choice: Choice) -> list[Fitted]:
    """Return models with a seasonal lag in place of the shortest period's Fourier terms.

    This is for a year of weeks, whose lag is 52. The peculiarities of single weeks recur too
    sharply for a few harmonics, and change too much for many. They are a search's choice and
    the model (1, 1, 1)(1, 0, 1). There are none if the series has a seasonal lag already, has no
    such period or too few cycles of it, or cannot be fitted so.
    """
    seasons, selection, fitted = chooser.seasons, chooser.selection, choice.fitted
    year, count = min(seasons.left_open, default=0), np.count_nonzero(~np.isnan(chooser.table.y))
    longest = min(count / ORDERS.cycles_for_a_factor, TUNING.longest_lag)
    if seasons.period > 1 or not 0 < year < longest:
        return []
    periods = Periods(round(year), {s: k for s, k in seasons.harmonics.items() if s != year})
    space = selection.space.capped(TUNING.highest_orders)
    selection = replace(selection, periods=periods, space=space)
    with_lag = Chooser(selection, chooser.table, chooser.names)
    known = fitted if fitted.config.spec.outliers else None
    transform, found = fitted.config.transform, []
    with suppress(ValueError):
        found.append(with_lag.orders(transform, known).fitted)
        if TUNING.adds_fixed_lagged_member and (1, 0) in _differencings(with_lag, (0, 0)):
            search = OrderSearch(with_lag.family(transform, (1, 0), known))
            (pick,) = search.fit_nearest([(1, 1, 1, 1, 0)])
            if math.isfinite(pick.llf):
                found.append(with_lag.fitted(transform, *search.solution(pick), known)[0])
    return found
