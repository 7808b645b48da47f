"""The number of cores that this process may use."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_CGROUP_ROOT, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_QUOTA_FILES = {"": ["cpu.max"], "cpu": ["cpu.cfs_quota_us", "cpu.cfs_period_us"]}  # of cgroups 2 and 1


def _quotas() -> Iterator[float]:
    """Yield the CPU quota, in cores, of this process's cgroup and of each ancestor that is visible."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            inner = PurePosixPath(group.lstrip("/"))
            for controller in _QUOTA_FILES.keys() & controllers.split(","):
                for folder in (_CGROUP_ROOT / controller / path for path in (inner, *inner.parents)):
                    with suppress(OSError, ValueError):  # no quota reads "max" in the one, and -1 in the other
                        quota, period = " ".join((folder / f).read_text() for f in _QUOTA_FILES[controller]).split()
                        yield int(quota) / int(period) if int(quota) > 0 else math.inf


def usable_cores() -> int:
    """Return the cores that affinity and quota allow, rounded down so that a timed run has a whole one, or else 1."""
    allowed = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return max(1, int(min([allowed, *_quotas()])))
