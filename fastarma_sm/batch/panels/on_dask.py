"""Dask collections. The work runs on whatever scheduler or cluster is active."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ...data.frames.conversion import is_dask
from ...data.frames.panel import (
    Panel,
    ids_of,
    is_wide,
    keys_of,
    require_columns,
    with_keys_as_columns,
)
from ...data.frames.shapes import time_column
from ...data.times.notation import Notation
from ..dask_chunks import dask_module
from .job import Job, Models
from .series import PanelTiming

if TYPE_CHECKING:
    from dask.dataframe import DataFrame as DaskFrame

_BUCKET, _CELL = "__bucket__", "conventions"


class _Conventions(NamedTuple):
    """What the parts of a panel must read alike."""

    notation: Notation | None
    timing: PanelTiming
    categories: dict[Hashable, pd.CategoricalDtype]


class _Partitions:
    """A class, so that Dask sends it whole and does not look inside the job for collections."""

    def __init__(self, job: Job, count: int, coded: Sequence[Hashable]) -> None:
        """The ids in ``coded`` have each partition's own categories, so travel as their values."""
        self.job, self.count, self.coded = job, count, coded

    def with_buckets(self, rows: pd.DataFrame) -> pd.DataFrame:
        """By the ids as text, so that the two frames agree whatever their types."""
        rows = rows.astype(dict.fromkeys(self.coded, object))
        buckets = np.zeros(len(rows), np.uint64)
        for name in self.job.columns.ids:
            places, ids = pd.factorize(rows[name], use_na_sentinel=False)
            text = np.array([str(value).removesuffix(".0") for value in ids], object)
            buckets = 31 * buckets + pd.util.hash_array(text)[places]
        return rows.reset_index(drop=True).assign(**{_BUCKET: (buckets >> 1).astype(np.int64)})

    def _times_alone(self, rows: pd.DataFrame) -> Panel:
        job = self.job
        return Panel(rows, job.columns, (), "frame", job.freq, job.notation, job.duplicates)

    def longest(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The ids and times of the series that have a say in the panel's step.

        If there are categories to find, the others are there too, with a row each.
        """
        panel, names = self._times_alone(rows), self.job.columns
        taken = {j: panel.rows(j)[:1] for j in range(len(panel) if self.coded else 0)}
        if self.job.absent == "zero":  # for which every time has one
            taken[-1] = panel.time.distinct()
        else:
            taken |= {j: panel.rows(j) for j in panel.longest()}
        return rows[[*names.ids, names.time]].iloc[np.concatenate([np.arange(0), *taken.values()])]

    def conventions(self, *parts: pd.DataFrame) -> pd.DataFrame:
        """In the one cell of a frame, which Dask hands to every partition."""
        longest = pd.concat([part for part in parts if len(part)] or parts[:1])
        kinds = {
            name: longest[name].infer_objects().astype("category").dtype for name in self.coded
        }
        panel = self._times_alone(longest)
        return pd.DataFrame(
            {_CELL: [_Conventions(panel.time.notation, self.job.timing(panel), kinds)]}
        )

    def run(
        self, rows: pd.DataFrame, shared: pd.DataFrame, *others: pd.DataFrame
    ) -> tuple[pd.DataFrame, Models]:
        """The ``others`` are any future regressors, and then the ids of any earlier fits."""
        # The frames are empty where Dask only asks for the output's types.
        unknown = pd.CategoricalDtype([dask_module("dask.dataframe.utils").UNKNOWN_CATEGORIES])
        placeholder = _Conventions(None, PanelTiming(None), dict.fromkeys(self.coded, unknown))
        notation, timing, kinds = next(iter(shared[_CELL]), placeholder)
        job, panel = self.job, self.job.read(rows.astype(kinds), notation)
        if job.earlier:
            panel.add_empty(keys_of(others[-1][list(job.columns.ids)]))
        return job.run(panel, timing, others[0] if job.columns.exog else None, False)

    def output(self, *frames: pd.DataFrame) -> pd.DataFrame:
        return self.run(*frames)[0]

    def shuffled(self, frame: DaskFrame, values: list[Hashable], what: str) -> DaskFrame:
        """Each series in one partition, which depends on its ids alone."""
        frame = with_keys_as_columns(frame, self.job.columns)
        columns = [*self.job.columns.ids, *values]
        require_columns(frame, columns, what)
        frame = _mapped(self.with_buckets, frame[columns])
        return frame.shuffle(on=_BUCKET, npartitions=self.count, ignore_index=True)


def _mapped(function: Callable[..., pd.DataFrame], *frames: DaskFrame) -> DaskFrame:
    meta = function(*(frame._meta for frame in frames))
    dd = dask_module("dask.dataframe")
    return dd.map_partitions(function, *frames, meta=meta, enforce_metadata=False)


def run_on_dask(
    job: Job, frame: DaskFrame, future: DaskFrame | pd.DataFrame | None
) -> tuple[DaskFrame, Any]:
    """Shuffle each series into one partition, and work there. The models, if kept, are delayed."""
    dd, names = dask_module("dask.dataframe"), job.columns
    if is_wide(frame, names):
        is_plain = names.time in frame.columns or isinstance(frame._meta.index, pd.DatetimeIndex)
        head = frame._meta if is_plain else frame.get_partition(0).compute()
        if (source := time_column(head, names.time)) is None:
            frame = frame.reset_index()
        frame = frame.rename(columns={frame.columns[0] if source is None else source: names.time})
        frame = frame.melt(id_vars=names.time, var_name=names.ids[0], value_name=names.target)
    frame = with_keys_as_columns(frame, names)
    work = _Partitions(job, frame.npartitions, _of_unknown_categories(frame, names.ids))
    rows, others = work.shuffled(frame, [names.time, names.target, *names.exog], "frame"), []
    if future is not None:
        if not is_dask(future):
            future = with_keys_as_columns(future, names).reset_index(drop=True)
            future = dd.from_pandas(future, npartitions=1)
        others.append(work.shuffled(future, [names.time, *names.exog], "future_exog"))
    if job.earlier:  # so that each is forecast once, even if it has no new row
        ids = dd.from_pandas(ids_of(list(job.earlier), names.ids), npartitions=1)
        others.append(work.shuffled(ids, [], "models"))
    if not job.keeps_models:
        longest = _mapped(work.longest, rows).repartition(npartitions=1)
        return _mapped(work.output, rows, _mapped(work.conventions, longest), *others), None
    # Each frame becomes tasks once. A second graph of its shuffle would leave a task that nothing
    # needs, and dask.compute would return that in place of the models.
    delayed = dask_module().delayed
    partitions, *ahead = (each.to_delayed() for each in (rows, *others))
    shared = delayed(work.conventions)(*map(delayed(work.longest), partitions))
    parts = zip(partitions, [shared] * len(partitions), *ahead, strict=True)
    outputs, models = zip(*(delayed(work.run, nout=2)(*part) for part in parts), strict=True)
    meta = work.output(
        rows._meta, work.conventions(rows._meta)[:0], *(each._meta for each in others)
    )
    return dd.from_delayed(list(outputs), meta, verify_meta=False), delayed(_joined)(*models)


def _of_unknown_categories(frame: DaskFrame, names: Sequence[Hashable]) -> list[Hashable]:
    kinds = {name: frame.dtypes.get(name) for name in names}
    coded = (name for name, kind in kinds.items() if isinstance(kind, pd.CategoricalDtype))
    return [name for name in coded if not frame[name].cat.known]


def _joined(*parts: Models) -> Models:
    return {key: results for part in parts for key, results in part.items()}
