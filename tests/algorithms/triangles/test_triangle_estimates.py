import networkx as nx
import numpy as np
import pytest
from graph_builders import all_graphs, explicit, on_threads, shared, to_networkx, with_costs
from hypothesis import given
from triangle_tables import column, graph_of

from relgraph import RelgraphError
from relgraph._algorithms.triangles import Cliques
from relgraph._algorithms.triangles.counting import count_by_node, count_in_all
from relgraph._algorithms.triangles.sparsify import Sparsifier
from relgraph._cost_model import CostModel

pytestmark = pytest.mark.kernels

SAMPLING = ["wedge", "hybrid", "doulion", "colorful"]
SOCIAL = nx.powerlaw_cluster_graph(1500, 10, 0.6, seed=1)
TRIANGLES = sum(nx.triangles(SOCIAL).values()) // 3


def skewed_pairs(count, starts, ends, seed):
    randoms = np.random.default_rng(seed).random((count, 2))
    return (randoms**2 * (starts, ends)).astype(int).tolist()


def assert_intervals_hold(graph, truth, method, tolerance, keep=None):
    found = [count_in_all(graph, method, tolerance, keep, seed) for seed in range(40)]
    errors = np.array([each.value - truth for each in found])
    margins = np.array([each.margin for each in found])
    assert np.count_nonzero(abs(errors) <= margins) >= 35
    assert abs(errors.mean()) < 3.5 * errors.std() / np.sqrt(len(found))
    assert keep or all(each.within(tolerance) for each in found)


@pytest.mark.parametrize("method", SAMPLING)
def test_estimates_are_unbiased_and_their_intervals_hold(method):
    assert_intervals_hold(explicit(SOCIAL.edges), TRIANGLES, method, 0.08)


@pytest.mark.parametrize("method", SAMPLING[1:])
def test_intervals_hold_at_a_given_share_of_edges(method):
    assert_intervals_hold(explicit(SOCIAL.edges), TRIANGLES, method, 0.1, keep=0.3)


@pytest.mark.parametrize(
    "graph",
    [
        shared(skewed_pairs(900, 600, 40, 1)),
        shared(skewed_pairs(2500, 400, 40, 2), min_shared=2),
        shared(skewed_pairs(500, 400, 200, 3), skewed_pairs(300, 200, 100, 4)),
    ],
    ids=["twins", "min_shared", "two steps"],
)
def test_shared_graphs_are_estimated_without_their_edges(graph):
    assert_intervals_hold(graph, Cliques(graph.built()).total, "wedge", 0.05)


def test_sketched_degrees_leave_the_estimate_unbiased():
    graph = shared(skewed_pairs(1500, 600, 60, 1))
    with with_costs(affordable=0, dwarfing=0):
        assert_intervals_hold(graph, Cliques(graph.built()).total, "wedge", 0.05)


@pytest.mark.parametrize("by_color", [False, True])
def test_a_sample_is_a_symmetric_share_of_the_edges(by_color):
    sample = to_networkx(Sparsifier(explicit(SOCIAL.edges), by_color).sample(0.25, 1))
    assert all(SOCIAL.has_edge(*edge) for edge in sample.edges)
    assert sample.number_of_edges() / SOCIAL.number_of_edges() == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize("keep", [0.02, 0.5, 0.97])
def test_each_edge_is_kept_by_a_coin_of_its_own(keep):
    edges, runs = [(0, 1), (0, 4), (1, 4), (4, 5), (4, 8), (7, 8)], 1500
    sparsifier = Sparsifier(explicit(edges, 10), by_color=False)
    samples = (sparsifier.sample(keep, seed).adjacency for seed in range(runs))
    kept = np.array([[b in rows.row(a) for a, b in edges] for rows in samples], float)
    chances = np.where(np.eye(len(edges)), keep, keep**2)
    assert (abs(kept.T @ kept - runs * chances) < 4 * np.sqrt(runs * chances * (1 - chances))).all()


@pytest.mark.parametrize("keep", [1, 1 - 1e-9, 1e-300])
def test_the_most_extreme_coins_keep_all_edges_or_none(keep):
    sample = Sparsifier(explicit(SOCIAL.edges), by_color=False).sample(keep, 0)
    assert sample.total_weight == round(keep) * SOCIAL.number_of_edges()


@pytest.mark.parametrize(
    "graph",
    [
        explicit(nx.gnp_random_graph(60, 0.5, seed=1).edges, 64),
        shared(skewed_pairs(400, 150, 6, 1)),
        shared(skewed_pairs(900, 100, 15, 2), min_shared=2),
        shared(skewed_pairs(300, 100, 40, 3), skewed_pairs(50, 40, 10, 4)),
    ],
    ids=["listed", "twins", "min_shared", "two steps"],
)
def test_random_triples_estimate_a_dense_graph(graph):
    assert_intervals_hold(graph, Cliques(graph.built()).total, "triple", 0.1)


