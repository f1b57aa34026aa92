"""Marks on models, which keep a refit of statsmodels' own results with statsmodels' method.

Those results refit by cloning their model and calling ``fit`` with starting values and no method.
Without the marks, that call would switch to our method wherever ours is the default.
"""

from typing import TypeVar

Model = TypeVar("Model")

_FITTED, _CLONED = "_fastar_fitted_by_statsmodels", "_fastar_cloned_from_such"


def note_statsmodels_fit(model: object) -> None:
    """Mark the model as one that statsmodels' own method has fitted."""
    setattr(model, _FITTED, True)


def mark_clone(model: object, clone: Model) -> Model:
    """Return ``clone``, marked if statsmodels fitted ``model`` or one that it was cloned from."""
    if getattr(model, _FITTED, False) or getattr(model, _CLONED, False):
        setattr(clone, _CLONED, True)
    return clone


def is_statsmodels_refit(model: object, start_params: object) -> bool:
    """Return whether a call of ``fit`` is a refit: it has ``start_params`` and a marked clone."""
    return start_params is not None and getattr(model, _CLONED, False)
