import re

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from graph_builders import with_costs
from pair_builders import planted

import relgraph
from relgraph._load import GraphSource
from relgraph._load.stream import EdgeStream

pytestmark = pytest.mark.kernels

EDGES = planted(200, 0.1, 50, 100)
"""Sorted by start."""
SHUFFLED = np.random.default_rng(0).permutation(EDGES)
SAMPLE = {"method": "sample", "edges_per_node": 4}
CALLS = [
    ("directed", SAMPLE),
    ("undirected", SAMPLE),
    ("bipartite", SAMPLE),
    ("undirected", {"method": "sparsify", "edges_per_node": 4}),
    ("bipartite", {"method": "sparsify", "edges_per_node": 4}),
    ("directed", {"method": "stream", "edges_per_node": 4}),
    ("directed", {"method": "stream", "edges_per_node": 4, "sampling": "paper"}),
]
each_call = pytest.mark.parametrize(("kind", "options"), CALLS)


def table(edges):
    return pa.table({"a": edges[:, 0], "b": edges[:, 1]})


def reader(edges):
    return pa.RecordBatchReader.from_batches(table(edges).schema, table(edges).to_batches(999))


def answer(best):
    return [row[0] for row in best.nodes.fetchall()], best.density, best.upper_bound


def passes(best):
    return int(re.search(r"(\w+) pass", best.summary.replace("One", "1"))[1])


@pytest.fixture
def db():
    connection = duckdb.connect()
    connection.from_arrow(table(EDGES)).to_table("t")
    return relgraph.connect(connection)


@each_call
@pytest.mark.parametrize("key", ["{}", "'k' || {}"])
def test_repeats_order_and_loading_change_nothing(db, kind, options, key, monkeypatch):
    path = f"({key.format('a')}, {key.format('b')})"
    settings = ", ".join(f"{name} := {value!r}" for name, value in options.items())
    in_sql = db.sql(
        f"SELECT node, density, upper_bound FROM densest_subgraph(?, kind := ?, {settings})",
        params=[f"t{path}", kind],
    ).fetchall()
    db.sql("CREATE TABLE u AS FROM t UNION ALL FROM t WHERE a < 20 UNION ALL SELECT -7, -7")
    monkeypatch.delattr(GraphSource, "load")
    source = f"(FROM u WHERE a >= 0 OR {kind != 'bipartite'} ORDER BY hash(b, a))"
    with with_costs(stream_batch_rows=300):
        best = db.graph(source + path, kind).densest(**options)
    assert answer(best) == ([row[0] for row in in_sql], *in_sql[0][1:])
    assert not best.estimated
    assert passes(best) > 3 if options["method"] == "sample" else passes(best) == 1


@each_call
def test_a_reader_gives_what_its_table_gives(db, kind, options):
    best = db.register("feed", reader(EDGES)).graph("feed(a, b)", kind).densest(**options)
    assert answer(best) == answer(db.graph("t(a, b)", kind).densest(**options))


def after_the_first_scan(monkeypatch, change):
    in_key_order, changes = EdgeStream.in_key_order, [change]

    def changing(*arguments):
        while changes:
            changes.pop()()
        return in_key_order(*arguments)

    monkeypatch.setattr(EdgeStream, "in_key_order", changing)


def test_all_scans_see_one_snapshot(db, monkeypatch):
    expected = answer(db.graph("t(a, b)", "directed").densest(**SAMPLE))
    writer = db.connection.cursor()
    after_the_first_scan(monkeypatch, lambda: writer.execute("DELETE FROM t WHERE a < 50"))
    assert answer(db.graph("t(a, b)", "directed").densest(**SAMPLE)) == expected
    assert db.sql("SELECT min(a) FROM t").fetchall() == [(50,)]


@pytest.mark.parametrize("later", [EDGES[3000:], EDGES[:, ::-1], EDGES + 1000])
def test_a_file_that_changes_between_scans_is_read_anew(db, later, tmp_path, monkeypatch):
    db.sql("SET enable_external_file_cache = false")  # DuckDB 1.5 misses so quick a change.
    file = tmp_path / "edges.parquet"
    pq.write_table(table(EDGES), file)
    after_the_first_scan(monkeypatch, lambda: pq.write_table(table(later), file))
    changing, settled = (db.graph(f"'{file}'(a, b)", "directed").densest(**SAMPLE) for _ in "12")
    assert answer(changing) == answer(settled)


