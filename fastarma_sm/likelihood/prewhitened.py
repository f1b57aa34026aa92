"""Whittle's likelihood after prewhitening, at a cost that does not depend on the series' length.

Whittle's approximation fails near a unit root, where the periodogram leaks, and a real season has
such a root. The innovations of a *reference* model have none. Their periodogram times the
reference's spectrum is therefore an estimate of the series' spectrum that does not leak, on which
the likelihood of any other model is close to its exact one, and closest near the reference.

The ratio of two models' spectra is nearly constant wherever the frequency and its multiples by each
period all change little. So the periodogram is summed within such cells, of which there are a few
thousand whatever the length.
"""

from __future__ import annotations

import cmath
import math
from functools import lru_cache

import numpy as np
from scipy import fft

from .._kernel import core
from ..arrays import Floats
from .specification import Specification

# The cells of frequencies from 0 to pi are at most pi over so many wide. Towards 0, where unit
# roots act, each is at most so many times as far out as the one before. Tuned for the AICc of the
# chosen model on the tuning series of asv_bench/search_quality.py.
PLAIN_CELLS, PLAIN_GROWTH = 64, 1.2
SEASONAL_CELLS, SEASONAL_GROWTH = 8, 1.5
PEAK_GROWTH = 1.4  # This is the growth on each side of a narrow peak, tuned in the same way.
# Up to this many rows, the layout of the cells is kept for the next series. It bounds memory.
LONGEST_KEPT = 100_000


def _edges(resolution: float, count: int, growth: float) -> Floats:
    """Return the inner edges of cells from 0 to pi, whose distances from 0 grow by ``growth``.

    No cell is narrower than the ``resolution``, or else much wider than pi / ``count``.
    """
    edges, widest = [resolution / 2], math.pi / count
    while edges[-1] < math.pi:
        width = min(edges[-1] * (growth - 1), widest)
        edges.append(edges[-1] + resolution * max(round(width / resolution), 1))
    return np.array(edges[:-1])


def _plain_edges(resolution: float, peaks: tuple[float, ...]) -> Floats:
    """Return the inner edges of the bands, which are finer about each of the ``peaks``."""
    edges = _edges(min(resolution, 0.2), PLAIN_CELLS, PLAIN_GROWTH)
    if not peaks:
        return edges
    offsets = _edges(resolution, PLAIN_CELLS, PEAK_GROWTH)
    offsets = offsets[offsets < math.pi / PLAIN_CELLS / (PEAK_GROWTH - 1)]
    centres = resolution * np.round(np.array(peaks) / resolution)
    return np.sort(np.concatenate([edges, np.add.outer(centres, [*offsets, *-offsets]).ravel()]))


