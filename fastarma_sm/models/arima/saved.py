"""Saving and restoring of ARIMA and SARIMAX results, as one versioned tree of plain values.

A change to the saved fields needs a new version, a migration here and a sample in the tests.
"""

from dataclasses import asdict, replace

import numpy as np

from ...data.regressors.dated import DatedTerms
from ...data.regressors.holidays import Holidays
from ...data.storage.dated import restore_holidays, restore_terms, terms_state
from ...data.storage.serialization import Saved, check_format, fields_of, from_plain, to_plain
from ...data.storage.tables import (
    axis_of_labels,
    axis_state,
    restore_axis,
    restore_table,
    table_state,
)
from ...data.table import Table
from ...estimators.problem import FitDetails, Solution
from ...estimators.search.local_optima import Optima
from ...fitted.base import CARRIED_OVER, Covariance
from ...fitted.calendar.rule import CalendarRule
from ...fitted.config import ModelConfig, Settings
from ...fitted.estimation_sample import EstimationSample
from ...fitted.fit import FitOptions, Fitted, RetainedState
from ...fitted.inference.covariance import covariance
from ...fitted.outliers.rule import OutlierRule
from ...fitted.transform import Asinh, BoxCox
from ...likelihood.outliers.effects import Outlier
from ...likelihood.process import State
from ...likelihood.samples.collinearity import AliasedColumns
from ...likelihood.specification import Specification
from ..plugin.subclasses import Subclass
from .building import Builder
from .model import ARIMA
from .results import FastSARIMAXResults, SARIMAXResults, wrap
from .saved_outliers import decay_state, restore_decay
from .saved_volatility import restore_volatility, volatility_state

FORMAT, VERSION = "fastarma_sm.results", 4


def _saved_retained_state(retained: RetainedState) -> Saved:
    """Return the saved form of what a fit keeps after its data have been removed."""
    return {
        "state": retained.state._asdict(),
        "last_rows": table_state(retained.last_rows),
        "diagnostics": retained.diagnostics,
        "burn": retained.burn,
        "axis": axis_state(retained.axis),
    }


def _optima_state(fitted: Fitted) -> Saved:
    """Return the table of local optima, or the searches' end points from which it can be made."""
    pending = fitted.optima and fitted.optima.pending
    if pending and fitted.has_data and not fitted.is_carried and (ends := list(pending[2].ends)):
        return {"optima": None, "descent_ends": np.array(ends)}
    return {"optima": fitted.optima and fitted.optima.computed(), "descent_ends": None}


def fitted_state(fitted: Fitted) -> Saved:
    """Return the fields of a fit as a tree of dictionaries, which `restore_fitted` reads."""
    config, fit_options, data = fitted.config, fitted.fit_options, fitted.data
    rule = config.calendar
    outliers = tuple(
        (time, decay_state(decay), label) for time, decay, label in config.spec.outliers
    )
    return {
        "specification": (fields_of(config.spec) or {}) | {"outliers": outliers},
        "settings": asdict(config.settings),
        "fourier": config.fourier,
        "fourier_start": config.fourier_start,
        "advanced": config.advanced,
        "transform": fields_of(config.transform),
        "outlier_rule": fields_of(config.outlier_rule),
        "calendar": rule and {**(fields_of(rule) or {}), "holidays": fields_of(rule.holidays)},
        "dated": [terms_state(terms) for terms in config.dated],
        "has_volatility": config.volatility,
        "volatility": volatility_state(
            fitted.volatility if config.volatility else fitted.kept_volatility
        ),
        "arguments": fitted.arguments,
        "earlier_sample": fields_of(fitted.earlier_sample),
        **_optima_state(fitted),
        "params": fitted.params,
        "llf": fitted.llf,
        "details": fields_of(fitted.details),
        "options": dict(fit_options.options),
        "fixed": list(fit_options.fixed.items()),
        "cov_type": fit_options.cov_type,
        "low_memory": fit_options.low_memory,
        "held": fields_of(fitted.aliased),
        "left_out": fitted.left_out,
        "candidates": fitted.candidates,
        "origin": fitted.origin and fitted.origin._asdict(),
        "is_carried": fitted.is_carried,
        "covariance": fields_of(covariance(fitted) if fitted.source else fitted.covariance),
        "table": None if isinstance(data, RetainedState) else table_state(data),
        "remains": _saved_retained_state(data) if isinstance(data, RetainedState) else None,
    }


def _without_generated_terms(fitted: Fitted) -> Saved:
    """Return the fields that save the table without its Fourier and calendar terms.

    Those columns can be dozens of times the size of the data. The result is empty unless the
    configuration generates exactly the same ones again.
    """
    config = fitted.config
    if not (fitted.has_data and (config.fourier or config.dated)):
        return {}
    given = config.without_terms(fitted.table)
    again, kept = (np.asarray(table.exog) for table in (config.with_terms(given), fitted.table))
    return {"table": table_state(given), "lacks_terms": True} if np.array_equal(again, kept) else {}


