"""Checks of single arguments, whose errors name the argument and suggest a correction."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Callable, Collection, Iterable, Sequence
from difflib import get_close_matches
from numbers import Real
from typing import Any, ParamSpec, TypeVar

import numpy as np

from .values import as_floats

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

# For each of our arguments, these are its names in statsforecast, pmdarima, sktime and R.
OTHER_LIBRARIES_NAMES = {
    "seasonal_periods": "season_length m sp period periods frequency seasonality seasonal",
    "levels": "level alpha coverage",
    "steps": "h horizon n_periods fh",
    "horizon": "h steps fh",
    "n_origins": "n_windows",
    "step": "step_size",
    "window": "input_size",
    "exog": "X x xreg",
    "future_exog": "X_df newxreg",
    "information_criterion": "ic criterion",
    "box_cox": "blambda lambda lmbda",
    "bias_adjust": "biasadj",
    "trend": "with_intercept include_mean include_drift allowdrift allowmean",
    **{order: f"max_{order} start_{order}" for order in "pdqPDQ"},
}


def whole_number(value: Any, name: str, lowest: int = 0, highest: float = math.inf) -> int:
    """Return ``value`` as an int, or raise ValueError unless it is whole and within the limits.

    Both limits are inclusive. A float such as 3.0 is accepted, and a bool is not. ``name`` is the
    argument's name in the message.
    """
    if type(value) is not int:
        if isinstance(value, bool) or not isinstance(value, Real) or value % 1 != 0:
            raise ValueError(f"`{name}` must be a whole number; got {value!r}.")
        value = int(value)  # type: ignore[call-overload]
    if value < lowest:
        raise ValueError(f"`{name}` must be at least {lowest}; got {value}.")
    if value > highest:
        raise ValueError(f"`{name}` is {value:,}, above the limit of {highest:,}. Lower it.")
    return value


def flag(value: object, name: str) -> bool:
    """Return the argument ``name`` if it is True or False, or raise ValueError."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"`{name}` must be True or False; got {value!r}.")
    return bool(value)


def one_of(value: object, name: str, choices: Collection[str]) -> str:
    """Return ``value`` if it is among the ``choices`` for ``name``, or raise ValueError."""
    if not isinstance(value, str) or value not in choices:
        listed, hint = ", ".join(map(repr, choices)), suggestion(str(value), choices)
        raise ValueError(f"`{name}` must be one of {listed}; got {value!r}.{hint}")
    return value


def suggestion(name: str, known: Collection[str]) -> str:
    """Return a "Did you mean ...?" sentence for an unknown name, or empty text if there is none.

    The suggestion is the ``known`` name for which other libraries use ``name``, or else the one
    that is nearest in spelling. The sentence begins with a space.
    """
    usual = [
        ours
        for ours, theirs in OTHER_LIBRARIES_NAMES.items()
        if name in theirs.split() and ours in known
    ]
    near = usual or get_close_matches(name, known, 1)
    return f" Did you mean {near[0]!r}?" if near else ""


def refuse_unknown(
    given: Iterable[str],
    function: Callable[..., object],
    others: Iterable[str] = (),
    error: type[Exception] = ValueError,
) -> None:
    """Raise ``error`` if any of the ``given`` keywords is not an option of ``function``.

    The options are the function's named parameters, and the ``others`` that it passes on through
    its ``**kwargs``.
    """
    parameters = inspect.signature(function).parameters.values()
    known = dict.fromkeys([*others, *(p.name for p in parameters if p.kind is not p.VAR_KEYWORD)])
    if unknown := sorted(set(given) - set(known)):
        raise error(
            f"{unknown} are not options of {function.__name__}."
            f"{''.join(suggestion(name, known) for name in unknown)} It takes: {', '.join(known)}."
        )


def with_keyword_suggestions(
    function: Callable[Parameters, Result],
) -> Callable[Parameters, Result]:
    """Decorate a function so that its TypeError for an unknown keyword suggests a known one."""
    known = set(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        """Check the keywords, and then call the function."""
        if not known.issuperset(kwargs):
            refuse_unknown(kwargs, function, error=TypeError)
        return function(*args, **kwargs)

    return checked


def percentages(levels: float | Sequence[float]) -> tuple[float, ...]:
    """Return the levels of intervals as a tuple, or raise ValueError unless all lie in [1, 100)."""
    percents = tuple(np.atleast_1d(as_floats(levels, "levels")).tolist())
    if not all(1 <= level < 100 for level in percents):
        raise ValueError(
            f"`levels` are percentages from 1 to below 100, as (80, 95); got {levels}."
        )
    return percents


def probability(value: object, name: str) -> float:
    """Return ``value`` as a float, or raise ValueError unless it lies strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"`{name}` must lie between 0 and 1, as 0.05 does; got {value!r}.")
    return float(value)
