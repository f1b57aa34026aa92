"""Automatic ARIMA for a series in memory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..data.fourier import fourier_names
from ..data.regressors import Design
from ..data.seasons import slipping_season
from ..data.spreading import with_stated_step
from ..data.table import Table, read_table, regressor_names
from ..data.values import refuse_infinite
from ..fitted.blueprint import Blueprint
from ..fitted.fit import Fitted, Recipe
from ..notes import Notes, value_notes
from .differencing import choose_differences, sees_every_season
from .periods import Periods, Seasons
from .search import OrderSearch
from .space import Space


class Choice(NamedTuple):
    fitted: Fitted
    notes: Notes
    search: OrderSearch


@dataclass(frozen=True)
class Selection:
    """The user's choices for a search, read once and good for any number of series."""

    space: Space
    periods: Periods

    @classmethod
    def read(
        cls, seasonal_periods: Any = 1, fourier: Mapping[float, int] | None = None, **space: Any
    ) -> Selection:
        unknown = set(space) - set(Space.read.__kwdefaults__ or ())
        if unknown:
            valid = ", ".join(["fourier", *(Space.read.__kwdefaults__ or ())])
            raise ValueError(f"{sorted(unknown)} are not options of the search. It takes: {valid}.")
        periods = Periods.read(seasonal_periods, fourier)
        return cls(Space.read(periods.first != 1, **space), periods)

    def choose(self, table: Table, names: tuple[str, ...], threads: int = 1) -> Choice:
        y = table.y
        refuse_infinite(y)
        seasons = self.periods.covered_by(y, table.axis)
        space = self.space.at_period(seasons.period)
        every_term = Design(names, seasons.fourier_terms(0)).with_fourier(table.exog, 0, len(y))
        d, seasonal_d = choose_differences(
            y, every_term, space.period, space.diffs, space.seasonal_diffs
        )
        if space.trend in ("c", "t"):
            d = min(d, (space.trend == "t") - seasonal_d)
        # The tests know nothing of how many observations the regressors and the gaps will take.
        *options, least = [
            (plain, seasonal)
            for seasonal in reversed(space.seasonal_diffs)
            for plain in reversed(space.diffs)
            if plain <= d and seasonal <= seasonal_d
        ]
        for differences in options:
            try:
                return _search(space, seasons, differences, table, names, threads)
            except ValueError:
                continue
        return _search(space, seasons, least, table, names, threads)


def _search(
    space: Space,
    seasons: Seasons,
    differences: tuple[int, int],
    table: Table,
    names: tuple[str, ...],
    threads: int,
) -> Choice:
    terms = seasons.fourier_terms(differences[1])
    exog = Design(names, terms).with_fourier(table.exog, 0, len(table.y))
    names += fourier_names(terms)
    search = OrderSearch(space, differences, table.y, exog, names, None, threads)
    problem, solution = search.run()
    notes = [*seasons.notes, *solution.notes]
    if space.period > 1:
        notes += _unseen_season(table.y, space, bool(problem.spec.period))
        notes += slipping_season(table.axis, space.period)
    params, llf, _, details, _, held = solution
    blueprint, table = Blueprint(problem.spec, fourier=terms), replace(table, exog=exog)
    return Choice(Fitted(blueprint, Recipe(), table, params, llf, details, held), notes, search)


def _unseen_season(y: Floats, space: Space, is_modelled: bool) -> Notes:
    """Why the search could not judge the season, if it could not."""
    period, observed = space.period, np.flatnonzero(~np.isnan(y))
    if observed[-1] - observed[0] < 2 * period and not is_modelled:
        return value_notes(
            f"The series is too short to test for a season of period {period}: that takes more "
            f"than two cycles, and there are {len(observed)} observations. The model has no "
            "season. Add data, or give D=1 if you know that there is one."
        )
    if len(space.seasonal_diffs) > 1 and not sees_every_season(y, period):
        return value_notes(
            f"Some of the {period} seasons are never observed, so seasonal differencing could not "
            "be tried, and forecasts for those have nothing to go by. Drop their rows, and give "
            "the number of the others as the period."
        )
    return ()


def select_in_memory(
    endog: object, exog: object, selection: Selection, threads: int
) -> tuple[Fitted, Notes]:
    given, columns = read_table(endog, exog)
    table, of_times = given.copy().gridded(selection.periods.any)
    table = replace(table, axis=replace(with_stated_step(table.axis), fills=True))
    fitted, notes, search = selection.choose(table, regressor_names(table, columns), threads)
    fitted.candidates = search.table()
    return fitted, (*given.axis.notes, *of_times, *notes)
