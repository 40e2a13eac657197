"""Weights as integers, so that no sum depends on the order of rows or the number of threads."""

from __future__ import annotations

import math

import numpy as np

from relgraph._arrays import Counts, Floats, applied
from relgraph._errors import RelgraphError

TOTAL_BITS = 58
"""All the weights of a graph add up to less than 2 to this power."""
_LARGEST_EXPONENT = 1020
"""Of a total, which leaves room for the sum of the degrees."""


def unit_for(weights: Floats, repeats: Floats | None = None) -> float:
    """The power of two that one step stands for: 1 for whole numbers, else as fine as will fit.

    Each weight enters the total as often as `repeats` says, or once.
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
    """What an end is worth as a link, given how many reach it."""
    return applied(lambda fanout: 1 / math.log(fanout + 5), fanouts)
