import numpy as np
import pytest

import relgraph

TABLES = """
CREATE TABLE author AS FROM range(4) r(id);
CREATE TABLE paper AS SELECT i AS id, 2000 + i AS year, i AS venue FROM range(3) r(i);
CREATE TABLE writes AS SELECT i + j AS author_id, i AS paper_id FROM range(3) r(i), range(2) c(j);
CREATE TABLE t AS SELECT author_id AS s, 'a' AS p, 10 + paper_id AS o FROM writes
  UNION ALL SELECT 10 + id, 'b', 20 + venue FROM paper
"""
OUT, BACK = "writes(author_id, paper_id)", "writes(paper_id, author_id)"
RECENT = "paper(id, id)[year > 2000]"


@pytest.fixture(scope="module")
def db():
    database = relgraph.connect()
    database.connection.execute(TABLES)
    return database


def closed_adjacency(graph):
    matrix = np.eye(4, dtype=bool)
    for a, b in graph.edges().select("a, b").fetchall():
        matrix[a, b] = matrix[b, a] = True
    return matrix


@pytest.mark.parametrize(
    ("path", "half"),
    [
        (f"{OUT} -> {BACK.upper()}", OUT),
        (f"{OUT} -> {RECENT} -> {BACK}", f"{OUT} -> {RECENT}"),
        (
            "author -> writes -> paper -> writes -> author",
            f"author(id, id) -> {OUT} -> paper(id, id)",
        ),
        ("t{a/^a} with (max_fanout = 9)", "t(s, p, o){a} with (max_fanout = 9)"),
        ("t{a[b = 21]/^a}", "t(s, p, o){a/[b = 21]}"),
        ("t{a/b/^(a/b)}", "t(s, p, o){a/b}"),
        ("t{a/b} -> t{^b/^a}", "t(s, p, o){a/b}"),
    ],
)
def test_a_round_trip_is_told_the_half_whose_graph_it_squares(db, path, half):
    with pytest.warns(relgraph.RelgraphWarning, match="out and comes back") as caught:
        whole = db.graph(path)
    assert str(caught[0].message).endswith(f"you probably mean {half}")
    meant = closed_adjacency(db.graph(half))
    assert np.array_equal(closed_adjacency(whole), meant @ meant)


@pytest.mark.parametrize("query", ["FROM {}", "WITH t AS (FROM main.t) FROM {}"])
def test_sql_warns_too(db, query):
    for run in (db.sql, db.connection.sql):
        with pytest.warns(relgraph.RelgraphWarning, match="out and comes back"):
            run(query.format("hubs('t{a/^a}')")).fetchall()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("path", "kind"),
    [
        (f"{OUT} -> {BACK}", "undirected"),
        (f"{OUT} -> {BACK}", "bipartite"),
        (f"{OUT} -> {BACK}[paper_id > 0]", "shared"),
        (f"{OUT} -> {OUT}", "shared"),
        (f"{RECENT} -> {RECENT}", "shared"),
        ("t{a/^a/a}", "shared"),
        ("t{a/(b|^b)/^a}", "shared"),
        ("t{a/^a[a = 10]}", "shared"),
    ],
)
def test_other_paths_and_kinds_get_no_warning(db, path, kind):
    db.graph(path, kind)
