"""The saved form of holidays and of calendar terms."""

from ..regressors.baseline import Baseline
from ..regressors.dated import ClockTerm, DatedTerms, MonthTerms
from ..regressors.holiday_cells import HolidayCells, Window
from ..regressors.holiday_terms import HolidayTerms
from ..regressors.holidays import Holidays
from ..regressors.moving_holidays import MovingHolidayTerms
from .serialization import Saved, fields_of

_KINDS = {
    "holidays": HolidayTerms,
    "moving holidays": MovingHolidayTerms,
    "months": MonthTerms,
    "clock": ClockTerm,
}


def terms_state(terms: DatedTerms) -> Saved:
    """Return the saved form of calendar terms, without the holidays, which a model saves once."""
    kind = next(name for name, kind in _KINDS.items() if isinstance(terms, kind))
    state = {**(fields_of(terms) or {}), "kind": kind}
    if isinstance(terms, HolidayTerms):
        state["cells"] = {**(fields_of(terms.cells) or {}), "holidays": None}
        state["cells"]["baseline"] = fields_of(terms.cells.baseline)
    if isinstance(terms, MovingHolidayTerms):
        state["holidays"] = None
    return state


def restore_terms(state: Saved, holidays: Holidays | None) -> DatedTerms:
    """Rebuild calendar terms from a `terms_state`, which is altered, and the model's holidays."""
    if cells := state.get("cells"):  # Their windows and baseline came with version 4 of results.
        cells["windows"] = tuple(map(Window._make, cells.get("windows", ())))
        cells["baseline"] = cells.get("baseline") and Baseline(**cells["baseline"])
        state["cells"] = HolidayCells(**cells | {"holidays": holidays})
    if state["kind"] == "moving holidays":
        state |= {"holidays": holidays, "windows": tuple(map(Window._make, state["windows"]))}
    return _KINDS[state.pop("kind")](**state)


def restore_holidays(state: Saved | None) -> Holidays | None:
    """Rebuild holidays from their saved fields, or return None if none were saved."""
    return Holidays(**state) if state else None
