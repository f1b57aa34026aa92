"""The choice of all the regressors that one series' dates call for, on one scale.

They are the terms for holidays, for the effects of months and for changes of the clock, and the
harmonics of the periods that get Fourier terms.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...caching import cached_property
from ...data.regressors.dated import DatedTerms, MonthTerms
from ...data.regressors.design import Design
from ...data.regressors.fourier import FourierTerms
from ...data.regressors.holidays import Holidays
from ...data.table import Table
from ...data.times.axis import TimeAxis
from ...data.times.clocks import clock_ticks
from ...data.times.grids import Months
from ...data.times.seasons import rows_in
from ...estimators import solve
from ...estimators.problem import Problem, read_fixed
from ...fitted.calendar.rule import CalendarRule
from ...fitted.transform import BoxCox
from ...likelihood.criteria import aicc_penalty
from ...likelihood.samples.gaps import filled_in
from ...likelihood.specification import Specification, specify
from ...notes import Note, Notes, WarningKind
from .harmonics import chosen_harmonics
from .holiday_outliers import gross_holiday_rows
from .holiday_regression import holiday_terms
from .months import month_terms, moving_holiday_terms
from .noise import RoughNoise
from .profiles import changes_clock, clock_term
from .tuning import TUNING

# Up to this many days, a step gets the holidays' terms for days and weeks. It was set by judgement,
# to admit fortnights but not months.
LONGEST_HOLIDAY_STEP = 14
MONTH = 365.25 / 12  # days


def is_in_months(axis: TimeAxis) -> bool:
    """Return whether the rows are months or quarters, which can have the calendar's effects."""
    return axis.is_dated and isinstance(axis.grid, Months) and axis.grid.stride in (1, 3)


