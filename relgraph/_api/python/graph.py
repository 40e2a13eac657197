"""The graph that users hold."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from relgraph._api.python import exports
from relgraph._api.python.calls import Finished, call
from relgraph._api.report import page
from relgraph._api.session import Session
from relgraph._functions import (
    Function,
    associates,
    clusters,
    communities,
    degrees,
    densest,
    ends,
    evidence,
    explain,
    groups,
    hubs,
    links,
    pagerank,
    rings,
    similar,
    triangles,
)
from relgraph._functions.stream import asks_to_stream
from relgraph._help import documented
from relgraph._load import GraphSource, GraphSpec, JoinPlan
from relgraph._load.fetch import load
from relgraph._options import changed_options, check_all
from relgraph._path import DuckDBCatalog

P = ParamSpec("P")
R = TypeVar("R")


def _method(function: Function[P, R]) -> Callable[Concatenate[Graph, P], R]:
    """A function of the table as a method, with its signature and its help."""

    def method(self: Graph, /, *arguments: P.args, **options: P.kwargs) -> R:
        return function.result(self._call(function, function.by_name(arguments, options)))

    method.__name__, method.__qualname__ = function.name, f"Graph.{function.name}"
    method.__doc__ = function.doc
    return documented(method, function.signature, function.parameters)


class Graph:
    """The graph that a path defines, with a method for each question. `Database.graph` makes one.

    A path such as "logins(account, device)" leads from starts (the accounts) to ends (the devices).
    By default the starts are the nodes, and two are linked if they reach the same end.

    A graph reads its tables at its first question, and keeps the rows. Later questions are
    therefore quicker, and see the tables as they were then, until you call `refresh()`.

    Most methods return a DuckDB relation, which has `show()`, `df()`, `pl()` and `fetchall()`. On a
    bipartite or directed graph, a column `side` follows `node`. The other examples in this package
    use the tables, the `db` and the `graph` that are made here.

    Example:
        >>> import relgraph
        >>> db = relgraph.connect()
        >>> _ = db.sql('''
        ...     CREATE TABLE logins AS
        ...     SELECT unnest(accounts) AS account, device FROM (VALUES
        ...         (['ann', 'bob', 'cy', 'di'], 'laptop'), (['ann', 'bob'], 'phone'),
        ...         (['di', 'ed'], 'kiosk'), (['ed', 'flo', 'gus'], 'tablet')
        ...     ) t(accounts, device);
        ...
        ...     CREATE TABLE signups AS  -- 150 households, and a ring of 8
        ...     SELECT i AS account, 'home ' || i // 2 AS device, i * 37 % 1000 AS hour
        ...     FROM range(300) t(i)
        ...     UNION ALL SELECT i, 'emulator', 500 FROM range(300, 308) t(i)
        ... ''')
        >>> graph = db.graph("logins(account, device)")
        >>> graph.neighbors("gus").select("node").fetchall()
        [('ed',), ('flo',)]
    """

    __module__ = "relgraph"

    def __init__(self, session: Session, spec: GraphSpec) -> None:
        self._session, self._spec = session, spec
        self.refresh()

    rings = _method(rings.rings)
    associates = _method(associates.associates)
    densest = _method(densest.densest)
    dense_subgraphs = _method(groups.dense_subgraphs)
    evidence = _method(evidence.evidence)
    degrees = _method(degrees.degrees)
    is_hub = _method(hubs.is_hub)
    core_numbers = _method(hubs.core_numbers)
    hubs = _method(hubs.hubs)
    similar = _method(similar.similar)
    pagerank = _method(pagerank.pagerank)
    communities = _method(communities.communities)
    neighbors = _method(links.neighbors)
    edges = _method(links.edges)
    ends = _method(ends.ends)
    edge_batches = exports.edge_batches
    to_networkx = exports.to_networkx
    to_scipy = exports.to_scipy
    report = page.report
    triangle_count = _method(triangles.triangle_count)
    edge_triangles = _method(triangles.edge_triangles)
    list_triangles = _method(triangles.list_triangles)
    triangles = _method(triangles.triangles)
    sweep_cut = _method(clusters.sweep_cut)
    conductance = _method(clusters.conductance)
    clusters = _method(clusters.clusters)
    explain = _method(explain.explain)

    def refresh(self) -> Graph:
        """Forget the rows, so that the next question reads the tables again. It returns the graph.

        Example, after that of `relgraph.Graph`:
            >>> len(graph.degrees())
            7
            >>> _ = db.sql("INSERT INTO logins VALUES ('hal', 'kiosk')")
            >>> len(graph.degrees()), len(graph.refresh().degrees())
            (7, 8)
        """
        connection, spec = self._session.connection, self._spec
        plan = self._session.run(
            lambda: JoinPlan.of(spec, DuckDBCatalog(connection)), only_asks=True
        )
        self._source = GraphSource(spec, plan, lambda: load(plan, connection), connection)
        return self

    def __repr__(self) -> str:
        return f"<relgraph.Graph, {self._spec.kind}: {self._source.plan.text}>"

    def _call(self, function: Function[..., Any], arguments: Mapping[str, Any]) -> Finished:
        return self._call_on(self._source, function, arguments)

    def _call_on(
        self, source: GraphSource, function: Function[..., Any], arguments: Mapping[str, Any]
    ) -> Finished:
        reads = _reads_tables(source, function, check_all(function.parameters, arguments))
        with nullcontext(self._session) if reads else self._session.without_waiting() as session:
            return call(session, source, function, arguments)


def _reads_tables(
    source: GraphSource, function: Function[..., Any], arguments: Mapping[str, Any]
) -> bool:
    """Whether a call may need the connection, or can do with the rows in memory."""
    given = (
        arguments[p.name] for p in function.parameters if p.option.keys == "many" or p.option.table
    )
    return (
        not source.is_loaded
        or bool(source.plan.names)
        or asks_to_stream(arguments.get("method"), changed_options(function.parameters, arguments))
        or function.plan_for(source.plan, arguments) is not source.plan
        or not all(isinstance(value, list | tuple | set | np.ndarray | None) for value in given)
    )
