"""auto_arima, auto_ensemble and statsforecast's AutoARIMA on sets with published results.

    python asv_bench/automatic.py DATA m3_yearly m3_quarterly m3_monthly
    python asv_bench/automatic.py DATA m3_monthly --every 42 --peer

DATA holds a CSV file for each set, with the columns id, value and split, in order of time. NN5's
and the hospitals' have a column for each series.
"""

import argparse
import importlib
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import fastarma_sm as fa

SETS = {  # periods and horizon
    "m3_yearly": (1, 6),
    "m3_quarterly": (4, 8),
    "m3_monthly": (12, 18),
    "m3_other": (1, 8),
    "m4_hourly": ((24, 168), 48),
    "m4_weekly": (52.18, 13),
    "nn5_daily": (7, 56),
    "hospital": (12, 12),
}
Periods = float | tuple[int, ...]
LEVELS = (80, 95)


def ours(train: pd.DataFrame, period: Periods, horizon: int, **options: int) -> pd.DataFrame:
    return fa.forecast_many(train, horizon, seasonal_periods=period, progress=False, **options)


def lag_of(period: Periods) -> int:
    """Of MASE's scale, as the competitions have it."""
    return period[0] if isinstance(period, tuple) else period if isinstance(period, int) else 1


def statsforecast(train: pd.DataFrame, period: Periods, horizon: int) -> pd.DataFrame:
    from statsforecast import StatsForecast
    from statsforecast.models import MSTL, AutoARIMA

    model = AutoARIMA(season_length=lag_of(period), alias="forecast")
    if isinstance(period, tuple):  # as its manual advises for several seasons
        model = MSTL(list(period), AutoARIMA(), alias="forecast")
    forecaster = StatsForecast([model], 1, n_jobs=1)
    output = forecaster.forecast(df=train, h=horizon, level=list(LEVELS))
    sides = {"lo": "lower", "hi": "upper"}
    names = {f"forecast-{a}-{level}": f"{b}_{level}" for a, b in sides.items() for level in LEVELS}
    return output.rename(columns=names)


def read(path: Path, every: int, held_out: int) -> pd.DataFrame:
    """With ``held_out``, that many of the last training points take the test period's place."""
    data = pd.read_csv(path)
    if "id" not in data:  # a column for each series, which ends with the test period
        last = len(data) - SETS[path.stem][1]
        data = data.drop(columns="date").melt(var_name="id", ignore_index=False)
        data = data.assign(split=np.where(data.index < last, "train", "test")).reset_index(
            drop=True
        )
    data = data.rename(columns={"id": "unique_id", "value": "y"})
    data = data[data["unique_id"].isin(data["unique_id"].unique()[::every])]
    data = data.assign(ds=data.groupby("unique_id").cumcount(), seen=data["split"] == "train")
    if held_out:
        data = data[data["seen"]]
        data = data.assign(seen=data.groupby("unique_id").cumcount(ascending=False) >= held_out)
    return data[["unique_id", "ds", "y", "seen"]]


def score(forecasts: pd.DataFrame, data: pd.DataFrame, period: int) -> dict[str, float]:
    """Means over the series. This shares no code with `accuracy`."""
    scales = data[data["seen"]].groupby("unique_id")["y"].agg(lambda y: y.diff(period).abs().mean())
    test = data[~data["seen"]].merge(forecasts, "left", ["unique_id", "ds"])
    assert test["forecast"].notna().all(), "a series has no forecast"
    test = test.dropna(subset="y")
    y, scale = test["y"], test["unique_id"].map(scales)
    scores = {"MASE": ((y - test["forecast"]).abs() / scale).mean()}
    for level in LEVELS:
        lower, upper = test[f"lower_{level}"], test[f"upper_{level}"]
        miss = np.maximum(lower - y, 0) + np.maximum(y - upper, 0)
        scores[f"cover {level}"] = 100 * (miss == 0).mean()
        scores[f"MSIS {level}"] = ((upper - lower + 200 / (100 - level) * miss) / scale).mean()
    return scores


def measure(name: str, args: argparse.Namespace) -> None:
    period, horizon = SETS[name]
    data = read(args.data / f"{name}.csv", args.every, horizon * args.validation)
    train, count = data[data["seen"]].drop(columns="seen"), data["unique_id"].nunique()
    runs: dict[str, Callable[..., pd.DataFrame]] = {"auto_arima": ours}
    runs["auto_ensemble"] = partial(ours, ensemble=True)
    if args.peer:
        importlib.import_module("statsforecast.models")  # not part of its time
        runs["statsforecast"] = statsforecast
    rows = {}
    for label, run in runs.items():
        with threadpool_limits(1):
            start = time.perf_counter()
            forecasts = run(train, period, horizon)
            seconds = time.perf_counter() - start
        rows[label] = score(forecasts, data, lag_of(period)) | {
            "ms a series": 1e3 * seconds / count
        }
    print(f"{name}: {count} series\n{pd.DataFrame(rows).T.round(3).to_string()}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sets", nargs="+", choices=SETS)
    parser.add_argument("--every", type=int, default=1, help="take every so many series")
    parser.add_argument("--peer", action="store_true", help="run statsforecast too")
    parser.add_argument(
        "--validation",
        action="store_true",
        help="score the ends of the training parts, as any choice of design must",
    )
    args = parser.parse_args()
    for name in args.sets:
        measure(name, args)


if __name__ == "__main__":
    main()
