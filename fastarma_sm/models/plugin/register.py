"""`register` and `unregister`, which add ``method="fastar"`` to statsmodels' own classes.

The watcher in ``_startup`` puts hooks on the constructors, ``fit`` and ``clone`` of statsmodels'
ARIMA, SARIMAX and VARMAX. Each hook calls `handle`, which decides whether the call goes to this
package or on to statsmodels.

In this module ``original`` is statsmodels' method bound to the model, ``given`` holds the caller's
arguments by name, and ``as_given`` calls ``original`` with exactly the caller's arguments.
"""

import inspect
import os
import sys
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from statsmodels.tools.sm_exceptions import MissingDataError
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.mlemodel import MLEModel, MLEResults
from statsmodels.tsa.statespace.sarimax import SARIMAX

from ..._startup import fastarma_sm_watcher as watcher
from ...accepted import Options, Order
from ...data.frames.conversion import is_foreign
from ...estimators import option_names
from ...likelihood.specification import MAX_LAG, LimitError, specify
from .. import arima
from ..arguments import cleaned_data, refuse_empty, repeats_the_constant
from ..arima.arguments import REPORTING_OPTIONS, check_gls_options
from ..arima.fitting import fit_model, kalman_options, must_fall_back
from ..internals import fixed_params, rows_left_by_dropping
from ..varmax.arguments import METHOD
from ..varmax.model import fit_model as fit_varmax
from ..varmax.reading import varmax_fallback_reason
from .refits import is_statsmodels_refit, mark_clone, note_statsmodels_fit
from .subclasses import warn_of_fallback
from .workers import export_registration

# The arguments of ``fit`` that are not options of the optimiser.
_FIT_ARGUMENTS = (
    "start_params",
    "transformed",
    "includes_fixed",
    "cov_type",
    "cov_kwds",
    "return_params",
    "low_memory",
)
Original = Callable[..., MLEResults]  # This is statsmodels' method, bound to the model.
_WITHOUT_WORKERS = "without_workers"
_INHERITED = "inherited"
# The switches that are on, joined by commas as child processes receive them. The value is
# `_INHERITED` until this process registers or unregisters, and None after `unregister`.
_options: str | None = _INHERITED


def register(
    default: bool = False,
    *,
    sarimax_default: bool = False,
    varmax_default: bool = False,
    workers: bool = True,
) -> None:
    """Make ``method="fastar"`` work in the ``fit`` of statsmodels' ARIMA, SARIMAX and VARMAX.

    Every other method behaves as before. A second call replaces the first, and `unregister` undoes
    it.

    Parameters
    ----------
    default : bool
        Whether to make the method the default of ``ARIMA`` too, for code that you cannot edit.
        Calls that pass options of statsmodels' optimiser keep that optimiser.
    sarimax_default : bool
        Whether to make it the default of ``SARIMAX``, on which pmdarima and skforecast build. Those
        libraries name statsmodels' default, so the method also takes the place of ``"lbfgs"``.
    varmax_default : bool
        Whether to make it the default of ``VARMAX``, also in place of ``"lbfgs"``.
    workers : bool
        Whether child processes that start from now on, in the same Python environment, are
        registered with the same options. The registration reaches them through environment
        variables. If False, nothing is passed on.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data["volume"]
    >>> from statsmodels.tsa.arima.model import ARIMA
    >>> fa.register(default=True, workers=False)
    >>> ARIMA(flow, order=(1, 0, 1)).fit().fit_details.method
    'fastar'
    >>> fa.unregister()
    """
    global _options
    switches = {
        "1": True,
        "default": default,
        "sarimax_default": sarimax_default,
        "varmax_default": varmax_default,
        _WITHOUT_WORKERS: not workers,
    }
    _options = ",".join(name for name, is_on in switches.items() if is_on)
    for module in watcher.HOOKED:
        watcher.attach(sys.modules[module])
    export_registration(_options if workers else None)


def unregister() -> None:
    """Undo `register`, in this process and in the child processes that start later.

    Results that were fitted in the meantime keep working. Without an earlier `register`, the call
    does no harm.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.tsa.arima.model import ARIMA
    >>> fa.register(workers=False)
    >>> hooked = ARIMA.fit
    >>> fa.unregister()
    >>> ARIMA.fit is hooked
    False
    """
    global _options
    _options = None
    for module in watcher.HOOKED:
        watcher.detach(sys.modules[module])
    export_registration(None)


