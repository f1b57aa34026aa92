"""The interface of the compiled kernel.

Throughout, a(B) and b(B) are the multiplied-out AR and MA polynomials with their leading 1, and the
innovations have variance 1 unless a function says otherwise. ``coefs`` are the ARMA coefficients,
factor after factor, with statsmodels' signs. Arrays must be contiguous. No object here may be used
by two threads at once.
"""

import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Pair: TypeAlias = tuple[_Floats, _Floats]

__test__: dict[str, str]  # Cython puts this in every module.

LAG_GROUP: int  # Lagged products are computed in groups of so many lags.
BEST_INSTRUCTIONS: int  # of this processor: 0 for portable code, 1 for AVX2, 2 for AVX-512

# The criteria of an `Objective`.
EXACT: int  # the Gaussian likelihood
UNCONDITIONAL: int  # its sum of squares alone
CONDITIONAL: int  # the sum of squares after the first p observations
FOLDED: int  # the surrogate likelihood of numerics/folded.h
AUTOREGRESSIVE: int  # the likelihood of the best AR(r) approximation

# The routes by which an evaluation can be computed.
BY_PRODUCTS: int
BY_RECURSION: int
BY_KALMAN: int
BY_PULSES: int
BY_CHAMPERNOWNE: int

# Some reasons for which a descent can end. `Status` in search/quasi_newton.h has them all.
CONVERGED: int
ITERATION_LIMIT: int
BLOCKED: int  # The way down leads out of bounds.
REPEATED: int  # It has joined the path of an earlier descent.
NO_START: int  # The criterion is infinite at the start.

# The state of a candidate in an order search.
USABLE: int
AT_BOUNDARY: int  # It has a root near the unit circle.
UNCONVERGED: int
UNCONFIRMED: int  # A more exact likelihood has not borne out its lead.
REFUSED: int  # The data or the limits do not allow the model.
UNEVALUABLE: int

class _Sample(Protocol):
    """What an `Objective` reads of a sample."""

    nobs: int
    column_count: int
    mean_square: float
    lag_reach: int
    in_memory: bool
    has_gaps: bool  # With gaps it also has gaps, differencing, pulses_from and pulse_offset.
    def kernel_data(self, lags: int, wide: bool) -> tuple:
        """Return the whole series if ``lags`` is 0, and otherwise at least so many products."""

class Arma:
    """The lags of a model's AR and MA factors: the plain pair, and then a pair for each period."""

    def __new__(cls, lags: tuple[tuple[int, ...], ...], *periods: int) -> Self: ...
    def polynomials(self, coefs: _Floats, /) -> _Pair:
        """Return the coefficients of a(B) and of b(B)."""
    def apply(self, coefs: _Floats, x: _Floats) -> _Floats:
        """Return a(B) x / b(B), from a zero state."""
    def with_roots_inside(self, coefs: _Floats) -> _Floats:
        """Return coefficients whose inverse roots are reflected into the unit circle.

        The spectrum stays the same up to its scale. Factors that skip lags are left as they are.
        """
    def roots_within(self, coefs: _Floats, radius: float) -> list[bool]:
        """Return, for each factor, whether all its inverse roots are smaller than ``radius``."""
    def autocovariances(self, coefs: _Floats, count: int) -> _Floats | None:
        """Return so many autocovariances from lag 0, or None if the model is not stationary."""

class Kalman:
    """The Kalman filter of a model with the differencing polynomial ``delta``.

    A series may have gaps. Each method returns None if the model is not stationary. The count that
    ends some results is that of the initial values which the observations have left unknown.
    """
    def __new__(cls, model: Arma, delta: _Floats) -> Self: ...
    def filter(
        self, coefs: _Floats, y: _Floats, state: _Pair | None = None, with_cov: bool = True
    ) -> tuple[_Floats, _Floats, _Floats, _Floats, int] | None:
        """Return the predictions, their variances, the final state's mean and covariance, and the
        count.

        The filter goes on from the mean and the covariance in ``state``, if that is given.
        """
    def whiten_columns(
        self, coefs: _Floats, columns: _Floats, missing: NDArray[np.uint8]
    ) -> tuple[_Floats, _Floats, int] | None:
        """Return the standardised innovations, their final states as rows, and the count."""
    def smooth(
        self, coefs: _Floats, rows: _Floats, decays: _Floats, state: _Pair | None
    ) -> tuple[_Floats, _Floats, _Floats, _Floats] | None:
        """Return the outputs of the smoother, which `Smoothing` in contract.h describes."""
    def forecast_from_origins(
        self,
        coefs: _Floats,
        differences: tuple[int, ...],
        y: _Floats,
        origins: NDArray[np.intp],
        horizon: int,
    ) -> tuple[_Floats, _Floats, int] | None:
        """Return the forecasts' means and variances with a row for each origin, and the count.

        An origin is the number of rows that have been seen.
        """

