"""The seasonal adjustment of one fitted series, in the data's units.

The regression's effects are taken off, the rest is split by the model's canonical decomposition,
and each effect then joins a component:

- Fourier terms, holidays and the calendar's effects leave with the season.
- The polynomial trend, level shifts and the mean effect of the user's regressors go to the trend.
- Other outliers, the rest of those regressors and any transitory component go to the irregular.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...data.regressors.design import Regressors
from ...likelihood.outliers.effects import LEVEL_SHIFT
from ...likelihood.samples.gaps import observed_span
from ...likelihood.seasonal.canonical import SEASONAL, Decomposition, decomposed
from ...likelihood.seasonal.extraction import Extraction
from ...notes import Notes, WarningKind, notes_of
from ..fit import Fitted
from ..predictions import future_regressors
from ..regression_parts import SEASON, regression_parts
from ..transform import BoxCox
from .diagnostics import qs_statistic
from .signals import obstacle, polynomial_trend

NO_SEASON = "The model has no season, so the adjusted series is the observed one."
SHORT_LIVED = (
    "The model has no season that lasts, so the adjusted series is the observed one. A seasonal MA "
    "term dies out within a few cycles. Add a seasonal difference, or a positive seasonal AR term."
)
ALWAYS_ZERO = (
    "The series is always zero at {count} of the {period} places in its season. No additive season "
    "keeps them at zero as the level moves, so the trend and the outliers may be false. If they "
    "are closed times, drop those rows."
)
LONG_GAP = (
    "A gap is so long, for so persistent a model, that the standard errors in it and just after it "
    "have lost their precision. Adjust the stretches on either side apart."
)


@dataclass(frozen=True)
class Adjustment:
    """What an adjustment keeps besides its series.

    Attributes
    ----------
    decomposition
        The models of the components.
    period
        The length of the season in rows, or 1 if there is none.
    qs
        The QS statistics of the observed and of the adjusted series.
    span
        The first observed row, and the row after the last.
    remarks
        The messages of the adjustment's own warnings.
    """

    decomposition: Decomposition
    period: int
    qs: tuple[float, float]
    span: tuple[int, int]
    remarks: tuple[str, ...]


def _notes(fitted: Fitted, decomposition: Decomposition, has_season: bool) -> Notes:
    """Return the warnings that nothing is removed, or that the model is unfit or was changed."""
    y, period = fitted.table.y, fitted.config.season
    notes = notes_of(
        WarningKind.NO_SEASON, "" if has_season else SHORT_LIVED if period else NO_SEASON
    )
    if period and has_season:
        phases = np.arange(len(y)) % period
        zeros, seen = (np.bincount(phases, each, period) for each in (y == 0, ~np.isnan(y)))
        if 0 < (count := np.count_nonzero((zeros == seen) & (seen > 2))) < period:
            notes = notes_of(
                WarningKind.CLOSED_TIMES, ALWAYS_ZERO.format(count=count, period=period)
            )
    if change := decomposition.change:
        message = (
            "The model has no admissible decomposition, so that of the nearest admissible model is "
            "used. It has the same AR side and differences. On its MA side, multiplied out, the "
            f"largest change is at lag {change.lag}, from {change.old:.3f} to {change.new:.3f}. "
            f"Its one-step errors have {change.loss:.2%} more variance. If that is much, try "
            "other orders or fewer differences."
        )
        notes = *notes, *notes_of(WarningKind.INADMISSIBLE, message)
    return notes


def _bias(transform: BoxCox, level: float, departures: Floats) -> float:
    """Return the constant to take from ``departures``, so that they average 0 in the data's units.

    They are departures from a ``level`` on the model's scale. In logs, this divides the factors by
    their mean.
    """
    if transform.power in (None, 1) or not departures.any():
        return 0.0
    mean = transform.inverse(level + departures).mean(keepdims=True)
    return float(transform.forward(mean)[0]) - level if 0 < mean[0] < np.inf else 0.0


def adjusted(
    fitted: Fitted, exog: Regressors | None, steps: int, period: int
) -> tuple[dict[str, Floats], Adjustment, Notes]:
    """Return the adjustment's series by name, with ``steps`` forecasts, its record and its notes.

    ``period`` is the season to test for if the model has none. ValueError is raised if the fit
    cannot be decomposed.
    """
    (z, _), process, config = fitted.observations, fitted.process, fitted.config
    if reason := obstacle(fitted):
        raise ValueError(reason)
    spec, transform, (first, stop) = config.spec, config.transform, observed_span(z)
    future, notes = future_regressors(fitted, exog, steps)
    length, sample = len(z) + steps, slice(0, stop - first)
    # The estimates run from the first observation to the last, or to the end of any forecast.
    rows = slice(first, length if steps else stop)
    parts = {name: part[rows] for name, part in regression_parts(fitted, future, length).items()}
    z, nothing = np.append(z, np.full(steps, np.nan))[rows], np.zeros(rows.stop - first)
    fixed_trend = polynomial_trend(process, length)[rows]
    decomposition = decomposed(spec, process.coefs)
    noise = z - fixed_trend - sum(parts.values())
    extraction = Extraction(decomposition, noise)
    means, variances, is_gap = extraction.means(), extraction.variances(), np.isnan(z)
    z = np.where(is_gap, means.adjusted + means.seasonal + fixed_trend + sum(parts.values()), z)

    season = sum((part for name, part in parts.items() if name.startswith(SEASON)), means.seasonal)
    calendar = parts.get("holidays", nothing) + parts.get("calendar", nothing)
    shifts = [size * (each.kind == LEVEL_SHIFT) for each, size in process.outlier_sizes.items()]
    trend = means.trend + fixed_trend + parts.get("regressors", nothing)[~is_gap].mean()
    if shifts:
        trend += spec.outlier_effects(np.array(shifts), rows.start, rows.stop)
    periods = [*spec.periods, *(round(each) for each, _ in config.fourier)]
    period, level = min(periods, default=period), float(trend[sample].mean())
    whole_cycles = sample.stop - sample.stop % max(periods, default=1) or sample.stop
    seasonal_bias = _bias(transform, level, season[:whole_cycles])
    irregular = np.where(is_gap, means.adjusted, noise - means.seasonal) - means.trend
    trend += seasonal_bias + _bias(transform, level, irregular[sample])
    removed = season + calendar - seasonal_bias

    observed = np.append(fitted.table.y, np.full(steps, np.nan))[rows]
    whole = np.where(is_gap, transform.inverse(z), observed)
    seasadj = np.where(removed == 0, whole, transform.inverse(z - removed))
    trend = transform.inverse(trend)
    # At an observed row, the adjusted value's error is that of the season.
    of_seasadj = np.where(is_gap, variances.adjusted, variances.seasonal)
    series = {
        "observed": observed,
        "seasadj": seasadj,
        "trend": trend,
        "seasonal": whole - seasadj,
        "irregular": seasadj - trend,
        "seasadj_se": np.sqrt(process.sigma2 * of_seasadj) * slopes(transform, seasadj),
        "trend_se": np.sqrt(process.sigma2 * variances.trend) * slopes(transform, trend),
    }
    for name, values in series.items():
        series[name] = np.full(length, np.nan)
        series[name][rows] = values
    before, after = (
        qs_statistic(x[sample], period, len(spec.differences)) for x in (whole, seasadj)
    )
    own = _notes(fitted, decomposition, SEASONAL in decomposition.components or bool(removed.any()))
    own = *own, *notes_of(WarningKind.LOST_PRECISION, LONG_GAP * (not extraction.is_precise))
    remarks = tuple(note.message for note in own)
    record = Adjustment(decomposition, period, (before, after), (first, stop), remarks)
    return series, record, (*notes, *own)


def slopes(transform: BoxCox, values: Floats) -> Floats:
    """Return the change in the data's units for a unit on the model's scale, at these values."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.exp(-transform.log_slopes(values))
