"""The fit of several series: its model, data and estimates, and the shared filter pass."""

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
    """Some consecutive rows and the filter's state before them, which sum up all earlier rows.

    ``state`` is None if the rows begin the series. ``rows`` holds the series and then the
    regression's columns. The last few rows are kept as they are because statsmodels' state holds
    lagged values and past errors, which our state alone cannot give back.
    """

    state: VectorState | None
    rows: Floats


@dataclass(frozen=True)
class RetainedVectorState:
    """What forecasts and the summary still need once the data have been removed.

    ``past`` is the `Past` at the end of the sample, and ``diagnostics`` holds the summary's tests
    of the residuals. The other fields keep the `VectorFitted` properties of the same names.
    """

    past: Past
    no_rows: Table
    diagnostics: dict[str, Floats]
    axis: TimeAxis
    burn: int


@dataclass(eq=False)
class VectorFitted(BaseFit):
    """A vector ARMA model with its data and its estimates.

    `BaseFit` explains ``data``, ``origin``, ``covariance`` and ``source``.

    Attributes
    ----------
    spec, settings
        The model, and statsmodels' switches for it.
    fit_options
        How it was estimated.
    params
        The parameters, in statsmodels' order.
    llf
        The log-likelihood of this fit's rows.
    details
        The estimator's report on its search.
    estimated_on
        The number of rows in the estimation sample.
    aliased
        The regression terms that are held at zero because the data cannot identify them.
    advanced
        The number of steps by which ``extend`` has moved the trend.
    is_carried
        Whether the parameters were estimated on other data.
    """

    spec: VectorSpecification
    settings: Settings
    fit_options: FitOptions
    data: Table | RetainedVectorState
    params: Floats
    llf: float
    details: FitDetails
    estimated_on: int
    aliased: AliasedColumns | None = None
    origin: Past | None = None
    advanced: int = 0
    is_carried: bool = False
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
        """Estimate the model on ``table``, and return the fit and the notes to warn of.

        ``start`` and ``hint`` are whole parameter vectors: ``start`` replaces the usual starting
        points, and ``hint`` is tried besides them.
        """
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
        """Return a fit at the given parameters, without estimating anything."""
        details = FitDetails("fastar", "kalman", None, True, 0, 1, 0)
        fitted = cls(spec, settings, FitOptions(), table, params, math.nan, details, len(table.y))
        fitted.llf = float(fitted.filtered.likelihood_terms().sum())
        return fitted

    @cached_property
    def burn(self) -> int:
        """The number of leading rows that a conditional likelihood takes as given, or else 0."""
        if isinstance(self.data, RetainedVectorState):
            return self.data.burn
        return self.spec.burn(self.table.y) if self.origin is None else 0

    @property
    def no_rows(self) -> Table:
        """An empty table that gives the series' names and container type."""
        return self.data[self.nobs :] if isinstance(self.data, Table) else self.data.no_rows

    @property
    def axis(self) -> TimeAxis:
        """The times of the rows."""
        return self.data.axis

    @property
    def nobs(self) -> int:
        """The number of rows, gaps included."""
        return self.axis.length

    @property
    def design(self) -> Design:
        """The description of the regressors, which are all the user's."""
        return Design(self.spec.regression.regression_names[len(self.spec.regression.powers) :])

    @cached_property
    def restrictions(self) -> Restrictions:
        """Which parameters are free, tied together or fixed."""
        return Restrictions.of(self.spec, self.fit_options.fixed, self.aliased)

    @cached_property
    def process(self) -> VectorProcess:
        """The vector process at these parameters, which filters and simulates."""
        return VectorProcess(self.spec, self.params)

    @cached_property
    def history(self) -> Past:
        """All of this fit's rows, preceded by the state and the rows of any ``origin``."""
        rows = self.spec.rows(self.table.y, self.table.exog, 0, self.origin is None)
        if self.origin is None:
            return Past(None, rows)
        return Past(self.origin.state, np.vstack([self.origin.rows, rows]))

    def filter(self, with_cov: bool) -> VectorFiltered:
        """Run the filter, and return its output for this fit's rows.

        The covariances of the prediction errors are included only if ``with_cov`` is true.
        """
        state, rows = self.history
        return self.process.filter(rows, state, with_cov).after(len(rows) - self.nobs)

    @cached_property
    def filtered(self) -> VectorFiltered:
        """The filter's output, without the covariances of the prediction errors."""
        return self.filter(False)

    def past_at(self, position: int) -> Past:
        """Return the last max(p, q) rows before ``position``, and the state before those.

        Near the beginning of a conditional fit, all the earlier rows are returned with no state.
        """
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
        """The `Past` after the last row, from which forecasts and extensions start."""
        return self.past_at(self.nobs)

    def shifted_spec(self, steps: int) -> VectorSpecification:
        """Return the specification with its trend shifted for data that begin ``steps`` later."""
        offset = self.spec.regression.trend_offset + steps
        return replace(self.spec, regression=replace(self.spec.regression, trend_offset=offset))
