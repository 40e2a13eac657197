"""Single links: those of one node, the strongest, or all of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from relgraph._algorithms.degrees import edge_count
from relgraph._arrays import Counts, Floats, Ids, all_ids, ids_where, offsets_of
from relgraph._errors import counted
from relgraph._graphs import Csr, IdGraph
from relgraph._graphs.ends import (
    counts_and_strengths,
    ends_behind,
    sharing_at_least,
    with_link_ranks,
)
from relgraph._kernels import links
from relgraph._kernels.neighbors import list_neighbors
from relgraph._runtime import current_job

_BYTES_PER_HEAP_ENTRY = 48
"""A link in one thread's heap, and the scratch for merging the heaps."""
_BUSIEST_TRIED = 10_000
_BYTES_PER_ROW = 80
"""A link as listed here, as a row with keys, and the scratch between the two."""


@dataclass(frozen=True, eq=False)
class Links:
    first: Ids
    second: Ids
    shared_counts: Counts
    """1 for an edge that is stored as such."""
    weights: Floats | None

    @classmethod
    def joined(cls, parts: Sequence[Links]) -> Links:
        weights = [part.weights for part in parts if part.weights is not None]
        return cls(
            np.concatenate([part.first for part in parts]),
            np.concatenate([part.second for part in parts]),
            np.concatenate([part.shared_counts for part in parts]),
            np.concatenate(weights) if weights else None,
        )

    def picked(self, rows: Ids) -> Links:
        weights = None if self.weights is None else self.weights[rows]
        return Links(self.first[rows], self.second[rows], self.shared_counts[rows], weights)


def links_of(graph: IdGraph, node: int) -> tuple[Links, Ids | None]:
    """The node's links, strongest first.

    In a shared graph, a link is repeated for each end that it shares, and their `end_ids` follow.
    """
    by_rank = with_link_ranks(graph, around=node)
    row = by_rank.neighbors(np.array([node], np.int32))
    order = np.lexsort((row.targets,) if row.weights is None else (row.targets, -row.weights))
    others, ranks = row.targets[order], None if row.weights is None else row.weights[order]
    found = _links(graph, np.full(len(others), node, np.int32), others, ranks)
    if (shared := ends_behind(by_rank, node, others)) is None:
        return found, None
    return found.picked(shared.sources()), shared.targets


def strongest_links(graph: IdGraph, wanted: int) -> Links:
    """The links that weigh most, or else share most ends, in order. Ties go to the smaller ids."""
    by_rank, job = with_link_ranks(graph), current_job()
    wanted = min(wanted, int(by_rank.unweighted().degree_bounds()[1].sum()) // 2)
    size = wanted * (_BYTES_PER_HEAP_ENTRY * job.threads + _BYTES_PER_ROW)
    job.require(size, f"keeping {counted(wanted, 'edge')}", "choose a smaller top")
    if not wanted:
        return _links(graph, all_ids(0), all_ids(0), np.zeros(0, np.int64))
    nodes = _contenders(graph, by_rank, wanted)
    first, second, ranks = _heaviest(by_rank.cut_out(nodes), wanted)
    first, second = nodes[first], nodes[second]
    return _links(graph, first, second, ranks if by_rank.weighted else None)


def all_links(graph: IdGraph, instead: str, bytes_each: int = _BYTES_PER_ROW) -> Links:
    """Each link once, the smaller id first, in order of ids. A refusal suggests `instead`."""
    job = current_job()
    if not job.fits(int(graph.unweighted().degree_bounds()[1].sum()) // 2 * bytes_each):
        count, estimated = edge_count(graph)
        job.require(
            count * bytes_each, f"listing {'about ' * estimated}{counted(count, 'edge')}", instead
        )
    upper = with_link_ranks(graph).neighbors(all_ids(graph.node_count), earlier=True).transposed()
    return _links(graph, upper.sources(), upper.targets, upper.weights)


def link_batches(graph: IdGraph, size: int) -> Iterator[Links]:
    """Each link once, the smaller id first, in order of the larger id and then the smaller.

    A batch has at most `size` links, or else the links of one node. Nothing else is kept of them.
    """
    by_rank, first = with_link_ranks(graph), 0
    totals = offsets_of(by_rank.unweighted().neighbor_sums(earlier=True))
    while totals[first] < totals[-1]:
        last = max(first + 1, int(np.searchsorted(totals, totals[first] + size, "right")) - 1)
        nodes, offsets = np.arange(first, last, dtype=np.int32), totals[first : last + 1]
        offsets, first = offsets - offsets[0], last
        found = Csr(offsets, *list_neighbors(by_rank, nodes, offsets, True), graph.node_count)
        rows = found.transposed().transposed()
        yield _links(graph, rows.targets, nodes[rows.sources()], rows.weights)


def _heaviest(graph: IdGraph, wanted: int) -> tuple[Ids, Ids, Counts]:
    order = all_ids(graph.node_count) if graph.stores_edges else _busiest_first(graph)
    return links.heaviest_links(graph, wanted, order)


def _busiest_first(graph: IdGraph) -> Ids:
    """The nodes by falling degree. Strong links found early let later visits skip crowded ends."""
    return np.argsort(-graph.degree_bounds()[1], kind="stable").astype(np.int32)


def _contenders(graph: IdGraph, by_rank: IdGraph, wanted: int) -> Ids:
    """Ascending nodes that hold the strongest links.

    In a graph with giant ends, the links of the busiest starts show how many shared ends the
    strongest have at least. Counting degrees under that minimum finds the starts with such a link.
    """
    costs = current_job().costs
    if graph.shortcuts.links_by_count and by_rank.walk_cost > costs.affordable:
        busiest = by_rank.take(_busiest_first(by_rank)[:_BUSIEST_TRIED])
        if len(ranks := _heaviest(busiest, wanted)[2]) == wanted:
            strict = sharing_at_least(by_rank, int(ranks[-1]))
            if strict.count_cost < strict.walk_cost:
                return ids_where(strict.degrees > 0)
    return all_ids(graph.node_count)


def _links(graph: IdGraph, first: Ids, second: Ids, ranks: Counts | None) -> Links:
    """These links, given their weights in `with_link_ranks(graph)`."""
    return Links(first, second, *counts_and_strengths(graph, first, second, ranks))
