"""A large clique that a shared graph gives away in linear time."""

from __future__ import annotations

from relgraph._arrays import Ids, all_ids, ids_where
from relgraph._graphs import IdGraph, SharedGraph


def starts_of_largest_end(graph: IdGraph) -> Ids:
    """The starts of the end that most walks lead to; none unless they are sure to be a clique."""
    if not isinstance(graph, SharedGraph) or not graph.plain or not graph.matching.end_count:
        return all_ids(0)
    matching, starts = graph.matching, graph.node_count
    chosen = all_ids(matching.end_count) == matching.walks_to_ends().argmax()
    return ids_where(matching.take(all_ids(starts), chosen).forward.lengths[:starts] > 0)
