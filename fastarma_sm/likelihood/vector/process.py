"""A vector ARMA model at given parameters: innovations, their derivatives and simulated paths."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._kernel import core
from ...arrays import Floats
from ..process import NotStationaryError
from .sample import Units
from .specification import VectorSpecification

# About how many values the derivatives of one block of rows may hold, which take 16 MB.
BLOCK_VALUES = 2_000_000
_Arguments = tuple[
    tuple[int, int, int, int], Floats, Floats, int | None, bool, tuple[Floats, Floats]
]


class VectorState(NamedTuple):
    """The mean and covariance of the state for the next row.

    Its first k entries are that row, without the row's regression term.
    """

    mean: Floats
    cov: Floats


class VectorFiltered(NamedTuple):
    """The output of one pass of the Kalman filter, with an entry for each row.

    Attributes
    ----------
    predicted
        The predictions, given the earlier rows.
    error_cov
        The covariance matrices of their errors, or an empty array if those were not asked for.
    innovations
        Each value's prediction error given the earlier values in its own row too. It is NaN at a
        gap.
    variance
        The variances of the innovations.
    state
        The state after the last row.
    """

    predicted: Floats
    error_cov: Floats
    innovations: Floats
    variance: Floats
    state: VectorState

    def after(self, count: int) -> VectorFiltered:
        """Return the output without its first ``count`` rows."""
        return VectorFiltered(
            self.predicted[count:],
            self.error_cov[count:],
            self.innovations[count:],
            self.variance[count:],
            self.state,
        )

    def likelihood_terms(self) -> Floats:
        """Return each row's term of the log-likelihood."""
        terms = np.log(2 * math.pi * self.variance) + self.innovations**2 / self.variance
        return -0.5 * np.nansum(terms, axis=1)


class VectorSlopes(NamedTuple):
    """The derivatives of the filter's output, whose first two axes are the direction and the row.

    ``scores`` are those of the log-likelihood's terms. ``moments`` are, for each series, those of
    its prediction and then of its k error covariances, in units of the errors' standard deviations.
    """

    scores: Floats
    moments: Floats


