"""The dense group around one node.

The densest set that merely contains a node is the graph's densest set with that node tacked on,
which says nothing about it. So the node must earn its place: either it falls into one of the
disjoint groups, once the denser ones are gone, or the group is made of its own neighbours.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from relgraph._algorithms.components import components
from relgraph._algorithms.dense.engine.density import Density
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.groups.collector import Wanted
from relgraph._algorithms.dense.groups.disjoint import find_groups
from relgraph._algorithms.dense.groups.scores import score_groups
from relgraph._algorithms.dense.planner import find_densest
from relgraph._arrays import Ids, all_ids, ids_where
from relgraph._graphs import IdGraph


def densest_around(graph: IdGraph, metric: Density, search: Search, node: int) -> Dense:
    """The denser of the node's disjoint group and the best group among its neighbours.

    The bound is that of the node's component: no connected set that holds the node is denser.
    """
    reach = _reach(graph, node)
    graph, node = graph.cut_out(reach), int(np.searchsorted(reach, node))
    best = find_densest(graph, metric, search)
    if node in best.nodes:
        found = _part_with(node, graph, metric, best)
    else:
        found = _among_neighbors(graph, metric, search, node)
        rest = np.delete(all_ids(graph.node_count), best.nodes)
        place = int(np.searchsorted(rest, node))
        wanted = Wanted(min_density=found.density, until=place)
        groups = find_groups(graph.take(rest), metric, search, wanted)
        if (group := int(groups.group_of[place])) >= 0:
            density, estimated = float(groups.densities[group]), bool(groups.estimated[group])
            found = Dense(density, None, estimated, nodes=rest[groups.members(group)])
    found = replace(found, rounds=best.rounds, curve=best.curve)
    return found.bounded_by(best.upper_bound).lifted(reach)


def _reach(graph: IdGraph, node: int) -> Ids:
    """The node's component; or all nodes, if those are hardly more and memory is tight."""
    labels = components(graph)
    own = ids_where(labels == labels[node])
    return own if graph.worth_a_copy(1 - len(own) / graph.node_count) else all_ids(graph.node_count)


def _among_neighbors(graph: IdGraph, metric: Density, search: Search, node: int) -> Dense:
    near = np.sort(np.append(graph.neighbors(np.array([node], np.int32)).targets, np.int32(node)))
    return _part_with(
        node, graph, metric, find_densest(graph.take(near), metric, search).lifted(near)
    )


def _part_with(node: int, graph: IdGraph, metric: Density, found: Dense) -> Dense:
    """The node, and those that were found and that it is connected to through them."""
    nodes = found.nodes if node in found.nodes else np.sort(np.append(found.nodes, np.int32(node)))
    part = graph.take(nodes)
    labels = components(part)
    _, densities, estimated = score_groups(part, labels, metric, found)
    own = labels[np.searchsorted(nodes, node)]
    return Dense(float(densities[own]), None, estimated, nodes=nodes[labels == own])
