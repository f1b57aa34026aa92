"""Further dates of holidays and events for a fitted model, whose effects stay as estimated."""

from dataclasses import replace

import numpy as np

from ...data.regressors.dated import DatedTerms
from ...data.regressors.holiday_cells import EVENTS, PUBLIC
from ...data.regressors.holiday_terms import HolidayTerms
from ...data.regressors.holidays import Holidays
from ...data.regressors.moving_holidays import MovingHolidayTerms
from ...notes import Notes, WarningKind, notes_of
from ..fit import Fitted

# A warning lists at most this many new names, to stay short. The number was set by judgement.
MOST_NAMED = 5


def with_added_dates(fitted: Fitted, holidays: object) -> Holidays:
    """Return the model's holidays together with those that a user has passed to ``append``.

    Raise ValueError if the model has no holidays.
    """
    if (known := fitted.config.holidays) is None:
        raise ValueError(
            "The model was fitted without `holidays`, so it has no effects to give to new dates. "
            "Fit the whole series again with them."
        )
    added = Holidays.read(holidays)
    return known if added is None else known.joined(added)


def _on_calendar(terms: DatedTerms, holidays: Holidays) -> DatedTerms:
    """Return the same effects on ``holidays``, whose first names are those that the terms know.

    A new event gets the effect that the model's events have in common. A new public holiday gets
    that of the public holidays, and so does a new event if the model has no effect for events.
    """
    if isinstance(terms, MovingHolidayTerms):
        return replace(terms, holidays=holidays)
    if not isinstance(terms, HolidayTerms):
        return terms
    cells = terms.cells
    size = 7 * (2 * cells.reach + 1)  # One group has this many cells.
    knows_events = terms.weights[:, EVENTS * size : (EVENTS + 1) * size].any()
    added = np.where(holidays.is_public[len(cells.groups) :] | (not knows_events), PUBLIC, EVENTS)
    cells = replace(cells, holidays=holidays, groups=np.append(cells.groups, added))
    return replace(terms, cells=cells)


def with_holidays(fitted: Fitted, holidays: Holidays) -> tuple[Fitted, Notes]:
    """Return the fit on ``holidays`` that continue its own, and a note of any new names.

    The parameters and the effects stay. The ``llf`` is still that under the old dates, so the
    caller goes on to lengthen the fit.
    """
    config, known = fitted.config, fitted.config.holidays
    assert config.calendar is not None and known is not None
    if holidays is known:
        return fitted, ()
    dated = tuple(_on_calendar(terms, holidays) for terms in config.dated)
    later = replace(config, dated=dated, calendar=replace(config.calendar, holidays=holidays))
    table, new = (
        later.with_terms(config.without_terms(fitted.table)),
        holidays.names[len(known.names) :],
    )
    message = (
        f"The model has not seen {', '.join(map(repr, new[:MOST_NAMED]))}"
        f"{' and more' * (len(new) > MOST_NAMED)}, so those dates get the effect that its other "
        "events or holidays have in common. Use a name that it knows, or fit the whole series "
        "again once the data cover them."
    )
    notes = notes_of(WarningKind.UNSEEN_EVENT, message * bool(new))
    return replace(fitted, config=later, data=table, **fitted.inherited_fields()), notes
