"""Hooks on statsmodels' classes, for `register` and for the processes that inherit it.

A *hook* replaces a method of one of those classes, and passes each call to the package. Most child
processes never use one of the models, so the package is imported only when a hook is called.
"""

from __future__ import annotations

import functools
import importlib.util
import os
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

# This environment variable passes the options of `register` to child processes.
VARIABLE = "FASTARMA_SM_REGISTER"
# Each module has the name of its model class, followed by those of the methods to hook.
HOOKED = {
    "statsmodels.tsa.arima.model": ("ARIMA", "__init__", "fit"),
    "statsmodels.tsa.statespace.sarimax": ("SARIMAX", "__init__", "fit", "clone"),
    "statsmodels.tsa.statespace.varmax": ("VARMAX", "fit", "clone"),
}
# This attribute of a hook holds the hook itself and the member that it replaced.
_MARK = "_fastarma_sm_hook"


def _hook(owner: type, name: str, inherited: str | None) -> Callable[..., object]:
    """Return a hook to stand in place of the method ``name`` of the class ``owner``.

    ``inherited`` has the options of the parent process's `register`, if this is a child. The hook
    asks the package what to do at each call, so it does no harm if it must stay beneath another
    library's patch after `unregister`.
    """
    replaced = vars(owner).get(name)

    @functools.wraps(getattr(owner, name))
    def hook(self: object, /, *args: object, **kwargs: object) -> object:
        """Pass the call to the package, together with the method that was replaced."""
        if replaced is None:
            original = getattr(super(owner, self), name)  # type: ignore[arg-type]
        else:
            is_descriptor = hasattr(type(replaced), "__get__")
            original = replaced.__get__(self, type(self)) if is_descriptor else replaced
        try:
            package = importlib.import_module("fastarma_sm.models.plugin.register")
        except ImportError:  # The parent found the package by a path that this process lacks.
            return original(*args, **kwargs)
        return package.handle(f"{owner.__name__}.{name}", inherited, self, original, args, kwargs)

    setattr(hook, _MARK, (hook, replaced))
    return hook


def _is_hook(member: object) -> bool:
    """Return whether ``member`` is one of our hooks, and not a wrapper that copied its mark."""
    mark = getattr(member, "__dict__", {}).get(_MARK)
    return mark is not None and mark[0] is member


def attach(module: ModuleType, inherited: str | None = None) -> None:
    """Put hooks on the model class of one of the `HOOKED` modules, unless they are there already.

    ``inherited`` has the options of the parent process's `register`, if this is a child.
    """
    kind, *names = HOOKED[module.__name__]
    owner = getattr(module, kind)
    for name in names:
        if not _is_hook(vars(owner).get(name)):
            setattr(owner, name, _hook(owner, name, inherited))


def detach(module: ModuleType) -> None:
    """Take the hooks off the model class of one of the `HOOKED` modules.

    A hook beneath another library's patch cannot be removed. It stays, and hands its calls on.
    """
    kind, *names = HOOKED[module.__name__]
    owner = getattr(module, kind)
    for name in names:
        while _is_hook(member := vars(owner).get(name)):
            replaced = getattr(member, _MARK)[1]
            delattr(owner, name) if replaced is None else setattr(owner, name, replaced)


class _Watcher:
    """A finder for ``sys.meta_path`` that attaches the hooks as each module is imported.

    ``options`` are those of the parent's `register`. ``asking`` has the modules that it is asking
    the other finders for, so that it does not answer its own request.
    """

    def __init__(self, options: str) -> None:
        self.options, self.asking = options, set[str]()

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Return the usual spec of a `HOOKED` module, with a loader that also attaches the hooks.

        Return None for any other module, which leaves it to the other finders.
        """
        if name not in HOOKED or name in self.asking:
            return None
        self.asking.add(name)
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self.asking.discard(name)
        if spec is not None and (run := getattr(spec.loader, "exec_module", None)):

            def exec_module(module: ModuleType) -> None:
                """Run the module as its loader would, and then attach the hooks."""
                run(module)
                if module.__name__ == name:  # One loader may serve many modules.
                    attach(module, self.options)

            spec.loader.exec_module = exec_module  # type: ignore[method-assign, union-attr]
        return spec


def watch() -> None:
    """Start to watch for imports of statsmodels' models, if the parent process had registered."""
    if VARIABLE in os.environ:
        sys.meta_path.insert(0, _Watcher(os.environ[VARIABLE]))
