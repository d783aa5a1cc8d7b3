"""How many cores this process may keep busy."""

import math
import os
from pathlib import Path


def usable_cores() -> int:
    """The cores in the affinity mask, or fewer if a container's CPU quota says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quota = cpu_quota(Path("/sys/fs/cgroup"), _words(Path("/proc/self/cgroup")))
    return max(1, round(min(cores or 1, quota)))


def cpu_quota(root: Path, memberships: list[str]) -> float:
    """The tightest quota, in cores, on our control group or one above it; infinite if none."""
    groups = [Path(line[3:].lstrip("/")) for line in memberships if line.startswith("0::")]
    folders = {root, *(root / level for group in groups for level in (group, *group.parents))}
    limits = [_words(folder / "cpu.max") for folder in folders]
    limits.append(_words(root / "cpu/cpu.cfs_quota_us") + _words(root / "cpu/cpu.cfs_period_us"))
    quotas = [int(w[0]) / int(w[1]) for w in limits if len(w) == 2 and w[0].isdigit()]
    return min(quotas, default=math.inf)


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []
