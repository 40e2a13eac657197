"""After peeling by edge density: proving how close the answer is, and improving it on the way."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from itertools import islice

from relgraph._algorithms.dense.engine.peeling import prune
from relgraph._algorithms.dense.engine.potentials import Balance, balancing_cost, balancing_passes
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.engine.tightening import (
    USUAL_TOLERANCE,
    Effort,
    greedy_passes,
    tighten,
)
from relgraph._algorithms.dense.exact.hypergraph import cut_bytes
from relgraph._algorithms.dense.exact.optimum import exact_densest
from relgraph._algorithms.dense.metrics.edge import EdgeDensity, outer_links
from relgraph._arrays import Floats, Ids
from relgraph._graphs import IdGraph
from relgraph._planning.estimates import one_by_one_cost
from relgraph._runtime import current_job

USUAL_PASSES = 4
"""About how many passes by potentials prove the usual tolerance."""
_FEWEST_PASSES = 2
_SEARCH_PASSES = 3
"""Peeling in rounds costs about as much as this many counts of the degrees."""
_SURPLUS_SHARE = 0.5
"""Overcounted links may use up this share of the tolerance. Uneven loads need the rest."""
_WORTH_PRUNING = 0.1
"""Pruning repays a copy of the graph if more than this share of the nodes would go."""


def close_in(
    graph: IdGraph, metric: EdgeDensity, search: Search, found: Dense, survivors: Ids | None
) -> Dense:
    """Improve the answer and its bound, by passes or minimum cuts, as far as the search asks.

    The survivors are the nodes that peeling has not ruled out, if it has ruled out any.
    """
    job, spare = current_job(), _spare_steps(graph)
    tolerance = search.tolerance or (0.0 if search.persistent else USUAL_TOLERANCE)
    if found.within(search.tolerance or 0):
        return found
    if search.persistent:
        effort = Effort()
    elif search.method == "auto" and search.proves and not found.within(tolerance):
        effort = Effort(_proof_budget(graph))
    elif search.method == "auto" and graph.visit_costs[found.nodes].sum() < spare:
        effort = Effort(spare)
    else:
        return found
    if not search.allows(graph.count_cost * len(found.nodes) / graph.node_count):
        return found
    core, part = _core(graph, metric, found.density, survivors)
    prove = partial(exact_densest, graph, metric, among=core)
    if search.tolerance == 0 and search.time_limit is None:
        return prove(found)  # If the cuts do not fit, refuse: passes might never get there.
    cut_cost = _cut_cost(part)
    if (not tolerance or cut_cost <= spare) and search.allows(cut_cost, effort.budget):
        return prove(found)

    go_on = partial(
        tighten, search=search, tolerance=tolerance, effort=effort, prove=prove, proof_cost=cut_cost
    )
    pass_cost = peeling_cost = one_by_one_cost(part)
    with job.doing("tightening the bound"):
        if _suits_potentials(part):
            pass_cost = balancing_cost(part)
            if _FEWEST_PASSES * pass_cost < effort.budget:
                balance = Balance(part, _rough_links(graph, core, part), found.density)
                surplus = _surplus(part if _counts_cheaply(part) else graph)
                slight = surplus if surplus < _SURPLUS_SHARE * tolerance else None
                passes = balancing_passes(part, balance, found, core, slight)
                most = math.ceil(job.costs.balancing_patience * peeling_cost / pass_cost)
                found = go_on(found, islice(passes, most), pass_cost=pass_cost)
        if _FEWEST_PASSES * peeling_cost < effort.left:
            found = go_on(found, greedy_passes(part, metric, found, core), pass_cost=peeling_cost)
    if search.persistent or found.within(tolerance):
        return found
    return replace(found, proof_cost=effort.spent + USUAL_PASSES * pass_cost)


def _spare_steps(graph: IdGraph) -> float:
    """Work that is too little to notice beside loading the graph."""
    costs = current_job().costs
    return max(costs.spare, costs.spare_per_entry * graph.stored_entries)


def _proof_budget(graph: IdGraph) -> float:
    """The steps that `auto` may spend on its usual proof."""
    costs = current_job().costs
    so_far = costs.load_per_entry * graph.stored_entries + _SEARCH_PASSES * graph.count_cost
    return max(costs.proof, costs.proof_per_search * so_far)


def _core(
    graph: IdGraph, metric: EdgeDensity, density: float, survivors: Ids | None
) -> tuple[Ids, IdGraph]:
    """Nodes that hold every densest set which is at least this dense, and the subgraph on them."""
    if survivors is None:
        core = prune(graph, metric, density)
        return core, graph.cut_out(core)
    part = graph.cut_out(survivors)
    weak = (metric.score(part).coefficients < density).mean() if _counts_cheaply(part) else 0
    if weak > _WORTH_PRUNING:
        kept = prune(part, metric, density)
        return survivors[kept], part.take(kept)
    return survivors, part


def _counts_cheaply(graph: IdGraph) -> bool:
    """Whether counting the degrees is little work beside the passes of a proof."""
    cheap = max(_spare_steps(graph), graph.load_cost / USUAL_PASSES)
    return graph.stores_edges or graph.count_cost <= cheap


def _rough_links(graph: IdGraph, core: Ids, part: IdGraph) -> Floats:
    """Each node's links within the core: counted, or else scaled by the cost of its visit."""
    if _counts_cheaply(part):
        return outer_links(part).astype(float)
    return outer_links(graph)[core] * ((part.visit_costs + 1) / (graph.visit_costs[core] + 1))


def _surplus(graph: IdGraph) -> float:
    """By what share the overcounted graph is heavier; infinite if it is not worth a look.

    Where few pairs share a second end, its bound is nearly as tight, and far quicker to prove.
    """
    if graph.load_cost < current_job().costs.quick or not (heavier := graph.overcounted()):
        return math.inf
    return heavier.total_weight / max(graph.total_weight, 1) - 1


def _suits_potentials(graph: IdGraph) -> bool:
    """Potentials oscillate in a two-sided graph, and converge slowly in a sparse one."""
    fewest = current_job().costs.balancing_degree
    return not graph.two_sided and graph.visit_costs.mean() >= fewest


def _cut_cost(graph: IdGraph) -> float:
    """What minimum cuts would take at most; infinite if the edges may not fit."""
    job, edges = current_job(), min(graph.walk_cost, graph.node_count**2.0) / 2
    if not graph.weighted and _counts_cheaply(graph):
        edges = min(edges, graph.total_weight)
    return job.costs.cut_per_edge * edges if job.fits(cut_bytes(edges, 2, True)) else math.inf
