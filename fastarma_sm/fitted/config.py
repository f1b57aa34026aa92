"""A model without its data or its parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Floats
from ..caching import cached_property
from ..data.regressors.dated import DatedTerms
from ..data.regressors.design import Design
from ..data.regressors.fourier import FourierTerms, fourier_names, uncovered
from ..data.regressors.holidays import Holidays
from ..data.table import Table
from ..likelihood.samples.collinearity import differencing_alone
from ..likelihood.specification import Specification
from ..notes import Notes
from .calendar.rule import CalendarRule
from .outliers.rule import OutlierRule
from .transform import BoxCox

_NO_DESIGN = Design()


@dataclass(frozen=True)
class Settings:
    """statsmodels' switches. The last three are SARIMAX's alone."""

    enforce_stationarity: bool = True
    enforce_invertibility: bool = True
    concentrate_scale: bool = False
    simple_differencing: bool = False
    hamilton_representation: bool = False
    use_exact_diffuse: bool = False


@dataclass(frozen=True)
class ModelConfig:
    """``spec.intercept`` tells SARIMAX from ARIMA. Fourier terms are the last regressors."""

    spec: Specification
    settings: Settings = Settings()
    fourier: FourierTerms = ()
    fourier_start: int = 0
    advanced: int = 0  # the steps by which extending has moved the trend and the Fourier terms
    transform: BoxCox = field(default_factory=BoxCox)
    outlier_rule: OutlierRule | None = None  # by which those in the specification were found
    dated: tuple[DatedTerms, ...] = ()
    calendar: CalendarRule | None = None  # by which those were chosen

    @property
    def differenced_away(self) -> int:
        """The observations that ``simple_differencing`` takes before the model sees the data."""
        return self.spec.diff_degree if self.settings.simple_differencing else 0

    @property
    def modelled(self) -> Specification:
        """The specification of the series that the results describe."""
        return self.spec.undifferenced() if self.differenced_away else self.spec

    @property
    def season(self) -> int:
        """The longest period, or 0 if nothing depends on one."""
        return max(self.spec.periods, default=0)

    @property
    def holidays(self) -> Holidays | None:
        """The holidays that the model was given, if it was given any."""
        return self.calendar.holidays if self.calendar else None

    @property
    def naive_periods(self) -> tuple[int, ...]:
        """For a naive forecast to repeat: the model's seasons, or its shortest Fourier period."""
        seasons, fourier_periods = self.spec.periods, sorted(period for period, _ in self.fourier)
        if seasons:
            return *seasons, *(int(each) for each in fourier_periods if each % seasons[0] == 0)
        return tuple(map(round, fourier_periods[:1]))

    @cached_property
    def design(self) -> Design:
        if not (self.spec.k_exog or self.fourier or self.dated or self.fourier_start):
            return _NO_DESIGN
        names = self.spec.regression_names
        terms = 2 * sum(len(harmonics) for _, harmonics in self.fourier)
        terms += sum(len(each.names) for each in self.dated)
        user_names = names[len(self.spec.powers) : len(names) - terms - len(self.spec.outliers)]
        return Design(user_names, self.fourier, self.fourier_start, self.dated)

    def with_design(self, design: Design) -> ModelConfig:
        """With other regressors, and no outliers."""
        names = *self.spec.regression_names[: len(self.spec.powers)], *design.all_names
        spec = replace(self.spec, regression_names=names, outliers=())
        return replace(self, spec=spec, fourier=design.fourier, dated=design.dated)

    def uncovered_terms(self, y: Floats) -> tuple[dict[str, float], Notes]:
        """Zeros for the Fourier terms of the periods that ``y`` does not cover, by name."""
        if not self.fourier:
            return {}, ()
        periods, notes = uncovered(y, {period: len(numbers) for period, numbers in self.fourier})
        terms = tuple(term for term in self.fourier if term[0] in periods)
        return dict.fromkeys(fourier_names(terms), 0.0), notes

    def with_terms(self, table: Table) -> Table:
        """Given a table with the user's regressors alone."""
        if not (self.fourier or self.dated):
            return table
        return replace(table, exog=self.design.within(table.exog, table.axis))

    def without_terms(self, table: Table) -> Table:
        """The way back."""
        if table.exog is None:
            return table
        count = len(self.design.names)
        return replace(table, exog=table.exog[:, :count] if count else None)

    def modelled_data(self, table: Table) -> tuple[Floats, Floats | None]:
        if not self.differenced_away:
            return self.transform.of(table), table.exog
        difference = self.spec.difference
        return difference(table.y), None if table.exog is None else difference(table.exog)

    def log_jacobian(self, y: Floats, fresh: bool = True) -> float:
        """Of the transform, without the observations that start a fresh series' differencing."""
        if self.transform.power is None:
            return 0.0
        slopes, diff_degree = self.transform.log_slopes(y), self.spec.diff_degree * fresh
        if not math.isnan(slopes.sum()):
            return float(slopes[diff_degree:].sum())
        if not diff_degree:
            return float(np.nansum(slopes))
        return float(slopes[differencing_alone(self.spec).filter(0 * y, None).used].sum())

    def __str__(self) -> str:
        spec = self.spec
        label = "ARIMA({},{},{})".format(*spec.order)
        for season in spec.seasonal_orders if spec.periods else ():
            label += "({},{},{})[{}]".format(*season)
        if spec.powers:
            is_drift = spec.powers == (1,) and spec.diff_degree
            kind = "mean" if spec.powers == (0,) else "drift" if is_drift else "trend"
            label += f" with {kind}"
        if self.transform.power is not None:
            label += f", {self.transform}"
        if count := len(spec.outliers):
            label += f", {count} outlier{'s' * (count > 1)}"
        return label

    def later(self, steps: int) -> ModelConfig:
        """For data that begin ``steps`` observations later."""
        if not steps:
            return self
        spec = replace(self.spec, trend_offset=self.spec.trend_offset + steps)
        start, advanced = self.fourier_start + steps, self.advanced + steps
        return replace(self, spec=spec, fourier_start=start, advanced=advanced)
