"""No setting of the connection, and no choice of front end, changes an answer or its order."""

import functools

import duckdb
import numpy as np
import pyarrow as pa
import pytest

import relgraph
from relgraph._functions import FUNCTIONS

pytestmark = pytest.mark.filterwarnings("ignore::relgraph.RelgraphWarning")

TABLES = """
CREATE TABLE t AS
SELECT ['a', 'B', 'c', 'D'][i % 4 + 1] || ' has a long name ' || i % 11 AS name,
       DATE '2019-04-28' + (i * i % 13)::INTEGER AS day, i % 3 = 0 AS flag,
       TIMESTAMPTZ '2019-04-29 23:00:00+00' + to_hours(i % 5 * 20) AS instant,
       TIMESTAMP '2020-01-01' + to_minutes(i) AS ts, (i % 7 / 4)::DECIMAL(5, 2) AS price
FROM range(60) r(i);
CREATE TABLE some_names AS SELECT DISTINCT name FROM t WHERE name LIKE 'a%';
CREATE TABLE facts AS
SELECT name AS s, ['Likes', 'buys'][flag::INTEGER + 1] AS p, day::VARCHAR AS o FROM t
"""
NAME = "a has a long name 0"
NEEDED = {"node": NAME, "nodes": "some_names", "top": 3}
CALLS = [
    *(
        (f.name, "t(name, day, ts)", {p.name: NEEDED[p.name] for p in f.parameters if p.required})
        for f in FUNCTIONS
        if f.name != "explain"
    ),
    ("degrees", "t(name, day)", {"method": "sketch", "sketch_size": 3, "seed": 5}),
    ("degrees", "t(day, price) -> t(price, name)[flag]", {"exclude": "[2019-04-28]"}),
    ("degrees", "t((name, flag), [name[1], NULL], ts)", {"within": "9 minutes"}),
    ("degrees", "facts{buys}", {"node_weight": "(SELECT name, 2 FROM some_names)"}),
    ("edges", "t(price, [name])", {"kind": "bipartite"}),
    ("densest", "t(name, name[1])", {"kind": "undirected", "method": "stream"}),
]
SETTINGS = {
    "order": "default_order = 'desc'; SET default_null_order = 'nulls_first'; "
    "SET preserve_insertion_order = false; SET arrow_large_buffer_size = true",
    "locale": "default_collation = 'nocase'; SET TimeZone = 'Pacific/Chatham'; "
    "SET Calendar = 'japanese'; SET disable_timestamptz_casts = true; "
    "SET lock_configuration = true",
    "formats": "arrow_output_version = '1.5'; SET produce_arrow_string_view = true; "
    "SET arrow_output_list_view = true; SET arrow_lossless_conversion = true; "
    "SET integer_division = true; SET ieee_floating_point_ops = false; "
    "SET preserve_identifier_case = false; SET errors_as_json = true; "
    "SET python_enable_replacements = false",
}


def connected(setting=None):
    connection = duckdb.connect()
    connection.execute(TABLES + (f"; SET {setting}" if setting else ""))
    return relgraph.connect(connection)


def answers(db, front_end):
    for name, path, options in CALLS:
        function = next(f for f in FUNCTIONS if f.name == name)
        if front_end == "python":
            own = {p.name: options[p.name] for p in function.parameters if p.name in options}
            graph = db.graph(path, **{key: options[key] for key in options.keys() - own.keys()})
            rows = graph._call(function, own).relation()
        else:
            named = "".join(f", \"{key}\" := '{value}'" for key, value in options.items())
            run = db.sql if front_end == "db.sql" else db.connection.sql
            rows = run(f"FROM {function.sql_name}('{path}'{named})")
        yield name, rows.fetchall()


@functools.cache
def usual_answers():
    return list(answers(connected(), "python"))


@pytest.mark.parametrize("front_end", ["python", "connection"])
@pytest.mark.parametrize("setting", SETTINGS.values(), ids=SETTINGS)
def test_no_setting_changes_an_answer_or_its_order(setting, front_end):
    assert list(answers(connected(setting), front_end)) == usual_answers()


