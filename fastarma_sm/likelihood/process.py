"""A model at given parameters: innovations, predictions and states, in linear time and memory."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter, lfiltic

from .._kernel import core
from ..arrays import Flags, Floats, Integers
from ..caching import cached_property
from .outliers.effects import Outlier
from .samples.gaps import refuse_unresolved
from .specification import Specification

# In units of sigma2. Stored in doubles, or cancelled twice as in the smoother, so large a variance
# leaves few digits of what later observations say.
VAST_VARIANCE = 1e10
LONG_STATE = 100  # entries, from which work on the state's covariance outweighs the rest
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
        recent = z[max(len(z) - self.spec.diff_degree, 0) :]
        if state is not None:
            recent = np.concatenate([state.recent, recent])[len(recent) :]
        end = State(out.state.mean + driven_state, out.state.cov, recent.copy())
        at_gaps = None if out.at_gaps is None else out.at_gaps + driven + regression
        return Filtered(out.errors, out.variance, at_gaps, end)

    def memory(self, limit: int) -> int | None:
        """How many of the latest observations affect a forecast above rounding, up to ``limit``."""
        lags = core.required_lags(self.spec.arma(), self.coefs, 1e12, 1e4, max(limit, 0))
        return (
            None
            if lags < 0 or lags + self.spec.diff_degree > limit
            else lags + self.spec.diff_degree
        )

    def state_from_end(self, y: Floats, exog: Floats | None, with_cov: bool = True) -> State | None:
        """The final state from the last observations alone, if the rest have been forgotten."""
        start = len(y) - (self.memory(len(y) // 2) or len(y))
        if not start or np.isnan(y[start:]).any():
            return None
        exog = None if exog is None else exog[start:]
        return self.filter(y[start:], exog, None, start, with_cov).state

    def filter_noise(self, z: Floats, state: State | None, with_cov: bool) -> Filtered:
        """Filter a series that has no deterministic part."""
        if state is not None:
            return self._by_kalman(z, state, 0, with_cov)
        diff_degree, gaps = self.spec.diff_degree, np.isnan(z)
        first = self._first_row(gaps)
        if gaps[first:].any():
            return self._by_kalman(z, None, first, with_cov)
        whitened = core.whiten(
            self.spec.arma(), self.coefs, self.spec.difference(z[first:]), with_cov
        )
        if whitened is None:
            raise NotStationaryError
        errors, variance, arma_mean, arma_cov = whitened
        if diff_degree:
            errors = np.concatenate([np.full(first + diff_degree, np.nan), errors])
            variance = np.concatenate([np.full(first + diff_degree, np.inf), variance])
        mean = self.state_from_levels(z[len(z) - diff_degree :])
        mean[: len(arma_mean)] += arma_mean
        cov = np.zeros((self.state_size if with_cov else 0,) * 2)
        if with_cov:
            cov[: len(arma_mean), : len(arma_mean)] = arma_cov
        return Filtered(errors, variance, None, State(mean, cov, z[:0]))

    def whiten_columns(self, columns: Floats, gaps: Flags) -> tuple[Floats, Floats]:
        """Return the innovations of several series with the same ``gaps``, and their final states.

        The series are the columns, have no deterministic part, and share one pass of the filter.
        Each innovation is scaled to the variance sigma2, and is zero at gaps and during start-up.
        The states' means have a row for each series.
        """
        first = self._first_row(gaps)
        levels, missing = np.ascontiguousarray(columns[first:]), gaps[first:].view(np.uint8)
        if (found := self.kalman().whiten_columns(self.coefs, levels, missing)) is None:
            raise NotStationaryError
        innovations, means, unresolved = found
        refuse_unresolved(unresolved)
        return np.pad(innovations, ((first, 0), (0, 0))) if first else innovations, means

    def whiten_rows(self, rows: Floats) -> tuple[Floats, Floats]:
        """Return what `whiten_columns` does for series without gaps, which here are the rows."""
        diff_degree, differences = (
            self.spec.diff_degree,
            np.ascontiguousarray(self.spec.difference(rows.T).T),
        )
        if (found := core.whiten(self.spec.arma(), self.coefs, differences, False)) is None:
            raise NotStationaryError
        errors, variance, arma_means, _ = found
        innovations = np.zeros(rows.shape)
        np.multiply(errors, variance**-0.5, out=innovations[:, diff_degree:])
        means = np.array([self.state_from_levels(row[len(row) - diff_degree :]) for row in rows])
        means[:, : arma_means.shape[1]] += arma_means
        return innovations, means

    def _first_row(self, gaps: Flags) -> int:
        """Return the row at which a filter starts: with differencing, the first observed one."""
        diff_degree = self.spec.diff_degree
        first = int(gaps.argmin()) if diff_degree and len(gaps) else 0
        if len(gaps) - first < diff_degree or (diff_degree and gaps[first]):
            raise ValueError(
                f"Differencing needs at least {diff_degree} observations to start from."
            )
        return first

    def _by_kalman(self, z: Floats, state: State | None, first: int, with_cov: bool) -> Filtered:
        levels = np.ascontiguousarray(z[first:])
        if (
            found := self.kalman().filter(self.coefs, levels, state and state[:2], with_cov)
        ) is None:
            raise NotStationaryError if state is None else ValueError(LOST_STATE)
        predicted, variance, mean, cov, unresolved = found
        refuse_unresolved(unresolved)
        if first:
            predicted = np.concatenate([np.full(first, z[first]), predicted])
            variance = np.concatenate([np.full(first, np.inf), variance])
        errors = np.where(np.isinf(variance), np.nan, z - predicted)
        return Filtered(errors, variance, predicted, State(mean, cov, z[:0]))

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
        if not self.spec.diff_degree:
            return differences
        carried = lfiltic([1.0], self.differencing, past[::-1][: self.spec.diff_degree])
        return lfilter([1.0], self.differencing, differences, zi=carried)[0]

    def forecast(
        self, state: State, steps: int, exog: Floats | None, start: int
    ) -> tuple[Floats, Floats]:
        """Exact means and variances of the observations from position ``start``."""
        mean, variance = self._forecast(state.mean[None], np.ascontiguousarray(state.cov), steps)
        return mean[0] + self.path(exog, start, start + steps, False), self.sigma2 * variance

    def forecast_mean(self, mean: Floats, steps: int, exog: Floats | None, start: int) -> Floats:
        """Return the means of `forecast`, which need only the state's ``mean``."""
        return self.continued(mean[None], steps)[0] + self.path(exog, start, start + steps, False)

    def continued(self, means: Floats, steps: int) -> Floats:
        """Return the forecasts without a deterministic part, a row for each state's mean."""
        return self._forecast(means, None, steps)[0]

    def _forecast(self, means: Floats, cov: Floats | None, steps: int) -> tuple[Floats, Floats]:
        spec, states = self.spec, np.ascontiguousarray(means)
        return core.forecast(spec.arma(), self.coefs, spec.differences, states, cov, steps)

    def forecast_from_origins(
        self, z: Floats, origins: Integers, horizon: int
    ) -> tuple[Floats, Floats]:
        """Return means, and variances in units of sigma2, with a row for each origin.

        ``z`` has no deterministic part, and each of the rising ``origins`` is a count of its rows.
        """
        first = self._first_row(np.isnan(z[: origins[0]]))
        levels, seen = np.ascontiguousarray(z[first:]), (origins - first).astype(np.intp)
        found = self.kalman().forecast_from_origins(
            self.coefs, self.spec.differences, levels, seen, horizon
        )
        if found is None:
            raise NotStationaryError
        refuse_unresolved(found[2])
        return found[:2]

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
