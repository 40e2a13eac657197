"""The graph of starts that reach a common end. Its edges are not stored."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from relgraph._arrays import (
    Counts,
    Floats,
    Ids,
    Mask,
    all_ids,
    ids_where,
    offsets_of,
    positions,
    ranges,
)
from relgraph._graphs import counting
from relgraph._graphs.csr import Csr
from relgraph._graphs.fixed_point import to_fixed
from relgraph._graphs.graph import ExplicitGraph, IdGraph, Merged
from relgraph._graphs.matching import MatchingGraph
from relgraph._graphs.rule import LinkRule, Shortcuts, Strength
from relgraph._graphs.signed_cliques import SignedCliques
from relgraph._graphs.twins import first_twins
from relgraph._kernels import neighbors, tallies
from relgraph._kernels.components import join_entries
from relgraph._kernels.neighbors import gather_neighbors
from relgraph._runtime import current_job

_NO_CAP = 2**62
_BYTES_PER_PAIR = 20
_ROOM_PER_ENTRY = 16
"""`neighbors` first tries with room for this many links for each stored entry."""
_LIMIT_PER_ROOM = 200
"""Bytes of `memory_limit` for each of those links, so that they take a small share of it."""
_ENDS_COUNTED = 32
"""How many ends `dominant_end` looks at in a graph that is not flat."""
_DOMINANT_SHARE = 2 / 3
"""Ends are dominant if they make more than this share of a set's links."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SharedGraph(IdGraph):
    """Starts, linked by `rule` through the ends of `matching`.

    Each primitive chooses the cheapest way that the rule allows. Any rule but the default needs a
    flat matching graph.
    """

    matching: MatchingGraph
    rule: LinkRule = field(default_factory=LinkRule)
    inherited: tuple[SignedCliques, Ids] | None = None
    """The signed cliques of a graph that this one was cut from, and its nodes in that graph."""

    @property
    def node_count(self) -> int:
        return self.matching.start_count

    @property
    def weighted(self) -> bool:
        return self.rule.weighted

    @property
    def stored_entries(self) -> int:
        arrivals = len(self.rule.windows.starts) if self.rule.windows else 0
        return self.matching.entry_count + arrivals

    @property
    def shortcuts(self) -> Shortcuts:
        return self.rule.shortcuts

    @property
    def stricter_option(self) -> str:
        return f"min_shared={self.rule.min_shared + 1}"

    @property
    def counts_in_blocks(self) -> bool:
        return not self.matching.flat or self._cliques is not None

    @cached_property
    def visit_costs(self) -> Floats:
        if self.rule.tallies:
            return current_job().costs.tally_per_link * (self._survey[0] + self.matching.end_counts)
        trips = self.matching.round_trips(np.ones(self.node_count))
        return trips if self.matching.flat else np.minimum(2 * trips, 2 * self.matching.entry_count)

    @property
    def ceilings(self) -> Floats:
        """For each start, an upper bound on the strength of its links. Needs `rule.tallies`."""
        return self._survey[1]

    @cached_property
    def count_cost(self) -> float:
        return min(self._cost_by_ends, self._cliques.cost if self._cliques else np.inf)

    @cached_property
    def _cost_by_ends(self) -> float:
        """The steps of counting all degrees without signed cliques."""
        if self.rule.tallies:
            return self.walk_cost
        if self.matching.flat:
            return float(np.minimum(self.visit_costs, self._unions.costs).sum())
        return min(self.walk_cost, counting.block_cost(self.matching))

    def neighbor_sums(
        self, values: Counts | None = None, nodes: Ids | None = None, *, earlier: bool = False
    ) -> Counts:
        nodes = all_ids(self.node_count) if nodes is None else nodes
        if self.shortcuts.weights_add_by_end:
            return self._ends_as_cliques.sums(values, earlier)[nodes]
        if cliques := self._cliques_for(nodes):
            return cliques.sums(values, earlier)[nodes]
        if self.rule.tallies:
            return super().neighbor_sums(values, nodes, earlier=earlier)
        if self.matching.flat:
            unite = self._unions.costs[nodes] < self.visit_costs[nodes]
            if not unite.any():
                return super().neighbor_sums(values, nodes, earlier=earlier)
            sums = np.empty(len(nodes), np.int64)
            sums[unite] = self._unions.sums(self.matching, values, nodes[unite], earlier)
            sums[~unite] = super().neighbor_sums(values, nodes[~unite], earlier=earlier)
            return sums
        if counting.block_cost(self.matching) < self.visit_costs[nodes].sum():
            return counting.block_sums(self.matching, values, earlier)[nodes]
        return super().neighbor_sums(values, nodes, earlier=earlier)

    def spread(self, nodes: Ids, values: Counts | None = None) -> Counts:
        cliques, visits = self._cliques_for(nodes), self.visit_costs[nodes].sum()
        if not cliques and (visits < current_job().costs.quick or visits <= self.count_cost):
            return super().spread(nodes, values)
        among = np.zeros(self.node_count, np.int64)
        among[nodes] = 1 if values is None else values[nodes]
        return cliques.sums(among) if cliques else self.neighbor_sums(among)

    @property
    def load_cost(self) -> float:
        return min(super().load_cost, self._load_cost_by_cliques, self._load_cost_by_unions)

    def loads(self, potentials: Ids) -> tuple[Floats, Counts]:
        if self._cliques and self.load_cost == self._load_cost_by_cliques:
            return self._cliques.loads(potentials, self.sizes)
        if self.load_cost == self._load_cost_by_unions:
            return self._unions.loads(self.matching, potentials, self.member_counts)
        return super().loads(potentials)

    def degree_bounds(self) -> tuple[Counts, Counts]:
        rule, matching, members = self.rule, self.matching, self.member_counts.astype(np.float64)
        if self.shortcuts.weights_add_by_end:
            return self.degrees, self.degrees
        if rule.end_weights is not None:
            return self.twin_degrees, self._ends_as_cliques.sums(self.sizes) + self.twin_degrees
        shared: Counts | Floats  # The members that a start meets, once for each shared end.
        if rule.windows:
            shared = rule.windows.meetings(self.member_counts)
        else:
            shared = matching.round_trips(members) - matching.end_counts
        if rule.weight == "shared_count":
            return self.twin_degrees, shared.astype(np.int64)
        votes = 1 if rule.end_votes is None else int(rule.end_votes.max(initial=1))
        ends_per_link = -(-rule.min_shared // votes)
        most = np.clip(shared // ends_per_link, 0, members.sum() - 1).astype(np.int64)
        if self.weighted:
            return self.twin_degrees, most * (to_fixed(self.ceilings, self.unit) + 1)
        if not self.shortcuts.ends_are_cliques:
            return self.twin_degrees, most
        return np.maximum(matching.largest_cliques(members).astype(np.int64) - 1, 0), most

    def component_labels(self) -> Ids:
        if not self.shortcuts.ends_are_cliques:
            return self._cliques.components() if self._cliques else super().component_labels()
        # Every vertex lies on a full path, so starts that meet anywhere share an end.
        return join_entries(self.matching.forward)[: self.node_count]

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

    def dominant_end(self, nodes: Ids, few: int = 1) -> int:
        matching = self.matching
        if not self.shortcuts.ends_are_cliques or not matching.end_count:
            return 0
        inside, ends = np.bincount(nodes, minlength=self.node_count), None
        if not matching.flat:  # Counting is slow, so count only the ends with the most walks.
            walks = matching.walks_to_ends(inside.astype(np.float64))
            ends = np.argsort(-walks, kind="stable")[:_ENDS_COUNTED].astype(np.int32)
        members, weights = self.fanouts(inside, ends), self.rule.end_weights
        ties = members * (members - 1.0) * (1 if weights is None else weights)
        most = np.sort(ties)[-few:].sum()
        return int(members[ties.argmax()]) if most > _DOMINANT_SHARE * ties.sum() else 0

    def propagation(self, ranks: Ids, width: int) -> Iterator[tuple[int, Ids]]:
        current_job().require(
            self.matching.levels[-1] * width * 4, "sketching", "choose a smaller sketch_size"
        )
        return self.matching.propagation(ranks, width)

    def take(self, nodes: Ids, ends: Mask | None = None) -> SharedGraph:
        """The subgraph on these nodes, in this order; optionally through some ends only."""
        matching, rule, inherited = self.matching.take(nodes, ends), LinkRule(), None
        if self.rule.tallies:
            places = np.searchsorted(self.matching.end_ids, matching.end_ids).astype(np.int32)
            rule = self.rule.take(nodes, places)
        if ends is None and self.shortcuts.links_by_count:
            if cliques := vars(self).get("_cliques"):  # Only if they have been found already.
                inherited = cliques, nodes
            elif self.inherited:
                inherited = self.inherited[0], self.inherited[1][nodes]
        return self._on_nodes(nodes, matching=matching, rule=rule, inherited=inherited)

    def under(self, rule: LinkRule) -> SharedGraph:
        """The same starts, which must not be merged, under another rule."""
        unit = rule.strength.unit if rule.strength and rule.weight == "strength" else 1.0
        return replace(self, rule=rule, unit=unit, inherited=None)

    @cached_property
    def by_shared_count(self) -> SharedGraph:
        """The same links, each weighing its number of shared ends. Cached for repeated lookups."""
        return self.under(replace(self.rule, weight="shared_count"))

    def unweighted(self) -> SharedGraph:
        return self._unweighted if self.weighted or self.priors is not None else self

    @cached_property
    def _unweighted(self) -> SharedGraph:
        """It is kept, so that each lookup of neighbours does not survey the whole graph again."""
        return self._without_weights(rule=self.rule.unweighted())

    def overcounted(self) -> SharedGraph | None:
        if not (self.shortcuts.sketches_apply and self.matching.flat):
            return None
        each_end = Strength("sum", end_weights=np.ones(self.matching.end_count, np.int64))
        return replace(self, rule=LinkRule(strength=each_end, weight="strength"), inherited=None)

    def neighbors(self, nodes: Ids, *, earlier: bool = False, instead: str = "") -> Csr:
        if self.shortcuts.ends_are_cliques:
            return super().neighbors(nodes, earlier=earlier, instead=instead)
        # Counting takes as long as listing here, and few links are left, so one pass tries both.
        work, room = self.visit_costs[nodes].sum(), _ROOM_PER_ENTRY * self.stored_entries
        room = int(min(work, room, current_job().memory_limit / _LIMIT_PER_ROOM))
        counts, firsts, targets, weights = gather_neighbors(self, nodes, earlier, room, work)
        if (firsts < 0).any():
            del targets, weights
            return self._listed(nodes, counts, earlier, instead)
        places = ranges(firsts, counts)
        offsets = offsets_of(counts)
        weights = None if weights is None else weights[places]
        return Csr(offsets, targets[places], weights, self.node_count)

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
        """For each of the ends, or for all, how many members reach it, or the sum of their values.

        A result above the cap may be too low, but is still above the cap.
        """
        values = self.member_counts if values is None else values
        ends = all_ids(self.matching.end_count) if ends is None else ends
        if self.matching.flat:
            return self.matching.backward.sums(values)[self.matching.first_end :][ends]
        return neighbors.sum_starts(self, ends, values, min(cap, _NO_CAP))

    def flattened(self, why: str) -> SharedGraph:
        """The same graph with a flat matching graph. If that does not fit, the error says `why`."""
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
        """The graph with twins merged. Ends with one start link nobody, and may be left out."""
        return self._merged or super().merged

    @cached_property
    def _merged(self) -> Merged[SharedGraph] | None:
        """None if nothing changes. A reference to `self` would be a cycle, and delay freeing it."""
        if self.sizes is not None or not self.shortcuts.twins_merge:
            return None
        linking = self.fanouts(cap=1) > 1
        idle = np.count_nonzero(~linking) / max(self.matching.entry_count, 1)
        worth_dropping = idle > 0.01 and self.worth_a_copy(idle)
        graph = self.take(all_ids(self.node_count), linking) if worth_dropping else self
        merged = graph._merged_by_rows()
        return None if merged.graph is self else merged

    def _merged_by_rows(self) -> Merged[SharedGraph]:
        """Merge the twins, if the copy is worth it. All ends are kept."""
        first = first_twins(self.matching, self.rule, self.priors)
        ids, loops = all_ids(self.node_count), np.ones(self.node_count, np.int64)
        if self.rule.tallies:
            twinned = ids_where(np.bincount(first) > 1)
            loops[twinned] = tallies.tally_links(self, twinned, twinned)[1]
            first, loops = np.where(loops[first] > 0, first, ids), np.maximum(loops, 1)
        leaders = ids_where(first == ids)
        twins_share = 1 - len(leaders) / max(self.node_count, 1)
        if len(leaders) == self.node_count or not self.worth_a_copy(twins_share):
            return Merged(self, ids)
        node_of = positions(leaders, self.node_count)[first]
        sizes = np.bincount(node_of).astype(np.int64)
        return Merged(replace(self.take(leaders), sizes=sizes, loops=loops[leaders]), node_of)

    @property
    def _ends_as_cliques(self) -> SignedCliques:
        """The graph in which every shared end makes a link, and adds its weight."""
        assert self.rule.end_weights is not None
        return SignedCliques.of_ends(self.matching, self.rule.end_weights)

    @property
    def _load_cost_by_cliques(self) -> float:
        return current_job().costs.clique_sort * self._cliques.cost if self._cliques else np.inf

    @property
    def _load_cost_by_unions(self) -> float:
        return self._unions.load_cost if self.matching.flat and not self.rule.tallies else np.inf

    def _cliques_for(self, nodes: Ids) -> SignedCliques | None:
        """The signed cliques, if a pass over them is cheaper than visiting these nodes."""
        visits = self.visit_costs[nodes].sum()
        if visits < current_job().costs.take_per_entry * self.stored_entries:
            return None
        cliques = self._cliques
        return cliques if cliques and cliques.cost < min(visits, self._cost_by_ends) else None

    @cached_property
    def _cliques(self) -> SignedCliques | None:
        """The signed cliques, if finding them or taking them from `inherited` saves time."""
        if self.shortcuts.weights_add_by_end:
            return self._ends_as_cliques
        if not (self.shortcuts.links_by_count and self.matching.flat):
            return None
        job, cost = current_job(), self._cost_by_ends
        costs = job.costs
        if self.inherited and cost > self.inherited[0].cost:
            return job.attempt(partial(self.inherited[0].take, self.inherited[1]))
        if cost < costs.quick:
            return None
        looks = min(cost / costs.clique_look, costs.clique_looks_per_entry * self.stored_entries)
        return job.attempt(partial(SignedCliques.of, self.matching, self.rule.min_shared, looks))

    @cached_property
    def _survey(self) -> tuple[Floats, Floats]:
        """For each start, the steps of the walk that a visit takes, and its `ceilings`."""
        return tallies.survey_visits(self)

    @cached_property
    def _unions(self) -> counting.UnionPlan:
        return counting.UnionPlan.of(self.matching)
