"""The best point found so far on one criterion, and the descents that improve it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._kernel import core
from ...arrays import Floats
from ...caching import cached_property
from ...likelihood.process import NotStationaryError
from ...likelihood.samples.complete import Sample
from ..problem import OutOfReachError, Problem
from .starts import most_stable_start

# The gains in log-likelihood at which a first descent, the final one and a refinement stop.
ROUGH, FINE, BORROWED = 1e-4, 1e-9, 1e-7
# An MA factor that skips lags is kept invertible by a barrier, which costs about this much
# log-likelihood at an optimum on the unit circle. It is lowered in stages.
PUSHES = (3e-2, 3e-3, 3e-4, 3e-5, 3e-6)
RIDGE_STEPS = 25
_OWN_ENDS = (core.CONVERGED, core.HOPELESS, core.STALLED)


class Descents:
    """On any likelihood of the ARMA coefficients."""

    def __init__(self, problem: Problem, likelihood: core.Likelihood, maxiter: int) -> None:
        self.problem, self.likelihood, self.maxiter = problem, likelihood, maxiter
        self.criterion = core.ArmaCriterion(likelihood, problem.free_coefs, problem.invertible)
        self._search = core.Search(self.criterion)
        self._push = PUSHES[0] if self.criterion.has_barrier else 0
        self._finished = False
        self.starts = self._other_iterations = self._other_evaluations = 0
        self.value, self.status = math.inf, core.NO_START
        self.ends: list[Floats] = []
        self.coefs = problem.with_fixed(np.zeros(problem.spec.k_arma))

    @property
    def iterations(self) -> int:
        return self._search.iterations + self._other_iterations

    @property
    def evaluations(self) -> int:
        return self.likelihood.evaluations + self._other_evaluations

    def adopt(self, other: Descents) -> None:
        """Go on from the end of a search on a like criterion, and count its work."""
        self.value, self.status, self.coefs = math.inf, other.status, other.coefs
        self.count(other)

    def count(self, other: Descents) -> None:
        self.starts += other.starts
        self.ends += other.ends
        self._other_iterations += other.iterations
        self._other_evaluations += other.evaluations

    def borrow_curvature(self, other: Descents) -> None:
        """For the next descent, from the end of the other's last."""
        self._search.begin_with(other._search.inverse_hessian)

    def descend(
        self, *starts: Floats, barrier: int = 0, tolerance: float = ROUGH, budget: float = math.inf
    ) -> Sequence[core.End]:
        """From each start, within a ``budget`` of work. No point may need over ``barrier`` lags."""
        points = (
            [self.problem.with_fixed(start) for start in starts] if self.problem.fixed else starts
        )
        ends = self._search.run(
            points, tolerance, self.maxiter, False, barrier, self._push, self.value, budget
        )
        self.starts, self._finished = self.starts + len(ends), False
        self._take(ends, self.value)
        self.ends += [end.coefs for end in ends if end.status in _OWN_ENDS]
        return ends

    def _take(self, ends: Sequence[core.End], bar: float) -> None:
        for end in ends:
            if end.value < bar:
                bar, (self.value, self.status, self.coefs) = end.value, end

    def _continue(self, tolerance: float, maxiter: int, precise: bool, push: float) -> None:
        self._take(self._search.run([self.coefs], tolerance, maxiter, precise, 0, push), math.inf)

    def polish(self, tolerance: float = FINE) -> None:
        """Finish with central differences and Newton steps."""
        if self._finished:
            return
        if self.status == core.NO_START and any(self.problem.free_coefs):
            self.descend(most_stable_start(self.problem))
        if self.status == core.NO_START:
            raise OutOfReachError if self.criterion.blocked else NotStationaryError
        if self.status == core.BLOCKED:
            self._continue(ROUGH, self.maxiter, False, self._push)
        # A descent that used up its iterations gets no second allowance.
        maxiter = 0 if self.status == core.ITERATION_LIMIT and self.maxiter < 200 else self.maxiter
        if not (self._push and self._lower_barrier(maxiter)):
            self._continue(tolerance, maxiter, True, 0)

    def _lower_barrier(self, maxiter: int) -> bool:
        """False as soon as the estimate is clear of the boundary and needs no barrier."""
        converged = False
        for push in PUSHES[1:]:
            if all(self.problem.spec.arma().roots_within(self.coefs, 0.98)[1::2]):
                return False
            self._continue(push / 100, maxiter, True, push)
            # From such an optimum a lower barrier has next to nothing to gain, stalled or not.
            converged |= self.status == core.CONVERGED and push < 1e-3
        self.status = core.CONVERGED if converged else self.status
        return True

    def refine(self, pilot: Descents, tolerance: float = BORROWED, counted: bool = True) -> None:
        """Finish a polished search on a like criterion, with its curvature."""
        self.value, self.status, self.coefs = math.inf, pilot.status, pilot.coefs
        if counted:
            self.count(pilot)
        if pilot.status == core.CONVERGED and not self._push:
            self.borrow_curvature(pilot)
            tolerance *= max(1, self.likelihood.n / 1e4)  # as the promise grows
            self._continue(tolerance, min(self.maxiter, 12 + 2 * len(self.coefs)), False, 0)
        if self.status != core.CONVERGED or not math.isfinite(self.value):
            self.polish()

    def follow_ridge(self, barrier: int) -> None:
        """Spare AR and MA terms leave a ridge, which is straight only in the coefficients.

        It climbs to some chance bump in the periodogram. A very narrow one would take minutes to
        reach, so a search that needs over ``barrier`` lags ends there, unconverged.
        """
        # The errors are white, so far products are of the order of root n, not n, and vary in sign.
        slack = 10 * math.sqrt(self.likelihood.n) if barrier else 1
        free = self.problem.free_coefs
        search = core.Search(core.ArmaCriterion(self.likelihood, free, True, False, slack))
        while search.iterations < self.maxiter:  # the curvature changes fast, so measure it anew
            ends = search.run([self.coefs], 1e-6, min(self.maxiter, RIDGE_STEPS), True, barrier)
            self._take(ends, math.inf)
            if ends[0].status != core.ITERATION_LIMIT:
                break
        self._finished = self.status == core.CONVERGED or (
            barrier > 0 and self.status == core.BLOCKED
        )
        self._other_iterations += search.iterations


