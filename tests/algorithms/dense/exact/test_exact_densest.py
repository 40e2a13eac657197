import math
from dataclasses import replace

import numpy as np
import pytest
from enumeration import clique, graph_of, largest_densest, maybe_with_priors, nodes_of, weight_of
from graph_builders import all_graphs, expected_rows, explicit, pair_lists, plain_graphs, shared
from hypothesis import given, settings
from hypothesis import strategies as st

import relgraph
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity
from relgraph._algorithms.dense.metrics.edge import EdgeDensity, Fraudar
from relgraph._algorithms.dense.planner import find_densest
from relgraph._errors import TooLargeError
from relgraph._runtime import Job

EXACT = Search("exact")


def assert_optimal(graph, metric, clique_size=2):
    nodes, density = largest_densest(range(graph.node_count), weight_of(graph, clique_size))
    found = find_densest(graph, metric, EXACT)
    assert found.nodes.tolist() == nodes
    assert found.density == found.upper_bound == pytest.approx(float(density), rel=1e-15)


@settings(max_examples=150)
@given(maybe_with_priors(all_graphs(8)))
def test_edges_agree_with_all_subsets(graph):
    assert_optimal(graph, EdgeDensity())


@settings(max_examples=100)
@given(plain_graphs(8), st.integers(3, 5))
def test_cliques_agree_with_all_subsets(graph, size):
    assert_optimal(graph, CliqueDensity(size), size)


@given(st.lists(st.tuples(st.sets(st.integers(0, 3)), st.integers(1, 3)), min_size=3, max_size=4))
def test_triangles_among_twins_agree_with_all_subsets(classes):
    rows = [ends for ends, twins in classes for _ in range(twins)][:9]
    graph = shared([(start, end) for start, ends in enumerate(rows) for end in ends])
    assert_optimal(graph, CliqueDensity(3), 3)


@given(pair_lists(4, 4))
def test_fraudar_agrees_with_all_subsets(pairs):
    graph = replace(explicit([(a, b + 4) for a, b in pairs], 8), is_end=np.arange(8) >= 4)
    assert_optimal(Fraudar().prepare(graph), Fraudar())


@pytest.mark.parametrize("scale", [1e-30, 1e-9, 1e9, 1e30])
def test_priors_far_from_the_links_in_size_are_still_weighed(scale):
    graph = explicit([*clique(range(3)), *clique(range(3, 6)), (6, 0)], 8)
    graph = replace(graph, priors=np.array([0, 0, 0, 1, 1, 1, 0, 0.5]) * scale)
    found = find_densest(graph, EdgeDensity(), EXACT)
    assert {3, 4, 5} <= set(found.nodes.tolist())
    assert found.density == pytest.approx(1 + scale, rel=1e-15)


def test_it_finds_what_greedy_peeling_misses(db):
    biclique = [(a, b) for a in range(2) for b in range(2, 9)]
    graph = graph_of(db, biclique + clique(range(9, 13)))
    assert graph.densest(method="peel").density == 20 / 13
    best = graph.densest(method="exact")
    assert (nodes_of(best), best.density, best.upper_bound) == (list(range(9)), 14 / 9, 14 / 9)


def test_a_core_that_does_not_fit_is_refused_with_a_way_out():
    pairs = np.random.default_rng(0).integers(0, [300, 100], (1500, 2)).tolist()
    with Job(memory_limit=300_000).activated(), pytest.raises(TooLargeError, match="tolerance="):
        find_densest(shared(pairs), EdgeDensity(), EXACT)


@pytest.mark.parametrize("metric", [EdgeDensity(), CliqueDensity(3), CliqueDensity(4)])
def test_one_large_end_needs_no_edges_even_where_its_starts_are_not_twins(metric):
    count = 3000
    pairs = [(start, end) for start in range(count) for end in (0, 1 + start // 2)]
    with Job(memory_limit=1_000_000).activated():
        found = find_densest(shared(pairs), metric, EXACT)
    per_member = math.comb(count, metric.arity) / count
    assert (len(found.nodes), found.density) == (count, per_member)


def test_every_published_optimum(data):
    rows = expected_rows(data, "shared", "undirected", "bipartite")
    assert rows
    for row in rows:
        with relgraph.connect(data / row["dataset"]) as db:
            best = db.graph(row["path"], kind=row["kind"]).densest(method="exact")
        size, edges = int(row["best_nodes"]), int(row["best_edges"])
        assert (best.size, best.density, best.upper_bound) == (size, *[edges / size] * 2), row


def test_football_is_densest_as_a_whole_but_its_triangles_are_in_two_conferences(data):
    with relgraph.connect(data / "football") as db:
        graph = db.graph("edges(src, dst)", kind="undirected")
        assert graph.densest(method="exact").density == 613 / 115
        best = graph.densest("triangle", "exact")
    assert (best.size, best.density, best.upper_bound) == (18, 168 / 18, 168 / 18)
