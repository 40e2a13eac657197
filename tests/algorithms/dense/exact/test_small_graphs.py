import numpy as np
from enumeration import largest_densest, weight_of
from graph_builders import explicit, on_threads, plain_graphs, shared, with_costs
from hypothesis import given, settings

from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.exact.small import densest_of_small_graphs
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.dense.planner import find_densest


@settings(max_examples=100)
@given(plain_graphs(8))
def test_the_set_is_the_largest_of_the_densest_subsets(graph):
    nodes, density = largest_densest(range(graph.node_count), weight_of(graph, 2))
    found, densities = densest_of_small_graphs(graph, np.array([0, graph.node_count]))
    assert (found.tolist(), densities.tolist()) == (nodes if density else [], [float(density)])


def test_graphs_side_by_side_get_what_the_general_cuts_give_each():
    random = np.random.default_rng(1)
    parts = [random.integers(0, (60, 50), (rows, 2)) for rows in random.integers(1, 150, 40)]
    parts = [np.append(pairs, [[59, 49]], axis=0) for pairs in parts]
    whole = shared([(a + 60 * n, b + 50 * n) for n, pairs in enumerate(parts) for a, b in pairs])
    with on_threads(2):
        nodes, densities = densest_of_small_graphs(whole, 60 * np.arange(41))
    for number, pairs in enumerate(parts):
        alone = find_densest(shared(pairs.tolist()), EdgeDensity(), Search("exact"))
        assert (nodes[nodes // 60 == number] % 60).tolist() == alone.nodes.tolist()
        assert densities[number] == alone.density


def test_the_curve_of_a_small_graph_is_that_of_peeling_it():
    graph = shared([(start % 40, start * start % 31) for start in range(70)])
    found, peeled = (find_densest(graph, EdgeDensity(), Search(way)) for way in ("auto", "peel"))
    assert found.curve.sizes.tolist() == peeled.curve.sizes.tolist() != []
    assert found.curve.densities.tolist() == peeled.curve.densities.tolist()


def test_a_graph_with_too_many_edges_is_left_out():
    graph = explicit([(0, 1), (1, 2), (0, 2), (3, 4), (4, 5)])
    with with_costs(spare=2, cut_per_edge=1):
        nodes, densities = densest_of_small_graphs(graph, np.array([0, 3, 3, 6]))
    assert nodes.tolist() == [3, 4, 5]
    np.testing.assert_equal(densities, [np.nan, 0, 2 / 3])
