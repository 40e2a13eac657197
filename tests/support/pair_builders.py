"""Directed graphs for tests, and their densest pairs by brute force."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import compress, product

import numpy as np
from graph_builders import pair_lists, to_networkx
from hypothesis import strategies as st

from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.dense.planner import find_densest
from relgraph._graphs import ExplicitGraph


def directed(edges, weights=None):
    """Key k is the start k, and the end k + the number of keys."""
    starts, ends = np.array(edges, np.int32).reshape(-1, 2).T
    count = int(np.max(edges, initial=0)) + 1
    weights = None if weights is None else np.array(weights, np.int64)[starts != ends]
    starts, ends = starts[starts != ends], ends[starts != ends]
    graph = ExplicitGraph.from_edges(starts, ends + count, 2 * count, weights)
    return replace(graph, is_end=np.arange(2 * count) >= count, directed=True)


@st.composite
def directed_graphs(draw, keys=6, heaviest=None):
    edges = draw(pair_lists(keys, keys, 4 * keys))
    weights = heaviest and [draw(st.integers(0, heaviest)) for _ in edges]
    return directed(edges, weights)


def any_directed_graphs():
    return directed_graphs() | directed_graphs(heaviest=9) | directed_graphs(heaviest=2**52)


def planted(keys, noise, starts, ends, seed=0):
    """Random edges, and nine in ten of those from the first `starts` keys to the last `ends`."""
    rng = np.random.default_rng(seed)
    matrix = rng.random((keys, keys)) < noise
    matrix[:starts, keys - ends :] |= rng.random((starts, ends)) < 0.9
    np.fill_diagonal(matrix, False)
    return np.argwhere(matrix)


def solve(graph, method, **options):
    return find_densest(graph, EdgeDensity(), Search(method, **options))


def density_of(graph, nodes):
    if not len(nodes):
        return 0
    weight = to_networkx(graph).subgraph(nodes.tolist()).size("weight")
    if not graph.directed:
        return weight / len(nodes)
    ends = int(graph.is_end[nodes].sum())
    return weight / math.sqrt((len(nodes) - ends) * ends)


def brute_force(graph):
    """The highest density, and the most nodes that a pair of that density has."""
    links = to_networkx(graph)
    starts, ends = np.flatnonzero(~graph.is_end).tolist(), np.flatnonzero(graph.is_end).tolist()
    best = Fraction(0), 0
    for picks in product((0, 1), repeat=len(starts)):
        chosen = set(compress(starts, picks))
        gains = [sum(d["weight"] for s, d in links[end].items() if s in chosen) for end in ends]
        gains.sort(reverse=True)
        for count in range(1, len(ends) + 1):
            if weight := sum(gains[:count]):
                best = max(best, (Fraction(weight**2, len(chosen) * count), len(chosen) + count))
    return math.sqrt(best[0]), best[1]
