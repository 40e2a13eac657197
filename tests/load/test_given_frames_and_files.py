"""Frames and files that the caller hands over keep their keys apart, and their columns' roles."""

import datetime as dt
from pathlib import Path

import pandas as pd
import pytest

from relgraph import RelgraphError


def with_one_odd_key(usual, odd):
    """DuckDB's sample of 1,000 evenly spaced rows misses the odd one."""
    keys = [usual] * 5000
    keys[3] = odd
    return pd.DataFrame({"a": pd.Series(keys, dtype=object), "b": 1})


def nodes(relation):
    return {node for (node,) in relation.project("node::VARCHAR").fetchall()}


@pytest.mark.parametrize(
    ("usual", "odd", "expected"),
    [
        (7, "007", {"7", "007"}),
        (7, "abc", {"7", "abc"}),
        (7, 7.4, {"7.0", "7.4"}),
        (7, 2**70, {"7", str(2**70)}),
        (
            dt.date(2024, 1, 2),
            dt.datetime(2024, 1, 2, 3),
            {"2024-01-02 00:00:00", "2024-01-02 03:00:00"},
        ),
    ],
)
def test_a_registered_column_of_objects_is_typed_by_all_its_rows(db, usual, odd, expected):
    db.register("t", with_one_odd_key(usual, odd))
    assert nodes(db.graph("t(a, b)").degrees()) == expected


def test_so_is_one_in_a_variable_or_in_an_option(db):
    mixed = with_one_odd_key(7, "007")
    assert nodes(db.graph("mixed(a, b)").degrees()) == {"7", "007"}
    assert nodes(db.sql("FROM node_degrees('mixed(a, b)')")) == {"7", "007"}
    path = "(SELECT unnest(['7', '007', '8']) AS a, 1 AS b)(a, b)"
    assert nodes(db.graph(path, exclude=mixed).degrees()) == {"8"}


def test_a_column_with_no_common_type_fails_only_where_it_is_read(db):
    db.register("t", with_one_odd_key(7, True))
    assert nodes(db.graph("t(b, b + 1)", "undirected").degrees()) == {"1", "2"}
    with pytest.raises(RelgraphError, match="pandas column mixes types"):
        db.graph("t(a, b)").degrees()


def test_a_file_of_nodes_names_them_as_they_are_written(db, tmp_path):
    (tmp_path / "versions.csv").write_text("a,b\n1.10,x\n1.1,x\n1.2,x\n2.0,x\n")
    (tmp_path / "bad.csv").write_text("a\n1.10\n1.2\n")
    path, bad = f"'{tmp_path}/versions.csv'(a, b)", f"'{tmp_path}/bad.csv'"
    assert nodes(db.graph(path, exclude=bad).degrees()) == {"1.1", "2.0"}
    assert nodes(db.sql(f"FROM node_degrees($${path}$$, exclude := $${bad}$$)")) == {"1.1", "2.0"}


@pytest.mark.parametrize(
    "priors", ["SELECT 9 AS w, 2 AS node", pd.DataFrame({"w": [9], "node": 2})]
)
def test_a_node_is_never_taken_for_its_own_weight(db, priors):
    with pytest.raises(RelgraphError, match="in that order"):
        db.graph("(SELECT 1 AS a, 2 AS b)(a, b)", "undirected", node_weight=priors).degrees()


def test_a_file_of_creation_times_may_have_an_expression_for_its_key(db, tmp_path):
    (tmp_path / "made.csv").write_text(
        "id,made\nANN,2024-01-02T03:04:05\nBOB,2024-01-02T03:04:06\n"
    )
    graph = db.graph("(SELECT unnest(['ann', 'bob']) AS a, 1 AS b)(a, b)")
    db.sql(
        f"CREATE TABLE t AS SELECT lower(id) id, made::TIMESTAMP made FROM '{tmp_path}/made.csv'"
    )
    from_file = graph.rings(created=f"'{tmp_path}/made.csv'(lower(id), made)")
    assert from_file.fetchall() == graph.rings(created="t(id, made)").fetchall()


@pytest.mark.parametrize("as_given", [str, Path])
def test_a_file_of_nodes_needs_no_quotes(db, tmp_path, as_given):
    (file := tmp_path / "bad.csv").write_text("node\n1\n")
    graph = db.graph("(SELECT unnest([1, 2, 3]) AS a, 1 AS b)(a, b)", exclude=as_given(file))
    assert nodes(graph.degrees()) == {"2", "3"}