class CalendarChoice:
    """The chooser of the calendar's terms for one series under one ``transform``.

    ``rule`` says which terms the user has asked for, and ``table`` has the user's regressors alone.
    After `terms` has run, ``notes`` holds its warnings.
    """

    def __init__(self, rule: CalendarRule, table: Table, transform: BoxCox) -> None:
        self.rule, self.table, self.transform = rule, table, transform
        self.notes: Notes = ()

    @cached_property
    def _gridded(self) -> Table:
        """The table on its regular grid of times, with the series transformed.

        The years before the holidays' calendar begins are left out, if enough rows remain.
        """
        table = self.table.gridded(True)[0]
        if (
            (holidays := self.rule.holidays)
            and (times := table.axis.times) is not None
            and times[0].year < holidays.years.start
        ):
            later = table[int(np.count_nonzero(times.year < holidays.years.start)) :]
            is_enough = np.count_nonzero(~np.isnan(later.y)) >= TUNING.fewest_observations
            table = later if is_enough else table
        return replace(table, y=self.transform.forward(table.y))

    @cached_property
    def _days(self) -> float:
        """The length of a step in days, or 0 if the dates do not tell."""
        axis = self.table.axis
        return axis.grid.days if axis.is_dated and axis.grid is not None else 0

    def _noise(self, periods: tuple[int, ...], less: Floats | float = 0) -> RoughNoise:
        """Return the rough model of the series minus ``less``, without any very long period."""
        periods = tuple(period for period in periods if period <= TUNING.longest_noise_period)
        return RoughNoise(self._gridded.y - less, periods)

    def _refuse_step(self) -> None:
        """Raise ValueError if the series lacks dates, or its step does not suit the terms asked
        for.
        """
        rule, days = self.rule, self._days
        name = "`holidays`" if rule.holidays is not None else "`calendar_effects`"
        if rule.needs_dates and not days:
            raise ValueError(
                f"{name} needs dates at a regular step, and this series has none. Give it a "
                "DatetimeIndex or a PeriodIndex, with a frequency or more than one row. "
                f"{self.table.axis.fault}".rstrip()
            )
        is_months = is_in_months(self.table.axis)
        if rule.holidays is not None and days > LONGEST_HOLIDAY_STEP and not is_months:
            raise ValueError(
                f"`holidays` is for data from hours to quarters, and these rows are {days:.0f} "
                "days apart. Leave it out, or give each row's share of a holiday as a regressor."
            )
        if rule.effects and not is_months:
            raise ValueError(
                f"`calendar_effects` is for monthly and quarterly data, and these rows are "
                f"{days:.3g} days apart. For hours, days and weeks, use `holidays`."
            )

    def terms(
        self, fourier: FourierTerms, is_seasonal: bool, spec: Specification | None = None
    ) -> tuple[DatedTerms, ...]:
        """Return the terms for the holidays and the clock, or else those for the months.

        The holidays are estimated beside the ``fourier`` terms. The clock gets a term only if the
        model ``is_seasonal``. The months' terms are judged under ``spec``, by default the airline
        model.
        """
        rule, axis = self.rule, self.table.axis
        has_zone = getattr(axis.times, "tz", None) is not None
        if not (rule.needs_dates or (rule.clock and is_seasonal and has_zone)):
            return ()
        self._refuse_step()
        if np.count_nonzero(~np.isnan(self.table.y)) < (fewest := TUNING.fewest_observations):
            message = f"The calendar's effects are left out: they take {fewest} observations."
            self.notes = [Note(WarningKind.CALENDAR_LEFT_OUT, message)] * rule.needs_dates
            return ()
        self.notes = _early_data_notes(rule.holidays, self.table)
        if self._days > LONGEST_HOLIDAY_STEP:
            return self._terms_of_months(spec)
        clock = self._clock_terms() if rule.clock and is_seasonal else ()
        return *(self._holiday_terms(fourier, clock) if rule.holidays is not None else ()), *clock

    def _clock_terms(self) -> tuple[DatedTerms, ...]:
        """Return the term that keeps the season on the wall clock, or no term if none is needed."""
        y, times = self._gridded.y, self._gridded.axis.times
        is_steady = not getattr(self.table.axis.grid, "local", True)
        if not (0 < self._days < TUNING.longest_clock_step and is_steady and changes_clock(times)):
            return ()
        term = clock_term(y, times, round(1 / self._days))
        return () if term is None else (term,)

    def _holiday_terms(
        self, fourier: FourierTerms, clock: tuple[DatedTerms, ...]
    ) -> tuple[DatedTerms, ...]:
        """Return the holidays' terms, estimated beside the ``fourier`` and the ``clock`` terms."""
        table, days, given = self._gridded, self._days, self.rule.holidays
        assert given is not None and table.axis.times is not None
        # The screen and the windows read the dates directly, without `HolidayCells.placement`.
        holidays = given.on_clock(table.axis.times.tz)
        is_gross = gross_holiday_rows(holidays, table.y, table.axis.times, days)
        blanks = np.where(is_gross, np.nan, 0)
        cycles = [rows_in(table.axis, round(cycle / days)) for cycle in (1, 7) if days <= 1]
        moved = sum(term.columns(table.axis.times)[:, 0] for term in clock)
        noise = self._noise(tuple(dict.fromkeys(map(round, cycles))), moved + blanks)
        others = Design(fourier=fourier).within(table.exog, table.axis)
        is_ratio = self.transform.power is None and not (table.y < 0).any()
        terms = holiday_terms(
            holidays, table.y + blanks, table.axis.times, days, is_ratio, noise, others
        )
        self.notes = *self.notes, *_unseen_event_notes(holidays, table)
        if holidays is not given:  # The model may be applied in yet another zone.
            terms = replace(terms, cells=replace(terms.cells, holidays=given))
        return (terms,)

    def _terms_of_months(self, spec: Specification | None) -> tuple[DatedTerms, ...]:
        """Return the terms for the moving holidays and the calendar's effects, as far as wanted.

        The holidays are judged beside those effects, so Easter gets one regressor and not two.
        """
        effects = (self._month_terms(spec),) if self.rule.effects else ()
        if self.rule.holidays is None:
            return effects
        table, months = self._gridded, round(self._days / MONTH)
        others = Design(dated=effects).within(table.exog, table.axis)
        noise = self._noise((round(rows_in(table.axis, 12 // months)),))
        return moving_holiday_terms(
            self.rule.holidays, table.axis.times, months, noise, others
        ), *effects

    def _month_terms(self, spec: Specification | None) -> DatedTerms:
        """Return the terms for trading days, leap years and Easter that have the lowest AICc.

        They are judged under ``spec``. If that is None, the airline model is used, and a short
        series leaves out its season.
        """
        table, y = self.table, self.transform.forward(self.table.y)
        months = round(self._days / MONTH)
        if spec is None:
            period = round(rows_in(table.axis, 12 // months))
            has_season = len(y) >= TUNING.fewest_cycles * period
            spec = specify((0, 1, 1), (0, 1, 1, period) if has_season else None)
        base, count = spec, 0 if table.exog is None else table.exog.shape[1]

        def aicc(terms: MonthTerms) -> float:
            """Return the AICc of the model with these terms and the user's regressors."""
            design = Design(("",) * (len(base.powers) + count), dated=(terms,))
            with_terms = replace(base, regression_names=design.all_names, outliers=())
            problem = Problem(with_terms, y, design.within(table.exog, table.axis))
            problem.fixed = read_fixed(with_terms, terms.fixed)
            found = solve(problem, "fastar", {})
            return aicc_penalty(len(found.params) - len(terms.fixed), found.nobs) - 2 * found.llf

        assert table.axis.times is not None
        return month_terms(
            self.rule.effects, table.axis.times[-1], months, self.transform.power == 0, aicc
        )

    def harmonics(
        self, design: Design, periods: tuple[int, ...], most: Mapping[float, int]
    ) -> dict[float, int]:
        """Return the number of harmonics for each period in ``most``, up to its value there.

        They are judged beside the terms of ``design``, under noise with the seasonal ``periods``.
        """
        table = self.table
        y, exog = self.transform.forward(table.y), design.within(table.exog, table.axis)
        day = periods[0] if periods and min(most) > TUNING.slow_period_ratio * periods[0] else 1
        if day == 1:
            return chosen_harmonics(RoughNoise(y, periods), exog, most)

        def by_day(values: Floats) -> Floats:
            """Return the means over whole cycles of the shortest season, up to the last row."""
            return values[len(y) % day :].reshape(-1, day, *values.shape[1:]).mean(axis=1)

        # A yearly wave does not show from one hour to the next, so it is judged on daily means.
        noise = RoughNoise(by_day(filled_in(y, day)), tuple(s // day for s in periods))
        days = {period / day: count for period, count in most.items()}
        counts = chosen_harmonics(noise, None if exog is None else by_day(exog), days)
        return dict(zip(most, counts.values(), strict=True))


def _early_data_notes(holidays: Holidays | None, table: Table) -> Notes:
    """Return a note if the series begins before the calendar of its public holidays does."""
    if holidays is None or table.axis.times[0].year >= holidays.years.start:  # type: ignore[index]
        return ()
    message = (
        f"The calendar has no holidays before {holidays.years.start}, so the earlier ones count as "
        "ordinary days. Start the series then, or list their dates in `holidays`."
    )
    return (Note(WarningKind.CALENDAR_ENDS, message),)


def _unseen_event_notes(holidays: Holidays, table: Table) -> Notes:
    """Return a note if the user has given events, and they all lie outside the sample."""
    days = clock_ticks(table.axis.times, "D", True)
    within = holidays.which[holidays.between(days[0] - 6, days[-1] + 6)]
    if holidays.is_public.all() or not holidays.is_public[within].all():
        return ()
    message = (
        "None of the events in `holidays` falls within the data, so each is taken for a day off. "
        "Add their past dates, if they are something else."
    )
    return (Note(WarningKind.UNSEEN_EVENT, message),)
