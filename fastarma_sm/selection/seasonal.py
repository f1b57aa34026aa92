"""The automatic choice of a model for seasonal adjustment, after X-13ARIMA-SEATS and TRAMO.

The airline model, (0, 1, 1)(0, 1, 1), comes first. The transform, the calendar's effects and the
outliers are chosen under it. If the series less those effects shows no season, a model without one
is chosen. If the airline model's residuals are correlated, other orders are searched, and they
replace it only if they are clearly better and have a decomposition.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter
from scipy.special import fdtrc

from ..data.table import Table
from ..data.times.seasons import rows_in, usual_periods
from ..fitted.fit import Fitted
from ..fitted.informative import informative, on_whole_table
from ..fitted.interpolation import at_gaps
from ..fitted.residuals import portmanteau
from ..fitted.seasonal.diagnostics import ROUNDING, qs_pvalue, qs_statistic
from ..fitted.seasonal.signals import LONGEST_PERIOD
from ..likelihood.outliers.effects import ADDITIVE, LEVEL_SHIFT, TEMPORARY_CHANGE
from ..likelihood.seasonal.canonical import Fractions
from ..notes import Notes, WarningKind
from ..tuning import literature
from .options import SearchOptions
from .orders.auto import Choice, Chooser, Selection


@dataclass(frozen=True)
class _SeasonalTuning:
    """The constants of the automatic seasonal adjustment."""

    # A series needs so many cycles.
    fewest_cycles: int = literature(3, "X-13ARIMA-SEATS")
    # A series has a season if the QS test rejects at this level,
    qs_level: float = literature(0.01, "X-13ARIMA-SEATS")
    # or the F test of a fixed season does at this one.
    fixed_season_level: float = literature(0.01, "the same level as for the QS test")
    # Other orders are searched if Ljung and Box's test of the airline model rejects at this level.
    residual_level: float = literature(0.05, "X-13ARIMA-SEATS, with acceptdefault")
    # They must lower the BIC by so much.
    clear_lead: float = literature(6.0, "Kass and Raftery (1995), for strong evidence")


TUNING = _SeasonalTuning()
AIRLINE = SearchOptions(p=0, d=1, q=1, P=0, D=1, Q=1, trend="n")
OTHER_ORDERS = SearchOptions(
    p=range(4), q=range(3), P=range(2), Q=range(2), information_criterion="bic"
)
NO_SEASON = SearchOptions(seasonal_periods=1, p=range(2), d=1, q=range(2))
# An innovational outlier would carry a seasonal pattern into the adjusted series.
OUTLIER_KINDS = (ADDITIVE, LEVEL_SHIFT, TEMPORARY_CHANGE)
# A level or a season that never changes is a valid case here.
_EXPECTED = WarningKind.MA_UNIT_ROOT, WarningKind.SEASONAL_MA_UNIT_ROOT
# A model of other orders keeps the airline model's outliers, and so these warnings about them.
_OF_OUTLIERS = WarningKind.OUTLIER_CAP, WarningKind.OUTLIER_AT_END


def period_of(table: Table, given: int | None) -> int:
    """Return the rows in the season to remove, or raise ValueError if it is unknown or unfit.

    Without a ``given`` period, it is the shortest that is usual for the dates, or 1 if none is.
    """
    if given is None and (usual := usual_periods(table.axis)) is None:
        raise ValueError(
            "The series has no dates at a regular step from which to take the season. Give "
            "`seasonal_periods`, such as 12 for months."
        )
    period = round(rows_in(table.axis, given or min(usual or (), default=1)))
    if period > LONGEST_PERIOD:
        raise ValueError(
            f"The season has {period} rows, and seasonal adjustment takes up to {LONGEST_PERIOD}. "
            "Sum the series to a longer step, or use `auto_arima(...).components()`."
        )
    if (count := np.count_nonzero(~np.isnan(table.y))) < TUNING.fewest_cycles * period:
        raise ValueError(
            f"Seasonal adjustment needs {TUNING.fewest_cycles} cycles, which is "
            f"{TUNING.fewest_cycles * period} observations, and the series has {count}. Give a "
            "longer history."
        )
    return period


def _has_season(airline: Fitted) -> bool:
    """Return whether the series, less its regression, has a moving season or a fixed one."""
    (y, exog), process, period = airline.observations, airline.process, airline.config.season
    y = y.copy()
    is_gap = np.isnan(y)
    y[is_gap] = at_gaps(airline)[0]
    y -= process.regression(exog, 0, len(y))
    changes = np.diff(y) - (y[-1] - y[0]) / (len(y) - 1)
    if np.abs(changes).max() <= ROUNDING * np.abs(y).max():
        return False
    if qs_pvalue(qs_statistic(y, period, 1)) < TUNING.qs_level:
        return True
    # Under the model's own non-seasonal MA term, the changes become white but for a season.
    white = lfilter([1.0], [1, max(process.coefs[0], -0.9)], changes)[~is_gap[1:]]
    phases = np.flatnonzero(~is_gap[1:]) % period
    means = np.bincount(phases, white, period) / np.maximum(np.bincount(phases, None, period), 1)
    within = np.sum((white - means[phases]) ** 2) / (len(white) - period)
    between = np.sum((means[phases] - white.mean()) ** 2) / (period - 1)
    ratio = between / within if within else math.inf
    return bool(fdtrc(period - 1, len(white) - period, ratio) < TUNING.fixed_season_level)


def _is_adequate(fitted: Fitted) -> bool:
    """Return whether the residuals pass Ljung and Box's test, on X-13's number of lags."""
    residuals, period = fitted.filtered.innovations, fitted.config.season
    lags = min(max(2 * period, 16), len(residuals) // 2)
    if lags <= 2 or fitted.details.route == "deterministic":
        return True
    return not portmanteau(residuals, np.array([lags]), True, 2)[1, 0] < TUNING.residual_level


def _bic(fitted: Fitted) -> float:
    """Return the Bayesian information criterion."""
    return len(fitted.free) * math.log(fitted.filtered.nobs) - 2 * fitted.llf


@dataclass(frozen=True)
class AdjustmentSelection:
    """The user's options for `seasonal_adjust`, as arguments of `auto_arima`.

    ``chooses_effects`` says that the calendar's effects were not asked for by the user.
    """

    options: SearchOptions
    chooses_effects: bool

    def _selection(self, *more: SearchOptions) -> Selection:
        """Return the search with the user's options, and these ones besides."""
        options = self.options.copy()
        for each in more:
            options.update(each)
        return replace(Selection.read(options), lists_candidates=False)

    def fit(self, table: Table, names: tuple[str, ...], period: int) -> tuple[Fitted, Notes]:
        """Return the chosen model and its notes, for a table with regressors of these ``names``."""
        season = SearchOptions(seasonal_periods=period)
        if period > 1:
            selection, (part, start, _) = self._selection(season, AIRLINE), informative(table)
            selection.refuse_values(table.y)
            chooser = Chooser(selection, part, names)
            choice = chooser.with_outliers(Chooser.with_transform)
            if _has_season(choice.fitted):
                fitted, notes, *_ = self._best(chooser, choice, season)
                (fitted,) = [fitted] if part is table else on_whole_table([fitted], table, start)
                return fitted, [note for note in notes if note.kind not in _EXPECTED]
        plain = SearchOptions(calendar_effects=False) if self.chooses_effects else SearchOptions()
        fitted, notes = self._selection(NO_SEASON, plain).fit(table, names)
        return fitted, [n for n in notes if n.kind not in (*_EXPECTED, WarningKind.CAPPED_ORDERS)]

    def _best(self, chooser: Chooser, airline: Choice, season: SearchOptions) -> Choice:
        """Return the ``airline`` choice, or one of other orders if that is clearly better."""
        known = airline.fitted
        if _is_adequate(known):
            return airline
        wider = chooser.within(self._selection(season, AIRLINE, OTHER_ORDERS).space)
        other = wider.search(known.config.transform, (1, 1), known)
        process = other.fitted.process
        is_better = _bic(other.fitted) < _bic(known) - TUNING.clear_lead
        if not (is_better and Fractions(process.spec, process.coefs).exact()):
            return airline
        of_outliers = [note for note in airline.notes if note.kind in _OF_OUTLIERS]
        # On a long series the search subtracts the outliers, so its estimates are only approximate.
        fitted = chooser.refined(other.fitted) if known.config.spec.outliers else other.fitted
        return other._replace(fitted=fitted, notes=(*other.notes, *of_outliers))
