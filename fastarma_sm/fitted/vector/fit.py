"""A vector model at its estimates, with its data and the filter pass that the rest shares."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...caching import cached_property
from ...data.arguments import whole_number
from ...data.regressors.design import Design
from ...data.table import Table
from ...data.times.axis import TimeAxis
from ...estimators.problem import FitDetails
from ...estimators.vector import solve_vector
from ...estimators.vector.problem import VectorProblem
from ...estimators.vector.search import MAXITER
from ...likelihood.samples.collinearity import AliasedColumns
from ...likelihood.vector.process import VectorFiltered, VectorProcess, VectorState
from ...likelihood.vector.restrictions import Restrictions
from ...likelihood.vector.specification import VectorSpecification
from ...notes import Notes
from ..base import BaseFit, Covariance
from ..config import Settings
from ..fit import FitOptions


class Past(NamedTuple):
    """All that earlier rows say: the last few, and the state before them.

    statsmodels' state holds lags and past errors, which only those rows can give back.
    """

    state: VectorState | None  # None for the first
    rows: Floats


@dataclass(frozen=True)
class RetainedVectorState:
    """What forecasts and the summary still need once the data have been removed."""

    past: Past
    no_rows: Table
    diagnostics: dict[str, Floats]
    axis: TimeAxis
    burn: int


@dataclass(eq=False)
class VectorFitted(BaseFit):
    spec: VectorSpecification
    settings: Settings
    fit_options: FitOptions
    data: Table | RetainedVectorState
    params: Floats
    llf: float
    details: FitDetails
    estimated_on: int  # rows
    aliased: AliasedColumns | None = None
    origin: Past | None = None
    advanced: int = 0  # the steps by which extending has moved the trend
    is_carried: bool = False  # the parameters were estimated on other data
    covariance: Covariance | None = None
    source: VectorFitted | None = field(default=None, repr=False)

    @classmethod
    def estimate(
        cls,
        spec: VectorSpecification,
        settings: Settings,
        fit_options: FitOptions,
        table: Table,
        start: Floats | None = None,
        hint: Floats | None = None,
    ) -> tuple[VectorFitted, Notes]:
        maxiter = whole_number(fit_options.options.get("maxiter", MAXITER), "maxiter", 0, 10**9)
        invertible = settings.enforce_invertibility
        problem = VectorProblem(spec, table.y, table.exog, fit_options.fixed, invertible)
        params, llf, _, details, notes, aliased, _ = solve_vector(problem, maxiter, start, hint)
        fitted = cls(
            spec, settings, fit_options, table, params, llf, details, len(table.y), aliased
        )
        return fitted, (*table.axis.notes, *notes)

    @classmethod
    def at(
        cls, spec: VectorSpecification, settings: Settings, table: Table, params: Floats
    ) -> VectorFitted:
        """At parameters that are given."""
        details = FitDetails("fastar", "kalman", None, True, 0, 1, 0)
        fitted = cls(spec, settings, FitOptions(), table, params, math.nan, details, len(table.y))
        fitted.llf = float(fitted.filtered.likelihood_terms().sum())
        return fitted

    @cached_property
    def burn(self) -> int:
        """The leading rows that only start a conditional likelihood off."""
        if isinstance(self.data, RetainedVectorState):
            return self.data.burn
        return self.spec.burn(self.table.y) if self.origin is None else 0

    @property
    def no_rows(self) -> Table:
        """For the series' names and container."""
        return self.data[self.nobs :] if isinstance(self.data, Table) else self.data.no_rows

    @property
    def axis(self) -> TimeAxis:
        return self.data.axis

    @property
    def nobs(self) -> int:
        return self.axis.length

    @property
    def design(self) -> Design:
        return Design(self.spec.regression.regression_names[len(self.spec.regression.powers) :])

    @cached_property
    def restrictions(self) -> Restrictions:
        return Restrictions.of(self.spec, self.fit_options.fixed, self.aliased)

    @cached_property
    def process(self) -> VectorProcess:
        return VectorProcess(self.spec, self.params)

    @cached_property
    def history(self) -> Past:
        """With all the rows, after those of the origin."""
        rows = self.spec.rows(self.table.y, self.table.exog, 0, self.origin is None)
        if self.origin is None:
            return Past(None, rows)
        return Past(self.origin.state, np.vstack([self.origin.rows, rows]))

    def filter(self, with_cov: bool) -> VectorFiltered:
        state, rows = self.history
        return self.process.filter(rows, state, with_cov).after(len(rows) - self.nobs)

    @cached_property
    def filtered(self) -> VectorFiltered:
        return self.filter(False)

    def past_at(self, position: int) -> Past:
        if isinstance(self.data, RetainedVectorState) and position == self.nobs:
            return self.data.past
        state, rows = self.history
        stop = len(rows) - self.nobs + position
        cut = max(stop - max(self.spec.p, self.spec.q), 0)
        if state is None and cut < self.spec.burn(rows):
            cut = 0
        if cut:
            state = self.process.filter(rows[:cut], state).state
        return Past(state, rows[cut:stop].copy())

    @cached_property
    def end(self) -> Past:
        return self.past_at(self.nobs)

    def shifted_spec(self, steps: int) -> VectorSpecification:
        """For data that begin ``steps`` rows later."""
        offset = self.spec.regression.trend_offset + steps
        return replace(self.spec, regression=replace(self.spec.regression, trend_offset=offset))
