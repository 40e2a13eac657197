"""Running the user's SQL so that it can be stopped, and so that our errors keep their class."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, cast

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from relgraph._api.columns import EXACT_ARROW_TYPES
from relgraph._api.session import Session
from relgraph._api.sql.call import Request
from relgraph._api.sql.macros import SIGNATURES, prepare_names
from relgraph._api.sql.suggestions import SuggestCall
from relgraph._api.sql.table_functions import NeedsConnection, StatementState, TableFunctions
from relgraph._api.variables import ConnectionWithVariables
from relgraph._errors import RelgraphError, did_you_mean
from relgraph._load.keys import carried
from relgraph._load.snapshot import in_transaction, one_snapshot
from relgraph._path import Catalog, DuckDBCatalog, SideCatalog
from relgraph._quoting import quote_name
from relgraph._runtime import current_job
from relgraph._sql_tokens import cte_names, named_arguments, tokens_of
from relgraph._templates import logged

_ASK_THE_CONNECTION = {"current_database", "current_schema", "current_setting", "getvariable"}
_NO_COLUMNS = (
    "the arguments of a graph function must be constants, not columns of another table; for an "
    "answer for each value of a column use partition_by := 'column', and for many paths a list"
)


@dataclass(frozen=True)
class HeldRows:
    """A query's rows, with the SQL that gives them back their names and types."""

    table: pa.Table
    columns: str | None
    """None if the Arrow table has the right names and types already."""

    @classmethod
    def of(cls, relation: DuckDBPyRelation) -> HeldRows:
        is_exact = EXACT_ARROW_TYPES.keys() >= set(map(str, relation.types))
        if is_exact and len({name.lower() for name in relation.columns}) == len(relation.columns):
            return cls(relation.to_arrow_table(), None)
        numbered = list(enumerate(zip(relation.columns, relation.types, strict=True), 1))
        plain = ", ".join(f"{carried(f'#{n}', kind)} AS c{n}" for n, (_, kind) in numbered)
        typed = (f"CAST(c{n} AS {kind}) AS {quote_name(name)}" for n, (name, kind) in numbered)
        return cls(relation.project(plain).to_arrow_table(), ", ".join(typed))

    def relation(self, session: Session) -> DuckDBPyRelation:
        rows = session.relation(self.table)
        return rows.project(self.columns) if self.columns else rows


Result = DuckDBPyRelation | HeldRows | None


@dataclass(frozen=True)
class Script:
    """SQL to run for a caller. A query that calls one of our functions runs at once."""

    connection: DuckDBPyConnection
    functions: TableFunctions
    variables: Callable[[], Mapping[str, Any]]
    """Returns the caller's variables, among which frames are looked up."""
    hold: bool
    """Whether every query runs at once, and is not returned as a lazy relation."""
    on_side_cursor: bool = False
    """Whether `connection` is a cursor that stands in for the caller's busy connection."""

    def run(self, text: str, params: Any) -> Result:
        """Run each statement, and return the rows of the last."""
        try:
            statements = self.connection.extract_statements(text)
        except duckdb.Error as error:
            raise RelgraphError(str(error)) from error
        result = None
        for number, each in enumerate(statements, 1):
            is_query = each.type == duckdb.StatementType.SELECT
            with ExitStack() as cleanup:
                statement = _Statement(self, each.query, is_query, cleanup)
                result = statement.run(params if number == len(statements) else None)
        return result

    def sql(self, text: str, params: Any = None, *, one_try: bool = False) -> Any:
        """`connection.sql`, which finds frames among the variables of the code that calls it."""
        return self.with_variables.sql(text, params, one_try=one_try)

    @cached_property
    def with_variables(self) -> ConnectionWithVariables:
        return ConnectionWithVariables(self.connection, self.variables)


def only_calls_ours(query: str, cursor: DuckDBPyConnection) -> bool:
    """Whether this is a SELECT from our functions that asks nothing else of its connection."""
    tokens = tokens_of(query)
    calls = _count_calls(tokens)
    if not calls or _ASK_THE_CONNECTION.intersection(tokens):
        return False
    ((tree,),) = cursor.execute("SELECT json_serialize_sql(?::VARCHAR)", [query]).fetchall()
    return '"BASE_TABLE"' not in tree and tree.count('"TABLE_FUNCTION"') == calls


def _count_calls(tokens: Sequence[str]) -> int:
    return sum(name in SIGNATURES and after == "(" for name, after in pairwise(tokens))


