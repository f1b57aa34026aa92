"""Teach statsmodels' own ARIMA, SARIMAX and VARMAX the method, and make them forget it again."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from statsmodels.tools.sm_exceptions import MissingDataError
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.varmax import VARMAX

from ..data.frames import is_foreign
from ..estimators import option_names
from ..likelihood.specification import MAX_LAG, LimitError, specify
from . import arima, workers
from .arguments import cleaned_data, refuse_empty, repeats_the_constant
from .arima.arguments import REPORTING_OPTIONS, check_gls_options
from .arima.fitting import fit_model, kalman_options, must_fall_back
from .internals import fixed_params, rows_left_by_dropping
from .lineage import hand_down, is_statsmodels_refit, note_statsmodels_fit
from .subclasses import warn_of_fallback
from .varmax.model import fit_model as fit_varmax
from .varmax.reading import outside_varma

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


def register(default: bool = False, *, sarimax_default: bool = False) -> None:
    """Make ``method="fastar"`` work in the ``fit`` of statsmodels' ARIMA, SARIMAX and VARMAX.

    Every other method behaves as before. Worker processes that start from now on are registered
    too, with the same options. Calling this again replaces the earlier call.

    Parameters
    ----------
    default : bool
        Also make it the default method of ``ARIMA``, for code that you cannot edit. Calls that
        pass options of statsmodels' optimiser keep that optimiser.
    sarimax_default : bool
        The same for ``SARIMAX``, on which pmdarima and skforecast build. They spell its default
        out, so the method also takes the place of ``"lbfgs"``.
    """
    _restore_classes()
    replacements = {
        (ARIMA, "__init__"): _constructor(ARIMA.__init__, True),
        (ARIMA, "fit"): _arima_fit(ARIMA.fit, default),
        (SARIMAX, "__init__"): _constructor(SARIMAX.__init__, False),
        (SARIMAX, "fit"): _sarimax_fit(SARIMAX.fit, sarimax_default),
        (SARIMAX, "clone"): _clone(SARIMAX.clone),
        (VARMAX, "fit"): _varmax_fit(VARMAX.fit),
    }
    for (owner, name), replacement in replacements.items():
        _originals[owner, name] = vars(owner).get(name)
        setattr(owner, name, replacement)
    workers.pass_on({"default": default, "sarimax_default": sarimax_default})


def unregister() -> None:
    """Undo `register`, also for workers started later. Results fitted meanwhile keep working."""
    _restore_classes()
    workers.pass_on(None)


def _restore_classes() -> None:
    workers.end_inheritance()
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
    data = cleaned_data(given["endog"], given.get("exog"), given.get("missing"), given.get("dates"))
    spec = specify(*_orders(given), given.get("trend"), intercept=not is_arima)
    refuse_empty(data[0], spec)
    arguments = dict(zip(("endog", "exog", "dates"), data, strict=True))
    if repeats_the_constant(data[1], spec.trend):
        arguments["validate_specification"] = False
    return arguments


def _as_before(original: Callable[..., Any], model: Any, *args: Any, **kwargs: Any) -> Any:
    """statsmodels' own methods still refuse the data that its constructor would have."""
    if refusal := getattr(model, "_fastar_refusal", None):
        raise ValueError(refusal)
    note_statsmodels_fit(model)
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


def _clone(original: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(original)
    def clone(self: Any, *args: Any, **kwargs: Any) -> Any:
        return hand_down(self, original(self, *args, **kwargs))

    return clone


def _default_applies(model: Any, given: Mapping[str, Any], options: Iterable[str]) -> bool:
    known = set(options) <= {*option_names(METHOD), *REPORTING_OPTIONS}
    return known and not is_statsmodels_refit(model, given.get("start_params"))


def _arima_fit(original: Callable[..., Any], default: bool) -> Callable[..., Any]:
    @functools.wraps(original)
    def fit(self: Any, *args: Any, **kwargs: Any) -> Any:
        given = _by_name(original, args, kwargs)
        method, options = given.pop("method", None), given.pop("method_kwargs", None)
        if method is None and default and _default_applies(self, given, options or ()):
            method = METHOD
        if method != METHOD:
            return _as_before(original, self, *args, **kwargs)
        if must_fall_back(self, METHOD):
            return _as_before(original, self, method_kwargs=kalman_options(options), **given)
        given.pop("gls", None)
        check_gls_options(given.pop("gls_kwargs", None))
        return _fit(self, options, given)

    return fit


def _sarimax_fit(original: Callable[..., Any], default: bool) -> Callable[..., Any]:
    @functools.wraps(original)
    def fit(self: Any, *args: Any, **kwargs: Any) -> Any:
        given = _by_name(original, args, kwargs)
        method = given.pop("method", "lbfgs")
        options = {k: v for k, v in given.items() if v is not None and k not in _FIT_ARGUMENTS}
        # ARIMA comes through here for its own method.
        if default and method == "lbfgs" and not isinstance(self, ARIMA):
            method = METHOD if _default_applies(self, given, options) else method
        if method != METHOD:
            return _as_before(original, self, *args, **kwargs)
        if must_fall_back(self, METHOD):
            return _as_before(original, self, **{"disp": 0} | kalman_options(given))
        return _fit(self, options, {name: given[name] for name in _FIT_ARGUMENTS if name in given})

    return fit


def _varmax_fit(original: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(original)
    def fit(self: Any, *args: Any, **kwargs: Any) -> Any:
        given = _by_name(original, args, kwargs)
        if given.pop("method", None) != METHOD:
            return original(self, *args, **kwargs)
        if (reason := outside_varma(self)) is None:
            return fit_varmax(self, **given)
        warn_of_fallback(METHOD, reason)
        return original(self, **{"disp": 0} | given)

    return fit


def _fit(model: Any, options: Mapping[str, Any] | None, arguments: Mapping[str, Any]) -> Any:
    """On the model built again, if statsmodels has lost some of what it was given."""
    again = model
    if data := getattr(model, "_fastar_data", None):
        again = model.clone(*cleaned_data(*data)[:2])
    elif (kept := rows_left_by_dropping(model)) is not None:
        again = model.clone(kept)
    if again is model or not fixed_params(model):
        return fit_model(again, arima.ARIMA, METHOD, options, **arguments)
    names = dict(zip(model.param_names, again.param_names, strict=True))
    with again.fix_params({names[name]: value for name, value in fixed_params(model).items()}):
        return fit_model(again, arima.ARIMA, METHOD, options, **arguments)
