"""The saved form of a seasonal adjustment.

Its series and its components' models are stored as numbers, so that they open as they were
published. The results of each model are kept as objects, which have saved forms of their own.
"""

from __future__ import annotations

from ...data.storage.serialization import Saved, check_format, fields_of, from_plain, to_plain
from ...fitted.seasonal.adjustment import Adjustment
from ...likelihood.seasonal.canonical import Component, Decomposition
from ...likelihood.seasonal.nearest import Change
from .column import Column
from .results import SeasonalAdjustment

FORMAT, VERSION = "fastarma_sm.seasonal_adjustment", 1


def saved_state(adjustment: SeasonalAdjustment) -> Saved:
    """Return the saved form of an adjustment, as a versioned tree."""
    columns = [
        (fields_of(each.record) or {})
        | {"decomposition": fields_of(each.record.decomposition)}
        | {"key": key, "table": each.table, "results": each.results}
        for key, each in adjustment._columns.items()
    ]
    others = {"names": adjustment._names, "failures": list(adjustment._failures.items())}
    return to_plain({"format": FORMAT, "version": VERSION, "columns": columns, **others})


def restore(saved: Saved) -> SeasonalAdjustment:
    """Rebuild an adjustment from its saved form."""
    check_format(saved, FORMAT, VERSION)
    state, columns = from_plain(saved), {}
    for each in state["columns"]:
        key, table, results, models = map(each.pop, ("key", "table", "results", "decomposition"))
        components = {name: Component(*fields) for name, fields in models["components"].items()}
        change = models["change"] and Change(*models["change"])
        decomposition = Decomposition(components, models["irregular"], change)
        columns[key] = Column(table, Adjustment(decomposition, **each), results)
    return SeasonalAdjustment(columns, state["names"], dict(state["failures"]))