class Optimum(Descents):
    """On one of the kernel's criteria."""

    def __init__(
        self,
        problem: Problem,
        sample: Sample,
        maxiter: int,
        criterion: int = core.EXACT,
        champernowne: Floats | None = None,
    ) -> None:
        self.sample, self.is_exact = sample, criterion == core.EXACT
        self.objective = core.Objective(
            problem.spec.arma(), sample, criterion, problem.fixed_variance, champernowne
        )
        self.afresh = partial(Optimum, problem, sample, maxiter, criterion, champernowne)
        self._evaluated: tuple[Floats, core.Evaluation] | None = None
        super().__init__(problem, self.objective, maxiter)

    @cached_property
    def rivals(self) -> core.Rivals:
        spec = self.problem.spec
        gamma = self.sample.products(max(len(spec.lags[0]), len(spec.lags[1])))
        fixed = self.problem.with_fixed(np.full(spec.k_arma, math.nan))
        return core.Rivals(self._search, self.objective, gamma, fixed)

    def try_rivals(
        self, stages: int, slack: float = 0, barrier: int = 0, budget: float = math.inf
    ) -> None:
        """A point on the MA unit circle gets a descent if it is within ``slack`` of the best."""
        own = self.value, self.status, self.coefs
        best, count, ends = self.rivals.run(
            stages, own, ROUGH, self.maxiter, self._push, slack, barrier, budget
        )
        self.starts, self._finished = self.starts + count, self._finished and not count
        self._take([best], self.value)
        self.ends += list(ends)

    def leave_boundary(self) -> None:
        self.try_rivals(core.OFF_THE_BOUNDARY)

    def take_if_better(self, other: Optimum) -> None:
        """Another polished search on the same criterion."""
        self.count(other)
        if other.status != core.NO_START and other.evaluation.llf > self.evaluation.llf:
            self.value, self.status, self.coefs = other.value, other.status, other.coefs

    @property
    def evaluation(self) -> core.Evaluation:
        if self._evaluated is None or self._evaluated[0] is not self.coefs:
            self._evaluated = self.coefs, self.objective.evaluate(self.coefs)
        return self._evaluated[1]
