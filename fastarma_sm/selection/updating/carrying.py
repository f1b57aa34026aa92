"""A fit's parameters on more or other data, without estimating them again.

`appended`, `extended` and `applied` read the user's data for statsmodels' ``append``, ``extend``
and ``apply``. Each returns an `Update`, and `carry` makes the new fit from that.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.table import Table, continue_table, other_table
from ...data.times.seasons import slipping_season
from ...fitted.calendar.level import with_level_of
from ...fitted.config import ModelConfig
from ...fitted.errors.model import Volatility
from ...fitted.fit import FilteredOnDemand, Fitted
from ...likelihood.process import LOST_STATE, VAST_VARIANCE, Process, State
from ...notes import Note, Notes, WarningKind
from ..outliers.updating import with_new_outliers, with_outlier_sizes


class Update(NamedTuple):
    """New data for a fit, read and checked.

    ``config`` is the model with its times aligned to ``table``, which holds all the rows of the new
    fit. ``origin`` is the state from which the filter starts, or None for the model's usual start.
    ``added`` counts the last rows that continue the old sample, and is 0 for an unrelated series.
    ``notes`` are the warnings from reading the data. ``volatility`` is the model of the errors
    before the first row, if the fit keeps one.
    """

    config: ModelConfig
    table: Table
    origin: State | None
    added: int
    notes: Notes
    volatility: Volatility | None = None


def _continued(
    fitted: Fitted, kept: Table, endog: object, exog: object
) -> tuple[Table, int, Notes]:
    """Return the ``kept`` rows followed by the new ones, the number of new rows, and the notes."""
    axis = fitted.axis if len(kept.y) <= fitted.nobs else kept.axis
    table, notes = continue_table(fitted.config.design, axis, kept, endog, exog)
    return table, len(table.y) - len(kept.y), notes


def _following_level(
    config: ModelConfig, table: Table, is_other: bool = False
) -> tuple[ModelConfig, Table]:
    """Return the model and its table, with holidays that scale with the level of the new rows."""
    later = with_level_of(config, table, is_other)
    return later, table if later is config else later.with_terms(config.without_terms(table))


def _volatility(fitted: Fitted) -> Volatility | None:
    """Return the model of the errors before the fit's first row, if the fit keeps one."""
    return fitted.volatility if fitted.keeps_volatility else None


def _volatility_for(fitted: Fitted, table: Table) -> Volatility | None:
    """Return the fit's model of the errors for the start of another series, if it keeps one.

    The seasons of the scale follow the dates if both series have them, and otherwise start as they
    did in the fit's own sample.
    """
    if (own := _volatility(fitted)) is None:
        return None
    first = own.row + own.unseen - (0 if fitted.has_data else fitted.nobs)
    row = first + (fitted.axis.steps_to(table.axis) or 0)
    return Volatility(own.model, row, own.model.first_level, 0, own.support)


def appended(fitted: Fitted, endog: object, exog: object) -> Update:
    """Return the update that has the fit's sample followed by the new observations."""
    table, added, notes = _continued(fitted, fitted.table, endog, exog)
    return Update(
        *_following_level(fitted.config, table), fitted.origin, added, notes, _volatility(fitted)
    )


def extended(fitted: Fitted, endog: object, exog: object) -> Update:
    """Return the update that has only the new observations, from the sample's final state."""
    table, added, notes = _continued(fitted, fitted.last_rows, endog, exog)
    state = fitted.final_state
    if state.cov[0, 0] > VAST_VARIANCE:
        notes = *notes, Note(WarningKind.LOST_PRECISION, LOST_STATE)
    volatility = fitted.volatility_at(fitted.nobs) if fitted.keeps_volatility else None
    return Update(
        *_following_level(fitted.config.later(fitted.nobs), table), state, added, notes, volatility
    )


