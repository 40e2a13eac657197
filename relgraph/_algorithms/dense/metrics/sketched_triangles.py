"""Each node's triangles, estimated from what its sketch shares with its sampled neighbours'."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from relgraph._algorithms.dense.engine.density import Scores
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.engine.sketched import Draw, Sketched
from relgraph._algorithms.dense.metrics.cliques import triangles_from
from relgraph._arrays import Floats, positions
from relgraph._graphs.node_sets import NodeSets

_PEERS = 256
"""A node's peers are this many nodes whose visits cost about as much as its own."""
_HALF_TRUSTED = 32
"""An estimate that rests on this many sampled triangles counts as much as its peers' mean."""


class SketchedTriangles(Sketched):
    """The engine prunes by these estimates as if they were counts, so callers must drop its bound.

    A node of the optimum has, on average, three times the triangles below which nodes are pruned.
    So errors cost little, while the rounds are fewer and stop closer to the peak.
    """

    arity = 3

    def __init__(self, search: Search) -> None:
        super().__init__(triangles_from, search)

    def mean_score(self, draws: Iterable[Draw], walks: Floats) -> Scores:
        complete = math.comb(len(walks), 3) / len(walks)
        return replace(super().mean_score(draws, walks), upper_bound=complete, estimated=False)

    def measure(self, neighbors: NodeSets, walks: Floats) -> tuple[Floats, float]:
        """Where neighbourhoods overlap little, sketches see few triangles and are mostly noise.

        Such an estimate is drawn towards the mean of the nodes that have about as many walks.
        """
        triangles, density = super().measure(neighbors, walks)
        by_walks = np.argsort(walks, kind="stable").astype(np.int32)
        peers = positions(by_walks, len(by_walks)) // _PEERS
        typical = (np.bincount(peers, triangles) / np.bincount(peers))[peers]
        seen = np.minimum(self.options.sketch_size / np.maximum(neighbors.size, 1), 1)
        sampled = np.maximum(triangles, typical) * seen * seen
        doubt = (1 - seen) * _HALF_TRUSTED / (sampled + _HALF_TRUSTED)
        return triangles + doubt * (typical - triangles), density
