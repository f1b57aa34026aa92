"""The exact ARFIMA likelihood, innovations and forecasts in O(n log n).

Fractional noise w has closed-form predictors: with pi the weights of (1 - B)^d and
u_t = Gamma(t - d + 1) / Gamma(t + 1), its innovation at t is sum_j pi_j u_{t-j} w_{t-j} / u_t,
which is one convolution. The series, filtered by a / b from a zero state, is w plus the echo of
m = max(p, q) unknown start-up terms. Whitened as if it were w, it has covariance I + U M U' with
2m columns in U, and the Woodbury identity does the rest.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft
from scipy.signal import fftconvolve, lfilter

from ..._kernel import core
from ...arrays import Floats
from ...caching import cached_property
from ..process import NotStationaryError

CHUNK = 1 << 14


def _running_product(first: float, factors: Floats) -> Floats:
    out = np.empty(len(factors) + 1)
    out[0], out[1:] = first, factors
    return np.multiply.accumulate(out, out=out)


def _noise_variance(d: float) -> float:
    return math.gamma(1 - 2 * d) / math.gamma(1 - d) ** 2


def fractional_weights(d: float, n: int) -> Floats:
    """The coefficients of (1 - B)^d."""
    k = np.arange(1.0, n)
    return _running_product(1, (k - 1 - d) / k)


def noise_autocovariances(d: float, n: int) -> Floats:
    k = np.arange(1.0, n)
    return _running_product(_noise_variance(d), (k - 1 + d) / (k - d))


def _far_covariances(d: float, a: Floats, lags: Floats) -> Floats:
    """sum_l h_l gamma_{k+l} for h = 1 / a, however slowly h decays.

    For k > 0, gamma_k is sin(pi d) / pi times the integral of x^(k+d-1) (1 - x)^(-2d) over (0, 1),
    so the sum only divides the integrand by a(x). With x = exp(-exp(u)) the integrand is analytic
    within pi / 2 of the real line, where the trapezoidal rule is exact to rounding.
    """
    step = 0.25
    s = 50 / lags[0] * np.exp(np.arange(-70, 0, step))
    shape = s * (-np.expm1(-s)) ** (-2 * d) / np.polyval(a[::-1], np.exp(-s))
    below = shape[0] / math.expm1((1 - 2 * d) * step)  # further nodes, a geometric series
    return math.sin(math.pi * d) / math.pi * step * (np.exp(np.outer(-d - lags, s)) @ shape + below)


def _filtered_noise(d: float, a: Floats, count: int) -> tuple[Floats, Floats]:
    """For v = w / a(B): Cov(v_t, w_{t+k}) for k < count, and Cov(v_t, v_{t+k}) for k <= p."""
    p, count = len(a) - 1, max(count, len(a))
    if not core.Arma((tuple(range(1, p + 1)), (), (), ()), 0).roots_within(-a[1:], 1)[0]:
        raise NotStationaryError
    cross = noise_autocovariances(d, count)
    if not p:
        return cross, cross[:1]
    # sum_j a_j cross_{k+j} = gamma_k, which is stable backwards.
    far = _far_covariances(d, a, np.arange(count, count + p, dtype=float))
    cross = lfilter([1.0], a, np.append(np.convolve(far[::-1], a)[:p], cross[::-1]))[: p - 1 : -1]
    system, rows = np.zeros((p + 1, p + 1)), np.arange(p + 1)
    for j, coefficient in enumerate(a):
        system[rows, np.abs(rows - j)] += coefficient
    return cross, np.linalg.solve(system, cross[: p + 1])


def _continued(a: Floats, cross: Floats, first: Floats, count: int) -> Floats:
    """The autocovariances of v at ``count`` lags, from a(B) Cov(v_t, v_{t+k}) = cross_k."""
    if count <= len(first):
        return first[:count]
    return lfilter([1.0], a, np.append(np.convolve(first, a)[: len(a)], cross[len(a) : count]))


def autocovariances(d: float, a: Floats, b: Floats, count: int) -> Floats:
    q = len(b) - 1
    own = _continued(a, *_filtered_noise(d, a, count + q), count + q)
    return np.convolve(np.append(own[q:0:-1], own), np.convolve(b, b[::-1]), "valid")


class FractionalProcess:
    """a(B) (1 - B)^d z = b(B) e over n observations, with unit variance. Series are rows."""

    def __init__(self, d: float, a: Floats, b: Floats, n: int) -> None:
        self.d, self.a, self.b, self.n = d, a, b, n
        t = np.arange(1.0, n)
        self._u = _running_product(1, (t - d) / t)
        self._deviation = np.sqrt(_running_product(_noise_variance(d), 1 - (d / (t - d)) ** 2))
        self._size = fft.next_fast_len(2 * n, real=True)
        self._spectrum = fft.rfft(fractional_weights(d, n), self._size)
        self._loadings, self._weights = self._start_up()

    def _convolve(self, spectrum: np.ndarray, rows: Floats) -> Floats:
        """The convolution between two scalings by u, a few rows at a time to bound the memory."""
        n, step = rows.shape[1], 1 + 4 * CHUNK // self._size
        out = np.empty_like(rows)
        for first in range(0, len(rows), step):
            product = fft.rfft(rows[first : first + step] * self._u[:n], self._size)
            product *= spectrum
            np.divide(
                fft.irfft(product, self._size)[:, :n], self._u[:n], out=out[first : first + step]
            )
        return out

    def _whiten_noise(self, rows: Floats) -> Floats:
        return self._convolve(self._spectrum, rows) / self._deviation[: rows.shape[1]]

    def _start_up(self) -> tuple[Floats, Floats]:
        """U', and M = [[Cov(s), I], [I, 0]] for the start-up terms s."""
        a, b, n = self.a, self.b, self.n
        m = max(len(a), len(b)) - 1
        if not m:
            return np.empty((0, n)), np.empty((0, 0))
        # s_i = sum_{j > i} (b_j w_{i-j} - a_j z_{i-j}) = sum_l reach[i, l] v_{-1-l}, as z = b(B) v.
        a, b = np.append(a, np.zeros(m + 1 - len(a))), np.append(b, np.zeros(m + 1 - len(b)))
        reach = np.array(
            [(np.convolve(b[i:], a) - np.convolve(a[i:], b))[:m] for i in range(1, m + 1)]
        )
        cross, first = _filtered_noise(self.d, self.a, n + m)
        rows, weights = np.empty((2 * m, n)), np.eye(2 * m, k=m) + np.eye(2 * m, k=-m)
        lags = np.abs(np.arange(m) - np.arange(m)[:, None])
        weights[:m, :m] = reach @ _continued(self.a, cross, first, m)[lags] @ reach.T
        rows[:m] = np.eye(m, n) if len(self.b) == 1 else lfilter([1.0], self.b, np.eye(m, n))
        for row, terms in zip(rows[m:], reach, strict=True):
            row[:] = np.correlate(cross[1 : n + m], terms)
        return self._whiten_noise(rows), weights

    def whiten(self, rows: Floats) -> Floats:
        """Up to the low-rank term: the result has covariance I + U M U'."""
        is_noise = not len(self._weights)
        return self._whiten_noise(rows if is_noise else lfilter(self.a, self.b, rows, axis=1))

    @cached_property
    def _colouring(self) -> np.ndarray:
        return fft.rfft(fractional_weights(-self.d, self.n), self._size)

    def colour(self, rows: Floats) -> Floats:
        """The inverse of `whiten`."""
        noise = self._convolve(self._colouring, rows * self._deviation)
        return lfilter(self.b, self.a, noise, axis=1)

    def _posterior(self, seen: int) -> tuple[Floats, Floats]:
        """(I + M U'U)^-1 M and the matrix inverted there, over the first observations."""
        loadings = self._loadings[:, :seen]
        inner = np.eye(len(loadings)) + self._weights @ np.einsum("in,jn->ij", loadings, loadings)
        return np.linalg.solve(inner, self._weights), inner

    def gram(self, rows: Floats) -> tuple[Floats, float]:
        """rows Gamma^-1 rows' and log det Gamma."""
        white = self.whiten(rows)
        gram, own = np.einsum("in,jn->ij", white, white), 2 * float(np.log(self._deviation).sum())
        if not len(self._weights):
            return gram, own
        posterior, inner = self._posterior(self.n)
        cross = np.einsum("in,jn->ij", self._loadings, white)
        sign, logdet = np.linalg.slogdet(inner)
        if sign <= 0:
            raise NotStationaryError
        return gram - cross.T @ posterior @ cross, own + float(logdet)

    def innovations(self, z: Floats) -> tuple[Floats, Floats]:
        """One-step errors and their variances: recursive least squares on the start-up terms."""
        errors, variance = self.whiten(z[None])[0], np.ones(self.n)
        rank = len(self._weights)
        gram, cross = np.zeros((rank, rank)), np.zeros(rank)
        for start in range(0, self.n if rank else 0, CHUNK):
            part = slice(start, start + CHUNK)
            u = self._loadings[:, part].T
            outer, weighted = u[:, :, None] * u[:, None], u * errors[part, None]
            grams, crosses = gram + outer.cumsum(0), cross + weighted.cumsum(0)
            gram, cross = grams[-1], crosses[-1]
            inner = np.eye(rank) + self._weights @ (grams - outer)
            gains = np.linalg.solve(inner, (u @ self._weights)[..., None])[..., 0]
            errors[part] -= np.sum(gains * (crosses - weighted), axis=1)
            variance[part] += np.sum(gains * u, axis=1)
        return errors * self._deviation, variance * self._deviation**2

    def _future(self, past: Floats) -> tuple[Floats, Floats, Floats]:
        """The whitened series' conditional mean, and the U' and M of what follows ``past``."""
        seen = len(past)
        white = self.whiten(past[None])[0] if seen else past
        posterior, ahead = self._posterior(seen)[0], self._loadings[:, seen:]
        mean = ahead.T @ (posterior @ (self._loadings[:, :seen] @ white))
        return np.concatenate([white, mean]), ahead, posterior

    def forecast(self, past: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of the observations after ``past``."""
        seen, steps = len(past), self.n - len(past)
        white, ahead, posterior = self._future(past)
        u, psi = self._u[seen:], fractional_weights(-self.d, steps)

        def coloured(rows: Floats) -> Floats:
            noise = fftconvolve(rows * u * self._deviation[seen:], psi[None], axes=1)[:, :steps]
            return lfilter(self.b, self.a, noise / u, axis=1)

        variance = np.zeros(steps)
        for start in range(0, steps, 256):
            variance += (coloured(np.eye(min(256, steps - start), steps, start)) ** 2).sum(axis=0)
        if len(ahead):
            spread = coloured(ahead)
            variance += np.einsum("ih,ij,jh->h", spread, posterior, spread)
        return self.colour(white[None])[0, seen:], variance

    def simulate(self, past: Floats, draws: Floats) -> Floats:
        """Exact continuations of ``past``, one for each row of standard normal ``draws``."""
        white, ahead, posterior = self._future(past)
        if len(ahead):  # the square root of I + U M U' differs from I only within the span of U
            basis, triangle = np.linalg.qr(ahead.T)
            values, vectors = np.linalg.eigh(triangle @ posterior @ triangle.T)
            directions = basis @ vectors
            stretch = np.sqrt(np.maximum(1 + values, 0)) - 1
            draws = draws + (draws @ directions * stretch) @ directions.T
        rows = np.tile(white, (len(draws), 1))
        rows[:, len(past) :] += draws
        return self.colour(rows)[:, len(past) :]
