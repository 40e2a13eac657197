"""Two exact ways to sum over the neighbourhoods of a shared graph, besides walking them.

A walk costs the fan-outs of a start's ends. In a flat graph, a union of bit sets costs starts ÷ 512
for each large end, and a start with one dominant end costs only the fan-outs of its other ends. At
any depth, blocks of bits cost entries × starts ÷ 512 for all starts together. These costs are known
beforehand, so each node goes the cheapest way.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from relgraph._arrays import Counts, Floats, Ids, Mask, ids_where
from relgraph._graphs.matching import MatchingGraph
from relgraph._kernels import bitsets, largest_end
from relgraph._runtime import current_job

_VECTOR_BITS = 512


@dataclass(frozen=True, eq=False)
class UnionPlan:
    """How to count a flat graph by unions of bit sets."""

    large_ends: Ids
    """The ends that get a bit set, as vertices of the matching graph."""
    costs: Floats
    """For each start, the steps of counting its neighbours."""
    dominated: Mask
    """The starts that are counted as their largest end, plus the neighbours that are not in it."""
    load_cost: float
    """The steps of `loads`, which takes a union for every start."""

    @classmethod
    def of(cls, matching: MatchingGraph) -> UnionPlan:
        job, starts, offsets = current_job(), matching.start_count, matching.backward.offsets
        end_costs = np.subtract(offsets[1:], offsets[:-1], dtype=np.float64)
        # An end gets a bit set if at least one start in `sparsest` reaches it. That takes up to
        # `sparsest` ÷ 8 bytes for each of its entries.
        sparsest = 256 if job.fits(128 * matching.entry_count) else 32
        large = end_costs > max(starts // sparsest, 8)
        vectors = starts / _VECTOR_BITS + 4
        end_costs *= job.costs.set_bit
        end_costs[large] = vectors
        costs = matching.forward.sums(end_costs)[:starts] + 2 * vectors
        load_cost = float(costs.sum()) + job.costs.share_bit * starts**2
        if not large.any():
            return cls(ids_where(large), costs, np.zeros(starts, np.bool_), load_cost)
        fanouts = matching.backward.lengths
        largest = matching.forward.maxima(fanouts)[:starts]
        lookups = job.costs.end_lookup * (matching.forward.sums(fanouts)[:starts] - largest + 1)
        dominated = (lookups < costs) & (largest > 0)
        return cls(ids_where(large), np.minimum(costs, lookups), dominated, load_cost)

    def loads(
        self, matching: MatchingGraph, potentials: Ids, sizes: Counts
    ) -> tuple[Floats, Counts]:
        return bitsets.share_by_union(matching, potentials, sizes, self.large_ends, self.load_cost)

    def sums(
        self, matching: MatchingGraph, values: Counts | None, nodes: Ids, earlier: bool
    ) -> Counts:
        values = np.ones(matching.start_count, np.int64) if values is None else values
        sums, dominated = np.empty(len(nodes), np.int64), self.dominated[nodes]
        if len(some := nodes[dominated]):
            work = self.costs[some].sum()
            sums[dominated] = largest_end.sum_around_largest(matching, some, values, earlier, work)
        if len(some := nodes[~dominated]):
            planes, work = _bit_planes(values, matching.start_count), self.costs[some].sum()
            large = self.large_ends
            sums[~dominated] = bitsets.sum_by_union(matching, some, planes, earlier, large, work)
        return sums


def block_cost(matching: MatchingGraph) -> float:
    """The cost of `block_sums`; infinite if its tables do not fit."""
    job = current_job()
    if not job.fits(job.threads * matching.levels[-1] * _VECTOR_BITS / 8):
        return np.inf
    blocks = -(-matching.start_count // _VECTOR_BITS)
    return blocks * (matching.entry_count + matching.levels[-1]) * job.costs.block_per_entry


def block_sums(matching: MatchingGraph, values: Counts | None, earlier: bool) -> Counts:
    return bitsets.sum_by_blocks(matching, _bit_planes(values, matching.start_count), earlier)


def _bit_planes(values: Counts | None, count: int) -> NDArray[np.uint64]:
    """Row p holds bit p of each value. Rows are padded to whole vectors."""
    values = np.ones(count, np.int64) if values is None else values
    depth = int(values.max(initial=0)).bit_length()
    bits = np.zeros((depth, -(-count // _VECTOR_BITS) * _VECTOR_BITS), np.bool_)
    for plane in range(depth):
        bits[plane, :count] = values & (1 << plane)
    return np.packbits(bits, axis=1, bitorder="little").view("<u8")
