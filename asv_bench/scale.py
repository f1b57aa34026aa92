"""Fit a billion simulated points in chunks on one and on two Dask workers."""

import argparse
import pickle
import resource
import time

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster
from scipy.signal import lfilter

import fastarma_sm as fa

TRUE = np.array([100, 0.9, -0.5, 1])
CHUNK, OVERLAP = 2_000_000, 1000


def shocks(number: int, count: int) -> np.ndarray:
    return np.random.default_rng(number).standard_normal(count)


def generate(block_id: tuple[int]) -> np.ndarray:
    """One chunk of one long series: its last shocks have a seed that the next chunk also knows."""
    number = 2 * block_id[0]
    parts = (
        shocks(number, OVERLAP),
        shocks(number + 1, CHUNK - OVERLAP),
        shocks(number + 2, OVERLAP),
    )
    return TRUE[0] + lfilter([1, TRUE[2]], [1, -TRUE[1]], np.concatenate(parts))[OVERLAP:]


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=float, default=1e9)
    count = max(int(parser.parse_args().points) // CHUNK, 2)
    chunks, n = ((CHUNK,) * count,), count * CHUNK
    series = da.map_blocks(generate, chunks=chunks, meta=np.empty(0))
    size = len(pickle.dumps(fa.LagSummary(127).update(generate((0,)))))
    print(f"{n:,} points in {count} chunks; {size:,} bytes leave each chunk of {8 * CHUNK:,}")
    for workers in (1, 2):
        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        with LocalCluster(n_workers=workers, **options) as cluster, Client(cluster) as client:
            client.run(lambda: fa.estimate(np.arange(9.0) % 2).llf)  # imports
            start = time.perf_counter()
            fit = fa.estimate(series, order=(1, 0, 1))
            whole = time.perf_counter() - start
            start = time.perf_counter()
            series.map_blocks(lambda x: x[:1].copy(), chunks=(1,)).compute()
            generating = time.perf_counter() - start
            memory = max(peak_megabytes(), *client.run(peak_megabytes).values())
        errors = (fit.params - TRUE) / fit.bse
        print(
            f"{workers} worker(s): {whole:.1f} s, of which generating {generating:.1f} s; "
            f"{n / (whole - generating) / 1e6:.0f} million points a second without it; "
            f"largest process {memory:.0f} MB; errors in standard errors {errors.round(2)}"
        )
        assert np.abs(errors).max() < 4


if __name__ == "__main__":
    main()