class Likelihood:
    """Minus a log-likelihood per observation, as a function of the ARMA coefficients."""

    n: int
    evaluations: int
    work: float  # roughly nanoseconds, but the same on every run

    def __init__(self, *args: object, **kwargs: object) -> None:
        """Raise TypeError, unless the object is of a subclass."""

class CalledLikelihood(Likelihood):
    """A likelihood that a Python function computes, with the rounding error ``noise``."""
    def __new__(
        cls, model: Arma, n: int, function: Callable[[_Floats], float], noise: float
    ) -> Self: ...

class FoldedLikelihood(Likelihood):
    """The folded likelihood of a series whose sum of squares is that of all the ``rows``."""

    def __new__(cls, model: Arma, rows: _Floats) -> Self: ...
    def value(self, coefs: _Floats) -> float:
        """Return minus the log-likelihood per observation, less log(2 pi e) / 2."""

class PeriodogramCells:
    """A periodogram summed within cells, as `Cells` in contract.h describes it.

    Its methods concern Whittle's criterion F, which numerics/whittle.h defines.
    """

    def __new__(
        cls,
        power: _Floats,
        first: NDArray[np.intp],
        seasonal_cell: NDArray[np.intp],
        shares: tuple[_Floats, ...],
        waves: tuple[_Floats, ...],
    ) -> Self: ...
    def value(self, model: Arma, coefs: _Floats) -> float:
        """Return F at these coefficients."""
    def hessian(self, model: Arma, coefs: _Floats) -> _Floats:
        """Return the Hessian of F at these coefficients."""
    def minimum(self, model: Arma, start: _Floats, tolerance: float) -> _Floats:
        """Return coefficients from which a Newton step would lower F by under ``tolerance``."""

LARGEST_D: float  # the largest fractional difference that a search reaches

class Fractional:
    """The covariance structure of n observations of an ARFIMA(p, d, q) model.

    The symbols are those of likelihoods/fractional.h. On a long series, ``convolve(weights)`` must
    return a function that convolves a row with those weights.
    """

    def __new__(
        cls,
        n: int,
        p: int,
        q: int,
        convolve: Callable[[_Floats], Callable[[_Floats], _Floats]],
    ) -> Self: ...
    def at(self, d: float, a: _Floats, b: _Floats) -> bool:
        """Move to these parameters, for the other methods. Return whether they are stationary."""
    def parts(self) -> tuple[_Floats, _Floats, _Floats, _Floats]:
        """Return u, the factors that standardise the innovations, U' before whitening, and M."""
    def autoregressive_covariances(self) -> _Floats:
        """Return the autocovariances of the model without b(B), at n + max(p, q) lags."""
    def gram(self, rows: _Floats, /) -> tuple[_Floats, float]:
        """Return rows Gamma^-1 rows', and log det Gamma or else NaN, for the covariance Gamma."""

class FractionalLikelihood(Likelihood):
    """The exact ARFIMA likelihood of the first row, regressed on the others.

    The last coefficient is d / `LARGEST_D`. ``unit`` is a typical variance.
    """

    def __new__(
        cls, model: Arma, process: Fractional, rows: _Floats, unit: float, noise: float
    ) -> Self: ...

class WhittleLikelihood(Likelihood):
    """Whittle's approximation to that likelihood, on the ``bands`` of likelihoods/long_memory.h."""
    def __new__(cls, model: Arma, n: int, bands: _Floats, noise: float) -> Self: ...

class Evaluation(NamedTuple):
    """A likelihood's value at one point, with the estimates that were concentrated out.

    ``lags`` is the number of lagged products that the evaluation took.
    """

    llf: float
    mean_square: float
    regression: list[float]
    route: int
    lags: int

