"""How many threads this process can keep busy."""

from __future__ import annotations

import os
from contextlib import suppress
from functools import cache
from math import ceil, inf
from pathlib import Path, PurePosixPath


def _own_quota(folder: Path) -> float:
    """From the files of control groups version 2, or else version 1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError, ZeroDivisionError):
            allowed, period = " ".join((folder / name).read_text() for name in names).split()
            return int(allowed) / int(period) if int(allowed) > 0 else inf
    return inf


@cache
def quota(root: Path = Path("/")) -> float:
    """The least CPU quota, in cores, of this process's control group and those above it."""
    groups = {PurePosixPath("/")}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups |= {PurePosixPath(path), *PurePosixPath(path).parents}
    mounts = [root / "sys/fs/cgroup" / name for name in ("", "cpu")]
    return min(_own_quota(mount / str(group).lstrip("/")) for mount in mounts for group in groups)


def usable_cores() -> int:
    """The cores that the process may run on, within its quota and OMP_NUM_THREADS."""
    affinity = getattr(os, "sched_getaffinity", None)
    count = ceil(min(len(affinity(0)) if affinity else os.cpu_count() or 1, quota()))
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    return min(count, int(asked)) if asked.isdecimal() and int(asked) > 0 else count
