"""Connected components, without building edges."""

from __future__ import annotations

import numpy as np

from relgraph._arrays import Counts, Ids, Mask, all_ids, positions
from relgraph._graphs import IdGraph


def components(graph: IdGraph) -> Ids:
    """Each node's component, numbered from 0 as by `largest_first`."""
    return largest_first(graph.component_labels(), graph.sizes)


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
