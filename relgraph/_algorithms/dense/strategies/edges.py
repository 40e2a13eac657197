"""The strategies for edge density. Most peel, and then close in on the optimum while it pays."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from relgraph._algorithms.dense.engine.peeling import (
    BATCH_OPTIONS,
    RoundRule,
    batch_peel,
    fine_peel,
    fine_rounds,
    peel,
    peel_in_rounds,
    prune,
    refined,
)
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import (
    LIMITS,
    DenseStrategy,
    DenseTask,
    Search,
    on_twins,
)
from relgraph._algorithms.dense.engine.tightening import USUAL_TOLERANCE, greedy_passes, tighten
from relgraph._algorithms.dense.exact.hypergraph import cut_bytes
from relgraph._algorithms.dense.exact.optimum import exact_densest
from relgraph._algorithms.dense.exact.sparsify import SPARSIFY_OPTIONS, sparsify_edges
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.dense.strategies.edge_sketches import (
    ROUND_SKETCH_SIZE,
    sketch_in_rounds,
    sketch_peel,
)
from relgraph._arrays import Ids
from relgraph._graphs import IdGraph
from relgraph._planning.estimates import one_by_one_cost, sketch_cost
from relgraph._planning.planner import SKETCH_OPTIONS, Strategy
from relgraph._runtime import current_job

SKETCHED = "edges, sketched rounds"

_THEN = (
    ". If little survives pruning, it proves the optimum by minimum cuts, or tightens the bound "
    "by Greedy++"
)

_Start = tuple[Dense, Ids | None]
"""A good set, and the nodes that are not ruled out, if any are."""


def _one_by_one(graph: IdGraph, metric: EdgeDensity, search: Search) -> _Start:
    peeled = metric.one_by_one(graph)
    return peeled.best(graph).improved_by(metric.known_clique(graph)), peeled.survivors


def _coarse_rounds(graph: IdGraph, metric: EdgeDensity, search: Search) -> _Start:
    """Where edges are listed, a few coarse rounds cost little and rule out most nodes."""
    rule = RoundRule(epsilon=search.epsilon, deadline=search.deadline)
    return refined(graph, metric, peel_in_rounds(graph, metric, rule), search.deadline)


def _fine_rounds(graph: IdGraph, metric: EdgeDensity, search: Search) -> _Start:
    clique = metric.known_clique(graph)
    peeled = fine_rounds(graph, metric, clique.density, search.deadline)
    return peeled.best(graph).improved_by(clique), peeled.survivors


def _then_close_in(
    start: Callable[[IdGraph, EdgeDensity, Search], _Start],
) -> Callable[[DenseTask[EdgeDensity]], Dense]:
    def solve(graph: IdGraph, metric: EdgeDensity, search: Search) -> Dense:
        found, survivors = start(graph, metric, search)
        found = replace(found, graph_edges=None if graph.weighted else graph.total_weight)
        close_in = partial(_close_in, graph, metric, search, found, survivors)
        return close_in() if search.persistent else current_job().attempt(close_in) or found

    return on_twins(solve)


def _close_in(
    graph: IdGraph, metric: EdgeDensity, search: Search, found: Dense, survivors: Ids | None
) -> Dense:
    """Prune to a core, and there run Greedy++ or minimum cuts for as long as the search asks."""
    job = current_job()
    spare = max(job.costs.spare, job.costs.spare_per_entry * graph.stored_entries)
    budget = math.inf if search.persistent else spare * (search.method == "auto")
    least_cost = graph.visit_costs[found.nodes].sum()  # Going on means at least visiting these.
    if found.within(search.tolerance or 0) or not search.allows(least_cost, budget):
        return found
    if survivors is None:
        core = prune(graph, metric, found.density)
    else:
        core = survivors[prune(graph.take(survivors), metric, found.density)]

    def prove(best: Dense) -> Dense:
        return exact_densest(graph, metric, best, core)

    if search.tolerance == 0 and search.time_limit is None:
        return prove(found)  # Or its refusal: passes may never end.
    part = graph.take(core)
    tolerance = search.tolerance or (0.0 if search.persistent else USUAL_TOLERANCE)
    cut_cost = _cut_cost(part)
    if (not tolerance or cut_cost <= spare) and search.allows(cut_cost, budget):
        return prove(found)
    with job.doing("tightening the bound"):
        return tighten(
            found,
            greedy_passes(part, metric, found, core),
            search,
            tolerance,
            pass_cost=one_by_one_cost(part),
            budget=budget,
            prove=prove,
            proof_cost=cut_cost,
        )


def _cut_cost(graph: IdGraph) -> float:
    """What minimum cuts would take; infinite if the edges do not fit."""
    job, edges = current_job(), min(float(graph.visit_costs.sum()), graph.node_count**2.0) / 2
    if not graph.weighted:
        edges = min(edges, graph.total_weight)
    return job.costs.cut_per_edge * edges if job.fits(cut_bytes(edges, 2, True)) else math.inf


def _exact(graph: IdGraph, metric: EdgeDensity, search: Search) -> Dense:
    peeled = fine_peel(graph, metric)
    return exact_densest(graph, metric, peeled.best(graph), peeled.survivors)


STRATEGIES: list[DenseStrategy] = [
    Strategy(
        "edges, small graph",
        {"auto": LIMITS},
        _then_close_in(_one_by_one),
        cost=lambda task: one_by_one_cost(task.graph.merged.graph),
        budget=lambda task: task.costs.small,
        passes=10,
        description=f"peels one by one on exact degrees, since the graph is small{_THEN}",
    ),
    Strategy(
        "edges, coarse rounds",
        {"auto": ("epsilon", *LIMITS)},
        _then_close_in(_coarse_rounds),
        supports=lambda task: task.graph.stores_edges,
        description=f"peels the listed edges in parallel rounds, first coarse and then fine{_THEN}",
    ),
    Strategy(
        "edges, fine rounds",
        {"auto": LIMITS},
        _then_close_in(_fine_rounds),
        budget=lambda task: task.costs.counting_budget(sketch_cost(task.graph, ROUND_SKETCH_SIZE)),
        passes=6,
        description=f"peels in parallel rounds on exact degrees{_THEN}",
    ),
    Strategy(
        SKETCHED,
        {"auto": ("seed", "time_limit")},
        lambda task: sketch_in_rounds(task.graph, task.options),
        supports=lambda task: (
            task.may_sketch() and task.options.tolerance is None and task.graph.priors is None
        ),
        cost=lambda task: sketch_cost(task.graph, ROUND_SKETCH_SIZE),
        passes=10,
        description="peels in rounds on sketches, since counting the degrees would take far "
        "longer. It counts the density of the result if that is affordable, and otherwise "
        "estimates it",
    ),
    Strategy(
        "edges, one by one",
        {"peel": LIMITS},
        _then_close_in(lambda graph, metric, _: (peel(graph, metric), None)),
        cost=lambda task: one_by_one_cost(task.graph.merged.graph),
    ),
    Strategy(
        "edges, batches",
        {"batch": (*BATCH_OPTIONS, *LIMITS)},
        _then_close_in(lambda *task: (batch_peel(*task), None)),
        passes=3,
    ),
    Strategy(
        "edges, lazy sketches",
        {"sketch": (*SKETCH_OPTIONS, "min_sketch_size")},
        lambda task: sketch_peel(task.graph, task.options),
        cost=lambda task: sketch_cost(task.graph, task.options.sketch_size, task.options.sketches),
        passes=10,
    ),
    Strategy("edges, sparsifier", {"sparsify": SPARSIFY_OPTIONS}, on_twins(sparsify_edges)),
    Strategy("edges, minimum cuts", {"exact": ("tolerance",)}, on_twins(_exact)),
]
