"""Clusters and cuts from the lowest eigenvectors of the normalized Laplacian."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from relgraph._algorithms.clusters.k_means import k_means
from relgraph._algorithms.clusters.laplacian import lowest_eigenpairs
from relgraph._algorithms.components import components, largest_first
from relgraph._algorithms.triangles import Cliques
from relgraph._arrays import Ids, all_ids, ids_where
from relgraph._errors import RelgraphError, counted
from relgraph._graphs import Csr, ExplicitGraph, IdGraph
from relgraph._graphs.products import without_weightless_links

Motif = Literal["edge", "triangle"]

_CRUMB = 0.1
"""A component with less than this share of an average cluster's nodes is left out of k-means."""
_DIGITS = 9
"""Entries of an eigenvector that agree this far are ties, whatever the CPU's rounding."""


@dataclass(frozen=True, eq=False)
class SweepCut:
    nodes: Ids
    """The side of smaller volume."""
    conductance: float | None
    eigenvalue: float | None


def spectral_clusters(graph: IdGraph, motif: Motif, count: int, seed: int) -> Ids:
    """k-means on the rows of the lowest eigenvectors, scaled to length 1 (Ng, Jordan and Weiss).

    Nodes that it leaves out join their neighbours' cluster, or else stay with their component.
    """
    weighted = _weighted_by(graph, motif)
    parts, degrees = components(weighted), weighted.merged.degrees
    linked = degrees > 0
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
        _, rows = lowest_eigenpairs(weighted.cut_out(nodes), degrees[nodes], labels, count, seed)
        labels = k_means(rows / np.linalg.norm(rows, axis=1, keepdims=True), count, seed)
    return largest_first(_extended(graph, nodes, labels, weighted is not graph))


def fiedler_sweep(graph: IdGraph, motif: Motif, seed: int) -> SweepCut:
    """The best cut between the low and the high entries of the Fiedler vector ÷ √degree.

    By Cheeger's inequality its conductance is at most √(2λ₂), and no cut has less than λ₂ ÷ 2.
    """
    weighted = _weighted_by(graph, motif)
    degrees = weighted.merged.degrees
    linked = ids_where(degrees > 0)
    if not len(linked):
        return SweepCut(linked, None, None)
    weighted, degrees = weighted.cut_out(linked), degrees[linked]
    parts = components(weighted)
    if parts.any():
        eigenvalue, places = 0.0, parts.astype(np.float64)
    else:
        values, vectors = lowest_eigenpairs(weighted, degrees, parts, 2, seed)
        eigenvalue, places = float(values[1]), vectors[:, 1] / np.sqrt(degrees)
        places = np.round(places / abs(places).max(), _DIGITS)
        places *= np.sign(places[np.flatnonzero(places)[0]])
    order = np.argsort(places, kind="stable").astype(np.int32)
    volumes = np.cumsum(degrees[order])
    inside, outside = volumes[:-1], volumes[-1] - volumes[:-1]
    cuts = inside - 2 * np.cumsum(weighted.take(order).neighbor_sums(earlier=True))[:-1]
    conductances = cuts / np.minimum(inside, outside)
    last = int(conductances.argmin())
    side = order[: last + 1] if inside[last] <= outside[last] else order[last + 1 :]
    return SweepCut(np.sort(linked[side]), float(conductances[last]), eigenvalue)


def _weighted_by(graph: IdGraph, motif: Motif) -> IdGraph:
    """The graph with each edge weighing its weight or its triangles. Those of weight 0 are gone."""
    if motif == "edge":
        return without_weightless_links(graph)
    first, second, weights = Cliques(graph.built()).per_edge
    kept = weights > 0
    return ExplicitGraph.from_edges(first[kept], second[kept], graph.node_count, weights[kept])


def _extended(graph: IdGraph, nodes: Ids, given: Ids, spreads: bool) -> Ids:
    """Labels for all nodes, from the labels `given` to some.

    If `spreads`, a node takes the commonest label of its neighbours. A component that no label
    reaches gets a new one.
    """
    labels, count = np.full(graph.node_count, -1, np.int32), int(given.max()) + 1
    labels[nodes] = given
    waiting = ids_where(labels < 0)
    while spreads and len(waiting):
        rows = graph.neighbors(waiting)
        votes = rows.select(all_ids(len(waiting)), labels, count)
        ones = np.ones(len(votes.targets), np.int64)
        tally = Csr.from_pairs(votes.sources(), votes.targets, (len(waiting), count), ones)
        assert tally.weights is not None
        voted = tally.lengths > 0
        winners = np.lexsort((-tally.weights, tally.sources()))[tally.offsets[:-1][voted]]
        labels[waiting[voted]] = tally.targets[winners]
        reached = rows.targets[np.repeat(voted, rows.lengths)]
        waiting = np.unique(reached[labels[reached] < 0])
    return np.where(labels < 0, components(graph) + count, labels)
