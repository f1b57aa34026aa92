"""The best point found so far on one criterion, and the descents that improve it."""

from __future__ import annotations

import math
from functools import partial

from ..._kernel import core
from ..._kernel.policy import POLICY
from ...arrays import Floats
from ...likelihood.process import NotStationaryError
from ...likelihood.samples.complete import Sample
from ..problem import OutOfReachError, Problem
from .starts import most_stable_start
from .tuning import TUNING

# The gains in log-likelihood at which the kernel stops a first descent and the final one.
ROUGH, FINE = POLICY.rough_gain, POLICY.fine_gain


class LocalOptimizer(core.LocalOptimizer):
    """The best point so far on any likelihood of the ARMA coefficients.

    The problem's fixed coefficients are held, and ``maxiter`` limits the steps of each descent.
    """

    def __init__(self, problem: Problem, likelihood: core.Likelihood, maxiter: int) -> None:
        self.problem, first, count = problem, problem.spec.k_regression, problem.spec.k_arma
        fixed = {j - first: v for j, v in problem.fixed.items() if first <= j < first + count}
        super().__init__(likelihood, fixed, problem.invertible, maxiter)

    def adopt(self, other: LocalOptimizer) -> None:
        """Take the end of a search on a similar criterion as the best point, and count its work."""
        self.value, self.status, self.coefs = math.inf, other.status, other.coefs
        self.count(other)

    def borrow_curvature(self, other: LocalOptimizer) -> None:
        """Begin the next descent with the inverse Hessian that the other's last one ended with."""
        self.begin_with(other.inverse_hessian)

    def polish(self, tolerance: float = FINE) -> None:
        """Finish the search with central differences and Newton steps.

        If no start could be evaluated, this raises `NotStationaryError`, or `OutOfReachError` where
        the cause is a lack of stored lags.
        """
        if self.is_finished:
            return
        if self.status == core.NO_START and any(self.problem.free_coefs):
            self.descend(most_stable_start(self.problem))
        if self.status == core.NO_START:
            raise OutOfReachError if self.blocked else NotStationaryError
        super().polish(tolerance)

    def refine(self, pilot: LocalOptimizer, counted: bool = True) -> None:
        """Go from the optimum of a ``pilot`` search on a similar criterion to this one's.

        The descent takes the pilot's curvature. If ``counted``, the pilot's work is added to this
        search's.
        """
        self.value, self.status, self.coefs = math.inf, pilot.status, pilot.coefs
        if counted:
            self.count(pilot)
        if pilot.status == core.CONVERGED and not self.barrier_weight:
            self.borrow_curvature(pilot)
            growth = max(1, self.likelihood.n / 1e4)  # The likelihood's error grows as fast.
            steps = min(self.maxiter, TUNING.refinement_steps + 2 * len(self.coefs))
            self.resume(growth * TUNING.refinement_gain, steps)
        if self.status != core.CONVERGED or not math.isfinite(self.value):
            self.polish()

    def follow_ridge(self, max_lags: int) -> None:
        """Climb the ridge that spare AR and MA terms leave in the likelihood.

        The ridge is straight in the coefficients, not in the partial autocorrelations, and leads to
        some chance bump in the periodogram. A very narrow bump would take minutes to reach, so a
        search that needs over ``max_lags`` lags ends there, unconverged. Zero sets no limit.
        """
        # The errors are white, so far products are of the order of root n, not n, and vary in sign.
        slack = TUNING.ridge_slack * math.sqrt(self.likelihood.n) if max_lags else 1
        free, steps = self.problem.free_coefs, min(self.maxiter, TUNING.ridge_steps)
        search = core.Search(core.ArmaCriterion(self.likelihood, free, slack))
        while search.iterations < self.maxiter:  # Each run measures the curvature anew.
            end = search.run(self.coefs, TUNING.ridge_gain, steps, True, max_lags)
            if end.value < math.inf:
                self.value, self.status, self.coefs = end
            if end.status != core.ITERATION_LIMIT:
                break
        self.is_finished = self.status == core.CONVERGED or (
            max_lags > 0 and self.status == core.BLOCKED
        )
        self.other_iterations += search.iterations


class Optimum(LocalOptimizer):
    """The best point so far on one of the kernel's criteria for a sample.

    The ``champernowne`` matrices serve the AR(r) criterion. Calling ``afresh`` gives a new search
    on the same criterion.
    """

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
        self._evaluated: tuple[bytes, core.Evaluation] | None = None
        super().__init__(problem, self.objective, maxiter)

    @property
    def multistart(self) -> core.MultiStart:
        """The kernel's maker of further starts for this search.

        It is not kept, since a circle of references would hold on to the sample.
        """
        lags = self.problem.spec.lags
        return core.MultiStart(self, self.sample.products(max(len(lags[0]), len(lags[1]))))

    def leave_boundary(self) -> None:
        """Descend again from inside the unit circle if an MA root has stopped on it."""
        core.MultiStart(self, None).leave_boundary()

    def take_if_better(self, other: Optimum) -> None:
        """Count the work of another polished search on this criterion, and take a higher end."""
        self.count(other)
        if other.status != core.NO_START and other.evaluation.llf > self.evaluation.llf:
            self.value, self.status, self.coefs = other.value, other.status, other.coefs

    def keep_if_better(self, start: Floats) -> None:
        """Go back to a valid start that is higher than the end.

        A descent first draws in any roots on the unit circle, and may not find its way back.
        """
        arma = self.problem.spec.arma()
        if self.problem.invertible and not all(arma.roots_within(start, 1 + 1e-9)):
            return
        if self.objective.evaluate(start).llf > self.evaluation.llf + ROUGH:
            self.coefs = start

    @property
    def evaluation(self) -> core.Evaluation:
        """The log-likelihood, variance and regression at the best point, computed once for each."""
        coefs = self.coefs
        if self._evaluated is None or self._evaluated[0] != coefs.tobytes():
            self._evaluated = coefs.tobytes(), self.objective.evaluate(coefs)
        return self._evaluated[1]
