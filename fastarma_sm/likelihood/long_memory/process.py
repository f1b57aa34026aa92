"""Exact ARFIMA innovations, forecasts and simulations in O(n log n).

Fractional noise has closed-form predictors, so its innovations are one convolution, between two
scalings by u_t = Gamma(t - d + 1) / Gamma(t + 1). The series filtered by a(B) / b(B) from a zero
state is such noise plus the effect of max(p, q) unknown start-up terms. Whitened as if it were the
noise alone, it has the covariance I + U M U', where U has 2 max(p, q) columns, and the Woodbury
identity does the rest. The kernel's fractional.h computes these parts.

Throughout, ``a`` and ``b`` are the AR and MA polynomials, and the innovations have unit variance.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.signal import fftconvolve, lfilter

from ..._kernel import core
from ...arrays import Floats
from ...caching import cached_property
from ..process import NotStationaryError

# The observations that are handled at a time, which bounds the memory of temporary arrays.
CHUNK = 1 << 14


def fractional_weights(d: float, n: int) -> Floats:
    """Return the first ``n`` coefficients of (1 - B)^d."""
    k = np.arange(1.0, n)
    return np.cumprod(np.append(1, (k - 1 - d) / k))


def _convolution(weights: Floats) -> Callable[[Floats], Floats]:
    """Return a function that convolves a row with ``weights`` by the FFT, padded at its end."""
    size = fft.next_fast_len(2 * len(weights), real=True)
    spectrum = fft.rfft(weights, size)
    return lambda row: fft.irfft(fft.rfft(row, size) * spectrum, size, overwrite_x=True)


def fractional(n: int, p: int, q: int) -> core.Fractional:
    """Return the kernel's ARFIMA(p, d, q) model of ``n`` values, as yet without parameters."""
    return core.Fractional(n, p, q, _convolution)


def _kernel_model_at(d: float, a: Floats, b: Floats, n: int) -> core.Fractional:
    """Return the kernel's model at these parameters, or raise `NotStationaryError`."""
    model = fractional(n, len(a) - 1, len(b) - 1)
    if not model.at(d, a, b):
        raise NotStationaryError
    return model


def autocovariances(d: float, a: Floats, b: Floats, count: int) -> Floats:
    """Return the model's autocovariances at the first ``count`` lags, from 0."""
    q = len(b) - 1
    ar_covariances = _kernel_model_at(d, a, b, count).autoregressive_covariances()[: count + q]
    return np.convolve(
        np.append(ar_covariances[q:0:-1], ar_covariances), np.convolve(b, b[::-1]), "valid"
    )


def gram(d: float, a: Floats, b: Floats, rows: Floats) -> tuple[Floats, float]:
    """Return rows Gamma^-1 rows' and log det Gamma, with Gamma the covariance of a row."""
    matrix, logdet = _kernel_model_at(d, a, b, rows.shape[1]).gram(rows)
    if np.isnan(logdet):
        raise NotStationaryError
    return matrix, logdet


class FractionalProcess:
    """The process a(B) (1 - B)^d z = b(B) e over ``n`` observations, where e has unit variance.

    An array of several series has one in each row. For forecasts and simulations, ``n`` counts both
    the past and the future.
    """

    def __init__(self, d: float, a: Floats, b: Floats, n: int) -> None:
        self.d, self.a, self.b, self.n = d, a, b, n
        self._u, scale, start_up, self._weights = _kernel_model_at(d, a, b, n).parts()
        self._deviation = 1 / (self._u * scale)
        self._size = fft.next_fast_len(2 * n, real=True)
        self._spectrum = fft.rfft(fractional_weights(d, n), self._size)
        self._loadings = self._whiten_noise(start_up)

    def _convolve(self, spectrum: np.ndarray, rows: Floats) -> Floats:
        """Return each row times u, convolved with the weights of ``spectrum``, and divided by u.

        A few rows are taken at a time, to bound the memory.
        """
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
        """Return the standardised innovations of each row, taken as pure fractional noise."""
        return self._convolve(self._spectrum, rows) / self._deviation[: rows.shape[1]]

    def whiten(self, rows: Floats) -> Floats:
        """Return the rows whitened up to a term of low rank: each has the covariance I + U M U'."""
        is_noise = not len(self._weights)
        return self._whiten_noise(rows if is_noise else lfilter(self.a, self.b, rows, axis=1))

    @cached_property
    def _colouring(self) -> np.ndarray:
        """The Fourier transform of the coefficients of (1 - B)^-d."""
        return fft.rfft(fractional_weights(-self.d, self.n), self._size)

    def colour(self, rows: Floats) -> Floats:
        """Return the series that `whiten` would turn into ``rows``."""
        noise = self._convolve(self._colouring, rows * self._deviation)
        return lfilter(self.b, self.a, noise, axis=1)

    def _posterior(self, seen: int) -> Floats:
        """Return (I + M U'U)^-1 M, which replaces M once the first ``seen`` values are known."""
        loadings = self._loadings[:, :seen]
        inner = np.eye(len(loadings)) + self._weights @ np.einsum("in,jn->ij", loadings, loadings)
        return np.linalg.solve(inner, self._weights)

    def innovations(self, z: Floats) -> tuple[Floats, Floats]:
        """Return the one-step prediction errors of ``z``, and their variances.

        The start-up terms are estimated by recursive least squares.
        """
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
        """Return the whitened series' mean given ``past``, and the U' and M of later values."""
        seen = len(past)
        white = self.whiten(past[None])[0] if seen else past
        posterior, ahead = self._posterior(seen), self._loadings[:, seen:]
        mean = ahead.T @ (posterior @ (self._loadings[:, :seen] @ white))
        return np.concatenate([white, mean]), ahead, posterior

    def forecast(self, past: Floats) -> tuple[Floats, Floats]:
        """Return the means and variances of the observations that follow ``past``, up to ``n``."""
        seen, steps = len(past), self.n - len(past)
        white, ahead, posterior = self._future(past)
        u, psi = self._u[seen:], fractional_weights(-self.d, steps)

        def coloured(rows: Floats) -> Floats:
            """Return the effect of each row of whitened future values on the observations."""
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
        """Return exact continuations of ``past``, one for each row of standard normal ``draws``."""
        white, ahead, posterior = self._future(past)
        # The square root of I + U M U' differs from I only within the span of U.
        if len(ahead):
            basis, triangle = np.linalg.qr(ahead.T)
            values, vectors = np.linalg.eigh(triangle @ posterior @ triangle.T)
            directions = basis @ vectors
            stretch = np.sqrt(np.maximum(1 + values, 0)) - 1
            draws = draws + (draws @ directions * stretch) @ directions.T
        rows = np.tile(white, (len(draws), 1))
        rows[:, len(past) :] += draws
        return self.colour(rows)[:, len(past) :]
