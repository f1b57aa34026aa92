"""Ordered work on threads or forked processes, and progress bars."""

import ctypes
import multiprocessing
import os
import re
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache
from pathlib import Path
from typing import Any, TextIO, TypeVar

from .data.arguments import whole_number
from .notes import silenced

Item = TypeVar("Item")
Result = TypeVar("Result")
_BLAS = re.compile(r"/lib[^/]*(blas|blis|mkl)[^/]*$")


def thread_count(n_jobs: int) -> int:
    """``n_jobs``, with -1 for every processor."""
    return (os.cpu_count() or 1) if n_jobs == -1 else whole_number(n_jobs, "n_jobs", 1, 1024)


_inherited: list[Callable[[Any], Any]] = []  # in a forked process, its work


def _begin_serving(function: Callable[[Any], Any]) -> None:
    """Ctrl-C is for the parent, and a process does not outlive that."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _inherited.append(function)
    parent = multiprocessing.parent_process()

    def follow() -> None:
        if parent is not None:
            parent.join()
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


def _serve(item: object) -> Any:
    return _inherited[-1](item)


@cache
def _blas_uses_openmp() -> bool:
    """Once its threads have run, such a library crashes or hangs in a forked process."""
    lines = os.fsdecode(Path("/proc/self/maps").read_bytes()).splitlines()
    files = {line[line.find("/") :] for line in lines}
    libraries = (ctypes.CDLL(file, os.RTLD_NOLOAD) for file in files if _BLAS.search(file))
    return any(hasattr(library, "omp_get_max_threads") for library in libraries)


def _forked(function: Callable[[Any], Any], count: int) -> Executor | None:
    """None where that is not safe: another thread's work may hold a lock that they would need."""
    is_alone = all(each.daemon or each is threading.main_thread() for each in threading.enumerate())
    is_main = threading.current_thread() is threading.main_thread()
    if sys.platform != "linux" or not (is_alone and is_main) or multiprocessing.parent_process():
        return None
    try:
        if _blas_uses_openmp():
            return None
        context = multiprocessing.get_context("fork")
        pool = ProcessPoolExecutor(count, context, _begin_serving, (function,))
        with silenced(DeprecationWarning):  # of the idle threads of BLAS and the like
            pool.submit(int)
    except (OSError, NotImplementedError):  # no /proc, no semaphores, or no memory
        return None
    return pool


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], count: int, forks: bool = False
) -> Iterator[Result]:
    """Like ``map``, on so many threads; only a few items are in flight, so memory stays flat.

    If it ``forks``, they are processes where that is safe. The items and results are then pickled.
    """
    if count == 1:
        yield from map(function, items)
        return
    processes = _forked(function, count) if forks else None
    pool = processes or ThreadPoolExecutor(count)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(_serve if processes else function, item))
            if len(pending) >= 8 * count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenProcessPool as error:
        raise BrokenProcessPool(
            "A worker process was killed, most likely for lack of memory. Lower `n_jobs`: "
            "n_jobs=1 starts none."
        ) from error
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
