"""The ends that tie a group of nodes together."""

from __future__ import annotations

import numpy as np

from relgraph._arrays import Ids, ids_where
from relgraph._graphs import IdGraph
from relgraph._graphs.ends import EndUse, ends_of_group


def gather_evidence(graph: IdGraph, group: Ids) -> EndUse:
    """The ends that at least two of the group share, the most telling first.

    An end tells more when it ties more members together, and when they are a larger share of all
    who reach it. In an undirected graph every node is an end to its neighbours.
    """
    use = ends_of_group(graph, ids_where(np.bincount(group, minlength=graph.node_count) > 0))
    ends, members, fanouts = use.ends, use.members, use.members + use.outsiders
    order = np.lexsort((ends, fanouts, -members, -(members - 1) * (members / fanouts)))
    return EndUse(ends[order], members[order], use.outsiders[order])