def test_triples_grow_in_number_to_reach_the_tolerance():
    built = nx.gnp_random_graph(60, 0.5, seed=1)
    found = graph_of(built.edges).triangle_count("triple", tolerance=0.02)
    assert found.estimated
    assert found.low <= sum(nx.triangles(built).values()) // 3 <= found.high <= 1.05 * found.low
    assert found.transitivity == pytest.approx(nx.transitivity(built), rel=0.02)


@pytest.mark.parametrize("method", [*SAMPLING, "spectral"])
def test_a_seed_fixes_the_estimate_for_any_threads_and_row_order(method):
    edges = list(SOCIAL.edges)
    found = graph_of(edges).triangle_count(method, tolerance=0.1, seed=3)
    assert found.estimated
    assert found == graph_of(edges[::-1]).triangle_count(method, tolerance=0.1, seed=3)
    for threads in 1, 3:
        with on_threads(threads):
            assert round(count_in_all(explicit(edges), method, 0.1, None, 3).value) == found.count


@pytest.mark.parametrize("method", [*SAMPLING, "triple"])
def test_triangles_too_rare_to_sample_are_counted(method):
    graph = explicit([*nx.path_graph(9000).edges, (0, 2)])
    with with_costs(most_wedge_centres=(4096, 4096)):
        found = count_in_all(graph, method, 0.01, None, 0)
    assert (found.value, found.margin) == (1, None)


def test_a_wide_estimate_warns_where_counting_does_not_fit():
    few_centres = CostModel(most_wedge_centres=(4096, 4096))
    graph = shared(skewed_pairs(3000, 1500, 100, 1))
    with on_threads(1, memory_limit=1_000_000, costs=few_centres) as job:
        assert count_in_all(graph, "wedge", 1e-6, None, 0).margin > 0
    assert "did not reach tolerance" in job.warnings[0]


@given(all_graphs(12))
def test_nodes_with_few_wedges_have_them_all_tested(graph):
    found = count_by_node(graph, "wedge", 0.05, 0)
    assert dict(enumerate(found.triangles)) == nx.triangles(to_networkx(graph))
    assert not found.estimated.any()


def test_sampled_clustering_coefficients_are_within_the_tolerance():
    graph = shared(skewed_pairs(1500, 600, 40, 1))
    found, truth = (count_by_node(graph, method, 0.05, 0) for method in ("wedge", "exact"))
    assert found.estimated.mean() > 0.5
    assert (abs(found.clustering - truth.clustering) <= 0.05).mean() >= 0.95


@given(all_graphs(12))
def test_a_whole_spectrum_gives_the_exact_counts(graph):
    expected = nx.triangles(to_networkx(graph))
    assert dict(enumerate(count_by_node(graph, "spectral", 0.05, 0).triangles)) == expected
    assert round(count_in_all(graph, "spectral", 0.01, None, 0).value) * 3 == sum(expected.values())


@pytest.mark.parametrize(
    "built",
    [SOCIAL, nx.caveman_graph(60, 8), nx.complete_bipartite_graph(20, 400)],
    ids=["social", "repeated eigenvalues", "low rank"],
)
def test_the_spectral_bounds_hold(built):
    found = graph_of(built.edges).triangle_count("spectral", tolerance=0.2)
    assert found.low <= sum(nx.triangles(built).values()) // 3 <= found.high


def test_a_few_eigenvalues_suffice_for_dense_communities():
    built = nx.planted_partition_graph(8, 50, 0.8, 0.01, seed=1)
    found = column(graph_of(built.edges).triangles("spectral"), "triangles")
    assert found == pytest.approx(nx.triangles(built), rel=0.05)


def test_keep_is_refused_where_it_means_nothing():
    with pytest.raises(RelgraphError, match='keep is for.*"doulion"'):
        graph_of([(1, 2)]).triangle_count("wedge", keep=0.5)


@pytest.mark.parametrize("method", SAMPLING[1:])
def test_a_share_that_is_too_small_to_keep_is_refused(method):
    with pytest.raises(RelgraphError, match="keep must be.*at least"):
        graph_of(SOCIAL.edges).triangle_count(method, keep=1e-200)


def test_an_interval_too_wide_for_its_column_blames_the_sample():
    with pytest.raises(RelgraphError, match="raise keep"):
        graph_of(SOCIAL.edges).triangle_count("doulion", keep=1e-12)
