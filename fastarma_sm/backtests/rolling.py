"""`backtest`, which forecasts one model's sample from rolling origins, using the past alone."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ..accepted import When
from ..data.arguments import probability, whole_number, with_keyword_suggestions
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

# A backtest with more forecasts is refused, since its frame would take over 10 GB. The limit was
# set by judgement.
MAX_ROWS = 200_000_000
ATTRIBUTE = "backtest"  # This is the key of `BacktestAttrs` in the frame's `attrs`.


class BacktestAttrs(dict[str, Any]):
    """What `accuracy` needs besides the columns, kept in the frame's ``attrs``.

    The items are ``alpha`` and the naive forecast's ``periods``. pandas copies ``attrs`` at every
    operation and writes them to files. So the series is kept apart in the attribute ``table``,
    which copies share and files leave out.
    """

    table: Table

    def __deepcopy__(self, memo: object) -> BacktestAttrs:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (dict(self),)


@with_keyword_suggestions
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
    same method, from the data up to the first origin. The same goes for outliers, for a transform
    that a rule chose, and for an ensemble's members and weights. A single model keeps its orders,
    and regressors take their actual values.

    On over 1,000 rows with a season, the new estimate starts from the parameters of ``results``.
    Where the likelihood has several optima, the later data may thus decide which one it finds.

    Parameters
    ----------
    results : ARIMAResults, VARMAXResults or EnsembleResults
        A model fitted by one of this package's methods.
    horizon : int, default 1
        The number of steps to forecast from each origin.
    start : int or date, optional
        The first observation to forecast. By default it is the one after the first ``window``, or
        without a window the middle of the sample. Rows of NaN at the ends of a single series do
        not count towards that default.
    step : int, default 1
        The number of rows from one origin to the next.
    window : int, optional
        Use only this many of the latest observations at each origin; by default, all. An ensemble
        is chosen from so many, and then sees all the later ones until it is chosen again.
    refit : bool or int, default False
        Whether to estimate the model again at every origin. A number k does so at every k-th.
    alpha : float, default 0.05
        The intervals cover 1 - alpha.
    n_jobs : int, default 1
        The number of threads for the refits, or -1 for all the processors that may be used.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after two seconds on a terminal or
        in a notebook, if tqdm is installed.

    Returns
    -------
    DataFrame
        A row for each origin and step within the sample, for `accuracy` to score. The columns are
        ``origin`` (the label of the last observation seen), ``target`` (that of the one forecast),
        ``horizon``, ``actual``, ``forecast``, ``lower`` and ``upper``. For a vector model they
        follow a first column, ``series``.

    Raises
    ------
    TypeError
        If ``results`` are not of one of the kinds above.
    ValueError
        If ``start`` and ``window`` leave no observations on one side of the first origin, if the
        model cannot be estimated at an origin, or if there would be over 200 million forecasts.

    References
    ----------
    Tashman, L. J. (2000). Out-of-sample tests of forecasting accuracy: an analysis and review.
    *International Journal of Forecasting*, 16(4), 437-450.

    Examples
    --------
    >>> from statsmodels.datasets import sunspots
    >>> import fastarma_sm as fa
    >>> y = sunspots.load_pandas().data["SUNACTIVITY"]
    >>> results = fa.ARIMA(y, order=(2, 0, 0)).fit()
    >>> frame = fa.backtest(results, horizon=2, start=300, step=5, refit=True)
    >>> print(frame[["origin", "target", "actual", "forecast"]].round().to_string(index=False))
     origin  target  actual  forecast
        299     300   120.0     100.0
        299     301   111.0      90.0
        304     305    30.0      27.0
        304     306    15.0      25.0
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
        """Return the forecasts of the group whose first origin is ``origins[offset]``."""
        group = origins[offset : offset + every]
        begin, stop = max(int(group[0]) - (window or n), 0), min(int(group[-1]) + horizon, n)
        try:
            return family.forecasts(OriginGroup(group, begin, stop, horizon, window, alpha))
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
    if given.ndim > 1:  # The rows of one series follow those of another.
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
    """Return the backtest that suits this kind of results, or raise if they can have none."""
    inner = unwrapped(results)
    if isinstance(inner, EnsembleResults):
        return EnsembleBacktest(inner.fitted)
    if isinstance(inner, FastVARMAXResults):
        inner.fitted.whole_sample("backtest")
        return VectorBacktest(inner.fitted)
    return ArimaBacktest(fitted_of(results, "backtest"))


def origins_per_fit(refit: bool | int) -> int:
    """Return how many origins share one estimate under ``refit``, where 0 means all of them."""
    return whole_number(int(refit) if isinstance(refit, bool | np.bool_) else refit, "refit")


def _warn_once_of_each(groups: Sequence[Notes]) -> None:
    """Issue the warnings of each kind from the first group that has any of that kind."""
    first: dict[WarningKind, Notes] = {}
    for notes in groups:
        for kind in dict.fromkeys(note.kind for note in notes):
            first.setdefault(kind, [note for note in notes if note.kind is kind])
    if WarningKind.UNKNOWN_EFFECT in first:  # That warning names the redundant column too.
        first.pop(WarningKind.REDUNDANT_REGRESSOR, None)
    for note in chain.from_iterable(first.values()):
        warn(note.kind, f"In a window of the backtest: {note.message}")
