"""Fitting of a statsmodels ARIMA or SARIMAX model by one of this package's methods."""

from typing import Any

from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

from ...accepted import Options
from ...data.table import with_checked_times
from ...estimators import ESTIMATORS, option_names
from ...estimators.problem import read_start
from ..internals import fixed_params
from ..plugin.subclasses import is_user_class, warn_of_fallback
from .arguments import FitRequest
from .building import Builder, is_built, set_estimates
from .deferring import Deferred
from .reading import fixed_calendar_terms, outside_arima, read_config, table_of, untransformed
from .results import wrap


def must_fall_back(model: SARIMAX, method: str) -> bool:
    """Return whether only statsmodels' Kalman filter can fit the model, and if so warn why."""
    reason = outside_arima(model)
    if reason is not None:
        warn_of_fallback(method, reason)
    return reason is not None


def kalman_options(options: Options | None) -> dict[str, object]:
    """Return ``options`` without those that only this package's methods know, for a fallback."""
    ours = {name for method in ESTIMATORS for name in option_names(method)} - {"maxiter"}
    return {name: value for name, value in (options or {}).items() if name not in ours}


def fit_model(
    model: SARIMAX, arima_class: type[ARIMA], method: str, options: Options | None, **arguments: Any
) -> Any:
    """Fit a statsmodels model, and return its results, or its parameters for ``return_params``.

    ``options`` are the method's, and ``arguments`` are the other fields of a `FitRequest`.
    ``arima_class`` is the class with which the results build a model for other data.
    """
    request, config = FitRequest(method, options, **arguments), read_config(model)
    fixed, hint = fixed_params(model), None
    if fixed:  # The estimator needs our names, and a subclass may have changed them.
        ours = dict(zip(model.param_names, config.spec.param_names, strict=False))
        fixed = {ours[name]: value for name, value in fixed.items()}
    fixed = {**fixed_calendar_terms(model), **fixed}
    if any("start_params" in vars(kind) for kind in type(model).__mro__ if is_user_class(kind)):
        hint = read_start(config.modelled, model.start_params)
    config, table = untransformed(model, config, table_of(model, config))
    table = with_checked_times(table)
    fitted = request.run(config, table, fixed, model.handle_params, hint)
    if request.return_params:
        return fitted.shown_params.copy()
    set_estimates(model, fitted.shown_params)
    is_whole = len(table.y) == model.nobs + config.differenced_away
    return wrap(fitted, Builder.like(model, arima_class), model if is_whole else None)


def fit_deferred(
    model: ARIMA, deferred: Deferred, method: str, options: Options | None, **arguments: Any
) -> Any:
    """Fit a model as `fit_model` does, without running statsmodels' deferred constructor."""
    request = FitRequest(method, options, **arguments)
    config, table = untransformed(model, deferred.config, deferred.table())
    table = with_checked_times(table) if table.is_pandas else table
    fitted = request.run(config, table, {}, lambda *given: model.handle_params(*given))
    if request.return_params:
        return fitted.shown_params.copy()
    deferred.estimates = fitted.shown_params
    if is_built(model):  # Reading `start_params` may have run the constructor.
        set_estimates(model, fitted.shown_params)
    return wrap(
        fitted, Builder(type(model)), model if len(table.y) == len(deferred.endog) else None
    )
