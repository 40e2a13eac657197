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
from relgraph._load import GRAPH_PARAMETERS, GraphSpec
from relgraph._load.fetch import reading_errors
from relgraph._load.many import PARTITION_BY
from relgraph._load.spec import takes_fields_of
from relgraph._options import check_all

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from relgraph._spark.database import SparkDatabase


class Database:
    """`relgraph.connect` makes one."""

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
        """The DuckDB connection, with the SQL functions. Its cursors call `relgraph.hubs(…)`."""
        if self._lacks_catalog:
            with suppress(duckdb.ConnectionException), self._functions.side_cursor() as cursor:
                attach_catalog(cursor, cursor)
            self._lacks_catalog = False
        return self._session.connection

    @or_loaded
    @takes_fields_of(GraphSpec)
    def graph(self, spec: GraphSpec) -> Graph:
        """The graph that a path defines. No rows are read until it is asked a question.

        Where no table has a name in the path, a frame or relation among your variables may.
        The path `@shop` gives the graph that `register` has loaded under that name.
        """
        return Graph(self._session_for(vars(spec).values()), spec)

    def graphs(
        self, paths: str | Iterable[str], partition_by: str | None = None, **options: Any
    ) -> Graphs:
        """Many graphs to ask one question: one for each of the paths, or of the partitions.

        `partition_by` is an SQL expression over the first step's row, such as "country". The
        options are those of `graph`, and hold for all the graphs.
        """
        spec = GraphSpec("", **check_all(GRAPH_PARAMETERS, options))
        if not isinstance(paths, Iterable):
            raise RelgraphError(f"give a path as text, or a list of paths, not {paths!r}")
        listed = [paths] if isinstance(paths, str) else list(paths)
        refuse_loaded_among(listed)
        session = self._session_for([*listed, partition_by, *options.values()])
        paths = paths if isinstance(paths, str) else listed
        return Graphs(session, spec, paths, PARTITION_BY.check(partition_by))

    def suggest_paths(
        self,
        start: str | None = None,
        max_steps: int | None = None,
        top: int | None = None,
        *,
        labels: str | None = None,
        candidates: int | None = None,
    ) -> DuckDBPyRelation:
        """Paths worth asking about, the most informative first, each with its nodes and edges.

        `start` is a table, `table(column)` or a table of triples; without it, paths start
        anywhere. Of at most `candidates` (100) paths of up to `max_steps` (3), the best `top` (20)
        are listed.
        """
        given = {"max_steps": max_steps, "top": top, "labels": labels, "candidates": candidates}
        options = check_all(SUGGEST_PARAMETERS, given)
        rows = self._session.run(lambda: suggest_paths(self._session.connection, start, **options))
        return self._session.relation(rows)

    def sql(self, query: str, *, params: Any = None) -> DuckDBPyRelation | None:
        """Run SQL, and return a relation if its last statement gives rows.

        A query that calls one of our functions runs here and once, so that it can be interrupted
        and a mistake in it is a `RelgraphError`. Any other stays lazy, as in DuckDB.
        """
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
        """Let paths and SQL use a pandas, Polars, Arrow or Ibis table by this name.

        Or give a graph. Its rows are read if they have not been, and kept for the path `@name`.
        """
        if isinstance(frame, Graphs):
            raise RelgraphError(ONE_GRAPH)
        if isinstance(frame, Graph):
            frame._session.run(lambda: self._graphs.load_graph(frame._source, name))
        else:
            self._session.run(lambda: self._session.connection.register(name, readable(frame)))
        return self

    def unregister(self, name: str) -> Database:
        """Let go of the loaded graph of this name, or if there is none, of the frame."""
        if not self._graphs.remove(name):
            self._session.run(lambda: self._session.connection.unregister(name))
        return self

    def interrupt(self) -> None:
        """Stop the call that is running on another thread. It raises `relgraph.Interrupted`."""
        self._session.jobs.stop()
        self._session.connection.interrupt()

    def close(self) -> None:
        """Close the connection, unless it was the caller's own. One from a pool is given back."""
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
    """Connect to a DuckDB file, a folder of files, an open connection, or nothing: in memory.

    An SQLAlchemy engine or connection, or an Ibis backend, serves as an open connection.
    Or connect to a Spark session. Then `driver_budget` (1 GiB) is what the driver may hold.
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
    if location != ":memory:" and holds_tables(location):
        connection = duckdb.connect()
        create_views(connection, folder_tables(location), skip_unreadable=True)
        return connection
    try:
        return duckdb.connect(location, read_only=read_only and location != ":memory:")
    except duckdb.Error as error:
        raise RelgraphError(f"cannot open the database {location}: {error}") from error
