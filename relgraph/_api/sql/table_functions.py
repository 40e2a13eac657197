"""The SQL table functions: a macro for each, over scalar functions that they share."""

from __future__ import annotations

import itertools
import json
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection

from relgraph._api.session import Jobs, configure, report_warnings
from relgraph._api.sql.call import ANSWER_TYPE, BoundCall, CatalogFor, Request, parameters_in_sql
from relgraph._api.sql.suggestions import SUGGEST, SUGGESTIONS_TYPE, SuggestCall
from relgraph._errors import RelgraphError
from relgraph._functions import FUNCTIONS
from relgraph._functions.suggest import SUGGEST_PARAMETERS
from relgraph._path import SideCatalog
from relgraph._quoting import quote_name, quote_text
from relgraph._runtime import Job, current_job
from relgraph._templates import fill, logged

T = TypeVar("T")

SIGNATURES = {
    **{f.sql_name: ["path", *(p.name for p in parameters_in_sql(f))] for f in FUNCTIONS},
    SUGGEST: ["start", *(parameter.name for parameter in SUGGEST_PARAMETERS)],
}
"""The parameters of each SQL function. Only the first must be given."""

SEARCH_PATHS = "[current_setting('search_path'), current_setting('file_search_path')]"
"""Where a connection looks for tables and for files. Its cursors do not inherit these."""

_CALLS_KEPT = 256
"""How many bound calls a connection remembers. A prepared statement may run long after binding."""
_MARKER = "_relgraph_macros_exist"
_NOT_BOUND_YET = "SELECT _relgraph_not_bound_yet"
"""Ends DuckDB's binding of a query. An exception would do so too, but abort the transaction."""

_serial_numbers = itertools.count(1)


@dataclass
class Exchange:
    """What `db.sql` and the functions tell each other while one statement runs."""

    asks_first: bool = False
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


def bind(request: Request, catalog_for: CatalogFor) -> BoundCall | SuggestCall:
    """Check a call's options, and resolve its path if it has one."""
    if request[0] == SUGGEST:
        return SuggestCall.parse(request[1:])
    return BoundCall.of(request, catalog_for)


