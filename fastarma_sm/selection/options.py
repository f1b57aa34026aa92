"""The options of a search, which all the automatic entry points share."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, TypedDict, get_type_hints

import numpy as np

from ..accepted import Calendars, Options

# At most this many values of one option are read, since it may be an endless iterator.
MOST_VALUES = 999
Orders = int | Iterable[int]
SeasonalPeriods = float | str | Sequence[float]


class SearchOptions(TypedDict, total=False):
    """The options of a search, each annotated with its default. `auto_arima` describes them."""

    seasonal_periods: Annotated[SeasonalPeriods | None, None]
    p: Annotated[Orders, range(6)]
    d: Annotated[Orders, range(3)]
    q: Annotated[Orders, range(6)]
    P: Annotated[Orders, range(3)]
    D: Annotated[Orders, range(2)]
    Q: Annotated[Orders, range(3)]
    trend: Annotated[str | None, None]
    information_criterion: Annotated[str, "aicc"]
    stepwise: Annotated[bool, True]
    fourier: Annotated[Mapping[float, int] | None, None]
    holidays: Annotated[Calendars, None]
    calendar_effects: Annotated[bool | Sequence[str], False]
    box_cox: Annotated[float | str | None, None]
    bias_adjust: Annotated[bool, False]
    outliers: Annotated[bool | Options, False]
    volatility: Annotated[bool, False]
    n_jobs: Annotated[int, 1]


_HINTS = get_type_hints(SearchOptions, include_extras=True)
DEFAULTS = {name: hint.__metadata__[0] for name, hint in _HINTS.items()}


def options_among(arguments: Options) -> SearchOptions:
    """Return the search's options among an entry point's arguments, with defaults for the rest."""
    options: Any = {name: arguments.get(name, default) for name, default in DEFAULTS.items()}
    return options


def storable(value: Any) -> Any:
    """Return an argument, or a mapping of them, in a form that can be saved and read again."""
    if isinstance(value, Mapping):
        return {key: storable(item) for key, item in value.items()}
    is_collection = np.iterable(value) and not isinstance(value, str)
    return tuple(itertools.islice(value, MOST_VALUES)) if is_collection else value
