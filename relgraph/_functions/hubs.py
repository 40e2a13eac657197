"""`hubs`, `is_hub` and `core_numbers`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from relgraph._algorithms.cores import exact_cores
from relgraph._algorithms.hubs.ranking import (
    HubOptions,
    Measure,
    Method,
    hub_search,
    places_for,
)
from relgraph._arrays import all_ids
from relgraph._errors import RelgraphError, counted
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
from relgraph._load import GraphSource
from relgraph._options import Option
from relgraph._runtime import current_job

Top = Annotated[
    int | float, Option("How many: a whole number is a count, any other a share.", above=0)
]
By = Annotated[Measure, Option("What to rank nodes by.")]
HubMethod = Annotated[
    Method, Option("auto and exact count the nodes that bounds leave open; sketch estimates.")
]
Epsilon = Annotated[
    float | None,
    Option(
        "Scores that differ from the last hub's by more than this share are placed rightly.",
        above=0,
        below=1,
        added=1,
    ),
]
Confidence = Annotated[float, Option("The chance that epsilon holds.", above=0, below=1, added=1)]


@dataclass(frozen=True)
class HubAnswer:
    """True for a hub."""

    __module__ = "relgraph"

    is_hub: bool
    estimated: bool
    """False where the answer is proven."""

    @classmethod
    def of(cls, outcome: Outcome) -> HubAnswer:
        columns = outcome.answer.columns
        return cls(bool(columns["is_hub"]), bool(columns["estimated"]))

    def __bool__(self) -> bool:
        return self.is_hub


def check_top(top: float) -> None:
    if isinstance(top, float) and top > 1:
        raise RelgraphError(
            f"top={top} is a share, which is at most 1; write {round(top)} for a count, "
            "or a share such as 0.05 for 5%"
        )


@function(
    sql="hubs",
    command="hubs",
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
    """The nodes with the highest degrees or h-indexes, ties included."""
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
    """Whether `hubs` would list this node. It stops as soon as that is known."""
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
    columns={"node": ColumnKind.NODE, "core": ColumnKind.COUNT},
    result=as_relation,
)
def core_numbers(source: GraphSource) -> Answer:
    """For each node, the largest k for which it lies in a subgraph of degrees k or more."""
    graph = source.load().graph
    with current_job().doing("peeling"):
        cores = exact_cores(graph)
    deepest = int(cores.max(initial=0))
    inside = counted(int(np.count_nonzero(cores == deepest)), "node")
    return Answer(
        {"node": all_ids(graph.node_count), "core": cores},
        f"The highest core number is {deepest:,}, for {inside} of {graph.node_count:,}.",
    )
