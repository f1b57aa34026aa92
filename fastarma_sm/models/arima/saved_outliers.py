"""Saving and restoring of the decay of an outlier, which is a number or a model's response."""

from ...data.storage.serialization import Saved, fields_of
from ...likelihood.outliers.effects import Decay
from ...likelihood.outliers.response import Response


def decay_state(decay: Decay) -> float | Saved | None:
    """Return a decay that is a number as it is, and a response as its fields."""
    return fields_of(decay) if isinstance(decay, Response) else decay


def restore_decay(state: float | Saved) -> Decay:
    """Rebuild a decay from the result of `decay_state`."""
    return Response(**state) if isinstance(state, dict) else state
