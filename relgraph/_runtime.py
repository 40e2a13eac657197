"""The job that a call runs as: its threads, its memory limit, its progress and its stop flag."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from relgraph._cost_model import CostModel
from relgraph._errors import RelgraphError, TooLargeError
from relgraph._kernels.ledger import Ledger
from relgraph._machine import available_threads, chosen_instruction_set

T = TypeVar("T")

NARROW_THE_PATH = "narrow the path with a filter"

_POLL_SECONDS = 0.05


class Interrupted(RelgraphError):
    """The call was stopped by `interrupt()`."""

    __module__ = "relgraph"


@dataclass
class Job:
    """One call's resources. Kernels and algorithms find it through `current_job()`."""

    threads: int = field(default_factory=available_threads)
    memory_limit: float = math.inf
    instruction_set: int = field(default_factory=chosen_instruction_set)
    parallel_work: int = 100_000
    """Kernels with fewer steps than this stay on one thread."""
    costs: CostModel = field(default_factory=lambda: getattr(_current.get(), "costs", CostModel()))
    """Inherited from the job that is running when this one is made, if any."""
    stop_flag: bytearray = field(default_factory=lambda: bytearray(1))
    phase: str = ""
    progress: float | None = None
    """The share of the phase that is done, where that is known."""
    seconds: dict[str, float] = field(default_factory=dict)
    """The time spent in each phase."""
    warnings: list[str] = field(default_factory=list)
    """What the front end should tell the user when the call returns."""
    notices: list[str] = field(default_factory=list)
    """What it should tell the user at once."""
    ledger: Ledger = field(default_factory=Ledger)
    """Under a memory limit, counts every NumPy array that is made while the job is active."""
    counted: set[object] = field(default_factory=set)
    """A token for each `Kept` value that the ledger includes."""

    def stop(self) -> None:
        self.stop_flag[0] = 1

    def check(self) -> None:
        if self.stop_flag[0]:
            raise Interrupted("the call was interrupted")

    def report(self, progress: float) -> None:
        """Note how far the phase has come, and leave if the job was stopped."""
        self.progress = progress
        self.check()

    def announce(self, steps: float, what: str, instead: str) -> None:
        """Warn beforehand of parallel work that will take long, and name a cheaper way."""
        seconds = steps * self.costs.seconds_per_step / self.threads
        if seconds > self.costs.announced_seconds:
            self.notices.append(f"{what} will take about {seconds:,.0f} seconds; {instead}")

    @contextmanager
    def doing(self, phase: str) -> Iterator[None]:
        """Name a stretch of work, for progress bars and benchmarks."""
        self.check()
        outer, began = self.phase, time.perf_counter()
        self.phase, self.progress = phase, None
        try:
            with self._explaining_refusals():
                yield
        finally:
            self.phase, self.progress = outer, None
            self.seconds[phase] = self.seconds.get(phase, 0.0) + time.perf_counter() - began

    @property
    def room(self) -> float:
        """How many more bytes the job may take."""
        return self.memory_limit - self.ledger.used

    def fits(self, size: float) -> bool:
        """Whether this many more bytes fit. If not, a plan can choose a way that needs less."""
        return size <= self.room

    def batch_rows(self, most: int) -> int:
        """How many rows to read at a time: `most`, or fewer under a small memory limit."""
        return int(min(most, self.memory_limit / self.costs.limit_per_batch_row)) or 1

    def require(self, size: float, what: str, instead: str = "") -> None:
        """Refuse work before it starts if it needs more bytes than are left. `instead` is advice.

        The ledger would stop the work anyway. This fails sooner, and with a better message.
        """
        if not self.fits(size):
            raise self.refusal(size, what, instead)

    def refusal(self, size: float, what: str, instead: str) -> TooLargeError:
        need = f"{what} needs about {format_bytes(size)}"
        if size <= self.memory_limit:
            need += f" beside the {format_bytes(self.ledger.used)} in use"
        return self._too_large(need, instead)

    def attempt(self, work: Callable[[], T]) -> T | None:
        """The result, or None if the work passes the memory limit, so that the caller can fall
        back.

        The work may be cut short at any new array, so it must change nothing until it has
        succeeded.
        """
        with suppress(TooLargeError), self._explaining_refusals():
            return work()
        self.ledger.forget_refusal()
        return None

    def either(self, usual: Callable[[], T], leaner: Callable[[], T]) -> T:
        """The result of `usual`, or of `leaner` if that runs out of memory.

        If both do, the error is that of `usual`.
        """
        try:
            with self._explaining_refusals():
                return usual()
        except TooLargeError as error:
            refusal = str(error)  # The error itself would keep the arrays of its frames alive.
        self.ledger.forget_refusal()
        if (result := self.attempt(leaner)) is None:
            raise TooLargeError(refusal)
        return result

    @contextmanager
    def holding(self, size: int, what: str, instead: str = "") -> Iterator[None]:
        """Count memory that the ledger cannot see, such as Arrow's, and refuse it if too large."""
        self.require(size, what, instead)
        self.ledger.add(size)
        try:
            yield
        finally:
            self.ledger.add(-size)

    @contextmanager
    def activated(self) -> Iterator[Job]:
        """Make this the thread's current job, under the memory limit that it has now."""
        token, limit = _current.set(self), self.memory_limit
        counting = self.ledger.counting(limit) if limit < math.inf else nullcontext()
        try:
            with counting, self._explaining_refusals():
                yield self
        finally:
            _current.reset(token)

    @contextmanager
    def _explaining_refusals(self) -> Iterator[None]:
        """NumPy raises MemoryError whether the ledger refused an array or the system did."""
        try:
            yield
        except MemoryError as error:
            if not (total := self.ledger.refused):
                raise
            need = f"{self.phase or 'the call'} needs at least {format_bytes(total)}"
            raise self._too_large(need, NARROW_THE_PATH) from error

    def _too_large(self, need: str, instead: str) -> TooLargeError:
        return TooLargeError(
            f"{need}, but memory_limit is {format_bytes(self.memory_limit)}; "
            f"{instead + ', or ' if instead else ''}raise the limit with SET memory_limit"
        )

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


class Kept(Generic[T]):
    """A value that one job makes and later jobs use. Its memory counts against each of them."""

    def __init__(self, make: Callable[[], T]) -> None:
        job = current_job()
        before = job.ledger.used
        self._value = make()
        self._size, self._token = job.ledger.used - before, object()
        job.counted.add(self._token)

    def get(self) -> T:
        job = _current.get()
        if job and self._token not in job.counted:
            job.counted.add(self._token)
            job.ledger.add(self._size)
        return self._value


def format_bytes(size: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if size < 1024:
            return f"{size:,.1f} {unit}"
        size /= 1024
    return f"{size:,.1f} TiB"
