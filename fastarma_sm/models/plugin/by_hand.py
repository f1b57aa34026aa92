"""Detection of changes that a user has made by hand to a model's state space form.

Our likelihood follows from the orders alone, so only statsmodels can fit a model that has been
changed.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from statsmodels.tsa.statespace.mlemodel import MLEModel

from ...arrays import Flags, Floats
from ...notes import silenced

MATRICES = (
    "design", "obs_intercept", "obs_cov", "transition", "state_intercept", "selection", "state_cov",
)  # fmt: skip
# A fingerprint samples at most this many entries of each matrix. The number was set by judgement.
FINGERPRINT_ENTRIES = 512


class _ReferenceMatrix(NamedTuple):
    """A system matrix as statsmodels builds it for an unmodified model.

    ``values`` is the matrix at the first time. ``is_constant`` marks the entries that do not depend
    on the parameters, and ``varies_with_time`` says whether the matrix has a slice for each time.
    """

    values: Floats
    is_constant: Flags
    varies_with_time: bool


@lru_cache(maxsize=64)
def _reference_matrices(build: Callable[..., MLEModel], arguments: tuple) -> list[_ReferenceMatrix]:
    """Return the `MATRICES` of the unmodified model ``build(*arguments)``.

    The entries that depend on the parameters are found by setting those to two arbitrary values.
    """
    with silenced():
        model = build(*arguments)
    found = []
    for value in (0.25, 0.5):
        model.update(np.full(model.k_params, value))
        found.append([getattr(model.ssm, name).copy() for name in MATRICES])
    return [
        _ReferenceMatrix(
            one[..., :1].copy(), (one == other).all(axis=-1, keepdims=True), one.shape[-1] > 1
        )
        for one, other in zip(*found, strict=True)
    ]


def set_by_hand(model: MLEModel, build: Callable[..., MLEModel], *arguments: object) -> str | None:
    """Return a clause that says what the user has changed in the model's form, or None if nothing.

    The model is compared with ``build(*arguments)``, an unmodified model of the same kind on a few
    rows. The ``arguments`` must be hashable.
    """
    for name, usual in zip(MATRICES, _reference_matrices(build, arguments), strict=True):
        matrix = getattr(model.ssm, name)
        varies = matrix.shape[-1] > 1 and not usual.varies_with_time
        if varies or ((matrix != usual.values) & usual.is_constant).any():
            return f"its {name} has been set by hand"
    is_concentrated = bool(getattr(model, "concentrate_scale", False))
    if model.ssm.filter_timing or model.ssm.filter_concentrated != is_concentrated:
        return "its filter has been set to another likelihood"
    return None


def _fingerprint(model: MLEModel) -> list[object]:
    """Return a list of values that changes when the model's state space form does.

    It samples large matrices, so unlike `set_by_hand` its cost does not grow with the series'
    length.
    """
    ssm, start = model.ssm, model.ssm.initialization
    marks = [ssm.filter_timing, ssm.filter_concentrated, ssm.loglikelihood_burn, len(vars(model))]
    for block in (start, *getattr(start, "blocks", {}).values()):
        marks.append(getattr(block, "initialization_type", None))
    flat = (getattr(ssm, name).ravel("K") for name in MATRICES)
    return [
        *marks,
        *(entries[:: entries.size // FINGERPRINT_ENTRIES + 1].tobytes() for entries in flat),
    ]


def checked_once(model: MLEModel, check: Callable[[MLEModel], str | None]) -> str | None:
    """Return ``check(model)``, which is cached on the model until its state space form changes."""
    marks, known = _fingerprint(model), vars(model).get("_fastar_verdict")
    if known is None or known[0] != marks:
        known = vars(model)["_fastar_verdict"] = marks, check(model)
    return known[1]
