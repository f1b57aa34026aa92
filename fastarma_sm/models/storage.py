"""Pickling of the results of every family of models.

A pickle names one function and holds a versioned tree of plain values, so it does not depend on the
layout of our classes. Each family's ``saved`` module writes and reads its own tree.

Saved files refer to `restore` and `restore_unwrapped` by this module's path, so neither may move.
"""

from types import ModuleType
from typing import Any

from ..data.storage.serialization import Saved
from .arfima import saved as arfima
from .arfima.results import FastARFIMAResults
from .arima import saved as arima
from .arima.results import FastSARIMAXResults
from .ensemble import saved as ensemble
from .ensemble.results import EnsembleResults
from .internals import attached_to, unwrapped
from .results.wrapping import Wrapper
from .seasonal import saved as seasonal
from .seasonal.results import SeasonalAdjustment
from .varmax import saved as varmax
from .varmax.results import FastVARMAXResults

# For each class of results, this gives the module that saves and restores it.
_FAMILIES: dict[type, ModuleType] = {
    FastSARIMAXResults: arima,
    FastARFIMAResults: arfima,
    FastVARMAXResults: varmax,
    EnsembleResults: ensemble,
    SeasonalAdjustment: seasonal,
}


def saved_state(results: object) -> Saved:
    """Return the tree of plain values that represents unwrapped results of any family."""
    family = next(module for kind, module in _FAMILIES.items() if isinstance(results, kind))
    return family.saved_state(results)


def restore(saved: Saved) -> Any:
    """Rebuild results from the state that a pickle holds.

    Pickles of results call this function. You need it only for a loader that runs nothing but the
    functions on an allow-list. For darts, call
    ``darts.utils.serialization.add_safe_globals([fa.restore])``.

    Parameters
    ----------
    saved : dict
        The state, with the name and the version of its format.

    Returns
    -------
    ARIMAResults, SARIMAXResults, EnsembleResults, VARMAXResults or ARFIMAResults
        The results that were saved, which may also be a `SeasonalAdjustment`.

    Raises
    ------
    ValueError
        If ``saved`` is not the state of any results, or is in the format of a later release.

    Examples
    --------
    >>> import fastarma_sm as fa
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load().data["volume"]
    >>> results = fa.ARIMA(flow, order=(1, 0, 1)).fit()
    >>> function, (saved,), _ = results.__reduce__()
    >>> function is fa.restore
    True
    >>> fa.restore(saved).params.equals(results.params)
    True
    """
    formats = {module.FORMAT: module for module in _FAMILIES.values()}
    name = saved.get("format") if isinstance(saved, dict) else None
    return formats.get(name, arima).restore(saved)  # ARIMA's refuses an unknown format.


def restore_unwrapped(saved: Saved) -> object:
    """Rebuild results that were pickled without the wrapper that labels their output."""
    return unwrapped(restore(saved))


def _reduce(results: object) -> tuple[object, ...]:
    """Return what pickle stores for results: the function that restores them, and their state.

    Attributes that the user has set on a wrapper are pickled as they are.
    """
    if isinstance(results, Wrapper):
        return restore, (saved_state(unwrapped(results)),), attached_to(results) or None
    has_wrapper = not isinstance(results, EnsembleResults | SeasonalAdjustment)
    return restore_unwrapped if has_wrapper else restore, (saved_state(results),)


# `__reduce__` is set from here, since the classes cannot import the module that rebuilds them.
for _kind in (Wrapper, *_FAMILIES):
    _kind.__reduce__ = _reduce  # type: ignore[method-assign, assignment]
