"""Further dates for the calendar of a model that has been fitted."""

from dataclasses import replace

import numpy as np

from ...data.regressors.dated import EVENTS, PUBLIC, HolidayTerms
from ...data.regressors.holidays import Holidays
from ...notes import Notes, WarningKind, notes_of
from ..fit import Fitted

MOST_NAMED = 5  # of the new names, in a warning


def with_added_dates(fitted: Fitted, holidays: object) -> Holidays:
    """Return the model's holidays together with those that a user has passed to ``append``."""
    if (known := fitted.config.holidays) is None:
        raise ValueError(
            "The model was fitted without `holidays`, so it has no effects to give to new dates. "
            "Fit the whole series again with them."
        )
    added = Holidays.read(holidays)
    return known if added is None else known.joined(added)


def _on_calendar(terms: HolidayTerms, holidays: Holidays) -> HolidayTerms:
    """Return the same effects on a calendar whose first names are those of the terms' own.

    A new name gets what the model has for all events, or without any events for all holidays.
    """
    cells = terms.cells
    size = 7 * (2 * cells.reach + 1)  # the cells of one group
    knows_events = terms.weights[:, EVENTS * size : (EVENTS + 1) * size].any()
    added = np.where(holidays.is_public[len(cells.groups) :] | (not knows_events), PUBLIC, EVENTS)
    cells = replace(cells, holidays=holidays, groups=np.append(cells.groups, added))
    return replace(terms, cells=cells)


def with_holidays(fitted: Fitted, holidays: Holidays) -> tuple[Fitted, Notes]:
    """Return the fit with its parameters and effects, on ``holidays`` that continue its own.

    Its ``llf`` is still that under the old dates, so the caller goes on to lengthen it.
    """
    config, known = fitted.config, fitted.config.holidays
    assert config.calendar is not None and known is not None
    if holidays is known:
        return fitted, ()
    dated = tuple(
        _on_calendar(terms, holidays) if isinstance(terms, HolidayTerms) else terms
        for terms in config.dated
    )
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
