"""A series and its forecast as a sum of parts."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from statsmodels.tsa.seasonal import MSTL

from ...arrays import Floats
from ...data.regressors.dated import ClockTerm, HolidayTerms
from ...data.regressors.design import Regressors
from ...data.times.seasons import rows_in, usual_periods
from ...fitted.ensemble.members import Ensemble
from ...fitted.fit import Fitted
from ...fitted.interpolation import at_gaps
from ...fitted.predictions import forecast, future_regressors, regressors_between
from ...fitted.residuals import one_step
from ...notes import Notes

Parts = dict[str, Floats]
SEASON = "season_"
OF_THE_REGRESSION = ("holidays", "calendar", "regressors", "outliers")


def _season_name(period: float) -> str:
    return f"{SEASON}{period:g}"


def _regression(fitted: Fitted, future: Floats | None, stop: int) -> Parts:
    """Without the trend. A part that was asked for is there even if it came to nothing."""
    config, design = fitted.config, fitted.config.design
    spec, beta = config.spec, fitted.process.beta[len(config.spec.powers) :]
    shortest = min([*spec.periods, *(period for period, _ in design.fourier)], default=1)
    groups = [("regressors", len(design.names))] * bool(design.names)
    for terms in design.dated:
        kinds = {HolidayTerms: "holidays", ClockTerm: _season_name(shortest)}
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
    """The series with its gaps filled, and its forecast, on the model's scale."""
    y = fitted.observations[0].copy()
    y[np.isnan(y)] = at_gaps(fitted)[0]
    ahead = forecast(fitted, future, len(y), len(y) + steps)[0] if steps else ()
    return np.append(y, ahead)


def _errors(fitted: Fitted) -> Floats:
    """Of the one-step predictions; 0 where there is none."""
    return np.where(
        np.isfinite(fitted.filtered.variance), np.nan_to_num(one_step(fitted).errors), 0
    )


def _periods(fitted: Fitted) -> set[int]:
    """With a day, which a factor for the week describes as well."""
    periods, axis = fitted.config.spec.periods, fitted.axis
    usual = [rows_in(axis, period) for period in usual_periods(axis) or ()] if periods else []
    return {*periods, *(int(s) for s in usual if s > 1 and s % 1 == 0 and max(periods) % s == 0)}


def _with_level_and_seasons(
    whole: Floats, parts: Parts, periods: Iterable[int], errors: Floats
) -> Parts:
    """MSTL splits what the regression leaves. Without a season, the remainder is the ``errors``."""
    rest, n = whole - sum(parts.values()), len(errors)
    named = {float(name[len(SEASON) :]): name for name in parts if name.startswith(SEASON)}
    if periods := sorted(period for period in set(periods) if 2 * period < len(rest)):
        jumps = dict.fromkeys(("trend_jump", "low_pass_jump"), max(periods[0] // 6, 1))
        split = MSTL(rest, periods=periods, stl_kwargs=jumps).fit()
        seasons = split.seasonal.reshape(len(rest), -1).T.copy()
        seasons[-1, n:] += split.resid[n:]  # a forecast has no noise, so that is its own pattern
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
    """On its own scale."""
    future, notes = future_regressors(fitted, exog, steps)
    whole, periods = _filled_with_forecast(fitted, future, steps), _periods(fitted)
    parts = _regression(fitted, future, len(whole))
    return _with_level_and_seasons(whole, parts, periods, _errors(fitted)), notes


def _in_data_units(fitted: Fitted, whole: Floats, parts: Parts) -> Parts:
    """What each takes from the series as they are removed in turn, the last first."""
    inverse, effects = fitted.config.transform.inverse, {}
    for name in reversed(parts):
        effects[name] = inverse(whole) - inverse(whole - parts[name])
        whole = whole - parts[name]
    return effects


def of_ensemble(ensemble: Ensemble, exog: Regressors | None, steps: int) -> tuple[Parts, Notes]:
    """In the data's units, with the weighted mean of the members' regressions."""
    leader, y, parts = ensemble.members[0].fitted, ensemble.table.y, Parts()
    transform, total = leader.config.transform, sum(each.weight for each in ensemble.members)
    whole = history = transform.inverse(_filled_with_forecast(leader, None, 0))
    notes: Notes = ()
    if steps:
        combination, notes = ensemble.forecast(exog, steps, with_spread=False)
        whole = np.append(history, combination.centre)
    for fitted, weight, *_ in ensemble.members:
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
