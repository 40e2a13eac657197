"""Degrees and h-indexes as proven ranges, which are narrowed only where a question needs it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from relgraph._algorithms.degrees import degrees_of, degrees_within
from relgraph._arrays import Counts, Floats, Ids, all_ids
from relgraph._graphs import IdGraph
from relgraph._kernels.h_index import h_indexes


class ScoreRanges(ABC):
    """The score of each node of a graph with twins merged lies from `least` to `most`."""

    least: Floats
    most: Floats

    def __init__(self, graph: IdGraph) -> None:
        self.merged = graph.merged
        self.graph = self.merged.graph

    @abstractmethod
    def settle(self, nodes: Ids, bar: float = 0) -> None:
        """Find these nodes' scores, or prove them to be below the bar."""

    def compare(self, nodes: Ids, bar: float) -> None:
        """Find out which of these nodes score above the bar."""
        self.settle(nodes, bar)

    @abstractmethod
    def glance(self, node: int) -> None:
        """Narrow one node's range as far as a visit or two can."""


class DegreeScores(ScoreRanges):
    """The weight of a node's links, plus its prior."""

    def __init__(self, graph: IdGraph) -> None:
        super().__init__(graph)
        least, most = self.graph.degree_bounds()
        self.least, self.most = self.of_degrees(least), self.of_degrees(most)

    def of_degrees(self, degrees: Counts | Floats, nodes: Ids | slice = slice(None)) -> Floats:
        priors = 0.0 if self.graph.priors is None else self.graph.priors[nodes]
        return np.asarray(degrees * self.graph.unit + priors, np.float64)

    def settle(self, nodes: Ids, bar: float = 0) -> None:
        nodes = _same_price(self.graph, nodes)
        self.least[nodes] = self.most[nodes] = self.of_degrees(degrees_of(self.graph, nodes), nodes)

    def glance(self, node: int) -> None:
        self.settle(np.array([node], np.int32))


class HIndexScores(ScoreRanges):
    """The largest h such that h neighbours have h neighbours each. Weights play no part.

    A *visit* finds one node's h-index. A *probe* counts, for many nodes at once, the neighbours
    whose degrees reach some level, which tells whether each h-index reaches it.
    """

    def __init__(self, graph: IdGraph) -> None:
        super().__init__(graph.unweighted())
        self._degree_bounds = least, most = self.graph.degree_bounds()
        # Where ends are cliques, `least` is a degree within a clique, so the h-index reaches it.
        self.least = least * float(self.graph.shortcuts.ends_are_cliques)
        self.most = self._ceilings(most)

    def settle(self, nodes: Ids, bar: float = 0) -> None:
        degrees = self._degrees
        nodes = self._open(nodes, bar)
        while self.probes_pay(nodes, 1):
            visits, probe = self.graph.visit_costs[nodes], self._probe_cost(nodes)
            # Most visits go to nodes that tie, and one probe just above their score settles them.
            levels, places = np.unique(np.maximum(self.least[nodes] + 1, bar), return_inverse=True)
            level = levels[np.bincount(places, visits).argmax()]
            self._probe(nodes, int(level))
            nodes = self._open(nodes, bar)
            if level > bar and visits.sum() - self.graph.visit_costs[nodes].sum() < probe:
                break
        self.least[nodes] = self.most[nodes] = self._visit(nodes, degrees)

    def compare(self, nodes: Ids, bar: float) -> None:
        self._probe(_same_price(self.graph, nodes), int(bar) + 1)

    def probes_pay(self, nodes: Ids, count: int) -> bool:
        """Whether `count` probes of these nodes cost less than visiting them."""
        return bool(count * self._probe_cost(nodes) < self.graph.visit_costs[nodes].sum())

    def glance(self, node: int) -> None:
        nodes = np.array([node], np.int32)
        self.least[nodes], self.most[nodes] = (self._visit(nodes, d) for d in self._degree_bounds)

    @cached_property
    def _degrees(self) -> Counts:
        degrees = degrees_within(self.graph, *self._degree_bounds)
        np.minimum(self.most, self._ceilings(degrees), out=self.most)
        return degrees

    def _ceilings(self, degrees: Counts) -> Floats:
        """No h-index is above the node's degree, or above the h-index of all the degrees."""
        tally = np.bincount(degrees, self.graph.member_counts)
        overall = np.count_nonzero(np.cumsum(tally[::-1])[::-1][1:] >= np.arange(1, len(tally)))
        return np.minimum(degrees, overall).astype(np.float64)

    def _open(self, nodes: Ids, bar: float) -> Ids:
        most = self.most[nodes]
        return nodes[(self.least[nodes] < most) & (most >= bar)]

    def _visit(self, nodes: Ids, degrees: Counts) -> Counts:
        least, most = self.least[nodes].astype(np.int64), self.most[nodes].astype(np.int64)
        return h_indexes(self.graph, nodes, degrees, least, most)

    def _probe_cost(self, nodes: Ids) -> float:
        return summing_cost(self.graph, nodes) + self.graph.stored_entries

    def _probe(self, nodes: Ids, level: int) -> None:
        """An h-index lies between any level and the number of neighbours that reach that level."""
        graph, reaches = self.graph, self._degrees >= level
        counts = graph.neighbor_sums(graph.member_counts * reaches, nodes)
        counts += graph.twin_degrees[nodes] * reaches[nodes]
        self.least[nodes] = np.maximum(self.least[nodes], np.minimum(counts, level))
        self.most[nodes] = np.minimum(self.most[nodes], np.maximum(counts, level - 1))


def score_in_place(scores: Floats, members: Counts, place: int) -> float:
    """The score at this place of the ranking, from 1. Each node fills `members[node]` places."""
    nodes = np.flatnonzero(members)
    if not place:
        return math.inf
    if place < len(nodes):
        nodes = nodes[np.argpartition(scores[nodes], -place)[-place:]]
    nodes = nodes[np.argsort(-scores[nodes])]
    return float(scores[nodes[np.searchsorted(np.cumsum(members[nodes]), place)]])


def summing_cost(graph: IdGraph, nodes: Ids) -> float:
    """About what `neighbor_sums` costs for these nodes."""
    visits = float(graph.visit_costs[nodes].sum())
    if graph.counts_in_blocks:
        return min(visits, graph.count_cost)
    return graph.count_cost * visits / max(graph.walk_cost, 1.0)


def _same_price(graph: IdGraph, nodes: Ids) -> Ids:
    """These nodes, or all nodes if counting all costs no more."""
    if graph.counts_in_blocks and summing_cost(graph, nodes) >= graph.count_cost:
        return all_ids(graph.node_count)
    return nodes
