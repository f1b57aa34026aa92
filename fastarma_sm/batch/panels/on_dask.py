"""Panels in Dask frames. The work runs on whatever scheduler or cluster is active.

The rows are shuffled so that each series lies in one partition. A sample of the times from all the
partitions settles how they are to be read, and then each partition runs the job as a panel in
memory would.
"""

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

# These name the column on which rows are shuffled, and the column that holds the `_Conventions`.
_BUCKET, _CELL = "__bucket__", "conventions"


class _Conventions(NamedTuple):
    """What all the partitions of a panel must agree on.

    ``notation`` is how the times are written, and ``timing`` has their usual step and last time.
    ``categories`` has the common type of each id column whose categories Dask does not know.
    """

    notation: Notation | None
    timing: PanelTiming
    categories: dict[Hashable, pd.CategoricalDtype]


class _Partitions:
    """The functions that Dask applies to the partitions, with the job that they share.

    They form a class so that Dask sends the job whole, and does not look inside it for collections.
    ``count`` is the number of partitions. ``coded`` names the categorical id columns whose
    categories may differ among the partitions, and which are therefore shuffled as plain values.
    """

    def __init__(self, job: Job, count: int, coded: Sequence[Hashable]) -> None:
        self.job, self.count, self.coded = job, count, coded

    def with_buckets(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the rows with a further column, a hash of their ids, on which to shuffle them.

        The ids are hashed as text, so that the series and their future regressors meet in one
        partition whatever the types of their id columns.
        """
        rows = rows.astype(dict.fromkeys(self.coded, object))
        buckets = np.zeros(len(rows), np.uint64)
        for name in self.job.columns.ids:
            places, ids = pd.factorize(rows[name], use_na_sentinel=False)
            text = np.array([str(value).removesuffix(".0") for value in ids], object)
            buckets = 31 * buckets + pd.util.hash_array(text)[places]
        return rows.reset_index(drop=True).assign(**{_BUCKET: (buckets >> 1).astype(np.int64)})

    def _times_alone(self, rows: pd.DataFrame) -> Panel:
        """Return the rows as a panel that has ids and times but no values."""
        job = self.job
        return Panel(rows, job.columns, (), "frame", job.freq, job.notation, job.duplicates)

    def longest(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the ids and times of the rows of a partition that bear on the panel's step.

        Those are the rows of its longest series, or one row for each distinct time if absent rows
        are zeros. If there are categories to find, every other series has one row there too.
        """
        panel, names = self._times_alone(rows), self.job.columns
        taken = {j: panel.rows(j)[:1] for j in range(len(panel) if self.coded else 0)}
        if self.job.absent == "zero":  # The step is then found from all the distinct times.
            taken[-1] = panel.time.distinct()
        else:
            taken |= {j: panel.rows(j) for j in panel.longest()}
        return rows[[*names.ids, names.time]].iloc[np.concatenate([np.arange(0), *taken.values()])]

    def conventions(self, *parts: pd.DataFrame) -> pd.DataFrame:
        """Return the `_Conventions` of the panel, given what `longest` took from its partitions.

        They come in the one cell of a frame, which Dask can hand to every partition.
        """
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
        """Run the job on the ``rows`` of one partition, and return its output and its models.

        ``shared`` is the frame from `conventions`. The ``others`` are the partition's future
        regressors, if there are any, and then the ids of its stored fits, if there are any.
        """
        # The frames are empty where Dask only asks for the output's types.
        unknown = pd.CategoricalDtype([dask_module("dask.dataframe.utils").UNKNOWN_CATEGORIES])
        placeholder = _Conventions(None, PanelTiming(None), dict.fromkeys(self.coded, unknown))
        notation, timing, kinds = next(iter(shared[_CELL]), placeholder)
        job, panel = self.job, self.job.read(rows.astype(kinds), notation)
        if job.earlier:
            panel.add_empty(keys_of(others[-1][list(job.columns.ids)]))
        return job.run(panel, timing, others[0] if job.columns.exog else None, False)

    def output(self, *frames: pd.DataFrame) -> pd.DataFrame:
        """Return the output of `run` without the models."""
        return self.run(*frames)[0]

    def shuffled(self, frame: DaskFrame, values: list[Hashable], what: str) -> DaskFrame:
        """Return the ids and the ``values`` columns, with each series in a single partition.

        The partition depends on the ids alone. ``what`` names the user's argument in errors.
        """
        frame = with_keys_as_columns(frame, self.job.columns)
        columns = [*self.job.columns.ids, *values]
        require_columns(frame, columns, what)
        frame = _mapped(self.with_buckets, frame[columns])
        return frame.shuffle(on=_BUCKET, npartitions=self.count, ignore_index=True)


def _mapped(function: Callable[..., pd.DataFrame], *frames: DaskFrame) -> DaskFrame:
    """Return ``function`` applied lazily to the frames' matching partitions.

    The output's columns and types are found by calling it on empty frames.
    """
    meta = function(*(frame._meta for frame in frames))
    dd = dask_module("dask.dataframe")
    return dd.map_partitions(function, *frames, meta=meta, enforce_metadata=False)


def run_on_dask(
    job: Job, frame: DaskFrame, future: DaskFrame | pd.DataFrame | None
) -> tuple[DaskFrame, Any]:
    """Return the job's output as a lazy Dask frame, and its models as a delayed dictionary.

    The second is None unless the job keeps its models. ``future`` holds any future regressors.
    """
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
    if job.earlier:  # Each stored model must be forecast once, even if it has no new row.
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
    """Return the ``names`` of those columns that are categorical, with categories yet unknown."""
    kinds = {name: frame.dtypes.get(name) for name in names}
    coded = (name for name, kind in kinds.items() if isinstance(kind, pd.CategoricalDtype))
    return [name for name in coded if not frame[name].cat.known]


def _joined(*parts: Models) -> Models:
    """Return the models of all the partitions in one dictionary."""
    return {key: results for part in parts for key, results in part.items()}
