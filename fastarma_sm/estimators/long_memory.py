"""Maximum likelihood for ARFIMA models.

Parameters run: regression, d, AR, MA, variance. The search runs over d and the partial
autocorrelations of both polynomials, in a box.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft
from scipy.optimize import minimize
from statsmodels.tools.sm_exceptions import EstimationWarning
from statsmodels.tsa.stattools import levinson_durbin, levinson_durbin_pacf

from .._kernel import core
from ..arrays import Floats
from ..likelihood import fractional
from ..likelihood.champernowne import champernowne_matrices
from ..likelihood.discrepancy import LARGE_DISCREPANCY, best_predictor_discrepancies
from ..likelihood.fractional import FractionalProcess
from ..likelihood.process import NotStationaryError
from ..likelihood.sample import Sample
from ..notes import Note
from .boundary import convergence_notes
from .fastar import large_discrepancy_note
from .problem import FitDetails, Problem, Solution

EXACT_UP_TO = 50_000
LARGEST_D, LARGEST_PARTIAL = 0.4999, 0.999
SEPARATE_FREQUENCIES = 2000  # the rest are averaged in bands 0.2% wide

Gram = Callable[[float, Floats, Floats], tuple[Floats, float]]


def _polynomial(partials: Floats) -> Floats:
    if not len(partials):
        return np.ones(1)
    return np.append(1, -levinson_durbin_pacf(np.append(1, partials))[0])


def _partials(poly: Floats) -> Floats:
    order = len(poly) - 1
    gamma = core.Arma((tuple(range(1, order + 1)), (), (), ()), 0).autocovariances(
        -poly[1:], order + 1
    )
    if gamma is None:
        raise ValueError("`start_params` must be stationary and invertible. Leave them out.")
    return levinson_durbin(gamma, order, isacov=True)[2][1:] if order else np.empty(0)


class _Search:
    def __init__(self, sample: Sample, p: int, q: int, maxiter: int) -> None:
        self.sample, self.p, self.q, self.maxiter = sample, p, q, maxiter
        self.limits = np.array([LARGEST_D] + [LARGEST_PARTIAL] * (p + q))
        self.iterations = self.evaluations = 0

    def model(self, x: Floats) -> tuple[float, Floats, Floats]:
        return float(x[0]), _polynomial(x[1 : self.p + 1]), _polynomial(x[self.p + 1 :])

    def descend(self, loss: Callable[[Floats], float], start: Floats) -> Any:
        result = minimize(
            loss,
            np.clip(start, -self.limits, self.limits),
            method="L-BFGS-B",
            bounds=np.column_stack([-self.limits, self.limits]),
            options={"maxiter": self.maxiter, "ftol": 1e-13, "gtol": 1e-4 / self.sample.nobs**0.5},
        )
        self.iterations += result.nit
        self.evaluations += result.nfev
        # A line search that fails on rounding noise, at a slope worth no likelihood, is fine.
        free = np.abs(result.x) < self.limits
        result.success |= self.sample.nobs * np.sum(result.jac[free] ** 2) < 1e-3
        return result

    @cached_property
    def _bands(self) -> tuple[Floats, Floats, Floats, np.ndarray]:
        n = self.sample.nobs
        z = self.sample.residual() / math.sqrt(self.sample.mean_square)
        periodogram = np.abs(fft.rfft(z)[1:]) ** 2 / n
        frequencies = 2 * np.pi * np.arange(1, len(periodogram) + 1) / n
        growth = np.arange(math.log(max(len(periodogram) / SEPARATE_FREQUENCIES, 1)), step=0.002)
        edges = np.append(np.arange(SEPARATE_FREQUENCIES), SEPARATE_FREQUENCIES * np.exp(growth))
        edges = edges[edges < len(periodogram)].astype(int)
        counts = np.diff(edges, append=len(periodogram))
        centres = np.add.reduceat(frequencies, edges) / counts
        waves = np.exp(1j * np.outer(np.arange(max(self.p, self.q) + 1), centres))
        power = np.add.reduceat(periodogram, edges) / len(periodogram)
        return power, counts / len(periodogram), 2 * np.log(2 * np.sin(centres / 2)), waves

    def whittle(self, x: Floats) -> float:
        """Minus Whittle's log-likelihood per observation, with the variance concentrated out."""
        power, weights, log_sine, waves = self._bands
        d, a, b = self.model(x)
        gain = np.abs(np.einsum("j,jk", b, waves[: len(b)]) / np.einsum("j,jk", a, waves[: len(a)]))
        log_shape = 2 * np.log(gain) - d * log_sine
        scale = max(np.sum(power * np.exp(-log_shape)), 1e-300)
        return 0.5 * float(math.log(scale) + np.sum(weights * log_shape))

    def whittle_optima(self) -> list[Any]:
        """The distinct optima near the best. Short and long memory can stand in for each other."""
        starts = [np.append(d, np.zeros(self.p + self.q)) for d in (0.2, 0.2, -0.3, 0.4, 0.1)]
        for start, ar, ma in zip(
            starts[1:], (0.5, 0.9, -0.5, 0.9), (-0.5, 0, 0.5, 0.8), strict=True
        ):
            start[1 : 1 + min(self.p, 1)], start[self.p + 1 : self.p + 2] = ar, ma
        ends = [
            self.descend(self.whittle, start) for start in starts[: 5 if self.p + self.q else 1]
        ]
        ends.sort(key=lambda end: end.fun)
        optima = ends[:1]
        for end in ends[1:]:
            distinct = all(np.abs(end.x - other.x).max() > 0.03 for other in optima)
            if distinct and (end.fun - ends[0].fun) * self.sample.nobs < 4:
                optima.append(end)
        return optima

    def profile(self, gram: Gram, x: Floats) -> tuple[float, float, Floats]:
        """The log-likelihood, the variance and the regression's coordinates."""
        n = self.sample.nobs
        matrix, logdet = gram(*self.model(x))
        c = np.linalg.solve(matrix[1:, 1:], matrix[1:, 0]).astype(float)
        sigma2 = (matrix[0, 0] - matrix[1:, 0] @ c) / n
        if not sigma2 > 0:
            raise NotStationaryError
        return -0.5 * (n * (math.log(2 * math.pi * sigma2) + 1) + logdet), sigma2, c

    def loss(self, gram: Gram) -> Callable[[Floats], float]:
        def loss(x: Floats) -> float:
            try:
                llf = self.profile(gram, x)[0]
            except (NotStationaryError, np.linalg.LinAlgError):
                return 10 + float(x @ x)  # above white noise, and sloping back inside
            return -llf / self.sample.nobs - 0.5 * math.log(self.sample.mean_square)

        return loss


