"""Estimates by the folded likelihood, and the way from those to the exact optimum.

The folded likelihood whitens a series by one pair of factors after another, so an evaluation costs
the same for any periods. It differs from the exact likelihood only in how the factors start
together. The regression and the gaps are estimated in turn with the ARMA coefficients, as `Noise`.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import lapack

from ..._kernel import core
from ...arrays import Floats
from ...likelihood.prewhitened import frequency_cells
from ...likelihood.samples.complete import Sample
from ...likelihood.samples.noise import Noise, whitened
from ...likelihood.specification import Specification
from ..problem import FitDetails, Precision, Problem, Solution
from .boundary import convergence_notes, root_notes
from .descent import Optimum
from .pilots import unreduced
from .starts import with_radius
from .tuning import TUNING

# The work that a fit of each precision may spend on the exact likelihood.
EXACT_BUDGETS = {Precision.FULL: math.inf, Precision.NEAR: TUNING.near_budget, Precision.ROUGH: 0}


def usual_start(spec: Specification) -> Floats:
    """Return coefficients that are typical of real series with the same differencing."""
    start = np.zeros(spec.k_arma)
    factors = spec.factors(start)
    for factor in spec.ar_factors:
        ar, ma = factors[factor : factor + 2]
        is_differenced = spec.steps[factor] in spec.differences
        if factor == 0:
            ar[:1], ma[:1] = TUNING.plain_starts[is_differenced]
        elif is_differenced or not len(ma):
            ar[:1], ma[:1] = TUNING.seasonal_starts[1]
        else:
            phi, theta = TUNING.seasonal_starts[0]
            ar[:1], ma[:1] = phi, theta * bool(len(ar))
    return start


def roots_on_the_circle(spec: Specification, coefs: Floats, length: int) -> list[bool]:
    """Return for each factor whether it has a root that the series cannot tell from a unit root."""
    arma = spec.arma()
    within = {s: arma.roots_within(coefs, core.resolved_radius(s, length)) for s in set(spec.steps)}
    return [not within[step][factor] for factor, step in enumerate(spec.steps)]


def off_the_circle(spec: Specification, coefs: Floats, length: int) -> Floats:
    """Return the coefficients with any root moved off the unit circle, where no slope shows."""
    coefs = coefs.copy()
    for factor in np.flatnonzero(roots_on_the_circle(spec, coefs, length)).tolist():
        radius = core.resolved_radius(spec.steps[factor], length)
        roots = np.array(spec.inverse_roots(coefs, factor))
        if len(roots) > len(spec.lags[factor]):  # Skipped lags stay zero only if all roots move.
            coefs = with_radius(spec, coefs, factor, radius / np.abs(roots).max())
        else:
            poly = np.poly(roots / np.maximum(np.abs(roots) / radius, 1)).real
            spec.factors(coefs)[factor][:] = poly[1:] if factor % 2 else -poly[1:]
    return coefs


def periodogram_of(
    spec: Specification, coefs: Floats, innovations: Floats
) -> core.PeriodogramCells:
    """Return the series' periodogram in cells made for this model, from its ``innovations``."""
    degrees = [max(lags, default=0) for lags in spec.lags]
    pairs = len(spec.lags) // 2 if spec.is_seasonal else 1
    highest = tuple(map(max, degrees[::2], degrees[1::2]))[:pairs]
    cells = frequency_cells(innovations.shape[1], spec.steps[2 : 2 * pairs : 2], highest)
    return cells.refined_for(spec, coefs).periodogram(spec, coefs, innovations)


def whittle_estimates(spec: Specification, rows: Floats, start: Floats) -> Floats:
    """Return the optimum of Whittle's likelihood for rows of a `Noise`, prewhitened at a start."""
    cells = periodogram_of(spec, start, whitened(spec, start, rows)[0])
    coefs = cells.minimum(spec.arma(), start, TUNING.folded_gain / rows.shape[1])
    return off_the_circle(spec, coefs, rows.shape[1])


