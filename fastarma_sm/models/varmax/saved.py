"""The saved form of VARMAX results, which is one versioned tree of plain values.

Version 1 lacks ``conditional``, ``burn`` and ``param_names``, which take their defaults. A change
to the saved fields needs a new version, a migration here and a sample in the tests.
"""

from ...data.storage.serialization import Saved, check_format, fields_of, from_plain, to_plain
from ...data.storage.tables import axis_state, restore_axis, restore_table, table_state
from ...data.table import Table
from ...estimators.problem import FitDetails
from ...fitted.base import Covariance
from ...fitted.config import Settings
from ...fitted.fit import FitOptions
from ...fitted.vector.covariance import covariance
from ...fitted.vector.fit import Past, RetainedVectorState, VectorFitted
from ...likelihood.samples.collinearity import AliasedColumns
from ...likelihood.specification import Specification
from ...likelihood.vector.process import VectorState
from ...likelihood.vector.specification import VectorSpecification
from ..plugin.subclasses import Subclass
from .building import Builder
from .model import VARMAX
from .results import FastVARMAXResults, VARMAXResults, wrap

FORMAT, VERSION = "fastarma_sm.varmax", 2
_PLAIN_FIELDS = ("params", "llf", "estimated_on", "advanced", "is_carried")


def _past_state(past: Past) -> Saved:
    """Return the saved form of a `Past`."""
    return {"state": past.state and past.state._asdict(), "rows": past.rows}


def _restore_past(past: Saved) -> Past:
    """Return the `Past` that `_past_state` saved."""
    return Past(past["state"] and VectorState(**past["state"]), past["rows"])


def _data_state(data: Table | RetainedVectorState) -> Saved:
    """Return the saved form of a fit's table, or of what is retained after ``remove_data``."""
    if isinstance(data, Table):
        return {"table": table_state(data)}
    kept = {"past": _past_state(data.past), "diagnostics": data.diagnostics, "burn": data.burn}
    return kept | {"no_rows": table_state(data.no_rows), "axis": axis_state(data.axis)}


def _restore_data(data: Saved) -> Table | RetainedVectorState:
    """Return the table or the retained state that `_data_state` saved."""
    if "table" in data:
        return restore_table(data["table"])
    past, no_rows = _restore_past(data["past"]), restore_table(data["no_rows"])
    axis, burn = restore_axis(data["axis"]), data.get("burn", 0)
    return RetainedVectorState(past, no_rows, data["diagnostics"], axis, burn)


def saved_state(results: FastVARMAXResults) -> Saved:
    """Return the tree of plain values from which `restore` rebuilds the results.

    If the parameters were carried from other data, their covariance is computed now, since the fit
    that gave them is not saved.
    """
    fitted = results.fitted
    spec, fit_options = fitted.spec, fitted.fit_options
    state = {
        "format": FORMAT,
        "version": VERSION,
        "specification": {**(fields_of(spec) or {}), "regression": fields_of(spec.regression)},
        "param_names": results.builder.subclass.param_names,
        "settings": fields_of(fitted.settings),
        "recipe": fields_of(fit_options),
        "data": _data_state(fitted.data),
        "details": fields_of(fitted.details),
        "held": fields_of(fitted.aliased),
        "origin": fitted.origin and _past_state(fitted.origin),
        "covariance": fields_of(covariance(fitted) if fitted.source else fitted.covariance),
    }
    return to_plain(state | {name: getattr(fitted, name) for name in _PLAIN_FIELDS})


def restore(saved: Saved) -> VARMAXResults:
    """Return the results that `saved_state` saved, in this or any earlier version."""
    check_format(saved, FORMAT, VERSION)
    state = from_plain(saved)
    spec = state["specification"]
    fitted = VectorFitted(
        VectorSpecification(**spec | {"regression": Specification(**spec["regression"])}),
        Settings(**state["settings"]),
        FitOptions(**state["recipe"]),
        _restore_data(state["data"]),
        details=FitDetails(**state["details"]),
        aliased=state["held"] and AliasedColumns(**state["held"]),
        origin=state["origin"] and _restore_past(state["origin"]),
        covariance=state["covariance"] and Covariance(**state["covariance"]),
        **{name: state[name] for name in _PLAIN_FIELDS},
    )
    return wrap(fitted, Builder(VARMAX, Subclass(param_names=state.get("param_names"))))
