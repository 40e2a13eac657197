"""A path can name a frame among the caller's variables."""

import weakref

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import relgraph

ROWS = {"a": [1, 2, 3], "b": ["x", "x", "y"]}
DEGREES = [(1, 1), (2, 1), (3, 0)]
AT_MODULE_LEVEL = pa.table(ROWS)


def degrees(graph):
    return graph.degrees().project("node, degree").fetchall()


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table])
def test_the_graph_keeps_a_frame_after_its_variable_is_gone(db, make):
    def graph_of(rows):
        return db.graph("rows(a, b)")

    graph = graph_of(make(ROWS))
    assert degrees(graph) == degrees(graph.refresh()) == DEGREES
    assert db.sql("SHOW TABLES").fetchall() == []


def test_globals_relations_and_options_are_found(db):
    benign = db.sql("SELECT 3 AS node")  # noqa: F841
    people = pa.table({"id": [1], "first": ["ann"]})  # noqa: F841
    graph = db.graph("AT_MODULE_LEVEL(a, b)", exclude="benign", names="people")
    assert graph.degrees().project("node, name").fetchall() == [(1, "ann"), (2, None)]


def test_columns_are_inferred_between_frames(db):
    users = pa.table({"id": [1, 2, 3]})  # noqa: F841
    likes = pa.table({"user_id": ROWS["a"], "post": ROWS["b"]})  # noqa: F841
    assert degrees(db.graph("users -> likes")) == DEGREES


def test_many_graphs_find_them_too(db):
    rows = pa.table(ROWS)  # noqa: F841
    assert degrees(db.graphs(["rows(a, b)"])) == DEGREES
    assert degrees(db.graphs("rows(a, b)", partition_by="b")) == DEGREES


def test_a_table_wins_over_a_variable(db):
    rows = pa.table(ROWS)  # noqa: F841
    db.sql("CREATE TABLE rows AS SELECT 9 AS a, 1 AS b")
    assert degrees(db.graph("rows(a, b)")) == [(9, 0)]


def test_a_variable_that_is_no_frame_is_no_table(db):
    logins = "logins.csv"  # noqa: F841
    with pytest.raises(relgraph.RelgraphError, match='no table "logins"'):
        db.graph("logins(a, b)")


def test_other_frames_are_not_kept_alive(db):
    other = pd.DataFrame(ROWS)
    watched, graph = weakref.ref(other), db.graph("AT_MODULE_LEVEL(a, b)")
    del other
    assert watched() is None
    assert degrees(graph) == DEGREES
