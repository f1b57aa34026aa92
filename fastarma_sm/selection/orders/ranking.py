"""The two likelihoods on which a search ranks its candidates: the exact one, and Whittle's."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from ..._kernel import core
from ...arrays import Floats
from ...estimators.methods.fastar import MAXITER, ROUTES, conclude
from ...estimators.problem import FitDetails, Precision, Solution
from ...estimators.search.descent import Optimum
from ...estimators.search.folded import (
    EXACT_BUDGETS,
    MOST_TURNS,
    LocalSearch,
    folded_solution,
    off_the_circle,
    roots_on_the_circle,
    usual_start,
)
from ...estimators.search.multistart import LONG_SERIES, leave_plateau
from ...estimators.search.starts import innovations
from ...likelihood.prewhitened import frequency_cells
from ...likelihood.specification import Specification
from .family import Family, Orders, nearest

# Candidates are ranked exactly up to so many rows, or up to the second number without gaps or
# regressors. At about those lengths the two likelihoods take a search of days equally long.
FEW_ROWS, FEW_PLAIN_ROWS = 300, 1000
# On a long series, spare AR and MA terms drift in pairs towards the unit circle, where each exact
# evaluation takes ever more lags. They are stopped at the first of these numbers of lags; the
# second applies only if one so stopped leads the criterion by more than chance would give.
BARRIERS, CLEAR_LEAD = (700, 8000), 10
# The gain in log-likelihood at which a fit on Whittle's likelihood stops, and the inverse roots at
# which it tries a new pair of AR and MA terms. Tuned as the cells of that likelihood are.
WHITTLE_GAIN, COMMON_ROOTS = 0.05, np.array([0.9])
REFERENCE_GAIN = 0.1  # likewise, for the descent of a reference model on the folded likelihood
# The most candidates that get such a descent, the most of those that may fail to confirm their
# lead, and the most peaks that the cells are refined for. These bound the passes over the series.
MOST_EXAMINED, MOST_REJECTED, MOST_PEAKS = 6, 2, 6
# The gain that a further turn between the gaps and a reference must promise. A reference that is
# short of its optimum fills the gaps so that spare terms seem to help.
SETTLED_GAPS = 0.2

Fitters = tuple[core.Fitter | None, core.Fitter | None]  # without the constant, and with it


class Ranking(Protocol):
    """A likelihood for the candidates of one family."""

    fitters: Fitters

    def complete(self, candidates: core.Candidates, stepwise: bool) -> None:
        """Go on with any candidates whose first fit was cut short."""

    def is_settled(self, best: core.Candidate) -> bool:
        """Return whether the best candidate needs no further examination."""

    def examine(self, candidates: core.Candidates, best: core.Candidate) -> Floats | None:
        """Make the ranking right near the best, and return its innovations if they are known."""

    def finish(
        self, candidates: core.Candidates, best: core.Candidate, precision: Precision
    ) -> Solution:
        """Return the final estimates of a candidate, and record what that shows of its rank."""

    def solution(self, candidates: core.Candidates, candidate: core.Candidate) -> Solution:
        """Return a candidate's estimates as the search has left them, without notes."""


def ranking_for(family: Family) -> Ranking:
    """Return the exact likelihood where it is cheap, and otherwise Whittle's."""
    sample, space = family.samples[max(family.samples)], family.space
    if not sample.in_memory or family.is_deterministic:
        return ExactRanking(family)
    if space.has_long_season:
        return WhittleRanking(family)
    is_plain = sample.column_count < 3 and not sample.has_gaps
    # Without a season, lagged products already make the cost independent of the length.
    is_cheap = is_plain and (space.period == 1 or family.nobs <= FEW_PLAIN_ROWS)
    # Where most values would be filled in, those would decide the ranking.
    is_sparse = len(getattr(sample, "gaps", ())) > sample.nobs
    if is_cheap or is_sparse or family.nobs <= max(FEW_ROWS, 5 * sample.column_count):
        return ExactRanking(family)
    return WhittleRanking(family)


def blocked_leader(candidates: core.Candidates) -> core.Candidate | None:
    """Return a candidate that was stopped for lack of lags and is clearly ahead even so."""
    best = candidates.best()
    bar = math.inf if best.blocked or best.state > core.AT_BOUNDARY else best.score - CLEAR_LEAD
    leaders = [candidate for candidate in candidates.blocked() if candidate.score < bar]
    return min(leaders, key=lambda candidate: candidate.score, default=None)


