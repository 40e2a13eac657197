"""`@shop` answers as the graph that was loaded, from Python and from any cursor."""

import gc
import logging
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

import duckdb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relgraph
from relgraph._functions import FUNCTIONS

TABLE = "CREATE TABLE t AS FROM (VALUES (1, 2), (2, 2), (3, 2), (3, 1), (4, 1)) v(a, b)"
LOAD = "FROM load_graph('shop', 't(a, b)')"
LOOKUP = "SELECT node FROM node_neighbors('@shop', node := 4)"
KEYS = [
    "{}::SMALLINT",
    "'it''s ' || {}",
    "DATE '2020-01-01' + {}",
    "to_timestamp({})",
    "{} / 3",
    "struct_pack(n := {}, s := 'x, y')",
    "('a' || {})::BLOB",
]


@pytest.fixture
def db(db):
    db.sql(TABLE)
    return db


def described(relation):
    return relation.columns, relation.types, relation.fetchall()


@pytest.fixture(scope="module")
def shared_db():
    return relgraph.connect()


@settings(max_examples=10)
@given(
    st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1),
    st.sampled_from(KEYS),
    st.sampled_from(["shared", "bipartite", "directed"]),
    st.sampled_from(["register", "sql", "cursor"]),
)
def test_it_answers_as_its_path_did(shared_db, pairs, key, kind, loader):
    db, cursor = shared_db, shared_db.connection.cursor()
    rows = f"FROM (VALUES {', '.join(map(str, pairs))}) v(i, j)"
    db.sql(f"CREATE OR REPLACE TABLE t AS SELECT {key.format('i')} a, {key.format('j')} b {rows}")
    ((node,),) = db.sql("SELECT min(a)::VARCHAR FROM t").fetchall()
    expected = described(db.graph("t(a, b)", kind).neighbors(node))
    if loader == "register":
        db.register("shop", db.graph("t(a, b)", kind))
    else:
        load = f"FROM relgraph.load_graph('shop', 't(a, b)', kind := '{kind}')"
        (db if loader == "sql" else cursor).sql(load).fetchall()
    db.sql("DROP TABLE t")
    query = "FROM relgraph.node_neighbors('@shop', ?)"
    assert described(db.graph("@shop").neighbors(node)) == expected
    assert described(db.sql(query, params=[node])) == expected
    assert described(cursor.sql(query, params=[node])) == expected


def test_every_function_takes_it(db):
    db.sql("CREATE TABLE u AS SELECT 'k' || a AS a, b FROM t; FROM load_graph('shop', 'u(a, b)')")
    needs = {"node": ", node := 'k1'", "nodes": ", nodes := ['k1', 'k2']"}
    for function in FUNCTIONS:
        arguments = "".join(needs[each.name] for each in function.parameters if each.required)
        call = f"SELECT COLUMNS(lambda c: c NOT IN ('sql', 'plan')) FROM {function.sql_name}"
        found, expected = (db.sql(f"{call}('{path}'{arguments})") for path in ("@shop", "u(a, b)"))
        assert described(found) == described(expected), function.name


def test_loading_says_what_was_loaded_and_sees_what_the_query_sees(db):
    load = "WITH t AS (SELECT 1 a, 2 b) FROM load_graph('@Shop', 't(a, b)')"
    assert db.sql(load).fetchall() == [("shop", "t(a, b)", 1)]
    assert db.sql("SELECT node FROM node_degrees(' @SHOP')").fetchall() == [(1,)]


def test_it_never_reads_the_tables_again(db):
    db.sql("FROM load_graph('shop', 't(a, b)', 'undirected'); DROP TABLE t")
    assert db.graph("@shop").densest(method="stream").size == 4


def test_a_bound_query_follows_a_reload_unless_the_columns_change(db, caplog):
    db.sql(f"{LOAD}; PREPARE again AS {LOOKUP}")
    with caplog.at_level(logging.DEBUG, "relgraph.sql"):
        db.sql(LOOKUP)
    bound = caplog.messages[-1]
    db.sql(f"INSERT INTO t VALUES (5, 1); {LOAD}")
    assert db.connection.execute("EXECUTE again").fetchall() == [(3,), (5,)]
    assert db.connection.sql(bound).project("node").fetchall() == [(3,), (5,)]
    db.sql("FROM load_graph('shop', 't(a::TEXT, b)')")
    with pytest.raises(duckdb.Error, match="prepare it again"):
        db.connection.execute(bound).fetchall()


def test_an_option_of_the_graph_is_refused_unless_it_was_loaded_so(db):
    db.register("shop", db.graph("t(a, b)", max_fanout=2, min_shared=2))
    assert db.graph("@shop", "shared", max_fanout=2).degrees().shape[0] == 4
    assert db.sql("FROM node_degrees('@shop', max_fanout := 2)").shape[0] == 4
    for name, value in {"min_shared": 1, "kind": "directed", "exclude": [1]}.items():
        with pytest.raises(relgraph.RelgraphError, match=f"cannot follow another {name}"):
            db.graph("@shop", **{name: value})
        with pytest.raises(relgraph.RelgraphError, match=f"cannot follow another {name}"):
            db.sql(f"FROM node_degrees('@shop', {name} := {value!r})")


def test_the_parameters_and_nodes_that_it_was_loaded_with_may_be_repeated(db):
    db.register("shop", db.graph("t(a, b)[a > $least]", params={"least": 1}, exclude=[4]))
    assert len(db.graph("@shop", params={"least": 1}, exclude=[4]).degrees()) == 2
    assert len(db.sql("FROM node_degrees('@shop', params := '{\"least\": 1}')")) == 2
    with pytest.raises(relgraph.RelgraphError, match="cannot follow another params"):
        db.graph("@shop", params={"least": 2})


