"""Backtests of real daily series with their country's holidays, and without.

    python asv_bench/holiday_backtests.py DATA

DATA holds ecuador_transactions.csv and malaysia_ridership.csv. The last 364 days of each series are
forecast four weeks at a time.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from compare import markdown

import fastarma_sm as fa

COLUMNS = ["ds", "unique_id", "y"]


def compared(frame: pd.DataFrame, country: str, ensemble: bool) -> dict[str, float]:
    """Return the errors with holidays over those without, and the range of the forecasts."""
    options = {"n_origins": 13, "refit": 7 if ensemble else 4, "ensemble": ensemble}
    own, plain = (
        fa.backtest_many(frame, 28, seasonal_periods="auto", holidays=each, **options)
        for each in (country, None)
    )
    errors = [
        (x["forecast"] - x["actual"]).abs().groupby(x["unique_id"]).mean() for x in (own, plain)
    ]
    ratios = errors[0] / errors[1]
    shares = own["forecast"] / own["unique_id"].map(frame.groupby("unique_id")["y"].max())
    return {
        "geometric mean": np.exp(np.log(ratios).mean()),
        "better": (ratios < 1).sum(),
        "series": len(ratios),
        "worst": ratios.max(),
        "lowest forecast over the largest value": shares.min(),
        "highest": shares.max(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    warnings.simplefilter("ignore")
    shops = pd.read_csv(data / "ecuador_transactions.csv", parse_dates=["date"])
    shops = shops.set_axis(COLUMNS, axis=1)
    lines = pd.read_csv(data / "malaysia_ridership.csv", parse_dates=["date"])
    lines = lines.melt("date").dropna().set_axis(COLUMNS, axis=1)
    rows = {
        "Ecuador": compared(shops, "EC", False),
        "Ecuador, ensemble": compared(shops.query("unique_id <= 20"), "EC", True),
        "Malaysia": compared(lines, "MY-14", False),
        "Malaysia, ensemble": compared(lines, "MY-14", True),
    }
    markdown("Error with holidays over that without", pd.DataFrame(rows).T)


if __name__ == "__main__":
    main()
