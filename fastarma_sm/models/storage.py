"""Pickles of results, which name one function and hold the plain state of their family.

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
from .varmax import saved as varmax
from .varmax.results import FastVARMAXResults

_FAMILIES: dict[type, ModuleType] = {
    FastSARIMAXResults: arima,
    FastARFIMAResults: arfima,
    FastVARMAXResults: varmax,
    EnsembleResults: ensemble,
}


def saved_state(results: object) -> Saved:
    family = next(module for kind, module in _FAMILIES.items() if isinstance(results, kind))
    return family.saved_state(results)


def restore(saved: Saved) -> Any:
    """Rebuild saved results. Pickles call this; you need it only for a loader's allow-list.

    Examples
    --------
    >>> darts.utils.serialization.add_safe_globals([fa.restore])
    """
    formats = {module.FORMAT: module for module in _FAMILIES.values()}
    return formats.get(saved.get("format"), arima).restore(saved)


def restore_unwrapped(saved: Saved) -> object:
    return unwrapped(restore(saved))


def _reduce(results: object) -> tuple[object, ...]:
    """Attributes that the user has set on a wrapper go along as they are."""
    if isinstance(results, Wrapper):
        return restore, (saved_state(unwrapped(results)),), attached_to(results) or None
    has_wrapper = not isinstance(results, EnsembleResults)
    return restore_unwrapped if has_wrapper else restore, (saved_state(results),)


# Set from here, since the classes cannot import the module that rebuilds them.
for _kind in (Wrapper, *_FAMILIES):
    _kind.__reduce__ = _reduce  # type: ignore[method-assign, assignment]
