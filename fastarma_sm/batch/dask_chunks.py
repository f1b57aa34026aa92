"""One series in the chunks of a Dask collection."""

import importlib
from types import ModuleType
from typing import Any

from ..accepted import Options
from ..data.times.axis import TimeAxis
from ..selection.orders.space import Space
from .chunked import Piece, leading_axis, leading_differences, merge_all, summarise

FAN_IN = 8


def dask_module(module: str = "dask") -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            "Dask collections need the `dask` extra: in a checkout of fastarma_sm, run "
            'pip install ".[dask]".'
        ) from error


class DaskChunks:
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
        level = [self._delayed(summarise)(chunk, settings) for chunk in self._chunks]
        while len(level) > 1:
            groups = (level[start : start + FAN_IN] for start in range(0, len(level), FAN_IN))
            level = [self._delayed(merge_all)(*group) for group in groups]
        return level[0].compute()

    def axis(self) -> TimeAxis:
        for chunk in self._chunks:
            if (axis := self._delayed(leading_axis)(chunk).compute()).length > 1:
                break
        return axis

    def differences(self, space: Space) -> tuple[int, int]:
        count = 1
        while True:
            test = self._delayed(leading_differences)
            chosen = test(self._chunks[:count], space, count >= len(self._chunks)).compute()
            if chosen is not None:
                return chosen
            count *= 4
