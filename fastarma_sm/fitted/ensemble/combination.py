"""One forecast from several, with intervals that count their disagreement."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtr, ndtri, stdtrit

from ..._kernel import core
from ...arrays import Floats
from ...caching import cached_property
from ..fit import Fitted
from ..transform import BoxCox, normal_nodes
from .tuning import TUNING


class MemberForecast(NamedTuple):
    """One model's forecast on its own scale, where the error is ``scale`` times Student's t."""

    mean: Floats
    scale: Floats
    degrees: int
    transform: BoxCox
    weight: float
    interval_weight: float = 0  # its weight in the intervals
    skewness: float = 0  # of one step's error, which then has a gamma's shape
    one_step_scale: float = 0  # that of the step after the last observation; 0 in old pickles


def skewness(fitted: Fitted) -> float:
    """That of the gamma distribution which ends where the errors' short tail does, or 0."""
    errors = fitted.filtered.innovations[-TUNING.most_for_skewness :]
    if (
        fitted.config.transform.power is not None
        or len(errors) < TUNING.fewest_for_skewness
        or not np.ptp(errors)
    ):
        return 0
    errors = np.sort(errors - errors.mean()) / errors.std()
    third = np.mean(errors[1:-1] ** 3)  # so that no one error decides
    by_chance = TUNING.skewness_standard_errors * math.sqrt(6 / len(errors))
    if (
        abs(third) < max(TUNING.clear_skewness, by_chance)
        or fitted.details.route == "deterministic"
    ):
        return 0
    share = TUNING.short_tail_share
    return -2 / np.quantile(errors, share if third > 0 else 1 - share)


def _t_deviation(degrees: Floats) -> Floats:
    """Of Student's t; with under three degrees of freedom it has none, and three stand in."""
    degrees = np.maximum(degrees, 3)
    return np.sqrt(degrees / (degrees - 2))


@lru_cache(maxsize=256)
def _t_multiples(shares: tuple[float, ...], most_degrees: int) -> Floats:
    """The quantiles of Student's t at unit variance, by its degrees of freedom."""
    degrees = np.arange(most_degrees + 1.0).clip(1)[:, None]
    return stdtrit(degrees, shares) / _t_deviation(degrees)


def _gamma_multiples(skewness: float, shares: Floats) -> Floats:
    shape = 4 / skewness**2
    quantiles = (gammaincinv if skewness > 0 else gammainccinv)(shape, shares)
    return (quantiles - shape) / math.copysign(math.sqrt(shape), skewness)


def _is_concave(transform: BoxCox) -> bool:
    return transform.power is not None and transform.power < 1


def interquartile_mean(values: Floats, weights: Floats) -> Floats:
    """Along the first axis, without the quarter of the weight at either end. That sums to 1."""
    rows = np.ascontiguousarray(values.reshape(len(values), -1).T)
    return core.interquartile_means(rows, weights).reshape(values.shape[1:])


