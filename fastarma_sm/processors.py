"""How many processors this process may use."""

import math
import os
from contextlib import suppress
from pathlib import Path

CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _quota_in(folder: Path) -> float:
    """Return the processors' worth of time that one control group of Linux allows."""
    for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:  # version 2, version 1
        # A file may be absent, and "max" or -1 stands for no limit.
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            if quota > 0:
                return quota / period
    return math.inf


def _quota() -> float:
    """Return the lowest limit of this process's control groups and of those above them."""
    try:
        entries = [line.split(":", 2) for line in OWN_CGROUPS.read_text().splitlines()]
    except OSError:  # another system
        return math.inf
    folders = [
        CGROUPS / controllers / group
        for _, controllers, path in entries
        if not controllers or "cpu" in controllers.split(",")
        for group in (Path(path.lstrip("/")), *Path(path.lstrip("/")).parents)
    ]
    return min(map(_quota_in, folders), default=math.inf)


def usable_processors() -> int:
    """Return the number that both the process's affinity and any limit on its time allow."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(math.ceil(min(count or 1, _quota())), 1)
