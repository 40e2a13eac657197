"""Graphs loaded from random schemas, against joins and counts done in plain Python."""

import math
import random
from collections import defaultdict
from itertools import combinations

import pyarrow as pa
import pytest
from graph_builders import expected_rows, pair_lists
from hypothesis import given
from hypothesis import strategies as st

import relgraph

KEYS = {
    "dense": lambda key: key,
    "sparse": lambda key: (key - 3) * 10**17,
    "text": lambda key: f"k{key}",
}
paths = st.lists(st.lists(pair_lists(6, 6, 14), min_size=1, max_size=4), min_size=1, max_size=2)
fanouts = st.none() | st.integers(1, 4)


@pytest.fixture(scope="module")
def db():
    with relgraph.connect() as database:
        yield database


def register(db, steps_by_path, key, filtered=False):
    """Each step as a table, with a NULL on either side and in a new order. Returns the path."""
    texts = []
    for p, steps in enumerate(steps_by_path):
        names = [f"t{p}_{s}" for s in range(len(steps))]
        for name, step in zip(names, steps, strict=True):
            rows = [(key(a), key(b)) for a, b in step] + [(None, key(0)), (key(0), None)]
            random.shuffle(rows)
            db.register(name, pa.table(list(zip(*rows, strict=True)), names=["a", "b"]))
        texts.append(" -> ".join(f"{name}(a, b)" for name in names) + "[true]" * filtered)
    return " | ".join(texts)


def joined(steps, key):
    pairs = set(steps[0])
    for step in steps[1:]:
        pairs = {(start, out) for start, end in pairs for in_, out in step if in_ == end}
    return {(key(start), key(end)) for start, end in pairs}


def starts_by_end(pairs, max_fanout):
    starts = defaultdict(set)
    for start, end in pairs:
        starts[end].add(start)
    return {end: found for end, found in starts.items() if len(found) <= (max_fanout or math.inf)}


def degrees_in_python_and_sql(db, path, columns="node, degree", **options):
    given = {name: value for name, value in options.items() if value is not None}
    named = "".join(f", {name} := {value!r}" for name, value in given.items())
    rows = db.graph(path, **given).degrees("exact").project(columns).fetchall()
    assert rows == db.sql(f"SELECT {columns} FROM node_degrees('{path}'{named})").fetchall()
    return {row[0] if len(row) == 2 else row[:-1]: row[-1] for row in rows}


@given(
    paths,
    st.sampled_from(list(KEYS)),
    st.booleans(),
    fanouts,
    st.integers(1, 3),
    st.sampled_from([None, "count", "rarity"]),
)
def test_shared_degrees_equal_a_self_join(db, steps, keys, filtered, cap, least, link_weight):
    pairs = {(s, (p, e)) for p, path in enumerate(steps) for s, e in joined(path, KEYS[keys])}
    ends = starts_by_end(pairs, cap).values()
    expected = dict.fromkeys((start for start, _ in pairs), 0)
    for a, b in combinations(expected, 2):
        common = [len(starts) for starts in ends if {a, b} <= starts]
        if len(common) >= least:
            rarity = sum(1 / math.log(fanout + 5) for fanout in common)
            weight = {None: 1, "count": len(common), "rarity": rarity}[link_weight]
            expected[a] += weight
            expected[b] += weight
    path = register(db, steps, KEYS[keys], filtered)
    found = degrees_in_python_and_sql(
        db, path, max_fanout=cap, min_shared=least, link_weight=link_weight
    )
    assert found == pytest.approx(expected)


@given(paths, st.sampled_from(list(KEYS)), fanouts)
def test_undirected_and_directed_degrees_equal_the_pairs(db, steps, keys, cap):
    pairs = set().union(*(joined(path, KEYS[keys]) for path in steps))
    ends = starts_by_end(pairs, cap)
    arcs = {(start, end) for start, end in pairs if end in ends and start != end}
    path = register(db, steps, KEYS[keys])

    edges = set(map(frozenset, arcs))
    nodes = {start for start, _ in pairs} | ends.keys()
    undirected = {node: sum(node in edge for edge in edges) for node in nodes}
    assert degrees_in_python_and_sql(db, path, kind="undirected", max_fanout=cap) == undirected

    directed = {(s, "start"): sum(a == s for a, _ in arcs) for s, _ in pairs}
    directed |= {(e, "end"): sum(b == e for _, b in arcs) for e in ends}
    columns = "node, side, degree"
    assert degrees_in_python_and_sql(db, path, columns, kind="directed", max_fanout=cap) == directed


@given(st.lists(pair_lists(6, 6, 14), min_size=1, max_size=3), fanouts)
def test_bipartite_sides_are_separate_id_spaces(db, steps, cap):
    pairs = joined(steps, int)
    ends = starts_by_end(pairs, cap)
    expected = {(None, end): len(starts) for end, starts in ends.items()}
    expected |= {(s, None): sum(s in starts for starts in ends.values()) for s, _ in pairs}
    path, columns = register(db, [steps], int), "start_key, end_key, degree"
    assert (
        degrees_in_python_and_sql(db, path, columns, kind="bipartite", max_fanout=cap) == expected
    )


