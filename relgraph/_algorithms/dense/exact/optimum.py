"""The optimum: from a good set, prune to the core that must hold it, and cut."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from relgraph._algorithms.dense.engine.peeling import prune
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.exact.listing import list_links
from relgraph._algorithms.dense.exact.samples import densest_by_samples
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._arrays import Ids, Mask, all_ids, ids_where, positions
from relgraph._errors import TooLargeError
from relgraph._graphs import IdGraph
from relgraph._runtime import current_job


def exact_densest(
    graph: IdGraph, metric: EdgeDensity | CliqueDensity, known: Dense, among: Ids | None = None
) -> Dense:
    """The largest densest set, from a good set whose density is not an estimate.

    `among`, ascending, may name nodes that are known to include it. Where the cuts do not fit but
    the good set is already proven to be a densest one, that is returned.
    """
    if not known.density:
        return known
    among = all_ids(graph.node_count) if among is None else among
    part = graph.cut_out(among)
    if isinstance(metric, CliqueDensity) and (part.degree_bounds()[0] == len(among) - 1).all():
        nodes, density = among, math.comb(len(among), metric.size) / len(among)
    else:
        # Twins are all in the largest densest set or all out, as swapping two changes nothing.
        twins = metric.twins(part)
        start = np.zeros(twins.graph.node_count, np.bool_)
        start[twins.node_of[positions(known.nodes, graph.node_count)[among] >= 0]] = True
        try:
            found, density = _prune_and_cut(twins.graph, metric, known.density, start)
        except TooLargeError:
            if known.within(0):
                return known
            raise
        nodes = among[twins.members(found)]
    return replace(known, nodes=nodes, density=density, upper_bound=density)


def _prune_and_cut(
    graph: IdGraph, metric: EdgeDensity | CliqueDensity, density: float, start: Mask
) -> tuple[Ids, float]:
    """The largest densest set and its density, given a set `start` of about this density."""
    core = prune(graph, metric, density)
    part = graph.take(core)
    if isinstance(metric, EdgeDensity) and _is_regular(part):
        return core, metric.score(part).density
    with current_job().doing("cutting"):
        if isinstance(metric, EdgeDensity) and not part.stores_edges:
            known = Dense(density, None, nodes=ids_where(start[core]))
            if sampled := densest_by_samples(part, known):
                return core[sampled[0]], sampled[1]
        links, unit = list_links(part, metric)
        nodes, ratio = links.densest(links.take(ids_where(start[core])).density)
    return core[nodes], float(ratio) * unit


def _is_regular(graph: IdGraph) -> bool:
    """Whether all members have one degree and one prior. No part is then denser than the whole."""
    return not np.ptp(graph.degrees) and (graph.priors is None or not np.ptp(graph.priors))
