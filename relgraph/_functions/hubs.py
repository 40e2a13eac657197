"""`hubs`, `is_hub` and `core_numbers`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from relgraph._algorithms.cores import exact_cores
from relgraph._algorithms.hubs.planner import HubOptions, HubScore, Method, hub_search
from relgraph._algorithms.top import places_for
from relgraph._arrays import all_ids
from relgraph._errors import counted
from relgraph._functions.sides import SideOption, on_its_sides, rankings
from relgraph._functions.table import (
    Answer,
    ColumnKind,
    Node,
    Outcome,
    Seed,
    SketchCount,
    SketchSize,
    as_relation,
    function,
)
from relgraph._functions.top import Top, check_top
from relgraph._load import GraphSource
from relgraph._options import Option
from relgraph._runtime import current_job

By = Annotated[
    HubScore,
    Option(
        "What to rank the nodes by. A node's h-index is the largest h for which h of its "
        "neighbours each have a degree of at least h."
    ),
]
HubMethod = Annotated[
    Method,
    Option(
        '"exact" proves the answer, and "sketch" estimates it. "auto" proves it unless that '
        "would take seconds, and far longer than estimating."
    ),
]
Epsilon = Annotated[
    float | None,
    Option(
        "The error to allow in an estimate. A node is placed rightly if its score differs "
        "from the last hub's by more than this share.",
        above=0,
        below=1,
        added=1,
    ),
]
Confidence = Annotated[
    float,
    Option("The least chance that the error stays within epsilon.", above=0, below=1, added=1),
]


@dataclass(frozen=True)
class HubAnswer:
    """The result of `Graph.is_hub`. In a condition, it is true for a hub.

    Attributes:
        is_hub: Whether the node is a hub.
        estimated: Whether the answer rests on sketches. If not, it is proven.

    Example, after that of `relgraph.Graph`:
        >>> [node for node in ("di", "gus") if graph.is_hub(node, top=1)]
        ['di']
    """

    __module__ = "relgraph"

    is_hub: bool
    estimated: bool

    @classmethod
    def of(cls, outcome: Outcome) -> HubAnswer:
        columns = outcome.answer.columns
        return cls(bool(columns["is_hub"]), bool(columns["estimated"]))

    def __bool__(self) -> bool:
        return self.is_hub


@function(
    sql="hubs",
    command="hubs",
    everyday=("top", "by", "kind", "max_fanout"),
    columns={
        "node": ColumnKind.NODE,
        "score": ColumnKind.SCORE,
        "rank": ColumnKind.COUNT,
        "estimated": ColumnKind.FLAG,
    },
    result=as_relation,
)
def hubs(
    source: GraphSource,
    top: Top = 0.05,
    by: By = "degree",
    method: HubMethod = "auto",
    *,
    side: SideOption = None,
    sketch_size: SketchSize | None = None,
    sketches: SketchCount = HubOptions.sketches,
    seed: Seed = 0,
    epsilon: Epsilon = None,
    confidence: Confidence = HubOptions.confidence,
) -> Answer:
    """The best-connected nodes, by degree or by h-index.

    Nodes that tie with the last place are listed too. Both the scores and the choice of nodes are
    proven, unless `estimated` is true.

    Columns:
        node: A hub.
        score: Its degree or h-index.
        rank: Its place, from 1. Equal scores have equal ranks.
        estimated: Whether the answer rests on sketches.

    Example, after that of `relgraph.Graph`:
        >>> graph.hubs(top=1).fetchall()
        [('di', 4, 1, False)]
    """
    check_top(top)
    options = HubOptions(method, seed, sketch_size, sketches, epsilon, confidence)
    groups = rankings(source, side)
    with current_job().doing("ranking"):
        search = hub_search(source.load().graph, by, options)
        found = [search.hubs(among, places_for(top, int(among.sum()))) for among in groups]
    nodes = np.concatenate([part.nodes for part in found])
    estimated = any(part.estimated for part in found)
    return Answer(
        {
            "node": nodes,
            "score": np.concatenate([part.scores for part in found]),
            "rank": np.concatenate([part.ranks for part in found]),
            "estimated": estimated,
        },
        f"{counted(len(nodes), 'hub')} by {by.replace('_', '-')} among "
        f"{counted(int(np.sum(groups)), 'node')}, {'estimated' if estimated else 'proven'}.",
    )


@function(
    sql="is_hub",
    command="is-hub",
    everyday=("top", "by", "kind", "max_fanout"),
    columns={"is_hub": ColumnKind.FLAG, "estimated": ColumnKind.FLAG},
    result=HubAnswer.of,
)
def is_hub(
    source: GraphSource,
    node: Node,
    top: Top = 0.05,
    by: By = "degree",
    method: HubMethod = "auto",
    *,
    side: SideOption = None,
    sketch_size: SketchSize | None = None,
    sketches: SketchCount = HubOptions.sketches,
    seed: Seed = 0,
    epsilon: Epsilon = None,
    confidence: Confidence = HubOptions.confidence,
) -> Answer:
    """Whether one node is among the hubs.

    It says whether `hubs` would list the node, and stops as soon as that is known. The answer is
    proven unless `estimated` is true. In Python the result is a `HubAnswer`, which is true for a
    hub.

    Columns:
        is_hub: Whether the node is a hub.
        estimated: Whether the answer rests on sketches.

    Example, after that of `relgraph.Graph`:
        >>> graph.is_hub("di", top=1)
        HubAnswer(is_hub=True, estimated=False)
    """
    check_top(top)
    options = HubOptions(method, seed, sketch_size, sketches, epsilon, confidence)
    groups = rankings(source, side)
    with current_job().doing("ranking"):
        search = hub_search(source.load().graph, by, options)
        verdicts = [
            search.is_hub(own, among, places_for(top, int(among.sum())))
            for own in on_its_sides(source, node, side)
            for among in groups
            if among[own]
        ]
    found = any(verdict.is_hub for verdict in verdicts)
    estimated = any(verdict.estimated for verdict in verdicts)
    return Answer(
        {"is_hub": found, "estimated": estimated},
        f"It is {'probably ' * estimated}{'not ' * (not found)}a hub by {by.replace('_', '-')}.",
    )


@function(
    sql="core_numbers",
    command="cores",
    everyday=("kind", "max_fanout", "min_shared"),
    columns={"node": ColumnKind.NODE, "core": ColumnKind.COUNT},
    result=as_relation,
)
def core_numbers(source: GraphSource) -> Answer:
    """How deep in the graph each node lies: its core number.

    A node's core number is the largest k for which it belongs to a set of nodes that all have at
    least k neighbours in that set. The numbers are always exact. Weights are not used.

    Columns:
        node: The node.
        core: Its core number.

    Example, after that of `relgraph.Graph`:
        >>> graph.core_numbers().filter("node IN ('ann', 'gus')").fetchall()
        [('ann', 3), ('gus', 2)]
    """
    graph = source.load().graph
    with current_job().doing("peeling"):
        cores = exact_cores(graph)
    deepest = int(cores.max(initial=0))
    inside = counted(int(np.count_nonzero(cores == deepest)), "node")
    return Answer(
        {"node": all_ids(graph.node_count), "core": cores},
        f"The highest core number is {deepest:,}, for {inside} of {graph.node_count:,}.",
    )