def test_a_bipartite_node_is_text_only_where_the_types_differ(db):
    db.sql("CREATE OR REPLACE TABLE t AS SELECT 1 AS a, 2 AS b, DATE '2020-01-02' AS d")
    assert db.graph("t(a, b)", "bipartite").degrees().project("node").fetchall() == [(1,), (2,)]
    found = db.graph("t(a, d)", "bipartite").degrees()
    assert found.project("node").fetchall() == [("1",), ("2020-01-02",)]
    assert [str(kind) for kind in found.project("start_key, end_key").types] == ["INTEGER", "DATE"]


@pytest.mark.parametrize(
    ("kind", "combine", "expected"),
    [("undirected", "sum", 7.75), ("undirected", "max", 4.0), ("directed", "sum", 3.75)],
)
def test_repeated_weights_combine(db, kind, combine, expected):
    rows = "(VALUES (1, 2, 1.5), (1, 2, 2.25), (2, 1, 4), (1, 1, 100)) t(a, b, w)"
    graph = db.graph(f"(SELECT * FROM {rows})(a, b)", kind, weight="w", combine=combine)
    assert graph.degrees().project("degree").fetchall()[0] == (expected,)


@pytest.mark.parametrize("kind", ["undirected", "directed", "bipartite"])
def test_an_end_past_max_fanout_is_no_node_but_its_starts_stay(db, kind):
    graph = db.graph("(FROM (VALUES (1, 0), (2, 0), (2, 3)) t(a, b))(a, b)", kind, max_fanout=1)
    assert sorted(graph.degrees().project("node, degree").fetchall()) == [(1, 0), (2, 1), (3, 1)]


def test_weights_whose_sum_overflows_are_refused(db):
    graph = db.graph("(FROM range(2) s(a), range(2, 4) t(b))(a, b)", "undirected", weight="1e308")
    with pytest.raises(relgraph.RelgraphError, match="scale them down"):
        graph.densest()


@pytest.mark.parametrize("kind", ["shared", "undirected", "bipartite"])
def test_an_empty_frame_without_types_is_an_empty_graph(db, kind):
    db.register("blank", pa.table({"a": [], "b": []}))
    assert db.graph("blank(a, b)", kind).densest().nodes.fetchall() == []
    assert db.sql("FROM node_degrees('blank(a, b)')").fetchall() == []


def test_weights_add_up_the_same_in_any_row_order(db):
    db.sql(
        "CREATE OR REPLACE TABLE t AS SELECT i % 7 a, i % 11 b, 1 / (i + 1) w FROM range(999) r(i)"
    )
    found = [
        db.graph(f"(SELECT * FROM t ORDER BY {order})(a, b)", "undirected", weight="w").degrees()
        for order in ("w", "w DESC", "hash(w)")
    ]
    assert found[0].fetchall() == found[1].fetchall() == found[2].fetchall()


@pytest.mark.parametrize("bad", ["NULL", "'nan'::DOUBLE", "'inf'::DOUBLE", "-1"])
def test_an_unusable_weight_is_shown_with_its_row(db, bad):
    path = f"(SELECT * FROM (VALUES ('x', 'y', 1), ('p', 'q', {bad})) t(a, b, w))(a, b)"
    with pytest.raises(relgraph.RelgraphError, match=r"in the row \(p, q\)"):
        db.graph(path, "undirected", weight="w").degrees()


def test_excluded_nodes_go_and_priors_stay_with_their_keys(db):
    db.sql("CREATE OR REPLACE TABLE t AS SELECT i AS a, 0 AS b FROM range(5) r(i)")
    db.sql("CREATE OR REPLACE TEMP TABLE risk AS FROM (VALUES (3, 2.5), (3, 1), (99, 7)) v(k, w)")
    expected = [(0, 2, 0), (3, 2, 3.5), (4, 2, 0)]
    graph = db.graph("t(a, b)", exclude=[1, 2, 77], node_weight="risk")
    assert graph.degrees().project("node, degree, prior").fetchall() == expected
    call = "node_degrees('t(a, b)', exclude := [1, 2, 77], node_weight := 'risk')"
    assert db.sql(f"SELECT node, degree, prior FROM {call}").fetchall() == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "undirect"}, 'did you mean "undirected"'),
        ({"max_fanout": 0}, "at least 1"),
        ({"max_fanout": 2.5}, "a whole number"),
        ({"max_fan_out": 2}, 'did you mean "max_fanout"'),
        ({"weight": "a"}, "use link_weight"),
        ({"kind": "directed", "min_shared": 2}, 'for kind="shared"'),
        ({"node_weight": {1: -1}}, "not negative"),
        ({"node_weight": [1]}, "needs two columns"),
    ],
)
def test_a_bad_option_names_its_fix(db, options, message):
    with pytest.raises(relgraph.RelgraphError, match=message):
        db.graph("(SELECT 1 AS a, 2 AS b)(a, b)", **options).degrees()


def test_exact_degrees_give_the_published_counts(data):
    for row in expected_rows(data, "shared", "undirected", "bipartite"):
        with relgraph.connect(data / row["dataset"]) as db:
            degrees = db.graph(row["path"], row["kind"]).degrees("exact")
            found = degrees.aggregate("count(*), sum(degree) // 2, max(degree)").fetchall()
        assert found == [(int(row["nodes"]), int(row["edges"]), int(row["max_degree"]))], row[
            "name"
        ]
