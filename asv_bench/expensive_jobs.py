"""The jobs that are slowest for their size, each beside its plain counterpart, on one thread.

    python asv_bench/expensive_jobs.py DATA

DATA holds the series that `main` reads. A figure is the least of three runs, or one run if that
takes over five seconds. The whole takes about three minutes.
"""

import argparse
import pickle
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from automatic import read
from compare import markdown
from panels import least_time
from threadpoolctl import threadpool_limits

import fastarma_sm as fa

search = partial(fa.auto_arima, seasonal_periods="auto")


def seconds(job: Callable[[], object], most_runs: int = 3) -> float:
    """Return the least time of so many runs, or that of one if it takes five seconds."""
    return least_time(job, most_runs, patience=5)[0]


def with_outliers(y: pd.Series) -> dict[str, float]:
    """Return the seconds for a search without outliers and with them, and how many it finds."""
    plain, robust = (seconds(partial(search, y, outliers=flag)) for flag in (False, True))
    count = len(search(y, outliers=True).outliers)
    return {"rows": len(y), "outliers": count, "s": plain, "s with outliers": robust}


def forecasts(y: pd.Series, **options: object) -> dict[str, float]:
    """Return the seconds from the data to a forecast, for one model and for an ensemble."""
    return {
        name: seconds(lambda choose=choose: choose(y, **options).forecast(48))
        for name, choose in {"auto_arima": search, "auto_ensemble": fa.auto_ensemble}.items()
    }


def repeated(y: pd.Series, times: int) -> pd.Series:
    """Return copies of a series that follow each other after whole weeks, with a little noise."""
    length = pd.Timedelta(weeks=(y.index[-1] - y.index[0]).days // 7 + 1)
    whole = pd.concat(y.set_axis(y.index + turn * length) for turn in range(times))
    return whole + np.random.default_rng(0).normal(0, 0.05 * y.std(), len(whole))


def summary(y: pd.Series, exog: pd.DataFrame | None, holidays: str | None) -> dict[str, float]:
    """Return the seconds for a search, and for a first summary with its standard errors."""
    choose = partial(search, y, exog, holidays=holidays)
    results = choose()
    saved = pickle.dumps(results)
    return {
        "parameters": len(results.params),
        "s for the search": seconds(choose),
        "s for summary": seconds(lambda: pickle.loads(saved).summary()),
    }


def first_call_with_workers(data: Path) -> dict[str, float]:
    """Return the seconds for M3's monthly series on one job, and on new and running workers."""
    rows = read(data / "m3_monthly.csv", 1, 0).query("seen").drop(columns="seen")
    run = partial(fa.forecast_many, rows, 18, seasonal_periods=12, progress=False)
    return {
        "one job": seconds(run),
        "two new workers": seconds(partial(run, n_jobs=2), 1),
        "two warm workers": seconds(partial(run, n_jobs=2)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    warnings.simplefilter("ignore")

    def column(name: str, label: str = "value") -> pd.Series:
        return pd.read_csv(data / f"{name}.csv", index_col=0, parse_dates=True)[label].sort_index()

    load, calls = column("pjm_load_hourly"), column("bank_calls")
    victoria = column("vic_elec").tz_convert("Australia/Melbourne")
    series = {
        "US births, daily": column("us_births_daily").tail(3650),
        "PJM load, hourly": load.head(8760),
        "New York's taxis, half-hourly": column("nab_nyc_taxi"),
        "A pegged currency, daily": pd.read_csv(data / "exchange_rate.csv")["x5"],
        "Nord Pool prices, hourly": column("epf_NP", "OT"),
    }
    markdown("Outliers", pd.DataFrame({name: with_outliers(y) for name, y in series.items()}).T)
    rows = {
        f"Victoria, {len(victoria):,} half-hours": forecasts(victoria),
        "With holidays": forecasts(victoria, holidays="AU-VIC"),
        f"Calls, {len(calls):,} rows": forecasts(calls),
        "Ten times their length": forecasts(repeated(calls, 10)),
    }
    markdown("Seconds for a forecast", pd.DataFrame(rows).T)
    hours = victoria.resample("h").mean()
    degrees = column("vic_elec", "temperature").tz_convert(hours.index.tz).resample("h").mean()
    weather = pd.DataFrame({"warm": degrees.clip(lower=20), "cool": degrees.clip(upper=16)})
    rows = {
        "Victoria, hourly": summary(hours, None, None),
        "With the weather and holidays": summary(hours, weather, "AU-VIC"),
    }
    markdown("Standard errors", pd.DataFrame(rows).T)
    markdown("Seconds for a panel", pd.DataFrame([first_call_with_workers(data)], ["M3 monthly"]))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