def test_its_names_may_be_in_a_frame_among_the_variables(db):
    people = db.sql("SELECT 3 AS id, 'cy' AS first").to_arrow_table()
    db.register("shop", db.graph("t(a, b)", names="people"))
    assert db.graph("@shop").neighbors(4).to_arrow_table()["name"].equals(people["first"])


def test_names_are_followed(db):
    db.sql(f"CREATE TEMP TABLE people AS SELECT 3 AS id, 'cy' AS first; {LOAD}")
    named = db.graph("@shop", names="people")
    assert named.neighbors(4).project("name").fetchall() == [("cy",)]
    assert db.sql("SELECT name FROM node_neighbors('@shop', 4, names := 'people')").fetchall() == [
        ("cy",)
    ]
    db.register("shop", named)
    assert db.sql(LOOKUP.replace("node FROM", "name FROM")).fetchall() == [("cy",)]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda db: db.graph("@shpo"), 'no loaded graph "@shpo"; did you mean "@shop"'),
        (lambda db: db.unregister("shop").sql(LOOKUP), "load one with db.register"),
        (lambda db: db.graph("@shop[a > 1]"), "stands alone"),
        (lambda db: db.graph("@shop", max_fanot=1), 'did you mean "max_fanout"'),
        (lambda db: db.graphs(["@shop", "t(a, b)"]), "stands alone"),
        (lambda db: db.sql("FROM hubs('@shop', partition_by := 'a')"), "stands alone"),
        (lambda db: db.sql("FROM load_graph('my shop', 't(a, b)')"), "cannot name"),
        (lambda db: db.sql("FROM load_graph('shop')"), "needs a path"),
        (lambda db: db.sql("FROM load_graph('all', ['t(a, b)'])"), "one graph"),
        (lambda db: db.register("all", db.graphs(["t(a, b)"])), "one graph"),
        (lambda db: db.graph("@shop").similar(by="pathsim"), "counts routes"),
        (lambda db: db.sql("FROM similar_nodes('@shop', \"by\" := 'pathsim')"), "counts routes"),
    ],
)
def test_a_mistake_is_named(db, mistake, message):
    db.sql(LOAD)
    with pytest.raises(relgraph.RelgraphError, match=message):
        mistake(db)


def test_it_goes_with_the_last_connection_and_no_other_database_sees_it():
    db = relgraph.connect()
    db.sql(TABLE)
    db.register("shop", graph := db.graph("t(a, b::TEXT)"))
    with pytest.raises(relgraph.RelgraphError, match="no loaded graph"):
        relgraph.connect().graph("@shop")
    loaded = weakref.ref(graph._source.load())
    del db, graph
    gc.collect()
    assert loaded() is None


@contextmanager
def kept_busy(db):
    """Another thread is in the middle of a query, until the block ends."""
    began, may_end = threading.Event(), threading.Event()
    db.connection.create_function("wait", lambda: began.set() or may_end.wait(60), [], "BOOLEAN")
    with ThreadPoolExecutor(1) as pool:
        long_call = pool.submit(lambda: db.sql("SELECT wait()").fetchall())
        began.wait(60)
        try:
            yield may_end
        finally:
            may_end.set()
        assert long_call.result() == [(True,)], "it gave up waiting for the block to end"


@pytest.mark.parametrize("key", ["{}", "to_timestamp({})"])
def test_lookups_do_not_wait_for_a_busy_connection(db, key):
    db.sql("SET TimeZone = 'Asia/Tokyo'")
    db.register("shop", graph := db.graph(f"t({key.format('a')}, b)"))
    ((three, four),) = db.sql(f"SELECT {key.format(3)}::TEXT, {key.format(4)}::TEXT").fetchall()
    four = four.removesuffix("+09")
    query = "SELECT node::TEXT FROM node_neighbors($path, $node)"
    with kept_busy(db):
        assert db.sql(query, params={"path": "@shop", "node": four}).fetchall() == [(three,)]
        for asked in (graph, db.graph("@shop")):
            assert asked.neighbors(four).project("node::TEXT").fetchall() == [(three,)]
        assert graph.edges(nodes=[three, four]).shape[0] == 1


@pytest.mark.parametrize(
    "ask",
    [
        lambda db: db.sql("FROM graph_edges('@shop', nodes := 't')"),
        lambda db: db.sql("FROM node_neighbors('@shop', 3), t WHERE node = a AND a = 4"),
        lambda db: db.sql("SELECT own(node) FROM node_neighbors('@shop', 4)"),
        lambda db: db.graph("@shop").edges(nodes="t"),
    ],
)
def test_a_question_that_needs_the_connection_waits_for_it(db, ask):
    db.sql(f"{LOAD}; CREATE TEMP TABLE t AS SELECT unnest([3, 4]) AS a")
    db.sql("CREATE TEMP MACRO own(x) AS x")
    with kept_busy(db) as may_end:
        threading.Timer(0.1, may_end.set).start()
        rows = ask(db)
    assert len(rows.fetchall()) == 1


@pytest.mark.parametrize("options", [{"method": "stream"}, {"method": "sparsify", "node_count": 4}])
def test_a_loaded_graph_that_streams_its_table_waits_for_the_connection(db, options):
    graph, other = db.graph("t(a, b)", "undirected"), ThreadPoolExecutor(1)
    graph.degrees()
    with other:
        with db._session._lock:
            answer = other.submit(graph.densest, **options)
            assert not wait([answer], timeout=0.3).done
        assert answer.result().density == 1
