"""Forecasts from rolling origins, each made from the past alone."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning

from ..arrays import Floats
from ..data.arguments import probability, whole_number
from ..data.lookup import position
from ..data.table import Table
from ..estimators.boundary import circle_margin
from ..estimators.problem import Solution
from ..fitted.blueprint import Blueprint
from ..fitted.choosing import with_own_outliers, without_choices
from ..fitted.fit import Fitted
from ..fitted.predictions import unsound_predictions
from ..likelihood.process import Process
from ..models.arima.results import SARIMAXResults, fitted_of
from ..notes import Note, Notes, warn
from ..parallel import ordered_map, thread_count, with_progress

MAX_ROWS = 200_000_000
# How many times larger than it expects a frozen fit's errors may be, in root mean square. One with
# a root on the unit circle never forgets its window, and so gets less room.
STALE, STALE_AT_BOUNDARY = 4, 2


ATTRIBUTE = "backtest"


class Backtested(dict[str, Any]):
    """What `accuracy` needs besides the columns, kept in the frame's ``attrs``.

    pandas copies those at every step and writes them to files, which see only the items.
    """

    table: Table

    def __deepcopy__(self, memo: object) -> Backtested:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class _Group(NamedTuple):
    """The origins that share one estimate."""

    forecast: Floats
    interval: Floats
    converged: bool
    notes: dict[str, Notes]  # by their kind


def backtest(
    results: SARIMAXResults,
    horizon: int = 1,
    *,
    start: Any = None,
    step: int = 1,
    window: int | None = None,
    refit: bool | int = False,
    alpha: float = 0.05,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Forecast the sample from rolling origins, with the specification of a fitted model.

    The parameters of ``results`` are not used, since they have seen the whole sample: they are
    estimated again, by the same method, from the data up to the first origin. So are its
    outliers, and a transform that was chosen by a rule.

    Parameters
    ----------
    results : ARIMAResults
        Fitted by one of this package's methods.
    horizon : int
        The steps to forecast from each origin.
    start : int or date, optional
        The first observation to forecast. By default the one after the first ``window``, or
        the middle of the sample.
    step : int
        The distance between origins.
    window : int, optional
        Use only this many of the latest observations at each origin; by default, all.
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
        `accuracy` scores it.
    """
    own = fitted_of(results, "backtest")
    (y, exog), n = own.observations, own.nobs
    given = y if own.blueprint.transform.power is None else own.table.y
    horizon, alpha = whole_number(horizon, "horizon", 1), probability(alpha, "alpha")
    window = None if window is None else whole_number(window, "window", 1)
    first = (window or n // 2) if start is None else position(own.axis, start, "start")
    if not 0 < first < n:
        raise ValueError(
            f"`start` and `window` must leave some of the {n} observations either side."
        )
    origins = np.arange(first, n, whole_number(step, "step", 1), dtype=np.intp)
    horizon = min(horizon, n - first)
    if len(origins) * horizon > MAX_ROWS:
        raise ValueError(f"That is above the limit of {MAX_ROWS:,} forecasts. Raise `step`.")
    every = origins_per_fit(refit) or len(origins)

    def run(offset: int) -> _Group:
        group = origins[offset : offset + every]
        begin, stop = max(group[0] - (window or n), 0), min(group[-1] + horizon, n)
        known, later = slice(begin, group[0]), slice(group[0], stop)
        try:
            blueprint, solution = _estimated(own, known)
            process, transform = Process(blueprint.modelled, solution.params), blueprint.transform
            z = np.full(stop - begin, np.nan)
            z[: group[-1] - begin] = transform.forward(given[begin : group[-1]])
            regressors = None if exog is None else exog[begin:stop]
            moments = _forecasts(process, z, regressors, group - begin, horizon, window)
        except ValueError as error:
            raise ValueError(f"The backtest failed at position {group[0]}. {error}") from error
        held = solution.held
        unknown: Notes = ()
        if held is not None and exog is not None:
            used = ~np.isnan(y[later])
            unknown = held.after(process.spec, exog[later], group[0] - begin, used)[1]
        is_new = held and not (own.held and own.held.positions == held.positions)
        actual = z[group - begin] if transform.power is not None else y[group]
        interval = transform.interval(*moments, alpha)
        notes = {
            "unsound": unsound_predictions(np.diff(interval)[..., 0].T),
            "periods": own.blueprint.uncovered_terms(y[known])[1],
            "held": [held.note(process.spec)] if held and is_new else (),
            "unknown": unknown,
            "stale": _stale_fit(process, solution.nobs, actual, *(m[:, 0] for m in moments)),
        }
        return _Group(transform.centre(*moments), interval, solution.details.converged, notes)

    offsets = range(0, len(origins), every)
    outcomes = ordered_map(run, offsets, thread_count(n_jobs))
    forecasts, intervals, converged, notes = zip(
        *with_progress(outcomes, len(offsets), "fit", progress), strict=True
    )
    if not all(converged):
        warn(
            ConvergenceWarning, f"{converged.count(False)} of {len(offsets)} fits did not converge."
        )
    _warn_once_of_each(notes)
    targets = origins[:, None] + np.arange(horizon)
    rows, steps = np.nonzero(targets < n)
    bounds = np.vstack(intervals)[rows, steps]
    labels, targets = own.axis.labels, targets[rows, steps]
    labels = pd.RangeIndex(n) if labels is None else labels
    columns = {"origin": labels[origins[rows] - 1], "target": labels[targets], "horizon": steps + 1}
    columns |= {
        "actual": given[targets],
        "forecast": np.vstack(forecasts)[rows, steps],
        "lower": bounds[:, 0],
        "upper": bounds[:, 1],
    }
    frame = pd.DataFrame(columns, copy=False)
    frame.attrs[ATTRIBUTE] = kept = Backtested(alpha=alpha, period=own.blueprint.shortest_period)
    kept.table = Table(given, None, own.axis)
    return frame


def origins_per_fit(refit: bool | int) -> int:
    """0 for all of them."""
    return whole_number(int(refit) if isinstance(refit, bool | np.bool_) else refit, "refit")


def _estimated(own: Fitted, rows: slice) -> tuple[Blueprint, Solution]:
    blueprint, (y, exog) = own.blueprint.later(rows.start), own.observations
    if blueprint.transform.rule is None and blueprint.outlier_rule is None:
        return blueprint, own.recipe.solve(blueprint, y[rows], None if exog is None else exog[rows])
    table = own.table[rows]
    blueprint = without_choices(blueprint, own.recipe, table)
    fitted = with_own_outliers(Fitted.estimate(blueprint, own.recipe, table)[0])[0]
    found = fitted.params, fitted.llf, fitted.filtered.nobs, fitted.details
    return fitted.blueprint, Solution(*found, held=fitted.held)


def _stale_fit(
    process: Process, nobs: int, actual: Floats, mean: Floats, variance: Floats
) -> Notes:
    """A note if an estimate was kept for origins at which it no longer describes the series."""
    errors = ((actual - mean) / np.sqrt(variance))[1:]
    errors = errors[np.isfinite(errors)]
    if len(errors) < 3:
        return ()
    ratio = float(np.sqrt(np.mean(errors**2)))
    inside = all(process.spec.arma().roots_within(process.coefs, 1 - circle_margin(nobs)))
    if ratio < (STALE if inside else STALE_AT_BOUNDARY):
        return ()
    message = (
        "The parameters were estimated once for many origins, and do not suit the later ones: "
        f"{'' if inside else 'they have a root on the unit circle, and '}the one-step errors are "
        f"{ratio:.3g} times as large as they imply. Pass refit=True, or a later `start`."
    )
    return (Note(EstimationWarning, message),)


def _warn_once_of_each(groups: Sequence[dict[str, Notes]]) -> None:
    first = {kind: next((g[kind] for g in groups if g[kind]), ()) for kind in groups[0]}
    if first["unknown"]:  # which names the column too
        del first["held"]
    for note in chain.from_iterable(first.values()):
        warn(note.category, f"In a window of the backtest: {note.message}")


def _forecasts(
    process: Process,
    y: Floats,
    exog: Floats | None,
    origins: np.ndarray,
    horizon: int,
    window: int | None,
) -> tuple[Floats, Floats]:
    """Means and variances, a row for each origin. The first origin's window starts with ``y``."""
    path = process.path(exog, 0, len(y), fresh=True)
    z = (y - path)[: origins[-1]]
    complete = not np.isnan(z).any()
    if window is None or (complete and process.memory(window)):
        mean, variance = _from_one_pass(process, z, origins, horizon)
    elif complete and origins[0] == window < len(origins):
        # Every window has the same predictor, which unit impulses reveal.
        end = np.array([window])
        units = [
            _from_one_pass(process, np.eye(1, window, j)[0], end, horizon) for j in range(window)
        ]
        weights = np.vstack([mean for mean, _ in units])
        mean = np.column_stack([np.correlate(z, w)[origins - window] for w in weights.T])
        variance = np.tile(units[0][1], (len(origins), 1))
    else:
        pieces = (z[max(origin - window, 0) : origin] for origin in origins)
        each = [_from_one_pass(process, piece, np.array([len(piece)]), horizon) for piece in pieces]
        mean, variance = map(np.vstack, zip(*each, strict=True))
    mean += path[np.minimum(origins[:, None] + np.arange(horizon), len(y) - 1)]
    return mean, process.sigma2 * variance


def _from_one_pass(
    process: Process, z: Floats, origins: np.ndarray, horizon: int
) -> tuple[Floats, Floats]:
    state = process.filter_noise(z[: origins[0]], None, True).state
    return process.kalman().forecast_from_origins(
        process.coefs, z[origins[0] :], state[:2], (origins - origins[0]).astype(np.intp), horizon
    )
