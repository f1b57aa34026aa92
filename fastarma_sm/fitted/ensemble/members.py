"""A fitted ensemble: several models of one series, at their estimates and with their weights.

`selection.ensemble` chooses the members, and `combination` makes one forecast of theirs.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...accepted import Options
from ...arrays import Floats, Integers
from ...caching import cached_property
from ...data.regressors.design import Design, Regressors
from ...data.regressors.holidays import Holidays
from ...data.table import Table
from ...notes import Note, Notes, WarningKind, notes_of
from ..calendar.further_dates import with_holidays
from ..errors.ahead import ErrorsAhead
from ..errors.forecasts import errors_ahead, with_holiday_variance
from ..errors.support import Support
from ..fit import Fitted
from ..inference.delta_method import CalendarVariances, uncertain_forecast
from ..informative import on_whole_table
from ..plausibility import implausibility_notes, is_plausible, stretch_for
from ..predictions import at_own_level, future_regressors, mean_once, regressors_ahead
from ..residuals import fitted_values
from ..transform import Asinh
from .combination import Combination, MemberForecast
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
    appended. A member that is estimated on the latest rows has only those from ``start`` on.
    """

    fitted: Fitted
    weight: float
    nobs: int
    interval_weight: float
    start: int = 0

    @property
    def is_copy(self) -> bool:
        """Whether the member repeats another's model on the latest rows, or on the asinh scale."""
        return bool(self.start) or isinstance(self.fitted.config.transform, Asinh)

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
        shared: CalendarVariances,
        errors: ErrorsAhead,
        source: Member,
    ) -> MemberForecast:
        """Return the member's forecast at the ``shown`` ones of the next ``steps``.

        ``future`` holds all its regressors at those steps. ``given`` is the ensemble's series, with
        the values that have been set aside. Through ``shared``, members pass on the variance that
        is due to the calendar's estimates. ``errors`` are those of the ``source``, the member that
        leads the intervals on this scale, and their shape is at the ``shown`` steps alone. The
        variances count the uncertainty of the parameters, and are corrected for the degrees of
        freedom.
        """
        fitted, degrees = self.fitted, max(self.degrees, 1)
        mean, plain, added = uncertain_forecast(
            fitted, future, steps, self.nobs, given[self.start :], shared
        )
        # On other rows than the source's, a member's own variance is that of other times.
        rescaled = (
            source.fitted.process.sigma2 / fitted.process.sigma2
            if self.start != source.start
            else 1
        )
        variance, correction = errors.variance(rescaled * plain) + added, self.nobs / degrees
        variance = with_holiday_variance(fitted, fitted.nobs, variance)
        return MemberForecast(
            mean[shown],
            np.sqrt((plain + added) * correction)[shown],
            degrees,
            fitted.config.transform,
            self.weight,
            self.interval_weight,
            np.sqrt(variance * correction)[shown],
            errors.shape,
        )

    def point_forecast(
        self, future: Floats | None, steps: int, shown: Integers | slice
    ) -> MemberForecast:
        """Return what `forecast` does, but without a spread, which takes less work."""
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
            member.fitted.kept_volatility = None  # The errors are modelled on all the present data.

    def __str__(self) -> str:
        return f"Ensemble of {len(self.members)}, led by {self.members[0].fitted.config}"

    @property
    def leader(self) -> Fitted:
        """The heaviest of the members that have the whole series, and a Box-Cox scale or none."""
        return next(member.fitted for member in self.members if not member.is_copy)

    @property
    def error_source(self) -> Fitted:
        """The member that has the largest weight in the intervals."""
        return max(self.members, key=attrgetter("interval_weight")).fitted

    def on_all_rows(self, member: Member) -> Fitted:
        """Return a member with its parameters on the whole series, even if it has only a window."""
        if not member.start:
            return member.fitted
        return on_whole_table(
            [member.fitted], with_gaps_at(self.table, self.set_aside), member.start
        )[0]

    def monitor(self) -> Fitted:
        """Return the `error_source` on the whole series, with a model of its errors.

        That model is from the rows that gave the estimates, since anomalies among appended rows
        would widen its limits.
        """
        source = max(self.members, key=attrgetter("interval_weight"))
        first = source.fitted
        if sample := first.earlier_sample:
            stop = np.flatnonzero(~np.isnan(first.table.y))[: sample.count][-1] + 1
            first = replace(first, data=first.table[:stop], llf=math.nan)
        own = first.estimated_volatility
        volatility = replace(own, row=own.row - source.start)
        return replace(self.on_all_rows(source), kept_volatility=volatility)

    @cached_property
    def support(self) -> Support:
        """The values that the forecasts and their quantiles can take."""
        in_logs = all(each.fitted.config.transform.needs_positive for each in self.members)
        deviation = math.sqrt(self.leader.process.sigma2)
        return Support.of(self.leader.table.y, deviation, self.arguments["nonnegative"] or in_logs)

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
        forecasts, of_members = self._member_forecasts(exog, steps, shown, with_spread)
        notes += of_members
        y = self.leader.table.y
        stretch = stretch_for(self.leader, exog.values if self.design.names and exog else None)
        bounds = float(np.nanmax(y)), self.support, self._break_size()
        combination = Combination(forecasts, *bounds)
        if TUNING.drops_implausible_members and not is_plausible(y, combination.centre, 1, stretch):
            pairs = zip(forecasts, combination.members, strict=True)
            plausible = [each for each, centre in pairs if is_plausible(y, centre, 1, stretch)]
            plausible *= any(each.weight for each in plausible)
            notes += notes_of(
                WarningKind.ABSURD_MEMBERS, IMPLAUSIBLE_MEMBERS * bool(plausible)
            ) or implausibility_notes(y, combination.centre)
            combination = Combination(plausible or forecasts, *bounds)
        return combination, (
            *notes,
            *notes_of(WarningKind.GROWTH_CUT, GROWTH_IS_CUT * combination.is_growth_cut),
        )

    def _member_forecasts(
        self, exog: Regressors | None, steps: int, shown: Integers | slice, with_spread: bool
    ) -> tuple[list[MemberForecast], Notes]:
        """Return the forecast of each member, and the notes on the future regressors."""
        future, notes = future_regressors(self.leader, exog, steps)
        futures, forecasts = (
            {} if self.leader.config.holidays else {self.leader.config.design: future},
            {},
        )
        shared: CalendarVariances = {}
        errors: dict[float | None, tuple[ErrorsAhead, Member]] = {}
        # The members with the whole series go first, since they give the calendar's variance.
        for j, member in sorted(enumerate(self.members), key=lambda pair: pair[1].start):
            config, design = member.fitted.config, member.fitted.config.design
            if member.start:
                design = config.later(-member.start).design
            if design not in futures:
                futures[design] = regressors_ahead(config, member.fitted.axis, None, exog, steps)[0]
            own = at_own_level(member.fitted, futures[design], steps)
            ahead, power = (own, steps, shown), config.transform.power
            if with_spread or config.transform.bias_adjust:
                if power not in errors:
                    source = self.source_on_scale(power)
                    whole = errors_ahead(source.fitted, source.fitted.nobs, steps)
                    errors[power] = whole._replace(shape=whole.shape.of_steps(shown)), source
                forecast = member.forecast(*ahead, self.table.y, shared, *errors[power])
            else:
                forecast = member.point_forecast(*ahead)
            forecasts[j] = forecast._replace(member=j)
        return [forecasts[j] for j in range(len(forecasts))], notes

    def source_on_scale(self, power: float | None) -> Member:
        """Return the member with this Box-Cox power whose errors stand for all such members'."""
        alike = (each for each in self.members if each.fitted.config.transform.power == power)
        return max(alike, key=attrgetter("interval_weight"))

    def _break_size(self) -> float:
        """Return the leading member's error at the last value if that is set aside, or else 0."""
        if not self.set_aside or not np.isnan(self.table.y[self.set_aside[-1] + 1 :]).all():
            return 0
        row = self.set_aside[-1]
        return float(self.table.y[row] - fitted_values(self.leader)[row])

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
        """Return a row for each member: its weights, orders, trend, scale and sample."""
        totals, rows = np.sum([(each.weight, each.interval_weight) for each in self.members], 0), []
        for fitted, weight, _, interval_weight, _ in self.members:
            config, spec = fitted.config, fitted.config.spec
            power = config.transform.power if config.transform.needs_positive else math.nan
            orders = *spec.order, *spec.seasonal_orders[0][:3]
            label = str(config) + f", latest {fitted.nobs:,} rows" * (
                fitted.nobs < len(self.table.y)
            )
            label += ", fixed rate" * ("ma.L1" in fitted.fit_options.fixed)
            weights = np.divide((weight, interval_weight), totals)
            rows.append((label, weights[0], *orders, spec.trend, power, fitted.llf, weights[1]))
        columns = ["model", "weight", *"pdqPDQ", "trend", "box_cox", "llf", "interval_weight"]
        return pd.DataFrame(rows, columns=columns)
