"""Saving and restoring of a fit's model of the errors."""

from ...data.storage.serialization import Saved
from ...fitted.errors.cycle import CycleScale
from ...fitted.errors.garch import Garch
from ...fitted.errors.model import ErrorModel, Shocks, Volatility
from ...fitted.errors.seasons import SeasonalScale
from ...fitted.errors.support import Support
from .saved_outliers import decay_state, restore_decay


def volatility_state(volatility: Volatility | None) -> Saved | None:
    """Return the fields of a model of the errors and of its state, or None for None."""
    if volatility is None:
        return None
    model = volatility.model
    return {
        "unit": model.unit,
        "garch": model.garch._asdict(),
        "first_level": model.first_level,
        "seasons": [season._asdict() for season in model.seasons],
        "history": model.history,
        "shocks": [each._asdict() | {"decay": decay_state(each.decay)} for each in model.shocks],
        "degrees": model.degrees,
        "cycle": model.cycle and model.cycle._asdict(),
        "excess": volatility.excess,
        "latest": volatility.latest,
        "row": volatility.row,
        "level": volatility.level,
        "unseen": volatility.unseen,
        "support": volatility.support._asdict(),
    }


def volatility_of_recurrence(sigma2: float, recurrence: Saved) -> Volatility:
    """Return the model of the errors that gives the intervals of an earlier release's outliers.

    Those releases kept a ``recurrence``: a factor for the variance, and the variance that each kind
    of outlier adds at a step.
    """
    variance = (sigma2 or 1.0) * recurrence.get("scale", 1.0)
    return Volatility(ErrorModel.normal(variance, recurrence.get("variances", ())), 0, 1.0)


def restore_volatility(state: Saved) -> Volatility | None:
    """Rebuild the model of the errors from a saved fit's ``state``, if it has one."""
    if "volatility" not in state:  # That field came with version 4.
        sigma2, recurrence = float(state["params"][-1]), state.get("recurrence", {})
        return volatility_of_recurrence(sigma2, recurrence) if state["outlier_rule"] else None
    if (kept := state["volatility"]) is None:
        return None
    model = ErrorModel(
        kept["unit"],
        Garch(**kept["garch"]),
        kept["first_level"],
        tuple(SeasonalScale(**season) for season in kept["seasons"]),
        kept["history"],
        tuple(Shocks(**each | {"decay": restore_decay(each["decay"])}) for each in kept["shocks"]),
        kept["degrees"],
        kept["cycle"] and CycleScale(**kept["cycle"]),
    )
    place = kept["row"], kept["level"], kept["unseen"]
    return Volatility(model, *place, Support(**kept["support"]), kept["excess"], kept["latest"])