def _after_fork() -> None:
    """Unregister in a forked child, if the parent registered with ``workers=False``."""
    if _options is not None and _WITHOUT_WORKERS in _options:
        unregister()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def handle(
    member: str,
    inherited: str | None,
    model: MLEModel,
    original: Original,
    args: tuple,
    kwargs: dict,
) -> Any:
    """Carry out a call that a hook on a statsmodels class has caught, and return its result.

    ``member`` names the method, as in "ARIMA.fit". ``inherited`` holds the options of a parent
    process's registration, which apply until this process calls `register` or `unregister`.
    """
    options = inherited if _options == _INHERITED else _options
    if options is None:
        return original(*args, **kwargs)
    if member.endswith(".clone"):
        return mark_clone(model, original(*args, **kwargs))
    if member.endswith("__init__"):
        return _construct(model, original, member == "ARIMA.__init__", args, kwargs)
    as_given, switches = partial(original, *args, **kwargs), options.split(",")
    if member == "ARIMA.fit":
        given = _by_name(arima.ARIMA.fit, args, kwargs)
        return _arima_fit(model, original, as_given, given, "default" in switches)
    given = _by_name(MLEModel.fit, args, kwargs)
    if member == "SARIMAX.fit":
        return _sarimax_fit(model, original, as_given, given, "sarimax_default" in switches)
    return _varmax_fit(model, original, as_given, given, "varmax_default" in switches)


def _by_name(function: Callable[..., object], args: tuple, kwargs: Options) -> dict[str, Any]:
    """Return the caller's arguments to the method ``function`` by name, without ``self``."""
    if not args:
        return dict(kwargs)
    bound = inspect.signature(function).bind(None, *args, **kwargs).arguments
    extra = bound.pop("kwargs", {})
    return dict(list(bound.items())[1:]) | extra


def _construct(
    model: MLEModel, original: Original, is_arima: bool, args: tuple, kwargs: dict
) -> None:
    """Run statsmodels' constructor, and if it refuses the data, run it again on cleaned data.

    The estimation method is not known yet, so data that only this package accepts have to get
    through. If that takes switching off statsmodels' validation, its message is kept on the model,
    for statsmodels' own methods to raise later.
    """
    # A subclass's constructor has already dealt with the data: ours for ARIMA, ARIMA's for SARIMAX.
    if isinstance(model, arima.ARIMA if is_arima else ARIMA):
        return original(*args, **kwargs)
    given = _by_name(arima.ARIMA.__init__ if is_arima else SARIMAX.__init__, args, kwargs)
    if is_arima:
        _refuse_unbuildable(given)
    data = given.get("endog"), given.get("exog")
    if any(map(is_foreign, data)):  # statsmodels may drop the labels of such frames.
        model._fastar_data = *data, given.get("missing")
    try:
        return original(*args, **kwargs)
    except (ValueError, TypeError, IndexError, AttributeError, MissingDataError) as error:
        if "endog" not in given:
            raise
        try:
            given |= _repaired(given, is_arima)
        except ValueError as cause:
            raise _explained(error, cause) from error
        refusal = error.args[0] if given.get("validate_specification") is False else None
    original(**given)
    model._fastar_refusal, model._fastar_data = refusal, None


def _repaired(given: Options, is_arima: bool) -> dict[str, object]:
    """Return the arguments to replace so that statsmodels' constructor accepts the data."""
    data = cleaned_data(given["endog"], given.get("exog"), given.get("missing"), given.get("dates"))
    spec = specify(*_orders(given), given.get("trend"), intercept=not is_arima)
    refuse_empty(data[0], spec)
    arguments = dict(zip(("endog", "exog", "dates"), data, strict=True))
    if repeats_the_constant(data[1], spec.trend):
        arguments["validate_specification"] = False
    return arguments


def _fit_by_statsmodels(model: MLEModel, fit: Original, /, **kwargs: object) -> Any:
    """Call statsmodels' own ``fit``, and record on the model that it did the fitting.

    If statsmodels' constructor would have refused the data, this raises its error.
    """
    if refusal := getattr(model, "_fastar_refusal", None):
        raise ValueError(refusal)
    note_statsmodels_fit(model)
    return fit(**kwargs)


def _orders(given: Options) -> tuple[Order, Order | None]:
    """Return the ``order`` and ``seasonal_order`` among a constructor's arguments."""
    return given.get("order", (0, 0, 0)), given.get("seasonal_order")


