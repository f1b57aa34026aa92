"""Teach statsmodels' own ARIMA and SARIMAX the method, and make them forget it again."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

from statsmodels.tools.sm_exceptions import MissingDataError
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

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
        (ARIMA, "__init__"): _arima_init(ARIMA.__init__),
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


def _arima_init(original: Callable[..., None]) -> Callable[..., None]:
    """Step in only where statsmodels' constructor fails, before any method has been named."""

    @functools.wraps(original)
    def __init__(self: Any, *args: Any, **kwargs: Any) -> None:
        if isinstance(self, arima.ARIMA):
            return original(self, *args, **kwargs)
        given = _by_name(original, args, kwargs)
        _refuse_unbuildable(given)
        try:
            return original(self, *args, **kwargs)
        except (ValueError, TypeError, IndexError, MissingDataError) as error:
            if "endog" not in given:
                raise
            try:
                data = arima.cleaned_data(
                    given["endog"], given.get("exog"), given.get("missing"), given.get("dates")
                )
                if not len(data[0]):
                    arima.refuse_empty(data[0], specify(*_orders(given), given.get("trend")))
            except ValueError as cause:
                raise _explained(error, cause) from error
        original(self, **given | dict(zip(("endog", "exog", "dates"), data, strict=True)))

    return __init__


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
            return original(self, *args, **kwargs)
        if must_fall_back(self, METHOD):
            return original(self, method_kwargs=arima.kalman_options(options), **given)
        given.pop("gls", None)
        check_gls_options(given.pop("gls_kwargs", None))
        return fit_model(_with_rows_dropped(self), METHOD, options, **given)

    return fit


def _with_rows_dropped(model: Any) -> Any:
    """Without regressors, statsmodels accepts ``missing="drop"`` and then keeps the gaps."""
    kept = model._spec_arima._model.data.orig_endog
    if len(kept) == model.nobs:
        return model
    dropped = arima.ARIMA(kept, **model._get_init_kwds())
    for name, value in vars(model).items():
        if "params_index" in name or "fixed_params" in name:
            setattr(dropped, name, value)
    return dropped


def _sarimax_fit(original: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(original)
    def fit(self: Any, *args: Any, **kwargs: Any) -> Any:
        given = _by_name(original, args, kwargs)
        if given.pop("method", None) != METHOD:
            return original(self, *args, **kwargs)
        if must_fall_back(self, METHOD):
            return original(self, **{"disp": 0} | arima.kalman_options(given))
        arguments = {name: given.pop(name) for name in _FIT_ARGUMENTS if name in given}
        options = {name: value for name, value in given.items() if value is not None}
        return fit_model(self, METHOD, options, **arguments)

    return fit
