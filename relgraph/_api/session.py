"""Running calls on one connection: its settings, one call at a time, and stopping them."""

from __future__ import annotations

import copy
import math
import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, Protocol, TypeVar, cast

import duckdb
import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from relgraph._api.variables import ConnectionWithVariables
from relgraph._errors import RelgraphWarning
from relgraph._functions import Function, Outcome
from relgraph._load import GraphSource
from relgraph._load.fetch import reading_errors
from relgraph._load.keys import set_clock
from relgraph._load.lowering import CLOCK
from relgraph._machine import available_threads
from relgraph._runtime import Job, current_job

T = TypeVar("T")

_UNCOUNTED_SHARE = 0.03
"""Of the memory limit: set aside for Python's objects and the libraries' buffers."""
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
        """Whether this thread is doing the work of one of them."""
        return id(current_job()) in self._running

    @property
    def latest(self) -> Job | None:
        return next(reversed(self._running.copy().values()), None)

    def stop(self) -> None:
        for job in self._running.copy().values():
            job.stop()


class Session:
    def __init__(
        self,
        connection: DuckDBPyConnection,
        jobs: Jobs,
        lock: threading.RLock,
        lease: Any = None,
    ) -> None:
        self.connection = connection
        self.lease = lease
        """What keeps the connection out of a pool, for as long as any graph may use it."""
        self.jobs = jobs
        self.watch: Callable[[Job], None] = lambda job: None
        """Called now and then with the running job, on the caller's thread."""
        self._keeps_order = False
        self._lock = lock
        self._home = threading.current_thread()
        self._at_home = connection
        self._asides = threading.local()
        self._clock: list[str] = []

    def run(
        self, work: Callable[[], T], *, may_roll_back: bool = False, only_asks: bool = False
    ) -> T:
        """Do the work as a job that follows the connection's settings and can be stopped.

        Work that is started from within a job is part of it, and shares its memory limit. Work
        that `may_roll_back` also runs in an aborted transaction, which does not tell its settings.
        Work that `only_asks` DuckDB about its tables needs none.
        """
        if self.jobs.is_inside_one:
            return work()
        with self._lock, self.jobs.running(Job()) as job:

            def configured() -> T:
                with reading_errors(), suppress(*[duckdb.TransactionException] * may_roll_back):
                    settings = self.connection.execute(_SETTINGS).fetchall()
                    ((*limits, self._keeps_order, self._clock[:]),) = settings
                    configure(job, *limits)
                with job.activated():  # Again, now that it has a limit.
                    return work()

            def asking() -> T:
                with reading_errors():
                    return work()

            result = job.run(asking if only_asks else configured, self._poll)
        report_warnings(job)
        return result

    def seeing(self, frames: dict[str, Any]) -> Session:
        """The same session, in whose queries these frames stand in for missing tables."""
        if not frames:
            return self
        seeing, connection = copy.copy(self), ConnectionWithVariables(self.connection, frames.copy)
        seeing.connection = cast(DuckDBPyConnection, connection)
        return seeing

    @contextmanager
    def without_waiting(self) -> Iterator[Session]:
        """For work that reads no table: this session if it is free, or else one on a cursor."""
        if self.jobs.is_inside_one:
            yield self
        elif self._lock.acquire(blocking=False):
            try:
                yield self
            finally:
                self._lock.release()
        else:
            aside = self._aside()
            if aside._clock != self._clock:
                set_clock(aside.connection, self._clock)
            yield aside

    def relation(self, table: pa.Table) -> DuckDBPyRelation:
        """The rows in their order, even where DuckDB is set not to keep it."""
        if self._keeps_order:
            return self.results_connection().from_arrow(table)
        placed = table.append_column(_PLACE, pa.array(np.arange(len(table))))
        rows = self.results_connection().from_arrow(placed)
        return rows.order(f"{_PLACE} ASC").project(f"* EXCLUDE ({_PLACE})")

    def results_connection(self) -> DuckDBPyConnection:
        """Where this thread's results are made.

        DuckDB lets one thread at a time use a connection, and a relation is fetched long after we
        have returned it. So each thread but the one that connected gets a cursor of its own.
        """
        is_home = threading.current_thread() is self._home
        return self._at_home if is_home else self._aside().connection

    def _aside(self) -> Session:
        """A session on this thread's cursor."""
        if not hasattr(self._asides, "session"):
            with reading_errors():
                self._asides.session = Session(self._at_home.cursor(), self.jobs, threading.RLock())
        session: Session = self._asides.session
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
    """What the methods of `Graph` that are defined in other files need of it."""

    _session: Session
    _source: GraphSource

    def _call(self, function: Function[..., Any], arguments: Mapping[str, Any]) -> Outcome: ...


def configure(job: Job, threads: int, memory_limit: str) -> None:
    """Make a job follow DuckDB's settings, as it prints them."""
    job.threads = max(1, min(threads, available_threads()))
    size = re.fullmatch(rf"([\d.]+) ({'|'.join(_UNITS)})", memory_limit)
    job.memory_limit = float(size[1]) * 1024 ** _UNITS.index(size[2]) if size else math.inf
    if size:
        job.ledger.add(int(_UNCOUNTED_SHARE * job.memory_limit))


def report_warnings(job: Job) -> None:
    for message in (*job.notices, *job.warnings):
        warn(message)


def warn(message: str) -> None:
    """At the line of the user's code that made the call."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("relgraph."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RelgraphWarning, stacklevel=level)
