"""Several series as the kernel takes them, and their exact log-likelihood.

The data are put in *standard units*, in which each column has a mean square of 1. A long series is
*spliced*: only the rows near its ends and gaps are filtered, and lagged products account for the
rest.
"""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._kernel import core
from ...arrays import Floats
from ...caching import ObjectPool
from .specification import Point, VectorSpecification

# A series with fewer rows than this is filtered sooner than it is spliced.
SHORTEST_SPLICED = 600
# The lags that are computed at first if the series allows, since by the FFT they cost little.
FIRST_LAGS = 255
# The values that are transformed at a time, which bounds the memory.
PART_VALUES = 1 << 20
# The spacing, in standard units, of the grid to which `VectorSample.rounded` rounds. It lies far
# above the rounding errors that a change of units makes.
GRID = 2.0**-24


class Units(NamedTuple):
    """The centre and scale that put each column of `VectorSpecification.rows` in standard units.

    The centres are zero unless the model has a constant term, which alone can absorb them.
    """

    centre: Floats
    scale: Floats

    def _level(self, point: Point) -> Floats:
        """Return what centring the columns adds to each equation's constant term."""
        k = len(point.root)
        filtered_centre = self.centre[:k] - point.ar.sum(axis=0) @ self.centre[:k]
        return point.regression @ self.centre[k:] - filtered_centre

    def factors(self, spec: VectorSpecification) -> Floats:
        """Return the factor by which each entry of a flat point is scaled into standard units."""
        k, inverse = spec.k, 1 / self.scale[: spec.k, None]
        ratios = self.scale[:k] / self.scale[:k, None]
        ar, ma = (np.broadcast_to(ratios, (lags, k, k)) for lags in (spec.p, spec.q))
        return Point(inverse * self.scale[k:], ar, ma, inverse * np.ones(k)).flat

    def standard(self, spec: VectorSpecification, point: Point) -> Point:
        """Return ``point``, which is in the user's units, in standard units."""
        regression = point.regression.copy()
        regression[:, :1] += self._level(point)[:, None]
        return Point.of(
            replace(point, regression=regression).flat * self.factors(spec), spec.orders
        )

    def original(self, spec: VectorSpecification, point: Point) -> Point:
        """Return ``point``, which is in standard units, in the user's units."""
        point = Point.of(point.flat / self.factors(spec), spec.orders)
        point.regression[:, :1] -= self._level(point)[:, None]
        return point


class Splice(NamedTuple):
    """The rows near the ends and the gaps, joined together, and the products that they leave out.

    ``products`` holds the lagged products of the whole series less those of ``rows``, from lag -r
    to r. Its last axis is padded with zeros to a multiple of four.
    """

    rows: Floats
    products: Floats