class Combination:
    """``largest`` is the largest observation, and no limit or forecast is below ``floor``.

    The intervals also hold a break of the size ``break_size``, which the last value may have been.
    """

    # For pickles from before there were these.
    _break_size, _interval_weights = 0.0, cached_property(lambda self: self.weights)

    def __init__(
        self,
        forecasts: Sequence[MemberForecast],
        largest: float,
        floor: float,
        break_size: float = 0,
    ) -> None:
        self._forecasts, self._largest, self._floor, self._break_size = (
            forecasts,
            largest,
            floor,
            break_size,
        )
        self.weights = np.array([forecast.weight for forecast in forecasts])
        self.weights /= self.weights.sum()
        interval_weights = np.array(
            [forecast.interval_weight or forecast.weight for forecast in forecasts]
        )
        self._interval_weights = interval_weights / interval_weights.sum()
        self.members = self._centres()
        self._middle = interquartile_mean(self.members, self._interval_weights)  # of the intervals
        squares = (self.members - self._middle) ** 2 * TUNING.counts_disagreement
        self._spread = np.sqrt(interquartile_mean(squares, self._interval_weights))
        self.centre = np.maximum(interquartile_mean(self.members, self.weights), floor)

    @property
    def is_growth_cut(self) -> bool:
        """Whether the bend has lowered the forecast by enough to tell the user."""
        concave_weight = self.weights @ [
            _is_concave(forecast.transform) for forecast in self._forecasts
        ]
        is_far = self.centre.max() > TUNING.growth_warning_from * self._largest
        return bool(is_far and concave_weight > TUNING.growth_warning_weight)

    def _in_units(self, transform: BoxCox, z: Floats) -> Floats:
        """Past the bend, the way back from logs goes on as a straight line, and cannot explode."""
        if transform.power is None or not _is_concave(transform):
            return transform.inverse(z)
        threshold = TUNING.linear_from * self._largest
        transformed, slope = (
            transform.forward(np.array([threshold])),
            threshold ** (1 - transform.power),
        )
        return transform.inverse(np.minimum(z, transformed)) + slope * np.maximum(
            z - transformed, 0
        )

    @cached_property
    def _stacked(self) -> tuple[Floats, Floats, Floats]:
        """The members' means, scales and degrees of freedom."""
        return tuple(np.array([each[j] for each in self._forecasts]) for j in range(3))  # type: ignore[return-value]

    def _all_in_units(self, z: Floats) -> Floats:
        """In place. The first axis is the members'."""
        powers = [forecast.transform.power for forecast in self._forecasts]
        for power in set(powers) - {None}:
            has_power, transform = np.array([each == power for each in powers]), BoxCox(power)
            z[has_power] = self._in_units(transform, z[has_power])
        return z

    def _centres(self) -> Floats:
        means, scales, _ = self._stacked
        centres = self._all_in_units(means.copy())
        for j, transform in enumerate(forecast.transform for forecast in self._forecasts):
            if transform.bias_adjust and transform.power is not None:
                nodes, weights = normal_nodes()
                centres[j] = weights @ self._in_units(
                    transform, means[j] + nodes[:, None] * scales[j]
                )
        return centres

    def _multiples(self, shares: Floats) -> Floats:
        """Of the scales, by member, share and step. The tails are heavier at the same variance."""
        _, scales, degrees = self._stacked
        most = TUNING.most_tail_degrees
        multiples = _t_multiples(tuple(shares), most)[np.minimum(degrees, most), :, None]
        skews = np.array([forecast.skewness for forecast in self._forecasts])
        if skews.any():  # errors that add up lose their skewness
            first = np.array([[each.one_step_scale or each.scale[0]] for each in self._forecasts])
            kept = (np.minimum(first / scales, 1) * (skews != 0)[:, None])[:, None]
            skewed = _gamma_multiples(skews[np.abs(skews).argmax()], shares)[:, None]
            multiples = kept * skewed + (1 - kept) * multiples
        return multiples * _t_deviation(degrees)[:, None, None]

    def _margins(self, multiples: Floats, normal: Floats) -> Floats:
        """From the middle, for the members' multiples and those of a normal distribution."""
        means, scales, _ = self._stacked
        limits = self._all_in_units(means[:, None] + multiples * scales[:, None])
        sides, normal = np.where(normal < 0, -1, 1)[:, None], np.abs(normal)[:, None]
        pooled = interquartile_mean(
            sides * (limits - self.members[:, None]), self._interval_weights
        )
        margins = np.hypot(np.maximum(pooled, 0), normal * self._spread) + np.minimum(pooled, 0)
        return sides * (margins + np.maximum(sides * self._break_size, 0) * np.minimum(normal, 1))

    def quantiles(self, shares: Floats) -> Floats:
        """A row for each share."""
        if not len(shares):
            return np.empty((0, len(self.centre)))
        margins = self._margins(self._multiples(shares), ndtri(shares))
        return np.maximum(self._middle + margins, self._floor)

    def around_centre(self, limits: Floats) -> Floats:
        """Rows of lower and upper limits in turn, widened to hold the forecast."""
        limits[::2] = np.minimum(limits[::2], self.centre)
        limits[1::2] = np.maximum(limits[1::2], self.centre)
        return limits

    def interval(self, alpha: float) -> Floats:
        """The lower and upper limits, a column each."""
        return self.around_centre(self.quantiles(np.array([alpha / 2, 1 - alpha / 2]))).T

    @cached_property
    def variance(self) -> Floats:
        """From the margins at one standard deviation."""
        sides = np.array([-1.0, 1.0])
        margins = self._margins(np.outer(_t_deviation(self._stacked[2]), sides)[:, :, None], sides)
        return np.abs(margins).mean(axis=0) ** 2

    @property
    def disagreement(self) -> Floats:
        """The share of the variance that comes of the members' differing."""
        return np.minimum(self._spread**2 / np.maximum(self.variance, 1e-300), 1)

    def quantiles_at_scores(self, scores: Floats) -> Floats:
        """The quantiles that standard normal scores stand for. They have a row for each step."""
        nodes = np.linspace(-TUNING.widest_score, TUNING.widest_score, TUNING.score_count)
        table = self.quantiles(ndtr(nodes)).T
        return np.array(
            [np.interp(row, nodes, quantiles) for row, quantiles in zip(scores, table, strict=True)]
        )
