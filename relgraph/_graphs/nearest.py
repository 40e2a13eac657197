"""Each node's strongest links in a shared graph. Nothing is kept of its other links."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from relgraph._arrays import Counts, Floats, Ids
from relgraph._errors import counted
from relgraph._graphs.graph import IdGraph
from relgraph._graphs.shared import SharedGraph
from relgraph._kernels.top_links import top_links
from relgraph._runtime import current_job

_BYTES_PER_ROW = 120
"""A link in the kernel, as a row with keys, and the scratch between the two."""
_RANKED_BITS = 44
"""Strengths that agree to so many bits of the greatest are ties. The rest is rounding."""


@dataclass(frozen=True, eq=False)
class Nearest:
    """Links, node by node, and the strongest of each node first."""

    nodes: Ids
    others: Ids
    strengths: Floats
    shared_counts: Counts
    ranks: Counts


def nearest(graph: IdGraph, measured: IdGraph, nodes: Ids, top: int) -> Nearest:
    """For each of the nodes, the `top` of its links that are strongest in `measured`.

    That is the same graph, or one that differs only in its `link_weight` and has no `min_weight`.
    Ties go to the smaller id.
    """
    assert isinstance(graph, SharedGraph)
    assert isinstance(measured, SharedGraph)
    room = np.full(len(nodes), min(top, graph.node_count))
    if room.sum() > graph.stored_entries:
        room = np.minimum(room, graph.unweighted().neighbor_sums(nodes=nodes))
    offsets = np.concatenate(([0], np.cumsum(room)))
    current_job().require(
        int(offsets[-1]) * _BYTES_PER_ROW,
        f"keeping {counted(int(offsets[-1]), 'link')}",
        "choose a smaller top, or give nodes",
    )
    strength = graph.rule.strength
    sieve = graph if measured is not graph and strength and strength.least else None
    sizes = None if sieve else _partner_sizes(measured)
    work = measured.visit_costs[nodes].sum()
    others, shared, strengths = top_links(_finer(measured), sieve, sizes, nodes, offsets, work)
    kept = np.flatnonzero(others >= 0)
    rows = np.repeat(np.arange(len(nodes)), room)[kept]
    ranks = kept - offsets[rows] + 1
    return Nearest(nodes[rows], others[kept], strengths[kept], shared[kept], ranks)


def _finer(graph: SharedGraph) -> SharedGraph:
    """With a finer unit. Weights that are only compared need no room for their sum."""
    strength = graph.rule.strength
    assert strength is not None
    if strength.measure == "sum":
        return graph
    unit = math.ldexp(1, math.frexp(graph.ceilings.max(initial=0))[1] - _RANKED_BITS)
    return graph.under(replace(graph.rule, strength=replace(strength, unit=unit)))


def _partner_sizes(graph: SharedGraph) -> Ids | None:
    """The kernel's `sizes`, if the rule keeps the promises that go with them."""
    strength = graph.rule.strength
    assert strength is not None
    if not graph.shortcuts.ends_are_cliques or strength.by_routes or graph.rule.chance:
        return None
    if strength.sizes is not None:
        return strength.sizes.astype(np.int32)
    weights = strength.end_weights
    assert weights is not None
    return np.zeros(graph.node_count, np.int32) if (weights == weights[:1]).all() else None
