"""Telling when the densest set is no news: the starts of one end, or nearly everybody."""

from __future__ import annotations

import numpy as np

from relgraph._arrays import Counts, Ids
from relgraph._graphs import IdGraph, SharedGraph

_FEWEST_NODES = 10
"""A smaller set can be read at a glance."""
_NEARLY_EVERYBODY = 0.8
_NEARLY_ALL_MEMBERS = 0.9
_ENDS_COUNTED = 32


def dullness(graph: IdGraph, nodes: Ids) -> str | None:
    """A sentence on why this set is dull and which option looks past it, or None if it is not."""
    if len(nodes) < _FEWEST_NODES:
        return None
    if isinstance(graph, SharedGraph) and (members := _tied_by_one_end(graph, nodes)):
        who = "All" if members == len(nodes) else f"{members:,} of"
        return (
            f"{who} these nodes share one end, and little else. To look past such ends, use "
            f"min_shared=2, or a max_fanout below {members:,}."
        )
    if len(nodes) >= _NEARLY_EVERYBODY * graph.node_count:
        return (
            f"That is nearly everybody ({len(nodes) / graph.node_count:.0%} of the nodes). To find "
            f"tighter groups, use {_sharper_option(graph)}, or dense_subgraphs with max_size."
        )
    return None


def _tied_by_one_end(graph: SharedGraph, nodes: Ids) -> int:
    """How many of the nodes reach an end that ties over twice the pairs of the next ends; or 0."""
    if graph.min_shared > 1 or not graph.matching.end_count:
        return 0
    members, weights = _busiest_ends(graph, nodes)
    ties = members * (members - 1.0) * weights
    top = int(ties.argmax())
    alone = members[top] >= _NEARLY_ALL_MEMBERS * len(nodes) and 3 * ties[top] > 2 * ties.sum()
    return int(members[top]) if alone else 0


def _busiest_ends(graph: SharedGraph, nodes: Ids) -> tuple[Counts, Counts | int]:
    """How many of the nodes reach each end that many may reach, and the weights of those ends."""
    matching, inside = graph.matching, np.zeros(graph.node_count, np.int64)
    inside[nodes] = 1
    if matching.flat:
        return graph.fanouts(inside), 1 if graph.end_weights is None else graph.end_weights
    # Counting is dear, so choose the ends by the walks that lead to them, which bound the count.
    walks = matching.walks_to_ends(inside.astype(np.float64))
    ends = np.argsort(-walks, kind="stable")[:_ENDS_COUNTED]
    return graph.fanouts(inside, ends.astype(np.int32)), 1


def _sharper_option(graph: IdGraph) -> str:
    if isinstance(graph, SharedGraph):
        return f"min_shared={graph.min_shared + 1}"
    return "a filter on the path" if graph.two_sided or graph.weighted else 'metric="triangle"'
