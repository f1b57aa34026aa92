"""The fields of the records that hold the automatic methods' constants.

Each method keeps its constants in one frozen dataclass, usually in a module named ``tuning``. Every
field is made by one of the functions here, and so says where its value comes from. The code reads a
field when it needs the value, never on import, so that `asv_bench/ablate.py` can vary them singly.
"""

from collections.abc import Sequence
from dataclasses import field
from typing import TypeVar

Value = TypeVar("Value")


def _field(value: Value, origin: str, basis: str, trials: Sequence[Value]) -> Value:
    return field(default=value, metadata={"origin": origin, "basis": basis, "trials": trials})


def literature(value: Value, source: str, trials: Sequence[Value] = ()) -> Value:
    """Return a field whose value is taken from a published method or program, the ``source``."""
    return _field(value, "literature", source, trials)


def speed(value: Value, reason: str, trials: Sequence[Value] = ()) -> Value:
    """Return a field that affects only time or memory, or results only within a tolerance."""
    return _field(value, "speed", reason, trials)


def tuned(value: Value, on: str, trials: Sequence[Value]) -> Value:
    """Return a field whose value was chosen by its results ``on`` some data or cases.

    The ``trials`` are the other values that the ablation tries. If the field belongs to a rule that
    can be turned off, the first of them turns it off.
    """
    return _field(value, "tuned", on, trials)
