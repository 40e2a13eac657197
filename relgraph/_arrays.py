"""The kinds of array that kernels and algorithms pass around, and small helpers for them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ids: TypeAlias = NDArray[np.int32]
"""Dense numbers of nodes or vertices. Where some are dropped, -1 stands for them."""
Counts: TypeAlias = NDArray[np.int64]
"""Counts, or weights in fixed point: sums of them do not depend on the order of adding."""
Floats: TypeAlias = NDArray[np.floating[Any]]
Mask: TypeAlias = NDArray[np.bool_]

MAX_IDS = 2**31 - 2


def all_ids(count: int) -> Ids:
    return np.arange(count, dtype=np.int32)


def ids_where(mask: Mask) -> Ids:
    return np.flatnonzero(mask).astype(np.int32)


def positions(ids: Ids, count: int) -> Ids:
    """For each of `count` ids, its place in `ids`, or -1."""
    places = np.full(count, -1, np.int32)
    places[ids] = all_ids(len(ids))
    return places


def offsets_of(lengths: Counts | Ids | Mask) -> Counts:
    """Where each of some runs with these lengths begins, and then where the last one ends."""
    return np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))


def sums_by_label(labels: Ids, values: Counts | Mask) -> Counts:
    """For each label, the exact sum of its values. `np.bincount` would add them as floats."""
    sums = np.zeros(labels.max(initial=-1) + 1, np.int64)
    np.add.at(sums, labels, values.astype(np.int64, copy=False))
    return sums


def exact_dot(values: Counts, sizes: Counts) -> int:
    """Σ value × size, however large, for values that are not negative and under 2³¹ members."""
    return (int((values >> 32) @ sizes) << 32) + int((values & 0xFFFFFFFF) @ sizes)


def ranges(firsts: Counts, lengths: Counts | Ids) -> Counts:
    """The numbers from each first one, as many as its length says, one run after the other."""
    places = np.repeat(firsts - (np.cumsum(lengths, dtype=np.int64) - lengths), lengths)
    places += np.arange(len(places))
    return places


def applied(function: Callable[[int], float], values: Counts) -> Floats:
    """The function of each value. NumPy's powers and logarithms differ between CPUs."""
    distinct, places = np.unique(values, return_inverse=True)
    return np.fromiter(map(function, distinct.tolist()), np.float64, len(distinct))[places]
