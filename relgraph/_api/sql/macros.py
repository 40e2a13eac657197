"""The macros by which SQL calls the table functions, and keeping clear of the user's names.

Each connection has temporary macros, such as `hubs`. Its cursors do not see those, so each database
also has a catalog in memory, for `relgraph.hubs`. Neither needs write access to the user's file.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import pairwise

import duckdb
from duckdb import DuckDBPyConnection

from relgraph._api.loaded_graphs import LOAD_GRAPH, LoadedGraphs
from relgraph._api.sql.call import parameters_in_sql
from relgraph._api.sql.suggestions import SUGGEST
from relgraph._functions import FUNCTIONS
from relgraph._functions.suggest import SUGGEST_PARAMETERS
from relgraph._path.parameters import TYPED_TEXT
from relgraph._quoting import quote_name, quote_text
from relgraph._sql_tokens import created_macro, tokens_of
from relgraph._templates import fill

CATALOG = "relgraph"

SIGNATURES = {
    **{f.sql_name: ["path", *(p.name for p in parameters_in_sql(f))] for f in FUNCTIONS},
    LOAD_GRAPH: ["name", "path", *(p.name for p in parameters_in_sql(LoadedGraphs().loader)[1:])],
    SUGGEST: ["start", *(parameter.name for parameter in SUGGEST_PARAMETERS)],
}
"""The parameters of each SQL function. Only a path must be given."""

SEARCH_PATHS = "[current_setting('search_path'), current_setting('file_search_path')]"
"""Where a connection looks for tables and for files. Its cursors do not inherit these."""

_RELEASED_NAMES = {
    *("conductance", "core_numbers", "dense_subgraphs", "densest_subgraph", "edge_triangles"),
    *("explain_path", "graph_clusters", "graph_edges", "hubs", "is_hub", "node_degrees"),
    *("node_neighbors", "node_triangles", "subgraph_evidence", "suggest_paths", "sweep_cut"),
    "triangle_count",
}
"""The functions of the first release. As then, they hide a user's macro of the same name."""
LATER_NAMES = frozenset(SIGNATURES.keys() - _RELEASED_NAMES)
"""The functions added since. If the user has a macro of such a name, ours is not defined."""

_MARKER = "_relgraph_macros_exist"
_NAME_IS_TAKEN = f"""
FROM duckdb_schemas() WHERE '{CATALOG}' IN (lower(database_name), lower(schema_name))
"""
_OUR_TEMPORARY_MACROS = """
SELECT function_name FROM duckdb_functions()
WHERE database_name = 'temp' AND contains(macro_definition, '_relgraph_compile(')
"""

_parsed: dict[tuple[str, str], duckdb.Statement] = {}
"""The parsed definitions, shared by all connections. Parsing is half of a definition's time."""
_attaching = threading.Lock()


def has_macros(connection: DuckDBPyConnection, catalog: str = "temp") -> bool:
    """Whether our macros exist. A rollback of the transaction that defined them removes them."""
    return _binds(connection, f"FROM {catalog}.main.{_MARKER}()")


def define_macros(connection: DuckDBPyConnection, *, is_empty: bool = False) -> bool:
    """Define the temporary macros, and return whether that was possible.

    It is not in a transaction that began before our scalar functions were registered.
    """
    if not _binds(connection, "SELECT _relgraph_database()"):  # A failed CREATE would abort it.
        return False
    free = (name for name in LATER_NAMES if is_empty or not _exists(connection, name))
    _define(connection, "TEMP MACRO ", [*_RELEASED_NAMES, *free, _MARKER])
    return True


def attach_catalog(connection: DuckDBPyConnection, cursor: DuckDBPyConnection) -> None:
    """Create the catalog `relgraph` through an idle cursor, unless that name is taken."""
    with _attaching, suppress(duckdb.Error):  # Its settings may forbid an ATTACH.
        if not connection.sql(_NAME_IS_TAKEN).fetchall():
            cursor.execute(f"ATTACH ':memory:' AS {CATALOG} (READ_WRITE); BEGIN")
            _define(cursor, f"MACRO {CATALOG}.main.", [*SIGNATURES, _MARKER])
            cursor.commit()


