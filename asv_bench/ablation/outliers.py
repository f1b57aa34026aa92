"""Cases for the search for outliers: simulated shocks, and spoilt validation histories of M3.

The losses are:

- missed: the share of the planted outliers that are not found at the right date and kind.
- spurious: log(1 + k) for k outliers found that were not planted, so that no one case dominates.
- error: the mean absolute error of a simulated series' forecasts, in innovations' deviations.
- MASE: the mean absolute scaled error on the last 18 training points of a monthly series of M3.
- interval: the interval score of the 95% intervals, on the scale of the error or the MASE.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from automatic import read
from scipy.signal import lfilter
from shocks import HORIZON, PERIOD, spoilt

import fastarma_sm as fa
from fastarma_sm.fitted.outliers.tuning import TUNING as TUNING

STEPS = 12  # The simulated series are forecast so far, and so many of their rows are appended.
DECAYS = {"additive": 0.0, "level_shift": 1.0, "temporary_change": 0.7}
ADDITIVE, SHIFT, TEMPORARY = DECAYS
# Each model has its orders, and its autoregressive and moving average polynomials.
MODELS = {
    "ar": ({"order": (1, 0, 0)}, [1, -0.6], [1]),
    "ima": ({"order": (0, 1, 1)}, [1, -1], [1, -0.4]),
    "airline": (
        {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)},
        np.convolve([1, -1], [1, *[0] * 11, -1]),
        np.convolve([1, -0.4], [1, *[0] * 11, -0.6]),
    ),
    "hourly": (
        {"order": (1, 0, 0), "seasonal_order": (0, 1, 1, 24)},
        np.convolve([1, -0.6], [1, *[0] * 23, -1]),
        [1, *[0] * 23, -0.8],
    ),
}

Losses = dict[str, float]
Planted = list[tuple[int, str, float]]  # Each outlier has a row, a kind and a size.


def _forecast_losses(results: Any, actual: np.ndarray, scale: float, name: str) -> Losses:
    """Return the scaled mean absolute error, under ``name``, and the scaled interval score."""
    forecast = results.get_forecast(len(actual))
    lower, upper = np.asarray(forecast.conf_int()).T
    outside = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
    return {
        name: np.mean(np.abs(forecast.predicted_mean - actual)) / scale,
        "interval": np.mean(upper - lower + 40 * outside) / scale,
    }


def _planted(shock: str, n: int, is_recent: bool, rng: np.random.Generator) -> Planted:
    """Return the outliers of a named shock. A recent one starts among the last `STEPS` rows."""
    at = int(rng.integers(n - STEPS, n - 5) if is_recent else rng.integers(15, n - 15))
    sign = rng.choice([-1, 1])

    def scattered(count: int, kinds: list[str]) -> Planted:
        """Return outliers of 5 to 12 deviations at random rows, which may lie in the future."""
        rows = rng.choice(np.arange(15, n + STEPS), count, replace=False)
        return [(int(t), rng.choice(kinds), rng.choice([-1, 1]) * rng.uniform(5, 12)) for t in rows]

    shocks: dict[str, Callable[[], Planted]] = {
        **{kind: lambda: [(at, shock, 5 * sign)] for kind in DECAYS},
        "pair": lambda: [(at + lag, rng.choice([*DECAYS]), 8 * sign**lag) for lag in (0, 1)],
        "run": lambda: [(at + j, ADDITIVE, sign * rng.uniform(8, 20)) for j in range(4)],
        "plateau": lambda: [(at - 10, SHIFT, 12 * sign), (at + 4, SHIFT, -12 * sign)],
        "undone last": lambda: [(n - 9, SHIFT, 10 * sign), (n - 1, SHIFT, -10 * sign)],
        "several": lambda: scattered(4, [*DECAYS]),
        "many": lambda: scattered(min(n // 16, 40), [*DECAYS]),
        "spikes": lambda: scattered(min(n // 16, 40), [ADDITIVE]),
        "jumps": lambda: [*scattered(5, [SHIFT]), (n - 1, SHIFT, 10 * sign)],
        "volatile": lambda: [(at // 2, ADDITIVE, 7 * sign)],
    }
    return shocks.get(shock, list)()


def _simulated(model: str, shock: str, n: int, route: str, seed: int) -> Losses:
    """Return the losses of a search under the true orders, on ``n`` rows with a shock.

    On the route "append" the last `STEPS` rows come after the search, in three parts.
    """
    rng, (orders, ar, ma) = np.random.default_rng(seed), MODELS[model]
    innovations = rng.standard_normal(n + STEPS)
    if shock == "volatile":
        innovations[int(n * rng.uniform(0.55, 0.9)) :] *= 4
    y = 100 + lfilter(ma, ar, innovations)
    if model == "hourly":
        y += 30 * np.sin(np.pi * np.arange(len(y)) / 24) ** 8
    planted = _planted(shock, n, route == "append", rng)
    for row, kind, size in planted:
        y[row:] += size * DECAYS[kind] ** np.arange(len(y) - row)
    if shock == "shutdown":
        y[n - rng.integers(8, 25) :][:5] *= 0.5, 0, 0, 0, 0.6
    if shock == "gaps":
        y[:n][rng.random(n) < 0.3] = np.nan
    if shock == "stuck":  # A sensor hardly moves for a third of the time, with a few twitches.
        deviations = np.where(rng.random(n // 3) < 0.03, 0.3, 0.01)
        y[n // 3 :][: n // 3] = rng.normal(100, deviations)
    if shock == "counts":
        y = (rng.random(len(y)) < 0.2) * rng.integers(1, 6, len(y))
    known = n - STEPS if route == "append" else n
    results = fa.ARIMA(y[:known], **orders).fit().with_outliers()
    for start in range(known, n, STEPS // 3):
        results = results.append(y[start : start + STEPS // 3])
    found = set(zip(results.outliers["position"], results.outliers["kind"], strict=True))
    true = {(row, kind) for row, kind, _ in planted if row < n}
    losses = _forecast_losses(results, y[n:], 1, "error")
    if shock not in ("plateau", "shutdown"):  # Two shifts or many additive outliers describe these.
        missed = len(true - found) / len(true) if true else np.nan
        losses |= {"missed": missed, "spurious": np.log1p(len(found - true))}
    return losses


def _validated(y: np.ndarray, actual: np.ndarray, scale: float, route: str) -> Losses:
    """Return the losses of an automatic forecast from the monthly history ``y``."""
    if route == "ensemble":  # Without the search, it uses only the screen's isolated runs.
        results = fa.auto_ensemble(y, seasonal_periods=PERIOD)
    elif route == "append":
        earlier = fa.auto_arima(y[:-PERIOD], seasonal_periods=PERIOD, outliers=True)
        results = earlier.append(y[-PERIOD:])
    else:
        results = fa.auto_arima(y, seasonal_periods=PERIOD, outliers=True)
    return _forecast_losses(results, actual, scale, "MASE")


def _designs() -> Iterator[tuple[str, str, int, str]]:
    """Yield the model, the shock, the number of rows and the route of each simulated case."""
    shocks = "clean", *DECAYS, "pair", "run", "plateau", "several", "volatile"
    for (model, n), shock in product([("ar", 60), ("ima", 100), ("airline", 120)], shocks):
        yield model, shock, n, "fit"
    for model, shock in product(["ar", "ima"], [*DECAYS, "pair", "run"]):
        yield model, shock, 80, "append"
    yield from (("ar", shock, 300, "fit") for shock in ("spikes", "volatile", "counts"))
    yield from (("ima", shock, 160, "fit") for shock in ("many", *["jumps", "undone last"] * 3))
    yield from (("airline", "shutdown", 80, "fit"), ("ima", "shutdown", 80, "append"))
    yield from (
        ("ar", "stuck", 600, "fit"),
        ("ar", "run", 800, "fit"),
        ("ar", "many", 800, "fit"),
        ("ima", "many", 2000, "fit"),
    )
    yield from (("hourly", "gaps", 400, "fit"), ("hourly", "several", 1200, "fit"))


def cases(data: Path, size: int = 1, seed: int = 0) -> list[Callable[[], Losses]]:
    """Return the cases. A larger ``size`` gives so many times as many, from the given seed."""
    designs = [*_designs()] * 2 * size + [("ar", "volatile", 21_000, "fit")]
    found = [partial(_simulated, *design, seed + j) for j, design in enumerate(designs)]
    series = read(data / "m3_monthly.csv", 73 // size, HORIZON).groupby("unique_id")
    for j, (_, rows) in enumerate(series):
        y, actual = (rows["y"][rows["seen"] == seen].to_numpy(float) for seen in (True, False))
        scale = np.mean(np.abs(y[PERIOD:] - y[:-PERIOD]))
        histories = [history for _, history in spoilt(y, np.random.default_rng(seed + j))]
        route = ("fit", "append", "fit", "ensemble")[j % 4]
        found.append(partial(_validated, histories[j % len(histories)], actual, scale, route))
    return found
