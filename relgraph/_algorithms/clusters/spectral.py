"""Clusters and cuts from the lowest eigenvectors of the normalized Laplacian."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from relgraph._algorithms.clusters.k_means import k_means
from relgraph._algorithms.components import components, largest_first
from relgraph._algorithms.eigenpairs import largest_eigenpairs, to_scipy
from relgraph._algorithms.triangles import Cliques
from relgraph._arrays import Floats, Ids, all_ids, ids_where
from relgraph._errors import RelgraphError, counted
from relgraph._graphs import Csr, ExplicitGraph
from relgraph._runtime import current_job

Motif = Literal["edge", "triangle"]

_CRUMB = 0.1
"""A component with less than this share of an average cluster's nodes is not one of the count."""
_BYTES_PER_COORDINATE = 32
_DIGITS = 9
"""Entries of an eigenvector that agree this far are ties, whatever the CPU's rounding."""


@dataclass(frozen=True, eq=False)
class SweepCut:
    nodes: Ids
    """The side of smaller volume."""
    conductance: float | None
    eigenvalue: float | None


def spectral_clusters(graph: ExplicitGraph, motif: Motif, count: int, seed: int) -> Ids:
    """k-means on the rows of the lowest eigenvectors, scaled to length 1 (Ng, Jordan and Weiss).

    Nodes that it leaves out join their neighbours' cluster, or else stay with their component.
    """
    weighted = _weighted_by(graph, motif)
    parts, linked = components(weighted), weighted.degrees > 0
    if not linked.any():
        return components(graph)
    sizes = np.bincount(parts)
    large = sizes >= min(_CRUMB * np.count_nonzero(linked) / count, sizes[0])
    nodes = ids_where(large[parts] & linked)
    if count > len(nodes):
        raise RelgraphError(
            f"count is {count:,}, but there are only {counted(len(nodes), 'node')} with "
            f"{motif}s to cluster; ask for fewer clusters"
        )
    labels = parts[nodes]
    if labels.max() + 1 < count:
        _, rows = _lowest_eigenpairs(weighted.take(nodes), labels, count, seed)
        labels = k_means(rows / np.linalg.norm(rows, axis=1, keepdims=True), count, seed)
    return largest_first(_extended(graph, nodes, labels))


def fiedler_sweep(graph: ExplicitGraph, motif: Motif, seed: int) -> SweepCut:
    """The best cut between the low and the high entries of the Fiedler vector ÷ √degree.

    By Cheeger's inequality its conductance is at most √(2λ₂), and no cut has less than λ₂ ÷ 2.
    """
    weighted = _weighted_by(graph, motif)
    linked = ids_where(weighted.degrees > 0)
    if not len(linked):
        return SweepCut(linked, None, None)
    weighted = weighted.take(linked)
    parts = components(weighted)
    if parts.any():
        eigenvalue, places = 0.0, parts.astype(np.float64)
    else:
        values, vectors = _lowest_eigenpairs(weighted, parts, 2, seed)
        eigenvalue, places = float(values[1]), vectors[:, 1] / np.sqrt(weighted.degrees)
        places = np.round(places / abs(places).max(), _DIGITS)
        places *= np.sign(places[np.flatnonzero(places)[0]])
    order = np.argsort(places, kind="stable").astype(np.int32)
    ordered = weighted.take(order)
    volumes = np.cumsum(ordered.degrees)
    inside, outside = volumes[:-1], volumes[-1] - volumes[:-1]
    cuts = inside - 2 * np.cumsum(ordered.neighbor_sums(earlier=True))[:-1]
    conductances = cuts / np.minimum(inside, outside)
    last = int(conductances.argmin())
    side = order[: last + 1] if inside[last] <= outside[last] else order[last + 1 :]
    return SweepCut(np.sort(linked[side]), float(conductances[last]), eigenvalue)


def _weighted_by(graph: ExplicitGraph, motif: Motif) -> ExplicitGraph:
    """Edges with their own weights, or their triangles; without those that weigh nothing."""
    adjacency = graph.adjacency
    if motif == "triangle":
        first, second, weights = Cliques(graph).per_edge
        kept = weights > 0
    elif adjacency.weights is None:
        return graph
    else:
        first, second, weights = adjacency.sources(), adjacency.targets, adjacency.weights
        kept = (weights > 0) & (first < second)
    return ExplicitGraph.from_edges(first[kept], second[kept], graph.node_count, weights[kept])


def _lowest_eigenpairs(
    graph: ExplicitGraph, parts: Ids, count: int, seed: int
) -> tuple[Floats, Floats]:
    """Of the normalized Laplacian, given its components, which are fewer than the count."""
    size = _BYTES_PER_COORDINATE * graph.node_count * count
    current_job().require(size, f"embedding {graph.node_count:,} nodes in {count:,} dimensions")
    adjacency, roots = graph.adjacency, np.sqrt(graph.degrees)
    entries = 1 / (roots[adjacency.sources()] * roots[adjacency.targets])
    matrix = to_scipy(
        adjacency, entries if adjacency.weights is None else entries * adjacency.weights
    )
    # Each component has the eigenvalue 1 here. A solver would miss copies, so they are moved to -2.
    known = roots[:, None] * (parts[:, None] == np.arange(parts.max() + 1))
    known /= np.linalg.norm(known, axis=0)
    shifts = np.full(known.shape[1], 3.0)
    values, vectors = largest_eigenpairs(matrix, count - len(shifts), "value", known, shifts, seed)
    return np.concatenate((0 * shifts, np.maximum(1 - values, 0))), np.hstack((known, vectors))


def _extended(graph: ExplicitGraph, nodes: Ids, given: Ids) -> Ids:
    """Labels for all nodes. They spread outward from these, by the votes of neighbours.

    A component that they do not reach gets a new one.
    """
    labels, count = np.full(graph.node_count, -1, np.int32), int(given.max()) + 1
    labels[nodes] = given
    everyone, waiting = all_ids(graph.node_count), ids_where(labels < 0)
    while len(waiting):
        votes = graph.adjacency.select(waiting, labels, count)
        ones = np.ones(len(votes.targets), np.int64)
        tally = Csr.from_pairs(votes.sources(), votes.targets, (len(waiting), count), ones)
        assert tally.weights is not None
        winners = np.lexsort((-tally.weights, tally.sources()))[
            tally.offsets[:-1][tally.lengths > 0]
        ]
        joined = waiting[tally.lengths > 0]
        labels[joined] = tally.targets[winners]
        reached = graph.adjacency.select(joined, everyone, graph.node_count).targets
        waiting = np.unique(reached[labels[reached] < 0])
    return np.where(labels < 0, components(graph) + count, labels)
