import numpy as np
import pytest
from enumeration import clique, graph_of, largest_densest, maybe_with_priors, nodes_of, weight_of
from graph_builders import all_graphs, explicit, on_threads, plain_graphs, shared
from hypothesis import given, settings
from hypothesis import strategies as st

from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.dense.planner import find_densest
from relgraph._kernels.edge_sample import sample_edges
from relgraph._runtime import Job

pytestmark = pytest.mark.kernels

cases = st.tuples(maybe_with_priors(all_graphs(8)), st.just(2)) | st.tuples(
    plain_graphs(8), st.integers(3, 4)
)


@settings(max_examples=120)
@given(cases, st.sampled_from([1, 100]), st.integers(0, 9))
def test_the_density_is_true_and_the_bound_holds_however_poor_the_sample(case, per_node, seed):
    graph, size = case
    metric = CliqueDensity(size) if size > 2 else EdgeDensity()
    found = find_densest(graph, metric, Search("sparsify", seed, edges_per_node=per_node))
    weight, nodes = weight_of(graph, size), found.nodes.tolist()
    best_nodes, best = largest_densest(range(graph.node_count), weight)
    assert found.density == pytest.approx(float(weight(nodes) / max(len(nodes), 1)), rel=1e-15)
    assert found.upper_bound >= float(best)
    assert per_node == 1 or nodes == best_nodes


def test_each_link_keeps_its_expected_weight():
    graph = explicit([(0, 1), (1, 2), (2, 3), (0, 3)], weights=[1, 3, 8, 20])
    totals = np.zeros((4, 4))
    for seed in range(4000):
        links, weights = sample_edges(graph, 8, seed * 2**32)
        totals[links[:, 1], links[:, 0]] += weights
    assert totals[[0, 1, 2, 0], [1, 2, 3, 3]] / 4000 == pytest.approx([1, 3, 8, 20], abs=0.2)


@pytest.mark.parametrize("metric", ["edge", "triangle"])
def test_a_thin_sample_still_shows_a_planted_clique(db, metric):
    noise = np.random.default_rng(0).integers(0, 400, (2000, 2)).tolist()
    graph = graph_of(db, clique(range(60)) + [tuple(edge) for edge in noise])
    assert nodes_of(graph.densest(metric, "sparsify", edges_per_node=3)) == list(range(60))


@pytest.mark.parametrize("epsilon", [0.5, 1])
def test_a_sample_of_the_theorems_size_is_within_its_factor_for_every_seed(epsilon):
    rng = np.random.default_rng(0)
    chance = np.outer(*[np.linspace(0.6, 1, 600)] * 2)
    graph = explicit(np.argwhere(np.triu(rng.random((600, 600)) < chance, 1)).tolist())
    optimum = find_densest(graph, EdgeDensity(), Search("exact")).density
    for seed in range(5):
        found = find_densest(graph, EdgeDensity(), Search("sparsify", seed, epsilon=epsilon))
        assert optimum / (1 + epsilon / 10) <= found.density <= optimum < found.upper_bound


def test_only_the_sample_need_fit_and_threads_do_not_change_it():
    graph = shared(np.random.default_rng(0).integers(0, [600, 60], (2400, 2)).tolist())
    search, found = Search("sparsify", edges_per_node=10), []
    for threads in (1, 2):
        with on_threads(threads, memory_limit=500_000):
            found.append(find_densest(graph, EdgeDensity(), search))
    assert not Job(memory_limit=500_000).fits(graph.total_weight * 24)
    assert found[0].nodes.tolist() == found[1].nodes.tolist()
    assert found[0].density > 0.95 * find_densest(graph, EdgeDensity(), Search("exact")).density
