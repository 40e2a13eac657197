"""Edge density by brute force, and graphs to try it on."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from graph_builders import all_graphs, pair_lists, shared, to_networkx
from hypothesis import strategies as st

from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.metrics.edge import EdgeDensity, Fraudar
from relgraph._algorithms.dense.planner import find_densest
from relgraph._graphs import ExplicitGraph


def search(graph, method, **options):
    return find_densest(graph, EdgeDensity(), Search(method, **options))


def densities(graph):
    """The density of every set of nodes, by its ascending tuple."""
    edges = list(to_networkx(graph).edges(data="weight"))
    priors = np.zeros(graph.node_count) if graph.priors is None else graph.priors
    found = {(): 0.0}
    for size in range(1, graph.node_count + 1):
        for nodes in combinations(range(graph.node_count), size):
            links = sum(weight for a, b, weight in edges if a in nodes and b in nodes)
            found[nodes] = (links * graph.unit + sum(priors[node] for node in nodes)) / size
    return found


def assert_honest(graph, found):
    """The density is that of the nodes, and the bound holds. Returns the optimum."""
    truth = densities(graph)
    optimum = max(truth.values())
    assert not found.estimated
    assert np.isclose(found.density, truth[tuple(found.nodes.tolist())], rtol=1e-12, atol=0)
    assert found.upper_bound >= max(found.density, optimum * (1 - 1e-12))
    return optimum


def random_shared(seed, starts, ends, rows):
    """A flat graph in which some starts are much busier than others."""
    rng = np.random.default_rng(seed)
    busy = (rng.random(rows) ** 1.5 * starts).astype(int)
    return shared(list(zip(busy.tolist(), rng.integers(ends, size=rows).tolist(), strict=True)))


@st.composite
def graphs_with_priors(draw):
    graph = draw(all_graphs(8))
    scale = draw(st.sampled_from([1e-30, 0.3, 1.0, 1e6, 1e30]))
    return replace(graph, priors=scale * np.array([draw(st.integers(0, 3)) for _ in graph.degrees]))


@st.composite
def fraudar_graphs(draw):
    pairs = np.array(draw(pair_lists(4, 4, 16)), np.int32).reshape(-1, 2)
    graph = ExplicitGraph.from_edges(pairs[:, 0], pairs[:, 1] + 4, 8)
    return Fraudar().prepare(replace(graph, is_end=np.arange(8) >= 4))


edge_graphs = all_graphs(8) | graphs_with_priors() | fraudar_graphs()
