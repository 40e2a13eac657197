"""Small rings inside a group that is too large to be wanted.

Rings that a few links join are denser together than apart, and a ring whose members have links into
a large group is part of that group. What tells them apart is that a ring's links lie in many
triangles. Cutting a large group to size in any other way would only give arbitrary slices of it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from relgraph._algorithms.components import components
from relgraph._algorithms.dense.engine.result import ROUNDING
from relgraph._algorithms.dense.exact.listing import edges_within
from relgraph._algorithms.dense.groups.scores import score_groups
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.triangles import Cliques
from relgraph._arrays import Counts, Ids, Mask, ids_where, sums_by_label
from relgraph._graphs import ExplicitGraph, IdGraph
from relgraph._kernels.components import join_pairs
from relgraph._runtime import current_job

_STRENGTHS = (0.01, 0.02, 0.04, 0.08, 0.12, 0.16, 0.24, 0.32)
"""A link's strength is its triangles ÷ (degree + degree). It nears a half in a large clique."""
_LEAK = 2
"""A piece's links to the rest weigh at most this many times its members' links to each other."""
_CONTRAST = 4
"""On average, two members are linked this many times as strongly as a member and an outsider."""


def tight_pieces(graph: IdGraph, max_size: float) -> tuple[Ids, IdGraph]:
    """The nodes of the pieces that stand out, and their subgraph with no links between pieces.

    Weak links are dropped at rising thresholds, and each component is taken once it stands out.
    """
    hopeless = not graph.weighted and graph.degrees.min() > (1 + _LEAK) * max_size
    if graph.two_sided or hopeless or edges_within(graph, current_job().costs.cut_links) is None:
        return np.empty(0, np.int32), graph
    built, count = graph.built(), graph.node_count
    first, second, strengths = Cliques(built).edge_strengths()
    groups = components(built)
    group_sizes = sums_by_label(groups, built.member_counts)[groups]
    pieces = np.full(count, -1, np.int32)
    for least in _STRENGTHS:
        labels = join_pairs(first, second, strengths >= least, count)
        fresh = (pieces < 0) & _stands_out(built, labels, group_sizes, max_size)
        pieces[fresh] = labels[fresh]
    nodes = ids_where(pieces >= 0)
    return _trimmed(nodes, _within(built.take(nodes), pieces[nodes]))


def _trimmed(nodes: Ids, graph: IdGraph) -> tuple[Ids, IdGraph]:
    """Drop the nodes that lower the edge density of their component, until there are none."""
    while len(nodes):
        labels = components(graph)
        scores, densities, _ = score_groups(graph, labels, EdgeDensity())
        kept = ids_where(scores >= densities[labels] * (1 - ROUNDING))
        if len(kept) == len(nodes):
            break
        nodes, graph = nodes[kept], graph.take(kept)
    return nodes, graph


def _stands_out(graph: ExplicitGraph, labels: Ids, group_sizes: Counts, max_size: float) -> Mask:
    """For each node, whether its label is that of a small ring rather than a slice of its group."""
    members, inner = graph.member_counts, _within(graph, labels).degrees
    sizes, inside, outside = (
        np.bincount(labels, values * members)[labels]
        for values in (1, inner, graph.degrees - inner)
    )
    held = (inside > 0) & (outside <= _LEAK * inside)
    closer = inside * (group_sizes - sizes) >= _CONTRAST * outside * (sizes - 1)
    chosen: Mask = (sizes <= max_size) & held & closer
    return chosen


def _within(graph: ExplicitGraph, labels: Ids) -> ExplicitGraph:
    """The graph without the links between different labels."""
    old = graph.adjacency
    kept = np.repeat(labels, old.lengths) == labels[old.targets]
    return replace(graph, adjacency=old.where(kept))
