"""The options of a ranking of hubs, and the choice between counts and sketches for it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from relgraph._algorithms.hubs.hub_search import HubSearch
from relgraph._algorithms.hubs.scores import (
    DegreeScores,
    HIndexScores,
)
from relgraph._algorithms.hubs.sketches import Sketching
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph
from relgraph._planning.estimates import sketch_cost
from relgraph._planning.planner import SKETCH_OPTIONS, Options, Planner, Strategy, Task

HubScore = Literal["degree", "h_index"]
Method = Literal["auto", "exact", "sketch"]

_SIZE = 32
"""The sketch size, unless it is given."""
_FEW_NODES = 8 * _SIZE
_SIZE_FOR_EPSILON = 128
"""The largest sketch that AVX2 keeps in registers. Few large ones are cheaper than many small."""
_USUAL_PROBES = 8
"""About how many subgraphs are sketched to rank by h-index."""
_GUARANTEE = ("epsilon", "confidence")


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
    by: HubScore

    @property
    def sketching(self) -> Sketching:
        options, graph = self.options, self.graph
        if options.epsilon is None:
            # In a small graph, one sketch of all the nodes is exact and takes no more room.
            size = graph.node_count + 1 if _SIZE <= graph.node_count < _FEW_NODES else _SIZE
            return Sketching(options.sketch_size or size, options.sketches, options.seed)
        # The guarantee covers every estimate: one for each node and two for each other vertex in
        # one propagation, and for h-indexes one propagation for each possible score.
        sets = graph.node_count + 2 * graph.stored_entries
        sets *= 1 if self.by == "degree" else graph.node_count
        size = options.sketch_size or _SIZE_FOR_EPSILON
        return Sketching.within(options.epsilon, options.confidence, sets, size, options.seed)

    def search(self, *, by_sketches: bool = False, prune_above: float = math.inf) -> HubSearch:
        scores = (DegreeScores if self.by == "degree" else HIndexScores)(self.graph)
        return HubSearch(
            scores, self.graph, self.sketching, by_sketches=by_sketches, prune_above=prune_above
        )

    def sketching_cost(self) -> float:
        return sketch_cost(self.graph, self.sketching.size, self.sketching.count)

    def counting_budget(self) -> float:
        """The steps that counting may take. A count meets even an epsilon too small to sketch."""
        sketching, affordable = self.sketching_cost(), self.costs.affordable
        if self.options.epsilon is None:
            return self.costs.counting_budget(sketching)
        sketching *= 1 if self.by == "degree" else _USUAL_PROBES
        if self.options.method == "sketch" and sketching <= affordable:
            return -math.inf
        return max(sketching, affordable)


def _pruned(task: HubTask) -> HubSearch:
    budget = max(task.costs.affordable, task.costs.hub_pruning * task.sketching_cost())
    return task.search(prune_above=budget)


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
    Strategy(  # An exact h-index needs the degrees of all nodes, which can cost too much.
        "counted",
        {"auto": _GUARANTEE, "exact": (), "sketch": _GUARANTEE},
        HubTask.search,
        supports=lambda task: task.options.method != "sketch" or task.options.epsilon is not None,
        budget=HubTask.counting_budget,
    ),
    Strategy(
        "sketched",
        dict.fromkeys(("auto", "sketch"), SKETCH_OPTIONS + _GUARANTEE),
        lambda task: task.search(by_sketches=True),
        supports=Task.may_sketch,
        cost=HubTask.sketching_cost,
    ),
)


def hub_search(graph: IdGraph, by: HubScore, options: HubOptions) -> HubSearch:
    """Plan a search for hubs. Weights play no part in an h-index."""
    task = HubTask(graph if by == "degree" else graph.unweighted(), options, by)
    HUBS.warn_of_unused(task)
    return HUBS.run(task)
