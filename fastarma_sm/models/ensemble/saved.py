"""Saving and restoring of an ensemble.

The data and the holidays are stored once, and each member is stored as ARIMA results are, without
them. A member whose calendar terms are those of an earlier one stores only that one's position.
"""

from collections.abc import Sequence

from ...data.storage.dated import restore_holidays
from ...data.storage.serialization import Saved, check_format, fields_of, from_plain, to_plain
from ...data.storage.tables import restore_table, table_state
from ...fitted.ensemble.members import Ensemble, Member, with_gaps_at
from ..arima.saved import fitted_state, restore_fitted
from .results import EnsembleResults

FORMAT, VERSION = "fastarma_sm.ensemble", 3


def saved_state(results: EnsembleResults) -> Saved:
    """Return the saved form of an ensemble, as a versioned tree of plain values."""
    ensemble = results.fitted
    members: list[Saved] = [
        fitted_state(fitted)
        | {"table": None, "weight": weight, "nobs": nobs, "hedge": interval_weight, "start": start}
        for fitted, weight, nobs, interval_weight, start in ensemble.members
    ]
    dated = [member.fitted.config.dated for member in ensemble.members]
    for number, member in enumerate(members):
        member["calendar"] = member["calendar"] and member["calendar"] | {"holidays": None}
        if dated[number] and (first := dated.index(dated[number])) < number:
            member |= {"dated": [], "dated_as": first}
    holidays = fields_of(ensemble.arguments.get("holidays"))
    state = {"format": FORMAT, "version": VERSION, "table": table_state(ensemble.table)}
    return to_plain(
        state
        | {
            "arguments": {**ensemble.arguments, "holidays": holidays},
            "set_aside": ensemble.set_aside,
            "members": members,
        }
    )


def restore(saved: Saved) -> EnsembleResults:
    """Rebuild an ensemble from its saved form, in this or any earlier version."""
    check_format(saved, FORMAT, VERSION)
    state = from_plain(saved)
    table, set_aside = restore_table(state["table"]), state.get("set_aside", ())
    shared = with_gaps_at(table, set_aside)
    holidays = restore_holidays(state.get("arguments", {}).get("holidays"))
    members: tuple[Member, ...] = ()
    for member in state["members"]:
        start = member.get("start", 0)  # This field and the next came with version 3.
        dated = members[member["dated_as"]].fitted.config.dated if "dated_as" in member else ()
        fitted = restore_fitted(member, shared[start:] if start else shared, holidays, dated)
        weight = member["weight"]
        members += (Member(fitted, weight, member["nobs"], member.get("hedge", weight), start),)
    arguments = state.get("arguments") or _likely_arguments(members, state["nonnegative"])
    return EnsembleResults(Ensemble(table, members, arguments | {"holidays": holidays}, set_aside))


def _likely_arguments(members: Sequence[Member], nonnegative: bool) -> Saved:
    """Return the arguments of `auto_ensemble` that probably gave these members.

    Version 1 of the format did not keep the arguments. The members show the seasons, the transform
    and whether there were outliers.
    """
    configs = [member.fitted.config for member in members]
    fourier = {period: max(terms) for each in configs for period, terms in each.fourier}
    period, transform = max(each.season for each in configs), configs[0].transform
    return {
        "seasonal_periods": period or (1 if fourier else "auto"),
        "fourier": fourier or None,
        "box_cox": transform.rule or (1 if transform.power is None else transform.power),
        "bias_adjust": transform.bias_adjust,
        "outliers": any(each.spec.outliers for each in configs),
        "nonnegative": nonnegative,
    }
