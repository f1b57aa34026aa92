import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Pair: TypeAlias = tuple[_Floats, _Floats]

LAG_GROUP: int
BEST_INSTRUCTIONS: int  # 0 portable, 1 AVX2, 2 AVX-512

# Criteria: the likelihood, two sums of squares, and the likelihood of the best AR(r).
EXACT: int
UNCONDITIONAL: int
CONDITIONAL: int
FOLDED: int
AUTOREGRESSIVE: int

# Routes.
BY_PRODUCTS: int
BY_RECURSION: int
BY_KALMAN: int
BY_PULSES: int
BY_CHAMPERNOWNE: int

# How a search ended.
CONVERGED: int
ITERATION_LIMIT: int
STALLED: int
BLOCKED: int  # the way down leads out of bounds
HOPELESS: int  # slowing down far above the rival
REPEATED: int  # it has joined an earlier descent
NO_START: int

# The state of a candidate in an order search.
USABLE: int
AT_BOUNDARY: int
UNCONVERGED: int
UNCONFIRMED: int  # a closer look at it has not borne out its lead
REFUSED: int  # the data or the limits do not allow the model
UNEVALUABLE: int
BOUNDARY_HANDICAP: float  # the lead in the criterion that a candidate AT_BOUNDARY needs

class _Sample(Protocol):
    nobs: int
    column_count: int
    mean_square: float
    lag_reach: int
    in_memory: bool
    has_gaps: bool  # if so, also: gaps, differencing, pulses_from and pulse_offset
    def kernel_data(self, lags: int, wide: bool) -> tuple: ...

class Arma:
    """The lags of the AR and the MA factor, then of both for each period. Not thread-safe."""

    def __init__(self, lags: tuple[tuple[int, ...], ...], *periods: int) -> None: ...
    def polynomials(self, coefs: _Floats, /) -> _Pair: ...
    def apply(self, coefs: _Floats, x: _Floats) -> _Floats:
        """a(B) x / b(B), from a zero state."""
    def with_roots_inside(self, coefs: _Floats) -> _Floats:
        """The same spectrum up to its scale, with the inverse roots of full factors reflected."""
    def roots_within(self, coefs: _Floats, radius: float) -> list[bool]:
        """For each factor, whether all its inverse roots are smaller than ``radius``."""
    def autocovariances(self, coefs: _Floats, count: int) -> _Floats | None: ...

class Kalman:
    def __init__(self, model: Arma, delta: _Floats) -> None: ...
    def filter(
        self, coefs: _Floats, y: _Floats, state: _Pair | None = None, with_cov: bool = True
    ) -> tuple[_Floats, _Floats, _Floats, _Floats, int] | None:
        """Predictions, variances, the final state's two moments, and initial values unresolved."""
    def whiten_columns(
        self, coefs: _Floats, columns: _Floats, missing: NDArray[np.uint8]
    ) -> tuple[_Floats, _Floats, int] | None:
        """Standardised innovations, a final state in each row, and initial values unresolved."""
    def smooth(
        self, coefs: _Floats, rows: _Floats, decays: _Floats, state: _Pair | None = None
    ) -> tuple[_Floats, _Floats, _Floats, _Floats] | None:
        """The outputs of `Smoothing` in contract.h."""
    def forecast_from_origins(
        self,
        coefs: _Floats,
        differences: tuple[int, ...],
        y: _Floats,
        origins: NDArray[np.intp],
        horizon: int,
    ) -> tuple[_Floats, _Floats, int] | None:
        """Means and variances, a row for each count of rows seen, and initial values unresolved."""

class Likelihood:
    """Minus a log-likelihood per observation, as a function of the ARMA coefficients."""

    n: int
    evaluations: int
    work: float  # roughly nanoseconds, but the same on every run

class CalledLikelihood(Likelihood):
    def __init__(
        self, model: Arma, n: int, function: Callable[[_Floats], float], noise: float
    ) -> None: ...

class FoldedLikelihood(Likelihood):
    """The folded likelihood of a series whose sum of squares is that of all the rows."""

    def __init__(self, model: Arma, rows: _Floats) -> None: ...
    def value(self, coefs: _Floats) -> float:
        """Minus the log-likelihood per observation, less log(2 pi e) / 2."""

class PeriodogramCells:
    """A periodogram summed within cells, and Whittle's criterion F of whittle.h on it."""

    def __init__(
        self,
        power: _Floats,
        first: NDArray[np.intp],
        seasonal_cell: NDArray[np.intp],
        shares: tuple[_Floats, ...],
        waves: tuple[_Floats, ...],
    ) -> None: ...
    def value(self, model: Arma, coefs: _Floats) -> float: ...
    def hessian(self, model: Arma, coefs: _Floats) -> _Floats: ...
    def minimum(self, model: Arma, start: _Floats, tolerance: float) -> _Floats:
        """The coefficients from which a Newton step promises to lower F by under ``tolerance``."""

