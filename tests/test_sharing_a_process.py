"""Other threads, forks and logs are not disturbed."""

import io
import os
import re
import signal
import sys
import threading
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastarma_sm as fa
from fastarma_sm.progress import with_progress

from oracles import simulate, simulate_vector

RAGGED = pd.to_datetime("2000-01-01") + pd.to_timedelta(np.arange(200) ** 2, "D")
PAIR = pd.DataFrame(simulate_vector(), RAGGED)
SHARED = fa.ARIMA(simulate(n=20_000), order=(0, 0, 1), trend="n")


def work():
    """All of which statsmodels warns about, or takes a while."""
    fa.VARMAX(PAIR, order=(1, 1))
    fa.ARIMA(PAIR[0], order=(1, 0, 0)).loglike([0, 0.5, 1])
    return SHARED.loglike([-1, 1])


@contextmanager
def meanwhile():
    stop, found, interval = threading.Event(), set(), sys.getswitchinterval()
    thread = threading.Thread(target=lambda: [found.add(work()) for _ in iter(stop.is_set, True)])
    expected = work()
    sys.setswitchinterval(1e-5)
    thread.start()
    try:
        yield expected
    finally:
        stop.set(), thread.join(), sys.setswitchinterval(interval)
    assert found == {expected}


def test_no_warning_of_another_thread_is_lost():
    with warnings.catch_warnings(record=True, action="always") as caught:
        filters = list(warnings.filters)
        with meanwhile() as expected:
            for turn in range(2000):
                warnings.warn("theirs", UserWarning, stacklevel=1)
                assert turn % 100 or work() == expected
        # pandas 3 swaps the filters itself, and so may leave one behind. It has no pattern.
        assert [each for each in warnings.filters if each[1] or each in filters] == filters
    # statsmodels' own code meets deprecations in NumPy 2.6, which are neither ours nor theirs.
    caught = [
        each
        for each in caught
        if not (each.category is DeprecationWarning and "statsmodels" in Path(each.filename).parts)
    ]
    assert [str(each.message) for each in caught] == ["theirs"] * 2000


@pytest.mark.slow
@pytest.mark.oldest
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:This process")
def test_a_fork_inherits_no_lock():
    with meanwhile() as expected:
        for _ in range(20):
            if not (child := os.fork()):
                signal.alarm(20)
                os._exit(int(work() != expected))
            assert os.waitpid(child, 0)[1] == 0


class Terminal(io.StringIO):
    def isatty(self):
        return True


Notebook = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})


@pytest.mark.parametrize(
    ("stream", "progress", "shown"),
    [(io.StringIO, None, 0), (io.StringIO, True, 1), (Terminal, None, 1), (Notebook, None, 1)],
)
def test_a_bar_by_default_only_where_it_is_watched(monkeypatch, stream, progress, shown):
    monkeypatch.setattr(sys, "stderr", stream())
    items = [1, 2]
    assert (with_progress(items, 2, "series", progress) is not items) == shown


@pytest.mark.parametrize(("stream", "shown"), [(Terminal, True), (io.StringIO, False)])
def test_a_long_search_says_how_far_it_has_come(monkeypatch, stream, shown):
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr("fastarma_sm.progress.PATIENCE", 0.002)
    threads = threading.active_count()
    fa.auto_arima(simulate(n=600), seasonal_periods=12, stepwise=False, d=0, D=0)
    written = sys.stderr.getvalue()
    assert bool(re.search(r"Choosing a model: \d+ of 648 candidates \[\d+ s\]", written)) == shown
    assert not written.split("\r")[-2:][0].strip()  # the line is cleared again
    assert threading.active_count() == threads
