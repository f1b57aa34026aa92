"""What forecasts and backtests of a panel share: reading it, working in batches, and the output."""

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
from ...data.frames.panel import STEP_SAMPLE_SIZE, Columns, Panel, read_panel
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

Models = dict[Hashable, Any]  # These are results objects, by the series' ids.
# Each thread should get about `BATCHES_A_THREAD` batches. At given orders a batch holds at most
# `MOST_SERIES` series and about `MOST_ROWS` rows, and fewer for a costlier method. All three were
# set by judgement.
BATCHES_A_THREAD, MOST_SERIES, MOST_ROWS = 16, 256, 30_000
# A batch has a fixed cost of about four fits at given orders. So it holds at least this many fits'
# worth of work, if that leaves a batch for each thread.
LEAST_SERIES = 64
# From this many fits' worth of work, a panel goes at once to any worker processes that are already
# running. It was set by judgement.
LARGE_PANEL = 1000


@dataclass(frozen=True, kw_only=True)
class Job:
    """Everything about a call but its data. A subclass says what is done with each series.

    Attributes
    ----------
    steps : int
        The horizon of each forecast.
    method : Method
        How a series is modelled.
    by_id : mapping or None
        The methods that replace ``method``, by the series' id, where holidays differ among them.
    columns : Columns
        The names of the user's columns.
    levels, quantiles, freq, absent, duplicates
        The arguments of `forecast_many` that have these names.
    threads : int
        The number of threads or worker processes.
    keeps_models : bool
        Whether the fitted models are returned.
    earlier : mapping
        The stored fits to carry on, by the series' id.
    stated : mapping
        The options of the model that the call gives, to compare with those of the stored fits.
    times : tuple of str
        The output's columns of times, where "time" stands for the user's own time column.
    counter : str
        The name of the column that counts the steps ahead.
    unit : str
        What a block is the forecast of, in the plural, for the warning about failures.
    """

    steps: int
    method: Method
    by_id: Mapping[Hashable, Method] | None
    columns: Columns
    levels: Sequence[float]
    quantiles: Sequence[float]
    freq: Frequency
    absent: str
    duplicates: str
    threads: int
    keeps_models: bool = False
    earlier: Mapping[Hashable, Fit] = field(default_factory=dict)
    stated: Options = field(default_factory=dict)

    times: ClassVar[tuple[str, ...]]
    counter: ClassVar[str]
    unit: ClassVar[str]

    def blocks(self, series: Series) -> list[Block]:
        """Return a block of output for each forecast of one series.

        An error must come back as a failed block, since raising it would stop the other series.
        """
        raise NotImplementedError

    def at_once(
        self, panel: Panel, timing: PanelTiming, timeline: Timeline
    ) -> Callable[[range], dict[int, list[Block]]] | None:
        """Return a function that does many series together, or None if the job has none.

        The function takes the numbers of a batch's series, and returns the blocks of those that it
        could do, by number.
        """
        return None

    def read(self, frame: pd.DataFrame, hint: Notation | None = None) -> Panel:
        """Return the frame as a panel. ``hint`` is the notation that its times should have."""
        return read_panel(frame, self.columns, self.freq, hint or self.notation, self.duplicates)

    @property
    def notation(self) -> Notation | None:
        """The notation of the stored models' times if those were text or codes, or else None.

        A few new rows may be too few to show it, as with the order of day and month.
        """
        axes = (fit.table.axis for fit in itertools.islice(self.earlier.values(), STEP_SAMPLE_SIZE))
        spelt = (axis.notation for axis in axes if axis.notation.kind in (Kind.TEXT, Kind.CODES))
        return next(spelt, None)

    def timing(self, panel: Panel) -> PanelTiming:
        """Return the panel's usual step, and its last time if absent rows are zeros.

        Unless ``freq`` is given, the commonest step of the stored models comes first, since a few
        new rows say less about it than the fits that they continue.
        """
        axes = (fit.table.axis for fit in itertools.islice(self.earlier.values(), STEP_SAMPLE_SIZE))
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
        """Return a new fit of one series by its method, and the warnings.

        ``names`` are those of the table's regressors. A series that a mapping of holidays leaves
        out gets a warning.
        """
        if self.by_id is None:
            return self.method.fit(table, names)
        key = series.panel.keys[series.number]
        fit, notes = self.method_for(series).fit(table, names)
        message = "`holidays` has no entry for this series, so it has none. Give None to say so."
        return fit, (*notes_of(WarningKind.NO_CALENDAR, message * (key not in self.by_id)), *notes)

    def number_columns(self) -> list[str]:
        """Return the names of the numeric columns: the forecast, the limits and the quantiles."""
        sides = [f"{side}_{level:g}" for level in self.levels for side in ("lower", "upper")]
        return ["forecast", *sides, *(f"q_{quantile:g}" for quantile in self.quantiles)]

    def shares(self) -> Floats:
        """Return the probability below each limit and each quantile, in the columns' order."""
        sides = [0.5 + side * level / 200 for level in self.levels for side in (-1, 1)]
        return np.array([*sides, *self.quantiles])

    def column(self, name: str) -> Hashable:
        """Return the output's name for one of our columns.

        "time" becomes the user's time column. Any other name gets an underscore if an id or the
        time column has it already.
        """
        if name == "time":
            return self.columns.time
        return f"{name}_" if name in (*self.columns.ids, self.columns.time) else name

    def forecast(self, fit: Fit, ahead: OpenTimes, times: dict[str, Times], notes: Notes) -> Block:
        """Return the block of a fit's forecast, with its warnings added to ``notes``."""
        numbers, of_future = predict(fit, ahead, self.shares(), 2 * len(self.levels))
        notes = *notes, *of_future
        if not np.isfinite(numbers.sum()):
            notes = *notes, *unsound_predictions(np.abs(numbers[1:].T))
        return Block.of(numbers, times, label_of(fit), notes)

    def run(
        self, panel: Panel, timing: PanelTiming, future: pd.DataFrame | None, progress: bool | None
    ) -> tuple[pd.DataFrame, Models]:
        """Do every series, and return the output frame and any kept models by id.

        ``panel`` may be one partition of the whole panel, which ``timing`` describes. ``future`` is
        the long frame of future regressors. One warning is issued for all the failures.
        """
        names, ahead, notation = self.columns, None, panel.time.notation
        timeline = self._timeline(panel, timing)
        if future is not None:
            ahead = Panel(
                future, names, names.exog, "future_exog", self.freq, notation, self.duplicates
            )
        places = None if ahead is None else ahead.numbers_of(panel.ids)
        series = JobWithData(self, panel, timing, timeline, ahead, places)
        batches = self._batches(panel)
        # A model takes about as long to pickle as to update, so those stay with the threads.
        if self.threads == 1 or self.keeps_models or self.earlier:
            outcomes = ordered_map(series.done, batches, self.threads)
        else:
            is_large = len(panel) * self.method.effort >= LARGE_PANEL
            outcomes = in_workers(series.done, series.portable, batches, self.threads, is_large)
        with closing(outcomes):  # The work must stop even if Ctrl-C comes while the bar is drawn.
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
        """Return the panel's timeline, reaching back to the first time of any stored fit.

        Return None if the panel has no usual step, or if the timeline would be too long.
        """
        ends = panel.time.ends()
        ends = ends[:1].append(timing.last) if timing.last is not None and len(ends) else ends
        known = (fit.table.axis.times for fit in self.earlier.values())
        alike = [times for times in known if times is not None and times.dtype == ends.dtype]
        if alike and len(ends):
            ends = min(alike, key=lambda times: ticks(times)[0])[:1].append(ends).sort_values()
        return Timeline.of(timing.grid, ends, panel.time.notation, self.steps)

    def _batches(self, panel: Panel) -> list[range]:
        """Return the numbers of the series in each batch.

        Batches are small enough that the threads end together, and that Ctrl-C need not wait long.
        """
        count = len(panel)
        most = min(MOST_ROWS * count // max(panel.size, 1), MOST_SERIES) // self.method.effort
        least = min(LEAST_SERIES // self.method.effort, count // self.threads)
        size = max(min(max(count // (BATCHES_A_THREAD * self.threads), least), most), 1)
        return [range(start, min(start + size, count)) for start in range(0, count, size)]

    def _warn_of_trouble(self, panel: Panel, parts: list[BatchOutput]) -> None:
        """Issue one warning for all the forecasts that failed or did not converge, if any did."""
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
class JobWithData:
    """A job with its data, from which any batch of series can be done.

    ``ahead`` is the panel of future regressors, if there are any. ``places`` has each series'
    number in that panel, or -1 if it has no rows there.
    """

    job: Job
    panel: Panel
    timing: PanelTiming
    timeline: Timeline | None
    ahead: Panel | None
    places: Integers | None

    @cached_property
    def _at_once(self) -> Callable[[range], dict[int, list[Block]]] | None:
        """The job's function for doing many series together, or None."""
        timeline = self.timeline
        return None if timeline is None else self.job.at_once(self.panel, self.timing, timeline)

    def _series(self, number: int) -> Series:
        """Return the series with this number, together with its future regressors."""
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
        """Return a function of no arguments that does these series, to send to a worker process.

        It carries only their own data, so that it is quick to pickle.
        """
        job, panel, ahead, places = self.job, self.panel.part(np.array(numbers)), None, None
        if job.by_id is not None:
            job = replace(job, by_id={k: job.by_id[k] for k in panel.keys if k in job.by_id})
        if self.ahead is not None and self.places is not None:
            in_ahead = self.places[numbers.start : numbers.stop]
            ahead, places = self.ahead.part(in_ahead[in_ahead >= 0]), np.cumsum(in_ahead >= 0) - 1
            places[in_ahead < 0] = -1
        part = JobWithData(job, panel, self.timing, self.timeline, ahead, places)
        return partial(part.done, range(len(numbers)))


def _series_in(part: BatchOutput) -> int:
    """Return the number of series in a batch's output, for the progress bar."""
    return len(part.totals)