def saved_state(results: FastSARIMAXResults) -> Saved:
    """Return the saved form of results: the format, its version, and the fit as plain values."""
    names = results.builder.subclass.param_names
    header = {"format": FORMAT, "version": VERSION, "param_names": names}
    return to_plain(
        header | fitted_state(results.fitted) | _without_generated_terms(results.fitted)
    )


def _from_version_1(state: Saved) -> Saved:
    """Return a state saved in version 1, with defaults for the fields that version 2 added."""
    description = (state["covariance"] or {}).get("description", "")
    return state | {
        "advanced": 0,
        "transform": {},
        "outlier_rule": None,
        "optima": None,
        "held": None,
        "left_out": (),
        "is_carried": description.startswith(CARRIED_OVER),
        "param_names": None,
    }


def _restore_retained_state(kept: Saved) -> RetainedState:
    """Rebuild what a fit keeps without its data. Older files hold labels in place of an axis."""
    if "axis" in kept:
        axis = restore_axis(kept["axis"])
    else:
        axis = axis_of_labels(kept["labels"], kept["nobs"])
    last = restore_table(kept["last_rows"])
    return RetainedState(State(**kept["state"]), last, kept["diagnostics"], kept["burn"], axis)


def restore_fitted(
    state: Saved,
    shared: Table | None = None,
    holidays: Holidays | None = None,
    dated: tuple[DatedTerms, ...] = (),
) -> Fitted:
    """Rebuild a fit from the tree that `fitted_state` gave.

    An ensemble stores its data and its holidays once for all its members, and passes them as
    ``shared`` and ``holidays``. That table has only the user's regressors, so each member's own
    terms are added here. ``dated`` are calendar terms that the state leaves to another member.
    """
    spec, settings = Specification(**state["specification"]), Settings(**state["settings"])
    kept = state["specification"].get("outliers", ())
    outliers = tuple(Outlier(time, restore_decay(decay), label) for time, decay, label in kept)
    spec = replace(spec, outliers=outliers)
    rule = state["outlier_rule"] and OutlierRule(**state["outlier_rule"])
    terms = state["fourier"], state["fourier_start"], state["advanced"]
    details, fixed = FitDetails(**state["details"]), dict(state["fixed"])
    transform = (Asinh if "width" in state["transform"] else BoxCox)(**state["transform"])
    config = ModelConfig(spec, settings, *terms, transform, rule)
    config = replace(config, volatility=state.get("has_volatility", False))
    if calendar := state.get("calendar"):  # Version 2 had no calendar.
        holidays = holidays or restore_holidays(calendar["holidays"])
        dated = dated or tuple(restore_terms(each, holidays) for each in state["dated"])
        config = replace(
            config, dated=dated, calendar=CalendarRule(**calendar | {"holidays": holidays})
        )
    data: Table | RetainedState
    if state["remains"]:
        data = _restore_retained_state(state["remains"])
    elif shared is None:
        data = restore_table(state["table"])
        data = config.with_terms(data) if state.get("lacks_terms") else data
    else:
        data = config.with_terms(shared)
    fitted = Fitted(
        config,
        FitOptions(details.method, state["options"], fixed, state["cov_type"], state["low_memory"]),
        data,
        state["params"],
        state["llf"],
        details,
        aliased=state["held"] and AliasedColumns(**state["held"]),
        left_out=state["left_out"],
        candidates=state["candidates"],
        origin=state["origin"] and State(**state["origin"]),
        is_carried=state["is_carried"],
        covariance=state["covariance"] and Covariance(**state["covariance"]),
        optima=None if state["optima"] is None else Optima(state["optima"]),
        kept_volatility=restore_volatility(state),
        arguments=state.get("arguments"),  # This and the next field came with version 4.
        earlier_sample=(sample := state.get("earlier_sample")) and EstimationSample(**sample),
    )
    if (ends := state.get("descent_ends")) is not None:  # This field came with version 4.
        problem, offset = (
            fitted.fit_options.problem(config, *fitted.observations),
            fitted.log_jacobian,
        )
        nobs = (
            int(np.count_nonzero(~np.isnan(fitted.observations[0]))) - config.modelled.diff_degree
        )
        solution = Solution(fitted.params, fitted.llf - offset, nobs, details, ends=ends)
        fitted.optima = Optima(None, (problem, fitted.fit_options.options, solution), offset)
    return fitted


def restore(saved: Saved) -> SARIMAXResults:
    """Rebuild ARIMA or SARIMAX results from their saved form, in this or any earlier version."""
    check_format(saved, FORMAT, VERSION)
    state = from_plain(saved)
    state = _from_version_1(state) if state["version"] == 1 else state
    return wrap(restore_fitted(state), Builder(ARIMA, Subclass(param_names=state["param_names"])))
