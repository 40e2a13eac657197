"""The ends that tie a group of nodes together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relgraph._arrays import Counts, Ids, ids_where
from relgraph._graphs import ExplicitGraph, IdGraph, SharedGraph


@dataclass(frozen=True, eq=False)
class Evidence:
    """Most telling first."""

    ends: Ids
    """In a shared graph, `end_ids`. Otherwise nodes."""
    members: Counts
    outsiders: Counts


def gather_evidence(graph: IdGraph, group: Ids) -> Evidence:
    """The ends that at least two of the group reach, and how many others reach each.

    An end tells the more, the more members it ties to a first one, and the larger their share of
    all who reach it. In an undirected graph every node is an end to its neighbours.
    """
    group = ids_where(np.bincount(group, minlength=graph.node_count) > 0)
    if isinstance(graph, SharedGraph):
        ends, members, fanouts = _shared_ends(graph, group)
    else:
        ends, members, fanouts = _common_neighbors(graph.unweighted().built(), group)
    order = np.lexsort((ends, fanouts, -members, -(members - 1) * (members / fanouts)))
    return Evidence(ends[order], members[order], (fanouts - members)[order])


def _shared_ends(graph: SharedGraph, group: Ids) -> tuple[Ids, Counts, Counts]:
    weights = np.ones(len(group), np.int64)
    if not graph.matching.flat:  # Each end is counted by a walk, which twins would only lengthen.
        merged = graph.merged
        graph, (group, weights) = merged.graph, np.unique(merged.node_of[group], return_counts=True)
    inside = graph.take(group)
    members = inside.fanouts(weights)
    ends = inside.matching.end_ids[members > 1]
    places = np.searchsorted(graph.matching.end_ids, ends).astype(np.int32)
    return ends, members[members > 1], graph.fanouts(ends=places)


def _common_neighbors(graph: ExplicitGraph, group: Ids) -> tuple[Ids, Counts, Counts]:
    """An end that is itself in the group is listed even if only one member reaches it."""
    needed = np.full(graph.node_count, 2)
    if graph.is_end is not None:
        needed[group] = 1
        group = group[~graph.is_end[group]]
    members = graph.spread(group)
    ends = ids_where(members >= needed)
    return ends, members[ends], graph.degrees[ends]
