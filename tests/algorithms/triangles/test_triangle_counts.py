import subprocess
import sys
from itertools import combinations
from math import comb

import igraph
import networkx as nx
import numpy as np
import pytest
from graph_builders import all_graphs, expected_rows, explicit, on_threads, to_networkx
from hypothesis import given
from triangle_tables import column, database_of, graph_of, public_graph

from relgraph import RelgraphError, TooLargeError, TriangleCount
from relgraph._algorithms.triangles import Cliques
from relgraph._algorithms.triangles.counting import count_by_node, count_in_all, list_all
from relgraph._cost_model import CostModel

KARATE = nx.karate_club_graph()


def test_counts_equal_the_published_ones(data):
    for row in expected_rows(data, "shared", "undirected", "bipartite"):
        found = public_graph(data, row["dataset"], row["path"], row["kind"]).triangle_count()
        assert (found.count, found.estimated) == (int(row["triangles"]), False), row["name"]


@pytest.mark.parametrize("name", ["ca_hepph", "email_enron", "ego_facebook"])
def test_counts_by_node_equal_igraph(data, name):
    pairs = f"SELECT src, dst FROM '{data / name / 'edges.parquet'}'"
    peer = igraph.Graph(database_of([]).sql(pairs).fetchall()).simplify()
    graph = public_graph(data, name)
    found = graph.triangles().fetchnumpy()
    clustering = np.array(peer.transitivity_local_undirected(mode="zero"))[found["node"]]
    degrees = np.array(peer.degree())[found["node"]]
    assert (found["triangles"] == np.rint(clustering * degrees * (degrees - 1) / 2)).all()
    assert np.allclose(found["clustering"], clustering)
    assert graph.triangle_count().transitivity == pytest.approx(peer.transitivity_undirected())


@given(all_graphs(12))
def test_every_kind_of_graph_counts_as_networkx_does(graph):
    built = to_networkx(graph)
    with on_threads(2):
        total = count_in_all(graph, "exact", 0.01, None, 0)
        by_node = count_by_node(graph, "exact", 0.05, 0)
    assert total.value == sum(nx.triangles(built).values()) // 3
    assert total.wedges == sum(comb(degree, 2) for _, degree in built.degree)
    assert dict(enumerate(by_node.triangles)) == nx.triangles(built)
    assert dict(enumerate(by_node.clustering)) == pytest.approx(nx.clustering(built))


@pytest.mark.parametrize("core_bits", [0, 3, 64])
def test_an_edge_has_as_many_triangles_as_common_neighbours(core_bits):
    costs = CostModel(core_bits_per_link=core_bits)
    built = nx.powerlaw_cluster_graph(300, 8, 0.5, seed=1)
    with on_threads(3, costs=costs):
        first, second, counts = Cliques(explicit(built.edges)).per_edge
    assert len(counts) == built.number_of_edges()
    for a, b, count in zip(first, second, counts, strict=True):
        assert count == len(nx.common_neighbors(built, a, b))


def test_edges_come_once_in_order_with_their_triangles():
    rows = graph_of([(3, 1), (1, 2), (2, 3), (4, 3)]).edge_triangles().fetchall()
    assert rows == [(1, 2, 1), (1, 3, 1), (2, 3, 1), (3, 4, 0)]


def triangles_of(built):
    cliques = nx.enumerate_all_cliques(built)
    return sorted(tuple(sorted(clique)) for clique in cliques if len(clique) == 3)


@given(all_graphs())
def test_each_triangle_is_listed_once(graph):
    listed = list_all(graph, None, 0, "").tolist()
    assert sorted(map(tuple, listed)) == triangles_of(to_networkx(graph))


def test_triangles_are_listed_by_key_in_all_or_among_nodes():
    db = database_of((3 * a + 5, 3 * b + 5) for a, b in KARATE.edges)
    graph = db.graph("pairs(a, b)", kind="undirected")
    built = nx.Graph(db.sql("FROM pairs").fetchall())
    some = [*list(built)[::-2], 5]
    assert sorted(graph.list_triangles().fetchall()) == triangles_of(built)
    assert sorted(graph.list_triangles(some).fetchall()) == triangles_of(built.subgraph(some)) != []
    in_sql = db.sql("FROM list_triangles('pairs(a, b)', kind := 'undirected', sample := 7)")
    assert in_sql.fetchall() == graph.list_triangles(sample=7).fetchall()
    assert len(set(in_sql.fetchall()) & set(triangles_of(built))) == 7
    assert len(graph.list_triangles(sample=10**30)) == 45


