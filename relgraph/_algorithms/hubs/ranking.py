"""The nodes with the highest degrees or h-indexes, and whether one node is among them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from relgraph._algorithms.hubs.scores import (
    DegreeScores,
    HIndexScores,
    ScoreRanges,
    score_in_place,
    summing_cost,
)
from relgraph._algorithms.hubs.sketched_h_index import SketchedHIndexes
from relgraph._algorithms.hubs.sketches import SketchedDegrees, Sketching
from relgraph._arrays import Counts, Floats, Ids, Mask, ids_where
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph
from relgraph._planning.estimates import sketch_cost
from relgraph._planning.planner import SKETCH_OPTIONS, Options, Planner, Strategy, Task

Measure = Literal["degree", "h_index"]
Method = Literal["auto", "exact", "sketch"]

_SIZE = 32
_FEW_NODES = 8 * _SIZE
_SIZE_FOR_EPSILON = 128
"""The largest sketch that AVX2 keeps in registers. Few large ones are cheaper than many small."""
_USUAL_PROBES = 8
_GUARANTEE = ("epsilon", "confidence")
_FIRST_BATCH = 64
_BATCH_GROWTH = 3
_BISECTION_PROBES = 6
_STANDARD_ERRORS = 4
"""How far below the bar a sketched degree must lie for `auto` to leave the node uncounted."""


@dataclass(frozen=True)
class HubOptions(Options):
    sketch_size: int | None = None
    sketches: int = 8
    epsilon: float | None = None
    confidence: float = 0.95

    def __post_init__(self) -> None:
        if self.epsilon is None and "confidence" in self.given:
            raise RelgraphError("confidence is the chance that epsilon holds; give epsilon too")
        if self.epsilon is not None and "sketches" in self.given:
            raise RelgraphError("epsilon sets the number of sketches; leave out one of the two")


@dataclass(frozen=True, eq=False)
class HubTask(Task[HubOptions]):
    by: Measure

    @property
    def sketching(self) -> Sketching:
        options, graph = self.options, self.graph
        if options.epsilon is None:
            # Where all the nodes take no more room than the sketches, one pass can hold them.
            size = graph.node_count + 1 if _SIZE <= graph.node_count < _FEW_NODES else _SIZE
            return Sketching(options.sketch_size or size, options.sketches, options.seed)
        # A propagation estimates a set for each node and two for each other vertex, and an
        # h-index may take one at any level.
        sets = graph.node_count + 2 * graph.stored_entries
        sets *= 1 if self.by == "degree" else graph.node_count
        size = options.sketch_size or _SIZE_FOR_EPSILON
        return Sketching.within(options.epsilon, options.confidence, sets, size, options.seed)

    def sketching_cost(self) -> float:
        return sketch_cost(self.graph, self.sketching.size, self.sketching.count)

    def counting_budget(self) -> float:
        """A count meets any epsilon, and a small epsilon takes more sketches than can be drawn."""
        sketching, affordable = self.sketching_cost(), self.costs.affordable
        if self.options.epsilon is None:
            return self.costs.counting_budget(sketching)
        sketching *= 1 if self.by == "degree" else _USUAL_PROBES
        if self.options.method == "sketch" and sketching <= affordable:
            return -math.inf
        return max(sketching, affordable)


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


def places_for(top: float, count: int) -> int:
    """How many of `count` places `top` stands for: itself if whole, else its share, rounded up."""
    if isinstance(top, int):
        return min(top, count)
    # 0.07 × 100 is a little over 7 in floating point.
    return math.ceil(top * count * (1 - 2**-50))


class HubSearch:
    """Starts from proven bounds, and counts the most promising nodes until the answer is plain."""

    def __init__(
        self, task: HubTask, *, by_sketches: bool = False, prune_above: float = math.inf
    ) -> None:
        """Once the counts that are left cost `prune_above`, sketches choose which to make."""
        self.graph, self.sketching = task.graph, task.sketching
        self._by_sketches, self._prune_above = by_sketches, prune_above
        ranges = DegreeScores if task.by == "degree" else HIndexScores
        self.scores: ScoreRanges = ranges(task.graph)
        self.node_of = self.scores.merged.node_of
        self.ceilings = self.scores.most
        """`scores.most`, unless sketches have given likely ceilings."""

    def hubs(self, among: Mask, wanted: int) -> Hubs:
        """Those of `among` that score at least as much as the one in place `wanted`."""
        scores, members = self.scores, self._members(among)

        def contenders(ceilings: Floats) -> tuple[Ids, float]:
            bar = score_in_place(scores.least, members, wanted)
            return ids_where((members > 0) & (ceilings >= bar) & (scores.least < scores.most)), bar

        if not len(contenders(scores.most)[0]):
            return _ranked(scores.least[self.node_of], among, wanted, estimated=False)
        if not self._by_sketches:
            while isinstance(scores, HIndexScores):  # Bisect for the bar while probes are cheap.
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
        if outnumbered is None:  # The node's own estimate errs with those that it is tied with.
            scores = degrees.finish() + priors
            outnumbered = bool(np.count_nonzero(scores[rivals] > scores[node]) >= wanted)
        return Verdict(not outnumbered, degrees.estimated)


def _pruned(task: HubTask) -> HubSearch:
    budget = max(task.costs.affordable, task.costs.hub_pruning * task.sketching_cost())
    return HubSearch(task, prune_above=budget)


HUBS: Planner[HubTask, HubSearch] = Planner(
    "hubs",
    Strategy(
        "pruned by sketches",
        {"auto": SKETCH_OPTIONS},
        _pruned,
        supports=lambda task: (
            task.by == "degree" and task.may_sketch() and not task.options.epsilon
        ),
    ),
    Strategy(  # No true h-index is known without the degrees of all nodes, which can be too dear.
        "counted",
        {"auto": _GUARANTEE, "exact": (), "sketch": _GUARANTEE},
        HubSearch,
        supports=lambda task: task.options.method != "sketch" or task.options.epsilon is not None,
        budget=HubTask.counting_budget,
    ),
    Strategy(
        "sketched",
        dict.fromkeys(("auto", "sketch"), SKETCH_OPTIONS + _GUARANTEE),
        lambda task: HubSearch(task, by_sketches=True),
        supports=Task.may_sketch,
        cost=HubTask.sketching_cost,
    ),
)


def hub_search(graph: IdGraph, by: Measure, options: HubOptions) -> HubSearch:
    """Weights play no part in an h-index."""
    task = HubTask(graph if by == "degree" else graph.unweighted(), options, by)
    HUBS.warn_of_unused(task)
    return HUBS.run(task)


def _ranked(scores: Floats, among: Mask, wanted: int, estimated: bool) -> Hubs:
    nodes = ids_where(among & (scores >= score_in_place(scores, among.astype(np.int64), wanted)))
    nodes = nodes[np.argsort(-scores[nodes], kind="stable")]
    ranks = np.searchsorted(-scores[nodes], -scores[nodes]) + 1
    return Hubs(nodes, scores[nodes], ranks, estimated)
