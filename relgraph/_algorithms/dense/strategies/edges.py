"""Edge density, planned by cost: peel, then close in on the optimum as far as that is cheap."""

from __future__ import annotations

import math
from dataclasses import replace

from relgraph._algorithms.dense.engine.peeling import (
    RoundRule,
    batch_peel,
    fine_peel,
    is_small,
    one_by_one_cost,
    peel,
    peel_in_rounds,
    prune,
    refined,
)
from relgraph._algorithms.dense.engine.result import Curve, Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.exact.hypergraph import cut_bytes
from relgraph._algorithms.dense.exact.listing import CUT_COST
from relgraph._algorithms.dense.exact.optimum import exact_densest
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.dense.metrics.greedy_plus import greedy_passes
from relgraph._algorithms.dense.strategies.edge_sketches import ROUND_SKETCH_SIZE
from relgraph._arrays import Ids, all_ids
from relgraph._graphs import IdGraph
from relgraph._planning.estimates import sketch_cost, worth_counting
from relgraph._runtime import current_job

_USUAL_TOLERANCE = 0.01
_SPARE_STEPS = 5e7
_SPARE_STEPS_PER_ENTRY = 4
"""Together, what `auto` spends after peeling: a blink, or a fraction of the time of loading."""
_SECONDS_PER_STEP = 3e-9


def prefers_sketches(graph: IdGraph, search: Search) -> bool:
    """Whether counting degrees would dwarf sketching them, and no proof is asked for."""
    if search.tolerance is not None or graph.priors is not None:
        return False
    return not worth_counting(graph, sketch_cost(graph, ROUND_SKETCH_SIZE))


def counted_densest(graph: IdGraph, metric: EdgeDensity, search: Search) -> Dense:
    """Peel on exact counts by the search's method, and go on for as long as it asks."""
    survivors = None
    if search.method == "auto":
        found, survivors = _quick_peel(graph, metric, search.epsilon, search.deadline)
    elif search.method == "peel":
        found = peel(graph, metric)
    else:
        found = batch_peel(graph, metric, search)
    found = replace(found, graph_edges=None if graph.weighted else graph.total_weight)
    spare = _spare_steps(graph) if search.method == "auto" else 0.0
    budget = math.inf if search.persistent else spare
    least_cost = graph.visit_costs[found.nodes].sum()  # Going on means at least visiting these.
    if found.within(search.tolerance or 0) or not _affordable(least_cost, budget, search):
        return found
    if survivors is None:
        core = prune(graph, metric, found.density)
    else:
        core = survivors[prune(graph.take(survivors), metric, found.density)]
    return _close_in(graph, core, metric, found, search, budget)


def describe_plan(graph: IdGraph) -> str:
    """What `densest()` would do by default, and why."""
    if not graph.node_count:
        return "The graph has no nodes, so there is nothing to search."
    if graph.directed:
        return "densest() peels for several ratios of |S| to |T|, and cuts where that is cheap."
    merged = graph.merged.graph
    if prefers_sketches(graph, Search()):
        ratio = merged.count_cost / sketch_cost(graph, ROUND_SKETCH_SIZE)
        return (
            f"densest() peels in rounds on sketches, since counting the degrees would take "
            f"{ratio:,.0f} times as long as sketching them. It counts the density of the result "
            "if that is affordable, and otherwise estimates it."
        )
    merging = ""
    if merged.node_count < graph.node_count:
        merging = f"merges {graph.node_count:,} starts into {merged.node_count:,} and "
    if is_small(merged):
        peeling = "one by one on exact degrees, since the graph is small"
    else:
        peeling = f"in parallel rounds on exact degrees, which take {merged.count_cost:.1e} steps"
    return (
        f"densest() {merging}peels {peeling}. If little survives pruning, it proves the optimum by "
        "minimum cuts, or tightens the bound by Greedy++."
    )


def _quick_peel(
    graph: IdGraph, metric: EdgeDensity, epsilon: float, deadline: float
) -> tuple[Dense, Ids]:
    """A good set, and the nodes that were not ruled out."""
    if graph.stores_edges and not is_small(graph):
        # Where edges are listed, a few coarse rounds cost little and rule out most nodes.
        coarse = peel_in_rounds(graph, metric, RoundRule(epsilon=epsilon, deadline=deadline))
        return refined(graph, metric, coarse, deadline)
    clique = _largest_end(graph)
    peeled = fine_peel(graph, metric, clique.density, deadline)
    return peeled.best(graph).improved_by(clique), peeled.survivors


def _largest_end(graph: IdGraph) -> Dense:
    """Its starts are a clique, whose density gives pruning a head start where it is known."""
    plain = not graph.weighted and graph.priors is None
    nodes = graph.known_clique() if plain else all_ids(0)
    if not len(nodes):
        return Dense(nodes, 0.0, None)
    size = graph.member_counts[nodes].sum(keepdims=True)
    return Dense(nodes, (int(size[0]) - 1) / 2, None, curve=Curve(size, (size - 1) / 2))


def _close_in(
    graph: IdGraph, core: Ids, metric: EdgeDensity, found: Dense, search: Search, budget: float
) -> Dense:
    """Run Greedy++ on the core until within tolerance, or until a cut would have been cheaper."""
    part, job = graph.take(core), current_job()
    pass_cost, cut_cost = one_by_one_cost(part), _cut_cost(part)
    tolerance = search.tolerance or (0.0 if search.persistent else _USUAL_TOLERANCE)
    passes, spent = greedy_passes(part), 0.0
    if search.tolerance == 0 and search.time_limit is None:
        return exact_densest(graph, metric, found, core)  # Or its refusal: passes may never end.
    while True:
        due = not tolerance or cut_cost <= max(spent, _spare_steps(graph))
        if due and _affordable(cut_cost, budget - spent, search):
            return exact_densest(graph, metric, found, core)
        if found.within(tolerance) or not _affordable(pass_cost, budget - spent, search):
            return found
        with job.doing("tightening the bound"):
            found = found.improved_by(next(passes).lifted(core))
        spent += pass_cost
        if found.within(tolerance):
            return found


def _affordable(cost: float, budget: float, search: Search) -> bool:
    return cost < budget and cost * _SECONDS_PER_STEP < search.seconds_left


def _cut_cost(graph: IdGraph) -> float:
    """What minimum cuts would take; infinite if the edges do not fit."""
    edges = min(float(graph.visit_costs.sum()), graph.node_count**2.0) / 2
    if not graph.weighted:
        edges = min(edges, graph.total_weight)
    return CUT_COST * edges if current_job().fits(cut_bytes(edges, 2, True)) else math.inf


def _spare_steps(graph: IdGraph) -> float:
    return max(_SPARE_STEPS, _SPARE_STEPS_PER_ENTRY * graph.stored_entries)