class FrequencyCells:
    """The cells of the Fourier frequencies of n rows, for factors up to the given ``degrees``.

    One axis has bands of the frequency. The other has the combinations of the bands of its
    multiples by each period, taken modulo 2 pi, on which the seasonal factors depend.
    """

    def __init__(
        self, n: int, periods: tuple[int, ...], degrees: tuple[int, ...], peaks: tuple[float, ...]
    ) -> None:
        self._n, self._periods, self._degrees, self.peaks = n, periods, degrees, peaks
        self._edges, ordinates = _plain_edges(2 * np.pi / n, peaks), np.arange(n // 2 + 1)
        # All but the frequencies 0 and pi stand for their negatives too.
        self._weights = np.where(2 * ordinates % n, 2.0, 1.0) / n
        angles, places = [], []
        for step in (1, *periods):
            turns = ordinates * step % n
            angles.append(2 * np.pi / n * np.minimum(turns, n - turns))
            resolution = 2 * np.pi * step / n
            edges = self._edges
            if step > 1:
                edges = _edges(min(resolution, 0.2), SEASONAL_CELLS, SEASONAL_GROWTH)
            places.append(edges.searchsorted(angles[-1]))
            # So few cycles cannot tell a frequency nearer to zero from zero itself.
            angles[-1] = np.maximum(angles[-1], resolution / 4)
        combined = np.zeros(len(ordinates), np.intp)
        for own in places[1:]:
            combined = combined * (own.max() + 1) + own
        axes = [np.cumsum(np.bincount(own) > 0)[own] - 1 for own in (places[0], combined)]
        self._shares = tuple(np.bincount(own, self._weights).astype(float) for own in axes)
        bands, seasonal = map(len, self._shares)
        combination = axes[0] * seasonal + axes[1]
        is_used = np.bincount(combination) > 0
        self._cell = np.cumsum(is_used)[combination] - 1  # of each Fourier frequency
        self._band, self._seasonal_cell = np.divmod(np.flatnonzero(is_used), seasonal)
        self._first = self._band.searchsorted(np.arange(bands + 1))
        waves = []
        for pair, (angle, degree) in enumerate(zip(angles, degrees, strict=True)):
            centres = np.bincount(axes[pair > 0], angle * self._weights) / self._shares[pair > 0]
            multiples = np.outer(np.arange(2 * degree + 1), centres)
            waves.append(np.array([np.cos(multiples), np.sin(multiples)]))
        self._waves = tuple(waves)

    def refined_for(self, spec: Specification, coefs: Floats) -> FrequencyCells:
        """Return these cells, or finer ones if a plain factor's peak or notch would hide in a band.

        Such a feature is as wide as its root is far from the unit circle. Near a harmonic of the
        season it nearly always belongs to that harmonic.
        """
        radius, peaks = 1 - math.pi / PLAIN_CELLS / 2, self.peaks
        within, edges = spec.arma().roots_within(coefs, radius), np.r_[0, self._edges, math.pi]
        for factor in (f for f in (0, 1) if not within[f]):
            for root in spec.inverse_roots(coefs, factor):
                angle = abs(cmath.phase(root))
                width = np.diff(edges[max(edges.searchsorted(angle) - 1, 0) :][:2])[0]
                if 1 - abs(root) < width / 2 and width > 2.5 * (2 * math.pi / self._n):
                    spacing = 2 * math.pi / (self._periods[0] if self._periods else 1)
                    harmonic = spacing * round(angle / spacing)
                    is_near = abs(angle - harmonic) < 2 * width and harmonic not in peaks
                    peak = harmonic if is_near else angle
                    return frequency_cells(self._n, self._periods, self._degrees, (*peaks, peak))
        return self

    def periodogram(
        self, reference: Specification, coefs: Floats, innovations: Floats
    ) -> core.PeriodogramCells:
        """Return the series' periodogram in these cells, from a reference model's ``innovations``.

        Several rows of them add up, as their sums of squares do. The unit is the innovations'
        variance.
        """
        parts = fft.rfft(innovations).view(float)
        parts = np.einsum("kn,kn->n", parts, parts)
        power = np.bincount(self._cell, (parts[::2] + parts[1::2]) * self._weights).astype(float)
        spectra = [np.ones(len(shares)) for shares in self._shares]
        for factor, lags in enumerate(reference.lags):
            if lags:
                poly = reference.factor_polynomial(coefs, factor)
                gain = np.square(poly @ self._waves[factor // 2][:, : len(poly)]).sum(axis=0)
                spectra[factor > 1] *= gain if factor % 2 else 1 / gain
        power *= spectra[0][self._band] * spectra[1][self._seasonal_cell] / power.sum()
        return core.PeriodogramCells(
            power, self._first, self._seasonal_cell, self._shares, self._waves
        )


_kept_cells = lru_cache(maxsize=16)(FrequencyCells)


def frequency_cells(
    n: int, periods: tuple[int, ...], degrees: tuple[int, ...], peaks: tuple[float, ...] = ()
) -> FrequencyCells:
    """Return the cells, which the series of a panel share if they are not long."""
    return (_kept_cells if n <= LONGEST_KEPT else FrequencyCells)(n, periods, degrees, peaks)
