"""Panels on worker processes and on threads, and how many processors there are to use."""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import fastarma_sm as fa
from fastarma_sm import processors
from fastarma_sm.batch.panels import job, workers
from fastarma_sm.parallel import ordered_map, thread_count

from oracles import fixed_holidays, long_frame, shop, simulate, warnings_of

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc")
START = """
import multiprocessing, os, threading, time, warnings
import numpy as np, pandas as pd
import fastarma_sm as fa
from fastarma_sm.batch.panels import workers
from oracles import long_frame

workers.WORTH_STARTING = 0
frame = long_frame(130)
frame.loc[frame["unique_id"] == "s7", "y"] = np.inf

def warmed():
    '''Return the workers' process numbers, once they are running.'''
    fa.forecast_many(frame[frame["y"] < np.inf], 4, n_jobs=2)
    pool = workers._idle[0].pool
    numbers = set()
    while len(numbers) < 2:
        numbers |= {each.result() for each in [pool.submit(os.getpid) for _ in range(8)]}
    return numbers
"""


def started(program):
    """Return a fresh interpreter that runs the program, and has no workers of an earlier test."""
    return subprocess.Popen(
        [sys.executable, "-c", START + program],
        cwd=Path(__file__).parent.parent,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def succeeds(program):
    process = started(program)
    errors = process.communicate(timeout=200)[1]
    assert process.returncode == 0, errors


def is_running(pid):
    status = Path(f"/proc/{pid}/stat")
    return status.exists() and status.read_text().rpartition(")")[2].split()[0] != "Z"


def calls():
    """Yield calls whose series differ in all that a batch has to carry to a worker."""
    frame = long_frame(9).assign(x=lambda rows: np.resize(["a", "b", "b"], len(rows)))
    yield fa.forecast_many, frame.drop(columns="x"), {"order": (1, 1, 1)}
    yield fa.backtest_many, frame, {"order": (1, 0, 0), "exog": "x"}
    future = frame.sort_values("ds").groupby("unique_id").tail(2)
    past, future = frame.drop(future.index), future.query("unique_id != 's4'").drop(columns="y")
    yield fa.forecast_many, past, {"future_exog": future, "seasonal_periods": 12}
    counts = pd.concat([frame, frame[:40]]).assign(ds=lambda rows: rows["ds"].astype(str))[9:]
    yield fa.forecast_many, counts, {"order": (1, 0, 0), "duplicates": "sum", "absent": "zero"}
    wide = pd.DataFrame({name: shop(200, seed)[0] for seed, name in enumerate("abcd")})
    holidays = {"a": fixed_holidays(), "c": None, "d": "US"}
    yield fa.forecast_many, wide, {"seasonal_periods": 7, "holidays": holidays}
    # The second batch has no series that the mapping names.
    yield fa.forecast_many, wide, {"order": (1, 0, 0), "holidays": {"a": fixed_holidays()}}
    yield fa.forecast_many, wide.astype({"b": "float32"})[::-1], {"order": (1, 0, 0)}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("entry", "frame", "options"), list(calls()))
def test_a_batch_carries_all_that_it_needs(entry, frame, options, monkeypatch):
    def through_pickles(function, portable, items, *_):
        for item in items:
            yield pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(portable(item)))()))

    monkeypatch.setattr(job, "in_workers", through_pickles)
    monkeypatch.setattr(job, "BATCHES_A_THREAD", 2)
    expected = entry(frame, 2, **options)
    assert expected["forecast"].notna().mean() > 0.8
    assert_frame_equal(entry(frame, 2, n_jobs=2, **options), expected, check_exact=True)


@pytest.mark.slow
@pytest.mark.oldest
def test_workers_give_the_same_rows_and_the_same_warning():
    succeeds("""
def run(**options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        rows = fa.forecast_many(frame, 4, seasonal_periods=12, **options)
    return rows, [str(each.message) for each in caught]

one, warned = run()
assert not workers._idle and "1 failed" in warned[0]
numbers = warmed()
from fastarma_sm.batch.panels.forecasts import Forecasts
Forecasts.blocks = None  # so that no series can be done here
two, again = run(n_jobs=2)
pd.testing.assert_frame_equal(one, two, check_exact=True)
assert warned == again and warmed() == numbers
""")


