"""The search for clique density: prune by degrees, then count where that is affordable."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from relgraph._algorithms.dense.engine.peeling import batch_peel, peel, peel_in_rounds
from relgraph._algorithms.dense.engine.result import ROUNDING, Curve, Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.engine.sketched import with_density
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity
from relgraph._algorithms.dense.metrics.sketched_triangles import SketchedTriangles
from relgraph._algorithms.triangles import triangle_cost
from relgraph._algorithms.triangles.wedges import by_wedges
from relgraph._arrays import Ids, all_ids, ids_where
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph
from relgraph._planning.estimates import AFFORDABLE
from relgraph._runtime import current_job

_WORTH_PRUNING = 0.02
"""Cutting out a subgraph is not worth it for a smaller share of the nodes."""
_SAMPLED_NODES = 512
_ESTIMATE_TOLERANCE = 0.01
_QUICK_COUNT = 1e8
_BYTES_PER_EDGE = 32
_AUTO_TOLERANCE = 0.01
_AUTO_PASSES = 20
_MOST_PASSES = 2000


def search_cliques(graph: IdGraph, metric: CliqueDensity, search: Search) -> Dense:
    """By any method but "exact" and "sparsify"."""
    if search.method == "sketch" and metric.size > 3:
        raise RelgraphError(
            'sketches can estimate triangles, but no larger cliques; use method="auto"'
        )
    known = _largest_end(graph, metric)
    nodes, core, bound = _core(graph, metric, known.density)
    known = replace(known, upper_bound=bound)
    if known.within(0):
        return known
    match search.method:
        case "peel":
            found = _on_twins(core, metric, lambda graph: peel(graph, metric))
        case "batch":
            found = _on_twins(core, metric, lambda graph: batch_peel(graph, metric, search))
        case _:
            found = _planned(core, metric, search, known)
    return replace(known.improved_by(found.lifted(nodes)), curve=found.curve)


def clique_core(graph: IdGraph, metric: CliqueDensity, density: float) -> Ids:
    """Ascending nodes that hold every densest set that is at least so dense. No edge is built."""
    return _core(graph, metric, density)[0]


def _core(graph: IdGraph, metric: CliqueDensity, density: float) -> tuple[Ids, IdGraph, float]:
    """`clique_core`, its subgraph, and a bound on every density there."""
    nodes = all_ids(graph.node_count)
    while len(nodes):
        most = graph.degree_bounds()[1]
        staying = ids_where(metric.most_cliques(most) >= density * (1 - ROUNDING))
        if len(staying) >= len(nodes) * (1 - _WORTH_PRUNING):
            return nodes, graph, metric.bound_from_degrees(most[staying])
        nodes, graph = nodes[staying], graph.take(staying)
    return nodes, graph, 0.0


def _largest_end(graph: IdGraph, metric: CliqueDensity) -> Dense:
    nodes = graph.known_clique()
    density = math.comb(len(nodes), metric.size) / max(len(nodes), 1)
    return Dense(nodes, density, None, curve=Curve(np.array([len(nodes)]), np.array([density])))


def _planned(graph: IdGraph, metric: CliqueDensity, search: Search, known: Dense) -> Dense:
    """Sketch to prune, count to finish. `method="sketch"` only recounts what it has chosen."""
    sketched = SketchedTriangles(search)
    budget, auto = sketched.budget(graph), search.method == "auto"

    def count(part: IdGraph) -> Dense:
        return _on_twins(part, metric, lambda graph: _balanced(graph, metric, search))

    must_count = metric.size > 3 or not graph.can_sketch or search.tolerance is not None
    if auto and (must_count or _counting_cost(graph) <= budget):
        return count(graph)
    peeled = peel_in_rounds(graph, sketched, sketched.rule(graph), known.density)
    found = replace(peeled.best(graph), upper_bound=known.upper_bound)
    part = graph.cut_out(found.nodes)
    if (cost := _counting_cost(part)) > _QUICK_COUNT:
        density = by_wedges(part, _ESTIMATE_TOLERANCE, search.seed).value / part.node_count
        if density <= known.density * (1 + _ESTIMATE_TOLERANCE):
            return replace(found, density=0.0)  # The largest end does as well, and is exact.
        if cost > budget:
            return with_density(found, density, estimated=True)
    if auto and (peak := int(peeled.densities.argmax())) > 1:
        around = np.sort(peeled.order[peeled.places[peak - 1] :])
        if _counting_cost(wider := graph.take(around)) <= budget:
            counted = count(wider).lifted(around)
            curve = found.curve.continued_by(counted.curve)
            return replace(counted, upper_bound=known.upper_bound, curve=curve)
    return replace(found, density=metric.cliques(part.merged.graph).total / part.node_count)


def _balanced(graph: IdGraph, metric: CliqueDensity, search: Search) -> Dense:
    """Greedy++: peel again and again, with each node handicapped by the cliques it has borne.

    The mean loads give a bound that tends to the optimum.
    """
    cliques = metric.cliques(graph)
    order, held = cliques.peel()
    peeled, _ = metric.measured_order(cliques.graph, order, held)
    found = peeled.best(graph)
    tolerance = _AUTO_TOLERANCE if search.tolerance is None else search.tolerance
    if found.within(tolerance):
        return found
    nodes = np.sort(order[np.argmax(held >= found.density * (1 - ROUNDING)) :])
    core = cliques.graph.take(nodes)
    cliques, loads = metric.cliques(core), np.zeros(len(nodes))
    passes = _MOST_PASSES
    if search.tolerance is None and search.time_limit is None:
        cost = triangle_cost(core.neighbor_sums()) + (cliques.total if metric.size > 3 else 0)
        passes = min(_AUTO_PASSES, int(AFFORDABLE / 4 / (cost + 1)))
    for done in range(1, passes + 1):
        if found.within(tolerance) or search.seconds_left <= 0:
            break
        peeled, borne = metric.measured_order(core, *cliques.peel(loads.astype(np.int64)))
        loads += borne
        bound = metric.bound_from_loads(core, loads / done)
        found = found.improved_by(replace(peeled.best(core), upper_bound=bound).lifted(nodes))
    if search.tolerance is not None and not found.within(tolerance) and search.seconds_left > 0:
        current_job().warnings.append(
            f"{_MOST_PASSES:,} passes did not prove tolerance={tolerance}; "
            'method="exact" proves the optimum'
        )
    return found


def _on_twins(graph: IdGraph, metric: CliqueDensity, solve: Callable[[IdGraph], Dense]) -> Dense:
    """Solve on the listed edges, with twins merged if the kernels can count those."""
    if metric.size > 3:
        return solve(metric.cliques(graph).graph)
    merged = graph.merged
    found = solve(metric.cliques(merged.graph).graph)
    return replace(found, nodes=merged.members(found.nodes))


def _counting_cost(graph: IdGraph) -> float:
    """About what listing the edges and counting the triangles takes; infinite without room."""
    if graph.stores_edges:
        return 0.0
    graph = graph.merged.graph
    stride = -(-graph.node_count // _SAMPLED_NODES)
    links = np.repeat(graph.neighbor_sums(nodes=all_ids(graph.node_count)[::stride].copy()), stride)
    if not current_job().fits(links.sum() / 2 * _BYTES_PER_EDGE):
        return math.inf
    return float(graph.visit_costs.sum()) + triangle_cost(links)
