"""Random choices that follow from a seed alone, whatever the CPU or the version of NumPy."""

from __future__ import annotations

import numpy as np

from relgraph._arrays import Floats, Ids
from relgraph._kernels.randomness import random_words


def derived_seed(seed: int, draw: int) -> int:
    """A 64-bit seed for one of the independent random choices that a call makes."""
    return int(random_words(1, seed % 2**64)[0]) ^ draw


def shuffled(count: int, seed: int, draw: int = 0) -> Ids:
    """The ids below `count` in a random order."""
    return np.argsort(random_words(count, derived_seed(seed, draw))).astype(np.int32)


def uniform(count: int, seed: int, draw: int) -> Floats:
    """Random numbers in [0, 1)."""
    return (random_words(count, derived_seed(seed, draw)) >> np.uint64(11)) / 2.0**53
