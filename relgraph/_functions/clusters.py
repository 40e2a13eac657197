"""`clusters`, `sweep_cut` and `conductance`."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Annotated, Literal

import numpy as np
from duckdb import DuckDBPyRelation

from relgraph._algorithms.clusters.conductance import edge_cut, triangle_cut
from relgraph._algorithms.clusters.spectral import Motif, SweepCut, fiedler_sweep, spectral_clusters
from relgraph._algorithms.clusters.tectonic import tectonic
from relgraph._algorithms.communities.modularity import modularity
from relgraph._algorithms.components import components
from relgraph._arrays import Ids, all_ids
from relgraph._errors import RelgraphError, counted
from relgraph._functions.node_result import NodeResult
from relgraph._functions.sides import undirected_graph
from relgraph._functions.table import (
    Answer,
    ColumnKind,
    Nodes,
    Outcome,
    Seed,
    as_details,
    as_relation,
    function,
)
from relgraph._functions.triangles import FEWER_EDGES
from relgraph._graphs import IdGraph
from relgraph._load import GraphSource
from relgraph._options import Option
from relgraph._planning.estimates import one_by_one_cost
from relgraph._planning.planner import warn_of_no_effect
from relgraph._runtime import current_job

MotifChoice = Annotated[
    Motif, Option("Whether to count the edges or the triangles that a cut goes through.")
]

_COMPONENTS_INSTEAD = f'use communities() or method="components", or {FEWER_EDGES}'
_POOR_MODULARITY = 0.3


@dataclass(frozen=True, eq=False, repr=False)
class Cut(NodeResult):
    """The result of `Graph.sweep_cut`: one side of a cut.

    It also has the methods of a DuckDB relation, such as `df()`, `pl()` and `to_table()`.

    Attributes:
        nodes: The side with the smaller volume, as a relation.
        size: How many nodes it has.
        conductance: That of the cut, or None if the graph has nothing to cut.
        eigenvalue: The second smallest eigenvalue of the normalized Laplacian, or None likewise. No
            cut has a conductance below half of it.
        summary: A line for people.
        relation: The rows of the SQL function, as a relation.

    Example, after that of `relgraph.Graph`:
        >>> cut = graph.sweep_cut()
        >>> cut.size, cut.conductance >= cut.eigenvalue / 2
        (3, True)
    """

    __module__ = "relgraph"
    _FIGURES = (("conductance", "DOUBLE"), ("eigenvalue", "DOUBLE"))

    nodes: DuckDBPyRelation
    size: int
    conductance: float | None
    eigenvalue: float | None
    summary: str

    @classmethod
    def of(cls, outcome: Outcome) -> Cut:
        found: SweepCut = outcome.answer.details
        nodes, summary = outcome.relation(["node"]), outcome.answer.summary
        return cls(nodes, len(found.nodes), found.conductance, found.eigenvalue, summary)

    def __repr__(self) -> str:
        return f"<Cut: {self.summary}>"


@dataclass(frozen=True)
class Conductance:
    """The result of `Graph.conductance`: how well some nodes are cut off from the rest.

    Attributes:
        conductance: `cut` divided by `volume`, or None if the volume is 0.
        cut: The number or weight of the links, or the number of triangles, with a node on each
            side.
        volume: The sum of the nodes' degrees or triangles, on the side where that is smaller.

    Example, after that of `relgraph.Graph`:
        >>> found = graph.conductance(["ed", "flo", "gus"])
        >>> print(f"{found.cut:g} of {found.volume:g}")
        1 of 7
    """

    __module__ = "relgraph"

    conductance: float | None
    cut: float
    volume: float


@function(
    sql="graph_clusters",
    command="clusters",
    everyday=("method", "count", "kind", "max_fanout"),
    columns={"node": ColumnKind.NODE, "cluster": ColumnKind.COUNT},
    result=as_relation,
)
def clusters(
    source: GraphSource,
    method: Annotated[
        Literal["tectonic", "spectral", "triangle_spectral", "components"],
        Option(
            '"tectonic" keeps the links that are in many triangles, and takes the pieces that '
            'remain. "spectral" groups the nodes by eigenvectors, and "triangle_spectral" first '
            'weighs each link by its triangles. "components" takes the connected pieces.'
        ),
    ] = "tectonic",
    *,
    threshold: Annotated[
        float | None,
        Option(
            'For the method "tectonic": keep a link if its triangles, divided by the sum of its '
            "two degrees, reach this. By default it is chosen for the highest modularity.",
            at_least=0,
        ),
    ] = None,
    count: Annotated[
        int | None,
        Option(
            "For the spectral methods: how many clusters to make. It is 2 by default.", at_least=1
        ),
    ] = None,
    seed: Seed = 0,
) -> Answer:
    """Clusters by triangles, by eigenvectors, or as connected components.

    Every node is in one cluster. Components are exact, and the other methods are heuristics. For
    groups of high modularity, use `communities`. A directed graph is refused.

    Columns:
        node: The node.
        cluster: Its cluster. 1 is the largest.

    Example, after that of `relgraph.Graph`:
        >>> graph.clusters().filter("cluster = 2").select("node").fetchall()
        [('ed',), ('flo',), ('gus',)]
    """
    if threshold is not None and method != "tectonic":
        raise RelgraphError(f'threshold is for method="tectonic", not "{method}"')
    if count is not None and method in ("tectonic", "components"):
        raise RelgraphError(
            f'method="{method}" finds the number of clusters by itself; to set count, use '
            'method="spectral" or "triangle_spectral"'
        )
    if seed and method in ("tectonic", "components"):
        warn_of_no_effect("seed", f'with method="{method}"')
    motif: Motif = "edge" if method in ("spectral", "components") else "triangle"
    graph, note = _graph_with(motif, source, 'method="spectral" or "components"'), ""
    with current_job().doing("clustering"):
        if method == "components":
            labels = components(graph)
        elif method == "tectonic":
            labels, threshold = tectonic(graph, threshold, _COMPONENTS_INSTEAD)
            note = f" at threshold {threshold:g}"
        else:
            listed = graph.built(_COMPONENTS_INSTEAD) if motif == "triangle" else graph
            labels = spectral_clusters(listed, motif, count or 2, seed)
        # Components take linear time, and their summary should not take much longer.
        quick = method != "components" or one_by_one_cost(graph) <= current_job().costs.quick
        verdict = _verdict(modularity(graph, labels) if quick else None, labels)
    sizes = np.bincount(labels)
    return Answer(
        {"node": all_ids(graph.node_count), "cluster": labels + 1},
        f"{counted(len(sizes), 'cluster')}{note}: {counted(sizes.max(initial=0), 'node')} in the "
        f"largest, and {np.count_nonzero(sizes == 1):,} alone.{verdict}",
    )


@function(
    sql="sweep_cut",
    command="sweep-cut",
    everyday=("metric", "kind", "max_fanout"),
    columns={
        "node": ColumnKind.NODE,
        "conductance": ColumnKind.NUMBER,
        "eigenvalue": ColumnKind.NUMBER,
    },
    result=Cut.of,
)
def sweep_cut(source: GraphSource, metric: MotifChoice = "edge", *, seed: Seed = 0) -> Answer:
    """A cut of the graph into two parts with few links between them.

    It orders the nodes by an eigenvector of the graph, and takes the best cut along that order. The
    cut's conductance is at most the square root of twice `eigenvalue`, and no cut has less than
    half of `eigenvalue`. A directed graph is refused. In Python the result is a `Cut`.

    Columns:
        node: A node of the part with the smaller volume. There is one row for each.
        conductance: The links that are cut, divided by the sum of that part's degrees.
        eigenvalue: The second smallest eigenvalue of the normalized Laplacian.

    Example, after that of `relgraph.Graph`:
        >>> graph.sweep_cut().nodes.fetchall()
        [('ed',), ('flo',), ('gus',)]
    """
    graph = _graph_with(metric, source, 'metric="edge"')
    with current_job().doing("cutting"):
        found = fiedler_sweep(graph if metric == "edge" else graph.built(FEWER_EDGES), metric, seed)
    if found.eigenvalue is None:
        summary = f"There are no {metric}s to cut."
    elif not found.conductance:
        summary = f"No {metric} joins {counted(len(found.nodes), 'node')} to the others."
    else:
        summary = (
            f"{counted(len(found.nodes), 'node')} of conductance {found.conductance:.4g}; "
            f"no cut has less than {found.eigenvalue / 2:.4g}."
        )
    columns = {"conductance": found.conductance, "eigenvalue": found.eigenvalue}
    return Answer({"node": found.nodes, **columns}, summary, found)


@function(
    sql="conductance",
    command="conductance",
    everyday=("metric", "kind", "max_fanout"),
    columns={
        "conductance": ColumnKind.NUMBER,
        "cut": ColumnKind.NUMBER,
        "volume": ColumnKind.NUMBER,
    },
    result=as_details(Conductance),
)
def conductance(source: GraphSource, nodes: Nodes, metric: MotifChoice = "edge") -> Answer:
    """How well some nodes are cut off from the rest of the graph.

    A conductance near 0 means that few of their links lead out. The numbers are exact. A directed
    graph is refused. In Python the result is a `Conductance`.

    Columns:
        conductance: `cut` divided by `volume`, or NULL if the volume is 0.
        cut: The number or weight of the links, or the number of triangles, with a node on each
            side.
        volume: The sum of the nodes' degrees or triangles, on the side where that is smaller.

    Example, after that of `relgraph.Graph`:
        >>> round(graph.conductance(["ed", "flo", "gus"]).conductance, 3)
        0.143
    """
    graph = _graph_with(metric, source, 'metric="edge"')
    with current_job().doing("cutting"):
        cut, volume = (edge_cut if metric == "edge" else triangle_cut)(graph, np.unique(nodes))
    found = Conductance(cut / volume if volume else None, cut, volume)
    return Answer(asdict(found), f"A cut of {cut:,.10g} in a volume of {volume:,.10g}.", found)


def _verdict(quality: float | None, labels: Ids) -> str:
    if quality is None:
        return ""
    mostly_alone = 2 * np.count_nonzero(np.bincount(labels) == 1) > len(labels)
    poor = quality < _POOR_MODULARITY or mostly_alone
    advice = "; communities() may find better groups" if poor else ""
    return f" Their modularity is {round(quality, 3) + 0:g}{advice}."


def _graph_with(motif: Motif, source: GraphSource, instead: str) -> IdGraph:
    if motif == "triangle" and source.spec.kind == "bipartite":
        raise RelgraphError(
            f'a bipartite graph has no triangles to go by; use {instead}, or kind="shared"'
        )
    return undirected_graph(source, "clusters and cuts")
