"""Exact counts and lists of the triangles, or larger cliques, of a graph whose edges are listed.

The search is Chiba and Nishizeki's, in order of degree.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relgraph._algorithms.triangles.ranked import RankedGraph
from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids, exact_dot, offsets_of
from relgraph._graphs import ExplicitGraph, IdGraph
from relgraph._graphs.randomness import derived_seed
from relgraph._kernels import cliques, triangles
from relgraph._kernels.randomness import random_words
from relgraph._runtime import current_job

_BYTES_PER_LISTED_MEMBER = 8
_BYTES_PER_EDGE = 32
_BITS_PER_STEP = 256


@dataclass(frozen=True, eq=False)
class Cliques:
    """The cliques of `size` nodes, at least 3. Weights play no part.

    Twins may be merged only for triangles. Counts by node are then those of each of its members.
    """

    graph: ExplicitGraph
    size: int = 3

    def __post_init__(self) -> None:
        if self.size < 3 or (self.size > 3 and self.graph.sizes is not None):
            raise ValueError(f"cannot search this graph for cliques of {self.size}")

    @cached_property
    def ranked(self) -> RankedGraph:
        return RankedGraph.of(self.graph)

    @cached_property
    def total(self) -> int:
        """The number of cliques among all members. With merged twins it can exceed 2⁶³."""
        if self.size == 3 and self.graph.sizes is None and "_counts" not in vars(self):
            return triangles.count_triangles(self.ranked)
        return exact_dot(self.per_node, self.graph.member_counts) // self.size

    @cached_property
    def per_node(self) -> Counts:
        as_latest, as_other = self._counts
        return (as_latest + as_other)[self.ranked.ranks]

    @cached_property
    def per_edge(self) -> tuple[Ids, Ids, Counts]:
        """The two nodes of each edge, and the triangles on a link between their members."""
        ranked, twins = self.ranked, self.graph.unweighted().twin_degrees
        first, second = ranked.ids[ranked.earlier.sources()], ranked.ids[ranked.earlier.targets]
        counts = triangles.count_by_edge(ranked)
        if self.graph.sizes is not None:
            counts += twins[first] + twins[second]
        return first, second, counts

    def edge_strengths(self) -> tuple[Ids, Ids, Floats]:
        """The two nodes of each edge, and its triangles ÷ (degree + degree): below a half."""
        first, second, counts = self.per_edge
        degrees = self.graph.unweighted().degrees
        return first, second, counts / (degrees[first] + degrees[second])

    def losses(self, gone: Ids, live: Mask) -> Counts:
        """How many cliques each node loses when the nodes `gone` leave those that are `live`."""
        ranked = self.ranked
        lost = cliques.count_losses(ranked, self.size, ranked.ranks[gone], live[ranked.ids])
        return lost[ranked.ranks]

    def peel(self, loads: Counts | None = None) -> tuple[Ids, Counts]:
        """Remove the node with the least load + cliques, again and again.

        Returns the nodes in that order, and the cliques that a member of each was still in.
        """
        keys = self.per_node if loads is None else self.per_node + loads
        return cliques.peel_cliques(self.ranked, self.size, keys)

    def listed(self, count: int | None = None, seed: int = 0, instead: str = "") -> Ids:
        """A row of nodes for each clique, or for `count` different ones that are equally likely.

        Twins must not be merged. If the rows do not fit, the error suggests `instead`.
        """
        if self.graph.sizes is not None:
            raise ValueError("cannot list the cliques of merged twins")
        firsts = offsets_of(self._counts[0])
        count = self.total if count is None else min(count, self.total)
        self.require_room(count, instead)
        picks = None if count == self.total else _spread_sample(self.total, count, seed)
        return self.ranked.ids[cliques.list_cliques(self.ranked, self.size, firsts, picks)]

    def require_room(self, count: int, instead: str) -> None:
        """Refuse to list `count` cliques if they would not fit, and suggest `instead`."""
        what = "triangles" if self.size == 3 else f"cliques of {self.size} nodes"
        size = count * (self.size + 1) * _BYTES_PER_LISTED_MEMBER
        current_job().require(size, f"listing {count:,} {what}", instead)

    @cached_property
    def _counts(self) -> tuple[Counts, Counts]:
        """For each rank, the cliques in which it is the last node, and its other cliques."""
        return cliques.count_cliques(self.ranked, self.size)


def triangle_cost(graph: IdGraph, sample_size: int | None = None) -> float:
    """The steps of counting, once twins are merged and edges listed; infinite if they do not fit.

    It is estimated from the degrees of all nodes, or of a sample of them.
    """
    graph = graph.merged.graph
    if sample_size is None:
        links = graph.degrees if graph.sizes is None else graph.neighbor_sums()
    else:
        stride = -(-graph.node_count // sample_size)
        sample = all_ids(graph.node_count)[::stride].copy()
        links = np.repeat(graph.neighbor_sums(nodes=sample), stride)
    fits = current_job().fits(links.sum() / 2 * _BYTES_PER_EDGE)
    return listed_triangle_cost(links) if fits else math.inf


def listed_triangle_cost(degrees: Counts | Floats) -> float:
    """About how many steps it takes to find the triangles at nodes with these degrees."""
    intersection = np.minimum(degrees / 2, len(degrees) / _BITS_PER_STEP)
    return float((degrees / 2 * (intersection + current_job().costs.triangle_per_edge)).sum())


def _spread_sample(total: int, count: int, seed: int) -> Counts:
    """Ascending numbers below the total: one from each of `count` nearly equal stretches.

    The stretches start at a random place and wrap around, so every number is equally likely.
    """
    words = (random_words(count + 1, derived_seed(seed, 0)) >> np.uint64(1)).astype(np.int64)
    length, longer = divmod(total, max(count, 1))
    steps = np.arange(count + 1)
    bounds = steps * length + steps * longer // max(count, 1)
    return np.sort((bounds[:-1] + words[:-1] % np.diff(bounds) + words[-1] % total) % total)