def test_db_sql_gives_what_python_gives():
    assert (
        list(answers(connected(f"{SETTINGS['order']}; SET {SETTINGS['formats']}"), "db.sql"))
        == usual_answers()
    )


@pytest.mark.parametrize("setting", SETTINGS.values(), ids=SETTINGS)
def test_no_setting_changes_instants_frames_or_suggestions(setting):
    def results(db):
        (instant,) = (
            db.sql("SELECT min(instant) FROM t")
            .to_arrow_table()[0]
            .cast(pa.timestamp("us", "UTC"))
            .to_pylist()
        )
        instants = db.graph("t(instant, flag)").neighbors(instant).project("epoch_us(node)")
        graph = db.graph("t(name, day)", exclude=pa.table({"node": [NAME]}))
        listed = instants, graph.degrees(), db.suggest_paths("facts", 1)
        return [rows.fetchall() for rows in listed], graph.edge_batches().read_all().to_pylist()

    assert results(connected(setting)) == results(connected())


def test_a_large_result_keeps_its_order_where_duckdb_would_not(db):
    db.sql("SET preserve_insertion_order = false; SET threads = 4")
    table = pa.Table.from_batches(pa.table({"n": np.arange(500_000)}).to_batches(2048))
    db.register("numbers", table)
    rows = db.sql("SELECT node FROM node_degrees('numbers(n, n)')")
    assert np.array_equal(rows.fetchnumpy()["node"], table["n"])
    assert np.array_equal(
        db.graph("numbers(n, n)").to_scipy().nodes.fetchnumpy()["node"], table["n"]
    )


def test_suggestions_in_sql_follow_use(db):
    db.sql(
        "CREATE SCHEMA s; CREATE TABLE s.logins AS SELECT 'u' || range AS account, "
        "'d' || range % 3 AS device FROM range(9); USE s"
    )
    expected = db.suggest_paths("logins").fetchall()
    assert expected
    assert db.connection.sql("FROM suggest_paths('logins')").fetchall() == expected


def test_sql_functions_follow_file_search_path(db, tmp_path):
    (tmp_path / "there.csv").write_text("a,d\n007,1\n7,1\n")
    db.sql(f"SET file_search_path = '{tmp_path}'")
    found = db.connection.sql("SELECT node FROM node_degrees('''there.csv''(a, d)')")
    assert found.fetchall() == [("007",), ("7",)]


@pytest.mark.parametrize("method", ["auto", "stream"])
def test_a_graph_follows_a_use_that_comes_before_its_first_question(db, method):
    db.sql("CREATE TABLE e AS SELECT 1 AS a, 2 AS b; CREATE SCHEMA s")
    db.sql("CREATE TABLE s.e AS SELECT 1.25::DOUBLE AS a, 1.5::DOUBLE AS b")
    graph = db.graph("e(a, b)", "undirected")
    db.sql("USE s")
    assert graph.densest(method=method).nodes.fetchall() == [(1.25,), (1.5,)]


@pytest.mark.parametrize(
    ("kind", "path"),
    [
        ("undirected", "e(a, b)"),
        ("directed", "e('k' || a, 'k' || b)"),
        ("bipartite", "e(a, b / 2)"),
    ],
)
def test_a_seed_streams_the_same_sample_in_sql_as_in_python(db, kind, path):
    db.sql(
        "CREATE TABLE e AS SELECT (hash(i) % 150)::INTEGER - 50 AS a, "
        "(hash(i, 1) % 150)::INTEGER - 50 AS b FROM range(4000) r(i)"
    )
    call = "SELECT node, density FROM densest_subgraph(?, kind := ?, method := 'stream', "
    found = []
    for seed in (1, 2):
        best = db.graph(path, kind).densest(method="stream", edges_per_node=2, seed=seed)
        found.append([(node, best.density) for node, *_ in best.nodes.fetchall()])
        in_sql = db.sql(f"{call} edges_per_node := 2, seed := ?)", params=[path, kind, seed])
        assert in_sql.fetchall() == found[-1]
    assert found[0] != found[1]
