"""Ordered work on threads, and progress bars."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TextIO, TypeVar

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
    """Yield as ``map`` does, on so many threads. Few items are in flight, so memory stays flat."""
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


def _is_watched(stream: TextIO | None) -> bool:
    """Whether it is a terminal or a notebook, and not a log."""
    if type(stream).__module__.startswith(("ipykernel", "marimo")):
        return True
    try:
        return stream is not None and stream.isatty()
    except (AttributeError, ValueError):  # it is no file, or is closed
        return False


def with_progress(
    items: Iterable[Item],
    total: int,
    unit: str,
    progress: bool | None,
    size: Callable[[Item], int] = lambda _: 1,
) -> Iterable[Item]:
    """A bar at once if ``progress`` is true; by default after two seconds, if one is watched."""
    if not (_is_watched(sys.stderr) if progress is None else progress):
        return items
    try:
        from tqdm import tqdm
    except ImportError:
        if progress:
            raise ImportError(
                "A progress bar needs tqdm: install fastarma_sm with its `progress` extra."
            ) from None
        return items

    def counted() -> Iterator[Item]:
        with tqdm(total=total, unit=unit, delay=0 if progress else 2) as bar:
            for item in items:
                bar.update(size(item))
                yield item

    return counted()
