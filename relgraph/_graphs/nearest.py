"""Each node's strongest links in a shared graph. Nothing is kept of its other links."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids, ids_where, offsets_of
from relgraph._errors import counted
from relgraph._graphs.csr import Csr
from relgraph._graphs.graph import IdGraph
from relgraph._graphs.shared import SharedGraph
from relgraph._kernels.top_links import top_links
from relgraph._runtime import current_job

_BYTES_PER_ROW = 120
"""A link in the kernel, as a row with keys, and the scratch between the two."""
_SPARE_ROOM = 2
"""Links are counted first if `top` would reserve more than this many for each stored entry."""
_RANKED_BITS = 44
"""Strengths are compared to this many bits of the greatest one, so rounding breaks no tie."""


@dataclass(frozen=True, eq=False)
class Nearest:
    """Links, node by node, and the strongest of each node first."""

    nodes: Ids
    others: Ids
    strengths: Floats
    shared_counts: Counts
    ranks: Counts


@dataclass(frozen=True, eq=False)
class Counting:
    """An index of the largest ends, with which the search need not walk all their starts.

    It applies where any shared end makes a link, whose strength depends only on the number of
    shared ends and on the partner's size, and never rises with that size.
    """

    sizes: Ids
    giants: Csr
    """A row for each large end, the smallest first, with its starts by size and then by id."""
    is_giant: Mask
    """For each vertex of the matching graph, whether it has a row in `giants`."""
    giant_bits: NDArray[np.uint64]
    """For each start, a bit for each row of `giants` that it is in."""

    @classmethod
    def of(cls, graph: SharedGraph) -> Counting | None:
        strength, backward = graph.rule.strength, graph.matching.backward
        assert strength is not None
        if not graph.shortcuts.ends_are_cliques or strength.by_routes or graph.rule.chance:
            return None
        if (weights := strength.end_weights) is not None and (weights != weights[:1]).any():
            return None
        sizes = np.zeros(graph.node_count) if strength.sizes is None else strength.sizes
        ends = ids_where(backward.lengths >= current_job().costs.giant_fanout)
        ends = ends[np.argsort(backward.lengths[ends], kind="stable")[-64:]]
        giants = backward.select(ends, all_ids(backward.column_count), graph.node_count)
        is_giant, bits = np.zeros(backward.row_count, np.bool_), np.zeros(len(sizes), np.uint64)
        is_giant[ends] = True
        for row in range(len(ends)):
            starts = giants.row(row)
            bits[starts] |= np.uint64(1 << row)
            starts[:] = starts[np.argsort(sizes[starts], kind="stable")]
        return cls(sizes.astype(np.int32), giants, is_giant, bits)


def nearest(graph: IdGraph, measured: IdGraph, nodes: Ids, top: int) -> Nearest:
    """For each of the nodes, the `top` of its links that are strongest in `measured`.

    That is the same graph, or one that differs only in its `link_weight` and has no `min_weight`.
    Ties go to the smaller id.
    """
    assert isinstance(graph, SharedGraph)
    assert isinstance(measured, SharedGraph)
    room = np.full(len(nodes), min(top, graph.node_count))
    most = int(room.sum())
    if most > _SPARE_ROOM * graph.stored_entries or not current_job().fits(most * _BYTES_PER_ROW):
        room = np.minimum(room, graph.unweighted().neighbor_sums(nodes=nodes))
    offsets = offsets_of(room)
    current_job().require(
        int(offsets[-1]) * _BYTES_PER_ROW,
        f"keeping {counted(int(offsets[-1]), 'link')}",
        "choose a smaller top, or give nodes",
    )
    strength = graph.rule.strength
    sieve = graph if measured is not graph and strength and strength.least else None
    counting = None if sieve else Counting.of(measured)
    work = measured.visit_costs[nodes].sum()
    others, shared, strengths = top_links(_finer(measured), sieve, counting, nodes, offsets, work)
    kept = np.flatnonzero(others >= 0)
    rows = np.repeat(np.arange(len(nodes)), room)[kept]
    ranks = kept - offsets[rows] + 1
    return Nearest(nodes[rows], others[kept], strengths[kept], shared[kept], ranks)


def _finer(graph: SharedGraph) -> SharedGraph:
    """The graph with a finer unit. Weights that are only compared need no room for their sum."""
    strength = graph.rule.strength
    assert strength is not None
    if strength.measure == "sum":
        return graph
    unit = math.ldexp(1, math.frexp(graph.ceilings.max(initial=0))[1] - _RANKED_BITS)
    return graph.under(replace(graph.rule, strength=replace(strength, unit=unit)))
