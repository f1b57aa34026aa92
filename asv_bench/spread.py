"""What intervals cover where the variance changes, and for totals over time and over series.

    python asv_bench/spread.py DATA

DATA holds vic_elec.csv, exchange_rate.csv and chicago_stations_daily.csv.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from compare import markdown
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import fastarma_sm as fa

LIMITS = [0.025, 0.975]


def read(data: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(data / f"{name}.csv", index_col=0, parse_dates=True)


def covered(rows: pd.DataFrame) -> pd.Series:
    return 100.0 * rows["actual"].between(rows["lower"], rows["upper"])


def victoria(data: Path) -> pd.DataFrame:
    """Return the coverage of 95% intervals a day ahead in 2014, estimated on the years before."""
    y = read(data, "vic_elec")["value"].tz_convert("Australia/Melbourne").resample("h").mean()
    plain, table = fa.auto_arima(y, seasonal_periods="auto", holidays="AU-VIC"), {}
    for name, results in {"plain": plain, "with_volatility": plain.with_volatility()}.items():
        rows = fa.backtest(results, 24, start="2014-01-01", step=24)
        table[name] = {
            f"{extreme} {unit}": covered(rows)
            .groupby(getattr(rows["target"].dt, unit))
            .mean()
            .agg(extreme)
            for unit in ("month", "hour")
            for extreme in ("min", "max")
        }
    return pd.DataFrame(table)


def returns(data: Path) -> pd.DataFrame:
    """Return how often each currency's 99% limits fail, and the most failures in 250 days."""
    table = {}
    for currency, y in np.log(pd.read_csv(data / "exchange_rate.csv")).diff()[1:].items():
        plain = fa.ARIMA(y, order=(1, 0, 1)).fit()
        for name, results in {"plain": plain, "with_volatility": plain.with_volatility()}.items():
            misses = 100 - covered(fa.backtest(results, alpha=0.01))
            table[currency, name] = {
                "%": misses.mean(),
                "most": misses.rolling(250).sum().max() / 100,
            }
    return (
        pd.DataFrame(table)
        .T.unstack()
        .set_axis(["plain %", "volatility %", "plain most", "volatility most"], axis=1)
    )


def drifting_totals(draws: int = 300) -> pd.DataFrame:
    """Return the coverage of 63-day totals, for two years of days whose level drifts slowly."""
    index, inside = pd.date_range("2021", periods=823), []
    week = np.array([0, 4, 5, 4, -1, -20, -30.0])[index.dayofweek]
    for rng in map(np.random.default_rng, range(draws)):
        noise = (
            lfilter([1], [1, -0.6], rng.normal(0, 2.5, 823)) + 0.2 * rng.normal(size=823).cumsum()
        )
        y = pd.Series(150 + week + noise, index)
        fits = (fit(y[:760], seasonal_periods=7) for fit in (fa.auto_arima, fa.auto_ensemble))
        totals = (each.simulate(63, anchor="end", repetitions=500, rng=0).sum() for each in fits)
        inside.append(
            [np.searchsorted(each.quantile(LIMITS), y[760:].sum()) == 1 for each in totals]
        )
    return pd.DataFrame(100 * np.mean(inside, axis=0), ["auto_arima", "auto_ensemble"], ["covers"])


def stations(data: Path) -> pd.DataFrame:
    """Return the coverage of ten stations' total on each of 28 days, and over them."""
    riders, table = read(data, "chicago_stations_daily").iloc[:, :10], {}
    for ensemble in False, True:
        inside = []
        for stop in range(3000, 5000, 67):
            options = {"seasonal_periods": "auto", "holidays": "US", "ensemble": ensemble}
            models = fa.forecast_many(riders[stop - 1095 : stop], 1, return_models=True, **options)[
                1
            ]
            totals = fa.simulate_many(models, 28, repetitions=500, rng=0).groupby("ds").sum()
            actual = riders[stop : stop + 28].sum(axis=1)
            each_day = actual.between(*totals.quantile(LIMITS, axis=1).to_numpy()).mean()
            inside.append(
                [each_day, np.searchsorted(totals.sum().quantile(LIMITS), actual.sum()) == 1]
            )
        table["ensembles" if ensemble else "single models"] = 100 * np.mean(inside, axis=0)
    return pd.DataFrame(table, ["each day", "28 days"]).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    warnings.simplefilter("ignore")
    markdown("Victoria's load a day ahead, %", victoria(data))
    markdown("Failures of 99% limits on daily returns", returns(data))
    markdown("Totals of 63 days under a drifting level, %", drifting_totals())
    markdown("The total of ten stations, %", stations(data))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
