"""What an algorithm may ask of any graph, and the list of edges that any graph can become."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids, ids_where, offsets_of, positions
from relgraph._graphs.csr import Csr
from relgraph._graphs.rule import Shortcuts
from relgraph._kernels import joins, loads, neighbors, sketches
from relgraph._kernels.components import join_neighbors
from relgraph._runtime import current_job

G = TypeVar("G", bound="IdGraph")
G_co = TypeVar("G_co", bound="IdGraph", covariant=True)

_BYTES_PER_LISTED_LINK = 24
"""Listing a link, and the scratch for sorting it."""
_LARGE_SAVING = 0.25
"""A copy that makes the graph smaller by this share is worth making, even in little memory."""
_AMPLE_BYTES = 64
"""Bytes for each entry and node that hold several copies of a graph, and the work on them."""


@dataclass(frozen=True, eq=False, kw_only=True)
class IdGraph(ABC):
    """An undirected graph without self-loops on the nodes 0 … node_count − 1.

    Weights are integers, which stand for multiples of `unit`. Costs are in steps of a walk, about a
    nanosecond. After `merged`, a node stands for `sizes[node]` members that are linked to each
    other, and have the same other neighbours.
    """

    unit: float = 1.0
    priors: Floats | None = None
    """The user's weight for each node, or for each of its members. It is not scaled by `unit`."""
    sizes: Counts | None = None
    loops: Counts | None = None
    """Given with `sizes`: the weight of the link between two members of a node. It is above 0."""
    is_end: Mask | None = None
    """In a bipartite or directed graph, each node's side."""
    directed: bool = False

    @property
    @abstractmethod
    def node_count(self) -> int: ...

    @property
    @abstractmethod
    def weighted(self) -> bool:
        """Whether links have weights. Otherwise each weighs 1."""

    @property
    @abstractmethod
    def stored_entries(self) -> int:
        """The size of what is stored: the cost of one linear pass, such as `take`."""

    @property
    @abstractmethod
    def visit_costs(self) -> Floats:
        """What it costs to visit each node's neighbours."""

    @cached_property
    def walk_cost(self) -> float:
        """What it costs to visit all nodes."""
        return float(self.visit_costs.sum())

    @property
    def count_cost(self) -> float:
        """What it costs to count the degrees of all nodes."""
        return self.walk_cost

    @property
    def load_cost(self) -> float:
        """What one call of `loads` costs."""
        return self.walk_cost

    @property
    def two_sided(self) -> bool:
        """Whether it is bipartite or directed, so that every link joins a start to an end."""
        return self.is_end is not None

    @property
    def stores_edges(self) -> bool:
        """Whether the edges are listed already, so that `built` costs nothing."""
        return False

    @property
    def shortcuts(self) -> Shortcuts:
        """What may be assumed of the links."""
        return Shortcuts()

    @property
    def stricter_option(self) -> str | None:
        """The option that would keep only the stronger links, as a user writes it."""
        return None

    @property
    def counts_in_blocks(self) -> bool:
        """Whether counting the neighbours of many nodes can cost as much as counting all."""
        return False

    @property
    def can_sketch(self) -> bool:
        """Whether each degree is the size of a set of nodes, which a sketch can estimate."""
        return self.shortcuts.sketches_apply and self.sizes is None

    @abstractmethod
    def propagation(self, ranks: Ids, width: int) -> Iterator[tuple[int, Ids]]:
        """`smallest_ranks` level by level. Each table is valid only until the next is yielded.

        The nodes are level 0, which comes last. Any other level comes twice. On the way out, a
        vertex has the sketch of the nodes that reach it. On the way back, it has the sketch of a
        larger set, whose nodes are linked to all of those.
        """

    def smallest_ranks(self, ranks: Ids, width: int) -> Ids:
        """For each node, the `width` smallest ranks among itself and its neighbours."""
        return next(table for level, table in self.propagation(ranks, width) if not level)

    @abstractmethod
    def take(self: G, nodes: Ids) -> G:
        """The subgraph on these distinct nodes, numbered in the order given."""

    def cut_out(self: G, nodes: Ids) -> G:
        """`take` for ascending nodes, without a copy if they are all there are."""
        return self if len(nodes) == self.node_count else self.take(nodes)

    def worth_a_copy(self, saving: float) -> bool:
        """Whether a copy that is smaller by this share is worth the memory that it takes."""
        ample = _AMPLE_BYTES * (self.stored_entries + self.node_count)
        return saving >= _LARGE_SAVING or current_job().fits(ample)

    @abstractmethod
    def unweighted(self: G) -> G:
        """The same links, each weighing 1, and no priors."""

    @abstractmethod
    def built(self, instead: str = "") -> ExplicitGraph:
        """The graph with its edges listed. If they do not fit, the error suggests `instead`."""

    @property
    def merged(self: G) -> Merged[G]:
        """The graph with twins merged, where that is cheap to do."""
        return Merged(self, all_ids(self.node_count))

    @cached_property
    def member_counts(self) -> Counts:
        """`sizes`, or ones."""
        return np.ones(self.node_count, np.int64) if self.sizes is None else self.sizes

    @cached_property
    def twin_degrees(self) -> Counts:
        """The part of a member's degree that comes from the other members of its node."""
        if self.sizes is None or self.loops is None:
            return np.zeros(self.node_count, np.int64)
        return (self.sizes - 1) * self.loops

    @cached_property
    def degrees(self) -> Counts:
        """The weight of the links of each node, or of each of its members."""
        links = self.neighbor_sums(self.sizes)
        return links if self.sizes is None else links + self.twin_degrees

    @property
    def total_weight(self) -> int:
        """The number of edges among all members, or their weight."""
        return int(self.degrees.sum() if self.sizes is None else self.degrees @ self.sizes) // 2

    def degree_bounds(self) -> tuple[Counts, Counts]:
        """Proven least and greatest degrees, in time linear in the stored graph."""
        return self.degrees, self.degrees

    def component_labels(self) -> Ids:
        """A number for each node, which is the same exactly within a connected component."""
        merged = self.unweighted().merged
        return join_neighbors(merged.graph)[merged.node_of]

    def overcounted(self) -> IdGraph | None:
        """The graph in which a link counts once for each shared end, if there is such a graph.

        No set is less dense there, and a pass over it takes time nearly linear in the rows.
        """
        return None

    def known_clique(self) -> Ids:
        """A large set of nodes that are all linked, if one can be found in linear time."""
        return all_ids(0)

    def dominant_end(self, nodes: Ids, few: int = 1) -> int:
        """How many of the nodes reach their top end, if `few` ends make most links; else 0."""
        return 0

    def neighbor_sums(
        self, values: Counts | None = None, nodes: Ids | None = None, *, earlier: bool = False
    ) -> Counts:
        """For each of the nodes, or for all, the sum over its neighbours of value × link weight.

        Values are not negative, and 1 if not given. With `earlier`, only neighbours with a
        smaller id count, so each edge is seen once. Sizes and loops play no part.
        """
        nodes = all_ids(self.node_count) if nodes is None else nodes
        return neighbors.sum_neighbors(self, nodes, values, earlier, self.visit_costs[nodes].sum())

    def spread(self, nodes: Ids, values: Counts | None = None) -> Counts:
        """For every node, `neighbor_sums` over only those neighbours that are among `nodes`."""
        return neighbors.spread_to_neighbors(self, nodes, values, self.visit_costs[nodes].sum())

    def loads(self, potentials: Ids) -> tuple[Floats, Counts]:
        """Split each link between its two nodes, by their potentials.

        Of a link to a member of v, a member of u gets the share ½ + (potentials[v] − potentials[u])
        ÷ `WHOLE_LINK`, clipped to 0 … 1. Returns the weight that a member of each node gets, and
        the weight of its links whose shares were not clipped.

        Potentials must be below 2²⁹ in size. Loops and priors play no part. The sums are exact
        until they are rounded to floats, at the end.
        """
        return loads.sum_shares(self, potentials, self.load_cost)

    def neighbors(self, nodes: Ids, *, earlier: bool = False, instead: str = "") -> Csr:
        """A row of neighbours, in no set order, for each of the nodes."""
        counts = self.unweighted().neighbor_sums(nodes=nodes, earlier=earlier)
        return self._listed(nodes, counts, earlier, instead)

    def _listed(self, nodes: Ids, counts: Counts, earlier: bool, instead: str) -> Csr:
        offsets = offsets_of(counts)
        size = int(offsets[-1]) * _BYTES_PER_LISTED_LINK * (2 if self.weighted else 1)
        current_job().require(size, f"listing {offsets[-1]:,} edges", instead)
        targets, weights = neighbors.list_neighbors(self, nodes, offsets, earlier)
        return Csr(offsets, targets, weights, self.node_count)

    def _on_nodes(self: G, nodes: Ids, **changes: Any) -> G:
        """A copy with the changes, whose other arrays by node are cut down to these nodes."""
        for name in ("priors", "sizes", "loops", "is_end"):
            values = getattr(self, name)
            changes.setdefault(name, None if values is None else values[nodes])
        return replace(self, **changes)

    def _without_weights(self: G, **changes: Any) -> G:
        loops = None if self.loops is None else np.ones_like(self.loops)
        return replace(self, unit=1.0, priors=None, loops=loops, **changes)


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

    def propagation(self, ranks: Ids, width: int) -> Iterator[tuple[int, Ids]]:
        table = np.empty((self.node_count, width), np.int32)
        sketches.merge_rows(self.adjacency, 0, ranks[:, None], table)
        np.minimum(table[:, -1], ranks, out=table[:, -1])
        table.sort(axis=1)
        yield 0, table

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


@dataclass(frozen=True, eq=False)
class Merged(Generic[G_co]):
    """A graph with twins merged, and which merged node stands for each original one."""

    graph: G_co
    node_of: Ids
    """For each original node, the merged node that stands for it."""

    @property
    def degrees(self) -> Counts:
        """The degree of each original node, counted once for all its twins."""
        return self.graph.degrees[self.node_of]

    def members(self, nodes: Ids) -> Ids:
        """The original nodes that these merged ones stand for, ascending."""
        if self.graph.node_count == len(self.node_of):
            return np.sort(nodes).astype(np.int32, copy=False)
        chosen = np.zeros(self.graph.node_count, np.bool_)
        chosen[nodes] = True
        return ids_where(chosen[self.node_of])
