"""Ordered work on threads, which the kernel lets run side by side, and progress bars."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TextIO, TypeVar

from .data.arguments import whole_number

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count(n_jobs: int) -> int:
    """``n_jobs``, with -1 for every processor."""
    return (os.cpu_count() or 1) if n_jobs == -1 else whole_number(n_jobs, "n_jobs", 1, 1024)


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """Like ``map``; only a few items are in flight at once, so memory stays flat."""
    if threads == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) >= 8 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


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
