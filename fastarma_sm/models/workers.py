"""Passing `register` on to the processes that this one starts, through their environment."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from pathlib import Path

VARIABLE = "FASTARMA_SM_REGISTER"  # read by _startup/sitecustomize.py
FOLDER = str(Path(__file__).resolve().parents[1] / "_startup")


def end_inheritance() -> None:
    """This process now decides for itself, whatever its parent asked of it."""
    for finder in list(sys.meta_path):
        if type(finder).__module__ == "sitecustomize" and hasattr(finder, "stand_down"):
            finder.stand_down()


def pass_on(options: Mapping[str, bool] | None) -> None:
    """None for no registration."""
    before = os.environ.pop(VARIABLE, None)
    entries = os.environ.pop("PYTHONPATH").split(os.pathsep) if "PYTHONPATH" in os.environ else []
    entries = [entry for entry in entries if entry != FOLDER]
    if options is not None:
        os.environ[VARIABLE] = ",".join(["1", *[name for name, on in options.items() if on]])
        entries.insert(0, FOLDER)
    if entries:
        os.environ["PYTHONPATH"] = os.pathsep.join(entries)
    if os.environ.get(VARIABLE) != before:
        _retire_idle_pool()


def _retire_idle_pool() -> None:
    """joblib keeps its workers between calls, and they would go on as they were started."""
    module = sys.modules.get("joblib.externals.loky.reusable_executor")
    pool = getattr(module, "_executor", None)
    if pool is not None and not getattr(pool, "_pending_work_items", True):
        pool.shutdown(wait=True)
