"""Candidates ranked on the exact likelihood, which suits short series and short memories."""

from __future__ import annotations

import math

from ..._kernel import core
from ...arrays import Floats
from ...estimators.methods.fastar import MAXITER, ROUTES, solution_of_search
from ...estimators.problem import FitDetails, Precision, Solution
from ...estimators.search.descent import Optimum
from ...estimators.search.multistart import leave_plateau
from ...estimators.search.starts import innovations
from ...estimators.search.tuning import TUNING as SEARCH_TUNING
from .family import Family, Orders
from .tuning import TUNING


def blocked_leader(candidates: core.Candidates) -> core.Candidate | None:
    """Return a candidate that was stopped for lack of lags and is clearly ahead even so."""
    best = candidates.best()
    threshold = (
        math.inf
        if best.blocked or best.state > core.AT_BOUNDARY
        else best.score - TUNING.clear_lead
    )
    leaders = [candidate for candidate in candidates.blocked() if candidate.score < threshold]
    return min(leaders, key=lambda candidate: candidate.score, default=None)


class ExactRanking:
    """The `Ranking` on the exact likelihood, which fits each candidate from two starts."""

    def __init__(self, family: Family) -> None:
        self._family = family
        self._examined: set[Orders] = set()
        self._limits_lags = family.nobs > SEARCH_TUNING.long_series and family.y is not None
        most = family.highest
        lags = max(*most[:2], family.space.period * core.seasons_for_start(*most[2:4]))
        self._fitters = {
            constant: core.ExactFitter(sample, sample.products(lags), family.penalties(constant))
            for constant, sample in family.samples.items()
        }
        self.fitters = self._fitters.get(False), self._fitters.get(True)
        if self._limits_lags:
            self._set_max_lags(TUNING.max_lags[0])

    def _set_max_lags(self, lags: int) -> None:
        """Limit the lags that an evaluation of a candidate may take."""
        for fitter in self._fitters.values():
            fitter.max_lags = lags

    def complete(self, candidates: core.Candidates, stepwise: bool) -> None:
        """Resume the candidates that were stopped for lack of lags, if one clearly leads."""
        if self._limits_lags and blocked_leader(candidates):
            self._set_max_lags(TUNING.max_lags[1])
            for orders in sorted((candidate.orders for candidate in candidates.blocked()), key=sum):
                candidates.resume(orders)
            candidates.visit((), stepwise)

    def is_settled(self, best: core.Candidate) -> bool:
        """Return whether the best candidate has been examined."""
        return best.orders in self._examined

    def examine(self, candidates: core.Candidates, best: core.Candidate) -> Floats | None:
        """Mark the best candidate as examined, and return its innovations if they can be had."""
        self._examined.add(best.orders)
        family, sample = self._family, self._family.sample(best.orders)
        if not sample.in_memory:
            return None
        return innovations(family.spec(best.orders), sample, best.coefs, family.nobs)

    def finish(
        self, candidates: core.Candidates, best: core.Candidate, precision: Precision
    ) -> Solution:
        """Return a candidate's polished estimates, which are exact at any ``precision``."""
        family = self._family
        optimum = Optimum(family.problem(best.orders), family.sample(best.orders), MAXITER)
        optimum.descend(best.coefs)
        optimum.polish()
        leave_plateau(optimum)
        solution = solution_of_search(optimum, "fastar")
        candidates.record(best.orders, optimum.coefs, max(solution.llf, best.llf), optimum.status)
        return solution

    def solution(self, candidates: core.Candidates, candidate: core.Candidate) -> Solution:
        """Return a candidate's estimates as the search has left them, without notes."""
        family, found = self._family, candidates.evaluation(candidate)
        problem, sample = family.problem(candidate.orders), family.sample(candidate.orders)
        is_converged = candidate.state != core.UNCONVERGED
        details = FitDetails("fastar", ROUTES[found.route], found.lags or None, is_converged)
        params = problem.params(sample, found.regression, candidate.coefs, found.mean_square)
        return problem.solution(sample, params, found.llf, details, ())
