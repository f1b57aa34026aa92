"""The carrying of a vector model's parameters to more data, or to other data.

Each function returns the new fit and the notes to warn of. None of them estimates anything.
"""

from dataclasses import replace

import numpy as np

from ...data.table import Table, continue_table, other_table
from ...notes import Notes
from .fit import Past, VectorFitted

Update = tuple[VectorFitted, Notes]


def _carried(fitted: VectorFitted, table: Table, origin: Past | None, steps: int) -> Update:
    """Return a fit with the same parameters on ``table``, which begins ``steps`` rows later.

    ``origin`` sums up the rows before the table, or is None if the table begins a series.
    """
    spec, aliased = fitted.shifted_spec(steps), fitted.aliased
    notes: Notes = ()
    if aliased is not None:
        aliased, notes = aliased.on(spec.regression, np.zeros(len(table.y)), table.exog)
    later = replace(
        fitted, spec=spec, data=table, aliased=aliased, origin=origin,
        advanced=fitted.advanced + steps,
        **fitted.inherited_fields(),
    )  # fmt: skip
    later.llf = float(later.filtered.likelihood_terms().sum())
    return later, notes


def appended(fitted: VectorFitted, endog: object, exog: object) -> Update:
    """Return a fit to the present rows followed by the new ones."""
    table, row_notes = continue_table(fitted.design, fitted.axis, fitted.table, endog, exog)
    later, notes = _carried(fitted, table, fitted.origin, 0)
    return later, (*row_notes, *notes)


def extended(fitted: VectorFitted, endog: object, exog: object) -> Update:
    """Return a fit to the new rows alone, whose filter starts where that of ``fitted`` ended."""
    table, row_notes = continue_table(fitted.design, fitted.axis, fitted.no_rows, endog, exog)
    later, notes = _carried(fitted, table, fitted.end, fitted.nobs)
    return later, (*row_notes, *notes)


def applied(fitted: VectorFitted, endog: object, exog: object, same_origin: bool) -> Update:
    """Return a fit to unrelated series, whose trend starts where the first sample's did.

    With ``same_origin``, the filter and the trend start where those of ``fitted`` do. That differs
    only for a fit made by ``extend``.
    """
    origin, back = (fitted.origin, 0) if same_origin else (None, fitted.advanced)
    names = fitted.no_rows.name
    table, _, row_notes = other_table(fitted.design, fitted.axis, endog, exog, back, names)
    later, notes = _carried(fitted, table, origin, -back)
    return later, (*row_notes, *notes)
