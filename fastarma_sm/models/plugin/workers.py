"""Passing `register` on to the processes that this one starts, through their environment."""

import os
import sys
from contextlib import suppress

from ..._startup import fastarma_sm_watcher as watcher

PREFIX = "FASTARMA_SM_PREFIX"  # read by _startup/sitecustomize.py
FOLDER = os.path.dirname(os.path.abspath(watcher.__file__))
_POOL_KEEPERS = ("joblib.externals.loky.reusable_executor", "loky.reusable_executor")
_path_without_entries: str | None = None  # PYTHONPATH may have been empty, or not set at all
_retired_servers: dict[int, int | None] = {}  # by process id, the pipe that keeps each alive


def export_registration(options: str | None) -> None:
    """None for no registration."""
    global _path_without_entries
    before, path = os.environ.get(watcher.VARIABLE), os.environ.get("PYTHONPATH")
    entries = path.split(os.pathsep) if path else []  # an empty entry means the working directory
    if FOLDER not in entries:
        _path_without_entries = None if path else path
    entries = [entry for entry in entries if entry != FOLDER]
    values: dict[str, str | None] = dict.fromkeys([watcher.VARIABLE, PREFIX])
    if options is not None:
        values = {watcher.VARIABLE: options, PREFIX: os.path.realpath(sys.prefix)}
        entries.insert(0, FOLDER)
    values["PYTHONPATH"] = os.pathsep.join(entries) if entries else _path_without_entries
    for name, value in values.items():
        os.environ.pop(name, None) if value is None else os.environ.update({name: value})
    if options != before:
        _forget_joblib_pools()
        _retire_fork_server()


def _forget_joblib_pools() -> None:
    """joblib keeps its workers between calls, and they would go on as they were started.

    Its next call now starts others. The old ones serve whoever holds them, and then end.
    """
    for module in filter(None, map(sys.modules.get, _POOL_KEEPERS)):
        vars(module)["_executor"] = None


def _retire_fork_server() -> None:
    """Make multiprocessing start another fork server, since one keeps its first environment.

    The old server is not stopped, because it reports the exits of the workers that it has forked.
    """
    server = getattr(sys.modules.get("multiprocessing.forkserver"), "_forkserver", None)
    if server is None or getattr(server, "_forkserver_pid", None) is None:
        return
    with server._lock:
        _release_retired_servers()
        # Its pipe stays open for now, since another thread may be about to ask it for a worker.
        _retired_servers[server._forkserver_pid] = server._forkserver_alive_fd
        server._forkserver_pid = None


def _release_retired_servers() -> None:
    """Let each retired server end with its last worker, and collect those that have ended."""
    for pid in list(_retired_servers):
        pipe = _retired_servers.pop(pid)
        with suppress(ChildProcessError):  # a forked child has only a copy of its parent's records
            if not os.waitpid(pid, os.WNOHANG)[0]:
                _retired_servers[pid] = None
            if pipe is not None:
                os.close(pipe)
