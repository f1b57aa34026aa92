"""The distribution of one model's predictions, in the data's units."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...arrays import Floats, Integers
from ..transform import BoxCox
from .shape import SCORES, Shape
from .support import Support


class Distribution(NamedTuple):
    """The distribution of the values at some steps.

    On the scale of the ``transform``, a value is its ``mean`` plus the root of its ``variance``
    times an error of this ``shape``. The errors are normal if that is None.
    """

    transform: BoxCox
    mean: Floats
    variance: Floats
    shape: Shape | None = None
    support: Support = Support()

    @property
    def centre(self) -> Floats:
        """The point forecasts in the data's units."""
        return self.transform.centre(self.mean, self.variance)

    def of_steps(self, shown: Integers | slice) -> Distribution:
        """Return the distribution at some of the steps."""
        shape = self.shape and self.shape.of_steps(shown)
        return self._replace(mean=self.mean[shown], variance=self.variance[shown], shape=shape)

    def then(self, later: Distribution) -> Distribution:
        """Return the distribution whose steps are these and then those of ``later``."""
        mean, variance = np.append(self.mean, later.mean), np.append(self.variance, later.variance)
        shape = (self.shape or later.shape) and self._any_shape().then(later._any_shape())
        return later._replace(mean=mean, variance=variance, shape=shape)

    def _any_shape(self) -> Shape:
        """Return the errors' shape, even if they are normal."""
        return self.shape or Shape.alike(SCORES, len(self.mean))

    def at_scores(self, scores: Floats) -> Floats:
        """Return the quantiles at normal ``scores``, whose last axis has one entry or each step."""
        errors = scores if self.shape is None else self.shape.at(scores)
        quantiles = self.transform.inverse(self.mean + errors * np.sqrt(self.variance))
        if self.support == Support():
            return quantiles
        return self.support.confined(quantiles, scores, self.transform.inverse(self.mean))

    def quantiles(self, shares: Floats) -> Floats:
        """Return the quantiles at the probabilities ``shares``, by share and step."""
        return self.at_scores(ndtri(shares)[:, None])

    def interval(self, alpha: float) -> Floats:
        """Return the limits of coverage 1 - ``alpha``, with a row for each step."""
        return self.at_scores(ndtri(alpha / 2) * np.array([[1], [-1]])).T
