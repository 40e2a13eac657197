"""Arrays of sets of nodes, listed in full or sketched, with the set operations."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from relgraph._arrays import Counts, Floats, Ids, Mask, all_ids, ids_where, positions, ranges
from relgraph._errors import RelgraphError, counted
from relgraph._graphs.csr import Csr
from relgraph._graphs.graph import IdGraph
from relgraph._graphs.sketches import Sketches
from relgraph._kernels.set_algebra import SPAN, Operation, combine
from relgraph._kernels.sketches import NO_RANK
from relgraph._runtime import current_job

_RANKS_PER_CHUNK = 1 << 21
"""`NodeSets.sum` works on about this many ranks at a time, so that they stay in the cache."""


@dataclass(frozen=True, eq=False, repr=False)
class NodeSets:
    """An array of sets of nodes, which is what the methods of a `Metric` are given.

    `|`, `&` and `-` work set by set, and `sets[rows]` picks some of the sets. A set may know only a
    uniform sample of its members, and then its answers are estimates. One that knows all its
    members gives exact answers.

    Example, after that of `relgraph.Graph`:
        >>> class Triangles(relgraph.Metric):
        ...     def coefficient(self, neighbors):
        ...         return neighbors.sum(lambda v, u: (neighbors[v] & neighbors[u]).size) / 2
        ...
        ...     def density(self, neighbors, coefficients):
        ...         return coefficients.mean() / 3
        >>> graph.densest(Triangles()).density
        1.0
    """

    __module__ = "relgraph"

    _ranks: Ids
    _spans: NDArray[np.void]
    _by_rank: Ids

    @property
    def size(self) -> Floats:
        """The number of members of each set, or an estimate."""
        sizes: Floats = self._spans["count"] * self._spans["scale"]
        return sizes

    def sample(self) -> tuple[Ids, Ids]:
        """The known members, as two arrays of one length: the set's row, and the member."""
        firsts, counts = self._spans["first"], self._spans["count"]
        places = ranges(firsts, counts)
        return np.repeat(all_ids(len(self)), counts), self._by_rank[self._ranks[places]]

    def sum(self, term: Callable[[Ids, Ids], ArrayLike]) -> Floats:
        """For each set, the sum of `term(row, member)` over its members, or an estimate.

        `term` is called on the `sample`, a long stretch at a time, so memory stays small.
        """
        chunk = max(int(min(_RANKS_PER_CHUNK, current_job().memory_limit / 32)), 1)
        work = np.cumsum(self._spans["count"] ** 2 + 1) // chunk
        cuts = [0, *(np.flatnonzero(np.diff(work)) + 1).tolist(), len(self)]
        sums = np.empty(len(self))
        for first, last in pairwise(cuts):
            current_job().check()
            rows, members = replace(self, _spans=self._spans[first:last]).sample()
            terms = term(rows + np.int32(first), members)
            terms = as_numbers(terms, len(rows), "the function given to sum()", "pair")
            sums[first:last] = np.bincount(rows, terms, last - first)
        sums *= self._spans["scale"]
        return sums

    def __len__(self) -> int:
        return len(self._spans)

    def __repr__(self) -> str:
        return f"<{counted(len(self), 'set')} of nodes>"

    def __getitem__(self, rows: ArrayLike | slice) -> NodeSets:
        """The sets in these rows: an array of numbers, a mask or a slice."""
        if isinstance(rows, np.ndarray) and rows.ndim == 1 and rows.dtype.kind == "i":
            return replace(self, _spans=self._spans.take(rows))  # Faster than indexing.
        spans = self._spans[rows if isinstance(rows, slice) else np.asarray(rows)]
        if spans.ndim != 1:
            raise RelgraphError(
                "sets are picked many at a time: write sets[rows] with a flat array of rows, "
                "not a loop over nodes"
            )
        return replace(self, _spans=np.ascontiguousarray(spans))

    def __or__(self, other: NodeSets) -> NodeSets:
        return self._combined(Operation.UNION, other)

    def __and__(self, other: NodeSets) -> NodeSets:
        return self._combined(Operation.INTERSECTION, other)

    def __sub__(self, other: NodeSets) -> NodeSets:
        return self._combined(Operation.DIFFERENCE, other)

    def _combined(self, operation: Operation, other: NodeSets) -> NodeSets:
        if not isinstance(other, NodeSets):
            raise RelgraphError(
                f"sets combine only with sets, not with {type(other).__name__}; "
                "for arithmetic, take their .size first"
            )
        if other._by_rank is not self._by_rank:
            raise RelgraphError(
                "these sets come from different rounds, which number the nodes differently; "
                "keep no sets between calls"
            )
        if len(other) != len(self):
            raise RelgraphError(
                f"cannot combine {counted(len(self), 'set')} with {len(other):,}; "
                "pick as many on each side, as in sets[rows] & sets[members]"
            )
        ranks, spans = combine(
            operation, self._ranks, self._spans, other._ranks, other._spans, len(self._by_rank)
        )
        return NodeSets(ranks, spans, self._by_rank)


