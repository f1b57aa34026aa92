"""A model's transform, calendar and outliers chosen anew, by the rules that chose them before."""

from __future__ import annotations

from dataclasses import replace

from ...arrays import Floats
from ...data.table import Table
from ...estimators.problem import Precision
from ...fitted.blueprint import Blueprint
from ...fitted.fit import Fitted, Recipe
from ...fitted.informative import informative
from ...fitted.transform import BoxCox, guerrero, is_positive, refuse_nonpositive
from ...notes import Notes
from ..calendar.choice import CalendarChoice
from ..outliers.search import with_outliers


def chosen_transform(transform: BoxCox, y: Floats, period: int) -> BoxCox:
    """By any rule that needs no model."""
    if transform.rule == "guerrero":
        transform = transform.at(guerrero(y, period))
    if transform.power is not None:
        refuse_nonpositive(y)
        transform.refuse_flattened(y)
    return transform


def transform_for(
    blueprint: Blueprint, recipe: Recipe, table: Table, near: Floats | None = None
) -> BoxCox:
    """Logs and levels have as many parameters, so the likelihood decides their AICc."""
    transform = blueprint.transform
    if transform.rule != "auto":
        return chosen_transform(transform, table.y, blueprint.season)

    def llf(option: BoxCox) -> float:
        own = replace(blueprint, transform=option)
        return Fitted.estimate(own, recipe, table, near, precision=Precision.NEAR)[0].llf

    levels, logs = transform.at(None), transform.at(0.0)
    return max(levels, logs, key=llf) if is_positive(table.y) else levels


def without_choices(
    blueprint: Blueprint, recipe: Recipe, table: Table, near: Floats | None = None
) -> tuple[Blueprint, Table, Notes]:
    """For other data: with their own transform and calendar's terms, and as yet no outliers."""
    if blueprint.dated:
        own = blueprint.without_terms(table)
        blueprint = blueprint.with_design(replace(blueprint.design, dated=()))
        table = blueprint.with_terms(own)
    if blueprint.spec.outliers:
        blueprint = replace(blueprint, spec=blueprint.spec.with_outliers(()))
    if (transform := transform_for(blueprint, recipe, table, near)) != blueprint.transform:
        blueprint = replace(blueprint, transform=transform)
    if blueprint.calendar is None:
        return blueprint, table, ()
    own, design = blueprint.without_terms(table), blueprint.design
    choice = CalendarChoice(blueprint.calendar, informative(own).table, blueprint.transform)
    is_seasonal = bool(blueprint.season or design.fourier)
    if dated := choice.terms(design.fourier, is_seasonal, blueprint.spec):
        blueprint = blueprint.with_design(replace(design, dated=dated))
        table = blueprint.with_terms(own)
    return blueprint, table, choice.notes


def with_own_outliers(fitted: Fitted) -> tuple[Fitted, Notes]:
    rule = fitted.blueprint.outlier_rule
    return (fitted, ()) if rule is None else with_outliers(fitted, rule)


def fit_anew(
    blueprint: Blueprint, recipe: Recipe, table: Table, near: Floats | None = None
) -> tuple[Fitted, Notes]:
    """Return a fit of these orders, with the table's own transform, calendar and outliers.

    ``table`` has the user's regressors alone. ARMA coefficients that are known to be ``near``
    the optimum spare the search for it.
    """
    blueprint, table, of_terms = without_choices(blueprint, recipe, blueprint.with_terms(table))
    plain, notes = Fitted.estimate(blueprint, recipe, table, near, precision=Precision.NEAR)
    fitted, others = with_own_outliers(plain)
    return fitted, (*of_terms, *(others if fitted.blueprint.spec.outliers else notes))
