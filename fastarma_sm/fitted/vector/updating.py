"""The same vector model on more or other data."""

from dataclasses import replace

import numpy as np

from ...data.table import Table, continue_table, other_table
from ...notes import Notes
from .fit import Past, VectorFitted

Update = tuple[VectorFitted, Notes]


def _carried(fitted: VectorFitted, table: Table, origin: Past | None, steps: int) -> Update:
    """The parameters as they are, on data that begin ``steps`` rows later."""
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
    table, row_notes = continue_table(fitted.design, fitted.axis, fitted.table, endog, exog)
    later, notes = _carried(fitted, table, fitted.origin, 0)
    return later, (*row_notes, *notes)


def extended(fitted: VectorFitted, endog: object, exog: object) -> Update:
    table, row_notes = continue_table(fitted.design, fitted.axis, fitted.no_rows, endog, exog)
    later, notes = _carried(fitted, table, fitted.end, fitted.nobs)
    return later, (*row_notes, *notes)


def applied(fitted: VectorFitted, endog: object, exog: object, same_origin: bool) -> Update:
    """An unrelated series, whose trend starts where the first sample's did."""
    origin, back = (fitted.origin, 0) if same_origin else (None, fitted.advanced)
    names = fitted.no_rows.name
    table, _, row_notes = other_table(fitted.design, fitted.axis, endog, exog, back, names)
    later, notes = _carried(fitted, table, origin, -back)
    return later, (*row_notes, *notes)