def _autoregressive_gram(sample: Sample, order: int) -> Gram:
    matrices, lower = champernowne_matrices(sample, order), np.tril_indices(sample.column_count)

    def gram(d: float, a: Floats, b: Floats) -> tuple[Floats, float]:
        poly, variance, logdet = core.best_predictor(fractional.autocovariances(d, a, b, order + 1))
        if not variance > 0:
            raise NotStationaryError
        matrix = np.zeros((sample.column_count,) * 2)
        matrix[lower] = matrix[lower[::-1]] = matrices @ poly @ poly
        return matrix, logdet

    return gram


def fractional_discrepancies(d: float, a: Floats, b: Floats, nobs: int) -> Floats:
    """The Kullback-Leibler discrepancy of the best predictor of each order."""
    variances = FractionalProcess(d, a, b, nobs).innovations(np.zeros(nobs))[1]
    return np.append(best_predictor_discrepancies(np.log(variances), nobs), 0)


def fit_arfima(
    problem: Problem, start: Floats | None, order: int, exact_up_to: int, maxiter: int
) -> Solution:
    """``order`` is the paper's r, or 0. ``start`` holds d and the ARMA coefficients."""
    sample = problem.sample()
    p, q, n = len(problem.spec.lags[0]), len(problem.spec.lags[1]), sample.nobs
    needed = problem.spec.k_regression - len(sample.regression.dependent) + p + q + 3
    if n < needed:
        raise ValueError(f"This ARFIMA model needs at least {needed} observations, but has {n}.")
    if sample.is_deterministic or sample.is_constant:
        raise ValueError("The series is constant, apart from its regression, so d has no meaning.")
    search = _Search(sample, p, q, maxiter)

    def exact(d: float, a: Floats, b: Floats) -> tuple[Floats, float]:
        return FractionalProcess(d, a, b, n).gram(sample.columns())

    gram = _autoregressive_gram(sample, order) if order else exact
    route = "champernowne" if order else "exact" if n <= exact_up_to else "whittle"
    loss = search.whittle if route == "whittle" else search.loss(gram)
    if start is None:
        starts = [end.x for end in search.whittle_optima()]
    else:
        polys = np.append(1, -start[1 : p + 1]), np.append(1, start[p + 1 :])
        starts = [np.concatenate([start[:1], *map(_partials, polys)])]
    best = min((search.descend(loss, x) for x in starts), key=lambda end: end.fun)
    llf, sigma2, c = search.profile(gram, best.x)
    d, a, b = search.model(best.x)
    status = core.ITERATION_LIMIT if best.nit >= maxiter else core.STALLED
    notes = convergence_notes(core.CONVERGED if best.success else status, maxiter)
    if abs(d) > 0.49:
        cause = "not stationary: difference it" if d > 0 else "over-differenced"
        notes.append(Note(EstimationWarning, f"d is at its limit; the series may be {cause}."))
    discrepancy = None
    if order:
        by_order = fractional_discrepancies(d, a, b, n)
        discrepancy = float(by_order[order])
        if discrepancy > LARGE_DISCREPANCY:
            enough = int(np.argmax(by_order < LARGE_DISCREPANCY / 2))
            notes.append(large_discrepancy_note(order, discrepancy, enough, n))
    details = FitDetails(
        "fastar", route, order or None, bool(best.success), search.iterations, search.evaluations,
        len(starts), discrepancy,
    )  # fmt: skip
    params = problem.params(sample, c.tolist(), np.concatenate([-a[1:], b[1:]]), sigma2)
    params = np.insert(params, problem.spec.k_regression, d)
    return problem.solution(sample, params, llf, details, notes)
