"""Communities held together by edges that lie in many triangles (TECTONIC)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relgraph._algorithms.components import largest_first, set_apart
from relgraph._algorithms.triangles import Cliques
from relgraph._arrays import Floats, Ids
from relgraph._graphs import ExplicitGraph, IdGraph
from relgraph._kernels.components import join_pairs

_THRESHOLDS = (0.01, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.15, 0.18, 0.21, 0.25, 0.3, 0.35, 0.4)
"""The thresholds that are tried when none is given. No edge's strength reaches a half."""


def tectonic(graph: IdGraph, threshold: float | None, instead: str) -> tuple[Ids, float]:
    """The components of the edges whose triangles ÷ (degree + degree) reach the threshold.

    Without one, the threshold that gives the highest modularity is used. It is returned too.
    """
    merged = graph.unweighted().merged
    edges = _Edges.of(merged.graph.built(instead))
    if threshold is None:
        threshold = max(_THRESHOLDS, key=edges.modularity)
    labels, apart = edges.labels(threshold), edges.twin_strengths < threshold
    return largest_first(set_apart(labels[merged.node_of], apart[merged.node_of])), threshold


@dataclass(frozen=True, eq=False)
class _Edges:
    graph: ExplicitGraph
    first: Ids
    second: Ids
    strengths: Floats
    twin_strengths: Floats
    """The strength of a link between a node's twins, which is their strongest; -1 with no links."""

    @classmethod
    def of(cls, graph: ExplicitGraph) -> _Edges:
        first, second, strengths = Cliques(graph).edge_strengths()
        degrees = graph.degrees
        return cls(graph, first, second, strengths, (degrees - 1) / np.maximum(2 * degrees, 1))

    def labels(self, threshold: float) -> Ids:
        kept = self.strengths >= threshold
        return join_pairs(self.first, self.second, kept, self.graph.node_count)

    def modularity(self, threshold: float) -> float:
        """The share of the edges that lie inside clusters, less what chance would give."""
        graph, labels = self.graph, self.labels(threshold)
        sizes, together = graph.member_counts, self.twin_strengths >= threshold
        volumes = (graph.degrees * sizes).astype(np.float64)
        inside = labels[self.first] == labels[self.second]
        if graph.sizes is None:
            links = 2 * np.count_nonzero(inside)
        else:
            links = 2 * (sizes[self.first] * sizes[self.second])[inside].sum()
            links += (graph.twin_degrees * sizes)[together].sum()
        squares = (np.bincount(labels, volumes * together) ** 2).sum()
        squares += (volumes * graph.degrees)[~together].sum()
        total = max(volumes.sum(), 1)
        return float(links / total - squares / total**2)
