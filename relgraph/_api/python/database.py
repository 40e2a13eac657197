"""A DuckDB connection that can be asked about graphs."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from types import TracebackType
from typing import TYPE_CHECKING, Any, overload

import duckdb
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from relgraph._api.hosts import Host, borrow
from relgraph._api.ibis_tables import readable
from relgraph._api.in_memory import open_in_memory
from relgraph._api.loaded_graphs import ONE_GRAPH, refuse_loaded_among
from relgraph._api.python.for_spark import answer_locally
from relgraph._api.python.graph import Graph
from relgraph._api.python.graphs import Graphs
from relgraph._api.python.loaded_graph import or_loaded
from relgraph._api.session import Session
from relgraph._api.sql.macros import attach_catalog
from relgraph._api.sql.registration import equip, functions_of
from relgraph._api.sql.statements import HeldRows, Script, only_calls_ours
from relgraph._api.sql.table_functions import NeedsConnection
from relgraph._api.variables import frames_named_in, variables_of
from relgraph._caller import warn
from relgraph._errors import RelgraphError
from relgraph._files import create_views, folder_tables, holds_tables
from relgraph._functions.suggest import SUGGEST_PARAMETERS, suggest_paths
from relgraph._help import with_options
from relgraph._load import GRAPH_PARAMETERS, GraphSpec
from relgraph._load.errors import reading_errors
from relgraph._load.many import PARTITION_BY, checked_paths
from relgraph._load.spec import takes_fields_of
from relgraph._options import check_all

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from relgraph._spark.database import SparkDatabase


class Database:
    """A DuckDB connection that can be asked about graphs. `relgraph.connect` makes one.

    Nothing is written to the database unless your own SQL writes it. Threads may share it. At the
    end of a `with` block it is closed.

    Example, after that of `relgraph.Graph`:
        >>> with relgraph.connect() as scratch:
        ...     scratch.sql("SELECT 6 * 7").fetchall()
        [(42,)]
    """

    __module__ = "relgraph"

    def __init__(
        self,
        connection: DuckDBPyConnection,
        *,
        owned: bool,
        lease: Any = None,
        is_empty: bool = False,
    ) -> None:
        with reading_errors():
            self._functions = equip(connection, with_catalog=not owned, is_empty=is_empty)
        self._session = Session(connection, self._functions.jobs, self._functions.lock, lease)
        self._graphs = self._functions.database.graphs
        self._owned = owned
        self._lacks_catalog = owned  # Nobody has a cursor until they have the connection.

    @property
    def connection(self) -> DuckDBPyConnection:
        """The DuckDB connection, which has the SQL functions.

        Its cursors have them too, with a prefix: `relgraph.hubs(…)`.

        Example, after that of `relgraph.Graph`:
            >>> query = "SELECT count FROM triangle_count('logins(account, device)')"
            >>> db.connection.sql(query).fetchall()
            [(5,)]
        """
        if self._lacks_catalog:
            with suppress(duckdb.ConnectionException), self._functions.side_cursor() as cursor:
                attach_catalog(cursor, cursor)
            self._lacks_catalog = False
        return self._session.connection

    @or_loaded
    @takes_fields_of(GraphSpec)
    def graph(self, spec: GraphSpec) -> Graph:
        """The graph that a path defines.

        The path is checked at once, but no rows are read until the graph is asked a question. A
        NULL key joins nothing, repeated rows count once unless they have a `weight`, and no node is
        linked to itself.

        Options:
            path: Which tables lead from the starts to the ends, such as "logins(account, device)".
                Join steps with `->` and paths with `|`, and put a filter in brackets. A name that
                is no table's may be that of a frame or relation among your variables. "@shop" is
                the graph that `register` has loaded under that name.

        Example, after that of `relgraph.Graph`:
            >>> close = db.graph("logins(account, device)[device != 'kiosk']", min_shared=2)
            >>> close.edges().fetchall()
            [('ann', 'bob', 2)]
        """
        return Graph(self._session_for(vars(spec).values()), spec)

    def graphs(
        self, paths: str | Iterable[str], partition_by: str | None = None, **options: Any
    ) -> Graphs:
        """Many graphs to ask together: one for each of several paths, or for each part of a table.

        Options:
            paths: A path, or a list of paths.
            partition_by: An SQL expression over the row of the first step, such as "country". There
                is one graph for each of its values.
            options: Those of `graph`. They hold for all the graphs.

        Example, after that of `relgraph.Graph`:
            >>> by_device = db.graphs("logins(account, device)", partition_by="device")
            >>> by_device.triangle_count().select("partition, count").fetchall()
            [('kiosk', 0), ('laptop', 4), ('phone', 0), ('tablet', 1)]
        """
        spec = GraphSpec("", **check_all(GRAPH_PARAMETERS, options))
        paths = checked_paths(paths)
        listed = [paths] if isinstance(paths, str) else paths
        refuse_loaded_among(listed)
        session = self._session_for([*listed, partition_by, *options.values()])
        return Graphs(session, spec, paths, PARTITION_BY.check(partition_by))

    @with_options(SUGGEST_PARAMETERS)
    def suggest_paths(
        self,
        start: str | None = None,
        max_steps: int | None = None,
        top: int | None = None,
        *,
        labels: str | None = None,
        candidates: int | None = None,
    ) -> DuckDBPyRelation:
        """Paths that are worth asking about, the most informative first.

        Each can be given to `graph` as it is. The order is a rule of thumb, which favours ends that
        are shared, but not by everyone.

        In SQL it is `suggest_paths`, and the command is `relgraph paths`.

        Options:
            start: Where the paths begin: a table, "table(column)", or a table of triples. By
                default they begin anywhere.

        Columns:
            path: The path.
            steps: How many steps it has.
            nodes, edges: The size of its shared graph.
            estimated: Whether the size comes from a sample or from sketches.
            score: How informative the path is, from 0 to 1.

        Example, after that of `relgraph.Graph`:
            >>> db.suggest_paths("logins(account)", top=1).select("path, nodes, edges").fetchall()
            [('logins(account, device)', 7, 10)]
        """
        given = {"max_steps": max_steps, "top": top, "labels": labels, "candidates": candidates}
        options = check_all(SUGGEST_PARAMETERS, given)
        rows = self._session.run(lambda: suggest_paths(self._session.connection, start, **options))
        return self._session.relation(rows)

    def sql(self, query: str, *, params: Any = None) -> DuckDBPyRelation | None:
        """Run SQL, and return a relation if its last statement gives rows.

        Each question is a table function, which takes the path and then its options by name. A
        query that calls one runs at once, so that it can be interrupted and a mistake in it raises
        `RelgraphError`. Any other query is lazy, as in DuckDB.

        Options:
            query: One or more statements. They may name frames and relations among your variables.
            params: The values of the query's parameters: a list for `?`, or a dict for `$names`.

        Example, after that of `relgraph.Graph`:
            >>> query = "SELECT node FROM hubs('logins(account, device)', top := ?)"
            >>> db.sql(query, params=[1]).fetchall()
            [('di',)]
        """
        if not isinstance(query, str):
            raise RelgraphError(f"the query must be given as text, not as {type(query).__name__}")
        variables = partial(variables_of, sys._getframe(1))

        def run(session: Session) -> DuckDBPyRelation | None:
            connection, is_aside = session.connection, session is not self._session
            functions = functions_of(connection)
            functions.jobs = session.jobs  # So that interrupt() reaches a call on a cursor too.
            hold = session.results_connection() is not connection
            script = Script(connection, functions, variables, hold, is_aside)
            result = session.run(lambda: script.run(query, params), may_roll_back=True)
            return result.relation(session) if isinstance(result, HeldRows) else result

        with self._session.without_waiting() as session, suppress(NeedsConnection):
            if session is self._session or only_calls_ours(query, session.connection):
                return run(session)
        return run(self._session)

    def register(self, name: str, frame: Any) -> Database:
        """Give a name to a frame, or keep a graph loaded under a name. It returns the database.

        Options:
            name: What paths and SQL call it. The path of a graph is this name after `@`.
            frame: A pandas, Polars, Arrow or Ibis table; or a `Graph`, whose rows are read now if
                they have not been.

        Example, after that of `relgraph.Graph`:
            >>> db.register("shop", graph).graph("@shop").triangle_count().count
            5
        """
        _require_text(name)
        if isinstance(frame, Graphs):
            raise RelgraphError(ONE_GRAPH)
        if isinstance(frame, Graph):
            frame._session.run(lambda: self._graphs.load_graph(frame._source, name))
        else:
            self._session.run(lambda: self._session.connection.register(name, readable(frame)))
        return self

    def unregister(self, name: str) -> Database:
        """Let go of a loaded graph or a frame. It returns the database.

        Options:
            name: The name that it was registered under. If a graph and a frame both have it, the
                graph goes.

        Example, after that of `relgraph.Graph`:
            >>> db.register("shop", graph).unregister("shop").graph("@shop")
            Traceback (most recent call last):
            relgraph.RelgraphError: no loaded graph "@shop"...
        """
        _require_text(name)
        if not self._graphs.remove(name):
            self._session.run(lambda: self._session.connection.unregister(name))
        return self

    def interrupt(self) -> None:
        """Stop the call that is running on another thread.

        That call raises `relgraph.Interrupted`, and the database can still be used.

        Example, after that of `relgraph.Graph`:
            >>> import threading
            >>> timer = threading.Timer(60, db.interrupt)  # Give up after a minute.
            >>> timer.start()
            >>> graph.densest("triangle").size
            4
            >>> timer.cancel()
        """
        self._session.jobs.stop()
        self._session.connection.interrupt()

    def close(self) -> None:
        """Close the connection, if `connect` opened it.

        A connection of your own stays open, and one from a pool is given back.

        Example, after that of `relgraph.Graph`:
            >>> import duckdb
            >>> mine = duckdb.connect()
            >>> relgraph.connect(mine).close()
            >>> mine.sql("SELECT 'still open'").fetchall()
            [('still open',)]
        """
        if self._owned:
            self._session.connection.close()
        elif self._session.lease is not None:
            self._session.lease.close()

    def _session_for(self, options: Iterable[object]) -> Session:
        """The session, with the caller's frames that a path or its options name."""
        return self._session.seeing(frames_named_in(options))

    def __enter__(self) -> Database:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.close()


