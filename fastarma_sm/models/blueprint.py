"""A model taken apart into plain settings and data, from which it can be built again."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.data import PandasData
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

from ..arrays import Floats
from ..data.axis import TimeAxis
from ..data.fourier import FourierTerms, fourier_names, uncovered
from ..data.frames import PANDAS
from ..data.regressors import Design, finite_regressors
from ..data.table import Table
from ..data.values import as_series
from ..likelihood.specification import Specification, specify
from ..notes import Notes, silenced
from .versions import validation_arguments

SHARED_SETTINGS = ("enforce_stationarity", "enforce_invertibility", "concentrate_scale")
SARIMAX_SETTINGS = ("simple_differencing", "hamilton_representation", "use_exact_diffuse")


@dataclass(frozen=True)
class Blueprint:
    """``spec.intercept`` tells SARIMAX from ARIMA. Fourier terms are the last regressors."""

    spec: Specification
    settings: dict[str, bool]
    fourier: FourierTerms = ()
    fourier_start: int = 0

    @property
    def differenced_away(self) -> int:
        """The observations that ``simple_differencing`` takes before the model sees the data."""
        return self.spec.lost if self.settings.get("simple_differencing") else 0

    @property
    def modelled(self) -> Specification:
        """The specification of the series that the results describe."""
        return replace(self.spec, diff=0, seasonal_diff=0) if self.differenced_away else self.spec

    @property
    def design(self) -> Design:
        names = self.spec.regression_names
        terms = 2 * sum(len(harmonics) for _, harmonics in self.fourier)
        own = names[len(self.spec.powers) : len(names) - terms]
        return Design(own, self.fourier, self.fourier_start)

    def uncovered_terms(self, y: Floats) -> tuple[dict[str, float], Notes]:
        """Zeros for the Fourier terms of the periods that ``y`` does not cover, by name."""
        periods, notes = uncovered(y, {period: len(numbers) for period, numbers in self.fourier})
        terms = tuple(term for term in self.fourier if term[0] in periods)
        return dict.fromkeys(fourier_names(terms), 0.0), notes

    def modelled_data(self, table: Table) -> tuple[Floats, Floats | None]:
        if not self.differenced_away:
            return table.y, table.exog
        difference = self.spec.difference
        return difference(table.y), None if table.exog is None else difference(table.exog)

    def later(self, steps: int) -> Blueprint:
        """For data that begin ``steps`` observations later."""
        spec = replace(self.spec, trend_offset=self.spec.trend_offset + steps)
        return replace(self, spec=spec, fourier_start=self.fourier_start + steps)

    def build(self, table: Table, arima_class: type[ARIMA], **overrides: bool) -> Any:
        spec = self.spec
        endog, exog = table.y, table.exog
        if table.is_pandas:
            endog = pd.Series(endog, table.axis.index, name=table.name)
            exog = None if exog is None else pd.DataFrame(exog, table.axis.index)
        # The data have been through these checks once, and a window of them, such as a regressor
        # that happens to be constant there, must not fail them now.
        with silenced():
            model = (SARIMAX if spec.intercept else arima_class)(
                endog,
                exog,
                order=spec.order,
                seasonal_order=spec.seasonal_order,
                trend=spec.trend,
                trend_offset=spec.trend_offset,
                **(self.settings | overrides),
                **validation_arguments(False, False),
            )
        model.trend_offset = spec.trend_offset  # statsmodels' ARIMA forgets it when forecasting
        names = list(spec.regression_names)
        if not spec.intercept and names:
            model.exog_names, model._input_exog_names = names, names[len(spec.powers) :]
        elif exog is not None:
            model.exog_names = names[len(spec.powers) :]
        return model


def read_blueprint(model: Any) -> Blueprint:
    is_arima = isinstance(model, ARIMA)
    k_trend = model._spec_arima.k_trend if is_arima else 0
    names = () if model.exog is None else tuple(model.exog_names)
    spec = specify(
        model.order,
        model.seasonal_order,
        model.trend,
        trend_offset=(model._spec_arima if is_arima else model).trend_offset,
        exog_names=names[k_trend:],
        intercept=not is_arima,
    )
    if is_arima and names != spec.regression_names:
        spec = replace(spec, regression_names=names)
    settings = SHARED_SETTINGS if is_arima else SHARED_SETTINGS + SARIMAX_SETTINGS
    return Blueprint(spec, {name: bool(getattr(model, name)) for name in settings})


def table_of(model: Any, blueprint: Blueprint) -> Table:
    """From the model's own copies, so that later changes to the caller's arrays do not show."""
    data, spec = model.data, blueprint.spec
    labels, y, exog = data.row_labels, model.endog, model.exog
    if y is None:
        raise ValueError("The model's data have been removed. Build the model again.")
    if blueprint.differenced_away:
        y = np.array(data.orig_endog)
        exog = None if exog is None else np.array(data.orig_exog)
        labels = data.orig_endog.index if isinstance(data.orig_endog, PANDAS) else None
    if spec.k_regression > len(spec.powers):
        exog = exog if spec.intercept else exog[:, len(spec.powers) :]
        exog = finite_regressors(exog, spec.regression_names[len(spec.powers) :])
    else:
        exog = None
    axis = TimeAxis.read(labels, len(y))
    return Table(as_series(y), exog, axis, data.ynames, isinstance(data, PandasData))


def outside_arima(model: Any) -> str | None:
    """Why only the Kalman filter can fit this model, if that is so."""
    if model.measurement_error:
        return "it has measurement error"
    if model.time_varying_regression:
        return "it has time-varying regression coefficients"
    if model.state_regression:
        return "its regression coefficients are states (mle_regression=False)"
    if type(model).update is not SARIMAX.update:
        return f"{type(model).__name__} defines its own state space form"
    if model.hamilton_representation and len(model.polynomial_trend) > 1:
        return "the Hamilton representation gives a time trend another meaning"
    return _custom_start(model)


def _custom_start(model: Any) -> str | None:
    start = model.ssm.initialization
    kinds = [block.initialization_type for block in start.blocks.values()]
    whole = start.initialization_type
    if "known" in (whole, *kinds) or (
        whole is not None and "diffuse" in whole and model.enforce_stationarity
    ):
        return "its initial state has been set by hand"
    usual = model.k_states - (model._k_order if model.enforce_stationarity else 0)
    if model.loglikelihood_burn != (0 if model.use_exact_diffuse else usual):
        return "its loglikelihood_burn has been set by hand"
    return None