def _refuse_unbuildable(given: Options) -> None:
    """Raise `LimitError` for orders whose system matrices alone would take gigabytes."""
    try:
        specify(*_orders(given))
    except LimitError as error:
        if error.size > 2 * MAX_LAG:
            raise
    except (ValueError, TypeError):
        pass  # statsmodels has its own message for other invalid orders.


def _explained(error: Exception, cause: ValueError) -> Exception:
    """Return an exception with the message of ``cause`` that handlers of ``error`` still catch."""
    if isinstance(error, ValueError):
        return cause
    return type(type(error).__name__, (type(error), ValueError), {})(f"{cause} ({error})")


def _default_applies(model: MLEModel, given: Options, options: Iterable[str]) -> bool:
    """Return whether our method may replace statsmodels' default in this call of ``fit``.

    It may if it knows all the ``options``, unless the call is a refit of statsmodels' own results.
    """
    known = set(options) <= {*option_names(METHOD), *REPORTING_OPTIONS}
    return known and not is_statsmodels_refit(model, given.get("start_params"))


def _arima_fit(
    model: MLEModel, original: Original, as_given: Original, given: dict[str, Any], default: bool
) -> MLEResults:
    """Fit statsmodels' ARIMA, by our method if that is named or is the registered ``default``."""
    method, options = given.pop("method", None), given.pop("method_kwargs", None)
    if method is None and default and _default_applies(model, given, options or ()):
        method = METHOD
    if method != METHOD:
        return _fit_by_statsmodels(model, as_given)
    if must_fall_back(model, METHOD):
        return _fit_by_statsmodels(model, original, method_kwargs=kalman_options(options), **given)
    given.pop("gls", None)
    check_gls_options(given.pop("gls_kwargs", None))
    return _fit(model, options, given)


def _optimiser_options(given: Options) -> dict[str, Any]:
    """Return the arguments of ``fit`` that are meant for the optimiser and are not None."""
    return {k: v for k, v in given.items() if v is not None and k not in _FIT_ARGUMENTS}


def _sarimax_fit(
    model: MLEModel, original: Original, as_given: Original, given: dict[str, Any], default: bool
) -> MLEResults:
    """Fit statsmodels' SARIMAX, by our method if that is named or is the registered ``default``."""
    method = given.pop("method", "lbfgs")
    options = _optimiser_options(given)
    # ARIMA's own "statespace" method calls this ``fit``, and must keep statsmodels' optimiser.
    if default and method == "lbfgs" and not isinstance(model, ARIMA):
        method = METHOD if _default_applies(model, given, options) else method
    if method != METHOD:
        return _fit_by_statsmodels(model, as_given)
    if must_fall_back(model, METHOD):
        return _fit_by_statsmodels(model, original, **{"disp": 0} | kalman_options(given))
    return _fit(model, options, {name: given[name] for name in _FIT_ARGUMENTS if name in given})


def _varmax_fit(
    model: MLEModel, original: Original, as_given: Original, given: dict[str, Any], default: bool
) -> MLEResults:
    """Fit statsmodels' VARMAX, by our method if that is named or is the registered ``default``."""
    method = given.pop("method", "lbfgs")
    if default and method == "lbfgs" and _default_applies(model, given, _optimiser_options(given)):
        method = METHOD
    if method != METHOD:
        return _fit_by_statsmodels(model, as_given)
    if (reason := varmax_fallback_reason(model)) is None:
        return fit_varmax(model, **given)
    warn_of_fallback(METHOD, reason)
    return _fit_by_statsmodels(model, original, **{"disp": 0} | given)


def _fit(model: MLEModel, options: Options | None, arguments: Options) -> MLEResults:
    """Fit an ARIMA or SARIMAX model by our method.

    The model is built again first if statsmodels has lost part of what it was given: the labels of
    another library's frame, or the request to drop missing rows.
    """
    rebuilt = model
    if data := getattr(model, "_fastar_data", None):
        rebuilt = model.clone(*cleaned_data(*data)[:2])
    elif (kept := rows_left_by_dropping(model)) is not None:
        rebuilt = model.clone(kept)
    if rebuilt is model or not fixed_params(model):
        return fit_model(rebuilt, arima.ARIMA, METHOD, options, **arguments)
    names = dict(zip(model.param_names, rebuilt.param_names, strict=True))
    with rebuilt.fix_params({names[name]: value for name, value in fixed_params(model).items()}):
        return fit_model(rebuilt, arima.ARIMA, METHOD, options, **arguments)