LARGEST_D: float

class Fractional:
    """ARFIMA at n points. If many, ``convolve(weights)`` gives what applies those to a row."""

    def __init__(
        self,
        n: int,
        p: int,
        q: int,
        convolve: Callable[[_Floats], Callable[[_Floats], _Floats]],
    ) -> None: ...
    def at(self, d: float, a: _Floats, b: _Floats) -> bool:
        """Stand at this point, for the methods below. False unless it is stationary."""
    def parts(self) -> tuple[_Floats, _Floats, _Floats, _Floats]:
        """u, what scales the convolution to the variance 1, U' before it is whitened, and M."""
    def autoregressive_covariances(self) -> _Floats:
        """Those of the model without b, at n + max(p, q) lags."""
    def gram(self, rows: _Floats, /) -> tuple[_Floats, float]:
        """rows Gamma^-1 rows', and log det Gamma or NaN."""

class FractionalLikelihood(Likelihood):
    """Of the first row, regressed on the others. ``unit`` is a typical variance."""

    def __init__(
        self, model: Arma, process: Fractional, rows: _Floats, unit: float, noise: float
    ) -> None: ...

class WhittleLikelihood(Likelihood):
    def __init__(self, model: Arma, n: int, bands: _Floats, noise: float) -> None: ...

class Evaluation(NamedTuple):
    llf: float
    mean_square: float
    regression: list[float]
    route: int
    lags: int

class Objective(Likelihood):
    """One of the criteria on a sample, with the regression and the variance concentrated out."""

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
    ) -> Evaluation: ...

class Criterion:
    """All that a search sees of a model."""

    blocked: int  # how many points have been out of bounds

class LinearCriterion(Criterion):
    """A likelihood at the coefficients ``centre + x @ basis``, whose descents start at x = 0."""

    def __init__(
        self,
        likelihood: Likelihood,
        centre: _Floats,
        basis: _Floats,
        confined: Sequence[int],
        is_bounded: bool,
    ) -> None: ...

class ArmaCriterion(Criterion):
    """Unless ``mapped``, full factors too are searched in their coefficients.

    ``tail_slack`` loosens the bound on the products that an evaluation leaves out.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        is_free: tuple[bool, ...],
        invertible: bool,
        mapped: bool = True,
        tail_slack: float = 1,
    ) -> None: ...

class End(NamedTuple):
    value: float
    status: int
    coefs: _Floats

class Search:
    iterations: int
    inverse_hessian: _Floats  # at the end of the last descent
    def __init__(self, criterion: Criterion) -> None: ...
    def begin_with(self, inverse_hessian: _Floats, /) -> None:
        """For the next descent."""
    def run(
        self,
        start: _Floats,
        tolerance: float,
        maxiter: int,
        precise: bool,
        max_lags: int,
        barrier_weight: float = 0,
        rival: float = ...,
    ) -> End:
        """One descent. If ``max_lags`` is positive, no point may need more lags than that."""

ROUGH: float  # the gain in log-likelihood at which a first descent stops
FINE: float  # and the final one
BARRIER_WEIGHTS: tuple[float, ...]  # the stages of the barrier on an MA factor that skips lags

class LocalOptimizer:
    """The best point so far, and the work spent. ``fixed`` goes by position."""

    likelihood: Likelihood
    criterion: ArmaCriterion
    search: Search
    value: float
    status: int
    coefs: _Floats  # a copy
    ends: _Floats  # a row for each point at which a descent has stopped of itself
    is_finished: bool
    barrier_weight: float
    maxiter: int
    starts: int
    iterations: int  # with those of other searches that have been counted
    evaluations: int
    other_iterations: int
    def __init__(
        self, likelihood: Likelihood, fixed: dict[int, float], invertible: bool, maxiter: int
    ) -> None: ...
    def count(self, other: LocalOptimizer, /) -> None: ...
    def descend(self, *starts: _Floats, tolerance: float = ..., budget: float = ...) -> list[End]:
        """From each start, within a ``budget`` of work."""
    def resume(self, tolerance: float, maxiter: int) -> None:
        """From the best point."""
    def polish(self, tolerance: float, /) -> None: ...

NARROW_FROM: int
VERY_LONG: int
SHORT_SERIES: int

def circle_margin(n: int, /) -> float:
    """Closer than this, a series is too short to tell a root from the unit circle."""

class MultiStart:
    """Further descents of a search on an `Objective`. Only further starts need the products."""

    are_possible: bool
    is_clear: bool | None  # of rivals; None unless the model has one root a side
    is_on_plateau: bool
    budget: float
    def __init__(self, optimizer: LocalOptimizer, products: _Floats | None) -> None: ...
    def paired(self, degree: int, pairs: Sequence[tuple[float, float, float]]) -> _Floats:
        """A smaller model times each pair of factors: a frequency's cosine, and the two radii."""
    def run(self, is_clear: bool, max_lags: int = 0, budget: float = ...) -> None:
        """The further starts unless it is clear; then onto the MA unit circle, and off it."""
    def leave_boundary(self) -> None: ...