class VectorProcess:
    """A vector specification at given parameters, which filters and simulates.

    Its methods take ``rows`` as `VectorSpecification.rows` makes them. ``deviation`` holds the
    standard deviation of each series' error.
    """

    def __init__(self, spec: VectorSpecification, params: Floats) -> None:
        self.spec, self.params, self.point = spec, params, spec.point(params)
        k, count = spec.k, spec.regression.k_regression
        self.deviation = np.linalg.norm(self.point.root, axis=1)
        self.units = Units(np.zeros(k + count), np.append(self.deviation, np.ones(count)))
        self._standard = self.point.flat * self.units.factors(spec)
        self._state_scale = np.resize(self.deviation, spec.state_size)
        # The next state is this one shifted up by k entries, plus ar @ y + ma @ error.
        self.ar, self.ma = np.zeros((2, spec.state_size, k))
        self.ar[: spec.p * k] = self.point.ar.reshape(-1, k)
        self.ma[: (spec.q + 1) * k] = np.vstack([np.eye(k), *self.point.ma])

    def _kernel_arguments(self, rows: Floats, state: VectorState | None) -> tuple[int, _Arguments]:
        """Return the number of leading rows that the kernel skips, and the arguments of its filter.

        The skipped rows come before those on which a conditional likelihood starts. The arguments
        are in units of the errors, so that no series is too large or too small for the others.
        """
        scale, given = self._state_scale, self.spec.given if state is None else None
        unseen = 0 if given is None else self.spec.burn(rows) - given
        mean, cov = state or (0, 0)
        start = np.array([mean / scale]), np.array([cov / scale / scale[:, None]])
        rows = np.divide(rows[unseen:], self.units.scale, order="C")
        return unseen, (self.spec.orders, self._standard, rows, given, state is not None, start)

    def _last_state(self, arguments: _Arguments) -> VectorState:
        """Return the state that the kernel has left in ``arguments``, in the user's units."""
        (mean, cov), scale = arguments[-1], self._state_scale
        return VectorState(mean[0] * scale, cov[0] * scale * scale[:, None])

    def filter(
        self, rows: Floats, state: VectorState | None = None, with_cov: bool = False
    ) -> VectorFiltered:
        """Run the Kalman filter over ``rows``, going on from ``state`` if one is given.

        ``with_cov`` asks for the errors' covariance matrices. Rows that only start a conditional
        likelihood off are their own predictions, and have no innovations.
        """
        (unseen, arguments), scale = self._kernel_arguments(rows, state), self.deviation
        found = core.vector_filter(*arguments, with_cov)
        if found is None:
            raise NotStationaryError
        parts, factors = list(found), (scale, np.outer(scale, scale), scale, scale**2)
        # An explosive model may overflow, and is given a warning of its own elsewhere.
        with np.errstate(over="ignore"):
            for values, factor in zip(parts, factors, strict=True):
                values *= factor
            last = self._last_state(arguments)
        if burn := unseen + (arguments[3] or 0):
            y = rows[:burn, : self.spec.k]
            heads = y, 0 * y[:, None] * y[..., None], np.nan * y, np.nan * y
            for j, head in enumerate(heads):
                if len(parts[j]):
                    parts[j] = np.concatenate([head, parts[j][burn - unseen :]])
        predicted, error_cov, innovations, variance = parts
        return VectorFiltered(predicted, error_cov, innovations, variance, last)

    def slopes(
        self, rows: Floats, state: VectorState | None, directions: Floats, with_moments: bool
    ) -> Iterator[VectorSlopes]:
        """Yield the filter's derivatives, a block of rows at a time.

        Each row of ``directions`` is a direction among the parameters. ``with_moments`` asks for
        `VectorSlopes.moments` as well as the scores.
        """
        spec, count, size = self.spec, len(directions), self.spec.state_size
        flat = np.zeros((count, spec.point_size))
        flat[:, spec.positions] = directions
        if spec.diagonal_cov:
            flat[:, spec.positions[-spec.k :]] /= 2 * self.point.root.diagonal()
        flat *= self.units.factors(spec)
        changes = np.zeros((count, size)), np.zeros((count, size, size))
        in_row = count * (spec.k**2 if with_moments else 1) + spec.k * (size + 8)
        burn = spec.burn(rows) if state is None else 0
        ends = [*range(burn, len(rows), max(BLOCK_VALUES // in_row, 50))[1:], len(rows)]
        for start, stop in itertools.pairwise([0, *ends]):
            arguments = self._kernel_arguments(rows[start:stop], state)[1]
            found = core.vector_slopes(*arguments, flat, changes, with_moments)
            if found is None:
                raise NotStationaryError
            given, state = arguments[3] or 0, self._last_state(arguments)
            yield VectorSlopes(found[0][:, given:], found[1][:, given:])

    def paths(self, states: Floats, errors: Floats, regression: Floats) -> Floats:
        """Return simulated paths, one from each column of ``states``.

        The result and ``errors`` have the shape (steps, k, paths). Row t takes ``regression[t]``
        and ``errors[t - 1]``, since the state already holds the error of the first row.
        """
        k, out = self.spec.k, np.empty_like(errors)
        for t, error in enumerate(errors):
            out[t] = states[:k] + regression[t, :, None]
            later = self.ar @ out[t] + self.ma @ error
            later[:-k] += states[k:]
            states = later
        return out

    def to_state(self) -> Floats:
        """Return the matrix that maps statsmodels' state, the latest values and errors, to ours."""
        spec, k = self.spec, self.spec.k
        first = k * max(spec.p, 1)
        out = np.zeros((spec.state_size, spec.statsmodels_states))
        out[:k, :k] = np.eye(k)
        for lag in range(1, spec.p):
            out[k : len(out) - (lag - 1) * k, lag * k : (lag + 1) * k] = self.ar[lag * k :]
        for lag in range(spec.q):
            out[k : len(out) - lag * k, first + lag * k :][:, :k] = self.ma[(lag + 1) * k :]
        return out
