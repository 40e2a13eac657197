"""Handing a graph's edges to other tools."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyRelation

from relgraph._algorithms.links import Links, all_links, link_batches
from relgraph._arrays import Ids, all_ids
from relgraph._errors import RelgraphError
from relgraph._frontend.calls import Finished
from relgraph._frontend.session import Session
from relgraph._functions import Answer, Holds
from relgraph._functions.links import edge_answer, edges
from relgraph._options import Option, Parameter

if TYPE_CHECKING:
    import networkx
    from scipy.sparse import csr_array

    from relgraph._frontend.graph import Graph

_BATCH_SIZE = Parameter("batch_size", 2**20, Option("Edges in a batch.", at_least=1), (int,), ())
_NETWORKX_BYTES_PER_EDGE = 500
_INSTEAD = "stream them with edge_batches(), or narrow the graph with max_fanout or min_shared"


@dataclass(frozen=True, eq=False)
class Adjacency:
    """A graph as a square sparse matrix. It is symmetric unless the graph is directed."""

    __module__ = "relgraph"

    matrix: csr_array
    """Each link's weight, or 1."""
    nodes: DuckDBPyRelation
    """The node of each row, in order."""


def edge_batches(self: Graph, batch_size: int = _BATCH_SIZE.default) -> pa.RecordBatchReader:
    """All the rows of `edges()` as an Arrow stream, of which only one batch is in memory."""
    size, subject = _BATCH_SIZE.check(batch_size), self._subject
    batches = self._session.run(lambda: link_batches(subject.graph, size))
    # A cursor of its own lets the user's connection read this very stream.
    session = Session(self._session.connection.cursor(), self._session.jobs, threading.Lock())

    def table(links: Links) -> pa.Table:
        finished = Finished(session, subject, edges.columns_for(subject.spec), edge_answer(links))
        return finished.relation().to_arrow_table()

    def stream() -> Iterator[pa.RecordBatch]:
        while links := session.run(lambda: next(batches, None)):
            yield from table(links).to_batches(size)

    nothing = Links(all_ids(0), all_ids(0), np.zeros(0, np.int64), None)
    return pa.RecordBatchReader.from_batches(table(nothing).schema, stream())


def to_scipy(self: Graph) -> Adjacency:
    """The graph as a SciPy matrix, with the node of each row."""
    from scipy.sparse import csr_array

    subject = self._subject
    links = self._session.run(lambda: all_links(subject.graph, _INSTEAD))
    ids, holds = all_ids(subject.graph.node_count), Holds.NODE
    row_of = np.arange(len(ids))
    if directed := subject.spec.kind == "directed":
        _, firsts, row_of = np.unique(subject.nodes.codes(ids), True, True)
        ids, holds = ids[firsts], Holds.START
    values = np.ones(len(links.first), np.int64) if links.weights is None else links.weights
    matrix = csr_array((values, (row_of[links.first], row_of[links.second])), (len(ids), len(ids)))
    return Adjacency(matrix if directed else matrix + matrix.T, _keys(self, ids, holds))


def to_networkx(self: Graph) -> networkx.Graph[Any]:
    """The graph as a NetworkX graph, whose edges have the attributes of `edges()`.

    A key of several parts becomes a tuple. In a bipartite graph a node is `("start", key)` or
    `("end", key)`; with several paths, an end's path stands in place of `"end"`.
    """
    try:
        import networkx
    except ImportError:
        raise RelgraphError("to_networkx needs NetworkX: pip install networkx") from None

    subject = self._subject
    links = self._session.run(lambda: all_links(subject.graph, _INSTEAD, _NETWORKX_BYTES_PER_EDGE))
    built = networkx.DiGraph() if subject.spec.kind == "directed" else networkx.Graph()
    names, bounds = [], subject.nodes.bounds
    for block, first, last in zip(subject.nodes.blocks, bounds, bounds[1:], strict=False):
        is_end = block.role.side == "end"
        ids = np.arange(first, last, dtype=np.int32)
        rows = _keys(self, ids, Holds.PARTNER if is_end else Holds.START).fetchall()
        keys, attributes = [_hashable(key) for (key,) in rows], {}
        if subject.spec.kind == "bipartite":
            label = block.role.via if is_end and len(bounds) > 3 else block.role.side
            keys, attributes = [(label, key) for key in keys], {"bipartite": int(is_end)}
        built.add_nodes_from(keys, **attributes)
        names += keys
    strengths = {"shared_count": links.shared_counts.tolist()}
    if links.weights is not None:
        strengths["weight"] = links.weights.tolist()
    listed = zip(links.first.tolist(), links.second.tolist(), *strengths.values(), strict=True)
    built.add_edges_from(
        (names[a], names[b], dict(zip(strengths, values, strict=True))) for a, b, *values in listed
    )
    return built


def _keys(graph: Graph, ids: Ids, holds: Holds) -> DuckDBPyRelation:
    return Finished(
        graph._session, graph._subject, {"node": holds}, Answer({"node": ids})
    ).relation()


def _hashable(key: Any) -> Any:
    if isinstance(key, dict | list):
        return tuple(map(_hashable, key.values() if isinstance(key, dict) else key))
    return key
