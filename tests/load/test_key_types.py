"""Keys come back with their type and value, and can be given as they came."""

import polars as pl
import pytest

from relgraph import RelgraphError

KEYS = [
    "(i - 2)::TINYINT",
    "(-9223372036854775807 - 1 + i * 4611686018427387904::HUGEINT)::BIGINT",
    "18446744073709551615::UBIGINT - i::UBIGINT",
    "170141183460469231731687303715884105727::HUGEINT - i",
    "(i / 4)::DECIMAL(9, 3)",
    "((i + 1) / 10)::FLOAT",
    "[0.1::DOUBLE, 1e300, -3][i + 1]",
    "['007', '7', 'it''s, [a] \\ {key}'][i + 1]",
    "md5(i::VARCHAR)::UUID",
    "['b', 'a', 'c'][i + 1]::ENUM('c', 'b', 'a')",
    "DATE '2020-01-01' + i::INTEGER",
    "TIMESTAMP '2020-01-01 01:02:03.456' + to_days(i::INTEGER)",
    "TIMESTAMPTZ '2020-01-01 01:02:03+02' + to_hours(i)",
    "('\\xFF\\x00' || i)::BLOB",
    "{'id': md5(i::VARCHAR)::UUID, 'a b': 'it''s, ' || i}",
    "[i, i + 1]",
]


@pytest.mark.parametrize("key", KEYS)
def test_keys_come_back_as_they_are_stored(db, key):
    db.sql(f"CREATE TABLE t AS SELECT {key} AS k, 1 AS e FROM range(3) r(i)")
    stored = db.sql("SELECT k FROM t ORDER BY k")
    for found in (db.graph("t(k, e)").degrees(), db.sql("FROM node_degrees('t(k, e)')")):
        assert found.types[0] == stored.types[0]
        assert found.project("node").fetchall() == stored.fetchall()
    first, *rest = stored.fetchall()
    assert db.graph("t(k, e)", exclude=list(first)).degrees().project("node").fetchall() == rest


@pytest.mark.parametrize(
    ("key", "first"),
    [
        ("i::DOUBLE", "0"),
        ("(i + 0.5)::DECIMAL(30, 3)", "0.5"),
        ("TIMESTAMP '2020-01-01' + to_days(i::INTEGER)", "DATE '2020-01-01'"),
        ("(i + 7)::INTEGER", "7.0"),
    ],
)
def test_sql_finds_a_key_that_is_spelled_another_way(db, key, first):
    db.sql(f"CREATE TABLE t AS SELECT {key} AS k, 1 AS e FROM range(3) r(i)")
    rest = db.sql("SELECT k FROM t ORDER BY k OFFSET 1").fetchall()
    for call in (
        f"node_degrees('t(k, e)', exclude := [{first}])",
        f"node_neighbors('t(k, e)', {first})",
    ):
        assert db.sql(f"SELECT node FROM {call} ORDER BY node").fetchall() == rest


@pytest.mark.parametrize("nodes", [[(0,), (2,)], pl.LazyFrame({"node": [0, 2]})])
def test_nodes_can_be_fetched_rows_or_a_lazy_frame(db, nodes):
    graph = db.graph("(SELECT range AS k, 1 AS e FROM range(3))(k, e)", exclude=nodes)
    assert graph.degrees().project("node").fetchall() == [(1,)]


def test_a_key_that_is_taken_for_a_table_gets_advice_that_works(db):
    path = "(SELECT unnest(['ann', 'bob']) AS k, 1 AS e)(k, e)"
    with pytest.raises(RelgraphError, match=r"put it in a list: \[ann\]"):
        db.graph(path, exclude="ann").degrees()
    assert db.graph(path, exclude="[ann]").degrees().project("node").fetchall() == [("bob",)]


def test_a_union_comes_back_from_sql_and_is_refused_in_python(db):
    db.sql("CREATE TABLE t AS SELECT union_value(number := range) AS k, 1 AS e FROM range(2)")
    assert db.sql("SELECT node.number FROM node_degrees('t(k, e)')").fetchall() == [(0,), (1,)]
    with pytest.raises(RelgraphError, match="only from the SQL functions"):
        db.graph("t(k, e)").degrees()


def test_a_key_of_several_parts_is_a_struct_and_can_be_given_as_a_tuple(db):
    db.sql("CREATE TABLE t AS FROM (VALUES (1, 'x', 0), (1, 'y', 0), (NULL, 'z', 0)) v(a, b, e)")
    found = db.graph("t((a, b), e)", exclude=[(1, "x")]).degrees()
    assert found.project("node").fetchall() == [({"a": 1, "b": "y"},)]


@pytest.mark.parametrize("kind", ["BIGINT", "HUGEINT"])
def test_a_fraction_is_not_rounded_to_another_key(db, kind):
    db.sql(f"CREATE TABLE t AS SELECT i::{kind} AS k, 1 AS e FROM range(4) r(i)")
    found = db.graph("t(k, e)", exclude=[1.5, 3.0, "0", 10**30]).degrees()
    assert found.project("node").fetchall() == [(1,), (2,)]
