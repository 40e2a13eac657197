"""Each part of `graphs` and `partition_by` equals the single call, in Python and in SQL."""

import warnings

import duckdb
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relgraph
from relgraph._functions import FUNCTIONS

pytestmark = pytest.mark.filterwarnings("ignore::relgraph.RelgraphWarning")

BY_NAME = {function.name: function for function in FUNCTIONS}
ARGUMENTS = {
    **{name: {"node": 1} for name in ("is_hub", "neighbors")},
    **{name: {"nodes": [1]} for name in ("associates", "evidence", "conductance")},
    "hubs": {"top": 0.4},
}
PATHS = [
    "t(a, b){}",
    "t(a, b){} -> u(b, c)",
    "t(a, b){} -> u(b, c)[c > 0]",
    "t(a, b){} | t(a, w){}",
]
SMALL = st.integers(0, 6)
ROWS = st.lists(st.tuples(SMALL, SMALL, st.sampled_from([None, -5, 0, 7]), SMALL), max_size=40)
FIXED = [(n % 7, n * n % 5, (None, -5, 7)[n % 3], n % 4) for n in range(45)]


def store(db, rows, links=((0, 0), (1, 0), (1, 1), (2, 2), (4, 1))):
    for name, columns, values in (("t", "abpw", rows), ("u", "bc", links)):
        arrays = (pa.array([row[n] for row in values], pa.int32()) for n in range(len(columns)))
        db.register("given", pa.table(dict(zip(columns, arrays, strict=True))))
        db.connection.execute(f"CREATE OR REPLACE TABLE {name} AS FROM given")


def alone(db, name, path, arguments, options):
    """The rows of the single call, with the columns of the SQL function."""
    return db.graph(path, **options)._call(BY_NAME[name], arguments).relation().fetchall()


def by_partition(db, name, path, arguments, options):
    values = db.sql("SELECT DISTINCT p FROM t ORDER BY p NULLS LAST").fetchall()
    rows = []
    for (value,) in values:
        own = path.replace("{}", "[p IS NULL]" if value is None else f"[p = {value}]")
        for row in alone(db, name, own, arguments, options):  # `via` would show the condition.
            rows.append((value, *(path.format("") if cell == own else cell for cell in row)))
    return rows


def in_sql(run, name, paths, **options):
    named = "".join(f", {option} := {value!r}" for option, value in options.items())
    return run(f"FROM {BY_NAME[name].sql_name}({paths!r}{named})")


@pytest.fixture(scope="module")
def shared_db():
    with relgraph.connect() as database:
        database.sql("SET threads = 1")
        yield database


@pytest.mark.parametrize("name", sorted(BY_NAME.keys() - {"explain"}))
def test_every_function_answers_for_each_partition_and_each_path(shared_db, name):
    db, arguments, paths = shared_db, ARGUMENTS.get(name, {}), ["t(a, b)", "t(a, w) -> u(b, c)"]
    store(db, FIXED)
    expected = by_partition(db, name, "t(a, b){}", arguments, {})
    found = getattr(db.graphs("t(a, b)", "p"), name)(**arguments)
    from_sql = in_sql(db.sql, name, "t(a, b)", partition_by="p", **arguments)
    assert (found.columns, found.types) == (from_sql.columns, from_sql.types)
    assert found.fetchall() == from_sql.fetchall() == expected

    expected = [(path, *row) for path in paths for row in alone(db, name, path, arguments, {})]
    assert getattr(db.graphs(paths), name)(**arguments).fetchall() == expected
    assert in_sql(db.sql, name, paths, **arguments).fetchall() == expected


@settings(max_examples=16)
@given(
    ROWS,
    st.sampled_from(PATHS),
    st.sampled_from(["densest", "degrees", "hubs", "core_numbers"]),
    st.sampled_from([{}, {"kind": "undirected"}, {"min_shared": 2}, {"max_fanout": 3}]),
)
def test_partitions_that_are_answered_together_equal_single_calls(
    shared_db, rows, path, name, options
):
    store(shared_db, rows)
    arguments = ARGUMENTS.get(name, {})
    found = getattr(shared_db.graphs(path.replace("{}", ""), "p", **options), name)(**arguments)
    assert found.fetchall() == by_partition(shared_db, name, path, arguments, options)


