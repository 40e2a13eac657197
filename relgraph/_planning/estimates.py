"""What the common passes over a graph cost, in steps. Finding out takes linear time."""

from __future__ import annotations

from relgraph._graphs import IdGraph
from relgraph._runtime import current_job


def degree_cost(graph: IdGraph) -> float:
    """Counting all degrees, with twins merged."""
    return graph.merged.graph.count_cost


def sketch_cost(graph: IdGraph, size: int, count: int = 1) -> float:
    """Building `count` sketches of this size for every neighbourhood."""
    return count * (graph.stored_entries + graph.node_count) * (8 + size / 2)


def one_by_one_cost(graph: IdGraph) -> float:
    """Peeling one by one: each node is taken from a queue, and lowers its neighbours' degrees."""
    return 2 * graph.walk_cost + current_job().costs.queue_per_node * graph.node_count
