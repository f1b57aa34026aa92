"""The search for the best optimum: several starts where the model is at risk, then a polish."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._kernel import core
from ..arrays import Floats
from ..likelihood.process import NotStationaryError
from ..likelihood.sample import Sample
from .problem import Problem
from .starts import cancelling_starts, moment_start, with_ma_radius

# The gains in log-likelihood at which a first descent, and the final one, stop.
ROUGH, FINE = 1e-4, 1e-9
# Further starts stop once the kernel's count of work (nanoseconds, roughly, but the same on
# every run) passes this or a multiple of the first descent's.
EXPLORATION_WORK, EXPLORATION_MULTIPLE = 3e7, 4
LONG_SERIES = 4000


class Optimum:
    """The best point found so far for one objective."""

    def __init__(
        self, problem: Problem, sample: Sample, objective: core.Objective, maxiter: int
    ) -> None:
        self.problem, self.sample, self.objective = problem, sample, objective
        self.search = core.Search(objective, problem.free_coefs, problem.invertible)
        self.maxiter, self.starts = maxiter, 0
        self.value, self.status = math.inf, core.NO_START
        self.coefs = problem.with_fixed(np.zeros(problem.spec.k_arma))

    def descend(self, start: Floats, barrier: int = 0, tolerance: float = ROUGH) -> None:
        """Descend from one start. Points needing more than ``barrier`` lags are out of bounds."""
        self.starts += 1
        value, status, coefs = self.search.run(
            self.problem.with_fixed(start), tolerance, self.maxiter, False, barrier, self.value
        )
        if value < self.value - tolerance / self.sample.nobs:
            self.value, self.status, self.coefs = value, status, coefs

    def polish(self) -> None:
        """Finish with central differences and Newton steps."""
        if self.status == core.NO_START:
            raise NotStationaryError
        if self.status == core.BLOCKED:
            self.value, self.status, self.coefs = self.search.run(self.coefs, ROUGH, self.maxiter)
        # A descent that used up its iterations gets no second allowance.
        maxiter = 0 if self.status == core.ITERATION_LIMIT and self.maxiter < 200 else self.maxiter
        value, status, coefs = self.search.run(self.coefs, FINE, maxiter, True)
        if value <= self.value + ROUGH / self.sample.nobs:
            self.value, self.status, self.coefs = value, status, coefs

    def explore(self) -> None:
        """Descend from further starts, as many as the risk calls for and the cost allows."""
        spec, objective = self.problem.spec, self.objective
        budget = objective.work + max(EXPLORATION_WORK, EXPLORATION_MULTIPLE * objective.work)
        barrier = 0
        if self.sample.nobs > LONG_SERIES and (objective.lags or self.status == core.BLOCKED):
            barrier = max(380, 2 * objective.lags, 60 * spec.period * len(spec.lags[3]))
        for start in self._further_starts():
            self.descend(start, barrier)
            if objective.work > budget:
                break
        self.leave_boundary()

    def leave_boundary(self) -> None:
        """The likelihood is flat across an MA unit root, so a search can stop there by mistake."""
        spec = self.problem.spec
        within = spec.arma().roots_within(self.coefs, 0.995)
        for factor in (1, 3):
            if not within[factor]:
                self.descend(with_ma_radius(spec, self.coefs, factor, 0.9))

    def _further_starts(self) -> Iterator[Floats]:
        spec, nobs = self.problem.spec, self.sample.nobs
        p, q, seasonal_p, seasonal_q = map(len, spec.lags)
        if not (q or seasonal_q or (p and seasonal_p)):
            return
        if spec.has_plain_lags and p <= 1 and q == 1 and not spec.is_seasonal:
            # With one root a side, rivals arise only where the two nearly cancel, or where the
            # MA root is within reach of the unit circle.
            phi, theta = self.coefs[0] if p else math.inf, self.coefs[p]
            if nobs * min(abs(phi + theta), 1 - abs(theta)) ** 2 > 9:
                return
        yield np.zeros(spec.k_arma)
        if spec.has_plain_lags:
            yield from cancelling_starts(spec, self.sample, self.coefs, 8)
        if nobs < LONG_SERIES or spec.period:
            for factor in (1, 3):
                if spec.lags[factor] and (factor == 3 or nobs < LONG_SERIES):
                    yield self._at_boundary(factor)

    def _at_boundary(self, factor: int) -> Floats:
        """In short series the likelihood often has a second peak on the MA unit circle."""
        spec = self.problem.spec
        roots = np.roots(spec.factor_polynomial(self.coefs, factor))
        return with_ma_radius(spec, self.coefs, factor, 0.98 / max(np.abs(roots).max(), 0.1))


def search_widely(optimum: Optimum) -> None:
    problem = optimum.problem
    optimum.descend(moment_start(problem.spec, optimum.sample))
    if problem.hint is not None:
        optimum.descend(problem.hint)
    optimum.explore()
