"""The forecast and the intervals of an ensemble, from those of its members.

The forecast is the weighted interquartile mean of the members' forecasts, which is their mean
without the quarter of the weight at either end. The median is the same mean of the members'
medians. A *margin* is the distance from a median to another quantile. At the normal score z, the
ensemble's margin is

    sqrt(m^2 + (z s)^2),

where m is the interquartile mean of the members' margins and s^2 that of their squared distances
from the middle. So the intervals count both each member's uncertainty and their disagreement.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..._kernel import core
from ...arrays import Floats
from ...caching import cached_property
from ..errors.shape import SCORES, Shape, t_deviation
from ..errors.support import Support
from ..transform import Asinh, BoxCox, normal_nodes
from .tuning import TUNING


class MemberForecast(NamedTuple):
    """One member's forecast on its own transformed scale, with a value for each step.

    ``scale`` is the standard deviation of its error under the member's ARIMA model, with the
    uncertainty of the parameters. Under the model of the errors, the error is ``deviation`` times a
    variable of the given ``shape``. Those two are None if only the point forecast is wanted.

    The ``transform`` leads back to the data's units. ``weight`` is the member's weight in the
    forecast, and ``interval_weight`` its weight in the intervals. The member's estimate of the
    variance has so many ``degrees`` of freedom, and ``member`` is its place in the ensemble.
    """

    mean: Floats
    scale: Floats
    degrees: int
    transform: BoxCox
    weight: float
    interval_weight: float
    deviation: Floats | None = None
    shape: Shape | None = None
    member: int = 0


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

    ``largest`` is the largest observation, and ``support`` has the values that the series can take.
    ``break_size`` is the distance of the last value from what was expected, if that value has been
    set aside. It may have been a break, so a part of the distribution is shifted by as much.

    All the attributes are in the data's units. ``centre`` is the forecast at each step, ``members``
    has a row of forecasts for each member, and ``weights`` and ``interval_weights`` are the
    members' weights, which each sum to 1.
    """

    def __init__(
        self,
        forecasts: Sequence[MemberForecast],
        largest: float,
        support: Support,
        break_size: float = 0,
    ) -> None:
        self.forecasts, self._largest = forecasts, largest
        self._support, self.break_size = support, break_size
        weights = np.array([(each.weight, each.interval_weight) for each in forecasts]).T
        self.weights, self.interval_weights = np.array(
            weights / weights.sum(axis=1)[:, None], order="C"
        )
        self.members = self._centres()
        self.centre = np.maximum(interquartile_mean(self.members, self.weights), support.floor)

    @property
    def is_growth_cut(self) -> bool:
        """Whether the straight line of `_in_units` lowers the forecast by enough to warn of."""
        concave_weight = self.weights @ [_is_concave(each.transform) for each in self.forecasts]
        is_far = self.centre.max() > TUNING.growth_warning_from * self._largest
        return bool(is_far and concave_weight > TUNING.growth_warning_weight)

    def _in_units(self, transform: BoxCox, z: Floats) -> Floats:
        """Return the transformed values ``z`` in the data's units.

        Beyond a multiple of the largest observation, the inverse of a concave transform goes on as
        its tangent, so that it cannot explode. That of asinh does so on both sides.
        """
        if isinstance(transform, Asinh):
            reach = max(TUNING.linear_from * (self._largest - transform.middle), transform.width)
            edge = np.arcsinh(reach / transform.width)
            inside = np.clip(z, -edge, edge)
            return transform.inverse(inside) + np.hypot(reach, transform.width) * (z - inside)
        if transform.power is None or not _is_concave(transform):
            return transform.inverse(z)
        threshold = TUNING.linear_from * self._largest
        top, slope = transform.forward(np.array([threshold])), threshold ** (1 - transform.power)
        return transform.inverse(np.minimum(z, top)) + slope * np.maximum(z - top, 0)

    def _all_in_units(self, z: Floats) -> Floats:
        """Convert ``z``, whose first axis is the members', to the data's units, and return it."""
        transforms = [forecast.transform for forecast in self.forecasts]
        for transform in set(transforms):
            if transform.power is not None:
                is_alike = np.array([each == transform for each in transforms])
                z[is_alike] = self._in_units(transform, z[is_alike])
        return z

    def _centres(self) -> Floats:
        """Return each member's forecast in the data's units, by member and step.

        It is a median, or a mean by quadrature if the member's transform has ``bias_adjust``.
        """
        centres = self._all_in_units(np.array([each.mean for each in self.forecasts]))
        for j, (mean, scale, _, transform, *_) in enumerate(self.forecasts):
            if transform.bias_adjust and transform.power is not None:
                nodes, weights = normal_nodes()
                centres[j] = weights @ self._in_units(transform, mean + nodes[:, None] * scale)
        return centres

    @cached_property
    def _middle(self) -> Floats:
        """The combined forecast under the weights of the intervals."""
        return interquartile_mean(self.members, self.interval_weights)

    @cached_property
    def _spread(self) -> Floats:
        """The root of the interquartile mean of the members' squared distances from the middle."""
        squares = (self.members - self._middle) ** 2 * TUNING.counts_disagreement
        return np.sqrt(interquartile_mean(squares, self.interval_weights))

    def _distances(self, multiples: Floats) -> Floats:
        """Return the combined distances from the middle of the members' errors of these sizes.

        ``multiples`` of the deviations are by member, row and step, and the result by row and step.
        """
        means = np.array([each.mean for each in self.forecasts])[:, None]
        deviations = np.array([each.deviation for each in self.forecasts])[:, None]
        values = self._all_in_units(means + multiples * deviations)
        return interquartile_mean(values - self.members[:, None], self.interval_weights)

    def _continuous_quantiles(self, scores: Floats) -> Floats:
        """Return the quantiles at a column of normal ``scores``, before any limits or break."""
        with_median, multiples = np.vstack([[0.0], scores]), {}
        for shape in (each.shape for each in self.forecasts):
            assert shape is not None
            if id(shape) not in multiples:  # The members on one scale share their shape.
                multiples[id(shape)] = shape.at(with_median)
        distances = self._distances(
            np.array([multiples[id(each.shape)] for each in self.forecasts])
        )
        margins = np.hypot(distances[1:] - distances[0], scores * self._spread)
        return self._middle + distances[0] + np.sign(scores) * margins

    def _quantiles_at(self, scores: Floats) -> Floats:
        """Return the quantiles at a column of normal ``scores``, before the support's limits.

        After a possible break they are those of a mixture, whose two parts lie far apart.
        """
        if not self.break_size:
            return self._continuous_quantiles(scores)
        side, chance = np.sign(self.break_size), TUNING.break_probability
        beyond = ndtr(-side * scores)
        is_break = beyond < chance
        within = np.where(is_break, beyond / chance, (beyond - chance) / (1 - chance))
        own = self._continuous_quantiles(-side * ndtri(np.clip(within, 1e-12, 1 - 1e-12)))
        # Far ahead the parts overlap, and each then ends midway between their middles.
        midway = side * (self._middle + self.break_size / 2)
        shifted = np.maximum(side * (own + self.break_size), midway)
        plain = side * self._continuous_quantiles(scores)
        unshifted = np.minimum(side * own, np.maximum(midway, plain))
        return side * np.where(is_break, np.maximum(shifted, plain), unshifted)

    def quantiles(self, shares: Floats) -> Floats:
        """Return the quantiles at the probabilities ``shares``, by share and step."""
        if not len(shares):
            return np.empty((0, len(self.centre)))
        scores = ndtri(shares)[:, None]
        return self._support.confined(self._quantiles_at(scores), scores, self.centre)

    def at_scores(self, scores: Floats) -> Floats:
        """Return the quantiles at normal ``scores`` by path and step, interpolated in a table."""
        table = Shape(self._quantiles_at(SCORES[:, None]).T, np.arange(len(self.centre)))
        return self._support.confined(table.at(scores), scores, self.centre)

    def around_centre(self, limits: Floats) -> Floats:
        """Widen ``limits`` in place so that each interval holds the forecast, and return them.

        Their rows are lower and upper limits in turn.
        """
        limits[::2] = np.minimum(limits[::2], self.centre)
        limits[1::2] = np.maximum(limits[1::2], self.centre)
        return limits

    def interval(self, alpha: float) -> Floats:
        """Return the limits of coverage 1 - ``alpha``, with a row for each step."""
        return self.around_centre(self.quantiles(np.array([alpha / 2, 1 - alpha / 2]))).T

    @cached_property
    def variance(self) -> Floats:
        """The variance at each step, from the mean margin at one standard deviation."""
        sizes = [t_deviation(each.degrees) for each in self.forecasts]
        lower, upper = self._distances(np.outer(sizes, [-1, 1])[:, :, None])
        chance = TUNING.break_probability
        of_break = chance * (1 - chance) * self.break_size**2
        return ((upper - lower) / 2) ** 2 + self._spread**2 + of_break

    @property
    def disagreement(self) -> Floats:
        """The share of the variance at each step that is due to the members' disagreement.

        Every member counts here, since an error that few of them foresee lasts no less for that.
        """
        between = self.interval_weights @ (self.members - self._middle) ** 2
        return between / np.maximum(self.variance - self._spread**2 + between, 1e-300)
