"""Keys are one node exactly if their column takes them for equal, by whichever route they come."""

from datetime import datetime, timedelta, timezone

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from relgraph import RelgraphError

pytestmark = pytest.mark.filterwarnings("ignore::relgraph.RelgraphWarning")

BIG = 1234567890123456781


@pytest.fixture(params=["python", "connection"])
def nodes(request, db):
    """The keys of a graph, from Python or from an SQL function that cannot see temporary tables."""

    def keys(path, kind="shared", exclude=None, columns="node"):
        if request.param == "python":
            rows = db.graph(path, kind, exclude=exclude).degrees()
        else:
            call = "FROM node_degrees(?, kind := ?, exclude := ?)"
            rows = db.connection.sql(call, params=[path, kind, exclude])
        return [key for (key,) in rows.project(columns).fetchall()]

    return keys


SPELLINGS = [
    ("VARCHAR COLLATE NOCASE", "'ann'", "'ANN'", "'bob'", "aNn"),
    ("VARCHAR COLLATE NOACCENT", "'é'", "'e'", "'z'", "è"),
    ("DOUBLE", "'-0.0'", "'0.0'", "1", "-0.0"),
    ("INTERVAL", "'30 days'", "'1 month'", "'2 years'", "720 hours"),
    ("FLOAT[]", "['-0.0']", "['0.0']", "[1]", "[0]"),
]


@pytest.mark.parametrize(("key_type", "first", "second", "other", "third"), SPELLINGS)
def test_equal_keys_have_one_spelling_and_answer_to_any(
    db, nodes, key_type, first, second, other, third
):
    seen = set()
    for one, two in ((first, second), (second, first)):
        db.sql(f"CREATE OR REPLACE TEMP TABLE t(a {key_type}, b {key_type})")
        db.sql(f"INSERT INTO t VALUES ({one}, {other}), ({two}, {other}), ({two}, {one})")
        assert len(db.sql("SELECT DISTINCT encode(a::VARCHAR) FROM t")) == 2
        streamed = db.graph("t(a, b)", "undirected").densest(method="stream")
        assert streamed.density == 0.5
        seen.add(tuple(key for (key,) in streamed.nodes.project("node::VARCHAR").fetchall()))
        seen.add(tuple(nodes("t(a, b)", "undirected", columns="node::VARCHAR")))
    assert len(seen) == 1
    ((_, kept),) = seen
    assert nodes("t(a, b)", "undirected", f"['{third}']", "node::VARCHAR") == [kept]


def test_each_part_of_a_key_has_its_own_collation(db, nodes):
    db.sql("CREATE TEMP TABLE t(a VARCHAR COLLATE NOCASE, b VARCHAR, e INTEGER)")
    db.sql("INSERT INTO t VALUES ('ann', 'x', 1), ('Ann', 'x', 2), ('ann', 'X', 3)")
    assert nodes("t((a, b), e)") == [{"a": "Ann", "b": "x"}, {"a": "ann", "b": "X"}]
    assert nodes("t((a, b), e)", exclude="(SELECT {a: 'ANN', b: 'x'})") == [{"a": "ann", "b": "X"}]
    assert nodes("t(e, (a, b)) -> t((a, b), e)[e = 1]") == [1, 2]


@pytest.mark.parametrize(
    "path", ["t(a, b) -> t(c, a)", "t(a, a) | t(c, a)", "t((a, b), a) | t((c, b), a)"]
)
@pytest.mark.parametrize(
    "columns",
    [
        f"{BIG} AS a, {BIG} AS b, 1::DOUBLE AS c",
        "0.25::DECIMAL(38, 10) AS a, a AS b, 1::DECIMAL(38, 0) AS c",
        f"{{id: {BIG}}} AS a, a AS b, {{id: 1::FLOAT}} AS c",
    ],
    ids=["double", "decimal", "struct"],
)
def test_a_key_that_another_column_would_round_is_refused(db, nodes, path, columns):
    db.sql(f"CREATE TEMP TABLE t AS SELECT {columns}")
    with pytest.raises(Exception, match=r"the key .* of [ab] would be rounded"):
        nodes(path)


def test_a_cte_that_hides_a_table_of_integers_is_still_checked(db):
    db.sql("CREATE TABLE e AS SELECT 1 AS a, 2 AS b")
    call = "SELECT node FROM node_degrees('e(a, b)', kind := 'undirected')"
    with pytest.raises(RelgraphError, match=f"the key {BIG} of a would be rounded"):
        db.sql(f"WITH e AS (SELECT {BIG} AS a, 1::DOUBLE AS b) {call}")
    assert db.sql(f"WITH e AS (SELECT 1 AS a, 'NaN'::DOUBLE AS b) {call}").fetchall() == []


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_frames_neither_link_by_nan_nor_round_keys(db, nodes, frame):
    db.register("f", frame({"a": [1, 2, BIG], "b": [float("nan"), float("nan"), 5.0]}))
    assert nodes("f(a, b)") == nodes("f(a, (b, a))") == [BIG]
    with pytest.raises(Exception, match="would be rounded"):
        nodes("f(a, b)", "directed")


def test_a_time_without_a_zone_names_an_instant_in_the_connections_zone(db, nodes):
    db.sql("SET TimeZone = 'Asia/Tokyo'")
    db.sql("CREATE TEMP TABLE t AS SELECT to_timestamp(3600 * range) AS a, 1 AS e FROM range(3)")
    given = "['1970-01-01 09:00', '1970-01-01T02:00:00Z']"
    assert nodes("t(a, e)", exclude=given, columns="epoch(node)") == [3600]


@pytest.mark.filterwarnings("error")
def test_instants_that_meet_plain_times_draw_a_warning(db):
    with pytest.warns(UserWarning, match="depends on the setting TimeZone"):
        db.graph("(SELECT now() AS a, DATE '2020-01-01' AS b)(a, b)", "undirected")


@pytest.mark.parametrize(
    ("key", "right", "wrong"),
    [
        ("DATE '2020-01-01'", datetime(2020, 1, 1), datetime(2020, 1, 1, 12)),
        ("{n: 2, s: 'x'}", {"n": 2.0, "s": "x"}, {"n": 1.5, "s": "x"}),
        ("INTERVAL 36 HOURS", timedelta(days=1.5), timedelta(days=1)),
        ("to_timestamp(0)", datetime.fromtimestamp(0, timezone(timedelta(hours=5))), pd.NaT),
        ("'nan'", "nan", float("nan")),
    ],
)
def test_a_python_value_names_only_the_key_that_it_equals(db, key, right, wrong):
    graph = db.graph(f"(SELECT {key} AS a, 1 AS e)(a, e)")
    assert graph.densest(containing=right).size == 1
    with pytest.raises(RelgraphError, match="the graph has no node"):
        graph.densest(containing=wrong)


def test_ids_that_came_as_floats_too_long_to_be_exact_draw_a_warning(db):
    db.register("f", pd.DataFrame({"a": [BIG, BIG + 1, None], "e": 1}))
    with pytest.warns(UserWarning, match="has lost its last digits"):
        db.graph("f(a, e)").degrees()
    with pytest.warns(UserWarning, match="has lost its last digits"):
        db.sql("FROM node_degrees('f(e, a)')")


def test_a_null_in_the_column_node_names_nothing(db, nodes):
    db.sql("CREATE TEMP TABLE t AS SELECT range AS a, 1 AS e FROM range(3)")
    assert nodes("t(a, e)", exclude="(FROM (VALUES (1, 0), (2, NULL)) v(ring, Node))") == [1, 2]
