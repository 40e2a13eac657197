from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from graph_builders import all_graphs, explicit, ids, on_threads, to_networkx, with_costs
from hypothesis import given, settings
from hypothesis import strategies as st
from rule_graphs import loaded
from rule_oracle import cases
from triangle_tables import column, database_of, graph_of

from relgraph import Conductance, RelgraphError, TooLargeError, connect
from relgraph._algorithms.clusters import tectonic
from relgraph._algorithms.clusters.conductance import edge_cut, triangle_cut
from relgraph._algorithms.clusters.spectral import fiedler_sweep, spectral_clusters
from relgraph._functions.clusters import clusters

METHODS = ["tectonic", "spectral", "triangle_spectral", "components"]
BARBELL = list(nx.barbell_graph(5, 0).edges)
motifs = st.sampled_from(["edge", "triangle"])


def groups(labels):
    return {frozenset(np.flatnonzero(labels == label).tolist()) for label in set(labels)}


def weighted_by(graph, motif):
    built = to_networkx(graph)
    if motif == "triangle":
        for a, b in built.edges:
            built[a][b]["weight"] = len(nx.common_neighbors(built, a, b))
    return built.subgraph(node for node, degree in built.degree(weight="weight") if degree)


def strong_parts(built, threshold):
    strong = nx.empty_graph(built)
    for a, b in built.edges:
        if len(nx.common_neighbors(built, a, b)) / (built.degree[a] + built.degree[b]) >= threshold:
            strong.add_edge(a, b)
    return set(map(frozenset, nx.connected_components(strong)))


@given(all_graphs(14), st.sampled_from([0, 0.1, 0.25, 0.35, 0.45]))
@settings(max_examples=100)
def test_tectonic_keeps_the_edges_that_reach_the_threshold(graph, threshold):
    with on_threads(2):
        labels, _ = tectonic.tectonic(graph, threshold, "")
    assert groups(labels) == strong_parts(to_networkx(graph), threshold)


@given(all_graphs(14).filter(lambda graph: graph.unweighted().total_weight))
def test_the_default_threshold_has_the_highest_modularity(graph):
    built = to_networkx(graph)
    best = max(
        nx.community.modularity(built, strong_parts(built, threshold), weight=None)
        for threshold in tectonic._THRESHOLDS
    )
    found = groups(tectonic.tectonic(graph, None, "")[0])
    assert nx.community.modularity(built, found, weight=None) == pytest.approx(best)


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize("scale", [1, 4], ids=["dense solver", "sparse solver"])
def test_planted_communities_come_back_largest_first(method, scale):
    sizes = [20 * scale, 40 * scale, 30 * scale]
    built = nx.random_partition_graph(sizes, 0.7, 0.01, seed=1)
    options = {} if method == "tectonic" else {"count": 3}
    found = column(graph_of(built.edges).clusters(method, **options), "cluster")
    assert found == dict(enumerate(np.repeat([3, 1, 2], sizes)))


@pytest.mark.parametrize("method", METHODS[1:3])
def test_crumbs_are_not_counted_and_loose_nodes_join_their_neighbours(method):
    edges = [
        *nx.barbell_graph(40, 0).edges,
        (79, 80),
        (80, 81),
        (90, 91),
        (91, 92),
        (90, 92),
        (99, 99),
    ]
    found = column(graph_of(edges).clusters(method, count=2), "cluster")
    assert list(found.values()) == [2] * 40 + [1] * 42 + [3, 3, 3, 4]


def test_spectral_clusters_follow_weights():
    ring = [(a, (a + 1) % 8, 1 if a in (1, 5) else 50) for a in range(8)]
    found = column(graph_of(ring, weight="w").clusters("spectral"), "cluster")
    assert list(found.values()) == [1, 1, 2, 2, 2, 2, 1, 1]


@given(all_graphs(12), motifs, st.integers(1, 2))
def test_spectral_clusters_never_span_components(graph, motif, count):
    labels = spectral_clusters(graph, motif, count, 0)
    assert len(labels) == graph.node_count
    parts = list(nx.connected_components(to_networkx(graph)))
    assert all(any(group <= part for part in parts) for group in groups(labels))


@given(all_graphs(9), motifs)
@settings(max_examples=100)
def test_the_sweep_cut_satisfies_cheegers_inequality(graph, motif):
    built, found = weighted_by(graph, motif), fiedler_sweep(graph, motif, 0)
    if not built:
        assert (len(found.nodes), found.conductance) == (0, None)
        return
    second = np.linalg.eigvalsh(nx.normalized_laplacian_matrix(built).toarray())[1]
    assert found.eigenvalue == pytest.approx(second, abs=1e-9)
    assert second / 2 - 1e-9 <= found.conductance <= np.sqrt(2 * max(second, 0)) + 1e-9
    side = found.nodes.tolist()
    assert found.conductance == pytest.approx(nx.conductance(built, side, weight="weight"))
    assert 2 * nx.volume(built, side, "weight") <= nx.volume(built, built, "weight")


@pytest.mark.parametrize(
    "built", [nx.path_graph(600), nx.hypercube_graph(9), nx.barabasi_albert_graph(500, 2, seed=1)]
)
def test_cheegers_inequality_holds_with_the_sparse_solver(built):
    built = nx.convert_node_labels_to_integers(built)
    found = fiedler_sweep(explicit(built.edges), "edge", 0)
    second = np.linalg.eigvalsh(nx.normalized_laplacian_matrix(built).toarray())[1]
    assert found.eigenvalue == pytest.approx(second, rel=1e-4)
    assert second / 2 - 1e-9 <= found.conductance <= np.sqrt(2 * second)
    assert (found.nodes == fiedler_sweep(explicit(built.edges), "edge", 0).nodes).all()


