import math
import runpy
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from enumeration import all_groups, clique, graph_of, maybe_with_priors, weight_of
from graph_builders import all_graphs, explicit, plain_graphs, to_networkx, with_costs
from hypothesis import given, settings
from hypothesis import strategies as st

import relgraph
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.exact.hypergraph import Hypergraph
from relgraph._algorithms.dense.groups import disjoint as searching
from relgraph._algorithms.dense.groups.collector import Wanted
from relgraph._algorithms.dense.groups.disjoint import find_groups
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity
from relgraph._algorithms.dense.metrics.edge import EdgeDensity

wishes = st.builds(
    Wanted,
    st.sampled_from([1, 2, math.inf]),
    st.sampled_from([0, 0, 1, 1.5]),
    st.sampled_from([1, 1, 3]),
)


class MeanDegree(relgraph.Metric):
    def coefficient(self, neighbors):
        return neighbors.size

    def density(self, neighbors, coefficients):
        return coefficients.mean()

    def __repr__(self):
        return "MeanDegree()"


def listed(groups):
    return [(groups.members(n).tolist(), density) for n, density in enumerate(groups.densities)]


def by_rank(relation):
    lists = "list(node ORDER BY node), any_value(density), subgraph"
    return [row[:2] for row in relation.aggregate(lists, "subgraph").order("subgraph").fetchall()]


def assert_as_enumerated(graph, metric, wanted, clique_size=2):
    expected = [
        (nodes, float(density))
        for nodes, density in all_groups(graph, clique_size)
        if density >= wanted.min_density and len(nodes) >= wanted.min_size
    ][: int(min(wanted.count, 99))]
    assert listed(find_groups(graph, metric, Search("exact"), wanted)) == expected


@settings(max_examples=120)
@given(maybe_with_priors(all_graphs(8)), wishes)
def test_exact_groups_are_those_of_repeated_enumeration(graph, wanted):
    assert_as_enumerated(graph, EdgeDensity(), wanted)


@given(plain_graphs(8), wishes, st.integers(3, 4))
def test_exact_clique_groups_are_those_of_repeated_enumeration(graph, wanted, size):
    assert_as_enumerated(graph, CliqueDensity(size), wanted, size)


@pytest.mark.parametrize("links_per_group", [0, 3])
@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([3, 20, math.inf]))
def test_bands_and_single_searches_agree_with_nested_cuts(links_per_group, seed, count):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 2**20, 90) >> rng.integers(0, 5, 90)
    graph = explicit(rng.integers(0, 80, (90, 2)).tolist(), weights=weights)
    expected = listed(find_groups(graph, EdgeDensity(), Search("exact"), Wanted(count)))
    with with_costs(cut_links_per_group=links_per_group, cut_links=10 * links_per_group):
        assert listed(find_groups(graph, EdgeDensity(), Search("exact"), Wanted(count))) == expected


@settings(max_examples=80)
@given(maybe_with_priors(all_graphs(12)), st.sampled_from(["auto", "peel", "batch", "sparsify"]))
def test_groups_are_connected_in_falling_order_and_leave_nothing(graph, method):
    groups = find_groups(graph, EdgeDensity(), Search(method), Wanted())
    weight, built = weight_of(graph), to_networkx(graph)
    assert groups.densities.tolist() == sorted(groups.densities, reverse=True)
    assert weight(np.flatnonzero(groups.group_of < 0).tolist()) == 0
    for (nodes, density), size in zip(listed(groups), groups.sizes, strict=True):
        assert nx.is_connected(built.subgraph(nodes))
        assert (size, density) == (len(nodes), float(weight(nodes) / len(nodes)))
        for node in nodes:
            assert groups.scores[node] == weight(nodes) - weight(set(nodes) - {node})


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in ("auto", "exact", "peel", "batch", "sketch")),
        *({"method": method} for method in ("sparsify", "sample", "stream")),
        {"metric": "triangle"},
        {"metric": "triangle", "method": "sketch"},
        {"metric": "clique", "clique_size": 4},
        {"metric": "p_mean", "p": 2},
        {"metric": MeanDegree()},
        {"metric": "size_power", "alpha": 1.2},
        {"metric": "size_power", "alpha": 0.8},
    ],
    ids=str,
)
def test_two_separate_rings_of_equal_density_are_two(db, options):
    rings = [list(range(20, 26)), list(range(5)), list(range(5, 10))]
    graph = graph_of(db, [edge for ring in rings for edge in clique(ring)] + [(30, 31)])
    assert [nodes for nodes, _ in by_rank(graph.dense_subgraphs(3, **options))] == rings


def test_max_size_looks_past_a_blob_instead_of_carving_it_up(db):
    graph = graph_of(db, [*clique(range(40)), *clique(range(40, 45)), (0, 40), (50, 51)])
    assert by_rank(graph.dense_subgraphs(5, min_size=3, max_size=10)) == [([*range(40, 45)], 2)]


@pytest.mark.parametrize("kind", ["undirected", "shared"])
@pytest.mark.parametrize("options", [{}, {"method": "peel"}, {"metric": "triangle"}], ids=str)
def test_max_size_parts_rings_that_single_links_join(db, kind, options):
    rings = [list(range(n, n + 5)) for n in range(0, 100, 5)]
    ends = rings + [[n, (n + 6) % 100] for n in range(0, 100, 5)]
    rows = [edge for end in ends for edge in clique(end)]
    if kind == "shared":
        rows = [(start, end) for end, starts in enumerate(ends) for start in starts]
    graph = graph_of(db, rows, kind)
    assert len(by_rank(graph.dense_subgraphs(99, **options))) == 1
    assert by_rank(graph.dense_subgraphs(99, max_size=9, **options)) == [(r, 2) for r in rings]


