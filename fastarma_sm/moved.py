"""The former names of modules, classes and attributes, so that released pickles still open.

Results and summaries are saved in versioned formats. Pickles of models, forecasts and bootstraps
have none: they name our classes, and hold each object's attributes by name. Whoever moves or
renames such a class or attribute adds it to a table here. `tests/samples/pickled-names.json` lists
all that the releases wrote.
"""

import math
import sys
from importlib import import_module
from types import ModuleType
from typing import Any

from .data.regressors.holiday_cells import HolidayCells
from .data.regressors.holiday_terms import HolidayTerms
from .data.storage.tables import restore_table
from .data.table import Table
from .fitted.config import ModelConfig
from .fitted.ensemble.combination import Combination, MemberForecast
from .fitted.errors.shape import Shape, t_deviation
from .fitted.errors.support import Support
from .fitted.fit import FilteredOnDemand, FitOptions, Fitted, RetainedState
from .fitted.inference.bootstrap import Bootstrap
from .likelihood.samples.collinearity import AliasedColumns
from .models.arfima.model import ARFIMA
from .models.arima.saved_volatility import volatility_of_recurrence
from .models.results.predictions import _Moments, _WithOwnIntervals

State = dict[str, Any]


class Opinion(tuple[Any, ...]):
    """The fields of a member's forecast as earlier releases pickled them."""

    def __new__(cls, *fields: Any) -> Any:
        """Return the `MemberForecast` of those fields, with the t distribution that it had."""
        mean, scale, degrees, transform, weight = fields[:5]
        weights = weight, (fields[5] if fields[5:] else 0) or weight
        shape = Shape.of_student(min(degrees, 6), t_deviation(degrees), len(mean))
        return MemberForecast(mean, scale, degrees, transform, *weights, scale, shape)


class Recurrence:
    """The allowance for future outliers, which a fit pickled by an earlier release holds."""

    scale: float
    variances: tuple[tuple[float, float], ...]


# Each former module, and the one that now has its classes.
MODULES = {
    "data.axis": "data.times.axis",
    "data.grids": "data.times.grids",
    "data.notation": "data.times.notation",
    "fitted.blueprint": "fitted.config",
    "fitted.bootstrap": "fitted.inference.bootstrap",
    "fitted.combination": "fitted.ensemble.combination",
    "fitted.optima": "estimators.search.local_optima",
    "fitted.outlier_rule": "fitted.outliers.rule",
    "likelihood.held": "likelihood.samples.collinearity",
    "likelihood.moments": "likelihood.samples.lagged_products",
    "models.bootstrap": "fitted.inference.bootstrap",
    "models.outputs": "models.results.outputs",
}

# Each class that has another name now, by the module in which pickles look for it.
CLASSES: dict[str, dict[str, type]] = {
    "data.regressors.dated": {"HolidayCells": HolidayCells, "HolidayTerms": HolidayTerms},
    "fitted.blueprint": {"Blueprint": ModelConfig},
    "fitted.ensemble.combination": {"Opinion": Opinion},
    "fitted.outliers.recurrence": {"Recurrence": Recurrence},
    "fitted.fit": {"Recipe": FitOptions, "Remains": RetainedState},
    "fitted.updating": {"_Lengthened": FilteredOnDemand},
    "likelihood.samples.collinearity": {"Held": AliasedColumns},
    "models.results.outputs": {"_Moments": _Moments, "_WithOwnIntervals": _WithOwnIntervals},
    "models.blueprint": {"Blueprint": ModelConfig, "Table": Table},
}

# For each class, the attributes that have another name now.
ATTRIBUTES: dict[type, dict[str, str]] = {
    Combination: {
        "_doubt": "break_size",
        "_hedges": "interval_weights",
        "_opinions": "forecasts",
    },
    Fitted: {"blueprint": "config", "held": "aliased", "recipe": "fit_options"},
}


def _upgraded(instance: object, state: State) -> State:
    """Return an object's pickled attributes, with those added that its release did not have."""
    if isinstance(instance, Combination) and "_floor" in state:
        defaults = {"break_size": 0, "interval_weights": state["weights"]}
        return {**defaults, "_support": Support(state.pop("_floor")), **state}
    if isinstance(instance, Fitted) and "kept_volatility" not in state:
        recurrence = getattr(state.pop("recurrence", None), "__dict__", {})
        if getattr(state["config"], "outlier_rule", None):
            state["kept_volatility"] = volatility_of_recurrence(state["params"][-1], recurrence)
    if isinstance(instance, FilteredOnDemand):
        return {"llf": math.nan, **state}
    if isinstance(instance, Table) and "labels" in state:
        return vars(restore_table(state))
    if isinstance(instance, ARFIMA) and "_blueprint" in state:
        return {"spec": state.pop("_blueprint").spec, **state}
    if isinstance(instance, Bootstrap) and "_results" in state:
        return {"_fitted": state.pop("_results").fitted, **state}
    return state


def _set_state(instance: object, state: State) -> None:
    """Give an unpickled object its attributes under their present names."""
    for kind in type(instance).__mro__:
        if renamed := ATTRIBUTES.get(kind):
            state = {renamed.get(name, name): value for name, value in state.items()}
    vars(instance).update(_upgraded(instance, state))


def _install() -> None:
    """Make the former names findable, and have the classes concerned translate their pickles."""
    for then, now in MODULES.items():
        sys.modules[f"{__package__}.{then}"] = import_module(f".{now}", __package__)
    for module, classes in CLASSES.items():
        name = f"{__package__}.{module}"
        vars(sys.modules.setdefault(name, ModuleType(name))).update(classes)
    for kind in {*ATTRIBUTES, ARFIMA, Bootstrap, Table}:
        kind.__setstate__ = _set_state  # type: ignore[attr-defined]


_install()
