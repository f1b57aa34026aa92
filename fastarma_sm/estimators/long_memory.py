"""Maximum likelihood for ARFIMA models, from starts that Whittle's approximation supplies.

The parameters are ordered: regression, d, AR, MA, variance. The search treats d / LARGEST_D as the
coefficient of one more MA factor, since it keeps such a coefficient within a boundary that can be
reached.

A trend draws several roots to the unit circle, where rounding swamps the likelihood and the search
climbs its errors. Such an optimum is discarded, and sought again under a *ceiling* on the
`amplification` of rounding errors.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from .._kernel import core
from ..arrays import Floats
from ..likelihood.champernowne import champernowne_matrices
from ..likelihood.discrepancy import LARGE_DISCREPANCY, best_predictor_discrepancies
from ..likelihood.long_memory.precision import amplification, is_computable
from ..likelihood.long_memory.process import FractionalProcess, autocovariances, fractional, gram
from ..likelihood.long_memory.whittle import whittle_bands
from ..likelihood.process import NotStationaryError, Process
from ..likelihood.samples.complete import CompleteSample, Sample
from ..notes import Note, WarningKind
from .methods.fastar import large_discrepancy_note
from .problem import FitDetails, Problem, Solution
from .search.boundary import convergence_notes
from .search.descent import LocalOptimizer, Optimum
from .search.starts import moment_start

# The kernel's bound on the absolute value of d.
LARGEST_D = core.LARGEST_D
# The number of lowest frequencies that Whittle's likelihood does not merge into bands: for starts,
# and where it is the estimator. Both were set by judgement.
COARSE, FINE = 200, 2000
# Each start is d, a first AR and a first MA coefficient. There are several, set by judgement,
# because short and long memory can imitate each other.
STARTS = ((0.2, 0, 0), (0.2, 0.5, 0.5), (-0.3, 0.9, 0), (0.4, -0.5, -0.5), (0.1, 0.9, -0.8))
# An optimum of the approximation is followed up if its log-likelihood is within this much of the
# best. The value was set by judgement.
FOLLOW_UP_MARGIN = 4
# A random walk's estimated AR root is rarely further from 1 than this divided by n.
UNIT_ROOT_REACH = 20
# The rounding error assumed in a log-likelihood per observation.
NOISE = 1e-14
# The ceilings on the amplification, which are tried in turn. The last is low enough to be harmless.
CEILINGS = (1e11, 1e9, 1e7, 1e5)
# Up to this excess in the log of the amplification, a penalty leads the search back to the ceiling.
# Beyond it the loss is infinite. The value was set by judgement.
OVERSHOOT = 2
# The factors that are tried in turn to shrink the inverse roots of a start that is above a ceiling.
DAMPINGS = 1 - np.geomspace(1e-6, 1, 25)

# A function from d, a and b to the whitened columns' Gram matrix and the log-determinant.
Gram = Callable[[float, Floats, Floats], tuple[Floats, float]]


class _Search:
    """The likelihoods of one ARFIMA problem, and the searches on them.

    A *point* holds the AR coefficients, the MA coefficients and d / LARGEST_D. ``order`` is the r
    of McLeod and Zhang's approximation, or 0 for the exact likelihood. A *pilot* is a search on
    Whittle's approximation, whose optimum starts a search on the likelihood itself.
    """

    def __init__(self, problem: Problem, sample: CompleteSample, order: int, maxiter: int) -> None:
        self.problem, self.sample, self.order, self.maxiter = problem, sample, order, maxiter
        ar, ma = problem.spec.lags[:2]
        self.p, self.q = len(ar), len(ma)
        self._searched = Problem(replace(problem.spec, lags=(ar, ma, (), (1,)), period=1), None)
        self._gram = (
            _autoregressive_gram(sample, order) if order else partial(gram, rows=sample.columns())
        )
        self._process = fractional(sample.nobs, self.p, self.q)
        # These are the points from which the likelihood itself has been searched.
        self.starts: list[Floats] = []

    def model(self, point: Floats) -> tuple[float, Floats, Floats]:
        """Return d and the AR and MA polynomials at a point."""
        a, b = np.append(1, -point[: self.p]), np.append(1, point[self.p : -1])
        return LARGEST_D * float(point[-1]), a, b

    def profile(self, point: Floats) -> tuple[float, float, Floats]:
        """Return the profile log-likelihood at a point, sigma2 and the regression's coordinates."""
        n, (matrix, logdet) = self.sample.nobs, self._gram(*self.model(point))
        c = np.linalg.solve(matrix[1:, 1:], matrix[1:, 0]).astype(float)
        sigma2 = (matrix[0, 0] - matrix[1:, 0] @ c) / n
        if not sigma2 > 0:
            raise NotStationaryError
        return -0.5 * (n * (math.log(2 * math.pi * sigma2) + 1) + logdet), sigma2, c

    def _loss(self, point: Floats) -> float:
        """Return minus the log-likelihood per observation, or infinity at an invalid point.

        The series is taken in units of the residual's root mean square.
        """
        try:
            llf = self.profile(point)[0]
        except (NotStationaryError, np.linalg.LinAlgError):
            return math.inf
        return -llf / self.sample.nobs - 0.5 * math.log(self.sample.mean_square)

    def _excess(self, point: Floats, ceiling: float) -> float:
        """Return the log of the ratio of the amplification to ``ceiling``, or 0 if it is lower."""
        return max(0, math.log(amplification(*self.model(point), self.sample.nobs) / ceiling))

    def _penalised_loss(self, ceiling: float, point: Floats) -> float:
        """Return the loss plus the square of `_excess`, or infinity far above the ceiling."""
        excess = self._excess(point, ceiling)
        return self._loss(point) + excess**2 if excess < OVERSHOOT else math.inf

    def with_ceiling(self, ceiling: float, earlier: LocalOptimizer) -> LocalOptimizer:
        """Return a new search, under a ceiling on the amplification of rounding errors.

        It starts from the earlier starts and from the end of the ``earlier`` search, whose work it
        counts.
        """
        arma, loss = self._searched.spec.arma(), partial(self._penalised_loss, ceiling)
        likelihood = core.CalledLikelihood(arma, self.sample.nobs, loss, NOISE)
        best = LocalOptimizer(self._searched, likelihood, self.maxiter)
        lags = np.r_[1 : self.p + 1, 1 : self.q + 1, 0]
        for start in *self.starts, earlier.coefs:
            damped = (start * damping**lags for damping in DAMPINGS)
            best.descend(next(point for point in damped if not self._excess(point, ceiling)))
        best.polish(1e-6)
        best.count(earlier)
        return best

    def estimates(self, point: Floats) -> tuple[float, Floats]:
        """Return the log-likelihood at a point, and the parameters other than d."""
        llf, sigma2, c = self.profile(point)
        return llf, self.problem.params(self.sample, c.tolist(), point[:-1], sigma2)

    def accurate_estimates(self, point: Floats) -> tuple[float, Floats] | None:
        """Return the `estimates`, or None if rounding spoils the likelihood or the predictions."""
        problem = self.problem
        assert problem.y is not None
        with suppress(NotStationaryError, np.linalg.LinAlgError):
            llf, params = self.estimates(point)
            model = self.model(point)[0], Process(problem.spec, params)
            if is_computable(*model, problem.y, problem.exog, None if self.order else llf):
                return llf, params
        return None

    def optimizer(self, whittle: Floats | None) -> LocalOptimizer:
        """Return a new optimiser on the likelihood, or on Whittle's if its bands are given."""
        arma, sample = self._searched.spec.arma(), self.sample
        likelihood: core.Likelihood
        if whittle is not None:
            likelihood = core.WhittleLikelihood(arma, sample.nobs, whittle, NOISE)
        elif self.order:
            likelihood = core.CalledLikelihood(arma, sample.nobs, self._loss, NOISE)
        else:
            data = sample.columns(), sample.mean_square
            likelihood = core.FractionalLikelihood(arma, self._process, *data, NOISE)
        return LocalOptimizer(self._searched, likelihood, self.maxiter)

    def whittle(self, separate: int) -> Floats:
        """Return the `whittle_bands` of the residual, with so many frequencies kept separate."""
        return whittle_bands(self.sample.residual(), max(self.p, self.q), separate)

    def pilots(self) -> list[LocalOptimizer]:
        """Return a polished search for each distinct Whittle optimum that is near the best."""
        starts = np.zeros((len(STARTS) if self.p + self.q else 1, self.p + self.q + 1))
        for start, (d, ar, ma) in zip(starts, STARTS, strict=False):
            start[: min(self.p, 1)], start[self.p : self.p + min(self.q, 1)] = ar, ma
            start[-1] = d / LARGEST_D
        whittle = self.whittle(COARSE)
        wide = self.optimizer(whittle)
        ends = sorted(wide.descend(*starts, tolerance=1e-3), key=lambda end: end.value)
        pilots: list[LocalOptimizer] = []
        for end in ends:
            near = (end.value - ends[0].value) * self.sample.nobs < FOLLOW_UP_MARGIN
            distinct = all(np.abs(end.coefs - other.coefs).max() > 0.05 for other in pilots)
            if not pilots or (near and distinct and end.status != core.REPEATED):
                pilots.append(self.optimizer(whittle))
                pilots[-1].coefs, pilots[-1].status = end.coefs, end.status
                pilots[-1].polish(1e-4)
        pilots[0].count(wide)
        return pilots

    def from_pilots(self, whittle: Floats | None) -> LocalOptimizer:
        """Return the best of the searches that go on from the pilots, with the work of all counted.

        They run on the likelihood that `optimizer` gives for ``whittle``.
        """
        found = []
        for pilot in self.pilots():
            self.starts.append(pilot.coefs)
            found.append(self.optimizer(whittle))
            found[-1].refine(pilot)
        best, *others = sorted(found, key=lambda optimizer: optimizer.value)
        for other in others:
            best.count(other)
        return best

    def try_arma_start(self, best: LocalOptimizer) -> None:
        """Let ``best`` also descend from the ARMA fit, with d = 0, where that may do better.

        That is where the ARMA fit has the higher likelihood, or ``best`` has an AR root near the
        unit circle. Leakage misleads the periodogram of a nearly integrated series, but not an ARMA
        fit.
        """
        nested = Optimum(self.problem, self.sample, self.maxiter)
        nested.descend(moment_start(self.problem.spec, self.sample))
        nested_loss = -nested.evaluation.llf / self.sample.nobs - 0.5 * math.log(
            self.sample.mean_square
        )
        near_boundary = not self.problem.spec.arma().roots_within(best.coefs[:-1], 0.999)[0]
        if nested_loss < best.value or (near_boundary and math.isfinite(nested_loss)):
            before = best.value
            self.starts.append(np.append(nested.coefs, 0))
            best.descend(self.starts[-1])
            if best.value < before:
                best.polish(1e-6)


