"""A model's response to one shock, which is the pattern of an innovational outlier.

The response is psi(B) = b(B) / (a(B) delta(B)). It is kept at the coefficients of the fit that
found the outlier, so the outlier is a plain regressor in every later fit.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.signal import lfilter

from ...arrays import Floats
from ...caching import cached_property

Polynomial = tuple[float, ...]


@dataclass(frozen=True)
class Response:
    """The filter of an ARIMA model at given coefficients.

    ``factors`` has a period, and the MA and AR polynomials in B^period, for the non-seasonal part
    and for each season. ``differences`` has the lag of each difference.
    """

    factors: tuple[tuple[int, Polynomial, Polynomial], ...]
    differences: tuple[int, ...]

    @cached_property
    def memory(self) -> float:
        """The number of steps after which the differenced response is below rounding."""
        steps = 1.0
        for period, ma, ar in self.factors:
            root = float(np.abs(np.roots(ar)).max(initial=0))
            if root >= 1:
                return math.inf
            # exp(-45) is below rounding, with room for the slower decay of a repeated root.
            steps += period * (len(ma) + len(ar) + (root and math.ceil(-45 / math.log(root))))
        return steps

    @property
    def lasting_share(self) -> float:
        """The share of a shock that stays in the level for ever, averaged over any season.

        It is 0 without differencing, and infinite where a shock changes the slope.
        """
        if len(self.differences) != 1:
            return math.inf if self.differences else 0.0
        above = math.prod(sum(ma) for _, ma, _ in self.factors)
        below = math.prod(sum(ar) for _, _, ar in self.factors) * self.differences[0]
        return abs(above / below) if below else math.inf

    @cached_property
    def slowest_decay(self) -> float:
        """The share of a shock that the slowest non-seasonal AR root leaves after each step."""
        roots = [np.abs(np.roots(ar)).max(initial=0) for s, _, ar in self.factors if s == 1]
        return float(max(roots, default=0))

    def applied(self, shocks: Floats) -> Floats:
        """Return the effects of ``shocks``, whose first axis is time, from a state of rest."""
        if not shocks.size:
            return shocks
        n, rest = len(shocks), shocks.shape[1:]
        for period, ma, ar in *self.factors, *((s, (1.0,), (1.0, -1.0)) for s in self.differences):
            cycles = np.concatenate([shocks, np.zeros((-n % period, *rest))])
            # Without the zero, SciPy would apply a pure moving average to each column in Python.
            cycles = lfilter(ma, (*ar, 0.0), cycles.reshape(-1, period, *rest), axis=0)
            shocks = cycles.reshape(-1, *rest)[:n]
        return shocks

    def weights(self, count: int) -> Floats:
        """Return psi at the lags below ``count``, as a cached array that cannot be changed."""
        return _weights(self, 1 << count.bit_length())[:count]


@lru_cache(maxsize=8)
def _weights(response: Response, count: int) -> Floats:
    """Return the response to a unit shock at the lags below ``count``."""
    # The tiny later shocks keep the recursion from the slow subnormal numbers.
    weights = response.applied(np.r_[1.0, np.full(count - 1, 1e-140)])
    weights.flags.writeable = False
    return weights
