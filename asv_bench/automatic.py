"""Automatic ARIMA against statsforecast's on the M3 monthly and M4 hourly competition series.

    python asv_bench/automatic.py DATA m3_monthly --every 14

DATA holds m3_monthly.csv and m4_hourly.csv, with the columns id, t, value and split.
"""

import argparse
import importlib.util
import time
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

import fastarma_sm as fa

SETS = {"m3_monthly": (12, 18), "m4_hourly": (24, 48)}  # period and horizon
LEVELS = (80, 95)


def ours(train: pd.DataFrame, period: int, horizon: int, n_jobs: int) -> pd.DataFrame:
    return fa.forecast_many(train, horizon, seasonal_periods=period, n_jobs=n_jobs, progress=False)


def in_two_processes(
    pool: Executor, train: pd.DataFrame, period: int, horizon: int
) -> pd.DataFrame:
    """What the machine's two processors give with no GIL between them: the threads' ceiling."""
    halves = [rows for _, rows in train.groupby(pd.factorize(train["unique_id"])[0] % 2)]
    return pd.concat(pool.map(partial(ours, period=period, horizon=horizon, n_jobs=1), halves))


def statsforecast(train: pd.DataFrame, period: int, horizon: int) -> pd.DataFrame:
    from statsforecast import StatsForecast
    from statsforecast.models import AutoARIMA

    forecaster = StatsForecast([AutoARIMA(season_length=period, alias="forecast")], 1, n_jobs=1)
    output = forecaster.forecast(df=train, h=horizon, level=list(LEVELS))
    sides = {"lo": "lower", "hi": "upper"}
    names = {f"forecast-{a}-{level}": f"{b}_{level}" for a, b in sides.items() for level in LEVELS}
    return output.rename(columns=names)


def score(forecasts: pd.DataFrame, data: pd.DataFrame, period: int) -> dict[str, float]:
    train = data[data["split"] == "train"]
    naive = train.groupby("unique_id")["y"].apply(lambda y: y.diff(period).abs().mean())
    test = data[data["split"] != "train"].merge(forecasts, "left", ["unique_id", "ds"])
    assert test["forecast"].notna().all(), "a series has no forecast"
    errors = (test["y"] - test["forecast"]).abs().groupby(test["unique_id"]).mean()
    covered = {k: test["y"].between(test[f"lower_{k}"], test[f"upper_{k}"]).mean() for k in LEVELS}
    return {"MASE": (errors / naive).mean(), **{f"{k}% cover": v for k, v in covered.items()}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("set", choices=SETS)
    parser.add_argument("--every", type=int, default=1, help="take every so many series")
    parser.add_argument(
        "--peer-forecasts",
        type=Path,
        help="keep statsforecast's forecasts in this CSV file, and reuse them untimed if it exists",
    )
    args = parser.parse_args()
    period, horizon = SETS[args.set]
    data = pd.read_csv(args.data / f"{args.set}.csv")
    data = data.rename(columns={"id": "unique_id", "t": "ds", "value": "y"})
    chosen = data["unique_id"].unique()[:: args.every]
    data = data[data["unique_id"].isin(chosen)]
    train = data.loc[data["split"] == "train", ["unique_id", "ds", "y"]]
    pool = ProcessPoolExecutor(2)
    in_two_processes(pool, train[train["unique_id"].isin(chosen[:2])], period, horizon)  # start-up
    runs = {
        "fastarma_sm": lambda: ours(train, period, horizon, 1),
        "fastarma_sm, 2 threads": lambda: ours(train, period, horizon, 2),
        "fastarma_sm, 2 processes": lambda: in_two_processes(pool, train, period, horizon),
    }
    rows, kept = {}, args.peer_forecasts
    if kept and kept.exists():
        rows["statsforecast"] = score(pd.read_csv(kept), data, period)
    elif importlib.util.find_spec("statsforecast"):
        importlib.import_module("statsforecast.models")  # not part of its time
        runs = {"statsforecast": lambda: statsforecast(train, period, horizon), **runs}
    for name, run in runs.items():
        with threadpool_limits(1):
            start = time.perf_counter()
            forecasts = run()
            seconds = time.perf_counter() - start
        if kept and name == "statsforecast":
            forecasts.to_csv(kept, index=False)
        rows[name] = score(forecasts, data, period) | {"s a series": seconds / len(chosen)}
    pool.shutdown()
    print(f"{args.set}: {len(chosen)} series")
    print(pd.DataFrame(rows).T.round(4).to_string())


if __name__ == "__main__":
    main()
