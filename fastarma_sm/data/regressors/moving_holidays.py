"""The regressors for moving holidays in monthly and quarterly data, as X-13's genhol makes them.

Each is the share of a window around a holiday that falls in a row, less its long-run mean at that
time of the year. So it leaves the level and the season as they are.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...arrays import Floats, Integers
from ...caching import cached_property
from ..times.clocks import clock_ticks
from .dated import DatedTerms, first_days
from .holiday_cells import Window
from .holidays import DAY, Holidays


@dataclass(frozen=True, eq=False)
class MovingHolidayTerms(DatedTerms):
    """A regressor for each of the ``windows`` around some of the ``holidays``.

    ``span`` gives the months that a row sums, as offsets [start, stop) from the month of its date.
    ``means`` has each window's long-run share of each of the twelve months.
    """

    holidays: Holidays
    windows: tuple[Window, ...]
    span: tuple[int, int]
    means: Floats

    @classmethod
    def of(
        cls, holidays: Holidays, windows: tuple[Window, ...], span: tuple[int, int]
    ) -> MovingHolidayTerms:
        """Return the terms for these windows, which are named as in ``holiday.Easter[-8, 0]``."""
        names, means = [], np.zeros((len(windows), 12))
        for window, row in zip(windows, means, strict=True):
            first, last = window.start // DAY, window.stop // DAY - 1
            names.append(f"holiday.{holidays.names[window.name]}[{first}, {last}]")
            months = _days_in(window, holidays).view("M8[D]").astype("M8[M]").view(np.int64)
            row[:] = np.bincount(months % 12, minlength=12) / len(months)
        return cls(tuple(names), {}, holidays, windows, span, means)

    @property
    def remark(self) -> str:
        """A remark for the summary on what the coefficients mean."""
        if not self.names:
            return "No moving holiday shows an effect on this series, so the model has no terms."
        return (
            "A holiday's coefficient is its total effect over the days in brackets, which count "
            "from its first day."
        )

    @cached_property
    def _days(self) -> list[Integers]:
        """The sorted days in each window."""
        return [np.sort(_days_in(window, self.holidays)) for window in self.windows]

    def columns(self, times: pd.DatetimeIndex) -> Floats:
        """Return the regressors at these dates, with a column for each name."""
        months = clock_ticks(times, "M", True)[:, None] + np.arange(*self.span)
        edges, columns = (first_days(months), first_days(months + 1)), []
        years = self.holidays.years
        is_covered = (years.start <= 1970 + months // 12) & (1970 + months // 12 < years.stop)
        for window, days, means in zip(self.windows, self._days, self.means, strict=True):
            counts = days.searchsorted(edges[1]) - days.searchsorted(edges[0])
            shares = counts * DAY / (window.stop - window.start)
            # Outside its calendar's years, a public holiday is taken to fall as it does on average.
            is_known = is_covered | ~self.holidays.is_public[window.name]
            columns.append((is_known * (shares - means[months % 12])).sum(axis=1))
        return np.column_stack(columns)


def _days_in(window: Window, holidays: Holidays) -> Integers:
    """Return all the days of the calendar that are in a window of whole days."""
    offsets = np.arange(window.start // DAY, window.stop // DAY)
    return (holidays.first_days[window.name][:, None] + offsets).ravel()
