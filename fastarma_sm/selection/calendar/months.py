"""Trading days, leap years and Easter in monthly and quarterly series, chosen as X-13 does."""

import math
from collections.abc import Callable

import pandas as pd

from ...data.regressors.dated import LEAP_YEAR, MonthTerms
from .tuning import TUNING

_DAYS = tuple(f"trading_days.{day}" for day in ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat"))


def _months_in_row(last: pd.Timestamp, months: int) -> tuple[int, int]:
    """A quarter is the calendar's, unless its date is clearly the start or the end of another."""
    start = -((last.month - 1) % months)
    if months > 1 and last.month % months:
        start = 0 if last.day == 1 else 1 - months if last.day > 25 else start
    return start, start + months


def month_terms(
    wanted: bool | tuple[str, ...],
    last: pd.Timestamp,
    months: int,
    in_logs: bool,
    criterion: Callable[[MonthTerms], float],
) -> MonthTerms:
    """Trading days are settled first. In logs, the leap year is a known factor."""

    def terms(names: tuple[str, ...]) -> MonthTerms:
        fixed = {LEAP_YEAR: 1.0} if in_logs and LEAP_YEAR in names else {}
        return MonthTerms(names, fixed, _months_in_row(last, months))

    def score(names: tuple[str, ...]) -> float:
        try:
            return criterion(terms(names))
        except ValueError:  # too few observations for so many terms
            return math.inf

    days: dict[str, tuple[str, ...]] = {
        "weekday": ("weekday", LEAP_YEAR),
        "trading_days": (*_DAYS, LEAP_YEAR),
    }
    easters: list[tuple[str, ...]] = [(f"easter[{window}]",) for window in TUNING.easter_windows]
    if isinstance(wanted, bool):
        chosen, easters = min([(), *days.values()], key=score), [(), *easters]
    else:
        chosen = next((days[kind] for kind in wanted if kind in days), ())
        easters = easters if "easter" in wanted else [()]
    options = [chosen + easter for easter in easters]
    return terms(min(options, key=score) if options[1:] else options[0])