def test_max_size_finds_a_ring_inside_a_blob_and_no_slices_of_it(db):
    noise = np.random.default_rng(0).integers(0, 1000, (5000, 2)).tolist()
    graph = graph_of(db, clique(range(8)) + [tuple(edge) for edge in noise])
    assert len(by_rank(graph.dense_subgraphs(1))[0][0]) > 500
    assert by_rank(graph.dense_subgraphs(min_density=1, max_size=20)) == [([*range(8)], 3.5)]


@pytest.mark.parametrize("share", [0.3, 0.5, 0.7, 0.9])
def test_a_dense_random_blob_has_no_pieces(share):
    rng = np.random.default_rng(0)
    for size in (30, 60, 120):
        graph = explicit([edge for edge in clique(range(size)) if rng.random() < share])
        groups = find_groups(graph, EdgeDensity(), Search(), Wanted(min_density=1, max_size=12))
        assert (listed(groups), groups.too_large) == ([], 1)


@settings(max_examples=100)
@given(maybe_with_priors(all_graphs(12)), st.integers(1, 6))
def test_with_max_size_groups_fit_and_those_that_fitted_anyway_stay(graph, max_size):
    groups = listed(find_groups(graph, EdgeDensity(), Search("exact"), Wanted(max_size=max_size)))
    weight, built = weight_of(graph), to_networkx(graph)
    for nodes, density in groups:
        assert len(nodes) <= max_size
        assert nx.is_connected(built.subgraph(nodes))
        assert density == float(weight(nodes) / len(nodes))
    unlimited = listed(find_groups(graph, EdgeDensity(), Search("exact"), Wanted()))
    assert all(group in groups for group in unlimited if len(group[0]) <= max_size)


def test_min_density_stands_in_for_count(db):
    graph = graph_of(db, [edge for n in range(0, 90, 3) for edge in clique(range(n, n + 3))])
    assert len(by_rank(graph.dense_subgraphs())) == 10
    assert len(by_rank(graph.dense_subgraphs(min_density=1))) == 30
    none = graph.dense_subgraphs(min_density=1.01)
    assert none.columns == ["subgraph", "node", "score", "size", "density", "estimated"]
    assert none.fetchall() == []


def test_sizes_that_nothing_can_have_are_refused(db):
    with pytest.raises(relgraph.RelgraphError, match="min_size=5 is above max_size=4"):
        graph_of(db, [(1, 2)]).dense_subgraphs(min_size=5, max_size=4)


def test_a_directed_node_can_be_in_one_group_on_each_side(db):
    edges = [(a, b) for a in range(4) for b in range(4, 8)] + [(4, 8), (4, 9), (5, 8), (5, 9)]
    rows = graph_of(db, edges, "directed").dense_subgraphs(2).filter("node = 4")
    assert rows.select("subgraph, side, score, density").fetchall() == [
        (1, "end", 4, 4),
        (2, "start", 2, 2),
    ]


def test_fraudar_groups_keep_the_weights_of_the_whole_graph(db):
    edges = [(a, b) for a in range(4) for b in range(4)] + [(7, 7), (8, 7), (0, 7)]
    groups = graph_of(db, edges, "bipartite").dense_subgraphs(2, "fraudar")
    densities = [density for _, density in by_rank(groups)]
    assert densities == pytest.approx([2 / math.log(4 + 5), 2 / math.log(3 + 5) / 3])


def test_sql_gives_the_same_groups(db):
    graph = graph_of(db, clique(range(4)) + clique(range(4, 7)))
    from_sql = db.sql("FROM dense_subgraphs('edges(a, b)', kind := 'undirected', count := 2)")
    assert by_rank(from_sql) == by_rank(graph.dense_subgraphs(2))
    assert by_rank(from_sql) == [([0, 1, 2, 3], 1.5), ([4, 5, 6], 1)]


@pytest.mark.parametrize("method", ["auto", "peel"])
def test_many_groups_in_one_component_cost_a_few_passes_over_it(monkeypatch, method):
    rings, rng = 300, np.random.default_rng(0)
    edges = [edge for n in range(0, 4 * rings, 4) for edge in clique(range(n, n + 4))]
    weights = np.repeat(100 + rng.permutation(rings), 6).tolist()
    spine = [(node, 4 * rings + node // 2) for node in range(4 * rings)]
    spine += [(node, node + 1) for node in range(4 * rings, 6 * rings)]
    graph = explicit(edges + spine, weights=weights + [1] * len(spine))
    seen, cut, search = [], Hypergraph.best_at_each, searching.find_densest

    def counting(work):
        return lambda part, *rest: seen.append(part.node_count) or work(part, *rest)

    monkeypatch.setattr(Hypergraph, "best_at_each", counting(cut))
    monkeypatch.setattr(searching, "find_densest", counting(search))
    groups = find_groups(graph, EdgeDensity(), Search(method), Wanted(rings))
    assert groups.densities.tolist() == [1.5 * (100 + n) for n in reversed(range(rings))]
    assert sum(seen) < 20 * graph.node_count


@pytest.mark.parametrize("hijacked", [False, True])
def test_small_rings_planted_in_real_ratings_are_in_the_top_25(data, hijacked):
    benchmark = runpy.run_path(str(Path(__file__).parents[4] / "benchmarks" / "planted_rings.py"))
    with relgraph.connect(data / "amazon_hin") as db:
        rings = benchmark["plant_rings"](db, 0, hijacked=hijacked, popular=hijacked)
        assert benchmark["rings_found"](db, rings) >= 18
