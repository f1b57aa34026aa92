"""Warnings, collected as values and issued at the caller's own line."""

from __future__ import annotations

import os
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from statsmodels.tools.sm_exceptions import PrecisionWarning, ValueWarning

from .arrays import Floats

_PACKAGE = os.path.dirname(__file__) + os.sep
_FILTERS = threading.RLock()


class Note(NamedTuple):
    """A warning not yet issued, so that batch callers can collect them instead."""

    category: type[Warning]
    message: str


Notes = Sequence[Note]


def value_notes(*messages: str) -> Notes:
    """Of those messages about the data that are not empty."""
    return tuple(Note(ValueWarning, message) for message in messages if message)


def unsound_variances(variances: Floats, of: str, advice: str) -> Notes:
    """A note if any is negative or not finite. They have a row for each thing that they are of."""
    sound = (variances >= 0) & (variances < np.inf)
    if sound.all():
        return ()
    rows = np.flatnonzero(~sound.reshape(len(sound), -1).all(axis=1))
    message = (
        f"The variance is negative or not finite for {len(rows)} of the {len(sound)} {of}, first "
        f"for number {rows[0] + 1}. {advice}"
    )
    return (Note(PrecisionWarning, message),)


def warn(category: type[Warning], message: str) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def issue(notes: Iterable[Note]) -> None:
    for note in notes:
        warn(*note)


@contextmanager
def silenced(category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore a library's warnings. The filters are global, so threads take turns."""
    with _FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore", category)
        yield