class OnePassForecaster:
    """For a series without gaps; None for any other, and where rounding would spoil the result.

    The parameters are those of the ``columns``, which run on over the steps, and then the model's.
    """

    def __init__(self, model: Arma, differences: Sequence[int]) -> None: ...
    def ahead(
        self,
        params: _Floats,
        y: _Floats,
        columns: _Floats,
        steps: int,
        estimated: Sequence[int] = (),
        nobs: float = 0,
    ) -> tuple[_Floats, _Floats, _Floats] | None:
        """Means, variances, and what estimates from ``nobs`` points add to those."""
    def log_densities(self, params: _Floats, y: _Floats, columns: _Floats) -> _Floats | None: ...

class ShortFit(NamedTuple):
    params: _Floats
    llf: float
    status: int
    is_inside: bool  # no root is within `circle_margin` of the unit circle
    iterations: int
    evaluations: int
    starts: int
    ends: _Floats

class ShortFits:
    """``constant`` is what differencing leaves of the one trend term, or 0 without any."""

    def __init__(
        self,
        model: Arma,
        differences: Sequence[int],
        constant: float,
        invertible: bool,
        maxiter: int,
    ) -> None: ...
    def one(self, y: _Floats, /) -> ShortFit | None:
        """None if it is declined."""
    def many(
        self, rows: _Floats, lengths: NDArray[np.intp], trend: _Floats, steps: int
    ) -> tuple[_Floats, _Floats, NDArray[np.intp], NDArray[np.bool_]]:
        """Parameters, the forecasts' two moments, statuses, and whether the roots are inside.

        The status of a series that is declined is `NO_START`.
        """

class Fitter:
    """Fits any orders to one sample. ``penalties`` go by the number of ARMA coefficients."""

class ExactFitter(Fitter):
    max_lags: int  # if positive, the most lags that a point may need
    def __init__(self, sample: _Sample, gamma: _Floats, penalties: _Floats) -> None: ...

class WhittleFitter(Fitter):
    """Its log-likelihood is ``offset`` - n F. A new AR and MA term start at each of ``roots``."""

    def __init__(
        self,
        periodogram: PeriodogramCells,
        n: int,
        offset: float,
        penalties: _Floats,
        tolerance: float,
        roots: _Floats,
    ) -> None: ...

class Candidate(NamedTuple):
    orders: tuple[int, ...]  # of each factor, and 1 for a constant
    state: int
    blocked: bool
    llf: float
    score: float
    coefs: _Floats

def resolved_radius(step: int, n: int, /) -> float:
    """1 less a third of the distance from a unit root that n rows can tell at this step."""

def candidate_radius(n: int, /) -> float:
    """A candidate with an inverse root beyond this is AT_BOUNDARY."""

class Candidates:
    """None scores below one that it contains. Orders must pass ``accepts``, if it is given."""

    def __init__(
        self,
        fitters: tuple[Fitter | None, Fitter | None],
        allowed: Sequence[Sequence[int]],
        periods: Sequence[int],
        accepts: Callable[[tuple[int, ...]], bool] | None,
    ) -> None: ...
    def refit(self, fitters: tuple[Fitter | None, Fitter | None], /) -> None:
        """Take these fitters, without the constant and with it, and fit every candidate again."""
    def set_aside(self, orders: Sequence[int], /) -> None:
        """Make a candidate UNCONFIRMED for good."""
    def visit(self, wanted: Sequence[Sequence[int]], stepwise: bool) -> None:
        """Fit these; then, if ``stepwise``, the neighbours of the best until none is better."""
    def resume(self, orders: Sequence[int], /) -> None:
        """Go on from where a candidate was stopped."""
    def record(self, orders: Sequence[int], coefs: _Floats, llf: float, status: int) -> None: ...
    def at(self, orders: Sequence[int], /) -> Candidate: ...
    def evaluation(self, candidate: Candidate, /) -> Evaluation: ...
    def best(self) -> Candidate: ...
    def ranked(self) -> list[Candidate]: ...
    def blocked(self) -> list[Candidate]: ...

class _VectorSample(Protocol):
    rows: _Floats
    nobs: int
    lag_reach: int
    given: int | None  # the rows on which the likelihood is conditional
    def splice(self, lags: int, /) -> tuple: ...

