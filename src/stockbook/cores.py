"""How many cores this process may keep busy."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

from stockbook.errors import StockbookError

JOBS = "STOCKBOOK_JOBS"  # `--jobs` sets it, so that it reaches child processes too


def usable_cores() -> int:
    """As many as were asked for, or else as the affinity and any container's quota allow."""
    if asked := os.environ.get(JOBS):
        if not (asked.isdecimal() and int(asked) > 0):
            raise StockbookError(f"{JOBS} is '{asked}'. Set it to a number of cores, such as 2.")
        return int(asked)
    return min([_allowed_cores(), *map(math.ceil, cgroup_quotas())])


def share_of(cores: int, tasks: int) -> int:
    """The cores for each of some tasks that run side by side."""
    return max(1, cores // max(1, tasks))


def _allowed_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    import psutil

    process = psutil.Process()  # on Windows it has an affinity, and on macOS none
    return len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count() or 1


def cgroup_quotas(root: Path = Path("/")) -> Iterator[float]:
    """In cores, the quotas of this process's Linux control groups and of those that hold them."""
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        own = Path(group.lstrip("/"))
        for place in (own, *own.parents):
            folder = root / "sys/fs/cgroup" / controllers / place
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            match " ".join(_read(folder / name) for name in files).split():
                case [quota, period] if quota.isdecimal():  # no limit is `max`, or -1
                    yield int(quota) / int(period)


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8", errors="replace")
    except OSError:
        return ""
