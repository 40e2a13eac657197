"""The SQL functions reach every cursor, and leave the user's own names alone."""

import gc
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest

import relgraph

TABLE = "CREATE TABLE t AS FROM (VALUES (1, 'x'), (2, 'x'), (2, 'y'), (3, 'y')) v(a, b)"
BARE = "SELECT node, score FROM hubs('t(a, b)', top := 1)"
QUALIFIED = BARE.replace("hubs", "relgraph.hubs")
HUB = [(2, 2)]
RANKED = "SELECT node FROM pagerank('t(a, b)') LIMIT 1"
THEIR_MACRO = "MACRO pagerank(n) AS TABLE SELECT n + 1"


def connection_with(*statements, location=":memory:", **config):
    connection = duckdb.connect(location, config=config)
    connection.execute(";".join([TABLE, *statements]))
    return connection


def test_cursors_on_several_threads_call_them(db):
    db.sql(TABLE)
    with ThreadPoolExecutor(3) as pool:
        found = pool.map(lambda _: db.connection.cursor().sql(QUALIFIED).fetchall(), range(6))
        assert list(found) == [HUB] * 6


def test_the_qualified_name_works_in_sql_with_our_errors(db):
    assert db.sql(f"{TABLE}; {QUALIFIED}").fetchall() == HUB
    with pytest.raises(relgraph.RelgraphError, match='did you mean "top"'):
        db.sql("FROM relgraph.hubs('t(a, b)', tpo := 1)")


def test_a_cursor_uses_its_own_tables_and_infers_from_stored_ones():
    connection = connection_with(
        "CREATE TABLE users AS SELECT 1 AS id; CREATE TABLE likes AS SELECT 1 AS user_id, 2 AS post"
    )
    cursor = connection.cursor()
    cursor.execute("BEGIN; CREATE TEMP TABLE t AS SELECT 'own' AS a, 1 AS b")
    relgraph.connect(connection)
    assert cursor.sql(QUALIFIED).fetchall() == [("own", 0)]
    assert cursor.sql("SELECT node FROM relgraph.hubs('users -> likes')").fetchall() == [(1,)]


@pytest.mark.parametrize("read_only", [True, False])
def test_a_file_stays_as_it_was(tmp_path, read_only):
    connection_with(location=(file := tmp_path / "shop.duckdb")).close()
    before = file.read_bytes()
    with relgraph.connect(file, read_only=read_only) as db:
        assert db.connection.cursor().sql(QUALIFIED).fetchall() == HUB
    assert file.read_bytes() == before


@pytest.mark.parametrize("is_closed", [True, False])
def test_they_outlive_the_connection_that_brought_them(tmp_path, is_closed):
    other = connection_with(location=tmp_path / "shop.duckdb")
    first = duckdb.connect(tmp_path / "shop.duckdb")
    relgraph.connect(first)
    if is_closed:
        first.close()
    else:
        del first
    gc.collect()
    assert other.sql(QUALIFIED).fetchall() == HUB
    assert relgraph.connect(other).sql(BARE).fetchall() == HUB


@pytest.mark.parametrize(
    "claim", ["CREATE SCHEMA RelGraph", "ATTACH ':memory:' AS relgraph", "ATTACH 'relgraph.duckdb'"]
)
@pytest.mark.parametrize("when", ["before", "in an open transaction", "after"])
def test_the_name_relgraph_is_the_users_if_they_want_it(tmp_path, monkeypatch, claim, when):
    monkeypatch.chdir(tmp_path)
    earlier = {"before": [claim], "in an open transaction": ["BEGIN", claim], "after": []}
    db = relgraph.connect(connection_with(*earlier[when]))
    if when == "after":
        db.sql(claim)
    db.sql("CREATE TABLE relgraph.mine AS SELECT 7")
    assert db.connection.sql("FROM relgraph.mine").fetchall() == [(7,)]
    if "BEGIN" in earlier[when]:
        db.sql("COMMIT")
    assert db.sql(BARE).fetchall() == HUB
    with pytest.raises(relgraph.RelgraphError, match="hubs does not exist"):
        db.sql(QUALIFIED)


def test_nothing_is_added_to_a_file_that_is_called_relgraph(tmp_path):
    connection_with(location=(file := tmp_path / "relgraph.duckdb")).close()
    before = file.read_bytes()
    with relgraph.connect(file) as db:
        assert db.connection.sql("SELECT count(*) FROM relgraph.t").fetchall() == [(4,)]
        assert relgraph.connect(db.connection.cursor()).sql(BARE).fetchall() == HUB
    assert file.read_bytes() == before


def test_a_transaction_that_is_too_old_for_the_functions_goes_on():
    connection = connection_with("BEGIN; INSERT INTO t SELECT max(a) + 1, 'z' FROM t")
    with pytest.warns(relgraph.RelgraphWarning, match="commit and then connect again"):
        db = relgraph.connect(connection)
    assert db.graph("t(a, b)").degrees().shape[0] == 4
    assert db.sql(f"COMMIT; {BARE}").fetchall() == HUB


def test_locked_settings_do_not_keep_us_from_connecting():
    connection = connection_with(enable_external_access=False, lock_configuration=True)
    assert relgraph.connect(connection).sql(BARE).fetchall() == HUB


@pytest.mark.parametrize("create", ["CREATE", "CREATE TEMP", "BEGIN; CREATE"])
@pytest.mark.parametrize("is_first", [True, False])
def test_the_users_macro_wins_over_a_new_function(create, is_first):
    theirs = f"{create} {THEIR_MACRO}"
    db = relgraph.connect(connection_with(*[theirs] * is_first))
    if not is_first:
        db.sql(theirs)
    assert db.connection.sql("FROM pagerank(1)").fetchall() == [(2,)]
    db.connection.commit()
    assert relgraph.connect(db.connection).sql("FROM pagerank(1)").fetchall() == [(2,)]
    assert db.sql(RANKED.replace("pagerank", "relgraph.pagerank")).fetchall() == [(2,)]
    assert db.sql(f"DROP MACRO TABLE pagerank; {RANKED}").fetchall() == [(2,)]


def test_a_macro_from_another_cursor_wins_in_sql(db):
    db.connection.cursor().execute(f"CREATE {THEIR_MACRO}")
    assert db.sql("FROM pagerank(1)").fetchall() == [(2,)]


def test_a_scalar_macro_and_a_function_of_one_name_both_work():
    db = relgraph.connect(connection_with("CREATE MACRO pagerank(n) AS n + 1"))
    assert db.sql(RANKED.replace("node", "pagerank(node)")).fetchall() == [(3,)]


def test_a_released_function_still_wins_over_a_macro():
    db = relgraph.connect(connection_with("CREATE MACRO hubs(n) AS TABLE SELECT n"))
    assert db.sql(BARE).fetchall() == HUB
