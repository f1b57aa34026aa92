"""Forecasts from rolling origins, each made from the past alone."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ..accepted import When
from ..data.arguments import probability, suggesting, whole_number
from ..data.table import Table
from ..data.times.lookup import position
from ..fitted.predictions import unsound_predictions
from ..likelihood.samples.gaps import observed_span
from ..models.arima.results import SARIMAXResults, fitted_of
from ..models.ensemble.results import EnsembleResults
from ..models.internals import unwrapped
from ..models.varmax.results import FastVARMAXResults, VARMAXResults
from ..notes import Notes, WarningKind, warn
from ..parallel import ordered_map, thread_count
from ..progress import with_progress
from .origins import ArimaBacktest, EnsembleBacktest, Forecasts, OriginGroup, VectorBacktest

MAX_ROWS = 200_000_000
ATTRIBUTE = "backtest"


class BacktestAttrs(dict[str, Any]):
    """What `accuracy` needs besides the columns, kept in the frame's ``attrs``.

    pandas copies those at every step and writes them to files, which see only the items.
    """

    table: Table

    def __deepcopy__(self, memo: object) -> BacktestAttrs:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (dict(self),)


@suggesting
def backtest(
    results: SARIMAXResults | VARMAXResults | EnsembleResults,
    horizon: int = 1,
    *,
    start: When = None,
    step: int = 1,
    window: int | None = None,
    refit: bool | int = False,
    alpha: float = 0.05,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Forecast the sample from rolling origins, with the specification of a fitted model.

    The parameters of ``results`` have seen the whole sample. So they are estimated again, by the
    same method, from the data up to the first origin. So are its outliers, and a transform that
    was chosen by a rule, and an ensemble's members and weights.

    On over 1,000 rows with a season, that estimate starts from the parameters of ``results``.
    Where the likelihood has several optima, the later data may thus decide which one it finds.

    Parameters
    ----------
    results : ARIMAResults, VARMAXResults or EnsembleResults
        Fitted by one of this package's methods.
    horizon : int
        The steps to forecast from each origin.
    start : int or date, optional
        The first observation to forecast. By default the one after the first ``window``, or
        the middle of the sample. Blank rows at its ends do not count.
    step : int
        The distance between origins.
    window : int, optional
        Use only this many of the latest observations at each origin; by default, all. An ensemble
        is chosen from so many, and then sees all the later ones until it is chosen again.
    refit : bool or int
        Estimate again at every origin, or at every so many.
    alpha : float
        The intervals cover 1 - alpha.
    n_jobs, progress
        Threads for the refits, and whether to show their progress.

    Returns
    -------
    DataFrame
        A row for each origin and step within the sample: ``origin`` (the label of the last
        observation seen), ``target``, ``horizon``, ``actual``, ``forecast``, ``lower``, ``upper``.
        For a vector model the first column is ``series``. `accuracy` scores it.
    """
    family = _family(results)
    table = family.table
    given, n = table.y, len(table.y)
    horizon, alpha = whole_number(horizon, "horizon", 1), probability(alpha, "alpha")
    window = None if window is None else whole_number(window, "window", 1)
    if start is None:
        begin, stop = observed_span(given) if given.ndim == 1 else (0, n)
        first = begin + (window or (stop - begin) // 2)
    else:
        first = position(table.axis, start, "start")
    if not 0 < first < n:
        raise ValueError(
            f"`start` and `window` must leave some of the {n} observations either side."
        )
    origins = np.arange(first, n, whole_number(step, "step", 1), dtype=np.intp)
    horizon = min(horizon, n - first)
    if len(origins) * horizon * given[0].size > MAX_ROWS:
        raise ValueError(f"That is above the limit of {MAX_ROWS:,} forecasts. Raise `step`.")
    every = origins_per_fit(refit) or len(origins)

    def run(offset: int) -> Forecasts:
        group = origins[offset : offset + every]
        begin, stop = max(group[0] - (window or n), 0), min(group[-1] + horizon, n)
        try:
            return family.forecasts(
                OriginGroup(group, int(begin), int(stop), horizon, window, alpha)
            )
        except ValueError as error:
            raise ValueError(f"The backtest failed at position {group[0]}. {error}") from error

    offsets = range(0, len(origins), every)
    outcomes = ordered_map(run, offsets, thread_count(n_jobs))
    centres, intervals, converged, notes = zip(
        *with_progress(outcomes, len(offsets), "fit", progress), strict=True
    )
    if not all(converged):
        warn(
            WarningKind.NOT_CONVERGED,
            f"{converged.count(False)} of {len(offsets)} fits did not converge.",
        )
    rows, steps = np.nonzero(origins[:, None] + np.arange(horizon) < n)
    targets, bounds = origins[rows] + steps, np.concatenate(intervals)[rows, steps]
    _warn_once_of_each([*notes, unsound_predictions(np.diff(bounds))])
    numbers = {"actual": given[targets], "forecast": np.concatenate(centres)[rows, steps]}
    numbers |= {"lower": bounds[..., 0], "upper": bounds[..., 1]}
    columns = {}
    if given.ndim > 1:  # one series after another
        names = pd.Index(table.name, tupleize_cols=False)
        columns["series"] = names.repeat(len(rows))
        rows, steps, targets = (np.tile(each, len(names)) for each in (rows, steps, targets))
    labels = pd.RangeIndex(n) if table.axis.labels is None else table.axis.labels
    columns |= {
        "origin": labels[origins[rows] - 1],
        "target": labels[targets],
        "horizon": steps + 1,
    }
    columns |= {name: values.T.ravel() for name, values in numbers.items()}
    frame = pd.DataFrame(columns, copy=False)
    frame.attrs[ATTRIBUTE] = kept = BacktestAttrs(alpha=alpha, periods=sorted(family.periods))
    kept.table = table
    return frame


def _family(results: object) -> ArimaBacktest | VectorBacktest | EnsembleBacktest:
    inner = unwrapped(results)
    if isinstance(inner, EnsembleResults):
        return EnsembleBacktest(inner.fitted)
    if isinstance(inner, FastVARMAXResults):
        inner.fitted.whole_sample("backtest")
        return VectorBacktest(inner.fitted)
    return ArimaBacktest(fitted_of(results, "backtest"))


def origins_per_fit(refit: bool | int) -> int:
    """0 for all of them."""
    return whole_number(int(refit) if isinstance(refit, bool | np.bool_) else refit, "refit")


def _warn_once_of_each(groups: Sequence[Notes]) -> None:
    """Issue the notes of each kind from the first group that has any of that kind."""
    first: dict[WarningKind, Notes] = {}
    for notes in groups:
        for kind in dict.fromkeys(note.kind for note in notes):
            first.setdefault(kind, [note for note in notes if note.kind is kind])
    if WarningKind.UNKNOWN_EFFECT in first:  # which names the column too
        first.pop(WarningKind.REDUNDANT_REGRESSOR, None)
    for note in chain.from_iterable(first.values()):
        warn(note.kind, f"In a window of the backtest: {note.message}")