class TableFunctions:
    """The functions of one connection. They hold no reference to it, and end with it."""

    def __init__(self, connection: DuckDBPyConnection) -> None:
        self.jobs = Jobs()
        self._exchange: Exchange | None = None
        self._calls: dict[str, BoundCall] = {}
        # A function may not use the connection that calls it. Registering through this cursor
        # also keeps clear of any transaction that the connection has open.
        self._cursor = connection.cursor()
        serial = next(_serial_numbers)  # Functions belong to the database, and cannot be replaced.
        self._compile_name = f"_relgraph_compile_{serial}"
        self._compute_name = f"_relgraph_compute_{serial}"
        self._suggest_name = f"_relgraph_suggest_{serial}"
        compile_call, compute, suggest = map(_weakly, (self._compile, self._compute, self._suggest))
        create: Callable[..., object] = self._cursor.create_function
        create(
            self._compile_name,
            lambda name, arguments, paths: compile_call((name, *arguments), paths),
            ["VARCHAR", "VARCHAR[]", "VARCHAR[]"],
            "VARCHAR",
            null_handling="special",
        )
        # Without side effects, a prepared statement would keep its first answer.
        create(
            self._compute_name,
            compute,
            None,  # Any number of arguments, of any type.
            duckdb.sqltype(ANSWER_TYPE),
            type="arrow",
            null_handling="special",
            side_effects=True,
        )
        create(
            self._suggest_name,
            lambda text, paths, threads, memory_limit: suggest(text, paths, threads, memory_limit),
            ["VARCHAR", "VARCHAR[]", "BIGINT", "VARCHAR"],
            duckdb.sqltype(SUGGESTIONS_TYPE),
            side_effects=True,
        )

    def define_macros(self, connection: DuckDBPyConnection) -> None:
        """Temporary macros need no write access. A rollback of their transaction removes them."""
        macros = [f"CREATE OR REPLACE TEMP MACRO {_MARKER}() AS true"]
        for sql_name, parameters in SIGNATURES.items():
            names = list(map(quote_name, parameters))
            macros.append(
                fill(
                    "table_function",
                    name=sql_name,
                    parameters=", ".join([names[0], *(f"{name} := NULL" for name in names[1:])]),
                    compile=self._compile_name,
                    name_text=quote_text(sql_name),
                    arguments=", ".join(f"{name}::VARCHAR" for name in names),
                    search_paths=SEARCH_PATHS,
                )
            )
        connection.execute(";\n".join(macros))

    def restore_macros(self, connection: DuckDBPyConnection) -> None:
        """Define the macros again if they were rolled back."""
        with suppress(duckdb.Error):  # The statement that follows may end an aborted transaction.
            try:
                connection.sql(f"SELECT {_MARKER}()")
            except duckdb.CatalogException:
                self.define_macros(connection)

    @contextmanager
    def exchanging(self, exchange: Exchange) -> Iterator[None]:
        self._exchange = exchange
        try:
            yield
        finally:
            self._exchange = None

    def query_of(self, call: BoundCall | SuggestCall) -> str:
        """The query that a call stands for, by which its execution finds the call again."""
        if isinstance(call, SuggestCall):
            return call.sql(self._suggest_name, SEARCH_PATHS)
        if not call.loaded:  # A graph is too large to keep: it lasts as long as its exchange.
            self._calls[call.handle] = call
            for handle in list(self._calls)[:-_CALLS_KEPT]:
                self._calls.pop(handle, None)
        return logged(call.sql(self._compute_name))

    def _compile(self, request: Request, paths: Sequence[str]) -> str:
        with self._recording() as exchange:
            if exchange.thread != threading.get_ident():  # This is not the statement of db.sql.
                exchange = Exchange()
            exchange.requests.append(request)
            if request not in exchange.queries and not exchange.asks_first:
                call = bind(request, lambda _: self.side_catalog(paths))
                exchange.queries[request] = self.query_of(call)
            return exchange.queries.get(request, _NOT_BOUND_YET)

    def _compute(self, *columns: pa.ChunkedArray) -> pa.Array:
        handle, threads, memory_limit = (column[0].as_py() for column in columns[:3])
        known = self._exchange.loaded.get(handle) if self._exchange else None
        known = known or self._calls.get(handle)
        call = known or BoundCall.of(json.loads(handle), lambda _: self.side_catalog(()))
        return self._run(lambda: call.compute(*columns[3:]), threads, memory_limit)

    def _suggest(
        self, text: str, paths: Sequence[str], threads: int, memory_limit: str
    ) -> list[dict[str, Any]]:
        call = SuggestCall.parse(json.loads(text))

        def from_stored_tables() -> pa.Table:
            try:
                with self._side_cursor(paths) as cursor:
                    return call.compute(cursor)
            except RelgraphError as error:
                current_job().check()
                raise RelgraphError(
                    f"{error}\nHere {SUGGEST} sees only what is stored and committed; "
                    "db.suggest_paths() also sees temporary tables and frames."
                ) from None

        rows = self._exchange.suggestions.get(call) if self._exchange else None
        if rows is None:
            rows = self._run(from_stored_tables, threads, memory_limit)
        return list(rows.to_pylist())

    def _run(self, work: Callable[[], T], threads: int, memory_limit: str) -> T:
        with self._recording() as exchange, self.jobs.running(Job()) as job:
            configure(job, threads, memory_limit)
            answer = job.run(work)
            if exchange is self._exchange:
                exchange.warnings += [*job.notices, *job.warnings]
            else:
                report_warnings(job)
            return answer

    def side_catalog(self, paths: Sequence[str]) -> SideCatalog:
        """A catalog that can be used while the connection is busy."""
        return SideCatalog(self._side_cursor(paths))

    def _side_cursor(self, paths: Sequence[str]) -> DuckDBPyConnection:
        """A cursor with these `SEARCH_PATHS`. One statement may run several calls at once."""
        cursor = self._cursor.cursor()
        for name, value in zip(("search_path", "file_search_path"), paths, strict=False):
            # The schema may not be committed yet, and the configuration may be locked.
            with suppress(duckdb.CatalogException, duckdb.InvalidInputException):
                if value:
                    cursor.execute(f"SET SESSION {name} = {quote_text(value)}")
        return cursor

    @contextmanager
    def _recording(self) -> Iterator[Exchange]:
        exchange = self._exchange or Exchange()
        try:
            yield exchange
        except BaseException as error:
            exchange.error = exchange.error or error
            raise


def _weakly(method: Callable[..., Any]) -> Callable[..., Any]:
    """The database holds its functions. If they held the cursor, it could never be closed."""
    reference = weakref.WeakMethod(method)

    def call(*arguments: Any) -> Any:
        if (live := reference()) is None:
            raise RuntimeError("the connection that defined this function is gone")
        return live(*arguments)

    return call
