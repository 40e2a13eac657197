"""k-means that depends on its seed alone, and can be interrupted. SciPy's is neither."""

from __future__ import annotations

import numpy as np

from relgraph._arrays import Floats, Ids
from relgraph._graphs.randomness import uniform
from relgraph._runtime import current_job

_RESTARTS = 10
_MOST_ROUNDS = 100
_DIGITS = 6
"""Restarts whose errors agree this far are ties, whatever the CPU's rounding."""


def k_means(points: Floats, count: int, seed: int) -> Ids:
    """The best of several runs of Lloyd's method. At least `count` of the points must differ."""
    starts = (_spread_centres(points, uniform(count, seed, draw)) for draw in range(_RESTARTS))
    return min((_settle(points, centres) for centres in starts), key=lambda run: run[0])[1]


def _spread_centres(points: Floats, randoms: Floats) -> Floats:
    """k-means++: a point's chance grows with its squared distance from those chosen before."""
    chosen, squares = [], np.full(len(points), 4.0)  # No two unit vectors are further apart.
    for random in randoms:
        current_job().check()
        running = np.cumsum(squares)
        chosen.append(np.searchsorted(running[:-1], random * running[-1], side="right"))
        squares = np.minimum(squares, np.square(points - points[chosen[-1]]).sum(axis=1))
    return points[chosen]


def _settle(points: Floats, centres: Floats) -> tuple[float, Ids]:
    """The mean squared distance to the nearest centre, and that centre, once none moves."""
    from scipy.cluster.vq import vq

    labels = vq(points, centres)[0]
    for _ in range(_MOST_ROUNDS):
        current_job().check()
        sizes = np.bincount(labels, minlength=len(centres))
        sums = np.stack([np.bincount(labels, axis, len(centres)) for axis in points.T], axis=1)
        moved, distances = vq(points, sums / sizes[:, None])
        if (moved == labels).all() or not np.bincount(moved, minlength=len(centres)).all():
            break
        labels = moved
    return round(float(np.square(distances).mean()), _DIGITS), labels.astype(np.int32)
