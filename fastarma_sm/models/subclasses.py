"""What a user's subclass of a model has changed, so that only statsmodels can fit it."""

from __future__ import annotations

from statsmodels.tools.sm_exceptions import SpecificationWarning
from statsmodels.tsa.statespace.mlemodel import MLEModel

from ..notes import warn
from .internals import results_class

# What a subclass may define and so change the likelihood, its maximum or the results.
_DEFINING = {
    "update", "loglike", "loglikeobs", "score", "transform_params", "untransform_params",
    "handle_params", "filter", "smooth", "initial_design", "initial_transition",
    "initial_selection", "initial_state_intercept",
}  # fmt: skip
_LIBRARIES = ("statsmodels", "fastarma_sm")


def is_users(kind: type) -> bool:
    return kind.__module__.partition(".")[0] not in _LIBRARIES


def own_members(model: MLEModel) -> str:
    owners = [model, *filter(is_users, type(model).__mro__[:-1])]
    names = sorted({name for owner in owners for name in vars(owner).keys() & _DEFINING})
    if len(owners) > 1 and is_users(results_class(model)):
        names.append("results")
    if len(owners) > 1 and len(model.param_names) != model.k_params:
        names.append("parameters")
    return " and ".join(names)


def warn_of_fallback(method: str, reason: str) -> None:
    warn(
        SpecificationWarning,
        f"method={method!r} cannot fit this model because {reason}. Falling back to "
        "statsmodels' Kalman filter.",
    )
