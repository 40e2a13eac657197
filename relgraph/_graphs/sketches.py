"""KMV sketches of all the neighbourhoods of a graph."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relgraph._arrays import Floats, Ids, Mask, positions
from relgraph._errors import RelgraphError
from relgraph._graphs.graph import IdGraph
from relgraph._graphs.randomness import shuffled
from relgraph._kernels.sketches import NO_RANK

CANNOT_SKETCH = (
    "sketches count the starts that share any end, so they cannot follow weight, link_weight, "
    'min_shared, within or significance; use method="auto"'
)
_NARROWEST = 16


@dataclass(frozen=True, eq=False)
class Sketches:
    """KMV sketches: nodes get random ranks 0 … n − 1, and each keeps the smallest around it.

    A neighbourhood here includes the node itself. A sketch that is not full is exact.
    """

    table: Ids
    """One row for each node: ascending ranks, padded with NO_RANK."""
    by_rank: Ids
    """The node that has each rank."""

    @classmethod
    def of(cls, graph: IdGraph, size: int, seed: int, draw: int = 0) -> Sketches:
        """Sketches of different `draw`s of one seed are independent."""
        if not graph.can_sketch:
            raise RelgraphError(CANNOT_SKETCH)
        by_rank = shuffled(graph.node_count, seed, draw)
        width = sketch_width(size)
        if not graph.node_count:
            return cls(np.empty((0, size), np.int32), by_rank)
        table = graph.smallest_ranks(positions(by_rank, graph.node_count), width)
        return cls(table[:, :size], by_rank)

    @property
    def size(self) -> int:
        return int(self.table.shape[1])

    @cached_property
    def exact(self) -> Mask:
        exact: Mask = self.table[:, -1] == NO_RANK
        return exact

    @cached_property
    def degrees(self) -> Floats:
        """Unbiased estimates, with a relative error of about 1 ÷ √(size − 2), or exact counts."""
        count = len(self.table)
        sizes: Floats = (self.size - 1) * count / np.maximum(self.table[:, -1], 1.0)
        sizes[self.exact] = np.count_nonzero(self.table[self.exact] != NO_RANK, axis=1)
        return sizes - 1


def sketch_width(size: int) -> int:
    """The width of row that the kernels use for sketches of this size."""
    return max(_NARROWEST, 1 << (size - 1).bit_length())
