"""`triangle_count`, `triangles`, `edge_triangles` and `list_triangles`."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Annotated

import numpy as np

from relgraph._algorithms.triangles import Cliques
from relgraph._algorithms.triangles.counting import (
    NodeMethod,
    NodeOptions,
    TotalMethod,
    TotalOptions,
    count_by_node,
    count_in_all,
    list_all,
)
from relgraph._algorithms.triangles.estimate import Estimate
from relgraph._arrays import all_ids
from relgraph._errors import RelgraphError, counted
from relgraph._functions.sides import undirected_graph
from relgraph._functions.table import (
    Answer,
    ColumnKind,
    OnlyAmong,
    Seed,
    as_details,
    as_relation,
    function,
)
from relgraph._graphs import Csr
from relgraph._load import GraphSource
from relgraph._options import Option
from relgraph._planning.planner import warn_of_no_effect
from relgraph._runtime import current_job

FEWER_EDGES = "thin the graph with max_fanout, min_shared or a filter"

_BIGINT_MAX = 2**63 - 1
_BYTES_PER_EDGE_ROW = 64
_SPARSIFYING = ("doulion", "colorful", "hybrid")


@dataclass(frozen=True)
class TriangleCount:
    """The result of `Graph.triangle_count`: a number of triangles, and how far it can be trusted.

    Attributes:
        count: The number of triangles.
        estimated: Whether it is an estimate.
        low, high: A 95% interval; or bounds, for the method "spectral". Both equal an exact count.
        transitivity: Of the pairs of links that meet at a node, the share that a third link closes.

    Example, after that of `relgraph.Graph`:
        >>> graph.triangle_count()
        TriangleCount(count=5, estimated=False, low=5, high=5, transitivity=0.75)
    """

    __module__ = "relgraph"

    count: int
    estimated: bool
    low: int
    high: int
    transitivity: float


@function(
    sql="triangle_count",
    command="triangles",
    everyday=("kind", "max_fanout"),
    columns={
        "count": ColumnKind.COUNT,
        "estimated": ColumnKind.FLAG,
        "low": ColumnKind.COUNT,
        "high": ColumnKind.COUNT,
        "transitivity": ColumnKind.NUMBER,
    },
    result=as_details(TriangleCount),
)
def triangle_count(
    source: GraphSource,
    method: Annotated[
        TotalMethod,
        Option(
            '"exact" counts. "auto" does too, unless a shared graph has too many links, and then '
            'it uses "wedge", which tests random pairs of links that meet. The others also '
            'estimate, but "wedge" is usually the best choice.'
        ),
    ] = "auto",
    *,
    tolerance: Annotated[
        float,
        Option("The error to allow in an estimate, as a share of the count.", above=0, below=1),
    ] = TotalOptions.tolerance,
    keep: Annotated[
        float | None,
        Option(
            'For the methods "doulion", "colorful" and "hybrid": the share of the links that '
            "their sample keeps.",
            at_least=1e-12,
            at_most=1,
        ),
    ] = None,
    seed: Seed = 0,
) -> Answer:
    """The number of triangles: sets of three nodes that are all linked.

    The count is exact unless `estimated` is true, and an estimate comes with an interval. Weights
    are not used, and a directed graph is refused. In Python the result is a `TriangleCount`.

    Columns:
        count: The number of triangles.
        estimated: Whether it is an estimate.
        low, high: A 95% interval; or bounds, for the method "spectral". Both equal an exact count.
        transitivity: Of the pairs of links that meet at a node, the share that a third link closes.

    Example, after that of `relgraph.Graph`:
        >>> graph.triangle_count().count
        5
    """
    if keep is not None and method not in _SPARSIFYING:
        raise RelgraphError(
            f'keep is for method="doulion", "colorful" or "hybrid"; give "{method}" a tolerance'
        )
    graph = undirected_graph(source, "triangles")
    with current_job().doing("counting triangles"):
        found = _rounded(count_in_all(graph, method, tolerance, keep, seed))
    summary = counted(found.count, "triangle")
    if found.estimated:
        summary = f"About {summary} ({found.low:,} to {found.high:,})"
    return Answer(asdict(found), f"{summary}; transitivity {found.transitivity:.4g}.", found)


@function(
    sql="node_triangles",
    command="triangles --per-node",
    everyday=("kind", "max_fanout"),
    columns={
        "node": ColumnKind.NODE,
        "triangles": ColumnKind.COUNT,
        "clustering": ColumnKind.NUMBER,
        "estimated": ColumnKind.FLAG,
    },
    result=as_relation,
)
def triangles(
    source: GraphSource,
    method: Annotated[
        NodeMethod,
        Option(
            '"exact" counts, "wedge" tests random pairs of neighbours, and "spectral" estimates '
            'from eigenvalues. "auto" counts unless a shared graph has too many links.'
        ),
    ] = "auto",
    *,
    tolerance: Annotated[
        float,
        Option("The error to allow in an estimated clustering coefficient.", above=0, below=1),
    ] = NodeOptions.tolerance,
    seed: Seed = 0,
) -> Answer:
    """Each node's triangles, and its clustering coefficient.

    A row is exact unless it says `estimated`. Weights are not used, and a directed graph is
    refused.

    Columns:
        node: The node.
        triangles: How many triangles it is in.
        clustering: The share of the pairs of its neighbours that are linked, or 0 if it has no such
            pairs.
        estimated: Whether these two are estimates.

    Example, after that of `relgraph.Graph`:
        >>> graph.triangles().filter("node = 'di'").fetchall()
        [('di', 3, 0.5, False)]
    """
    graph = undirected_graph(source, "triangles")
    with current_job().doing("counting triangles"):
        found = count_by_node(graph, method, tolerance, seed)
    clustering = found.clustering
    about = "about " if found.estimated.any() else ""
    mean = f"{about}{clustering.sum() / max(len(clustering), 1):.4g}"
    return Answer(
        {
            "node": all_ids(graph.node_count),
            "triangles": found.triangles,
            "clustering": clustering,
            "estimated": found.estimated,
        },
        f"{counted(graph.node_count, 'node')} with a mean clustering coefficient of {mean}.",
    )


@function(
    sql="edge_triangles",
    command="triangles --per-edge",
    everyday=("kind", "max_fanout"),
    columns={"a": ColumnKind.START, "b": ColumnKind.PARTNER, "triangles": ColumnKind.COUNT},
    result=as_relation,
)
def edge_triangles(source: GraphSource) -> Answer:
    """Each link's triangles: how many neighbours its two nodes have in common.

    The counts are exact. Every link is listed, so a graph whose links would pass the memory limit
    is refused. So is a directed graph.

    Columns:
        a, b: The two nodes of the link.
        triangles: How many triangles it is in.

    Example, after that of `relgraph.Graph`:
        >>> graph.edge_triangles().filter("triangles = 0").fetchall()
        [('di', 'ed', 0)]
    """
    graph, job = undirected_graph(source, "triangles").unweighted(), current_job()
    with job.doing("counting triangles"):
        edges = graph.merged.graph.total_weight
        job.require(edges * _BYTES_PER_EDGE_ROW, f"listing {edges:,} edges", FEWER_EDGES)
        first, second, counts = Cliques(graph.built(FEWER_EDGES)).per_edge
        shape = graph.node_count, graph.node_count
        rows = Csr.from_pairs(np.minimum(first, second), np.maximum(first, second), shape, counts)
    return Answer(
        {"a": rows.sources(), "b": rows.targets, "triangles": rows.weights},
        f"{counted(edges, 'edge')}, {np.count_nonzero(counts):,} of them in a triangle.",
    )


@function(
    sql="list_triangles",
    command="triangles --list",
    everyday=("kind", "max_fanout"),
    columns=dict.fromkeys("abc", ColumnKind.START),
    result=as_relation,
)
def list_triangles(
    source: GraphSource,
    nodes: OnlyAmong = None,
    *,
    sample: Annotated[
        int | None, Option("List only this many triangles, chosen at random.", at_least=1)
    ] = None,
    seed: Seed = 0,
) -> Answer:
    """The triangles themselves: all, a random sample, or those among some nodes.

    Each is listed once, in no set order. A list that would pass the memory limit is refused, and so
    is a directed graph.

    Columns:
        a, b, c: The three nodes, with the smallest key first.

    Example, after that of `relgraph.Graph`:
        >>> graph.list_triangles(["di", "ed", "flo", "gus"]).fetchall()
        [('ed', 'flo', 'gus')]
    """
    graph = undirected_graph(source, "triangles")
    if sample is None and seed:
        warn_of_no_effect("seed", "without sample")
    instead = f"give {'sample or ' * (sample is None)}nodes, or {FEWER_EDGES}"
    with current_job().doing("listing triangles"):
        rows = list_all(graph if nodes is None else graph.take(nodes), sample, seed, instead)
    rows = rows if nodes is None else nodes[rows]
    columns = dict(zip("abc", np.ascontiguousarray(rows.T), strict=True))
    return Answer(columns, f"{counted(len(rows), 'triangle')}.")


def _rounded(found: Estimate) -> TriangleCount:
    count = low = high = round(found.value)
    if found.margin is not None:
        ends = count, math.floor(found.value - found.margin), math.ceil(found.value + found.margin)
        count, low, high = (max(end, 0) for end in ends)
    if count > _BIGINT_MAX:
        raise RelgraphError(
            f"the graph has about {count:.3g} triangles, more than a BIGINT holds; millions of "
            "starts share one end, which max_fanout can leave out"
        )
    if high > _BIGINT_MAX:
        raise RelgraphError(
            f"the estimate of {count:.3g} triangles is so rough that its interval passes what a "
            "BIGINT holds; raise keep, or give a smaller tolerance in its place"
        )
    transitivity = min(3 * count / float(found.wedges), 1.0) if found.wedges else 0.0
    return TriangleCount(count, found.margin is not None, low, high, transitivity)
