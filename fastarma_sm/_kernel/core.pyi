from collections.abc import Sequence
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]

LAG_GROUP: int
BEST_INSTRUCTIONS: int  # 0 portable, 1 AVX2, 2 AVX-512

# Criteria: the likelihood, two sums of squares, and the likelihood of the best AR(r).
EXACT: int
UNCONDITIONAL: int
CONDITIONAL: int
AUTOREGRESSIVE: int

# Routes.
BY_PRODUCTS: int
BY_RECURSION: int
BY_KALMAN: int
BY_CHAMPERNOWNE: int

# How a search ended.
CONVERGED: int
ITERATION_LIMIT: int
STALLED: int
BLOCKED: int
NO_START: int

class _Sample(Protocol):
    nobs: int
    column_count: int
    mean_square: float
    lag_reach: int
    in_memory: bool
    gappy_differencing: _Floats | None
    def lag_table(self, lags: int) -> tuple[_Floats, _Floats, _Floats]: ...
    def columns(self) -> _Floats: ...

class Arma:
    """The lags of the AR, MA, seasonal AR and seasonal MA factors. Not thread-safe."""

    size: int
    def __init__(self, lags: tuple[tuple[int, ...], ...], period: int) -> None: ...
    def polynomials(self, coefs: _Floats) -> tuple[_Floats, _Floats]: ...
    def apply(self, coefs: _Floats, x: _Floats) -> _Floats:
        """a(B) x / b(B), from a zero state."""
    def roots_within(self, coefs: _Floats, radius: float) -> list[bool]:
        """For each factor, whether all its inverse roots are smaller than ``radius``."""
    def autocovariances(self, coefs: _Floats, count: int) -> _Floats | None: ...

class Kalman:
    def __init__(self, model: Arma, delta: _Floats) -> None: ...
    def filter(
        self, coefs: _Floats, y: _Floats, state: tuple[_Floats, _Floats] | None = None
    ) -> tuple[_Floats, _Floats, _Floats, _Floats, int] | None:
        """Predictions, variances, the final state's two moments, and initial values unresolved."""
    def forecast_from_origins(
        self,
        coefs: _Floats,
        y: _Floats,
        state: tuple[_Floats, _Floats],
        origins: NDArray[np.intp],
        horizon: int,
    ) -> tuple[_Floats, _Floats]:
        """Means and variances, a row for each count of observations seen."""

class Objective:
    route: int
    lags: int
    evaluations: int
    blocked: int
    work: float
    def __init__(
        self,
        model: Arma,
        sample: _Sample,
        criterion: int = ...,
        variance: float = ...,
        champernowne: _Floats | None = None,
    ) -> None: ...
    def evaluate(
        self, coefs: _Floats, beta: _Floats | None = None, variance: float | None = None
    ) -> tuple[float, float, list[float]]:
        """The log-likelihood, the mean square and the regression coefficients."""

class Search:
    iterations: int
    def __init__(self, objective: Objective, free: tuple[bool, ...], invertible: bool) -> None: ...
    def run(
        self,
        starts: Sequence[_Floats],
        tolerance: float,
        maxiter: int,
        precise: bool = False,
        barrier: int = 0,
        rival: float = ...,
    ) -> tuple[float, int, _Floats] | None:
        """The best descent's value, status and coefficients; None unless it beats ``rival``."""

def rough_centre(y: _Floats) -> float:
    """The mean of a spread of about a thousand points; exact for a constant series."""

def lagged_products(
    y: _Floats, centre: float, first: int, last: int, start: int, stop: int, instructions: int = ...
) -> tuple[_Floats, float]:
    """The share of ``y[start:stop]`` in the products at lags [first, last), and in the sum."""

def best_predictor(gamma: _Floats) -> tuple[_Floats, float, float]:
    """The polynomial, its error variance v (0 on failure), and log det(Gamma / v)."""

def whiten(
    model: Arma, coefs: _Floats, y: _Floats, with_state: bool
) -> tuple[_Floats, _Floats, _Floats, _Floats] | None:
    """Standardised innovations, their variances, and the final state's two moments."""

def required_lags(model: Arma, coefs: _Floats, n: float, cancellation: float, limit: int) -> int:
    """The lags that the promised accuracy takes, or -1 if more than ``limit``."""

def regression_start(gamma: _Floats, ar_lags: tuple[int, ...], ma_lags: tuple[int, ...]) -> _Floats:
    """Regress the series on its past and on a long autoregression's past errors."""
