"""Warnings, collected as values and issued at the caller's own line."""

import os
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple, cast

import numpy as np
from statsmodels.tools.sm_exceptions import PrecisionWarning, ValueWarning

from .arrays import Floats

_PACKAGE = os.path.dirname(__file__) + os.sep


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


class _ThisThread(threading.local):
    """The message pattern of a filter, which matches only in the thread that has set it to.

    Matching runs no Python code, so no thread can change the filters while another reads them.
    """

    match: Callable[[str], object] = re.compile("(?!)").match


@contextmanager
def silenced(category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore a library's warnings in this thread alone.

    ``warnings.catch_warnings`` would swap the filters of all threads, and so lose their warnings.
    """
    pattern, filters = _ThisThread(), cast(list, warnings.filters)
    pattern.match = re.compile("").match
    filters.insert(0, own := ("ignore", pattern, category, None, 0))
    try:
        yield
    finally:
        del pattern.match  # for any copy that has been made of the filters
        with suppress(ValueError):
            filters.remove(own)


_turns = [threading.RLock()]
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _turns.append(threading.RLock()))


@contextmanager
def briefly_silenced(category: type[Warning] = Warning) -> Iterator[None]:
    """As `silenced`, for a short call into pandas, which threads make in turn.

    pandas swaps the filters as it works. Two threads that do so at once restore each other's.
    """
    with _turns[-1], silenced(category):
        yield
