"""Series that come in chunks: a summary for each, merged in order, with more passes if needed."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..accepted import Data, Options
from ..data.times.axis import TimeAxis
from ..data.times.extent import Extent, joined_extents
from ..data.values import as_series, refuse_infinite
from ..likelihood.specification import Specification
from ..notes import Notes, issue
from ..parallel import ordered_map
from ..selection.orders.differencing import choose_differences
from ..selection.orders.space import Space
from .streams import TooFewLagsError
from .summary import MAX_SUMMARY_LAG, ChunkError, LagSummary, by_season, read_chunk
from .summary_estimate import SummaryEstimate

MEMMAP_CHUNK = 1 << 21
TESTED_ROWS = 100_000  # the leading observations on which d and D are chosen
FIRST_LAGS, FIRST_SEASONS = 127, 64


class Piece(NamedTuple):
    """A stretch of the series. A fault travels as a value, to learn its position on the way."""

    nobs: int
    summary: LagSummary | None
    fault: tuple[str, int] | None
    extent: Extent | None
    notes: Notes = ()


def summarise(chunk: Data, settings: Options) -> Piece:
    summary, y, axis = LagSummary(**settings), *read_chunk(chunk)
    try:
        return Piece(len(y), summary, None, Extent.of(axis), summary._take(y, axis))
    except ChunkError as error:
        return Piece(len(y), None, error.args[:2], Extent.of(axis))


def merge(earlier: Piece, later: Piece) -> Piece:
    nobs, extent = earlier.nobs + later.nobs, joined_extents(earlier.extent, later.extent)
    if earlier.summary is not None and later.summary is not None:
        summary, notes = earlier.summary._followed_by(later.summary)
        return Piece(nobs, summary, None, extent, earlier.notes or notes or later.notes)
    fault = earlier.fault or (later.fault and (later.fault[0], earlier.nobs + later.fault[1]))
    return Piece(nobs, None, fault, extent)


def merge_all(*pieces: Piece) -> Piece:
    return reduce(merge, pieces)


def leading_axis(chunk: Data) -> TimeAxis:
    return read_chunk(chunk)[1][:TESTED_ROWS]


def leading_differences(chunks: Sequence[Data], space: Space, is_all: bool) -> Any:
    """d and D from the first observations, or None if these chunks hold too few."""
    y = np.concatenate([as_series(chunk)[:TESTED_ROWS] for chunk in chunks])[:TESTED_ROWS]
    if len(y) < TESTED_ROWS and not is_all:
        return None
    refuse_infinite(y)
    return choose_differences(y, None, space.period, space.diffs, space.seasonal_diffs)


class Chunks(Protocol):
    def summarise(self, settings: Options) -> Piece: ...

    def axis(self) -> TimeAxis:
        """Of the first observations."""

    def differences(self, space: Space) -> tuple[int, int]: ...


class MemmapChunks:
    def __init__(self, array: np.memmap, threads: int) -> None:
        self._array, self._threads = array, threads

    def summarise(self, settings: Options) -> Piece:
        starts = range(0, max(len(self._array), 1), MEMMAP_CHUNK)
        chunks = (self._array[start : start + MEMMAP_CHUNK] for start in starts)
        return reduce(
            merge, ordered_map(partial(summarise, settings=settings), chunks, self._threads)
        )

    def axis(self) -> TimeAxis:
        return TimeAxis(len(self._array))

    def differences(self, space: Space) -> tuple[int, int]:
        return leading_differences([self._array[:TESTED_ROWS]], space, True)


def fit_in_passes(
    chunks: Chunks,
    spec: Specification,
    fit: Callable[[LagSummary], SummaryEstimate],
    at_least: int = 0,
) -> SummaryEstimate:
    """``spec`` gives the differencing and the seasons."""
    counts, periods = by_season(spec, 0), by_season(spec, 1)
    settings = {"diff": spec.diff, "seasonal_diff": counts, "seasonal_periods": periods}
    lags = max(FIRST_LAGS, FIRST_SEASONS * max(spec.steps), at_least)
    while True:
        piece = chunks.summarise({**settings, "max_lag": lags})
        if piece.summary is None:
            raise ChunkError(*piece.fault or ())
        try:
            estimate = fit(piece.summary)
        except TooFewLagsError as error:
            if lags >= MAX_SUMMARY_LAG:
                raise
            # A pilot fit on few lags can mistake a root for a unit root, so grow by steps.
            lags = min(error.args[1], 32 * lags, MAX_SUMMARY_LAG)
        else:
            issue(piece.notes)
            return estimate
