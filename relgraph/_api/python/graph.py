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
from relgraph._help import documented
from relgraph._load import GraphSource, GraphSpec, JoinPlan
from relgraph._load.fetch import load
from relgraph._options import check_all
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
    """The graph that a path defines. `Database.graph` makes one.

    It reads its tables at the first question and keeps the matching graph, so later questions skip
    the joins, and see the rows as they were then. `refresh()` makes it look again.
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
        """Forget the rows, so that the next question sees the tables as they are then."""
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
        or arguments.get("method") == "stream"
        or function.plan_for(source.plan, arguments) is not source.plan
        or not all(isinstance(value, list | tuple | set | np.ndarray | None) for value in given)
    )
