"""`densest`."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any

from duckdb import DuckDBPyRelation

from relgraph._algorithms.dense.advice import advice_on
from relgraph._algorithms.dense.engine.result import Curve, Dense
from relgraph._algorithms.dense.engine.search import DenseTask
from relgraph._algorithms.dense.groups.around import densest_around
from relgraph._algorithms.dense.planner import DENSEST, duration, find_densest
from relgraph._errors import RelgraphError, counted
from relgraph._functions.dense_options import (
    DenseOptions,
    Method,
    MetricChoice,
    metric_and_search,
    with_dense_options,
)
from relgraph._functions.evidence import evidence
from relgraph._functions.node_result import NodeResult
from relgraph._functions.sides import SideOption, check_side
from relgraph._functions.stream import (
    AssumeShuffled,
    EdgeCount,
    NodeCount,
    Sampling,
    densest_of_rows,
    evidence_for,
)
from relgraph._functions.table import Answer, ColumnKind, Outcome, function
from relgraph._graphs import IdGraph
from relgraph._load import GraphSource
from relgraph._options import Option
from relgraph._runtime import current_job

if TYPE_CHECKING:
    from typing_extensions import Unpack

_LOOSE_BOUND = 5
"""A bound of more than so many times the density tells nothing."""

TimeLimit = Annotated[
    float | None,
    Option("Stop after about this many seconds, and return the best set so far.", at_least=0),
]
Containing = Annotated[
    Any,
    Option(
        "The key of a node. Find the dense group around it, and not the densest of all.", keys="one"
    ),
]


@dataclass(frozen=True, eq=False, repr=False)
class Subgraph(NodeResult):
    """The result of `Graph.densest`: a dense set of nodes, and how far it can be trusted.

    It also has the methods of a DuckDB relation, such as `df()`, `pl()` and `to_table()`.

    Attributes:
        nodes: The members, as a relation.
        size: How many members there are. It is 0 if no set has any density.
        density: The true density of these nodes, unless `estimated` is true.
        upper_bound: A density that no set passes, or None if the metric has no known bound. It
            equals `density` if this set is proven to be the densest.
        estimated: Whether `density` is an estimate.
        rounds: How many rounds or passes the search took.
        curve: The `sizes` and `densities` of the sets that the search passed through, largest
            first.
        summary: A few lines for people, which `print` shows.
        relation: The rows of the SQL function, as a relation.

    Example, after that of `relgraph.Graph`:
        >>> best = graph.densest()
        >>> best.size, best.density, best.estimated
        (4, 1.5, False)
        >>> best.columns
        ['node', 'density', 'upper_bound', 'estimated']
    """

    __module__ = "relgraph"
    _FIGURES = (("density", "DOUBLE"), ("upper_bound", "DOUBLE"), ("estimated", "BOOLEAN"))

    nodes: DuckDBPyRelation
    size: int
    density: float
    upper_bound: float | None
    estimated: bool
    rounds: int
    curve: Curve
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
        """The ends that tie these nodes together, with the columns of `Graph.evidence`.

        Example, after that of `relgraph.Graph`:
            >>> graph.densest().evidence().select("shared, members").fetchall()
            [('laptop', 4), ('phone', 2)]
        """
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
    everyday=("metric", "tolerance", "containing", "kind", "max_fanout", "min_shared"),
    columns={
        "node": ColumnKind.NODE,
        "density": ColumnKind.NUMBER,
        "upper_bound": ColumnKind.NUMBER,
        "estimated": ColumnKind.FLAG,
    },
    result=Subgraph.of,
)
@with_dense_options(
    after={
        "tolerance": ("time_limit", "containing", "side"),
        "edges_per_node": ("assume_shuffled", "edge_count", "node_count", "sampling"),
    }
)
def densest(
    source: GraphSource,
    metric: MetricChoice = "edge",
    method: Method = "auto",
    *,
    time_limit: TimeLimit = None,
    containing: Containing = None,
    side: SideOption = None,
    assume_shuffled: AssumeShuffled = False,
    edge_count: EdgeCount = None,
    node_count: NodeCount = None,
    sampling: Sampling = "shared",
    **options: Unpack[DenseOptions],
) -> Answer:
    """The densest set of nodes, with a proven bound on how dense any set can be.

    By default, a set's density is the number of links inside it divided by the number of its nodes.
    No set is denser than `upper_bound`, so the two numbers show how close the answer is to the
    best. They are equal once it is proven to be the best. To ask for a proof, give a `tolerance`.

    In Python the result is a `Subgraph`.

    Columns:
        node: A member of the set. There is one row for each.
        density: The density of the set.
        upper_bound: A density that no set passes. It is NULL if the metric has no known bound.
        estimated: Whether `density` is an estimate. If not, it was counted.

    Example, after that of `relgraph.Graph`:
        >>> best = graph.densest()
        >>> best.nodes.fetchall()
        [('ann',), ('bob',), ('cy',), ('di',)]
        >>> best.density, best.upper_bound
        (1.5, 1.5)
    """
    measure, search = metric_and_search(
        metric,
        method=method,
        time_limit=time_limit,
        assume_shuffled=assume_shuffled,
        edge_count=edge_count,
        node_count=node_count,
        sampling=sampling,
        **options,
    )
    check_side(source.spec, side)
    if side is not None and containing is None:
        raise RelgraphError("side says where to look for the node of containing=, so give one")
    if containing is None and (scanned := densest_of_rows(source, measure, search)):
        found, numbering, summary = scanned
        return replace(_answer(found, summary), numbering=numbering)
    graph = source.load().graph
    with current_job().doing("peeling"):
        prepared = measure.prepare(graph)
        DENSEST.warn_of_unused(DenseTask(prepared, search, measure))
        if containing is None:
            found = find_densest(prepared, measure, search)
        else:
            found = densest_around(prepared, measure, search, containing)
    return _answer(found, _summary(graph, found, containing))


def _summary(graph: IdGraph, found: Dense, containing: int | None) -> str:
    if not len(found.nodes):
        return f"No set of the {counted(graph.node_count, 'node')} has any density."
    about = "about " * found.estimated
    lines = [
        f"{len(found.nodes):,} of {counted(graph.node_count, 'node')}, with a density of "
        f"{about}{found.density:,.7g}.{_trust(found, containing)}"
    ]
    if found.proof_cost is not None:
        time = duration(found.proof_cost * current_job().costs.seconds_per_step)
        lines.append(f"tolerance=0.01 would prove it to within 1%, in {time} on one core.")
    if not graph.stores_edges and found.graph_edges:
        lines.append(f"Found without building the graph's {counted(found.graph_edges, 'edge')}.")
    if advice := advice_on(graph, found.nodes):
        lines.append(advice)
    return "\n".join(lines)


def _trust(found: Dense, containing: int | None) -> str:
    if found.upper_bound is None:
        return ""
    scope = "" if containing is None else " connected to that node"
    limit = "" if found.within(0) else f" than {found.upper_bound:,.7g}"
    if containing is None and found.upper_bound > _LOOSE_BOUND * found.density > 0:
        times = found.upper_bound / found.density
        limit += f", but that is {times:,.0f} times as much, so it says nothing about this set"
    return f" No set{scope} is denser{limit}."


def _answer(found: Dense, summary: str) -> Answer:
    columns = {
        "node": found.nodes,
        "density": found.density,
        "upper_bound": found.upper_bound,
        "estimated": found.estimated,
    }
    return Answer(columns, summary, found)
