"""Triangle and clique density."""

import math
from itertools import combinations, product

import networkx as nx
import numpy as np
import pytest
from brute_density import checked_search, clique_density, induced, optimum
from graph_builders import (
    expected_rows,
    explicit,
    on_threads,
    shared,
    shared_graphs,
    to_networkx,
    with_costs,
)
from hypothesis import given
from hypothesis import strategies as st

import relgraph
from relgraph._algorithms.dense.engine.peeling import batch_peel, peel
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity
from relgraph._algorithms.dense.planner import find_densest
from relgraph._graphs import MatchingGraph, SharedGraph

TRIANGLES = CliqueDensity(3)
PAIRS = list(combinations(range(8), 2))
crowded = st.lists(st.booleans(), min_size=len(PAIRS), max_size=len(PAIRS)).map(
    lambda absent: explicit([pair for pair, out in zip(PAIRS, absent, strict=True) if not out], 8)
)
graphs = crowded | shared_graphs(8) | shared_graphs(8, min_shared=2)


def flat(starts, ends):
    return SharedGraph(
        matching=MatchingGraph.from_pairs(starts, ends, starts.max() + 1, ends.max() + 1)
    )


def scattered(starts=3000, ends=4000, each=12):
    """Rows whose neighbourhoods overlap little."""
    return np.repeat(np.arange(starts), each), np.random.default_rng(0).integers(
        ends, size=starts * each
    )


@given(graphs, st.integers(3, 5), st.sampled_from([0, 0.1, 1]))
def test_batches_keep_their_guarantee_under_each_rule_and_on_any_threads(graph, size, epsilon):
    metric, density = CliqueDensity(size), clique_density(size)
    best = optimum(graph, density)
    for rules in product([False, True], repeat=3):
        options = dict(zip(["global_pruning", "local_pruning", "refine"], rules, strict=True))
        answers = []
        for threads in (1, 2):
            with on_threads(threads):
                found = checked_search(
                    graph, metric, density, best, method="batch", epsilon=epsilon, **options
                )
            assert found.density * size * (1 + epsilon) >= best
            answers.append((found.nodes.tolist(), found.density, found.upper_bound, found.rounds))
        assert answers[0] == answers[1]


@given(graphs, st.integers(3, 4))
def test_peeling_reaches_its_share_and_a_tolerance_is_proven(graph, size):
    metric, density = CliqueDensity(size), clique_density(size)
    best = optimum(graph, density)
    for method in ("peel", "auto"):
        assert checked_search(graph, metric, density, best, method=method).density * size >= best
    assert checked_search(graph, metric, density, best, tolerance=0.02).within(0.02)


@given(shared_graphs(12).filter(lambda graph: graph.node_count))
def test_merged_twins_count_as_their_members_do(graph):
    merged, built = graph.merged, to_networkx(graph)
    peeled = TRIANGLES.one_by_one(merged.graph)
    for place in peeled.places:
        members = merged.members(peeled.order[place:]).tolist()
        assert peeled.densities[place] == pytest.approx(clique_density(3)(induced(built, members)))
    found = batch_peel(merged.graph, TRIANGLES, Search("batch"))
    members = merged.members(found.nodes).tolist()
    assert found.density == pytest.approx(clique_density(3)(induced(built, members)))


@given(crowded | shared_graphs(8), st.sampled_from([4, 24]))
def test_sketches_are_recounted_and_bounded(graph, size):
    density = clique_density(3)
    checked_search(
        graph, TRIANGLES, density, optimum(graph, density), method="sketch", sketch_size=size
    )


@pytest.mark.parametrize("method", ["auto", "peel", "batch", "sketch"])
def test_triangles_pass_over_a_denser_block_that_has_none(method):
    block = nx.complete_bipartite_graph(30, 30).edges
    graph = explicit([*block, *combinations(range(60, 66), 2)])
    found = find_densest(graph, TRIANGLES, Search(method))
    assert found.nodes.tolist() == list(range(60, 66))


@pytest.mark.parametrize("size", [3, 6])
def test_one_huge_end_is_proven_without_edges_though_its_starts_are_not_twins(size):
    count = 100_000
    starts = np.concatenate((np.arange(count), np.arange(count + 500)))
    ends = np.concatenate((np.zeros(count, int), 1 + np.arange(count + 500) % 30_000))
    with on_threads(2, memory_limit=1e8):
        found = find_densest(flat(starts, ends), CliqueDensity(size), Search())
    assert found.nodes.tolist() == list(range(count))
    assert found.upper_bound == found.density == math.comb(count, size) / count


