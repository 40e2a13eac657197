"""Disjoint dense groups: the densest set, then the densest of what is left, and so on.

One search of the whole graph for each group would be wasteful, so the graph is broken into parts
that wait in a queue, the most promising first. A part breaks up in two ways. Its components can be
searched apart. And the groups that are nearly as dense as its best, a *band*, lie in a core, which
is small and often disconnected. The rest of the part waits until that core is done.

For edges and cliques the core is proven. For metrics that have no exact method it is a rule of
thumb, based on the degrees in the best group.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from relgraph._algorithms.components import components
from relgraph._algorithms.dense.engine.density import Density
from relgraph._algorithms.dense.engine.peeling import prune
from relgraph._algorithms.dense.engine.result import ROUNDING
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.exact.listing import edges_within, has_room
from relgraph._algorithms.dense.groups.collector import GroupCollector, Groups, Wanted
from relgraph._algorithms.dense.groups.cuts import cut_out_groups
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.dense.planner import find_densest
from relgraph._arrays import Ids, all_ids, ids_where
from relgraph._graphs import IdGraph, Merged
from relgraph._runtime import current_job

_BAND = 0.75
"""One search of a part looks for all groups whose density is at least this share of its best."""


@dataclass(frozen=True, eq=False)
class _Part:
    graph: IdGraph
    ids: Ids
    floor: float = 0.0
    """Groups below this density are left to a larger part that waits in the queue."""
    least_degree: float = 0.0
    """Where the metric allows no pruning, nodes below this degree are left to that part too."""

    def take(self, nodes: Ids) -> _Part:
        if len(nodes) == len(self.ids):
            return self
        return replace(self, graph=self.graph.take(nodes), ids=self.ids[nodes])


def find_groups(graph: IdGraph, metric: Density, search: Search, wanted: Wanted) -> Groups:
    """The wanted groups of a graph that the metric has prepared."""
    merging = metric.merges_twins and search.method != "sketch"
    merged = graph.merged if merging else Merged(graph, all_ids(graph.node_count))
    if wanted.until is not None:
        wanted = replace(wanted, until=merged.node_of[wanted.until])
    collector, arrivals = GroupCollector(merged.graph, metric, wanted), itertools.count(1)
    # Among equals the latest goes first, so that a band comes before the rest of its part.
    queue = [(-math.inf, 0, _Part(merged.graph, all_ids(merged.graph.node_count)))]
    while queue and not collector.finished:
        current_job().report(collector.progress)
        priority, _, part = heapq.heappop(queue)
        if -priority < collector.floor or (-priority == collector.floor and not collector.missing):
            break
        for promise, rest in _search_part(part, metric, search, collector):
            heapq.heappush(queue, (-promise, -next(arrivals), rest))
    return collector.ranked(merged)


def groups_cost(graph: IdGraph, best: float, floor: float) -> float:
    """Roughly the steps that it takes to find all groups between these two densities."""
    bands = math.log(best / floor, 1 / _BAND) if 0 < floor < best else 1
    return bands * current_job().costs.band_per_entry * graph.stored_entries


def _search_part(
    part: _Part, metric: Density, search: Search, collector: GroupCollector
) -> Iterator[tuple[float, _Part]]:
    """Take groups from a part, and yield what is left: parts, and how dense each may be."""
    floor, additive = max(part.floor, collector.floor), _additive(part.graph, metric)
    part = part.take(ids_where(~collector.taken[part.ids]))
    if additive and floor and len(part.ids):
        part = part.take(_core(part.graph, additive, floor))
    elif part.least_degree and len(part.ids):
        part = part.take(prune(part.graph, EdgeDensity(), part.least_degree))
    if not len(part.ids):
        return
    costs, groups = current_job().costs, max(collector.missing, 1) if part.floor else 1
    if isinstance(metric, EdgeDensity) and not part.graph.weighted and part.graph.priors is None:
        # A group has more than twice as many members as its density.
        groups = min(groups, max(part.graph.member_counts.sum() / (2 * floor + 1), 1))
    budget = min(costs.cut_links_per_group * groups, costs.cut_links)
    if additive and search.method in ("auto", "exact") and _can_cut(part.graph, additive, budget):
        cut_out_groups(part.graph, part.ids, additive, floor, collector)
        return

    found = find_densest(part.graph, metric, replace(search, proves=False))
    if not len(found.nodes) or found.density < floor * (1 - ROUNDING):
        return
    group = part.take(found.nodes)
    collector.add(group.graph, group.ids, found)
    if (band := _BAND * found.density) > floor and not part.graph.directed:
        least = 0.0 if additive else _BAND * EdgeDensity().score(group.graph).coefficients.min()
        yield band, part
        yield found.density, replace(part, floor=band, least_degree=least)
    elif not collector.taken[part.ids].all():
        for half in _halves(part.take(ids_where(~collector.taken[part.ids]))):
            yield found.density, half


def _halves(part: _Part) -> Iterator[_Part]:
    """The components, dealt into at most two parts of about the same size."""
    labels = components(part.graph)
    middle = np.searchsorted(np.bincount(labels).cumsum(), len(labels) / 2, side="right")
    first = labels < max(int(middle), 1)
    return (part.take(ids_where(half)) for half in (first, ~first) if half.any())


def _additive(graph: IdGraph, metric: Density) -> EdgeDensity | CliqueDensity | None:
    """The metric, if it is a sum over edges or cliques, per node. Pruning and cuts need that."""
    if graph.directed or not isinstance(metric, EdgeDensity | CliqueDensity):
        return None
    return metric


def _core(graph: IdGraph, metric: EdgeDensity | CliqueDensity, density: float) -> Ids:
    """Nodes that include every group of at least this density. No edge is built to find them."""
    if isinstance(metric, CliqueDensity) and not graph.stores_edges:
        return metric.pruned_by_degrees(graph, density)[0]
    return prune(graph, metric, density)


def _can_cut(graph: IdGraph, metric: EdgeDensity | CliqueDensity, budget: float) -> bool:
    """Whether the part has no more links than the budget, and they fit in memory."""
    if edges_within(graph, budget) is None:
        return False
    if isinstance(metric, EdgeDensity):
        return True
    # Large cliques among the starts of one end are too many even to count.
    steps = current_job().costs.cut_per_edge * budget
    if metric.size > 3 and metric.most_cliques(graph.degrees).sum() > steps:
        return False
    cliques = metric.cliques(graph).total
    return cliques <= budget and has_room(cliques, metric.size)
