"""Saved results: a pickle that names `restore` and holds one versioned tree of plain values.

Saved files refer to `restore` and `restore_unwrapped` by this module's path, so neither may move.
A change to the fields below needs a new version, a migration here and a sample in the tests.
"""

from __future__ import annotations

from dataclasses import fields
from typing import Any

import numpy as np

from ..data.plain import check_format, from_plain, to_plain
from ..data.storage import axis_of_labels, axis_state, restore_axis, restore_table, table_state
from ..data.table import Table
from ..estimators.problem import FitDetails
from ..likelihood.held import Held
from ..likelihood.process import State
from ..likelihood.specification import Specification
from .arfima import ARFIMA
from .arfima_results import ARFIMAResults, ARFIMAResultsWrapper
from .base import Covariance, Fit, Remains
from .blueprint import Blueprint
from .results import results_for

FORMAT, VERSION = "fastarma_sm.results", 2
ARFIMA_FORMAT, ARFIMA_VERSION = "fastarma_sm.arfima", 2


def _fields(record: Any) -> dict[str, Any] | None:
    if record is None or isinstance(record, State):
        return record and record._asdict()
    return {field.name: getattr(record, field.name) for field in fields(record)}


def _held(state: dict[str, Any]) -> Held | None:
    """Version 1 refused redundant regressors."""
    return Held(**state["held"]) if state.get("held") else None


def reduce_results(results: Any, wrapped: bool) -> tuple[Any, ...]:
    """For ``__reduce__``. Attributes that the user has set on a wrapper go along as they are."""
    if not wrapped:
        return restore_unwrapped, (saved_state(results),)
    attached = {k: v for k, v in vars(results).items() if k not in ("_results", "__doc__")}
    return restore, (saved_state(results._results),), attached or None


def _arfima_state(results: ARFIMAResults) -> dict[str, Any]:
    spec = results.model._blueprint.spec
    return {
        "format": ARFIMA_FORMAT,
        "version": ARFIMA_VERSION,
        "order": results.model.order,
        "trend": spec.trend,
        "regression_names": spec.regression_names,
        "table": table_state(results.model._table),
        "held": _fields(results._held),
        "params": results.params,
        "llf": results.llf,
        "details": _fields(results.fit_details),
    }


def _restore_arfima(saved: dict[str, Any]) -> Any:
    check_format(saved, ARFIMA_FORMAT, ARFIMA_VERSION)
    state = from_plain(saved)
    table = restore_table(state["table"])
    model = ARFIMA._from_table(table, state["order"], state["trend"], state["regression_names"])
    details = FitDetails(**state["details"])
    return ARFIMAResultsWrapper(
        ARFIMAResults(model, state["params"], state["llf"], details, _held(state))
    )


def saved_state(results: Any) -> dict[str, Any]:
    if isinstance(results, ARFIMAResults):
        return to_plain(_arfima_state(results))
    fit, remains = results._fit, results._fit.remains
    state = {
        "format": FORMAT,
        "version": VERSION,
        "specification": _fields(fit.blueprint.spec),
        "settings": fit.blueprint.settings,
        "fourier": fit.blueprint.fourier,
        "fourier_start": fit.blueprint.fourier_start,
        "params": fit.params,
        "llf": fit.llf,
        "details": _fields(fit.details),
        "options": dict(fit.options),
        "fixed": list(fit.fixed.items()),
        "cov_type": fit.cov_type,
        "covariance": _fields(results._covariance if fit.inherit else fit.covariance),
        "origin": _fields(fit.origin),
        "low_memory": fit.low_memory,
        "candidates": fit.candidates,
        "table": results._table and table_state(results._table),
        "held": _fields(fit.held),
        "remains": remains
        and {
            "state": _fields(remains.state),
            "last_rows": table_state(remains.last_rows),
            "diagnostics": remains.diagnostics,
            "burn": remains.burn,
            "axis": axis_state(remains.axis),
        },
    }
    return to_plain(state)


def restore(saved: dict[str, Any]) -> Any:
    if saved.get("format") == ARFIMA_FORMAT:
        return _restore_arfima(saved)
    check_format(saved, FORMAT, VERSION)
    state = from_plain(saved)
    spec = Specification(**state["specification"])
    fit = Fit(
        Blueprint(spec, state["settings"], state["fourier"], state["fourier_start"]),
        state["params"],
        state["llf"],
        FitDetails(**state["details"]),
        state["options"],
        dict(state["fixed"]),
        state["cov_type"],
        state["covariance"] and Covariance(**state["covariance"]),
        state["origin"] and State(**state["origin"]),
        state["low_memory"],
        state["candidates"],
        _held(state),
    )
    kept = state["remains"]
    if kept is None:
        return results_for(fit, restore_table(state["table"]))
    last = restore_table(kept["last_rows"])
    axis = (
        restore_axis(kept["axis"])
        if "axis" in kept
        else axis_of_labels(kept["labels"], kept["nobs"])
    )
    fit.remains = Remains(State(**kept["state"]), last, kept["diagnostics"], kept["burn"], axis)
    return results_for(fit, Table(np.zeros(axis.length), None, axis, last.name, last.is_pandas))


def restore_unwrapped(saved: dict[str, Any]) -> Any:
    return restore(saved)._results
