"""Time fastarma_sm against its peers on one thread, after checking that the answers agree.

Writes comparison.md and comparison.png. The whole run takes about ten minutes.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import peers
from benchmarks.workloads import NO_SEASON, Workload, arma_3_2, seasonal
from peers import timed
from statsmodels.tsa.arima.model import ARIMA
from threadpoolctl import threadpool_limits

import fastarma_sm as fa

OURS = ["estimate", "ARIMA.fit"]
DRAWS = 30
REFUSE_GAPS = ("statsforecast", "rustima")


def markdown(title: str, frame: pd.DataFrame) -> str:
    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"

    rows = [["", *frame.columns], ["---"] * (frame.shape[1] + 1), *frame.itertuples()]
    text = "\n".join("| " + " | ".join(map(cell, row)) + " |" for row in rows)
    print(f"\n## {title}\n\n{text}", flush=True)
    return f"## {title}\n\n{text}\n"


def race(y: np.ndarray, model: dict, rivals: dict) -> tuple[dict, dict]:
    """Milliseconds for each library, and how far each peer's optimum lies below ours."""
    settings = {name: value for name, value in model.items() if name != "exog"}
    seconds, fit = timed(lambda: fa.estimate(y, model.get("exog"), **settings))
    times = {"estimate": seconds, "ARIMA.fit": timed(lambda: fa.ARIMA(y, **model).fit())[0]}
    if model["order"][1] + model["seasonal_order"][1] == 0:  # otherwise its start is approximate
        kalman = ARIMA(y, **model)
        kalman.ssm.tolerance = 0
        error = abs(kalman.loglike(fit.params) - fit.llf)
        assert error < 1e-6 + 1e-10 * len(y), f"our likelihood is off by {error}"
    scorer, deficits = fa.ARIMA(y, concentrate_scale=True, **model), {}
    for name, rival in rivals.items():
        try:
            times[name], params = rival(y, model)
        except peers.NoAnswerError as error:
            print(f"{name} gave no answer on {len(y):,} points: {error}")
            continue
        deficits[name] = fit.llf - scorer.loglike(params)
        assert deficits[name] > -0.01, f"{name} found a better optimum, by {-deficits[name]}"
    return {name: 1e3 * value for name, value in times.items()}, deficits


def race_over_draws(work: Workload, rivals: dict) -> tuple[dict, dict]:
    """Means over many short series, whose times and optima vary widely from draw to draw."""
    count = DRAWS if work.n <= 1000 else 1
    rivals = {name: fit for name, fit in rivals.items() if not (work.gaps and name in REFUSE_GAPS)}
    with peers.budget_shared_by(count):
        races = [race(work.series(seed), work.model, rivals) for seed in range(count)]
    times, deficits = (pd.DataFrame(rows).mean().to_dict() for rows in zip(*races, strict=True))
    return times, deficits


def against_peers(lengths: list[int], rivals: dict, chart: Path) -> list[str]:
    work = {f"ARMA(1,1), n = {n:,}": Workload(n) for n in lengths}
    work[f"ARMA(3,2), n = {min(10**5, lengths[-1]):,}"] = arma_3_2(min(10**5, lengths[-1]))
    work |= {f"ARMA(2,2), n = {n:,}": Workload(n, (0.5, -0.3), (0.4, 0.25)) for n in (100, 1000)}
    work["ARMA(3,2), n = 1,000"] = arma_3_2(1000)
    work["(1,0,1)(1,0,1,24), n = 8,760"] = seasonal(8760, 24)
    work["ARMA(1,1), n = 10,000, 5% gaps"] = Workload(10**4, gaps=0.05)
    races = [race_over_draws(each, rivals) for each in work.values()]
    times, deficits = (pd.DataFrame(rows, list(work)) for rows in zip(*races, strict=True))
    ratios = {
        "estimate over the fastest peer": times[list(rivals)].min(axis=1) / times["estimate"],
        "ARIMA.fit over statsmodels": times["statsmodels"] / times["ARIMA.fit"],
    }
    fig, ax = plt.subplots(figsize=(7.5, 4.2), layout="constrained")
    for name, line in times.iloc[: len(lengths)].items():
        style = {"linewidth": 3} if name in OURS else {"linewidth": 1, "linestyle": "--"}
        label = f"fastarma_sm {name}" if name in OURS else name
        ax.loglog(lengths, line, marker="o", markersize=4, label=label, **style)
    ax.set(xlabel="observations", ylabel="milliseconds a fit", title="ARMA(1,1) on one thread")
    ax.grid(alpha=0.3)
    ax.legend(fontsize=8)
    fig.savefig(chart, dpi=110)
    return [
        markdown("Milliseconds a fit", times),
        markdown("Speed-up", pd.DataFrame(ratios)),
        markdown("Log-likelihood by which each peer ends below ours", deficits.round(3)),
    ]