class LocalSearch:
    """Descents from near an optimum, in coordinates whose standard errors are all about equal.

    Roots near the unit circle make the likelihood far steeper in some directions than in others.
    Differences along the coefficients themselves would then lose the slope of the flat directions.
    The coordinates come from the ``hessian`` of Whittle's likelihood for each of ``length`` rows.
    """

    def __init__(self, problem: Problem, start: Floats, hessian: Floats, length: int) -> None:
        self.problem, self.coefs, self.status = problem, start, core.CONVERGED
        self.iterations = self.evaluations = 0
        spec, free = problem.spec, np.flatnonzero(problem.free_coefs)
        curvatures, directions = np.linalg.eigh(np.nan_to_num(hessian[np.ix_(free, free)]))
        self._basis = np.zeros((len(free), len(start)))
        # Along a ridge the curvature is near zero. This keeps a standard error below 1 there.
        self._basis[:, free] = (directions / np.sqrt(np.abs(curvatures) + 1 / length)).T
        # An MA factor may cross the unit circle if its roots can be inverted afterwards, which
        # moves all its coefficients and the variance.
        is_free = spec.factors(np.array(problem.free_coefs) * math.isnan(problem.fixed_variance))
        self._confined = [
            f for f in spec.ma_factors if is_free[f].sum() < max(spec.lags[f], default=0)
        ]

    @classmethod
    def on(cls, problem: Problem, rows: Floats, start: Floats) -> LocalSearch:
        """Return a search from ``start``, in coordinates that suit these rows of a `Noise`."""
        spec = problem.spec
        cells = periodogram_of(spec, start, whitened(spec, start, rows)[0])
        return cls(problem, start, cells.hessian(spec.arma(), start), rows.shape[1])

    def descend(
        self, likelihood: core.Likelihood, tolerance: float, steps: int, is_bounded: bool
    ) -> float:
        """Descend until a step promises a gain below ``tolerance``, and return the last value.

        The descent takes at most so many ``steps``. If it ``is_bounded``, it keeps to the models
        that the exact filter can take.
        """
        criterion = core.LinearCriterion(
            likelihood, self.coefs, self._basis, self._confined, is_bounded
        )
        search, before = core.Search(criterion), likelihood.evaluations
        search.begin_with(np.eye(len(self._basis)))
        end = search.run(self.coefs, tolerance, steps, False, 0)
        self.iterations += search.iterations
        self.evaluations += likelihood.evaluations - before
        self.status = end.status
        if end.status != core.NO_START and search.iterations:
            self.coefs = self.problem.spec.arma().with_roots_inside(end.coefs)
            root, failed = lapack.dpotrf(search.inverse_hessian)
            self._basis = self._basis if failed else root @ self._basis
        return end.value

    def descend_folded(self, rows: Floats, tolerance: float) -> float:
        """Descend on the folded likelihood of the rows of a `Noise`, and return the gain."""
        likelihood = core.FoldedLikelihood(self.problem.spec.arma(), np.ascontiguousarray(rows))
        first = value = likelihood.value(self.coefs)
        for _ in range(TUNING.most_steps // TUNING.steps_in_one_basis):
            before, value = (
                value,
                self.descend(likelihood, tolerance, TUNING.steps_in_one_basis, True),
            )
            gain = likelihood.n * (before - value)
            if self.status == core.CONVERGED or not gain > 10 * tolerance:
                break
        return likelihood.n * (first - value)

    def descend_in_turns(self, noise: Noise) -> None:
        """Go to the optimum of the folded likelihood, and update the regression of ``noise``."""
        for _ in range(TUNING.most_turns):
            noise.update(self.problem.spec, self.coefs)
            before = self.coefs
            if not self.descend_folded(noise.rows(), TUNING.folded_gain) > 10 * TUNING.folded_gain:
                # Beside a unit root the slope may never vanish, but nothing is left to gain.
                self.status = core.CONVERGED if self.status != core.NO_START else self.status
                break
        if self.coefs is not before:
            noise.update_regression(self.problem.spec, self.coefs)

    def exact_optimum(self, noise: Noise, maxiter: int, budget: float) -> Optimum | None:
        """Return the optimum of the exact likelihood, or as near as a ``budget`` of work gets.

        The result is None if the budget would not pay for two steps, or if the likelihood cannot
        be evaluated at the end. The ``noise`` must be up to date.
        """
        problem, sample, status = self.problem, unreduced(noise.sample), self.status
        state, gaps = problem.spec.state_size, noise.length - sample.nobs
        # An evaluation filters each column, and with gaps the state's covariance too.
        if sample.nobs * state * (sample.column_count + min(gaps, state)) > budget / 3:
            return None
        optimum, regression = Optimum(problem, sample, maxiter), noise.regression()
        for turn in range(TUNING.most_turns):
            conditional = unreduced(sample.given(regression)) if sample.column_count > 2 else sample
            objective = core.Objective(
                problem.spec.arma(), conditional, core.EXACT, problem.fixed_variance
            )
            before = objective.evaluate(self.coefs).llf
            steps = min(budget / (objective.work * (1 + len(self.coefs)) + 1), maxiter)
            if steps < min(2, maxiter) and not turn:
                return None
            earlier = self.coefs
            tolerance = TUNING.exact_gain if steps > TUNING.most_steps else TUNING.limited_gain
            self.descend(objective, tolerance, int(steps), False)
            if turn and self.coefs is earlier:
                break
            optimum.coefs, budget = self.coefs, budget - objective.work
            regression = np.array(optimum.evaluation.regression)
            if conditional is sample or optimum.evaluation.llf - before < TUNING.settled_gain:
                break
        optimum.status = core.CONVERGED if core.CONVERGED in (status, self.status) else self.status
        optimum.starts, optimum.other_iterations = 1, self.iterations
        if math.isinf(budget) and self.status != core.CONVERGED:
            optimum.polish()
        return optimum if math.isfinite(optimum.evaluation.llf) else None


def folded_solution(
    problem: Problem, noise: Noise, coefs: Floats, search: LocalSearch | None = None
) -> Solution:
    """Return the estimates of a noise that is up to date, and the notes of their ``search``.

    The exact log-likelihood is left as NaN, for the fit's own filter to give when it is read.
    """
    sample, route = noise.sample, "kalman" if noise.sample.has_gaps else "recursion"
    params = problem.params(sample, noise.regression().tolist(), coefs, noise.variance())
    details, notes = FitDetails("fastar", route), []
    if search is not None:
        effort = search.iterations, search.evaluations, 1
        details = FitDetails("fastar", route, None, search.status == core.CONVERGED, *effort)
        notes = convergence_notes(search.status, TUNING.most_steps)
        notes += root_notes(problem.spec, coefs, sample.nobs)
    return problem.solution(sample, params, math.nan, details, notes)


def folded_optimum(problem: Problem, sample: Sample) -> tuple[Noise, LocalSearch]:
    """Return the noise and the search at the optimum next to the problem's own start."""
    assert problem.start is not None
    start = problem.with_fixed(off_the_circle(problem.spec, problem.start, sample.nobs))
    noise = Noise(sample)
    noise.update(problem.spec, start)
    search = LocalSearch.on(problem, noise.rows(), start)
    if search.descend_folded(noise.rows(), TUNING.folded_gain) > 0:
        search.descend_in_turns(noise)
    return noise, search
