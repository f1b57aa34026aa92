"""The search over ARMA orders and the constant, for given differencing and any seasons.

It is Hyndman and Khandakar's stepwise search: it moves to a neighbour with a better criterion until
there is none.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from ..._kernel import core
from ...arrays import Floats
from ...estimators.problem import Precision, Problem, Solution
from ...progress import report
from .autocorrelation import promising_orders, squared_autocorrelations
from .family import Family, Orders, nearest
from .ranking import ranking_for
from .tuning import TUNING

REPORTED_TOGETHER = 50  # candidates of a search that fits them all
STATES = {
    core.USABLE: "ok",
    core.AT_BOUNDARY: "root at the boundary",
    core.UNCONVERGED: "did not converge",
    core.UNCONFIRMED: "lead not confirmed",
    core.UNEVALUABLE: "failed: Its likelihood cannot be evaluated on these data.",
}


@lru_cache(maxsize=256)
def _each_nearest(allowed: tuple[Orders, ...], wanted: tuple[Orders, ...]) -> tuple[Orders, ...]:
    """Return the nearest allowed orders to each, whose P and Q stand for those of every season."""
    seasons = len(allowed) // 2 - 1
    return tuple(nearest(allowed, (*own[:2], *own[2:4] * seasons, own[-1])) for own in wanted)


class OrderSearch:
    """The candidates of one family that have been fitted, and the moves among them."""

    def __init__(self, family: Family) -> None:
        self.family, self._ranking = family, ranking_for(family)
        # Asking about each model takes the GIL, and what the largest passes all the others do.
        may_refuse = family.refusal(family.highest)
        accepts = (lambda orders: not family.refusal(orders)) if may_refuse else None
        self.candidates = core.Candidates(
            self._ranking.fitters, family.allowed, family.space.periods, accepts
        )

    def _status(self, candidate: core.Candidate) -> str:
        """Return a candidate's status, as the table of candidates words it."""
        if candidate.state != core.REFUSED:
            return STATES[candidate.state]
        overlap = "A lag would be in both the plain and the seasonal part."
        return f"failed: {self.family.refusal(candidate.orders) or overlap}"

    def is_sound(self, candidate: core.Candidate) -> bool:
        """Return whether a candidate is usable, or set aside only for a season that is fixed."""
        if candidate.state != core.AT_BOUNDARY or candidate.blocked:
            return candidate.state == core.USABLE
        radius = core.candidate_radius(self.family.nobs)
        within = self.family.spec(candidate.orders).arma().roots_within(candidate.coefs, radius)
        return all(within[:2]) and all(within[2::2])

    def fit_nearest(self, wanted: Sequence[Orders]) -> list[core.Candidate]:
        """Return, for each of these, the candidate at the nearest orders that are allowed."""
        allowed = _each_nearest(self.family.allowed, tuple(wanted))
        self.candidates.visit(allowed, False)
        return [self.candidates.at(orders) for orders in allowed]

    def search(self) -> None:
        """Fit the first models and walk from the best, or fit all if the search is not stepwise."""
        allowed, stepwise = self.family.allowed, self.family.space.stepwise
        first: Sequence[Orders] = _each_nearest(allowed, TUNING.first_visits)
        if not stepwise:
            first = sorted(itertools.product(*allowed), key=sum)
        for start in range(0, len(first), REPORTED_TOGETHER):
            report(f"{start:,} of {len(first):,} candidates" if start else "fitting candidates")
            self.candidates.visit(first[start : start + REPORTED_TOGETHER], stepwise)
        self._ranking.complete(self.candidates, stepwise)

    def _far_orders(self, best: Orders, errors: Floats | None) -> list[Orders]:
        """Return models that raise one order of the best by two or more.

        Those are the orders that its ``errors`` point to, and the end of any widened range.
        """
        allowed, period = self.family.allowed, self.family.space.period
        steps = 1, 1, period, period
        factors = [f for f in range(4) if allowed[f][-1] > best[f] + 1]
        higher = [(f, allowed[f][-1]) for f in factors if allowed[f][-1] > TUNING.usual_highest]
        if factors and errors is not None:
            lags = max(allowed[f][-1] * steps[f] for f in factors)
            squares = squared_autocorrelations(errors, lags)
            for f in factors:
                found = promising_orders(squares[:: steps[f]], best[f], allowed[f], len(errors))
                higher += [(f, k) for k in found]
        return [(*best[:f], k, *best[f + 1 :]) for f, k in higher]

    def _examine_the_best(self) -> None:
        """Look closer at each best model in turn, until the best is one that has been examined.

        The walk stops wherever one more lag gains nothing, so it also goes on from higher orders.
        """
        while math.isfinite((best := self.candidates.best()).llf):
            if self._ranking.is_settled(best):
                break
            report(f"examining the orders {best.orders[:-1]}")
            errors = self._ranking.examine(self.candidates, best)
            if self.family.space.stepwise:
                self.candidates.visit(self._far_orders(best.orders, errors), True)

    def run(self, precision: Precision = Precision.NEAR) -> tuple[Problem, Solution]:
        """Return the chosen model and its estimates."""
        family = self.family
        for constant, sample in sorted(family.samples.items(), reverse=True):
            if sample.is_deterministic:
                (orders,) = _each_nearest(family.allowed, ((0, 0, 0, 0, constant),))
                problem = family.problem(orders)
                solution = problem.deterministic_solution(sample, "fastar")
                coefs = np.zeros(sum(orders[:-1]))
                self.candidates.record(orders, coefs, solution.llf, core.CONVERGED)
                return problem, solution
        self.search()
        self._examine_the_best()
        finished: dict[Orders, Solution] = {}
        # Finishing may change which is best.
        while (best := self.candidates.best()).orders not in finished:
            if not math.isfinite(best.llf):
                raise ValueError(
                    f"No candidate model could be fitted. The simplest {self._status(best)}"
                )
            finished[best.orders] = self._ranking.finish(self.candidates, best, precision)
        return family.problem(best.orders), finished[best.orders]

    def solution(self, candidate: core.Candidate) -> tuple[Problem, Solution]:
        """Return a candidate's model and its estimates as the search has left them."""
        problem = self.family.problem(candidate.orders)
        return problem, self._ranking.solution(self.candidates, candidate)

    def table(self, llf: float) -> pd.DataFrame:
        """Return every candidate, the chosen one first, whose log-likelihood is to be ``llf``."""
        family, ranked = self.family, self.candidates.ranked()
        rows, shift = [], llf - ranked[0].llf
        for candidate in ranked:
            orders = candidate.orders
            triples = zip(orders[0:-1:2], family.differences, orders[1:-1:2], strict=True)
            score = math.nan if math.isnan(candidate.llf) else candidate.score - 2 * shift
            trend, status = family.bases[bool(orders[-1])].trend, self._status(candidate)
            rows.append((*itertools.chain(*triples), trend, candidate.llf + shift, score, status))
        longer = (f"{name}{j}" for j in range(2, len(family.differences)) for name in "PDQ")
        columns = [*"pdqPDQ", *longer, "trend", "llf", family.space.criterion, "status"]
        return pd.DataFrame(rows, columns=columns)
