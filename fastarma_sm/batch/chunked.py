"""Fits of one series that is stored in chunks, such as a NumPy memmap or a Dask collection.

Each chunk gets a `LagSummary`, and the summaries are merged in order. If the fit needs more lags
than they hold, the series is read again.
"""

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

# These sizes were set by judgement.
MEMMAP_CHUNK = 1 << 21  # The observations in one chunk of a memmap, which take 16 MiB as floats.
TESTED_ROWS = 100_000  # The number of leading observations on which d and D are chosen.
# The first pass keeps at least `FIRST_LAGS` lags, and `FIRST_SEASONS` times the longest period.
FIRST_LAGS, FIRST_SEASONS = 127, 64


class Piece(NamedTuple):
    """The outcome of summarising a stretch of consecutive observations.

    ``nobs`` is the length of the stretch, and ``extent`` its span of dates, if it has dates. If it
    holds a value that a summary cannot take, ``summary`` is None and ``fault`` has a description of
    the first such value and its position. The fault is carried rather than raised, so that merging
    can turn a position within a chunk into one within the series.
    """

    nobs: int
    summary: LagSummary | None
    fault: tuple[str, int] | None
    extent: Extent | None
    notes: Notes = ()


def summarise(chunk: Data, settings: Options) -> Piece:
    """Return the piece for one chunk. ``settings`` holds the arguments of `LagSummary`."""
    summary, y, axis = LagSummary(**settings), *read_chunk(chunk)
    try:
        return Piece(len(y), summary, None, Extent.of(axis), summary._take(y, axis))
    except ChunkError as error:
        return Piece(len(y), None, error.args[:2], Extent.of(axis))


def merge(earlier: Piece, later: Piece) -> Piece:
    """Return the piece for two neighbouring stretches, with the first fault or notes found."""
    nobs, extent = earlier.nobs + later.nobs, joined_extents(earlier.extent, later.extent)
    if earlier.summary is not None and later.summary is not None:
        summary, notes = earlier.summary._followed_by(later.summary)
        return Piece(nobs, summary, None, extent, earlier.notes or notes or later.notes)
    fault = earlier.fault or (later.fault and (later.fault[0], earlier.nobs + later.fault[1]))
    return Piece(nobs, None, fault, extent)


def merge_all(*pieces: Piece) -> Piece:
    """Return the piece for any number of consecutive stretches, given in order of time."""
    return reduce(merge, pieces)


def leading_axis(chunk: Data) -> TimeAxis:
    """Return the time axis of the chunk's first `TESTED_ROWS` observations."""
    return read_chunk(chunk)[1][:TESTED_ROWS]


def leading_differences(chunks: Sequence[Data], space: Space, is_all: bool) -> Any:
    """Return the numbers of differences (d, D), chosen on the first `TESTED_ROWS` observations.

    ``chunks`` are the first chunks of the series, and ``is_all`` says that there are no more.
    Return None if they hold too few observations and more chunks remain.
    """
    y = np.concatenate([as_series(chunk)[:TESTED_ROWS] for chunk in chunks])[:TESTED_ROWS]
    if len(y) < TESTED_ROWS and not is_all:
        return None
    refuse_infinite(y)
    return choose_differences(y, None, space.period, space.diffs, space.seasonal_diffs)


class Chunks(Protocol):
    """A series that can be read, chunk by chunk, as often as a fit needs."""

    def summarise(self, settings: Options) -> Piece:
        """Return the piece for the whole series, given the arguments of `LagSummary`."""

    def axis(self) -> TimeAxis:
        """Return the time axis of the first observations, which shows their frequency."""

    def differences(self, space: Space) -> tuple[int, int]:
        """Return the (d, D) that the first observations call for, among those in ``space``."""


class MemmapChunks:
    """The `Chunks` of a NumPy memmap, which are summarised on ``threads`` threads."""

    def __init__(self, array: np.memmap, threads: int) -> None:
        self._array, self._threads = array, threads

    def summarise(self, settings: Options) -> Piece:
        """Return the piece for the whole array, given the arguments of `LagSummary`."""
        starts = range(0, max(len(self._array), 1), MEMMAP_CHUNK)
        chunks = (self._array[start : start + MEMMAP_CHUNK] for start in starts)
        return reduce(
            merge, ordered_map(partial(summarise, settings=settings), chunks, self._threads)
        )

    def axis(self) -> TimeAxis:
        """Return an axis of positions, since an array has no dates."""
        return TimeAxis(len(self._array))

    def differences(self, space: Space) -> tuple[int, int]:
        """Return the (d, D) that the first observations call for, among those in ``space``."""
        return leading_differences([self._array[:TESTED_ROWS]], space, True)


def fit_in_passes(
    chunks: Chunks,
    spec: Specification,
    fit: Callable[[LagSummary], SummaryEstimate],
    at_least: int,
) -> SummaryEstimate:
    """Return ``fit`` of a summary of the series, reading it again until there are enough lags.

    ``spec`` gives the differencing and the seasonal periods. The first pass keeps ``at_least`` lags
    or more. Raise `ChunkError` if the series has a gap or an infinity, and `TooFewLagsError` if
    even `MAX_SUMMARY_LAG` lags are too few.
    """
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
