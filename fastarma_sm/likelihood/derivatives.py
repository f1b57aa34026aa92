"""Information matrices from the exact innovations, in linear time and memory."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..arrays import Floats
from .information import arma_information
from .process import Filtered, NotStationaryError, Process, State

STEP = 1e-6


def _gram(rows: Floats) -> Floats:
    return np.einsum("in,jn->ij", rows, rows)


class Derivatives:
    """With respect to the parameters at the positions ``free``.

    If ``concentrated``, sigma2 follows the others as their mean square, and is not among them.
    """

    def __init__(
        self,
        process: Process,
        y: Floats,
        exog: Floats | None,
        free: Sequence[int],
        concentrated: bool,
        origin: State | None = None,
    ) -> None:
        self.process, self.y, self.exog, self.origin = process, y, exog, origin
        self.free, self.concentrated = list(free), concentrated
        self.base = self._filter(process.params)

    def _filter(self, params: Floats) -> Filtered:
        process = Process(self.process.spec, params)
        return process.filter(self.y, self.exog, self.origin, with_state=False)

    def _regression_slope(self, j: int) -> Floats:
        """Innovations are linear in the regression, so their slope is the filtered regressor."""
        params = self.process.params.copy()
        params[: self.process.spec.k_regression] = 0
        params[j] = 1
        origin = self.origin and self.origin._replace(mean=0 * self.origin.mean)
        process = Process(self.process.spec, params)
        return process.filter(0 * self.y, self.exog, origin, with_state=False).errors

    def _arma_slopes(self, j: int) -> tuple[Floats, Floats]:
        spec, params = self.process.spec, self.process.params
        direction = np.eye(1, len(params), j)[0]
        step, model = STEP, spec.arma()
        # Near a unit AR root the variances change on the scale of the distance to it.
        while step > 1e-13 and not all(
            all(model.roots_within((params + side * direction)[spec.k_regression : -1], 1)[::2])
            for side in (300 * step, -300 * step)
        ):
            step /= 10
        up, down = (self._filter(params + side * direction) for side in (step, -step))
        with np.errstate(invalid="ignore"):  # variances are infinite during start-up
            return (up.errors - down.errors) / (2 * step), np.log(up.variance / down.variance) / (
                2 * step
            )

    def _slopes(self) -> Iterator[tuple[Floats, Floats]]:
        """For each parameter: dv / sd(v) where v is used, and d log var(v) everywhere."""
        base, spec, sigma2 = self.base, self.process.spec, self.process.sigma2
        used = base.used
        deviation = np.sqrt(sigma2 * base.variance[used])
        for j in self.free:
            log_variance = np.zeros(len(self.y))
            if j < spec.k_regression:
                errors = self._regression_slope(j)
            elif j < spec.k_regression + spec.k_arma:
                errors, log_variance = self._arma_slopes(j)
            else:
                errors, log_variance = log_variance, log_variance + 1 / sigma2
            slope = errors[used] / deviation
            if self.concentrated:
                u = self._standardised
                log_variance += np.mean(u * (2 * slope - u * log_variance[used]))
            yield slope, log_variance

    @cached_property
    def _standardised(self) -> Floats:
        base = self.base
        return base.errors[base.used] / np.sqrt(self.process.sigma2 * base.variance[base.used])

    def outer_product(self) -> Floats:
        u = self._standardised
        scores = np.empty((len(self.free), len(u)))
        for score, (slope, log_variance) in zip(scores, self._slopes(), strict=True):
            score[:] = 0.5 * log_variance[self.base.used] * (u * u - 1) - u * slope
        return _gram(scores)

    def observed(self) -> Floats:
        """Harvey's form. As in statsmodels, the variance term also counts the gaps."""
        known = np.isfinite(self.base.variance)
        pairs = [(slope, log_variance[known]) for slope, log_variance in self._slopes()]
        slopes, log_variances = map(np.array, zip(*pairs, strict=True))
        return _gram(slopes) + 0.5 * _gram(log_variances)

    def negative_hessian(self) -> Floats:
        # Harvey's matrix sizes the first steps. On the MA unit circle it is singular though the
        # Hessian is not, so the first result sizes the steps again.
        first = self._hessian_on_scale_of(self.observed())
        return self._hessian_on_scale_of(first) if np.isfinite(first).all() else first

    def _hessian_on_scale_of(self, information: Floats) -> Floats:
        """Second differences along its principal axes, by a fiftieth of a standard error."""
        scale = 1 / np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-300))
        values, vectors = np.linalg.eigh(information * scale * scale[:, None])
        lengths = 1 / np.sqrt(np.maximum(np.abs(values), 1e-4))
        for step in (0.02, 2e-3, 2e-4):
            try:
                curvature = self._curvature((scale[:, None] * vectors * lengths * step).T)
            except NotStationaryError:
                continue
            back = vectors / (scale[:, None] * lengths * step)
            return -back @ curvature @ back.T
        return np.full_like(information, np.nan)

    def _curvature(self, directions: Floats) -> Floats:
        def both_ways(shift: Floats) -> float:
            return self._loglike(shift) + self._loglike(-shift) - 2 * centre

        centre = self._loglike(0 * directions[0])
        out = np.diag([both_ways(direction) for direction in directions])
        for i, j in zip(*np.tril_indices(len(out), -1), strict=True):
            out[i, j] = (both_ways(directions[i] + directions[j]) - out[i, i] - out[j, j]) / 2
            out[j, i] = out[i, j]
        return out

    def _loglike(self, shift: Floats) -> float:
        params = self.process.params.copy()
        params[self.free] += shift
        filtered = self._filter(params)
        sigma2 = filtered.sum_of_squares / filtered.nobs if self.concentrated else params[-1]
        return filtered.loglike(sigma2)

    def asymptotic(self) -> Floats:
        """The expected information, in which the regression, ARMA and variance blocks separate."""
        process, base = self.process, self.base
        spec, k = process.spec, process.spec.k_regression
        out = np.zeros((len(process.params),) * 2)
        if k:
            deviation = np.sqrt(process.sigma2 * base.variance[base.used])
            out[:k, :k] = _gram(
                np.array([self._regression_slope(j)[base.used] / deviation for j in range(k)])
            )
        out[k:-1, k:-1] = base.nobs * arma_information(spec, process.coefs)
        out[-1, -1] = base.nobs / (2 * math.pow(process.sigma2, 2))
        if spec.intercept:  # the mean is the intercept over a(1), which ties it to the AR terms
            jacobian = np.eye(len(out))
            for j, total in _ar_factor_sums(process):
                jacobian[: len(spec.powers), j] = process.beta[: len(spec.powers)] / total
            out = jacobian.T @ out @ jacobian
        return out[np.ix_(self.free, self.free)]


def _ar_factor_sums(process: Process) -> Iterator[tuple[int, float]]:
    """Each AR coefficient's position, with the value at 1 of the factor that it belongs to."""
    spec = process.spec
    positions = spec.factors(np.arange(spec.k_regression, len(process.params), dtype=float))
    for factor in (0, 2):
        for j in positions[factor]:
            yield int(j), float(spec.factor_polynomial(process.coefs, factor).sum())
