"""Registers the method in a process that was started after ``fastarma_sm.register()``.

That call puts this folder on PYTHONPATH, so Python runs this file at start-up. Nothing is imported
until the process uses one of statsmodels' models, since most child processes never do.
"""

from __future__ import annotations

import functools
import os
import sys
import threading
from typing import Any

VARIABLE = "FASTARMA_SM_REGISTER"
CLASSES = {
    "statsmodels.tsa.statespace.sarimax": "SARIMAX",
    "statsmodels.tsa.arima.model": "ARIMA",
    "statsmodels.tsa.statespace.varmax": "VARMAX",
}


class Watcher:
    """An import hook that leaves stand-ins on the classes, of which the first used registers."""

    def __init__(self, options: str) -> None:
        self.options = dict.fromkeys(filter(None, options.split(",")[1:]), True)
        self.originals: dict[tuple[type, str], Any] = {}
        self.lock = threading.RLock()

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name not in CLASSES:
            return None
        others = (finder for finder in sys.meta_path if not isinstance(finder, Watcher))
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec is not None and spec.loader is not None:
            run = spec.loader.exec_module

            def exec_module(module: Any) -> None:
                run(module)
                if self in sys.meta_path:
                    self.arm(getattr(module, CLASSES[name]))

            spec.loader.exec_module = exec_module  # type: ignore[method-assign]
        return spec

    def arm(self, owner: type) -> None:
        for name in ("__init__", "fit"):
            self.originals[owner, name] = vars(owner).get(name)
            setattr(owner, name, self.stand_in(owner, name))

    def stand_in(self, owner: type, name: str) -> Any:
        @functools.wraps(getattr(owner, name))
        def first_use(*args: Any, **kwargs: Any) -> Any:
            with self.lock:
                if self in sys.meta_path:
                    self.register()
            return getattr(owner, name)(*args, **kwargs)

        return first_use

    def register(self) -> None:
        try:
            package = __import__("fastarma_sm")
        except ImportError:  # another environment's Python
            self.stand_down()
        else:
            package.register(**self.options)

    def stand_down(self) -> None:
        """`register` and `unregister` call this, in whichever process."""
        while self.originals:
            (owner, name), original = self.originals.popitem()
            delattr(owner, name) if original is None else setattr(owner, name, original)
        sys.meta_path.remove(self)


def _hand_over() -> None:
    """To the sitecustomize that this one hides, if there is one."""
    folder, own = os.path.dirname(os.path.abspath(__file__)), sys.modules.pop(__name__)
    sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != folder]
    try:
        __import__(__name__)
    except ModuleNotFoundError as error:
        if error.name != __name__:
            raise
    finally:
        sys.modules.setdefault(__name__, own)


if __name__ == "sitecustomize":
    if VARIABLE in os.environ:
        sys.meta_path.insert(0, Watcher(os.environ[VARIABLE]))
    _hand_over()
