"""Lagged products, C_k = sum_t z_t z_{t+k}, computed directly or by the FFT.

With the values at its two ends, they are all that the likelihood needs of a series.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np
from scipy import fft

from ..._kernel import core
from ...arrays import Floats
from ...parallel import ordered_map

# The number of products that are computed at first. It is enough for starting values, and for MA
# inverse roots up to about 0.55.
FIRST_LAGS = 48
# The number of lags above which the FFT is quicker than the direct loop, when that loop has
# portable, AVX2 or AVX-512 instructions.
FFT_FROM = (96, 256, 400)
# The most lags for which the FFT's blocks still fit in the processor's cache.
CACHED_LAGS = 8000
# The observations in one thread's task. It is fixed, so that sums do not depend on the number of
# threads.
PART = 1 << 18


class Moments(NamedTuple):
    """The sums that stand for a series y in the likelihood, with z = y - centre.

    Attributes
    ----------
    nobs
        The length of y.
    centre
        The value that is subtracted from y, so that the products keep their precision.
    total
        The sum of z.
    products
        C_k = sum_t z_t z_{t+k}, for k from 0 to some number of lags.
    head, tail
        The first and the last min(lags, nobs) values of y.
    """

    nobs: int
    centre: float
    total: float
    products: Floats
    head: Floats
    tail: Floats

    @property
    def mean(self) -> float:
        """The mean of the series."""
        return self.centre + self.total / self.nobs

    def products_with_one(self) -> tuple[Floats, Floats]:
        """Return the lagged products of z with a column of ones, and of that column with itself.

        They are sum_t (z_t + z_{t+k}) / 2 and n - k, for k up to the length of `head`.
        """
        sums = np.zeros(len(self.head) + 1)
        np.add.accumulate((self.head - self.centre) + (self.tail[::-1] - self.centre), out=sums[1:])
        return self.total - 0.5 * sums, np.arange(self.nobs, self.nobs - len(sums), -1.0)

    def recentring(self, centre: float) -> tuple[float, Floats]:
        """Return what a move to ``centre`` adds to the total, and what it adds to the products."""
        shift = centre - self.centre
        sums, terms = self.products_with_one()
        change = np.zeros(len(self.products))
        change[: len(sums)] = shift * (shift * terms - 2 * sums)
        return -shift * self.nobs, change

    def about(self, centre: float) -> Moments:
        """Return the moments of the same series about another centre."""
        if centre == self.centre:
            return self
        total, products = self.recentring(centre)
        return self._replace(
            centre=centre, total=self.total + total, products=self.products + products
        )


class Source(Protocol):
    """A series without gaps that can give its moments.

    ``known`` holds the moments computed so far, and ``values`` the series, or None if it is not in
    memory. ``rounding`` is the size of the data's rounding errors, where the values cannot tell it.
    """

    known: Moments
    values: Floats | None
    rounding: float

    def moments(self, lags: int) -> Moments:
        """Return the moments to at least ``lags``, or to as many lags as can be had."""


class StoredSource:
    """A source that has only stored moments, and no longer the series."""

    def __init__(self, moments: Moments, rounding: float) -> None:
        self.known, self.rounding = moments, rounding
        self.values: Floats | None = None

    def moments(self, lags: int) -> Moments:
        """Return the stored moments, however many lags are asked for."""
        return self.known


class ArraySource:
    """A source with its series in memory, whose products grow as more lags are asked for."""

    rounding = 0.0

    def __init__(self, values: Floats, threads: int = 1, centre: float | None = None) -> None:
        self.values: Floats | None = values
        self._y, self._threads = values, threads
        centre = core.rough_centre(values) if centre is None else centre
        self.known = measure(values, FIRST_LAGS - 1, centre, threads)

    def moments(self, lags: int) -> Moments:
        """Return the moments to at least ``lags``, computing any products that are missing."""
        self.known = extended(self._y, self.known, lags, self.known.centre, self._threads)
        return self.known


def measure(
    y: Floats, lags: int, centre: float, threads: int = 1, known: Moments | None = None
) -> Moments:
    """Return the moments of ``y`` about ``centre`` to at least ``lags``, reusing ``known``."""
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
    """Return moments to at least ``lags``: those ``known``, or new ones with lags to spare."""
    if known is not None and min(lags, len(y)) < len(known.products):
        return known
    # A search that needs more lags will soon need more still, and by FFT they come free.
    by_fft = lags > FFT_FROM[core.BEST_INSTRUCTIONS]
    ahead = int(1.3 * lags)
    # The spare lags are nearly free only while the FFT's blocks fit in the cache.
    if by_fft:
        ahead = max(ahead, min(max(4 * lags, len(y) // 100), CACHED_LAGS))
    return measure(y, min(ahead, len(y)), centre, threads, known)


def _products_directly(
    y: Floats, centre: float, first: int, last: int, threads: int
) -> tuple[Floats, float]:
    """Return the products at the lags [first, last) by direct sums, and the total about ``centre``.

    The products are NaN if the series has a gap.
    """
    if len(y) <= PART:
        return core.lagged_products(y, centre, first, last, 0, PART)

    def part(start: int) -> tuple[Floats, float]:
        return core.lagged_products(y, centre, first, last, start, start + PART)

    parts = []
    for found in ordered_map(part, range(0, len(y), PART), threads):
        # NaN means a gap, so work on the remaining parts would be wasted.
        if np.isnan(found[0][0]):
            return found
        parts.append(found)
    products, totals = zip(*parts, strict=True)
    # The caller looks into any result that is not finite.
    with np.errstate(invalid="ignore", over="ignore"):
        return np.stack(products, axis=1).sum(axis=1), float(np.sum(totals))


def _products_by_fft(y: Floats, centre: float, count: int, threads: int) -> tuple[Floats, float]:
    """Return the first ``count`` products by the FFT, and the total about ``centre``.

    The series is cut into blocks of at least ``count`` values, and each block is correlated with
    itself and the next in the frequency domain.
    """
    block = max(1 << (count - 1).bit_length(), 1024)
    step = max(PART // 4, 4 * block)

    def part(start: int) -> tuple[Floats, float]:
        """Return the summed cross spectrum and the total of the part that begins at ``start``."""
        piece = y[start : start + step + block]
        rows = -(-min(len(piece), step) // block) + 1
        z = np.zeros(rows * block)
        np.subtract(piece, centre, out=z[: len(piece)])
        spectra = fft.rfft(z.reshape(rows, block), 2 * block)
        cross_spectra = spectra[:-1].conj()
        both = spectra[1:].copy()
        # In a transform of twice the block's length, alternating signs delay by one block.
        both[:, 1::2] *= -1
        both += spectra[:-1]
        cross_spectra *= both
        return cross_spectra.sum(axis=0), float(z[:-block].sum())

    spectrum, total = np.zeros(block + 1, complex), 0.0
    for cross, subtotal in ordered_map(part, range(0, len(y), step), threads):
        spectrum += cross
        total += subtotal
    return fft.irfft(spectrum)[:count], total