@given(all_graphs(12), st.sets(st.integers(0, 11)))
def test_cuts_and_volumes_equal_brute_force(graph, chosen):
    built = to_networkx(graph)
    side = chosen & set(built)
    rest = set(built) - side
    volume = min(nx.volume(built, side, "weight"), nx.volume(built, rest, "weight"))
    assert edge_cut(graph, ids(sorted(side))) == (nx.cut_size(built, side, rest, "weight"), volume)
    triples = (c for c in combinations(built, 3) if built.subgraph(c).number_of_edges() == 3)
    corners = [len(side.intersection(triple)) for triple in triples]
    volume = min(sum(corners), 3 * len(corners) - sum(corners))
    assert triangle_cut(graph, ids(sorted(side))) == (corners.count(1) + corners.count(2), volume)


def test_the_sweep_cut_of_a_barbell_is_its_bar_in_python_and_sql():
    db = database_of(BARBELL)
    graph = db.graph("pairs(a, b)", kind="undirected")
    cut = graph.sweep_cut()
    assert (cut.size, cut.conductance) == (5, 1 / 21)
    assert graph.conductance(cut.nodes) == Conductance(1 / 21, 1, 21)
    assert graph.conductance(cut.nodes, "triangle") == Conductance(0, 0, 30)
    assert graph.conductance(list(range(10))).conductance is None
    rows = db.sql("SELECT node FROM sweep_cut('pairs(a, b)', kind := 'undirected')").fetchall()
    assert rows == cut.nodes.fetchall()


@pytest.mark.parametrize("method", METHODS)
def test_an_empty_graph_has_no_clusters(method):
    for kind in "shared", "undirected":
        found = graph_of([], kind).clusters(method)
        assert (found.columns, found.fetchall()) == (["node", "cluster"], [])


def test_only_the_methods_by_triangles_need_the_edges_to_fit():
    db = database_of((a, end) for a in range(3000) for end in (0, 1 + a // 2, 1 + (a + 1) // 2))
    db.sql("SET memory_limit = '20MB'")
    graph = db.graph("pairs(a, b)")
    assert set(column(graph.clusters("components"), "cluster").values()) == {1}
    for method in ("tectonic", "triangle_spectral"):
        with pytest.raises(TooLargeError, match=r'edges needs about.*communities\(\) or method="c'):
            graph.clusters(method)
    cut = graph.sweep_cut()  # The graph is one clique.
    assert (cut.size, cut.eigenvalue) == (1500, pytest.approx(3000 / 2999))
    assert set(column(graph.clusters("spectral"), "cluster").values()) == {1, 2}


@pytest.mark.parametrize("kind", ["undirected", "shared"])
def test_a_long_chain_is_cut_in_the_middle(kind):
    count = 10_000
    pairs = [(a, a + 1) for a in range(count - 1)]
    graph = graph_of(pairs + [(a, a) for a in range(count)] * (kind == "shared"), kind)
    cut = graph.sweep_cut()
    assert cut.eigenvalue == pytest.approx(1 - np.cos(np.pi / (count - 1)), rel=1e-6)
    assert (cut.size, cut.conductance) == (count // 2, 1 / (count - 1))
    labels = column(graph.clusters("spectral", count=4), "cluster")
    assert np.count_nonzero(np.diff([labels[node] for node in range(count)])) == 3


@given(cases(7), st.randoms())
@settings(max_examples=25)
def test_the_sweep_cut_follows_every_link_rule(case, random):
    truth = nx.Graph(edge for edge in case.graph().edges(data=True) if edge[2]["weight"] > 1e-9)
    with connect() as db, with_costs(cut_links=-1):
        cut = loaded(db, case, random).sweep_cut()
    if not truth:
        assert cut.eigenvalue is None
        return
    second = np.linalg.eigvalsh(nx.normalized_laplacian_matrix(truth).toarray())[1]
    assert cut.eigenvalue == pytest.approx(second, abs=1e-6)


@pytest.mark.parametrize(
    ("method", "verdict"),
    [
        ("tectonic", "Their modularity is 0.452."),
        ("components", "Their modularity is 0; communities() may find better groups."),
    ],
)
def test_the_summary_gives_the_modularity_and_says_where_to_go_if_it_is_poor(method, verdict):
    call = graph_of(BARBELL, "undirected")._call(clusters, {"method": method})
    assert call.answer.summary.endswith(verdict)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("undirected", {"count": 3}, 'to set count, use method="spectral"'),
        ("undirected", {"method": "spectral", "threshold": 0.1}, 'threshold is for method="tect'),
        ("undirected", {"method": "spectral", "count": 11}, "only 10 nodes"),
        ("bipartite", {}, 'no triangles.*method="spectral"'),
    ],
)
def test_options_that_cannot_be_honoured_are_refused(kind, options, message):
    with pytest.raises(RelgraphError, match=message):
        graph_of(BARBELL, kind).clusters(**options)


@pytest.mark.parametrize("shape", [nx.cycle_graph(12), nx.complete_graph(12), nx.star_graph(11)])
def test_equal_communities_are_found_though_eigenvalues_repeat(shape):
    edges = [*nx.caveman_graph(12, 40).edges, *((40 * a, 40 * b) for a, b in shape.edges)]
    assert spectral_clusters(explicit(edges), "edge", 12, 0).tolist() == sorted([*range(12)] * 40)


def test_a_node_in_no_triangle_joins_most_of_its_neighbours():
    found = spectral_clusters(
        explicit(
            [
                *nx.circulant_graph(7, [1, 2]).edges,
                *combinations(range(7, 16), 2),
                (16, 0),
                (16, 3),
                (16, 9),
            ]
        ),
        "triangle",
        2,
        0,
    )
    assert found.tolist() == [1] * 7 + [0] * 9 + [1]
