"""The fit of one series: its model, data and estimates, and the filter pass that others share."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..accepted import Options
from ..arrays import Floats
from ..caching import cached_property
from ..data.table import Table
from ..data.times.axis import TimeAxis
from ..data.times.seasons import slipping_season
from ..estimators import solve
from ..estimators.problem import FitDetails, Precision, Problem, Solution, read_fixed
from ..estimators.search.local_optima import Optima
from ..likelihood.process import LONG_STATE, Filtered, Process, State
from ..likelihood.samples.collinearity import AliasedColumns
from ..likelihood.samples.gaps import observed_span
from ..notes import Notes
from .base import BaseFit, Covariance
from .config import ModelConfig
from .errors.estimation import estimate_volatility, scale_periods, scaled_errors
from .errors.model import ErrorModel, Volatility
from .errors.support import Support
from .estimation_sample import EstimationSample
from .outliers.rule import OutlierRule

# Up to so many rows, the final state comes from filtering the whole series, since finding how few
# rows would do costs about as much. The value affects only speed.
FILTERED_WHOLE = 200


@dataclass(frozen=True)
class FitOptions:
    """The options with which a model is estimated, kept so that refits can use them again.

    Attributes
    ----------
    method
        The name of the estimator.
    options
        The estimator's keyword arguments, such as ``maxiter``.
    fixed
        The values of the parameters that the user fixed, by name.
    cov_type
        The kind of covariance that gives the standard errors.
    low_memory
        Whether the results leave out the states and the terms of the likelihood.
    """

    method: str = "fastar"
    options: Options = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)
    cov_type: str = "opg"
    low_memory: bool = False

    def problem(self, config: ModelConfig, y: Floats, exog: Floats | None) -> Problem:
        """Return the estimation problem for data on the model's scale.

        Its fixed parameters are the user's, those that the dated terms fix, and the Fourier terms
        of periods that ``y`` does not cover.
        """
        spec = config.modelled
        fixed = read_fixed(
            spec, {**config.design.fixed, **self.fixed, **config.uncovered_terms(y)[0]}
        )
        return Problem(spec, y, exog, fixed, invertible=config.settings.enforce_invertibility)

    def solve(self, config: ModelConfig, y: Floats, exog: Floats | None) -> Solution:
        """Estimate the model on data that are on the model's scale, and return the solution."""
        return solve(self.problem(config, y, exog), self.method, self.options)


@dataclass(frozen=True)
class RetainedState:
    """What forecasts and the summary still need once the data have been removed.

    Attributes
    ----------
    state
        The filter's state after the last observation.
    last_rows
        The last rows, as many as ``simple_differencing`` needs, which is usually none.
    diagnostics
        The summary's tests of the residuals, by name.
    burn
        The value that `Fitted.burn` had.
    axis
        The times of the modelled observations.
    """

    state: State
    last_rows: Table
    diagnostics: dict[str, Floats]
    burn: int
    axis: TimeAxis


