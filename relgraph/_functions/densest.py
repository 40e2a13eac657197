"""`densest`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Annotated, Literal

from duckdb import DuckDBPyRelation

from relgraph._algorithms.dense.edge import EdgeDensity, Fraudar
from relgraph._algorithms.dense.metric import Metric
from relgraph._algorithms.dense.result import Curve, Dense
from relgraph._algorithms.dense.search import Search
from relgraph._algorithms.dense.solve import find_densest
from relgraph._errors import counted
from relgraph._functions.table import (
    Answer,
    Holds,
    Outcome,
    Seed,
    SketchCount,
    SketchSize,
    function,
)
from relgraph._matching import Subject
from relgraph._options import Option
from relgraph._runtime import current_job

MetricChoice = Annotated[Literal["edge", "fraudar"], Option("What makes a set of nodes dense.")]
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
Epsilon = Annotated[float, Option("More makes rounds fewer and coarser.", at_least=0)]
GlobalPruning = Annotated[bool, Option("Also drop nodes below the best density so far.")]
LocalPruning = Annotated[bool, Option("Between rounds, drop nodes below the present density.")]
Refine = Annotated[bool, Option("Peel what survives the pruning once more, finely.")]
MinSketchSize = Annotated[int, Option("Rebuild sketches that drain below this size.", at_least=1)]


@dataclass(frozen=True, eq=False, repr=False)
class Subgraph:
    """A dense set of nodes, and how far it can be trusted."""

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

    def __repr__(self) -> str:
        return f"<Subgraph: {self.summary}>"


def chosen_metric(metric: str) -> Metric:
    return Fraudar() if metric == "fraudar" else EdgeDensity()


@function(
    sql="densest_subgraph",
    command="densest",
    columns={
        "node": Holds.NODE,
        "density": Holds.NUMBER,
        "upper_bound": Holds.NUMBER,
        "estimated": Holds.FLAG,
    },
    result=Subgraph.of,
)
def densest(
    subject: Subject,
    metric: MetricChoice = "edge",
    method: Method = "auto",
    *,
    seed: Seed = 0,
    tolerance: Tolerance = None,
    time_limit: TimeLimit = None,
    epsilon: Epsilon = Search.epsilon,
    global_pruning: GlobalPruning = True,
    local_pruning: LocalPruning = True,
    refine: Refine = True,
    sketch_size: SketchSize = Search.sketch_size,
    min_sketch_size: MinSketchSize = Search.min_sketch_size,
    sketches: SketchCount = 1,
) -> Answer:
    """The densest set of nodes, with a proven bound on how dense any set can be."""
    search = Search(
        method=method,
        seed=seed,
        tolerance=tolerance,
        time_limit=time_limit,
        epsilon=epsilon,
        global_pruning=global_pruning,
        local_pruning=local_pruning,
        refine=refine,
        sketch_size=sketch_size,
        min_sketch_size=min_sketch_size,
        sketches=sketches,
    )
    measure = chosen_metric(metric)
    graph = subject.graph
    with current_job().doing("peeling"):
        found = find_densest(measure.prepare(graph), measure, search)
    return _answer(found, f"{counted(len(found.nodes), 'node')} of density {found.density:,.6g}.")


def _answer(found: Dense, summary: str) -> Answer:
    columns = {
        "node": found.nodes,
        "density": found.density,
        "upper_bound": found.upper_bound,
        "estimated": found.estimated,
    }
    return Answer(columns, summary, found)
