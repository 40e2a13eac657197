"""What happens when DuckDB binds a call of an SQL table function, and when it runs one."""

from __future__ import annotations

import json
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection

from relgraph._api.loaded_graphs import LOAD_GRAPH, LoadedGraphs, names_a_loaded_graph
from relgraph._api.session import Jobs, configure, report_warnings
from relgraph._api.sql.call import BoundCall, CatalogFor, Request
from relgraph._api.sql.macros import SEARCH_PATHS
from relgraph._api.sql.suggestions import SUGGEST, SuggestCall
from relgraph._errors import RelgraphError
from relgraph._path import SideCatalog
from relgraph._quoting import quote_text
from relgraph._runtime import Job, current_job
from relgraph._templates import logged

T = TypeVar("T")

COMPUTE_NAME, SUGGEST_NAME = "_relgraph_compute", "_relgraph_suggest"

_CALLS_KEPT = 256
"""How many bound calls a connection remembers. A prepared statement may run long after binding."""
_NOT_BOUND_YET = "SELECT _relgraph_not_bound_yet"
"""A query that fails to bind. Raising from Python would also abort the transaction."""


@dataclass
class StatementState:
    """What `db.sql` and the callbacks share while one statement runs."""

    binds_calls: bool = False
    """Whether `db.sql` wants to bind each new call itself, on the caller's own connection."""
    requests: list[Request] = field(default_factory=list)
    """The calls that DuckDB has met in the statement."""
    queries: dict[Request, str] = field(default_factory=dict)
    """The SQL of each call that has been bound."""
    loaded: dict[str, BoundCall] = field(default_factory=dict)
    """The calls whose graphs have been read ahead, by their handles."""
    suggestions: dict[SuggestCall, pa.Table] = field(default_factory=dict)
    error: BaseException | None = None
    """What a function raised. DuckDB passes on only its text."""
    warnings: list[str] = field(default_factory=list)
    thread: int = field(default_factory=threading.get_ident)


class NeedsConnection(Exception):
    """A call that was tried on a side cursor must run on the caller's own connection."""


class DatabaseState:
    """What the connections to one database share."""

    def __init__(self) -> None:
        self.graphs = LoadedGraphs()
        self._equipped: WeakValueDictionary[int, TableFunctions] = WeakValueDictionary()
        self._calls_via_catalog: dict[str, BoundCall] = {}

    def add(self, connection_id: int, cursor: DuckDBPyConnection) -> TableFunctions:
        """Make the functions of a newly equipped connection, given a cursor of it."""
        functions = self._equipped[connection_id] = TableFunctions(self, cursor, {})
        return functions

    def functions_of(self, connection_id: int) -> TableFunctions:
        """The connection's functions. One that was never equipped borrows another's cursor."""
        functions = self._equipped.get(connection_id)
        return functions or TableFunctions(self, self._any_cursor(), self._calls_via_catalog)

    def _any_cursor(self) -> DuckDBPyConnection:
        for reference in self._equipped.valuerefs():
            with suppress(duckdb.ConnectionException):  # It has been closed.
                if functions := reference():
                    return functions.side_cursor()
        return duckdb.connect()  # It sees no table, so all is left to the caller's query.


