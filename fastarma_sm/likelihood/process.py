"""An ARIMA model at given parameters: its innovations, states, forecasts and simulated paths.

All of them take time and memory that are linear in the length of the series. The *start-up* is the
first observations, which only give the differencing its initial levels. They have an infinite
prediction variance and are not in the likelihood.
"""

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
from .outliers.response import Response
from .samples.gaps import refuse_unresolved
from .specification import Specification

# A variance, in units of sigma2, above which precision is at risk. Stored in doubles, or cancelled
# twice as in the smoother, it leaves few digits of what later observations say.
VAST_VARIANCE = 1e10
# The length of the state above which work on its covariance outweighs the rest, set by judgement.
LONG_STATE = 100
LOST_STATE = (
    "The sample ends in so long a gap, for so persistent a model, that its final state has lost "
    "its precision. Use append() in place of extend()."
)


class NotStationaryError(ValueError):
    """The error for AR parameters at which the process has no stationary distribution."""

    def __init__(self, *args: object) -> None:
        super().__init__(
            "The autoregressive parameters are not stationary, so the exact likelihood does not "
            "exist. Difference the series instead, or use method='statespace' with "
            "enforce_stationarity=False."
        )


class State(NamedTuple):
    """What the past says about the future of the series less its regression.

    Read as the coefficients of a polynomial, ``mean`` gives the forecasts the generating function
    mean(z) / (a(z) delta(z)). ``cov`` is the state's covariance matrix in units of the innovation
    variance. ``recent`` holds the last values of the series, as many as differencing takes.
    """

    mean: Floats
    cov: Floats
    recent: Floats


@dataclass(frozen=True)
class Filtered:
    """The output of one pass of the filter.

    Attributes
    ----------
    errors
        The one-step prediction errors, which are NaN at gaps and during start-up.
    variance
        Their variances in units of sigma2, which are infinite during start-up.
    at_gaps
        The one-step predictions of all the rows, since at a gap there is no error to recover them
        from. It is None if the faster filter for a series without gaps was used.
    state
        The state after the last row. Its covariance is empty if it was not asked for.
    """

    errors: Floats
    variance: Floats
    at_gaps: Floats | None
    state: State

    @cached_property
    def used(self) -> slice | np.ndarray:
        """The index, a slice or a mask, of the observations that enter the likelihood."""
        unused = np.isnan(self.errors)
        count = int(np.count_nonzero(unused))
        return slice(count, None) if unused[:count].all() else ~unused

    @property
    def nobs(self) -> int:
        """The number of observations that enter the likelihood."""
        return len(self.errors[self.used])

    @property
    def innovations(self) -> Floats:
        """The errors that enter the likelihood, each scaled to have the variance sigma2."""
        return self.errors[self.used] / np.sqrt(self.variance[self.used])

    @cached_property
    def sum_of_squares(self) -> float:
        """The sum of the squared `innovations`."""
        return float(np.sum(self.errors[self.used] ** 2 / self.variance[self.used]))

    @property
    def mean_square(self) -> float:
        """The mean of the squared `innovations`, which estimates sigma2."""
        return self.sum_of_squares / self.nobs

    def loglike(self, sigma2: float) -> float:
        """Return the Gaussian log-likelihood at the innovation variance ``sigma2``."""
        logdet = float(np.log(self.variance[self.used]).sum())
        return -0.5 * (
            self.nobs * math.log(2 * math.pi * sigma2) + logdet + self.sum_of_squares / sigma2
        )


