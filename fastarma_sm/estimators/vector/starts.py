"""Starting points for a vector model, and the curvature of its likelihood around them."""

import copy
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from ...arrays import Floats
from ...likelihood.vector.information import information, lag_covariance
from ...likelihood.vector.sample import VectorSample, lagged_products
from ...likelihood.vector.specification import Point, radius

# Starts use only so many rows, unless regressors or many gaps could make later rows tell something
# else. The value was set by judgement.
ENOUGH_ROWS = 20_000
# The largest inverse roots that a start may have, set by judgement.
LARGEST_MA_ROOT, LARGEST_AR_ROOT = 0.95, 0.999
# The largest inverse AR root of the stationary model whose information replaces that of a model
# that may not be stationary. The value was set by judgement.
STATIONARY_AR_ROOT = 0.95


def with_radius_at_most(matrices: Floats, largest: float, sign: int = 1) -> Floats:
    """Return the lags' matrices, shrunk if need be so that no inverse root exceeds ``largest``.

    ``sign`` is 1 for an AR part, and -1 for an MA part.
    """
    shrinkage = min(largest / max(radius(sign * matrices), 1e-300), 1)
    return matrices * shrinkage ** np.arange(1, len(matrices) + 1)[:, None, None]


def _toeplitz(gamma: Floats, order: int) -> Floats:
    """Return the covariance of (y_{t-1}, ..., y_{t-order}), from the autocovariances ``gamma``."""
    both = np.concatenate([gamma[order - 1 : 0 : -1].swapaxes(1, 2), gamma[:order]])
    blocks = both[order - 1 + np.arange(order) - np.arange(order)[:, None]]
    return blocks.swapaxes(1, 2).reshape(order * gamma.shape[1], -1)


