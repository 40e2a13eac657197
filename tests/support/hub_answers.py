"""Answers by definition, and data to ask about."""

import numpy as np


def h_indexes(built):
    def h_index(node):
        degrees = sorted((built.degree(other) for other in built[node]), reverse=True)
        return sum(degree >= place for place, degree in enumerate(degrees, 1))

    return {node: h_index(node) for node in built}


def hubs_among(scores, top):
    """(node, score, rank) of the nodes that fewer than `top` others beat."""
    ranks = {
        node: 1 + sum(other > own for other in scores.values()) for node, own in scores.items()
    }
    order = sorted(scores, key=lambda node: (ranks[node], node))
    return [(node, scores[node], ranks[node]) for node in order if ranks[node] <= top]


def skewed_pairs(count, starts, ends, seed=1):
    rng = np.random.default_rng(seed)

    def draw(size, power):
        chances = np.arange(1, size + 1) ** -power
        return rng.choice(size, count, p=chances / chances.sum()).tolist()

    return list(zip(draw(starts, 0.5), draw(ends, 0.8), strict=True))
