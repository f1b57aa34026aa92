"""The same work on every series of a frame in memory, gathered into one frame."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import EstimationWarning

from ...accepted import Frequency
from ...arrays import Floats
from ...data.frames.panel import Columns, Panel
from ...data.regressors.design import Regressors
from ...data.regressors.opening import OpenTimes
from ...data.table import Table
from ...data.times.axis import TimeAxis
from ...data.times.grids import Grid
from ...fitted.predictions import unsound_predictions
from ...models.arima.results import ARIMAResults
from ...models.ensemble.results import EnsembleResults
from ...notes import Notes, value_notes, warn
from ...parallel import ordered_map, with_progress
from .methods import Fit, Method, label_of, predict

OK, WARNING, FAILED = "ok", "warning", "failed"
TEXT_COLUMNS = ("model", "status", "message")

Models = dict[Hashable, Any]  # results, by the series' ids


class Block(NamedTuple):
    """The rows of one forecast. A column that is in neither mapping is missing in them."""

    length: int
    times: dict[str, pd.Index]
    numbers: dict[str, Floats]
    model: str
    status: str
    message: str
    results: ARIMAResults | EnsembleResults | None = None

    @classmethod
    def failed(cls, length: int, times: dict[str, pd.Index], error: Exception) -> Block:
        kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
        return cls(length, times, {}, "", FAILED, f"{kind}{error}")


@dataclass(frozen=True)
class Job:
    """Everything about a call but its data. A subclass says what is done with each series."""

    steps: int
    method: Method
    columns: Columns
    levels: Sequence[float]
    freq: Frequency
    threads: int
    keeps_models: bool = field(default=False, kw_only=True)
    by_id: Mapping[Hashable, Method] | None = field(default=None, kw_only=True)  # in its place

    times: ClassVar[tuple[str, ...]]  # "time" stands for the user's own column
    counter: ClassVar[str]
    unit: ClassVar[str]

    def blocks(self, series: Series) -> list[Block]:
        """No error may leave this, since it would cost the other series their turn."""
        raise NotImplementedError

    def fit(self, series: Series, table: Table, names: tuple[str, ...]) -> tuple[Fit, Notes]:
        if self.by_id is None:
            return self.method.fit(table, names)
        key = series.panel.keys[series.number]
        fit, notes = self.by_id.get(key, self.method).fit(table, names)
        message = "`holidays` has no entry for this series, so it has none. Give None to say so."
        return fit, (*value_notes(message * (key not in self.by_id)), *notes)

    def number_columns(self) -> list[str]:
        sides = [f"{side}_{level:g}" for level in self.levels for side in ("lower", "upper")]
        return ["forecast", *sides]

    def column(self, name: str) -> Hashable:
        """One of ours gives way to an id or a time of the same name."""
        if name == "time":
            return self.columns.time
        return f"{name}_" if name in (*self.columns.ids, self.columns.time) else name

    def forecast(
        self, fit: Fit, ahead: OpenTimes, times: dict[str, pd.Index], notes: Notes
    ) -> Block:
        prediction, of_future = predict(fit, ahead)
        length = len(prediction.centre)
        numbers, widths = {"forecast": prediction.centre}, np.zeros(length)
        for level in self.levels:
            limits = prediction.interval(1 - level / 100).T
            numbers[f"lower_{level:g}"], numbers[f"upper_{level:g}"] = limits
            widths = widths + limits[1] - limits[0]
        notes = *notes, *of_future, *unsound_predictions(widths)
        message = " ".join(note.message for note in notes)
        return Block(length, times, numbers, label_of(fit), WARNING if message else OK, message)

    def run(
        self, panel: Panel, usual: Grid | None, future: pd.DataFrame | None, progress: bool | None
    ) -> tuple[pd.DataFrame, Models]:
        """``usual`` is the grid of the whole, of which ``panel`` may be a part."""
        names, ahead = self.columns, None
        if future is not None:
            ahead = Panel(future, names, names.exog, "future_exog", self.freq, panel.time.notation)
            places = ahead.numbers_of(panel.ids)

        def one(number: int) -> list[Block]:
            known = None
            if ahead is not None and places[number] >= 0:
                known = ahead.regressors(places[number])
            return self.blocks(Series(panel, number, usual, known))

        outcomes = ordered_map(one, range(len(panel)), self.threads)
        by_series = list(with_progress(outcomes, len(panel), "series", progress))
        output = self._frame(panel, by_series)
        self._warn_of_trouble(output)
        pairs = zip(panel.keys, by_series, strict=True)
        return output, {key: own[0].results for key, own in pairs if own[0].results is not None}

    def _frame(self, panel: Panel, by_series: list[list[Block]]) -> pd.DataFrame:
        blocks = [block for own in by_series for block in own]
        lengths = np.array([block.length for block in blocks], int)
        stops, totals = lengths.cumsum(), [sum(b.length for b in own) for own in by_series]
        rows = [slice(*ends) for ends in zip(stops - lengths, stops, strict=True)]
        columns: dict[str, Any] = {name: _times(panel, blocks, name) for name in self.times}
        columns[self.counter] = np.arange(lengths.sum()) - (stops - lengths).repeat(lengths) + 1
        for name in self.number_columns():
            columns[name] = values = np.empty(lengths.sum())
            for block, own in zip(blocks, rows, strict=True):
                values[own] = block.numbers.get(name, np.nan)
        for name in TEXT_COLUMNS:
            columns[name] = pd.array([getattr(b, name) for b in blocks], "string").repeat(lengths)
        ids = {name: pd.Index(ids).repeat(np.array(totals, int)) for name, ids in panel.ids.items()}
        return pd.DataFrame(ids | {self.column(name): values for name, values in columns.items()})

    def _warn_of_trouble(self, output: pd.DataFrame) -> None:
        """One warning for all that failed or did not converge."""
        status, message = self.column("status"), self.column("message")
        firsts = output[output[self.column(self.counter)] == 1]
        failed, warned = (firsts[firsts[status] == kind] for kind in (FAILED, WARNING))
        unconverged = warned[warned[message].str.contains("did not converge")]
        if len(failed) or len(unconverged):
            first = (failed if len(failed) else unconverged).iloc[0]
            name = ", ".join(str(first[column]) for column in self.columns.ids)
            warn(
                EstimationWarning,
                f"Of {len(firsts)} {self.unit}, {len(failed)} failed and {len(unconverged)} did "
                f"not converge; see the `{status}` and `{message}` columns. The first, {name}: "
                f"{first[message]}",
            )


class Series(NamedTuple):
    """One of a panel, not yet read. ``known`` holds its future regressors."""

    panel: Panel
    number: int
    usual: Grid | None
    known: Regressors | None

    def axis(self) -> TimeAxis:
        return self.panel.axis(self.number, self.usual)

    def table(self, axis: TimeAxis, seasonal: bool) -> tuple[Table, tuple[str, ...], Notes]:
        """With the names of its regressors."""
        table, names, of_rows = self.panel.table(self.number, axis)
        table, notes = table.gridded(seasonal, surely_times=True)
        return table, names, (*self.panel.time.notes, *of_rows, *notes)


def _times(panel: Panel, blocks: list[Block], name: str) -> pd.api.extensions.ExtensionArray:
    dtype = panel.time.notation.write(panel.time.times[:0]).dtype
    labels = [block.times[name] for block in blocks if name in block.times]
    is_known = np.repeat(
        [name in b.times for b in blocks], np.array([b.length for b in blocks], int)
    )
    joined = labels[0].append(labels[1:]) if labels else []
    times = pd.array(joined, "Int64" if dtype.kind == "i" else dtype)
    return times.take(np.where(is_known, is_known.cumsum() - 1, -1).astype(int), allow_fill=True)
