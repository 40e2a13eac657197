"""How well a set of nodes is cut off from the rest."""

from __future__ import annotations

import numpy as np

from relgraph._algorithms.triangles import Cliques
from relgraph._arrays import Ids, exact_dot, ids_where, positions
from relgraph._graphs import IdGraph

_INSTEAD = 'use metric="edge", which builds no edges'


def edge_cut(graph: IdGraph, nodes: Ids) -> tuple[float, float]:
    """The weight of the links that leave the nodes, and the lesser of the two sides' degrees."""
    degrees = graph.merged.degrees
    volume, total = int(degrees[nodes].sum()), int(degrees.sum())
    cut = volume - 2 * graph.take(nodes).merged.graph.total_weight
    return cut * graph.unit, min(volume, total - volume) * graph.unit


def triangle_cut(graph: IdGraph, nodes: Ids) -> tuple[float, float]:
    """The triangles with a node on each side, and the lesser of the two sides' corners."""
    graph = graph.unweighted()
    merged = graph.merged
    whole = Cliques(merged.graph.built(_INSTEAD))
    members = np.bincount(merged.node_of[nodes], minlength=merged.graph.node_count)
    volume = exact_dot(whole.per_node, members)
    sides = nodes, ids_where(positions(nodes, graph.node_count) < 0)
    uncut = sum(Cliques(graph.take(side).merged.graph.built(_INSTEAD)).total for side in sides)
    return float(whole.total - uncut), float(min(volume, 3 * whole.total - volume))
