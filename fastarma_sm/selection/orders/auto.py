"""The steps of `auto_arima` for a series in memory.

Tests choose the differences, and a stepwise search chooses the orders, as in Hyndman and
Khandakar's procedure. The choice of a transform and the search for outliers each repeat those
steps.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...accepted import Options
from ...arrays import Floats
from ...caching import cached_property
from ...data.arguments import flag
from ...data.regressors.design import Design
from ...data.regressors.holidays import Holidays
from ...data.table import Table
from ...data.times.seasons import slipping_season
from ...data.values import refuse_infinite
from ...estimators import solve
from ...estimators.outliers import INFLUENCE_ROWS, have_little_influence, with_outlier_terms
from ...estimators.problem import Precision, Problem, Solution
from ...fitted.calendar.rule import CalendarRule
from ...fitted.config import ModelConfig
from ...fitted.fit import FilteredOnDemand, FitOptions, Fitted
from ...fitted.informative import informative, on_whole_table
from ...fitted.outliers.rule import OutlierRule
from ...fitted.plausibility import forecasts_plausibly
from ...fitted.residuals import likelihood_terms
from ...fitted.transform import BoxCox, is_positive, refuse_nonpositive
from ...likelihood.criteria import aicc_penalty
from ...likelihood.outliers.effects import INNOVATIONAL, Outlier
from ...likelihood.samples.gaps import sees_every_season
from ...likelihood.specification import Specification
from ...notes import Notes, WarningKind, notes_of
from ...parallel import thread_count
from ..options import DEFAULTS, SearchOptions, options_among, storable
from ..outliers.ends import end_notes
from ..outliers.screen import Screened, screened
from ..outliers.search import with_outliers
from ..updating.reselection import chosen_transform
from .autocorrelation import capped_orders
from .differencing import choose_differences, forgotten_season
from .family import Differences, Family
from .forms import Forms
from .periods import Periods
from .search import OrderSearch
from .space import Space, most_differences
from .terms import Terms
from .tuning import TUNING


class Choice(NamedTuple):
    """A chosen model, with its warnings and the search that found it.

    If the model has a long season, ``forms`` holds the typical forms that can be fitted to it.
    """

    fitted: Fitted
    notes: Notes
    search: OrderSearch
    forms: Forms | None = None

    def candidates(self) -> pd.DataFrame:
        """Return the table of the search's candidates, the chosen one first."""
        return self.search.table(self.fitted.llf)

    @property
    def differences(self) -> tuple[int, int]:
        """The chosen d and D."""
        return self.fitted.config.spec.diff, self.fitted.config.spec.seasonal_diff


@dataclass(frozen=True)
class Selection:
    """The user's options for a search, read once and good for any number of series.

    The table of candidates is made only if it ``lists_candidates``, since that takes much of a
    short series' time. The ``precision`` is that of the chosen model's estimates, and ``arguments``
    are the options as `Fitted.arguments` keeps them. The ``effort`` is the rough cost of a series,
    where a fit of given orders costs 1.
    """

    space: Space
    periods: Periods
    transform: BoxCox
    outlier_rule: OutlierRule | None
    threads: int
    calendar: CalendarRule
    arguments: Options
    volatility: bool
    lists_candidates: bool = True
    precision: Precision = Precision.NEAR
    effort = 8

    @classmethod
    def read(cls, options: SearchOptions) -> Selection:
        """Return the selection for the user's options, or raise if one is invalid."""
        arguments = {
            name: storable(value)
            for name, value in options.items()
            if name not in ("holidays", "n_jobs") and not _is_default(name, value)
        }
        options = options_among({**options, **arguments})
        periods = Periods.read(options["seasonal_periods"], options["fourier"])
        transform = BoxCox.read(options["box_cox"], options["bias_adjust"])
        rule = OutlierRule.of_argument(options["outliers"])
        threads = thread_count(options["n_jobs"])
        calendar = CalendarRule.read(options["holidays"], options["calendar_effects"], True)
        space = Space.read(options, periods.first != 1)
        volatility = flag(options["volatility"], "volatility")
        return cls(space, periods, transform, rule, threads, calendar, arguments, volatility)

    @property
    def holidays(self) -> Holidays | None:
        """The holidays that the user gave, if any."""
        return self.calendar.holidays

    @property
    def is_seasonal(self) -> bool:
        """Whether the options ask for any season."""
        return self.periods.any

    @property
    def named_periods(self) -> tuple[float, ...] | None:
        """The periods for a naive forecast to repeat, or None if they are left to the dates."""
        return self.periods.named

    def fit(self, table: Table, names: tuple[str, ...]) -> tuple[Fitted, Notes]:
        """Return the chosen model and its notes, for a table with regressors of these ``names``."""
        self.refuse_values(table.y)
        part, start, _ = informative(table)
        chooser = Chooser(self, part, names)
        choice = chooser.plausible(chooser.with_outliers(Chooser.with_transform))
        choice.fitted.candidates = choice.candidates() if self.lists_candidates else None
        choice.fitted.arguments = self.arguments
        unstated = () if self.periods.is_stated else forgotten_season(part.y, part.axis)
        # Real hours always leave some autocorrelation, since their dynamics change through the day.
        unexplained = unstated or (() if choice.forms else capped_orders(choice.fitted, self.space))
        (fitted,) = (
            [choice.fitted] if part is table else on_whole_table([choice.fitted], table, start)
        )
        fitted = fitted.with_volatility() if self.volatility else fitted
        return fitted, (*self.for_the_user(choice.notes), *unexplained)

    def refuse_values(self, y: Floats) -> None:
        """Raise for a value that no model can take, and name its position in the whole series."""
        refuse_infinite(y)
        # To an ensemble a power of 1 means levels, which need not be positive.
        if self.transform.power not in (None, 1) or self.transform.rule == "guerrero":
            refuse_nonpositive(y)

    def for_the_user(self, notes: Notes) -> Notes:
        """Return the notes without advice on the differences that were left to the search."""
        # A level or a season that never changes gives such roots, which the search allows for.
        expected = [WarningKind.MA_UNIT_ROOT] * (len(self.space.diffs) > 1)
        if len(self.space.seasonal_diffs) > 1:
            expected += WarningKind.SEASONAL_AR_UNIT_ROOT, WarningKind.SEASONAL_MA_UNIT_ROOT
        return tuple(note for note in notes if note.kind not in expected)