@overload
def connect(
    database: str | os.PathLike[str] | DuckDBPyConnection | None = None, *, read_only: bool = False
) -> Database: ...
@overload
def connect(database: Host, *, read_only: bool = False) -> Database: ...
@overload
def connect(
    database: SparkSession, *, read_only: bool = False, driver_budget: int | str | None = None
) -> SparkDatabase: ...
def connect(
    database: object = None, *, read_only: bool = False, driver_budget: int | str | None = None
) -> Database | SparkDatabase:
    """Open a database, whose tables can then be asked about as graphs.

    It returns a `Database`. Connecting writes nothing to your tables.

    Options:
        database: A DuckDB file; a folder, a SQLite file or a workbook, whose files, tables or
            sheets become views; an open DuckDB connection; an SQLAlchemy engine or connection, or
            an Ibis backend, that is on DuckDB; or a Spark session. By default it is a new database
            in memory.
        read_only: True opens a DuckDB file so that it cannot be changed. It has no effect on a
            connection that is open already.
        driver_budget: For Spark only: the most that the driver may hold, in bytes or as text such
            as "4GB". It is 1 GiB by default.

    Example:
        >>> import relgraph
        >>> db = relgraph.connect()
        >>> _ = db.sql("CREATE TABLE cards AS FROM (VALUES ('ann', 7), ('bob', 7)) t(owner, card)")
        >>> db.graph("cards(owner, card)").edges().fetchall()
        [('ann', 'bob', 1)]
    """
    if type(database).__module__.startswith("pyspark."):
        from relgraph._spark.database import SparkDatabase  # PySpark is optional, and slow to load.

        return SparkDatabase(database, driver_budget, answer_locally)
    if driver_budget is not None:
        raise RelgraphError("driver_budget is for a Spark session; in DuckDB, SET memory_limit")
    if isinstance(database, DuckDBPyConnection):
        return _heeding_read_only(Database(database, owned=False), read_only)
    if borrowed := borrow(database):
        opened = Database(borrowed.connection, owned=False, lease=borrowed.lease)
        return _heeding_read_only(opened, read_only)
    if not isinstance(database, str | os.PathLike | None):
        raise RelgraphError(
            f"cannot connect to a {type(database).__name__}; give a file, a folder or a DuckDB "
            "connection, an SQLAlchemy engine or an Ibis backend, or connect() to nothing and "
            "register() a frame"
        )
    location = os.fspath(database or ":memory:")
    opened = Database(_open(location, read_only), owned=True, is_empty=location == ":memory:")
    return _heeding_read_only(opened, read_only and location == ":memory:")


def _require_text(name: object) -> None:
    if not isinstance(name, str):
        raise RelgraphError(f'a name is text, such as "shop", not {type(name).__name__}')


def _heeding_read_only(database: Database, is_asked: bool) -> Database:
    """For a database whose mode we did not choose."""
    query = "SELECT readonly FROM duckdb_databases() WHERE database_name = current_database()"
    if is_asked and database._session.connection.sql(query).fetchall() != [(True,)]:
        warn(
            "read_only has no effect on an open connection or a database in memory, which can "
            "still be written to; give the name of a file instead"
        )
    return database


def _open(location: str, read_only: bool) -> DuckDBPyConnection:
    if location == ":memory:":
        return open_in_memory()
    if holds_tables(location):
        connection = open_in_memory()
        create_views(connection, folder_tables(location), skip_unreadable=True)
        return connection
    try:
        return duckdb.connect(location, read_only=read_only)
    except duckdb.Error as error:
        raise RelgraphError(f"cannot open the database {location}: {error}") from error
