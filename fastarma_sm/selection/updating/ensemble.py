"""An ensemble on more data."""

from dataclasses import replace

import numpy as np

from ...data.table import ClosedTimeError, Table, continue_table
from ...fitted.ensemble.members import Ensemble, Member, blanked
from ...fitted.informative import informative
from ...fitted.transform import is_positive
from ...likelihood.samples.gaps import observed_span
from ...notes import Notes, WarningKind, notes_of
from ..outliers.lone_values import gross_rows
from ..outliers.screen import screened
from . import carrying as carrying
from .reopening import reestimated, reopened_options


def appended(ensemble: Ensemble, endog: object, exog: object) -> tuple[Ensemble, Notes]:
    try:
        table, of_rows = continue_table(
            ensemble.design, ensemble.table.axis, ensemble.table, endog, exog
        )
    except ClosedTimeError as closed:
        return reopened(ensemble, closed.table), closed.notes
    later, notes = lengthened(ensemble, table)
    return later, (*of_rows, *notes)


def reopened(ensemble: Ensemble, table: Table) -> Ensemble:
    """Return the members estimated again on a table that has more open times.

    Those that cannot take it, as logs cannot take a zero, leave.
    """
    old, new = ensemble.table.axis.times, table.axis.times
    assert old is not None and new is not None
    rows = tuple(new.get_indexer(old[list(ensemble.set_aside)]).tolist())
    shared = blanked(table, rows)
    members: list[Member] = []
    for member in ensemble.members:
        try:
            fitted = reestimated(member.fitted, shared)[0]
        except ValueError:
            if not members and member is ensemble.members[-1]:
                raise
        else:
            members.append(member._replace(fitted=fitted, nobs=fitted.filtered.nobs))
    assert ensemble.table.axis.grid is not None and table.axis.grid is not None
    arguments = reopened_options(ensemble.arguments, ensemble.table.axis.grid, table.axis.grid)
    return Ensemble(table, tuple(members), arguments, rows)


def lengthened(ensemble: Ensemble, table: Table, same: int | None = None) -> tuple[Ensemble, Notes]:
    """The parameters and weights as they are, on a table whose first rows are the ``same``."""
    same = len(ensemble.table.y) if same is None else same
    rows, notes = _set_aside_in(ensemble, table, same)
    y, new = blanked(table, rows).y, table.y[same:]
    kept = ensemble.members
    in_levels = [old for old in kept if old.fitted.config.transform.power is None]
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
    table_of_members = blanked(table, rows)
    carried = [carrying.lengthened(member.fitted, table_of_members, same) for member in kept]
    members = tuple(Member(pair[0], *old[1:]) for old, pair in zip(kept, carried, strict=True))
    later = replace(ensemble, table=table, members=members, set_aside=tuple(sorted(rows)))
    return later, (*carried[0][1], *notes)


def _set_aside_in(ensemble: Ensemble, table: Table, same: int) -> tuple[list[int], Notes]:
    """The last unchanged row is judged again. Members with a rule find their own."""
    config, last = ensemble.members[0].fitted.config, observed_span(table.y[:same])[1] - 1
    if config.outlier_rule:
        return list(ensemble.set_aside), ()
    settled = [row for row in ensemble.set_aside if row < last]
    part, start, _ = informative(blanked(table, settled))
    period = max(max(m.fitted.config.season for m in ensemble.members), 1)
    exog = config.later(start).with_terms(part).exog
    rows, notes = gross_rows(part, screened(part.y, exog, period), period)
    return [*settled, *(start + row for row in rows)], notes
