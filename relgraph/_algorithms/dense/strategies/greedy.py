"""Greedy++ as a method of its own: a set number of passes, which all count alike."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

from relgraph._algorithms.dense.engine.density import AdditiveDensity
from relgraph._algorithms.dense.engine.peeling import peel, prune
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import LIMITS, Search
from relgraph._algorithms.dense.engine.tightening import greedy_passes, tighten
from relgraph._graphs import IdGraph
from relgraph._runtime import current_job

GREEDY_METHOD = {"greedy++": ("passes", *LIMITS)}


def greedy_plus_plus(graph: IdGraph, metric: AdditiveDensity, search: Search) -> Dense:
    """The first pass is plain peeling. The others leave out the nodes that it rules out."""
    found, tolerance = peel(graph, metric), search.tolerance or 0.0
    if search.passes > 1 and not found.within(tolerance) and search.allows():
        core = prune(graph, metric, found.density)
        # The first pass is taken again in the core, for its loads, and is counted once.
        start = replace(found, rounds=0)
        passes = greedy_passes(graph.cut_out(core), metric, start, core, plain=True)
        found = tighten(next(passes), islice(passes, search.passes - 1), search, tolerance)
    if search.tolerance is not None and not found.within(tolerance) and search.allows():
        current_job().warnings.append(
            f"passes={search.passes} did not prove tolerance={tolerance}; allow more passes, or "
            'use method="auto"'
        )
    return found
