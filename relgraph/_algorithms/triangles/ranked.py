"""The form of a graph that the triangle and clique kernels read."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from relgraph._arrays import Counts, Ids, all_ids, positions
from relgraph._graphs import Csr, ExplicitGraph
from relgraph._kernels import triangles
from relgraph._runtime import current_job


@dataclass(frozen=True, eq=False)
class RankedGraph:
    """Nodes ranked by falling degree, with each edge in the row of its later node.

    That keeps every row short. The densely linked first ranks are the core, whose links to each
    other are stored as bits too. All arrays but `adjacency` and `ranks` go by rank.
    """

    adjacency: Csr
    ids: Ids
    ranks: Ids
    earlier: Csr
    """Its rows do not ascend."""
    bits: NDArray[np.uint64]
    sizes: Counts | None

    @classmethod
    def of(cls, graph: ExplicitGraph) -> RankedGraph:
        graph = graph.unweighted()
        adjacency, count = graph.adjacency, graph.node_count
        ids = _by_falling(adjacency.lengths)
        longest_rows = adjacency.lengths[ids] * current_job().costs.core_bits_per_link
        core = np.count_nonzero(longest_rows > all_ids(count))
        sizes = None
        if graph.sizes is not None:
            # With the large nodes first, all planes but the lowest end early.
            ids[:core] = ids[_by_falling(np.frexp(graph.sizes[ids[:core]] - 1)[1])]
            sizes = graph.sizes[ids]
        ranks = positions(ids, count)
        bits = np.zeros((core, -(-core // 64)), np.uint64)
        triangles.fill_core(adjacency, ids, ranks, bits)
        earlier = Csr(*triangles.earlier_rows(adjacency, ranks), None, count)
        return cls(adjacency, ids, ranks, earlier, bits, sizes)

    @cached_property
    def work(self) -> float:
        """About how many steps it takes to find all triangles without the bits."""
        return float(np.square(self.earlier.lengths, dtype=np.float64).sum())

    @cached_property
    def planes(self) -> NDArray[np.uint64]:
        """Row p holds bit p of each core node's size less one."""
        core, words = self.bits.shape
        extra = np.zeros(words * 64, np.int64)
        if self.sizes is not None:
            extra[:core] = self.sizes[:core] - 1
        shifts = np.arange(int(extra.max(initial=0)).bit_length())
        return np.packbits(extra >> shifts[:, None] & 1, axis=1, bitorder="little").view("<u8")

    @cached_property
    def plane_words(self) -> Counts:
        return np.array([len(np.trim_zeros(plane, "b")) for plane in self.planes], np.int64)


def _by_falling(values: NDArray[np.integer]) -> Ids:
    """A stable order. NumPy sorts 16-bit keys in linear time, and few values need more."""
    cap = np.iinfo(np.uint16).max
    order = np.argsort((cap - np.minimum(values, cap)).astype(np.uint16), kind="stable")
    capped = order[: np.count_nonzero(values >= cap)]
    capped[:] = capped[np.argsort(-values[capped], kind="stable")]
    return order.astype(np.int32)
