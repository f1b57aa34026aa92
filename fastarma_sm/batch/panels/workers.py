"""The running of a panel's batches on threads, and on joblib's worker processes if it lasts.

The part of a fit that runs in Python holds the interpreter's lock, which limits the gain from
threads. But a worker process takes seconds to import the libraries. So work begins on threads, and
moves to the workers if it proves long, once they are ready. The workers are fresh interpreters,
which inherit no lock from the caller, and they stay for later calls.
"""

from __future__ import annotations

import gc
import importlib
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any, TypeVar

from ...notes import WarningKind, warn
from ...parallel import stoppable_threads

Item = TypeVar("Item")
Result = TypeVar("Result")
# Workers are started if `WORTH_STARTING` seconds of work are left for the threads, since a worker's
# imports take a little over a second on an AMD EPYC. If joblib is missing, `WORTH_A_WARNING`
# seconds bring a warning, a limit that was set by judgement.
WORTH_STARTING, WORTH_A_WARNING = 1.0, 10.0
IDLE_SECONDS = 300  # A worker ends after this long without work, as joblib's own do.
# Before this release joblib forks to start a worker, which hangs if another thread is inside BLAS.
OLDEST_JOBLIB = 1, 5
NEEDS_JOBLIB = (
    "This panel runs on threads, which Python's share of the work holds back. For worker "
    "processes, install joblib 1.5 or later: in a checkout of fastarma_sm, run "
    'pip install ".[parallel]".'
)


def _begin_serving(parent: int) -> None:
    """Set up a worker process to leave Ctrl-C to its ``parent``, and to end if that is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Without psutil, joblib collects garbage every second, and would scan all the imported objects.
    gc.freeze()

    def follow() -> None:
        """End this process once its parent is no longer the process with the id ``parent``."""
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    # On Windows a launcher may stand between the two, and the number of a parent never changes.
    if os.name == "posix":
        threading.Thread(target=follow, daemon=True).start()


def _executor_class() -> Any:
    """Return joblib's class for a pool of processes, or None if joblib is absent or too old."""
    try:
        version = importlib.import_module("joblib").__version__
    except ImportError:
        return None
    if tuple(map(int, version.split(".")[:2])) < OLDEST_JOBLIB:
        return None
    return importlib.import_module("joblib.externals.loky").ProcessPoolExecutor


def _may_have_children() -> bool:
    """Return whether this process may start workers.

    A worker of another pool, such as Celery's, may not, since that pool has shared out the
    processors already.
    """
    return not (multiprocessing.current_process().daemon or multiprocessing.parent_process())


class Workers:
    """A pool of ``count`` processes that serves one call at a time, so stopping it harms no other.

    The processes have the caller's environment, and so its number of BLAS threads and its rounding.
    ``owner`` is the id of the process that started them, by which a forked child knows that they
    are not its own.
    """

    def __init__(self, executor_class: Any, count: int) -> None:
        self.count, self.owner = count, os.getpid()
        self.pool = executor_class(
            count, timeout=IDLE_SECONDS, initializer=_begin_serving, initargs=(self.owner,)
        )

    def wake(self) -> Future[int]:
        """Return a future that is done once a worker has made its imports."""
        return self.pool.submit(int)

    def kill(self) -> None:
        """End the processes at once, and abandon any work that they have."""
        self.pool.shutdown(kill_workers=True)


_idle: list[Workers] = []  # These pools are left from finished calls, for later calls to use.


def _idle_workers(count: int) -> Workers | None:
    """Return a pool of ``count`` workers that an earlier call in this process has left, or None.

    Any idle pools of another size that are met on the way are ended.
    """
    with suppress(IndexError):
        while (workers := _idle.pop()).owner != os.getpid() or workers.count != count:
            if workers.owner == os.getpid():
                workers.kill()
        return workers
    return None


class _Handover:
    """The decision when to move one call's work from threads to ``count`` workers.

    ``ready`` is done once the ``workers`` can take work, and ``is_settled`` says that nothing is
    left to decide. Work that ``is_large`` takes any idle workers from the start.
    """

    def __init__(self, count: int, is_large: bool) -> None:
        self.count, self.began = count, time.monotonic()
        self.workers: Workers | None = None
        self.ready: Future[int] | None = None
        self.is_settled = not _may_have_children()
        if is_large and not self.is_settled and (workers := _idle_workers(count)):
            self._wake(workers)
            if self.ready is not None:  # A worker that is running answers within a millisecond.
                wait([self.ready], 0.1)

    def _wake(self, workers: Workers) -> None:
        """Take these workers for the call and ask them to get ready, or end them if that fails."""
        # An idle worker may have been killed meanwhile, or the system may allow no more processes.
        try:
            self.ready, self.workers, self.is_settled = workers.wake(), workers, True
        except (BrokenExecutor, OSError):
            workers.kill()

    def consider(self, done: int, left: int) -> None:
        """Start the workers if, at the pace so far, the batches that are left would repay that.

        ``done`` and ``left`` are numbers of batches. Without joblib, long work gets a warning
        instead.
        """
        seconds = (time.monotonic() - self.began) * left / done
        if self.is_settled or seconds < WORTH_STARTING:
            return
        if (executor_class := _executor_class()) is not None:
            self.is_settled = True
            with suppress(OSError, NotImplementedError):  # The system may have no semaphores.
                self._wake(_idle_workers(self.count) or Workers(executor_class, self.count))
        elif seconds >= WORTH_A_WARNING:
            self.is_settled = True
            warn(WarningKind.NO_WORKERS, NEEDS_JOBLIB)

    @property
    def pool(self) -> Any:
        """The workers' executor once they are ready, and until then None."""
        is_ready = self.ready is not None and self.ready.done() and not self.ready.exception()
        return self.workers.pool if self.workers and is_ready else None

    @property
    def batches_at_once(self) -> int:
        """The number of batches to have in progress.

        A worker's next batch waits in its queue, so that it is never idle. While the workers make
        their imports they need the processors, so a single thread goes on with the panel.
        """
        if self.ready is not None and not self.ready.done():
            return 1
        return self.count * (2 if self.pool else 1)


def in_workers(
    function: Callable[[Item], Result],
    portable: Callable[[Item], Callable[[], Result]],
    items: Sequence[Item],
    count: int,
    is_large: bool,
) -> Generator[Result, None, None]:
    """Yield ``function`` of each item in order, from ``count`` threads or worker processes.

    ``portable(item)`` gives the same work as a function of no arguments that can be pickled. Work
    that ``is_large`` goes at once to any workers that are running already.
    """
    handover, futures = _Handover(count, is_large), list[Future[Result]]()
    running: set[Future[Result]] = set()
    finished = yielded = 0
    try:
        with stoppable_threads(count) as threads:
            while yielded < len(items):
                room, pool = max(handover.batches_at_once - len(running), 0), handover.pool
                for item in items[yielded + len(futures) :][:room]:
                    futures.append(
                        pool.submit(portable(item)) if pool else threads.submit(function, item)
                    )
                    running.add(futures[-1])
                done, running = wait(running, return_when=FIRST_COMPLETED)
                finished += len(done)
                handover.consider(max(finished, count), len(items) - finished - len(running))
                while futures and futures[0] not in running:
                    yield futures.pop(0).result()
                    yielded += 1
    except BaseException as error:
        if handover.workers:
            handover.workers.kill()
        if isinstance(error, BrokenExecutor):
            raise BrokenProcessPool(
                "A worker process was killed, most likely for lack of memory. Lower `n_jobs`: "
                "n_jobs=1 starts none."
            ) from error
        raise
    if handover.workers:
        _idle.append(handover.workers)
