"""From a statsmodels model and the arguments of its ``fit`` to our results."""

from typing import Any

from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

from ...accepted import Options
from ...data.table import in_order
from ...estimators import ESTIMATORS, option_names
from ...estimators.problem import read_start
from ..internals import fixed_params
from ..plugin.subclasses import is_user_class, warn_of_fallback
from .arguments import FitRequest
from .building import Builder, is_built, set_estimates
from .deferring import Deferred
from .reading import outside_arima, read_config, table_of, untransformed
from .results import wrap


def must_fall_back(model: SARIMAX, method: str) -> bool:
    """Whether the model needs the Kalman filter; if so, the user has been told why."""
    reason = outside_arima(model)
    if reason is not None:
        warn_of_fallback(method, reason)
    return reason is not None


def kalman_options(options: Options | None) -> dict[str, object]:
    """Of a fast method's options, those that statsmodels' optimiser shares."""
    ours = {name for method in ESTIMATORS for name in option_names(method)} - {"maxiter"}
    return {name: value for name, value in (options or {}).items() if name not in ours}


def fit_model(
    model: SARIMAX, arima_class: type[ARIMA], method: str, options: Options | None, **arguments: Any
) -> Any:
    """Results, or the parameters if the arguments ask for those."""
    request, config = FitRequest(method, options, **arguments), read_config(model)
    fixed, hint = fixed_params(model), None
    if fixed:  # by our names, which a subclass may have changed
        ours = dict(zip(model.param_names, config.spec.param_names, strict=False))
        fixed = {ours[name]: value for name, value in fixed.items()}
    if any("start_params" in vars(kind) for kind in type(model).__mro__ if is_user_class(kind)):
        hint = read_start(config.modelled, model.start_params)
    config, table = untransformed(model, config, table_of(model, config))
    table = in_order(table)
    fitted = request.run(config, table, fixed, model.handle_params, hint)
    if request.return_params:
        return fitted.shown_params.copy()
    set_estimates(model, fitted.shown_params)
    is_whole = len(table.y) == model.nobs + config.differenced_away
    return wrap(fitted, Builder.like(model, arima_class), model if is_whole else None)


def fit_deferred(
    model: ARIMA, deferred: Deferred, method: str, options: Options | None, **arguments: Any
) -> Any:
    """As `fit_model`, without waking statsmodels' constructor."""
    request = FitRequest(method, options, **arguments)
    config, table = untransformed(model, deferred.config, deferred.table())
    table = in_order(table) if table.is_pandas else table
    fitted = request.run(config, table, {}, lambda *given: model.handle_params(*given))
    if request.return_params:
        return fitted.shown_params.copy()
    deferred.estimates = fitted.shown_params
    if is_built(model):  # meanwhile, to read the starting values
        set_estimates(model, fitted.shown_params)
    return wrap(
        fitted, Builder(type(model)), model if len(table.y) == len(deferred.endog) else None
    )
