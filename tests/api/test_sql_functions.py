"""The SQL functions see what their caller sees, and agree with Python."""

import gc
import subprocess
import sys

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import relgraph
from relgraph._functions import FUNCTIONS

TRIANGLE = "SELECT * FROM (VALUES (1, 'x'), (2, 'x'), (3, 'x'), (4, 'y')) v(a, b)"
GROUP = "SELECT node, density FROM densest_subgraph('t(a, b)') ORDER BY node"
FOUND = [(1, 1.0), (2, 1.0), (3, 1.0)]
REFUSED = {
    "shared": set(),
    "undirected": {"similar_nodes"},
    "bipartite": {"similar_nodes", "graph_clusters"},
    "directed": {
        "triangle_count",
        "node_triangles",
        "edge_triangles",
        "list_triangles",
        "graph_clusters",
        "sweep_cut",
        "graph_communities",
        "similar_nodes",
    },
}
"""The functions that each kind of graph does not have."""


@pytest.mark.parametrize("kind", ["TABLE", "TEMP TABLE", "VIEW", "TEMP VIEW"])
def test_they_see_tables_and_views_that_are_not_committed(db, kind):
    db.connection.execute(f"BEGIN; CREATE {kind} t AS {TRIANGLE}")
    assert db.connection.sql(GROUP).fetchall() == FOUND
    assert db.graph("t(a, b)").densest().size == 3


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_they_see_frames(db, frame):
    db.register("t", frame({"a": [1, 2, 3, 4], "b": list("xxxy")}))
    assert db.sql(GROUP).fetchall() == FOUND
    nodes = db.graph("t(a, b)", exclude=frame({"node": [4]})).densest().nodes
    assert nodes.pl()["node"].to_list() == nodes.df()["node"].tolist() == [1, 2, 3]


def test_sql_sees_the_callers_frames_and_relations_as_duckdb_does(db):
    t = pd.DataFrame({"a": [1, 2, 3, 4], "b": list("xxxy")})  # noqa: F841
    result = db.sql(GROUP)
    assert result.fetchall() == FOUND
    assert db.sql("SELECT count(*) FROM result JOIN t ON a = node").fetchall() == [(3,)]
    assert db.sql("SHOW TABLES").fetchall() == []


def test_a_cte_shadows_a_table_with_other_types(db):
    db.sql("CREATE TABLE t (a DATE, b INTEGER)")
    assert db.connection.sql(f"WITH t AS ({TRIANGLE}) {GROUP}").fetchall() == FOUND


def test_columns_of_temporary_tables_are_inferred(db):
    db.sql("""
        CREATE TEMP TABLE users AS SELECT i AS id FROM range(3) r(i);
        CREATE TEMP TABLE likes AS SELECT i AS user_id, 7 AS post_id FROM range(3) r(i);
        CREATE TEMP TABLE posts AS SELECT 7 AS id
    """)
    assert db.sql("FROM densest_subgraph('users -> likes -> posts')").shape[0] == 3


def test_a_prepared_statement_sees_new_rows(db):
    db.connection.execute(f"CREATE TABLE t AS {TRIANGLE}; PREPARE again AS {GROUP}")
    assert db.connection.execute("EXECUTE again").fetchall() == FOUND
    db.connection.execute("INSERT INTO t VALUES (4, 'x')")
    assert db.connection.execute("EXECUTE again").fetchall()[-1] == (4, 1.5)


def test_they_work_on_a_read_only_file_and_write_nothing_to_another(tmp_path):
    file = tmp_path / "shop.duckdb"
    duckdb.connect(file).execute(f"CREATE TABLE t AS {TRIANGLE}").close()
    before = file.read_bytes()
    for read_only in (True, False):
        with relgraph.connect(file, read_only=read_only) as db:
            assert db.sql(GROUP).fetchall() == FOUND
    assert file.read_bytes() == before


def test_a_file_is_released_when_its_database_is_dropped(tmp_path):
    db = relgraph.connect(tmp_path / "shop.duckdb")
    db.sql(f"CREATE TABLE t AS {TRIANGLE}; {GROUP}")
    del db
    gc.collect()
    script = "import duckdb, sys; duckdb.connect(sys.argv[1])"
    subprocess.run([sys.executable, "-c", script, tmp_path / "shop.duckdb"], check=True)


def test_two_calls_and_a_join_in_one_query(db):
    db.sql(f"CREATE TABLE t AS {TRIANGLE}")
    query = """
        SELECT DISTINCT b, degree FROM densest_subgraph('t(a, b)')
        JOIN node_degrees(?) USING (node) JOIN t ON a = node
    """
    assert db.sql(query, params=["t(a, b)"]).fetchall() == [("x", 2)]


def test_one_database_can_be_connected_to_many_times(db):
    db.sql(f"CREATE TABLE t AS {TRIANGLE}")
    others = [relgraph.connect(db.connection), relgraph.connect(db.connection.cursor())]
    assert [other.sql(GROUP).fetchall() for other in (*others, db)] == [FOUND] * 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("densest_subgraph('t(a, bb)')", 'no column "bb" in t; did you mean "b"'),
        ("densest_subgraph('tt(a, b)')", 'did you mean "t"'),
        ("densest_subgraph('t(a, b')", "t\\(a, b"),
        ("densest_subgraph('t(a, b)', method := 'pele')", 'did you mean "peel"'),
        ("densest_subgraph('t(a, b)', metod := 'peel')", 'did you mean "method"'),
        ("node_degrees('t(a, b)', sketch_size := 1000000)", "at most 4,096"),
        ("node_degrees('t(a, b)', kind := 'bipartite', weight := '-a')", "not negative"),
        ("node_degrees('t(a, b) -> t(a, b)')", "VARCHAR"),
        ("node_degrees(NULL)", "needs a path"),
    ],
)
def test_a_mistake_is_a_relgraph_error(db, call, message):
    db.sql(f"CREATE TABLE t AS {TRIANGLE}")
    with pytest.raises(relgraph.RelgraphError, match=message):
        db.sql(f"FROM {call}")


def test_the_bare_connection_wraps_our_message(db):
    db.sql(f"CREATE TABLE t AS {TRIANGLE}")
    with pytest.raises(duckdb.Error, match='did you mean "peel"'):
        db.connection.sql("FROM densest_subgraph('t(a, b)', method := 'pele')").fetchall()


@pytest.mark.parametrize("kind", REFUSED)
def test_empty_input_gives_the_usual_columns(db, kind):
    db.sql("CREATE TABLE t AS FROM (VALUES (1, 2), (2, 3), (1, 3)) v(a, b)")
    for function in FUNCTIONS:
        if any(parameter.required for parameter in function.parameters):
            continue
        call = f"FROM {function.sql_name}('t(a, b){{}}', kind := '{kind}')"
        if function.sql_name in REFUSED[kind] or (function.name == "rings" and kind != "shared"):
            reasons = "no triangles|the direction of edges|cannot follow kind"
            with pytest.raises(relgraph.RelgraphError, match=reasons):
                db.sql(call.format(""))
            continue
        full, empty = db.sql(call.format("")), db.sql(call.format("[false]"))
        assert (empty.columns, empty.types) == (full.columns, full.types), function.name
        assert "node" not in empty.columns or not empty.fetchall(), function.name
