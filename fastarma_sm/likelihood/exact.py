"""The exact log-likelihood of one series, for repeated evaluation."""

import math
from functools import partial

import numpy as np

from .._kernel import core
from ..arrays import Floats
from ..caching import ObjectPool
from .process import NotStationaryError, Process
from .samples.complete import Sample
from .samples.preparation import TooShortError, build_sample
from .specification import Specification


def _objective(
    spec: Specification, y: Floats, exog: Floats | None, unused: list[Sample]
) -> core.Objective:
    """Return a kernel objective on a sample of its own, taken from ``unused`` or built anew.

    Threads cannot share a sample, since it grows as more lagged products are asked of it.
    """
    return core.Objective(spec.arma(), unused.pop() if unused else build_sample(spec, y, exog))


class ExactLikelihood:
    """The exact log-likelihood of one series, as a function of the parameters.

    The data are prepared once, and several threads may call the function at the same time.
    """

    def __init__(self, spec: Specification, y: Floats, exog: Floats | None) -> None:
        self._spec, self._y, self._exog = spec, y, exog
        try:
            self._sample = build_sample(spec, y, exog)
        except TooShortError:
            raise ValueError(
                f"The likelihood needs at least {spec.diff_degree + 1} non-missing observations."
            ) from None
        self._objectives = ObjectPool(partial(_objective, spec, y, exog, [self._sample]))

    def __call__(self, params: Floats) -> float:
        """Return the log-likelihood, or minus infinity if the parameters are not valid.

        If ``params`` does not end with sigma2, the variance is concentrated out.
        """
        first, count = self._spec.k_regression, self._spec.k_arma
        sigma2 = float(params[-1]) if len(params) > first + count else None
        if not np.isfinite(params).all() or (sigma2 is not None and sigma2 <= 0):
            return -math.inf
        if self._sample.is_deterministic:
            return self._without_noise(params[: first + count], sigma2)
        coordinates = self._sample.regression.coordinates(params)
        coefs = params[first : first + count]
        return self._objectives.call(
            lambda objective: objective.evaluate(coefs, coordinates, sigma2)[0]
        )

    def _without_noise(self, params: Floats, sigma2: float | None) -> float:
        """Return the log-likelihood of a series that its regression fits exactly, by filtering.

        The kernel's objective cannot be used, since it works relative to the residual variance,
        which here is zero. ``params`` excludes sigma2.
        """
        try:
            filtered = Process(self._spec, np.append(params, 1)).filter(self._y, self._exog)
        except NotStationaryError:
            return -math.inf
        sigma2 = sigma2 or filtered.sum_of_squares / filtered.nobs
        return filtered.loglike(sigma2) if sigma2 else math.inf
