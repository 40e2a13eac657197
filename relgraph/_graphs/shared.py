"""The graph of starts that reach a common end. Its edges are not stored."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids, ids_where, positions
from relgraph._graphs import counting
from relgraph._graphs.csr import Csr
from relgraph._graphs.explicit import ExplicitGraph
from relgraph._graphs.graph import IdGraph, Merged
from relgraph._graphs.matching import MatchingGraph
from relgraph._graphs.rule import LinkRule, Shortcuts
from relgraph._kernels import neighbors, twins
from relgraph._runtime import current_job

_NO_CAP = 2**62
_BYTES_PER_PAIR = 20
_ENDS_COUNTED = 32
_DOMINANT_SHARE = 2 / 3


@dataclass(frozen=True, eq=False, kw_only=True)
class SharedGraph(IdGraph):
    """With `end_weights` or `min_shared`, the matching graph must be flat."""

    matching: MatchingGraph
    end_weights: Counts | None = None
    """What each shared end adds to the weight of a link."""
    min_shared: int = 1

    @property
    def node_count(self) -> int:
        return self.matching.start_count

    @property
    def weighted(self) -> bool:
        return self.end_weights is not None

    @property
    def stored_entries(self) -> int:
        return self.matching.entry_count

    @property
    def plain(self) -> bool:
        """Whether a neighbourhood is just the union of the starts of a node's ends."""
        return not self.weighted and self.min_shared == 1

    @property
    def shortcuts(self) -> Shortcuts:
        return LinkRule(self.min_shared, self.end_weights).shortcuts

    @property
    def stricter_option(self) -> str:
        return f"min_shared={self.min_shared + 1}"

    @property
    def counts_in_blocks(self) -> bool:
        return not self.matching.flat

    @cached_property
    def visit_costs(self) -> Floats:
        trips = self.matching.round_trips(np.ones(self.node_count))
        if self.matching.flat:
            return trips if self.plain else 3 * trips
        return np.minimum(2 * trips, 2 * self.matching.entry_count)

    @cached_property
    def count_cost(self) -> float:
        if self.weighted and self.min_shared == 1:
            return 3.0 * self.matching.entry_count
        if not self.plain:
            return super().count_cost
        if self.matching.flat:
            return float(np.minimum(self.visit_costs, self._unions.costs).sum())
        return min(super().count_cost, counting.block_cost(self.matching))

    def neighbor_sums(
        self, values: Counts | None = None, nodes: Ids | None = None, *, earlier: bool = False
    ) -> Counts:
        nodes = all_ids(self.node_count) if nodes is None else nodes
        if self.end_weights is not None and self.min_shared == 1:
            values = np.ones(self.node_count, np.int64) if values is None else values
            return counting.linear_sums(self.matching, self.end_weights, values, earlier)[nodes]
        if self.plain and self.matching.flat:
            unite = self._unions.costs[nodes] < self.visit_costs[nodes]
            sums = np.empty(len(nodes), np.int64)
            if unite.any():
                sums[unite] = self._unions.sums(self.matching, values, nodes[unite], earlier)
            sums[~unite] = super().neighbor_sums(values, nodes[~unite], earlier=earlier)
            return sums
        if self.plain and counting.block_cost(self.matching) < self.visit_costs[nodes].sum():
            return counting.block_sums(self.matching, values, earlier)[nodes]
        return super().neighbor_sums(values, nodes, earlier=earlier)

    def degree_bounds(self) -> tuple[Counts, Counts]:
        if self.weighted:
            most = replace(self, min_shared=1).degrees
            return (most if self.min_shared == 1 else self.twin_degrees), most
        members = self.member_counts.astype(np.float64)
        others = self.matching.round_trips(members) - self.matching.forward.lengths[: len(members)]
        most = np.clip(others // self.min_shared, 0, members.sum() - 1).astype(np.int64)
        if self.min_shared > 1:
            return self.twin_degrees, most
        least = self.matching.largest_cliques(members).astype(np.int64) - 1
        return np.maximum(least, 0), most

    def known_clique(self) -> Ids:
        """The starts of the end that most walks lead to."""
        matching, starts = self.matching, self.node_count
        if not self.shortcuts.ends_are_cliques or not matching.end_count:
            return all_ids(0)
        end = int(matching.walks_to_ends(self.member_counts.astype(np.float64)).argmax())
        if matching.flat:
            return matching.backward.row(matching.first_end + end)
        through = matching.take(all_ids(starts), all_ids(matching.end_count) == end)
        return ids_where(through.forward.lengths[:starts] > 0)

    def dominant_end(self, nodes: Ids) -> int:
        matching = self.matching
        if not self.shortcuts.ends_are_cliques or not matching.end_count:
            return 0
        inside, ends = np.bincount(nodes, minlength=self.node_count), None
        if not matching.flat:  # Counting is dear, so count only the ends that most walks lead to.
            walks = matching.walks_to_ends(inside.astype(np.float64))
            ends = np.argsort(-walks, kind="stable")[:_ENDS_COUNTED].astype(np.int32)
        members = self.fanouts(inside, ends)
        ties = members * (members - 1.0) * (1 if self.end_weights is None else self.end_weights)
        top = ties.argmax()
        return int(members[top]) if ties[top] > _DOMINANT_SHARE * ties.sum() else 0

    def smallest_ranks(self, ranks: Ids, width: int) -> Ids:
        current_job().require(
            self.matching.levels[-1] * width * 4, "sketching", "choose a smaller sketch_size"
        )
        return self.matching.smallest_ranks(ranks, width)

    def take(self, nodes: Ids, ends: Mask | None = None) -> SharedGraph:
        """The subgraph on these nodes, in this order; optionally through some ends only."""
        matching, end_weights = self.matching.take(nodes, ends), self.end_weights
        if end_weights is not None:
            end_weights = end_weights[np.searchsorted(self.matching.end_ids, matching.end_ids)]
        return self._on_nodes(nodes, matching=matching, end_weights=end_weights)

    def unweighted(self) -> SharedGraph:
        if not self.weighted and self.priors is None:
            return self
        return self._without_weights(end_weights=None)

    def built(self, instead: str = "") -> ExplicitGraph:
        lower = self.neighbors(all_ids(self.node_count), earlier=True, instead=instead)
        return ExplicitGraph(
            adjacency=lower.transposed().mirrored(),
            unit=self.unit,
            priors=self.priors,
            sizes=self.sizes,
            loops=self.loops,
        )

    def fanouts(
        self, values: Counts | None = None, ends: Ids | None = None, *, cap: int = _NO_CAP
    ) -> Counts:
        """For each of the ends, or for all, the members that reach it, or the sum of their values.

        Counting may stop once it has passed the cap.
        """
        values = self.member_counts if values is None else values
        ends = all_ids(self.matching.end_count) if ends is None else ends
        if self.matching.flat:
            return self.matching.backward.sums(values)[self.matching.first_end :][ends]
        return neighbors.sum_starts(self, ends, values, min(cap, _NO_CAP))

    def flattened(self, why: str) -> SharedGraph:
        """The same graph, from its distinct (start, end) pairs. `why` opens a refusal."""
        if self.matching.flat:
            return self
        starts, count = self.node_count, self.node_count + self.matching.end_count
        merged = self._merged_by_rows()
        pairs = neighbors.list_ends(merged.graph)[merged.node_of]
        current_job().require(
            int(pairs.sum()) * _BYTES_PER_PAIR,
            f"{why} takes the {pairs.sum():,} distinct (start, end) pairs, which",
            "narrow the path with a filter or max_fanout",
        )
        offsets = np.cumsum(np.concatenate(([0], pairs, np.zeros(count - starts, np.int64))))
        targets = neighbors.list_ends(self, offsets)
        targets -= self.matching.first_end - starts
        forward = Csr(offsets, targets, None, count)
        flat = MatchingGraph.from_forward(forward, (0, starts, count), self.matching.end_ids)
        return replace(self, matching=flat)

    @property
    def merged(self) -> Merged[SharedGraph]:
        """Starts with the same ends as one node. An end that only one start has is left out."""
        return self._merged or super().merged

    @cached_property
    def _merged(self) -> Merged[SharedGraph] | None:
        """None rather than this graph, since a cycle would keep its arrays from being freed."""
        if self.sizes is not None:
            return None
        linking = self.fanouts(cap=1) > 1
        worth_dropping = np.count_nonzero(~linking) * 100 > self.matching.entry_count
        graph = self.take(all_ids(self.node_count), linking) if worth_dropping else self
        merged = graph._merged_by_rows()
        return None if merged.graph is self else merged

    def _merged_by_rows(self) -> Merged[SharedGraph]:
        tags = None if self.priors is None else self.priors.view(np.int64)
        first = twins.first_twins(self.matching.forward, self.node_count, tags)
        leaders = ids_where(first == all_ids(self.node_count))
        if len(leaders) == self.node_count:
            return Merged(self, first)
        node_of = positions(leaders, self.node_count)[first]
        sizes = np.bincount(node_of).astype(np.int64)
        return Merged(
            replace(self.take(leaders), sizes=sizes, loops=self._loops()[leaders]), node_of
        )

    def _loops(self) -> Counts:
        """The weight of the link between each node and a twin of it."""
        forward, starts = self.matching.forward, self.node_count
        linked = (forward.lengths[:starts] >= self.min_shared).astype(np.int64)
        if self.end_weights is None:
            return linked
        weights = np.concatenate((np.zeros(starts, np.int64), self.end_weights))
        return linked * forward.sums(weights)[:starts]

    @cached_property
    def _unions(self) -> counting.UnionPlan:
        return counting.UnionPlan.of(self.matching)
