"""Modularity: the share of the weight that lies inside communities, less what chance would give."""

from __future__ import annotations

import numpy as np

from relgraph._arrays import Counts, Ids, ids_where
from relgraph._graphs import IdGraph
from relgraph._graphs.grouping import inner_weight


def modularity_from(volumes: Counts, inside: int, resolution: float) -> float:
    """From each community's sum of degrees, and the part of all those that stays inside."""
    total = int(volumes.sum())
    return inside / total - resolution * float(((volumes / total) ** 2).sum())


def sums_by_label(labels: Ids, values: Counts) -> Counts:
    sums = np.zeros(labels.max(initial=-1) + 1, np.int64)
    np.add.at(sums, labels, values)
    return sums


def modularity(graph: IdGraph, labels: Ids) -> float | None:
    """Of the communities with these labels, by the links' weights. None if those add up to 0."""
    merged = graph.merged
    volumes = sums_by_label(labels, merged.graph.degrees[merged.node_of])
    if not volumes.any():
        return None
    together = ids_where(np.bincount(labels)[labels] > 1)
    return modularity_from(volumes, inner_weight(graph.cut_out(together), labels[together]), 1)