class VectorLikelihood:
    """``orders`` are k, p, q and the regressors; vector_contract.h has the layout of a point."""

    n: int
    evaluations: int
    lags: int  # that the last evaluation took, or 0 for the filter alone
    work: float
    def __init__(self, orders: tuple[int, int, int, int], sample: _VectorSample) -> None: ...
    def evaluate(self, point: _Floats, with_gradient: bool = False) -> tuple[float, _Floats]:
        """The log-likelihood and its gradient."""

class VectorCriterion(Criterion):
    """Each value of a point is the search's entry in its slot, or ``known`` if that is -1."""

    def __init__(
        self, likelihood: VectorLikelihood, known: _Floats, slots: NDArray[np.intp]
    ) -> None: ...

def vector_filter(
    orders: tuple[int, int, int, int],
    point: _Floats,
    rows: _Floats,
    given: int | None,
    resumed: bool,
    state: _Pair,
    with_cov: bool,
) -> tuple[_Floats, _Floats, _Floats, _Floats] | None:
    """The fields of `VectorFiltering`; None if a stationary start does not exist.

    ``state`` has a first axis of length 1, and the last state is left in it.
    """

def vector_slopes(
    orders: tuple[int, int, int, int],
    point: _Floats,
    rows: _Floats,
    given: int | None,
    resumed: bool,
    state: _Pair,
    directions: _Floats,
    changes: _Pair,
    with_moments: bool,
) -> _Pair | None:
    """The scores and moments of `VectorSlopes`. ``changes`` are those of the state."""

def stop_on(event: threading.Event) -> None: ...
def use_instructions(instructions: int, /) -> None:
    """Choose among the builds of the numerical routines, as the tests do."""

def wide_products(rows: _Floats, ones: int, lags: int) -> _Pair:
    """Symmetrised products of each pair of rows in double-double. Row ``ones``, unless 0, is 1."""

def rough_centre(y: _Floats, /) -> float:
    """The mean of a spread of about a thousand points; exact for a constant series."""

def lagged_products(
    y: _Floats, centre: float, first: int, last: int, start: int, stop: int
) -> tuple[_Floats, float]:
    """The share of ``y[start:stop]`` in the products at lags [first, last), and in the sum."""

def best_predictor(gamma: _Floats, /) -> tuple[_Floats, float, float]:
    """The polynomial, its error variance v (0 on failure), and log det(Gamma / v)."""

def interquartile_means(rows: _Floats, weights: _Floats) -> _Floats:
    """Of each row, without the quarter of the weight at either end. The weights sum to 1."""

def arma_uncertainty(
    model: Arma,
    coefs: _Floats,
    errors: _Floats,
    ar: _Floats,
    ma: _Floats,
    steps: int,
    nobs: float,
) -> _Floats:
    """In units of sigma2. The errors are standardised, or NaN, and ``ar`` has the differencing."""

def whiten(
    model: Arma, coefs: _Floats, y: _Floats, with_cov: bool
) -> tuple[_Floats, _Floats, _Floats, _Floats] | None:
    """Innovations, their variances, and the final state's two moments. ``y`` may have rows."""

def forecast(
    model: Arma,
    coefs: _Floats,
    differences: tuple[int, ...],
    states: _Floats,
    cov: _Floats | None,
    steps: int,
) -> _Pair:
    """A row of means for each row of ``states``, and the variances if there is a ``cov``."""

def whiten_folded(model: Arma, coefs: _Floats, rows: _Floats) -> _Pair | None:
    """Each row's standardised innovations under the criterion `FOLDED`, and their variances."""

def transposed_folded(model: Arma, coefs: _Floats, rows: _Floats) -> _Floats | None:
    """The transpose of `whiten_folded`'s linear map, applied to each row."""

def required_lags(model: Arma, coefs: _Floats, n: float, cancellation: float, limit: int) -> int:
    """The lags that the promised accuracy takes, or -1 if more than ``limit``."""

def seasons_for_start(p: int, q: int) -> int:
    """The seasonal autocovariances that a start for these seasonal orders uses."""

def moment_start(model: Arma, products: Callable[[int], _Floats], nobs: int) -> _Floats:
    """Regress the series on its past and on a long autoregression's past errors."""

def stl_variances(y: _Floats, period: int, seasonal: int, trend: int) -> tuple[float, float, float]:
    """Of the remainder, of that with the season, and of ``y``, after two rounds of STL.

    Each smoother skips up to a tenth of its window.
    """

def kpss_statistic(x: _Floats, lags: int) -> float:
    """Of level stationarity."""

def level_and_season(x: _Floats, period: int, window: int, cycles: int) -> _Floats:
    """Each in turn by running medians: over a ``window`` of rows, and over so many ``cycles``."""
