"""Candidates ranked on Whittle's likelihood, at a cost that does not depend on the length."""

from __future__ import annotations

import math

import numpy as np

from ..._kernel import core
from ..._kernel.policy import POLICY
from ...arrays import Floats
from ...estimators.methods.fastar import MAXITER, solution_of_search
from ...estimators.problem import Precision, Solution
from ...estimators.search.folded import (
    EXACT_BUDGETS,
    LocalSearch,
    folded_solution,
    off_the_circle,
    roots_on_the_circle,
    usual_start,
)
from ...estimators.search.tuning import TUNING as SEARCH_TUNING
from ...likelihood.prewhitened import frequency_cells
from ...likelihood.specification import Specification
from .family import Family, Orders, nearest
from .tuning import TUNING


class WhittleRanking:
    """Whittle's likelihood, prewhitened by a typical model at first and then by the best so far.

    That likelihood is only sure near its reference model. So a leading candidate must also beat the
    reference on the folded likelihood, and it then becomes the reference in turn.
    """

    def __init__(self, family: Family) -> None:
        self._family = family
        self._confirmed: tuple[Orders, LocalSearch] | None = None
        self._examined = self._rejected = 0
        seasonal = (k for count in family.differences[1:] for k in (1 - bool(count), 1))
        orders = nearest(
            family.allowed, (*TUNING.reference_orders, *seasonal, not any(family.differences))
        )
        if family.refusal(orders):
            orders = tuple(map(min, family.allowed))
        spec, highest = family.spec(orders, True), family.highest
        periods = family.space.periods if family.space.period > 1 else ()
        degrees = tuple(map(max, highest[0:-1:2], highest[1:-1:2]))[: 1 + len(periods)]
        coefs = usual_start(spec)
        self._noise = family.updated_noise(orders, coefs)
        self._length = self._noise.length
        self._cells = frequency_cells(self._length, periods, degrees)
        gain = math.inf
        for turn in range(SEARCH_TUNING.most_turns):
            noise = family.updated_noise(orders, coefs) if turn else self._noise
            innovations = noise.innovations(family.has_spare_constant(orders))
            periodogram, start = self._cells.periodogram(spec, coefs, innovations), coefs
            coefs = periodogram.minimum(spec.arma(), start, TUNING.whittle_gain / self._length)
            coefs = off_the_circle(spec, coefs, self._length)
            fall = periodogram.value(spec.arma(), start) - periodogram.value(spec.arma(), coefs)
            before, gain = gain, self._length * fall
            # Beside a unit root the turns may swing to and fro, and their gains then stop falling.
            if self._has_settled(gain) or (TUNING.stops_swings and gain > before):
                break
        self._take_as_reference(orders, coefs)

    def _has_settled(self, gain: float) -> bool:
        """Return whether the gaps can stay as they are after a turn that gained so much.

        Each turn of the EM algorithm leaves about the gaps' share of the distance to the optimum.
        """
        share = 1 - self._noise.sample.nobs / self._length
        return not gain * (2 * share) ** 2 > TUNING.settled_gaps

    def _take_as_reference(self, orders: Orders, coefs: Floats) -> None:
        """Make a model the reference, and update the noise, the cells and the fitters for it."""
        self._reference = self._family.spec(orders, True), coefs
        self._family.updated_noise(orders, coefs)
        self._refine(*self._reference)
        self._make_fitters()

    def _refine(self, spec: Specification, coefs: Floats) -> bool:
        """Make the cells fine enough for a model, and return whether that has changed them."""
        cells = self._cells
        if len(cells.peaks) < TUNING.most_peaks:
            self._cells = cells.refined_for(spec, coefs)
        return self._cells is not cells

    def _make_fitters(self) -> None:
        """Make the kernel's fitters, whose log-likelihood at the reference is its folded one."""
        family, (spec, coefs), fitters = self._family, self._reference, {}
        self._periodograms: dict[bool, core.PeriodogramCells] = {}
        for constant in family.samples:
            is_spare = family.has_spare_constant((constant,))
            periodogram = self._cells.periodogram(spec, coefs, self._noise.innovations(is_spare))
            offset = self._noise.loglike(is_spare) + self._length * periodogram.value(
                spec.arma(), coefs
            )
            self._periodograms[constant] = periodogram
            penalties, roots = family.penalties(constant), np.array(TUNING.common_roots, float)
            fitters[constant] = core.WhittleFitter(
                periodogram, self._length, offset, penalties, TUNING.whittle_gain, roots
            )
        self.fitters = fitters.get(False), fitters.get(True)

    def _rows(self, orders: Orders) -> Floats:
        """Return the reference's noise, with or without the constant as these orders have it."""
        return self._noise.rows(self._family.has_spare_constant(orders))

    def _descent(self, candidate: core.Candidate) -> tuple[LocalSearch, float]:
        """Return a search at the candidate's optimum on the reference's noise, and its gain."""
        family, orders = self._family, candidate.orders
        problem, arma = family.problem(orders), family.spec(orders, True).arma()
        start = off_the_circle(problem.spec, candidate.coefs, self._length)
        hessian = self._periodograms[bool(orders[-1])].hessian(arma, start)
        search = LocalSearch(problem, start, hessian, self._length)
        return search, search.descend_folded(self._rows(orders), TUNING.reference_gain)

    def _folded_score(self, candidate: core.Candidate, coefs: Floats) -> float:
        """Return a candidate's ranking criterion on the folded likelihood of the current noise."""
        family, orders = self._family, candidate.orders
        value = core.FoldedLikelihood(family.spec(orders).arma(), self._rows(orders)).value(coefs)
        penalty = family.penalties(bool(orders[-1]))[len(coefs)]
        handicap = POLICY.boundary_handicap * (candidate.state != core.USABLE)
        return 2 * self._length * value + penalty + handicap

    def complete(self, candidates: core.Candidates, stepwise: bool) -> None:
        """Do nothing, since no fit on this likelihood is cut short."""

    def is_settled(self, best: core.Candidate) -> bool:
        """Return whether the best candidate is the one last confirmed on the folded likelihood."""
        return self._confirmed is not None and self._confirmed[0] == best.orders

    def examine(self, candidates: core.Candidates, best: core.Candidate) -> Floats | None:
        """Refine the cells for the best candidate, or make it the reference, or set it aside.

        Return its innovations if it has become the reference, and otherwise None.
        """
        is_spent = self._examined >= TUNING.most_examined or self._rejected >= TUNING.most_rejected
        if self._confirmed and is_spent:
            candidates.set_aside(best.orders)
            return None
        if self._refine(self._family.spec(best.orders), best.coefs):
            self._make_fitters()
            candidates.refit(self.fitters)
            return None
        found, gain = self._descent(best)
        self._examined += 1
        if self._confirmed:
            orders, earlier = self._confirmed
            threshold = self._folded_score(candidates.at(orders), earlier.coefs)
            if not self._folded_score(best, found.coefs) < threshold:
                self._rejected += 1
                candidates.set_aside(best.orders)
                return None
        self._confirmed = best.orders, found
        # The gaps were filled under the last reference, from which the best is this far.
        gain += abs(best.llf - self._noise.loglike(self._family.has_spare_constant(best.orders)))
        for _ in range(SEARCH_TUNING.most_turns):
            if self._has_settled(gain):
                break
            self._family.updated_noise(best.orders, found.coefs)
            gain = found.descend_folded(self._rows(best.orders), TUNING.reference_gain)
        # A season that never changes is a line in the spectrum, which no cell is narrow enough for.
        spec = found.problem.spec
        is_line = TUNING.avoids_lines and any(
            roots_on_the_circle(spec, found.coefs, self._length)[::2]
        )
        coefs = off_the_circle(spec, best.coefs, self._length) if is_line else found.coefs
        self._take_as_reference(best.orders, coefs)
        candidates.record(best.orders, coefs, best.llf, core.CONVERGED)
        candidates.refit(self.fitters)
        return self._noise.innovations(self._family.has_spare_constant(best.orders))[0]

    def finish(
        self, candidates: core.Candidates, best: core.Candidate, precision: Precision
    ) -> Solution:
        """Return the confirmed candidate's estimates, taken as far as ``precision`` asks."""
        assert self._confirmed is not None
        noise, search = self._family.own_noise(best.orders), self._confirmed[1]
        if precision == Precision.ROUGH:
            noise.update_regression(search.problem.spec, search.coefs)
            search.status = core.CONVERGED
        else:
            search.descend_in_turns(noise)
            if optimum := search.exact_optimum(noise, MAXITER, EXACT_BUDGETS[precision]):
                return solution_of_search(optimum, "fastar")
        return folded_solution(search.problem, noise, search.coefs, search)

    def solution(self, candidates: core.Candidates, candidate: core.Candidate) -> Solution:
        """Return a candidate's Whittle estimates, with the regression estimated under them."""
        problem = self._family.problem(candidate.orders)
        coefs = off_the_circle(problem.spec, candidate.coefs, self._length)
        noise = self._family.own_noise(candidate.orders)
        noise.update_regression(problem.spec, coefs)
        return folded_solution(problem, noise, coefs)
