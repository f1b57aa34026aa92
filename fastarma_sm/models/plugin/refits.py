"""Keeping a refit of statsmodels' own results with statsmodels' method.

Those results refit by cloning their model and calling ``fit`` with starting values and no method,
which would mean ours wherever that is the default.
"""

from typing import TypeVar

Model = TypeVar("Model")

_FITTED, _CLONED = "_fastar_fitted_by_statsmodels", "_fastar_cloned_from_such"


def note_statsmodels_fit(model: object) -> None:
    setattr(model, _FITTED, True)


def hand_down(model: object, clone: Model) -> Model:
    if getattr(model, _FITTED, False) or getattr(model, _CLONED, False):
        setattr(clone, _CLONED, True)
    return clone


def is_statsmodels_refit(model: object, start_params: object) -> bool:
    return start_params is not None and getattr(model, _CLONED, False)
