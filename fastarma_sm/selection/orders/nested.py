"""The search for a season within a longer one, such as days within weeks.

Each fit has a state as long as the longer season, so a few models are tried where `OrderSearch`
tries dozens. They may differ in their differencing, and are compared on the rows that all predict.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._kernel import core
from ...arrays import Floats
from ...estimators.methods.fastar import MAXITER, conclude
from ...estimators.problem import Problem, Solution
from ...estimators.search.descent import Optimum
from ...estimators.search.pilots import unreduced
from ...estimators.search.stand_ins import (
    LATEST_ROWS,
    as_it_stands,
    finished,
    latest,
    stand_in,
    without_gaps,
)
from ...likelihood.criteria import PENALTIES
from ...likelihood.samples.complete import Sample
from ...likelihood.specification import Specification, specify
from .search import CLEAR_LEAD, STATES
from .space import Space, most_differences

Triple = tuple[int, int, int]
NONE, PERSISTENT, DIFFERENCED = (0, 0, 0), (1, 0, 1), (0, 1, 1)
STEPS, TOLERANCE = 40, 0.05  # of a candidate's descent
FINAL_TOLERANCE = 1e-4
LONGEST_STEPWISE = 168  # a period, beyond which `OrderSearch` takes too long
LONGEST_WALKED = 700  # a period, beyond which the search keeps to its first models


class Shape(NamedTuple):
    plain: Triple
    short: Triple
    long: Triple


# Those of an ensemble, besides the search's own choice. Some trust the last hours less than the
# likelihood would, which pays from a day ahead on.
MEMBERS = (
    Shape((2, 0, 1), (2, 1, 1), PERSISTENT),
    Shape((1, 0, 0), (1, 1, 1), PERSISTENT),
    Shape((2, 0, 1), (1, 1, 1), DIFFERENCED),
    Shape((1, 1, 1), (2, 1, 1), NONE),
    Shape((2, 0, 1), (1, 0, 0), DIFFERENCED),
    Shape((1, 0, 0), (2, 0, 1), DIFFERENCED),
)


class _Trial(NamedTuple):
    shape: Shape
    optimum: Optimum
    sample: Sample
    llf: float  # on the rows that all predict
    score: float
    state: int


class NestedSearch:
    """``posed`` gives the problem of a specification, to which it adds the regression's terms.

    The shorter season ``is_strong`` if the test would difference it. Unless it ``finishes``,
    the search's choice is the best of the first models, as its descent has left it.
    """

    def __init__(
        self,
        space: Space,
        longer: int,
        is_strong: bool,
        finishes: bool,
        posed: Callable[[Specification], Problem],
    ) -> None:
        self.space, self.longer, self.posed = space, longer, posed
        self.is_strong, self.finishes = is_strong, finishes
        self.trials: dict[Shape, _Trial | None] = {}
        self._samples: dict[tuple[int, ...], tuple[Sample, Sample]] = {}
        self._offset = 0.0

    def _allowed(self, shape: Shape) -> Shape:
        """The user's limits hold for the shorter season, and one on D also for the longer."""
        space = self.space
        p, q, seasonal_p, seasonal_q = space.orders
        allowed = p, space.diffs, q, seasonal_p, space.seasonal_diffs, seasonal_q
        own = [
            min(values, key=lambda k: abs(k - want))
            for values, want in zip(allowed, (*shape.plain, *shape.short), strict=True)
        ]
        long = shape.long if self.longer else NONE
        if long == DIFFERENCED and (space.seasonal_diffs[-1] == 0 or own[4] > shape.short[1]):
            long = PERSISTENT
        if own[1] + own[4] + long[1] > most_differences(space.trend):
            own[1], own[4] = space.diffs[0], space.seasonal_diffs[0]
            long = PERSISTENT if any(long) else NONE
        return Shape((own[0], own[1], own[2]), (own[3], own[4], own[5]), long)

    def _problem(self, shape: Shape) -> Problem:
        differences = shape.plain[1] + shape.short[1] + shape.long[1]
        trends = self.space.trends(differences)
        trend = trends[min(trends) if differences else max(trends)]
        seasons = [(*shape.short, self.space.period), (*shape.long, self.longer)]
        return self.posed(specify(shape.plain, seasons, trend, labelled=True))

    def _start(self, spec: Specification) -> Floats:
        """Each factor as the best trial that is differenced alike has it, or else a usual one."""
        start = np.zeros(spec.k_arma)
        known = [trial.optimum for trial in self.ranked()]
        for pair, (ar, ma) in enumerate(
            zip(*(spec.factors(start)[j::2] for j in (0, 1)), strict=True)
        ):
            step = spec.steps[2 * pair]
            is_differenced = step in spec.differences
            if pair == 0:
                ar[:1], ma[:1] = (0.3, -0.5) if is_differenced else (0.8, 0)
            elif is_differenced or not len(ma):
                ar[:1], ma[:1] = 0.2, -0.85
            else:
                ar[:1], ma[:1] = 0.9, -0.7
            for other in known:
                own = other.problem.spec
                if (
                    2 * pair < len(own.lags)
                    and own.steps[2 * pair] == step
                    and (step in own.differences) == is_differenced
                ):
                    theirs = own.factors(other.coefs)[2 * pair : 2 * pair + 2]
                    if len(theirs[0]) <= len(ar) and len(theirs[1]) <= len(ma) and len(theirs[0]):
                        for mine, given in zip((ar, ma), theirs, strict=True):
                            mine[:] = np.pad(given, (0, len(mine) - len(given)))
                        break
        return start

    def _fitted(self, shape: Shape) -> _Trial:
        problem = self._problem(shape)
        spec, start = problem.spec, self._start(problem.spec)
        if spec.differences not in self._samples:
            sample = problem.sample()
            if sample.is_deterministic:
                raise ValueError("The series has no noise.")
            wide = replace(spec, period=max(self.longer, self.space.period))
            ranked_on = latest(stand_in(problem, without_gaps(sample), start), wide)
            self._samples[spec.differences] = sample, ranked_on
        sample, ranked_on = self._samples[spec.differences]
        problem.refuse_short(sample)
        optimum = Optimum(problem, ranked_on, STEPS, core.FOLDED)
        optimum.descend(start, tolerance=TOLERANCE)
        if optimum.status == core.NO_START:
            raise ValueError("Its likelihood cannot be evaluated.")
        columns = ranked_on.kernel_data(0, False).rows
        assert columns is not None
        residual = np.append(1, -np.array(optimum.evaluation.regression)) @ columns
        found = core.whiten_folded(spec.arma(), optimum.coefs, residual[None])
        assert found is not None
        shared = sample.nobs + spec.lost - self.longer - self.space.period - self.space.diffs[-1]
        shared, count = min(shared, LATEST_ROWS, len(residual)), spec.k_arma + spec.k_regression + 1
        if shared <= count + 1:
            raise ValueError("Too few observations remain for the models to be compared on.")
        spread, variances = np.mean(found[0][0, -shared:] ** 2), found[1][-shared:]
        llf = -0.5 * float(
            shared * math.log(2 * math.pi * math.e * spread) + np.log(variances).sum()
        )
        score = PENALTIES[self.space.criterion](count, shared) - 2 * llf
        is_inside = all(spec.arma().roots_within(optimum.coefs, 1 - 1 / shared)[:2]) and all(
            spec.arma().roots_within(optimum.coefs, 0.999)[2::2]
        )
        return _Trial(
            shape, optimum, sample, llf, score, core.USABLE if is_inside else core.AT_BOUNDARY
        )

    def _visit(self, shape: Shape) -> _Trial | None:
        shape = self._allowed(shape)
        if shape not in self.trials:
            self.trials[shape] = None
            with suppress(ValueError):  # the data or the limits do not allow it
                self.trials[shape] = self._fitted(shape)
        return self.trials[shape]

    def ranked(self) -> list[_Trial]:
        """One with a root at the boundary comes last, unless it is far ahead."""
        return sorted(
            filter(None, self.trials.values()),
            key=lambda trial: trial.score + (trial.state != core.USABLE) * CLEAR_LEAD,
        )

    def begin(self) -> bool:
        """Fit the first models. False if they leave one short season, for `OrderSearch`."""
        short = (2, 1, 1) if self.is_strong else PERSISTENT
        for seasons in (short, NONE), ((2, 0, 1), DIFFERENCED), (short, PERSISTENT):
            self._visit(Shape((2, 0, 1), *seasons))
        is_own = self.space.period > LONGEST_STEPWISE
        return any(is_own or any(best.shape.long) for best in self.ranked()[:1])

    def _neighbours(self, shape: Shape) -> Iterator[Shape]:
        (p, d, q), (seasonal_p, seasonal_d, _) = shape.plain, shape.short
        if not self.space.stepwise:
            for p, q, seasonal_p, seasonal_q in itertools.product(*self.space.orders):
                yield Shape((p, d, q), (seasonal_p, seasonal_d, seasonal_q), shape.long)
        elif self.finishes and max(self.longer, self.space.period) < LONGEST_WALKED:
            yield shape._replace(plain=(max(p - 1, 0), d, max(q - 1, 0)))
            yield shape._replace(short=(0, seasonal_d, seasonal_d))
            yield shape._replace(plain=(min(p + 1, 3), d, min(q + 1, 2)))

    def run(self) -> tuple[Problem, Solution]:
        centre = None
        while (best := self.ranked()[0]) is not centre:
            centre = best
            for shape in self._neighbours(best.shape):
                self._visit(shape)
        problem, solution = self._solution(best, self.finishes)
        self._offset = solution.llf - best.llf
        return problem, solution

    def _solution(self, trial: _Trial, finishes: bool) -> tuple[Problem, Solution]:
        pilot, sample = trial.optimum, unreduced(trial.sample)
        if finishes:
            pilot.maxiter = MAXITER
            optimum = finished(sample, pilot, FINAL_TOLERANCE)
        else:
            optimum = as_it_stands(sample, pilot)
            optimum.status = core.CONVERGED
        return pilot.problem, conclude(optimum, "fastar")

    def members(self) -> Iterator[tuple[Problem, Solution]]:
        """Where the search has left each."""
        shapes = MEMBERS if max(self.longer, self.space.period) < LONGEST_WALKED else MEMBERS[:3]
        best = self.ranked()[0]
        trials = {
            trial.shape: trial for trial in map(self._visit, shapes) if trial and trial is not best
        }
        return (self._solution(trial, False) for trial in trials.values())

    def table(self, log_jacobian: float = 0) -> pd.DataFrame:
        """As `OrderSearch`'s, with the longer season's orders too."""
        rows, shift = [], log_jacobian + self._offset
        for shape, optimum, _, llf, score, state in self.ranked():
            numbers = llf + shift, score - 2 * shift
            rows.append(
                (*itertools.chain(*shape), optimum.problem.spec.trend, *numbers, STATES[state])
            )
        columns = [*"pdqPDQ", "P2", "D2", "Q2", "trend", "llf", self.space.criterion, "status"]
        return pd.DataFrame(rows, columns=columns)
