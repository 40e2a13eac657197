"""`names=` puts a name beside each node, and changes nothing else."""

import threading
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relgraph
from relgraph._api.cli import main
from relgraph._functions import FUNCTIONS

PATH, PEOPLE, BOTH = (
    "orders(customer, product)",
    "customers(id, name)",
    "customers(id, name) | products(id, title)",
)
NAMES = {1: "Ann", 2: "Bob", 3: "Cy", 4: None, 5: None}
TITLES = {1: "Tea", 2: "Jam", 3: None}
ARGUMENTS = {
    "associates": {"nodes": [1]},
    "evidence": {"nodes": [1, 2]},
    "conductance": {"nodes": [1, 2]},
    "is_hub": {"node": 1},
    "neighbors": {"node": 3},
    "dense_subgraphs": {"around": [1, 5]},
}


@pytest.fixture
def shop(db):
    db.sql("""
        CREATE TABLE orders AS FROM (VALUES (1, 1), (2, 1), (3, 1), (1, 2), (2, 2), (3, 2),
            (3, 3), (4, 3), (5, 3)) t(customer, product);
        CREATE TEMP TABLE customers AS FROM (VALUES (3, 'Cyrus'), (3, 'Cy'), (2, NULL), (2, 'Bob'),
            (1, 'Ann'), (1, 'Ann'), (4, NULL), (9, 'Nobody'), (NULL, 'Null')) t(id, name);
        CREATE TABLE products AS FROM (VALUES (1, 'Tea'), (2, 'Jam')) t(id, title)
    """)
    return db


def in_sql(db, function, path, **options):
    named = "".join(f", {name} := ${name}" for name in options)
    return db.sql(f"FROM {function}($path{named})", params={"path": path, **options})


def both_ways(db, path, names, **options):
    """The degrees' (node, name), which Python, `db.sql` and the bare connection agree on."""
    rows = db.graph(path, names=names, **options).degrees().fetchall()
    assert in_sql(db, "node_degrees", path, names=names, **options).fetchall() == rows
    named = "".join(f", {name} := '{value}'" for name, value in options.items())
    query = f"FROM node_degrees($${path}$$, names := $${names}$${named})"
    assert db.connection.sql(query).fetchall() == rows
    return [row[:2] for row in rows]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.name)
def test_every_function_gains_names_and_nothing_else(shop, function):
    arguments = ARGUMENTS.get(function.name, {})
    plain = shop.graph(PATH)._call(function, arguments).relation()
    named = shop.graph(PATH, names=PEOPLE)._call(function, arguments).relation()
    beside = {"node": "name"} | {c: f"{c}_name" for c in ("a", "b", "c", "other", "around")}
    assert named.columns == [
        each for column in plain.columns for each in (column, beside.get(column)) if each
    ]
    assert named.select(*plain.columns).fetchall() == plain.fetchall()
    for column in beside.keys() & plain.columns:
        assert all(NAMES[k] == name for k, name in named.select(column, beside[column]).fetchall())
    from_sql = in_sql(shop, function.sql_name, PATH, names=PEOPLE, **arguments)
    assert (from_sql.columns, from_sql.types) == (named.columns, named.types)
    assert function.name == "explain" or from_sql.fetchall() == named.fetchall()


@settings(max_examples=15)
@given(
    pairs=st.lists(st.tuples(st.integers(0, 6), st.integers(0, 3)), min_size=1, max_size=12),
    names=st.lists(st.tuples(st.integers(0, 7), st.none() | st.text("aB'é", max_size=2))),
    key_type=st.sampled_from(["INTEGER", "VARCHAR", "DOUBLE", "HUGEINT"]),
)
def test_a_key_gets_its_first_name_by_bytes_in_any_order_of_rows(db, pairs, names, key_type):
    db.sql(f"CREATE OR REPLACE TABLE t(a {key_type}, b INT)")
    db.sql(f"CREATE OR REPLACE TABLE n(k {key_type}, name TEXT)")
    db.connection.executemany("INSERT INTO t VALUES (?, ?)", pairs)
    db.connection.executemany("INSERT INTO n VALUES (?, ?)", [*names, (None, "x")])
    db.sql("SET preserve_insertion_order = false")
    rows = db.graph("t(a, b)", names="n").degrees().fetchall()
    assert [(int(key), name) for key, name, *_ in rows] == [
        (a, min((name for k, name in names if k == a and name is not None), default=None))
        for a in sorted({a for a, _ in pairs})
    ]


@pytest.mark.parametrize(
    ("names", "starts", "ends"),
    [(BOTH, NAMES, TITLES), (PEOPLE, NAMES, {}), ("products(id, title)", {}, TITLES)],
)
def test_each_side_of_a_bipartite_graph_has_its_own_names(shop, names, starts, ends):
    expected = [(k, starts.get(k)) for k in NAMES] + [(k, ends.get(k)) for k in TITLES]
    assert both_ways(shop, PATH, names, kind="bipartite") == expected
    edges = shop.graph(PATH, "bipartite", names=names).edges().select("a, a_name, b, b_name")
    assert all((starts.get(a), ends.get(b)) == (x, y) for a, x, b, y in edges.fetchall())