class Chooser:
    """The searches on one series, which share its seasons and its regression ``terms``."""

    def __init__(
        self, selection: Selection, table: Table, names: tuple[str, ...], terms: Terms | None = None
    ) -> None:
        self.selection, self.table, self.names = selection, table, names
        self.terms = terms or Terms(selection.periods, selection.calendar, table, names)
        self.seasons = self.terms.seasons
        self.space = selection.space.at_period(self.seasons.period)
        self._nested: dict[Hashable, Forms] = {}

    def within(self, space: Space) -> Chooser:
        """Return a chooser for the same series and terms, limited to another space of models."""
        return Chooser(replace(self.selection, space=space), self.table, self.names, self.terms)

    @property
    def longest(self) -> int:
        """The longest period that gets seasonal ARIMA factors, or 1."""
        return self.seasons.longer or self.seasons.period

    @cached_property
    def is_positive(self) -> bool:
        """Whether the series is positive, so that logs can be taken."""
        return is_positive(self.table.y)

    @cached_property
    def screen(self) -> Screened:
        """The gross values and runs that running medians find, before any model is fitted."""
        return screened(self.table.y, self.every_term(BoxCox()), self.longest)

    def every_term(self, transform: BoxCox) -> Floats | None:
        """Return all the regressors on a transform's scale, or None if there are none."""
        return self.terms.table_with(self.terms.design(transform)).exog

    def with_transform(self) -> Choice:
        """Return the choice under the user's transform, or for "auto" the better of levels and
        logs.
        """
        transform, y = self.selection.transform, self.table.y
        if transform.rule != "auto":
            return self.orders(chosen_transform(transform, y, self.seasons.period))
        if not self.is_positive:
            return self.orders(transform)
        levels, logs = self.orders(transform), self.orders(transform.at(0.0))
        if levels.forms or logs.forms:
            start = max(each.fitted.burn for each in (levels, logs))
            return max(levels, logs, key=lambda each: likelihood_terms(each.fitted)[start:].sum())
        # Criteria compare only between models with the same differences.
        comparable = levels
        if levels.differences != logs.differences and TUNING.matches_differences:
            comparable = self.search(transform, logs.differences)
        return logs if _aicc(logs.fitted) < _aicc(comparable.fitted) else levels

    def with_outliers(self, choose: Callable[[Chooser], Choice]) -> Choice:
        """Return the choice after rounds of finding outliers and choosing the orders again.

        The first choice is made without what the screen finds, which would spoil the tests. The
        rounds take rough estimates, and only the last model is estimated as precisely as wanted.
        """
        rule = self.selection.outlier_rule
        if rule is None:
            return choose(self)
        selection = replace(self.selection, precision=Precision.ROUGH, outlier_rule=None)
        rough = Chooser(selection, self.table, self.names, self.terms)
        # A short series is screened again for each model, by that model's season and terms.
        screen = self.screen if len(self.table.y) > INFLUENCE_ROWS else None
        search = partial(with_outliers, rule=rule, precision=Precision.ROUGH, screen=screen)
        choice, (found, notes) = rough._first_round(choose, search)
        for turn in range(TUNING.outlier_rounds + 1):
            if turn:
                found, notes = search(choice.fitted)
                if _drops_too_much(choice.fitted, found, rule):
                    found = choice.fitted
                    notes = end_notes(found.config.spec, found.table.y)
            outliers, known = found.config.spec.outliers, choice.fitted.config.spec.outliers
            if not outliers:
                is_final = not (turn or self.screen.runs or _is_rough(choice.fitted))
                plain = choice if is_final else choose(self)
                return plain._replace(fitted=plain.fitted.with_outlier_rule(rule))
            if [each.name for each in outliers] == [each.name for each in known]:
                notes = *choice.notes, *notes
                break
            notes = *self.season_notes(found.config.spec), *notes
            if turn == TUNING.outlier_rounds or (turn and _are_taken_off(found)):
                break
            choice = rough.orders(found.config.transform, found)
        return choice._replace(fitted=self.refined(found).with_outlier_rule(rule), notes=notes)

    def refined(self, fitted: Fitted) -> Fitted:
        """Return the fit, estimated again if it is rough and the selection wants more precision."""
        if not _is_rough(fitted) or (precision := self.selection.precision) == Precision.ROUGH:
            return fitted
        model = fitted.config, fitted.fit_options, fitted.table
        return Fitted.estimate(*model, fitted.process.coefs, precision=precision)[0]

    def _first_round(
        self, choose: Callable[[Chooser], Choice], search: Callable[[Fitted], tuple[Fitted, Notes]]
    ) -> tuple[Choice, tuple[Fitted, Notes]]:
        """Return the first choice, and the result of the ``search`` for its outliers.

        In a short series, the choice is made again with any runs put back that the search does not
        confirm, since removing them can tip the transform or the differences.
        """
        choice = self._without_runs(choose, self.screen)
        found = search(choice.fitted)
        if len(self.table.y) > INFLUENCE_ROWS or choice.forms:
            return choice, found
        spec = found[0].config.spec
        rows = [each.time - spec.trend_offset for each in spec.outliers]
        runs = [run for run in self.screen.runs if any(run[0] - 1 <= t <= run.stop for t in rows)]
        if TUNING.confirms_runs and rows and len(runs) < len(self.screen.runs):
            choice = self._without_runs(choose, self.screen._replace(runs=runs))
            found = search(choice.fitted)
        return choice, found

    def plausible(self, choice: Choice) -> Choice:
        """Return ``choice`` if its forecast is plausible, or else a milder model if one is.

        That is the first plausible model with fewer differences or a milder transform. If there is
        none, ``choice`` stands.
        """
        if not TUNING.avoids_implausible or forecasts_plausibly(choice.fitted):
            return choice
        chosen, (d, seasonal_d) = choice.fitted.config.transform, choice.differences
        powers = [chosen.power]
        if chosen.rule and chosen.power is not None:
            powers += [0.0] * (chosen.power < 0) + [None if chosen.rule == "auto" else 1.0]
        diffs = [each for each in reversed(self.space.diffs) if 0 < each < d or each == d]
        for power, diff in [(power, diff) for power in powers for diff in diffs][1:]:
            with suppress(ValueError):
                other = self._fixed(chosen.at(power), (diff, seasonal_d))
                if forecasts_plausibly(other.fitted):
                    return other
        return choice

    def _fixed(self, transform: BoxCox, differences: tuple[int, int]) -> Choice:
        """Return the choice of orders and outliers under a given transform, d and D."""
        d, seasonal_d = differences
        space = replace(self.selection.space, diffs=(d,), seasonal_diffs=(seasonal_d,))
        return self.within(space).with_outliers(lambda each: each.orders(transform))

    def _without_runs(self, choose: Callable[[Chooser], Choice], screen: Screened) -> Choice:
        """Return a choice made on the series less the screen's runs, holding the original data."""
        if not screen.runs:
            return choose(self)
        cleaned = replace(self.table, y=screen.cleaned(self.table.y))
        other = Chooser(self.selection, cleaned, self.names)
        other.is_positive = self.is_positive
        choice = choose(other)
        table = replace(choice.fitted.table, y=self.table.y)
        return choice._replace(fitted=replace(choice.fitted, data=table, llf=math.nan))

    def differences(self, y: Floats, transform: BoxCox) -> tuple[int, int]:
        """Return the d and D that the tests choose for ``y``, which is on the transform's scale."""
        space, every_term = self.space, self.every_term(transform)
        d, seasonal_d = choose_differences(
            y, every_term, space.period, space.diffs, space.seasonal_diffs
        )
        return min(d, most_differences(space.trend) - seasonal_d), seasonal_d

    def orders(self, transform: BoxCox, known: Fitted | None = None) -> Choice:
        """Choose the differences and orders under a transform, with the outliers of a ``known``
        fit.

        If the series is too short for the differences that the tests choose, fewer are tried.
        """
        y = transform.of(self.table)
        d, seasonal_d = self.differences(
            y if known is None else y - _outlier_effects(known), transform
        )
        if self.seasons.longer:
            nested = self.nested_forms(transform, known)
            if family := nested.family_with_longer_season(seasonal_d > 0):
                return self._choice(transform, family, known)._replace(forms=nested)
        is_long = self.space.has_long_season and len(y) > 2 * self.space.period
        forms = Forms(self.space, partial(self.family, transform, known=known)) if is_long else None
        # The tests know nothing of how many observations the regressors and the gaps will take.
        *options, least = [
            (plain, seasonal)
            for seasonal in reversed(self.space.seasonal_diffs)
            for plain in reversed(self.space.diffs)
            if plain <= d and seasonal <= seasonal_d
        ]
        for differences in options:
            try:
                return self.search(transform, differences, known)._replace(forms=forms)
            except ValueError:
                continue
        return self.search(transform, least, known)._replace(forms=forms)

    def nested_forms(self, transform: BoxCox, known: Fitted | None) -> Forms:
        """Return the typical forms with both seasons, which keep the fits that have been made."""
        key = transform.power, known and known.config.spec.outliers, self.space
        if key not in self._nested:
            space = replace(self.space, longer=(self.seasons.longer,))
            families = partial(self.family, transform, known=known, space=space)
            self._nested[key] = Forms(space, families)
        return self._nested[key]

    def with_orders_of(self, transform: BoxCox, choice: Choice) -> Choice:
        """Return the choice under another transform, with the seasons and orders of ``choice``."""
        family = choice.search.family
        space = family.space.fixed_at(choice.fitted.config.spec)
        found = self._choice(
            transform, self.family(transform, family.differences, None, space), None
        )
        return found._replace(forms=choice.forms)

    def _without_outliers(
        self, transform: BoxCox, known: Fitted | None
    ) -> tuple[Floats, tuple[Outlier, ...], int]:
        """Return the transformed series, the outliers to estimate, and the number taken off it.

        A few outliers of a short series are estimated with each candidate. Otherwise all are taken
        off at their ``known`` effects.
        """
        y = transform.of(self.table)
        outliers = known.config.spec.outliers if known else ()
        if known is not None and _are_taken_off(known):
            return y - _outlier_effects(known), (), len(outliers)
        return y, outliers, 0

    def _design(self, transform: BoxCox, spec: Specification) -> Design:
        """Return a model's regressors, less the Fourier terms that its differences remove."""
        return self.terms.design(transform, max(spec.differences[spec.diff :], default=0))

    def family(
        self,
        transform: BoxCox,
        differences: Differences,
        known: Fitted | None,
        space: Space | None = None,
    ) -> Family:
        """Return the models of these differences, with the outliers of a ``known`` fit."""
        space = space or self.space
        y, outliers, taken_off = self._without_outliers(transform, known)
        seasons = zip(space.periods, differences[1:], strict=True)
        design = self.terms.design(transform, max(s * (count > 0) for s, count in seasons))
        effects = self.terms.effects(transform, design)
        return Family(
            space, differences, y, self.terms.table_with(design).exog, design.all_names, None,
            self.selection.threads, outliers, taken_off + len(effects), design.fixed | effects,
        )  # fmt: skip

    def fitted(
        self, transform: BoxCox, problem: Problem, solution: Solution, known: Fitted | None
    ) -> tuple[Fitted, Notes]:
        """Return the fit and notes of a search's solution, with any outliers taken off put back."""
        if known is not None and known.config.spec.outliers and not problem.spec.outliers:
            spec = problem.spec.with_outliers(known.config.spec.outliers)
            first, y = problem.spec.k_regression, transform.of(self.table)
            problem = replace(problem, spec=spec, y=y, start=solution.params[first:-1], source=None)
            if math.isnan(solution.llf):  # The estimates are rough, so the known sizes will do.
                sizes = list(known.process.outlier_sizes.values())
                params = np.insert(solution.params, first, sizes)
                solution = with_outlier_terms(solution, params, len(sizes))
            else:
                solution = solve(replace(problem, precision=Precision.ROUGH), "fastar", {})
        design, selection = self._design(transform, problem.spec), self.selection
        config = ModelConfig(
            problem.spec,
            fourier=design.fourier,
            transform=transform,
            outlier_rule=selection.outlier_rule,
            dated=design.dated,
            calendar=selection.calendar,
        )
        table = self.terms.table_with(design)
        return Fitted.of(config, FitOptions(), table, problem, solution), solution.notes

    def season_notes(self, spec: Specification) -> Notes:
        """Return the warnings about the seasons and the calendar for a chosen model."""
        if self.space.period == 1:
            return self.terms.notes
        unseen = _unseen_season(self.table.y, self.space, bool(spec.period))
        return *self.terms.notes, *unseen, *slipping_season(self.table.axis, self.space.period)

    def search(
        self, transform: BoxCox, differences: tuple[int, int], known: Fitted | None = None
    ) -> Choice:
        """Return the choice of orders under a given transform, d and D."""
        return self._choice(transform, self.family(transform, differences, known), known)

    def _choice(self, transform: BoxCox, family: Family, known: Fitted | None) -> Choice:
        """Search a family for its best orders, and return that choice."""
        search = OrderSearch(family)
        fitted, notes = self.fitted(transform, *search.run(self.selection.precision), known)
        return Choice(fitted, (*self.season_notes(fitted.config.spec), *notes), search)


