"""The lowest eigenpairs of the normalized Laplacian.

Lanczos' method needs only products with a vector, so no graph is built. But it needs very many on a
long, thin graph, such as a chain. The Laplacian of such a graph is cheap to factorize, and with its
inverse a few products are enough.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from relgraph._algorithms.eigenpairs import largest_eigenpairs, to_scipy
from relgraph._arrays import Counts, Floats, Ids
from relgraph._graphs import IdGraph
from relgraph._graphs.listing import link_counts, worth_listing
from relgraph._graphs.products import Product, product_of
from relgraph._runtime import current_job

_BYTES_PER_COORDINATE = 32
_BYTES_PER_FACTOR_ENTRY = 48
_PATIENCE = 200
"""After this many products, try whether the Laplacian can be factorized."""
_SHIFT = 1e-12
"""Added to the eigenvalues, since the lowest is 0 and has no inverse."""


@dataclass
class _Factorized(Exception):
    """Ends Lanczos' method on the graph itself."""

    solve: Product


def lowest_eigenpairs(
    graph: IdGraph, degrees: Counts, parts: Ids, count: int, seed: int
) -> tuple[Floats, Floats]:
    """The `count` lowest. No degree may be 0, and `parts` must label fewer components than that."""
    size = _BYTES_PER_COORDINATE * graph.node_count * count
    current_job().require(size, f"embedding {graph.node_count:,} nodes in {count:,} dimensions")
    product, roots, products = product_of(graph), np.sqrt(degrees), itertools.count()
    # Each component has the eigenvalue 0. A solver would miss copies, so they are set aside.
    known = roots[:, None] * (parts[:, None] == np.arange(parts.max() + 1))
    known /= np.linalg.norm(known, axis=0)
    zeros = np.zeros(known.shape[1])

    def adjacency(vector: Floats) -> Floats:
        if next(products) == _PATIENCE and (solve := _factorized(graph, roots)):
            raise _Factorized(solve)
        return product(vector / roots) / roots

    def apart(vector: Floats) -> Floats:
        rest: Floats = vector - known @ (vector @ known)
        return rest

    wanted = count - len(zeros)
    try:
        values, vectors = largest_eigenpairs(adjacency, wanted, "value", known, zeros + 3, seed)
        values = 1 - values
    except _Factorized as found:
        solve = found.solve
        values, vectors = largest_eigenpairs(
            lambda vector: apart(solve(apart(vector))), wanted, "value", known, zeros, seed
        )
        values = 1 / values - _SHIFT
    return np.concatenate((zeros, np.maximum(values, 0))), np.hstack((known, vectors))


def _factorized(graph: IdGraph, roots: Floats) -> Product | None:
    """The product with the inverse, if the nodes have an order in which all links are short.

    The factors then lie between each row's first entry and the diagonal, so their cost is known.
    """
    from scipy.sparse import identity
    from scipy.sparse.csgraph import reverse_cuthill_mckee
    from scipy.sparse.linalg import splu

    job = current_job()
    if not worth_listing(link_counts(graph).sum(), np.inf):
        return None
    links = graph.built().adjacency
    entries = 1 / (roots[links.sources()] * roots[links.targets])
    matrix = to_scipy(links, entries if links.weights is None else entries * links.weights)
    order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    places = np.argsort(order)
    widths = np.maximum(places - np.minimum.reduceat(places[links.targets], links.offsets[:-1]), 0)
    if not job.fits(widths.sum() * _BYTES_PER_FACTOR_ENTRY):
        return None
    if np.square(widths, dtype=np.float64).sum() > job.costs.finishing_budget:
        return None
    laplacian = (1 + _SHIFT) * identity(len(order), format="csr") - matrix[order][:, order]
    factors = splu(laplacian.tocsc(), "NATURAL", diag_pivot_thresh=0)
    return lambda vector: factors.solve(vector[order].astype(np.float64))[places]
