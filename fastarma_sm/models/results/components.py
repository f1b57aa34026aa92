"""Decomposition of a series and its forecast into components that add up to them.

The regression's components follow exactly from its coefficients. MSTL, a seasonal-trend
decomposition for several periods, splits what is left into a level, seasons and a remainder.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from statsmodels.tsa.seasonal import MSTL

from ...arrays import Floats
from ...data.regressors.dated import ClockTerm
from ...data.regressors.design import Regressors
from ...data.regressors.holiday_terms import HolidayTerms
from ...data.regressors.moving_holidays import MovingHolidayTerms
from ...data.times.seasons import rows_in, usual_periods
from ...fitted.ensemble.members import Ensemble
from ...fitted.fit import Fitted
from ...fitted.interpolation import at_gaps
from ...fitted.predictions import forecast, future_regressors, regressors_between
from ...fitted.residuals import one_step
from ...notes import Notes

Parts = dict[str, Floats]  # This maps each component's name to its value at every time.
SEASON = "season_"
# The regression's components are shown in this order.
OF_THE_REGRESSION = ("holidays", "calendar", "regressors", "outliers")


def _season_name(period: float) -> str:
    """Return the name of the component for a period, such as "season_7"."""
    return f"{SEASON}{period:g}"


def _regression(fitted: Fitted, future: Floats | None, stop: int) -> Parts:
    """Return the regression's components, without the trend, at the positions before ``stop``.

    ``future`` holds the regressors after the sample. Fourier terms count as seasons. If outliers
    were searched for, their component is there even if none was found.
    """
    config, design = fitted.config, fitted.config.design
    spec, beta = config.spec, fitted.process.beta[len(config.spec.powers) :]
    shortest = min([*spec.periods, *(period for period, _ in design.fourier)], default=1)
    groups = [("regressors", len(design.names))] * bool(design.names)
    for terms in design.dated:
        kinds = {
            HolidayTerms: "holidays",
            MovingHolidayTerms: "holidays",
            ClockTerm: _season_name(shortest),
        }
        groups.append((kinds.get(type(terms), "calendar"), len(terms.names)))
    groups += [(_season_name(period), 2 * len(harmonics)) for period, harmonics in design.fourier]
    parts: Parts = {name: np.zeros(stop) for name, _ in groups}
    exog, first = regressors_between(fitted, future, 0, stop), 0
    for name, count in groups:
        if exog is not None:
            parts[name] += exog[:, first : first + count] @ beta[first : first + count]
        first += count
    if spec.outliers or config.outlier_rule:
        parts["outliers"] = np.zeros(stop) + spec.outlier_effects(beta[first:], 0, stop)
    return parts


def _filled_with_forecast(fitted: Fitted, future: Floats | None, steps: int) -> Floats:
    """Return the series with its gaps filled and ``steps`` forecasts, on the model's scale."""
    y = fitted.observations[0].copy()
    y[np.isnan(y)] = at_gaps(fitted)[0]
    ahead = forecast(fitted, future, len(y), len(y) + steps)[0] if steps else ()
    return np.append(y, ahead)


def _errors(fitted: Fitted) -> Floats:
    """Return the errors of the one-step predictions, with 0 where there is no such error."""
    return np.where(
        np.isfinite(fitted.filtered.variance), np.nan_to_num(one_step(fitted).errors), 0
    )


def _periods(fitted: Fitted) -> set[int]:
    """Return the periods that get a seasonal component from MSTL.

    They are the model's own periods, and any usual period for the dates that divides the longest. A
    weekly factor on hourly data, for example, describes the daily pattern too.
    """
    periods, axis = fitted.config.spec.periods, fitted.axis
    usual = [rows_in(axis, period) for period in usual_periods(axis) or ()] if periods else []
    return {*periods, *(int(s) for s in usual if s > 1 and s % 1 == 0 and max(periods) % s == 0)}


