"""How closely each node is tied to some given ones."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from relgraph._arrays import Floats, Ids
from relgraph._graphs import Csr
from relgraph._runtime import current_job

_GOING_ON = 0.5
"""The chance that a walk takes another step."""
_STEPS = 20
"""Longer walks have a chance of less than one in a million."""


def ties_through_ends(starts: Csr, given: Ids) -> Floats:
    """A step goes to one of the node's ends, and on to one of that end's other starts.

    `starts` lists the starts of each end that has several.
    """
    ends, others = starts.transposed(), starts.lengths - 1.0
    degrees, to_itself = np.maximum(ends.lengths, 1), ends.sums(1 / others)

    def step(values: Floats) -> Floats:
        return (ends.sums(starts.sums(values) / others) - to_itself * values) / degrees

    return _chance_of_arriving(step, starts.column_count, given)


def ties_along_links(adjacency: Csr, given: Ids) -> Floats:
    """A step goes to one of the node's neighbours."""
    degrees = np.maximum(adjacency.lengths, 1)
    return _chance_of_arriving(lambda v: adjacency.sums(v) / degrees, adjacency.row_count, given)


def _chance_of_arriving(step: Callable[[Floats], Floats], count: int, given: Ids) -> Floats:
    """For each node, the chance that a random walk from it reaches a given node before it stops.

    The walk starts at the node and not at the given ones, so having many ends earns nothing. Its
    first step is always taken.
    """
    known = np.zeros(count, np.bool_)
    known[given] = True
    chances: Floats = np.zeros(count)
    for done in range(_STEPS):
        current_job().report(done / _STEPS)
        chances = step(np.where(known, 1, _GOING_ON * chances))
    return chances
