"""Graphs whose edges are listed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relgraph._arrays import Counts, Floats, Ids, positions
from relgraph._graphs.csr import Csr
from relgraph._graphs.graph import IdGraph
from relgraph._graphs.rule import Shortcuts
from relgraph._kernels import joins, sketches


@dataclass(frozen=True, eq=False, kw_only=True)
class ExplicitGraph(IdGraph):
    """An undirected or bipartite graph. A directed graph is the bipartite one of its two sides."""

    adjacency: Csr
    """Symmetric."""

    @classmethod
    def from_edges(
        cls, first: Ids, second: Ids, node_count: int, weights: Counts | None = None
    ) -> ExplicitGraph:
        """Self-loops are dropped. Repeats, in either direction, count once or add their weights."""
        first, second = first.astype(np.int32), second.astype(np.int32)
        joins.orient(first, second)
        upper = Csr.from_pairs(first, second, (node_count, node_count), weights)
        return cls(adjacency=upper.mirrored())

    @property
    def node_count(self) -> int:
        return self.adjacency.row_count

    @property
    def weighted(self) -> bool:
        return self.adjacency.weights is not None

    @property
    def stores_edges(self) -> bool:
        return True

    @property
    def shortcuts(self) -> Shortcuts:
        return Shortcuts(sketches_apply=not self.weighted)

    @property
    def stored_entries(self) -> int:
        return len(self.adjacency.targets)

    @cached_property
    def visit_costs(self) -> Floats:
        return self.adjacency.lengths.astype(np.float64)

    def neighbor_sums(
        self, values: Counts | None = None, nodes: Ids | None = None, *, earlier: bool = False
    ) -> Counts:
        if values is None and not earlier and not self.weighted:
            return self.adjacency.lengths.copy() if nodes is None else self.adjacency.lengths[nodes]
        return super().neighbor_sums(values, nodes, earlier=earlier)

    def smallest_ranks(self, ranks: Ids, width: int) -> Ids:
        table = np.empty((self.node_count, width), np.int32)
        sketches.merge_rows(self.adjacency, 0, ranks[:, None], 0, table)
        np.minimum(table[:, -1], ranks, out=table[:, -1])
        table.sort(axis=1)
        return table

    def take(self, nodes: Ids) -> ExplicitGraph:
        adjacency = self.adjacency.select(nodes, positions(nodes, self.node_count), len(nodes))
        if (nodes[1:] < nodes[:-1]).any():
            adjacency = adjacency.transposed()  # The same symmetric matrix, with sorted rows.
        return self._on_nodes(nodes, adjacency=adjacency)

    def unweighted(self) -> ExplicitGraph:
        if not self.weighted and self.priors is None:
            return self
        return self._without_weights(adjacency=replace(self.adjacency, weights=None))

    def built(self, instead: str = "") -> ExplicitGraph:
        return self
