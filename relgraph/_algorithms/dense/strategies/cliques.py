"""The strategies for clique density: prune by degrees, then count where that is affordable."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import islice

import numpy as np

from relgraph._algorithms.dense.engine.peeling import BATCH_OPTIONS, batch_peel, peel
from relgraph._algorithms.dense.engine.result import ROUNDING, Dense
from relgraph._algorithms.dense.engine.search import (
    LIMITS,
    DenseStrategy,
    DenseTask,
    Search,
    Solver,
    as_given,
    on_twins,
)
from relgraph._algorithms.dense.engine.sketched import sketch_strategy
from relgraph._algorithms.dense.engine.tightening import USUAL_TOLERANCE, greedy_passes, tighten
from relgraph._algorithms.dense.exact.optimum import exact_densest
from relgraph._algorithms.dense.exact.sparsify import SPARSIFY_OPTIONS, sparsify_cliques
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity
from relgraph._algorithms.dense.metrics.sketched_triangles import SketchedTriangles
from relgraph._algorithms.dense.strategies.greedy import GREEDY_METHOD, greedy_plus_plus
from relgraph._algorithms.triangles.cliques import listed_triangle_cost, triangle_cost
from relgraph._algorithms.triangles.wedges import by_wedges
from relgraph._graphs import IdGraph
from relgraph._planning.planner import Planner, Strategy
from relgraph._runtime import current_job

_SAMPLED_NODES = 512
_ESTIMATE_TOLERANCE = 0.01
_AUTO_PASSES = 20
_MOST_PASSES = 2000

_Task = DenseTask[CliqueDensity]


def _on_listed_edges(solve: Solver[CliqueDensity]) -> Callable[[_Task], Dense]:
    return on_twins(
        lambda twins, metric, search: solve(metric.cliques(twins).graph, metric, search)
    )


def _balanced(graph: IdGraph, metric: CliqueDensity, search: Search) -> Dense:
    """Peel one by one, and then run Greedy++ on the nodes that are not ruled out."""
    job, cliques = current_job(), metric.cliques(graph)
    order, held = cliques.peel()
    found = metric.measured_order(cliques.graph, order, held)[0].best(graph)
    tolerance = USUAL_TOLERANCE if search.tolerance is None else search.tolerance
    if found.within(tolerance):
        return found
    nodes = np.sort(order[np.argmax(held >= found.density * (1 - ROUNDING)) :])
    core, most = cliques.graph.take(nodes), _MOST_PASSES
    if not search.persistent:
        listing = metric.cliques(core).total if metric.size > 3 else 0
        cost = listed_triangle_cost(core.neighbor_sums()) + listing
        most = min(_AUTO_PASSES, int(job.costs.finishing_budget / (cost + 1)))
    passes = islice(greedy_passes(core, metric, found, nodes), most)
    found = tighten(found, passes, search, tolerance)
    if search.tolerance is not None and not found.within(tolerance) and search.allows():
        job.warnings.append(
            f"{_MOST_PASSES:,} passes did not prove tolerance={tolerance}; "
            'method="exact" proves the optimum'
        )
    return found


def _by_sketches(task: _Task) -> Dense:
    """Peel on sketches, and count the best set. `auto` also peels again around it, by counts."""
    graph, known, search = task.graph, task.known, task.options
    sketched = SketchedTriangles(search)
    budget = sketched.budget(graph)

    def count(part: IdGraph) -> float:
        return task.metric.cliques(part.merged.graph).total / part.node_count

    peeled = sketched.peel(graph, sketched.judge(count, _counting_cost), known.density)
    found = replace(peeled.best(graph), upper_bound=None)
    part = graph.cut_out(found.nodes)
    if (cost := _counting_cost(part)) > task.costs.quick:
        density = by_wedges(part, _ESTIMATE_TOLERANCE, search.seed).value / part.node_count
        if density <= known.density * (1 + _ESTIMATE_TOLERANCE):
            return replace(found, density=0.0)  # The known clique does as well, and is exact.
        if cost > budget:
            return replace(found, density=density, estimated=True).bounded_by(known.upper_bound)
    if search.method == "auto" and (peak := int(peeled.densities.argmax())) > 1:
        around = np.sort(peeled.order[peeled.places[peak - 1] :])
        if search.allows(_counting_cost(wider := graph.take(around)), budget):
            counted = _on_listed_edges(_balanced)(replace(task, graph=wider)).lifted(around)
            return replace(counted, upper_bound=None, curve=found.curve.continued_by(counted.curve))
    return replace(found, density=count(part))


def _may_sketch(task: _Task) -> bool:
    must_count = task.metric.size > 3 or task.options.tolerance is not None
    return task.options.method == "sketch" or (task.may_sketch() and not must_count)


def _counting_cost(graph: IdGraph) -> float:
    """About what listing the edges and counting the triangles takes; infinite without room."""
    if graph.stores_edges:
        return 0.0
    return float(graph.merged.graph.visit_costs.sum()) + triangle_cost(graph, _SAMPLED_NODES)


def _exact(graph: IdGraph, metric: CliqueDensity, search: Search) -> Dense:
    auto = Planner("a start for cuts", *STRATEGIES)
    known = DenseTask(graph, Search(), metric).after_head_start(auto.run)
    if known.estimated:
        density = metric.score(metric.twins(graph.take(known.nodes)).graph).density
        known = replace(known, density=density, estimated=False)
    return exact_densest(graph, metric, known, metric.pruned_by_degrees(graph, known.density)[0])


STRATEGIES: list[DenseStrategy] = [
    Strategy(
        "cliques, Greedy++",
        {"auto": LIMITS},
        _on_listed_edges(_balanced),
        cost=lambda task: _counting_cost(task.graph),
        budget=lambda task: SketchedTriangles(task.options).budget(task.graph),
    ),
    sketch_strategy("cliques", _by_sketches, _may_sketch, auto_options=("seed", "time_limit")),
    Strategy("cliques, one by one", {"peel": ()}, _on_listed_edges(lambda g, m, _: peel(g, m))),
    Strategy("cliques, plain Greedy++", GREEDY_METHOD, _on_listed_edges(greedy_plus_plus)),
    Strategy("cliques, batches", {"batch": BATCH_OPTIONS}, _on_listed_edges(batch_peel)),
    Strategy("cliques, sparsifier", {"sparsify": SPARSIFY_OPTIONS}, as_given(sparsify_cliques)),
    Strategy("cliques, minimum cuts", {"exact": ("tolerance",)}, as_given(_exact)),
]
