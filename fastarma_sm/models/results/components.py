"""Decomposition of a series and its forecast into components that add up to them.

The regression's components follow exactly from its coefficients. What is left is split into a
level, seasons and a remainder: by the model's own canonical decomposition where that applies, and
otherwise by STL, a seasonal-trend decomposition by local regression, for each period in turn.
Without a season, the remainder is the error of the one-step prediction.
"""

from __future__ import annotations

import numpy as np
from statsmodels.tsa.seasonal import STL

from ...arrays import Floats
from ...data.regressors.design import Regressors
from ...data.times.seasons import rows_in, usual_periods
from ...fitted.ensemble.members import Ensemble
from ...fitted.fit import Fitted
from ...fitted.interpolation import at_gaps
from ...fitted.predictions import forecast, future_regressors
from ...fitted.regression_parts import (
    OF_THE_REGRESSION,
    SEASON,
    Parts,
    regression_parts,
    season_name,
)
from ...fitted.residuals import one_step
from ...fitted.seasonal.signals import season_and_irregular
from ...notes import Notes

# STL visits each period so many times, and smooths the shortest over so many cycles and each longer
# one over so many more. These are the defaults of MSTL (Bandara, Hyndman and Bergmeir, 2021).
ROUNDS, FIRST_WINDOW, FURTHER_WINDOW = 2, 11, 4

# A split holds the seasons by period, over the history and the forecast, and the history's noise.
Split = tuple[dict[int, Floats], Floats]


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
    """Return the periods that get a seasonal component.

    They are the model's own periods, and any usual period for the dates that divides the longest. A
    weekly factor on hourly data, for example, describes the daily pattern too.
    """
    periods, axis = fitted.config.spec.periods, fitted.axis
    usual = [rows_in(axis, period) for period in usual_periods(axis) or ()] if periods else []
    return {*periods, *(int(s) for s in usual if s > 1 and s % 1 == 0 and max(periods) % s == 0)}


def _by_model(fitted: Fitted, rest: Floats, periods: set[int]) -> Split | None:
    """Return the split of ``rest`` by the model's canonical decomposition.

    The result is None unless there is one period, with more than two cycles, and the model has such
    a decomposition.
    """
    if len(periods) != 1 or 2 * max(periods) >= len(rest):
        return None
    if (found := season_and_irregular(fitted, rest)) is None:
        return None
    season, irregular = found
    return {max(periods): season}, irregular[: fitted.nobs]


def _by_stl(rest: Floats, periods: set[int], nobs: int) -> Split | None:
    """Return the split of ``rest`` by STL, whose rows after the first ``nobs`` are forecasts.

    Only the periods with more than two cycles get a season, and the result is None if there is
    none. For speed, the trend is evaluated at steps of a sixth of the period and the low-pass
    filter at steps of a tenth. The seasonal smoother is evaluated at every cycle.
    """
    usable = sorted(period for period in periods if 2 * period < len(rest))
    if not usable:
        return None
    seasons = np.zeros((len(usable), len(rest)))
    for _ in range(ROUNDS if len(usable) > 1 else 1):
        for j, period in enumerate(usable):
            window = FIRST_WINDOW + FURTHER_WINDOW * j
            jumps = {"trend_jump": 1 + period // 6, "low_pass_jump": 1 + period // 10}
            own = rest - seasons.sum(axis=0) + seasons[j]
            found = STL(own, period, window, **jumps).fit(inner_iter=2)
            seasons[j] = found.seasonal
    # A forecast has no noise, so what STL leaves of it belongs to the longest season.
    seasons[-1, nobs:] += found.resid[nobs:]
    return dict(zip(usable, seasons, strict=True)), found.resid[:nobs]


def _assembled(regression: Parts, rest: Floats, split: Split) -> Parts:
    """Return all the components in order: level, seasons, the regression's others and remainder.

    ``rest`` is the series less the ``regression``. The level is what its ``split`` leaves of it,
    and each season of the split is added to any that the regression has for the same period.
    """
    parts, (seasons, noise) = dict(regression), split
    named = {float(name[len(SEASON) :]): name for name in parts if name.startswith(SEASON)}
    for period, season in seasons.items():
        # A year of 52 rows and one of 52.18 are the same season.
        matching = next((other for other in named if abs(other - period) < 1), period)
        name = named.setdefault(matching, season_name(matching))
        parts[name], rest = parts.get(name, 0) + season, rest - season
    remainder = np.append(noise, np.zeros(len(rest) - len(noise)))
    names = [named[period] for period in sorted(named)] + list(OF_THE_REGRESSION)
    ordered = {name: parts[name] for name in names if name in parts}
    return {"level": rest - remainder, **ordered, "remainder": remainder}


def of_model(fitted: Fitted, exog: Regressors | None, steps: int) -> tuple[Parts, Notes]:
    """Return a model's components on its own scale, with ``steps`` forecasts, and any warnings."""
    future, notes = future_regressors(fitted, exog, steps)
    whole, periods = _filled_with_forecast(fitted, future, steps), _periods(fitted)
    parts = regression_parts(fitted, future, len(whole))
    rest = whole - sum(parts.values())
    split = _by_model(fitted, rest, periods) or _by_stl(rest, periods, fitted.nobs)
    return _assembled(parts, rest, split or ({}, _errors(fitted))), notes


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
    history = transform.inverse(_filled_with_forecast(leader, None, 0))
    whole = history.copy()
    notes: Notes = ()
    if steps:
        combination, notes = ensemble.forecast(exog, steps, with_spread=False)
        whole = np.append(history, combination.centre)
    for fitted, weight in ((ensemble.on_all_rows(each), each.weight) for each in ensemble.members):
        future = future_regressors(fitted, exog, steps)[0]
        regression = regression_parts(fitted, future, len(whole))
        scaled = (
            whole
            if fitted.config.transform.power is None
            else _filled_with_forecast(fitted, future, steps)
        )
        for name, effect in _in_data_units(fitted, scaled, regression).items():
            parts[name] = parts.get(name, 0) + weight / total * effect
    seen = np.flatnonzero(~np.isnan(y))
    if ensemble.set_aside:
        rows, outliers = list(ensemble.set_aside), parts.setdefault("outliers", 0 * whole)
        outliers[rows] += y[rows] - history[rows]
    whole[seen] = y[seen]
    periods = {period for each in ensemble.members for period in _periods(each.fitted)}
    rest = whole - sum(parts.values())
    if (split := _by_stl(rest, periods, len(history))) is None:
        split = {}, history - transform.inverse(transform.forward(history) - _errors(leader))
    return _assembled(parts, rest, split), notes