def _is_default(name: str, value: object) -> bool:
    """Return whether an option has its default value and type."""
    return type(value) is type(DEFAULTS[name]) and value == DEFAULTS[name]


def _is_rough(fitted: Fitted) -> bool:
    """Return whether the estimates are the folded likelihood's, which leave ``llf`` for later."""
    return isinstance(fitted, FilteredOnDemand)


def _are_taken_off(fitted: Fitted) -> bool:
    """Return whether a fit's outliers are taken off the series before orders are chosen again."""
    return have_little_influence(fitted.config.spec, fitted.nobs)


def _drops_too_much(before: Fitted, after: Fitted, rule: OutlierRule) -> bool:
    """Return whether a search has only dropped outliers that pass a likelihood ratio test.

    They were significant under the previous round's orders. In a short series, a few errors that
    the new orders enlarge can be enough to raise the local scale around them.
    """
    old, new = ({each.name for each in fit.config.spec.outliers} for fit in (before, after))
    if not (TUNING.keeps_confirmed_outliers and new < old) or _are_taken_off(before):
        return False
    shocks = (each.decay for each in before.config.spec.outliers if each.kind == INNOVATIONAL)
    if not all(rule.allows(decay, before.process) for decay in shocks):
        return False
    critical = rule.critical(before.nobs - before.burn)
    return 2 * (before.llf - after.llf) > critical**2 * len(old - new)


