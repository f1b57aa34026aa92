"""The saved form of ARFIMA results, which is one versioned tree of plain values."""

from ...data.storage.serialization import Saved, check_format, fields_of, from_plain, to_plain
from ...data.storage.tables import restore_table, table_state
from ...estimators.problem import FitDetails
from ...fitted.long_memory import FittedLongMemory
from ...likelihood.samples.collinearity import AliasedColumns
from .model import ARFIMA
from .results import ARFIMAResults, FastARFIMAResults

FORMAT, VERSION = "fastarma_sm.arfima", 2


def saved_state(results: FastARFIMAResults) -> Saved:
    """Return the tree of plain values from which `restore` rebuilds the results."""
    fitted = results.fitted
    state = {
        "format": FORMAT,
        "version": VERSION,
        "order": fitted.spec.order[::2],
        "trend": fitted.spec.trend,
        "regression_names": fitted.spec.regression_names,
        "table": table_state(fitted.table),
        "params": fitted.params,
        "llf": fitted.llf,
        "details": fields_of(fitted.details),
        "held": fields_of(fitted.aliased),
    }
    return to_plain(state)


def restore(saved: Saved) -> ARFIMAResults:
    """Return the results that `saved_state` saved, in this or any earlier version."""
    check_format(saved, FORMAT, VERSION)
    state = from_plain(saved)
    table, details = restore_table(state["table"]), FitDetails(**state["details"])
    model = ARFIMA.from_table(table, state["order"], state["trend"], state["regression_names"])
    # Version 1 did not save the aliased columns.
    aliased = AliasedColumns(**state["held"]) if state.get("held") else None
    fitted = FittedLongMemory(model.spec, table, state["params"], state["llf"], details, aliased)
    return ARFIMAResults(FastARFIMAResults(model, fitted))