@pytest.mark.parametrize("method", ["sample", "sparsify"])
def test_a_table_is_loaded_only_while_it_is_small(db, method):
    db.sql("CREATE TABLE big AS SELECT range % 701 AS a, range % 709 AS b FROM range(400000)")
    db.sql("SET memory_limit = '8MB'")
    assert "held at most" not in db.graph("t(a, b)", "undirected").densest(method=method).summary
    best = db.graph("big(a, b)", "undirected").densest(method=method)
    assert "held at most" in best.summary
    assert best.density > 0.95 * best.upper_bound
    with pytest.raises(relgraph.TooLargeError):
        db.graph("big(a, b)", "undirected").densest()


@pytest.mark.parametrize("method", ["sample", "sparsify"])
def test_what_a_scan_cannot_honour_is_loaded(db, method):
    graph = db.graph("t(a, b)", "undirected", exclude=list(range(50)))
    assert min(answer(graph.densest(method=method, edges_per_node=2))[0]) >= 50


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("bipartite", {"method": "sparsify"}),
        ("directed", {"method": "stream", "sampling": "paper", "node_count": 200}),
    ],
)
def test_rows_that_are_taken_as_they_come_are_counted_truly(db, kind, options):
    late = [[0, 199]] * (kind == "directed") or [[500, 600], [0, 601]]
    edges = np.concatenate(([edge for edge in SHUFFLED.tolist() if edge not in late], late))
    graph = db.register("feed", reader(edges)).graph("feed(a, b)", kind)
    with with_costs(stream_batch_rows=500):
        best = graph.densest(
            **options, edges_per_node=8, assume_shuffled=True, edge_count=len(edges)
        )
    rows = best.nodes.fetchall()
    starts, ends = ([row[0] for row in rows if row[1] == side] for side in ("start", "end"))
    inside = (np.isin(edges[:, 0], starts) & np.isin(edges[:, 1], ends)).sum()
    size = np.sqrt(len(starts) * len(ends)) if kind == "directed" else len(rows)
    assert best.estimated
    assert best.density == pytest.approx(inside / size)
    optimum = db.graph("t(a, b)", kind).densest(method="exact").density
    assert 0.9 * optimum < best.density <= optimum * 1.001 < best.upper_bound


@pytest.mark.parametrize("method", ["sample", "sparsify", "stream"])
@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("t(a::VARCHAR, if(b = 7, 'NA', b::VARCHAR))", '"NA" is a node'),
        ("t(a::VARCHAR, if(b = 7, '7.0', b::VARCHAR))", '"7" and "7.0" are two keys'),
        ("t(a, a)", "nothing is linked"),
    ],
)
def test_keys_that_a_load_warns_of_draw_a_warning_in_a_scan(db, method, path, message):
    with pytest.warns(relgraph.RelgraphWarning, match=message):
        db.graph(path, "undirected").densest(method=method, edges_per_node=100)


def test_the_sparsifier_warns_of_sorted_rows_that_are_assumed_shuffled(db):
    with pytest.warns(relgraph.RelgraphWarning, match="look sorted"):
        db.graph("t(a, b)", "bipartite").densest(
            method="sparsify", edges_per_node=2, assume_shuffled=True
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampling": "paper", "epsilon": 1}, "epsilon below 1"),
        ({"sampling": "paper", "assume_shuffled": True}, "needs edge_count and node_count"),
        (
            {"sampling": "paper", "assume_shuffled": True, "edge_count": 9000, "node_count": 9},
            "at least the number of keys",
        ),
        ({"sampling": "paper", "method": "sample"}, "sampling does not apply"),
        ({"method": "sparsify", "node_count": 10**12}, "larger epsilon"),
        ({"method": "sparsify", "assume_shuffled": True, "metric": "triangle"}, 'metric="edge"'),
    ],
)
def test_what_does_not_go_together_is_refused(db, options, message):
    with pytest.raises(relgraph.RelgraphError, match=message):
        db.graph("t(a, b)", "undirected").densest(**{"method": "stream", **options})
