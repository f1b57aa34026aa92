"""Whether a stored model still suits its series and the call, and how to choose it again.

A stored model is one that the user passes back to `forecast_many` in ``models``. ``stated`` is
throughout the options that the present call gives explicitly.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...accepted import Options
from ...data.regressors.holidays import Holidays
from ...data.table import Table
from ...data.times.clocks import clock_ticks
from ...fitted.calendar.further_dates import with_holidays
from ...fitted.calendar.rule import CalendarRule
from ...fitted.ensemble.members import Ensemble
from ...fitted.errors.ahead import outlier_variance
from ...fitted.fit import Fitted
from ...fitted.outliers.rule import OutlierRule
from ...notes import Notes
from ...selection.ensemble import EnsembleSelection
from ...selection.methods import Fit, FixedOrder, Method, leading_model
from ...selection.options import DEFAULTS, options_among
from ...selection.orders.auto import Selection
from ...selection.orders.periods import Periods
from ...selection.updating.ensemble import reopened
from ...selection.updating.reopening import reestimated
from ...selection.updating.reselection import fit_anew

# A model is chosen again once its series has so many times the observations that it was chosen on.
# All the choices of a growing series then cost about twice the last one. This is not tuned.
OUTGROWN_AT = 2
# It is also chosen again if corrections leave it with so many times the variance that the series
# now shows. This was set by judgement, to be far beyond what an ordinary revision does.
MISLED_AT = 2
# These functions put each option that has several spellings into one form, for comparison.
_READERS: dict[str, Callable[[Any], object]] = {
    **{order: lambda values: set(np.ravel(values).tolist()) for order in "pdqPDQ"},
    "seasonal_periods": lambda periods: np.ravel(1 if periods is None else periods).tolist(),
    "fourier": lambda harmonics: harmonics or {},
    "outliers": OutlierRule.of_argument,
    "calendar_effects": lambda effects: CalendarRule.read(None, effects).effects,
}


def _has_lost_its_options(fit: Fit) -> bool:
    """Return whether a search chose the model, and a release that kept no options saved it."""
    return isinstance(fit, Fitted) and fit.arguments is None and fit.candidates is not None


def _options_of(fit: Fit) -> dict[str, Any]:
    """Return the options that the model was made with, as far as they are known."""
    if isinstance(fit, Ensemble):
        return {**DEFAULTS, **fit.arguments, "ensemble": True, "volatility": True}
    if fit.arguments is not None:
        own = {"holidays": fit.config.holidays, "volatility": fit.config.volatility}
        return {**DEFAULTS, **fit.arguments, **own}
    config, transform, rule = fit.config, fit.config.transform, fit.config.outlier_rule
    return {
        "box_cox": transform.rule or transform.power,
        "bias_adjust": transform.bias_adjust,
        "outliers": rule or False,
        "volatility": config.volatility,
        "holidays": fit.config.holidays,
        "calendar_effects": config.calendar and config.calendar.effects,
    }


def changed_options(fit: Fit, stated: Options, method: Method) -> list[str]:
    """Return the names of the options that the call has ``stated`` and the model does not have.

    ``method`` is the call's. An option that the call leaves out says nothing against the model.
    """
    stored, asked, changed = _options_of(fit), dict(stated), []
    if isinstance(method, FixedOrder):
        spec, wanted = leading_model(fit).config.spec, method.on(leading_model(fit).axis).spec
        for each, options in (spec, stored), (wanted, asked):
            seasons = [orders for orders in each.seasonal_orders if any(orders[:3])]
            options |= {"order": each.order, "seasonal_order": seasons, "trend": each.powers}
        stored["order"] = None if isinstance(fit, Ensemble) else stored["order"]
    for name, value in asked.items():
        read = _READERS.get(name, lambda value: value)
        if isinstance(rule := stored.get(name), OutlierRule):
            changed += [name] * (not rule.agrees_with(OutlierRule.of_argument(value)))
        elif name in stored:
            changed += [name] * (read(stored[name]) != read(value))
        elif name == "ensemble" or not _has_lost_its_options(fit):
            changed.append(name)
    return changed


def with_latest_dates(fit: Fit, given: Holidays | None) -> tuple[Fit, Notes] | None:
    """Return the model with any new dates of the call's holidays, and the warnings.

    Return None if the ``given`` holidays are a different calendar from the model's, judged by the
    days off within its sample, or if the model has no holidays or no dates.
    """
    stored = leading_model(fit).config.holidays
    if given is None or given is stored:
        return fit, ()
    if stored is None or (times := leading_model(fit).axis.times) is None:
        return None
    first, last = clock_ticks(times[[0, -1]], "D", True).tolist()
    if not stored.has_the_days_off_of(given, first, last):
        return None
    holidays = stored.joined(given, last)
    return (
        fit.with_holidays(holidays) if isinstance(fit, Ensemble) else with_holidays(fit, holidays)
    )


def _search_options(fit: Fit, stated: Options) -> dict[str, Any] | None:
    """Return the options of the search that chose the model, or None if it was given its orders.

    If the model was saved without its options, they are pieced together from the model itself, the
    call and the defaults.
    """
    if not _has_lost_its_options(fit):
        is_given = isinstance(fit, Fitted) and fit.arguments is None
        return None if is_given else _options_of(fit)
    config = leading_model(fit).config
    periods = [*(config.spec.periods or [1]), *(period for period, _ in config.fourier)]
    return {**DEFAULTS, "seasonal_periods": periods, **stated, **_options_of(fit)}


def outgrown(fit: Fit, table: Table, stated: Options) -> str:
    """Return why the model is to be chosen again for this longer history, or an empty string.

    A history has outgrown its model when it has `OUTGROWN_AT` times the observations that the model
    was estimated on, or when it first covers enough seasons for the search to do more about them.
    """
    sample = leading_model(fit).estimation_sample
    then, now = sample.count if sample else 0, int(np.count_nonzero(~np.isnan(table.y)))
    cause = f"Its history has grown from {then:,} to {now:,} observations"
    if now <= then or sample is None:
        return ""
    if now >= OUTGROWN_AT * then:
        return f"{cause}."
    if (options := _search_options(fit, stated)) is not None:
        periods = Periods.read(options["seasonal_periods"], options["fourier"])
        if any(then < length <= now for length in periods.lengths_needed(table.axis)):
            return f"{cause}, which cover a season more fully."
    return ""


def misled(stored: Fit, later: Fit) -> str:
    """Return why corrections call for a new model, or an empty string if they do not.

    ``later`` is the ``stored`` model carried to the revised history. The estimates were misled if
    some of the values that they came from have changed, and the variance of a forecast one step
    ahead is now far above that of the series' errors.
    """
    before, after = leading_model(stored), leading_model(later)
    old, sample = before.table.y, before.estimation_sample
    rows = np.flatnonzero(~np.isnan(old))[: sample.count if sample else 0]
    if np.array_equal(old[rows], after.table.y[rows]) or after.details.route == "deterministic":
        return ""
    allowed, shown = after.process.sigma2, after.filtered.mean_square
    if after.config.outlier_rule:
        allowed, shown = (
            each.model.unit**2 * (1 + outlier_variance(each.model, 1)[0])
            for each in (after.volatility, after.estimated_volatility)
        )
    is_misled = allowed > MISLED_AT * shown
    return "Values that had inflated its variance have been corrected." * bool(is_misled)


def chosen_anew(
    fit: Fit, table: Table, names: tuple[str, ...], stated: Options
) -> tuple[Fit, Notes]:
    """Return a model of the whole ``table``, made with the options that made the stored one."""
    if (options := _search_options(fit, stated)) is None:
        return fit_anew(leading_model(fit).config, leading_model(fit).fit_options, table)
    if isinstance(fit, Ensemble):
        return EnsembleSelection.read(options).fit(table, names)
    return Selection.read(options_among(options)).fit(table, names)


def with_opened_times(fit: Fit, table: Table) -> tuple[Fit, Notes]:
    """Return the model estimated again on a table in which a closed time has had a value.

    That changes the number of rows in a season. The results' ``append`` does the same.
    """
    return (reopened(fit, table), ()) if isinstance(fit, Ensemble) else reestimated(fit, table)
