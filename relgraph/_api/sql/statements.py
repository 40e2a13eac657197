"""Running the user's SQL so that it can be stopped, and so that our errors keep their class."""

from __future__ import annotations

import re
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from types import FrameType
from typing import Any

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from relgraph._api.sql.table_functions import SIGNATURES, TableFunctions, Trace
from relgraph._errors import RelgraphError, did_you_mean
from relgraph._load import JoinPlan
from relgraph._load.keys import carried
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


Result = DuckDBPyRelation | HeldRows | None


@dataclass(frozen=True)
class Script:
    """SQL to run for a caller. A query that calls one of our functions runs at once."""

    connection: DuckDBPyConnection
    functions: TableFunctions
    caller: FrameType
    """DuckDB looks for data frames among its variables, but cannot from another thread."""
    hold: bool
    """Whether every query runs at once."""

    def run(self, text: str, params: Any) -> Result:
        """Run each statement, and return the rows of the last."""
        try:
            statements = [each.query for each in self.connection.extract_statements(text)]
        except duckdb.Error as error:
            raise RelgraphError(str(error)) from error
        result = None
        for number, statement in enumerate(statements, 1):
            result = self._run_statement(statement, params if number == len(statements) else None)
        return result

    def _run_statement(self, text: str, params: Any) -> Result:
        """Try again for as long as a failure to bind is one that we can mend."""
        trace, supplied = Trace(), set[str]()
        with ExitStack() as cleanup:
            while True:
                try:
                    return self._attempt(text, params, trace, self.hold or bool(supplied))
                except duckdb.Error as error:
                    if not self._supply(error, supplied, cleanup) and not self._resolve(
                        trace, text
                    ):
                        raise _explained(error, trace, text) from error
                    trace.specs, trace.error = [], None

    def _attempt(self, text: str, params: Any, trace: Trace, hold: bool) -> Result:
        with self.functions.traced(trace):
            result: Result = _bind(self.connection, text, params)
            if isinstance(result, DuckDBPyRelation) and (hold or trace.specs or trace.suggestions):
                if not trace.computed:  # The connection is free until the query runs.
                    for spec in trace.specs if _has_no_ctes(text) else ():
                        JoinPlan.of(spec, DuckDBCatalog(self.connection))  # It sees true types.
                    trace.suggestions = {c: c.compute(self.connection) for c in trace.suggestions}
                result = HeldRows.of(result)
        current_job().warnings += trace.warnings
        return result

    def _supply(self, error: duckdb.Error, supplied: set[str], cleanup: ExitStack) -> bool:
        """Define what DuckDB missed: a macro that was rolled back, or a caller's variable."""
        missing = re.search(r'Table (Function )?with name "?(\w+)"? does not exist', str(error))
        if not missing or (name := missing[2]) in supplied:
            return False
        supplied.add(name)
        if missing[1] and name in SIGNATURES:
            self.functions.define_macros(self.connection)
            return True
        if name in (variables := {**self.caller.f_globals, **self.caller.f_locals}):
            with suppress(duckdb.Error):  # It is no table.
                self.connection.register(name, variables[name])
                cleanup.callback(self._unregister, name)
                return True
        return False

    def _unregister(self, name: str) -> None:
        with suppress(duckdb.Error):  # In an aborted transaction, the rollback will do it.
            self.connection.unregister(name)

    def _resolve(self, trace: Trace, text: str) -> bool:
        """Resolve the last path on the caller's connection, which also sees temporary tables.

        That either finds the user's mistake, or gives written-out columns that are worth a new try.
        """
        if not trace.specs or trace.computed or trace.specs[-1].path in trace.resolved.values():
            return False
        spec = trace.specs[-1]
        try:
            trace.resolved[spec.path] = JoinPlan.of(spec, DuckDBCatalog(self.connection)).text
        except duckdb.Error:
            return False
        except RelgraphError as mistake:
            if _has_no_ctes(text):
                trace.error = mistake
            return False
        return trace.error is not None


def _bind(_connection: DuckDBPyConnection, _text: str, _params: Any) -> DuckDBPyRelation | None:
    """DuckDB takes an unknown table for a variable of this function, so none has a likely name."""
    return _connection.sql(_text, params=_params)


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
