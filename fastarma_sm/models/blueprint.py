"""A model taken apart into plain settings and data, from which it can be built again."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.data import PandasData
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.deterministic import Fourier
from statsmodels.tsa.statespace.sarimax import SARIMAX

from ..arrays import Floats
from ..inputs import PANDAS, as_regressors, as_series
from ..likelihood.specification import Specification, specify
from ..notes import silenced
from .labels import labels_of
from .versions import validation_arguments

SHARED_SETTINGS = ("enforce_stationarity", "enforce_invertibility", "concentrate_scale")
SARIMAX_SETTINGS = ("simple_differencing", "hamilton_representation", "use_exact_diffuse")

FourierTerms = tuple[tuple[float, tuple[int, ...]], ...]  # each a period and its harmonics


@dataclass(frozen=True)
class Table:
    """Observations as the user gave them; ``exog`` has no trend columns."""

    y: Floats
    exog: Floats | None
    labels: pd.Index | None
    name: Any
    is_pandas: bool

    def rows(self, start: int, stop: int) -> Table:
        return replace(
            self,
            y=self.y[start:stop],
            exog=None if self.exog is None else self.exog[start:stop],
            labels=None if self.labels is None else self.labels[start:stop],
        )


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
    def k_exog(self) -> int:
        """The regressors that the user supplies."""
        harmonics = sum(len(numbers) for _, numbers in self.fourier)
        return self.spec.k_regression - len(self.spec.powers) - 2 * harmonics

    def modelled_data(self, table: Table) -> tuple[Floats, Floats | None]:
        if not self.differenced_away:
            return table.y, table.exog
        difference = self.spec.difference
        return difference(table.y), None if table.exog is None else difference(table.exog)

    def later(self, steps: int) -> Blueprint:
        """For data that begin ``steps`` observations later."""
        spec = replace(self.spec, trend_offset=self.spec.trend_offset + steps)
        return replace(self, spec=spec, fourier_start=self.fourier_start + steps)

    def regressors(self, exog: Any, start: int, steps: int) -> Floats | None:
        """The user's regressors for new observations, checked, then the Fourier terms."""
        columns = []
        if self.k_exog:
            columns.append(self._user_regressors(exog, steps))
        elif exog is not None and np.size(exog):
            raise ValueError("`exog` was given, but the model has no regressors. Leave it out.")
        if self.fourier:
            columns.append(
                fourier_frame(self.fourier, self.fourier_start + start, steps).to_numpy()
            )
        return np.hstack(columns) if columns else None

    def _user_regressors(self, exog: Any, steps: int) -> Floats:
        if exog is None:
            raise ValueError(
                "Out-of-sample operations in a model with a regression component require "
                "additional exogenous values via the `exog` argument."
            )
        names = list(self.spec.regression_names[len(self.spec.powers) :][: self.k_exog])
        if isinstance(exog, pd.DataFrame) and set(exog.columns) == set(names):
            exog = exog if exog.columns.has_duplicates else exog[names]
        shape = (steps, self.k_exog)
        if np.ndim(exog) < 2 and np.size(exog) == steps * self.k_exog:
            exog = np.reshape(np.asarray(exog), shape)
        if np.shape(exog) != shape:
            raise ValueError(
                "Provided exogenous values are not of the appropriate shape. "
                f"Required {shape}, got {np.shape(exog)}."
            )
        return as_regressors(exog, steps)

    def build(self, table: Table, arima_class: type[ARIMA], **overrides: bool) -> Any:
        spec = self.spec
        endog, exog, dates = table.y, table.exog, None
        if table.is_pandas:
            endog = pd.Series(endog, table.labels, name=table.name)
            exog = None if exog is None else pd.DataFrame(exog, table.labels)
        elif isinstance(table.labels, pd.DatetimeIndex | pd.PeriodIndex):
            dates = table.labels
        # The data have been through these checks once, and a window of them, such as a regressor
        # that happens to be constant there, must not fail them now.
        with silenced(ValueWarning):
            model = (SARIMAX if spec.intercept else arima_class)(
                endog,
                exog,
                order=spec.order,
                seasonal_order=spec.seasonal_order,
                trend=spec.trend,
                trend_offset=spec.trend_offset,
                dates=dates,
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


def fourier_frame(terms: FourierTerms, start: int, steps: int) -> pd.DataFrame:
    """Sines and cosines for positions [start, start + steps)."""
    frames = []
    for period, harmonics in terms:
        term = Fourier(period, max(harmonics))
        first = start % _whole_cycles(period)
        if first:
            frame = term.out_of_sample(steps, pd.RangeIndex(first)).reset_index(drop=True)
        else:
            frame = term.in_sample(pd.RangeIndex(steps))
        frames.append(frame.iloc[:, [2 * k - j for k in harmonics for j in (2, 1)]])
    return pd.concat(frames, axis=1)


def _whole_cycles(period: float) -> int:
    """A whole number of observations that is also a whole number of periods."""
    return Fraction(period).limit_denominator(10**6).numerator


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


def read_table(model: Any, blueprint: Blueprint) -> Table:
    """From the model's own copies, so that later changes to the caller's arrays do not show."""
    data, spec = model.data, blueprint.spec
    labels, y, exog = labels_of(model), model.endog, model.exog
    if y is None:
        raise ValueError("The model's data have been removed. Build the model again.")
    if blueprint.differenced_away:
        y = np.array(data.orig_endog)
        exog = None if exog is None else np.array(data.orig_exog)
        labels = data.orig_endog.index if isinstance(data.orig_endog, PANDAS) else None
    if spec.k_regression > len(spec.powers):
        exog = as_regressors(exog if spec.intercept else exog[:, len(spec.powers) :], len(y))
    else:
        exog = None
    return Table(as_series(y), exog, labels, data.ynames, isinstance(data, PandasData))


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
