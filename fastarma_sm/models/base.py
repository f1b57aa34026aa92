"""The members of a fitted result that cost nothing, and the filter pass that the rest share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.tools import Bunch
from statsmodels.tsa.statespace.sarimax import SARIMAXResults

from ..arrays import Floats
from ..data.axis import TimeAxis
from ..data.table import Table
from ..estimators import solve
from ..estimators.problem import FitDetails, Problem, Solution, read_fixed
from ..likelihood.held import Held
from ..likelihood.process import Filtered, Process, State
from .blueprint import Blueprint
from .startup import startup_predictions

_SPECIFICATION_FIELDS = (
    "seasonal_periods measurement_error time_varying_regression simple_differencing "
    "enforce_stationarity enforce_invertibility hamilton_representation concentrate_scale "
    "trend_offset order seasonal_order k_diff k_seasonal_diff k_ar k_ma k_seasonal_ar "
    "k_seasonal_ma k_ar_params k_ma_params trend k_trend k_exog mle_regression state_regression"
)


@dataclass(frozen=True)
class Covariance:
    matrix: Floats
    rank: float
    description: str


@dataclass(frozen=True)
class Remains:
    """What forecasts and the summary still need once the data have been removed."""

    state: State
    last_rows: Table  # as many as simple_differencing takes
    diagnostics: dict[str, Floats]
    burn: int
    axis: TimeAxis


@dataclass
class Fit:
    """Everything that a result is, apart from its data. This is what gets saved."""

    blueprint: Blueprint
    params: Floats  # always ends with sigma2
    llf: float
    details: FitDetails
    options: Mapping[str, Any]
    fixed: dict[str, float]
    cov_type: str
    covariance: Covariance | None = None  # None until first used
    origin: State | None = None  # where an extension starts
    low_memory: bool = False
    candidates: pd.DataFrame | None = None
    held: Held | None = None
    remains: Remains | None = field(default=None, repr=False)
    # Until its covariance is first used, a fit carried to new data asks the original for it.
    inherit: Callable[[], Covariance] | None = field(default=None, repr=False)


class BaseResults(SARIMAXResults):
    """statsmodels' constructor wants smoother output, so this one sets the same fields itself."""

    nobs_diffuse = 0
    k_diffuse_states = 0
    df_resid = np.inf
    normalized_cov_params = None
    _use_t = False

    def __init__(self, model: Any, fit: Fit, table: Table | None) -> None:
        self.model, self.data, self._fit, self._table = model, model.data, fit, table
        self._cache: dict[str, Any] = {}
        self._concentrated = fit.blueprint.settings["concentrate_scale"]
        count = len(fit.params) - self._concentrated
        names = list(fit.blueprint.spec.param_names[:count])
        model.data.param_names = names
        self.params = fit.params[:count].copy()
        self.scale = float(fit.params[-1]) if self._concentrated else 1.0
        self.nobs, self.k_constant = model.nobs, model.k_constant
        self.fit_details, self.cov_type = fit.details, fit.cov_type
        self.fixed_params = list(fit.fixed)
        self.param_names = [f"{name} (fixed)" if name in fit.fixed else name for name in names]
        held = fit.held.positions if fit.held else ()
        self.df_model = len(fit.params) - len(fit.fixed) - len(held)
        self._free = [j for j, name in enumerate(names) if name not in fit.fixed and j not in held]
        self._has_fixed_params = bool(fit.fixed)
        self._fixed_params = dict(fit.fixed) or None
        self._free_params_index = self._free if fit.fixed else None
        if table is None:
            assert fit.remains is not None
            self._axis = fit.remains.axis
        else:
            lost = fit.blueprint.differenced_away
            self._axis = table.axis[lost:] if lost else table.axis

    @property
    def llf(self) -> float:
        """The log-likelihood of the differenced series."""
        return self._fit.llf

    @property
    def candidates(self) -> pd.DataFrame | None:
        """The models that `auto_arima` tried, best first; None for any other fit."""
        return self._fit.candidates

    @cached_property
    def mle_retvals(self) -> dict[str, Any]:
        details = self._fit.details
        return {
            "fopt": -self.llf / self.nobs,
            "fcalls": details.evaluations,
            "iterations": details.iterations,
            "warnflag": int(not details.converged),
            "converged": details.converged,
        }

    @cached_property
    def mle_settings(self) -> dict[str, Any]:
        return {"optimizer": self._fit.details.method, **self._fit.options}

    @cached_property
    def mlefit(self) -> Bunch:
        return Bunch(
            params=self.model.untransform_params(self.params)[self._free],
            mle_retvals=self.mle_retvals,
            mle_settings=self.mle_settings,
        )

    @cached_property
    def specification(self) -> Bunch:
        return Bunch(**{name: getattr(self.model, name) for name in _SPECIFICATION_FIELDS.split()})

    @property
    def model_orders(self) -> dict[str, int]:
        return self.model.model_orders

    @property
    def param_terms(self) -> list[str]:
        return self.model.param_terms

    @cached_property
    def _process(self) -> Process:
        return Process(self._fit.blueprint.modelled, self._fit.params)

    def _coefficients(self, factor: int) -> Floats:
        return self._process.spec.factors(self._process.coefs)[factor].copy()

    def _polynomial(self, factor: int) -> Floats:
        return self._process.spec.expanded_polynomial(self._process.coefs, factor)

    _params_ar = property(lambda self: self._coefficients(0))
    _params_ma = property(lambda self: self._coefficients(1))
    _params_seasonal_ar = property(lambda self: self._coefficients(2))
    _params_seasonal_ma = property(lambda self: self._coefficients(3))
    _params_variance = property(lambda self: self.params[len(self._fit.params) - 1 :])
    polynomial_trend = property(lambda self: self.model.polynomial_trend)
    polynomial_ar = property(lambda self: self._polynomial(0))
    polynomial_ma = property(lambda self: self._polynomial(1))
    polynomial_seasonal_ar = property(lambda self: self._polynomial(2))
    polynomial_seasonal_ma = property(lambda self: self._polynomial(3))
    polynomial_reduced_ar = property(lambda self: self._process.ar.copy())
    polynomial_reduced_ma = property(lambda self: self._process.ma.copy())

    def _require_table(self) -> Table:
        if self._table is None:
            raise ValueError(
                "This needs the observations, which remove_data() has dropped. Forecasts and the "
                "summary still work; use apply() to attach data again."
            )
        return self._table

    def _require_whole_sample(self, caller: str) -> None:
        self._require_table()
        if self._fit.origin is not None:
            raise ValueError(
                f"{caller} estimates the model again, but results from extend() hold only the new "
                "observations. Use append() in its place."
            )

    @cached_property
    def _observations(self) -> tuple[Floats, Floats | None]:
        return self._fit.blueprint.modelled_data(self._require_table())

    @cached_property
    def _filtered(self) -> Filtered:
        return self._process.filter(*self._observations, self._fit.origin)

    def _problem(self, y: Floats, exog: Floats | None, first: int = 0) -> Problem:
        """This model on other observations, which begin at position ``first``."""
        blueprint = self._fit.blueprint
        spec = blueprint.later(first).modelled if first else self._process.spec
        invertible = blueprint.settings["enforce_invertibility"]
        fixed = blueprint.uncovered_terms(y)[0] if blueprint.fourier else self._fit.fixed
        return Problem(spec, y, exog, read_fixed(spec, fixed), invertible=invertible)

    def _estimate(self, y: Floats, exog: Floats | None, first: int = 0) -> Solution:
        """Estimate it there, by the method and options of this fit."""
        return solve(self._problem(y, exog, first), self._fit.details.method, self._fit.options)

    def _state_at(self, position: int) -> State:
        """Given the observations before ``position``."""
        if position == self.nobs:
            return self._final_state
        y, exog = self._observations
        past_exog = None if exog is None else exog[:position]
        state = self._process.filter(y[:position], past_exog, self._fit.origin).state
        assert state is not None
        return state

    @cached_property
    def _final_state(self) -> State:
        if self._fit.remains is not None:
            return self._fit.remains.state
        state = self._process.state_from_end(*self._observations) or self._filtered.state
        assert state is not None
        return state

    @cached_property
    def loglikelihood_burn(self) -> int:
        """The leading observations that only start the differencing off."""
        if self._fit.remains is not None:
            return self._fit.remains.burn
        lost = self._process.spec.lost
        if not lost or self._fit.origin is not None:
            return 0
        y = self._observations[0]
        return lost + (int(np.isnan(y).argmin()) if np.isnan(y[0]) else 0)

    @cached_property
    def nobs_effective(self) -> int:
        return self.nobs - self.loglikelihood_burn

    @cached_property
    def _startup(self) -> int:
        """The first position from which on every prediction has a finite variance."""
        unknown = np.flatnonzero(np.isinf(self._filtered.variance))
        return int(unknown[-1]) + 1 if len(unknown) else 0

    @cached_property
    def _one_step(self) -> tuple[Floats, Floats, Floats]:
        """Predictions, their errors and their variances."""
        (y, exog), filtered, process = self._observations, self._filtered, self._process
        errors, variance = filtered.errors.copy(), process.sigma2 * filtered.variance
        predicted = y - errors
        if filtered.at_gaps is not None:
            predicted = np.where(np.isnan(y), filtered.at_gaps, predicted)
        stop = self._startup
        if stop:
            unknown = np.flatnonzero(np.isinf(variance))
            regression = process.regression(None if exog is None else exog[:stop], 0, stop)
            mean, spread = startup_predictions(self.model, process, y[:stop] - regression, unknown)
            predicted[unknown] = (mean + regression)[unknown]
            errors[unknown] = y[unknown] - predicted[unknown]
            variance[unknown] = spread[unknown] * self.scale + process.sigma2
        return predicted, errors, variance

    def _per_observation(self, which: int) -> Floats | None:
        return None if self._table is None else self._one_step[which][None].copy()

    @cached_property
    def forecasts(self) -> Floats | None:
        return self._per_observation(0)

    @cached_property
    def forecasts_error(self) -> Floats | None:
        return self._per_observation(1)

    @cached_property
    def forecasts_error_cov(self) -> Floats | None:
        variance = self._per_observation(2)
        return None if variance is None else variance[None]

    @cached_property
    def standardized_forecasts_error(self) -> Floats | None:
        """Zero at gaps, as in statsmodels."""
        if self._table is None:
            return None
        _, errors, variance = self._one_step
        standardised = np.where(np.isnan(errors), 0, errors / np.sqrt(variance))
        # After an early gap, start-up goes on past the burn; those errors are levels, not noise.
        late = slice(self.loglikelihood_burn, self._startup)
        standardised[late][np.isinf(self._filtered.variance[late])] = 0
        return standardised[None]

    @cached_property
    def llf_obs(self) -> Floats | None:
        """The exact likelihood's terms; zero at gaps and during start-up."""
        if self._table is None or self._fit.low_memory:
            return None
        filtered, out = self._filtered, np.zeros(self.nobs)
        variance = self._process.sigma2 * filtered.variance[filtered.used]
        squares = filtered.errors[filtered.used] ** 2
        out[filtered.used] = -0.5 * (np.log(2 * np.pi * variance) + squares / variance)
        return out
