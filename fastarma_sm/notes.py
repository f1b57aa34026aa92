"""Warnings, collected as values and issued at the caller's own line."""

from __future__ import annotations

import os
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

_PACKAGE = os.path.dirname(__file__) + os.sep
_FILTERS = threading.RLock()


class Note(NamedTuple):
    """A warning not yet issued, so that batch callers can collect them instead."""

    category: type[Warning]
    message: str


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
