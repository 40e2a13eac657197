"""Handing a graph's edges to other tools."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyRelation

from relgraph._algorithms.links import Links, all_links, link_batches
from relgraph._api.columns import name_column
from relgraph._api.python.calls import Finished
from relgraph._api.session import Session, SessionGraph
from relgraph._arrays import Ids, all_ids
from relgraph._errors import RelgraphError
from relgraph._functions import Answer, ColumnKind
from relgraph._functions.links import edge_answer, edges
from relgraph._help import with_options
from relgraph._load.names import names_of_ids
from relgraph._options import Option, Parameter
from relgraph._runtime import current_job

if TYPE_CHECKING:
    import networkx
    from scipy.sparse import csr_array

_BATCH_SIZE = Parameter(
    "batch_size", 2**20, Option("The most edges in a batch.", at_least=1), (int,), ()
)
_BYTES_PER_BATCH_ROW = 600
"""An edge in each of its forms, in this batch and in the last one, with as much again to spare."""
_KEYS_PER_BATCH_ROW = 12
_NETWORKX_BYTES_PER_EDGE = 500
_INSTEAD = "stream them with edge_batches(), or narrow the graph with max_fanout or min_shared"


@dataclass(frozen=True, eq=False)
class Adjacency:
    """The result of `Graph.to_scipy`: a graph as a square sparse matrix.

    Attributes:
        matrix: A SciPy `csr_array` with each link's weight, or 1. It is symmetric unless the graph
            is directed.
        nodes: A relation with the node of each row of the matrix, in order.

    Example, after that of `relgraph.Graph`:
        >>> adjacency = graph.to_scipy()
        >>> adjacency.nodes.fetchall()[0], adjacency.matrix.toarray()[0].tolist()
        (('ann',), [0, 1, 1, 1, 0, 0, 0])
    """

    __module__ = "relgraph"

    matrix: csr_array
    nodes: DuckDBPyRelation


@with_options([_BATCH_SIZE])
def edge_batches(self: SessionGraph, batch_size: int = _BATCH_SIZE.default) -> pa.RecordBatchReader:
    """All the rows of `edges()` as a stream of Arrow batches, for graphs too large to list at once.

    Only one batch is in memory at a time. Batches are smaller than `batch_size` if DuckDB's
    `memory_limit` calls for it.

    Example, after that of `relgraph.Graph`:
        >>> sum(len(batch) for batch in graph.edge_batches(batch_size=4))
        10
    """
    size, source = _BATCH_SIZE.check(batch_size), self._source

    def listed() -> Iterator[Links]:
        loaded = source.load()
        row_bytes = _BYTES_PER_BATCH_ROW + _KEYS_PER_BATCH_ROW * loaded.nodes.text_bytes_per_key
        return link_batches(loaded.graph, max(int(min(size, current_job().room / row_bytes)), 1))

    def next_batch() -> Links | None:
        source.load()  # So that the graph counts in this job too.
        return next(batches, None)

    batches = self._session.run(listed)
    # A cursor of its own lets the user's connection read this very stream.
    session = Session(self._session.connection.cursor(), self._session.jobs, threading.RLock())

    # That cursor may not see the table of names, so they are all looked up now.
    names = pa.array(_all_names(self), pa.string()) if source.plan.names else None
    unnamed = replace(source, plan=replace(source.plan, names={}), read=source.load)

    def table(links: Links) -> pa.Table:
        finished = Finished(session, unnamed, edges.columns_for(source.spec), edge_answer(links))
        rows = finished.relation().to_arrow_table()
        if names is None:
            return rows
        rows = rows.add_column(1, name_column("a"), names.take(links.first))
        return rows.add_column(3, name_column("b"), names.take(links.second))

    def stream() -> Iterator[pa.RecordBatch]:
        while links := session.run(next_batch):
            yield from table(links).to_batches(size)

    nothing = Links(all_ids(0), all_ids(0), np.zeros(0, np.int64), None)
    return pa.RecordBatchReader.from_batches(table(nothing).schema, stream())


def to_scipy(self: SessionGraph) -> Adjacency:
    """The graph as an `Adjacency`: a sparse SciPy matrix, and the node of each row.

    This lists every link. It raises `TooLargeError` if they would pass the memory limit.

    Example, after that of `relgraph.Graph`:
        >>> graph.to_scipy().matrix.shape
        (7, 7)
    """
    from scipy.sparse import csr_array

    source = self._source
    links = self._session.run(lambda: all_links(source.load().graph, _INSTEAD))
    ids, kind = all_ids(source.load().graph.node_count), ColumnKind.NODE
    row_of = np.arange(len(ids))
    if directed := source.spec.kind == "directed":
        ids, row_of = source.load().nodes.without_sides()
        kind = ColumnKind.START
    values = np.ones(len(links.first), np.int64) if links.weights is None else links.weights
    matrix = csr_array((values, (row_of[links.first], row_of[links.second])), (len(ids), len(ids)))
    return Adjacency(matrix if directed else matrix + matrix.T, _keys(self, ids, kind))


def to_networkx(self: SessionGraph) -> networkx.Graph[Any]:
    """The graph as a NetworkX graph, whose edges have the columns of `edges()` as attributes.

    This lists every link. It raises `TooLargeError` if they would pass the memory limit.

    A key of several parts becomes a tuple. In a bipartite graph a node is `("start", key)` or
    `("end", key)`. With several paths, an end's path stands in place of `"end"`.

    Example, after that of `relgraph.Graph`:
        >>> graph.to_networkx().edges["ann", "bob"]
        {'shared_count': 2}
    """
    try:
        import networkx
    except ImportError:
        raise RelgraphError("to_networkx needs NetworkX: pip install networkx") from None

    source = self._source
    links = self._session.run(
        lambda: all_links(source.load().graph, _INSTEAD, _NETWORKX_BYTES_PER_EDGE)
    )
    built = networkx.DiGraph() if source.spec.kind == "directed" else networkx.Graph()
    names, bounds = [], source.load().nodes.bounds
    for block, first, last in zip(source.load().nodes.blocks, bounds, bounds[1:], strict=False):
        is_end = block.role.side == "end"
        ids = np.arange(first, last, dtype=np.int32)
        rows = _keys(self, ids, ColumnKind.PARTNER if is_end else ColumnKind.START).fetchall()
        keys, attributes = [_hashable(key) for key, *_ in rows], {}
        if source.spec.kind == "bipartite":
            label = block.role.via if is_end and len(bounds) > 3 else block.role.side
            keys, attributes = [(label, key) for key in keys], {"bipartite": int(is_end)}
        built.add_nodes_from(keys, **attributes)
        names += keys
    if source.plan.names:
        named = zip(names, _all_names(self), strict=True)
        built.add_nodes_from((node, {"name": name}) for node, name in named if name is not None)
    strengths = {"shared_count": links.shared_counts.tolist()}
    if links.weights is not None:
        strengths["weight"] = links.weights.tolist()
    listed = zip(links.first.tolist(), links.second.tolist(), *strengths.values(), strict=True)
    built.add_edges_from(
        (names[a], names[b], dict(zip(strengths, values, strict=True))) for a, b, *values in listed
    )
    return built


def _keys(graph: SessionGraph, ids: Ids, kind: ColumnKind) -> DuckDBPyRelation:
    return Finished(graph._session, graph._source, {"node": kind}, Answer({"node": ids})).relation()


def _all_names(graph: SessionGraph) -> list[str | None]:
    nodes = graph._source.load().nodes
    return graph._session.run(lambda: names_of_ids(graph._source, nodes, all_ids(nodes.bounds[-1])))


def _hashable(key: Any) -> Any:
    if isinstance(key, dict | list):
        return tuple(map(_hashable, key.values() if isinstance(key, dict) else key))
    return key
