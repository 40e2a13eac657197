"""The densest-subgraph sparsifier, in one pass over edges that come in random order.

The first edges are a uniform sample, whose optimum is within 1 + ε of the graph's if it is as large
as `sample_size` says. The others are only counted, which gives the true density and a bound.
"""

from __future__ import annotations

import numpy as np

from relgraph._algorithms.dense.engine.loads import bound_from_loads, measured_order
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.exact.hypergraph import Hypergraph, require_room
from relgraph._algorithms.dense.exact.sparsify import SMALLER_SAMPLE, sample_size
from relgraph._algorithms.dense.sampled.limits import Sampled, Solve, graph_of, looks_sorted
from relgraph._arrays import Ids, all_ids, positions
from relgraph._kernels.edge_stream import charge
from relgraph._runtime import current_job


class SparsifyingPass:
    """A `StreamSearch` over at most `rows` rows, among at least `node_count` nodes."""

    def __init__(self, search: Search, node_count: int, rows: float) -> None:
        self._search, self._node_count, self._rows = search, node_count, rows
        self._parts, self._held = [np.empty((0, 2), np.int32)], 0
        self._size, self._id_count = self._checked_size(), 0
        self._places: Ids | None = None
        """Once the sample is solved: each node's place in an order that ends in its optimum."""
        self._links = np.zeros((0, 2), np.int64)
        """Each node's edges to earlier nodes of that order, and to later ones."""
        self._looked_sorted = False

    def feed(self, first: Ids, second: Ids, id_count: int) -> None:
        self._id_count = id_count
        while self._places is None and len(first):
            if self._held == self._size:
                self._grow_or_solve()
            taken = self._size - self._held
            self._parts.append(np.stack((first[:taken], second[:taken]), axis=1))
            first, second = first[taken:], second[taken:]
            self._held += len(self._parts[-1])
        self._count(first, second)

    def finish(self, solve: Solve) -> Sampled:
        if self._places is None:
            nodes, density = self._densest(self._sample())
            found = Dense(density, density, nodes=nodes, graph_edges=self._held)
            return Sampled(found, self._held)
        blank = graph_of(all_ids(0), all_ids(0), len(self._places), directed=False)
        order, later = np.argsort(self._places).astype(np.int32), self._links[:, 1]
        found = measured_order(blank, order, later).best(blank)
        bound = bound_from_loads(blank, self._links.sum(axis=1) / 2)
        return Sampled(found.bounded_by(bound), self._held, self._looked_sorted)

    def _checked_size(self) -> int:
        size = sample_size(max(self._node_count, 2), self._search)
        require_room(int(min(size, self._rows)), 2, False, SMALLER_SAMPLE)
        return size

    def _grow_or_solve(self) -> None:
        sample = self._sample()
        degrees = np.bincount(sample.links.ravel(), minlength=self._id_count)
        if (seen := int(np.count_nonzero(degrees))) > self._node_count:
            self._node_count = seen + seen // 32
            self._size = self._checked_size()
            if self._size > self._held:
                return
        self._looked_sorted = looks_sorted(*sample.links.T)
        inside = positions(self._densest(sample)[0], self._id_count) >= 0
        self._places = positions(np.lexsort((degrees, inside)).astype(np.int32), self._id_count)
        self._parts = []
        self._count(*np.ascontiguousarray(sample.links.T))

    def _sample(self) -> Hypergraph:
        self._parts = [np.concatenate(self._parts)]
        ones = np.ones(self._id_count, np.int64)
        return Hypergraph(self._parts[0], None, 0 * ones, ones)

    def _densest(self, sample: Hypergraph) -> tuple[Ids, float]:
        with current_job().doing("cutting"):
            nodes, density = sample.densest() if self._held else (all_ids(0), 0)
        return nodes, float(density)

    def _count(self, first: Ids, second: Ids) -> None:
        if self._places is None:
            return
        if self._id_count > len(self._links):  # Nodes that come after the sample go first.
            late = -all_ids(self._id_count)[len(self._places) :]
            self._places = np.concatenate((self._places, late))
            self._links = np.pad(self._links, ((0, self._id_count - len(self._links)), (0, 0)))
        charge(first, second, self._places, self._links)
