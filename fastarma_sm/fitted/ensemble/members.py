"""Several models of one series, at their estimates and with their weights."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...accepted import Options
from ...arrays import Floats
from ...data.regressors.design import Design, Regressors
from ...data.table import Table, continue_table
from ...notes import Note, Notes, value_notes
from ..fit import Fitted
from ..inference.delta_method import estimation_variance
from ..predictions import forecast, future_regressors
from ..transform import is_positive
from ..updating import lengthened
from .combination import Combination, Opinion

GROWTH_IS_CUT = (
    "The series seems to grow exponentially, but past twice its largest value an ensemble's "
    "forecasts and limits go on as straight lines. If the growth will last, use auto_arima with "
    "box_cox=0."
)


class Member(NamedTuple):
    fitted: Fitted
    weight: float
    nobs: int  # in the likelihood that gave its parameters

    @property
    def degrees(self) -> int:
        """Of freedom, in its estimate of the variance."""
        return self.nobs - (len(self.fitted.free) - 1)

    def opinion(self, future: Floats | None, steps: int) -> Opinion:
        fitted, degrees = self.fitted, max(self.degrees, 1)
        mean, variance = forecast(fitted, future, fitted.nobs, fitted.nobs + steps)
        variance = variance + estimation_variance(fitted, future, steps, self.nobs)
        scale = np.sqrt(variance * self.nobs / degrees)
        return Opinion(mean, scale, degrees, fitted.blueprint.transform, self.weight)


@dataclass(frozen=True)
class Ensemble:
    """The members run from the heaviest down. ``table`` has the user's regressors alone."""

    table: Table
    members: tuple[Member, ...]
    arguments: Options  # of auto_ensemble, as plain values, to choose by again

    def __post_init__(self) -> None:
        for member in self.members:  # saving would otherwise work out each one's other optima
            member.fitted.optima = None

    def __str__(self) -> str:
        return f"Ensemble of {len(self.members)}, led by {self.members[0].fitted.blueprint}"

    @property
    def design(self) -> Design:
        return Design(self.members[0].fitted.blueprint.design.names)

    def forecast(self, exog: Regressors | None, steps: int) -> tuple[Combination, Notes]:
        notes: list[Note] = []
        if self.design.names:  # read once for all
            own, of_exog = self.design.ahead(exog, self.table.axis, steps)
            exog, notes = Regressors(own, None), [*of_exog]
        opinions = []
        for member in self.members:
            future, of_member = future_regressors(member.fitted, exog, steps)
            opinions.append(member.opinion(future, steps))
            notes += of_member if member is self.members[0] else ()
        are_positive = all(opinion.transform.power is not None for opinion in opinions)
        floor = 0 if self.arguments["nonnegative"] or are_positive else -math.inf
        combination = Combination(opinions, float(np.nanmax(self.table.y)), floor)
        return combination, (*notes, *value_notes(GROWTH_IS_CUT * combination.is_bent))

    def appended(self, endog: object, exog: object) -> tuple[Ensemble, Notes]:
        table, of_rows = continue_table(self.design, self.table.axis, self.table, endog, exog)
        later, notes = self.lengthened(table)
        return later, (*of_rows, *notes)

    def lengthened(self, table: Table) -> tuple[Ensemble, Notes]:
        """The parameters and weights as they are, on a table that begins with the sample."""
        kept = self.members
        if not is_positive(table.y):
            kept = tuple(m for m in kept if m.fitted.blueprint.transform.power is None) or kept
        carried = [lengthened(member.fitted, table) for member in kept]
        members = (m._replace(fitted=own[0]) for m, own in zip(kept, carried, strict=True))
        message = (
            "The new values are not all positive, so the members in logs have left the ensemble. "
            "Run auto_ensemble on the whole series to choose others."
        )
        notes = *carried[0][1], *value_notes(message * (len(kept) < len(self.members)))
        return replace(self, table=table, members=tuple(members)), notes

    def refitted(self) -> Ensemble:
        """Each member estimated again, from where it is."""
        members = []
        for own, weight, _ in self.members:
            fitted = Fitted.estimate(own.blueprint, own.recipe, own.table, own.process.coefs)[0]
            members.append(Member(fitted, weight, fitted.filtered.nobs))
        return replace(self, members=tuple(members))

    def frame(self) -> pd.DataFrame:
        total, rows = sum(member.weight for member in self.members), []
        for fitted, weight, _ in self.members:
            blueprint, spec = fitted.blueprint, fitted.blueprint.spec
            power = math.nan if blueprint.transform.power is None else blueprint.transform.power
            orders = *spec.order, *spec.seasonal_order[:3]
            rows.append((str(blueprint), weight / total, *orders, spec.trend, power, fitted.llf))
        return pd.DataFrame(rows, columns=["model", "weight", *"pdqPDQ", "trend", "box_cox", "llf"])
