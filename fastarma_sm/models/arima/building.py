"""Construction of a statsmodels model from a `ModelConfig` and a `Table`.

This is the reverse of the module ``reading``. Results need it only when something reads their
``model``, since statsmodels' constructor takes longer than a fit.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

from ...arrays import Floats
from ...data.table import Table
from ...fitted.config import ModelConfig
from ...fitted.fit import Fitted
from ...likelihood.specification import specify
from ...notes import briefly_silenced
from ..internals import name_regressors, set_dates, validation_arguments, without_data
from ..plugin.subclasses import Subclass
from .multiplied import has_state_space_form
from .reading import remember_config

# SARIMAX's constructor takes these settings, and ARIMA's does not.
_SARIMAX_ONLY = ("simple_differencing", "hamilton_representation", "use_exact_diffuse")


@cache
def _usual_attributes() -> frozenset[str]:
    """Return the names of a plain ARIMA model's attributes, to tell which a subclass has added."""
    return frozenset(vars(ARIMA(np.zeros(9), order=(1, 0, 1))))


def is_built(model: SARIMAX) -> bool:
    """Return whether statsmodels' constructor has run for the model, and has not been put off."""
    return "ssm" in vars(model)


def set_estimates(model: SARIMAX, params: Floats) -> None:
    """Set the model's system matrices to ``params``, as statsmodels' own ``fit`` leaves them."""
    if has_state_space_form(specify(model.order, model.seasonal_order)):
        model.update(params, includes_fixed=True)
    model.data.param_names = model.param_names


@dataclass(frozen=True)
class Builder:
    """A maker of statsmodels models for fits.

    ``arima_class`` is the class to build, unless the specification is a SARIMAX one. ``subclass``
    records what a user's subclass adds to that class.
    """

    arima_class: type[ARIMA]
    subclass: Subclass = field(default_factory=Subclass)

    @classmethod
    def like(cls, model: SARIMAX, arima_class: type[ARIMA]) -> Builder:
        """Return a builder of models that have the same user's subclass as ``model``, if any."""
        return cls(arima_class, Subclass.of(model, _usual_attributes))

    def names(self, fitted: Fitted) -> list[str]:
        """Return the names of the parameters that the user sees.

        The names of a user's subclass take precedence, and the names of any outliers are inserted
        among them.
        """
        spec, custom_names = fitted.config.spec, self.subclass.param_names
        names = custom_names or spec.param_names
        if custom_names and spec.outliers:
            first = spec.k_regression - len(spec.outliers)
            names = (*names[:first], *spec.regression_names[first:], *names[first:])
        return list(names[: len(fitted.shown_params)])

    def build(self, config: ModelConfig, table: Table) -> SARIMAX:
        """Return a statsmodels model of the data in ``table``, with no parameters set.

        The model holds the transformed series, and has any outliers as ordinary regressors.
        """
        spec, settings = config.spec, asdict(config.settings)
        endog, exog, last = config.transform.forward(table.y), table.exog, spec.k_regression
        if spec.outliers:
            positions = range(last - len(spec.outliers), last)
            columns = [spec.regression_column(j, None, 0, len(endog)) for j in positions]
            exog = np.column_stack(columns if exog is None else [exog, *columns])
        if table.is_pandas:
            endog = pd.Series(endog, table.axis.index, name=table.name)
            exog = None if exog is None else pd.DataFrame(exog, table.axis.index)
        if not spec.intercept:
            settings = {name: on for name, on in settings.items() if name not in _SARIMAX_ONLY}
        # The data have been through these checks once, and a window of them, such as a regressor
        # that happens to be constant there, must not fail them now.
        with briefly_silenced():
            model = (SARIMAX if spec.intercept else self.arima_class)(
                endog,
                exog,
                order=spec.order,
                seasonal_order=spec.seasonal_order,
                trend=spec.trend,
                trend_offset=spec.trend_offset,
                **settings,
                **validation_arguments(False, False),
            )
        # statsmodels' ARIMA would otherwise forget the offset when it forecasts.
        model.trend_offset = spec.trend_offset
        if hasattr(type(model), "box_cox"):
            remember_config(model, config, table.y)
        if model.exog is not None:
            name_regressors(model, spec.regression_names, len(spec.powers))
        self.subclass.adopt(model)
        return model

    def for_summary(self, fitted: Fitted) -> SARIMAX:
        """Return a model of only a few rows, but with the index of the whole sample.

        That is all that a summary reads of a model, and it is quick to build for a long series.
        """
        model = self.build(fitted.config, fitted.table[: fitted.config.differenced_away + 3])
        axis = fitted.axis
        dated = axis.given if isinstance(axis.given, pd.PeriodIndex) else axis.stepped
        set_dates(model, dated if axis.is_dated else None)
        return model

    def at_estimates(self, fitted: Fitted) -> SARIMAX:
        """Return the statsmodels model of a fit, with its parameters set to the estimates.

        If the fit's data have been removed, the model has only the orders and the labels.
        """
        config, spec, names = fitted.config, fitted.config.spec, self.names(fitted)
        if fitted.has_data:
            model = self.build(config, fitted.table)
            set_estimates(model, fitted.shown_params)
        else:
            k_exog, n = spec.k_exog, fitted.nobs
            exog = np.zeros((n, k_exog)) if k_exog else None
            table = replace(fitted.any_rows, y=np.ones(n), exog=exog, axis=fitted.axis)
            # With simple differencing, the labels are already those of the differences.
            model = without_data(self.build(replace(config, spec=config.modelled), table))
            model.order, model.seasonal_order = spec.order, spec.seasonal_order
            model.k_diff = model.orig_k_diff = spec.diff
            model.k_seasonal_diff = model.orig_k_seasonal_diff = spec.seasonal_diff
        model.data.param_names = names
        return model
