"""A graph with giant ends as a sum of cliques with signs, which is nearly linear in its rows.

Whatever can be summed over a clique can then be summed over the graph. The cliques are the sets of
ends that two or more starts have in common, so starts with dozens of crowded ends make too many.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relgraph._arrays import MAX_IDS, Counts, Floats, Ids, all_ids, ids_where, offsets_of, positions
from relgraph._graphs.csr import Csr
from relgraph._graphs.matching import MatchingGraph
from relgraph._kernels import inclusion
from relgraph._kernels.components import join_pairs
from relgraph._kernels.loads import sum_shares_by_clique
from relgraph._runtime import current_job

_SAMPLE_STRIDE = 32
"""One end in this many is searched first, to give up early on a search that is too long."""
_ROOM_PER_ENTRY = 6
"""The search reserves room for this many members of cliques for each entry of the graph."""
_STACK_PER_START = 16
"""The search is given up if its stack needs more slots for each start of the largest end."""


@dataclass(frozen=True, eq=False)
class SignedCliques:
    """For any two nodes, the factors of the cliques that hold both add up to their link's weight.

    The order of the cliques depends on the threads, but no sum over them does.
    """

    members: Csr
    factors: Counts

    @classmethod
    def of(cls, matching: MatchingGraph, min_shared: int, steps: float) -> SignedCliques | None:
        """The signed cliques of a flat graph, or None if finding them takes more than `steps`."""
        ends_each = matching.end_counts.astype(np.float64)
        if (
            min_shared > inclusion.MAX_SHARED
            or matching.entry_count > MAX_IDS
            or ends_each @ (ends_each + 1) / 2 > steps
        ):
            return None
        # With the small ends first, a search goes on only among the few ends that are larger.
        fanouts = matching.backward.lengths
        order = ids_where(fanouts > 1)
        order = order[np.argsort(fanouts[order], kind="stable")]
        by_end = matching.backward.select(order, all_ids(len(fanouts)), matching.start_count)
        search = _CliqueSearch(by_end.transposed(), by_end, min_shared)
        roots = all_ids(len(order))[::-1]
        sample = roots[_SAMPLE_STRIDE // 2 :: _SAMPLE_STRIDE]
        if (first := search.run(sample, int(2 * steps / _SAMPLE_STRIDE))) is None:
            return None
        others = np.delete(roots, np.s_[_SAMPLE_STRIDE // 2 :: _SAMPLE_STRIDE])
        if search.run(others, int(steps) - first) is None:
            return None
        members, lengths, factors = map(np.concatenate, zip(*search.parts, strict=True))
        offsets = offsets_of(lengths)
        return cls(Csr(offsets, members, None, matching.start_count), factors.astype(np.int64))

    @classmethod
    def of_ends(cls, matching: MatchingGraph, end_weights: Counts) -> SignedCliques:
        """Where weights add up by end, the ends themselves are the cliques."""
        backward = matching.backward
        offsets = backward.offsets[matching.first_end :]
        return cls(Csr(offsets, backward.targets, None, matching.start_count), end_weights)

    @property
    def cost(self) -> float:
        """The steps of one pass."""
        return current_job().costs.clique_member * len(self.members.targets)

    def components(self) -> Ids:
        """`IdGraph.component_labels`. Whatever its sign, a clique's members are truly linked."""
        members = self.members
        firsts = np.repeat(members.targets[members.offsets[:-1]], members.lengths)
        return join_pairs(
            firsts, members.targets, np.ones(len(firsts), np.bool_), members.column_count
        )

    def sums(self, values: Counts | None, earlier: bool = False) -> Counts:
        """`IdGraph.neighbor_sums` for all nodes."""
        return inclusion.sum_over_cliques(self.members, self.factors, values, earlier)

    def loads(self, potentials: Ids, sizes: Counts | None) -> tuple[Floats, Counts]:
        """`IdGraph.loads`."""
        return sum_shares_by_clique(self.members, self.factors, potentials, sizes)

    def take(self, nodes: Ids) -> SignedCliques:
        """The signed cliques of the subgraph on these nodes, numbered in the order given."""
        names = positions(nodes, self.members.column_count)
        rows = ids_where(self.members.sums((names >= 0).astype(np.int64)) > 1)
        members = self.members.select(rows, names, len(nodes))
        if (nodes[1:] < nodes[:-1]).any():
            inclusion.sort_rows(members)
        return SignedCliques(members, self.factors[rows])


class _CliqueSearch:
    def __init__(self, by_start: Csr, by_end: Csr, min_shared: int) -> None:
        self._by_start, self._by_end, self._min_shared = by_start, by_end, min_shared
        self.parts = [(all_ids(0), all_ids(0), all_ids(0))]

    def run(self, roots: Ids, steps: int) -> int | None:
        """Add the cliques that grow from these ends. Returns the steps taken; None if too many."""
        taken, stack_room = 0, _STACK_PER_START * (int(self._by_end.lengths.max(initial=0)) + 2**14)
        room = _ROOM_PER_ENTRY * int(self._by_end.lengths[roots].sum()) + 2 * current_job().threads
        while len(roots):
            each, parts = inclusion.expand(
                self._by_start,
                self._by_end,
                np.ascontiguousarray(roots),
                self._min_shared,
                steps - taken,
                room,
                stack_room=stack_room,
            )
            if (each > steps).any() or (taken := taken + int(each[each > 0].sum())) > steps:
                return None
            self.parts += parts
            roots, room = roots[each < 0], room if (each >= 0).any() else 2 * room
        return taken
