"""When a graph reads its tables, and what its results hold on to."""

import gc
import inspect

import pytest

import relgraph


@pytest.fixture
def db(db):
    db.sql("CREATE TABLE t AS SELECT 'k' || i AS a, 0 AS b FROM range(3) r(i)")
    return db


def test_a_graph_keeps_the_rows_of_its_first_question_until_refreshed(db):
    graph = db.graph("t(a, b)")
    db.sql("INSERT INTO t VALUES ('k3', 0)")
    assert graph.densest().size == 4
    db.sql("INSERT INTO t VALUES ('k4', 0)")
    assert graph.densest().size == 4
    assert graph.refresh().densest().size == 5


def test_results_outlive_the_graph_and_the_table(db):
    best, listed = db.graph("t(a, b)").densest(), db.sql("FROM densest_subgraph('t(a, b)')")
    db.sql("DROP TABLE t")
    gc.collect()
    best.nodes.to_table("ring")
    assert db.sql("FROM ring").fetchall() == [("k0",), ("k1",), ("k2",)]
    assert listed.shape[0] == 3
    assert best.evidence().project("shared, members").fetchall() == [(0, 3)]


def test_explain_shows_the_path_its_levels_and_its_edges(db):
    explained = db.graph("t(a,b)[a<>'k0']").explain()
    assert (explained.nodes, explained.edges, explained.estimated) == (2, 1, False)
    assert "2 rows, from 2 keys to 1" in str(explained)
    assert db.graph(explained.path).explain() == explained
    assert db.connection.sql(explained.sql).fetchall()


def test_a_method_has_the_signature_and_help_of_its_function():
    assert list(inspect.signature(relgraph.Graph.densest).parameters)[:3] == [
        "self",
        "metric",
        "method",
    ]
    assert "sketch_size: How many entries" in relgraph.Graph.degrees.__doc__


def test_an_unknown_node_points_to_refresh_only_if_the_rows_were_read_earlier(db):
    graph = db.graph("t(a, b)")
    with pytest.raises(relgraph.RelgraphError, match=r"is not excluded$"):
        graph.neighbors("k3")
    db.sql("INSERT INTO t VALUES ('k3', 0)")
    with pytest.raises(relgraph.RelgraphError, match=r'no node "k3".* call refresh\(\)'):
        graph.neighbors("k3")
    assert len(graph.refresh().neighbors("k3")) == 3
