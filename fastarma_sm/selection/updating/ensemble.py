"""An ensemble carried on to more data, with the members and the weights that it has."""

from dataclasses import replace

import numpy as np

from ...data.table import ClosedTimeError, Table, continue_table
from ...fitted.ensemble.members import Ensemble, Member, with_gaps_at
from ...fitted.informative import informative
from ...fitted.transform import is_positive
from ...likelihood.samples.gaps import observed_span
from ...notes import Notes, WarningKind, notes_of
from ..outliers.gross_values import gross_rows
from ..outliers.screen import screened
from . import carrying
from .reopening import reestimated, reopened_options


def appended(ensemble: Ensemble, endog: object, exog: object) -> tuple[Ensemble, Notes]:
    """Return the ensemble with the user's new observations after its own, and the notes.

    The parameters stay, unless a value falls at a time that the ensemble took for closed.
    """
    try:
        table, of_rows = continue_table(
            ensemble.design, ensemble.table.axis, ensemble.table, endog, exog
        )
    except ClosedTimeError as closed:
        return reopened(ensemble, closed.table), closed.notes
    later, notes = lengthened(ensemble, table)
    return later, (*of_rows, *notes)


def reopened(ensemble: Ensemble, table: Table) -> Ensemble:
    """Return the ensemble with its members estimated again on a table that has more open times.

    Members that cannot take the new data, as one in logs cannot take a zero, are dropped. If none
    can, the last one's ValueError is raised. Copies of members leave too, since they hold
    coefficients of terms that are now chosen again.
    """
    old, new = ensemble.table.axis.times, table.axis.times
    assert old is not None and new is not None
    rows = tuple(new.get_indexer(old[list(ensemble.set_aside)]).tolist())
    shared = with_gaps_at(table, rows)
    members: list[Member] = []
    whole = [member for member in ensemble.members if not member.is_copy]
    for member in whole:
        try:
            fitted = reestimated(member.fitted, shared)[0]
        except ValueError:
            if not members and member is whole[-1]:
                raise
        else:
            members.append(member._replace(fitted=fitted, nobs=fitted.filtered.nobs))
    assert ensemble.table.axis.grid is not None and table.axis.grid is not None
    arguments = reopened_options(ensemble.arguments, ensemble.table.axis.grid, table.axis.grid)
    return Ensemble(table, tuple(members), arguments, rows)


def lengthened(ensemble: Ensemble, table: Table, same: int | None = None) -> tuple[Ensemble, Notes]:
    """Return the ensemble on ``table`` with its parameters and weights unchanged, and the notes.

    ``same`` counts the first rows of the table that are as they were, by default all the old rows.
    Gross values among the others are set aside. If some values are not positive, the transformed
    members are dropped, or if there are no others, those values are taken as gaps.
    """
    same = len(ensemble.table.y) if same is None else same
    rows, notes = _set_aside_in(ensemble, table, same)
    y, new = with_gaps_at(table, rows).y, table.y[same:]
    # On an unrelated shorter series, a window would not begin where it did.
    is_shorter = len(table.y) < len(ensemble.table.y)
    kept = tuple(old for old in ensemble.members if not (old.start and is_shorter))
    in_levels = [old for old in kept if not old.fitted.config.transform.needs_positive]
    in_levels *= not all(old.is_copy for old in in_levels)
    if len(in_levels) < len(kept) and not (is_positive(y) and is_positive(new)):
        fate = "the members in logs have left the ensemble"
        fate = fate if in_levels else "those are taken as gaps"
        message = (
            f"The new values are not all positive, so {fate}. Run auto_ensemble on the whole "
            "series to choose other members."
        )
        notes = notes_of(
            WarningKind.NOT_POSITIVE, " ".join([message, *(note.message for note in notes)])
        )
        if in_levels:
            kept = tuple(in_levels)
        else:
            rows = [*rows, *np.flatnonzero(y <= 0).tolist()]
    table_of_members = with_gaps_at(table, rows)
    tables = {old.start: table_of_members[old.start :] for old in kept if old.start}
    carried = [
        carrying.lengthened(
            old.fitted, tables.get(old.start, table_of_members), max(same - old.start, 0)
        )
        for old in kept
    ]
    members = tuple(Member(pair[0], *old[1:]) for old, pair in zip(kept, carried, strict=True))
    later = replace(ensemble, table=table, members=members, set_aside=tuple(sorted(rows)))
    return later, (*carried[0][1], *notes)


def _set_aside_in(ensemble: Ensemble, table: Table, same: int) -> tuple[list[int], Notes]:
    """Return all the rows to set aside in a table with ``same`` unchanged rows, and the notes.

    The last unchanged observation is judged again, since the new ones may show it to be a break.
    Members with a rule for outliers find their own, and then no further rows are set aside.
    """
    config, last = ensemble.leader.config, observed_span(table.y[:same])[1] - 1
    if config.outlier_rule:
        return [row for row in ensemble.set_aside if row < same], ()
    settled = [row for row in ensemble.set_aside if row < last]
    part, start, _ = informative(with_gaps_at(table, settled))
    period = max(max(m.fitted.config.season for m in ensemble.members), 1)
    exog = config.later(start).with_terms(part).exog
    rows, notes = gross_rows(part, screened(part.y, exog, period), period)
    return [*settled, *(start + row for row in rows)], notes
