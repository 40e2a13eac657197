"""Contraction: a graph whose nodes are groups of another graph's nodes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relgraph._arrays import Counts, Ids, all_ids, offsets_of
from relgraph._graphs.csr import Csr
from relgraph._graphs.graph import ExplicitGraph, IdGraph, Merged
from relgraph._graphs.listing import link_counts, listed_if_cheaper, worth_listing
from relgraph._kernels import contraction
from relgraph._runtime import current_job

_BYTES_PER_ENTRY = 24


@dataclass(frozen=True, eq=False)
class Grouped:
    """Two groups are linked by the weight of all links between their members.

    Those links are listed only where that fits and saves time. Until then a visit to a group visits
    each of its nodes, which takes no memory. The weights are the same either way.
    """

    graph: IdGraph
    link_bounds: Counts
    """For each node of `graph`, an upper bound on its number of links."""
    group_of: Ids | None = None
    """None where each group is one node, of one member."""

    @classmethod
    def of(cls, graph: IdGraph) -> Grouped:
        """Each node as a group of its own, with the links listed if that makes visits quicker."""
        counts = link_counts(graph)
        group_of = None if graph.sizes is None else all_ids(graph.node_count)
        return cls(listed_if_cheaper(graph, counts), counts, group_of)

    @cached_property
    def count(self) -> int:
        if self.group_of is None:
            return self.graph.node_count
        return int(self.group_of.max(initial=-1)) + 1

    @cached_property
    def cost(self) -> float:
        """The steps of a visit to every group."""
        return self.graph.walk_cost

    @cached_property
    def nodes(self) -> Csr:
        """The nodes of each group."""
        nodes = all_ids(self.graph.node_count)
        group_of = nodes if self.group_of is None else self.group_of
        return Csr.from_pairs(group_of, nodes, (self.count, len(nodes)))

    def outer_weight(self) -> int:
        """The weight of the links between groups, counted from both sides."""
        return int(contraction.weigh_links(self).sum())

    def contracted(self, labels: Ids) -> Grouped:
        """With one group for each label. No label below the greatest may be missing."""
        group_of = labels if self.group_of is None else labels[self.group_of]
        coarser = Grouped(self.graph, self.link_bounds, group_of)
        bounds = np.minimum(coarser.nodes.sums(self.link_bounds), coarser.count - 1)
        entries = int(bounds.sum())
        if self.graph.stores_edges:  # The bounds are loose here, and the copy is no larger.
            worth = current_job().fits(2 * entries * _BYTES_PER_ENTRY)
        else:
            worth = worth_listing(entries, 2 * self.cost)
        return coarser._listed(bounds) if worth else coarser

    def _listed(self, bounds: Counts) -> Grouped:
        offsets, count = offsets_of(bounds), self.count
        # The matrix is symmetric, so its transpose only sorts the rows and drops the padding.
        adjacency = Csr(offsets, *contraction.list_links(self, offsets), count).transposed()
        return Grouped(ExplicitGraph(adjacency=adjacency), adjacency.lengths)


def merged_within(graph: IdGraph, labels: Ids) -> Merged[IdGraph]:
    """Merge only the twins that have the same label. The labels replace the graph's priors."""
    return replace(graph, priors=labels.astype(np.float64)).merged


def inner_weight(graph: IdGraph, labels: Ids) -> int:
    """The weight of the links whose two nodes have the same label, counted from both sides."""
    merged = merged_within(graph, labels)
    group_of = np.empty(merged.graph.node_count, np.int32)
    group_of[merged.node_of] = labels
    grouped = Grouped(merged.graph, np.full(len(group_of), len(group_of)), group_of)
    return 2 * merged.graph.total_weight - grouped.outer_weight()
