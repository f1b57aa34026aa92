"""One series in a Dask collection, whose chunks are summarised where they are stored."""

import importlib
from types import ModuleType
from typing import Any

from ..accepted import Options
from ..data.times.axis import TimeAxis
from ..selection.orders.space import Space
from .chunked import Piece, leading_axis, leading_differences, merge_all, summarise

FAN_IN = 8  # The number of pieces that one task merges. It was set by judgement.


def dask_module(module: str = "dask") -> ModuleType:
    """Import and return a module of Dask, or raise an error that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            "Dask collections need the `dask` extra: in a checkout of fastarma_sm, run "
            'pip install ".[dask]".'
        ) from error


class DaskChunks:
    """The `Chunks` of a Dask array or series, or of an array or frame with a single column."""

    def __init__(self, collection: Any) -> None:
        self._delayed = dask_module().delayed
        if collection.ndim == 2:
            is_frame = hasattr(collection, "columns")
            if (len(collection.columns) if is_frame else collection.shape[1]) == 1:
                collection = collection.iloc[:, 0] if is_frame else collection[:, 0]
        if collection.ndim != 1:
            raise ValueError(
                "`endog` must be a single series. Pass one column, or use forecast_many."
            )
        self._chunks = list(collection.to_delayed())

    def summarise(self, settings: Options) -> Piece:
        """Return the piece for the whole series, given the arguments of `LagSummary`.

        The pieces are merged in a tree, so that the merging is spread over the workers too.
        """
        level = [self._delayed(summarise)(chunk, settings) for chunk in self._chunks]
        while len(level) > 1:
            groups = (level[start : start + FAN_IN] for start in range(0, len(level), FAN_IN))
            level = [self._delayed(merge_all)(*group) for group in groups]
        return level[0].compute()

    def axis(self) -> TimeAxis:
        """Return the time axis of the first chunk with two rows or more, or else of the last."""
        for chunk in self._chunks:
            if (axis := self._delayed(leading_axis)(chunk).compute()).length > 1:
                break
        return axis

    def differences(self, space: Space) -> tuple[int, int]:
        """Return the (d, D) that the first observations call for, among those in ``space``.

        The chunks' lengths may be unknown, so ever more are read until they hold enough.
        """
        count = 1
        while True:
            test = self._delayed(leading_differences)
            chosen = test(self._chunks[:count], space, count >= len(self._chunks)).compute()
            if chosen is not None:
                return chosen
            count *= 4
