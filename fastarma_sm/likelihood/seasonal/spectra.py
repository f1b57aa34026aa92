"""Spectra of moving averages, and ratios of such spectra.

A *spectrum* here is |p(z)|^2 on the unit circle z = exp(i w), or a sum of such terms. It is held as
the symmetric array of its coefficients of z^-n, ..., z^n, so that a product is a convolution. In
x = cos(w) it is a Chebyshev series, whose roots are better conditioned than those in z.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebroots
from numpy.typing import ArrayLike

from ...arrays import Floats

# A coefficient below this share of the largest is rounding error.
ROUNDING = 1e-14
# A minimum may lie at the frequency 0 or pi. If the numerator cancels a pole there, the ratio can
# only be evaluated a little way off.
_ENDS = np.abs(np.array([[0], [np.pi]]) - [0, 1e-5, 1e-4, 1e-3]).ravel()


def spectrum_of(polynomial: Floats) -> Floats:
    """Return the spectrum |p(z)|^2 of a polynomial in rising powers."""
    return np.convolve(polynomial, polynomial[::-1])


def added(first: Floats, second: Floats) -> Floats:
    """Return the sum of two spectra, whose degrees may differ."""
    longer, shorter = (first, second) if len(first) > len(second) else (second, first)
    total, margin = longer.copy(), (len(longer) - len(shorter)) // 2
    total[margin : margin + len(shorter)] += shorter
    return total


def values_at(spectrum: Floats, frequencies: Floats) -> Floats:
    """Return the spectrum at these frequencies, in radians."""
    return np.cos(np.outer(frequencies, _lags(spectrum))) @ spectrum


def gains_at(polynomial: Floats, frequencies: Floats) -> Floats:
    """Return |p(z)|^2 at these frequencies. Unlike `values_at`, it is accurate near a root."""
    return np.abs(np.exp(1j * np.outer(frequencies, np.arange(len(polynomial)))) @ polynomial) ** 2


def from_inverse_roots(roots: ArrayLike) -> Floats:
    """Return the product of 1 - r B over the ``roots``, which include each one's conjugate.

    The product is taken at points of the unit circle. Multiplying the factors out in turn would
    lose most digits if many roots lie near that circle.
    """
    roots = np.asarray(roots, complex)
    count = len(roots) + 1
    if count == 1:
        return np.ones(1)
    points = np.exp(-2j * np.pi / count * np.arange(count // 2 + 1))
    product = np.fft.irfft(np.prod(1 - points[:, None] * roots, axis=1), count)
    return product / product[0]


def _lags(spectrum: Floats) -> Floats:
    """Return the power of z that each coefficient belongs to."""
    return np.arange(len(spectrum), dtype=float) - len(spectrum) // 2


def _roots(series: Floats) -> np.ndarray:
    """Return the roots of a Chebyshev series, without leading terms that are rounding error."""
    kept = np.flatnonzero(np.abs(series) > ROUNDING * np.abs(series).max(initial=0))
    return chebroots(series[: kept[-1] + 1]) if len(kept) else np.empty(0)


def least_ratio(numerator: Floats, denominator: Floats, error: float) -> float:
    """Return the minimum over all frequencies of the spectrum ``numerator`` over |denominator|^2.

    ``error`` bounds the numerator's rounding error. Without it, a numerator that should vanish at a
    pole could be slightly negative there, and give minus infinity.
    """
    below = spectrum_of(denominator)
    # The ratio's derivative is zero where N'D - ND' is. That is a sum of terms h_k sin(k w), and
    # sin(k w) / sin(w) is the derivative of the Chebyshev polynomial T_k, over k.
    slope = np.convolve(numerator * _lags(numerator), below)
    slope -= np.convolve(numerator, below * _lags(below))
    sines = slope[len(slope) // 2 :] / np.maximum(np.arange(len(slope) // 2 + 1), 1)
    frequencies = np.append(np.arccos(np.clip(_roots(chebder(sines)).real, -1, 1)), _ENDS)
    above, gains = values_at(numerator, frequencies), gains_at(denominator, frequencies) + 1e-200
    lowest = np.argmin((np.where(above < -error, above, np.abs(above)) + error) / gains)
    return float(above[lowest] / gains[lowest])


def factorised(spectrum: Floats) -> tuple[Floats, float]:
    """Return the polynomial p, with p(0) = 1, and the variance v of a spectrum v |p(z)|^2.

    The spectrum is nowhere negative, but for rounding, and it may touch zero. The roots of p lie on
    or outside the unit circle.
    """
    series = spectrum[len(spectrum) // 2 :].copy()
    series[1:] *= 2
    cosines = _roots(series).astype(complex)
    is_zero = (cosines.imag == 0) & (np.abs(cosines.real) < 1)
    others, zeros = cosines[~is_zero], np.sort(cosines[is_zero].real)
    # Of the two solutions of z + 1/z = 2x, this is the one within the unit circle.
    roots = [1 / (others + np.sqrt(others - 1) * np.sqrt(others + 1))]
    # A zero is a single root at the frequencies 0 and pi, and a double root elsewhere. Rounding
    # splits a double root in two, whose mean is still accurate. So an odd count of roots includes
    # one at an end, and an even count includes both ends or neither.
    if len(zeros) % 2:
        options = [([-1.0], zeros[1:]), ([1.0], zeros[:-1])]
    else:
        options = [([], zeros), *([([-1.0, 1.0], zeros[1:-1])] if len(zeros) else [])]

    def movement(option: tuple[list[float], Floats]) -> float:
        """Return how far the roots must move to lie at these ends and in pairs."""
        ends, paired = option
        return sum(abs(end - zeros[-(end > 0)]) for end in ends) + np.sum(np.diff(paired)[::2] ** 2)

    ends, paired = min(options, key=movement)
    on_circle = np.exp(1j * np.arccos((paired[::2] + paired[1::2]) / 2))
    polynomial = from_inverse_roots(np.concatenate([*roots, ends, on_circle, on_circle.conj()]))
    return polynomial, max(float(series[0] / (polynomial @ polynomial)), 0.0)
