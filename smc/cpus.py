"""How many processors this job was given."""

import math
import os
from contextlib import suppress
from pathlib import Path

_GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS")
_QUOTAS = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))
_CGROUP = Path("/sys/fs/cgroup")


def usable_cpus() -> int:
    """The least of what the system, a batch scheduler and a container allow."""
    counts = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    counts += [int(text) for name in _GRANTS if (text := os.environ.get(name, "")).isdecimal()]
    for names in _QUOTAS:
        with suppress(OSError, ValueError, ZeroDivisionError):
            quota, period = (int(word) for name in names for word in (_CGROUP / name).read_text().split())
            counts.append(math.ceil(quota / period))
    return min(count for count in counts if count > 0)
