from functools import partial

import numpy as np
import pytest
from graph_builders import explicit, explicit_graphs, on_threads, with_costs
from hypothesis import given
from hypothesis import strategies as st
from pair_builders import brute_force, density_of, directed, directed_graphs, planted, solve

import relgraph
from relgraph._algorithms.dense.directed.pairs import Pair
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.sampled.limits import store_size
from relgraph._graphs.edge_list import LoadedEdges
from relgraph._kernels.edge_stream import pack, unpack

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


def test_the_default_store_shrinks_to_the_memory_limit_but_not_to_nothing():
    size = partial(store_size, Search("stream"), directed=True)
    with on_threads(1, memory_limit=10**8):
        assert 16 * 10**5 <= size(10**5) < 32 * 10**5
        with pytest.raises(relgraph.TooLargeError, match="edges_per_node"):
            size(10**6)


@given(graph=directed_graphs(keys=7) | explicit_graphs(), seed=st.integers(0, 9))
def test_scans_that_each_hold_a_few_edges_count_what_one_scan_does(graph, seed):
    whole = solve(graph, "sample", edges_per_node=1, seed=seed)
    with with_costs(stream_batch_rows=1):
        pieced = solve(graph, "sample", edges_per_node=1, seed=seed)
    assert (pieced.nodes.tolist(), pieced.density) == (whole.nodes.tolist(), whole.density)
    assert pieced.upper_bound == whole.upper_bound


@given(st.lists(st.tuples(*[st.integers(0, 2**31 - 1)] * 2)), st.integers(0, 2**64 - 1))
def test_an_edge_comes_back_from_its_word(edges, seed):
    first, second = np.array(edges, np.int32).reshape(-1, 2).T.copy()
    words = np.empty(len(edges), np.uint64)
    assert pack(first, second, seed, words) == (len(edges), len(edges))
    assert np.transpose(unpack(words, seed)).tolist() == list(map(sorted, edges))


def test_a_shuffle_puts_each_edge_anywhere_with_equal_chance():
    edges = LoadedEdges(explicit([(node, node + 1) for node in range(5)]))
    orders = np.array([next(iter(edges.shuffle(seed)))[0] for seed in range(2000)])
    counts = np.array([np.bincount(place) for place in orders.T])
    assert np.abs(counts - 400).max() < 4 * np.sqrt(400 * 0.8)


@given(graph=directed_graphs(keys=7), epsilon=st.floats(0.01, 0.99))
def test_the_papers_constants_keep_its_guarantee(graph, epsilon):
    found = solve(graph, "stream", sampling="paper", epsilon=epsilon)
    assert found.density == pytest.approx(density_of(graph, found.nodes))
    assert found.density >= brute_force(graph)[0] / (2 * (1 + epsilon))


@pytest.mark.parametrize("build", [directed, explicit])
@pytest.mark.parametrize("sides", [(3, 280), (100, 140), (290, 20)])
def test_the_papers_sampling_keeps_the_guarantee_for_every_seed_where_it_peels(build, sides):
    graph = build(planted(300, 0.15, *sides).tolist())
    optimum = solve(graph, "exact").density
    for seed in range(8):
        found = solve(graph, "stream", sampling="paper", epsilon=0.2, edges_per_node=6, seed=seed)
        edges = graph.take(found.nodes).total_weight
        assert found.rounds > 0
        assert found.density == pytest.approx(Pair.of(graph, found.nodes, edges).density)
        assert optimum / (2 * 1.2) <= found.density <= optimum <= found.upper_bound
