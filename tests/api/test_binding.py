"""A call resolves its path once, reads one snapshot, and logs the SQL that it runs."""

import logging
import threading

import pandas as pd
import pytest

import relgraph
from relgraph._load import JoinPlan
from relgraph._load.rows import RowsBuilder
from relgraph._load.snapshot import in_transaction

ROWS = "FROM (VALUES (10, 7), (20, 7), (30, 8)) v(a, b)"
DEGREES = [(10, 1), (20, 1), (30, 0)]
QUERY = "SELECT node, degree FROM node_degrees('t(a, b)')"
SHOP = """
    CREATE TEMP TABLE users AS SELECT i AS id FROM range(3) r(i);
    CREATE TEMP TABLE likes AS SELECT i AS user_id, 7 AS post_id FROM range(3) r(i);
    CREATE TEMP TABLE posts AS SELECT 7 AS id
"""
INFERRED = "densest_subgraph('users -> likes -> posts')"


@pytest.fixture
def db(db):
    db.sql(f"CREATE TABLE t AS {ROWS}")
    return db


@pytest.mark.parametrize(
    "call",
    [
        lambda db: db.graph("t(a, b)").degrees().project("node, degree"),
        lambda db: db.sql(QUERY),
        lambda db: db.sql("SELECT node, degree FROM node_degrees(?)", params=["t(a, b)"]),
        lambda db: db.sql(f"WITH t AS ({ROWS}) {QUERY}"),
        lambda db: db.sql(f"CREATE TABLE r AS {QUERY}; FROM r"),
        lambda db: db.sql(f"BEGIN; CREATE TABLE r AS {QUERY}; FROM r"),
        lambda db: db.connection.execute(QUERY),
    ],
)
def test_a_path_is_resolved_once(db, monkeypatch, call):
    resolved, resolve = [], JoinPlan.of
    monkeypatch.setattr(JoinPlan, "of", lambda *given: resolved.append(1) or resolve(*given))
    assert call(db).fetchall() == DEGREES
    assert len(resolved) == 1


@pytest.mark.parametrize(
    ("stored", "hiding", "codes"),
    [("VARCHAR", "INTEGER", [10, 20, 30]), ("INTEGER", "VARCHAR", [0, 1, 2])],
)
def test_a_key_is_its_own_code_if_the_query_sees_an_integer(db, monkeypatch, stored, hiding, codes):
    seen, add = [], RowsBuilder.add

    def watched(self, step, columns):
        seen.extend(columns[0].to_pylist())
        add(self, step, columns)

    monkeypatch.setattr(RowsBuilder, "add", watched)
    db.sql(f"ALTER TABLE t ALTER a TYPE {stored}")
    found = db.connection.sql(f"WITH t AS (SELECT a::{hiding} AS a, b {ROWS}) {QUERY}")
    assert found.types[0] == hiding
    assert [(int(node), degree) for node, degree in found.fetchall()] == DEGREES
    assert sorted(seen) == codes


@pytest.mark.parametrize(
    "script",
    [
        f"BEGIN; FROM {INFERRED}",
        f"CREATE TEMP VIEW ring AS FROM {INFERRED}; FROM ring",
        f"PREPARE ring AS FROM {INFERRED}; EXECUTE ring",
        f"WITH other AS (SELECT 1) FROM {INFERRED}, other",
        "WITH nobody AS (SELECT 9) FROM node_degrees('users -> likes', exclude := 'nobody')",
    ],
)
def test_columns_of_temporary_tables_are_inferred_in_any_statement(db, script):
    assert len(db.sql(f"{SHOP}; {script}").fetchall()) == 3


@pytest.mark.parametrize("name", ["t", "recent"])
def test_a_view_may_have_a_cte_of_its_own(db, name):
    query = QUERY.replace("t(", f"{name}(")
    db.sql(f"CREATE VIEW ring AS WITH {name} AS ({ROWS} WHERE a < 30) {query}")
    assert db.sql("FROM ring").fetchall() == DEGREES[:2]


def test_a_query_and_the_graph_that_is_read_ahead_of_it_see_one_snapshot(db, monkeypatch):
    writer, add = db.connection.cursor(), RowsBuilder.add
    monkeypatch.setattr(
        RowsBuilder, "add", lambda *given: (add(*given), writer.execute("DELETE FROM t"))
    )
    assert db.sql(f"{QUERY} JOIN t ON a = node ORDER BY node").fetchall() == DEGREES
    assert not in_transaction(db.connection)


def test_a_statement_that_is_handed_over_again_runs_once(db):
    db.sql(f"CREATE TABLE r AS {QUERY}; INSERT INTO r {QUERY} UNION ALL {QUERY} WHERE degree = 0")
    assert db.sql("SELECT count(*) FROM r").fetchall() == [(7,)]


def test_arguments_may_change_from_one_binding_to_the_next(db):
    path = "'t(a, b)[''' || now() || ''' <> '''']'"
    assert db.sql(f"SELECT node, degree FROM node_degrees({path})").fetchall() == DEGREES


def test_a_prepared_statement_outlives_the_memory_of_its_binding(db, monkeypatch):
    monkeypatch.setattr("relgraph._api.sql.table_functions._CALLS_KEPT", 1)
    db.sql(f"PREPARE again AS {QUERY}; FROM node_degrees('t(b, a)')")
    assert db.connection.execute("EXECUTE again").fetchall() == DEGREES