def _regress(normal: Floats, cross: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Return each lag's matrix in a regression from covariances, and the residual covariance.

    ``normal`` is the regressors' covariance, ``cross`` that of the series with them, and
    ``variance`` that of the series. A tiny ridge keeps the equations solvable.
    """
    k = len(variance)
    weights = np.linalg.solve(normal + 1e-9 * np.diag(normal.diagonal()), cross.T).T.astype(float)
    return weights.reshape(k, -1, k).swapaxes(0, 1), variance - weights @ cross.T


def _root(cov: Floats) -> Floats:
    """Return the Cholesky factor of ``cov``, after raising any eigenvalue that is not positive."""
    values, vectors = np.linalg.eigh(cov)
    return np.linalg.cholesky(vectors * np.maximum(values, 1e-12 * values[-1]) @ vectors.T)


class Moments:
    """The sample moments from which starts and information follow, for orders up to (p, q).

    ``gamma`` holds the autocovariances of the regression's residuals, to the ``order`` of a long
    autoregression. ``factor`` and ``shares`` express the regressors and the lagged series in an
    orthonormal basis of the regressors, and ``smoothness`` holds the first autocorrelation of each
    series in that basis.
    """

    def __init__(self, sample: VectorSample, p: int, q: int) -> None:
        rows, k = sample.rows[:ENOUGH_ROWS], sample.k
        if len(sample.gaps) > ENOUGH_ROWS / 2 or (sample.rows[:, k:] != 1).any():
            rows = sample.rows
        y, x, n = rows[:, :k], rows[:, k:], len(rows)
        fitted = np.empty_like(y)
        for j, seen in enumerate(~np.isnan(y.T)):
            fitted[:, j] = x @ np.linalg.lstsq(x[seen], y[seen, j], rcond=1e-12)[0]
        filled = np.where(np.isnan(y), fitted, y)
        self.k, self.order = k, max(p + q, min(n // (4 * k), int(2 * math.log(n)), 200 // k))
        self.gamma = lagged_products(filled - fitted, self.order) / n
        # With x = basis @ factor, lag l of the series has basis @ shares[l] for its regression.
        basis, sizes, directions = np.linalg.svd(x, full_matrices=False)
        kept = sizes > 1e-10 * sizes.max(initial=0)
        basis, sizes, directions = basis[:, kept], sizes[kept], directions[kept]
        lagged = [np.vstack([filled[:1].repeat(lag, 0), filled])[:n] for lag in range(p + 1)]
        self.shares = np.array([basis.T @ series for series in lagged]) / math.sqrt(n)
        self.factor = sizes[:, None] * directions / math.sqrt(n)
        self.smoothness = np.einsum("nj,nj->j", basis[1:], basis[:-1]) * n / (n - 1)
        self._inverse_factor = np.linalg.pinv(self.factor)
        self._long = _regress(
            _toeplitz(self.gamma, self.order), np.hstack([*self.gamma[1:]]), self.gamma[0]
        )

    def completed(self, ar: Floats, ma: Floats, root: Floats) -> Point:
        """Return the point of these matrices, with the least squares regression given ``ar``."""
        left = self.shares[0] - (self.shares[1 : len(ar) + 1] @ ar.swapaxes(1, 2)).sum(axis=0)
        return Point((self._inverse_factor @ left).T, ar, ma, root)

    def information(self, point: Point, rows: int) -> Floats:
        """Return the large-sample information per row, for a series of so many ``rows``."""
        signals = np.hstack([self.factor, *self.shares[1 : len(point.ar) + 1]])
        return information(point, rows, signals, self.smoothness)

    def estimate(self, p: int, q: int) -> Point:
        """Return the start for a VARMA(p, q) from Hannan and Rissanen's regression.

        The regression is computed from autocovariances in place of the series, and its result is
        made stationary and invertible.
        """
        k, gamma, (long, cov) = self.k, self.gamma, self._long
        if not p + q:
            return self.completed(long[:0], long[:0], _root(gamma[0]))
        # psi[j] is Cov(y_t, e_{t-j}), with e the long autoregression's errors.
        psi = [cov]
        for j in range(q):
            psi.append((long[: j + 1] @ psi[::-1]).sum(axis=0))
        normal = block_diag(*[cov] * (p + q))
        if p:
            normal[: p * k, : p * k] = _toeplitz(gamma, p)
        for i in range(min(p, q)):
            rows, columns = slice(i * k, (i + 1) * k), slice((p + i) * k, None)
            normal[rows, columns] = np.hstack(psi[: q - i])
            normal[columns, rows] = normal[rows, columns].T
        lags, left = _regress(normal, np.hstack([*gamma[1 : p + 1], *psi[1:]]), gamma[0])
        ar, ma = (
            with_radius_at_most(lags[:p], LARGEST_AR_ROOT),
            with_radius_at_most(lags[p:], LARGEST_MA_ROOT, -1),
        )
        return self.completed(ar, ma, _root(left))

    def with_common_factor(self, smaller: Point, factor: Floats) -> Point:
        """Return the process ``smaller`` with both its sides multiplied by I - factor B."""
        sides = []
        for lags in (-smaller.ar, smaller.ma):
            before = np.concatenate([np.eye(self.k)[None], lags])
            sides.append(np.concatenate([lags, np.zeros_like(factor)[None]]) - factor @ before)
        return self.completed(-sides[0], sides[1], smaller.root)


class ConditionalMoments(Moments):
    """The counterpart of `Moments` for a conditional likelihood, which regresses on the rows.

    Its series need not be stationary, and so may have no autocovariances. Gaps are filled with
    straight lines, and ``errors`` holds the residuals of a long autoregression.
    """

    def __init__(self, sample: VectorSample, p: int, q: int) -> None:
        self.rows = rows = sample.rows[: None if len(sample.gaps) or not q else ENOUGH_ROWS].copy()
        k, times = sample.k, np.arange(len(rows))
        self.first, self.is_whole = sample.given or 0, ~np.isnan(rows).any(axis=1)
        for column in rows.T[:k]:
            gaps = np.isnan(column)
            column[gaps] = np.interp(times[gaps], times[~gaps], column[~gaps])
        filled = copy.copy(sample)
        filled.rows = rows
        super().__init__(filled, p, q)
        self.errors = np.zeros((len(rows), k))
        if q:
            design = self._design(self.order, 0, self.order)
            self.errors[self.order :] = _least_squares(design, rows[self.order :, :k])[1]
        lags = self._design(p, 0, self.first)
        self._gram = lags.T @ lags / len(lags)

    def _design(self, p: int, q: int, first: int) -> Floats:
        """Return the regressors, p lags of the series and q of the errors, from row ``first``."""
        k, n = self.k, len(self.rows)
        errors = np.vstack([np.zeros((q, k)), self.errors])
        lags = [self.rows[first - lag : n - lag, :k] for lag in range(1, p + 1)]
        past = [errors[first + q - lag : n + q - lag] for lag in range(1, q + 1)]
        return np.hstack([self.rows[first:, k:], *lags, *past])

    def estimate(self, p: int, q: int) -> Point:
        """Return the start for a VARMA(p, q) from Hannan and Rissanen's regression on the rows.

        Without MA terms or gaps, it is the optimum.
        """
        k, first = self.k, self.first
        design, y = self._design(p, q, first), self.rows[first:, :k]
        # Rows that rest on a filled gap would make the series look smoother than they are.
        clean = np.convolve(~self.is_whole, np.ones(p + 1))[first : len(self.rows)] == 0
        if 2 * design.shape[1] + k < clean.sum() < len(y):
            design, y = design[clean], y[clean]
        weights, left = _least_squares(design, y)
        flat = np.append(weights.T, _root(left.T @ left / len(left)))
        point = Point.of(flat, (k, p, q, self.rows.shape[1] - k))
        return replace(point, ma=with_radius_at_most(point.ma, LARGEST_MA_ROOT, -1))

    def information(self, point: Point, rows: int) -> Floats:
        """Return an approximation to the information per row, even if ``point`` is not stationary.

        It is the information of a stationary model nearby. Whatever variance of the lagged series
        that model lacks is added at the lowest frequency.
        """
        stationary, count = (
            replace(point, ar=with_radius_at_most(point.ar, STATIONARY_AR_ROOT)),
            point.regression.shape[1],
        )
        signals = np.hstack([self.factor, *self.shares[1 : len(point.ar) + 1]])
        lacking = self._gram[: signals.shape[1], : signals.shape[1]] - signals.T @ signals
        lacking[count:, count:] -= lag_covariance(stationary, rows)
        lacking[:count] = lacking[:, :count] = 0
        values, vectors = np.linalg.eigh(lacking)
        slow = (vectors * np.sqrt(np.maximum(values, 0))).T
        smoothness = np.append(self.smoothness, np.ones(len(slow)))
        return information(stationary, rows, np.vstack([signals, slow]), smoothness)


def _least_squares(design: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return the coefficients and the residuals of the regression of ``y`` on ``design``."""
    weights = np.asarray(np.linalg.lstsq(design, y, rcond=1e-13)[0], np.float64)
    return weights, y - design @ weights


def moments_of(sample: VectorSample, p: int, q: int) -> Moments:
    """Return the moments that suit the sample's likelihood, for orders up to (p, q)."""
    return (Moments if sample.given is None else ConditionalMoments)(sample, p, q)


def embedded(point: Point, p: int, q: int) -> Point:
    """Return ``point`` in a model of the higher orders (p, q), with zeros at the new lags."""
    ar, ma = (np.zeros((lags, *point.root.shape)) for lags in (p, q))
    ar[: len(point.ar)], ma[: len(point.ma)] = point.ar, point.ma
    return replace(point, ar=ar, ma=ma)


def further_starts(moments: Moments, p: int, q: int, scalar: bool) -> Iterator[Point]:
    """Yield starts without end: smaller models, then one with random factors common to both sides.

    Local optima differ mostly in where such a factor nearly cancels. If ``scalar``, the factors are
    multiples of the identity. The draws are the same on every call, and are in units of the errors,
    so that they do not depend on the data's units.
    """
    k, rng = moments.k, np.random.default_rng(0)
    yield embedded(moments.estimate(p, 0), p, q)
    smaller = moments.estimate(max(p - 1, 0), q - 1)
    if p:
        yield embedded(moments.estimate(p - 1, q), p, q)
    while True:
        factor = np.eye(k) * rng.choice([-1, 1]) if scalar else rng.standard_normal((k, k))
        factor = smaller.root @ factor @ np.linalg.inv(smaller.root)
        factor *= rng.uniform(0.6, 0.95) / radius(factor[None])
        start = moments.with_common_factor(smaller, factor)
        yield start if p else replace(start, ar=start.ar[:0], regression=smaller.regression)
