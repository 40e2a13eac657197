"""The best pair for one guess of |S| ÷ |T|, by core pruning and minimum cuts.

Let a start cost a and an end cost b, where b ÷ a is the guess. A pair costs at least
2√(ab·|S|·|T|), and exactly that if it has the guessed ratio. So the pair of most weight for its
cost is as dense as any of that ratio, and its weight per cost bounds the pairs of all other ratios.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from relgraph._algorithms.dense.directed.bounds import Line
from relgraph._algorithms.dense.directed.pairs import Pair, is_end
from relgraph._algorithms.dense.exact.hypergraph import Hypergraph
from relgraph._arrays import Ids, all_ids, ids_where
from relgraph._graphs import ExplicitGraph
from relgraph._kernels.edge_sample import sample_edges

_SLACK = 0.9
"""Cuts look for pairs down to this share of the best density. Less rules out a wider range of
ratios at once, but prunes less."""
_WORTHWHILE_PRUNING = 0.05
_PRICE_STEPS = 2**20


@dataclass(frozen=True, eq=False)
class RatioCore:
    """Nodes that hold the pair of most weight per cost, if its weight per cost reaches `price`."""

    graph: ExplicitGraph
    nodes: Ids
    """What the nodes of `graph` are in the whole graph."""
    ratio: Fraction
    price: Fraction

    @classmethod
    def for_ratio(cls, graph: ExplicitGraph, ratio: Fraction, best: Pair) -> RatioCore:
        """Drop the nodes whose degree is below their cost times the price: no such pair has one."""
        end_cost, start_cost = ratio.as_integer_ratio()
        fair = _SLACK * best.density / (2 * math.sqrt(start_cost * end_cost))
        scale = math.ceil(_PRICE_STEPS / fair)
        price = max(
            Fraction(int(fair * scale), scale),
            Fraction(best.weight, start_cost * best.starts + end_cost * best.ends),
        )
        least_out, least_in = math.ceil(price * start_cost), math.ceil(price * end_cost)
        nodes = all_ids(graph.node_count)
        while True:
            stays = np.where(is_end(graph), graph.degrees >= least_in, graph.degrees >= least_out)
            if np.count_nonzero(~stays) <= _WORTHWHILE_PRUNING * len(nodes):
                return cls(graph, nodes, ratio, price)
            graph, nodes = graph.take(ids_where(stays)), nodes[stays]

    @property
    def edge_count(self) -> int:
        return self.graph.stored_entries // 2

    def cut(self) -> tuple[Pair | None, Line]:
        """The largest pair of most weight per cost, if it reaches the price, and a proven line."""
        end_cost, start_cost = self.ratio.as_integer_ratio()
        graph = self.graph
        costs = np.where(is_end(graph), end_cost, start_cost)
        hypergraph = Hypergraph(*sample_edges(graph, 1, 0), np.zeros_like(costs), costs)
        inside, price = hypergraph.densest(self.price)
        line = Line(price * start_cost, price * end_cost)
        if not len(inside):
            return None, line
        pair = Pair.of(graph, inside, int(price * int(costs[inside].sum())))
        return replace(pair, nodes=self.nodes[inside]), line