class Objective(Likelihood):
    """One of the criteria on a sample, with the regression and the variance concentrated out.

    A ``variance`` that is given is held fixed. `AUTOREGRESSIVE` needs the ``champernowne``
    matrices.
    """

    def __new__(
        cls,
        model: Arma,
        sample: _Sample,
        criterion: int = ...,
        variance: float = ...,
        champernowne: _Floats | None = None,
    ) -> Self: ...
    def evaluate(
        self, coefs: _Floats, beta: _Floats | None = None, variance: float | None = None
    ) -> Evaluation:
        """Return the criterion as a log-likelihood, at any ``beta`` and ``variance`` given."""

class Criterion:
    """A function of unconstrained coordinates, which is all that a `Search` sees of a model."""

    def __init__(self, *args: object, **kwargs: object) -> None:
        """Raise TypeError, unless the object is of a subclass."""

class LinearCriterion(Criterion):
    """A likelihood at the coefficients ``centre + x @ basis``, whose descents start at x = 0.

    The MA factors that are ``confined`` must be invertible. If the criterion ``is_bounded``, a
    descent that starts at a well-conditioned model keeps to such models.
    """

    def __new__(
        cls,
        likelihood: Likelihood,
        centre: _Floats,
        basis: _Floats,
        confined: Sequence[int],
        is_bounded: bool,
    ) -> Self: ...

class ArmaCriterion(Criterion):
    """A likelihood as a function of the free coefficients themselves, within invertible models.

    ``tail_slack`` loosens the bound on the lagged products that an evaluation leaves out.
    """

    def __new__(
        cls, likelihood: Likelihood, is_free: tuple[bool, ...], tail_slack: float
    ) -> Self: ...

class End(NamedTuple):
    """The end of a descent: its value, the reason for stopping, and the coefficients."""

    value: float
    status: int
    coefs: _Floats

class Search:
    """The BFGS quasi-Newton method on one criterion, which remembers the paths of its descents."""

    iterations: int
    inverse_hessian: _Floats  # at the end of the last descent
    def __new__(cls, criterion: Criterion) -> Self: ...
    def begin_with(self, inverse_hessian: _Floats, /) -> None:
        """Make the next descent begin with this inverse Hessian."""
    def run(
        self,
        start: _Floats,
        tolerance: float,
        maxiter: int,
        precise: bool,
        max_lags: int,
        barrier_weight: float = 0,
        best_known: float = ...,
    ) -> End:
        """Return the end of one descent, which stops at a gain of ``tolerance`` in log-likelihood.

        A ``precise`` descent takes central differences and measures the curvature. If ``max_lags``
        is positive, no point may need more lags than that. The descent is given up once it is clear
        that it will not beat ``best_known``.
        """

class LocalOptimizer:
    """The best point found so far on one likelihood, and the descents that improve it.

    ``fixed`` has the values of the fixed coefficients by their positions.
    """

    likelihood: Likelihood
    blocked: int  # the number of points that have been out of bounds
    inverse_hessian: _Floats  # at the end of the last descent
    value: float
    status: int
    coefs: _Floats  # Reading it gives a copy.
    ends: _Floats  # a row for each point at which a descent has stopped of itself
    is_finished: bool  # whether the best point needs no polish
    barrier_weight: float
    maxiter: int
    starts: int
    iterations: int  # with those of other searches that have been counted
    evaluations: int
    other_iterations: int
    def __init__(
        self, likelihood: Likelihood, fixed: dict[int, float], invertible: bool, maxiter: int
    ) -> None: ...
    def begin_with(self, inverse_hessian: _Floats, /) -> None:
        """Make the next descent begin with this inverse Hessian."""
    def count(self, other: LocalOptimizer, /) -> None:
        """Add another optimiser's starts, ends and work to this one's."""
    def descend(
        self, *starts: _Floats, tolerance: float | None = None, budget: float = ...
    ) -> list[End]:
        """Descend from each start while the ``budget`` of work lasts, and return the ends.

        The default ``tolerance`` is the policy's rough gain.
        """
    def resume(self, tolerance: float, maxiter: int) -> None:
        """Descend again from the best point."""
    def polish(self, tolerance: float, /) -> None:
        """Finish the best point with central differences and Newton steps."""

def circle_margin(n: int, /) -> float:
    """Return the distance within which n observations cannot tell a root from the unit circle."""