def papers_table_2(lengths: list[int]) -> str:
    """Its XInit starts at the true values; its HRInit leaves out the cost of Hannan-Rissanen."""
    columns = {}
    for n in lengths:
        y = Workload(n).series()
        model = ARIMA(y - y.mean(), order=(1, 0, 1), trend="n")
        seconds, start = timed(lambda m=model: m.fit(method="hannan_rissanen", return_params=True))
        column = columns[f"n = {n:,}"] = {"Hannan-Rissanen (statsmodels)": 1e3 * seconds}
        starts = {"Origin": [0, 0, 0, 1], "XInit": [0, 0.9, -0.5, 1], "HRInit": [0, *start]}
        for algorithm, mean in (("SampleMean", "sample"), ("MeanMLE", "mle")):
            for name, params in starts.items():
                options = {"order": (1, 0, 1), "ar_order": 30, "mean": mean, "start_params": params}
                column[f"{algorithm}, {name}"] = 1e3 * timed(partial(fa.estimate, y, **options))[0]
    return markdown("McLeod and Zhang's Table 2 (r = 30), in milliseconds", pd.DataFrame(columns))


def peak_megabytes(function: Callable[[], object]) -> float:
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def whole_job(y: np.ndarray) -> None:
    results = fa.ARIMA(y, order=(1, 0, 1)).fit()
    results.summary()
    results.get_forecast(24).conf_int()


def growth(lengths: list[int]) -> str:
    rows = {}
    for n in lengths:
        y = Workload(n).series()
        loglike = partial(fa.ARIMA(y, order=(1, 0, 1)).loglike, [0, 0.9, -0.5, 1])
        loglike()
        rows[f"n = {n:,}"] = {
            "repeated loglike, µs": 1e6 * timed(loglike)[0],
            "fit, summary and forecast, ms": 1e3 * timed(partial(whole_job, y))[0],
            "their peak allocation, MB": peak_megabytes(partial(whole_job, y)),
        }
    return markdown("Growth with the length", pd.DataFrame(rows).T)


def near_the_cost_of_reading(n: int) -> str:
    y = Workload(n).series()
    fit = partial(fa.estimate, y, order=(1, 0, 1))
    row = {"y.sum(), ms": 1e3 * timed(y.sum)[0], "estimate, ms": 1e3 * timed(fit)[0]}
    row["with n_jobs=2, ms"] = 1e3 * timed(partial(fit, n_jobs=2))[0]
    with threadpool_limits(os.cpu_count()):
        row["with all BLAS threads, ms"] = 1e3 * timed(fit)[0]
    row |= {"allocated, MB": peak_megabytes(fit), "data, MB": y.nbytes / 1e6}
    return markdown("A very long series", pd.DataFrame(row, [f"n = {n:,}"]))


def import_cost() -> str:
    code = (
        "import time; a = time.perf_counter(); import statsmodels.tsa.arima.model; "
        "b = time.perf_counter(); import fastarma_sm; print(b - a, time.perf_counter() - b)"
    )
    runs = [subprocess.check_output([sys.executable, "-c", code]).split() for _ in range(3)]
    seconds = np.array(runs, dtype=float).min(axis=0)
    columns = ["statsmodels' ARIMA", "fastarma_sm on top"]
    return markdown("Import", pd.DataFrame([1e3 * seconds], ["ms"], columns))


def reference_models(folder: Path, rivals: dict) -> list[str]:
    """A peer is left out where it gives no answer or takes very long, as the file may record."""
    rows, deficits = {}, {}
    for row in json.loads((folder / "reference.json").read_text()):
        frame = pd.read_csv(folder / row["file"])
        y = getattr(np, row.get("transform", "asarray"))(frame["value"].to_numpy(float))
        model = {
            "order": tuple(row["order"]),
            "seasonal_order": tuple(row.get("seasonal", NO_SEASON)),
        }
        if "exog" in row:
            model["exog"] = frame[row["exog"]].to_numpy(float)
        able = {
            name: rivals[name]
            for name, key in (("statsmodels", "statsmodels"), ("R arima", "r"))
            if name in rivals and isinstance(row[key], dict) and row[key]["seconds"] < 5
        }
        able |= {name: fit for name, fit in rivals.items() if name == "gretl"}
        label = f"{row['name']} ({len(y):,})"
        rows[label], deficits[label] = race(y, model, able)
    return [
        markdown("Reference models, in milliseconds", pd.DataFrame(rows).T),
        markdown("Log-likelihood by which each peer ends below ours", pd.DataFrame(deficits).T),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / ".asv")
    parser.add_argument("--reference", type=Path, help="a folder with reference.json and its data")
    parser.add_argument("--quick", action="store_true", help="short series only")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", RAYON_NUM_THREADS="1")
    lengths, rivals = [10**k for k in range(2, 4 if args.quick else 7)], peers.installed()
    packages = [name for name in rivals if not name.startswith(("R ", "gretl"))]
    versions = [f"{name} {version(name)}" for name in packages]
    sections = [f"Python {platform.python_version()}, {', '.join(versions)}\n"]
    with threadpool_limits(1):
        sections += against_peers(lengths, rivals, args.out / "comparison.png")
        sections += [papers_table_2(lengths), growth([100 * n for n in lengths[:4]])]
        sections += [near_the_cost_of_reading(50 * lengths[-1]), import_cost()]
        if args.reference:
            sections += reference_models(args.reference, rivals)
    (args.out / "comparison.md").write_text("\n".join(sections))
    print(f"\nWrote comparison.md and comparison.png in {args.out}")


if __name__ == "__main__":
    main()
