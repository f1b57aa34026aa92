"""The search for the maximum of a vector model's likelihood, by quasi-Newton descents.

It runs on the coefficients themselves, so that any may be fixed. The exact likelihood keeps the AR
part stationary by itself. The likelihood is smooth across the MA unit circle, so the search crosses
freely where reflecting the roots gives a point of the same model. Otherwise a barrier keeps the MA
part invertible.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._kernel import core
from ..._kernel.policy import POLICY
from ...arrays import Floats
from ...likelihood.vector.sample import VectorSample
from ...likelihood.vector.specification import Point, radius
from ...notes import Note, WarningKind
from ..problem import FitDetails, Solution
from ..search.boundary import convergence_notes
from .invertible import invertible
from .problem import LONG_SERIES, VectorProblem
from .starts import Moments, further_starts

# The default limit on the iterations of one descent, set by judgement.
MAXITER = 3000
# The gains in log-likelihood at which a first descent and the final one stop.
ROUGH, FINE = 1e-3, 1e-8
# The information's diagonal is raised by this share, divided by the rows, so that it can be
# inverted where parameters are not identified. The value was set by judgement.
DAMPING = 0.1
# The iterations in one round of a descent, set by judgement. Far from the optimum the curvature
# changes faster than a quasi-Newton search learns it. On a long series it is worth computing afresh
# after each short round, until a round gains little.
SHORT_ROUND, ROUND = 8, 100
# An unidentified model's likelihood can rise for ever as its coefficients grow, until no filter can
# evaluate it. A descent stops at this multiple of the first start's largest entry, or of 1 if that
# is more. The value was set by judgement.
GROWTH_LIMIT = 20
# There are at most so many further starts. They get the work of as many evaluations as the square
# of the number of parameters, within these bounds, or half the work so far if that is more. Work is
# counted in operations, scaled to about a nanosecond. The values were set by judgement.
MOST_STARTS, EXPLORATION_WORK = 12, (1.5e7, 4e7)
# The search also stops once so many starts, set by judgement, have all ended at one optimum.
AGREEING_STARTS = 7
# An optimum is well identified above these squared t-statistics, which are five standard errors: of
# the AR part against the MA part, and of an MA root against the unit circle.
CLEAR_SEPARATION, CLEAR_OF_CIRCLE = 25, 25


class End(NamedTuple):
    """The end of one descent.

    ``value`` is the criterion, which is minus the log-likelihood per observed value plus any
    barrier. ``status`` is the kernel's code for why the descent stopped, and ``x`` holds the free
    parameters.
    """

    value: float
    status: int
    x: Floats


class VectorSearch:
    """A search for a vector model's best optimum, from one or several starts.

    Call `explore` or `descend`, then `polish`, then `solution`. ``best`` is the best end so far.

    Points are in standard units, and ``x`` is a vector of the free parameters. For each entry of a
    flat point, ``slots`` holds its index in ``x``, or -1 if it has the value in ``known``.
    """

    def __init__(self, problem: VectorProblem, moments: Moments, maxiter: int) -> None:
        spec, restrictions = problem.spec, problem.restrictions
        self.problem, self.moments, self.maxiter = problem, moments, maxiter
        self.slots = np.full(spec.point_size, -1, np.intp)
        self.slots[spec.positions] = restrictions.slots
        self.free = np.flatnonzero(self.slots >= 0)
        self.known = spec.point(restrictions.known).flat * problem.sample.units.factors(spec)
        self._iterations, self._evaluations, self._has_other_optima = 0, 0, False
        self._size_limit = math.inf
        self._use_sample(problem.searched)
        self.reflects = self._is_closed_under_reflection()
        is_confined = problem.invertible and (self.slots[spec.places.ma] >= 0).any()
        self.barrier_weight = POLICY.barrier_weights[0] if is_confined and not self.reflects else 0
        self.best, self.starts = End(math.inf, core.NO_START, np.zeros(restrictions.size)), 0

    def _use_sample(self, sample: VectorSample) -> None:
        """Set up the kernel's likelihood and search on ``sample``."""
        self.likelihood = core.VectorLikelihood(self.problem.spec.orders, sample)
        self._search = core.Search(core.VectorCriterion(self.likelihood, self.known, self.slots))

    def _is_closed_under_reflection(self) -> bool:
        """Return whether a point still obeys the restrictions once its MA roots are reflected."""
        spec = self.problem.spec
        matching = "diagonal" if spec.diagonal_cov else "full"
        places = spec.positions[[spec.param_names.index(name) for name in self.problem.fixed]]
        is_fixed = np.isin(places, np.append(spec.places.ma, spec.places.root)).any()
        return not is_fixed and (not spec.q or spec.k == 1 or spec.ma_form in ("scalar", matching))

    def point(self, x: Floats) -> Point:
        """Return the point that has the free parameters ``x``."""
        flat = self.known.copy()
        flat[self.free] = x[self.slots[self.free]]
        return Point.of(flat, self.problem.spec.orders)

    def free_part(self, point: Point) -> Floats:
        """Return the free parameters of ``point``, averaging the entries that share one."""
        slots = self.slots[self.free]
        return np.bincount(slots, point.flat[self.free]) / np.bincount(slots)

    def information(self, x: Floats) -> Floats:
        """Return the large-sample information of the free parameters, per observed value."""
        spec, rows = self.problem.spec, len(self.problem.sample.rows)
        whole = self.moments.information(self.point(x), rows) / spec.k
        if spec.ma_form != "scalar":
            return whole[np.ix_(self.free, self.free)]
        jacobian = (self.slots[:, None] == np.arange(len(x))).astype(float)
        return jacobian.T @ whole @ jacobian

    def _reset_curvature(self, x: Floats) -> None:
        """Make the next descent begin with the inverse information at ``x``, if that exists."""
        # LAPACK would print an error for an empty matrix.
        if not len(x):
            return
        try:
            matrix = self.information(x)
        except np.linalg.LinAlgError:
            return
        matrix[np.diag_indices(len(x))] *= 1 + DAMPING / len(self.problem.sample.rows)
        factor, failed = lapack.dpotrf(matrix, lower=True)
        if not failed and np.isfinite(factor).all():
            inverse = lapack.dtrtri(factor, lower=True)[0]
            self._search.begin_with(inverse.T @ inverse)

    def _shrunken_starts(self, start: Point) -> Iterator[Floats]:
        """Yield the free parameters of ``start``, and then of ever smaller AR and MA parts.

        The later ones serve where the restrictions leave the start itself invalid.
        """
        if self.problem.spec.diagonal_cov:
            start = replace(start, root=np.diag(np.linalg.norm(start.root, axis=1)))
        yield self.free_part(start)
        for share in (0.98, 0.9, 0.7, 0.4, 0):
            yield self.free_part(
                self.moments.completed(share * start.ar, share * start.ma, start.root)
            )

    def _descend(
        self,
        x: Floats,
        tolerance: float,
        barrier_weight: float,
        best_value: float,
        budget: float = math.inf,
    ) -> End:
        """Return the end of one descent from ``x``, which runs in rounds of iterations.

        ``tolerance`` is the gain in log-likelihood at which it stops. ``best_value`` is the
        criterion to beat: a descent that is still above it is given up if it looks hopeless, or
        once the total work exceeds ``budget``. The status is `core.BLOCKED` if the coefficients
        grow past their limit.
        """
        search, sample = self._search, self.problem.sample
        stop, value, is_far = (
            search.iterations + self.maxiter,
            math.inf,
            len(sample.rows) > LONG_SERIES,
        )
        # The start may be far from valid.
        with np.errstate(all="ignore"):
            self._reset_curvature(x)
        while True:
            steps, before = min(stop - search.iterations, SHORT_ROUND if is_far else ROUND), value
            value, status, end = search.run(
                x, tolerance, steps, False, 0, barrier_weight, best_value
            )
            if status == core.NO_START:
                return End(math.inf, status, x)
            is_over_budget = value > best_value and self.likelihood.work > budget
            is_over = status != core.ITERATION_LIMIT or search.iterations >= stop or is_over_budget
            x, is_large = end, np.abs(end).max(initial=0) > self._size_limit
            if self.reflects and (value < best_value if is_over else is_far or is_large):
                x = self.free_part(invertible(self.point(end)))
            if is_over:
                return End(value, status, x)
            if np.abs(x).max() > self._size_limit:
                return End(value, core.BLOCKED, x)
            if is_far or is_large:
                self._reset_curvature(x)
                is_far = is_far and (before - value) * sample.nobs > len(x) / 20
            else:
                search.begin_with(search.inverse_hessian)

    def descend(self, starts: Iterable[Point], budget: float = math.inf) -> None:
        """Descend from each of ``starts`` in turn, keeping the best end.

        Stop early once the total work exceeds ``budget``, or enough starts have all reached one
        optimum.
        """
        for start in starts:
            self.starts, before = self.starts + 1, self.best.value
            for x in self._shrunken_starts(start):
                end = self._descend(x, ROUGH, self.barrier_weight, self.best.value, budget)
                self.best = end if end.value < self.best.value else self.best
                if end.status != core.NO_START:
                    break
            self._has_other_optima |= end.status != core.REPEATED and (
                abs(end.value - before) * self.likelihood.n > 10 * ROUGH and before < math.inf
            )
            if self.likelihood.work > budget or (
                self.starts >= AGREEING_STARTS and not self._has_other_optima
            ):
                break

    def _is_well_identified(self) -> bool:
        """Return whether the best end has converged, and makes other optima unlikely.

        Other optima arise where the AR and MA parts nearly cancel, or an MA root is near the unit
        circle.
        """
        problem, point, rows = self.problem, self.point(self.best.x), len(self.problem.sample.rows)
        return (
            self.best.status == core.CONVERGED
            and (rows > LONG_SERIES or rows * (1 - radius(-point.ma)) ** 2 > CLEAR_OF_CIRCLE)
            and problem.restrictions.separation(problem.spec, point, rows) > CLEAR_SEPARATION
        )

    def explore(self, hints: Sequence[Point]) -> None:
        """Descend from the moment estimate and the ``hints``, then from more starts if needed."""
        spec = self.problem.spec
        first = self.moments.estimate(spec.p, spec.q)
        if spec.p and spec.q:
            self._size_limit = GROWTH_LIMIT * max(np.abs(first.flat).max(), 1)
        self.descend([first, *hints])
        if spec.q and not self._is_well_identified():
            spent = self.likelihood.work
            usual = len(self.best.x) ** 2 * spent / self.likelihood.evaluations
            more = max(np.clip(usual, *EXPLORATION_WORK), spent / 2)
            starts = further_starts(self.moments, spec.p, spec.q, spec.ma_form == "scalar")
            self.descend(itertools.islice(starts, MOST_STARTS), spent + more)

    def polish(self) -> None:
        """Take the best end to the final tolerance, lowering any barrier in stages.

        A search on rounded data then moves to the data themselves, and descends again if their
        likelihood differs. Raise ValueError if no start was valid.
        """
        if self.best.status == core.NO_START:
            raise ValueError(
                "No starting point is stationary and invertible with the parameters that are "
                "fixed. Change those, or give `start_params` that are."
            )
        for barrier_weight in POLICY.barrier_weights[1:] if self.barrier_weight else (0,):
            self._finish(barrier_weight)
        if self.problem.searched is not self.problem.sample:
            flat = self.point(self.best.x).flat
            rounded = self.likelihood.evaluate(flat, False)[0]
            self._iterations, self._evaluations = (
                self._search.iterations,
                self.likelihood.evaluations,
            )
            self._use_sample(self.problem.sample)
            if not abs(self.likelihood.evaluate(flat, False)[0] - rounded) < ROUGH:
                self._finish(barrier_weight)

    def _finish(self, barrier_weight: float) -> None:
        """Descend once more from the best end, to a tolerance that suits ``barrier_weight``."""
        # A descent that has reached a limit gets no second allowance.
        if self.best.status not in (core.ITERATION_LIMIT, core.BLOCKED):
            end = self._descend(self.best.x, barrier_weight / 100 or FINE, barrier_weight, math.inf)
            self.best = self.best if end.status == core.NO_START else end

    def solution(self) -> Solution:
        """Return the solution at the best end, in the user's units and with its warnings."""
        problem, (_, status, x) = self.problem, self.best
        spec, sample, point = problem.spec, problem.sample, self.point(x)
        llf = self.likelihood.evaluate(point.flat, False)[0] + sample.log_jacobian
        params = spec.params(sample.units.original(spec, point))
        params = np.where(problem.restrictions.slots < 0, problem.restrictions.known, params)
        lags, steps = self.likelihood.lags, self._iterations + self._search.iterations
        details = FitDetails(
            "fastar",
            "lagged_products" if lags else "kalman",
            lags or None,
            status == core.CONVERGED,
            steps,
            self._evaluations + self.likelihood.evaluations,
            self.starts,
        )
        notes = [] if problem.aliased is None else [problem.aliased.note(spec.regression)]
        if status == core.BLOCKED:
            message = (
                "The search did not converge: the likelihood keeps rising as AR and MA terms grow "
                "and cancel. Lower the orders, or restrict them with `ma_form`."
            )
            notes.append(Note(WarningKind.NOT_CONVERGED, message))
        else:
            notes += convergence_notes(status, self.maxiter)
        if not spec.conditional and radius(point.ar) > 1 - core.circle_margin(len(sample.rows)):
            message = (
                "The AR part has a root at the boundary of stationarity. Some of the series "
                "probably need differencing, a trend, or initialization='conditional'."
            )
            notes.append(Note(WarningKind.AR_UNIT_ROOT, message))
        return Solution(params, llf, sample.nobs, details, notes, problem.aliased)
