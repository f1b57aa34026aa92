"""The choice of trading-day, leap-year and holiday terms for months and quarters, as in X-13."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...data.regressors.countries import OWN
from ...data.regressors.dated import LEAP_YEAR, MonthTerms, first_days
from ...data.regressors.holidays import Holidays
from ...data.regressors.moving_holidays import MovingHolidayTerms
from ...data.times.clocks import clock_ticks
from .holiday_windows import windows_in_sums
from .noise import RoughNoise
from .tuning import TUNING

_DAYS = tuple(f"trading_days.{day}" for day in ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat"))


def _months_in_row(last: pd.Timestamp, months: int) -> tuple[int, int]:
    """Return the months that a row of so many ``months`` sums, as [start, stop) from its date.

    A quarter is the calendar's, unless the ``last`` date is clearly the start or the end of
    another.
    """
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
    """Return the terms with the lowest ``criterion``, for rows of so many ``months``.

    ``wanted`` names the kinds that must be included, or is True to choose among all kinds and none.
    ``last`` is the date of the last row. The trading days are settled first, and then the window
    before Easter. For a series ``in_logs``, the leap year is a known factor, and its coefficient is
    fixed at 1.
    """

    def terms(names: tuple[str, ...]) -> MonthTerms:
        """Return the terms of these names."""
        fixed = {LEAP_YEAR: 1.0} if in_logs and LEAP_YEAR in names else {}
        return MonthTerms(names, fixed, _months_in_row(last, months))

    def score(names: tuple[str, ...]) -> float:
        """Return the criterion with the terms of these names, or infinity if the fit fails."""
        try:
            return criterion(terms(names))
        except ValueError:  # There are too few observations for so many terms.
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


def moving_holiday_terms(
    holidays: Holidays,
    times: pd.DatetimeIndex,
    months: int,
    noise: RoughNoise,
    others: Floats | None,
) -> MovingHolidayTerms:
    """Return the terms for those holidays that move in the year, and show an effect.

    Each row sums so many ``months``. ``others`` has a column for each further regressor, or is
    None.
    """
    span, moving = _months_in_row(times[-1], months), []
    edges = first_days(clock_ticks(times, "M", True) + np.array(span)[:, None])
    for name in np.flatnonzero(holidays.name_kinds == OWN).tolist():
        days = holidays.first_days[name]
        days = days[(edges[0, 0] <= days) & (days < edges[1, -1])]
        # The mean of these points on the circle of the year has the length exp(-variance / 2).
        length = np.abs(np.exp(2j * np.pi * days / 365.25).sum()) / max(len(days), 1)
        moving += [name] * bool(
            length < np.exp(-((2 * np.pi * TUNING.least_movement / 365.25) ** 2) / 2)
        )
    windows = windows_in_sums(holidays, moving, edges, noise, noise.with_trend(others))
    return MovingHolidayTerms.of(holidays, windows, span)
