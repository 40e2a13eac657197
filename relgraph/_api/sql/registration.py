"""The scalar functions behind the macros. They belong to a database, and so to all its cursors."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection

from relgraph._api.sql.embedded import ANSWER_TYPE
from relgraph._api.sql.macros import (
    LATER_NAMES,
    attach_catalog,
    define_macros,
    has_macros,
    resolve_clashes,
)
from relgraph._api.sql.suggestions import SUGGESTIONS_TYPE
from relgraph._api.sql.table_functions import (
    COMPUTE_NAME,
    SUGGEST_NAME,
    DatabaseState,
    TableFunctions,
)
from relgraph._caller import warn

_equipped: WeakKeyDictionary[DuckDBPyConnection, TableFunctions] = WeakKeyDictionary()
_states: WeakValueDictionary[int, DatabaseState] = WeakValueDictionary()
"""Each database's state, by serial number. It lives while one of its connections does."""
_serial_numbers = itertools.count(1)
_registering = threading.Lock()
_callbacks: list[Callable[..., Any]] = []
"""Keeps callbacks alive. DuckDB frees one with its cursor, though other cursors still call it."""


def functions_of(connection: DuckDBPyConnection) -> TableFunctions:
    if functions := _equipped.get(connection):
        return functions
    with _registering:
        if connection not in _equipped:
            state = _state(_serial_number(connection))
            ((number,),) = connection.sql("SELECT current_connection_id()").fetchall()
            _equipped[connection] = state.add(number, connection.cursor())
        return _equipped[connection]


def equip(
    connection: DuckDBPyConnection, *, with_catalog: bool = True, is_empty: bool = False
) -> TableFunctions:
    """Give a connection the SQL functions, if it lacks them.

    `with_catalog` also makes them available to its cursors. `is_empty` says that the database is
    new, which saves looking for macros of the user's.
    """
    is_new, functions = connection not in _equipped, functions_of(connection)
    with functions.lock:
        if not is_new and has_macros(connection):
            resolve_clashes(connection, LATER_NAMES, functions.cursor_beside(connection))
        elif not define_macros(connection, is_empty=is_empty):
            warn(
                "the open transaction began before relgraph's SQL functions existed, so it cannot "
                "call them; the Python methods work. For SQL, commit and then connect again"
            )
        if with_catalog:
            attach_catalog(connection, connection.cursor())
    return functions


def _state(serial: int) -> DatabaseState:
    return _states.get(serial) or _states.setdefault(serial, DatabaseState())


def _serial_number(connection: DuckDBPyConnection) -> int:
    """The serial number of the connection's database. A new database gets the scalar functions."""
    with connection.cursor() as cursor:  # This keeps clear of any open transaction.
        serial = next(_serial_numbers)
        try:  # Trying to register is quicker than a failed call.
            _register(cursor, serial)
        except duckdb.CatalogException:
            ((serial,),) = cursor.sql("SELECT _relgraph_database()").fetchall()
        return serial


def _register(cursor: DuckDBPyConnection, serial: int) -> None:
    """The callbacks hold only the serial number, since a cursor would keep the database open."""

    def compile_call(caller: int, name: str, arguments: list[Any], paths: list[str]) -> str:
        return _state(serial).functions_of(caller).compile((name, *arguments), paths)

    def compute(*columns: pa.ChunkedArray) -> pa.Array:
        return _state(serial).functions_of(columns[0][0].as_py()).compute(*columns[1:])

    def suggest(caller: int, text: str, paths: list[str], threads: int, memory_limit: str) -> Any:
        return _state(serial).functions_of(caller).suggest(text, paths, threads, memory_limit)

    def create(
        name: str, callback: Any, takes: Sequence[str] | None, gives: str, **options: Any
    ) -> None:
        register: Callable[..., object] = cursor.create_function
        register(name, callback, takes, cursor.sqltype(gives), null_handling="special", **options)
        _callbacks.append(callback)

    create("_relgraph_database", lambda: serial, [], "BIGINT")  # Raises if already registered.
    texts = "VARCHAR[]"
    create("_relgraph_compile", compile_call, ["UBIGINT", "VARCHAR", texts, texts], "VARCHAR")
    # Without side effects, a prepared statement would keep its first answer.
    create(COMPUTE_NAME, compute, None, ANSWER_TYPE, type="arrow", side_effects=True)
    takes = ["UBIGINT", "VARCHAR", texts, "BIGINT", "VARCHAR"]
    create(SUGGEST_NAME, suggest, takes, SUGGESTIONS_TYPE, side_effects=True)
