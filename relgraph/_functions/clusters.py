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
from relgraph._functions.table import (
    Answer,
    ColumnKind,
    Nodes,
    Outcome,
    Seed,
    as_relation,
    function,
)
from relgraph._functions.triangles import FEWER_EDGES, undirected_graph
from relgraph._graphs import IdGraph
from relgraph._load import GraphSource
from relgraph._options import Option
from relgraph._planning.estimates import one_by_one_cost
from relgraph._planning.planner import warn_of_no_effect
from relgraph._runtime import current_job

MotifChoice = Annotated[Motif, Option("Whether a cut severs edges or triangles.")]

_COMPONENTS_INSTEAD = f'use communities() or method="components", or {FEWER_EDGES}'
_POOR_MODULARITY = 0.3


@dataclass(frozen=True, eq=False, repr=False)
class Cut(NodeResult):
    """One side of a cut. The numbers are None if the graph has nothing to cut."""

    __module__ = "relgraph"
    _FIGURES = (("conductance", "DOUBLE"), ("eigenvalue", "DOUBLE"))

    nodes: DuckDBPyRelation
    size: int
    conductance: float | None
    eigenvalue: float | None
    """λ₂ of the normalized Laplacian. No cut has a conductance below half of it."""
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
    """How well a set of nodes is cut off from the rest."""

    __module__ = "relgraph"

    conductance: float | None
    """cut ÷ volume, or None where the volume is 0."""
    cut: float
    """The weight of the edges, or the number of triangles, with a node on each side."""
    volume: float
    """The sum of the nodes' degrees or triangles, on the side where it is smaller."""

    @classmethod
    def of(cls, outcome: Outcome) -> Conductance:
        found: Conductance = outcome.answer.details
        return found


@function(
    sql="graph_clusters",
    command="clusters",
    columns={"node": ColumnKind.NODE, "cluster": ColumnKind.COUNT},
    result=as_relation,
)
def clusters(
    source: GraphSource,
    method: Annotated[
        Literal["tectonic", "spectral", "triangle_spectral", "components"],
        Option("How to find communities."),
    ] = "tectonic",
    *,
    threshold: Annotated[
        float | None,
        Option(
            "tectonic keeps edges with at least this many triangles ÷ (degree + degree). "
            "By default it is chosen for the highest modularity.",
            at_least=0,
        ),
    ] = None,
    count: Annotated[
        int | None, Option("How many clusters a spectral method makes; 2 by default.", at_least=1)
    ] = None,
    seed: Seed = 0,
) -> Answer:
    """A community for each node. Cluster 1 is the largest."""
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
    columns={
        "node": ColumnKind.NODE,
        "conductance": ColumnKind.NUMBER,
        "eigenvalue": ColumnKind.NUMBER,
    },
    result=Cut.of,
)
def sweep_cut(source: GraphSource, metric: MotifChoice = "edge", *, seed: Seed = 0) -> Answer:
    """The smaller side of a cut of low conductance, found along the Fiedler vector."""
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
    columns={
        "conductance": ColumnKind.NUMBER,
        "cut": ColumnKind.NUMBER,
        "volume": ColumnKind.NUMBER,
    },
    result=Conductance.of,
)
def conductance(source: GraphSource, nodes: Nodes, metric: MotifChoice = "edge") -> Answer:
    """The edges or triangles that leave a set of nodes, as a share of the smaller side's."""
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
