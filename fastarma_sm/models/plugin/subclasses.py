"""Inspection of what a user's subclass of a model has overridden or added.

A subclass that may change the likelihood is left to statsmodels' Kalman filter. Any other is fitted
by our methods, and its additions are carried over to models of new data.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from statsmodels.tsa.statespace.mlemodel import MLEModel

from ...accepted import Options
from ...notes import WarningKind, warn
from ..internals import results_class

# A subclass that overrides one of these may change the likelihood, its maximum or the results.
_LIKELIHOOD_MEMBERS = {
    "update", "loglike", "loglikeobs", "score", "transform_params", "untransform_params",
    "handle_params", "filter", "smooth", "initial_design", "initial_transition",
    "initial_selection", "initial_state_intercept",
}  # fmt: skip
_LIBRARIES = ("statsmodels", "fastarma_sm")
# Our attributes with these prefixes belong to one sample, so they are not carried to new data.
_SAMPLE_ATTRIBUTES = ("_fastar", "_likelihood", "_jacobian")


def is_user_class(kind: type) -> bool:
    """Return whether a class is defined outside statsmodels and this package."""
    return kind.__module__.partition(".")[0] not in _LIBRARIES


def overridden_members(model: MLEModel) -> str:
    """Return the members that the user has overridden and that may change the fit.

    The names are joined by "and" for a warning, and the string is empty if there are none. A custom
    results class counts as "results", and extra parameters count as "parameters".
    """
    owners = [model, *filter(is_user_class, type(model).__mro__[:-1])]
    names = sorted({name for owner in owners for name in vars(owner).keys() & _LIKELIHOOD_MEMBERS})
    if len(owners) > 1 and is_user_class(results_class(model)):
        names.append("results")
    if len(owners) > 1 and len(model.param_names) != model.k_params:
        names.append("parameters")
    return " and ".join(names)


def warn_of_fallback(method: str, reason: str) -> None:
    """Warn that statsmodels' Kalman filter is used in place of ``method``, and give the reason."""
    warn(
        WarningKind.FALLBACK,
        f"method={method!r} cannot fit this model because {reason}. Falling back to "
        "statsmodels' Kalman filter.",
    )


@dataclass(frozen=True)
class Subclass:
    """The additions of a user's subclass to a model, which are carried over to new data.

    ``kind`` is the user's class, ``attributes`` holds the instance's extra attributes, and
    ``param_names`` holds its names for the parameters. The defaults describe a model with no user's
    subclass.
    """

    kind: type[MLEModel] | None = None
    attributes: Options = field(default_factory=dict)
    param_names: tuple[str, ...] | None = None

    @classmethod
    def of(cls, model: MLEModel, usual: Callable[[], Collection[str]]) -> Subclass:
        """Return the additions to ``model``. ``usual`` lists a plain model's attributes."""
        if not is_user_class(type(model)):
            return cls()
        names = [
            name for name in vars(model).keys() - usual() if not name.startswith(_SAMPLE_ATTRIBUTES)
        ]
        return cls(
            type(model), {name: vars(model)[name] for name in names}, tuple(model.param_names)
        )

    def adopt(self, model: MLEModel) -> None:
        """Turn a plain model into an instance of the user's class, with the extra attributes.

        The class's constructor is not called, since it may take any arguments.
        """
        if self.kind is not None:
            model.__class__ = self.kind
            vars(model).update(dict(self.attributes) | vars(model))
