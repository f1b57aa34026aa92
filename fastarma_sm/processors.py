"""The number of processors that this process may use, which a container may limit."""

import math
import os
from contextlib import suppress
from pathlib import Path

# Linux keeps the control groups under the first path, and lists this process's in the second.
CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _quota_in(folder: Path) -> float:
    """Return the processors' worth of time that one Linux control group allows, or infinity."""
    # Version 2 of control groups has the quota and its period in one file, and version 1 in two.
    for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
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
    except OSError:  # The system has no control groups.
        return math.inf
    folders = [
        CGROUPS / controllers / group
        for _, controllers, path in entries
        if not controllers or "cpu" in controllers.split(",")
        for group in (Path(path.lstrip("/")), *Path(path.lstrip("/")).parents)
    ]
    return min(map(_quota_in, folders), default=math.inf)


def usable_processors() -> int:
    """Return the number of processors that the process's affinity and time quota both allow."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(math.ceil(min(count or 1, _quota())), 1)
