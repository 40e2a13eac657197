"""The SQL table functions: a macro for each, over scalar functions that they share."""

from __future__ import annotations

import itertools
import json
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection

from relgraph._api.session import Jobs, configure, report_warnings
from relgraph._api.sql.call import ANSWER_TYPE, ARGUMENT_TYPES, SqlCall, parameters_in_sql
from relgraph._api.sql.suggestions import SUGGEST, SUGGESTIONS_TYPE, SuggestCall
from relgraph._errors import RelgraphError
from relgraph._functions import FUNCTIONS
from relgraph._functions.suggest import SUGGEST_PARAMETERS
from relgraph._load import GraphSpec
from relgraph._path import DuckDBCatalog
from relgraph._quoting import quote_name, quote_text
from relgraph._runtime import Job, current_job
from relgraph._templates import fill

T = TypeVar("T")

SIGNATURES = {
    **{f.sql_name: ["path", *(p.name for p in parameters_in_sql(f))] for f in FUNCTIONS},
    SUGGEST: ["start", *(parameter.name for parameter in SUGGEST_PARAMETERS)],
}
"""The parameters of each SQL function. Only the first must be given."""

_serial_numbers = itertools.count(1)


@dataclass
class Trace:
    """What the functions met while one statement ran, which DuckDB's errors do not carry."""

    specs: list[GraphSpec] = field(default_factory=list)
    computed: bool = False
    error: BaseException | None = None
    warnings: list[str] = field(default_factory=list)
    resolved: dict[str, str] = field(default_factory=dict)
    """Paths as the caller's own connection resolved them, which sees temporary tables."""
    suggestions: dict[SuggestCall, pa.Table | None] = field(default_factory=dict)
    """The calls that were bound, and their rows if the caller's own connection has found them."""


class TableFunctions:
    """The functions of one connection. They hold no reference to it, and end with it."""

    def __init__(self, connection: DuckDBPyConnection) -> None:
        self.jobs = Jobs()
        self._trace: Trace | None = None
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
            lambda name, arguments: compile_call(name, arguments),
            ["VARCHAR", "VARCHAR[]"],
            "VARCHAR",
            null_handling="special",
        )
        # Without side effects, a prepared statement would keep its first answer.
        create(
            self._compute_name,
            lambda a, b, c, d, e, f, g: compute(a, b, c, d, e, f, g),
            [duckdb.sqltype(name) for name in ARGUMENT_TYPES],
            duckdb.sqltype(ANSWER_TYPE),
            type="arrow",
            null_handling="special",
            side_effects=True,
        )
        create(
            self._suggest_name,
            lambda text, threads, memory_limit: suggest(text, threads, memory_limit),
            ["VARCHAR", "BIGINT", "VARCHAR"],
            duckdb.sqltype(SUGGESTIONS_TYPE),
            side_effects=True,
        )

    def define_macros(self, connection: DuckDBPyConnection) -> None:
        """Temporary macros need no write access. A rollback of their transaction removes them."""
        macros = []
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
                )
            )
        connection.execute(";\n".join(macros))

    @contextmanager
    def traced(self, trace: Trace) -> Iterator[None]:
        self._trace = trace
        try:
            yield
        finally:
            self._trace = None

    def _compile(self, name: str, arguments: Sequence[str | None]) -> str:
        with self._recording() as trace:
            if name == SUGGEST:
                suggestion = SuggestCall.parse(arguments)
                trace.suggestions.setdefault(suggestion)
                return suggestion.sql(self._suggest_name)
            path, *options = arguments
            texts = [trace.resolved.get(path or "", path), *options]
            call = SqlCall.parse(name, texts)
            trace.specs.append(call.spec)
            return call.sql(self._catalog(), self._compute_name, json.dumps([name, texts]))

    def _compute(self, *columns: pa.ChunkedArray) -> pa.Array:
        text, threads, memory_limit, *lists = (column[0] for column in columns)
        call = SqlCall.parse(*json.loads(text.as_py()))
        return self._run(
            lambda: call.compute(self._catalog(), *lists), threads.as_py(), memory_limit.as_py()
        )

    def _suggest(self, text: str, threads: int, memory_limit: str) -> list[dict[str, Any]]:
        call = SuggestCall.parse(json.loads(text))

        def from_stored_tables() -> pa.Table:
            try:
                with self._cursor.cursor() as cursor:
                    return call.compute(cursor)
            except RelgraphError as error:
                current_job().check()
                raise RelgraphError(
                    f"{error}\nHere {SUGGEST} sees only what is stored and committed; "
                    "db.suggest_paths() also sees temporary tables and frames."
                ) from None

        rows = self._trace.suggestions.get(call) if self._trace else None
        if rows is None:
            rows = self._run(from_stored_tables, threads, memory_limit)
        return list(rows.to_pylist())

    def _run(self, work: Callable[[], T], threads: int, memory_limit: str) -> T:
        with self._recording() as trace, self.jobs.running(Job()) as job:
            trace.computed = True
            configure(job, threads, memory_limit)
            answer = job.run(work)
            if trace is self._trace:
                trace.warnings += job.warnings
            else:
                report_warnings(job)
            return answer

    def _catalog(self) -> DuckDBCatalog:
        # One statement may run several calls at once, so each gets a cursor of its own.
        return DuckDBCatalog(self._cursor.cursor(), blind_ok=True)

    @contextmanager
    def _recording(self) -> Iterator[Trace]:
        trace = self._trace or Trace()
        try:
            yield trace
        except BaseException as error:
            trace.error = trace.error or error
            raise


def _weakly(method: Callable[..., Any]) -> Callable[..., Any]:
    """The database holds its functions. If they held the cursor, it could never be closed."""
    reference = weakref.WeakMethod(method)

    def call(*arguments: Any) -> Any:
        if (live := reference()) is None:
            raise RuntimeError("the connection that defined this function is gone")
        return live(*arguments)

    return call
