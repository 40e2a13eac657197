"""Greedy++ as a method."""

from itertools import combinations

import networkx as nx
import pytest
from brute_density import checked_search, clique_density, optimum
from edge_oracle import assert_honest, edge_graphs, search
from graph_builders import explicit, plain_graphs
from hypothesis import given, settings
from hypothesis import strategies as st

from relgraph import RelgraphError, RelgraphWarning
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity

# Peeling strips the many nodes of degree 3 from the densest part, and is left with the cliques.
TRAP = [(hub, leaf) for hub in range(3) for leaf in range(3, 63)] + [
    pair for first in range(100, 400, 5) for pair in combinations(range(first, first + 5), 2)
]
BEST = 180 / 63


@pytest.fixture
def trap(db):
    db.sql(f"CREATE TABLE links AS FROM (VALUES {str(TRAP)[1:-1]}) t(a, b)")
    return db.graph("links(a, b)", kind="undirected")


@settings(max_examples=40)
@given(edge_graphs, st.integers(1, 5))
def test_any_number_of_passes_reaches_half_of_the_optimum(graph, passes):
    found = search(graph, "greedy++", passes=passes)
    assert found.density >= assert_honest(graph, found) / 2 * (1 - 1e-12)
    assert found.rounds <= passes


@settings(max_examples=40)
@given(edge_graphs)
def test_enough_passes_come_within_any_share_of_the_optimum(graph):
    found = search(graph, "greedy++", passes=2000, tolerance=0.02)
    assert found.within(0.02)
    assert found.density >= 0.98 * assert_honest(graph, found)


@settings(max_examples=10)
@given(plain_graphs(7), st.integers(3, 4))
def test_the_same_holds_for_cliques(graph, size):
    density, options = clique_density(size), {"passes": 2000, "tolerance": 0.02}
    best = optimum(graph, density)
    found = checked_search(graph, CliqueDensity(size), density, best, method="greedy++", **options)
    assert found.density >= 0.98 * best


def test_further_passes_find_what_peeling_misses(trap):
    one, two, many = (trap.densest(method="greedy++", passes=count) for count in (1, 2, 100))
    assert one.density == trap.densest(method="peel").density < 0.8 * BEST
    assert (two.density, two.rounds) == (pytest.approx(BEST, rel=0.01), 2)
    assert (many.density, many.size) == (BEST, 63)


@pytest.mark.skipif(not hasattr(nx.approximation, "densest_subgraph"), reason="needs NetworkX 3.5")
@pytest.mark.parametrize("seed", range(3))
def test_it_arrives_where_networkx_does(seed):
    theirs = nx.gnm_random_graph(80, 200, seed)
    density, _ = nx.approximation.densest_subgraph(theirs, 60, method="greedy++")
    found = search(explicit(list(theirs.edges)), "greedy++", passes=60)
    assert found.density == pytest.approx(density)


def test_it_stops_at_the_tolerance_or_the_time_limit_and_warns_if_the_passes_run_out(trap):
    assert trap.densest(method="greedy++", passes=10**9, tolerance=0.02).rounds < 100
    assert trap.densest(method="greedy++", passes=10**9, time_limit=0).rounds == 1
    with pytest.warns(RelgraphWarning, match="passes=1 did not prove tolerance=0.01"):
        trap.densest(method="greedy++", passes=1, tolerance=0.01)


@pytest.mark.parametrize("function", ["densest_subgraph", "dense_subgraphs"])
def test_sql_takes_it(db, trap, function):
    call = f"{function}('links(a, b)', kind := 'undirected', method := 'greedy++', passes := 99)"
    assert db.sql(f"SELECT max(density) FROM {call}").fetchall() == [(BEST,)]


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("directed", {}, "not defined on a directed graph"),
        ("undirected", {"metric": "p_mean", "p": 2}, 'does not apply to metric="p_mean"'),
        ("undirected", {"passes": 0}, "passes must be a whole number that is at least 1"),
    ],
)
def test_what_it_cannot_do_is_refused(db, trap, kind, options, message):
    with pytest.raises(RelgraphError, match=message):
        db.graph("links(a, b)", kind=kind).densest(method="greedy++", **options)
