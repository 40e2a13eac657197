"""What the machine offers this process: how many threads, and which vector instructions."""

from __future__ import annotations

import math
import os
from functools import cache
from pathlib import Path, PurePosixPath

from relgraph._errors import RelgraphError, did_you_mean
from relgraph._kernels.cpu import INSTRUCTION_SETS, OPENMP


def available_threads() -> int:
    """How many threads can really run at once, given the build, the CPU mask and the quota."""
    if not OPENMP:
        return 1
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.ceil(min(allowed or 1, cpu_quota())))


@cache
def cpu_quota(
    mount: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> float:
    """The lowest CPU quota of the process's cgroup and those above it, or infinity.

    A container may see only the lower part of the tree. Its own group is then the mount itself.
    """
    groups = dict(line.split(":", 2)[1:] for line in _text(membership).splitlines())
    in_version_1 = next((path for names, path in groups.items() if "cpu" in names.split(",")), "")
    return min(
        _least_quota(mount, groups.get("", ""), "cpu.max"),
        _least_quota(mount / "cpu", in_version_1, "cpu.cfs_quota_us", "cpu.cfs_period_us"),
    )


def _least_quota(mount: Path, group: str, *files: str) -> float:
    """Each group's `files` hold a quota and a period. No quota is written `max` or `-1`."""
    own, least = PurePosixPath(group.lstrip("/")), math.inf
    for folder in (own, *own.parents):
        match " ".join(_text(mount / folder / name) for name in files).split():
            case [quota, period] if quota.isdigit():
                least = min(least, int(quota) / int(period))
    return least


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""


def chosen_instruction_set() -> int:
    """The index of the CPU's best instruction set, or of the one that RELGRAPH_SIMD names."""
    name = os.environ.get("RELGRAPH_SIMD") or INSTRUCTION_SETS[-1]
    if name not in INSTRUCTION_SETS:
        hint = did_you_mean(name, INSTRUCTION_SETS)
        raise RelgraphError(f'RELGRAPH_SIMD is "{name}", which this CPU does not have{hint}')
    return INSTRUCTION_SETS.index(name)
