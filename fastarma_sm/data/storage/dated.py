"""The stored form of holidays and of the calendar's terms."""

from ..regressors.dated import ClockTerm, DatedTerms, HolidayCells, HolidayTerms, MonthTerms
from ..regressors.holidays import Holidays
from .serialization import Saved, fields_of

_KINDS = {"holidays": HolidayTerms, "months": MonthTerms, "clock": ClockTerm}


def terms_state(terms: DatedTerms) -> Saved:
    """Without the holidays themselves, which their model stores once."""
    kind = next(name for name, kind in _KINDS.items() if isinstance(terms, kind))
    state = {**(fields_of(terms) or {}), "kind": kind}
    if isinstance(terms, HolidayTerms):
        state["cells"] = {**(fields_of(terms.cells) or {}), "holidays": None}
    return state


def restore_terms(state: Saved, holidays: Holidays | None) -> DatedTerms:
    if "cells" in state:
        state["cells"] = HolidayCells(**state["cells"] | {"holidays": holidays})
    return _KINDS[state.pop("kind")](**state)


def restore_holidays(state: Saved | None) -> Holidays | None:
    return Holidays(**state) if state else None
