"""PageRank, from products with a vector.

A walk follows a link with the chance `damping`, and otherwise restarts. It also restarts at a node
with no link to follow. So the scores are in proportion to the y that solves y = r + damping · P·y,
where r holds the chances of a restart, and P moves a node's score along its links.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from relgraph._arrays import Floats, Ids, Mask
from relgraph._graphs import IdGraph
from relgraph._graphs.products import Product, product_of
from relgraph._runtime import current_job

_TIED_BITS = 36
"""Scores are rounded to this many bits, so that the order of adding does not break ties."""
_ROUNDING = 2.0**-46
"""Iteration stops at this residual, since rounding may keep it from falling further."""

Estimates = Iterator[tuple[Floats, Floats]]
"""Ever better multiples of y, each with its residual r + damping · P·y − y."""


@dataclass(frozen=True, eq=False)
class PageRank:
    scores: Floats
    residual: float
    """How much one more step of the walk would change the scores, as a sum of differences."""
    error: float
    """A bound on the sum of their differences from the true ones."""
    products: int


def undirected_pagerank(
    graph: IdGraph, restarts: Mask, damping: float, tolerance: float
) -> PageRank:
    chances = restarts / max(int(restarts.sum()), 1)
    estimates = _conjugate_gradients(product_of(graph), chances, damping)
    return _first_within(tolerance, estimates, chances, damping)


def directed_pagerank(
    graph: IdGraph, node_of: Ids, restarts: Mask, damping: float, tolerance: float
) -> PageRank:
    """`node_of` gives the node that each start and each end of the graph is a side of."""
    assert graph.is_end is not None
    product, is_end = product_of(graph), graph.is_end
    shares = _reciprocals(product(is_end.astype(np.float64)))
    chances = restarts / max(int(restarts.sum()), 1)

    def power_method() -> Estimates:
        scores = chances
        while True:
            moved = np.bincount(node_of, product(scores[node_of] * shares), len(scores))
            yield scores, chances + damping * moved - scores
            scores = damping * moved + chances * (1 - damping * moved.sum())

    return _first_within(tolerance, power_method(), chances, damping)


def _conjugate_gradients(product: Product, chances: Floats, damping: float) -> Estimates:
    """Conjugate gradients apply, as P is symmetric in an inner product weighted by 1 ÷ degree."""
    shares = _reciprocals(product(np.ones(len(chances))))
    scores = np.where(shares > 0, 0, chances)
    direction = left = chances - scores
    size = (left * left * shares).sum()
    while size > 0:
        image = direction - damping * product(direction * shares)
        step = size / (direction * image * shares).sum()
        scores, left = scores + step * direction, left - step * image
        yield scores, left
        size, before = (left * left * shares).sum(), size
        direction = left + size / before * direction
    yield scores, np.zeros(len(scores))


def _first_within(
    tolerance: float, estimates: Estimates, chances: Floats, damping: float
) -> PageRank:
    """The first estimate within the tolerance. Its error is at most residual ÷ (1 − damping)."""
    job, products = current_job(), 0
    while True:
        scores, left = next(estimates)
        products += 1
        residual = float(abs(left - chances * left.sum()).sum() / (abs(scores.sum()) or 1))
        error = residual / (1 - damping)
        if error <= tolerance or residual < _ROUNDING:
            break
        job.report(min(max(math.log(error) / math.log(tolerance), 0), 1))
    fractions, exponents = np.frexp(np.maximum(scores, 0))
    scores = np.ldexp(np.rint(np.ldexp(fractions, _TIED_BITS)), exponents - _TIED_BITS)
    return PageRank(scores / scores.sum(), residual, error, products)


def _reciprocals(values: Floats) -> Floats:
    """1 ÷ each value, or 0 for a value of 0."""
    return np.divide(1, values, out=np.zeros(len(values)), where=values > 0)
