import numpy as np
import pytest
from graph_builders import explicit, explicit_graphs, on_threads
from hypothesis import given
from hypothesis import strategies as st
from pair_builders import brute_force, density_of, directed, directed_graphs, planted, solve

import relgraph
from relgraph._algorithms.dense.directed.side_peeling import peel_in_rounds
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.sampled.one_pass import OnePass

pytestmark = pytest.mark.kernels

both_methods = pytest.mark.parametrize("method", ["sample", "stream"])


@both_methods
@given(graph=directed_graphs(keys=7) | explicit_graphs(), seed=st.integers(0, 9))
def test_however_small_the_sample_density_is_true_and_the_bound_holds(method, graph, seed):
    found = solve(graph, method, edges_per_node=1, seed=seed)
    optimum = brute_force(graph)[0] if graph.directed else solve(graph, "exact").density
    assert not found.estimated
    assert found.density == pytest.approx(density_of(graph, found.nodes))
    assert found.upper_bound >= optimum * (1 - 1e-12)


@both_methods
@given(
    noise=st.floats(0.15, 0.5),
    sides=st.tuples(st.integers(1, 150), st.integers(1, 150)),
    build=st.sampled_from([directed, explicit]),
)
def test_a_real_sample_keeps_the_guarantee(method, noise, sides, build):
    graph = build(planted(150, noise, *sides).tolist())
    found = solve(graph, method, edges_per_node=6)
    inside = np.isin(np.arange(graph.node_count), found.nodes)
    edges = (inside[graph.adjacency.sources()] & inside[graph.adjacency.targets]).sum() / 2
    ends = graph.is_end[inside].sum() if graph.directed else 0
    size = np.sqrt((inside.sum() - ends) * ends) if graph.directed else inside.sum()
    assert found.density == pytest.approx(edges / size)
    assert solve(graph, "peel").upper_bound / (2 * 1.1 * 1.02) <= found.density


@both_methods
@pytest.mark.parametrize("build", [directed, explicit])
@pytest.mark.parametrize("sides", [(40, 90), (200, 450)])
def test_the_default_sample_comes_within_3_percent_of_batch(method, build, sides):
    graph = build(planted(600, 0.3, *sides).tolist())
    size = 32 if graph.directed else 64
    assert graph.total_weight > 2 * size * graph.node_count
    found = solve(graph, method, edges_per_node=size)
    assert found.density >= 0.97 * solve(graph, "batch").density


@both_methods
def test_a_star_that_one_sample_would_thin_out_is_found_beside_dense_cliques(method):
    star = [(0, leaf) for leaf in range(1, 2501)]
    cliques = [(a, b) for a in range(1, 2501) for b in range(a - a % 40, a - a % 40 + 40)]
    found = solve(directed(star + cliques), method, edges_per_node=4)
    assert found.density >= 0.97 * 50


def test_each_sampled_round_estimates_the_weight_without_bias():
    graph = directed(planted(300, 0.4, 1, 1))
    runs = [peel_in_rounds(graph, 1.0, 0.1, until=2000, seed=seed) for seed in range(40)]
    estimates = np.array([run.weights[0] for run in runs]) / graph.total_weight
    assert len(set(estimates)) > 10
    assert estimates.mean() == pytest.approx(1, abs=0.01)


def test_the_default_store_shrinks_to_the_memory_limit_but_not_to_nothing():
    one_pass = OnePass(Search("stream"), directed=True)
    with on_threads(1, memory_limit=10**8):
        assert 16 * 10**5 <= one_pass.capacity(10**5) < 32 * 10**5
        with pytest.raises(relgraph.TooLargeError, match="edges_per_node"):
            one_pass.capacity(10**6)
