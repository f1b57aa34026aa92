"""A vector model at given parameters: innovations, predictions and paths."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._kernel import core
from ...arrays import Floats
from ..process import NotStationaryError
from .sample import Units
from .specification import VectorSpecification


class VectorState(NamedTuple):
    """For the next row, without its regression. The first k entries are that row."""

    mean: Floats
    cov: Floats


class VectorFiltered(NamedTuple):
    predicted: Floats  # given the rows before
    error_cov: Floats  # empty unless asked for
    innovations: Floats  # given the values before in the same row too; NaN at gaps
    variance: Floats
    state: VectorState

    def after(self, count: int) -> VectorFiltered:
        return VectorFiltered(
            self.predicted[count:],
            self.error_cov[count:],
            self.innovations[count:],
            self.variance[count:],
            self.state,
        )

    def likelihood_terms(self) -> Floats:
        terms = np.log(2 * math.pi * self.variance) + self.innovations**2 / self.variance
        return -0.5 * np.nansum(terms, axis=1)


class VectorProcess:
    """Rows are those of `VectorSpecification.rows`."""

    def __init__(self, spec: VectorSpecification, params: Floats) -> None:
        self.spec, self.params, self.point = spec, params, spec.point(params)
        k, count = spec.k, spec.regression.k_regression
        self.deviation = np.linalg.norm(self.point.root, axis=1)
        self.units = Units(np.zeros(k + count), np.append(self.deviation, np.ones(count)))
        self._standard = self.point.flat * self.units.factors(spec)
        # state <- shift(state) + ar @ y + ma @ error
        self.ar, self.ma = np.zeros((2, spec.state_size, k))
        self.ar[: spec.p * k] = self.point.ar.reshape(-1, k)
        self.ma[: (spec.q + 1) * k] = np.vstack([np.eye(k), *self.point.ma])

    def filter(
        self, rows: Floats, state: VectorState | None = None, with_cov: bool = False
    ) -> VectorFiltered:
        """In units of the errors, so that no series is too large or too small for the others."""
        scale, k = np.resize(self.deviation, self.spec.state_size), self.spec.k
        squares = scale * scale[:, None]
        start = None if state is None else (state.mean / scale, state.cov / squares)
        rows = np.divide(rows, self.units.scale, order="C")
        found = core.vector_filter(self.spec.orders, self._standard, rows, start, with_cov)
        if found is None:
            raise NotStationaryError
        factors = scale[:k], squares[:k, :k], scale[:k], scale[:k] ** 2, scale, squares
        for values, factor in zip(found, factors, strict=True):
            values *= factor
        return VectorFiltered(*found[:4], VectorState(*found[4:]))

    def paths(self, states: Floats, errors: Floats, regression: Floats) -> Floats:
        """From a column of states each. Row t takes ``regression[t]`` and ``errors[t - 1]``."""
        k, out = self.spec.k, np.empty_like(errors)
        for t, error in enumerate(errors):
            out[t] = states[:k] + regression[t, :, None]
            later = self.ar @ out[t] + self.ma @ error
            later[:-k] += states[k:]
            states = later
        return out

    def to_state(self) -> Floats:
        """The map from statsmodels' state, the latest values and errors, to this one."""
        spec, k = self.spec, self.spec.k
        first = k * max(spec.p, 1)
        out = np.zeros((spec.state_size, first + k * spec.q))
        out[:k, :k] = np.eye(k)
        for lag in range(1, spec.p):
            out[k : len(out) - (lag - 1) * k, lag * k : (lag + 1) * k] = self.ar[lag * k :]
        for lag in range(spec.q):
            out[k : len(out) - lag * k, first + lag * k :][:, :k] = self.ma[(lag + 1) * k :]
        return out