def listed_neighbors(graph: IdGraph, instead: str = "") -> NodeSets:
    """Each node's neighbours, all of them."""
    rows, count = graph.built(instead).adjacency, graph.node_count
    return NodeSets(rows.targets, _spans(rows.offsets[:-1], rows.lengths, count, 1), all_ids(count))


def sketched_neighbors(sketches: Sketches) -> NodeSets:
    """Each node's neighbours as far as its sketch holds them, without the node itself."""
    table, by_rank, count = sketches.table, sketches.by_rank, len(sketches.by_rank)
    lengths = np.count_nonzero(table[:, :-1] != NO_RANK, axis=1)
    limits = np.minimum(table[:, -1], count)
    spans = _spans(np.arange(count) * sketches.size, lengths, limits, count / limits)
    selves = NodeSets(positions(by_rank, count), _spans(np.arange(count), 1, count, 1), by_rank)
    return NodeSets(table.ravel(), spans, by_rank) - selves


def calibrated_neighbors(graph: IdGraph, sketches: Sketches) -> NodeSets:
    """`sketched_neighbors`, scaled to agree with as many exact degrees as are cheap to count.

    Sketches of overlapping neighbourhoods err together, by 1 ÷ √size however many there are.
    Counted degrees take that error out.
    """
    sets = sketched_neighbors(sketches)
    nodes = sketches.by_rank[~sketches.exact[sketches.by_rank]]
    budget = current_job().costs.calibration
    if len(nodes) and graph.count_cost > budget:
        affordable = len(nodes) * budget / graph.visit_costs[nodes].sum()
        nodes = np.sort(nodes[-1 - int(affordable) :])
    if len(nodes):
        degrees, scales = graph.neighbor_sums(nodes=nodes), sets._spans["scale"]
        scales[~sketches.exact] *= degrees.sum() / sets.size[nodes].sum()
        scales[nodes] = degrees / sets._spans["count"][nodes]
    return sets


def struck(neighbors: NodeSets, staying: Mask) -> tuple[NodeSets, Counts]:
    """Remove the other nodes from the sets of those that stay, and renumber them.

    Also returns how many entries each set lost. A set still holds all its members whose ranks are
    below its limit, so it stays a uniform sample, but a smaller one. The sets must be stored in the
    order of their rows, as those of `sketched_neighbors` are.
    """
    spans, count, kept = neighbors._spans, len(neighbors), ids_where(staying)
    alive = ids_where(staying[neighbors._by_rank])
    # Every other row is the gap between two sets.
    bounds = np.stack((spans["first"], spans["first"] + spans["count"]), axis=1).ravel()
    rows = Csr(bounds, neighbors._ranks, None, count)
    rows = rows.select(2 * kept, positions(alive, count), len(kept))
    spans = spans[kept]
    limits = np.searchsorted(alive, spans["limit"])
    known_before, known_now = spans["limit"] / count, np.maximum(limits, 1) / len(kept)
    left = _spans(
        rows.offsets[:-1], rows.lengths, limits, spans["scale"] * known_before / known_now
    )
    by_rank = positions(kept, count)[neighbors._by_rank[alive]]
    return NodeSets(rows.targets, left, by_rank), spans["count"] - rows.lengths


def as_numbers(values: object, count: int, source: str, item: str) -> Floats:
    """What a user's function returned, as one number for each of `count` items."""
    wanted = f"{source} must return one number for each {item}: an array of shape ({count},)"
    array = np.asarray(None if isinstance(values, NodeSets) else values)
    if array.dtype.kind not in "biuf":
        hint = "; take its .size" if isinstance(values, NodeSets) else ""
        raise RelgraphError(f"{wanted}, not {type(values).__name__}{hint}")
    if array.shape != (count,):
        raise RelgraphError(f"{wanted}, not {array.shape}")
    return array.astype(np.float64, copy=False)


def _spans(first: Counts, count: ArrayLike, limit: ArrayLike, scale: ArrayLike) -> NDArray[np.void]:
    spans = np.empty(len(first), SPAN)
    spans["first"], spans["count"], spans["limit"], spans["scale"] = first, count, limit, scale
    return spans