def lagged_products(rows: Floats, lags: int) -> Floats:
    """Return the matrices C_l = sum_t u_{t+l} u_t' of the rows u, for l from 0 to ``lags``.

    Gaps count as zeros. The sums are taken by the FFT, a block of rows at a time.
    """
    block, count = fft.next_fast_len(lags + 1, real=True), rows.shape[1]
    step = block * max(PART_VALUES // (block * count), 1)
    spectrum = np.zeros((block + 1, count, count), complex)
    for start in range(0, len(rows), step):
        piece = rows[start : start + step + block]
        blocks = -(-min(len(piece), step) // block) + 1
        padded = np.zeros((count, blocks * block))
        np.copyto(padded[:, : len(piece)], piece.T, where=~np.isnan(piece.T))
        spectra = fft.rfft(padded.reshape(count, blocks, block), 2 * block).transpose(2, 0, 1)
        later = spectra[:, :, 1:].copy(order="C")
        # In a transform of twice the block's length, alternating signs delay by one block.
        later[1::2] *= -1
        later += spectra[:, :, :-1]
        spectrum += later @ np.conjugate(spectra[:, :, :-1].swapaxes(1, 2), order="C")
    return fft.irfft(spectrum, 2 * block, axis=0)[: lags + 1]


class VectorSample:
    """The rows of a vector model in standard units, with their lagged products and splices.

    A sample serves all lower orders too, so the models in a table of orders share one. ``gaps`` are
    the rows with a missing value. ``nobs`` is the number of values in the likelihood.
    ``log_jacobian`` is what takes a log-likelihood back to the user's units, and ``lag_reach`` is
    the most lags for which a splice saves time.
    """

    def __init__(self, spec: VectorSpecification, rows: Floats, centred: bool) -> None:
        """Standardise ``rows`` in place. If ``centred``, the first regressor is the constant."""
        k, given = spec.k, spec.given or 0
        self.rows = rows = rows[spec.burn(rows) - given :]
        self.k, self.given = k, spec.given
        missing = np.isnan(rows[:, :k])
        self.gaps = np.unique(np.flatnonzero(missing) // k)
        counts = len(rows) - given - np.count_nonzero(missing[self.gaps], axis=0)
        self.nobs = int(counts.sum())
        self.units = Units(np.zeros(rows.shape[1]), np.ones(rows.shape[1]))
        for j, column in enumerate(rows.T):
            seen = column[~missing[:, j]] if j < k and len(self.gaps) else column.copy()
            if len(seen) and not (centred and j == k):
                self.units.centre[j] = centre = seen.mean() if centred else 0
                seen -= centre
                self.units.scale[j] = np.sqrt(np.einsum("n,n", seen, seen) / len(seen)) or 1
        rows -= self.units.centre
        rows /= self.units.scale
        self.log_jacobian = -float(counts @ np.log(self.units.scale[:k]))
        # A lag costs about as much as k rows of the filter, once that has settled.
        self.lag_reach = len(rows) // (4 + 2 * k) if len(rows) >= SHORTEST_SPLICED else 0
        while self.lag_reach and len(self.gaps) and self._kept(self.lag_reach) > len(rows) / 2:
            self.lag_reach = self.lag_reach * 2 // 3
        self._products = np.empty((0, 0, 0))
        self._splices: dict[int, Splice] = {}

    def rounded(self) -> VectorSample:
        """Return a copy rounded so coarsely that its rows do not depend on the data's units."""
        other = copy.copy(self)
        other.rows = np.round(self.rows / GRID) * GRID
        other._products, other._splices = np.empty((0, 0, 0)), {}
        return other

    def _kept(self, lags: int) -> int:
        """Return about how many rows a splice for so many lags would keep."""
        between = np.diff(self.gaps, prepend=0, append=len(self.rows))
        return int(np.minimum(between, 2 * lags + 1).sum())

    def products(self, lags: int) -> Floats:
        """Return the `lagged_products` of all the rows, from lag 0 to ``lags``."""
        # The attribute is read only once, since another thread may replace it.
        known = self._products
        if lags >= len(known):
            ahead = max(min(max(4 * lags, FIRST_LAGS), 2 * self.lag_reach), lags)
            known = self._products = lagged_products(self.rows, ahead)
        return known[: lags + 1]

    def splice(self, lags: int) -> Splice:
        """Return a splice that keeps at least ``lags`` rows at each end and each side of a gap."""
        step = max(1 << max(lags.bit_length() - 2, 0), 8)
        lags = -(-lags // step) * step
        if lags not in self._splices:
            n, count = self.rows.shape
            edges = np.concatenate([[-1], self.gaps, [n]])
            cut = np.flatnonzero(np.diff(edges) > 2 * lags + 1)
            starts = np.append(0, edges[cut + 1] - lags)
            stops = np.append(edges[cut] + lags + 1, n)
            rows = np.concatenate([self.rows[a:b] for a, b in zip(starts, stops, strict=True)])
            products = np.zeros((2 * lags + 1, count, -(-count // 4) * 4))
            products[lags:, :, :count] = self.products(lags) - lagged_products(rows, lags)
            products[:lags, :, :count] = products[:lags:-1, :, :count].swapaxes(1, 2)
            self._splices[lags] = Splice(rows, products)
        return self._splices[lags]


class VectorLikelihood:
    """The exact log-likelihood in the user's units, for repeated evaluation."""

    def __init__(self, spec: VectorSpecification, y: Floats, exog: Floats | None) -> None:
        centred = spec.regression.powers[:1] == (0,)
        self._spec, self._sample = spec, VectorSample(spec, spec.rows(y, exog, 0, True), centred)
        self._kernels = ObjectPool(partial(core.VectorLikelihood, spec.orders, self._sample))

    def _evaluate(self, point: Point, with_gradient: bool) -> tuple[float, Floats]:
        """Return the log-likelihood and its gradient, both in standard units.

        ``point`` is in the user's units.
        """
        standard = self._sample.units.standard(self._spec, point)
        return self._kernels.call(lambda kernel: kernel.evaluate(standard.flat, with_gradient))

    def __call__(self, params: Floats) -> float:
        """Return the log-likelihood, or minus infinity if the parameters are not valid."""
        if not np.isfinite(params).all():
            return -np.inf
        return self._evaluate(self._spec.point(params), False)[0] + self._sample.log_jacobian

    def score(self, params: Floats) -> Floats:
        """Return the gradient of the log-likelihood, or NaN where the likelihood does not exist."""
        spec, units, point = self._spec, self._sample.units, self._spec.point(params)
        llf, standard = self._evaluate(point, True)
        if llf == -np.inf:
            return np.full(len(params), np.nan)
        slopes = Point.of(standard * units.factors(spec), spec.orders)
        in_level = slopes.regression[:, :1].sum(axis=1, keepdims=True)
        slopes.regression[:] += in_level * units.centre[spec.k :]
        slopes.ar[:] += in_level * units.centre[: spec.k]
        if spec.diagonal_cov:
            slopes.root[:] /= 2 * point.root.diagonal()
        return slopes.flat[spec.positions]
