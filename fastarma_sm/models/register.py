"""Teach statsmodels' own ARIMA and SARIMAX the method, and make them forget it again."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

from statsmodels.tools.sm_exceptions import MissingDataError
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

from ..data.frames import is_foreign
from ..estimators import option_names
from ..likelihood.specification import MAX_LAG, LimitError, specify
from . import arima
from .fitting import REPORTING_OPTIONS, check_gls_options, fit_model, must_fall_back

METHOD = "fastar"
_FIT_ARGUMENTS = (
    "start_params",
    "transformed",
    "includes_fixed",
    "cov_type",
    "cov_kwds",
    "return_params",
    "low_memory",
)
# What each class held itself before; None where it only inherited the attribute.
_originals: dict[tuple[type, str], Any] = {}


def register(default: bool = False) -> None:
    """Make ``method="fastar"`` work in statsmodels' ``ARIMA.fit`` and ``SARIMAX.fit``.

    Every other method behaves as before. Calling this again replaces the earlier call.

    Parameters
    ----------
    default : bool
        Also make it the default method of ``ARIMA``, for code that you cannot edit. Calls that
        pass options of statsmodels' optimiser keep that optimiser.
    """
    unregister()
    replacements = {
        (ARIMA, "__init__"): _constructor(ARIMA.__init__, True),
        (SARIMAX, "__init__"): _constructor(SARIMAX.__init__, False),
        (ARIMA, "fit"): _arima_fit(ARIMA.fit, default),
        (SARIMAX, "fit"): _sarimax_fit(SARIMAX.fit),
    }
    for (owner, name), replacement in replacements.items():
        _originals[owner, name] = vars(owner).get(name)
        setattr(owner, name, replacement)


def unregister() -> None:
    """Undo `register`. Results fitted meanwhile keep working."""
    while _originals:
        (owner, name), original = _originals.popitem()
        if original is None:
            delattr(owner, name)
        else:
            setattr(owner, name, original)


def _by_name(function: Callable[..., Any], args: tuple, kwargs: dict[str, Any]) -> dict[str, Any]:
    """The arguments that the caller gave, apart from self, all by keyword."""
    if not args:
        return dict(kwargs)
    bound = inspect.signature(function).bind(None, *args, **kwargs).arguments
    extra = bound.pop("kwargs", {})
    return dict(list(bound.items())[1:]) | extra


def _constructor(original: Callable[..., None], is_arima: bool) -> Callable[..., None]:
    """Step in only where statsmodels' constructor fails, before any method has been named."""

    @functools.wraps(original)
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        if isinstance(self, arima.ARIMA if is_arima else ARIMA):  # which has been seen to
            return original(self, *args, **kwargs)
        given = _by_name(original, args, kwargs)
        if is_arima:
            _refuse_unbuildable(given)
        data = given.get("endog"), given.get("exog")
        if any(map(is_foreign, data)):  # statsmodels may keep only their values
            self._fastar_data = *data, given.get("missing")
        try:
            return original(self, *args, **kwargs)
        except (ValueError, TypeError, IndexError, AttributeError, MissingDataError) as error:
            if "endog" not in given:
                raise
            try:
                given |= _repaired(given, is_arima)
            except ValueError as cause:
                raise _explained(error, cause) from error
            refusal = error.args[0] if given.get("validate_specification") is False else None
        original(self, **given)
        self._fastar_refusal, self._fastar_data = refusal, None

    return __init__


def _repaired(given: dict[str, Any], is_arima: bool) -> dict[str, Any]:
    data = arima.cleaned_data(
        given["endog"], given.get("exog"), given.get("missing"), given.get("dates")
    )
    spec = specify(*_orders(given), given.get("trend"), intercept=not is_arima)
    arima.refuse_empty(data[0], spec)
    arguments = dict(zip(("endog", "exog", "dates"), data, strict=True))
    if arima.repeats_the_constant(data[1], spec.trend):
        arguments["validate_specification"] = False
    return arguments


def _as_before(original: Callable[..., Any], model: Any, *args: Any, **kwargs: Any) -> Any:
    """statsmodels' own methods still refuse the data that its constructor would have."""
    if refusal := getattr(model, "_fastar_refusal", None):
        raise ValueError(refusal)
    return original(model, *args, **kwargs)


def _orders(given: dict[str, Any]) -> tuple[Any, Any]:
    return given.get("order", (0, 0, 0)), given.get("seasonal_order")


def _refuse_unbuildable(given: dict[str, Any]) -> None:
    """Orders whose system matrices alone would take gigabytes, whatever the method."""
    try:
        specify(*_orders(given))
    except LimitError as error:
        if error.size > 2 * MAX_LAG:
            raise
    except (ValueError, TypeError):
        pass  # statsmodels has its own message


def _explained(error: Exception, cause: ValueError) -> Exception:
    """Our message, in an exception that handlers of statsmodels' one still catch."""
    if isinstance(error, ValueError):
        return cause
    return type(type(error).__name__, (type(error), ValueError), {})(f"{cause} ({error})")


def _arima_fit(original: Callable[..., Any], default: bool) -> Callable[..., Any]:
    known = {*option_names(METHOD), *REPORTING_OPTIONS}

    @functools.wraps(original)
    def fit(self: Any, *args: Any, **kwargs: Any) -> Any:
        given = _by_name(original, args, kwargs)
        method, options = given.pop("method", None), given.pop("method_kwargs", None)
        if method is None and default and set(options or ()) <= known:
            method = METHOD
        if method != METHOD:
            return _as_before(original, self, *args, **kwargs)
        if must_fall_back(self, METHOD):
            return original(self, method_kwargs=arima.kalman_options(options), **given)
        given.pop("gls", None)
        check_gls_options(given.pop("gls_kwargs", None))
        return fit_model(_as_we_read_it(self), METHOD, options, **given)

    return fit


def _as_we_read_it(model: Any) -> Any:
    """The model again, if statsmodels has lost some of what it was given."""
    if data := getattr(model, "_fastar_data", None):
        endog, exog, _ = arima.cleaned_data(*data)
        again = model.clone(endog, exog)
    elif isinstance(model, ARIMA) and model._spec_arima._model.endog.shape[0] != model.nobs:
        # Without regressors, it accepts ``missing="drop"`` and then keeps the gaps.
        again = arima.ARIMA(model._spec_arima._model.data.orig_endog, **model._get_init_kwds())
    else:
        return model
    if not model._has_fixed_params:
        return again
    names = dict(zip(model.param_names, again.param_names, strict=True))
    for name, value in vars(model).items():
        if "params_index" in name or "fixed_params" in name:
            setattr(again, name, value)
    again._fixed_params = {names[name]: value for name, value in model._fixed_params.items()}
    return again


def _sarimax_fit(original: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(original)
    def fit(self: Any, *args: Any, **kwargs: Any) -> Any:
        given = _by_name(original, args, kwargs)
        if given.pop("method", None) != METHOD:
            return _as_before(original, self, *args, **kwargs)
        if must_fall_back(self, METHOD):
            return original(self, **{"disp": 0} | arima.kalman_options(given))
        arguments = {name: given.pop(name) for name in _FIT_ARGUMENTS if name in given}
        options = {name: value for name, value in given.items() if value is not None}
        return fit_model(_as_we_read_it(self), METHOD, options, **arguments)

    return fit
