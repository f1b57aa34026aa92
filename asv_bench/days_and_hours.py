"""Real daily and hourly series, forecast from their dates and country, beside other libraries.

    python asv_bench/days_and_hours.py DATA

DATA holds calendar.json and its series. That file gives each series' country, origins, length of
history and horizon. Prophet and statsforecast are run if they are installed, and take most of
the two minutes. Every method runs on one thread, and gives a forecast with its 95% limits.
"""

import argparse
import importlib.util
import json
import logging
import os
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import holidays
import numpy as np
import pandas as pd
from compare import markdown
from threadpoolctl import threadpool_limits

import fastarma_sm as fa

Job = dict[str, Any]
# A method takes the history, the future dates and the job. It returns the forecasts and their lower
# and upper limits as columns.
Method = Callable[[pd.Series, pd.DatetimeIndex, Job], np.ndarray]


def is_daily(job: Job) -> bool:
    return job["step"] == "1D"


def by_ours(choose: Callable, history: pd.Series, dates: pd.DatetimeIndex, job: Job) -> np.ndarray:
    results = choose(history, seasonal_periods="auto", holidays=job["country"])
    frame = results.get_forecast(len(dates)).summary_frame()
    return frame[["mean", "mean_ci_lower", "mean_ci_upper"]].to_numpy()


def by_prophet(history: pd.Series, dates: pd.DatetimeIndex, job: Job) -> np.ndarray:
    """Return the forecast of Prophet's default model with the same public holidays as ours.

    Each also has terms for the day before and the day after, which make its daily errors smaller.
    """
    from prophet import Prophet

    country, _, region = job["country"].partition("-")
    years = range(history.index[0].year, dates[-1].year + 1)
    days = holidays.country_holidays(country, region or None, years)
    table = pd.DataFrame({"ds": pd.to_datetime(list(days)), "holiday": list(days.values())})
    model = Prophet(holidays=table.assign(lower_window=-1, upper_window=1), interval_width=0.95)
    model.fit(pd.DataFrame({"ds": history.index, "y": history.to_numpy()}))
    frame = model.predict(pd.DataFrame({"ds": dates}))
    return frame[["yhat", "yhat_lower", "yhat_upper"]].to_numpy()


def by_statsforecast(history: pd.Series, dates: pd.DatetimeIndex, job: Job) -> np.ndarray:
    """Return the forecast of MSTL, statsforecast's model for several seasons.

    It takes no gaps, so they are interpolated, and it has no holidays.
    """
    from statsforecast.models import MSTL

    model = MSTL([7, 365] if is_daily(job) else [24, 168])
    filled = history.interpolate(limit_direction="both").to_numpy()
    columns = model.forecast(filled, len(dates), level=[95])
    return np.column_stack([columns[name] for name in ("mean", "lo-95", "hi-95")])


def installed() -> dict[str, Method]:
    methods: dict[str, Method] = {
        "auto_arima": partial(by_ours, fa.auto_arima),
        "auto_ensemble": partial(by_ours, fa.auto_ensemble),
    }
    for library, method in ("prophet", by_prophet), ("statsforecast", by_statsforecast):
        if importlib.util.find_spec(library):
            methods[library] = method
        else:
            print(f"Skipping {library}, which is not installed.")
    return methods


def splits(data: Path, job: Job) -> Iterator[tuple[pd.Series, pd.Series]]:
    """Yield the history and the values to forecast at each origin, on the local clock."""
    table = pd.read_csv(data / job["file"])
    stamps = pd.to_datetime(table.iloc[:, 0])
    if "zone" in job:
        stamps = stamps.dt.tz_convert(job["zone"]).dt.tz_localize(None)
    y = table[job["column"]].set_axis(stamps).resample(job["step"]).mean()
    for count in range(job["origins"]):
        is_past = y.index < pd.Timestamp(job["first_origin"]) + count * pd.Timedelta(job["every"])
        yield y[is_past].tail(job["history"]), y[~is_past].head(job["horizon"])


def measure(method: Method, data: Path, job: Job) -> dict[str, float]:
    """Return the error over that of repeating the last week, the coverage and the mean time."""
    pairs, rows, seconds = list(splits(data, job)), [], []
    method(pairs[0][0], pairs[0][1].index, job)  # A first call imports and compiles code.
    for history, actual in pairs:
        start = time.perf_counter()  # Prophet optimises in a process of its own.
        columns = method(history, actual.index, job)
        seconds.append(time.perf_counter() - start)
        week = history.ffill().tail(7 if is_daily(job) else 168).to_numpy()
        rows.append(np.column_stack([actual, np.resize(week, len(actual)), columns]))
    table = np.vstack(rows)
    actual, naive, forecast, lower, upper = table[~np.isnan(table[:, 0])].T
    return {
        "error": np.abs(actual - forecast).sum() / np.abs(actual - naive).sum(),
        "coverage, %": 100 * np.mean((lower <= actual) & (actual <= upper)),
        "milliseconds": 1e3 * np.mean(seconds),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    warnings.simplefilter("ignore")
    warnings.showwarning = lambda *args, **kwargs: None  # The peers' imports add filters.
    logging.disable(logging.ERROR)
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", STAN_NUM_THREADS="1")
    jobs, methods = json.loads((data / "calendar.json").read_text()), installed()
    with threadpool_limits(1):
        figures = {
            (job["name"], name): measure(method, data, job)
            for job in jobs
            for name, method in methods.items()
        }
    names, daily = [job["name"] for job in jobs], np.array([is_daily(job) for job in jobs])
    for title, column in pd.DataFrame(figures).T.items():
        table = column.unstack().loc[names, list(methods)]
        means = {"Mean of the daily": table[daily].mean(), "Of the hourly": table[~daily].mean()}
        markdown(str(title), pd.concat([table, pd.DataFrame(means).T]))


if __name__ == "__main__":
    main()
