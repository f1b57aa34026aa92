"""Progress on a terminal: a bar for counted work, and a line for a search of unknown length."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TextIO, TypeVar

Item = TypeVar("Item")

PATIENCE = 2.0  # Progress is shown after this many seconds. It was set by judgement.
_this_thread = threading.local()


def _is_watched(stream: TextIO | None) -> bool:
    """Return whether the stream goes to a terminal or a notebook, rather than to a log."""
    if type(stream).__module__.startswith(("ipykernel", "marimo")):
        return True
    try:
        return stream is not None and stream.isatty()
    except (AttributeError, ValueError):  # The stream is not a file, or is closed.
        return False


def with_progress(
    items: Iterable[Item],
    total: int,
    unit: str,
    progress: bool | None,
    size: Callable[[Item], int] = lambda _: 1,
) -> Iterable[Item]:
    """Return the items, wrapped so that iterating over them advances a progress bar.

    The bar counts up to ``total`` of the named ``unit``, and each item adds its ``size``. If
    ``progress`` is true the bar appears at once, and if it is false never. If it is None the bar
    appears after `PATIENCE` seconds, provided that tqdm is installed and a terminal or notebook
    would show it.
    """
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
        """Yield the items, and advance the bar for each."""
        with tqdm(total=total, unit=unit, delay=0 if progress else PATIENCE) as bar:
            for item in items:
                bar.update(size(item))
                yield item

    return counted()


class _StatusLine(threading.Thread):
    """A line on the terminal with the task, its stage and the time taken, kept up to date.

    It appears after `PATIENCE` seconds. It has a thread of its own, since the caller may spend that
    long in one call of the kernel.
    """

    def __init__(self, task: str, stream: TextIO) -> None:
        super().__init__(daemon=True)
        self.task, self.stage, self.stream, self.is_done = task, "", stream, threading.Event()

    def run(self) -> None:
        """Rewrite the line at intervals until ``is_done`` is set, and then erase it."""
        begun, width = time.monotonic(), 0
        while not self.is_done.wait(PATIENCE / 4 if width else PATIENCE):
            line = (
                f"{self.task}{self.stage and ': '}{self.stage} [{time.monotonic() - begun:.0f} s]"
            )
            print("\r" + line.ljust(width), end="", file=self.stream, flush=True)
            width = len(line)
        if width:
            print("\r" + " " * width + "\r", end="", file=self.stream, flush=True)


def status_line(task: str, may_last: bool = True) -> AbstractContextManager[None]:
    """Return a context that shows the ``task``, and the stage last given to `report`.

    The line appears only if the work lasts and a terminal or notebook would show it. Only the main
    thread's outermost context has one, so that lines do not mix. Set ``may_last`` to False for work
    that is sure to be quick, to spare it the start of a thread.
    """
    is_free = may_last and threading.current_thread() is threading.main_thread() and not _has_line()
    return _shown(task) if is_free and _is_watched(sys.stderr) else nullcontext()


@contextmanager
def _shown(task: str) -> Iterator[None]:
    """Run a `_StatusLine` for the ``task`` as long as the context lasts."""
    line = _this_thread.line = _StatusLine(task, sys.stderr)
    try:
        line.start()
        yield
    finally:
        del _this_thread.line
        line.is_done.set()
        if line.is_alive():
            line.join()


def _has_line() -> bool:
    """Return whether this thread is inside a `status_line` that has a line of its own."""
    return hasattr(_this_thread, "line")


def report(stage: str) -> None:
    """Say how far the work of the surrounding `status_line` has come, if there is one."""
    if _has_line():
        _this_thread.line.stage = stage
