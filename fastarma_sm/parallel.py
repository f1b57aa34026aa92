"""Work on threads, with results in order and a prompt stop at Ctrl-C."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from ._kernel import core
from .data.arguments import whole_number
from .processors import usable_processors

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count(n_jobs: int) -> int:
    """Return ``n_jobs``, or for -1 the number of processors that this process may use."""
    return usable_processors() if n_jobs == -1 else whole_number(n_jobs, "n_jobs", 1, 1024)


@contextmanager
def stoppable_threads(count: int) -> Iterator[ThreadPoolExecutor]:
    """Yield a pool of threads that drop their work when the caller leaves, as it does at Ctrl-C."""
    stop = threading.Event()
    pool = ThreadPoolExecutor(count, initializer=core.stop_on, initargs=(stop,))
    try:
        yield pool
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], count: int
) -> Generator[Result, None, None]:
    """Yield ``function`` of each item in order, as ``map`` does, working on ``count`` threads.

    At most eight items a thread are submitted and not yet yielded, so memory does not grow with the
    number of items.
    """
    if count == 1:
        yield from map(function, items)
        return
    pending: deque[Future[Result]] = deque()
    with stoppable_threads(count) as pool:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) >= 8 * count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