def applied(fitted: Fitted, endog: object, exog: object, same_origin: bool) -> Update:
    """Return the update for an unrelated series, whose trend starts where the first sample's did.

    With ``same_origin``, the series starts from this fit's own initial state and time, which differ
    from the first sample's if the fit is an extension. Outliers keep their dates, or without dates
    their positions. Those past the end of the series are dropped.
    """
    config, origin = fitted.config, fitted.origin if same_origin else None
    back = 0 if same_origin else config.advanced
    table, start, notes = other_table(config.design, fitted.axis, endog, exog, back)
    if (config.season or config.fourier) and table.reopening(fitted.axis):
        message = (
            "The season slips: the model's periods count only the times that were open in its own "
            "series, and this one has values at others too. Choose a model for it afresh."
        )
        notes = *notes, Note(WarningKind.SLIPPING_SEASON, message)
    config = replace(config.later(-back), fourier_start=start)
    if config.spec.outliers and (shift := fitted.axis.steps_to(table.axis)) is not None:
        config = replace(config, spec=config.spec.outliers_moved(-back - shift))
    if outliers := config.spec.outliers:
        stop = config.spec.trend_offset + len(table.y)
        spec = config.spec.with_outliers(each for each in outliers if each.time < stop)
        config = replace(config, spec=spec)
    own = fitted.table.y if fitted.has_data else None
    is_longer = own is not None and np.array_equal(own, table.y[: len(own)], equal_nan=True)
    config, table = _following_level(
        config, table, not is_longer or bool(fitted.axis.steps_to(table.axis))
    )
    return Update(config, table, origin, 0, notes, _volatility_for(fitted, table))


def carry(fitted: Fitted, update: Update) -> tuple[Fitted, Notes]:
    """Return the fit with its parameters as they are on the update's data, and any new notes.

    A concentrated scale is computed from the data again. If the fit has a rule for outliers,
    appended rows are searched for more.
    """
    config, table, origin, added, _, volatility = update
    if (count := len(config.spec.outliers)) < len(fitted.config.spec.outliers):
        fitted = with_outlier_sizes(
            fitted, dict(list(fitted.process.outlier_sizes.items())[:count]), {}
        )
    spec, (y, exog), aliased = config.modelled, config.modelled_data(table), fitted.aliased
    notes: Notes = ()
    if aliased is not None and exog is not None and added:
        used = ~np.isnan(y[-added:])
        aliased, notes = aliased.after(fitted.process.spec, exog[-added:], len(y) - added, used)
    elif aliased is not None:
        aliased, notes = aliased.on(spec, y, exog)
    if not added or (fitted.axis.is_complete and not table.axis.is_complete):
        notes = *notes, *slipping_season(table.axis, config.season)
    if volatility is not None:
        given = y if config.differenced_away else table.y
        volatility = replace(volatility, support=volatility.support.given(given))
    # More rows cannot make the filter fail, so it can wait. Mostly only a forecast is wanted.
    can_wait = added > 0 and origin is None and not fitted.is_concentrated
    later = (FilteredOnDemand if can_wait else Fitted)(
        config, fitted.fit_options, table, fitted.params, math.nan, fitted.details, aliased,
        fitted.left_out, fitted.candidates, origin,
        optima=fitted.optima, kept_volatility=volatility,
        arguments=fitted.arguments, **fitted.inherited_fields(),
    )  # fmt: skip
    later.observations = y, exog
    # As in statsmodels, a concentrated scale comes from the data, but an extension has too few.
    if fitted.is_concentrated and origin is None and later.filtered.sum_of_squares:
        later.params = np.append(later.params[:-1], later.filtered.mean_square)
        later.process = Process(spec, later.params)
    if not can_wait:
        later.llf = later.filtered.loglike(later.process.sigma2) + later.log_jacobian
    if config.outlier_rule and added and origin is None:
        later, outlier_notes = with_new_outliers(later, config.outlier_rule, added)
        notes = *notes, *outlier_notes
    return later, notes


def lengthened(fitted: Fitted, table: Table, same: int) -> tuple[Fitted, Notes]:
    """Return the fit carried to a table that begins with rows of its own sample, and any notes.

    ``table`` has the user's regressors alone. ``same`` is the number of its first rows that are
    unchanged. If the fit has a rule for outliers, those among the other rows are judged again.
    """
    config, spec = with_level_of(fitted.config, table), fitted.config.spec
    if config.outlier_rule:
        kept = (each for each in spec.outliers if each.time - spec.trend_offset < same)
        config = replace(config, spec=spec.with_outliers(kept))
    volatility = _volatility(fitted) if same else _volatility_for(fitted, table)
    added = len(table.y) - same
    return carry(fitted, Update(config, config.with_terms(table), None, added, (), volatility))