def test_huge_ends_that_overlap_are_counted_as_twins():
    starts = np.concatenate((np.arange(200_000), np.arange(10_000, 210_000)))
    with on_threads(2, memory_limit=1e8):
        found = find_densest(flat(starts, np.arange(400_000) // 200_000), TRIANGLES, Search())
    triangles = 2 * math.comb(200_000, 3) - math.comb(190_000, 3)
    assert (len(found.nodes), found.estimated) == (210_000, False)
    assert found.density == pytest.approx(triangles / 210_000, rel=1e-12)


def test_edges_that_do_not_fit_leave_a_good_answer_and_an_honest_estimate():
    graph = flat(*scattered())
    with on_threads(2, memory_limit=4e6):
        found = find_densest(graph, TRIANGLES, Search())
        with pytest.raises(relgraph.TooLargeError, match='method="auto"'):
            find_densest(graph, TRIANGLES, Search("peel"))
    true, greedy = TRIANGLES.score(graph.take(found.nodes)).density, peel(graph, TRIANGLES).density
    assert found.estimated
    assert found.density == pytest.approx(true, rel=0.03)
    assert found.upper_bound >= greedy >= true >= 0.95 * greedy


def test_sketches_take_over_where_the_edges_seemed_to_fit_but_do_not():
    with on_threads(2, memory_limit=6e6):
        assert find_densest(flat(*scattered()), TRIANGLES, Search()).estimated


def test_a_time_limit_ends_the_rounds_on_sketches():
    graph = shared([(start % 400, start * start % 61) for start in range(1100)])
    with with_costs(affordable=0, dwarfing=0):
        hurried, full = (find_densest(graph, TRIANGLES, Search(time_limit=t)) for t in (0, None))
    assert len(hurried.curve.sizes) == 1 < len(full.curve.sizes)
    assert hurried.density <= full.density <= hurried.upper_bound


def test_a_ring_among_noisy_sketches_is_found_and_counted():
    starts, ends = scattered()
    ring = np.repeat(np.arange(120), 6)
    ring_ends = 4000 + np.random.default_rng(1).integers(20, size=len(ring))
    graph = flat(np.concatenate((starts, ring)), np.concatenate((ends, ring_ends)))
    with on_threads(2, memory_limit=4e6):
        found = find_densest(graph, TRIANGLES, Search())
    assert not found.estimated
    assert found.nodes.tolist() == peel(graph, TRIANGLES).nodes.tolist() == list(range(120))


def test_a_large_end_that_sketches_cannot_beat_is_returned_with_its_exact_density():
    starts, ends = scattered(each=4)
    overlapping = np.concatenate((np.arange(1000), np.arange(900, 1700)))
    graph = flat(
        np.concatenate((starts, overlapping)),
        np.concatenate((ends, 4000 + np.arange(1800) // 1000)),
    )
    with on_threads(2, memory_limit=4e6):
        found = find_densest(graph, TRIANGLES, Search())
    assert (found.nodes.tolist(), found.estimated) == (list(range(1000)), False)
    assert found.upper_bound > found.density == math.comb(1000, 3) / 1000


def test_sketching_gives_the_same_answer_on_any_threads():
    graph, answers = shared([(start % 400, start * start % 61) for start in range(1100)]), []
    for threads in (1, 2):
        with on_threads(threads):
            answers.append(find_densest(graph, TRIANGLES, Search("sketch", seed=3)))
    assert answers[0].nodes.tolist() == answers[1].nodes.tolist()
    assert answers[0].curve.densities.tolist() == answers[1].curve.densities.tolist()


def test_sketches_average_95_percent_of_exact_peeling_on_real_graphs(data):
    shares = []
    for row in expected_rows(data, "shared"):
        with relgraph.connect(data / row["dataset"]) as db:
            graph = db.graph(row["path"])
            sketched, peeled = (graph.densest("triangle", method) for method in ("sketch", "peel"))
        assert not sketched.estimated
        assert peeled.density >= int(row["triangles"]) / int(row["nodes"]) * (1 - 1e-12)
        shares.append(sketched.density / peeled.density)
    assert np.mean(shares) >= 0.95


def test_football_has_two_cliques_of_nine(data):
    with relgraph.connect(data / "football") as db:
        best = db.graph("edges(src, dst)", kind="undirected").densest("triangle")
    assert (best.size, best.density) == (18, 168 / 18)
