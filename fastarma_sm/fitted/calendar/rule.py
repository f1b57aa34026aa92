"""Which terms of the calendar a user has asked for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...data.arguments import one_of
from ...data.regressors.holidays import Holidays

KINDS = ("weekday", "trading_days", "easter")


@dataclass(frozen=True)
class CalendarRule:
    """``effects`` is True to try them all. With ``clock``, a season may follow the wall clock."""

    holidays: Holidays | None = None
    effects: bool | tuple[str, ...] = False
    clock: bool = False

    @classmethod
    def read(cls, holidays: object, effects: object, clock: bool = False) -> CalendarRule:
        if effects is None or isinstance(effects, bool | np.bool_):
            return cls(Holidays.read(holidays), bool(effects), clock)
        listed = effects if isinstance(effects, list | tuple | set | frozenset) else [effects]
        kinds = tuple(sorted({one_of(kind, "calendar_effects", KINDS) for kind in listed}))
        if {"weekday", "trading_days"} <= set(kinds):
            raise ValueError(
                "'weekday' is the one-coefficient form of 'trading_days'. Give `calendar_effects` "
                "one of them, or True to choose."
            )
        return cls(Holidays.read(holidays), kinds or False, clock)

    @property
    def needs_dates(self) -> bool:
        return self.holidays is not None or bool(self.effects)