def _autoregressive_gram(sample: Sample, order: int) -> Gram:
    """Return a `Gram` function for the model's best AR(``order``) predictor."""
    matrices, lower = champernowne_matrices(sample, order), np.tril_indices(sample.column_count)

    def at(d: float, a: Floats, b: Floats) -> tuple[Floats, float]:
        """Return the whitened columns' Gram matrix and the log-determinant under that predictor."""
        poly, variance, logdet = core.best_predictor(autocovariances(d, a, b, order + 1))
        if not variance > 0:
            raise NotStationaryError
        matrix = np.zeros((sample.column_count,) * 2)
        matrix[lower] = matrix[lower[::-1]] = matrices @ poly @ poly
        return matrix, logdet

    return at


def fractional_discrepancies(d: float, a: Floats, b: Floats, nobs: int) -> Floats:
    """Return the Kullback-Leibler discrepancy of the best AR(r), for r from 0 to ``nobs``."""
    variances = FractionalProcess(d, a, b, nobs).innovations(np.zeros(nobs))[1]
    return np.append(best_predictor_discrepancies(np.log(variances), nobs), 0)


def fit_arfima(
    problem: Problem, start: Floats | None, order: int, exact_up_to: float, maxiter: int
) -> Solution:
    """Return the maximum likelihood estimates of an ARFIMA model, with d after the regression.

    ``start``, if given, holds d and the ARMA coefficients. ``order`` is the r of McLeod and Zhang's
    approximation, or 0 for none. With 0, the search maximises the exact likelihood of up to
    ``exact_up_to`` observations, and Whittle's beyond that; ``llf`` is exact either way.
    """
    spec, sample = problem.spec, problem.sample()
    assert isinstance(sample, CompleteSample)
    n, needed = sample.nobs, spec.k_regression - len(sample.regression.dependent) + spec.k_arma + 3
    if n < needed:
        raise ValueError(f"This ARFIMA model needs at least {needed} observations, but has {n}.")
    if sample.is_deterministic or sample.is_constant:
        raise ValueError("The series is constant, apart from its regression, so d has no meaning.")

    search = _Search(problem, sample, order, maxiter)
    route = "champernowne" if order else "exact" if n <= exact_up_to else "whittle"
    whittle = search.whittle(FINE) if route == "whittle" else None
    if start is None:
        best = search.from_pilots(whittle)
        if route == "exact" and spec.k_arma and maxiter:
            search.try_arma_start(best)
    elif all(spec.arma().roots_within(start[1:], 1)):
        best = search.optimizer(whittle)
        search.starts.append(np.append(start[1:], np.clip(start[0] / LARGEST_D, -0.999, 0.999)))
        best.descend(*search.starts)
        best.polish(1e-6)
    else:
        raise ValueError("`start_params` must be stationary and invertible. Leave them out.")
    found, is_held_back = search.accurate_estimates(best.coefs), False
    for ceiling in CEILINGS:
        if found is not None:
            break
        best, is_held_back = search.with_ceiling(ceiling, best), True
        found, route = search.accurate_estimates(best.coefs), "champernowne" if order else "exact"
    llf, params = found or search.estimates(best.coefs)
    d, a, b = search.model(best.coefs)
    notes = convergence_notes(best.status, maxiter)
    reach = min(0.02, UNIT_ROOT_REACH / n)
    if not spec.arma().roots_within(best.coefs[:-1], 1 - reach)[0] or (
        is_held_back and amplification(d, a, b[:1], n) > amplification(d, a[:1], b, n)
    ):
        message = "The AR part has a root at the boundary of stationarity: difference the series."
        notes.append(Note(WarningKind.AR_UNIT_ROOT, message))
    if abs(d) > 0.49:
        cause = "not stationary: difference it" if d > 0 else "over-differenced"
        notes.append(
            Note(WarningKind.MEMORY_AT_LIMIT, f"d is at its limit; the series may be {cause}.")
        )
    discrepancy = None
    if order:
        by_order = fractional_discrepancies(d, a, b, n)
        discrepancy = float(by_order[order])
        if discrepancy > LARGE_DISCREPANCY:
            enough = int(np.argmax(by_order < LARGE_DISCREPANCY / 2))
            notes.append(large_discrepancy_note(order, discrepancy, enough, n))
    details = FitDetails(
        "fastar", route, order or None, best.status == core.CONVERGED, best.iterations,
        best.evaluations, best.starts, discrepancy,
    )  # fmt: skip
    return problem.solution(sample, np.insert(params, spec.k_regression, d), llf, details, notes)