@pytest.mark.slow
@pytest.mark.oldest
def test_beside_a_thread_that_is_inside_blas():
    succeeds("""
square, products = np.ones((400, 400)), []
stop = threading.Event()
def multiply():
    while not stop.is_set():
        products.append((square @ square)[0, 0])
thread = threading.Thread(target=multiply, daemon=True)
thread.start()
os.register_at_fork(before=lambda: os._exit(1))
warmed()
count = len(products)
while len(products) == count:
    time.sleep(0.01)
stop.set(), thread.join()
""")


@pytest.mark.slow
def test_a_daemon_such_as_celerys_worker_uses_threads():
    succeeds("""
multiprocessing.current_process().daemon = True
assert fa.forecast_many(frame, 4, n_jobs=2)["forecast"].notna().sum() == 4 * 129
assert not workers._idle
""")


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize("kind", ["Ctrl-C", "parent killed", "worker killed", "finished"])
def test_no_process_is_left_behind(kind):
    process = started(f"""
print(*warmed(), flush=True)
if {kind != "finished"}:
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 100_000)))
    threading.Timer(3, print, ["working"], {{"flush": True}}).start()
    fa.forecast_many(wide, 4, n_jobs=2, ensemble=True, seasonal_periods=12)
""")
    numbers = list(map(int, process.stdout.readline().split()))
    process.stdout.readline()
    if kind == "Ctrl-C":
        os.killpg(process.pid, signal.SIGINT)
    elif kind != "finished":
        os.kill(process.pid if kind == "parent killed" else numbers[0], signal.SIGKILL)
    errors = process.communicate(timeout=100)[1]
    assert errors.count("KeyboardInterrupt") == (kind == "Ctrl-C")
    assert ("n_jobs=1" in errors) == (kind == "worker killed")
    for _ in range(100):
        time.sleep(0.1 * any(map(is_running, numbers)))
    assert len(numbers) == 2 and not any(map(is_running, numbers))


@pytest.mark.slow
@on_linux
def test_a_worker_that_was_killed_while_idle_costs_no_call():
    succeeds("""
os.kill(min(warmed()), 9)
time.sleep(1)
assert len(fa.forecast_many(frame, 4, n_jobs=2)) == 4 * 130
""")


def test_without_joblib_a_long_job_says_what_would_help(monkeypatch):
    monkeypatch.setitem(sys.modules, "joblib", None)
    monkeypatch.setattr(workers, "_may_have_children", lambda: True)
    with warnings_of():
        expected = fa.forecast_many(long_frame(), 2, n_jobs=2)
    monkeypatch.setattr(workers, "WORTH_STARTING", 0)
    monkeypatch.setattr(workers, "WORTH_A_WARNING", 0)
    with warnings_of(r"threads.*\[parallel\]"):
        assert_frame_equal(fa.forecast_many(long_frame(), 2, n_jobs=2), expected)


def test_threads_drop_their_fits_when_the_caller_leaves():
    """Without that, the second item would never end."""
    has_begun, endings = threading.Event(), []

    def work(item):
        while item:
            has_begun.set()
            try:
                fa.estimate(simulate(n=2000), order=(1, 0, 1))
            except KeyboardInterrupt:
                endings.append(item)
                raise
        return has_begun.wait()

    outcomes = ordered_map(work, [0, 1], 2)
    next(outcomes)
    outcomes.close()
    assert endings == [1]


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/a/b", {"a/cpu.max": "200000 100000", "a/b/cpu.max": "max 100000"}, 2),
        ("0::/", {"cpu.max": "6400000 100000"}, 16),
        ("4:cpu,cpuacct:/docker/1\n3:memory:/", {"cpu,cpuacct/cpu.cfs_quota_us": "50000"}, 1),
        ("4:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}, 16),
    ],
)
def test_all_processors_are_those_that_may_be_used(own, files, expected, tmp_path, monkeypatch):
    for name, text in {**files, "cpu,cpuacct/cpu.cfs_period_us": "100000", "own": own}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(processors, "CGROUPS", tmp_path)
    monkeypatch.setattr(processors, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    assert thread_count(-1) == expected
