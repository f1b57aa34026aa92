"""From each forecast's numbers to the frame that a user gets."""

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
OWN_LABELS, UNKNOWN_TIMES = -1, -2

Times: TypeAlias = pd.Index | range  # labels, or positions on the panel's timeline


class Block(NamedTuple):
    """The rows of one forecast. ``numbers`` has a row for each column, or none if it failed."""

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
        message = " ".join([note.message for note in notes])
        status = WARNING if message else OK
        is_converged = all(note.kind is not WarningKind.NOT_CONVERGED for note in notes)
        return cls(numbers.shape[1], times, numbers, model, status, message, is_converged)

    @classmethod
    def failed(cls, length: int, times: dict[str, Times], error: Exception) -> Block:
        kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
        return cls(length, times, None, "", FAILED, f"{kind}{error}")

    def rows(self, width: int) -> Floats:
        return np.full((width, self.length), np.nan) if self.numbers is None else self.numbers


class BatchOutput(NamedTuple):
    """The blocks of some series, packed: a million of them apart would outweigh the frame."""

    lengths: Integers  # of each block
    totals: Integers  # of each series
    numbers: Floats
    texts: np.ndarray  # a row for each block
    is_converged: Flags  # of each block
    starts: dict[
        str, Integers
    ]  # of each block's times: on the timeline, `OWN_LABELS` or `UNKNOWN_TIMES`
    labels: dict[str, list[pd.Index]]  # of those that have their own
    results: list[Any]  # of each series

    @classmethod
    def of(
        cls, by_series: Sequence[Sequence[Block]], times: Sequence[str], width: int
    ) -> BatchOutput:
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
    return (
        times.start if isinstance(times, range) else UNKNOWN_TIMES if times is None else OWN_LABELS
    )


def _times(
    parts: Sequence[BatchOutput], name: str, timeline: pd.Index, lengths: Integers, steps: Integers
) -> Any:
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
    """All but the ids. The parts are used up, so that their memory is free for the columns."""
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
