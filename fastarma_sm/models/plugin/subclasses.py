"""What a user's subclass of a model has changed or added."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from statsmodels.tsa.statespace.mlemodel import MLEModel

from ...accepted import Options
from ...notes import WarningKind, warn
from ..internals import results_class

# What a subclass may define and so change the likelihood, its maximum or the results.
_LIKELIHOOD_MEMBERS = {
    "update", "loglike", "loglikeobs", "score", "transform_params", "untransform_params",
    "handle_params", "filter", "smooth", "initial_design", "initial_transition",
    "initial_selection", "initial_state_intercept",
}  # fmt: skip
_LIBRARIES = ("statsmodels", "fastarma_sm")
_SAMPLE_ATTRIBUTES = ("_fastar", "_likelihood", "_jacobian")  # attributes that belong to one sample


def is_user_class(kind: type) -> bool:
    return kind.__module__.partition(".")[0] not in _LIBRARIES


def own_members(model: MLEModel) -> str:
    owners = [model, *filter(is_user_class, type(model).__mro__[:-1])]
    names = sorted({name for owner in owners for name in vars(owner).keys() & _LIKELIHOOD_MEMBERS})
    if len(owners) > 1 and is_user_class(results_class(model)):
        names.append("results")
    if len(owners) > 1 and len(model.param_names) != model.k_params:
        names.append("parameters")
    return " and ".join(names)


def warn_of_fallback(method: str, reason: str) -> None:
    warn(
        WarningKind.FALLBACK,
        f"method={method!r} cannot fit this model because {reason}. Falling back to "
        "statsmodels' Kalman filter.",
    )


@dataclass(frozen=True)
class Subclass:
    """What a user's class adds to a model of ours, to be carried to new data."""

    kind: type[MLEModel] | None = None
    attributes: Options = field(default_factory=dict)
    param_names: tuple[str, ...] | None = None

    @classmethod
    def of(cls, model: MLEModel, usual: Callable[[], Collection[str]]) -> Subclass:
        """``usual`` gives the attributes that a plain model has."""
        if not is_user_class(type(model)):
            return cls()
        names = [
            name for name in vars(model).keys() - usual() if not name.startswith(_SAMPLE_ATTRIBUTES)
        ]
        return cls(
            type(model), {name: vars(model)[name] for name in names}, tuple(model.param_names)
        )

    def adopt(self, model: MLEModel) -> None:
        """Its constructor may take any arguments, so is not called."""
        if self.kind is not None:
            model.__class__ = self.kind
            vars(model).update(dict(self.attributes) | vars(model))
