"""Series that come in chunks: a summary for each, merged in order, with more passes if needed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from ..inputs import as_dates, as_series, refuse_infinite, row_labels
from ..parallel import ordered_map
from ..selection.differencing import choose_differences
from ..selection.space import Space
from .streams import TooFewLagsError
from .summary import MAX_SUMMARY_LAG, ChunkError, LagSummary
from .summary_estimate import SummaryEstimate

MEMMAP_CHUNK = 1 << 21
TESTED = 100_000  # the leading observations on which d and D are chosen
FIRST_LAGS, FIRST_SEASONS = 127, 64


class Piece(NamedTuple):
    """A stretch of the series. A fault travels as a value, to learn its position on the way."""

    nobs: int
    summary: LagSummary | None
    fault: tuple[str, int] | None
    dates: pd.Index | None  # its first and last


def summarise(chunk: Any, settings: dict[str, int]) -> Piece:
    labels = row_labels(chunk, None)
    dates = None if labels is None or not len(labels) else as_dates(labels[[0, -1]])
    try:
        return Piece(len(chunk), LagSummary(**settings).update(chunk), None, dates)
    except ChunkError as error:
        return Piece(len(chunk), None, error.args[:2], dates)


def merge(earlier: Piece, later: Piece) -> Piece:
    dates = later.dates if earlier.dates is None else earlier.dates
    if earlier.dates is not None and later.dates is not None:
        if later.dates[0] <= earlier.dates[-1]:
            raise ValueError(
                f"The partitions are out of order: {later.dates[0]} follows {earlier.dates[-1]}. "
                "Sort the series by its dates, for example with set_index."
            )
        dates = earlier.dates[:1].append(later.dates[-1:])
    nobs = earlier.nobs + later.nobs
    if earlier.summary is not None and later.summary is not None:
        return Piece(nobs, earlier.summary + later.summary, None, dates)
    fault = earlier.fault or (later.fault and (later.fault[0], earlier.nobs + later.fault[1]))
    return Piece(nobs, None, fault, dates)


def merge_all(*pieces: Piece) -> Piece:
    return reduce(merge, pieces)


def leading_differences(chunks: Sequence[Any], space: Space, is_all: bool) -> Any:
    """d and D from the first observations, or None if these chunks hold too few."""
    y = np.concatenate([as_series(chunk)[:TESTED] for chunk in chunks])[:TESTED]
    if len(y) < TESTED and not is_all:
        return None
    refuse_infinite(y)
    return choose_differences(y, None, space.period, space.diffs, space.seasonal_diffs)


class Chunks(Protocol):
    def summarise(self, settings: dict[str, int]) -> Piece: ...

    def differences(self, space: Space) -> tuple[int, int]: ...


class MemmapChunks:
    def __init__(self, array: np.memmap, threads: int) -> None:
        self._array, self._threads = array, threads

    def summarise(self, settings: dict[str, int]) -> Piece:
        starts = range(0, max(len(self._array), 1), MEMMAP_CHUNK)
        chunks = (self._array[start : start + MEMMAP_CHUNK] for start in starts)
        return reduce(
            merge, ordered_map(partial(summarise, settings=settings), chunks, self._threads)
        )

    def differences(self, space: Space) -> tuple[int, int]:
        return leading_differences([self._array[:TESTED]], space, True)


def fit_in_passes(
    chunks: Chunks,
    differences: tuple[int, int],
    period: int,
    fit: Callable[[LagSummary], SummaryEstimate],
    at_least: int = 0,
) -> SummaryEstimate:
    """``period`` is 0 for a model without a season."""
    settings = {"diff": differences[0], "seasonal_diff": differences[1], "seasonal_periods": period}
    lags = max(FIRST_LAGS, FIRST_SEASONS * period, at_least)
    while True:
        piece = chunks.summarise(settings | {"max_lag": lags})
        if piece.summary is None:
            raise ChunkError(*piece.fault or ())
        try:
            return fit(piece.summary)
        except TooFewLagsError as error:
            if lags >= MAX_SUMMARY_LAG:
                raise
            # A pilot fit on few lags can mistake a root for a unit root, so grow by steps.
            lags = min(error.args[1], 32 * lags, MAX_SUMMARY_LAG)
