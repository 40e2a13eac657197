"""Running the user's SQL so that it can be stopped, and so that our errors keep their class."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from relgraph._errors import RelgraphError, did_you_mean
from relgraph._frontend.table_functions import SIGNATURES, TableFunctions, Trace
from relgraph._matching import JoinPlan
from relgraph._matching.keys import carried
from relgraph._path import DuckDBCatalog
from relgraph._quoting import quote_name
from relgraph._runtime import current_job


@dataclass(frozen=True)
class HeldRows:
    """A query's rows, with the SQL that gives them back their names and types."""

    table: pa.Table
    columns: str

    @classmethod
    def of(cls, relation: DuckDBPyRelation) -> HeldRows:
        numbered = list(enumerate(zip(relation.columns, relation.types, strict=True), 1))
        plain = ", ".join(f"{carried(f'#{n}', kind)} AS c{n}" for n, (_, kind) in numbered)
        typed = (f"CAST(c{n} AS {kind}) AS {quote_name(name)}" for n, (name, kind) in numbered)
        return cls(relation.project(plain).to_arrow_table(), ", ".join(typed))

    def relation(self, connection: DuckDBPyConnection) -> DuckDBPyRelation:
        return connection.from_arrow(self.table).project(self.columns)


def run_statements(
    connection: DuckDBPyConnection, functions: TableFunctions, text: str, params: Any, *, hold: bool
) -> DuckDBPyRelation | HeldRows | None:
    """Run each statement, and return the rows of the last.

    A query that calls one of our functions runs at once, as does any with `hold`.
    """
    try:
        statements = [statement.query for statement in connection.extract_statements(text)]
    except duckdb.Error as error:
        raise RelgraphError(str(error)) from error
    result = None
    for number, statement in enumerate(statements, 1):
        own_params = params if number == len(statements) else None
        result = _run_statement(connection, functions, statement, own_params, hold)
    return result


def _run_statement(
    connection: DuckDBPyConnection, functions: TableFunctions, text: str, params: Any, hold: bool
) -> DuckDBPyRelation | HeldRows | None:
    trace, redefined = Trace(), False
    while True:
        try:
            with functions.traced(trace):
                relation = connection.sql(text, params=params)
                runs_now = relation is not None and (hold or trace.specs or trace.suggestions)
                if runs_now and not trace.computed:  # The connection is free until the query runs.
                    for spec in trace.specs if _has_no_ctes(text) else ():
                        JoinPlan.of(spec, DuckDBCatalog(connection))  # It sees the true types.
                    trace.suggestions = {c: c.compute(connection) for c in trace.suggestions}
                result = HeldRows.of(relation) if runs_now else relation
            current_job().warnings += trace.warnings
            return result
        except duckdb.Error as error:
            if isinstance(error, duckdb.CatalogException) and _called(str(error)) and not redefined:
                functions.define_macros(connection)
                redefined = True
            elif not _resolve_again(connection, trace, text):
                raise _explained(error, trace, text) from error
            trace.specs, trace.error = [], None


def _resolve_again(connection: DuckDBPyConnection, trace: Trace, text: str) -> bool:
    """Resolve the last path on the caller's connection, which also sees its temporary tables.

    That either finds the user's mistake, or gives written-out columns that are worth a new try.
    """
    if not trace.specs or trace.computed or trace.specs[-1].path in trace.resolved.values():
        return False
    spec = trace.specs[-1]
    try:
        trace.resolved[spec.path] = JoinPlan.of(spec, DuckDBCatalog(connection)).text
    except duckdb.Error:
        return False
    except RelgraphError as mistake:
        if _has_no_ctes(text):
            trace.error = mistake
        return False
    return trace.error is not None


def _has_no_ctes(text: str) -> bool:
    """Whether a path in this statement means the same on its connection as in its query."""
    return not re.search(r"\bwith\b", text, re.IGNORECASE)


def _explained(error: duckdb.Error, trace: Trace, text: str) -> BaseException:
    if trace.error:
        return trace.error
    if isinstance(error, duckdb.InternalException | duckdb.FatalException):
        return error
    for name in _called(str(error)):
        known = SIGNATURES[name]
        for option in re.findall(r"(\w+)\s*(?::=|=>)", text):
            if option.lower() not in known:
                return RelgraphError(
                    f'{name} has no option "{option}"{did_you_mean(option, known)}'
                )
    return RelgraphError(str(error))


def _called(message: str) -> list[str]:
    """Our functions that DuckDB's message is about."""
    about = re.findall(r'(?:Macro|Function with name) "?(\w+)', message)
    return [name for name in SIGNATURES if name in about]
