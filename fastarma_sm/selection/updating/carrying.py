"""The same model on more or other data."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.table import Table, continue_table, other_table
from ...data.times.seasons import slipping_season
from ...fitted.blueprint import Blueprint
from ...fitted.fit import FilteredOnDemand, Fitted
from ...likelihood.process import LOST_STATE, VAST_VARIANCE, Process, State
from ...likelihood.samples.gaps import observed_span
from ...notes import Note, Notes, WarningKind
from ..outliers.updating import with_new_outliers, with_terms


class Update(NamedTuple):
    """New data for a fit. ``added`` counts the rows that continue its sample, if any do."""

    blueprint: Blueprint
    table: Table
    origin: State | None
    added: int
    notes: Notes


def _continued(
    fitted: Fitted, kept: Table, endog: object, exog: object
) -> tuple[Table, int, Notes]:
    axis = fitted.axis if len(kept.y) <= fitted.nobs else kept.axis
    table, notes = continue_table(fitted.blueprint.design, axis, kept, endog, exog)
    return table, len(table.y) - len(kept.y), notes


def appended(fitted: Fitted, endog: object, exog: object) -> Update:
    """The sample, then new observations."""
    table, added, notes = _continued(fitted, fitted.table, endog, exog)
    return Update(fitted.blueprint, table, fitted.origin, added, notes)


def extended(fitted: Fitted, endog: object, exog: object) -> Update:
    """New observations alone, from the state in which the sample ends."""
    table, added, notes = _continued(fitted, fitted.last_rows, endog, exog)
    state = fitted.final_state
    if state.cov[0, 0] > VAST_VARIANCE:
        notes = *notes, Note(WarningKind.LOST_PRECISION, LOST_STATE)
    return Update(fitted.blueprint.later(fitted.nobs), table, state, added, notes)


def applied(fitted: Fitted, endog: object, exog: object, same_origin: bool) -> Update:
    """An unrelated series, whose trend starts where the first sample's did.

    Outliers keep their dates, or without dates their positions. Those past its end are dropped.
    """
    blueprint, origin = fitted.blueprint, fitted.origin if same_origin else None
    back = 0 if same_origin else blueprint.advanced
    table, start, notes = other_table(blueprint.design, fitted.axis, endog, exog, back)
    if (blueprint.season or blueprint.fourier) and table.reopening(fitted.axis):
        message = (
            "The season slips: the model's periods count only the times that were open in its own "
            "series, and this one has values at others too. Choose a model for it afresh."
        )
        notes = *notes, Note(WarningKind.SLIPPING_SEASON, message)
    blueprint = replace(blueprint.later(-back), fourier_start=start)
    if blueprint.spec.outliers and (shift := fitted.axis.steps_to(table.axis)) is not None:
        blueprint = replace(blueprint, spec=blueprint.spec.outliers_moved(-back - shift))
    if outliers := blueprint.spec.outliers:
        stop = blueprint.spec.trend_offset + len(table.y)
        spec = blueprint.spec.with_outliers(each for each in outliers if each.time < stop)
        blueprint = replace(blueprint, spec=spec)
    return Update(blueprint, table, origin, 0, notes)


def carry(fitted: Fitted, update: Update) -> tuple[Fitted, Notes]:
    """The parameters as they are, on the new data. Appended rows may add outliers."""
    blueprint, table, origin, added, _ = update
    if (count := len(blueprint.spec.outliers)) < len(fitted.blueprint.spec.outliers):
        fitted = with_terms(fitted, dict(list(fitted.process.outlier_sizes.items())[:count]), {})
    spec, (y, exog), held = blueprint.modelled, blueprint.modelled_data(table), fitted.held
    notes: Notes = ()
    if held is not None and exog is not None and added:
        used = ~np.isnan(y[-added:])
        held, notes = held.after(fitted.process.spec, exog[-added:], len(y) - added, used)
    elif held is not None:
        held, notes = held.on(spec, y, exog)
    if not added or (fitted.axis.is_complete and not table.axis.is_complete):
        notes = *notes, *slipping_season(table.axis, blueprint.season)
    trailing = len(y) - observed_span(y)[1]
    if origin is not None and np.isnan(y).all():
        trailing = fitted.recurrence.unseen + len(y)
    # More rows cannot spoil a filter, so that can wait: mostly only a forecast is wanted.
    can_wait = added > 0 and origin is None and not fitted.is_concentrated
    later = (FilteredOnDemand if can_wait else Fitted)(
        blueprint, fitted.recipe, table, fitted.params, math.nan, fitted.details, held,
        fitted.left_out, fitted.candidates, origin,
        optima=fitted.optima, recurrence=fitted.recurrence.after_gaps(trailing),
        arguments=fitted.arguments, **fitted.bequest(),
    )  # fmt: skip
    later.observations = y, exog
    # Like statsmodels, take a concentrated scale from the data; an extension's are too few.
    if fitted.is_concentrated and origin is None and later.filtered.sum_of_squares:
        later.params = np.append(later.params[:-1], later.filtered.mean_square)
        later.process = Process(spec, later.params)
    if not can_wait:
        later.llf = later.filtered.loglike(later.process.sigma2) + later.log_jacobian
    if blueprint.outlier_rule and added and origin is None:
        later, of_outliers = with_new_outliers(later, blueprint.outlier_rule, added)
        notes = *notes, *of_outliers
    return later, notes


def lengthened(fitted: Fitted, table: Table, same: int | None = None) -> tuple[Fitted, Notes]:
    """Carried to a table without the calendar's terms, whose first rows are the ``same``.

    By default those are the whole sample. Outliers among the others are judged again.
    """
    same = fitted.nobs if same is None else same
    blueprint, spec = fitted.blueprint, fitted.blueprint.spec
    if blueprint.outlier_rule:
        kept = (each for each in spec.outliers if each.time - spec.trend_offset < same)
        blueprint = replace(blueprint, spec=spec.with_outliers(kept))
    return carry(
        fitted, Update(blueprint, blueprint.with_terms(table), None, len(table.y) - same, ())
    )
