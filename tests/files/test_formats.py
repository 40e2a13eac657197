import datetime
import gzip
import sqlite3
from contextlib import closing

import networkx as nx
import openpyxl
import pytest
from saved import CONNECTION, read, save

from relgraph import RelgraphError
from relgraph._files import file_prefixes

TURTLE = """@prefix ex: <http://example.org/> .
ex:ann a ex:Person ; ex:name "Ann", "Anne"@fr ; ex:knows [ ex:age 7 ] .
"""


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_parquet_keeps_its_types_under_any_name(tmp_path):
    CONNECTION.execute(f"COPY (SELECT '7' a, 1::TINYINT b) TO '{tmp_path}/x.bin' (FORMAT parquet)")
    table = read(tmp_path / "x.bin")
    assert (table.types, table.rows) == (["VARCHAR", "TINYINT"], [("7", 1)])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_keys_stay_apart(tmp_path, encoding):
    big = 10**40
    lines = (
        f'{{"a": 7, "b": {big}, "w": 1.5, "day": "2024-01-31", "tags": ["x"]}}\n\n'
        f'{{"a": "007", "b": {big + 1}, "w": 2, "day": null, "tags": []}}\n'
    )
    assert read(save(tmp_path, lines.encode(encoding), "t.jsonl")).rows == [
        ("7", str(big), 1.5, datetime.date(2024, 1, 31), ["x"]),
        ("007", str(big + 1), 2.0, None, []),
    ]


def test_a_sheet_is_read_like_an_export(tmp_path):
    day = datetime.date(2024, 1, 31)
    rows = [["Logins"], [], [" id ", "code", "paid", "day"], [1, "007", 2.5, day], [], [2, 7, 3]]
    table = read(workbook(tmp_path / "t.xlsx", notes=[["Read me"]], logins=rows))
    assert table.columns == ["id", "code", "paid", "day"]
    assert table.rows == [(1, "007", 2.5, day), (2, "7", 3.0, None)]


def test_a_sheet_is_chosen_by_its_name_or_its_columns(tmp_path):
    path = workbook(tmp_path / "t.xlsx", one=[["a", "b"], [1, 2]], two=[["c", "d"], [3, 4]])
    assert read(f"{path}#Two").rows == read(path, ("c", "d")).rows == [(3, 4)]
    with pytest.raises(RelgraphError, match="name one: .*t.xlsx#one.*t.xlsx#two"):
        read(path)
    with pytest.raises(RelgraphError, match='did you mean "two"'):
        read(f"{path}#twoo")


def test_a_sqlite_table_is_read_by_name(tmp_path):
    with closing(sqlite3.connect(tmp_path / "shop.db")) as database:
        database.executescript("CREATE TABLE t(a, b); INSERT INTO t VALUES (1, '007'), (2, NULL)")
    assert read(f"{tmp_path}/shop.db#t").rows == [(1, "007"), (2, None)]


@pytest.mark.parametrize(
    ("name", "write"), [("g.gml", nx.write_gml), ("g.graphml", nx.write_graphml)]
)
def test_a_graph_file_has_edges_and_nodes(tmp_path, name, write):
    graph = nx.empty_graph(3)
    graph.add_edge(0, 1, weight=2.5)
    write(graph, tmp_path / name)
    assert read(tmp_path / name).rows == [(0, 1, 2.5)]
    assert read(f"{tmp_path / name}#nodes", select="id").rows == [(0,), (1,), (2,)]


def test_turtle_gives_triples_with_full_iris(tmp_path):
    path = save(tmp_path, gzip.compress(TURTLE.encode()), "g.ttl.gz")
    table, ex = read(path), "http://example.org/"
    assert table.columns == ["subject", "predicate", "object"]
    (blank,) = {subject for subject, _, _ in table.rows if subject.startswith("_:g.ttl.gz.")}
    assert set(table.rows) == {
        (ex + "ann", "http://www.w3.org/1999/02/22-rdf-syntax-ns#type", ex + "Person"),
        (ex + "ann", ex + "name", "Ann"),
        (ex + "ann", ex + "name", "Anne@fr"),
        (ex + "ann", ex + "knows", blank),
        (blank, ex + "age", "7"),
    }
    assert file_prefixes(str(path), CONNECTION) == {"ex": ex}
    assert file_prefixes(str(save(tmp_path, "a,b\n")), CONNECTION) == {}


def test_n_triples_may_hold_comments_and_escapes(tmp_path):
    path = save(tmp_path, '# remark\n<a:s> <a:p#q> "x\\ty" .\n', "g.nt")
    assert read(path).rows == [("a:s", "a:p#q", "x\ty")]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.nt", "<a:s> <a:p> <a:o> .\n<a:s> oops .\n", "line 2"),
        ("t.jsonl", '{"a": 1}\n{"a": \n', "Malformed JSON"),
        ("t.xlsx", "a,b\n", "as a workbook"),
        ("t.parquet", "a,b\n1,2\n", "cannot read"),
        ("t.sqlite", "a,b\n1,2\n" * 99, "as SQLite"),
        ("g.gml", "graph [", "cannot read the graph"),
    ],
    ids=lambda value: ascii(value[:12]),
)
def test_a_damaged_file_is_refused(tmp_path, name, content, message):
    with pytest.raises(RelgraphError, match=message):
        read(save(tmp_path, content, name))