class Process:
    """A specification at given parameters, which filters, forecasts and simulates.

    ``beta`` holds the regression's coefficients and ``coefs`` the ARMA coefficients. ``ar``, ``ma``
    and ``differencing`` are the polynomials a, b and delta, in rising powers of B.

    Positions such as ``start`` and ``stop`` count from the observation at which the trend's time is
    its offset. An ``exog`` argument holds the rows of just the positions concerned.
    """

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
        """The coefficients of a(B) delta(B)."""
        return np.convolve(self.ar, self.differencing)

    @cached_property
    def shock_response(self) -> Response:
        """The decay of an innovational outlier that is found under this process."""
        spec, factors = self.spec, []
        for f in spec.ar_factors:
            if spec.lags[f] or spec.lags[f + 1]:
                ar, ma = (tuple(spec.factor_polynomial(self.coefs, j).tolist()) for j in (f, f + 1))
                factors.append((spec.steps[f], ma, ar))
        return Response(tuple(factors), spec.differences)

    @property
    def outlier_sizes(self) -> dict[Outlier, float]:
        """The coefficient of each outlier."""
        outliers = self.spec.outliers
        return dict(zip(outliers, self.beta[len(self.beta) - len(outliers) :], strict=True))

    def polynomial(self, factor: int) -> Floats:
        """Return a factor's polynomial in powers of B.

        For the factors 2 and 3, it is the product of the AR or the MA factors of all the seasons.
        """
        factors = range(factor, len(self.spec.lags), 2) if factor > 1 else [factor]
        return reduce(np.convolve, (self.spec.expanded_polynomial(self.coefs, f) for f in factors))

    def regression(self, exog: Floats | None, start: int, stop: int) -> Floats | float:
        """Return X beta at the positions [start, stop), or a scalar if there is at most a constant.

        A trend that is an intercept is not included.
        """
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
        """Return the deterministic part: the regression, and the path that an intercept drives.

        ``fresh`` is as in `intercept_response`.
        """
        path = self.regression(exog, start, stop) + np.zeros(stop - start)
        if self.spec.intercept and self.spec.powers:
            path += self.intercept_response(start, stop, fresh)[0]
        return path

    def intercept_response(self, start: int, stop: int, fresh: bool) -> tuple[Floats, Floats]:
        """Return the path that an intercept drives over [start, stop), and its final state.

        As in SARIMAX, the trend at time t enters the equation of t + 1. A ``fresh`` series, one
        that continues no other, starts at the mean that the first value of the trend would sustain.
        Otherwise the path starts from a zero state.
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
        """Filter the observations ``y``, the first of which is at position ``start``.

        The filter goes on from ``state`` if one is given. Without ``with_cov`` it may skip the
        final state's covariance.
        """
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
        """Return how many of the latest observations affect a forecast by more than rounding.

        Return None if that is more than ``limit``.
        """
        lags = core.required_lags(self.spec.arma(), self.coefs, 1e12, 1e4, max(limit, 0))
        return (
            None
            if lags < 0 or lags + self.spec.diff_degree > limit
            else lags + self.spec.diff_degree
        )

    def state_from_end(self, y: Floats, exog: Floats | None, with_cov: bool = True) -> State | None:
        """Return the final state, by filtering only the observations that still affect it.

        Return None if those are more than half of the series, or include a gap.
        """
        start = len(y) - (self.memory(len(y) // 2) or len(y))
        if not start or np.isnan(y[start:]).any():
            return None
        exog = None if exog is None else exog[start:]
        return self.filter(y[start:], exog, None, start, with_cov).state

    def filter_noise(self, z: Floats, state: State | None, with_cov: bool) -> Filtered:
        """Filter a series ``z`` that has no deterministic part.

        The state that is returned has no ``recent`` values, which `filter` adds.
        """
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
        """Run the Kalman filter, which allows gaps and a ``state``, on ``z`` from row ``first``."""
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
        """Return a new Kalman filter of the kernel for this model, differencing included."""
        return core.Kalman(self.spec.arma(), self.differencing)

    def state_from_levels(self, recent: Floats) -> Floats:
        """Return the part of the state that is due to the last `diff_degree` values, ``recent``."""
        state = np.zeros(self.state_size)
        if recent.any():
            carried = -np.convolve(self.differencing, recent)[len(recent) :]
            state[: len(self.integrated_ar) - 1] = np.convolve(self.ar, carried)
        return state

    def integrate(self, past: Floats, differences: Floats) -> Floats:
        """Return the continuation of ``past`` that has the given differences."""
        if not self.spec.diff_degree:
            return differences
        carried = lfiltic([1.0], self.differencing, past[::-1][: self.spec.diff_degree])
        return lfilter([1.0], self.differencing, differences, zi=carried)[0]

    def forecast(
        self, state: State, steps: int, exog: Floats | None, start: int
    ) -> tuple[Floats, Floats]:
        """Return the exact means and variances of ``steps`` values from position ``start``."""
        mean, variance = self._forecast(state.mean[None], np.ascontiguousarray(state.cov), steps)
        return mean[0] + self.path(exog, start, start + steps, False), self.sigma2 * variance

    def forecast_mean(self, mean: Floats, steps: int, exog: Floats | None, start: int) -> Floats:
        """Return the means of `forecast`, which need only the state's ``mean``."""
        return self.continued(mean[None], steps)[0] + self.path(exog, start, start + steps, False)

    def continued(self, means: Floats, steps: int) -> Floats:
        """Return the forecasts without a deterministic part, a row for each state's mean."""
        return self._forecast(means, None, steps)[0]

    def _forecast(self, means: Floats, cov: Floats | None, steps: int) -> tuple[Floats, Floats]:
        """Return forecasts with a row for each state in ``means``, and variances over sigma2.

        The variances are computed only if the states' covariance ``cov`` is given.
        """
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
        """Return simulated series from position ``start``, a column for each column of ``states``.

        ``shocks`` has the shape (steps, series), and ``shocks[t]`` enters observation t + 1, since
        the drawn state already holds the shock of the first.
        """
        steps = len(shocks)
        forcing = np.zeros((steps, states.shape[1]))
        forcing[1:] = multiplied(self.ma, shocks)[:-1]
        forcing[: len(states)] += states[:steps]
        mean = self.path(exog, start, start + steps, fresh=False)
        return self.accumulated(forcing) + mean[:, None]

    def response(self, steps: int) -> Floats:
        """Return the response of the series to a unit innovation, at the lags below ``steps``."""
        return self.accumulated(multiplied(self.ma, np.eye(1, steps)[0]))

    def accumulated(self, columns: Floats) -> Floats:
        """Return each column divided by a(B) delta(B), from a zero state.

        The two polynomials are applied in turn, since rounding their product would move its unit
        roots.
        """
        for poly in (self.ar, self.differencing):
            columns = lfilter([1.0], poly, columns, axis=0) if len(poly) > 1 else columns
        return columns


def multiplied(poly: Floats, columns: Floats) -> Floats:
    """Return poly(B) applied to each column, from a zero state.

    The denominator is padded because, given one of a single term, SciPy would loop over the columns
    in Python.
    """
    return lfilter(poly, [1.0, 0.0], columns, axis=0)


def covariance_root(cov: Floats) -> Floats:
    """Return a matrix L with L L' = ``cov``, which may be singular."""
    values, vectors = np.linalg.eigh(cov)
    return vectors * np.sqrt(np.maximum(values, 0))
