"""A model's transform, calendar and outliers chosen anew, by the rules that chose them before."""

from __future__ import annotations

from dataclasses import replace

from ...arrays import Floats
from ...data.table import Table
from ...estimators.problem import Precision
from ...fitted.config import ModelConfig
from ...fitted.fit import FitOptions, Fitted
from ...fitted.informative import informative
from ...fitted.transform import BoxCox, guerrero, is_positive, refuse_nonpositive
from ...notes import Notes
from ..calendar.choice import CalendarChoice
from ..outliers.search import with_outliers


def chosen_transform(transform: BoxCox, y: Floats, period: int) -> BoxCox:
    """Return the transform for ``y``, with the power chosen by Guerrero's method if that is its
    rule.

    The rule "auto" needs a model, and is left to `transform_for`. Raise ValueError if the transform
    cannot take the series.
    """
    if transform.rule == "guerrero":
        transform = transform.at(guerrero(y, period))
    if transform.power is not None:
        refuse_nonpositive(y)
        transform.refuse_lost_digits(y)
    return transform


def transform_for(
    config: ModelConfig, fit_options: FitOptions, table: Table, near: Floats | None = None
) -> BoxCox:
    """Return the transform that the model's rule chooses for ``table``.

    The rule "auto" fits the model in levels and in logs, from the ARMA coefficients ``near`` if
    those are given. The two have as many parameters, so the higher likelihood has the lower AICc.
    """
    transform = config.transform
    if transform.rule != "auto":
        return chosen_transform(transform, table.y, config.season)

    def llf(option: BoxCox) -> float:
        """Return the maximised log-likelihood of the model under this transform."""
        transformed = replace(config, transform=option)
        return Fitted.estimate(transformed, fit_options, table, near, precision=Precision.NEAR)[
            0
        ].llf

    levels, logs = transform.at(None), transform.at(0.0)
    return max(levels, logs, key=llf) if is_positive(table.y) else levels


def with_choices_made_anew(
    config: ModelConfig, fit_options: FitOptions, table: Table, near: Floats | None = None
) -> tuple[ModelConfig, Table, Notes]:
    """Return the model with its transform and calendar terms chosen for ``table``, and no outliers.

    The result is the new configuration, the table with that configuration's regressors, and the
    notes of the calendar's choice. The given ``table`` has the regressors of ``config``. ``near``
    is as in `transform_for`.
    """
    if config.dated:
        plain = config.without_terms(table)
        config = config.with_design(replace(config.design, dated=()))
        table = config.with_terms(plain)
    if config.spec.outliers:
        config = replace(config, spec=config.spec.with_outliers(()))
    if (transform := transform_for(config, fit_options, table, near)) != config.transform:
        config = replace(config, transform=transform)
    if config.calendar is None:
        return config, table, ()
    plain, design = config.without_terms(table), config.design
    choice = CalendarChoice(config.calendar, informative(plain).table, config.transform)
    is_seasonal = bool(config.season or design.fourier)
    if dated := choice.terms(design.fourier, is_seasonal, config.spec):
        config = config.with_design(replace(design, dated=dated))
        table = config.with_terms(plain)
    return config, table, choice.notes


def with_own_outliers(fitted: Fitted) -> tuple[Fitted, Notes]:
    """Return the fit with the outliers that its rule finds, if it has a rule, and the notes."""
    rule = fitted.config.outlier_rule
    return (fitted, ()) if rule is None else with_outliers(fitted, rule)


def fit_anew(
    config: ModelConfig, fit_options: FitOptions, table: Table, near: Floats | None = None
) -> tuple[Fitted, Notes]:
    """Return a fit of these orders, with the table's own transform, calendar and outliers.

    ``table`` has the user's regressors alone. ARMA coefficients that are known to be ``near``
    the optimum spare the search for it.
    """
    config, table, of_terms = with_choices_made_anew(config, fit_options, config.with_terms(table))
    plain, notes = Fitted.estimate(config, fit_options, table, near, precision=Precision.NEAR)
    fitted, others = with_own_outliers(plain)
    return fitted, (*of_terms, *(others if fitted.config.spec.outliers else notes))
