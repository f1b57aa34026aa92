"""The saved form of holidays and of calendar terms."""

from ..regressors.dated import ClockTerm, DatedTerms, HolidayCells, HolidayTerms, MonthTerms
from ..regressors.holidays import Holidays
from .serialization import Saved, fields_of

_KINDS = {"holidays": HolidayTerms, "months": MonthTerms, "clock": ClockTerm}


def terms_state(terms: DatedTerms) -> Saved:
    """Return the saved form of calendar terms, without the holidays, which a model saves once."""
    kind = next(name for name, kind in _KINDS.items() if isinstance(terms, kind))
    state = {**(fields_of(terms) or {}), "kind": kind}
    if isinstance(terms, HolidayTerms):
        state["cells"] = {**(fields_of(terms.cells) or {}), "holidays": None}
    return state


def restore_terms(state: Saved, holidays: Holidays | None) -> DatedTerms:
    """Rebuild calendar terms from a `terms_state`, which is altered, and the model's holidays."""
    if "cells" in state:
        state["cells"] = HolidayCells(**state["cells"] | {"holidays": holidays})
    return _KINDS[state.pop("kind")](**state)


def restore_holidays(state: Saved | None) -> Holidays | None:
    """Rebuild holidays from their saved fields, or return None if none were saved."""
    return Holidays(**state) if state else None
