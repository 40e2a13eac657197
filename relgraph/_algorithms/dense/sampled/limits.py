"""What the two methods that sample edges share."""

from __future__ import annotations

from relgraph._algorithms.dense.directed.bounds import bound_from_degrees
from relgraph._algorithms.dense.directed.pairs import is_end
from relgraph._algorithms.dense.engine.loads import bound_from_loads
from relgraph._algorithms.dense.engine.result import ROUNDING
from relgraph._arrays import Counts
from relgraph._graphs import ExplicitGraph


def default_edges_per_node(directed: bool) -> int:
    """The size of a sample: 64 edges for each key, since a directed one is a start and an end.

    The proofs ask for 60 ln(nodes) ÷ ε², which is tens of thousands. `benchmarks.directed` shows
    how few will do.
    """
    return 32 if directed else 64


def degree_bound(graph: ExplicitGraph, degrees: Counts) -> float:
    """What exact degrees prove of a graph of this kind. A sample itself proves nothing."""
    if not graph.directed:
        return bound_from_loads(graph, degrees / 2)
    ends = is_end(graph)
    return bound_from_degrees(degrees[~ends], degrees[ends]) * (1 + ROUNDING / 2)
