"""The saved state of an ensemble: its data once, and each member as ARIMA results are saved."""

from __future__ import annotations

from typing import Any

from ...data.plain import check_format, from_plain, to_plain
from ...data.storage import restore_table, table_state
from ...fitted.ensemble import Ensemble, Member
from ..arima.saved import fitted_state, restore_fitted
from .results import EnsembleResults

FORMAT, VERSION = "fastarma_sm.ensemble", 1


def saved_state(results: EnsembleResults) -> dict[str, Any]:
    ensemble = results.fitted
    members = [
        fitted_state(fitted) | {"table": None, "weight": weight, "nobs": nobs}
        for fitted, weight, nobs in ensemble.members
    ]
    state = {"format": FORMAT, "version": VERSION, "table": table_state(ensemble.table)}
    return to_plain(state | {"members": members, "nonnegative": ensemble.nonnegative})


def restore(saved: dict[str, Any]) -> EnsembleResults:
    check_format(saved, FORMAT, VERSION)
    state = from_plain(saved)
    table = restore_table(state["table"])
    members = (
        Member(restore_fitted(own, table), own["weight"], own["nobs"]) for own in state["members"]
    )
    return EnsembleResults(Ensemble(table, tuple(members), state["nonnegative"]))