class MultiStart:
    """The further starts of an optimiser that works on an `Objective`.

    Only the starts with cancelling roots need the sample's lagged ``products``.
    """

    are_possible: bool  # whether the model can have several optima
    is_clear: bool | None  # whether it is well identified; None unless it is an MA(1) or ARMA(1,1)
    is_on_plateau: bool  # whether an AR root is too near the unit circle for a descent to move it
    budget: float  # the count of work at which further starts should stop
    def __new__(cls, optimizer: LocalOptimizer, products: _Floats | None) -> Self: ...
    def paired(self, degree: int, pairs: Sequence[tuple[float, float, float]]) -> _Floats:
        """Return a start for each of the ``pairs`` of nearly cancelling AR and MA factors.

        A pair has the cosine of a frequency and the two radii. Its start is the moment estimate of
        a model with ``degree`` fewer terms a side, times those factors.
        """
    def run(self, is_clear: bool, max_lags: int = 0, budget: float = ...) -> None:
        """Try the further starts unless the estimate ``is_clear``, and then the MA unit circle."""
    def leave_boundary(self) -> None:
        """Start again from inside for each MA factor that has ended on the unit circle."""

class OnePassForecaster:
    """The forecasts and the densities of a series without gaps, from one pass of a filter.

    The parameters are the coefficients of the regression's ``columns``, which run on over the
    steps, then the model's, and last the variance. The methods return None for a series with gaps,
    and where rounding would spoil the result.
    """

    def __new__(cls, model: Arma, differences: Sequence[int]) -> Self: ...
    def ahead(
        self,
        params: _Floats,
        y: _Floats,
        columns: _Floats,
        steps: int,
        estimated: Sequence[int],
        nobs: float,
    ) -> tuple[_Floats, _Floats, _Floats] | None:
        """Return the means, the variances, and the variance that the estimation adds.

        The last counts the ARMA coefficients and the ``estimated`` columns. ``nobs`` is the size of
        the estimation sample, and 0 leaves that variance at zero.
        """
    def log_densities(self, params: _Floats, y: _Floats, columns: _Floats) -> _Floats | None:
        """Return each observation's term of the log-likelihood, with zeros for the start-up."""

class ShortFit(NamedTuple):
    """The fit of one short series, with the work that it took and the ends of its descents."""

    params: _Floats
    llf: float
    status: int
    is_inside: bool  # no root is within `circle_margin` of the unit circle
    iterations: int
    evaluations: int
    starts: int
    ends: _Floats

class ShortFits:
    """The fits of one model to short series with at most a constant, made wholly in the kernel.

    ``constant`` is what differencing leaves of the one trend term, or 0 without any. A series that
    needs more, if only an error message, is declined.
    """

    def __new__(
        cls,
        model: Arma,
        differences: Sequence[int],
        constant: float,
        invertible: bool,
        maxiter: int,
    ) -> Self: ...
    def one(self, y: _Floats, /) -> ShortFit | None:
        """Return the fit of one series, or None if it is declined."""
    def many(
        self, rows: _Floats, lengths: NDArray[np.intp], trend: _Floats, steps: int
    ) -> tuple[_Floats, _Floats, NDArray[np.intp], NDArray[np.bool_]]:
        """Fit and forecast the first ``lengths`` values of each row.

        Return the parameters, the forecasts' means and variances, the statuses, and whether the
        roots are clear of the unit circle. The status of a series that is declined is `NO_START`.
        """

class Fitter:
    """A way to fit any orders to one sample.

    Its ``penalties`` are what the information criterion adds to -2 llf, by the number of ARMA
    coefficients.
    """

    def __init__(self, *args: object, **kwargs: object) -> None:
        """Raise TypeError, unless the object is of a subclass."""

class ExactFitter(Fitter):
    """A fitter on the exact likelihood. ``gamma`` has the lagged products for its starts."""

    max_lags: int  # if positive, the most lags that a point may need
    def __new__(cls, sample: _Sample, gamma: _Floats, penalties: _Floats) -> Self: ...

class WhittleFitter(Fitter):
    """A fitter on Whittle's criterion F, whose log-likelihood is ``offset`` - n F.

    A new pair of AR and MA terms starts as a common factor at each of the ``roots``.
    """

    def __new__(
        cls,
        periodogram: PeriodogramCells,
        n: int,
        offset: float,
        penalties: _Floats,
        tolerance: float,
        roots: _Floats,
    ) -> Self: ...

