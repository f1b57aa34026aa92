"""The three ways to model a series, and the operations that apply to the fit of any of them.

A series gets either given orders, an automatic choice of orders, or an ensemble. The first two give
a `Fitted` and the last an `Ensemble`, and a `Fit` is either.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..arrays import Floats
from ..data.regressors.design import Design
from ..data.regressors.holidays import Holidays
from ..data.regressors.opening import OpenTimes
from ..data.table import Table
from ..data.times.axis import TimeAxis
from ..data.times.seasons import rows_in
from ..fitted.config import ModelConfig
from ..fitted.ensemble.members import Ensemble
from ..fitted.fit import FitOptions, Fitted
from ..fitted.plausibility import forecast_notes
from ..fitted.predictions import forecast_once, future_regressors
from ..notes import Notes
from .updating import carrying, ensemble
from .updating.reselection import fit_anew

Fit = Fitted | Ensemble


class Method(Protocol):
    """A way to model a series: a `FixedOrder`, a `Selection` or an `EnsembleSelection`."""

    @property
    def effort(self) -> int:
        """The rough cost of one series, as a number of fits at given orders."""

    @property
    def holidays(self) -> Holidays | None:
        """The holidays that the models are to have, or None."""

    @property
    def is_seasonal(self) -> bool:
        """Whether the models may have a season."""

    @property
    def named_periods(self) -> tuple[float, ...] | None:
        """The seasonal periods that the user gave, or None if the user gave none."""

    def fit(self, table: Table, names: tuple[str, ...]) -> tuple[Fit, Notes]:
        """Return the fit of a table whose regressors have these ``names``, and its warnings."""


@dataclass(frozen=True)
class FixedOrder:
    """The `Method` that gives every series the orders of one configuration."""

    config: ModelConfig
    effort = 1

    @property
    def holidays(self) -> Holidays | None:
        """The holidays that the models are to have, or None."""
        return self.config.holidays

    @property
    def is_seasonal(self) -> bool:
        """Whether the model has a season."""
        return bool(self.config.season)

    @property
    def named_periods(self) -> tuple[float, ...] | None:
        """The model's seasonal periods, or None if it has none."""
        return self.config.spec.periods or None

    def on(self, axis: TimeAxis) -> ModelConfig:
        """Return the configuration with its seasonal periods counted in rows of ``axis``.

        They differ where some times are closed: a period of 7 days is 5 rows without weekends.
        """
        spec = self.config.spec
        rows = tuple(max(round(rows_in(axis, s)), 2) for s in spec.periods)
        if rows == spec.periods:
            return self.config
        return replace(self.config, spec=spec.at_periods(list(rows)))

    def fit(self, table: Table, names: tuple[str, ...]) -> tuple[Fit, Notes]:
        """Return the fit of a table whose regressors have these ``names``, and its warnings."""
        config = self.on(table.axis)
        if names:
            config = config.with_design(Design(names))
        return fit_anew(config, FitOptions(), table)


def predict(fit: Fit, ahead: OpenTimes, shares: Floats, limits: int) -> tuple[Floats, Notes]:
    """Return the forecasts at the open times ``ahead``, and any warnings about them.

    The array has a column for each time. Its first row is the point forecast, and a row follows for
    the quantile at each probability in ``shares``. The first ``limits`` of those are pairs of lower
    and upper limits of intervals, which an ensemble widens if need be to contain its point
    forecast.
    """
    if isinstance(fit, Ensemble):
        combined, notes = fit.forecast(ahead.exog, ahead.steps, ahead.rows)
        quantiles = combined.quantiles(shares)
        quantiles[:limits] = combined.around_centre(quantiles[:limits])
        return np.vstack([combined.centre, quantiles]), notes
    exog, notes = future_regressors(fit, ahead.exog, ahead.steps)
    distribution = forecast_once(fit, exog, ahead.steps).of_steps(ahead.rows)
    centre = distribution.centre
    notes = *notes, *forecast_notes(fit, exog, centre)
    return np.vstack([centre, distribution.quantiles(shares)]), notes


def lengthened(fit: Fit, table: Table, same: int | None = None) -> tuple[Fit, Notes]:
    """Return the fit carried to a longer or revised table with its parameters, and any warnings.

    The first ``same`` rows of the table are unchanged, which by default is the whole of the old
    sample. Outliers among the later rows are judged again.
    """
    if isinstance(fit, Ensemble):
        return ensemble.lengthened(fit, table, same)
    return carrying.lengthened(fit, table, fit.nobs if same is None else same)


def label_of(fit: Fit) -> str:
    """Return the short description of a fit that goes in a panel's ``model`` column."""
    return str(fit if isinstance(fit, Ensemble) else fit.config)


def history(fit: Fit) -> tuple[Table, Design]:
    """Return the fit's data and the design of its regression, with the user's regressors alone.

    The terms that the model adds itself, such as the calendar's, are left out.
    """
    if isinstance(fit, Ensemble):
        return fit.table, fit.design
    return fit.config.without_terms(fit.table), Design(fit.config.design.names)


def leading_model(fit: Fit) -> Fitted:
    """Return the model itself, or an ensemble's `leader`."""
    return fit.leader if isinstance(fit, Ensemble) else fit