def resolve_clashes(
    connection: DuckDBPyConnection, names: Iterable[str], cursor: DuckDBPyConnection
) -> None:
    """Drop our macros that hide a stored one of the user's, and define those that are missing."""
    for name in names:
        if _exists(cursor, name):
            _drop(connection, name)
        elif not _exists(connection, name):
            _define(connection, "TEMP MACRO ", [name])


def prepare_names(
    connection: DuckDBPyConnection,
    text: str,
    side_cursor: Callable[[], DuckDBPyConnection],
) -> None:
    """Before a statement runs, define the macros that it calls and free the names that it takes."""
    if not (has_macros(connection) or define_macros(connection)):
        return
    lowered = text.lower()
    if not any(name in lowered for name in (CATALOG, *LATER_NAMES)):  # This saves tokenizing.
        return
    tokens = tokens_of(text)
    if names := LATER_NAMES.intersection(name for name, after in pairwise(tokens) if after == "("):
        resolve_clashes(connection, names, side_cursor())
    if (claimed := created_macro(tokens)) in LATER_NAMES:
        _drop(connection, claimed)
    if CATALOG in lowered:
        _prepare_catalog(connection, tokens, side_cursor())


def _prepare_catalog(
    connection: DuckDBPyConnection, tokens: Sequence[str], cursor: DuckDBPyConnection
) -> None:
    """Detach our catalog if the statement may take its name, or attach it if it is used."""
    is_attached = has_macros(connection, CATALOG)
    names_a_file = "attach" in tokens[:1] and "as" not in tokens  # The file gives the name.
    makes_one = "attach" in tokens[:1] or ("create" in tokens[:1] and "schema" in tokens[:4])
    if names_a_file or (makes_one and CATALOG in tokens):
        if is_attached:
            cursor.execute(f"DETACH {CATALOG}")
    elif CATALOG in tokens and not is_attached:
        attach_catalog(connection, cursor)


def _binds(connection: DuckDBPyConnection, query: str) -> bool:
    try:
        connection.sql(query)
    except (duckdb.CatalogException, duckdb.BinderException):
        return False
    return True


def _exists(connection: DuckDBPyConnection, name: str) -> bool:
    """Whether a table function has this name. The probe's argument is invalid, so nothing runs."""
    try:
        connection.sql(f"FROM {name}(_relgraph_probe := 0)")
    except duckdb.CatalogException:
        return False
    except duckdb.BinderException:
        pass
    return True


def _drop(connection: DuckDBPyConnection, name: str) -> None:
    if (name,) in connection.sql(_OUR_TEMPORARY_MACROS).fetchall():
        connection.execute(f"DROP MACRO TABLE temp.main.{name}")


def _define(connection: DuckDBPyConnection, prefix: str, names: Iterable[str]) -> None:
    for name in names:
        if (prefix, name) not in _parsed:
            (_parsed[prefix, name],) = connection.extract_statements(_definition(prefix, name))
        connection.execute(_parsed[prefix, name])


def _definition(prefix: str, name: str) -> str:
    if name == _MARKER:
        return f"CREATE OR REPLACE {prefix}{name}() AS TABLE SELECT true"
    first, *others = names = list(map(quote_name, SIGNATURES[name]))
    texts = (TYPED_TEXT.format(n) if n == '"params"' else f"{n}::VARCHAR" for n in names)
    first += " := NULL" * (name == SUGGEST)
    return fill(
        "table_function",
        macro=prefix + name,
        parameters=", ".join([first, *(f"{other} := NULL" for other in others)]),
        name=quote_text(name),
        arguments=", ".join(texts),
        search_paths=SEARCH_PATHS,
    )