class TableFunctions:
    """The callbacks of one connection. They do not refer to it, and are freed with it.

    A callback may not use the connection that calls it, so they keep a cursor of their own.
    """

    def __init__(
        self, database: DatabaseState, cursor: DuckDBPyConnection, calls: dict[str, BoundCall]
    ) -> None:
        self.database = database
        self.jobs = Jobs()
        self.lock = threading.RLock()
        """Held while a call from Python uses the connection."""
        self._statement: StatementState | None = None
        self._calls = calls
        self._cursor = cursor

    @contextmanager
    def during(self, state: StatementState) -> Iterator[None]:
        self._statement = state
        try:
            yield
        finally:
            self._statement = None

    def bind(self, request: Request, catalog_for: CatalogFor) -> BoundCall | SuggestCall:
        """Check a call's options, and resolve its path if it has one."""
        if request[0] == SUGGEST:
            return SuggestCall.parse(request[1:])
        if request[0] == LOAD_GRAPH:  # Its name comes before its path.
            request = (LOAD_GRAPH, request[2], request[1], *request[3:])
        return BoundCall.of(request, catalog_for, self.database.graphs)

    def query_of(self, call: BoundCall | SuggestCall) -> str:
        """The query that a call expands to. The call is remembered for when that query runs."""
        if isinstance(call, SuggestCall):
            return call.sql(SUGGEST_NAME, SEARCH_PATHS)
        if not call.loaded:  # A call that holds a graph is kept only for its statement.
            self._calls[call.handle] = call
            for handle in list(self._calls)[:-_CALLS_KEPT]:
                self._calls.pop(handle, None)
        return logged(call.sql(COMPUTE_NAME))

    def compile(self, request: Request, paths: Sequence[str]) -> str:
        """Called while DuckDB binds a macro. Returns the query to put in its place."""
        with self._recording_errors() as state:
            if state.thread != threading.get_ident():  # This is not the statement of db.sql.
                state = StatementState()
            state.requests.append(request)
            if request not in state.queries and not state.binds_calls:
                with current_job().activated() as job:
                    call = self.bind(request, lambda _: self._side_catalog(paths))
                if state is not self._statement:  # No call of db.sql will report them.
                    report_warnings(job)
                state.queries[request] = self.query_of(call)
            elif request not in state.queries and names_a_loaded_graph(request[1]):
                with suppress(NeedsConnection, RelgraphError):  # db.sql will bind it, or say why.
                    call = self.bind(request, self._catalog_of_lists)
                    if isinstance(call, BoundCall) and not call.plan.names:
                        state.queries[request] = self.query_of(call)
            return state.queries.get(request, _NOT_BOUND_YET)

    def compute(self, *columns: pa.ChunkedArray) -> pa.Array:
        """Called when that query runs, with the arguments in `call.sql` after the first."""
        handle, threads, memory_limit = (column[0].as_py() for column in columns[:3])
        known = self._statement.loaded.get(handle) if self._statement else None
        known = known or self._calls.get(handle)
        call = known or BoundCall.of(
            json.loads(handle), lambda _: self._side_catalog(()), self.database.graphs
        )
        return self._run(lambda: call.compute(len(columns[0]), columns[3:]), threads, memory_limit)

    def suggest(
        self, text: str, paths: Sequence[str], threads: int, memory_limit: str
    ) -> list[dict[str, Any]]:
        call = SuggestCall.parse(json.loads(text))

        def from_stored_tables() -> pa.Table:
            try:
                with self.side_cursor(paths) as cursor:
                    return call.compute(cursor)
            except RelgraphError as error:
                current_job().check()
                raise RelgraphError(
                    f"{error}\nHere {SUGGEST} sees only what is stored and committed; "
                    "db.suggest_paths() also sees temporary tables and frames."
                ) from None

        rows = self._statement.suggestions.get(call) if self._statement else None
        if rows is None:
            rows = self._run(from_stored_tables, threads, memory_limit)
        return list(rows.to_pylist())

    def _run(self, work: Callable[[], T], threads: int, memory_limit: str) -> T:
        with self._recording_errors() as state, self.jobs.running(Job()) as job:
            configure(job, threads, memory_limit)
            answer = job.run(work)
            if state is self._statement:
                state.warnings += [*job.notices, *job.warnings]
            else:
                report_warnings(job)
            return answer

    def _side_catalog(self, paths: Sequence[str]) -> SideCatalog:
        """A catalog that can be used while the connection is busy."""
        return SideCatalog(self.side_cursor(paths))

    def _catalog_of_lists(self, arguments: Sequence[str]) -> SideCatalog:
        """A catalog for arguments that are literal lists, and so name no table."""
        if not all(text.lstrip().startswith("[") for text in arguments):
            raise NeedsConnection
        return self._side_catalog(())

    def cursor_beside(self, connection: DuckDBPyConnection) -> DuckDBPyConnection:
        """A cursor with the same search paths as this connection, which must be idle."""
        return self.side_cursor(connection.sql(f"SELECT {SEARCH_PATHS}").fetchall()[0][0])

    def side_cursor(self, paths: Sequence[str] = ()) -> DuckDBPyConnection:
        """A new cursor with these `SEARCH_PATHS`. Calls may run at once, so each needs its own."""
        cursor = self._cursor.cursor()
        for name, value in zip(("search_path", "file_search_path"), paths, strict=False):
            # The schema may not be committed yet, and the configuration may be locked.
            with suppress(duckdb.CatalogException, duckdb.InvalidInputException):
                if value:
                    cursor.execute(f"SET SESSION {name} = {quote_text(value)}")
        return cursor

    @contextmanager
    def _recording_errors(self) -> Iterator[StatementState]:
        state = self._statement or StatementState()
        try:
            yield state
        except BaseException as error:
            state.error = state.error or error
            raise
