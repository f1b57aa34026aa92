"""A model at its estimates, with its data and the filter pass that everything else shares."""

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
from .estimation_sample import EstimationSample
from .outliers.recurrence import NONE_TO_COME, Recurrence
from .outliers.rule import OutlierRule

FILTERED_WHOLE = 200  # rows, up to which finding the memory costs as much as the filter


@dataclass(frozen=True)
class FitOptions:
    """How a model is estimated, so that it can be again."""

    method: str = "fastar"
    options: Options = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)
    cov_type: str = "opg"
    low_memory: bool = False

    def problem(self, config: ModelConfig, y: Floats, exog: Floats | None) -> Problem:
        spec = config.modelled
        fixed = read_fixed(
            spec, {**config.design.fixed, **self.fixed, **config.uncovered_terms(y)[0]}
        )
        return Problem(spec, y, exog, fixed, invertible=config.settings.enforce_invertibility)

    def solve(self, config: ModelConfig, y: Floats, exog: Floats | None) -> Solution:
        return solve(self.problem(config, y, exog), self.method, self.options)


@dataclass(frozen=True)
class RetainedState:
    """What forecasts and the summary still need once the data have been removed."""

    state: State
    last_rows: Table  # as many as simple_differencing takes
    diagnostics: dict[str, Floats]
    burn: int
    axis: TimeAxis


@dataclass(eq=False)
class Fitted(BaseFit):
    """Positions count the modelled observations, which ``simple_differencing`` makes fewer."""

    config: ModelConfig
    fit_options: FitOptions
    data: Table | RetainedState
    params: Floats  # always ends with sigma2
    llf: float
    details: FitDetails
    aliased: AliasedColumns | None = None
    left_out: tuple[str, ...] = ()  # Fourier terms, at zero since the data did not cover them
    candidates: pd.DataFrame | None = None
    origin: State | None = None
    is_carried: bool = False  # the parameters were estimated on other data
    covariance: Covariance | None = None
    source: Fitted | None = field(default=None, repr=False)
    optima: Optima | None = field(default=None, repr=False)
    recurrence: Recurrence = field(default=NONE_TO_COME)
    arguments: Options | None = None  # of the search that chose it, without holidays or defaults
    earlier_sample: EstimationSample | None = None  # if the estimates come from other data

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
        """Return a fit. ``start`` replaces the usual starting coefficients; ``hint`` joins them."""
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
        return fitted.under(config.outlier_rule) if config.outlier_rule else fitted

    def under(self, rule: OutlierRule) -> Fitted:
        """Its outliers being all that the rule finds, with intervals that allow for more."""
        fitted = copy.copy(self)  # which keeps any pass of the filter
        fitted.config = replace(self.config, outlier_rule=rule)
        if self.details.route != "deterministic":
            trailing = fitted.nobs - observed_span(fitted.observations[0])[1]
            fitted.recurrence = Recurrence.of(fitted.process, fitted.filtered).after_gaps(trailing)
        return fitted

    @cached_property
    def estimation_sample(self) -> EstimationSample | None:
        """The record of the sample that gave the estimates; None if an old file has lost that."""
        if self.earlier_sample is None and self.has_data and self.origin is None:
            return EstimationSample.of(*self.observations)
        return self.earlier_sample

    def inherited_fields(self) -> Options:
        return {**super().inherited_fields(), "earlier_sample": self.estimation_sample}

    def problem(self) -> Problem:
        """To be solved again, with the regressors that were held at zero fixed there."""
        problem = self.fit_options.problem(self.config, *self.observations)
        problem.fixed |= dict.fromkeys(self.aliased.positions if self.aliased else (), 0.0)
        return problem

    def local_optima(self) -> pd.DataFrame:
        """Files from before they were kept know only of the estimate."""
        if self.optima is None:
            solution = Solution(self.params, self.llf, self.nobs - self.burn, self.details)
            self.optima = Optima(None, (Problem(self.config.modelled, None), {}, solution))
        return self.optima.computed()

    @cached_property
    def log_jacobian(self) -> float:
        """Of the transform, over the observations in the likelihood."""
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
        """For the series' name and container."""
        return self.data if isinstance(self.data, Table) else self.data.last_rows

    @cached_property
    def axis(self) -> TimeAxis:
        diff_degree = self.config.differenced_away if self.has_data else 0
        return self.data.axis[diff_degree:] if diff_degree else self.data.axis

    @property
    def nobs(self) -> int:
        return (self.axis if self.config.differenced_away else self.data.axis).length

    @property
    def is_concentrated(self) -> bool:
        """Whether sigma2 is kept out of the parameters that the user sees."""
        return self.config.settings.concentrate_scale

    @property
    def shown_params(self) -> Floats:
        return self.params[: len(self.params) - self.is_concentrated]

    @cached_property
    def fixed(self) -> dict[str, float]:
        """By the user, by the calendar's terms, or for lack of data."""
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
        return Process(self.config.modelled, self.params)

    @cached_property
    def observations(self) -> tuple[Floats, Floats | None]:
        return self.config.modelled_data(self.table)

    @cached_property
    def filtered(self) -> Filtered:
        return self.process.filter(*self.observations, self.origin)

    def state_at(self, position: int) -> State:
        """Given the observations before ``position``."""
        if position == self.nobs:
            return self.final_state
        y, exog = self.observations
        past_exog = None if exog is None else exog[:position]
        return self.process.filter(y[:position], past_exog, self.origin).state

    @cached_property
    def final_state(self) -> State:
        if isinstance(self.data, RetainedState):
            return self.data.state
        is_long = self.nobs > FILTERED_WHOLE
        state = self.process.state_from_end(*self.observations) if is_long else None
        return state or self.filtered.state

    @cached_property
    def final_mean(self) -> Floats:
        """The mean of the `final_state`, without its covariance where that would cost much."""
        if self.has_data and self.origin is None and self.process.state_size > LONG_STATE:
            y, exog = self.observations
            # With gaps the pass itself is the cost, so it is kept for whatever needs it next.
            if not ({"filtered", "final_state"} & vars(self).keys() or np.isnan(y).any()):
                state = self.process.state_from_end(y, exog, with_cov=False)
                return (state or self.process.filter(y, exog, with_cov=False).state).mean
        return self.final_state.mean

    @cached_property
    def burn(self) -> int:
        """The leading observations that only start the differencing off."""
        if isinstance(self.data, RetainedState):
            return self.data.burn
        diff_degree = self.config.modelled.diff_degree
        if not diff_degree or self.origin is not None:
            return 0
        return diff_degree + observed_span(self.observations[0])[0]

    @cached_property
    def startup(self) -> int:
        """The first position from which on every prediction has a finite variance."""
        unknown = np.flatnonzero(np.isinf(self.filtered.variance))
        return int(unknown[-1]) + 1 if len(unknown) else 0


class FilteredOnDemand(Fitted):
    """A fit whose exact ``llf``, if it is given as NaN, waits for the filter until it is read."""

    @property
    def llf(self) -> float:
        if math.isnan(self.__dict__["llf"]):
            self.llf = self.filtered.loglike(self.process.sigma2) + self.log_jacobian
        return self.__dict__["llf"]

    @llf.setter
    def llf(self, value: float) -> None:
        self.__dict__["llf"] = value
