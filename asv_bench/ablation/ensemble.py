"""The cases on which the constants of `auto_ensemble` are varied.

They are the ends of the training parts of M3 and M4, some with a spoilt value, the hourly series of
calendar.json before their scored periods, and simulated series of the kinds that the rarer rules
are for. The losses are the mean absolute error and the interval score at 95%, both divided by the
mean absolute seasonal difference of the unspoilt history.
"""

import json
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from automatic import SETS, Periods, lag_of, read

import fastarma_sm as fa
from fastarma_sm.fitted.ensemble.tuning import TUNING

from .calendar import read_series

__all__ = ["TUNING", "cases"]

Case = Callable[[], dict[str, float]]
ALPHA = 0.05
# One series in so many of each set is taken, which keeps all the cases to about three seconds.
EVERY = {
    "m3_yearly": 9,
    "m3_quarterly": 25,
    "m3_monthly": 45,
    "m3_other": 22,
    "m4_hourly": 140,
    "m4_weekly": 120,
}
# Each shock multiplies the values at some positions by a factor. A break goes on into the future.
SHOCKS = [([-5], 4), ([-9, -4], 0.05), ([-1], 0.5), ([-1], 1.35), ([-6, -5, -4], 0.2), ([-3], 1.2)]
BREAK = 0.4
SHORTEST = 12  # the scale of a shorter real series is so unsure that it would decide the means


def losses(
    y: np.ndarray,
    actual: np.ndarray,
    periods: Periods,
    clean: np.ndarray | None = None,
    **options: str,
) -> dict[str, float]:
    """Return the losses of a forecast from ``y``, scaled by its ``clean`` form if it is spoilt."""
    clean, lag = y if clean is None else clean, lag_of(periods)
    scale = np.abs(clean[lag:] - clean[:-lag]).mean()
    with warnings.catch_warnings(action="ignore"):
        ahead = fa.auto_ensemble(y, seasonal_periods=periods, **options).get_forecast(len(actual))
    lower, upper = ahead.conf_int(alpha=ALPHA).T
    miss = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return {
        "MASE": np.abs(ahead.predicted_mean - actual).mean() / scale,
        "MSIS": (upper - lower + 2 / ALPHA * miss).mean() / scale,
    }


def _real(data: Path, name: str, every: int) -> Iterator[Case]:
    """Yield a case for each series taken from a set, and a spoilt copy of every third in M3."""
    periods, horizon = SETS[name]
    table = read(data / f"{name}.csv", every, horizon)
    for j, (_, rows) in enumerate(table.groupby("unique_id")):
        y, actual = (rows["y"][rows["seen"] == seen].to_numpy(float) for seen in (True, False))
        if len(y) < SHORTEST:
            continue
        yield partial(losses, y, actual, periods)
        if name.startswith("m3") and j % 3 == 0:
            spoilt, shock = y.copy(), j // 3 % (len(SHOCKS) + 1)
            positions, factor = SHOCKS[shock] if shock < len(SHOCKS) else ([-1], BREAK)
            spoilt[positions] *= factor
            yield partial(
                losses, spoilt, actual * (1 if shock < len(SHOCKS) else BREAK), periods, y
            )


def _hours(data: Path, origins: int) -> Iterator[Case]:
    """Yield forecasts of two days from so many origins in each hourly series of calendar.json."""
    for entry in json.loads((data / "calendar.json").read_text()):
        if entry["step"] == "1h":
            y = read_series(data, entry).interpolate()
            first = y.index.searchsorted(pd.Timestamp(entry["first_origin"], tz=entry.get("zone")))
            for origin in first - 24 * 23 * np.arange(1, origins + 1):
                rows = y.to_numpy()[origin - entry["history"] : origin + 48]
                yield partial(losses, rows[:-48], rows[-48:], (24, 168))


def _simulated(seed: int) -> Iterator[Case]:
    """Yield one case of each kind that M3 and M4 seldom have."""
    rng, time = np.random.default_rng(seed), np.arange(108)
    autoregression = np.convolve(rng.normal(size=108), 0.8**time)[:108]
    kinds = [
        50 + autoregression,
        10 + time[:36] + 2 * rng.normal(size=36),  # noise about a line
        100 + 10 * rng.normal(size=10 + seed % 4),  # a few points of noise
        100 + rng.normal(2, 3, 10 + seed % 4).cumsum(),  # a few points of a walk with drift
        rng.lognormal(size=60) if seed % 2 else rng.gamma(0.3, size=60),
        rng.lognormal(sigma=0.8, size=22),  # too short for its skewness to be judged
        np.exp(rng.normal(0.04, 0.04 + 0.04 * (seed % 3), 30).cumsum()),
    ]
    for y in kinds:
        yield partial(losses, y[:-6], y[-6:], 1)
    # Unlike the AICc, the AIC does not itself rule out a model with few degrees of freedom.
    y = 100 + rng.normal(1, 3, 7 + seed % 3).cumsum()
    yield partial(losses, y[:-3], y[-3:], 1, information_criterion="aic")
    # Under three cycles, a peak that recurs could be taken for a gross value.
    y = 100 + 5 * rng.normal(size=42) + 80 * (time[:42] % 12 == 3)
    yield partial(losses, y[:-12], y[-12:], 12)
    if seed % 3 == 0:  # a long seasonal series
        y = 200 + rng.normal(size=1500).cumsum() + rng.normal(np.arange(1500) % 7 * 5, 3)
        yield partial(losses, y[:-14], y[-14:], 7)


def cases(data: Path, multiple: int = 1) -> list[Case]:
    """Return the cases, or about ``multiple`` times as many to confirm a result on."""
    real = (_real(data, name, max(every // multiple, 1)) for name, every in EVERY.items())
    parts = *real, _hours(data, 2 * multiple), *map(_simulated, range(6 * multiple))
    return [case for part in parts for case in part]