def _with_level_and_seasons(
    whole: Floats, parts: Parts, periods: Iterable[int], errors: Floats
) -> Parts:
    """Return all the components of ``whole`` in order: level, seasons, regression and remainder.

    ``whole`` is the history and the forecast, and ``parts`` holds the regression's components,
    which this changes in place. MSTL splits what the regression leaves, for each of the ``periods``
    that has more than two cycles. Without such a period, the remainder is the one-step ``errors``.
    """
    rest, n = whole - sum(parts.values()), len(errors)
    named = {float(name[len(SEASON) :]): name for name in parts if name.startswith(SEASON)}
    if periods := sorted(period for period in set(periods) if 2 * period < len(rest)):
        jumps = dict.fromkeys(("trend_jump", "low_pass_jump"), max(periods[0] // 6, 1))
        split = MSTL(rest, periods=periods, stl_kwargs=jumps).fit()
        seasons = split.seasonal.reshape(len(rest), -1).T.copy()
        # A forecast has no noise, so what MSTL leaves of it belongs to the longest season.
        seasons[-1, n:] += split.resid[n:]
        for period, season in zip(periods, seasons, strict=True):
            # A year of 52 rows and one of 52.18 are the same season.
            matching = next((other for other in named if abs(other - period) < 1), period)
            name = named.setdefault(matching, _season_name(matching))
            parts[name], rest = parts.get(name, 0) + season, rest - season
        errors = split.resid[:n]
    remainder = np.append(errors, np.zeros(len(rest) - n))
    names = [named[period] for period in sorted(named)] + list(OF_THE_REGRESSION)
    ordered = {name: parts[name] for name in names if name in parts}
    return {"level": rest - remainder, **ordered, "remainder": remainder}


def of_model(fitted: Fitted, exog: Regressors | None, steps: int) -> tuple[Parts, Notes]:
    """Return a model's components on its own scale, with ``steps`` forecasts, and any warnings."""
    future, notes = future_regressors(fitted, exog, steps)
    whole, periods = _filled_with_forecast(fitted, future, steps), _periods(fitted)
    parts = _regression(fitted, future, len(whole))
    return _with_level_and_seasons(whole, parts, periods, _errors(fitted)), notes


def _in_data_units(fitted: Fitted, whole: Floats, parts: Parts) -> Parts:
    """Return the effects in the data's units of components that add up on the model's scale.

    The components are removed from ``whole`` in turn, the last first. The effect of each is the
    change that its removal makes to the untransformed series.
    """
    inverse, effects = fitted.config.transform.inverse, {}
    for name in reversed(parts):
        effects[name] = inverse(whole) - inverse(whole - parts[name])
        whole = whole - parts[name]
    return effects


def of_ensemble(ensemble: Ensemble, exog: Regressors | None, steps: int) -> tuple[Parts, Notes]:
    """Return an ensemble's components, with ``steps`` forecasts, and any warnings.

    The components are in the data's units, and the regression's are the weighted means of the
    members'. The member with the most weight fills the gaps, and values that the ensemble set aside
    count as outliers.
    """
    leader, y, parts = ensemble.leader, ensemble.table.y, Parts()
    transform, total = leader.config.transform, sum(each.weight for each in ensemble.members)
    whole = history = transform.inverse(_filled_with_forecast(leader, None, 0))
    notes: Notes = ()
    if steps:
        combination, notes = ensemble.forecast(exog, steps, with_spread=False)
        whole = np.append(history, combination.centre)
    for fitted, weight in ((ensemble.on_all_rows(each), each.weight) for each in ensemble.members):
        future = future_regressors(fitted, exog, steps)[0]
        regression = _regression(fitted, future, len(whole))
        scaled = (
            whole
            if fitted.config.transform.power is None
            else _filled_with_forecast(fitted, future, steps)
        )
        for name, effect in _in_data_units(fitted, scaled, regression).items():
            parts[name] = parts.get(name, 0) + weight / total * effect
    errors = history - transform.inverse(transform.forward(history) - _errors(leader))
    seen = np.flatnonzero(~np.isnan(y))
    if ensemble.set_aside:
        rows, outliers = list(ensemble.set_aside), parts.setdefault("outliers", 0 * whole)
        outliers[rows] += y[rows] - history[rows]
    whole[seen] = y[seen]
    periods = (period for each in ensemble.members for period in _periods(each.fitted))
    return _with_level_and_seasons(whole, parts, periods, errors), notes
