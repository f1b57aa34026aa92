"""Narrow features of a long series' spectrum, which an AR and an MA root can share.

A few dozen autocovariances do not show them, so moment estimates start in the wrong basin. They
are sought in the periodogram of what a smaller model leaves.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...arrays import Floats
from .tuning import TUNING


class Feature(NamedTuple):
    """A narrow peak or notch of the spectrum, and the ``gain`` in Whittle's likelihood from it.

    Its inverse roots are ``ar`` and ``ma`` times exp(i ``frequency``).
    """

    gain: float
    frequency: float
    ar: float
    ma: float


class Periodogram:
    """The periodogram of a model's innovations, in which narrow features are sought."""

    def __init__(self, innovations: Floats) -> None:
        self.n = len(innovations)
        size = 2 * fft.next_fast_len((self.n + 1) // 2, real=True)
        scaled = np.zeros(size, np.float32)
        scale = np.einsum("n,n", innovations, innovations) ** -0.5
        np.multiply(innovations, scale, out=scaled[: self.n], casting="same_kind")
        parts = fft.rfft(scaled, overwrite_x=True).view(np.float32)
        parts *= parts
        self._power, self._spacing = parts[::2] + parts[1::2], 2 * np.pi / size
        self._sums = np.zeros(len(self._power) + 1)
        np.cumsum(self._power, dtype=float, out=self._sums[1:])
        length = len(self._power)
        edges = np.geomspace(1, length, TUNING.bands_per_octave * length.bit_length())
        self._edges = np.unique(edges.astype(int))
        self._widths = np.geomspace(1 / self.n, TUNING.widest_feature, self.n.bit_length())

    def at_the_ends(self) -> list[Feature]:
        """Return the best features at the frequencies 0 and pi."""
        return [self._best_at(0), self._best_at(len(self._power) - 1)]

    def at_peaks(self, count: int) -> Iterator[Feature]:
        """Yield the best feature at each of the ``count`` highest separate peaks."""
        power = self._power.copy()
        reach = int(TUNING.peak_separation / self._spacing) + 1
        power[:2] = power[-2:] = 0
        for _ in range(count):
            peak = int(power.argmax())
            power[max(peak - reach, 0) : peak + reach] = 0
            yield self._best_at(peak)

    def _best_at(self, centre: int) -> Feature:
        """Return the best feature, over a grid of radii, at the ordinate numbered ``centre``.

        At a distance w, a pair of roots scales the spectrum by (w^2 + (1-ma)^2) / (w^2 + (1-ar)^2).
        """
        length = len(self._power)
        edges, widths = self._edges, self._widths
        above, below = np.minimum(centre + edges, length), np.maximum(centre + 1 - edges, 0)
        counts = np.diff(above) - np.diff(below)
        power = np.diff(self._sums[above]) - np.diff(self._sums[below])
        distances = self._spacing * (edges[1:] + edges[:-1] - 1) / 2
        shapes = distances**2 + widths[:, None] ** 2
        logs = np.log(shapes) @ counts
        total = counts.sum()
        gains = total * np.log(power.sum() / (shapes * power @ (1 / shapes).T))
        gains += logs[:, None] - logs
        ar, ma = divmod(int(gains.argmax()), len(widths))
        return Feature(gains[ar, ma], centre * self._spacing, 1 - widths[ar], 1 - widths[ma])
