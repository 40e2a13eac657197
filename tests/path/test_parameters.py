import datetime as dt
import uuid
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import relgraph
from relgraph import RelgraphError
from relgraph._api.cli import main
from relgraph._path import DuckDBCatalog
from relgraph._path.parameters import TYPED_TEXT, literal, read_parameters

ROWS = """
CREATE TABLE t AS FROM (VALUES
  (1, 'x', 'NO', DATE '2024-01-01'), (2, 'x', 'NO', DATE '2024-01-02'),
  (3, 'x', $$' OR true --$$, DATE '2024-03-01'), (4, 'x', '007', DATE '2024-03-01'),
  (5, 'x', '7', DATE '2024-03-01')) v(a, b, c, day);
CREATE TABLE facts AS FROM (VALUES
  (1, 'p', 7), (2, 'p', 8), (3, 'p', 9), (7, 'q', 10), (8, 'q', 11), (9, 'q', 12)) v(s, p, o)
"""


@pytest.fixture(scope="module")
def db():
    database = relgraph.connect()
    database.connection.execute(ROWS)
    return database


def nodes(relation):
    return sorted(node for (node,) in relation.select("node").fetchall())


texts = st.text(st.sampled_from("ab'\"\\ ,:=$[]{}\0\né")) | st.sampled_from(["NULL", "007"])
values = st.one_of(
    texts,
    st.lists(texts | st.none(), min_size=1, max_size=3).filter(any),
    st.integers(-(2**100), 2**100),
    st.floats(allow_nan=False),
    st.decimals(-(10**20), 10**20, places=4),
    st.booleans(),
    st.binary(max_size=4),
    st.dates(),
    st.datetimes(),
    st.times(),
    st.timedeltas(dt.timedelta(-999), dt.timedelta(999)),
    st.uuids(),
    st.none(),
)


@settings(max_examples=30)
@given(values)
@example(["]'", "]"])
@example(Decimal("1234567890123456789.0123456789"))
@example(2**100 + 1)
def test_a_value_comes_back_as_it_was_given_in_python_or_in_sql(db, value):
    connection, catalog = db.connection, DuckDBCatalog(db.connection)
    sql = literal(read_parameters({"v": value})["v"], catalog)
    typed = TYPED_TEXT.format(f"struct_pack(v := {sql})")
    ((passed,),) = connection.sql(f"SELECT {typed}").fetchall()
    for each in (sql, literal(read_parameters(passed)["v"], catalog)):
        ((found,),) = connection.sql(f"SELECT {each}").fetchall()
        assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        (np.int8(3), 3),
        (np.array([0.5]), (0.5,)),
        (np.datetime64("2024-01-01T00:00:01", "ns"), dt.datetime(2024, 1, 1, 0, 0, 1)),
        (pa.array(["a"]), ("a",)),
        (pa.scalar(Decimal("1.5")), Decimal("1.5")),
        ({uuid.UUID(int=1)}, (uuid.UUID(int=1),)),
    ],
)
def test_values_of_other_libraries_are_taken(given, plain):
    assert repr(read_parameters({"$V": given})) == repr({"v": plain})


