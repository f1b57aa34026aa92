"""Whether a user has changed a model's state space form, so that only statsmodels can fit it."""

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
FINGERPRINT_ENTRIES = 512  # entries of each matrix


class _ReferenceMatrix(NamedTuple):
    """A matrix as statsmodels builds it."""

    values: Floats
    is_constant: Flags  # the others are overwritten from the parameters
    varies_with_time: bool


@lru_cache(maxsize=64)
def _reference_matrices(build: Callable[..., MLEModel], arguments: tuple) -> list[_ReferenceMatrix]:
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
    """What differs from the like model that ``build`` makes of ``arguments``, on a few rows."""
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
    """It changes with the form, and unlike `set_by_hand` takes no time in the series' length."""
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
    """The verdict of ``check``, for calls that repeat. It is asked again when the form changes."""
    marks, known = _fingerprint(model), vars(model).get("_fastar_verdict")
    if known is None or known[0] != marks:
        known = vars(model)["_fastar_verdict"] = marks, check(model)
    return known[1]
