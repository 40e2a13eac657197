"""A graph without weights as batches of edges, for methods that never hold all of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import Protocol, TypeAlias

import numpy as np

from relgraph._arrays import Ids, Mask, all_ids, ids_where
from relgraph._graphs.graph import ExplicitGraph
from relgraph._kernels.edge_stream import pack, unpack
from relgraph._runtime import current_job

Batch: TypeAlias = tuple[Ids, Ids]
"""Some edges, as an array of first nodes and one of second nodes. There are no self-loops."""
Scan: TypeAlias = Callable[[], Iterator[Batch]]


def batch_rows() -> int:
    """How many edges a batch holds."""
    job = current_job()
    return job.batch_rows(job.costs.stream_batch_rows)


class EdgeList(Protocol):
    """Edges that can be scanned again and again, from a table or from memory.

    Ids follow the order of the keys, so a seed draws the same edges from a table as from its loaded
    graph. If there are two sides, starts have even ids and ends odd ones.
    """

    directed: bool
    nodes: Ids
    """For each id, the node's number in the table or graph, or -1 if the id is unused."""
    row_count: int
    """How many edges a scan gives."""

    def scan(self) -> Iterator[Batch]:
        """All the edges, in any order. Some may come more than once."""

    def split(self, count: int) -> Iterable[Scan]:
        """Up to `count` parts of similar size. All repeats of an edge are in the same part."""

    def shuffle(self, seed: int) -> Iterable[Batch]:
        """Each edge once, in a random order. No scan may follow."""


def interleaved(sides: list[Ids]) -> Ids:
    """`EdgeList.nodes`, from the nodes of each side in the order of their keys."""
    nodes = np.full((max(map(len, sides)), len(sides)), -1, np.int32)
    for column, side in zip(nodes.T, sides, strict=True):
        column[: len(side)] = side
    return nodes.ravel()


def ids_of(nodes: Ids, count: int) -> Ids:
    """The inverse of `EdgeList.nodes`: the id of each of `count` nodes, or 0 if it has none."""
    ids = np.zeros(count + 1, np.int32)
    ids[nodes] = all_ids(len(nodes))
    return ids[:count]


class LoadedEdges:
    """The `EdgeList` of a graph that is in memory."""

    def __init__(self, graph: ExplicitGraph) -> None:
        linked: Mask = graph.degrees > 0
        ends = graph.is_end
        sides = [linked] if ends is None else [linked & ~ends, linked & ends]
        self.nodes = interleaved(list(map(ids_where, sides)))
        self.directed, self.row_count = graph.directed, graph.total_weight
        self._rows, self._ids = graph.adjacency, ids_of(self.nodes, graph.node_count)

    def scan(self) -> Iterator[Batch]:
        offsets = self._rows.offsets
        cuts = np.searchsorted(offsets, np.arange(0, offsets[-1], batch_rows()))
        for low, high in pairwise([*cuts, len(self._ids)]):
            first = np.repeat(self._ids[low:high], np.diff(offsets[low : high + 1]))
            second = self._ids[self._rows.targets[offsets[low] : offsets[high]]]
            once = first < second
            yield first[once], second[once]

    def split(self, count: int) -> Iterable[Scan]:
        return [self.scan]

    def shuffle(self, seed: int) -> Iterable[Batch]:
        words, written = np.empty(self.row_count, np.uint64), 0
        for first, second in self.scan():
            written += pack(first, second, seed, words[written:])[1]
        words.sort()
        return [unpack(part, seed) for part in np.array_split(words, 1 + written // batch_rows())]
