"""What users of other tools gain, against stock statsmodels in the same run, on one thread.

Needs the `test-ecosystem` extra for all but the first two rows.
"""

import importlib.util
import logging
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from benchmarks.workloads import Workload
from peers import timed
from statsmodels.tsa.arima.model import ARIMA
from threadpoolctl import threadpool_limits

import fastarma_sm as fa

ORDER, SEASONAL, STEPS, SERIES = (1, 0, 1), (1, 0, 1, 12), 12, 5
Task = Callable[[pd.Series], Callable[[], Any]]  # sets up, then returns what is timed


def updating(grow: Callable[[Any, pd.Series], Any]) -> Task:
    def task(y: pd.Series) -> Callable[[], Any]:
        first = ARIMA(y.iloc[:-20], order=ORDER).fit()
        rows = [y.iloc[j : j + 1] for j in range(len(y) - 20, len(y))]

        def loop() -> Any:
            results = first
            for row in rows:
                results = grow(results, row)
                forecast = results.forecast(STEPS)
            return forecast

        return loop

    return task


def darts_samples(y: pd.Series) -> Callable[[], Any]:
    from darts import TimeSeries, models

    series = TimeSeries.from_series(y)
    model = models.ARIMA(*ORDER).fit(series[:-20])
    options = {"series": series, "num_samples": 200, "random_state": 0}
    return lambda: model.predict(STEPS, **options).all_values().mean(axis=2)


def darts_fit(y: pd.Series) -> Callable[[], Any]:
    from darts import TimeSeries, models

    series = TimeSeries.from_series(y)
    return lambda: models.ARIMA(*ORDER, SEASONAL).fit(series).predict(STEPS).values()


def pmdarima_search(y: pd.Series) -> Callable[[], Any]:
    from pmdarima import auto_arima

    return lambda: auto_arima(y, d=0).predict(STEPS)


def sktime_fit(y: pd.Series) -> Callable[[], Any]:
    from sktime.forecasting.arima import StatsModelsARIMA

    horizon = np.arange(1, STEPS + 1)
    return lambda: StatsModelsARIMA(ORDER, SEASONAL).fit(y).predict(horizon)


def skforecast_fit(y: pd.Series) -> Callable[[], Any]:
    from skforecast.recursive import ForecasterStats
    from skforecast.stats import Sarimax

    def run() -> Any:
        forecaster = ForecasterStats(Sarimax(ORDER, SEASONAL, "c"))
        forecaster.fit(y)
        return forecaster.predict(STEPS)

    return run


TASKS: dict[str, tuple[str, Task]] = {
    "20 × extend and forecast": ("statsmodels", updating(lambda r, row: r.extend(row))),
    "20 × append(refit=True) and forecast": (
        "statsmodels",
        updating(lambda r, row: r.append(row, refit=True)),
    ),
    "darts: 200 samples, no retraining": ("darts", darts_samples),
    "darts: seasonal fit and forecast": ("darts", darts_fit),
    "pmdarima: auto_arima": ("pmdarima", pmdarima_search),
    "sktime: seasonal fit and forecast": ("sktime", sktime_fit),
    "skforecast: seasonal fit and forecast": ("skforecast", skforecast_fit),
}


def race(task: Task) -> dict[str, float]:
    """Totals over several series, and how far the forecasts differ, in units of the noise."""
    seconds, gap = np.zeros(2), 0.0
    for seed in range(SERIES):
        y = pd.Series(Workload(500).series(seed), pd.date_range("2020", periods=500), name="y")
        stock = timed(task(y))
        fa.register(default=True, sarimax_default=True)
        ours = timed(task(y))
        fa.unregister()
        seconds += stock[0], ours[0]
        gap = max(gap, float(np.abs(np.ravel(stock[1]) - np.ravel(ours[1])).max()))
    stock_ms, our_ms = 1e3 * seconds / SERIES
    return {"stock, ms": stock_ms, "ours, ms": our_ms, "gain": stock_ms / our_ms, "gap": gap}


def main() -> None:
    logging.disable(logging.WARNING)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        warnings.showwarning = lambda *args, **kwargs: None  # importing statsmodels adds filters
        rows = {
            name: race(task)
            for name, (library, task) in TASKS.items()
            if importlib.util.find_spec(library)
        }
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
