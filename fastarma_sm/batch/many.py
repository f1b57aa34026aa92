"""Fit and forecast every series of a frame in memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..arrays import Floats
from ..estimators import solve
from ..estimators.problem import Problem, Solution
from ..inputs import as_floats, as_series
from ..likelihood.process import Process
from ..likelihood.specification import Specification
from ..models.blueprint import Blueprint
from ..notes import warn
from ..parallel import ordered_map, with_progress
from ..selection.auto import Selection
from .grid import on_grid
from .panel import Columns, Panel, WidePanel, is_wide

OK, WARNING, FAILED = "ok", "warning", "failed"


class Outcome(NamedTuple):
    times: pd.Index | None
    mean: Floats | float
    deviation: Floats | float
    model: str
    status: str
    message: str


def model_label(spec: Specification) -> str:
    label = "ARIMA({},{},{})".format(*spec.order)
    if spec.is_seasonal or spec.seasonal_diff:
        label += "({},{},{})[{}]".format(*spec.seasonal_order)
    if spec.powers:
        is_drift = spec.powers == (1,) and spec.lost
        label += " with " + ("mean" if spec.powers == (0,) else "drift" if is_drift else "trend")
    return label


@dataclass(frozen=True)
class Job:
    """Everything about a call to `forecast_many` but its data."""

    steps: int
    model: Specification | Selection
    columns: Columns
    levels: Sequence[float]
    freq: Any

    def run(
        self, frame: pd.DataFrame, future: pd.DataFrame | None, threads: int, progress: bool | None
    ) -> pd.DataFrame:
        names = self.columns
        if is_wide(frame, names):
            panel: Panel = WidePanel(frame, names)
        else:
            panel = Panel(frame, names, [names.target, *names.exog], "frame")
        ahead = None if future is None else Panel(future, names, names.exog, "future_exog")
        places = None if ahead is None else pd.Index(ahead.ids).get_indexer(panel.ids)

        def one(number: int) -> Outcome:
            known = None
            if ahead is not None and places is not None and places[number] >= 0:
                known = ahead.series(places[number])
            return self._attempt(*panel.series(number), known)

        count = len(panel.ids)
        outcomes = ordered_map(one, range(count), threads)
        return self._frame(panel, with_progress(outcomes, count, "series", progress))

    def _attempt(self, times: pd.Index, values: list[np.ndarray], known: Any) -> Outcome:
        future = None
        try:
            if not len(times):
                raise ValueError("The series is empty, and a model needs at least 1 point.")
            positions, future = on_grid(times, self.freq, self.steps)
            y, exog = self._on_grid(times, positions, values)
            blueprint, exog, solution = self._fit(y, exog)
            process = Process(blueprint.spec, solution.params)
            state = process.filter(y, exog).state
            assert state is not None
            regressors = blueprint.regressors(self._future_exog(known, future), len(y), self.steps)
            mean, variance = process.forecast(state, self.steps, regressors, len(y))
        except Exception as error:  # whatever it is, it must not cost the other series their turn
            kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
            return Outcome(future, np.nan, np.nan, "", FAILED, f"{kind}{error}")
        message = " ".join(note.message for note in solution.notes)
        label = model_label(blueprint.spec)
        return Outcome(future, mean, np.sqrt(variance), label, WARNING if message else OK, message)

    def _on_grid(
        self, times: pd.Index, positions: np.ndarray, values: list[np.ndarray]
    ) -> tuple[Floats, Floats | None]:
        y = np.full(positions[-1] + 1, np.nan)
        y[positions] = as_series(values[0], self.columns.target)
        if not self.columns.exog:
            return y, None
        exog = np.empty((len(y), len(self.columns.exog)))
        observed = ~np.isnan(y[positions])
        for column, name, given in zip(exog.T, self.columns.exog, values[1:], strict=True):
            given = as_floats(given, name)
            faulty = observed & ~np.isfinite(given)
            if faulty.any():
                raise ValueError(f"The regressor {name!r} is not finite at {times[faulty][0]}.")
            # Where the series has a gap, the likelihood never reads the regressor.
            column[:] = given[observed][0] if observed.any() else 0
            column[positions[observed]] = given[observed]
        return y, exog

    def _fit(self, y: Floats, exog: Floats | None) -> tuple[Blueprint, Floats | None, Solution]:
        if isinstance(self.model, Selection):
            return self.model.choose(y, exog, self.columns.exog)[:3]
        return Blueprint(self.model, {}), exog, solve(Problem(self.model, y, exog), "fastar", {})

    def _future_exog(self, known: Any, future: pd.Index) -> Floats | None:
        if not self.columns.exog:
            return None
        if known is None or not known[0].is_unique:
            raise ValueError("`future_exog` has no rows for this series, or repeats a time.")
        rows = known[0].get_indexer(future)
        if (rows < 0).any():
            raise ValueError(f"`future_exog` has no row for {future[rows < 0][0]}. Add it.")
        return np.column_stack([as_floats(values[rows], "future_exog") for values in known[1]])

    def _frame(self, panel: Panel, outcomes: Any) -> pd.DataFrame:
        count, steps = len(panel.ids), self.steps
        mean, deviation = np.empty((2, count, steps))
        text = np.empty((3, count), dtype=object)
        dtype = "Int64" if panel.no_times.dtype.kind in "iuf" else panel.no_times.dtype
        times = pd.array([], dtype).take(np.full(count * steps, -1), allow_fill=True)
        for number, outcome in enumerate(outcomes):
            mean[number], deviation[number] = outcome.mean, outcome.deviation
            text[:, number] = outcome.model, outcome.status, outcome.message
            if outcome.times is not None:
                times[number * steps : (number + 1) * steps] = outcome.times
        columns = {self.columns.id: panel.ids.repeat(steps), self.columns.time: times}
        columns |= {"step": np.tile(np.arange(1, steps + 1), count), "forecast": mean.ravel()}
        for level in self.levels:
            margin = norm.isf(0.5 - level / 200) * deviation
            columns[f"lower_{level:g}"] = (mean - margin).ravel()
            columns[f"upper_{level:g}"] = (mean + margin).ravel()
        for name, values in zip(("model", "status", "message"), text, strict=True):
            columns[name] = pd.array(values, "string").repeat(steps)
        return pd.DataFrame(columns)


def warn_of_trouble(output: pd.DataFrame, steps: int) -> None:
    """One warning for all the series that failed or have something to read."""
    series = output.iloc[::steps]
    failed, warned = (series[series["status"] == status] for status in (FAILED, WARNING))
    unconverged = warned[warned["message"].str.contains("did not converge")]
    if len(failed) or len(unconverged):
        first = (failed if len(failed) else unconverged).iloc[0]
        warn(
            EstimationWarning,
            f"Of {len(series)} series, {len(failed)} failed and {len(unconverged)} did not "
            f"converge; see the `status` and `message` columns. The first, {first.iloc[0]}: "
            f"{first['message']}",
        )
