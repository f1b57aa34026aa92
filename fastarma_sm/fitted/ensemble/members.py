"""Several models of one series, at their estimates and with their weights."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...accepted import Options
from ...arrays import Floats, Integers
from ...data.regressors.design import Design, Regressors
from ...data.regressors.holidays import Holidays
from ...data.table import ClosedTimeError, Table, continue_table
from ...likelihood.samples.gaps import observed_span
from ...notes import Note, Notes, WarningKind, notes_of
from ..calendar.further_dates import with_holidays
from ..fit import Fitted
from ..inference.delta_method import OfCalendar, uncertain_forecast
from ..informative import informative
from ..outliers.screen import screened
from ..plausibility import implausible, is_plausible, stretch_for
from ..predictions import future_regressors, mean_once, regressors_ahead
from ..reopening import reestimated, reopened_options
from ..residuals import fitted_values
from ..transform import is_positive
from ..updating import lengthened
from .combination import Combination, Opinion, skewness
from .lone_values import blanked, lone_rows

GROWTH_IS_CUT = (
    "The series seems to grow exponentially, but past twice its largest value an ensemble's "
    "forecasts and limits go on as straight lines. If the growth will last, use auto_arima with "
    "box_cox=0."
)
# A series with a gross value is wilder than the rest of it shows, the more so the shorter it is.
WILDER_BY, MOST_WILDER = 8, 0.3  # over its length
SOME_ARE_ABSURD = (
    "Members whose forecasts the data's history does not make plausible have been left out. Look "
    "for a gross value near the end, or run auto_ensemble on the whole series to choose others."
)


class Member(NamedTuple):
    fitted: Fitted
    weight: float
    nobs: int  # in the likelihood that gave its parameters
    hedge: float  # its weight in the intervals, which doubt the best models more

    @property
    def degrees(self) -> int:
        """Of freedom, in its estimate of the variance."""
        return self.nobs - (len(self.fitted.free) - 1)

    def opinion(
        self,
        future: Floats | None,
        steps: int,
        shown: Integers | slice,
        given: Floats,
        shared: OfCalendar | None = None,
    ) -> Opinion:
        """Return its forecast at the ``shown`` steps. ``given`` is the ensemble's series."""
        fitted, degrees = self.fitted, max(self.degrees, 1)
        found = uncertain_forecast(fitted, future, steps, self.nobs, given, shared)
        scale = np.sqrt((found.variance + found.of_estimation) * (self.nobs / degrees))
        return Opinion(
            found.mean[shown], scale[shown], degrees, fitted.blueprint.transform, self.weight,
            self.hedge, one_step_scale=math.sqrt(found.one_step * self.nobs / degrees),
        )  # fmt: skip

    def point_opinion(self, future: Floats | None, steps: int, shown: Integers | slice) -> Opinion:
        """Return `opinion` with a scale of zero."""
        mean, transform = mean_once(self.fitted, future, steps), self.fitted.blueprint.transform
        return Opinion(mean[shown], 0 * mean[shown], 1, transform, self.weight, self.hedge)


