"""Typical forms of a model with a long season, such as hours within weeks, on the latest rows.

No test tells whether the longer of two seasons should be differenced, kept stationary or left out.
So one typical model of each form is fitted, and they are compared on the rows that all predict.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..._kernel import core
from ...arrays import Floats
from ...estimators.problem import Problem, Solution
from ...estimators.search.folded import LocalSearch, folded_solution, usual_start, whittle_estimates
from ...likelihood.criteria import PENALTIES
from ...likelihood.samples.noise import whitened
from .family import Differences, Family, Orders, nearest
from .space import Space, most_differences
from .tuning import TUNING

Triple = tuple[int, int, int]
# These are the orders (P, D, Q) of a season that is left out, stationary or differenced.
NONE, PERSISTENT, DIFFERENCED = (0, 0, 0), (1, 0, 1), (0, 1, 1)


class Form(NamedTuple):
    """The orders (p, d, q) of the plain factors, of the shorter season and of the longer."""

    plain: Triple
    short: Triple
    long: Triple


class FormFit(NamedTuple):
    """A form's family, orders and ARMA estimates, with its criterion as the ``score``."""

    family: Family
    orders: Orders
    coefs: Floats
    score: float  # It is taken on the rows that all forms predict.

    def solution(self) -> tuple[Problem, Solution]:
        """Return the model, with its regression and its variance from the whole series."""
        problem, noise = self.family.problem(self.orders), self.family.own_noise(self.orders)
        noise.update_regression(problem.spec, self.coefs)
        return problem, folded_solution(problem, noise, self.coefs)


class Forms:
    """The forms fitted to one series. ``family_of`` returns the family of a differencing."""

    def __init__(self, space: Space, family_of: Callable[[Differences], Family]) -> None:
        self._space, self._family_of = space, family_of
        self._families: dict[Differences, Family] = {}
        self._fits: dict[tuple[Differences, Orders], FormFit] = {}

    def _differences(self, form: Form) -> Differences:
        """Return the allowed differences that are nearest to a form's.

        The user's limit on D holds for the longer season too.
        """
        space = self._space
        d, seasonal_d = nearest((space.diffs, space.seasonal_diffs), (form.plain[1], form.short[1]))
        longer_d = form.long[1] if space.seasonal_diffs[-1] and seasonal_d <= form.short[1] else 0
        if d + seasonal_d + longer_d > most_differences(space.trend):
            d, seasonal_d, longer_d = space.diffs[0], space.seasonal_diffs[0], 0
        return (d, seasonal_d, longer_d)[: 1 + len(space.periods)]

    def _fitted(self, form: Form) -> FormFit:
        """Return the fit of the nearest allowed model to a form, or raise ValueError."""
        differences = self._differences(form)
        if differences not in self._families:
            self._families[differences] = self._family_of(differences)
        family = self._families[differences]
        long = (1, 1) if any(form.long) else (0, 0)
        wanted = (*form.plain[::2], *form.short[::2], *long)[: 2 * len(differences)]
        orders = nearest(family.allowed, (*wanted, not any(differences)))
        if (differences, orders) not in self._fits:
            if refusal := family.refusal(orders) or family.is_deterministic * "There is no noise.":
                raise ValueError(refusal)
            self._fits[differences, orders] = self._estimated(family, orders)
        return self._fits[differences, orders]

    def _estimated(self, family: Family, orders: Orders) -> FormFit:
        """Fit a model to the latest rows on the folded likelihood, and score it."""
        problem, space = family.problem(orders), self._space
        spec, is_spare = problem.spec, family.has_spare_constant(orders)
        latest, coefs = (
            max(TUNING.form_rows, TUNING.form_cycles * space.periods[-1]),
            usual_start(spec),
        )
        if (noise := family.noise) is None:
            noise = family.updated_noise(orders, coefs)
            if TUNING.refits_noise and (noise.sample.has_gaps or noise.sample.column_count > 1):
                coefs = whittle_estimates(spec, noise.rows(is_spare)[:, -latest:], coefs)
                family.updated_noise(orders, coefs)
        rows = noise.rows(is_spare)[:, -latest:]
        found = LocalSearch.on(problem, rows, whittle_estimates(spec, rows, coefs))
        found.descend_folded(rows, TUNING.form_gain)
        count = spec.k_arma + family.other_parameters(bool(orders[-1]))
        shared = min(
            noise.length + spec.diff_degree - sum(space.periods) - space.diffs[-1], TUNING.form_rows
        )
        if found.status == core.NO_START or shared <= count + 1:
            raise ValueError("Too few observations remain for the forms to be compared on.")
        errors, variances = whitened(spec, found.coefs, rows)
        mean_square = float(np.sum(errors[:, -shared:] ** 2)) / shared
        deviance = shared * math.log(mean_square) + float(np.log(variances[-shared:]).sum())
        score = deviance + PENALTIES[space.criterion](count, shared)
        return FormFit(family, orders, found.coefs, score)

    def fits(self, forms: Iterable[Form]) -> list[FormFit]:
        """Return those of the forms that the data and the user's limits allow, each once."""
        found = {}
        for form in forms:
            with suppress(ValueError):
                fit = self._fitted(form)
                found[id(fit)] = fit
        return list(found.values())

    def family_with_longer_season(self, is_strong: bool) -> Family | None:
        """Return the family of the best form, or None if that leaves the longer season out.

        The shorter season ``is_strong`` if its test would difference it.
        """
        short = (2, 1, 1) if is_strong else PERSISTENT
        seasons = (short, NONE), ((2, 0, 1), DIFFERENCED), (short, PERSISTENT)
        fits = self.fits(Form((2, 0, 1), *each) for each in seasons)
        best = min(fits, key=lambda fit: fit.score, default=None)
        return best.family if best and any(best.orders[4:-1]) else None
