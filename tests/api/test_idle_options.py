"""An option that changes nothing says so."""

import duckdb
import pytest

import relgraph
from relgraph import RelgraphWarning

pytestmark = pytest.mark.filterwarnings("error::relgraph.RelgraphWarning")


@pytest.fixture
def db(db):
    db.sql("CREATE TABLE t AS SELECT 'u' || range AS a, 'd' || range // 3 AS b FROM range(9)")
    return db


@pytest.mark.parametrize(
    ("call", "option"),
    [
        ("triangle_count('t(a, b)', link_weight := 'rarity')", "link_weight"),
        ("core_numbers('t(a, b)', kind := 'undirected', weight := '2')", "weight"),
        ("hubs('t(a, b)', by := 'h_index', link_weight := 'count')", "link_weight"),
        ("graph_edges('t(a, b)', node_weight := '(SELECT a, 1 FROM t)')", "node_weight"),
        ("similar_nodes('t(a, b)', node_weight := '(SELECT a, 1 FROM t)')", "node_weight"),
        ("graph_communities('t(a, b)', node_weight := '(SELECT a, 1 FROM t)')", "node_weight"),
        ("dense_subgraphs('t(a, b)', method := 'batch', delta := 3)", "delta"),
        ("node_degrees('t(a, b)', labels := 't')", "labels"),
        ("suggest_paths('t', labels := 't')", "labels"),
    ],
)
def test_an_option_of_the_graph_that_a_call_leaves_aside_draws_a_warning(db, call, option):
    with pytest.warns(RelgraphWarning, match=f"^{option} has no effect") as seen:
        db.sql(f"FROM {call}")
    assert len(seen) == 1


def test_weights_that_are_followed_or_that_choose_the_links_draw_none(db):
    assert db.graph("t(a, b)", link_weight="count", min_weight=2).triangle_count().count == 0
    assert db.graph("t(a, b)", node_weight={"u4": 5}).hubs(1).fetchall()[0][:2] == ("u4", 7)


def test_read_only_warns_unless_the_database_is_read_only(tmp_path):
    with duckdb.connect(tmp_path / "a.duckdb") as connection:
        for database in (connection, None):
            with pytest.warns(RelgraphWarning, match="read_only has no effect"):
                relgraph.connect(database, read_only=True)
    with duckdb.connect(tmp_path / "a.duckdb", read_only=True) as connection:
        assert relgraph.connect(connection, read_only=True).connection is connection