@dataclass(frozen=True)
class Ensemble:
    """The members run from the heaviest down. ``table`` has the user's regressors alone."""

    table: Table
    members: tuple[Member, ...]
    arguments: Options  # of auto_ensemble, as plain values, to choose by again
    set_aside: tuple[int, ...] = ()  # rows that the members take as gaps

    def __post_init__(self) -> None:
        for member in self.members:  # saving would otherwise work out each one's other optima
            member.fitted.optima = None

    def __str__(self) -> str:
        return f"Ensemble of {len(self.members)}, led by {self.members[0].fitted.blueprint}"

    @property
    def design(self) -> Design:
        return Design(self.members[0].fitted.blueprint.design.names)

    def forecast(
        self,
        exog: Regressors | None,
        steps: int,
        shown: Integers | slice = slice(None),
        with_spread: bool = True,
    ) -> tuple[Combination, Notes]:
        """Return the combined forecast. Unless it is ``with_spread``, only its centre holds."""
        notes: list[Note] = []
        if self.design.names:  # read once for all
            own, of_exog = self.design.ahead(exog, self.table.axis, steps)
            exog, notes = Regressors(own, None, is_encoded=True), [*of_exog]
        leader = self.members[0].fitted
        future, of_leader = future_regressors(leader, exog, steps)
        notes += of_leader
        futures = {leader.blueprint.design: future}
        opinions: list[Opinion] = []
        shared: OfCalendar = {}
        for member in self.members:
            blueprint, axis = member.fitted.blueprint, member.fitted.axis
            if blueprint.design not in futures:
                futures[blueprint.design] = regressors_ahead(blueprint, axis, None, exog, steps)[0]
            ahead = futures[blueprint.design], steps, shown
            if with_spread or blueprint.transform.bias_adjust:
                opinions.append(member.opinion(*ahead, self.table.y, shared))
            else:
                opinions.append(member.point_opinion(*ahead))
        y = self.members[0].fitted.table.y
        stretch = stretch_for(
            self.members[0].fitted, exog.values if self.design.names and exog else None
        )
        if skew := skewness(self.members[0].fitted):  # which needless differences would hide
            opinions = [
                o._replace(hedge=o.weight, skewness=skew * (o.transform.power is None))
                for o in opinions
            ]
        if self.set_aside:
            first, stop = observed_span(self.table.y)
            factor = 1 + min(WILDER_BY / (stop - first), MOST_WILDER)
            opinions = [
                o._replace(scale=factor * o.scale, one_step_scale=factor * o.one_step_scale)
                for o in opinions
            ]
        in_logs = all(opinion.transform.power is not None for opinion in opinions)
        seen = y[~np.isnan(y)]
        is_positive_by_nature = in_logs or skew > 0 or seen.std() > seen.mean() / 2
        has_floor = self.arguments["nonnegative"] or (is_positive_by_nature and is_positive(y))
        bounds = float(seen.max()), 0 if has_floor else -math.inf, self._doubt()
        combination = Combination(opinions, *bounds)
        if not is_plausible(y, combination.centre, 1, stretch):
            pairs = zip(opinions, combination.members, strict=True)
            sane = [opinion for opinion, own in pairs if is_plausible(y, own, 1, stretch)]
            notes += notes_of(
                WarningKind.ABSURD_MEMBERS, SOME_ARE_ABSURD * bool(sane)
            ) or implausible(y, combination.centre)
            combination = Combination(sane or opinions, *bounds)
        return combination, (
            *notes,
            *notes_of(WarningKind.GROWTH_CUT, GROWTH_IS_CUT * combination.is_bent),
        )

    def _doubt(self) -> float:
        """How far the last value is from what was expected, if it has been set aside."""
        if not self.set_aside or not np.isnan(self.table.y[self.set_aside[-1] + 1 :]).all():
            return 0
        row = self.set_aside[-1]
        return float(self.table.y[row] - fitted_values(self.members[0].fitted)[row])

    def appended(self, endog: object, exog: object) -> tuple[Ensemble, Notes]:
        try:
            table, of_rows = continue_table(self.design, self.table.axis, self.table, endog, exog)
        except ClosedTimeError as closed:
            return self.reopened(closed.table), closed.notes
        later, notes = self.lengthened(table)
        return later, (*of_rows, *notes)

    def reopened(self, table: Table) -> Ensemble:
        """Return the members estimated again on a table that has more open times.

        Those that cannot take it, as logs cannot take a zero, leave.
        """
        old, new = self.table.axis.times, table.axis.times
        assert old is not None and new is not None
        rows = tuple(new.get_indexer(old[list(self.set_aside)]).tolist())
        shared = blanked(table, rows)
        members: list[Member] = []
        for member in self.members:
            try:
                fitted = reestimated(member.fitted, shared)[0]
            except ValueError:
                if not members and member is self.members[-1]:
                    raise
            else:
                members.append(member._replace(fitted=fitted, nobs=fitted.filtered.nobs))
        assert self.table.axis.grid is not None and table.axis.grid is not None
        arguments = reopened_options(self.arguments, self.table.axis.grid, table.axis.grid)
        return Ensemble(table, tuple(members), arguments, rows)

    def with_holidays(self, holidays: Holidays) -> tuple[Ensemble, Notes]:
        """Return the ensemble on ``holidays`` that continue its own, ready to be lengthened."""
        if holidays is self.members[0].fitted.blueprint.holidays:
            return self, ()
        moved = [with_holidays(member.fitted, holidays) for member in self.members]
        members = tuple(
            m._replace(fitted=own[0]) for m, own in zip(self.members, moved, strict=True)
        )
        arguments = {**self.arguments, "holidays": holidays}
        return replace(self, members=members, arguments=arguments), moved[0][1]

    def lengthened(self, table: Table, same: int | None = None) -> tuple[Ensemble, Notes]:
        """The parameters and weights as they are, on a table whose first rows are the ``same``."""
        same = len(self.table.y) if same is None else same
        rows, notes = self._set_aside_in(table, same)
        y, new = blanked(table, rows).y, table.y[same:]
        kept = self.members
        in_levels = [m for m in kept if m.fitted.blueprint.transform.power is None]
        if len(in_levels) < len(kept) and not (is_positive(y) and is_positive(new)):
            fate = "the members in logs have left the ensemble"
            fate = fate if in_levels else "those are taken as gaps"
            message = (
                f"The new values are not all positive, so {fate}. Run auto_ensemble on the whole "
                "series to choose other members."
            )
            notes = notes_of(
                WarningKind.NOT_POSITIVE, " ".join([message, *(note.message for note in notes)])
            )
            if in_levels:
                kept = tuple(in_levels)
            else:
                rows = [*rows, *np.flatnonzero(y <= 0).tolist()]
        table_of_members = blanked(table, rows)
        carried = [lengthened(member.fitted, table_of_members, same) for member in kept]
        members = tuple(Member(own[0], *m[1:]) for m, own in zip(kept, carried, strict=True))
        later = replace(self, table=table, members=members, set_aside=tuple(sorted(rows)))
        return later, (*carried[0][1], *notes)

    def _set_aside_in(self, table: Table, same: int) -> tuple[list[int], Notes]:
        """The last unchanged row is judged again. Members with a rule find their own."""
        blueprint, last = self.members[0].fitted.blueprint, observed_span(table.y[:same])[1] - 1
        if blueprint.outlier_rule:
            return list(self.set_aside), ()
        settled = [row for row in self.set_aside if row < last]
        own, start, _ = informative(blanked(table, settled))
        period = max(max(m.fitted.blueprint.season for m in self.members), 1)
        exog = blueprint.later(start).with_terms(own).exog
        rows, notes = lone_rows(own, screened(own.y, exog, period), period)
        return [*settled, *(start + row for row in rows)], notes

    def refitted(self) -> Ensemble:
        """Each member estimated again, from where it is."""
        members = []
        for member in self.members:
            own = member.fitted
            fitted = Fitted.estimate(own.blueprint, own.recipe, own.table, own.process.coefs)[0]
            members.append(member._replace(fitted=fitted, nobs=fitted.filtered.nobs))
        return replace(self, members=tuple(members))

    def frame(self) -> pd.DataFrame:
        total, rows = sum(member.weight for member in self.members), []
        for fitted, weight, *_ in self.members:
            blueprint, spec = fitted.blueprint, fitted.blueprint.spec
            power = math.nan if blueprint.transform.power is None else blueprint.transform.power
            orders = *spec.order, *spec.seasonal_orders[0][:3]
            rows.append((str(blueprint), weight / total, *orders, spec.trend, power, fitted.llf))
        return pd.DataFrame(rows, columns=["model", "weight", *"pdqPDQ", "trend", "box_cox", "llf"])
