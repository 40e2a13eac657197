"""Weights as integers, so that no sum depends on the order of rows or the number of threads."""

from __future__ import annotations

import math

import numpy as np

from relgraph._arrays import Counts, Floats, applied
from relgraph._errors import RelgraphError

TOTAL_BITS = 58
"""All the weights of a graph add up to less than 2 to this power."""
_LARGEST_EXPONENT = 1020
"""A total weight stays below 2 to this power, so that the degrees still add up to a float."""


def unit_for(weights: Floats, repeats: Floats | None = None) -> float:
    """The weight that the integer 1 stands for: 1 for whole weights, else the finest that fits.

    It is a power of two. Each weight enters the total as often as `repeats` says, or once.
    """
    _, exponent = math.frexp(weights.max(initial=0.0))
    # Whole numbers add up to the same total in any order.
    coarse = np.ceil(np.ldexp(weights, 20 - exponent))
    total = float(coarse.sum() if repeats is None else coarse @ repeats)
    power = math.frexp(max(total, 2.0**20))[1] + exponent - 20 - TOTAL_BITS
    if power + TOTAL_BITS > _LARGEST_EXPONENT:
        raise RelgraphError("the weights add up to too much for a DOUBLE; scale them down")
    if power <= 0 and np.array_equal(weights, np.rint(weights)):
        return 1.0
    return math.ldexp(1.0, max(power, -1022))


def to_fixed(weights: Floats, unit: float) -> Counts:
    steps: Counts = np.rint(weights / unit).astype(np.int64)
    return steps


def rarity(fanouts: Counts) -> Floats:
    """The weight of a link through an end, which falls as more starts reach that end."""
    return applied(lambda fanout: 1 / math.log(fanout + 5), fanouts)
