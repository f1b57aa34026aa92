"""The cases on which the constants of the model of the errors are varied.

The real ones are ensembles at the ends of the training parts of M3 and M4, and on hourly and daily
series before their scored periods. Their losses are the mean quantile loss at the deciles, and the
interval score at 95%, both over the mean absolute change. The simulated ones are searches for
anomalies in ordinary data with a few spikes. Their losses are the absolute log of the rate of false
alarms over `alpha`, and the share of the spikes that are missed.
"""

import copy
import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from automatic import SETS, read
from scipy.signal import lfilter

import fastarma_sm as fa
from fastarma_sm.fitted.errors.tuning import TUNING

from .calendar import read_series

__all__ = ["TUNING", "cases"]

Case = Callable[[], dict[str, float]]
DECILES, ALPHA, SPIKES = np.arange(1, 10) / 10, 0.002, 10
EVERY = {"m3_monthly": 30, "m4_hourly": 20, "m4_weekly": 12}


def _losses(ensemble: fa.EnsembleResults, y: np.ndarray, actual: np.ndarray) -> dict[str, float]:
    """Return the losses of an ensemble that has not yet modelled its errors."""
    members = tuple(
        each._replace(fitted=copy.copy(each.fitted)) for each in ensemble.fitted.members
    )
    ahead = fa.EnsembleResults(replace(ensemble.fitted, members=members)).get_forecast(len(actual))
    errors = actual[:, None] - np.asarray(ahead.quantile(DECILES))
    (lower, upper), scale = np.asarray(ahead.conf_int()).T, np.nanmean(np.abs(np.diff(y)))
    miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return {
        "quantiles": np.nanmean(np.maximum(DECILES * errors, (DECILES - 1) * errors)) / scale,
        "interval": np.nanmean(upper - lower + 40 * miss) / scale,
    }


def _case(y: pd.Series | np.ndarray, actual: np.ndarray, **options: object) -> Case:
    """Return the case of one forecast. Its ensemble is chosen once, for all the trials."""
    return partial(_losses, fa.auto_ensemble(y, **options), np.asarray(y), actual)


def _competitions(data: Path) -> Iterator[Case]:
    """Yield a case for each series taken from M3 and M4."""
    for name, every in EVERY.items():
        periods, horizon = SETS[name]
        for _, rows in read(data / f"{name}.csv", every, horizon).groupby("unique_id"):
            y, actual = (rows["y"][rows["seen"] == seen].to_numpy(float) for seen in (True, False))
            yield _case(y, actual, seasonal_periods=periods)


def _calendar(data: Path) -> Iterator[Case]:
    """Yield forecasts from eight early origins in each series of calendar.json."""
    for entry in json.loads((data / "calendar.json").read_text()):
        y = read_series(data, entry)
        first = y.index.searchsorted(pd.Timestamp(entry["first_origin"], tz=entry.get("zone")))
        for origin in first - (37 if entry["step"] == "1D" else 23 * 24 + 5) * np.arange(1, 9):
            actual = y.to_numpy()[origin : origin + entry["horizon"]]
            yield _case(y[max(origin - entry["history"], 0) : origin], actual)


def _alarms(seed: int) -> dict[str, float]:
    """Return the losses of a search for anomalies, under one of three kinds of error."""
    rng, n = np.random.default_rng(seed), 7000
    level = np.exp(lfilter([0.08], [1, -0.98], rng.normal(size=n)))
    errors = (rng.normal(size=n), rng.standard_t(5, n), level * rng.normal(size=n))[seed % 3]
    y, rows = lfilter([1], [1, -(0.5, 1)[seed % 2]], errors), rng.choice(n, SPIKES, replace=False)
    y[rows] += 12 * errors.std()
    results = fa.ARIMA(y[:1000], order=(1, seed % 2, 0)).fit()
    flags = np.append(
        np.zeros(1000, bool), results.detect_anomalies(y[1000:], alpha=ALPHA).is_anomaly
    )
    rate = (np.delete(flags, rows).sum() + 0.5) / (n - 1000)
    return {"alarms": abs(np.log(rate / ALPHA)), "missed": 1 - flags[rows[rows >= 1000]].mean()}


def cases(data: Path) -> list[Case]:
    """Return the cases."""
    return [*_competitions(data), *_calendar(data), *(partial(_alarms, seed) for seed in range(30))]
