"""Cases for `auto_arima`'s choice of periods, differences and orders.

The loss ``error`` is the mean absolute scaled error on the last rows of a series. For M3 those are
the end of the training part, and the dated series end before the years that the manual scores.

The loss ``AICc`` is 100 plus the chosen model's AICc less that of the default choice, so +1% is a
mean rise of 1. It is left out where the differences or the transform are not the default choice's,
since the two criteria then do not compare.
"""

import multiprocessing
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from automatic import SETS, read
from scipy.signal import lfilter

import fastarma_sm as fa
from fastarma_sm.selection.orders.tuning import TUNING

__all__ = ["TUNING", "cases"]

AUTO = {"seasonal_periods": "auto"}


class Task(NamedTuple):
    """A series whose last ``horizon`` values are forecast, and the options of the search."""

    y: pd.Series
    horizon: int
    options: dict[str, Any]
    exog: np.ndarray | None = None
    is_ensemble: bool = False


def _competition(data: Path, draws: int) -> Iterator[Task]:
    """Yield M3's series: whole, cut to a few cycles or values, and with a transform or outliers."""
    for name, every in ("m3_yearly", 24), ("m3_quarterly", 36), ("m3_monthly", 72):
        period, horizon = SETS[name]
        options = {"seasonal_periods": period}
        frame = read(data / f"{name}.csv", max(every // draws, 1), horizon)
        for j, (_, y) in enumerate(frame.groupby("unique_id")["y"]):
            y = y.reset_index(drop=True)
            extras = {}, {"box_cox": "auto"}, {"outliers": True}
            yield Task(y, horizon, options | extras[j % 3])
            yield Task(y[: 3 * period + 2 + j % 5 + horizon], horizon, options)


def _dated(data: Path, draw: int, rng: np.random.Generator) -> Iterator[Task]:
    """Yield stretches of real days, hours and half hours, some of them with gaps."""
    for name, last, rows, horizon, gaps in (
        ("us_births_daily", "1987", 1461, 28, 0),
        ("germany_electricity_daily", "2016", 1100, 28, 0.1),
        ("melbourne_min_temp", "1988", 1100, 28, 0),
        ("pjm_load_hourly", "2000", 2688, 48, 0.05),
        ("bike_sharing_hourly", "2011", 4000, 48, 0),
        ("nab_nyc_taxi", "2014-10", 4000, 48, 0),
    ):
        y = pd.read_csv(data / f"{name}.csv", index_col=0, parse_dates=True)["value"].sort_index()
        y = y.loc[:last].iloc[-rows - 97 * draw :].iloc[:rows]
        is_gap = (rng.random(len(y)) < gaps) & (np.arange(len(y)) < len(y) - horizon)
        yield Task(y.mask(is_gap), horizon, AUTO)


def _simulated(rng: np.random.Generator) -> Iterator[Task]:
    """Yield series that each call for one of the rarer rules."""

    def arma(a: Any, b: Any, n: int) -> pd.Series:
        """Return n values of the process with these AR and MA polynomials."""
        return pd.Series(lfilter(b, a, rng.standard_normal(n + 500))[500:])

    weekly, times = {"seasonal_periods": 7}, np.arange(1500)
    yield Task(arma([1, 0, 0, 0, 0, -0.45], 1, 800), 10, {})
    yield Task(arma([1, *[0] * 12, -0.45], 1, 800), 10, {"p": range(15), "q": 0})
    yield Task(arma(1, [1, -0.985], 20_000), 10, {"d": 0})
    # A season that never changes, alone, beside a sinusoid and with gaps.
    fixed = arma([1, -0.6], 1, 1500) + np.resize(rng.normal(0, 3, 7), 1500)
    yield Task(fixed, 28, weekly | {"D": 0})
    yield Task(fixed + 3 * np.sin(rng.uniform(0.2, 0.7) * times), 28, weekly)
    yield Task(fixed.mask((rng.random(1500) < 0.3) & (times < 1472)), 28, weekly | {"D": 0})
    # These two are ranked exactly, which is slow, so they have few candidates.
    few = {"p": range(3), "q": range(2), "P": 0, "Q": 1}
    yield Task(fixed.mask((rng.random(1500) < 0.6) & (times < 1472))[700:], 28, weekly | few)
    exog = rng.standard_normal((340, 70))
    yield Task(
        arma([1, -1.2, 0.5], [1, 0.3], 340) + exog.sum(axis=1), 10, {"p": range(3), "q": 0}, exog
    )
    yield Task(arma([1, -0.3], 1, 34) + 5 * np.sin(times[:34] / 2), 8, {"seasonal_periods": 12.57})
    for n in 60, 100:
        # An ensemble asks whether a series returns to a line, and whether it has lately left it.
        line = arma([1, -0.3], 1, n) + 0.2 * times[:n]
        yield Task(line, 10, {}, is_ensemble=True)
        yield Task(line + 4 * (times[:n] >= n - 13), 10, {}, is_ensemble=True)
        # A last value that jumps makes two differences, or a negative power, run away.
        walk = np.exp(0.2 * arma([1, -1], 1, n))
        yield Task(walk * np.where(times[:n] < n - 12, 1, 3), 10, {"box_cox": "guerrero"})


def _outcome(task: Task) -> tuple[float, float, Any]:
    """Return the scaled error, the AICc, and what must agree for two AICc to be compared."""
    past, future = task.y.iloc[: -task.horizon], task.y.iloc[-task.horizon :].to_numpy()
    exog, ahead = (None, None) if task.exog is None else np.split(task.exog, [len(past)])
    search = fa.auto_ensemble if task.is_ensemble else fa.auto_arima
    results = search(past, exog, **task.options)
    errors = np.asarray(results.forecast(task.horizon, exog=ahead)) - future
    error = np.nanmean(np.abs(errors)) / past.diff().abs().mean()
    if task.is_ensemble:
        return error, np.nan, None
    differences = results.candidates.filter(regex="^[dD]").iloc[0].tolist()
    return error, results.aicc, (differences, results.box_cox)


def _losses(task: Task, usual_aicc: float, usual_kind: Any) -> dict[str, float]:
    """Return the losses of a task, given the last two parts of its default `_outcome`."""
    error, aicc, kind = _outcome(task)
    is_comparable = kind == usual_kind and np.isfinite(aicc)
    return {"error": error, "AICc": 100 + aicc - usual_aicc if is_comparable else np.nan}


def cases(data: Path, draws: int = 2) -> list[Callable[[], dict[str, float]]]:
    """Return the cases, whose number grows in proportion to ``draws``."""
    tasks = list(_competition(data, draws))
    for draw in range(draws):
        rng = np.random.default_rng(draw)
        tasks += [*_dated(data, draw, rng), *_simulated(rng)]
    warnings.simplefilter("ignore")  # Importing statsmodels has turned its warnings back on.
    # The default choices are made in another process, so that no cache here keeps them.
    with multiprocessing.get_context("fork").Pool(1) as pool:
        usual = pool.map(_outcome, tasks)
    return [partial(_losses, task, *found[1:]) for task, found in zip(tasks, usual, strict=True)]
