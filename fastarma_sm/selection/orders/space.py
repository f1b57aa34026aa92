"""The models that a search may choose among."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

from ...data.arguments import one_of, whole_number
from ...likelihood.criteria import PENALTIES
from ...likelihood.specification import MAX_DIFFERENCES, Specification
from ..options import MOST_VALUES, Orders, SearchOptions
from .tuning import TUNING

MAX_CANDIDATES = 5000  # This bounds the time of a search that is not stepwise.


def _read_values(given: Orders, name: str, highest: int) -> tuple[int, ...]:
    """Return the sorted values that the option ``name`` allows, from 0 up to ``highest``."""
    values = given if isinstance(given, Iterable) else [given]
    allowed = {
        whole_number(value, name, 0, highest) for value in itertools.islice(values, MOST_VALUES)
    }
    if not allowed:
        raise ValueError(f"`{name}` allows no value. Give a number, or a range such as range(4).")
    return tuple(sorted(allowed))


def most_differences(trend: str | None) -> int:
    """Return the highest d + D that does not remove the trend that the user has asked for."""
    return {"c": 0, "t": 1}.get(trend or "", 2 * MAX_DIFFERENCES)


def _refuse_seasonal(orders: Iterable[tuple[int, ...]]) -> None:
    """Raise if the allowed values of any seasonal order exclude zero."""
    if any(values[0] for values in orders):
        raise ValueError("P, D and Q need a season. Give `seasonal_periods`, as a whole number.")


@dataclass(frozen=True)
class Space:
    """The models to choose among, as the sorted values that each order may take.

    ``orders`` has those of p, q, P and Q, and ``diffs`` and ``seasonal_diffs`` those of d and D. A
    ``trend`` of None leaves the constant to the search. ``longer`` has the periods of further
    seasons, whose orders are at most 1.
    """

    period: int
    orders: tuple[tuple[int, ...], ...]
    diffs: tuple[int, ...]
    seasonal_diffs: tuple[int, ...]
    trend: str | None
    criterion: str
    stepwise: bool
    longer: tuple[int, ...] = ()

    @property
    def periods(self) -> tuple[int, ...]:
        """The period of every season, the shortest first."""
        return self.period, *self.longer

    @property
    def has_long_season(self) -> bool:
        """Whether there are two seasons, or one too long for candidates to be ranked exactly."""
        return bool(self.longer) or self.period > TUNING.long_season

    @classmethod
    def read(cls, options: SearchOptions, may_be_seasonal: bool) -> Space:
        """Return the space of the user's options, with the period left at 1 for `at_period`."""
        trend, stepwise = options["trend"], bool(options["stepwise"])
        seasonal = [
            _read_values(options["P"], "P", 6),
            _read_values(options["D"], "D", MAX_DIFFERENCES),
            _read_values(options["Q"], "Q", 6),
        ]
        if not may_be_seasonal:
            _refuse_seasonal(seasonal)
        plain = _read_values(options["p"], "p", 50), _read_values(options["q"], "q", 50)
        orders = *plain, seasonal[0], seasonal[2]
        if not stepwise and math.prod(map(len, orders)) > MAX_CANDIDATES:
            raise ValueError(f"That is above the limit of {MAX_CANDIDATES} orders. Narrow a range.")
        diffs = _read_values(options["d"], "d", MAX_DIFFERENCES)
        most = most_differences(trend if trend is None else one_of(trend, "trend", ("n", "c", "t")))
        diffs = tuple(value for value in diffs if value + seasonal[1][0] <= most)
        if not diffs:
            raise ValueError(f"Differencing removes trend={trend!r}. Lower d or D, or drop it.")
        seasonal[1] = tuple(value for value in seasonal[1] if value + diffs[0] <= most)
        criterion = one_of(options["information_criterion"], "information_criterion", PENALTIES)
        return cls(1, orders, diffs, seasonal[1], trend, criterion, stepwise)

    @lru_cache(maxsize=64)  # noqa: B019 (a space is a few numbers)
    def at_period(self, period: int) -> Space:
        """Return the space for a series with this period. At 1 it has no seasonal orders."""
        if period > 1:
            return replace(self, period=period)
        _refuse_seasonal([*self.orders[2:], self.seasonal_diffs])
        return replace(self, orders=(*self.orders[:2], (0,), (0,)), seasonal_diffs=(0,))

    def capped(self, highest: tuple[int, ...]) -> Space:
        """Return the space with p, q, P and Q at most these, or else the lowest allowed."""
        pairs = zip(self.orders, highest, strict=True)
        orders = tuple(
            tuple(k for k in values if k <= most) or values[:1] for values, most in pairs
        )
        return replace(self, orders=orders)

    def fixed_at(self, spec: Specification) -> Space:
        """Return the space of one model's plain orders and first season, with any constant."""
        orders = tuple((len(lags),) for lags in spec.lags[:4])
        diffs, seasonal_diffs = (spec.diff,), (spec.seasonal_diff,)
        return replace(self, orders=orders, diffs=diffs, seasonal_diffs=seasonal_diffs)

    def trends(self, differences: int) -> dict[bool, str]:
        """Return the allowed trends for so many differences, by whether each has the constant."""
        if self.trend is None:
            return {False: "n"} | ({True: "ct"[differences]} if differences < 2 else {})
        if self.trend == "t":
            return {True: "t" if differences else "ct"}
        return {self.trend == "c": self.trend}
