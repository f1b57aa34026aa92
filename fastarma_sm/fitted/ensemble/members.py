"""A fitted ensemble: several models of one series, at their estimates and with their weights.

`selection.ensemble` chooses the members, and `combination` makes one forecast of theirs.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...accepted import Options
from ...arrays import Floats, Integers
from ...data.regressors.design import Design, Regressors
from ...data.regressors.holidays import Holidays
from ...data.table import Table
from ...likelihood.samples.gaps import observed_span
from ...notes import Note, Notes, WarningKind, notes_of
from ..calendar.further_dates import with_holidays
from ..fit import Fitted
from ..inference.delta_method import CalendarVariances, uncertain_forecast
from ..plausibility import implausibility_notes, is_plausible, stretch_for
from ..predictions import future_regressors, mean_once, regressors_ahead
from ..residuals import fitted_values
from ..transform import is_positive
from .combination import Combination, MemberForecast, skewness
from .tuning import TUNING

GROWTH_IS_CUT = (
    "The series seems to grow exponentially, but past twice its largest value an ensemble's "
    "forecasts and limits go on as straight lines. If the growth will last, use auto_arima with "
    "box_cox=0."
)
IMPLAUSIBLE_MEMBERS = (
    "Members whose forecasts the data's history does not make plausible have been left out. Look "
    "for a gross value near the end, or run auto_ensemble on the whole series to choose others."
)


def with_gaps_at(table: Table, rows: Sequence[int]) -> Table:
    """Return the table with gaps in its series at these ``rows``, or the table itself if none."""
    if not rows:
        return table
    y = table.y.copy()
    y[list(rows)] = np.nan
    return replace(table, y=y)


class Member(NamedTuple):
    """One model of an ensemble, with its weights.

    ``weight`` is its weight in the forecast. ``interval_weight`` is its weight in the intervals,
    which may favour the best models less. Neither need sum to 1 over the members. ``nobs`` counts
    the observations in the likelihood that gave its parameters, and stays the same when data are
    appended.
    """

    fitted: Fitted
    weight: float
    nobs: int
    interval_weight: float

    @property
    def degrees(self) -> int:
        """The degrees of freedom in the member's estimate of the innovations' variance."""
        return self.nobs - (len(self.fitted.free) - 1)

    def forecast(
        self,
        future: Floats | None,
        steps: int,
        shown: Integers | slice,
        given: Floats,
        shared: CalendarVariances | None = None,
    ) -> MemberForecast:
        """Return the member's forecast at the ``shown`` ones of the next ``steps``.

        ``future`` holds all its regressors at those steps. ``given`` is the ensemble's series, with
        the values that have been set aside. Through ``shared``, members pass on the variance that
        is due to the calendar's estimates. The scale counts the uncertainty of the parameters, and
        corrects the variance for the degrees of freedom.
        """
        fitted, degrees = self.fitted, max(self.degrees, 1)
        found = uncertain_forecast(fitted, future, steps, self.nobs, given, shared)
        scale = np.sqrt((found.variance + found.estimation_variance) * (self.nobs / degrees))
        return MemberForecast(
            found.mean[shown], scale[shown], degrees, fitted.config.transform, self.weight,
            self.interval_weight, one_step_scale=math.sqrt(found.one_step * self.nobs / degrees),
        )  # fmt: skip

    def point_forecast(
        self, future: Floats | None, steps: int, shown: Integers | slice
    ) -> MemberForecast:
        """Return what `forecast` does, but with a scale of zero, which takes less work."""
        mean, transform = mean_once(self.fitted, future, steps), self.fitted.config.transform
        return MemberForecast(
            mean[shown], 0 * mean[shown], 1, transform, self.weight, self.interval_weight
        )


@dataclass(frozen=True)
class Ensemble:
    """The members of an ensemble, from the heaviest down, and the data that they share.

    ``table`` has the series as it was given, and the user's regressors alone. ``arguments`` are
    those of `auto_ensemble`, as plain values, by which the members can be chosen again.
    ``set_aside`` lists the rows of gross values, which the members take as gaps.
    """

    table: Table
    members: tuple[Member, ...]
    arguments: Options
    set_aside: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        # Saving would otherwise work out each member's other local optima.
        for member in self.members:
            member.fitted.optima = None

    def __str__(self) -> str:
        return f"Ensemble of {len(self.members)}, led by {self.members[0].fitted.config}"

    @property
    def design(self) -> Design:
        """The design of the user's regressors, without any member's own terms."""
        return Design(self.members[0].fitted.config.design.names)

    def forecast(
        self,
        exog: Regressors | None,
        steps: int,
        shown: Integers | slice = slice(None),
        with_spread: bool = True,
    ) -> tuple[Combination, Notes]:
        """Return the combined forecast at the ``shown`` ones of the next ``steps``, and the notes.

        ``exog`` holds the user's regressors at all those steps. Without ``with_spread``, the work
        for the intervals is saved, and only the combination's point forecasts are valid.

        If the combined forecast is implausible, the members whose own forecasts are implausible are
        left out, unless that is all of them.
        """
        notes: list[Note] = []
        if self.design.names:  # The user's regressors are read once for all the members.
            encoded, of_exog = self.design.ahead(exog, self.table.axis, steps)
            exog, notes = Regressors(encoded, None, is_encoded=True), [*of_exog]
        leader = self.members[0].fitted
        future, of_leader = future_regressors(leader, exog, steps)
        notes += of_leader
        futures = {leader.config.design: future}
        forecasts: list[MemberForecast] = []
        shared: CalendarVariances = {}
        for member in self.members:
            config, axis = member.fitted.config, member.fitted.axis
            if config.design not in futures:
                futures[config.design] = regressors_ahead(config, axis, None, exog, steps)[0]
            ahead = futures[config.design], steps, shown
            if with_spread or config.transform.bias_adjust:
                forecasts.append(member.forecast(*ahead, self.table.y, shared))
            else:
                forecasts.append(member.point_forecast(*ahead))
        y = self.members[0].fitted.table.y
        stretch = stretch_for(
            self.members[0].fitted, exog.values if self.design.names and exog else None
        )
        # The leading member tells the skewness, since needless differences would hide it.
        if skew := skewness(self.members[0].fitted):
            forecasts = [
                each._replace(
                    interval_weight=each.weight, skewness=skew * (each.transform.power is None)
                )
                for each in forecasts
            ]
        if self.set_aside:
            first, stop = observed_span(self.table.y)
            factor = 1 + min(TUNING.widening_rows / (stop - first), TUNING.most_widening)
            forecasts = [
                each._replace(
                    scale=factor * each.scale, one_step_scale=factor * each.one_step_scale
                )
                for each in forecasts
            ]
        in_logs = all(forecast.transform.power is not None for forecast in forecasts)
        seen = y[~np.isnan(y)]
        varies_widely = seen.std() > TUNING.floor_variation * seen.mean()
        is_positive_by_nature = in_logs or skew > 0 or varies_widely
        has_floor = self.arguments["nonnegative"] or (is_positive_by_nature and is_positive(y))
        break_size = self._break_size() if TUNING.covers_break else 0
        bounds = float(seen.max()), 0 if has_floor else -math.inf, break_size
        combination = Combination(forecasts, *bounds)
        if TUNING.drops_implausible_members and not is_plausible(y, combination.centre, 1, stretch):
            pairs = zip(forecasts, combination.members, strict=True)
            plausible = [
                forecast for forecast, centre in pairs if is_plausible(y, centre, 1, stretch)
            ]
            notes += notes_of(
                WarningKind.ABSURD_MEMBERS, IMPLAUSIBLE_MEMBERS * bool(plausible)
            ) or implausibility_notes(y, combination.centre)
            combination = Combination(plausible or forecasts, *bounds)
        return combination, (
            *notes,
            *notes_of(WarningKind.GROWTH_CUT, GROWTH_IS_CUT * combination.is_growth_cut),
        )

    def _break_size(self) -> float:
        """Return the leading member's error at the last value if that is set aside, or else 0."""
        if not self.set_aside or not np.isnan(self.table.y[self.set_aside[-1] + 1 :]).all():
            return 0
        row = self.set_aside[-1]
        return float(self.table.y[row] - fitted_values(self.members[0].fitted)[row])

    def with_holidays(self, holidays: Holidays) -> tuple[Ensemble, Notes]:
        """Return the ensemble on ``holidays`` that continue its own, and the notes.

        The members' likelihoods are still those under the old dates, so the caller goes on to
        lengthen it.
        """
        if holidays is self.members[0].fitted.config.holidays:
            return self, ()
        moved = [with_holidays(member.fitted, holidays) for member in self.members]
        members = tuple(
            old._replace(fitted=pair[0]) for old, pair in zip(self.members, moved, strict=True)
        )
        arguments = {**self.arguments, "holidays": holidays}
        return replace(self, members=members, arguments=arguments), moved[0][1]

    def refitted(self) -> Ensemble:
        """Return the ensemble with each member estimated again from its present coefficients.

        The weights stay as they are.
        """
        members = []
        for member in self.members:
            old = member.fitted
            fitted = Fitted.estimate(old.config, old.fit_options, old.table, old.process.coefs)[0]
            members.append(member._replace(fitted=fitted, nobs=fitted.filtered.nobs))
        return replace(self, members=tuple(members))

    def frame(self) -> pd.DataFrame:
        """Return a row for each member: its weight, orders, trend, Box-Cox power and ``llf``."""
        total, rows = sum(member.weight for member in self.members), []
        for fitted, weight, *_ in self.members:
            config, spec = fitted.config, fitted.config.spec
            power = math.nan if config.transform.power is None else config.transform.power
            orders = *spec.order, *spec.seasonal_orders[0][:3]
            rows.append((str(config), weight / total, *orders, spec.trend, power, fitted.llf))
        return pd.DataFrame(rows, columns=["model", "weight", *"pdqPDQ", "trend", "box_cox", "llf"])
