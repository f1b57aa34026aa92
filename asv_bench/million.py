"""A million monthly series of 60 points through forecast_many: in memory, and from Parquet on Dask.

It reads the peak of its memory from Linux, and needs about 8 GB.
"""

import argparse
import re
import tempfile
import time
import warnings
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster
from scipy.signal import lfilter

import fastarma_sm as fa

LENGTH, STEPS, ORDER, A_FILE = 60, 12, (1, 1, 1), 25_000


def simulated(count: int) -> pd.DataFrame:
    shocks = np.random.default_rng(0).standard_normal((count, LENGTH))
    return pd.DataFrame(
        {
            "unique_id": np.arange(count).repeat(LENGTH),
            "ds": np.tile(pd.date_range("2020", periods=LENGTH, freq="MS"), count),
            "y": 100 + lfilter([1, -0.3], [1, -1.6, 0.6], shocks).ravel(),
        }
    )


def resident_bytes(field: str) -> float:
    return 1024 * float(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def in_memory(frame: pd.DataFrame) -> float:
    """Returns the sum of the forecasts."""
    count, size = len(frame) // LENGTH, frame.memory_usage(deep=True).sum()
    Path("/proc/self/clear_refs").write_text("5")  # the peak counts from here
    before, start = resident_bytes("VmRSS"), time.perf_counter()
    rows = fa.forecast_many(frame, STEPS, order=ORDER, progress=False)
    seconds, added = time.perf_counter() - start, resident_bytes("VmHWM") - before
    assert len(rows) == count * STEPS and rows["forecast"].notna().all()
    print(
        f"{count:,} series: {seconds:.1f} s, {1e6 * seconds / count:.0f} µs each; "
        f"{added / 1e6:,.0f} MB beyond the frame's {size / 1e6:,.0f}: {added / size:.2f} times",
        flush=True,
    )
    return rows["forecast"].sum()


def on_dask(folder: Path, count: int, expected: float) -> None:
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        start = time.perf_counter()
        rows = fa.forecast_many(dd.read_parquet(folder / "in"), STEPS, order=ORDER)
        rows.to_parquet(folder / "out")
        seconds = time.perf_counter() - start
        peak = max(client.run(resident_bytes, "VmHWM").values())
    written = pd.read_parquet(folder / "out", columns=["forecast"])["forecast"]
    assert len(written) == count * STEPS and abs(written.sum() / expected - 1) < 1e-12
    print(f"From Parquet to Parquet on two workers: {seconds:.0f} s, {peak / 1e6:,.0f} MB a worker")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=float, default=1e6)
    count = int(parser.parse_args().series)
    warnings.simplefilter("ignore")
    in_memory(simulated(10_000))
    frame = simulated(count)
    total = in_memory(frame)
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "in").mkdir()
        for first in range(0, len(frame), A_FILE * LENGTH):
            part = frame[first : first + A_FILE * LENGTH]
            part.to_parquet(Path(name) / "in" / f"{first}.parquet", index=False)
        del frame, part
        on_dask(Path(name), count, total)


if __name__ == "__main__":
    main()
