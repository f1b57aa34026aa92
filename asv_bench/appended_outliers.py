"""Forecasts after 50 appends with outliers, beside a fresh fit and a model without outliers.

    python asv_bench/appended_outliers.py DATA

DATA holds nab_machine_temperature.csv. Each figure is a mean absolute error over the last 20
origins, divided by that of a fit with outliers to all the data before each origin.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from compare import markdown
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import fastarma_sm as fa

APPENDS, SCORED = 50, 20
FIRST, PIECE, HORIZON, SIZE, RATE = 1000, 40, 40, 10, 0.005
# Each model has its order and its AR polynomial, with any difference multiplied in.
MODELS = {
    "AR(1), 0.98": ((1, 0, 0), [1, -0.98]),
    "AR(1), 0.5": ((1, 0, 0), [1, -0.5]),
    "ARIMA(1,1,0), 0.5": ((1, 1, 0), [1, -1.5, 0.5]),
}
DECAYS = {"additive": 0.0, "level_shift": 1.0, "temporary_change": 0.7, "innovational": None}


def errors(y: np.ndarray, fit: Callable, first: int, piece: int, horizon: int) -> np.ndarray:
    """Return the mean absolute errors of the appended model, the plain one and the fresh fits."""
    models, rows = [fit(y[:first], outliers=flag) for flag in (True, False)], []
    for count in range(1, APPENDS + 1):
        end = first + count * piece
        models = [each.append(y[end - piece : end]) for each in models]
        if count > APPENDS - SCORED:
            forecasts = [each.forecast(horizon) for each in (*models, fit(y[:end], outliers=True))]
            rows.append(np.abs(forecasts - y[end : end + horizon]).mean(axis=1))
    return np.mean(rows, axis=0)


def of_order(order: tuple[int, int, int], y: np.ndarray, outliers: bool) -> object:
    results = fa.ARIMA(y, order=order).fit()
    return results.with_outliers() if outliers else results


def simulated(ar: list[float], decay: float | None, seed: int) -> np.ndarray:
    rng, n = np.random.default_rng(seed), FIRST + APPENDS * PIECE + HORIZON
    shocks = SIZE * (rng.random(n) < RATE) * (rng.choice([-1, 1], n) if decay == 1 else 1)
    effects = lfilter([1], ar if decay is None else [1, -decay], shocks)
    return lfilter([1], ar, rng.standard_normal(n)) + effects


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--draws", type=int, default=10)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    rows = {}
    for name, (order, ar) in MODELS.items():
        for kind, decay in DECAYS.items():
            draws = (simulated(ar, decay, seed) for seed in range(args.draws))
            fit = partial(of_order, order)
            rows[f"{name}, {kind}"] = sum(errors(y, fit, FIRST, PIECE, HORIZON) for y in draws)
    readings = pd.read_csv(args.data / "nab_machine_temperature.csv").groupby("date")["value"]
    for name, options in {"orders chosen": {}, "stationary": {"d": 0}}.items():
        fit = partial(fa.auto_arima, **options)
        rows[f"Machine temperature, {name}"] = errors(
            readings.mean().to_numpy(), fit, 2304, 288, 72
        )
    table = pd.DataFrame(rows, ["appended", "appended, no outliers", "fresh"]).T
    markdown("Error over a fresh fit's", table.iloc[:, :2].div(table["fresh"], axis=0))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
