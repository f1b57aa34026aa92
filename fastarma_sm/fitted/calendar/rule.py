"""The terms of the calendar that a user has asked for, before any are chosen from the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...data.arguments import one_of
from ...data.regressors.holidays import Holidays

# These are the names that `calendar_effects` accepts.
KINDS = ("weekday", "trading_days", "easter")


@dataclass(frozen=True)
class CalendarRule:
    """The user's ``holidays`` and ``calendar_effects``, read and checked.

    ``effects`` names the kinds of monthly effect to include, or is True to let the criterion choose
    among them all, or False for none. With ``clock``, a season may follow the wall clock through
    changes to and from summer time.
    """

    holidays: Holidays | None = None
    effects: bool | tuple[str, ...] = False
    clock: bool = False

    @classmethod
    def read(cls, holidays: object, effects: object, clock: bool = False) -> CalendarRule:
        """Return the rule for the user's arguments, or raise ValueError if they are not valid."""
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
        """Whether the rule asks for terms that only a series with dates can have."""
        return self.holidays is not None or bool(self.effects)
