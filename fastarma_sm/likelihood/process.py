"""A model at given parameters: innovations, predictions and states, in linear time and memory."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.signal import lfilter, lfiltic

from .._kernel import core
from ..arrays import Floats
from ..caching import cached_property
from .outliers.effects import Outlier
from .samples.gaps import MOST_PULSE_VALUES, filled_in, refuse_unresolved
from .specification import Specification

# In units of sigma2. Stored in doubles, or cancelled twice as in the smoother, so large a variance
# leaves few digits of what later observations say.
VAST_VARIANCE = 1e10
LONG_STATE = 100  # from which a few gaps cost less as pulses than in the Kalman filter
LOST_STATE = (
    "The sample ends in so long a gap, for so persistent a model, that its final state has lost "
    "its precision. Use append() in place of extend()."
)


class NotStationaryError(ValueError):
    def __init__(self, *args: object) -> None:
        super().__init__(
            "The autoregressive parameters are not stationary, so the exact likelihood does not "
            "exist. Difference the series instead, or use method='statespace' with "
            "enforce_stationarity=False."
        )


class State(NamedTuple):
    """What the past says about the future of the series less its regression.

    The forecasts have the generating function mean(z) / (a(z) delta(z)); ``cov`` is in units of
    the innovation variance. ``recent`` holds the last values, as many as differencing takes.
    """

    mean: Floats
    cov: Floats
    recent: Floats


@dataclass(frozen=True)
class Filtered:
    """One-step predictions. ``variance`` is in units of sigma2, and infinite during start-up."""

    errors: Floats  # NaN at gaps and during start-up
    variance: Floats
    at_gaps: Floats | None  # the predictions, where there is no error to tell them from
    state: State  # with an empty covariance, if it was not asked for

    @cached_property
    def used(self) -> slice | np.ndarray:
        """The observations that enter the likelihood."""
        unused = np.isnan(self.errors)
        count = int(np.count_nonzero(unused))
        return slice(count, None) if unused[:count].all() else ~unused

    @property
    def nobs(self) -> int:
        return len(self.errors[self.used])

    @property
    def innovations(self) -> Floats:
        """The used errors, each scaled to the variance sigma2."""
        return self.errors[self.used] / np.sqrt(self.variance[self.used])

    @cached_property
    def sum_of_squares(self) -> float:
        return float(np.sum(self.errors[self.used] ** 2 / self.variance[self.used]))

    @property
    def mean_square(self) -> float:
        return self.sum_of_squares / self.nobs

    def loglike(self, sigma2: float) -> float:
        logdet = float(np.log(self.variance[self.used]).sum())
        return -0.5 * (
            self.nobs * math.log(2 * math.pi * sigma2) + logdet + self.sum_of_squares / sigma2
        )


class Process:
    """Positions count from the observation at which the trend's time is its offset."""

    def __init__(self, spec: Specification, params: Floats) -> None:
        self.spec, self.params = spec, params
        self.beta = params[: spec.k_regression]
        self.coefs = np.ascontiguousarray(params[spec.k_regression : -1])
        self.sigma2 = float(params[-1])
        self.ar, self.ma = spec.arma().polynomials(self.coefs)
        self.differencing = spec.differencing_polynomial()
        self.state_size = spec.state_size

    @cached_property
    def integrated_ar(self) -> Floats:
        return np.convolve(self.ar, self.differencing)

    @property
    def outlier_sizes(self) -> dict[Outlier, float]:
        outliers = self.spec.outliers
        return dict(zip(outliers, self.beta[len(self.beta) - len(outliers) :], strict=True))

    def polynomial(self, factor: int) -> Floats:
        """For a seasonal factor, the product over all the seasons."""
        factors = range(factor, len(self.spec.lags), 2) if factor > 1 else [factor]
        return reduce(np.convolve, (self.spec.expanded_polynomial(self.coefs, f) for f in factors))

    def regression(self, exog: Floats | None, start: int, stop: int) -> Floats | float:
        """X beta. A trend that is an intercept is not part of it."""
        total: Floats | float = 0.0
        for j, power in enumerate(() if self.spec.intercept else self.spec.powers):
            total = total + self.beta[j] * (
                self.spec.trend_column(power, start, stop) if power else 1
            )
        first = len(self.beta) - len(self.spec.outliers)
        if exog is not None:
            total = total + np.einsum("nk,k->n", exog, self.beta[len(self.spec.powers) : first])
        if self.spec.outliers:
            total = total + self.spec.outlier_effects(self.beta[first:], start, stop)
        return total

    def path(self, exog: Floats | None, start: int, stop: int, fresh: bool) -> Floats:
        """All that is deterministic: the regression, and what an intercept drives."""
        path = self.regression(exog, start, stop) + np.zeros(stop - start)
        if self.spec.intercept and self.spec.powers:
            path += self.intercept_response(start, stop, fresh)[0]
        return path

    def intercept_response(self, start: int, stop: int, fresh: bool) -> tuple[Floats, Floats]:
        """The path that an intercept drives, and the state in which it ends.

        As in SARIMAX, the trend at time t enters the equation of t + 1, and a fresh series
        starts at the mean that the first value of the trend would sustain.
        """
        forcing, state = np.zeros(stop - start + 1), np.zeros(self.state_size)
        for weight, power in zip(self.beta, self.spec.powers, strict=False):
            forcing += weight * self.spec.trend_column(power, start - 1, stop)
        if fresh and stop > start:
            mean = forcing[1] / self.ar.sum()
            state[: len(self.ar) - 1] = -mean * np.cumsum(self.ar[:0:-1])[::-1]
            forcing[0], state[0] = 0, mean
        denominator = np.zeros(self.state_size + 1)
        denominator[: len(self.integrated_ar)] = self.integrated_ar
        return lfilter([1.0], denominator, forcing[:-1], zi=state)

    def filter(
        self,
        y: Floats,
        exog: Floats | None,
        state: State | None = None,
        start: int = 0,
        with_cov: bool = True,
    ) -> Filtered:
        """Filter the observations from position ``start``, afresh or from a ``state``."""
        stop = start + len(y)
        regression = self.regression(exog, start, stop)
        z = y - regression
        driven: Floats | float = 0.0
        driven_state: Floats | float = 0.0
        if self.spec.intercept and self.spec.powers:
            driven, driven_state = self.intercept_response(start, stop, state is None)
        out = self.filter_noise(z if np.isscalar(driven) else z - driven, state, with_cov)
        recent = z[max(len(z) - self.spec.lost, 0) :]
        if state is not None:
            recent = np.concatenate([state.recent, recent])[len(recent) :]
        end = State(out.state.mean + driven_state, out.state.cov, recent.copy())
        at_gaps = None if out.at_gaps is None else out.at_gaps + driven + regression
        return Filtered(out.errors, out.variance, at_gaps, end)

    def memory(self, limit: int) -> int | None:
        """How many of the latest observations affect a forecast above rounding, up to ``limit``."""
        lags = core.required_lags(self.spec.arma(), self.coefs, 1e12, 1e4, max(limit, 0))
        return None if lags < 0 or lags + self.spec.lost > limit else lags + self.spec.lost

    def state_from_end(self, y: Floats, exog: Floats | None) -> State | None:
        """The final state from the last observations alone, if the rest have been forgotten."""
        start = len(y) - (self.memory(len(y) // 2) or len(y))
        if not start or np.isnan(y[start:]).any():
            return None
        return self.filter(y[start:], None if exog is None else exog[start:], start=start).state

    def filter_noise(self, z: Floats, state: State | None, with_cov: bool) -> Filtered:
        """Filter a series that has no deterministic part."""
        lost, gaps = self.spec.lost, np.isnan(z)
        if state is not None:
            return self._by_kalman(z, state, 0, 0.0)
        first = int(gaps.argmin()) if lost else 0
        if len(z) - first < lost or (lost and gaps[first]):
            raise ValueError(f"Differencing needs at least {lost} observations to start from.")
        if gaps[first:].any():
            count, size = np.count_nonzero(gaps[first:]), self.state_size
            is_few = count < min(size, len(z) - first) / 2
            if size > LONG_STATE and is_few and count * len(z) < MOST_PULSE_VALUES:
                return self._by_pulses(z, first, with_cov)
            return self._by_kalman(z, None, first, z[first] if lost else 0.0)
        whitened = core.whiten(
            self.spec.arma(), self.coefs, self.spec.difference(z[first:]), with_cov
        )
        if whitened is None:
            raise NotStationaryError
        errors, variance, arma_mean, arma_cov = whitened
        if lost:
            errors = np.concatenate([np.full(first + lost, np.nan), errors])
            variance = np.concatenate([np.full(first + lost, np.inf), variance])
        mean = self.state_from_levels(z[len(z) - lost :])
        mean[: len(arma_mean)] += arma_mean
        cov = np.zeros((self.state_size if with_cov else 0,) * 2)
        if with_cov:
            cov[: len(arma_mean), : len(arma_mean)] = arma_cov
        return Filtered(errors, variance, None, State(mean, cov, z[:0]))

    def filter_rows(self, levels: Floats, with_cov: bool) -> tuple[Floats, Floats, Floats, Floats]:
        """Several series without gaps, through one filter.

        Returns their errors after the start-up, the variances of those, their final states, and
        the covariance of the states' ARMA part.
        """
        rows = np.ascontiguousarray(self.spec.difference(levels.T).T)
        if (whitened := core.whiten(self.spec.arma(), self.coefs, rows, with_cov)) is None:
            raise NotStationaryError
        errors, variance, arma_means, arma_cov = whitened
        means = np.array([self.state_from_levels(row[rows.shape[1] :]) for row in levels])
        means[:, : arma_means.shape[1]] += arma_means
        return errors, variance, means, arma_cov

    def _by_pulses(self, z: Floats, first: int, with_cov: bool) -> Filtered:
        """Each gap's error is a regression coefficient, learnt as the observations come."""
        lost, gaps = self.spec.lost, np.flatnonzero(np.isnan(z[first:]))
        filled = filled_in(z[first:], 1)
        levels = np.zeros((len(gaps) + 1, len(filled)))
        levels[np.arange(len(gaps)), gaps], levels[-1] = 1, filled
        rows, variance, means, arma_cov = self.filter_rows(levels, with_cov)
        errors, weights, factor = core.regress_in_turn(rows, variance, gaps - lost)
        pivots = factor.diagonal()
        refuse_unresolved(int(np.count_nonzero(pivots == 0)))
        loadings = solve_triangular(factor[:, :-1], means[:-1], "T", unit_diagonal=True)
        cov = np.zeros((0, 0))
        if with_cov:
            cov = (loadings.T / pivots) @ loadings
            cov[: len(arma_cov), : len(arma_cov)] += arma_cov
        with np.errstate(divide="ignore"):
            variance = np.append(np.full(first + lost, np.inf), 1 / weights)
        predicted = np.concatenate([np.full(first + lost, filled[0]), filled[lost:] - errors])
        errors = np.where(np.isinf(variance), np.nan, z - predicted)
        state = State(means[-1] - factor[:, -1] @ loadings, cov, z[:0])
        return Filtered(errors, variance, predicted, state)

    def _by_kalman(self, z: Floats, state: State | None, first: int, level: float) -> Filtered:
        z = z - level
        filtered = self.kalman().filter(self.coefs, z[first:], state and state[:2])
        if filtered is None:
            raise NotStationaryError if state is None else ValueError(LOST_STATE)
        refuse_unresolved(filtered[4])
        predicted = np.concatenate([np.zeros(first), filtered[0]])
        variance = np.concatenate([np.full(first, np.inf), filtered[1]])
        errors = np.where(np.isinf(variance), np.nan, z - predicted)
        mean = filtered[2] + self.state_from_levels(np.full(self.spec.lost, level))
        return Filtered(errors, variance, predicted + level, State(mean, filtered[3], z[:0]))

    def kalman(self) -> core.Kalman:
        return core.Kalman(self.spec.arma(), self.differencing)

    def state_from_levels(self, recent: Floats) -> Floats:
        """The part of the state that the last d values of the series carry."""
        state = np.zeros(self.state_size)
        if recent.any():
            carried = -np.convolve(self.differencing, recent)[len(recent) :]
            state[: len(self.integrated_ar) - 1] = np.convolve(self.ar, carried)
        return state

    def integrate(self, past: Floats, differences: Floats) -> Floats:
        """The continuation of ``past`` that has the given differences."""
        if not self.spec.lost:
            return differences
        carried = lfiltic([1.0], self.differencing, past[::-1][: self.spec.lost])
        return lfilter([1.0], self.differencing, differences, zi=carried)[0]

    def forecast(
        self, state: State, steps: int, exog: Floats | None, start: int
    ) -> tuple[Floats, Floats]:
        """Exact means and variances of the observations from position ``start``."""
        unknown = np.full(steps, np.nan)
        if self.spec.intercept and self.spec.powers:
            ahead = self.filter(unknown, exog, state, start)
            assert ahead.at_gaps is not None
            return ahead.at_gaps, self.sigma2 * ahead.variance
        if (filtered := self.kalman().filter(self.coefs, unknown, state[:2])) is None:
            raise ValueError(LOST_STATE)
        return filtered[0] + self.regression(exog, start, start + steps), self.sigma2 * filtered[1]

    def paths(self, states: Floats, shocks: Floats, exog: Floats | None, start: int) -> Floats:
        """Series from drawn states, a column each; ``shocks[t]`` enters observation t + 1."""
        steps = len(shocks)
        forcing = np.zeros((steps, states.shape[1]))
        forcing[1:] = multiplied(self.ma, shocks)[:-1]
        forcing[: len(states)] += states[:steps]
        mean = self.path(exog, start, start + steps, fresh=False)
        return self.accumulated(forcing) + mean[:, None]

    def accumulated(self, columns: Floats) -> Floats:
        """x / (a(B) delta(B)), in two passes, since rounding their product moves its unit roots."""
        for poly in (self.ar, self.differencing):
            columns = lfilter([1.0], poly, columns, axis=0) if len(poly) > 1 else columns
        return columns


def multiplied(poly: Floats, columns: Floats) -> Floats:
    """poly(B) x. Given a denominator of one term, SciPy would loop over the columns in Python."""
    return lfilter(poly, [1.0, 0.0], columns, axis=0)


def covariance_root(cov: Floats) -> Floats:
    """A matrix L with L L' = cov, which may be singular."""
    values, vectors = np.linalg.eigh(cov)
    return vectors * np.sqrt(np.maximum(values, 0))
