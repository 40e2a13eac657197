"""Modularity: the share of the weight that lies inside communities, less what chance would give."""

from __future__ import annotations

import numpy as np

from relgraph._arrays import Counts, Ids, ids_where, sums_by_label
from relgraph._graphs import IdGraph
from relgraph._graphs.grouping import inner_weight


def modularity_from(volumes: Counts, inside: int, resolution: float) -> float:
    """From each community's sum of degrees, and the weight inside them, counted from both sides."""
    total = int(volumes.sum())
    return inside / total - resolution * float(((volumes / total) ** 2).sum())


def modularity(graph: IdGraph, labels: Ids) -> float | None:
    """The modularity of these labels, by the links' weights. None if those add up to 0."""
    volumes = sums_by_label(labels, graph.merged.degrees)
    if not volumes.any():
        return None
    together = ids_where(np.bincount(labels)[labels] > 1)
    return modularity_from(volumes, inner_weight(graph.cut_out(together), labels[together]), 1)