class ExactRanking:
    """The exact likelihood, on which each candidate is fitted from two starts."""

    def __init__(self, family: Family) -> None:
        self._family = family
        self._examined: set[Orders] = set()
        self._has_barrier = family.nobs > LONG_SERIES and family.y is not None
        most = list(map(max, family.allowed))
        lags = max(*most[:2], family.space.period * core.seasons_for_start(*most[2:4]))
        self._fitters = {
            constant: core.ExactFitter(sample, sample.products(lags), family.penalties(constant))
            for constant, sample in family.samples.items()
        }
        self.fitters: Fitters = self._fitters.get(False), self._fitters.get(True)
        if self._has_barrier:
            self._set_barrier(BARRIERS[0])

    def _set_barrier(self, lags: int) -> None:
        for fitter in self._fitters.values():
            fitter.barrier = lags

    def complete(self, candidates: core.Candidates, stepwise: bool) -> None:
        if self._has_barrier and blocked_leader(candidates):
            self._set_barrier(BARRIERS[1])
            for orders in sorted((candidate.orders for candidate in candidates.blocked()), key=sum):
                candidates.resume(orders)
            candidates.visit((), stepwise)

    def is_settled(self, best: core.Candidate) -> bool:
        return best.orders in self._examined

    def examine(self, candidates: core.Candidates, best: core.Candidate) -> Floats | None:
        self._examined.add(best.orders)
        family, sample = self._family, self._family.sample(best.orders)
        if not sample.in_memory:
            return None
        return innovations(family.spec(best.orders), sample, best.coefs, family.nobs)

    def finish(
        self, candidates: core.Candidates, best: core.Candidate, precision: Precision
    ) -> Solution:
        family = self._family
        optimum = Optimum(family.problem(best.orders), family.sample(best.orders), MAXITER)
        optimum.descend(best.coefs)
        optimum.polish()
        leave_plateau(optimum)
        solution = conclude(optimum, "fastar")
        candidates.record(best.orders, optimum.coefs, max(solution.llf, best.llf), optimum.status)
        return solution

    def solution(self, candidates: core.Candidates, candidate: core.Candidate) -> Solution:
        family, found = self._family, candidates.evaluation(candidate)
        problem, sample = family.problem(candidate.orders), family.sample(candidate.orders)
        is_converged = candidate.state != core.UNCONVERGED
        details = FitDetails("fastar", ROUTES[found.route], found.lags or None, is_converged)
        params = problem.params(sample, found.regression, candidate.coefs, found.mean_square)
        return problem.solution(sample, params, found.llf, details, ())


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
        orders = nearest(family.allowed, (2, 1, *seasonal, not any(family.differences)))
        if family.refusal(orders):
            orders = tuple(map(min, family.allowed))
        spec, highest = family.spec(orders, True), list(map(max, family.allowed))
        periods = family.space.periods if family.space.period > 1 else ()
        degrees = tuple(map(max, highest[0:-1:2], highest[1:-1:2]))[: 1 + len(periods)]
        coefs = usual_start(spec)
        self._noise = family.updated_noise(orders, coefs)
        self._length = self._noise.length
        self._cells = frequency_cells(self._length, periods, degrees)
        for turn in range(MOST_TURNS):
            noise = family.updated_noise(orders, coefs) if turn else self._noise
            innovations = noise.innovations(family.has_spare_constant(orders))
            periodogram, start = self._cells.periodogram(spec, coefs, innovations), coefs
            coefs = periodogram.minimum(spec.arma(), start, WHITTLE_GAIN / self._length)
            gain = periodogram.value(spec.arma(), start) - periodogram.value(spec.arma(), coefs)
            coefs = off_the_circle(spec, coefs, self._length)
            if self._has_settled(self._length * gain):
                break
        self._take_as_reference(orders, coefs)

    def _has_settled(self, gain: float) -> bool:
        """Return whether the gaps can stay as they are after a turn that gained so much.

        Each turn of the EM algorithm leaves about the gaps' share of the distance to the optimum.
        """
        share = 1 - self._noise.sample.nobs / self._length
        return not gain * (2 * share) ** 2 > SETTLED_GAPS

    def _take_as_reference(self, orders: Orders, coefs: Floats) -> None:
        self._reference = self._family.spec(orders, True), coefs
        self._family.updated_noise(orders, coefs)
        self._refine(*self._reference)
        self._make_fitters()

    def _refine(self, spec: Specification, coefs: Floats) -> bool:
        """Make the cells fine enough for a model, and return whether that has changed them."""
        cells = self._cells
        if len(cells.peaks) < MOST_PEAKS:
            self._cells = cells.refined_for(spec, coefs)
        return self._cells is not cells

    def _make_fitters(self) -> None:
        """Make those whose log-likelihood at the reference is its folded one."""
        family, (spec, coefs), fitters = self._family, self._reference, {}
        self._periodograms: dict[bool, core.PeriodogramCells] = {}
        for constant in family.samples:
            is_spare = family.has_spare_constant((constant,))
            own = self._cells.periodogram(spec, coefs, self._noise.innovations(is_spare))
            offset = self._noise.loglike(is_spare) + self._length * own.value(spec.arma(), coefs)
            self._periodograms[constant] = own
            fitters[constant] = core.WhittleFitter(
                own, self._length, offset, family.penalties(constant), WHITTLE_GAIN, COMMON_ROOTS
            )
        self.fitters: Fitters = fitters.get(False), fitters.get(True)

    def _rows(self, orders: Orders) -> Floats:
        return self._noise.rows(self._family.has_spare_constant(orders))

    def _descent(self, candidate: core.Candidate) -> tuple[LocalSearch, float]:
        """Return a search at the candidate's optimum on the reference's noise, and its gain."""
        family, orders = self._family, candidate.orders
        problem, arma = family.problem(orders), family.spec(orders, True).arma()
        start = off_the_circle(problem.spec, candidate.coefs, self._length)
        hessian = self._periodograms[bool(orders[-1])].hessian(arma, start)
        search = LocalSearch(problem, start, hessian, self._length)
        return search, search.descend_folded(self._rows(orders), REFERENCE_GAIN)

    def _folded_score(self, candidate: core.Candidate, coefs: Floats) -> float:
        """Return its criterion by the folded likelihood of the reference's noise, as it ranks."""
        family, orders = self._family, candidate.orders
        value = core.FoldedLikelihood(family.spec(orders).arma(), self._rows(orders)).value(coefs)
        penalty = family.penalties(bool(orders[-1]))[len(coefs)]
        handicap = core.BOUNDARY_HANDICAP * (candidate.state != core.USABLE)
        return 2 * self._length * value + penalty + handicap

    def complete(self, candidates: core.Candidates, stepwise: bool) -> None:
        """No fit on this likelihood is cut short."""

    def is_settled(self, best: core.Candidate) -> bool:
        return self._confirmed is not None and self._confirmed[0] == best.orders

    def examine(self, candidates: core.Candidates, best: core.Candidate) -> Floats | None:
        """Refine the cells for the best, or else take it for the reference, or set it aside."""
        if self._confirmed and (self._examined >= MOST_EXAMINED or self._rejected >= MOST_REJECTED):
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
            bar = self._folded_score(candidates.at(orders), earlier.coefs)
            if not self._folded_score(best, found.coefs) < bar:
                self._rejected += 1
                candidates.set_aside(best.orders)
                return None
        self._confirmed = best.orders, found
        gain += abs(best.llf - self._noise.loglike(self._family.has_spare_constant(best.orders)))
        for _ in range(MOST_TURNS):
            if self._has_settled(gain):
                break
            self._family.updated_noise(best.orders, found.coefs)
            gain = found.descend_folded(self._rows(best.orders), REFERENCE_GAIN)
        # A season that never changes is a line in the spectrum, which no cell is narrow enough for.
        spec = found.problem.spec
        is_line = any(roots_on_the_circle(spec, found.coefs, self._length)[::2])
        coefs = off_the_circle(spec, best.coefs, self._length) if is_line else found.coefs
        self._take_as_reference(best.orders, coefs)
        candidates.record(best.orders, coefs, best.llf, core.CONVERGED)
        candidates.refit(self.fitters)
        return self._noise.innovations(self._family.has_spare_constant(best.orders))[0]

    def finish(
        self, candidates: core.Candidates, best: core.Candidate, precision: Precision
    ) -> Solution:
        assert self._confirmed is not None
        noise, search = self._family.own_noise(best.orders), self._confirmed[1]
        if precision == Precision.ROUGH:
            noise.update_regression(search.problem.spec, search.coefs)
            search.status = core.CONVERGED
        else:
            search.descend_in_turns(noise)
            if (
                optimum := search.exact_optimum(noise, MAXITER, EXACT_BUDGETS[precision])
            ) is not None:
                return conclude(optimum, "fastar")
        return folded_solution(search.problem, noise, search.coefs, search)

    def solution(self, candidates: core.Candidates, candidate: core.Candidate) -> Solution:
        problem = self._family.problem(candidate.orders)
        coefs = off_the_circle(problem.spec, candidate.coefs, self._length)
        noise = self._family.own_noise(candidate.orders)
        noise.update_regression(problem.spec, coefs)
        return folded_solution(problem, noise, coefs)
