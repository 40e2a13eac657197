"""Running calls on one connection: its settings, one call at a time, and stopping them."""

from __future__ import annotations

import copy
import math
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, Protocol, TypeVar, cast

import duckdb
import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from relgraph._api.variables import ConnectionWithVariables
from relgraph._caller import warn
from relgraph._functions import Function, Outcome
from relgraph._load import GraphSource
from relgraph._load.errors import reading_errors
from relgraph._load.keys import set_clock
from relgraph._load.lowering import CLOCK
from relgraph._machine import available_threads
from relgraph._runtime import Job, current_job

T = TypeVar("T")

_UNCOUNTED_SHARE = 0.03
"""The share of the memory limit that is set aside for Python objects and library buffers."""
_PLACE = "_relgraph_place"
_UNITS = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB")
_SETTINGS = f"""
SELECT current_setting('threads'), current_setting('memory_limit'),
       current_setting('preserve_insertion_order'), {CLOCK}
"""


class Jobs:
    """The jobs that run for a connection, whether called from Python or from SQL."""

    def __init__(self) -> None:
        self._running: dict[int, Job] = {}

    @contextmanager
    def running(self, job: Job) -> Iterator[Job]:
        self._running[id(job)] = job
        try:
            yield job
        finally:
            del self._running[id(job)]

    @property
    def is_inside_one(self) -> bool:
        """Whether the current thread is running one of these jobs."""
        return id(current_job()) in self._running

    @property
    def latest(self) -> Job | None:
        return next(reversed(self._running.copy().values()), None)

    def stop(self) -> None:
        for job in self._running.copy().values():
            job.stop()


class Session:
    """A connection on which calls run one at a time, each as a `Job`."""

    def __init__(
        self,
        connection: DuckDBPyConnection,
        jobs: Jobs,
        lock: threading.RLock,
        lease: Any = None,
    ) -> None:
        self.connection = connection
        self.lease = lease
        """Keeps a pooled connection checked out for as long as a graph may use it."""
        self.jobs = jobs
        self.watch: Callable[[Job], None] = lambda job: None
        """Called periodically with the running job, on the caller's thread."""
        self._keeps_order = False
        self._lock = lock
        self._first_thread = threading.current_thread()
        self._first_connection = connection
        self._per_thread = threading.local()
        self._clock: list[str] = []

    def run(
        self, work: Callable[[], T], *, may_roll_back: bool = False, only_asks: bool = False
    ) -> T:
        """Do the work as a job that follows the connection's settings and can be stopped.

        Work that is started from within a job is part of that job, and shares its memory limit.
        With `may_roll_back`, it runs even in an aborted transaction, whose settings cannot be read.
        With `only_asks`, it only inspects tables, so the settings are not read at all.
        """
        if self.jobs.is_inside_one:
            return work()
        with self._lock, self.jobs.running(Job()) as job:

            def configured() -> T:
                tolerated = [duckdb.TransactionException] if may_roll_back else []
                with reading_errors(), suppress(*tolerated):
                    settings = self.connection.execute(_SETTINGS).fetchall()
                    ((*limits, self._keeps_order, self._clock[:]),) = settings
                    configure(job, *limits)
                with job.activated():  # Activate it again, now that it has a memory limit.
                    return work()

            def asking() -> T:
                with reading_errors():
                    return work()

            result = job.run(asking if only_asks else configured, self._poll)
        report_warnings(job)
        return result

    def seeing(self, frames: dict[str, Any]) -> Session:
        """A copy of the session whose queries use these frames where no table has the name."""
        if not frames:
            return self
        seeing, connection = copy.copy(self), ConnectionWithVariables(self.connection, frames.copy)
        seeing.connection = cast(DuckDBPyConnection, connection)
        return seeing

    @contextmanager
    def without_waiting(self) -> Iterator[Session]:
        """For work that reads no table: this session if it is idle, or else one on a cursor."""
        if self.jobs.is_inside_one:
            yield self
        elif self._lock.acquire(blocking=False):
            try:
                yield self
            finally:
                self._lock.release()
        else:
            on_cursor = self._on_cursor()
            if on_cursor._clock != self._clock:
                set_clock(on_cursor.connection, self._clock)
            yield on_cursor

    def relation(self, table: pa.Table) -> DuckDBPyRelation:
        """A relation of these rows that keeps their order, whatever `preserve_insertion_order`
        is."""
        if self._keeps_order:
            return self.results_connection().from_arrow(table)
        placed = table.append_column(_PLACE, pa.array(np.arange(len(table))))
        rows = self.results_connection().from_arrow(placed)
        return rows.order(f"{_PLACE} ASC").project(f"* EXCLUDE ({_PLACE})")

    def results_connection(self) -> DuckDBPyConnection:
        """The connection on which to make relations for the current thread.

        DuckDB lets one thread at a time use a connection, and a relation may be fetched long after
        we return it. So every thread except the one that connected gets a cursor of its own.
        """
        is_first = threading.current_thread() is self._first_thread
        return self._first_connection if is_first else self._on_cursor().connection

    def _on_cursor(self) -> Session:
        """A session on this thread's cursor."""
        if not hasattr(self._per_thread, "session"):
            with reading_errors():
                self._per_thread.session = Session(
                    self._first_connection.cursor(), self.jobs, threading.RLock()
                )
        session: Session = self._per_thread.session
        return session

    def _poll(self, job: Job) -> None:
        if job.stop_flag[0]:
            self.jobs.stop()
            with suppress(duckdb.Error):
                self.connection.interrupt()
        else:
            latest = self.jobs.latest or job
            while latest.notices:
                warn(latest.notices.pop(0))
            self.watch(latest)


class SessionGraph(Protocol):
    """The part of `Graph` that its methods in other files use."""

    _session: Session
    _source: GraphSource

    def _call(self, function: Function[..., Any], arguments: Mapping[str, Any]) -> Outcome: ...


def configure(job: Job, threads: int, memory_limit: str) -> None:
    """Apply DuckDB's settings to a job. `memory_limit` is as DuckDB prints it: `4.0 GiB`."""
    job.threads = max(1, min(threads, available_threads()))
    size = re.fullmatch(rf"([\d.]+) ({'|'.join(_UNITS)})", memory_limit)
    job.memory_limit = float(size[1]) * 1024 ** _UNITS.index(size[2]) if size else math.inf
    if size:
        job.ledger.add(int(_UNCOUNTED_SHARE * job.memory_limit))


def report_warnings(job: Job) -> None:
    for message in (*job.notices, *job.warnings):
        warn(message)
