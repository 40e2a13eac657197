"""A result can be given as `node_weight`, whatever stands between its nodes and its numbers."""

import pytest

from relgraph import RelgraphError

PATH = "t(a, b)"


@pytest.mark.parametrize("kind", ["shared", "bipartite"])
def test_the_weight_is_the_first_column_that_does_not_describe_the_node(db, kind):
    db.sql("""
        CREATE TABLE t AS FROM (VALUES (1, 7), (2, 7), (3, 7), (3, 8), (4, 8)) rows(a, b);
        CREATE TABLE people AS SELECT a, (100 + a)::VARCHAR FROM t
    """)
    degrees = db.graph(PATH, kind, names="people").degrees()
    expected = degrees.select("node, degree").fetchall()
    in_python = db.graph(PATH, kind, node_weight=degrees).degrees()
    assert in_python.select("node, prior").fetchall() == expected
    in_sql = db.sql(f"""
        WITH named AS (FROM node_degrees('{PATH}', kind := '{kind}', names := 'people'))
        SELECT node, prior FROM node_degrees('{PATH}', kind := '{kind}', node_weight := 'named')
    """)
    assert in_sql.fetchall() == expected


@pytest.mark.parametrize("columns", ["1", "1 AS node, '5' AS name"])
def test_neither_a_key_nor_a_name_is_taken_for_a_weight(db, columns):
    db.sql("CREATE TABLE t AS SELECT 1 AS a, 7 AS b")
    for priors in (f"SELECT {columns}", db.sql(f"SELECT {columns}")):
        with pytest.raises(RelgraphError, match="needs two columns"):
            db.graph(PATH, node_weight=priors).degrees()
