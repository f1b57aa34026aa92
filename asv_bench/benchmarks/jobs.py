"""Time and memory of whole jobs on days and hours, at a usual length and at ten times that."""

import pickle
import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import fastarma_sm as fa

HOLIDAYS = {f"{year}-{day}": day for year in range(1900, 2100) for day in ("01-01", "12-25")}


def seasonal_series(n: int, step: str, gaps: float = 0) -> pd.Series:
    """Return a week's pattern that drifts slowly, with noise, holidays and a few spikes."""
    rng, week = np.random.default_rng(0), {"D": 7, "h": 168}[step]
    index = pd.date_range(end="2024-12-01", periods=n, freq=step)
    drift = np.cumsum(rng.normal(0, 0.15, (n // week + 1, week)), axis=0).ravel()[:n]
    y = 500 + np.resize(rng.normal(0, 8, week), n) + drift
    y += 10 * np.sin(2 * np.pi * index.hour / 24) - 15 * index.strftime("%m-%d").isin(["12-25"])
    y = np.asarray(y) + lfilter([1, 0.3], [1, -0.8], rng.standard_normal(n))
    y[rng.choice(n, n // 1000)] += 15
    return pd.Series(np.where(rng.random(n) < gaps, np.nan, y), index)


class Jobs:
    params = ["D", "h"], [1, 10]
    param_names = "step", "times the usual length"
    timeout = 300

    def setup(self, step: str, times: int) -> None:
        warnings.simplefilter("ignore")
        n = times * {"D": 3650, "h": 8760}[step]
        self.y, self.gappy = seasonal_series(n, step), seasonal_series(n, step, 0.05)
        self.results = fa.auto_arima(self.y, seasonal_periods="auto", holidays=HOLIDAYS)

    def time_search(self, *_: object) -> None:
        fa.auto_arima(self.y, seasonal_periods="auto", holidays=HOLIDAYS).forecast(48)

    def time_search_with_gaps(self, *_: object) -> None:
        fa.auto_arima(self.gappy, seasonal_periods="auto", holidays=HOLIDAYS).forecast(48)

    def time_outliers(self, *_: object) -> None:
        fa.auto_arima(self.y, seasonal_periods="auto", outliers=True).forecast(48)

    def time_ensemble(self, *_: object) -> None:
        fa.auto_ensemble(self.y, holidays=HOLIDAYS).forecast(48)

    def time_backtest(self, *_: object) -> None:
        fa.backtest(self.results, 24, step=24)

    def time_long_forecast(self, *_: object) -> None:
        self.results.get_forecast(len(self.y) // 2).conf_int()

    def time_volatility(self, *_: object) -> None:
        self.results.with_volatility().get_forecast(48).conf_int()

    def time_anomalies(self, *_: object) -> None:
        self.results.detect_anomalies()

    def time_save(self, *_: object) -> None:
        pickle.dumps(self.results)

    peakmem_search, peakmem_search_with_gaps = time_search, time_search_with_gaps
    peakmem_outliers, peakmem_ensemble = time_outliers, time_ensemble
