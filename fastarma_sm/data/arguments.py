"""Checks of single arguments."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np

from .values import as_floats


def whole_number(value: Any, name: str, lowest: int = 0, highest: float = math.inf) -> int:
    """``value`` as an int within the given limits."""
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0:
            raise ValueError(f"`{name}` must be a whole number; got {value!r}.")
        value = int(value)  # type: ignore[call-overload]
    if value < lowest:
        raise ValueError(f"`{name}` must be at least {lowest}; got {value}.")
    if value > highest:
        raise ValueError(f"`{name}` is {value:,}, above the limit of {highest:,}. Lower it.")
    return value


def one_of(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"`{name}` must be one of {', '.join(map(repr, choices))}; got {value!r}.")
    return value


def percentages(levels: Any) -> tuple[float, ...]:
    percents = tuple(np.atleast_1d(as_floats(levels, "levels")).tolist())
    if not all(1 <= level < 100 for level in percents):
        raise ValueError(
            f"`levels` are percentages from 1 to below 100, as (80, 95); got {levels}."
        )
    return percents


def probability(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"`{name}` must lie between 0 and 1, as 0.05 does; got {value!r}.")
    return float(value)