class Candidate(NamedTuple):
    """One model of a search for orders. ``score`` is its information criterion.

    It is ``blocked`` if its descent was stopped by a bound.
    """

    orders: tuple[int, ...]  # of each factor, and 1 for a constant
    state: int
    blocked: bool
    llf: float
    score: float
    coefs: _Floats

def resolved_radius(step: int, n: int, /) -> float:
    """Return 1 less a third of the distance from a unit root that n rows resolve at this step."""

def candidate_radius(n: int, /) -> float:
    """Return the modulus of an inverse root beyond which a candidate is `AT_BOUNDARY`."""

class Candidates:
    """The candidates of a search for orders, with their estimates.

    None has a lower likelihood than one that it contains. ``allowed`` has the values of each order
    and of the constant. Orders must also pass ``accepts``, if that is given.
    """

    def __new__(
        cls,
        fitters: tuple[Fitter | None, Fitter | None],
        allowed: Sequence[Sequence[int]],
        periods: Sequence[int],
        accepts: Callable[[tuple[int, ...]], bool] | None,
    ) -> Self: ...
    def refit(self, fitters: tuple[Fitter | None, Fitter | None], /) -> None:
        """Take these fitters, without the constant and with it, and fit every candidate again."""
    def set_aside(self, orders: Sequence[int], /) -> None:
        """Make a candidate UNCONFIRMED for good."""
    def visit(self, wanted: Sequence[Sequence[int]], stepwise: bool) -> None:
        """Fit these orders, and if ``stepwise`` the best one's neighbours until none is better."""
    def resume(self, orders: Sequence[int], /) -> None:
        """Go on with a candidate's descent from where it was stopped."""
    def record(self, orders: Sequence[int], coefs: _Floats, llf: float, status: int) -> None:
        """Take an estimate that was made elsewhere as that of a candidate."""
    def at(self, orders: Sequence[int], /) -> Candidate:
        """Return the candidate with these orders."""
    def evaluation(self, candidate: Candidate, /) -> Evaluation:
        """Return the exact likelihood at a candidate's estimate. It needs an `ExactFitter`."""
    def best(self) -> Candidate:
        """Return the best candidate."""
    def ranked(self) -> list[Candidate]:
        """Return all the candidates, the best first."""
    def blocked(self) -> list[Candidate]:
        """Return the candidates whose descents were stopped by a bound."""

class _VectorSample(Protocol):
    """What a `VectorLikelihood` reads of a sample."""

    rows: _Floats
    nobs: int
    lag_reach: int
    given: int | None  # the rows on which the likelihood is conditional
    def splice(self, lags: int, /) -> tuple:
        """Return the rows near the ends and the gaps, and the lagged products of the others."""

class VectorLikelihood:
    """The likelihood of a vector ARMA model, whose points vector_contract.h lays out.

    ``orders`` are the number of series, p, q and the number of regressors.
    """

    n: int
    evaluations: int
    lags: int  # that the last evaluation took, or 0 for the filter alone
    work: float
    def __new__(cls, orders: tuple[int, int, int, int], sample: _VectorSample) -> Self: ...
    def evaluate(self, point: _Floats, with_gradient: bool) -> tuple[float, _Floats]:
        """Return the log-likelihood and its gradient, which is empty unless it is asked for."""

class VectorCriterion(Criterion):
    """A vector model's likelihood as a function of its free parameters.

    Each value of a point is the coordinate that its slot names, or its ``known`` value if the slot
    is -1.
    """

    def __new__(
        cls, likelihood: VectorLikelihood, known: _Floats, slots: NDArray[np.intp]
    ) -> Self: ...

def vector_filter(
    orders: tuple[int, int, int, int],
    point: _Floats,
    rows: _Floats,
    given: int | None,
    resumed: bool,
    state: _Pair,
    with_cov: bool,
) -> tuple[_Floats, _Floats, _Floats, _Floats] | None:
    """Return the fields of `VectorFiltering`, or None if a stationary start does not exist.

    The arrays of ``state`` have a first axis of length 1. The filter starts from them if it is
    ``resumed``, and leaves its last state there.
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
    """Return the scores and the moments of `VectorSlopes`, or None as `vector_filter` does.

    ``changes`` are the derivatives of the state in each of the ``directions``.
    """

def set_policy(fields: dict[str, Any], /) -> None:
    """Set the thresholds of the searches, from the fields of policy.py's record."""

