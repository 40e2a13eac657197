"""Finding frames among the caller's variables, from whichever thread runs the query."""

from __future__ import annotations

import inspect
import re
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from types import FrameType
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from relgraph._api.ibis_tables import is_ibis_table, readable
from relgraph._caller import find_caller
from relgraph._load.frames import is_pandas_frame
from relgraph._quoting import quote_name

_CALL = compile("_relgraph_sql(_relgraph_text, params=_relgraph_params)", "<relgraph>", "eval")
"""DuckDB looks for frames among its caller's variables. Evaluating this lets us choose those."""


class ConnectionWithVariables:
    """A connection whose `sql` falls back on a variable where no table has that name."""

    def __init__(
        self, connection: DuckDBPyConnection, variables: Callable[[], Mapping[str, Any]]
    ) -> None:
        self._connection = connection
        self._variables = variables
        self._readable: dict[str, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._connection, name)

    def sql(self, text: str, params: Any = None, *, one_try: bool = False) -> Any:
        # Reading a function's variables keeps them alive until it returns, so try without them.
        if not one_try:
            with suppress(duckdb.CatalogException):
                return self._sql_among({}, text, params)
        variables = dict(self._variables())
        for name in [name for name, value in variables.items() if is_ibis_table(value)]:
            table = variables.pop(name)
            if name not in self._readable and name in _words([text]) and not self._knows(name):
                self._readable[name] = readable(table)
        for name, value in variables.items():
            if is_pandas_frame(value) and name not in self._readable and name in _words([text]):
                self._readable[name] = readable(value)
        return self._sql_among(variables | self._readable, text, params)

    def _knows(self, table: str) -> bool:
        with suppress(duckdb.CatalogException):
            self._sql_among({}, f"FROM {quote_name(table)}")
            return True
        return False

    def _sql_among(self, variables: dict[str, Any], text: str, params: Any = None) -> Any:
        ours = {"_relgraph_text": text, "_relgraph_params": params}
        return eval(_CALL, {**variables, **ours, "_relgraph_sql": self._connection.sql})


def variables_of(caller: FrameType) -> dict[str, Any]:
    return {**caller.f_globals, **caller.f_locals}


def frames_named_in(texts: Iterable[object]) -> dict[str, Any]:
    """The frames and relations, among the user's variables, whose names occur in these texts."""
    (caller, _), words = find_caller(), _words(texts)
    code = caller.f_code
    own = words.intersection((*code.co_varnames, *code.co_cellvars, *code.co_freevars))
    is_function = code.co_flags & inspect.CO_OPTIMIZED
    # Reading a function's locals keeps them alive until it returns, so avoid it if possible.
    scope = ChainMap(caller.f_locals if own or not is_function else {}, caller.f_globals)
    return {word: scope[word] for word in words if _is_frame(scope.get(word))}


def _words(texts: Iterable[object]) -> set[str]:
    return {word for text in texts if isinstance(text, str) for word in re.findall(r"\w+", text)}


def _is_frame(value: object) -> bool:
    return hasattr(type(value), "columns") or hasattr(type(value), "schema")
