"""The `Problem` that every estimator takes, and the `Solution` that it returns."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..accepted import Options
from ..arrays import EPSILON, Floats
from ..data.values import as_floats
from ..likelihood.samples.collinearity import AliasedColumns
from ..likelihood.samples.complete import Sample
from ..likelihood.samples.lagged_products import Source
from ..likelihood.samples.preparation import TooShortError, build_sample, constant_term, mean_sample
from ..likelihood.specification import Specification, fixed_position
from ..notes import Note, Notes, WarningKind


@dataclass(frozen=True)
class FitDetails:
    """A record of how a fit was computed.

    It is the ``fit_details`` attribute of results and of an `Estimate`.

    Attributes
    ----------
    method : str
        The name of the estimator.
    route : str
        How the likelihood was evaluated at the estimates: ``"lagged_products"``, at a cost that
        does not depend on the length of the series; ``"recursion"``, by a pass over the series;
        ``"kalman"`` or ``"pulses"``, for a series with gaps; ``"champernowne"``, for an integer
        ``ar_order``; or ``"deterministic"``, if there was no noise to model. `VARMAX` reports
        ``"lagged_products"`` or ``"kalman"``. `ARFIMA` reports the likelihood that it maximised:
        ``"exact"``, ``"whittle"`` or ``"champernowne"``.
    ar_order : int or None
        The number of lags r that the route used, or None if it has no such number.
    converged : bool
        Whether the search converged. It is True for a method that needs no search.
    iterations : int
        The number of steps that the search took, from all its starting points together.
    evaluations : int
        The number of times that the search evaluated its criterion. The method
        ``"log_periodogram"`` does not count them.
    starts : int
        The number of starting points.
    discrepancy : float or None
        On the route ``"champernowne"``, the Kullback-Leibler discrepancy between the fitted model
        and the AR(r) that approximates it. Otherwise it is None.

    References
    ----------
    McLeod, A. I. and Zhang, Y. (2008). Faster ARMA maximum likelihood estimation.
    *Computational Statistics & Data Analysis*, 52(4), 2166-2176.

    Examples
    --------
    >>> import numpy as np
    >>> import fastarma_sm as fa
    >>> errors = np.random.default_rng(0).standard_normal(5001)
    >>> y = errors[1:] + 0.5 * errors[:-1]
    >>> details = fa.estimate(y, order=(0, 0, 1)).fit_details
    >>> print(details.method, details.route, details.converged)
    fastar lagged_products True
    >>> details = fa.estimate(y, order=(0, 0, 1), ar_order=30).fit_details
    >>> print(details.route, details.ar_order, details.discrepancy < 0.01)
    champernowne 30 True
    """

    method: str
    route: str
    ar_order: int | None = None
    converged: bool = True
    iterations: int = 0
    evaluations: int = 0
    starts: int = 0
    discrepancy: float | None = None


class Solution(NamedTuple):
    """What every estimator returns.

    Attributes
    ----------
    params
        All the parameters. Those of a univariate model always end with sigma2.
    llf
        The log-likelihood at ``params``. It is NaN if it has been left for the fit's own filter
        to compute.
    nobs
        The number of observations in the likelihood.
    details
        How the fit was computed.
    notes
        The warnings, which have not been issued yet.
    aliased
        The collinear regressors that are held at zero, if there are any.
    ends
        The ARMA coefficients at which the search's descents stopped, among which other local
        optima may be found.
    """

    params: Floats
    llf: float
    nobs: int
    details: FitDetails
    notes: Notes = ()
    aliased: AliasedColumns | None = None
    ends: Iterable[Floats] = ()


class NeedsSeriesError(ValueError):
    """The error for a task that needs the series itself, where only lagged products are at hand."""


class OutOfReachError(NeedsSeriesError):
    """The error for a search that met points which need more lagged products than are stored.

    It arises only without the series itself. ``solution`` is an exact optimum found elsewhere, if
    there is one.
    """

    def __init__(self, solution: Solution | None = None) -> None:
        super().__init__("The summary holds too few lags for this model.")
        self.solution = solution


class Precision(Enum):
    """How far a fit of a long seasonal series goes from a start that is near its optimum.

    The folded likelihood is a fast surrogate for the exact one, which whitens the series by one
    pair of AR and MA factors after another. Each member's value says where the fit stops.
    """

    FULL = "to the optimum of the exact likelihood, whatever that costs"
    NEAR = "to the optimum of the folded likelihood, and on as far as a fixed budget allows"
    ROUGH = "to the optimum of the folded likelihood"


@dataclass
class Problem:
    """A model with its data, on the scale on which it is estimated.

    Attributes
    ----------
    spec
        The model.
    y
        The series, with NaN at gaps, or None if only ``source`` is at hand.
    exog
        The regressors, with a row for each observation.
    fixed
        The values of the fixed parameters, by their positions.
    start
        ARMA coefficients that replace the usual starting points.
    hint
        ARMA coefficients to try besides the usual starting points.
    invertible
        Whether the MA part must be invertible.
    source
        The lagged products of the differenced series, if they have been computed.
    stays
        Whether the search stays at the optimum next to ``start``, even if that is on the MA unit
        circle.
    precision
        How far the fit of a long seasonal series goes.
    """

    spec: Specification
    y: Floats | None
    exog: Floats | None = None
    fixed: dict[int, float] = field(default_factory=dict)
    start: Floats | None = None
    hint: Floats | None = None
    invertible: bool = True
    source: Source | None = None
    stays: bool = False
    precision: Precision = Precision.FULL

    @property
    def free_coefs(self) -> tuple[bool, ...]:
        """For each ARMA coefficient, whether it is estimated and not fixed."""
        if not self.fixed:
            return (True,) * self.spec.k_arma
        first = self.spec.k_regression
        return tuple(j not in self.fixed for j in range(first, first + self.spec.k_arma))

    @property
    def fixed_variance(self) -> float:
        """The value at which sigma2 is fixed, or NaN if it is estimated."""
        return self.fixed.get(self.spec.k_regression + self.spec.k_arma, math.nan)

    def with_fixed(self, coefs: Floats) -> Floats:
        """Return the ARMA coefficients ``coefs`` with the fixed values in their places."""
        if not self.fixed:
            return coefs
        first = self.spec.k_regression
        return np.array([self.fixed.get(first + j, value) for j, value in enumerate(coefs)])

    def sample(self, profiled: bool = True, threads: int = 1) -> Sample:
        """Return the data prepared by `build_sample`, or raise ValueError if they are too few."""
        spec = self.spec
        if self.y is None:
            assert self.source is not None
            sample: Sample = mean_sample(self.source, constant_term(spec, [0]), profiled)
        else:
            try:
                sample = build_sample(
                    spec, self.y, self.exog, self.fixed,
                    profiled=profiled, threads=threads, source=self.source,
                )  # fmt: skip
            except TooShortError:
                raise self._too_short(int(np.count_nonzero(~np.isnan(self.y)))) from None
        self.refuse_short(sample)
        return sample

    def solution(
        self, sample: Sample, params: Floats, llf: float, details: FitDetails, notes: Notes
    ) -> Solution:
        """Return a `Solution`, with any aliased regressors of ``sample`` and a note on them."""
        if not sample.regression.dependent:
            return Solution(params, llf, sample.nobs, details, notes)
        assert self.y is not None
        aliased = AliasedColumns.find(self.spec, sample.regression.dependent, self.y, self.exog)
        return Solution(
            params, llf, sample.nobs, details, [aliased.note(self.spec), *notes], aliased
        )

    def refuse_short(self, sample: Sample) -> None:
        """Raise ValueError if the sample is too short for the parameters or for a season."""
        spec, nobs = self.spec, sample.nobs
        if nobs < max(self._needed() - len(sample.regression.dependent), 1):
            raise self._too_short(nobs + spec.diff_degree)
        length = nobs + spec.diff_degree if self.y is None else len(self.y)
        if spec.is_seasonal and (period := max(spec.periods)) >= length:
            raise ValueError(
                f"The seasonal period, {period:,}, is over the limit for this series: it must "
                f"be shorter than the {length:,} observations. Seasonal terms need at least "
                f"{period + 1:,} points; drop them or add data."
            )

    def _needed(self) -> int:
        """Return the fewest observations that the model needs after differencing."""
        spec = self.spec
        if not spec.k_arma and spec.k_regression == len(spec.powers) <= 1:
            # A single value can still be carried forward.
            return 1
        return max(spec.k_regression + spec.k_arma + 1 - len(self.fixed), 1)

    def _too_short(self, observed: int) -> ValueError:
        """Return the error for a series that has only ``observed`` non-missing values."""
        diff_degree, needed = self.spec.diff_degree, self._needed()
        share = (
            f" ({diff_degree} for differencing and {needed} for its parameters)"
            if diff_degree
            else ""
        )
        return ValueError(
            f"The series is too short: this model needs at least {diff_degree + needed} "
            f"non-missing observations{share}, but there are {observed}. Add data or lower the "
            "orders."
        )

    def params(self, sample: Sample, c: Sequence[float], coefs: Floats, sigma2: float) -> Floats:
        """Return the full parameter vector, from the sample's regression coordinates ``c``."""
        first = self.spec.k_regression
        params = np.empty(first + len(coefs) + 1)
        regression = sample.regression
        if regression.positions:
            params[list(regression.positions)] = regression.coefficients(c)
        params[first:-1], params[-1] = coefs, sigma2
        for j, value in self.fixed.items():
            params[j] = value
        return params

    def deterministic_solution(self, sample: Sample, method: str) -> Solution:
        """Return the solution for a series that differencing and the regression explain exactly.

        With no noise the likelihood has no maximum. The free ARMA coefficients are set to zero, and
        the variance to the level of rounding.
        """
        sigma2 = max(sample.rounding or EPSILON, 1e-75) ** 2
        params = self.params(sample, (), np.zeros(self.spec.k_arma), sigma2)
        llf = -0.5 * sample.nobs * math.log(2 * math.pi * params[-1])
        plain = not self.spec.diff_degree and self.spec.k_regression <= 1 and self.exog is None
        note = Note(
            WarningKind.NO_NOISE,
            f"The series is constant{'' if plain else ' after differencing and regression'}, so "
            "there is no noise to model: the ARMA coefficients are zero and forecasts have no "
            "uncertainty. Check that these are the data you meant.",
        )
        return self.solution(sample, params, llf, FitDetails(method, "deterministic"), [note])


def read_fixed(spec: Specification, fixed: Options | None) -> dict[int, float]:
    """Return the fixed parameters by position, from the user's mapping by name."""
    return {
        fixed_position(spec.param_names, name, float(value), name == "sigma2"): float(value)
        for name, value in (fixed or {}).items()
    }


def read_start(spec: Specification, start_params: ArrayLike | None) -> Floats | None:
    """Return the ARMA coefficients in the user's ``start_params``, or None if there are none.

    The vector may omit sigma2. The other parameters are checked but not used, since they are
    concentrated out.
    """
    if start_params is None:
        return None
    values = as_floats(start_params, "start_params")
    first, count = spec.k_regression, spec.k_arma
    if (
        values.shape not in ((first + count,), (first + count + 1,))
        or not np.isfinite(values).all()
    ):
        raise ValueError(
            f"`start_params` needs a finite value for each of {', '.join(spec.param_names)}; "
            f"got {start_params!r}."
        )
    return values[first : first + count].copy()
