"""The three ways to model each series of a frame, and what can be done with any one's fit."""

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
from .updating import carrying as carrying
from .updating import ensemble
from .updating.reselection import fit_anew

Fit = Fitted | Ensemble


class Method(Protocol):
    """A `FixedOrder`, a `Selection` or an `EnsembleSelection`."""

    @property
    def effort(self) -> int:
        """About how many fits of a given order one series takes."""

    @property
    def holidays(self) -> Holidays | None: ...

    @property
    def is_seasonal(self) -> bool: ...

    @property
    def named_periods(self) -> tuple[float, ...] | None: ...

    def fit(self, table: Table, names: tuple[str, ...]) -> tuple[Fit, Notes]: ...


@dataclass(frozen=True)
class FixedOrder:
    config: ModelConfig
    effort = 1

    @property
    def holidays(self) -> Holidays | None:
        return self.config.holidays

    @property
    def is_seasonal(self) -> bool:
        return bool(self.config.season)

    @property
    def named_periods(self) -> tuple[float, ...] | None:
        return self.config.spec.periods or None

    def on(self, axis: TimeAxis) -> ModelConfig:
        """With its periods in the rows of that axis."""
        spec = self.config.spec
        rows = tuple(max(round(rows_in(axis, s)), 2) for s in spec.periods)
        if rows == spec.periods:
            return self.config
        return replace(self.config, spec=spec.at_periods(list(rows)))

    def fit(self, table: Table, names: tuple[str, ...]) -> tuple[Fit, Notes]:
        config = self.on(table.axis)
        if names:
            config = config.with_design(Design(names))
        return fit_anew(config, FitOptions(), table)


def predict(fit: Fit, ahead: OpenTimes, shares: Floats, limits: int) -> tuple[Floats, Notes]:
    """A row for the forecast, and one for each quantile. The first are intervals' limits."""
    if isinstance(fit, Ensemble):
        combined, notes = fit.forecast(ahead.exog, ahead.steps, ahead.rows)
        quantiles = combined.quantiles(shares)
        quantiles[:limits] = combined.around_centre(quantiles[:limits])
        return np.vstack([combined.centre, quantiles]), notes
    exog, notes = future_regressors(fit, ahead.exog, ahead.steps)
    mean, variance = forecast_once(fit, exog, ahead.steps)
    moments, transform = (mean[ahead.rows], variance[ahead.rows]), fit.config.transform
    centre = transform.centre(*moments)
    notes = *notes, *forecast_notes(fit, exog, centre)
    return np.vstack([centre, transform.quantiles(*moments, shares)]), notes


def lengthened(fit: Fit, table: Table, same: int | None = None) -> tuple[Fit, Notes]:
    if isinstance(fit, Ensemble):
        return ensemble.lengthened(fit, table, same)
    return carrying.lengthened(fit, table, same)


def label_of(fit: Fit) -> str:
    return str(fit if isinstance(fit, Ensemble) else fit.config)


def history(fit: Fit) -> tuple[Table, Design]:
    """With the user's regressors alone."""
    if isinstance(fit, Ensemble):
        return fit.table, fit.design
    return fit.config.without_terms(fit.table), Design(fit.config.design.names)