@settings(max_examples=6)
@given(
    ROWS,
    st.sampled_from(PATHS[:3]),
    st.sampled_from(["densest", "degrees", "pagerank"]),
    st.sampled_from(
        [
            {"kind": "bipartite", "weight": "t.w"},
            {"kind": "directed"},
            {"link_weight": "jaccard"},
            {"exclude": [1, 2]},
        ]
    ),
)
def test_partitions_follow_the_options_of_the_graph_on_a_bare_connection(
    shared_db, rows, path, name, options
):
    store(shared_db, rows)
    whole, run = path.replace("{}", ""), shared_db.connection.sql
    found = in_sql(run, name, whole, partition_by="p", **options)
    assert found.fetchall() == by_partition(shared_db, name, path, {}, options)


def test_large_partitions_are_answered_apart_and_keep_their_places(db):
    store(db, FIXED + [(a, a % 2, 0, 0) for a in range(1200)] + [(1, 1, 3, 0)] * 60_000)
    found = db.graphs("t(a, b)", "p").densest().fetchall()
    assert found == by_partition(db, "densest", "t(a, b){}", {}, {})


def test_paths_and_partitions_combine_and_a_repeated_path_is_answered_once(db):
    store(db, FIXED)
    paths = ["t(a,b)", "t(b, a)", "t(a,b)"]
    expected = [
        (path, *row) for path in paths[:2] for row in by_partition(db, "hubs", path + "{}", {}, {})
    ]
    found = db.graphs(paths, partition_by="p").hubs()
    assert found.columns[:3] == ["path", "partition", "node"]
    assert found.fetchall() == expected
    for run in (db.sql, db.connection.sql):
        assert in_sql(run, "hubs", paths, partition_by="p").fetchall() == expected


def test_explain_shows_a_listed_path_as_given_and_any_other_as_resolved(db):
    store(db, FIXED)
    assert db.graphs(["t(a,b)"]).explain().select("path, nodes").fetchall() == [("t(a,b)", 7)]
    by_value = db.graphs("t(a,b)", "p").explain()
    assert by_value.columns[:2] == ["partition", "path"]
    assert by_value.select("partition, path, nodes, edges").fetchall() == [
        (row[0], "t(a, b)", *row[3:5]) for row in by_partition(db, "explain", "t(a,b){}", {}, {})
    ]


@pytest.mark.parametrize(
    "expression",
    [
        "'c' || p",
        "DATE '2024-01-09' + p",
        "nullif(p, 7) / 2",
        "(p * 1.5)::DECIMAL(9, 2)",
        "p > 0",
        "[p]",
        "md5(p::VARCHAR)::UUID",
        "CASE WHEN p = 7 THEN (-9223372036854775808)::BIGINT END",
    ],
)
def test_a_partition_keeps_its_type_and_null_is_one(shared_db, expression):
    db = shared_db
    store(db, FIXED)
    expected = db.sql(f"SELECT {expression}, count(DISTINCT a) FROM t GROUP BY 1 ORDER BY 1")
    quoted = expression.replace("'", "''")
    sql = f"FROM node_degrees('t(a, b)', partition_by := '{quoted}')"
    for found in (db.graphs("t(a, b)", expression).degrees(), db.connection.sql(sql)):
        assert found.types[0] == expected.types[0]
        assert found.aggregate("partition, count(*)").order("1").fetchall() == expected.fetchall()


def test_several_expressions_make_a_struct_and_a_collation_is_followed(db):
    db.sql("CREATE TABLE t (a INT, b INT, c VARCHAR COLLATE nocase, d INT)")
    db.sql("INSERT INTO t VALUES (1, 1, 'no', 1), (2, 1, 'NO', 1), (3, 1, 'se', NULL)")
    degrees = db.graphs("t(a, b)", "c").degrees().select("partition, degree")
    assert degrees.fetchall() == [("NO", 1), ("NO", 1), ("se", 0)]
    counts = db.graphs("t(a, b)[a > 1]", "a, d").triangle_count().select("partition")
    assert counts.fetchall() == [({"a": 2, "d": 1},), ({"a": 3, "d": None},)]


def test_keys_of_different_types_become_text_but_keep_their_own_order(db):
    db.sql("CREATE TABLE t AS SELECT a, 'x' AS b, a / 2 AS c FROM (VALUES (9), (10)) v(a)")
    paths = ["t(a, b)", "t(c, b)"]
    for found in (db.graphs(paths).degrees(), in_sql(db.sql, "degrees", paths)):
        assert found.select("node").fetchall() == [("9",), ("10",), ("4.5",), ("5.0",)]


