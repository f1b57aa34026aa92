"""The part of a forecast's spread that follows the recent errors one cycle ahead.

In a heat wave, the errors of an hour ahead are hardly larger than usual, but they run one way, and
so those of a day ahead are several times as large. GARCH sees only the first. The *excess* is a
moving mean of the sizes of the errors one cycle ahead, over their usual size. Where it has foretold
those errors better than GARCH has, it takes over from GARCH in the course of a forecast's first
cycle.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from ...arrays import Floats
from .garch import Garch
from .tuning import TUNING


def _sizes(response: Floats, errors: Floats, factors: Floats) -> Floats:
    """Return the size of the error, one cycle ahead, of the forecast of each row.

    The sizes are over the deviation that the seasonal ``factors`` alone give. They begin at the
    last row of the first cycle, and are NaN at gaps.
    """
    is_seen = ~np.isnan(errors)
    totals = np.convolve(np.where(is_seen, errors, 0), response, "valid")
    variances = np.convolve(is_seen * factors**2, response**2, "valid")
    return np.abs(totals) / np.sqrt(np.where(is_seen[len(response) - 1 :], variances, np.nan))


class CycleScale(NamedTuple):
    """The ARIMA model's ``response`` over one cycle, and the usual size of an error there."""

    response: Floats
    usual_size: float

    @property
    def memory(self) -> int:
        """The mean age, in rows, of the errors in the excess."""
        return TUNING.excess_cycles * len(self.response)

    def excesses(self, errors: Floats, factors: Floats, first: float) -> Floats:
        """Return the excess before each row, and after the last, given that before the ``first``.

        The ``errors`` and their seasonal ``factors`` begin one row short of a cycle before that.
        """
        if len(errors) < len(self.response):
            return np.array([first])
        sizes = np.nan_to_num(_sizes(self.response, errors, factors) / self.usual_size, nan=1)
        kept = 1 - 1 / self.memory
        return np.append(first, lfilter([1 - kept], [1, -kept], sizes, zi=[kept * first])[0])

    def blend(self, by_garch: Floats, by_season: Floats, excess: Floats | float) -> Floats:
        """Return a forecast's variances, from those with GARCH and those with the seasons alone.

        The steps run along the last axis.
        """
        lags, last = np.arange(by_garch.shape[-1]), len(self.response) - 1
        weight = np.sqrt(np.minimum(lags / last, 1))
        fading = np.exp(-np.maximum(lags - last, 0) / (TUNING.excess_fading * self.memory))
        by_excess = by_season * np.maximum(excess, 1e-6) ** (2 * TUNING.excess_power * fading)
        return by_garch ** (1 - weight) * by_excess**weight


def fit_cycle(
    response: Floats, errors: Floats, factors: Floats, garch: Garch, levels: Floats
) -> CycleScale | None:
    """Return the scale for a cycle as long as ``response``, or None unless the errors support it.

    ``levels`` are their variances under ``garch``. The two ways to foretell the size of an error a
    cycle ahead are compared by Laplace's likelihood, of which each cycle is one observation.
    """
    length = len(response)
    if length < 2 or np.count_nonzero(~np.isnan(errors)) < TUNING.fewest_excess_cycles * length:
        return None
    blank = np.full(length - 1, np.nan)
    padded = np.append(blank, errors), np.append(np.ones(length - 1), factors)
    sizes = _sizes(response, errors, factors)
    if not (usual := float(np.nanmean(sizes))) > 0:
        return None
    scale, (constant, decay) = CycleScale(response, usual), garch.expected(length)
    shares, is_seen = response[::-1] ** 2 / (response @ response), ~np.isnan(sizes)
    by_garch = np.sqrt(shares @ constant + (shares @ decay) * levels[: len(sizes)])
    by_excess = np.maximum(scale.excesses(*padded, 1.0)[: len(sizes)], 1e-6) ** TUNING.excess_power
    garch_loss, excess_loss = (
        np.log(each[is_seen]).mean() + np.log((sizes / each)[is_seen].mean())
        for each in (by_garch, by_excess)
    )
    evidence = (garch_loss - excess_loss) * np.count_nonzero(is_seen) / length
    return scale if evidence > TUNING.excess_evidence else None
