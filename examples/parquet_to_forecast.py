"""From a folder of Parquet files to a forecast, on a Dask cluster. Needs the `dask` extra."""

import tempfile
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster
from scipy.signal import lfilter

import fastarma_sm as fa


def write_sensor_log(folder: Path, days: int = 20) -> None:
    """A simulated reading every second, in a file for each day."""
    rng, state = np.random.default_rng(0), np.zeros(1)
    for day in pd.date_range("2026-01-01", periods=days):
        values, state = lfilter([1, -0.5], [1, -0.9], rng.standard_normal(86_400), zi=state)
        times = pd.date_range(day, periods=len(values), freq="s", name="time")
        pd.DataFrame({"level": 20 + values}, times).to_parquet(folder / f"{day:%Y-%m-%d}.parquet")


if __name__ == "__main__":
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster), tempfile.TemporaryDirectory() as folder:
        write_sensor_log(Path(folder))
        fit = fa.auto_arima(dd.read_parquet(folder)["level"], information_criterion="bic")
    print(f"ARIMA{fit.order} on {fit.nobs:,} readings")
    print(pd.DataFrame({"estimate": fit.params, "std err": fit.bse}, fit.param_names))
    print(fit.get_forecast(10).summary_frame())