def test_a_list_of_triangles_that_would_not_fit_is_refused_with_their_number():
    db = database_of((a, 0) for a in range(100_000))
    db.sql("SET memory_limit = '100MB'")
    with pytest.raises(TooLargeError, match=f"{comb(100_000, 3):,} triangles.*sample or nodes"):
        db.graph("pairs(a, b)").list_triangles()
    clique = "(SELECT a, b FROM range(400) x(a), range(400) y(b))(a, b)"
    with pytest.raises(TooLargeError, match=f"{comb(400, 3):,} triangles"):
        db.graph(clique, kind="undirected").list_triangles()
    assert len(db.graph(clique, kind="undirected").list_triangles(sample=5)) == 5


def test_repeats_reversals_and_self_loops_change_nothing():
    edges = list(KARATE.edges)
    noisy = graph_of([*edges, *edges, *((b, a) for a, b in edges), (0, 0), (5, 5)])
    assert noisy.triangle_count() == TriangleCount(45, False, 45, 45, nx.transitivity(KARATE))
    assert column(noisy.triangles(), "triangles") == nx.triangles(KARATE)


def test_a_clique_past_31_bits_counts_right_as_edges_and_as_one_end():
    db = database_of([])
    edges = "(SELECT a, b FROM range(2346) x(a), range(2346) y(b) WHERE a < b)(a, b)"
    for graph in (
        db.graph(edges, kind="undirected"),
        graph_of([(a, 0) for a in range(2346)], "shared"),
    ):
        assert graph.triangle_count().count == 2_149_201_880
        assert set(column(graph.triangles(), "triangles").values()) == {comb(2345, 2)}


def test_a_million_starts_on_one_end_count_exactly_in_sql_too():
    db = database_of([])
    db.sql("CREATE TABLE many AS SELECT range AS a, 0 AS b FROM range(1_000_000)")
    rows = db.sql("SELECT count, estimated FROM triangle_count('many(a, b)')").fetchall()
    assert rows == [(comb(10**6, 3), False)]


def test_a_count_past_63_bits_is_refused_with_the_way_out():
    graph = database_of([]).graph("(SELECT range AS a, 0 AS b FROM range(3_900_000))(a, b)")
    with pytest.raises(RelgraphError, match="9.89e.18 triangles.*max_fanout"):
        graph.triangle_count()


def test_a_shared_graph_that_does_not_fit_is_estimated_or_refused():
    pairs = [(a, end) for a in range(3000) for end in (a % 3, 3 + a // 2, 3 + (a + 1) // 2)]
    db = database_of(pairs)
    graph = db.graph("pairs(a, b)")
    truth = graph.triangle_count().count
    db.sql("SET memory_limit = '20MB'")
    found = graph.triangle_count()
    assert found.estimated
    assert found.low <= truth <= found.high <= 1.02 * truth
    assert all(column(graph.triangles(), "estimated").values())
    with pytest.raises(TooLargeError, match='edges needs about.*method="wedge"'):
        graph.triangle_count("exact")


@pytest.mark.parametrize("method", ["auto", "wedge", "spectral"])
def test_bipartite_and_empty_graphs_have_no_triangles(method):
    triangle = list(combinations(range(3), 2))
    for graph in graph_of(triangle, "bipartite"), graph_of([]), graph_of([], "shared"):
        assert (graph.triangle_count(method).count, graph.triangle_count(method).high) == (0, 0)
        assert not any(graph.triangles(method).fetchnumpy()["triangles"])


def test_a_directed_graph_is_told_to_be_undirected():
    graph = graph_of([(1, 2), (2, 3), (3, 1)], "directed")
    for call in (
        graph.triangle_count,
        graph.triangles,
        graph.edge_triangles,
        graph.list_triangles,
        graph.clusters,
    ):
        with pytest.raises(RelgraphError, match='kind="undirected"'):
            call()


def test_importing_relgraph_does_not_import_scipy():
    code = "import relgraph, sys; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
