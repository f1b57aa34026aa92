"""The forecast and the intervals of an ensemble, from those of its members.

The forecast is the weighted interquartile mean of the members' forecasts, which is their mean
without the quarter of the weight at either end. A *margin* is the distance from a forecast to one
of its quantiles. At the normal score z, the ensemble's margin is

    sqrt(m^2 + (z s)^2),

where m is the interquartile mean of the members' margins and s^2 that of their squared distances
from the middle. So the intervals count both each member's uncertainty and their disagreement.
"""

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
    """One member's forecast on its own transformed scale, with a value for each step.

    Its error is ``scale`` times a variable of Student's t with ``degrees`` degrees of freedom. The
    ``transform`` leads back to the data's units. ``weight`` is the member's weight in the forecast,
    and ``interval_weight`` its weight in the intervals, where 0 means the same as ``weight``.

    If ``skewness`` is not 0, the one-step error has the shape of a gamma distribution with that
    skewness. ``one_step_scale`` is the scale one step after the last observation. It is 0 in old
    pickles, and the first of ``scale`` is then used.
    """

    mean: Floats
    scale: Floats
    degrees: int
    transform: BoxCox
    weight: float
    interval_weight: float = 0
    skewness: float = 0
    one_step_scale: float = 0


def skewness(fitted: Fitted) -> float:
    """Return the skewness to give a fit's one-step errors, or 0 if they are not clearly skewed.

    The value is that of the gamma distribution which ends where the errors' short tail does. A
    gamma distribution of skewness g ends 2 / g standard deviations from its mean. The result is
    also 0 for a transformed, a short or a deterministic series.
    """
    errors = fitted.filtered.innovations[-TUNING.most_for_skewness :]
    if (
        fitted.config.transform.power is not None
        or len(errors) < TUNING.fewest_for_skewness
        or not np.ptp(errors)
    ):
        return 0
    errors = np.sort(errors - errors.mean()) / errors.std()
    third = np.mean(errors[1:-1] ** 3)  # The extremes are left out, so that no one error decides.
    by_chance = TUNING.skewness_standard_errors * math.sqrt(6 / len(errors))
    if (
        abs(third) < max(TUNING.clear_skewness, by_chance)
        or fitted.details.route == "deterministic"
    ):
        return 0
    share = TUNING.short_tail_share
    return -2 / np.quantile(errors, share if third > 0 else 1 - share)


def _t_deviation(degrees: Floats) -> Floats:
    """Return the standard deviation of Student's t for each of the ``degrees`` of freedom.

    With under three degrees it is not finite, so the value for three is used.
    """
    degrees = np.maximum(degrees, 3)
    return np.sqrt(degrees / (degrees - 2))


@lru_cache(maxsize=256)
def _t_multiples(shares: tuple[float, ...], most_degrees: int) -> Floats:
    """Return the quantiles of Student's t at the probabilities ``shares``, over its deviation.

    Row k is for k degrees of freedom, up to ``most_degrees``. Row 0 repeats row 1.
    """
    degrees = np.arange(most_degrees + 1.0).clip(1)[:, None]
    return stdtrit(degrees, shares) / _t_deviation(degrees)


def _gamma_multiples(skewness: float, shares: Floats) -> Floats:
    """Return the quantiles at ``shares`` of a standardised gamma distribution of this skewness.

    A negative skewness gives the mirror image of the distribution.
    """
    shape = 4 / skewness**2
    quantiles = (gammaincinv if skewness > 0 else gammainccinv)(shape, shares)
    return (quantiles - shape) / math.copysign(math.sqrt(shape), skewness)


def _is_concave(transform: BoxCox) -> bool:
    """Return whether the transform is a log or a power below 1, whose inverse can explode."""
    return transform.power is not None and transform.power < 1


def interquartile_mean(values: Floats, weights: Floats) -> Floats:
    """Return the weighted mean along the first axis, without a quarter of the weight at each end.

    The ``weights`` must sum to 1.
    """
    rows = np.ascontiguousarray(values.reshape(len(values), -1).T)
    return core.interquartile_means(rows, weights).reshape(values.shape[1:])


