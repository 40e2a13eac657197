"""A number of triangles, and how far it can be trusted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relgraph._arrays import Counts, Floats, Mask
from relgraph._graphs import IdGraph

Z_95 = 1.96
SAFETY = 1.2
"""A sample is made this much larger than a smaller one says, so that it seldom falls short."""


@dataclass(frozen=True)
class Estimate:
    """The count is within `margin` of `value`, 19 times in 20. No margin means that it is exact."""

    value: float
    margin: float | None
    wedges: float
    """Pairs of links that meet at a node. Each triangle closes three."""

    def within(self, tolerance: float) -> bool:
        return self.margin is None or self.margin < tolerance * self.value


@dataclass(frozen=True, eq=False)
class NodeTriangles:
    triangles: Counts
    degrees: Counts
    estimated: Mask

    @property
    def clustering(self) -> Floats:
        """The share of each node's wedges that are closed, or 0 if it has none."""
        return self.triangles / np.maximum(wedges_at(self.degrees), 1)


def wedges_at(degrees: Counts | Floats) -> Floats:
    return degrees * (degrees - 1.0) / 2


def count_wedges(graph: IdGraph) -> float:
    wedges = wedges_at(graph.degrees)
    return float((wedges if graph.sizes is None else wedges * graph.sizes).sum())
