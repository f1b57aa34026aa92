"""The description of a model for one series, apart from its data and its parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Floats
from ..caching import cached_property
from ..data.regressors.dated import DatedTerms
from ..data.regressors.design import Design
from ..data.regressors.fourier import FourierTerms, fourier_names, uncovered_periods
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
    """The switches of statsmodels' model classes. Only SARIMAX has the last three."""

    enforce_stationarity: bool = True
    enforce_invertibility: bool = True
    concentrate_scale: bool = False
    simple_differencing: bool = False
    hamilton_representation: bool = False
    use_exact_diffuse: bool = False


@dataclass(frozen=True)
class ModelConfig:
    """A specification together with the transform, the generated regressors and the switches.

    The regressors are the user's first, then the dated terms, and the Fourier terms last.

    Attributes
    ----------
    spec
        The orders and the regression's terms. ``spec.intercept`` is true for SARIMAX, whose trend
        enters the ARMA equation, and false for ARIMA, whose trend is a regression.
    settings
        statsmodels' switches.
    fourier
        Each Fourier period, with the numbers of its harmonics.
    fourier_start
        The time of the first row in the Fourier terms, which sets their phase.
    advanced
        The number of steps by which ``extend`` has moved the trend and the Fourier terms.
    transform
        The Box-Cox transform, which by default leaves the series as it is.
    outlier_rule
        The rule by which the outliers in ``spec`` were found, if they were searched for.
    dated
        The regressors that are generated from the dates, such as those for holidays.
    calendar
        The rule by which the ``dated`` terms were chosen.
    volatility
        Whether the forecasts use the model of the errors, in place of constant normal ones.
    """

    spec: Specification
    settings: Settings = Settings()
    fourier: FourierTerms = ()
    fourier_start: int = 0
    advanced: int = 0
    transform: BoxCox = field(default_factory=BoxCox)
    outlier_rule: OutlierRule | None = None
    dated: tuple[DatedTerms, ...] = ()
    calendar: CalendarRule | None = None
    volatility: bool = False

    @property
    def differenced_away(self) -> int:
        """The number of observations that ``simple_differencing`` removes, or 0 if it is off."""
        return self.spec.diff_degree if self.settings.simple_differencing else 0

    @property
    def modelled(self) -> Specification:
        """The specification of the series that the results describe.

        With ``simple_differencing`` that series is already differenced, so this has no differences.
        """
        return self.spec.undifferenced() if self.differenced_away else self.spec

    @property
    def season(self) -> int:
        """The longest seasonal period in the specification, or 0 if it has none."""
        return max(self.spec.periods, default=0)

    @property
    def holidays(self) -> Holidays | None:
        """The holidays that the model was given, or None."""
        return self.calendar.holidays if self.calendar else None

    @property
    def naive_periods(self) -> tuple[int, ...]:
        """The periods that a seasonal naive forecast may repeat, as a benchmark for this model.

        They are the model's seasons and the Fourier periods that are multiples of the first season.
        A model without seasons gives its shortest Fourier period, rounded, if it has one.
        """
        seasons, fourier_periods = self.spec.periods, sorted(period for period, _ in self.fourier)
        if seasons:
            return *seasons, *(int(each) for each in fourier_periods if each % seasons[0] == 0)
        return tuple(map(round, fourier_periods[:1]))

    @cached_property
    def design(self) -> Design:
        """The description of the user's regressors, the dated terms and the Fourier terms."""
        if not (self.spec.k_exog or self.fourier or self.dated or self.fourier_start):
            return _NO_DESIGN
        names = self.spec.regression_names
        terms = 2 * sum(len(harmonics) for _, harmonics in self.fourier)
        terms += sum(len(each.names) for each in self.dated)
        user_names = names[len(self.spec.powers) : len(names) - terms - len(self.spec.outliers)]
        return Design(user_names, self.fourier, self.fourier_start, self.dated)

    def with_design(self, design: Design) -> ModelConfig:
        """Return this model with the regressors of ``design``, the same trend and no outliers."""
        names = *self.spec.regression_names[: len(self.spec.powers)], *design.all_names
        spec = replace(self.spec, regression_names=names, outliers=())
        return replace(self, spec=spec, fourier=design.fourier, dated=design.dated)

    def uncovered_terms(self, y: Floats) -> tuple[dict[str, float], Notes]:
        """Return the Fourier terms that must be fixed at zero, and notes that say so.

        They are the terms of each period of which ``y`` does not cover a whole cycle. The
        dictionary maps their names to 0.
        """
        if not self.fourier:
            return {}, ()
        periods, notes = uncovered_periods(
            y, {period: len(numbers) for period, numbers in self.fourier}
        )
        terms = tuple(term for term in self.fourier if term[0] in periods)
        return dict.fromkeys(fourier_names(terms), 0.0), notes

    def with_terms(self, table: Table) -> Table:
        """Return ``table``, which has only the user's regressors, with the generated ones added."""
        if not (self.fourier or self.dated):
            return table
        return replace(table, exog=self.design.within(table.exog, table.axis))

    def without_terms(self, table: Table) -> Table:
        """Return ``table`` with only the user's regressors, which undoes `with_terms`."""
        if table.exog is None:
            return table
        count = len(self.design.names)
        return replace(table, exog=table.exog[:, :count] if count else None)

    def modelled_data(self, table: Table) -> tuple[Floats, Floats | None]:
        """Return the series and the regressors as the likelihood takes them.

        The series is on the model's scale. With ``simple_differencing``, both are differenced.
        """
        if not self.differenced_away:
            return self.transform.of(table), table.exog
        difference = self.spec.difference
        return difference(table.y), None if table.exog is None else difference(table.exog)

    def log_jacobian(self, y: Floats, fresh: bool = True) -> float:
        """Return the log Jacobian of the transform, over the values of ``y`` in the likelihood.

        Gaps are left out. So are the observations that differencing starts from, unless ``fresh``
        is false, which means that ``y`` continues an earlier series.
        """
        if self.transform.power is None:
            return 0.0
        slopes, diff_degree = self.transform.log_slopes(y), self.spec.diff_degree * fresh
        if not math.isnan(slopes.sum()):
            return float(slopes[diff_degree:].sum())
        if not diff_degree:
            return float(np.nansum(slopes))
        return float(slopes[differencing_alone(self.spec).filter(0 * y, None).used].sum())

    def __str__(self) -> str:
        """Return a label such as ``ARIMA(0,1,1)(0,1,1)[12] with drift, logs, 2 outliers``."""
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
        """Return this model for data that begin ``steps`` observations later.

        The trend and the Fourier terms are shifted, so that the parameters keep their meaning.
        ``steps`` may be negative.
        """
        if not steps:
            return self
        spec = replace(self.spec, trend_offset=self.spec.trend_offset + steps)
        start, advanced = self.fourier_start + steps, self.advanced + steps
        return replace(self, spec=spec, fourier_start=start, advanced=advanced)