@pytest.mark.parametrize("script", ["{}", "BEGIN; CREATE TABLE r AS {}; FROM r"])
def test_a_path_can_name_a_variable_of_the_caller(db, script):
    frame = pd.DataFrame({"a": [10, 20, 30], "b": [7, 7, 8]})  # noqa: F841
    assert db.sql(script.format(QUERY.replace("t(", "frame("))).fetchall() == DEGREES


@pytest.mark.parametrize("call", ["'t(a, c)'", "'t(a, b'", "'t(a, b)', seed := 'x'"])
def test_a_mistake_in_a_query_leaves_the_transaction_usable(db, call):
    db.sql("BEGIN; INSERT INTO t VALUES (40, 9)")
    with pytest.raises(relgraph.RelgraphError, match=r"t\(a, |seed must be"):
        db.sql(f"FROM node_degrees({call})")
    assert len(db.sql(QUERY).fetchall()) == 4


@pytest.mark.parametrize("remark", ["", "-- with", "WHERE 'with' <> ''"])
def test_a_comment_or_a_string_does_not_change_what_is_refused(db, remark):
    with pytest.raises(relgraph.RelgraphError, match="b is INTEGER and a is VARCHAR"):
        db.sql(f"FROM node_degrees('t(a, b) -> t(a::TEXT, b)') {remark}")


def test_other_statements_compare_such_keys_as_text_and_say_so(db):
    db.sql("CREATE TABLE u AS FROM (VALUES ('7', 1), ('08', 1)) v(b, c)")
    with pytest.warns(relgraph.RelgraphWarning, match="compared as text"):
        db.sql("CREATE TABLE r AS FROM node_degrees('t(a, b) -> u(b, c)')")
    assert db.sql("SELECT node FROM r").fetchall() == [(10,), (20,)]


def test_the_bare_connection_follows_use(db):
    db.sql("""
        CREATE TABLE f AS SELECT 'a' AS head, 'http://old/knows' AS relation, 'm' AS tail;
        CREATE SCHEMA s; USE s;
        CREATE TABLE s.f AS SELECT unnest(['a', 'b']) AS s, 'http://new/knows' AS p, 'm' AS o
    """)
    assert len(db.connection.sql("FROM node_degrees('f{knows}')").fetchall()) == 2


def test_all_steps_and_given_nodes_are_read_from_one_snapshot(db, monkeypatch):
    db.sql("CREATE TABLE u AS SELECT 7 AS b, 1 AS c; CREATE TABLE benign AS SELECT 0 AS a")
    writer, add = db.connection.cursor(), RowsBuilder.add

    def add_and_write(*arguments):
        add(*arguments)
        writer.execute("UPDATE t SET b = b + 2; UPDATE u SET b = b + 2; UPDATE benign SET a = 10")

    monkeypatch.setattr(RowsBuilder, "add", add_and_write)
    found = db.graph("t(a, b) -> u(b, c)", exclude="benign").degrees()
    assert found.project("node").fetchall() == [(10,), (20,)]


def test_no_transaction_stays_open_after_a_failure_or_an_interrupt(db):
    with pytest.raises(relgraph.RelgraphError, match="no good"):
        db.graph("t(a, b)[a < 0 OR error('no good')]").degrees()
    assert not in_transaction(db.connection)
    threading.Timer(0.2, db.interrupt).start()
    with pytest.raises(relgraph.Interrupted):
        db.graph("(FROM range(10000000000000) r(i))(i, i)[hash(i) = 1]").degrees()
    assert not in_transaction(db.connection)


@pytest.mark.parametrize("path", ["t(a, b)", "t(a::TEXT, b)"])
def test_the_log_has_the_sql_that_ran(db, caplog, path):
    with caplog.at_level(logging.DEBUG, "relgraph"):
        db.graph(path).degrees()
        assert 'FROM "t"' in "\n".join(caplog.messages)
        caplog.clear()
        db.sql(f"FROM node_degrees('{path}')")
        assert 'FROM "t"' in "\n".join(caplog.messages)


def test_a_cte_hides_a_table_from_a_macro_that_the_path_reads(db):
    db.sql("CREATE TABLE e AS SELECT 1 AS a, 1 AS b UNION SELECT 2, 1")
    db.sql("CREATE MACRO rows_of_e() AS TABLE FROM e")
    query = """WITH e AS (SELECT 7 AS a, 1 AS b UNION SELECT 8, 1)
               SELECT node FROM node_degrees('(FROM rows_of_e())(a, b)')"""
    assert db.sql(query).fetchall() == [(7,), (8,)]


@pytest.mark.parametrize(
    ("kind", "use"), [("VIEW own AS", "own"), ("MACRO own() AS TABLE", "own()")]
)
def test_the_same_call_in_a_view_or_macro_reads_the_cte_there(db, kind, use):
    call = "SELECT node FROM node_degrees('e(a, b)')"
    db.sql("CREATE TABLE e AS SELECT 1 AS a, 1 AS b UNION SELECT 2, 1")
    db.sql(f"CREATE {kind} WITH e AS (SELECT 7 AS a, 1 AS b UNION SELECT 8, 1) {call}")
    both = db.sql(f"{call} UNION ALL FROM {use} ORDER BY node")
    assert both.fetchall() == [(1,), (2,), (7,), (8,)]


def test_a_query_that_is_no_text_and_a_number_beyond_floats_are_refused(db):
    with pytest.raises(relgraph.RelgraphError, match="query must be given as text"):
        db.sql(None)
    with pytest.raises(relgraph.RelgraphError, match="epsilon must be a number"):
        db.graph("(SELECT 1 a, 1 b)(a, b)").densest(epsilon=10**400)
