"""Questions about ends, for every kind of graph. In a listed graph, neighbours are the ends.

A shared graph's ends are given as its `end_ids`, and those of any other graph as nodes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from relgraph._arrays import Counts, Floats, Ids, all_ids, ids_where, positions
from relgraph._graphs.csr import Csr
from relgraph._graphs.graph import IdGraph
from relgraph._graphs.rule import LinkRule
from relgraph._graphs.shared import SharedGraph
from relgraph._kernels.tallies import tally_links


@dataclass(frozen=True, eq=False)
class EndUse:
    """Ends, with how many of a group share each, and how many nodes outside it reach each."""

    ends: Ids
    members: Counts
    outsiders: Counts


def ends_of_group(graph: IdGraph, group: Ids) -> EndUse:
    """The ends that at least two of these ascending nodes share.

    In a two-sided graph, an end that is itself in the group needs only one member to reach it.
    """
    if isinstance(graph, SharedGraph):
        return _shared_ends(graph, group)
    graph, needed = graph.unweighted(), np.full(graph.node_count, 2)
    if graph.is_end is not None:
        needed[group] = 1
        group = group[~graph.is_end[group]]
    members = graph.spread(group)
    ends = ids_where(members >= needed)
    return EndUse(ends, members[ends], graph.degrees[ends] - members[ends])


def ends_reached(graph: IdGraph, nodes: Ids, ends: Ids) -> Csr:
    """A row for each of the nodes, with the places in `ends` of those ends that it reaches."""
    if not isinstance(graph, SharedGraph):
        return graph.built().adjacency.select(nodes, positions(ends, graph.node_count), len(ends))
    inside = graph.take(nodes, np.isin(graph.matching.end_ids, ends))
    matching = inside.flattened("listing the ends of a group").matching
    places = positions(ends, int(ends.max(initial=-1)) + 1)[matching.end_ids]
    names = np.concatenate((np.full(len(nodes), -1, np.int32), places))
    return matching.forward.select(all_ids(len(nodes)), names, len(ends))


def ends_behind(graph: IdGraph, node: int, others: Ids) -> Csr | None:
    """For each of the others, the ends that it shares with the node.

    The graph must come from `with_link_ranks`. None if its links do not come from shared ends.
    """
    if not isinstance(graph, SharedGraph):
        return None
    matching = graph.matching
    if graph.rule.windows:
        rows = graph.rule.windows.met_by(node)
        return rows.select(others, matching.end_ids, int(matching.end_ids.max(initial=-1)) + 1)
    vertices = matching.forward.row(node)
    places = positions(others, matching.levels[-1])
    rows = matching.backward.select(vertices, places, len(others)).transposed()
    return replace(rows, targets=matching.end_ids[vertices[rows.targets] - matching.first_end])


def with_link_ranks(graph: IdGraph, around: int | None = None) -> IdGraph:
    """The graph with weights that rank its links: its own, or else the number of shared ends.

    With `around`, only that node's links are sure to be there.
    """
    if not isinstance(graph, SharedGraph) or graph.weighted:
        return graph
    if around is not None and not graph.matching.flat:
        own = graph.take(np.array([around], np.int32)).matching.end_ids
        graph = graph.take(all_ids(graph.node_count), np.isin(graph.matching.end_ids, own))
    return graph.flattened("counting shared ends").by_shared_count


def sharing_at_least(graph: IdGraph, count: int) -> IdGraph:
    """The starts of a flat shared graph, linked wherever they share at least `count` ends."""
    assert isinstance(graph, SharedGraph)
    return graph.under(LinkRule(count))


def counts_and_strengths(
    graph: IdGraph, first: Ids, second: Ids, ranks: Counts | None
) -> tuple[Counts, Floats | None]:
    """How many ends each link shares, and its weight, given its weight in `with_link_ranks`.

    A stored edge counts as one shared end.
    """
    if not isinstance(graph, SharedGraph) or ranks is None:
        return np.ones(len(first), np.int64), None if ranks is None else ranks * graph.unit
    if not graph.weighted:
        return ranks, None
    counts, _, strengths = tally_links(graph, first, second)
    return counts, strengths


def _shared_ends(graph: SharedGraph, group: Ids) -> EndUse:
    weights = np.ones(len(group), np.int64)
    if not graph.matching.flat:  # Each end is counted by a walk, which is shorter without twins.
        merged = graph.merged
        graph, (group, weights) = merged.graph, np.unique(merged.node_of[group], return_counts=True)
    inside = graph.take(group)
    members = reaching = inside.fanouts(weights)
    if windows := inside.rule.windows:
        met = windows.pairs(windows.meets_another).targets
        members = np.bincount(met, minlength=windows.end_count)
    ends = inside.matching.end_ids[members > 1]
    places = np.searchsorted(graph.matching.end_ids, ends).astype(np.int32)
    return EndUse(ends, members[members > 1], graph.fanouts(ends=places) - reaching[members > 1])
