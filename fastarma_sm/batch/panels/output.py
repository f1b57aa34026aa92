"""The assembly of a panel's output, from the numbers of each forecast to the frame's columns."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ...arrays import Flags, Floats, Integers
from ...notes import Notes, WarningKind

OK, WARNING, FAILED = "ok", "warning", "failed"
TEXT_COLUMNS = ("model", "status", "message")
# These stand in place of a position on the timeline, for a block that has labels of its own and for
# one whose times are unknown.
OWN_LABELS, UNKNOWN_TIMES = -1, -2

Times: TypeAlias = pd.Index | range  # Times are labels, or positions on the panel's timeline.


class Block(NamedTuple):
    """The output rows of one forecast, that is, of one series from one origin.

    Attributes
    ----------
    length : int
        The number of rows, one for each step ahead.
    times : dict
        The rows' times, by the name of the column. An entry is absent if they are unknown.
    numbers : ndarray or None
        The numeric columns, with shape (columns, length), or None if there are no numbers.
    model, status, message : str
        The values of the text columns, which are the same in all the rows.
    is_converged : bool
        False if the estimation did not converge.
    results : results or None
        The fitted model, if the user asked for the models.
    """

    length: int
    times: dict[str, Times]
    numbers: Floats | None
    model: str
    status: str
    message: str
    is_converged: bool = True
    results: Any = None

    @classmethod
    def of(cls, numbers: Floats, times: dict[str, Times], model: str, notes: Notes) -> Block:
        """Return the block of a forecast that succeeded, with its ``notes`` as the message."""
        message = " ".join([note.message for note in notes])
        status = WARNING if message else OK
        is_converged = all(note.kind is not WarningKind.NOT_CONVERGED for note in notes)
        return cls(numbers.shape[1], times, numbers, model, status, message, is_converged)

    @classmethod
    def failed(cls, length: int, times: dict[str, Times], error: Exception) -> Block:
        """Return the block of a forecast that failed, with the ``error`` as the message.

        An error other than a ValueError was not foreseen, so the message also names its class.
        """
        kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
        return cls(length, times, None, "", FAILED, f"{kind}{error}")

    def rows(self, width: int) -> Floats:
        """Return the numbers, or NaN with shape (width, length) if there are none."""
        return np.full((width, self.length), np.nan) if self.numbers is None else self.numbers


class BatchOutput(NamedTuple):
    """The blocks of a batch of series, packed into arrays.

    A million separate blocks would take more memory than the frame that they make.

    Attributes
    ----------
    lengths : ndarray of int
        The number of rows in each block.
    totals : ndarray of int
        The number of rows of each series, over all its blocks.
    numbers : ndarray
        The numeric columns, with shape (columns, rows).
    texts : ndarray of str
        The model, status and message, with a row for each block.
    is_converged : ndarray of bool
        Whether each block's estimation converged.
    starts : dict of ndarray
        For each column of times, each block's first position on the timeline, or `OWN_LABELS` or
        `UNKNOWN_TIMES`.
    labels : dict of list
        For each column of times, the labels of the blocks marked `OWN_LABELS`, in order.
    results : list
        The fitted model of each series, or None where none is kept.
    """

    lengths: Integers
    totals: Integers
    numbers: Floats
    texts: np.ndarray
    is_converged: Flags
    starts: dict[str, Integers]
    labels: dict[str, list[pd.Index]]
    results: list[Any]

    @classmethod
    def of(
        cls, by_series: Sequence[Sequence[Block]], times: Sequence[str], width: int
    ) -> BatchOutput:
        """Return the packed form of the blocks, which are grouped ``by_series``.

        ``times`` names the columns of times, and ``width`` is the number of numeric columns.
        """
        blocks = [block for group in by_series for block in group]
        texts = [(sys.intern(each.model), each.status, each.message) for each in blocks]
        given = {name: [block.times.get(name) for block in blocks] for name in times}
        return cls(
            np.array([block.length for block in blocks], int),
            np.array([sum(block.length for block in group) for group in by_series], int),
            np.hstack([np.empty((width, 0)), *(block.rows(width) for block in blocks)]),
            np.array(texts, object).reshape(-1, len(TEXT_COLUMNS)),
            np.array([block.is_converged for block in blocks], bool),
            {name: np.array(list(map(_start, group)), int) for name, group in given.items()},
            {name: [t for t in group if isinstance(t, pd.Index)] for name, group in given.items()},
            [group[0].results for group in by_series],
        )


def _start(times: Times | None) -> int:
    """Return a block's first position on the timeline, or `OWN_LABELS` or `UNKNOWN_TIMES`."""
    if isinstance(times, range):
        return times.start
    return UNKNOWN_TIMES if times is None else OWN_LABELS


def _times(
    parts: Sequence[BatchOutput], name: str, timeline: pd.Index, lengths: Integers, steps: Integers
) -> Any:
    """Return the output's column of times called ``name``, with missing values where unknown.

    ``timeline`` has the timeline's labels, ``lengths`` the number of rows in each block, and
    ``steps`` each row's position within its block, from 0.
    """
    starts = np.concatenate([part.starts[name] for part in parts])
    labels = [timeline, *(each for part in parts for each in part.labels[name])]
    is_own, is_unknown = starts == OWN_LABELS, starts == UNKNOWN_TIMES
    starts[is_own] = len(timeline) + np.cumsum(lengths[is_own]) - lengths[is_own]
    places = starts.repeat(lengths)
    places += steps
    places[is_unknown.repeat(lengths)] = -1
    first, *others = [each for each in labels if len(each)] or labels
    pool = pd.array(first.append(others), "Int64" if timeline.dtype.kind == "i" else timeline.dtype)
    return pool.take(places, allow_fill=True)


def columns_of(
    parts: list[BatchOutput],
    timeline: pd.Index,
    times: Sequence[str],
    counter: str,
    numbers: Sequence[str],
) -> dict[str, Any]:
    """Return all the output's columns but the ids, by name.

    ``timeline`` has the timeline's labels. ``times``, ``counter`` and ``numbers`` name the columns
    of times, the column of steps ahead and the numeric columns. The list of ``parts`` is emptied,
    so that their memory is freed as the columns are filled.
    """
    lengths = np.concatenate([part.lengths for part in parts])
    steps = np.arange(lengths.sum())
    steps -= (lengths.cumsum() - lengths).repeat(lengths)
    columns = {name: _times(parts, name, timeline, lengths, steps) for name in times}
    steps += 1
    texts = np.concatenate([part.texts for part in parts])
    values, stop = np.empty((len(numbers), len(steps))), len(steps)
    while parts:
        chunk = parts.pop().numbers
        values[:, stop - chunk.shape[1] : stop], stop = chunk, stop - chunk.shape[1]
    columns |= {counter: steps, **dict(zip(numbers, values, strict=True))}
    for name, chunk in zip(TEXT_COLUMNS, texts.T, strict=True):
        columns[name] = pd.array(chunk, "string").repeat(lengths)
    return columns
