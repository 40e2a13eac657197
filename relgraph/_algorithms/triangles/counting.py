"""The triangles of any graph, in all or by node: choosing between counting and estimating."""

from __future__ import annotations

from typing import Literal

import numpy as np

from relgraph._algorithms.triangles.cliques import Cliques, triangle_cost
from relgraph._algorithms.triangles.estimate import Estimate, NodeTriangles, count_wedges
from relgraph._algorithms.triangles.sparsify import Sparsifier, by_sparse_degree_split
from relgraph._algorithms.triangles.spectrum import by_spectrum
from relgraph._algorithms.triangles.wedges import by_degree_split, by_wedges, wedges_by_node
from relgraph._errors import TooLargeError
from relgraph._graphs import IdGraph
from relgraph._runtime import current_job

NodeMethod = Literal["auto", "exact", "wedge", "spectral"]
TotalMethod = Literal["auto", "exact", "wedge", "hybrid", "doulion", "colorful", "spectral"]

_AFFORDABLE = 1e10
"""Several seconds of counting."""
_BYTES_PER_EDGE = 32
_INSTEAD = 'use method="wedge", which builds no edges'


def count_in_all(
    graph: IdGraph, method: TotalMethod, tolerance: float, keep: float | None, seed: int
) -> Estimate:
    """A sampling method that cannot reach the tolerance counts exactly, where that fits."""
    graph = graph.unweighted()
    if graph.two_sided:
        return Estimate(0, None, count_wedges(graph))
    if method == "exact" or (method == "auto" and _affordable(graph)):
        return _count_exactly(graph)
    found = _estimate(graph, method, tolerance, keep, seed)
    if method == "spectral" or keep is not None or found.within(tolerance):
        return found
    try:
        return _count_exactly(graph)
    except TooLargeError:
        current_job().warnings.append(
            f"the largest sample did not reach tolerance={tolerance:g}, and an exact count would "
            "not fit memory_limit; low and high say how close the estimate is"
        )
        return found


def count_by_node(graph: IdGraph, method: NodeMethod, tolerance: float, seed: int) -> NodeTriangles:
    graph = graph.unweighted()
    exact = np.zeros(graph.node_count, np.bool_)
    if graph.two_sided:
        return NodeTriangles(np.zeros(graph.node_count, np.int64), graph.degrees, exact)
    if method == "spectral":
        return by_spectrum(graph.built(_INSTEAD), tolerance, seed)[1]
    if method == "wedge" or (method == "auto" and not _affordable(graph)):
        return wedges_by_node(graph, tolerance, seed)
    merged = graph.merged
    built = merged.graph.built(_INSTEAD)
    triangles = Cliques(built).per_node
    return NodeTriangles(triangles[merged.node_of], built.degrees[merged.node_of], exact)


def _estimate(
    graph: IdGraph, method: TotalMethod, tolerance: float, keep: float | None, seed: int
) -> Estimate:
    if method in ("auto", "wedge"):
        return by_wedges(graph, tolerance, seed)
    built = graph.built(_INSTEAD)
    if method == "spectral":
        return by_spectrum(built, tolerance, seed)[0]
    if method == "hybrid":
        if keep is None or keep == 1:
            return by_degree_split(built, tolerance, seed)
        return by_sparse_degree_split(built, keep, tolerance, seed)
    sparsifier = Sparsifier(built, by_color=method == "colorful")
    if keep is None:
        return sparsifier.estimate_within(tolerance, seed)
    return sparsifier.estimate(keep, seed)


def _count_exactly(graph: IdGraph) -> Estimate:
    built = graph.merged.graph.built(_INSTEAD)
    return Estimate(Cliques(built).total, None, count_wedges(built))


def _affordable(graph: IdGraph) -> bool:
    """Whether the edges are listed already, or are few enough once twins are merged."""
    if graph.stores_edges:
        return True
    merged = graph.merged.graph
    if merged.count_cost > _AFFORDABLE:
        return False
    links = merged.degrees if merged.sizes is None else merged.neighbor_sums()
    size = links.sum() / 2 * _BYTES_PER_EDGE
    return triangle_cost(links) <= _AFFORDABLE and current_job().fits(size)
