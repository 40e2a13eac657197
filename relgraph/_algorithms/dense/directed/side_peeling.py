"""Peeling for a guess of |S| ÷ |T|, and the guesses worth making.

The guesses and the rule for a round follow Bahmani, Kumar and Vassilvitskii, "Densest subgraph in
streaming and MapReduce". A round here drops fewer nodes than their rule allows, at no extra cost.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from relgraph._algorithms.dense.directed.bounds import Line
from relgraph._algorithms.dense.directed.pairs import Pair, is_end
from relgraph._algorithms.dense.engine.loads import links_to_later
from relgraph._algorithms.dense.engine.result import Curve
from relgraph._arrays import Counts, Floats, Ids, all_ids, ids_where
from relgraph._graphs import ExplicitGraph
from relgraph._kernels import side_peel
from relgraph._kernels.peel import peel_one_by_one

_COST_STEPS = 1024
"""How finely the costs of the two sides follow a ratio near 1."""


@dataclass(frozen=True, eq=False)
class PairOrder:
    """An order of peeling, and the weights of the pairs that it left."""

    graph: ExplicitGraph
    order: Ids
    """The nodes that were removed, in that order, and then the rest."""
    weights: Counts
    """`order[i:]` weighs `weights[i]`, for each i up to the number removed."""
    rounds: int = 1

    @property
    def rest(self) -> Ids:
        return self.order[len(self.weights) - 1 :]

    @cached_property
    def best(self) -> Pair:
        """The densest of the pairs, if any has weight."""
        peak = int(self._densities.argmax())
        return Pair.of(self.graph, self.order[peak:], int(self.weights[peak]))

    @property
    def line(self) -> Line:
        """What a full peeling proves, by charging each edge to the first of its nodes to leave."""
        losses = self.weights[:-1] - self.weights[1:]
        of_ends = losses * is_end(self.graph)[self.order[: len(losses)]]
        return Line(Fraction(int((losses - of_ends).max())), Fraction(int(of_ends.max())))

    @property
    def curve(self) -> Curve:
        places = np.flatnonzero(self._densities > 0)
        return Curve.through(len(self.order) - places, self._densities[places] * self.graph.unit)

    @property
    def _densities(self) -> Floats:
        count = len(self.weights)
        sizes = np.arange(len(self.order), len(self.order) - count, -1, dtype=np.float64)
        if self.graph.directed:
            ends = np.append(is_end(self.graph)[self.order][::-1].cumsum()[::-1], 0)[:count]
            sizes = np.sqrt((sizes - ends) * ends)
        return np.divide(self.weights, sizes, out=np.zeros(count), where=sizes > 0)


def guesses(graph: ExplicitGraph, delta: float, known: float = 0.0) -> list[float]:
    """The ratios worth peeling for, given a known density. Without directions, one is enough."""
    if not graph.directed:
        return [1.0]
    known = max(known, Pair.of(graph, ids_where(graph.degrees > 0), graph.total_weight).density)
    least, most = ratio_range(graph.degrees[~is_end(graph)], graph.degrees[is_end(graph)], known)
    return spaced_ratios(least, most, delta)


def ratio_range(out_degrees: Counts, in_degrees: Counts, known: float) -> tuple[float, float]:
    """The least and the greatest |S| ÷ |T| at which a pair could exceed a known density.

    A pair with the ratio r is no denser than √r times the highest out-degree, nor than the highest
    in-degree ÷ √r.
    """
    least, most = known / int(out_degrees.max()), int(in_degrees.max()) / known
    starts, ends = int(np.count_nonzero(out_degrees)), int(np.count_nonzero(in_degrees))
    return max(least * least, 1 / ends), min(most * most, starts)


def spaced_ratios(least: float, most: float, delta: float) -> list[float]:
    """Ratios a factor of `delta` apart that cover the range."""
    ratios = [least]
    while ratios[-1] < most:
        ratios.append(ratios[-1] * delta)
    return ratios


def peel_sides(
    graph: ExplicitGraph,
    ratio: float,
    epsilon: float,
    nodes: Ids | None = None,
    *,
    until: int = 0,
) -> PairOrder:
    """Peel these nodes, or all, until their weight is at most `until`. Any kind of graph will do.

    Peeled to the end, the best pair is within 2(1 + ε) of the best one that has this ratio.
    """
    starts, ends = all_ids(graph.node_count) if nodes is None else nodes, None
    if graph.directed:
        sides = is_end(graph)[starts]
        starts, ends = starts[~sides], starts[sides]
    return PairOrder(graph, *side_peel.peel_in_rounds(graph, starts, ends, ratio, epsilon, until))


def peel_by_cost(graph: ExplicitGraph, ratio: float) -> PairOrder:
    """Peel the node with the least degree for its cost, where an end costs `ratio` starts."""
    steepness = max(ratio, 1 / ratio)
    low = max(round(_COST_STEPS / steepness), 1)
    high = round(low * steepness)
    dearer = is_end(graph) == (ratio > 1)
    costs, other_costs = np.where(dearer, high, low), np.where(dearer, low, high)
    # A key is a degree times a cost, so weights in fine fixed point have to give up some bits.
    excess = (int(graph.degrees.max()) * high).bit_length() - 62
    rough, weights = graph, graph.adjacency.weights
    if weights is not None and excess > 0:
        rough = replace(graph, adjacency=replace(graph.adjacency, weights=weights >> excess))
    order, keys = peel_one_by_one(rough, rough.degrees * other_costs, costs)
    losses = keys // other_costs[order] if rough is graph else links_to_later(graph, order)[order]
    return PairOrder(graph, order, np.append(losses[::-1].cumsum()[::-1], 0))
