"""The dense group around one node.

The densest set that merely contains a node is the graph's densest set plus that node, which says
nothing about it. So only two groups are considered: the disjoint group that the node falls into
once the denser ones are gone, and the densest set among its own neighbours.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from relgraph._algorithms.components import components
from relgraph._algorithms.dense.engine.density import Density
from relgraph._algorithms.dense.engine.peeling import prune
from relgraph._algorithms.dense.engine.result import ROUNDING, Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.groups.collector import Wanted
from relgraph._algorithms.dense.groups.disjoint import find_groups, groups_cost
from relgraph._algorithms.dense.groups.scores import score_groups
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.dense.planner import find_densest
from relgraph._arrays import Ids, all_ids, ids_where, positions
from relgraph._graphs import IdGraph
from relgraph._runtime import current_job


def densest_around(graph: IdGraph, metric: Density, search: Search, node: int) -> Dense:
    """The denser of the node's disjoint group and the best group among its neighbours.

    The bound is that of the node's component: no connected set that holds the node is denser.
    """
    return densest_around_each(graph, metric, search, np.array([node], np.int32))[node]


def densest_around_each(
    graph: IdGraph, metric: Density, search: Search, nodes: Ids
) -> dict[int, Dense]:
    """`densest_around` for each of these nodes. Those of one component share its searches."""
    labels, found = components(graph), dict[int, Dense]()
    for label in np.unique(labels[nodes]):
        reach, own = ids_where(labels == label), nodes[labels[nodes] == label]
        if not graph.worth_a_copy(1 - len(reach) / graph.node_count):
            reach = all_ids(graph.node_count)
        places = np.searchsorted(reach, own).tolist()
        groups = _in_component(graph.cut_out(reach), metric, search, places)
        found |= {int(reach[place]): group.lifted(reach) for place, group in groups.items()}
    return found


def _in_component(
    graph: IdGraph, metric: Density, search: Search, nodes: list[int]
) -> dict[int, Dense]:
    best, found = find_densest(graph, metric, search), dict[int, Dense]()
    inside = positions(best.nodes, graph.node_count) >= 0
    for node in nodes:
        if inside[node] and node not in found:
            piece = _part_with(node, graph, metric, best)
            found |= dict.fromkeys(np.intersect1d(piece.nodes, nodes).tolist(), piece)
    near = {n: _among_neighbors(graph, metric, search, n) for n in nodes if not inside[n]}
    if near:
        found |= near | _later_groups(graph, metric, search, best, near)
    return {
        node: replace(group, rounds=best.rounds, curve=best.curve).bounded_by(best.upper_bound)
        for node, group in found.items()
    }


def _later_groups(
    graph: IdGraph, metric: Density, search: Search, best: Dense, rivals: dict[int, Dense]
) -> dict[int, Dense]:
    """The disjoint group of each node of `rivals`, where it is at least as dense as its rival."""
    floor, nodes = min(rival.density for rival in rivals.values()), list(rivals)
    rest = np.delete(all_ids(graph.node_count), best.nodes)
    part = graph.take(rest)
    if floor and isinstance(metric, EdgeDensity) and not graph.directed:
        # Such groups lie in a core, and its other components have no bearing on them.
        core = prune(part, metric, floor)
        if not (given := np.isin(rest[core], nodes)).any():
            return {}
        labels = components(part.take(core))
        core = core[np.isin(labels, labels[given])]
        rest, part = rest[core], part.cut_out(core)
    places = ids_where(np.isin(rest, nodes))
    job = current_job()
    job.announce(
        groups_cost(part, best.density, floor),
        "setting aside the denser groups near this node",
        "associates and neighbors are quick, and dense_subgraphs(around=…) serves many nodes at "
        "about the same cost",
    )
    with job.doing("searching the denser groups"):
        groups = find_groups(part, metric, search, Wanted(min_density=floor, until=places))
    found = {}
    for node, group in zip(rest[places].tolist(), groups.group_of[places].tolist(), strict=True):
        if group >= 0 and groups.densities[group] >= rivals[node].density * (1 - ROUNDING):
            density, estimated = float(groups.densities[group]), bool(groups.estimated[group])
            found[node] = Dense(density, None, estimated, nodes=rest[groups.members(group)])
    return found


def _among_neighbors(graph: IdGraph, metric: Density, search: Search, node: int) -> Dense:
    near = np.sort(np.append(graph.neighbors(np.array([node], np.int32)).targets, np.int32(node)))
    part = graph.take(near)
    found = find_densest(part, metric, replace(search, proves=False))
    return _part_with(int(np.searchsorted(near, node)), part, metric, found).lifted(near)


def _part_with(node: int, graph: IdGraph, metric: Density, found: Dense) -> Dense:
    """The node's connected component in the set that was found, once the node is added to it."""
    nodes = found.nodes if node in found.nodes else np.sort(np.append(found.nodes, np.int32(node)))
    part = graph.take(nodes)
    labels = components(part)
    _, densities, estimated = score_groups(part, labels, metric, found)
    own = labels[np.searchsorted(nodes, node)]
    return Dense(float(densities[own]), None, estimated, nodes=nodes[labels == own])
