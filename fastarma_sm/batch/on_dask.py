"""Dask collections. The work runs on whatever scheduler or cluster is active."""

from __future__ import annotations

import importlib
from typing import Any

import pandas as pd

from ..selection.space import Space
from .chunked import Piece, leading_differences, merge_all, summarise
from .many import Job, warn_of_trouble
from .panel import is_wide, require_columns

FAN_IN = 8
_FUTURE = "__is_future__"


def is_dask(value: Any) -> bool:
    return hasattr(type(value), "__dask_graph__")


def _dask(module: str = "dask") -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            "Dask collections need the `dask` extra: in a checkout of fastarma_sm, run "
            'pip install ".[dask]".'
        ) from error


class DaskChunks:
    def __init__(self, collection: Any) -> None:
        self._delayed = _dask().delayed
        if collection.ndim == 2:
            is_frame = hasattr(collection, "columns")
            if (len(collection.columns) if is_frame else collection.shape[1]) == 1:
                collection = collection.iloc[:, 0] if is_frame else collection[:, 0]
        if collection.ndim != 1:
            raise ValueError(
                "`endog` must be a single series. Pass one column, or use forecast_many."
            )
        self._chunks = list(collection.to_delayed())

    def summarise(self, settings: dict[str, int]) -> Piece:
        level = [self._delayed(summarise)(chunk, settings) for chunk in self._chunks]
        while len(level) > 1:
            groups = (level[start : start + FAN_IN] for start in range(0, len(level), FAN_IN))
            level = [self._delayed(merge_all)(*group) for group in groups]
        return level[0].compute()

    def differences(self, space: Space) -> tuple[int, int]:
        count = 1
        while True:
            test = self._delayed(leading_differences)
            chosen = test(self._chunks[:count], space, count >= len(self._chunks)).compute()
            if chosen is not None:
                return chosen
            count *= 4


class _PartitionJob:
    """A class, so that Dask sends it whole and does not look inside the job for collections."""

    def __init__(self, job: Job, threads: int) -> None:
        self.job, self.threads = job, threads

    def __call__(self, rows: pd.DataFrame) -> pd.DataFrame:
        future = None
        if _FUTURE in rows.columns:
            is_future = rows[_FUTURE].astype(bool)
            rows, future = rows[~is_future], rows[is_future]
        output = self.job.run(rows, future, self.threads, False)
        warn_of_trouble(output, self.job.steps)
        return output


def forecast_dask_frame(job: Job, frame: Any, future: Any, threads: int) -> Any:
    """Shuffle each series into one partition, and forecast there."""
    dd, names = _dask("dask.dataframe"), job.columns
    if is_wide(frame, names):
        if names.time not in frame.columns:
            frame = frame.reset_index()
            frame = frame.rename(columns={frame.columns[0]: names.time})
        frame = frame.melt(id_vars=names.time, var_name=names.id, value_name=names.target)
    keys = [names.id, names.time, *names.exog]
    require_columns(frame, [*keys, names.target], "frame")
    partitions, frame = frame.npartitions, frame[[*keys, names.target]]
    if future is not None:
        require_columns(future, keys, "future_exog")
        future = future if is_dask(future) else dd.from_pandas(future, npartitions=1)
        parts = (frame.assign(**{_FUTURE: False}), future[keys].assign(**{_FUTURE: True}))
        frame = dd.concat(list(parts), ignore_unknown_divisions=True, interleave_partitions=True)
    forecast = _PartitionJob(job, threads)
    shuffled = frame.shuffle(on=names.id, npartitions=partitions, ignore_index=True)
    return shuffled.map_partitions(forecast, meta=forecast(frame._meta), enforce_metadata=False)
