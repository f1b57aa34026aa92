"""Coverage of Wald and profile intervals, and forecasts from the best and the interior optimum.

    python asv_bench/inference.py DATA

DATA holds m3_monthly.csv.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from compare import markdown
from scipy.signal import lfilter
from statsmodels.tsa.statespace.tools import constrain_stationary_univariate
from threadpoolctl import threadpool_limits

import fastarma_sm as fa

CHOICES = ("best", "interior")


def draw(p: int, q: int, n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """A series, and its coefficients. Each partial autocorrelation is uniform within 0.9."""
    rng = np.random.default_rng([p, q, n, seed])
    partials = (rng.uniform(-0.9, 0.9, count) for count in (p, q))
    ar, ma = (
        constrain_stationary_univariate(r / np.sqrt(1 - r * r)) if len(r) else r for r in partials
    )
    y = lfilter(np.r_[1, -ma], np.r_[1, -ar], rng.standard_normal(n + 500))[500:]
    return y, np.r_[ar, -ma]


def coverage(p: int, q: int, n: int, draws: int) -> dict[str, float]:
    covered = []
    for seed in range(draws):
        y, truth = draw(p, q, n, seed)
        results = fa.ARIMA(y, order=(p, 0, q)).fit()
        bounds = np.array([results.conf_int(), results.profile_conf_int()])[:, 1:-1]
        covered.append(((bounds[..., 0] <= truth) & (truth <= bounds[..., 1])).mean(axis=1))
    return dict(zip(("Wald", "profile"), 100 * np.mean(covered, axis=0), strict=True))


def squared_errors(y: np.ndarray, order: tuple[int, int, int], steps: int) -> list[float]:
    fits = (fa.ARIMA(y[:-steps], order=order).fit(method_kwargs={"optimum": c}) for c in CHOICES)
    return [np.mean((results.forecast(steps) - y[-steps:]) ** 2) for results in fits]


def trade_off(errors: np.ndarray) -> dict[str, float]:
    differs = ~np.isclose(*errors.T, rtol=1e-6)
    logs = np.log(errors[:, 1] / errors[:, 0])
    return {
        "series": float(len(errors)),
        "where they differ, %": 100 * differs.mean(),
        "interior's squared error over best's": np.exp(logs.mean()),
        "its standard error": logs.std() / np.sqrt(len(logs)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--draws", type=int, default=100)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    m3 = pd.read_csv(args.data / "m3_monthly.csv").groupby("id")["value"]
    errors = {
        "ARMA(2,2), n = 100, 5 steps": [
            squared_errors(draw(2, 2, 105, s)[0], (2, 0, 2), 5) for s in range(1500)
        ],
        "M3 monthly as (2,1,2), 18 steps": [
            squared_errors(y.to_numpy(), (2, 1, 2), 18) for _, y in m3
        ],
    }
    markdown("Forecasts", pd.DataFrame({k: trade_off(np.array(v)) for k, v in errors.items()}).T)
    cells = [(p, q, n) for p, q in ((1, 1), (2, 1), (2, 2)) for n in (100, 300)]
    rows = {f"ARMA({p},{q}), n = {n}": coverage(p, q, n, args.draws) for p, q, n in cells}
    markdown("Coverage of 95% intervals for the ARMA coefficients, %", pd.DataFrame(rows).T)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
