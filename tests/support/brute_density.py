"""Densities straight from their definitions, and their optima over all subsets."""

import math
from itertools import combinations

import networkx as nx
import pytest
from graph_builders import to_networkx

from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.planner import find_densest


def clique_density(size):
    def density(built):
        cliques = sum(len(clique) == size for clique in nx.enumerate_all_cliques(built))
        return cliques / len(built)

    return density


def power_mean_density(p):
    def density(built):
        degrees = [degree for _, degree in built.degree]
        if p <= 0 and 0 in degrees:
            return 0
        if p == 0:
            return math.prod(degrees) ** (1 / len(degrees))
        return (sum(degree**p for degree in degrees) / len(degrees)) ** (1 / p)

    return density


def size_power_density(alpha):
    return lambda built: built.size("weight") / len(built) ** alpha


def induced(built, nodes):
    """A subgraph that is a copy, since views are slow."""
    part = nx.empty_graph(nodes)
    part.add_edges_from((a, b, built[a][b]) for a, b in combinations(nodes, 2) if b in built[a])
    return part


def optimum(graph, density):
    built = to_networkx(graph)
    subsets = (nodes for size in range(len(built)) for nodes in combinations(built, size + 1))
    return max((density(induced(built, nodes)) for nodes in subsets), default=0)


def checked_search(graph, metric, density, best, **options):
    """The answer, once its density is shown to be true and its bound to be at least `best`."""
    found = find_densest(metric.prepare(graph), metric, Search(**options))
    part = induced(to_networkx(graph), found.nodes.tolist())
    assert not found.estimated
    assert found.density == pytest.approx(density(part) if part else 0)
    assert found.upper_bound >= best * (1 - 1e-12)
    return found
