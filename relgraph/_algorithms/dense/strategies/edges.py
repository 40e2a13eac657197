"""The strategies for edge density. Most peel, and then close in on the optimum while it pays."""

from __future__ import annotations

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
    refined,
)
from relgraph._algorithms.dense.engine.potentials import balancing_cost
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import (
    LIMITS,
    DenseStrategy,
    DenseTask,
    Search,
    on_twins,
)
from relgraph._algorithms.dense.engine.tightening import USUAL_TOLERANCE
from relgraph._algorithms.dense.exact.optimum import exact_densest
from relgraph._algorithms.dense.exact.small import densest_of_small, small_graph_cost
from relgraph._algorithms.dense.exact.sparsify import SPARSIFY_OPTIONS, sparsify_edges
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.dense.strategies.edge_proofs import USUAL_PASSES, close_in
from relgraph._algorithms.dense.strategies.edge_sketches import (
    ROUND_SKETCH_SIZE,
    sketch_in_rounds,
    sketch_peel,
)
from relgraph._algorithms.dense.strategies.greedy import GREEDY_METHOD, greedy_plus_plus
from relgraph._arrays import Ids
from relgraph._graphs import IdGraph
from relgraph._planning.estimates import one_by_one_cost, sketch_cost
from relgraph._planning.planner import SKETCH_OPTIONS, Strategy
from relgraph._runtime import current_job

SKETCHED = "edges, sketched rounds"

_THEN = (
    ". Then it proves the optimum by minimum cuts if little survives pruning, and otherwise "
    "proves the answer to within 1% by further passes, if those are affordable"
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
        go_on = partial(close_in, graph, metric, search, found, survivors)
        return go_on() if search.persistent else current_job().attempt(go_on) or found

    return on_twins(solve)


def _sketched_rounds(task: DenseTask[EdgeDensity]) -> Dense:
    found = sketch_in_rounds(task.graph, task.options)
    if task.options.persistent or found.within(USUAL_TOLERANCE):
        return found
    graph = task.graph
    return replace(found, proof_cost=graph.count_cost + USUAL_PASSES * balancing_cost(graph))


def _exact(graph: IdGraph, metric: EdgeDensity, search: Search) -> Dense:
    peeled = fine_peel(graph, metric)
    return exact_densest(graph, metric, peeled.best(graph), peeled.survivors)


def _wants_plain_proof(task: DenseTask[EdgeDensity]) -> bool:
    """Whether the usual proof is asked for, on a graph without weights or priors."""
    graph, search = task.graph, task.options
    return search.proves and not (search.persistent or graph.weighted or graph.priors is not None)


STRATEGIES: list[DenseStrategy] = [
    Strategy(
        "edges, small graph",
        {"auto": ()},
        on_twins(densest_of_small),
        supports=_wants_plain_proof,
        cost=lambda task: small_graph_cost(task.graph),
        budget=lambda task: task.costs.cut_per_edge * task.costs.small_edges,
        description="finds the optimum by minimum cuts, since the graph is small",
    ),
    Strategy(
        "edges, one by one and a proof",
        {"auto": LIMITS},
        _then_close_in(_one_by_one),
        cost=lambda task: one_by_one_cost(task.graph.merged.graph),
        budget=lambda task: task.costs.small,
        passes=10,
        description=f"peels one by one on exact degrees, since that is quick{_THEN}",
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
        _sketched_rounds,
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
        "edges, plain Greedy++",
        GREEDY_METHOD,
        on_twins(greedy_plus_plus),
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
