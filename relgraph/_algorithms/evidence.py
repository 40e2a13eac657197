"""The ends that tie a group of nodes together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relgraph._arrays import Counts, Ids, ids_where
from relgraph._graphs import IdGraph
from relgraph._graphs.ends import ends_of_group


@dataclass(frozen=True, eq=False)
class Evidence:
    """Most telling first."""

    ends: Ids
    """In a shared graph, `end_ids`. Otherwise nodes."""
    members: Counts
    outsiders: Counts


def gather_evidence(graph: IdGraph, group: Ids) -> Evidence:
    """The ends that at least two of the group share, and how many others reach each.

    An end tells more when it ties more members together, and when they are a larger share of all
    who reach it. In an undirected graph every node is an end to its neighbours.
    """
    use = ends_of_group(graph, ids_where(np.bincount(group, minlength=graph.node_count) > 0))
    ends, members, fanouts = use.ends, use.members, use.fanouts
    order = np.lexsort((ends, fanouts, -members, -(members - 1) * (members / fanouts)))
    return Evidence(ends[order], members[order], (fanouts - members)[order])
