"""What every estimator takes and what it returns."""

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
    """How a fit was computed.

    Attributes
    ----------
    method : str
        The estimator.
    route : str
        How ``llf`` was evaluated: ``"lagged_products"`` (cost independent of the length),
        ``"recursion"``, ``"kalman"`` or ``"pulses"`` (gaps), ``"champernowne"`` (an integer
        ``ar_order``) or ``"deterministic"`` (no noise to model).
    ar_order : int or None
        The lags r that the route used, if it has such a number.
    converged : bool
    iterations, evaluations, starts : int
        The search's steps, its evaluations of the criterion and its starting points, in all.
    discrepancy : float or None
        With an integer ``ar_order``, the Kullback-Leibler discrepancy of that AR(r).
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
    params: Floats  # always ends with sigma2
    llf: float
    nobs: int  # in the likelihood
    details: FitDetails
    notes: Notes = ()
    aliased: AliasedColumns | None = None
    ends: Iterable[Floats] = ()  # the ARMA coefficients at which descents stopped


class NeedsSeriesError(ValueError):
    """Lagged products are not enough for this; the series itself would be."""


class OutOfReachError(NeedsSeriesError):
    """Without the series, the search met points that the stored lags cannot evaluate.

    ``solution`` is an exact optimum found elsewhere, if there is one.
    """

    def __init__(self, solution: Solution | None = None) -> None:
        super().__init__("The summary holds too few lags for this model.")
        self.solution = solution


class Precision(Enum):
    """How far a fit of a long seasonal series goes from a start that is near its optimum."""

    FULL = "to the optimum of the exact likelihood, whatever that costs"
    NEAR = "to the optimum of the folded likelihood, and on as far as a fixed budget allows"
    ROUGH = "to the optimum of the folded likelihood"


@dataclass
class Problem:
    """A model and its data: either ``y``, or the ``source`` of its differences alone."""

    spec: Specification
    y: Floats | None
    exog: Floats | None = None
    fixed: dict[int, float] = field(default_factory=dict)  # by position among the parameters
    start: Floats | None = None  # ARMA coefficients that replace the usual starts
    hint: Floats | None = None  # ARMA coefficients to try besides them
    invertible: bool = True
    source: Source | None = None
    stays: bool = False  # at the optimum next to `start`, even if that is on the MA unit circle
    precision: Precision = Precision.FULL

    @property
    def free_coefs(self) -> tuple[bool, ...]:
        if not self.fixed:
            return (True,) * self.spec.k_arma
        first = self.spec.k_regression
        return tuple(j not in self.fixed for j in range(first, first + self.spec.k_arma))

    @property
    def fixed_variance(self) -> float:
        return self.fixed.get(self.spec.k_regression + self.spec.k_arma, math.nan)

    def with_fixed(self, coefs: Floats) -> Floats:
        """``coefs`` with the fixed values in their places."""
        if not self.fixed:
            return coefs
        first = self.spec.k_regression
        return np.array([self.fixed.get(first + j, value) for j, value in enumerate(coefs)])

    def sample(self, profiled: bool = True, threads: int = 1) -> Sample:
        """The prepared data, once they are known to identify the model."""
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
        """With the regressors that the sample holds at zero, and a note that names them."""
        if not sample.regression.dependent:
            return Solution(params, llf, sample.nobs, details, notes)
        assert self.y is not None
        aliased = AliasedColumns.find(self.spec, sample.regression.dependent, self.y, self.exog)
        return Solution(
            params, llf, sample.nobs, details, [aliased.note(self.spec), *notes], aliased
        )

    def refuse_short(self, sample: Sample) -> None:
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
        spec = self.spec
        if not spec.k_arma and spec.k_regression == len(spec.powers) <= 1:
            return 1  # a single value can still be carried forward
        return max(spec.k_regression + spec.k_arma + 1 - len(self.fixed), 1)

    def _too_short(self, observed: int) -> ValueError:
        diff_degree, needed = self.spec.diff_degree, self._needed()
        share = (
            f" ({diff_degree} for differencing and {needed} for its parameters)"
            if diff_degree
            else ""
        )
        return ValueError(
            f"The series is too short: this model needs at least {diff_degree + needed} "
            "non-missing "
            f"observations{share}, but there are {observed}. Add data or lower the orders."
        )

    def params(self, sample: Sample, c: Sequence[float], coefs: Floats, sigma2: float) -> Floats:
        """The full parameter vector, from the sample's regression coordinates ``c``."""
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
        """With no noise the likelihood has no maximum; the variance is set at rounding level."""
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
    """Fixed parameters by position."""
    return {
        fixed_position(spec.param_names, name, float(value), name == "sigma2"): float(value)
        for name, value in (fixed or {}).items()
    }


def read_start(spec: Specification, start_params: ArrayLike | None) -> Floats | None:
    """The ARMA coefficients of a parameter vector; the rest is concentrated out anyway."""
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
