"""Passing `register` on to the processes that this one starts, through their environment."""

import os
import sys

from ..._startup import fastarma_sm_watcher as watcher

PREFIX = "FASTARMA_SM_PREFIX"  # read by _startup/sitecustomize.py
FOLDER = os.path.dirname(os.path.abspath(watcher.__file__))
_POOL_KEEPERS = ("joblib.externals.loky.reusable_executor", "loky.reusable_executor")


def pass_on(options: str | None) -> None:
    """None for no registration."""
    before, path = os.environ.get(watcher.VARIABLE), os.environ.get("PYTHONPATH")
    entries = [] if path is None else [entry for entry in path.split(os.pathsep) if entry != FOLDER]
    values: dict[str, str | None] = dict.fromkeys([watcher.VARIABLE, PREFIX])
    if options is not None:
        values = {watcher.VARIABLE: options, PREFIX: os.path.realpath(sys.prefix)}
        entries.insert(0, FOLDER)
    values["PYTHONPATH"] = os.pathsep.join(entries) if entries else None
    for name, value in values.items():
        os.environ.pop(name, None) if value is None else os.environ.update({name: value})
    if options != before:
        _let_go_of_pools()


def _let_go_of_pools() -> None:
    """joblib keeps its workers between calls, and they would go on as they were started.

    Its next call now starts others. The old ones serve whoever holds them, and then end.
    """
    for module in filter(None, map(sys.modules.get, _POOL_KEEPERS)):
        vars(module)["_executor"] = None
