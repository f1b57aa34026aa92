"""The regressors that a search gives one series: the user's, the calendar's and Fourier's."""

from dataclasses import replace

from ...data.regressors.design import Design
from ...data.table import Table
from ...fitted.calendar.rule import CalendarRule
from ...fitted.fit import Fitted
from ...fitted.transform import BoxCox
from ...notes import Notes
from ..calendar.choice import CalendarChoice
from .periods import Periods, Seasons


class Terms:
    """The regressors of one series, chosen once for each transform and shared by its models."""

    def __init__(
        self, periods: Periods, rule: CalendarRule, table: Table, names: tuple[str, ...]
    ) -> None:
        self.rule, self.table, self.names = rule, table, names
        self.seasons = periods.covered_by(table.y, table.axis)
        self.notes: Notes = self.seasons.notes
        self._chosen: dict[float | None, tuple[Design, Seasons]] = {}
        self._effects: dict[float | None, dict[str, float]] = {}
        self._tables: dict[Design, Table] = {}
        self._harmonics: dict[float, int] = {}

    def _choose(self, transform: BoxCox) -> tuple[Design, Seasons]:
        """Return the design without Fourier terms, and the seasons with their harmonics chosen."""
        seasons, choice = self.seasons, CalendarChoice(self.rule, self.table, transform)
        is_seasonal = bool(seasons.periods or seasons.harmonics)
        design = Design(self.names, dated=choice.terms(seasons.fourier_terms(0), is_seasonal))
        self.notes = *seasons.notes, *choice.notes
        if not seasons.left_open:
            return design, seasons
        if not self._harmonics:  # A transform changes a season's size, but hardly its sharpness.
            most = {period: seasons.harmonics[period] for period in seasons.left_open}
            given = seasons._replace(
                harmonics={s: k for s, k in seasons.harmonics.items() if s not in most}
            )
            beside = replace(design, fourier=given.fourier_terms(0))
            periods = tuple(s for s in seasons.periods if s not in most)
            self._harmonics = choice.harmonics(beside, periods, most)
        return design, seasons._replace(harmonics=seasons.harmonics | self._harmonics)

    def design(self, transform: BoxCox, differenced: int = 0) -> Design:
        """Return the design, less the frequencies that a difference at ``differenced`` removes."""
        if transform.power not in self._chosen:
            self._chosen[transform.power] = self._choose(transform)
        design, seasons = self._chosen[transform.power]
        return (
            replace(design, fourier=seasons.fourier_terms(differenced))
            if seasons.harmonics
            else design
        )

    def settle(self, fitted: Fitted) -> None:
        """Keep a fit's calendar and Fourier coefficients for the later models on its scale."""
        # With aliased columns, each model must find for itself what it cannot estimate.
        if fitted.aliased is None:
            design, names = fitted.config.design, fitted.config.spec.regression_names
            estimates = dict(zip(names, fitted.params.tolist(), strict=False))
            added = design.all_names[len(design.names) :]
            self._effects[fitted.config.transform.power] = {n: estimates[n] for n in added}

    def effects(self, transform: BoxCox, design: Design) -> dict[str, float]:
        """Return the settled coefficients of those of the design's terms that it leaves free."""
        known, fixed = self._effects.get(transform.power, {}), design.fixed
        names = design.all_names if known else ()
        return {name: known[name] for name in names if name in known and name not in fixed}

    def table_with(self, design: Design) -> Table:
        """Return the table with all the design's columns, which its models then share."""
        if not (design.fourier or design.dated):
            return self.table
        if design not in self._tables:
            columns = design.within(self.table.exog, self.table.axis)
            self._tables[design] = replace(self.table, exog=columns)
        return self._tables[design]
