"""Panels on several processes, each in an interpreter of its own, whose main thread is alone."""

import ctypes.util
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="It forks")]

START = """
import multiprocessing, os, threading, warnings
import numpy as np, pandas as pd
import fastarma_sm as fa
from fastarma_sm.batch.panels.forecasts import Forecasts
from oracles import long_frame

frame = long_frame(130)
frame.loc[frame["unique_id"] == "s7", "y"] = np.inf
"""
# Says which process does each series, and takes its time.
SLOWED = """
import time
blocks = Forecasts.blocks
def slowed(*given):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(PAUSE)
    return blocks(*given)
Forecasts.blocks = slowed
"""


def started(program):
    return subprocess.Popen(
        [sys.executable, "-W", "error::DeprecationWarning:multiprocessing", "-c", START + program],
        cwd=Path(__file__).parent.parent,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def is_running(pid):
    status = Path(f"/proc/{pid}/stat")
    return status.exists() and status.read_text().rpartition(")")[2].split()[0] != "Z"


def test_processes_give_the_same_rows_and_the_same_warning():
    program = """
def run(**options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        rows = fa.forecast_many(frame, 4, seasonal_periods=12, **options)
    return rows, [str(each.message) for each in caught]

(one, warned), PAUSE = run(), 0
exec(SLOWED)
two, again = run(n_jobs=2)
pd.testing.assert_frame_equal(one, two, check_exact=True)
assert warned == again and "1 failed" in warned[0] and not multiprocessing.active_children()
"""
    process = started(f"SLOWED = {SLOWED!r}" + program)
    output, errors = process.communicate(timeout=100)
    assert process.returncode == 0, errors
    assert len(set(output.split()) - {str(process.pid)}) == 2


def test_beside_another_thread_they_are_threads():
    program = """
other = threading.Thread(target=lambda: fa.forecast_many(frame, 4, n_jobs=2, seasonal_periods=1))
other.start()
other.join()
"""
    process = started("PAUSE = 0" + SLOWED + program)
    assert process.communicate(timeout=100)[0].split() == [str(process.pid)] * 130


@pytest.mark.skipif(not ctypes.util.find_library("gomp"), reason="It takes GNU OpenMP")
@pytest.mark.parametrize(("name", "forks"), [("libopenblas.so.0", False), ("libother.so", True)])
def test_with_a_blas_on_openmp_they_are_threads(tmp_path, name, forks):
    """A copy of the OpenMP library stands in for one that links to it."""
    program = f"""
import ctypes, shutil
ctypes.CDLL({ctypes.util.find_library("gomp")!r})
own = next(line.split()[-1] for line in open("/proc/self/maps") if "/libgomp" in line)
ctypes.CDLL(shutil.copy(own, {str(tmp_path / name)!r}))
fa.forecast_many(frame, 4, n_jobs=2, seasonal_periods=1)
"""
    process = started("PAUSE = 0" + SLOWED + program)
    workers = process.communicate(timeout=100)[0].split()
    assert len(workers) == 130 and (str(process.pid) not in workers) == forks


@pytest.mark.parametrize("kind", ["Ctrl-C", "parent killed", "worker killed"])
def test_no_process_is_left_behind(kind):
    process = started("PAUSE = 0.1" + SLOWED + "fa.forecast_many(frame, 4, n_jobs=2)")
    workers = set()
    while len(workers) < 2:
        workers.add(int(process.stdout.readline()))
    if kind == "Ctrl-C":
        os.killpg(process.pid, signal.SIGINT)
    else:
        os.kill(process.pid if kind == "parent killed" else min(workers), signal.SIGKILL)
    output, errors = process.communicate(timeout=100)
    assert len(output.split()) < 65
    assert errors.count("KeyboardInterrupt") == (kind == "Ctrl-C")
    assert ("n_jobs=1" in errors) == (kind == "worker killed")
    for _ in range(100):
        time.sleep(0.1 * any(map(is_running, workers)))
    assert not any(map(is_running, workers))
