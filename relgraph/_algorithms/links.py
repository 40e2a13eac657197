"""Single links: those of one node, the strongest, or all of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from relgraph._algorithms.degrees import edge_count
from relgraph._arrays import Counts, Floats, Ids, all_ids
from relgraph._errors import counted
from relgraph._graphs import Csr, IdGraph, SharedGraph
from relgraph._kernels import links
from relgraph._kernels.neighbors import list_neighbors
from relgraph._runtime import current_job

_BYTES_PER_HEAP_ENTRY = 48
"""A link in one thread's heap, and the scratch for merging the heaps."""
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


def links_of(graph: IdGraph, node: int) -> tuple[Links, Ids | None]:
    """The node's links, strongest first.

    In a shared graph, a link is repeated for each end that it shares, and their `end_ids` follow.
    """
    nodes = np.array([node], np.int32)
    if not isinstance(graph, SharedGraph):
        row = graph.neighbors(nodes)
        order = np.arange(len(row.targets))
        if row.weights is not None:
            order = np.argsort(-row.weights, kind="stable")
        weights = None if row.weights is None else row.weights[order]
        return _links(graph, nodes[row.sources()], row.targets[order], weights), None

    if not graph.matching.flat:
        own_ends = np.isin(graph.matching.end_ids, graph.take(nodes).matching.end_ids)
        graph = graph.take(all_ids(graph.node_count), own_ends).flattened("listing neighbours")
    matching, row = graph.matching, _weighed(graph).neighbors(nodes)
    assert row.weights is not None
    order = np.lexsort((row.targets, -row.weights))
    others, weights = row.targets[order], row.weights[order]
    places = np.full(matching.levels[-1], -1, np.int32)
    places[others] = all_ids(len(others))
    vertices = matching.forward.row(node)
    shared = matching.backward.select(vertices, places, len(others)).transposed()
    link = shared.sources()
    found = Links(
        np.full(len(link), node, np.int32),
        others[link],
        shared.lengths[link],
        weights[link] * graph.unit if graph.weighted else None,
    )
    return found, matching.end_ids[vertices[shared.targets] - matching.first_end]


def strongest_links(graph: IdGraph, wanted: int) -> Links:
    """The links that weigh most, or else share most ends, in order. Ties go to the smaller ids."""
    graph, job = _flat(graph), current_job()
    weighed = _weighed(graph)
    wanted = min(wanted, int(graph.unweighted().degree_bounds()[1].sum()) // 2)
    size = wanted * (_BYTES_PER_HEAP_ENTRY * job.threads + _BYTES_PER_ROW)
    job.require(size, f"keeping {counted(wanted, 'edge')}", "choose a smaller top")
    if not wanted:
        return _links(graph, all_ids(0), all_ids(0), np.zeros(0, np.int64))
    return _links(graph, *links.heaviest_links(weighed, wanted, *_weight_bounds(weighed)))


def all_links(graph: IdGraph, instead: str, bytes_each: int = _BYTES_PER_ROW) -> Links:
    """Each link once, the smaller id first, in order of ids. A refusal suggests `instead`."""
    count, estimated = edge_count(graph)
    what = f"listing {'about ' * estimated}{counted(count, 'edge')}"
    current_job().require(count * bytes_each, what, instead)
    graph = _flat(graph)
    upper = _weighed(graph).neighbors(all_ids(graph.node_count), earlier=True).transposed()
    return _links(graph, upper.sources(), upper.targets, upper.weights)


def link_batches(graph: IdGraph, size: int) -> Iterator[Links]:
    """Each link once, the smaller id first, in order of the larger id and then the smaller.

    A batch has at most `size` links, or else the links of one node. Nothing else is kept of them.
    """
    graph, first = _flat(graph), 0
    weighed = _weighed(graph)
    totals = np.concatenate(([0], np.cumsum(graph.unweighted().neighbor_sums(earlier=True))))
    while totals[first] < totals[-1]:
        last = max(first + 1, int(np.searchsorted(totals, totals[first] + size, "right")) - 1)
        nodes, offsets = np.arange(first, last, dtype=np.int32), totals[first : last + 1]
        offsets, first = offsets - offsets[0], last
        found = Csr(offsets, *list_neighbors(weighed, nodes, offsets, True), graph.node_count)
        rows = found.transposed().transposed()
        yield _links(graph, rows.targets, nodes[rows.sources()], rows.weights)


def _flat(graph: IdGraph) -> IdGraph:
    return graph.flattened("counting shared ends") if isinstance(graph, SharedGraph) else graph


def _weighed(graph: IdGraph) -> IdGraph:
    """The graph whose weights say how strong links are: by default, the ends that they share."""
    if isinstance(graph, SharedGraph) and not graph.weighted:
        return replace(graph, end_weights=np.ones(graph.matching.end_count, np.int64))
    return graph


def _links(graph: IdGraph, first: Ids, second: Ids, strengths: Counts | None) -> Links:
    """The links of a flat or explicit graph, given their weights in `_weighed(graph)`."""
    counts = np.ones(len(first), np.int64)
    if isinstance(graph, SharedGraph) and strengths is not None:
        forward = graph.matching.forward
        counts = links.count_common(forward, first, second) if graph.weighted else strengths
    weights = strengths * graph.unit if graph.weighted and strengths is not None else None
    return Links(first, second, counts, weights)


def _weight_bounds(graph: IdGraph) -> tuple[Counts, Counts]:
    """For each node, the most that a link can weigh, and the most that one end adds to that."""
    if not isinstance(graph, SharedGraph) or graph.end_weights is None:
        return np.full(graph.node_count, 2**62), np.full(graph.node_count, 2**62)
    matching, starts = graph.matching, graph.node_count
    weights = np.concatenate((np.zeros(starts, np.int64), graph.end_weights))
    weights *= matching.backward.lengths > 1
    return matching.forward.sums(weights), np.maximum(matching.forward.maxima(weights), 1)
