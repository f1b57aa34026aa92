"""Compare the order search of two checkouts on real daily and hourly series.

usage: python search_quality.py DATA [--held-out] [--save FILE] [--against FILE] [NAME ...]

Run it with ``--save`` on one checkout, and with ``--against`` on the other. It prints each series'
AICc, the error of a forecast of its last rows, and the processor time. The search was tuned on the
series that it takes by default, and ``--held-out`` takes as many others.
"""

import argparse
import json
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import fastarma_sm as fa

ORIGINS = 8  # of forecasts, each of 28 days or of 48 shorter steps
# A series' name, its values, its regressors and its holidays.
Case = tuple[str, pd.Series, pd.DataFrame | None, str | None]


def cases(folder: Path) -> Iterator[Case]:
    """Yield pairs of like series: the first of each is for tuning, and the second is held out."""

    def frame(name: str) -> pd.DataFrame:
        return pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True).sort_index()

    def halves(name: str, y: pd.Series, most: int, country: str | None = None) -> Iterator[Case]:
        rows = min(most, len(y) // 2)
        yield f"{name}, early", y[:rows], None, country
        yield f"{name}, late", y[-rows:], None, country

    yield from halves("US births", frame("us_births_daily").value, 3650, "US")
    yield from halves("French births", frame("france_births_daily").value, 7300, "FR")
    yield from halves("German power", frame("germany_electricity_daily").value, 2200, "DE")
    yield from halves("Melbourne", frame("melbourne_min_temp").value, 1800)
    yield from halves("Saugeen", np.log(frame("saugeen_daily").value), 11_000)
    for name in "bus", "rail_boardings":
        yield f"Chicago {name}", frame("chicago_transit_daily")[name][:6900], None, "US"
    stations = frame("chicago_stations_daily")
    for j, name in enumerate(stations.columns[:8]):
        yield name, stations[name][-1461:] if j < 6 else stations[name], None, "US"
    shops = frame("ecuador_transactions")
    for shop in range(1, 7):
        yield f"shop {shop}", shops.transactions[shops.store_nbr == shop], None, "EC"
    for name in "rail_lrt_ampang", "rail_monorail", "bus_rkl", "rail_ets":
        yield name, frame("malaysia_ridership")[name].dropna(), None, "MY"
    for name, y in list(frame("nn5_daily").items())[:6]:
        yield str(name), y, None, None
    load = frame("pjm_load_hourly").value
    yield from halves("PJM load", load, 8760, "US")
    gappy = load.mask(np.random.default_rng(0).random(len(load)) < 0.05)
    yield from halves("PJM load with gaps", gappy, 4000, "US")
    yield from halves("bikes", frame("bike_sharing_hourly").value, 2688, "US")
    yield from halves("pharmacy", frame("pharmacy_hourly").value, 20_000)
    yield from halves("solar", frame("solar_hourly").value, 4000)
    yield from halves("Beijing", np.log1p(frame("beijing_pm25").value), 8760)
    yield from halves("taxi", frame("nab_nyc_taxi").value, 5136)
    victoria = frame("vic_elec").tz_convert("Australia/Melbourne").resample("h").mean()
    yield from halves("Victoria", victoria.value, 8760, "AU-VIC")
    for name in "HUFL", "MUFL", "LUFL", "OT":
        yield f"transformer {name}", frame("ETTh1")[name], None, None
    for market in "NP", "BE", "PJM":
        prices = frame(f"epf_{market}")
        for part, rows in ("early", prices[:20_000]), ("late", prices[-20_000:]):
            yield f"{market} prices, {part}", rows.OT, rows.drop(columns="OT"), None


def measured(y: pd.Series, exog: pd.DataFrame | None, country: str | None) -> dict[str, Any]:
    """Return the figures of a search on all but the last rows, which it then forecasts in parts."""
    steps = 28 if y.index[-1] - y.index[-2] >= pd.Timedelta(days=1) else 48
    end = len(y) - ORIGINS * steps
    start = time.process_time()
    past = None if exog is None else exog[:end]
    results = later = fa.auto_arima(y[:end], past, seasonal_periods="auto", holidays=country)
    seconds, errors = time.process_time() - start, []
    for origin in range(end, len(y), steps):
        rows = slice(origin, origin + steps)
        future = None if exog is None else exog[rows]
        errors.append(later.forecast(steps, exog=future) - y[rows])
        later = later.append(y[rows], future)
    error = pd.concat(errors).abs().mean()
    orders = results.candidates.drop(columns=["trend", "llf", "aicc", "status"]).iloc[0]
    model = "".join(map(str, orders))
    return {"aicc": results.aicc, "error": error, "seconds": seconds, "model": model}


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("data", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--save", type=Path)
    parser.add_argument("--against", type=Path)
    arguments = parser.parse_intermixed_args()
    warnings.simplefilter("ignore")
    others = json.loads(arguments.against.read_text()) if arguments.against else {}
    found, changes = {}, []
    for name, *case in list(cases(arguments.data))[arguments.held_out :: 2]:
        if arguments.names and not any(part in name for part in arguments.names):
            continue
        own = found[name] = measured(*case)
        line = f"{name:28}{own['model']:>10}{own['aicc']:12.1f}{own['seconds']:7.3f} s"
        if other := others.get(name):
            ratios = (own[key] / other[key] for key in ("error", "seconds"))
            changes.append((own["aicc"] - other["aicc"], *ratios))
            line += "{:>11}  AICc {:+8.1f}  error {:.2f}  time {:.2f}".format(
                other["model"], *changes[-1]
            )
        print(line, flush=True)
    if arguments.save:
        arguments.save.write_text(json.dumps(found))
    if changes:
        aicc, error, seconds = np.transpose(changes)
        print(
            f"AICc: {np.median(aicc):+.1f} at the median, and over 10 worse on {sum(aicc > 10)} of "
            f"{len(aicc)}. Geometric means of the ratios: error {np.exp(np.log(error).mean()):.3f},"
            f" time {np.exp(np.log(seconds).mean()):.3f}."
        )


if __name__ == "__main__":
    main()
