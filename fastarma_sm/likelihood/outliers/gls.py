"""Generalised least squares at given ARMA coefficients, where most terms touch only a few rows."""

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ..information.asymptotic import invert
from ..process import Process

SHORTEST_WINDOWED = 2000


def is_local(process: Process, decay: float) -> bool:
    """Whether the model's differencing and memory forget such an outlier."""
    return decay < 1 or process.spec.lost > 0


def reach(process: Process, n: int) -> int | None:
    """The rows within which a change to the series matters, if they are few."""
    return process.memory(n // 8) if n >= SHORTEST_WINDOWED else None


def standardised(process: Process, z: Floats) -> Floats:
    """The innovations in units of sigma, with zeros for gaps and the start-up."""
    filtered = process.filter_noise(np.ascontiguousarray(z), None, False)
    errors, unsettled = filtered.errors, np.flatnonzero(filtered.variance != 1)
    errors[unsettled] /= np.sqrt(filtered.variance[unsettled])
    errors[np.isnan(errors)] = 0
    return errors


class WhitenedRegression:
    """Of the regression terms at ``positions``, with the gaps of ``y``."""

    def __init__(
        self, process: Process, y: Floats, exog: Floats | None, positions: Sequence[int]
    ) -> None:
        spec, n, gaps = process.spec, len(y), np.flatnonzero(np.isnan(y))
        first, memory = spec.k_regression - len(spec.outliers), reach(process, n)
        self._process, self._windows = process, []
        for j in positions:
            start, stop = 0, n
            outlier = spec.outliers[j - first] if j >= first else None
            if outlier and memory and is_local(process, outlier.decay):
                at = min(max(outlier.time - spec.trend_offset, 0), n - 1)
                length = 1 if outlier.decay == 1 else outlier.duration
                start, stop = _clear_window(gaps, at, at + int(length), memory, n)
            column = spec.regression_column(j, exog, start, stop)
            if start and not np.isnan(y[start:stop]).any():  # the filter has long settled
                start += spec.lost
                values = spec.arma().apply(process.coefs, spec.difference(column))
            else:
                values = standardised(process, column + 0 * y[start:stop] if len(gaps) else column)
            self._windows.append((start, stop, values))
        self.gram = self._products() if memory else self._dense_products()
        self.inverse, self.rank = invert(self.gram)

    def _dense_products(self) -> Floats:
        rows = np.array([values for _, _, values in self._windows])
        return rows @ rows.T

    def _products(self) -> Floats:
        starts, stops, values = zip(*self._windows, strict=True)
        lows, highs = np.maximum.outer(starts, starts), np.minimum.outer(stops, stops)
        gram = np.zeros(lows.shape)
        for i, j in np.argwhere(np.tril(lows < highs)).tolist():
            pair = (values[k][lows[i, j] - starts[k] : highs[i, j] - starts[k]] for k in (i, j))
            gram[i, j] = gram[j, i] = np.einsum("n,n", *pair)
        return gram

    def cross(self, z: Floats) -> Floats:
        errors = standardised(self._process, z)
        return np.array([np.einsum("n,n", errors[a:b], values) for a, b, values in self._windows])


def _clear_window(gaps: np.ndarray, start: int, stop: int, memory: int, n: int) -> tuple[int, int]:
    """Widened until it has ``memory`` rows without a gap at each end."""
    edges = np.concatenate([[-math.inf], gaps, [math.inf]])
    before, after = np.searchsorted(edges, [start, stop])
    while start - edges[before - 1] <= memory:
        start, before = int(edges[before - 1]), before - 1
    while edges[after] - stop < memory:
        stop, after = int(edges[after]) + 1, after + 1
    return max(start - memory, 0), min(stop + memory, n)