class Combination:
    """The combined forecast of an ensemble's members, and its distribution at each step.

    ``largest`` is the largest observation. No forecast or limit is below ``floor``. ``break_size``
    is the distance of the last value from what was expected, if that value has been set aside. It
    may have been a break, so the intervals are widened by as much on its side.

    All the attributes are in the data's units. ``centre`` is the forecast at each step, ``members``
    has a row of forecasts for each member, and ``weights`` are the members' weights, which sum to
    1.
    """

    # These defaults serve old pickles, which lack the two attributes.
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
        # The intervals are built about this middle, which has their weights and not the forecast's.
        self._middle = interquartile_mean(self.members, self._interval_weights)
        squares = (self.members - self._middle) ** 2 * TUNING.counts_disagreement
        self._spread = np.sqrt(interquartile_mean(squares, self._interval_weights))
        self.centre = np.maximum(interquartile_mean(self.members, self.weights), floor)

    @property
    def is_growth_cut(self) -> bool:
        """Whether the straight line of `_in_units` lowers the forecast by enough to warn of."""
        concave_weight = self.weights @ [
            _is_concave(forecast.transform) for forecast in self._forecasts
        ]
        is_far = self.centre.max() > TUNING.growth_warning_from * self._largest
        return bool(is_far and concave_weight > TUNING.growth_warning_weight)

    def _in_units(self, transform: BoxCox, z: Floats) -> Floats:
        """Return the transformed values ``z`` in the data's units.

        Beyond a multiple of the largest observation, the inverse of a concave transform goes on as
        its tangent, so that it cannot explode.
        """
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
        """The members' means and scales, by member and step, and their degrees of freedom."""
        return tuple(np.array([each[j] for each in self._forecasts]) for j in range(3))  # type: ignore[return-value]

    def _all_in_units(self, z: Floats) -> Floats:
        """Convert ``z``, whose first axis is the members', to the data's units, and return it."""
        powers = [forecast.transform.power for forecast in self._forecasts]
        for power in set(powers) - {None}:
            has_power, transform = np.array([each == power for each in powers]), BoxCox(power)
            z[has_power] = self._in_units(transform, z[has_power])
        return z

    def _centres(self) -> Floats:
        """Return each member's forecast in the data's units, by member and step.

        It is a median, or a mean by quadrature if the member's transform has ``bias_adjust``.
        """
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
        """Return the errors' quantiles as multiples of the scales, by member, share and step.

        They keep the variance of each member's t distribution, but have tails at least as heavy as
        those of `TUNING.most_tail_degrees` degrees of freedom. Skewed errors get a mixture of those
        quantiles and a gamma distribution's.
        """
        _, scales, degrees = self._stacked
        most = TUNING.most_tail_degrees
        multiples = _t_multiples(tuple(shares), most)[np.minimum(degrees, most), :, None]
        skews = np.array([forecast.skewness for forecast in self._forecasts])
        if skews.any():
            # Errors that add up lose their skewness, so the gamma's part falls as the scale grows.
            first = np.array([[each.one_step_scale or each.scale[0]] for each in self._forecasts])
            kept = (np.minimum(first / scales, 1) * (skews != 0)[:, None])[:, None]
            skewed = _gamma_multiples(skews[np.abs(skews).argmax()], shares)[:, None]
            multiples = kept * skewed + (1 - kept) * multiples
        return multiples * _t_deviation(degrees)[:, None, None]

    def _margins(self, multiples: Floats, normal: Floats) -> Floats:
        """Return the signed distances of the quantiles from the middle, by share and step.

        ``multiples`` are the members' quantiles, as `_multiples` gives them, and ``normal`` holds
        the standard normal quantiles at the same shares.
        """
        means, scales, _ = self._stacked
        limits = self._all_in_units(means[:, None] + multiples * scales[:, None])
        sides, normal = np.where(normal < 0, -1, 1)[:, None], np.abs(normal)[:, None]
        pooled = interquartile_mean(
            sides * (limits - self.members[:, None]), self._interval_weights
        )
        margins = np.hypot(np.maximum(pooled, 0), normal * self._spread) + np.minimum(pooled, 0)
        return sides * (margins + np.maximum(sides * self._break_size, 0) * np.minimum(normal, 1))

    def quantiles(self, shares: Floats) -> Floats:
        """Return the quantiles at the probabilities ``shares``, by share and step."""
        if not len(shares):
            return np.empty((0, len(self.centre)))
        margins = self._margins(self._multiples(shares), ndtri(shares))
        return np.maximum(self._middle + margins, self._floor)

    def around_centre(self, limits: Floats) -> Floats:
        """Widen ``limits`` in place so that each interval holds the forecast, and return them.

        Their rows are lower and upper limits in turn.
        """
        limits[::2] = np.minimum(limits[::2], self.centre)
        limits[1::2] = np.maximum(limits[1::2], self.centre)
        return limits

    def interval(self, alpha: float) -> Floats:
        """Return the interval of coverage 1 - ``alpha``, as a column of lower and one of upper
        limits.
        """
        return self.around_centre(self.quantiles(np.array([alpha / 2, 1 - alpha / 2]))).T

    @cached_property
    def variance(self) -> Floats:
        """The variance at each step: the square of the mean margin at one standard deviation."""
        sides = np.array([-1.0, 1.0])
        margins = self._margins(np.outer(_t_deviation(self._stacked[2]), sides)[:, :, None], sides)
        return np.abs(margins).mean(axis=0) ** 2

    @property
    def disagreement(self) -> Floats:
        """The share of the variance at each step that is due to the members' disagreement."""
        return np.minimum(self._spread**2 / np.maximum(self.variance, 1e-300), 1)

    def quantiles_at_scores(self, scores: Floats) -> Floats:
        """Return the ensemble's quantiles at the probabilities of standard normal ``scores``.

        The scores and the result have a row for each step. The quantiles are interpolated in a
        table.
        """
        nodes = np.linspace(-TUNING.widest_score, TUNING.widest_score, TUNING.score_count)
        table = self.quantiles(ndtr(nodes)).T
        return np.array(
            [np.interp(row, nodes, quantiles) for row, quantiles in zip(scores, table, strict=True)]
        )
