"""What a spoilt history costs the automatic forecasts of M3's monthly series.

    python asv_bench/shocks.py DATA --every 7

DATA holds m3_monthly.csv. Each series is spoilt within its last year, and either fitted whole, or
fitted without that year, which is then appended.
"""

import argparse
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from automatic import read
from threadpoolctl import threadpool_limits

import fastarma_sm as fa

PERIOD, HORIZON = 12, 18
METHODS = {
    "auto_arima": (fa.auto_arima, {}),
    "auto_arima, logs if better": (fa.auto_arima, {"box_cox": "auto"}),
    "auto_arima, outliers": (fa.auto_arima, {"outliers": True}),
    "auto_ensemble": (fa.auto_ensemble, {}),
    "auto_ensemble, outliers": (fa.auto_ensemble, {"outliers": True}),
}


def spoilt(y: np.ndarray, rng: np.random.Generator) -> Iterator[tuple[str, np.ndarray]]:
    start = len(y) - int(rng.integers(5, PERIOD + 1))
    for name, first, factors in [
        ("clean", 0, []),
        ("spike", start, [4]),
        ("dropout", start, [1e-4]),
        ("collapse", start, [0.4, 0.1, 0.3]),
        ("halved last", len(y) - 1, [0.5]),
    ]:
        own = y.copy()
        own[first : first + len(factors)] *= factors
        yield name, own


def score(seed: int, y: np.ndarray, actual: np.ndarray) -> list[dict]:
    """Absurd is beyond three times the largest value that the series has, or ever reaches."""
    rows, scale = [], np.mean(np.abs(y[PERIOD:] - y[:-PERIOD]))
    for method, (fit, options) in METHODS.items():
        with warnings.catch_warnings(action="ignore"):
            earlier = fit(y[:-PERIOD], seasonal_periods=PERIOD, **options)
        for shock, own in spoilt(y, np.random.default_rng(seed)):
            for route in "fit", "append":
                with warnings.catch_warnings(record=True, action="always") as caught:
                    if route == "fit":
                        results = fit(own, seasonal_periods=PERIOD, **options)
                    else:
                        results = earlier.append(own[-PERIOD:])
                    ahead = results.forecast(HORIZON)
                is_absurd = not np.abs(ahead).max() < 3 * max(own.max(), actual.max())
                mase = np.mean(np.abs(ahead - actual)) / scale
                scores = {"MASE": mase, "silent": is_absurd and not caught}
                rows.append(
                    {"method": method, "route": route, "shock": shock, "seed": seed, **scores}
                )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take every so many series")
    parser.add_argument("--validation", action="store_true", help="score the training parts' ends")
    args = parser.parse_args()
    data = read(args.data / "m3_monthly.csv", args.every, HORIZON * args.validation)
    series = [
        [rows["y"][rows["seen"] == seen].to_numpy(float) for seen in (True, False)]
        for _, rows in data.groupby("unique_id")
    ]
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        parts = pool.map(score, range(len(series)), *zip(*series, strict=True))
        rows = pd.DataFrame([row for part in parts for row in part])
    mase = rows.pivot_table("MASE", ["method", "route"], "shock", sort=False)
    cost = 100 * (mase.iloc[:, 1:].div(mase["clean"], axis=0) - 1)
    print(f"{len(series)} series: mean MASE when clean, and the cost of each shock in percent")
    print(pd.concat([mase["clean"].round(3), cost.round(1)], axis=1).to_string())
    print(f"Absurd in silence: {rows['silent'].sum()} of {len(rows)}")
    if rows["silent"].any():
        print(rows[rows["silent"]].to_string())


if __name__ == "__main__":
    main()
