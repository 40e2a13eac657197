"""Estimates from the largest eigenvalues of the adjacency matrix (EigenTriangle).

The cubes of all eigenvalues add up to six times the triangles, and their squares to twice the
edges. So what the eigenvalues that were left out can add is bounded.
"""

from __future__ import annotations

import numpy as np

from relgraph._algorithms.eigenpairs import largest_eigenpairs, to_scipy
from relgraph._algorithms.triangles.estimate import Estimate, NodeTriangles, wedges_at
from relgraph._graphs import ExplicitGraph
from relgraph._runtime import current_job

_BATCH = 16
_MOST_EIGENVALUES = 256
_NEGLIGIBLE = 1e-6


def by_spectrum(
    graph: ExplicitGraph, tolerance: float, seed: int
) -> tuple[Estimate, NodeTriangles]:
    """Add batches of eigenvalues, until the cubes of one are within the tolerance of the sum."""
    matrix, degrees = to_scipy(graph.adjacency), graph.adjacency.lengths
    values, vectors = np.zeros(0), np.zeros((graph.node_count, 0))
    squares_left, largest_left = float(graph.stored_entries), 0.0
    while squares_left > _NEGLIGIBLE * graph.stored_entries and len(values) < _MOST_EIGENVALUES:
        current_job().report(len(values) / _MOST_EIGENVALUES)
        batch, found = largest_eigenpairs(matrix.dot, _BATCH, "magnitude", vectors, values, seed)
        values, vectors = np.concatenate((values, batch)), np.hstack((vectors, found))
        # The solver can miss copies of an eigenvalue, so only the batch's first bounds the rest.
        squares_left, largest_left = squares_left - (batch**2).sum(), abs(batch[0])
        if (abs(batch) ** 3).sum() <= tolerance * (values**3).sum():
            break
    wedges = wedges_at(degrees)
    margin = largest_left * max(squares_left, 0) / 6
    total = Estimate((values**3).sum() / 6, margin, float(wedges.sum()))
    by_node = np.rint(np.clip(vectors**2 @ values**3 / 2, 0, wedges)).astype(np.int64)
    return total, NodeTriangles(by_node, degrees, wedges > 0)
