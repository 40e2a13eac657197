"""A set of starts and a set of ends, and how to improve one side at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from relgraph._arrays import Counts, Ids, Mask, ids_where
from relgraph._graphs import ExplicitGraph

_MAX_TURNS = 32


@dataclass(frozen=True, eq=False)
class Pair:
    """A set S of starts and a set T of ends. In an undirected graph, both are the same set."""

    nodes: Ids
    weight: int
    starts: int
    ends: int

    @classmethod
    def of(cls, graph: ExplicitGraph, nodes: Ids, weight: int) -> Pair:
        if not graph.directed:
            return cls(nodes, weight, len(nodes), len(nodes))
        ends = int(np.count_nonzero(is_end(graph)[nodes]))
        return cls(nodes, weight, len(nodes) - ends, ends)

    @classmethod
    def counted(cls, graph: ExplicitGraph, nodes: Ids) -> Pair:
        return cls.of(graph, nodes, int(graph.spread(nodes)[nodes].sum()) // 2)

    @property
    def density(self) -> float:
        """In the graph's `unit`s."""
        return self.weight / math.sqrt(self.starts * self.ends or 1)

    @property
    def squared_density(self) -> Fraction:
        return Fraction(self.weight**2, self.starts * self.ends or 1)

    @property
    def ratio(self) -> Fraction:
        return Fraction(self.starts, self.ends)

    def __lt__(self, other: Pair) -> bool:
        """The denser pair is better, then the larger, then the one with more starts."""
        return self._merit < other._merit

    @property
    def _merit(self) -> tuple[Fraction, int, int]:
        return self.squared_density, len(self.nodes), self.starts


def is_end(graph: ExplicitGraph) -> Mask:
    assert graph.is_end is not None
    return graph.is_end


def best_star(graph: ExplicitGraph) -> Pair:
    """The densest pair that consists of one node and all its neighbours."""
    centre = int((graph.degrees / np.sqrt(np.maximum(graph.adjacency.lengths, 1))).argmax())
    nodes = np.append(graph.adjacency.row(centre), np.int32(centre))
    return Pair.of(graph, nodes, int(graph.degrees[centre]))


def climb(graph: ExplicitGraph, pair: Pair) -> Pair:
    """Take the best S for this T, then the best T for that S, and so on while it helps."""
    for _ in range(_MAX_TURNS):
        better = pair
        for side in (True, False):
            fixed = better.nodes[is_end(graph)[better.nodes] == side]
            better = _best_partner(fixed, graph.spread(fixed), fixed_are_ends=side)
        if not pair < better:
            break
        pair = better
    return pair


def best_partners(nodes: Ids, links: Counts, ends: Mask) -> Iterator[Pair]:
    """The best pair that keeps either side of `nodes`, given each node's links to them."""
    for fixed_are_ends in (True, False):
        side = ends == fixed_are_ends
        yield _best_partner(nodes[side[nodes]], links * ~side, fixed_are_ends=fixed_are_ends)


def _best_partner(fixed: Ids, links: Counts, *, fixed_are_ends: bool) -> Pair:
    """The best pair that has `fixed` as one side, given each node's links to that side."""
    heaviest, least = np.sort(links[links > 0])[::-1], 1
    if len(heaviest):
        least = heaviest[(heaviest.cumsum() / np.sqrt(np.arange(1, len(heaviest) + 1))).argmax()]
    partners = ids_where(links >= least)
    starts, ends = (partners, fixed) if fixed_are_ends else (fixed, partners)
    nodes = np.concatenate((fixed, partners))
    return Pair(nodes, int(links[partners].sum()), len(starts), len(ends))
