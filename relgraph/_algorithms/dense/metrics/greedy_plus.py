"""Greedy++: peel again and again, sparing the nodes that bore the most in earlier passes.

The mean loads even out, so the best set found and the bound both tend to the optimum.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from relgraph._algorithms.dense.engine.loads import bound_from_loads, measured_order, member_loads
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.metrics.edge import greedy_order
from relgraph._arrays import Floats
from relgraph._graphs import IdGraph


def greedy_passes(graph: IdGraph) -> Iterator[Dense]:
    """Each pass's best set, with the bound from the loads so far. No edge is built.

    The published method weighs all passes alike. Here the past counts for more in the order, and
    each pass is mixed in by the share that evens the loads most, which takes about half as many.
    """
    own = member_loads(graph, np.zeros(graph.node_count))
    loads = own
    for done in count():
        order, links = greedy_order(graph, own + done * math.sqrt(done) * loads)
        latest = member_loads(graph, links)
        loads = _most_even_mix(graph, loads, latest) if done else latest
        found = measured_order(graph, order, links).best(graph)
        yield replace(found, upper_bound=bound_from_loads(graph, loads))


def _most_even_mix(graph: IdGraph, loads: Floats, latest: Floats) -> Floats:
    """The point between two sets of loads with the least sum of squares."""
    scale = max(loads.max(), latest.max())
    change = (latest - loads) / scale
    pull = change * graph.member_counts
    length = float((pull * change).sum())
    share = -float((pull * (loads / scale)).sum()) / length if length else 0.0
    return loads + min(max(share, 0.0), 1.0) * (latest - loads)