def test_a_graph_is_asked_only_about_the_given_nodes_that_it_has(db):
    store(db, [(1, 0, 1, 0), (2, 0, 1, 0), (2, 0, 2, 0), (3, 0, 2, 0), (4, 0, 2, 0), (5, 0, 3, 0)])
    graphs = db.graphs("t(a, b)", "p")
    assert graphs.neighbors(1).select("partition, node").fetchall() == [(1, 2)]
    assert graphs.is_hub(2).select("partition").fetchall() == [(1,), (2,)]
    edges = graphs.edges(nodes=[1, 2, 3]).select("partition, a, b")
    assert edges.fetchall() == [(1, 1, 2), (2, 2, 3)]
    with pytest.raises(
        relgraph.RelgraphError, match='none of the graphs has the node "9" of nodes'
    ):
        graphs.edges(nodes=[1, 9])
    with pytest.raises(duckdb.Error, match='none of the graphs has the node "9"'):
        in_sql(db.connection.sql, "neighbors", ["t(a, b)", "t(b, a)"], node=9).fetchall()


def test_a_partition_whose_rows_join_nothing_is_an_empty_graph(db):
    store(db, [(1, 0, 1, 0), (2, 0, 1, 0), (1, 6, 2, 0)])
    counts = db.graphs("t(a, b) -> u(b, c)[c = 0]", "p").explain().select("partition, nodes")
    assert counts.fetchall() == [(1, 2), (2, 0)]


def test_no_rows_give_no_partitions_and_the_options_are_still_checked(db):
    store(db, [])
    graphs = db.graphs("t(a, b)", "p")
    assert (graphs.hubs().fetchall(), graphs.hubs().types[:2]) == ([], ["INTEGER", "INTEGER"])
    with pytest.raises(relgraph.RelgraphError, match="needs clique_size"):
        graphs.densest("clique")


@pytest.mark.parametrize("name", ["degrees", "pagerank"])
def test_a_warning_comes_once_and_names_a_graph(db, name):
    store(db, [(a, 0, p, 0) for a in range(30) for p in (1, 2, 3)] + [(1, 1, 4, 0)])
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        getattr(db.graphs("t(a, b)", "p"), name)()
    (message,) = (str(each.message) for each in seen)
    assert "is shared by 30 of the 30 starts" in message
    assert '(in the partition "1"' in message
    with pytest.warns(relgraph.RelgraphWarning, match="nothing is linked"):
        getattr(db.graphs("t(a, a)", "p"), name)()