@dataclass(eq=False)
class Fitted(BaseFit):
    """A model for one series, with its data and its estimates.

    Positions count the modelled observations, which ``simple_differencing`` makes fewer than the
    table's rows. `BaseFit` explains ``data``, ``origin``, ``covariance`` and ``source``.

    Attributes
    ----------
    config
        The model.
    fit_options
        How it was estimated.
    params
        The parameters. The last is always sigma2, even if the user does not see it.
    llf
        The log-likelihood, which includes the Jacobian of any transform.
    details
        The estimator's report on its search.
    aliased
        The regression terms that are held at zero because the data cannot identify them.
    left_out
        The names of the Fourier terms that are zero because the data did not cover their period.
    candidates
        The table of the models that an automatic search compared, if one chose this model.
    is_carried
        Whether the parameters were estimated on other data.
    optima
        The local optima of the likelihood, which are tabulated on first use.
    kept_volatility
        The model of the errors, if that was estimated on other data or has been saved. Its state is
        that before the first row, or after the last if the data have been removed.
    arguments
        The arguments of the search that chose the model, without holidays or defaults.
    earlier_sample
        The record of the estimation sample, if the estimates come from other data.
    """

    config: ModelConfig
    fit_options: FitOptions
    data: Table | RetainedState
    params: Floats
    llf: float
    details: FitDetails
    aliased: AliasedColumns | None = None
    left_out: tuple[str, ...] = ()
    candidates: pd.DataFrame | None = None
    origin: State | None = None
    is_carried: bool = False
    covariance: Covariance | None = None
    source: Fitted | None = field(default=None, repr=False)
    optima: Optima | None = field(default=None, repr=False)
    kept_volatility: Volatility | None = None
    arguments: Options | None = None
    earlier_sample: EstimationSample | None = None

    @classmethod
    def estimate(
        cls,
        config: ModelConfig,
        fit_options: FitOptions,
        table: Table,
        start: Floats | None = None,
        hint: Floats | None = None,
        precision: Precision = Precision.FULL,
    ) -> tuple[Fitted, Notes]:
        """Estimate the model on ``table``, and return the fit and the notes to warn of.

        ``start`` and ``hint`` are ARMA coefficients: ``start`` replaces the usual starting points,
        and ``hint`` is tried besides them. ``precision`` says how far the search on a long seasonal
        series goes.
        """
        problem = fit_options.problem(config, *config.modelled_data(table))
        problem.start, problem.hint, problem.precision = start, hint, precision
        solution = solve(problem, fit_options.method, fit_options.options)
        left_out, period_notes = config.uncovered_terms(table.y)
        fitted = cls.of(config, fit_options, table, problem, solution)
        fitted.left_out = tuple(left_out)
        time_notes = *table.axis.notes, *slipping_season(table.axis, config.season)
        return fitted, (*time_notes, *period_notes, *solution.notes)

    @classmethod
    def of(
        cls,
        config: ModelConfig,
        fit_options: FitOptions,
        table: Table,
        problem: Problem,
        solution: Solution,
    ) -> Fitted:
        """Return the fit for a ``solution`` to ``problem``, which was made from ``table``.

        If the solution's log-likelihood is NaN, the fit computes the exact one when it is read.
        """
        is_known = not math.isnan(solution.llf)
        fitted = (cls if is_known else FilteredOnDemand)(
            config,
            fit_options,
            table,
            solution.params,
            solution.llf,
            solution.details,
            solution.aliased,
        )
        if is_known:
            fitted.llf += fitted.log_jacobian
            if fit_options.method != "fastar":
                solution = solution._replace(ends=())
            fitted.optima = Optima(
                None, (problem, fit_options.options, solution), fitted.log_jacobian
            )
        return fitted.with_outlier_rule(config.outlier_rule) if config.outlier_rule else fitted

    def _with_config(self, config: ModelConfig) -> Fitted:
        """Return a copy with other options, whose model of the errors is to be estimated anew."""
        fitted = copy.copy(self)  # A shallow copy keeps any cached pass of the filter.
        fitted.config, fitted.kept_volatility = config, None
        return fitted

    def with_outlier_rule(self, rule: OutlierRule) -> Fitted:
        """Return a copy that records the outlier ``rule`` and allows for future outliers.

        The model's outliers must be all that the rule finds in the data, since the model of the
        errors is estimated from them.
        """
        return self._with_config(replace(self.config, outlier_rule=rule))

    def with_volatility(self) -> Fitted:
        """Return a copy whose forecasts use the model of the errors, estimated on its data."""
        return self._with_config(replace(self.config, volatility=True))

    @cached_property
    def estimated_volatility(self) -> Volatility:
        """The model of the errors as this fit's own data give it, before their first row."""
        process = self.process
        if not self.has_data or self.details.route == "deterministic":
            return Volatility(ErrorModel.normal(process.sigma2 or 1.0), 0, 1.0)
        y = self.observations[0] if self.config.differenced_away else self.table.y
        sample = self.earlier_sample
        count = sample.count - process.spec.diff_degree if sample else self.filtered.nobs
        return estimate_volatility(
            process,
            scaled_errors(self.filtered),
            max(count - len(self.free) + 1 - self.is_concentrated, 1),
            scale_periods(self.config, self.axis),
            Support.of(y, math.sqrt(process.sigma2)),
        )

    @property
    def volatility(self) -> Volatility:
        """The model of the errors, in the state that `kept_volatility` describes."""
        return self.kept_volatility or self.estimated_volatility

    def volatility_at(self, position: int) -> Volatility:
        """Return the model of the errors in its state given the rows before ``position``."""
        if not self.has_data:
            return self.volatility
        return self.volatility.after(scaled_errors(self.filtered)[:position])

    @property
    def keeps_volatility(self) -> bool:
        """Whether the model of the errors belongs to the fit, and so goes on to other data."""
        is_wanted = self.config.volatility or self.config.outlier_rule is not None
        return is_wanted and self.details.route != "deterministic"

    @property
    def uses_volatility(self) -> bool:
        """Whether the forecasts use the model of the errors.

        They do if the user asked for it. After a search for outliers, they also do unless the
        errors are ordinary, since taking outliers out would otherwise leave the intervals too
        narrow.
        """
        if not self.keeps_volatility:
            return False
        model = self.volatility.model
        return self.config.volatility or not (len(model.history) and model.is_ordinary)

    @property
    def support(self) -> Support:
        """The values that the quantiles can take, which are any unless the user asked."""
        return self.volatility.support if self.config.volatility else Support()

    @cached_property
    def estimation_sample(self) -> EstimationSample | None:
        """The record of the sample that gave the estimates, or None if an old file lacks it."""
        if self.earlier_sample is None and self.has_data and self.origin is None:
            return EstimationSample.of(*self.observations)
        return self.earlier_sample

    def inherited_fields(self) -> Options:
        """Return the fields that a fit to other data takes, with the estimation sample's record."""
        return {**super().inherited_fields(), "earlier_sample": self.estimation_sample}

    def problem(self) -> Problem:
        """Return this fit's estimation problem, with the aliased terms fixed at zero."""
        problem = self.fit_options.problem(self.config, *self.observations)
        problem.fixed |= dict.fromkeys(self.aliased.positions if self.aliased else (), 0.0)
        return problem

    def local_optima(self) -> pd.DataFrame:
        """Return the table of the local optima that the search found.

        A fit that has no record of them, as from an older file, lists only its own estimate.
        """
        if self.optima is None:
            solution = Solution(self.params, self.llf, self.nobs - self.burn, self.details)
            self.optima = Optima(None, (Problem(self.config.modelled, None), {}, solution))
        return self.optima.computed()

    @cached_property
    def log_jacobian(self) -> float:
        """The log Jacobian of the transform, over the observations in the likelihood."""
        config, table, is_fresh = self.config, self.table, self.origin is None
        if config.transform.power is None:
            return 0.0
        key = config.transform.power, config.spec.differences, is_fresh
        if key not in table.derived:
            table.derived[key] = config.log_jacobian(table.y, is_fresh)
        return table.derived[key]

    @cached_property
    def last_rows(self) -> Table:
        """The observations that ``simple_differencing`` needs to difference the next ones."""
        if isinstance(self.data, RetainedState):
            return self.data.last_rows
        return self.data[len(self.data.y) - self.config.differenced_away :]

    @property
    def any_rows(self) -> Table:
        """A table that gives the series' name and container type, even after ``remove_data``.

        It may have no rows.
        """
        return self.data if isinstance(self.data, Table) else self.data.last_rows

    @cached_property
    def axis(self) -> TimeAxis:
        """The times of the modelled observations."""
        diff_degree = self.config.differenced_away if self.has_data else 0
        return self.data.axis[diff_degree:] if diff_degree else self.data.axis

    @property
    def nobs(self) -> int:
        """The number of modelled observations, gaps included."""
        return (self.axis if self.config.differenced_away else self.data.axis).length

    @property
    def is_concentrated(self) -> bool:
        """Whether sigma2 is kept out of the parameters that the user sees."""
        return self.config.settings.concentrate_scale

    @property
    def shown_params(self) -> Floats:
        """The parameters that the user sees, which lack sigma2 if it is concentrated out."""
        return self.params[: len(self.params) - self.is_concentrated]

    @cached_property
    def fixed(self) -> dict[str, float]:
        """The values, by name, that the user, the dated terms or a lack of data have fixed."""
        left_out = dict.fromkeys(self.left_out, 0.0)
        return {**self.config.design.fixed, **self.fit_options.fixed, **left_out}

    @cached_property
    def free(self) -> list[int]:
        """The positions of the estimated parameters among those that the user sees."""
        if not (self.aliased or self.fixed):
            return list(range(len(self.params) - self.is_concentrated))
        names = self.config.spec.param_names[: len(self.shown_params)]
        aliased = self.aliased.positions if self.aliased else ()
        return [j for j, name in enumerate(names) if name not in self.fixed and j not in aliased]

    @cached_property
    def process(self) -> Process:
        """The ARIMA process at these parameters, which filters and forecasts."""
        return Process(self.config.modelled, self.params)

    @cached_property
    def observations(self) -> tuple[Floats, Floats | None]:
        """The series on the model's scale, and its regressors or None."""
        return self.config.modelled_data(self.table)

    @cached_property
    def filtered(self) -> Filtered:
        """The output of one pass of the exact filter over the observations."""
        return self.process.filter(*self.observations, self.origin)

    def state_at(self, position: int) -> State:
        """Return the filter's state given the observations before ``position``."""
        if position == self.nobs:
            return self.final_state
        y, exog = self.observations
        past_exog = None if exog is None else exog[:position]
        return self.process.filter(y[:position], past_exog, self.origin).state

    @cached_property
    def final_state(self) -> State:
        """The filter's state after the last observation.

        If the process has forgotten the start of a long series, only the end is filtered.
        """
        if isinstance(self.data, RetainedState):
            return self.data.state
        is_long = self.nobs > FILTERED_WHOLE
        state = self.process.state_from_end(*self.observations) if is_long else None
        return state or self.filtered.state

    @cached_property
    def final_mean(self) -> Floats:
        """The mean of `final_state`, computed without the covariance where that is expensive."""
        if self.has_data and self.origin is None and self.process.state_size > LONG_STATE:
            y, exog = self.observations
            # With gaps the pass itself is the cost, so it is kept for whatever needs it next.
            if not ({"filtered", "final_state"} & vars(self).keys() or np.isnan(y).any()):
                state = self.process.state_from_end(y, exog, with_cov=False)
                return (state or self.process.filter(y, exog, with_cov=False).state).mean
        return self.final_state.mean

    @cached_property
    def burn(self) -> int:
        """The number of leading rows that only start the differencing, with any gaps before them.

        It is 0 for a model without differences, and for a fit made by ``extend``.
        """
        if isinstance(self.data, RetainedState):
            return self.data.burn
        diff_degree = self.config.modelled.diff_degree
        if not diff_degree or self.origin is not None:
            return 0
        return diff_degree + observed_span(self.observations[0])[0]

    @cached_property
    def startup(self) -> int:
        """The first position from which every one-step prediction has a finite variance.

        It can exceed `burn` if there are gaps among the first observations.
        """
        unknown = np.flatnonzero(np.isinf(self.filtered.variance))
        return int(unknown[-1]) + 1 if len(unknown) else 0


class FilteredOnDemand(Fitted):
    """A fit that may be given NaN for ``llf``, and then computes it on first use."""

    @property
    def llf(self) -> float:
        """The log-likelihood, which a pass of the exact filter gives if it is not yet known."""
        if math.isnan(self.__dict__["llf"]):
            self.llf = self.filtered.loglike(self.process.sigma2) + self.log_jacobian
        return self.__dict__["llf"]

    @llf.setter
    def llf(self, value: float) -> None:
        """Store the log-likelihood, or NaN if it is not yet known."""
        self.__dict__["llf"] = value
