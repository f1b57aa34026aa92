"""Fit and forecast every series of a frame in memory."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..arrays import Floats
from ..data.grids import Grid
from ..data.panel import Columns, Panel, read_panel
from ..data.regressors import Regressors
from ..data.seasons import rows_in
from ..data.table import Table
from ..fitted.blueprint import Blueprint
from ..fitted.choosing import with_own_outliers, without_choices
from ..fitted.fit import Fitted, Recipe
from ..fitted.predictions import forecast, future_regressors
from ..notes import Notes, warn
from ..parallel import ordered_map, with_progress
from ..selection.auto import Selection

OK, WARNING, FAILED = "ok", "warning", "failed"


class Outcome(NamedTuple):
    times: pd.Index | None
    forecast: Floats | float
    bounds: Floats | float  # (levels, steps, 2)
    model: str
    status: str
    message: str


def model_label(blueprint: Blueprint) -> str:
    spec = blueprint.spec
    label = "ARIMA({},{},{})".format(*spec.order)
    if spec.has_season:
        label += "({},{},{})[{}]".format(*spec.seasonal_order)
    if spec.powers:
        is_drift = spec.powers == (1,) and spec.lost
        label += " with " + ("mean" if spec.powers == (0,) else "drift" if is_drift else "trend")
    if blueprint.transform.power is not None:
        label += f", {blueprint.transform}"
    if count := len(spec.outliers):
        label += f", {count} outlier{'s' * (count > 1)}"
    return label


@dataclass(frozen=True)
class Job:
    """Everything about a call to `forecast_many` but its data."""

    steps: int
    model: Blueprint | Selection
    columns: Columns
    levels: Sequence[float]
    freq: Any

    def run(
        self,
        frame: pd.DataFrame,
        future: pd.DataFrame | None,
        threads: int,
        progress: bool | None,
        whole: Panel | None = None,
    ) -> pd.DataFrame:
        """If ``frame`` is part of a panel, ``whole`` has the longest series of all its parts."""
        names, hint = self.columns, None if whole is None else whole.time.notation
        panel = read_panel(frame, names, self.freq, hint)
        usual = (panel if whole is None else whole).usual_grid()
        ahead = None
        if future is not None:
            ahead = Panel(future, names, names.exog, "future_exog", self.freq, panel.time.notation)
            places = ahead.numbers_of(panel.ids)

        def one(number: int) -> Outcome:
            known = None
            if ahead is not None and places[number] >= 0:
                known = ahead.regressors(places[number])
            return self._attempt(panel, number, usual, known)

        outcomes = ordered_map(one, range(len(panel)), threads)
        return self._frame(panel, with_progress(outcomes, len(panel), "series", progress))

    def _attempt(
        self, panel: Panel, number: int, usual: Grid | None, known: Regressors | None
    ) -> Outcome:
        future, model = None, self.model
        try:
            axis = panel.axis(number, usual)
            future = axis.next_labels(self.steps)
            seasonal = model.periods.any if isinstance(model, Selection) else model.spec.has_season
            table, of_times = panel.table(number, axis).gridded(seasonal, surely_times=True)
            future = future if table.axis is axis else table.axis.next_labels(self.steps)
            fitted, of_fit = self._fit(table)
            if self.columns.exog and known is None:
                raise ValueError("`future_exog` has no rows for this series. Add them.")
            exog, of_future = future_regressors(fitted, known, self.steps)
            mean, variance = forecast(fitted, exog, fitted.nobs, fitted.nobs + self.steps)
        except Exception as error:  # whatever it is, it must not cost the other series their turn
            kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
            return Outcome(future, np.nan, np.nan, "", FAILED, f"{kind}{error}")
        notes = *panel.time.notes, *of_times, *of_fit, *of_future
        message = " ".join(note.message for note in notes)
        label, transform = model_label(fitted.blueprint), fitted.blueprint.transform
        bounds = np.array(
            [transform.interval(mean, variance, 1 - level / 100) for level in self.levels]
        )
        return Outcome(
            future,
            transform.centre(mean, variance),
            bounds.reshape(-1, self.steps, 2),
            label,
            WARNING if message else OK,
            message,
        )

    def _fit(self, table: Table) -> tuple[Fitted, Notes]:
        if isinstance(self.model, Selection):
            return self.model.choose(table, tuple(map(str, self.columns.exog)))[:2]
        spec = self.model.spec
        if spec.has_season:
            spec = replace(spec, period=max(round(rows_in(table.axis, spec.period)), 2))
        blueprint = without_choices(replace(self.model, spec=spec), Recipe(), table)
        plain, notes = Fitted.estimate(blueprint, Recipe(), table)
        fitted, others = with_own_outliers(plain)
        return fitted, others if fitted.blueprint.spec.outliers else notes

    def _frame(self, panel: Panel, outcomes: Iterable[Outcome]) -> pd.DataFrame:
        count, steps = len(panel), self.steps
        mean, bounds = np.empty((count, steps)), np.empty((count, len(self.levels), steps, 2))
        text = np.empty((3, count), dtype=object)
        dtype = panel.time.notation.write(panel.time.times[:0]).dtype
        labels: list[pd.Index] = []
        places = np.full((count, steps), -1)
        for number, outcome in enumerate(outcomes):
            mean[number], bounds[number] = outcome.forecast, outcome.bounds
            text[:, number] = outcome.model, outcome.status, outcome.message
            if outcome.times is not None:
                places[number] = np.arange(len(labels) * steps, (len(labels) + 1) * steps)
                labels.append(outcome.times)
        joined = labels[0].append(labels[1:]) if labels else []
        times = pd.array(joined, "Int64" if dtype.kind == "i" else dtype)
        times = times.take(places.ravel(), allow_fill=True)
        columns = {name: pd.Index(ids).repeat(steps) for name, ids in panel.ids.items()}
        columns |= {self.columns.time: times}
        columns |= {"step": np.tile(np.arange(1, steps + 1), count), "forecast": mean.ravel()}
        for j, level in enumerate(self.levels):
            columns[f"lower_{level:g}"], columns[f"upper_{level:g}"] = bounds[:, j].reshape(-1, 2).T
        for name, values in zip(("model", "status", "message"), text, strict=True):
            columns[name] = pd.array(values, "string").repeat(steps)
        return pd.DataFrame(columns)


def warn_of_trouble(output: pd.DataFrame, job: Job) -> None:
    """One warning for all the series that failed or did not converge."""
    series = output.iloc[:: job.steps]
    failed, warned = (series[series["status"] == status] for status in (FAILED, WARNING))
    unconverged = warned[warned["message"].str.contains("did not converge")]
    if len(failed) or len(unconverged):
        first = (failed if len(failed) else unconverged).iloc[0]
        name = ", ".join(str(first[column]) for column in job.columns.ids)
        warn(
            EstimationWarning,
            f"Of {len(series)} series, {len(failed)} failed and {len(unconverged)} did not "
            f"converge; see the `status` and `message` columns. The first, {name}: "
            f"{first['message']}",
        )