def test_a_table_that_is_named_for_neither_side_names_the_starts(shop):
    rows = both_ways(shop, PATH, "(FROM products)(id, title)", kind="bipartite")
    assert [name for _, name in rows] == ["Tea", "Jam", *[None] * 6]


def test_both_sides_of_a_directed_node_have_its_name(shop):
    assert all(NAMES[k] == name for k, name in both_ways(shop, PATH, PEOPLE, kind="directed"))


def test_shared_ends_are_named_if_they_have_a_table(shop):
    ends = shop.graph(PATH, names=BOTH).ends()
    assert dict(ends.select("shared, shared_name").fetchall()) == TITLES
    assert in_sql(shop, "graph_ends", PATH, names=BOTH).fetchall() == ends.fetchall()


def test_keys_of_several_parts_filters_and_expressions(shop):
    names = "customers((id, id % 2), upper(name))[name <> 'Cy']"
    rows = both_ways(shop, "orders((customer, customer % 2), product)", names)
    assert [name for _, name in rows] == ["ANN", "BOB", "CYRUS", None, None]


def test_keys_match_by_their_own_equality(db):
    db.sql("""
        CREATE TABLE t(a TEXT COLLATE NOCASE, b INT, c BIGINT);
        INSERT INTO t VALUES ('ANN', 1, 7);
        CREATE TABLE n AS FROM (VALUES ('ann', 7.0::DOUBLE, 'y'), ('Ann', 7.5, 'x')) t(k, f, name)
    """)
    assert both_ways(db, "t(a, b)", "n(k, name)") == [("ANN", "x")]
    assert both_ways(db, "t(c, b)", "n(f, name)") == [(7, "y")]


def test_text_in_a_file_is_not_cast_to_a_number(shop, tmp_path):
    (tmp_path / "n.csv").write_text("id,name\n001,Zero\n2,007\nx,Ex\n")
    rows = both_ways(shop, PATH, f"'{tmp_path / 'n.csv'}'(id, name)")
    assert rows[:2] == [(1, None), (2, "007")]


def test_names_may_come_from_a_frame_or_a_cte(shop):
    shop.register("frame", pd.DataFrame({"id": [1], "name": ["Ann"]}))
    assert both_ways(shop, PATH, "frame(id, name)")[0] == (1, "Ann")
    query = f"WITH n AS (SELECT 1 id, 'A' s) FROM node_degrees('{PATH}', names := 'n(id, s)')"
    assert shop.sql(query).select("name").fetchall()[:2] == [("A",), (None,)]


def test_a_result_keeps_its_names_on_any_thread_and_after_the_table_is_gone(shop):
    graph, results = shop.graph(PATH, names=PEOPLE), []
    thread = threading.Thread(target=lambda: results.append(graph.densest().nodes))
    thread.start()
    thread.join()
    results.append(shop.graph(PATH, "undirected", names=PEOPLE).densest(method="stream").nodes)
    shop.sql("DROP TABLE customers")
    for nodes in results:
        assert nodes.fetchall()[:3] == [(1, "Ann"), (2, "Bob"), (3, "Cy")]


def test_exports_and_reports_show_names(shop):
    shop.sql("UPDATE customers SET name = '<b>Ann' WHERE id = 1")
    graph = shop.graph(PATH, names=BOTH)
    assert graph.edge_batches(2).read_all().to_pylist() == (
        graph.edges().to_arrow_table().to_pylist()
    )
    assert dict(graph.to_networkx().nodes(data="name")) == NAMES | {1: "<b>Ann"}
    assert graph.to_scipy().nodes.fetchall()[1] == (2, "Bob")
    for page in (graph.report(), graph.report(groups=graph.dense_subgraphs())):
        assert "&lt;b&gt;Ann (1)" in page.html
        assert "Tea (1)" in page.html


def test_the_command_line_takes_names(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_text("a,b\n1,7\n2,7\n")
    Path("n.csv").write_text("id,name\n1,A & B\n")
    command = ["edges", "'t.csv'(a, b)", "--names", "n.csv"]
    assert main([*command, "-f", "csv"]) == main([*command, "-o", "t.graphml"]) == 0
    assert capsys.readouterr().out.splitlines()[1] == "1,A & B,2,,1"
    nodes = ElementTree.parse("t.graphml").iterfind(".//{*}node")
    assert [(node.get("id"), node[0].text) for node in nodes] == [("1", "A & B"), ("2", "2")]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("customer(id, name)", 'no table "customer"; did you mean "customers"'),
        ("customers(id, nam)", 'no column "nam" in customers; did you mean "name"'),
        ("customers(name, id)", "cannot match name, which is VARCHAR, with customer"),
        ("customers((id, id), name)", r"needs the whole key \(customer\)"),
        ("customers(id, (name, name))", "join several columns"),
        ("customers -> products", "a table with a key and a name"),
        (f"{BOTH} | {PEOPLE}", r"one for each kind of key here: \(customer\), \(product\)"),
        ({1: "Ann"}, "names must be text"),
    ],
)
def test_a_mistake_in_names_is_explained(shop, names, message):
    with pytest.raises(relgraph.RelgraphError, match=message):
        shop.graph(PATH, names=names)
