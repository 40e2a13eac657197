"""The job that a call runs as: its threads, its memory limit, its progress and its stop flag."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TypeVar

from relgraph._cost_model import CostModel
from relgraph._errors import RelgraphError, TooLargeError, did_you_mean
from relgraph._kernels.cpu import INSTRUCTION_SETS, OPENMP

T = TypeVar("T")

_POLL_SECONDS = 0.05


class Interrupted(RelgraphError):
    """The call was stopped by `interrupt()`."""

    __module__ = "relgraph"


def available_threads() -> int:
    """How many threads can really run at once, given the build, the CPU mask and the quota."""
    if not OPENMP:
        return 1
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.ceil(min(allowed or 1, cpu_quota())))


@cache
def cpu_quota(cgroup: Path = Path("/sys/fs/cgroup")) -> float:
    """The container's share of CPUs, by cgroup version 2 or 1. Infinite if there is none."""
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        try:
            quota, period = " ".join((cgroup / name).read_text() for name in names).split()
        except (OSError, ValueError):
            continue
        return int(quota) / int(period) if quota.isdigit() else math.inf
    return math.inf


def chosen_instruction_set() -> int:
    """The index of the CPU's best instruction set, or of the one that RELGRAPH_SIMD names."""
    name = os.environ.get("RELGRAPH_SIMD") or INSTRUCTION_SETS[-1]
    if name not in INSTRUCTION_SETS:
        hint = did_you_mean(name, INSTRUCTION_SETS)
        raise RelgraphError(f'RELGRAPH_SIMD is "{name}", which this CPU does not have{hint}')
    return INSTRUCTION_SETS.index(name)


@dataclass
class Job:
    """One call's resources. Kernels and algorithms find it through `current_job()`."""

    threads: int = field(default_factory=available_threads)
    memory_limit: float = math.inf
    instruction_set: int = field(default_factory=chosen_instruction_set)
    parallel_work: int = 100_000
    """Kernels with fewer steps than this stay on one thread."""
    costs: CostModel = field(default_factory=lambda: getattr(_current.get(), "costs", CostModel()))
    """By default, those of the job that this one is made in."""
    stop_flag: bytearray = field(default_factory=lambda: bytearray(1))
    phase: str = ""
    progress: float | None = None
    """The share of the phase that is done, where that is known."""
    seconds: dict[str, float] = field(default_factory=dict)
    """The time spent in each phase."""
    warnings: list[str] = field(default_factory=list)
    """What the front end should tell the user when the call returns."""

    def stop(self) -> None:
        self.stop_flag[0] = 1

    def check(self) -> None:
        if self.stop_flag[0]:
            raise Interrupted("the call was interrupted")

    def report(self, progress: float) -> None:
        """Note how far the phase has come, and leave if the job was stopped."""
        self.progress = progress
        self.check()

    @contextmanager
    def doing(self, phase: str) -> Iterator[None]:
        """Name a stretch of work, for progress bars and benchmarks."""
        self.check()
        outer, began = self.phase, time.perf_counter()
        self.phase, self.progress = phase, None
        try:
            yield
        finally:
            self.phase, self.progress = outer, None
            self.seconds[phase] = self.seconds.get(phase, 0.0) + time.perf_counter() - began

    def fits(self, size: float) -> bool:
        return size <= self.memory_limit

    def require(self, size: float, what: str, instead: str = "") -> None:
        """Refuse work that needs more bytes than the limit, and name the ways out."""
        if not self.fits(size):
            raise TooLargeError(
                f"{what} needs about {format_bytes(size)}, but memory_limit is "
                f"{format_bytes(self.memory_limit)}; {instead + ', or ' if instead else ''}"
                "raise the limit with SET memory_limit"
            )

    @contextmanager
    def activated(self) -> Iterator[Job]:
        token = _current.set(self)
        try:
            yield self
        finally:
            _current.reset(token)

    def run(self, work: Callable[[], T], poll: Callable[[Job], None] = lambda job: None) -> T:
        """Do the work on a thread of its own, while this one polls and listens for Ctrl-C.

        OpenMP's pool belongs to the thread that starts it and ends with it. So no pool outlives
        a call, and a process that forks afterwards has none to hang on.
        """
        results: list[T] = []
        errors: list[BaseException] = []
        done = threading.Event()

        def serve() -> None:
            try:
                with self.activated():
                    results.append(work())
            except BaseException as error:
                errors.append(error)
            finally:
                done.set()

        def wait() -> None:
            while not done.wait(_POLL_SECONDS):
                poll(self)

        threading.Thread(target=serve, name="relgraph", daemon=True).start()
        try:
            wait()
        except BaseException:
            self.stop()
            wait()
            raise
        if errors:
            self.check()  # However the work failed after a stop, the stop is the cause.
            raise errors.pop()
        return results.pop()


_current: ContextVar[Job | None] = ContextVar("job", default=None)


def current_job() -> Job:
    """The running job, or one with all threads and no limit."""
    return _current.get() or Job()


def format_bytes(size: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if size < 1024:
            return f"{size:,.1f} {unit}"
        size /= 1024
    return f"{size:,.1f} TiB"
