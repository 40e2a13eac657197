"""Connected components, without building edges."""

from __future__ import annotations

import numpy as np

from relgraph._arrays import Counts, Ids, Mask, all_ids, positions
from relgraph._graphs import IdGraph, SharedGraph
from relgraph._kernels.components import join_entries, join_neighbors


def components(graph: IdGraph) -> Ids:
    """Each node's component, numbered from 0 as by `largest_first`."""
    if isinstance(graph, SharedGraph) and graph.min_shared == 1:
        # Every vertex lies on a full path, so starts that meet anywhere share an end.
        labels = join_entries(graph.matching.forward)[: graph.node_count]
    else:
        merged = graph.unweighted().merged
        labels = join_neighbors(merged.graph)[merged.node_of]
        if graph.sizes is None and merged.graph.loops is not None:
            # Twins with too few ends to be linked to each other are linked to nobody.
            labels = set_apart(labels, merged.graph.loops[merged.node_of] == 0)
    return largest_first(labels, graph.sizes)


def set_apart(labels: Ids, nodes: Mask) -> Ids:
    """The labels, with a new one for each of these nodes."""
    return np.where(nodes, labels.max(initial=0) + np.cumsum(nodes, dtype=np.int32), labels)


def largest_first(labels: Ids, sizes: Counts | None = None) -> Ids:
    """Number the groups from 0 by falling size, and those of one size by their first node."""
    members = np.bincount(labels, sizes)
    first = np.full(len(members), len(labels), np.int32)
    np.minimum.at(first, labels, all_ids(len(labels)))
    used = np.flatnonzero(members)
    order = used[np.lexsort((first[used], -members[used]))].astype(np.int32)
    return positions(order, len(members))[labels]
