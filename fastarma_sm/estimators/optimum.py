"""The search for the best optimum: several starts where the model is at risk, then a polish."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.linalg import eigvalsh

from .._kernel import core
from ..arrays import Floats
from ..likelihood.information import arma_information
from ..likelihood.process import NotStationaryError
from ..likelihood.sample import Sample
from .problem import OutOfReachError, Problem
from .starts import cancelling_starts, moment_start, most_stable_start, with_ma_radius

# The gains in log-likelihood at which a first descent, and the final one, stop.
ROUGH, FINE = 1e-4, 1e-9
# Further starts stop once the kernel's count of work (nanoseconds, roughly, but the same on
# every run) passes this multiple of the first descent's, kept between these bounds. A fit that is
# slow already gets as much again.
EXPLORATION_MULTIPLE, EXPLORATION_WORK = 4, (3e7, 4e8)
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

    def descend(self, *starts: Floats, barrier: int = 0, tolerance: float = ROUGH) -> None:
        """Descend from each start. Points needing more than ``barrier`` lags are out of bounds."""
        self.starts += len(starts)
        points = [self.problem.with_fixed(start) for start in starts]
        self._take(self.search.run(points, tolerance, self.maxiter, False, barrier, self.value))

    def _take(self, end: tuple[float, int, Floats] | None) -> None:
        if end is not None:
            self.value, self.status, self.coefs = end

    def polish(self) -> None:
        """Finish with central differences and Newton steps."""
        if self.status == core.NO_START and any(self.problem.free_coefs):
            self.descend(most_stable_start(self.problem))
        if self.status == core.NO_START:
            raise OutOfReachError if self.objective.blocked else NotStationaryError
        if self.status == core.BLOCKED:
            self._take(self.search.run([self.coefs], ROUGH, self.maxiter))
        # A descent that used up its iterations gets no second allowance.
        maxiter = 0 if self.status == core.ITERATION_LIMIT and self.maxiter < 200 else self.maxiter
        self._take(self.search.run([self.coefs], FINE, maxiter, True))

    def explore(self) -> None:
        """Descend from further starts, as many as the risk calls for and the cost allows."""
        spec, objective = self.problem.spec, self.objective
        least, most = EXPLORATION_WORK
        spent = objective.work
        budget = spent + max(least, spent, min(EXPLORATION_MULTIPLE * spent, most))
        barrier = 0
        if self.sample.nobs > LONG_SERIES and (objective.lags or self.status == core.BLOCKED):
            barrier = max(380, 2 * objective.lags, 60 * spec.period * len(spec.lags[3]))
        for start in self._further_starts():
            self.descend(start, barrier=barrier)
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
        if not (q or seasonal_q or (p and seasonal_p)) or self._is_secure():
            return
        yield np.zeros(spec.k_arma)
        if spec.has_plain_lags:
            yield from cancelling_starts(spec, self.sample, self.coefs, 8)
        if nobs < LONG_SERIES or spec.period:
            for factor in (1, 3):
                if spec.lags[factor] and (factor == 3 or nobs < LONG_SERIES):
                    yield self._at_boundary(factor)

    def _is_secure(self) -> bool:
        """Whether the first optimum is so clear that no other can beat it."""
        spec, nobs, coefs = self.problem.spec, self.sample.nobs, self.coefs
        if self.status != core.CONVERGED:
            return False
        if spec.lags[1] == (1,) and spec.lags[0] in ((), (1,)) and not spec.is_seasonal:
            # With one root a side, rivals arise where the two nearly cancel, or where the MA
            # root is within reach of the unit circle.
            phi, theta = coefs[0] if spec.lags[0] else math.inf, coefs[-1]
            distinct = nobs * min(abs(phi + theta), 1 - abs(theta)) ** 2 > 9
            return distinct and (nobs < LONG_SERIES or self._leaves_nothing())
        if nobs < LONG_SERIES or not self._leaves_nothing():
            return False
        # Every direction must be pinned down; otherwise spare terms are free to chase noise.
        information = arma_information(spec, coefs)
        return bool(np.isfinite(information).all() and nobs * eigvalsh(information)[0] > 100)

    def _leaves_nothing(self) -> bool:
        """Whether a long autoregression fits no better than chance, so no rival has room."""
        sample, objective = self.sample, self.objective
        variance = objective.evaluate(self.coefs)[1]
        if not 0 < objective.lags <= 2000:
            return False
        products = sample.products(objective.lags)[: max(objective.lags, 47) + 1]
        best = core.best_predictor(products)[1] / sample.nobs
        freedom = len(products) - 1 - len(self.coefs)
        if best <= 0 or freedom < 1:
            return False
        return abs(sample.nobs * math.log(variance / best) - freedom) < 6 * math.sqrt(freedom)

    def _at_boundary(self, factor: int) -> Floats:
        """In short series the likelihood often has a second peak on the MA unit circle."""
        spec = self.problem.spec
        poly = spec.factor_polynomial(self.coefs, factor)
        radius = abs(poly[1]) if len(poly) == 2 else np.abs(np.roots(poly)).max()
        return with_ma_radius(spec, self.coefs, factor, 0.98 / max(radius, 0.1))


def search_widely(optimum: Optimum) -> None:
    problem = optimum.problem
    optimum.descend(moment_start(problem.spec, optimum.sample))
    if problem.hint is not None:
        optimum.descend(problem.hint)
    optimum.explore()
