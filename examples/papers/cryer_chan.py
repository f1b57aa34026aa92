"""The exhibits of chapter 7 of Cryer and Chan, "Time Series Analysis with Applications in R".

DATA is a folder with the book's series (from the R package TSA) as CSV files with a `value`
column, such as hare.csv. theta has the book's sign here: the MA polynomial is 1 - theta B.
"""

import argparse
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.graphics.gofplots import qqplot

import fastarma_sm as fa

ORDERS = {
    "ma1.2.s": (0, 0, 1),
    "ma1.1.s": (0, 0, 1),
    "ar1.s": (1, 0, 0),
    "ar1.2.s": (1, 0, 0),
    "ar2.s": (2, 0, 0),
    "arma11.s": (1, 0, 1),
    "color": (1, 0, 0),
    "oil.price": (0, 1, 1),
}


def read(folder: Path, name: str) -> pd.Series:
    return pd.read_csv(folder / f"{name}.csv")["value"].rename(name)


def four_estimators(folder: Path) -> pd.DataFrame:
    cells: dict[str, dict[tuple[str, str], float]] = {}
    for name, order in ORDERS.items():
        y = np.log(read(folder, name)) if order[1] else read(folder, name)
        for method in ("moments", "css", "uls", "fastar"):
            # For oil the book keeps a drift in two of its four estimates.
            trend = "t" if order[1] and method in ("moments", "uls") else None
            fit = fa.estimate(y, order=order, trend=trend, method=method)
            for label, value in zip(fit.param_names, fit.params, strict=True):
                if label.startswith(("ar.", "ma.")):
                    symbol, sign = ("phi", 1) if label.startswith("ar.") else ("theta", -1)
                    cells.setdefault(method, {})[name, symbol + label[-1]] = sign * value
    return pd.DataFrame(cells)


def large_sample_errors() -> tuple[pd.DataFrame, pd.Series]:
    """Exhibits 7.2 and 7.3, from the standard errors of fits to very long series."""
    shocks = np.random.default_rng(0).standard_normal(2_000_000)
    deviation, ratio = {}, {}
    for phi in (0.4, 0.7, 0.9):
        y = lfilter([1], [1, -phi], shocks)
        error = fa.ARIMA(y, order=(1, 0, 0)).fit(cov_type="asymptotic").bse[1]
        deviation[phi] = {n: error * np.sqrt(len(y) / n) for n in (50, 100, 200)}
    for theta in (0.25, 0.5, 0.75, 0.9):
        model = fa.ARIMA(lfilter([1, -theta], [1], shocks), order=(0, 0, 1))
        ratio[theta] = model.fit(method="moments").bse[1] / model.fit(cov_type="asymptotic").bse[1]
    return pd.DataFrame(deviation).T, pd.Series(ratio)


def quasi_period(params: pd.Series) -> float:
    angles = np.angle(np.roots([1, *-params.filter(like="ar.")]))
    cyclic = angles[(angles > 0) & (angles < np.pi)]
    return 2 * np.pi / cyclic[0] if len(cyclic) else np.nan


def hare(folder: Path, reps: int) -> None:
    results = fa.ARIMA(np.sqrt(read(folder, "hare")), order=(3, 0, 0)).fit(cov_type="approx")
    print("Exhibit 7.8", results.summary(), sep="\n")
    intervals = {}
    for start in ("conditional", "stationary"):
        for errors in ("normal", "resampled"):
            boot = results.bootstrap(reps, rng=7, start=start, errors=errors)
            intervals[f"{start}, {errors} ({boot.failed} failed)"] = boot.conf_int()
    intervals["theoretical"] = results.conf_int().set_axis(["lower", "upper"], axis=1)
    table = pd.DataFrame({name: frame.stack() for name, frame in intervals.items()}).T
    print("Exhibit 7.10", table.round(3).to_string(), sep="\n")
    lower, upper = boot.conf_int(statistic=quasi_period)
    print(f"Quasi-period {quasi_period(results.params):.2f}, from {lower:.2f} to {upper:.2f}")
    fig, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    boot.plot_histogram(quasi_period, ax=left)
    qqplot(boot.params.apply(quasi_period, axis=1).dropna(), line="q", ax=right)
    fig.suptitle("Exhibits 7.11 and 7.12")
    fig.savefig("cryer_chan_quasi_period.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--quick", action="store_true", help="100 replicates, not 1,000")
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    print("Exhibits 7.1, 7.4 to 7.7 and 7.9", four_estimators(args.data).round(4), sep="\n")
    for number, ratios in zip((2, 3), large_sample_errors(), strict=True):
        print(f"Exhibit 7.{number}", ratios.round(2).to_string(), sep="\n")
    hare(args.data, 100 if args.quick else 1000)