def test_each_partition_continues_its_own_rings(db):
    ring = [(a, b, p, 0) for p in (1, 2) for a in range(4) for b in range(6)]
    store(db, ring + [(a, a // 2, p, 0) for p in (1, 2) for a in range(20, 300)])
    graphs = db.graphs("t(a, b)", "p")
    first = graphs.rings(previous=[]).filter("partition = 1")
    statuses = graphs.rings(previous=first).select("partition, status").distinct().order("1")
    assert statuses.fetchall() == [(1, "same"), (2, "new")]


def test_rings_of_the_null_partition_are_continued_only_there(db):
    ring = [(a, b, p, 0) for p in (1, None) for a in range(4) for b in range(6)]
    store(db, ring + [(a, a // 2, p, 0) for p in (1, None) for a in range(20, 300)])
    graphs = db.graphs("t(a, b)", "p")
    graphs.rings().filter("partition IS NULL").to_table("earlier")
    for found in (
        graphs.rings(previous=db.sql("FROM earlier")),
        in_sql(db.sql, "rings", "t(a, b)", partition_by="p", previous="earlier"),
    ):
        assert set(found.select("partition, status").fetchall()) == {(1, "new"), (None, "same")}
    with pytest.warns(relgraph.RelgraphWarning, match="no row of previous has the path or"):
        db.graphs("t(a, b)[p = 1]", "p").rings(previous="earlier")


def test_given_nodes_go_to_the_graph_that_their_row_names(db):
    store(db, [(a, 0, p, 0) for a in range(4) for p in (1, 2, None)])
    paths = ["t(a, b)", "t(a, w)"]
    rows = [(paths[0], 1, 0, 1), (paths[0], None, 2, 3), (paths[1], 1, 1, 2)]
    db.sql("CREATE TABLE picked (path TEXT, partition INT, node INT, ring INT DEFAULT 1)")
    for *graph, a, b in rows:
        db.sql("INSERT INTO picked VALUES ($1, $2, $3, 1), ($1, $2, $4, 1)", params=[*graph, a, b])
    graphs = db.graphs(paths, "p")
    for found in (
        graphs.edges(nodes="picked"),
        graphs.edges(nodes=db.sql("FROM picked")),
        in_sql(db.connection.sql, "edges", paths, partition_by="p", nodes="picked"),
    ):
        assert found.select("path, partition, a, b").fetchall() == rows
    evidence = graphs.evidence("picked", group_by="ring")
    assert evidence.select("members").fetchall() == [(2,)] * 3
    assert len(graphs.edges(nodes="SELECT node AS path FROM picked")) == 6 * 6
    assert len(db.graphs(paths[1], "p").edges(nodes="FROM picked WHERE partition = 1")) == 3
    with pytest.raises(relgraph.RelgraphError, match="in the path or partition of its row"):
        db.graphs(paths[:1]).edges(nodes="picked")


def test_paths_share_their_parameters_and_their_names(db):
    store(db, FIXED)
    db.register("labels", pa.table({"id": [1, 2], "title": ["one", "two"]}))
    paths, params = ["t(a, b)[a = $first]", "t(a, w)[a = $second]"], {"first": 1, "second": 2}
    graphs = db.graphs(paths, params=params, names="labels(id, title)")
    assert graphs.degrees().select("node, name").fetchall() == [(1, "one"), (2, "two")]
    with pytest.raises(relgraph.RelgraphError, match='params gives "third"'):
        db.graphs(paths, params=params | {"third": 3})


def test_the_rows_are_kept_until_a_refresh(db):
    db.sql("CREATE TABLE t AS SELECT 1 AS a, 1 AS b, 1 AS p")
    graphs = db.graphs("t(a, b)", "p")
    graphs.degrees()
    db.sql("INSERT INTO t VALUES (1, 1, 2)")
    assert (len(graphs.degrees()), len(graphs.refresh().degrees())) == (1, 2)


def test_an_interrupt_stops_the_call_between_two_graphs(db):
    store(db, FIXED)
    asked = []

    def size_function(size):
        asked.append(db.interrupt())
        return size

    with pytest.raises(relgraph.Interrupted):
        db.graphs("t(a, b)", "p").densest("size_power", size_function=size_function)
    assert 0 < len(asked) <= 8


def test_a_result_that_passes_the_memory_limit_is_refused(db):
    db.sql("CREATE TABLE t AS SELECT i AS a, 0 AS b, i // 400 AS p FROM range(40000) r(i)")
    db.sql("SET memory_limit = '60MB'")
    with pytest.raises(relgraph.TooLargeError, match="memory_limit"):
        db.graphs("t(a, b)", "p").edges()


@pytest.mark.parametrize(
    ("paths", "partition_by", "message"),
    [
        ([], None, "the list of paths is empty"),
        (["t(a, b)", 3], None, "a path is text"),
        (["t(a, b)", "t(a, x)"], None, 'no column "x" in t'),
        ("t(a, b) -> u(b, c)", "c", 'no column "c" in t'),
        ("t(a, b)", "", "partition_by needs a column"),
        ("t(a, b)", 3, "partition_by must be text"),
        ("t(a, b)", "p; DROP TABLE t", ";"),
    ],
)
def test_a_mistake_is_named(shared_db, paths, partition_by, message):
    store(shared_db, FIXED)
    with pytest.raises(relgraph.RelgraphError, match=message):
        shared_db.graphs(paths, partition_by)


def test_the_method_for_one_graph_names_that_for_many(shared_db):
    for path, options in ((["t(a, b)"], {}), ("t(a, b)", {"partition_by": "p"})):
        with pytest.raises(relgraph.RelgraphError, match=r"call graphs\(\)"):
            shared_db.graph(path, **options)


@pytest.mark.parametrize("outer", ["(7)", "(7), (-5), (3)"])
def test_a_lateral_call_answers_for_each_outer_row(db, outer):
    store(db, FIXED)
    rows = f"(VALUES {outer}) v(n)"
    expected = sorted(
        row for row in by_partition(db, "degrees", "t(a, b){}", {}, {}) if f"({row[0]})" in outer
    )
    query = f"FROM {rows}, LATERAL (WITH s AS (FROM t WHERE p = n) FROM node_degrees('s(a, b)'))"
    assert sorted(db.sql(query).fetchall()) == expected
    query = f"SELECT n, node FROM {rows}, LATERAL (FROM node_degrees('t(a, b)') WHERE node = n - 1)"
    assert sorted(db.sql(query).fetchall()) == [(3, 2), (7, 6)][-1 if outer == "(7)" else 0 :]


def test_a_column_as_an_argument_is_refused_with_the_way_to_write_it(db):
    store(db, FIXED)
    with pytest.raises(relgraph.RelgraphError, match="must be constants.*partition_by"):
        db.sql("FROM u, node_neighbors('t(a, b)', u.c)")
