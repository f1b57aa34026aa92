"""Simulated series that all the benchmarks share."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

NO_SEASON = (0, 0, 0, 0)


class Workload(NamedTuple):
    """Coefficients have statsmodels' signs."""

    n: int
    ar: tuple[float, ...] = (0.9,)
    ma: tuple[float, ...] = (-0.5,)
    seasonal: tuple[float, float, int] | None = None  # AR, MA and the period
    gaps: float = 0  # the share that is missing, at random

    @property
    def model(self) -> dict:
        season = (1, 0, 1, self.seasonal[2]) if self.seasonal else NO_SEASON
        return {"order": (len(self.ar), 0, len(self.ma)), "seasonal_order": season}

    def series(self, seed: int = 0) -> np.ndarray:
        a, b, burn = np.r_[1, -np.array(self.ar)], np.r_[1, self.ma], 1000
        if self.seasonal:
            phi, theta, period = self.seasonal
            a = np.convolve(a, np.r_[1, np.zeros(period - 1), -phi])
            b = np.convolve(b, np.r_[1, np.zeros(period - 1), theta])
            burn += 50 * period
        rng = np.random.default_rng(seed)
        y = lfilter(b, a, rng.standard_normal(self.n + burn))[burn:]
        if self.gaps:
            y[rng.random(self.n) < self.gaps] = np.nan
        return y


def arma_3_2(n: int) -> Workload:
    return Workload(n, (0.5, -0.3, 0.2), (0.4, 0.25))


def seasonal(n: int, period: int) -> Workload:
    return Workload(n, (0.7,), (-0.3,), (0.8, -0.4, period))