def stop_on(event: threading.Event, /) -> None:
    """Make this thread's work in the kernel raise KeyboardInterrupt once the event is set.

    Only the main thread gets signals, so this is how it passes Ctrl-C on to the others.
    """

def use_instructions(instructions: int, /) -> None:
    """Choose among the builds of the numerical routines, as the tests do."""

def wide_products(rows: _Floats, ones: int, lags: int) -> _Pair:
    """Return the symmetrised lagged products of each pair of rows, as high and low parts.

    Unless ``ones`` is 0, the row with that number is taken to be all ones.
    """

def rough_centre(y: _Floats, /) -> float:
    """Return the mean of about a thousand evenly spread values, exactly if they are all equal."""

def lagged_products(
    y: _Floats, centre: float, first: int, last: int, start: int, stop: int
) -> tuple[_Floats, float]:
    """Return the share of ``y[start:stop]`` in the products at lags [first, last), and in the sum.

    Both are those of ``y - centre``.
    """

def best_predictor(gamma: _Floats, /) -> tuple[_Floats, float, float]:
    """Return the best linear predictor's polynomial, its error variance v, and log det(Gamma / v).

    The variance is 0 if the autocovariances ``gamma`` are not positive definite.
    """

def garch_variances(
    squares: _Floats, omega: float, alpha: float, beta: float, first: float
) -> _Floats:
    """Return the GARCH(1,1) variance of each squared error and of the next. NaN marks a gap."""

def garch_deviance(
    squares: _Floats, omega: float, alpha: float, beta: float, backcast: float
) -> tuple[float, float, float, float]:
    """Return the sum of log h + e^2 / h, and its derivatives by omega, alpha and beta."""

def interquartile_means(rows: _Floats, weights: _Floats) -> _Floats:
    """Return each row's weighted mean without the quarter of the weight at either end.

    The weights sum to 1.
    """

def arma_uncertainty(
    model: Arma,
    coefs: _Floats,
    errors: _Floats,
    ar: _Floats,
    ma: _Floats,
    steps: int,
    nobs: float,
) -> _Floats:
    """Return the variance that estimating the ARMA coefficients adds to each step, over sigma2.

    The ``errors`` are standardised innovations, with NaN at gaps. ``ar`` includes the differencing.
    """

def whiten(
    model: Arma, coefs: _Floats, y: _Floats, with_cov: bool
) -> tuple[_Floats, _Floats, _Floats, _Floats] | None:
    """Return the innovations, their variances, and the final state's mean and covariance.

    ``y`` has no gaps, and may have several series as its rows. The result is None if the model is
    not stationary.
    """

def forecast(
    model: Arma,
    coefs: _Floats,
    differences: tuple[int, ...],
    states: _Floats,
    cov: _Floats | None,
    steps: int,
) -> _Pair:
    """Return a row of forecasts for each row of ``states``, and their variances given a ``cov``."""

def whiten_folded(model: Arma, coefs: _Floats, rows: _Floats) -> _Pair | None:
    """Return each row's standardised innovations under `FOLDED`, and their variances."""

def transposed_folded(model: Arma, coefs: _Floats, rows: _Floats) -> _Floats | None:
    """Return the transpose of `whiten_folded`'s linear map, applied to each row."""

def required_lags(model: Arma, coefs: _Floats, n: float, cancellation: float, limit: int) -> int:
    """Return the lagged products that the promised accuracy takes, or -1 if over ``limit``."""

def seasons_for_start(p: int, q: int) -> int:
    """Return the number of seasonal lags that the start for these seasonal orders uses."""

def moment_start(model: Arma, products: Callable[[int], _Floats], nobs: int) -> _Floats:
    """Return Hannan and Rissanen's starting values, given a function for the lagged products."""

def stl_variances(y: _Floats, period: int, seasonal: int, trend: int) -> tuple[float, float, float]:
    """Return the variances of the remainder, of the detrended series and of ``y``, after STL.

    The decomposition takes two rounds, with the windows ``seasonal`` and ``trend``. Each smoother
    skips up to a tenth of its window.
    """

def kpss_statistic(x: _Floats, lags: int) -> float:
    """Return the KPSS statistic of level stationarity, with Bartlett's weights over ``lags``."""

def level_and_season(x: _Floats, period: int, window: int, cycles: int) -> _Floats:
    """Return the level and the season of ``x`` as two rows.

    They are estimated in turn by running medians, the level over a ``window`` of rows and the
    season over so many ``cycles``.
    """
