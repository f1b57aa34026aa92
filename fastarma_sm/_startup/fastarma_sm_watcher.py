"""Hooks on statsmodels' classes, for `register` and for the processes that inherit it.

Most child processes never use one of the models, so this imports the package only once one does.
"""

from __future__ import annotations

import functools
import importlib.util
import os
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

VARIABLE = "FASTARMA_SM_REGISTER"
HOOKED = {
    "statsmodels.tsa.arima.model": ("ARIMA", "__init__", "fit"),
    "statsmodels.tsa.statespace.sarimax": ("SARIMAX", "__init__", "fit", "clone"),
    "statsmodels.tsa.statespace.varmax": ("VARMAX", "fit", "clone"),
}
_MARK = "_fastarma_sm_hook"


def _hook(owner: type, name: str, inherited: str | None) -> Callable[..., object]:
    """It asks the package what to do at each call, so it may stay beneath another's patch."""
    replaced = vars(owner).get(name)

    @functools.wraps(getattr(owner, name))
    def hook(self: object, /, *args: object, **kwargs: object) -> object:
        if replaced is None:
            original = getattr(super(owner, self), name)  # type: ignore[arg-type]
        else:
            original = (
                replaced.__get__(self, type(self))
                if hasattr(type(replaced), "__get__")
                else replaced
            )
        try:
            package = importlib.import_module("fastarma_sm.models.plugin.register")
        except ImportError:  # the parent found it by some path of its own
            return original(*args, **kwargs)
        return package.handle(f"{owner.__name__}.{name}", inherited, self, original, args, kwargs)

    setattr(hook, _MARK, (hook, replaced))
    return hook


def _is_hook(member: object) -> bool:
    """Another's wrapper may have copied the mark."""
    mark = getattr(member, "__dict__", {}).get(_MARK)
    return mark is not None and mark[0] is member


def attach(module: ModuleType, inherited: str | None = None) -> None:
    kind, *names = HOOKED[module.__name__]
    owner = getattr(module, kind)
    for name in names:
        if not _is_hook(vars(owner).get(name)):
            setattr(owner, name, _hook(owner, name, inherited))


def detach(module: ModuleType) -> None:
    """Only hooks that are on top. One beneath another's patch stays, and hands its calls on."""
    kind, *names = HOOKED[module.__name__]
    owner = getattr(module, kind)
    for name in names:
        while _is_hook(member := vars(owner).get(name)):
            replaced = getattr(member, _MARK)[1]
            delattr(owner, name) if replaced is None else setattr(owner, name, replaced)


class _Watcher:
    """A finder that attaches the hooks as each module is imported."""

    def __init__(self, options: str) -> None:
        self.options, self.asking = options, set[str]()

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in HOOKED or name in self.asking:
            return None
        self.asking.add(name)
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self.asking.discard(name)
        if spec is not None and (run := getattr(spec.loader, "exec_module", None)):

            def exec_module(module: ModuleType) -> None:
                run(module)
                if module.__name__ == name:  # a loader may serve many
                    attach(module, self.options)

            spec.loader.exec_module = exec_module  # type: ignore[method-assign, union-attr]
        return spec


def watch() -> None:
    if VARIABLE in os.environ:
        sys.meta_path.insert(0, _Watcher(os.environ[VARIABLE]))
