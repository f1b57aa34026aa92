"""Work on every series of a frame, in batches, with one row of output for each step ahead."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ...accepted import Frequency, Options
from ...arrays import Floats, Integers
from ...caching import cached_property
from ...data.frames.panel import VOTERS, Columns, Panel, read_panel
from ...data.frames.times import Timeline, ticks
from ...data.regressors.opening import OpenTimes
from ...data.table import Table
from ...data.times.notation import Kind, Notation
from ...fitted.predictions import unsound_predictions
from ...notes import Notes, WarningKind, notes_of, warn
from ...parallel import ordered_map
from ...progress import with_progress
from ...selection.methods import Fit, Method, label_of, predict
from .output import FAILED, BatchOutput, Block, Times, columns_of
from .series import PanelTiming, Series
from .workers import in_workers

Models = dict[Hashable, Any]  # results, by the series' ids
BATCHES_A_THREAD, MOST_SERIES, MOST_ROWS = 16, 256, 30_000  # the last two in one batch
# A batch has a fixed cost of about four fits of a given order, so it holds at least so many of
# those, if that leaves a batch for each thread.
LEAST_SERIES = 64
LARGE_PANEL = 1000  # fits of a given order, which repay sending them to workers that are running


@dataclass(frozen=True, kw_only=True)
class Job:
    """Everything about a call but its data. A subclass says what is done with each series."""

    steps: int
    method: Method
    by_id: Mapping[Hashable, Method] | None  # in its place
    columns: Columns
    levels: Sequence[float]
    quantiles: Sequence[float]
    freq: Frequency
    absent: str
    duplicates: str
    threads: int
    keeps_models: bool = False
    earlier: Mapping[Hashable, Fit] = field(default_factory=dict)  # fits to carry on
    stated: Options = field(default_factory=dict)  # the options of the model that the call gives

    times: ClassVar[tuple[str, ...]]  # "time" stands for the user's own column
    counter: ClassVar[str]
    unit: ClassVar[str]

    def blocks(self, series: Series) -> list[Block]:
        """No error may leave this, since it would cost the other series their turn."""
        raise NotImplementedError

    def at_once(
        self, panel: Panel, timing: PanelTiming, timeline: Timeline
    ) -> Callable[[range], dict[int, list[Block]]] | None:
        """What gives the blocks of some series of a batch together, if this job has a way to."""
        return None

    def read(self, frame: pd.DataFrame, hint: Notation | None = None) -> Panel:
        return read_panel(frame, self.columns, self.freq, hint or self.notation, self.duplicates)

    @property
    def notation(self) -> Notation | None:
        """How the stored models' times were spelt, which a few new rows may be too few to show."""
        axes = (fit.table.axis for fit in itertools.islice(self.earlier.values(), VOTERS))
        spelt = (axis.notation for axis in axes if axis.notation.kind in (Kind.TEXT, Kind.CODES))
        return next(spelt, None)

    def timing(self, panel: Panel) -> PanelTiming:
        """A few new rows say less of the step than the fits that they continue."""
        axes = (fit.table.axis for fit in itertools.islice(self.earlier.values(), VOTERS))
        is_dated = isinstance(panel.time.times, pd.DatetimeIndex)
        grids = Counter(axis.grid for axis in axes if axis.grid and axis.is_dated == is_dated)
        last = panel.time.ends()[1:] if self.absent == "zero" else None
        if grids and self.freq is None:
            return PanelTiming(grids.most_common(1)[0][0], last)
        if last is None:
            return PanelTiming(panel.usual_grid())
        grid, notes = panel.common_grid()
        return PanelTiming(grid, last, notes)

    def method_for(self, series: Series) -> Method:
        """Return the call's method for one series, which may have holidays of its own."""
        if self.by_id is None:
            return self.method
        return self.by_id.get(series.panel.keys[series.number], self.method)

    def fit(self, series: Series, table: Table, names: tuple[str, ...]) -> tuple[Fit, Notes]:
        if self.by_id is None:
            return self.method.fit(table, names)
        key = series.panel.keys[series.number]
        fit, notes = self.method_for(series).fit(table, names)
        message = "`holidays` has no entry for this series, so it has none. Give None to say so."
        return fit, (*notes_of(WarningKind.NO_CALENDAR, message * (key not in self.by_id)), *notes)

    def number_columns(self) -> list[str]:
        sides = [f"{side}_{level:g}" for level in self.levels for side in ("lower", "upper")]
        return ["forecast", *sides, *(f"q_{quantile:g}" for quantile in self.quantiles)]

    def shares(self) -> Floats:
        """Of the forecast's distribution below each limit, and then below each quantile."""
        sides = [0.5 + side * level / 200 for level in self.levels for side in (-1, 1)]
        return np.array([*sides, *self.quantiles])

    def column(self, name: str) -> Hashable:
        """One of ours gives way to an id or a time of the same name."""
        if name == "time":
            return self.columns.time
        return f"{name}_" if name in (*self.columns.ids, self.columns.time) else name

    def forecast(self, fit: Fit, ahead: OpenTimes, times: dict[str, Times], notes: Notes) -> Block:
        numbers, of_future = predict(fit, ahead, self.shares(), 2 * len(self.levels))
        notes = *notes, *of_future
        if not np.isfinite(numbers.sum()):
            notes = *notes, *unsound_predictions(np.abs(numbers[1:].T))
        return Block.of(numbers, times, label_of(fit), notes)

    def run(
        self, panel: Panel, timing: PanelTiming, future: pd.DataFrame | None, progress: bool | None
    ) -> tuple[pd.DataFrame, Models]:
        """``panel`` may be a part of the ``timing``."""
        names, ahead, notation = self.columns, None, panel.time.notation
        timeline = self._timeline(panel, timing)
        if future is not None:
            ahead = Panel(
                future, names, names.exog, "future_exog", self.freq, notation, self.duplicates
            )
        places = None if ahead is None else ahead.numbers_of(panel.ids)
        series = Batches(self, panel, timing, timeline, ahead, places)
        batches = self._batches(panel)
        # A model takes about as long to pickle as to update, so those stay with the threads.
        if self.threads == 1 or self.keeps_models or self.earlier:
            outcomes = ordered_map(series.done, batches, self.threads)
        else:
            is_large = len(panel) * self.method.effort >= LARGE_PANEL
            outcomes = in_workers(series.done, series.portable, batches, self.threads, is_large)
        with closing(outcomes):  # at once, even if Ctrl-C comes while the progress is drawn
            parts = list(with_progress(outcomes, len(panel), "series", progress, _series_in))
        parts = parts or [series.done(range(0))]
        results = [each for part in parts for each in part.results] if self.keeps_models else []
        self._warn_of_trouble(panel, parts)
        labels = notation.write(panel.time.times[:0]) if timeline is None else timeline.labels
        totals = np.concatenate([part.totals for part in parts])
        columns = columns_of(parts, labels, self.times, self.counter, self.number_columns())
        ids = {name: pd.Index(ids).repeat(totals) for name, ids in panel.ids.items()}
        output = pd.DataFrame(ids | {self.column(k): v for k, v in columns.items()}, copy=False)
        pairs = zip(panel.keys, results, strict=True) if results else ()
        return output, {key: model for key, model in pairs if model is not None}

    def _timeline(self, panel: Panel, timing: PanelTiming) -> Timeline | None:
        """Back to the first time of any earlier fit."""
        ends = panel.time.ends()
        ends = ends[:1].append(timing.last) if timing.last is not None and len(ends) else ends
        known = (fit.table.axis.times for fit in self.earlier.values())
        alike = [times for times in known if times is not None and times.dtype == ends.dtype]
        if alike and len(ends):
            ends = min(alike, key=lambda times: ticks(times)[0])[:1].append(ends).sort_values()
        return Timeline.of(timing.grid, ends, panel.time.notation, self.steps)

    def _batches(self, panel: Panel) -> list[range]:
        """Small enough that the threads end together, and that Ctrl-C need not wait long."""
        count = len(panel)
        most = min(MOST_ROWS * count // max(panel.size, 1), MOST_SERIES) // self.method.effort
        least = min(LEAST_SERIES // self.method.effort, count // self.threads)
        size = max(min(max(count // (BATCHES_A_THREAD * self.threads), least), most), 1)
        return [range(start, min(start + size, count)) for start in range(0, count, size)]

    def _warn_of_trouble(self, panel: Panel, parts: list[BatchOutput]) -> None:
        """One warning for all that failed or did not converge."""
        _, statuses, messages = np.concatenate([part.texts for part in parts]).T
        failed = np.flatnonzero(statuses == FAILED)
        unconverged = np.flatnonzero(~np.concatenate([part.is_converged for part in parts]))
        if len(failed) or len(unconverged):
            first = failed[0] if len(failed) else unconverged[0]
            row = np.concatenate([part.lengths for part in parts])[:first].sum()
            totals = np.concatenate([part.totals for part in parts])
            number = totals.cumsum().searchsorted(row, "right")
            name = ", ".join(str(ids.iloc[number]) for _, ids in panel.ids.items())
            warn(
                WarningKind.FAILED_SERIES,
                f"Of {len(statuses)} {self.unit}, {len(failed)} failed and {len(unconverged)} did "
                f"not converge; see the `{self.column('status')}` and `{self.column('message')}` "
                f"columns. The first, {name}: {messages[first]}",
            )


@dataclass(frozen=True)
class Batches:
    """A job with its data. ``places`` has each series' number in ``ahead``, or -1 for none."""

    job: Job
    panel: Panel
    timing: PanelTiming
    timeline: Timeline | None
    ahead: Panel | None
    places: Integers | None

    @cached_property
    def _at_once(self) -> Callable[[range], dict[int, list[Block]]] | None:
        timeline = self.timeline
        return None if timeline is None else self.job.at_once(self.panel, self.timing, timeline)

    def _series(self, number: int) -> Series:
        known = None
        if self.ahead is not None and self.places is not None and self.places[number] >= 0:
            known = self.ahead.regressors(self.places[number])
        return Series(self.panel, number, self.timing, self.timeline, known)

    def done(self, numbers: range) -> BatchOutput:
        """Return the output of the series with these numbers."""
        job, together = self.job, self._at_once(numbers) if numbers and self._at_once else {}
        blocks = [together.get(number) or job.blocks(self._series(number)) for number in numbers]
        return BatchOutput.of(blocks, job.times, len(job.number_columns()))

    def portable(self, numbers: range) -> Callable[[], BatchOutput]:
        """Return `done` for these series, as a function that carries only their own data."""
        job, panel, ahead, places = self.job, self.panel.part(np.array(numbers)), None, None
        if job.by_id is not None:
            job = replace(job, by_id={k: job.by_id[k] for k in panel.keys if k in job.by_id})
        if self.ahead is not None and self.places is not None:
            in_ahead = self.places[numbers.start : numbers.stop]
            ahead, places = self.ahead.part(in_ahead[in_ahead >= 0]), np.cumsum(in_ahead >= 0) - 1
            places[in_ahead < 0] = -1
        part = Batches(job, panel, self.timing, self.timeline, ahead, places)
        return partial(part.done, range(len(numbers)))


def _series_in(part: BatchOutput) -> int:
    return len(part.totals)