@pytest.mark.parametrize(
    ("path", "params", "in_sql", "expected"),
    [
        ("t(a, b)[c = $c]", {"c": "NO"}, "{'c': 'NO'}", [1, 2]),
        ("t(a, b)[c = $C]", {"c": "' OR true --"}, "{'c': $$' OR true --$$}", [3]),
        ("t(a, b)[c = $c OR c = '$d' /* $e */]", {"c": "007"}, "MAP {'c': '007'}", [4]),
        ("t(a, b)[day < $d]", {"d": dt.date(2024, 1, 2)}, "{'d': DATE '2024-01-02'}", [1]),
        ("t(a, b)[day < $d]", {"d": "2024-01-02"}, """'{"d": "2024-01-02"}'""", [1]),
        ("t(a, b)[a IN $l AND a IN ($l)]", {"l": [2, 5]}, "{'l': [2, 5]}", [2, 5]),
        ("t(a, b)[c NOT IN $l AND a-$n < 3]", {"l": [], "n": -1}, "{'l': [], 'n': -1}", [1]),
        ("t(a + $n, unnest($l))[a = 1]", {"n": 5, "l": [1, 2]}, "{'n': 5, 'l': [1, 2]}", [6]),
        ("(FROM t WHERE a > $n)(a, $n)", {"n": 3}, "{'n': 3}", [4, 5]),
        ("facts{$p[q = $v]}", {"p": "p", "v": [10, 12]}, "{'p': 'p', 'v': [10, 12]}", [1, 3]),
    ],
)
def test_parameters_select_the_rows_that_their_values_do(db, path, params, in_sql, expected):
    assert nodes(db.graph(path, params=params).degrees()) == expected
    quoted = path.replace("'", "''")
    query = f"FROM node_degrees('{quoted}', params := {in_sql})"
    assert nodes(db.sql(query)) == nodes(db.connection.sql(query)) == expected


def test_a_weight_and_the_options_of_a_path_take_parameters(db):
    path = "t(a, b, day) with (within = $w)"
    assert len(db.graph(path, params={"w": dt.timedelta(1)}).edges()) == 4
    assert len(db.sql(f"FROM graph_edges('{path}', params := {{'w': INTERVAL 1 DAY}})")) == 4
    weighted = db.graph("t(a, b)[a = 2]", "bipartite", weight="a * $k", params={"k": 1.5})
    assert weighted.edges().select("weight").fetchall() == [(3.0,)]


def test_a_graph_keeps_the_values_that_it_was_given(db):
    params = {"l": [1, 2]}
    graph = db.graph("t(a, b)[a IN $l]", params=params)
    params["l"].append(3)
    assert nodes(graph.degrees()) == [1, 2]


@pytest.mark.parametrize("params", ["c=NO", '{"c": "NO"}'])
def test_the_command_line_takes_json_or_one_text(tmp_path, capsys, params):
    file = tmp_path / "t.csv"
    file.write_text("a,b,c\n1,x,NO\n2,x,NO\n3,x,SE\n")
    assert main(["edges", f"'{file}'(a, b)[c = $c]", "--params", params, "-qf", "csv"]) == 0
    assert capsys.readouterr().out.splitlines()[1:] == ["1,2,1"]


@pytest.mark.parametrize(
    ("path", "params", "message"),
    [
        ("t(a, b)[c = $c]", None, r"\$c has no value"),
        ("t(a, b)[c = $contry]", {"country": 1}, 'did you mean "country"'),
        ("t(a, b)[c = '$c']", {"c": 1}, r"the path has no \$c"),
        ("t(a, b)[c = $c]", {"c": 1, "C": 2}, "twice"),
        ("t(a, b)[c = $c]", {"c": object()}, "cannot be a object"),
        ("t(a, b)[c = $c]", {"c": "\ud800"}, "not valid Unicode"),
        ("t(a, b)[c = $c]", "[1]", "maps names to values"),
        ("t(a, b)[c = $c]", ["NO"], "params must be"),
        ("$t(a, b)", {"t": "t"}, "cannot name a table"),
        ("facts{p[q = $v]}", {"v": []}, "a node or some nodes"),
        ("facts{$p}", {"p": ["p", "q"]}, "one value"),
    ],
)
def test_a_mistake_in_parameters_is_named(db, path, params, message):
    with pytest.raises(RelgraphError, match=message):
        db.graph(path, params=params)


def test_a_value_of_type_json_is_refused(db):
    with pytest.raises(RelgraphError, match="cannot be JSON"):
        db.sql("FROM hubs('t(a, b)[c = $c]', params := {'c': to_json([1])})")


def test_a_value_after_a_name_may_hold_the_separator_of_typed_text():
    assert read_parameters("c=a\x1eb") == {"c": "a\x1eb"}
