"""`densest`."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from duckdb import DuckDBPyRelation

from relgraph._algorithms.dense.advice import advice_on
from relgraph._algorithms.dense.engine.result import Curve, Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.groups.around import densest_around
from relgraph._algorithms.dense.planner import find_densest
from relgraph._errors import RelgraphError, counted
from relgraph._functions.evidence import evidence
from relgraph._functions.metrics import (
    Alpha,
    CliqueSize,
    MetricChoice,
    Power,
    SizeFunction,
    chosen_metric,
)
from relgraph._functions.sides import SideOption, check_side
from relgraph._functions.stream import (
    AssumeShuffled,
    Delta,
    EdgeCount,
    EdgesPerNode,
    NodeCount,
    densest_of_stream,
    evidence_for,
)
from relgraph._functions.table import (
    Answer,
    ColumnKind,
    Outcome,
    Seed,
    SketchCount,
    SketchSize,
    function,
)
from relgraph._graphs import IdGraph
from relgraph._load import GraphSource
from relgraph._options import Option
from relgraph._runtime import current_job

Method = Annotated[
    Literal["auto", "sketch", "peel", "batch", "sparsify", "sample", "stream", "exact"],
    Option("How to search. auto plans by cost."),
]
Tolerance = Annotated[
    float | None,
    Option("Go on until proven within this share of the optimum.", at_least=0, below=1),
]
TimeLimit = Annotated[
    float | None, Option("Return the best so far after about so many seconds.", at_least=0)
]
Containing = Annotated[Any, Option("Find the dense group around this node.", keys="one")]
Epsilon = Annotated[
    float | None,
    Option("More is faster and coarser. It is 0.1 by default, or 1 for sparsify.", at_least=0),
]
GlobalPruning = Annotated[bool, Option("Also drop nodes below the best density so far.")]
LocalPruning = Annotated[bool, Option("Between rounds, drop nodes below the present density.")]
Refine = Annotated[bool, Option("Peel what survives the pruning once more, finely.")]
MinSketchSize = Annotated[
    int | None, Option("Rebuild sketches that drain below this size; 4 by default.", at_least=1)
]


@dataclass(frozen=True, eq=False, repr=False)
class Subgraph:
    """A dense set of nodes, and how far it can be trusted."""

    __module__ = "relgraph"

    nodes: DuckDBPyRelation
    size: int
    density: float
    """The true density of these nodes, unless `estimated`."""
    upper_bound: float | None
    """No subgraph is denser. It equals `density` where this one is proven to be the densest."""
    estimated: bool
    rounds: int
    curve: Curve
    """The `sizes` and `densities` of sets that peeling passed through, largest first."""
    summary: str
    _outcome: Outcome = field(repr=False)

    @classmethod
    def of(cls, outcome: Outcome) -> Subgraph:
        found: Dense = outcome.answer.details
        return cls(
            outcome.relation(["node"]),
            len(found.nodes),
            found.density,
            found.upper_bound,
            found.estimated,
            found.rounds,
            found.curve,
            outcome.answer.summary,
            outcome,
        )

    def evidence(self) -> DuckDBPyRelation:
        """The ends that tie these nodes together, with how many members and outsiders use each."""
        if numbering := self._outcome.answer.numbering:
            return self._outcome.follow_up(evidence_for(numbering))
        return self._outcome.follow_up(evidence, nodes=self._outcome.answer.details.nodes)

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str:
        return self._outcome.html()


@function(
    sql="densest_subgraph",
    command="densest",
    columns={
        "node": ColumnKind.NODE,
        "density": ColumnKind.NUMBER,
        "upper_bound": ColumnKind.NUMBER,
        "estimated": ColumnKind.FLAG,
    },
    result=Subgraph.of,
)
def densest(
    source: GraphSource,
    metric: MetricChoice = "edge",
    method: Method = "auto",
    *,
    clique_size: CliqueSize = None,
    p: Power = None,
    alpha: Alpha = None,
    size_function: SizeFunction = None,
    seed: Seed = 0,
    tolerance: Tolerance = None,
    time_limit: TimeLimit = None,
    containing: Containing = None,
    side: SideOption = None,
    epsilon: Epsilon = None,
    global_pruning: GlobalPruning = True,
    local_pruning: LocalPruning = True,
    refine: Refine = True,
    sketch_size: SketchSize = Search.sketch_size,
    min_sketch_size: MinSketchSize = None,
    sketches: SketchCount = 1,
    delta: Delta = Search.delta,
    edges_per_node: EdgesPerNode = None,
    assume_shuffled: AssumeShuffled = False,
    edge_count: EdgeCount = None,
    node_count: NodeCount = None,
) -> Answer:
    """The densest set of nodes, with a proven bound on how dense any set can be."""
    search = Search.of(locals())
    measure = chosen_metric(metric, clique_size, p, alpha, size_function)
    check_side(source.spec, side)
    if side is not None and containing is None:
        raise RelgraphError("side says where to look for the node of containing=, so give one")
    if method == "stream" and containing is None and source.connection is not None:
        found, numbering, summary = densest_of_stream(
            source.plan, source.connection, measure, search
        )
        return replace(_answer(found, summary), numbering=numbering)
    graph = source.load().graph
    with current_job().doing("peeling"):
        if containing is None:
            found = find_densest(measure.prepare(graph), measure, search)
        else:
            found = densest_around(measure.prepare(graph), measure, search, containing)
    return _answer(found, _summary(graph, found, containing))


def _summary(graph: IdGraph, found: Dense, containing: int | None) -> str:
    if not len(found.nodes):
        return f"No set of the {counted(graph.node_count, 'node')} has any density."
    about = "about " * found.estimated
    lines = [
        f"{len(found.nodes):,} of {counted(graph.node_count, 'node')}, with a density of "
        f"{about}{found.density:,.7g}.{_trust(found, containing)}"
    ]
    if not graph.stores_edges and found.graph_edges:
        lines.append(f"Found without building the graph's {counted(found.graph_edges, 'edge')}.")
    if dull := advice_on(graph, found.nodes):
        lines.append(dull)
    return "\n".join(lines)


def _trust(found: Dense, containing: int | None) -> str:
    if found.upper_bound is None:
        return ""
    scope = "" if containing is None else " connected to that node"
    limit = "" if found.within(0) else f" than {found.upper_bound:,.7g}"
    return f" No set{scope} is denser{limit}."


def _answer(found: Dense, summary: str) -> Answer:
    columns = {
        "node": found.nodes,
        "density": found.density,
        "upper_bound": found.upper_bound,
        "estimated": found.estimated,
    }
    return Answer(columns, summary, found)
