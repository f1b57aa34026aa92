"""Lagged products: all that the likelihood needs of a series, apart from its two ends."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
from scipy import fft

from ..._kernel import core
from ...arrays import Floats
from ...parallel import ordered_map

FIRST_LAGS = 48  # enough for starting values, and for MA roots up to about 0.55
FFT_FROM = (96, 256, 400)  # lags, by the instructions available to the direct loop
CACHED_LAGS = 8000
PART = 1 << 18  # fixed, so that sums do not depend on the number of threads


class Moments(NamedTuple):
    """With z = y - centre: sum z, C_k = sum z_t z_{t+k} for k <= lags, and the ends of y."""

    nobs: int
    centre: float
    total: float
    products: Floats
    head: Floats  # the first min(lags, nobs) values
    tail: Floats  # and the last

    @property
    def mean(self) -> float:
        return self.centre + self.total / self.nobs

    def products_with_one(self) -> tuple[Floats, Floats]:
        """sum_t (z_t + z_{t+k}) / 2 and the number of its terms, for k up to the ends' length."""
        sums = np.zeros(len(self.head) + 1)
        np.add.accumulate((self.head - self.centre) + (self.tail[::-1] - self.centre), out=sums[1:])
        return self.total - 0.5 * sums, np.arange(self.nobs, self.nobs - len(sums), -1.0)

    def recentring(self, centre: float) -> tuple[float, Floats]:
        """What moving the centre adds to the total and to the products."""
        shift = centre - self.centre
        sums, terms = self.products_with_one()
        change = np.zeros(len(self.products))
        change[: len(sums)] = shift * (shift * terms - 2 * sums)
        return -shift * self.nobs, change

    def about(self, centre: float) -> Moments:
        if centre == self.centre:
            return self
        total, products = self.recentring(centre)
        return self._replace(
            centre=centre, total=self.total + total, products=self.products + products
        )


class Source(Protocol):
    """A series without gaps that can give its moments."""

    known: Moments
    values: Floats | None
    rounding: float  # of the data, if the values cannot tell

    def moments(self, lags: int) -> Moments: ...


class StoredSource:
    """Moments whose series is gone."""

    def __init__(self, moments: Moments, rounding: float) -> None:
        self.known, self.rounding = moments, rounding
        self.values: Floats | None = None

    def moments(self, lags: int) -> Moments:
        return self.known


class ArraySource:
    """A series in memory, whose products are extended as more lags are asked for."""

    rounding = 0.0

    def __init__(self, values: Floats, threads: int = 1, centre: float | None = None) -> None:
        self.values: Floats | None = values
        self._y, self._threads = values, threads
        centre = core.rough_centre(values) if centre is None else centre
        self.known = measure(values, FIRST_LAGS - 1, centre, threads)

    def moments(self, lags: int) -> Moments:
        self.known = extended(self._y, self.known, lags, self.known.centre, self._threads)
        return self.known


def measure(
    y: Floats, lags: int, centre: float, threads: int = 1, known: Moments | None = None
) -> Moments:
    """The moments of ``y`` to at least ``lags``, reusing those ``known``."""
    first = 0 if known is None else len(known.products)
    last = (lags // core.LAG_GROUP + 1) * core.LAG_GROUP
    if last - first > FFT_FROM[core.BEST_INSTRUCTIONS] and len(y) > 2000:
        products, total = _products_by_fft(y, centre, last, threads)
        products = products[first:]
    else:
        products, total = _products_directly(y, centre, first, last, threads)
    if known is not None:
        products, total = np.concatenate([known.products, products]), known.total
    return Moments(len(y), centre, total, products, y[: last - 1].copy(), y[1 - last :].copy())


def extended(y: Floats, known: Moments | None, lags: int, centre: float, threads: int) -> Moments:
    """Moments to at least ``lags``, with room to spare if they have to be computed."""
    if known is not None and min(lags, len(y)) < len(known.products):
        return known
    # A search that needs more lags will soon need more still, and by FFT they come free.
    by_fft = lags > FFT_FROM[core.BEST_INSTRUCTIONS]
    ahead = int(1.3 * lags)
    if by_fft:  # until the blocks outgrow the cache
        ahead = max(ahead, min(max(4 * lags, len(y) // 100), CACHED_LAGS))
    return measure(y, min(ahead, len(y)), centre, threads, known)


def _products_directly(
    y: Floats, centre: float, first: int, last: int, threads: int
) -> tuple[Floats, float]:
    if len(y) <= PART:
        return core.lagged_products(y, centre, first, last, 0, PART)

    def part(start: int) -> tuple[Floats, float]:
        return core.lagged_products(y, centre, first, last, start, start + PART)

    parts = []
    for found in ordered_map(part, range(0, len(y), PART), threads):
        if np.isnan(found[0][0]):  # a gap, so the rest would be wasted
            return found
        parts.append(found)
    products, totals = zip(*parts, strict=True)
    with np.errstate(invalid="ignore", over="ignore"):  # the caller looks into what is not finite
        return np.stack(products, axis=1).sum(axis=1), float(np.sum(totals))


def _products_by_fft(y: Floats, centre: float, count: int, threads: int) -> tuple[Floats, float]:
    """Correlate each block with itself and the next, in the frequency domain."""
    block = max(1 << (count - 1).bit_length(), 1024)
    step = max(PART // 4, 4 * block)

    def part(start: int) -> tuple[Floats, float]:
        piece = y[start : start + step + block]
        rows = -(-min(len(piece), step) // block) + 1
        z = np.zeros(rows * block)
        np.subtract(piece, centre, out=z[: len(piece)])
        spectra = fft.rfft(z.reshape(rows, block), 2 * block)
        cross_spectra = spectra[:-1].conj()
        both = spectra[1:].copy()
        both[:, 1::2] *= -1  # a delay of one block, at twice its length
        both += spectra[:-1]
        cross_spectra *= both
        return cross_spectra.sum(axis=0), float(z[:-block].sum())

    spectrum, total = np.zeros(block + 1, complex), 0.0
    for cross, subtotal in ordered_map(part, range(0, len(y), step), threads):
        spectrum += cross
        total += subtotal
    return fft.irfft(spectrum)[:count], total
