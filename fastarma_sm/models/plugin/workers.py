"""Passing of a registration on to child processes, through environment variables.

The folder ``_startup`` goes on their PYTHONPATH. Its ``sitecustomize`` runs as each child starts,
and hooks statsmodels' classes with the options that the environment holds.
"""

import os
import sys
from contextlib import suppress

from ..._startup import fastarma_sm_watcher as watcher

PREFIX = "FASTARMA_SM_PREFIX"  # _startup/sitecustomize.py reads this variable.
FOLDER = os.path.dirname(os.path.abspath(watcher.__file__))
# These modules keep a pool of workers for reuse.
_POOL_KEEPERS = ("joblib.externals.loky.reusable_executor", "loky.reusable_executor")
# PYTHONPATH returns to this value once it has no entries left. It may have been empty, or not set.
_path_without_entries: str | None = None
# This maps the process id of each retired fork server to the pipe that keeps it alive, or to None.
_retired_servers: dict[int, int | None] = {}


def export_registration(options: str | None) -> None:
    """Set the environment so that later child processes register with ``options``.

    None removes the registration from the environment. If the options have changed, workers that
    are kept for reuse are retired, since they would keep the old ones.
    """
    global _path_without_entries
    before, path = os.environ.get(watcher.VARIABLE), os.environ.get("PYTHONPATH")
    entries = path.split(os.pathsep) if path else []  # An empty entry is the working directory.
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
    """Make joblib start new workers at its next call.

    joblib keeps its workers between calls, and they would keep the registration that they started
    with. The old workers go on serving any code that holds them, and then end.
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
        with suppress(ChildProcessError):  # A forked child cannot wait for its parent's servers.
            if not os.waitpid(pid, os.WNOHANG)[0]:
                _retired_servers[pid] = None
            if pipe is not None:
                os.close(pipe)