def _outlier_effects(fitted: Fitted) -> Floats:
    """Return the sum of a fit's outlier effects at each row."""
    sizes = np.array(list(fitted.process.outlier_sizes.values()))
    return fitted.config.spec.outlier_effects(sizes, 0, fitted.nobs)


def _aicc(fitted: Fitted) -> float:
    """Return a fit's AICc."""
    return aicc_penalty(len(fitted.free), fitted.nobs - fitted.burn) - 2 * fitted.llf


def _unseen_season(y: Floats, space: Space, is_modelled: bool) -> Notes:
    """Return a note that says why the search could not judge the season, if it could not."""
    period = space.period
    if len(y) > 2 * period and not np.isnan(y).any():
        return ()
    observed = np.flatnonzero(~np.isnan(y))
    if observed[-1] - observed[0] < 2 * period and not is_modelled:
        return notes_of(
            WarningKind.SEASON_LEFT_OUT,
            f"The series is too short to test for a season of period {period}: that takes more "
            f"than two cycles, and there are {len(observed)} observations. The model has no "
            "season. Add data, or give D=1 if you know that there is one.",
        )
    if len(space.seasonal_diffs) > 1 and not sees_every_season(y, period):
        return notes_of(
            WarningKind.UNSEEN_SEASON,
            f"Some of the {period} seasons are never observed, so seasonal differencing could not "
            "be tried, and forecasts for those have nothing to go by. Drop their rows, and give "
            "the number of the others as the period.",
        )
    return ()