@dataclass
class _Statement:
    """One statement, whose calls are bound on the caller's own connection.

    That connection is busy while DuckDB binds the statement. So when DuckDB meets a new call, the
    macro records it and makes the binding fail, before anything has run. We bind the call on the
    now idle connection, and submit the statement again.
    """

    script: Script
    text: str
    is_query: bool
    _cleanup: ExitStack
    _may_be_hidden: frozenset[Request] = frozenset()
    """Calls that the statement makes, and that a view or macro may make again over its own CTEs."""

    def run(self, params: Any) -> Result:
        with suppress(duckdb.Error):  # The statement may be one that ends an aborted transaction.
            prepare_names(self.script.connection, self.text, self._side_cursor)
        state, latest = StatementState(binds_calls=self._can_start_again), None
        logged(self.text)
        while True:
            try:
                return self._attempt(state, params)
            except duckdb.Error as error:
                waiting = [each for each in state.requests if each not in state.queries]
                if not (waiting and state.binds_calls):
                    raise state.error or self._explained(error) from error
            # With now() or random() in its arguments, a call is a new one at each attempt.
            state.binds_calls = latest is None or latest in state.requests
            state.requests, latest = [], waiting[0]
            self._bind(latest, state)

    @cached_property
    def _can_start_again(self) -> bool:
        """Whether a failed binding is harmless. Outside a query, it aborts an open transaction."""
        try:
            return self.is_query or not in_transaction(self.script.connection)
        except duckdb.Error:  # It is aborted already.
            return False

    def _attempt(self, state: StatementState, params: Any) -> Result:
        with self.script.functions.during(state):
            one_try = not self._can_start_again
            result: Result = self.script.sql(self.text, params, one_try=one_try)
            if repeated := self._repeated_elsewhere(state):
                self._may_be_hidden |= repeated
                for request in repeated:
                    self._bind(request, state)
                result = self.script.sql(self.text, params, one_try=one_try)
            state.binds_calls = False
            if isinstance(result, DuckDBPyRelation) and (self.script.hold or state.requests):
                result = HeldRows.of(result)
        current_job().warnings += state.warnings
        return result

    def _repeated_elsewhere(self, state: StatementState) -> set[Request]:
        """The calls that DuckDB met twice, if it met more calls than the text has."""
        if not state.requests or len(state.requests) <= _count_calls(self._tokens):
            return set()
        counts = Counter(state.requests)
        return {each for each in counts if counts[each] > 1 and self._will_run_now(each)}

    def _is_in_the_text(self, request: Request) -> bool:
        return request[0] in self._tokens and request not in self._may_be_hidden

    def _bind(self, request: Request, state: StatementState) -> None:
        script, call, bind = self.script, None, self.script.functions.bind
        if script.on_side_cursor:
            raise NeedsConnection
        # The call is in a view or macro, whose CTEs we cannot see.
        if not self._is_in_the_text(request):
            with suppress(RelgraphError):
                call = bind(request, lambda _: SideCatalog(self._side_cursor()))
        call = call or bind(request, self._catalog_for)
        if isinstance(call, SuggestCall):
            if self.is_query:
                state.suggestions[call] = call.compute(script.connection)
        elif self._will_run_now(request):
            connection = cast(DuckDBPyConnection, script.with_variables)
            if call.can_read_ahead:
                self._cleanup.enter_context(one_snapshot(script.connection))
                call = call.read_ahead(connection)
                state.loaded[call.handle] = call
            else:
                call = call.with_final_types(connection)
        state.queries[request] = script.functions.query_of(call)

    def _will_run_now(self, request: Request) -> bool:
        """Whether the call will run now, and on the tables that the connection sees."""
        runs = self.is_query and not {"describe", "show"}.intersection(self._tokens)
        if not runs or not self._is_in_the_text(request) or self._names_a_cte(request[1:]):
            return False
        # A query in an argument may also reach a CTE through a macro, without naming it.
        has_query = ("from" in tokens_of(text or "") for text in request[1:])
        return not (cte_names(self._tokens) and any(has_query))

    def _catalog_for(self, arguments: Sequence[str]) -> Catalog:
        if self._names_a_cte(arguments):
            return SideCatalog(self._side_cursor())
        return _CallersCatalog(self.script, strict=self.is_query and "with" not in self._tokens)

    def _names_a_cte(self, arguments: Sequence[str | None]) -> bool:
        ctes = cte_names(self._tokens)
        return bool(ctes) and any(ctes.intersection(tokens_of(text or "")) for text in arguments)

    def _side_cursor(self) -> DuckDBPyConnection:
        return self.script.functions.cursor_beside(self.script.connection)

    def _explained(self, error: duckdb.Error) -> BaseException:
        if isinstance(error, duckdb.InternalException | duckdb.FatalException):
            return error
        if self.script.on_side_cursor:  # The caller's connection may have a macro that this lacks.
            return NeedsConnection()
        if isinstance(error, duckdb.BinderException):
            for name, option in named_arguments(self._tokens, SIGNATURES):
                if option not in SIGNATURES[name]:
                    hint = did_you_mean(option, SIGNATURES[name])
                    return RelgraphError(f'{name} has no option "{option}"{hint}')
            if (
                '"query" does not support lateral' in str(error)
                and SIGNATURES.keys() & self._tokens
            ):
                return RelgraphError(_NO_COLUMNS)
        return RelgraphError(str(error))

    @cached_property
    def _tokens(self) -> list[str]:
        return tokens_of(self.text)


class _CallersCatalog(DuckDBCatalog):
    """What the caller's connection sees, and the frames among the caller's variables."""

    def __init__(self, script: Script, *, strict: bool) -> None:
        super().__init__(script.connection)
        self._script, self._strict = script, strict

    def refuse(self, mistake: RelgraphError) -> None:
        """Raise in a plain query. Elsewhere only warn: the first release accepted such keys."""
        if self._strict:
            raise mistake
        current_job().warnings.append(f"keys of different types are compared as text: {mistake}")

    def _relation(self, query: str) -> DuckDBPyRelation:
        relation: DuckDBPyRelation = self._script.sql(query)
        return relation
