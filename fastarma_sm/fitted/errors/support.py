"""The values that a series can take: whether it has a floor at zero, and whether it counts."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr
from scipy.stats import nbinom

from ...arrays import Floats, Positions
from .tuning import TUNING


def is_intermittent(y: Floats) -> bool:
    """Return whether a series is often zero, sometimes positive, and never negative."""
    zeros = np.count_nonzero(y == 0)
    if not zeros or (y < 0).any():
        return False
    is_often = zeros >= TUNING.intermittent_share * np.count_nonzero(~np.isnan(y))
    return bool(is_often and (y > 0).any())


def _has_floor(seen: Floats) -> bool:
    """Return whether values have kept from being negative, where normal ones would not have."""
    if not len(seen) or seen.min() < 0 or not (deviation := seen.std()) > 0:
        return False
    return bool(len(seen) * ndtr(-seen.mean() / deviation) >= TUNING.negatives_for_floor)


class Support(NamedTuple):
    """The limits on the values of a series.

    No value is below the ``floor``, and all are whole numbers if it ``is_whole``. For intermittent
    counts, ``dispersion`` is the ratio of an error's variance to the mean, and otherwise it is 0.
    Their mean is then taken to be at least ``least_mean``, since a sale is never out of the
    question.
    """

    floor: float = -math.inf
    is_whole: bool = False
    dispersion: float = 0.0
    least_mean: float = 0.0

    @classmethod
    def of(cls, y: Floats, deviation: float, floor: bool = False) -> Support:
        """Return the support of a series whose one-step errors have this standard ``deviation``.

        ``floor`` says that the floor is known, whatever the data show.
        """
        seen = y[~np.isnan(y)]
        lowest, seen = (
            0 if floor or _has_floor(seen) else -math.inf,
            seen[-TUNING.longest_history :],
        )
        if len(seen) < 2 or (seen != np.rint(seen)).any():
            return cls(lowest)
        is_whole = bool(np.abs(np.diff(seen)).mean() < TUNING.largest_count_change)
        if not (is_intermittent(seen) and deviation > 0):
            return cls(lowest, is_whole)
        mean = float(seen.mean())
        return cls(lowest, is_whole, deviation**2 / mean, TUNING.least_count_share * mean)

    def counts(self, mean: Floats) -> tuple[Positions, Floats, float]:
        """Return the steps that have negative binomial counts, and the two parameters of those."""
        dispersion = max(self.dispersion, 1 + 1e-6)  # At 1 it is Poisson's distribution.
        near = np.flatnonzero(
            (mean < TUNING.count_deviations**2 * dispersion) & bool(self.dispersion)
        )
        return near, np.maximum(mean[near], self.least_mean) / (dispersion - 1), 1 / dispersion

    def given(self, y: Floats) -> Support:
        """Return the support without any limit that the further values ``y`` break."""
        seen = y[~np.isnan(y)]
        support = self if (seen == np.rint(seen)).all() else Support(self.floor)
        return Support(is_whole=support.is_whole) if (seen < self.floor).any() else support

    def confined(self, quantiles: Floats, scores: Floats, mean: Floats) -> Floats:
        """Return ``quantiles`` of a continuous distribution as values that the series can take.

        They are at the normal ``scores``, and their last axis runs over steps with this ``mean``.
        Where intermittent counts are near zero, no error that is added to the mean describes them.
        Their quantiles there are those of a negative binomial distribution.
        """
        if self.dispersion:
            near, *parameters = self.counts(mean)
            shares = np.broadcast_to(ndtr(np.clip(scores, -7, 7)), quantiles.shape)[..., near]
            quantiles = quantiles.copy()
            quantiles[..., near] = nbinom.ppf(shares, *parameters)
        return np.maximum(np.rint(quantiles) + 0.0 if self.is_whole else quantiles, self.floor)
