"""Warnings, which are collected as values and issued at the user's own line.

The package's inner functions return their warnings as *notes*. An entry point issues them, or for a
panel writes them into the ``message`` column.
"""

from __future__ import annotations

import os
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from enum import Enum
from typing import NamedTuple, cast

import numpy as np
from statsmodels.tools.sm_exceptions import (
    ConvergenceWarning,
    EstimationWarning,
    PrecisionWarning,
    SpecificationWarning,
    ValueWarning,
)

from .arrays import Floats

_PACKAGE = os.path.dirname(__file__) + os.sep


class WarningKind(Enum):
    """The cause of a warning, with the warning class, or ``category``, under which users see it.

    Code that treats some warnings apart asks for their kind, and never reads their wording. Pickles
    store a kind by its label, the first of its two values, so a label may not change.
    """

    category: type[Warning]

    def __new__(cls, label: str, category: type[Warning]) -> WarningKind:
        kind = object.__new__(cls)
        kind._value_, kind.category = label, category
        return kind

    # These express doubts about the data or the arguments.
    ABSENT_COUNTS = "absent counts", ValueWarning
    ABSURD_MEMBERS = "absurd members", ValueWarning
    CHANGED_OPTION = "changed option", ValueWarning
    CHOSEN_ANEW = "chosen anew", ValueWarning
    CLOCK_CHANGE = "clock change", ValueWarning
    CLOSED_TIMES = "closed times", ValueWarning
    DOUBTFUL_TIMES = "doubtful times", ValueWarning
    GROWTH_CUT = "growth cut", ValueWarning
    IRREGULAR_TIMES = "irregular times", ValueWarning
    MATCHED_BY_POSITION = "matched by position", ValueWarning
    NOT_POSITIVE = "not positive", ValueWarning
    NO_CALENDAR = "no calendar", ValueWarning
    NO_SEASON = "no season", ValueWarning
    REOPENED_TIMES = "reopened times", ValueWarning
    REPEATED_HOUR = "repeated hour", ValueWarning
    SEASON_LEFT_OUT = "season left out", ValueWarning
    SLIPPING_SEASON = "slipping season", ValueWarning
    SPARSE_TIMES = "sparse times", ValueWarning
    UNDEFINED_STATISTIC = "undefined statistic", ValueWarning
    UNSEEN_SEASON = "unseen season", ValueWarning
    UNUSED_ARGUMENT = "unused argument", ValueWarning

    # These express doubts about the estimates or the forecasts.
    ABSURD_FORECAST = "absurd forecast", EstimationWarning
    AR_UNIT_ROOT = "ar unit root", EstimationWarning
    BIASED_STARTUP = "biased startup", EstimationWarning
    CALENDAR_LEFT_OUT = "calendar left out", EstimationWarning
    FAILED_SERIES = "failed series", EstimationWarning
    CAPPED_ORDERS = "capped orders", EstimationWarning
    FAR_REGRESSOR = "far regressor", EstimationWarning
    GROSS_VALUES = "gross values", EstimationWarning
    INADMISSIBLE = "inadmissible", EstimationWarning
    MA_UNIT_ROOT = "ma unit root", EstimationWarning
    MEMORY_AT_LIMIT = "memory at limit", EstimationWarning
    NO_INTERIOR_OPTIMUM = "no interior optimum", EstimationWarning
    NO_NOISE = "no noise", EstimationWarning
    OUTLIER_AT_END = "outlier at end", EstimationWarning
    OUTLIER_CAP = "outlier cap", EstimationWarning
    REDUNDANT_REGRESSOR = "redundant regressor", EstimationWarning
    SEASONAL_AR_UNIT_ROOT = "seasonal ar unit root", EstimationWarning
    SEASONAL_MA_UNIT_ROOT = "seasonal ma unit root", EstimationWarning
    STALE_ESTIMATES = "stale estimates", EstimationWarning
    UNKNOWN_EFFECT = "unknown effect", EstimationWarning
    CALENDAR_ENDS = "calendar ends", EstimationWarning
    UNSEEN_EVENT = "unseen event", EstimationWarning
    UNUSED_FIRST_ROWS = "unused first rows", EstimationWarning

    # These say that a result has lost accuracy.
    LOST_PRECISION = "lost precision", PrecisionWarning
    POOR_APPROXIMATION = "poor approximation", PrecisionWarning
    UNSOUND_VARIANCE = "unsound variance", PrecisionWarning

    # This says that the optimiser stopped before it reached an optimum.
    NOT_CONVERGED = "not converged", ConvergenceWarning

    # These say that the work takes a slower route than the usual one.
    NO_WORKERS = "no workers", UserWarning
    FALLBACK = "fallback", SpecificationWarning


class Note(NamedTuple):
    """A warning not yet issued, so that batch callers can collect them instead."""

    kind: WarningKind
    message: str

    @property
    def category(self) -> type[Warning]:
        """The warning's class, which a note pickled by version 0.3 has in place of its kind."""
        return getattr(self.kind, "category", self.kind)  # type: ignore[arg-type]


Notes = Sequence[Note]


def notes_of(kind: WarningKind, *messages: str) -> Notes:
    """Return a note for each of the messages that is not empty."""
    return tuple(Note(kind, message) for message in messages if message)


def unsound_variances(variances: Floats, of: str, advice: str) -> Notes:
    """Return a note if any of the ``variances`` is negative or not finite, and otherwise none.

    The array has a row for each of the things that ``of`` names in the plural, such as
    "predictions". ``advice`` ends the message.
    """
    sound = (variances >= 0) & (variances < np.inf)
    if sound.all():
        return ()
    rows = np.flatnonzero(~sound.reshape(len(sound), -1).all(axis=1))
    message = (
        f"The variance is negative or not finite for {len(rows)} of the {len(sound)} {of}, first "
        f"for number {rows[0] + 1}. {advice}"
    )
    return (Note(WarningKind.UNSOUND_VARIANCE, message),)


def issue(notes: Iterable[Note]) -> None:
    """Issue each note as a warning, at the first line on the stack that is not the package's."""
    for note in notes:
        frame, level = sys._getframe(), 1
        while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
            frame, level = frame.f_back, level + 1
        warnings.warn(note.message, note.category, stacklevel=level)


def warn(kind: WarningKind, message: str) -> None:
    """Issue one warning at once."""
    issue([Note(kind, message)])


class _ThisThread(threading.local):
    """A message pattern for a warning filter, which can be made to match in one thread alone.

    It matches nothing, except in a thread that has replaced its ``match``. Matching runs no Python
    code, so no thread can change the filters while another reads them.
    """

    match: Callable[[str], object] = re.compile("(?!)").match


@contextmanager
def silenced(category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore a library's warnings in this thread alone.

    ``warnings.catch_warnings`` would swap the filters of all threads, and so lose their warnings.
    """
    pattern, filters = _ThisThread(), cast(list, warnings.filters)
    pattern.match = re.compile("").match
    filters.insert(0, entry := ("ignore", pattern, category, None, 0))
    try:
        yield
    finally:
        del pattern.match  # This disables the entry in any copy of the filters too.
        with suppress(ValueError):
            filters.remove(entry)


# The last lock is the one in use. A forked child adds its own, since the parent's may be held.
_pandas_locks = [threading.RLock()]
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _pandas_locks.append(threading.RLock()))


@contextmanager
def briefly_silenced(category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore warnings as `silenced` does, during a short call into pandas, one thread at a time.

    pandas swaps the warning filters as it works. Two threads that did so at once would restore each
    other's.
    """
    with _pandas_locks[-1], silenced(category):
        yield
