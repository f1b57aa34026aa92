"""Progress on a terminal: a bar for counted work, and a line for a search of unknown length."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TextIO, TypeVar

Item = TypeVar("Item")

PATIENCE = 2.0  # the seconds after which progress is shown
_this_thread = threading.local()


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
        with tqdm(total=total, unit=unit, delay=0 if progress else PATIENCE) as bar:
            for item in items:
                bar.update(size(item))
                yield item

    return counted()


class _StatusLine(threading.Thread):
    """A line that is rewritten with the stage and the time, from `PATIENCE` seconds on.

    It has a thread of its own, since the caller may spend that long in one call of the kernel.
    """

    def __init__(self, task: str, stream: TextIO) -> None:
        super().__init__(daemon=True)
        self.task, self.stage, self.stream, self.is_done = task, "", stream, threading.Event()

    def run(self) -> None:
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
    """Return a block that shows what is `report`ed, if it lasts and a terminal or notebook watches.

    Only the main thread's outermost block does, so that lines do not mix. Unless the work
    ``may_last``, it is spared the start of a thread.
    """
    is_free = may_last and threading.current_thread() is threading.main_thread() and not _has_line()
    return _shown(task) if is_free and _is_watched(sys.stderr) else nullcontext()


@contextmanager
def _shown(task: str) -> Iterator[None]:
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
    return hasattr(_this_thread, "line")


def report(stage: str) -> None:
    """Say how far the work of the surrounding `status_line` has come, if there is one."""
    if _has_line():
        _this_thread.line.stage = stage
