"""The calls as users make them, in Python and in SQL."""

import uuid

import igraph
import networkx as nx
import numpy as np
import pytest
from graph_builders import expected_rows

import relgraph
from relgraph import RelgraphError, TooLargeError

LOGINS = "logins(account, device)"
BOTH = f"{LOGINS} | payments(account, card)"


@pytest.fixture
def db(db):
    db.connection.execute("""
        CREATE TABLE logins AS FROM (VALUES ('ann', 1), ('bob', 1), ('cy', 1), ('ann', 2),
            ('bob', 2), ('cy', 3), ('di', 3), ('ed', 4)) t(account, device);
        CREATE TABLE payments AS FROM (VALUES ('ann', 1), ('di', 1)) t(account, card);
        CREATE TABLE sent AS FROM (VALUES (1, 2, 5.0), (1, 3, 1), (1, 4, 2), (2, 3, 1), (4, 3, 1),
            (3, 1, 7), (5, 5, 1)) t(src, dst, amount);
    """)
    return db


def sent(db, kind, **options):
    return db.graph("sent(src, dst)", kind=kind, **options)


def test_hubs_include_ties_and_rank_as_sql_does(db):
    expected = [("cy", 3, 1, False), ("ann", 2, 2, False), ("bob", 2, 2, False)]
    assert db.graph(LOGINS).hubs(2).fetchall() == expected
    assert db.graph(LOGINS).hubs(0.21).fetchall() == expected
    assert db.sql(f"FROM hubs('{LOGINS}', top := 0.4)").fetchall() == expected
    assert db.graph(LOGINS).hubs(0.2).fetchall() == expected[:1]


def test_one_is_a_count_and_one_point_zero_a_share(db):
    assert len(db.graph(LOGINS).hubs(np.int32(1))) == len(db.sql(f"FROM hubs('{LOGINS}', 1)")) == 1
    assert len(db.graph(LOGINS).hubs(1.0)) == len(db.sql(f"FROM hubs('{LOGINS}', 1.0)")) == 5
    assert len(db.graph(LOGINS).hubs(10**30)) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"top": 0}, "above 0"),
        ({"top": 5.0}, "write 5 for a count"),
        ({"top": True}, "top must be"),
        ({"by": "h-index"}, 'did you mean "h_index"'),
        ({"side": "end"}, "a shared graph has none"),
        ({"epsilon": 1}, "above 0 and below 1"),
        ({"confidence": 0.9}, "give epsilon too"),
        ({"epsilon": 0.1, "sketches": 4}, "epsilon sets the number of sketches"),
    ],
)
def test_a_bad_option_names_the_fix(db, options, message):
    with pytest.raises(RelgraphError, match=message):
        db.graph(LOGINS).hubs(**options)


def test_sketches_refuse_what_they_cannot_follow(db):
    for by in ("degree", "h_index"):
        with pytest.raises(RelgraphError, match="min_shared"):
            db.graph(BOTH, min_shared=2).hubs(1, by, "sketch")


def test_weights_and_priors_make_the_degree_score(db):
    graph = db.graph(LOGINS, link_weight="count", node_weight={"ed": 3.5})
    assert graph.hubs(1).select("node, score").fetchall() == [("ed", 3.5)]
    assert graph.hubs(1, "h_index").select("node").fetchall() == [("ann",), ("bob",), ("cy",)]


def test_each_side_of_a_directed_graph_is_ranked_by_itself(db):
    graph = sent(db, "directed")
    found = graph.hubs(1).select("node, side, score, rank").fetchall()
    assert found == [(1, "start", 3, 1), (3, "end", 3, 1)]
    assert graph.hubs(1, side="end").select("node").fetchall() == [(3,)]
    assert graph.is_hub(3, 1)
    assert not graph.is_hub(3, 1, side="start")


def test_a_bipartite_graph_has_one_ranking_unless_a_side_is_given(db):
    graph = db.graph(LOGINS, kind="bipartite")
    assert graph.hubs(1).select("end_key, score").fetchall() == [(1, 3)]
    assert len(graph.hubs(1, side="start")) == 3
    assert not graph.is_hub("ann", 1)
    assert graph.is_hub("ann", 1, side="start")


def test_is_hub_is_truthy_for_a_hub_and_refuses_an_unknown_node(db):
    graph = db.graph(LOGINS)
    assert graph.is_hub("bob", 2) == relgraph.HubAnswer(is_hub=True, estimated=False)
    assert not graph.is_hub("di", 2, "h_index")
    assert db.sql(f"FROM is_hub('{LOGINS}', 'di', top := 4)").fetchall() == [(True, False)]
    with pytest.raises(RelgraphError, match='no node "zed"'):
        graph.is_hub("zed")


def test_neighbors_come_with_the_ends_that_they_share(db):
    expected = [("bob", 2, [1, 2]), ("cy", 1, [1])]
    assert db.graph(LOGINS).neighbors("ann").fetchall() == expected
    assert db.sql(f"FROM node_neighbors('{LOGINS}', 'ann')").fetchall() == expected
    assert db.graph(LOGINS).neighbors("ed").fetchall() == []


def test_a_directed_node_has_neighbors_on_both_sides(db):
    graph = sent(db, "directed", weight="amount")
    found = graph.neighbors(3).select("node, side, weight").fetchall()
    assert found == [(1, "end", 7), (1, "start", 1), (2, "start", 1), (4, "start", 1)]
    assert graph.neighbors(3, side="start").select("node").fetchall() == [(1,)]


