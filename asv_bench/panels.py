"""forecast_many on M3's monthly series: beside the peers, on two jobs, and a month later.

    python asv_bench/panels.py DATA

DATA holds m3_monthly.csv, as for automatic.py.
"""

import argparse
import importlib.util
import math
import os
import shutil
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import peers
from automatic import read
from compare import markdown
from statsmodels.tsa.arima.model import ARIMA
from threadpoolctl import threadpool_limits

import fastarma_sm as fa

HORIZON, SLOW_EVERY = 18, 10  # the slow peers get every tenth series
CLOSE = 0.5 / 1.96  # of the 95% margin; peers start a differenced series in other ways
MODELS = {
    "(1,1,1)": {"order": (1, 1, 1), "seasonal_order": (0, 0, 0, 0)},
    "(0,1,1)(0,1,1,12)": {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)},
}
SEARCHES = {"auto_arima": {"seasonal_periods": 12}, "auto_ensemble": {"ensemble": True}}


def least_time(
    function: Callable[[], object], repeats: int = 3, patience: float = math.inf
) -> tuple[float, object]:
    """Return the least seconds of so many runs, and the last result.

    There is only one run if that takes ``patience`` seconds or more.
    """
    seconds: list[float] = []
    while len(seconds) < repeats and min(seconds, default=0) < patience:
        start = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def by_rustima(series: list[np.ndarray], model: dict) -> tuple[float, np.ndarray]:
    from rustima import sarimax_batch_fit, sarimax_batch_forecast

    def run() -> np.ndarray:
        arguments = series, model["order"], model["seasonal_order"]
        params = [np.array(fit["params"]) for fit in sarimax_batch_fit(*arguments)]
        return np.array(
            [each["mean"] for each in sarimax_batch_forecast(*arguments, params, HORIZON)]
        )

    return least_time(run)


def by_statsforecast(series: list[np.ndarray], model: dict) -> tuple[float, np.ndarray]:
    from statsforecast.models import ARIMA as Model

    *seasonal, period = model["seasonal_order"]
    own = Model(model["order"], seasonal_order=tuple(seasonal), season_length=period or 1)

    def one(y: np.ndarray) -> np.ndarray:
        try:
            return own.forecast(y, HORIZON, level=[95])["mean"]
        except ValueError:  # on a few series
            return np.full(HORIZON, np.nan)

    return least_time(lambda: np.array(list(map(one, series))), 2)


def by_statsmodels(series: list[np.ndarray], model: dict) -> tuple[float, np.ndarray]:
    return least_time(
        lambda: np.array([ARIMA(y, **model).fit().forecast(HORIZON) for y in series]), 1
    )


def against_peers(frame: pd.DataFrame) -> None:
    series = [rows["y"].to_numpy(float) for _, rows in frame.groupby("unique_id")]
    rivals = {"statsmodels": (by_statsmodels, SLOW_EVERY)}
    if importlib.util.find_spec("statsforecast"):
        rivals["statsforecast"] = by_statsforecast, SLOW_EVERY
    if importlib.util.find_spec("rustima"):
        rivals["rustima"] = by_rustima, SLOW_EVERY
    if shutil.which("gretlcli"):
        rivals["gretl"] = partial(peers.gretl_panel, horizon=HORIZON), 1
    times, shares = {}, {}
    for label, model in MODELS.items():
        seconds, rows = least_time(partial(fa.forecast_many, frame, HORIZON, **model))
        ours, upper = (
            rows[name].to_numpy().reshape(-1, HORIZON) for name in ("forecast", "upper_95")
        )
        times[label], shares[label] = {"ours": 1e3 * seconds / len(series)}, {}
        for name, (rival, every) in rivals.items():
            seconds, theirs = rival(series[::every], model)
            distances = (np.abs(theirs - ours[::every]) / (upper - ours)[::every]).max(axis=1)
            assert np.nanmedian(distances) < CLOSE, f"{name} forecasts something else"
            times[label][name] = 1e3 * seconds / len(theirs)
            shares[label][name] = 100 * np.mean(distances < CLOSE)
    markdown("Milliseconds a series", pd.DataFrame(times).T)
    markdown(
        "Percent of series whose forecasts are all within half a standard error of ours",
        pd.DataFrame(shares).T,
    )


def jobs_and_updates(whole: pd.DataFrame) -> None:
    rows, numbers = {}, pd.factorize(whole["unique_id"])[0]
    for label, options in {**MODELS, **SEARCHES}.items():
        frame = whole[numbers % 8 == 0] if "ensemble" in options else whole
        if label in MODELS:  # so that each run takes a second or more
            frame = pd.concat(frame.assign(unique_id=numbers + j * len(frame)) for j in range(10))
        run, count = (
            partial(fa.forecast_many, steps=HORIZON, **options),
            frame["unique_id"].nunique(),
        )
        one, two = (least_time(partial(run, frame, n_jobs=jobs), 2)[0] for jobs in (1, 2))
        rows[label] = {"ms a series": 1e3 * one / count, "gain of n_jobs=2": one / two}
        if label in SEARCHES:
            is_new = frame.groupby("unique_id").cumcount(ascending=False) == 0
            run = partial(run, return_models=True)
            anew, (_, models) = least_time(partial(run, frame[~is_new]), 2)
            update = least_time(partial(run, frame[is_new], models=models), 2)[0]
            rows[label] |= {
                "with return_models, ms": 1e3 * anew / count,
                "gain of models": anew / update,
            }
    markdown("Jobs and updates", pd.DataFrame(rows).T)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = read(parser.parse_args().data / "m3_monthly.csv", 1, 0)
    frame = data[data["seen"]].drop(columns="seen")
    frame["ds"] = pd.date_range("1990", periods=frame["ds"].max() + 1, freq="MS")[frame["ds"]]
    warnings.simplefilter("ignore")
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", RAYON_NUM_THREADS="1")
    with threadpool_limits(1):
        against_peers(frame)
        jobs_and_updates(frame)


if __name__ == "__main__":
    main()
