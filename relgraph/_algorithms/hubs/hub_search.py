"""Finding the hubs, or whether one node is a hub, with as few counts as it takes."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from relgraph._algorithms.hubs.scores import HIndexScores, ScoreRanges, score_in_place, summing_cost
from relgraph._algorithms.hubs.sketched_h_index import SketchedHIndexes
from relgraph._algorithms.hubs.sketches import SketchedDegrees, Sketching
from relgraph._arrays import Counts, Floats, Ids, Mask, ids_where
from relgraph._graphs import IdGraph

_FIRST_BATCH = 64
_BATCH_GROWTH = 3
_BISECTION_PROBES = 6
_STANDARD_ERRORS = 4
"""How far below the bar a sketched degree must lie for `auto` to leave the node uncounted."""


@dataclass(frozen=True, eq=False)
class Hubs:
    """In order of rank, and then of id."""

    nodes: Ids
    scores: Floats
    ranks: Counts
    estimated: bool


@dataclass(frozen=True)
class Verdict:
    is_hub: bool
    estimated: bool


class HubSearch:
    """Starts from proven bounds, and counts the most promising nodes until the answer is known.

    The *bar* is the score that a node must reach, or beat, to matter for the answer.
    """

    def __init__(
        self,
        scores: ScoreRanges,
        graph: IdGraph,
        sketching: Sketching,
        *,
        by_sketches: bool = False,
        prune_above: float = math.inf,
    ) -> None:
        """Sketches rule out nodes once counting those that are left would cost `prune_above`."""
        self.scores, self.graph, self.sketching = scores, graph, sketching
        self._by_sketches, self._prune_above = by_sketches, prune_above
        self.node_of = self.scores.merged.node_of
        self.ceilings = self.scores.most
        """Upper limits on the scores: `scores.most`, or likely ones once sketches have run."""

    def hubs(self, among: Mask, wanted: int) -> Hubs:
        """Those of `among` that score at least as much as the one in place `wanted`."""
        scores, members = self.scores, self._members(among)

        def contenders(ceilings: Floats) -> tuple[Ids, float]:
            bar = score_in_place(scores.least, members, wanted)
            return ids_where((members > 0) & (ceilings >= bar) & (scores.least < scores.most)), bar

        if not len(contenders(scores.most)[0]):
            return _ranked(scores.least[self.node_of], among, wanted, estimated=False)
        if not self._by_sketches:
            while isinstance(scores, HIndexScores):  # Bisect for the last hub's score.
                nodes, bar = contenders(scores.most)
                highest = score_in_place(scores.most, members, wanted)
                if bar == highest or not scores.probes_pay(nodes, _BISECTION_PROBES):
                    break
                scores.compare(nodes, (bar + highest) // 2)
            self._narrow(contenders, scores.settle, wanted)
            estimated = len(contenders(scores.most)[0]) > 0
            return _ranked(scores.least[self.node_of], among, wanted, estimated)
        if isinstance(scores, HIndexScores):
            estimates = SketchedHIndexes(self.graph, scores, self.sketching)
            return _ranked(estimates.scores(among, wanted), among, wanted, estimates.estimated)
        degrees = SketchedDegrees(self.graph, self.sketching)
        return _ranked(degrees.finish() + self._priors, among, wanted, degrees.estimated)

    def is_hub(self, node: int, among: Mask, wanted: int) -> Verdict:
        """A node is a hub if fewer than `wanted` score more. Work ends once that is known."""
        scores, members, own = self.scores, self._members(among), self.node_of[node]
        members[own] = 0

        def verdict(ceilings: Floats) -> bool | None:
            if members[scores.least > scores.most[own]].sum() >= wanted:
                return False
            return True if members[ceilings > scores.least[own]].sum() < wanted else None

        def rivals(ceilings: Floats) -> tuple[Ids, float]:
            bar = scores.least[own]
            undecided = (members > 0) & (scores.least <= bar) & (ceilings > bar)
            return ids_where(undecided & (verdict(ceilings) is None)), bar

        if verdict(scores.most) is None:
            scores.glance(own)
        if (proven := verdict(scores.most)) is not None:
            return Verdict(proven, estimated=False)
        if self._by_sketches:
            return self._sketched_verdict(node, among & (self.node_of != own), wanted)
        scores.settle(self.node_of[[node]])
        self._narrow(
            rivals, scores.compare, wanted - members[scores.least > scores.most[own]].sum()
        )
        return Verdict(bool(verdict(self.ceilings)), estimated=verdict(scores.most) is None)

    def _narrow(
        self,
        undecided: Callable[[Floats], tuple[Ids, float]],
        count: Callable[[Ids, float], None],
        batch: int,
    ) -> None:
        """Count undecided nodes in growing batches, highest ceiling first, until none is left."""
        graph, batch, begun = self.scores.graph, max(batch, _FIRST_BATCH), False
        while True:
            nodes, bar = undecided(self.ceilings)
            if not len(nodes):
                return
            may_prune = begun and self.ceilings is self.scores.most and self._prune_above < math.inf
            if may_prune and summing_cost(graph, nodes) > self._prune_above:
                self.ceilings = self._likely_ceilings()
                continue
            order = np.lexsort((-graph.visit_costs[nodes], -self.ceilings[nodes]))
            count(np.sort(nodes[order[:batch]]), bar)
            np.clip(self.ceilings, self.scores.least, self.scores.most, out=self.ceilings)
            batch, begun = batch * _BATCH_GROWTH, True

    def _members(self, among: Mask) -> Counts:
        """For each merged node, how many of its members are in `among`."""
        return np.bincount(self.node_of[among], minlength=self.scores.graph.node_count)

    def _likely_ceilings(self) -> Floats:
        error = 1 / math.sqrt((self.sketching.size - 2) * self.sketching.count)
        ceilings = np.zeros(self.scores.graph.node_count)
        degrees = SketchedDegrees(self.graph, replace(self.sketching, guaranteed=True)).finish()
        ceilings[self.node_of] = (degrees + self._priors) * math.exp(_STANDARD_ERRORS * error)
        return np.clip(ceilings, self.scores.least, self.scores.most)

    @property
    def _priors(self) -> Floats:
        return np.zeros(self.graph.node_count) if self.graph.priors is None else self.graph.priors

    def _sketched_verdict(self, node: int, rivals: Mask, wanted: int) -> Verdict:
        if isinstance(self.scores, HIndexScores):
            h_indexes = SketchedHIndexes(self.graph, self.scores, self.sketching)
            return Verdict(not h_indexes.outnumber(node, rivals, wanted), h_indexes.estimated)
        degrees, priors = SketchedDegrees(self.graph, self.sketching), self._priors
        own = round(self.scores.least[self.node_of[node]] - priors[node])
        outnumbered = degrees.outnumber(own + (priors[node] - priors), rivals, wanted)
        if outnumbered is None:  # Too close: compare estimates, which err alike for tied nodes.
            scores = degrees.finish() + priors
            outnumbered = bool(np.count_nonzero(scores[rivals] > scores[node]) >= wanted)
        return Verdict(not outnumbered, degrees.estimated)


def _ranked(scores: Floats, among: Mask, wanted: int, estimated: bool) -> Hubs:
    nodes = ids_where(among & (scores >= score_in_place(scores, among.astype(np.int64), wanted)))
    nodes = nodes[np.argsort(-scores[nodes], kind="stable")]
    ranks = np.searchsorted(-scores[nodes], -scores[nodes]) + 1
    return Hubs(nodes, scores[nodes], ranks, estimated)