def test_edges_are_the_strongest_or_those_among_nodes(db):
    graph = db.graph(LOGINS)
    assert graph.edges(2).fetchall() == graph.edges(0.5).fetchall()
    assert graph.edges(2).fetchall() == [("ann", "bob", 2), ("ann", "cy", 1)]
    assert graph.edges(nodes=["di", "cy", "ed"]).fetchall() == [("cy", "di", 1)]
    assert db.sql(f"FROM graph_edges('{LOGINS}', 1, ['bob', 'cy'])").fetchall() == [
        ("bob", "cy", 1)
    ]
    assert sent(db, "directed", weight="amount").edges(1).fetchall() == [(3, 1, 1, 7)]


def test_evidence_names_the_path_of_each_end(db):
    expected = [("payments(account, card)", 1, 2, 0)]
    assert db.graph(BOTH).evidence(["ann", "di"]).fetchall() == expected
    assert db.sql(f"FROM subgraph_evidence('{BOTH}', ['ann', 'di'])").fetchall() == expected


@pytest.mark.parametrize("kind", ["bipartite", "directed"])
def test_evidence_on_two_sides_counts_starts(db, kind):
    found = sent(db, kind).evidence([1, 2]).select("shared, members, outsiders").fetchall()
    assert found[0] == (3, 2, 1)


@pytest.mark.parametrize("kind", ["shared", "undirected", "directed", "bipartite"])
def test_empty_input_gives_empty_results(db, kind):
    graph = db.graph("sent(src, dst)[false]", kind=kind)
    results = [graph.hubs(), graph.hubs(3, "h_index", "sketch"), graph.core_numbers()]
    results += [graph.edges(), graph.edges(3), graph.edges(0.5), graph.evidence([])]
    assert [result.fetchall() for result in results] == [[]] * 7
    assert graph.edge_batches().read_all().column_names == ["a", "b", "shared_count"]
    assert graph.to_scipy().matrix.shape == (0, 0)
    assert len(graph.to_networkx()) == 0


def test_the_stream_has_all_edges_and_the_same_connection_can_read_it(db):
    graph = db.graph(LOGINS, link_weight="rarity")
    assert [len(batch) for batch in graph.edge_batches(2)] == [1, 2, 1]
    streamed = db.connection.from_arrow(graph.edge_batches(2)).order("a, b").fetchall()
    assert streamed == graph.edges().fetchall()


def test_exports_keep_keys_weights_and_direction(db):
    graph = sent(db, "directed", weight="amount")
    built, adjacency = graph.to_networkx(), graph.to_scipy()
    rows = db.sql("FROM sent WHERE src != dst").fetchall()
    assert sorted(built.edges(data="weight")) == sorted(rows)
    order = [node for (node,) in adjacency.nodes.fetchall()]
    assert order == [1, 2, 3, 4, 5]
    assert (adjacency.matrix.toarray() == nx.to_numpy_array(built, order)).all()


def test_networkx_nodes_of_different_id_spaces_stay_apart(db):
    built = db.graph(BOTH, kind="bipartite").to_networkx()
    assert set(built["start", "ann"]) == {(LOGINS, 1), (LOGINS, 2), ("payments(account, card)", 1)}
    key = uuid.UUID(int=7)
    pairs = db.graph(f"logins((account, '{key}'::UUID), device)").to_networkx()
    assert pairs.edges[("ann", key), ("bob", key)] == {"shared_count": 2}


def test_a_crowd_on_one_end_is_answered_without_its_edges(db):
    db.connection.execute("""
        CREATE TABLE crowd AS SELECT range AS who, -1 AS what FROM range(200000)
        UNION ALL SELECT range, range // 2 FROM range(200002)
    """)
    graph = db.graph("crowd(who, what)")
    for scores in (graph.hubs(), graph.hubs(by="h_index"), graph.core_numbers()):
        assert len(scores.filter("#2 = 199999")) == 200_000
    assert graph.edges(2).fetchall() == [(0, 1, 2), (2, 3, 2)]
    for listing in (graph.edges, graph.to_scipy, graph.to_networkx):
        with pytest.raises(TooLargeError, match="19,999,900,001 edges.*edge_batches"):
            listing()


def test_real_graphs_have_their_known_maxima_and_agree_with_igraph(data):
    for row in expected_rows(data, "shared", "undirected", "bipartite"):
        graph = relgraph.connect(data / row["dataset"]).graph(row["path"], kind=row["kind"])
        cores = graph.core_numbers().fetchnumpy()["core"]
        top = {by: graph.hubs(0.05, by).fetchnumpy()["score"] for by in ("degree", "h_index")}
        found = [top["degree"][0], top["h_index"][0], cores.max()]
        assert found == [int(row[f"max_{name}"]) for name in ("degree", "h_index", "core")]
        if int(row["edges"]) > 100_000:
            continue
        built = igraph.Graph(len(cores), np.transpose(graph.to_scipy().matrix.nonzero())).simplify()
        assert cores.tolist() == built.coreness()
        degrees = np.array(built.degree())
        rows = (np.sort(degrees[others])[::-1] for others in built.get_adjlist())
        h_indexes = np.array([np.count_nonzero(row > np.arange(len(row))) for row in rows])
        for by, scores in [("degree", degrees), ("h_index", h_indexes)]:
            ordered = np.sort(scores)[::-1]
            assert top[by].tolist() == ordered[ordered >= ordered[(len(cores) - 1) // 20]].tolist()
