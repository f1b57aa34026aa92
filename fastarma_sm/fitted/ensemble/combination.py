"""One forecast from several, with intervals that count their disagreement."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtri, stdtrit

from ...arrays import Floats
from ...caching import cached_property
from ..fit import Fitted
from ..transform import BoxCox, normal_nodes

# Real errors have heavier tails than the normal's, however many observations there are.
LIGHTEST_TAILS = 6  # degrees of freedom
CLEAR_SKEW, FEWEST, ENOUGH = 0.7, 20, 5000  # and the errors that it is judged by
BEND = 2  # times the largest observation
NOTICEABLE = 3  # likewise; there the line is a tenth below the exponential


class Opinion(NamedTuple):
    """One model's forecast on its own scale, where the error is ``scale`` times Student's t."""

    mean: Floats
    scale: Floats
    degrees: int
    transform: BoxCox
    weight: float
    hedge: float = 0  # its weight in the intervals
    skewness: float = 0  # of one step's error, which then has a gamma's shape

    def multiple(self, alpha: float, side: int) -> Floats | float:
        """Of the scale, for one limit. The tails are made heavier at the same variance."""
        tails = min(self.degrees, LIGHTEST_TAILS)
        symmetric = -stdtrit(tails, alpha / 2) / _deviation(tails)
        if not self.skewness:
            return symmetric * _deviation(self.degrees)
        shape, is_long_tail = 4 / self.skewness**2, side * self.skewness > 0
        quantile = (gammainccinv if is_long_tail else gammaincinv)(shape, alpha / 2)
        skewed = (quantile - shape) / math.sqrt(shape) * (1 if is_long_tail else -1)
        share = np.minimum(self.scale[0] / self.scale, 1)  # errors that add up lose their skewness
        return (share * skewed + (1 - share) * symmetric) * _deviation(self.degrees)


def skewness(fitted: Fitted) -> float:
    """That of the gamma distribution which ends where the errors' short tail does, or 0."""
    errors = fitted.filtered.innovations[-ENOUGH:]
    if fitted.blueprint.transform.power is not None or len(errors) < FEWEST or not np.ptp(errors):
        return 0
    errors = np.sort(errors - errors.mean()) / errors.std()
    third = np.mean(errors[1:-1] ** 3)  # so that no one error decides
    if (
        abs(third) < max(CLEAR_SKEW, 2 * math.sqrt(6 / len(errors)))
        or fitted.details.route == "deterministic"
    ):
        return 0
    return -2 / np.quantile(errors, 0.02 if third > 0 else 0.98)


def _deviation(degrees: int) -> float:
    """Of Student's t; with under three degrees of freedom it has none, and three stand in."""
    return math.sqrt(max(degrees, 3) / (max(degrees, 3) - 2))


def _is_curved(transform: BoxCox) -> bool:
    return transform.power is not None and transform.power < 1


def interquartile_mean(values: Floats, weights: Floats) -> Floats:
    """Down each column, without the quarter of the weight at either end. The weights sum to 1."""
    order = np.argsort(values, axis=0, kind="stable")
    above = np.cumsum(weights[order], axis=0)
    kept = np.maximum(np.minimum(above, 0.75) - np.maximum(above - weights[order], 0.25), 0)
    ranked = np.take_along_axis(values, order, axis=0)
    middle = ranked[np.argmax(above >= 0.5, axis=0), np.arange(values.shape[1])]
    return middle + 2 * np.sum(kept * (ranked - middle), axis=0)  # exact where all agree


class Combination:
    """``largest`` is the largest observation, and no limit or forecast is below ``floor``.

    The intervals also hold a break of the size ``doubt``, which the last value may have been.
    """

    # For pickles from before there were these.
    _doubt, _hedges = 0.0, cached_property(lambda self: self.weights)

    def __init__(
        self, opinions: Sequence[Opinion], largest: float, floor: float, doubt: float = 0
    ) -> None:
        self._opinions, self._largest, self._floor, self._doubt = opinions, largest, floor, doubt
        self.weights = np.array([opinion.weight for opinion in opinions])
        self.weights /= self.weights.sum()
        hedges = np.array([opinion.hedge or opinion.weight for opinion in opinions])
        self._hedges = hedges / hedges.sum()
        self.members = np.array([self._centre(opinion) for opinion in opinions])
        self._middle = interquartile_mean(self.members, self._hedges)  # of the intervals
        self._spread = np.sqrt(interquartile_mean((self.members - self._middle) ** 2, self._hedges))
        self.centre = np.maximum(interquartile_mean(self.members, self.weights), floor)

    @property
    def is_bent(self) -> bool:
        """Whether the bend has lowered the forecast by enough to tell the user."""
        curved = self.weights @ [_is_curved(opinion.transform) for opinion in self._opinions]
        return bool(curved > 0.75 and self.centre.max() > NOTICEABLE * self._largest)

    def _in_units(self, transform: BoxCox, z: Floats) -> Floats:
        """Past the bend, the way back from logs goes on as a straight line, and cannot explode."""
        if transform.power is None or not _is_curved(transform):
            return transform.inverse(z)
        bend = BEND * self._largest
        at, slope = transform.forward(np.array([bend])), bend ** (1 - transform.power)
        return transform.inverse(np.minimum(z, at)) + slope * np.maximum(z - at, 0)

    def _centre(self, opinion: Opinion) -> Floats:
        mean, scale, _, transform, *_ = opinion
        if not transform.bias_adjust or transform.power is None:
            return self._in_units(transform, mean)
        nodes, weights = normal_nodes()
        return weights @ self._in_units(transform, mean + nodes[:, None] * scale)

    def _margins(
        self, multiple: Callable[[Opinion, int], Floats | float], normal: float
    ) -> list[Floats]:
        """Below and above the forecast, at each member's multiple of its scale."""
        margins = []
        for side in (-1, 1):
            limits = [
                self._in_units(
                    opinion.transform, opinion.mean + side * multiple(opinion, side) * opinion.scale
                )
                for opinion in self._opinions
            ]
            own = interquartile_mean(np.maximum(side * (limits - self.members), 0), self._hedges)
            margins.append(
                np.hypot(own, normal * self._spread) + max(side * self._doubt, 0) * min(normal, 1)
            )
        return margins

    def interval(self, alpha: float) -> Floats:
        """The lower and upper limits, a column each."""
        below, above = self._margins(lambda own, side: own.multiple(alpha, side), -ndtri(alpha / 2))
        lower, upper = self._middle - below, self._middle + above
        limits = np.minimum(lower, self.centre), np.maximum(upper, self.centre)
        return np.maximum(np.column_stack(limits), self._floor)

    @cached_property
    def variance(self) -> Floats:
        """From the margins at one standard deviation."""
        return np.mean(self._margins(lambda own, _: _deviation(own.degrees), 1), axis=0) ** 2
