import re

import numpy as np
import pyarrow as pa
import pytest
from graph_builders import with_costs
from pair_builders import planted

import relgraph
from relgraph._kernels.intern import Interner, fingerprints
from relgraph._load import GraphSource, stream

pytestmark = pytest.mark.kernels

EDGES = planted(400, 0.1, 100, 200)
"""Sorted by start."""
SAMPLING = {"method": "stream", "edges_per_node": 12}


def table(edges):
    return pa.table({"a": edges[:, 0], "b": edges[:, 1]})


def shuffled(edges, seed=0):
    return np.random.default_rng(seed).permutation(edges)


def rows(best):
    return best.nodes.fetchall()


@pytest.fixture
def db():
    return relgraph.connect().register("t", table(EDGES))


@pytest.mark.parametrize("kind", ["directed", "undirected", "bipartite"])
def test_sorted_rows_are_sampled_without_loading_the_graph(db, kind, monkeypatch):
    batch = db.graph("t(a, b)", kind=kind).densest(method="batch")
    monkeypatch.delattr(GraphSource, "load")
    best = db.graph("t(a, b)", kind=kind).densest(method="stream", edges_per_node=16)
    read, held = map(int, re.findall(r"(\d+) (?:edges|of them)", best.summary.replace(",", "")))
    assert held < read / 2
    assert not best.estimated
    assert 0.97 * batch.density <= best.density
    assert batch.density <= best.upper_bound


def test_the_density_is_that_of_the_nodes_returned(db):
    best = db.graph("t(a, b)", kind="directed").densest(**SAMPLING)
    starts, ends = ([n for n, s in rows(best) if s == side] for side in ("start", "end"))
    edges = (np.isin(EDGES[:, 0], starts) & np.isin(EDGES[:, 1], ends)).sum()
    assert best.density == pytest.approx(edges / np.sqrt(len(starts) * len(ends)))


@pytest.mark.parametrize("kind", ["directed", "undirected"])
def test_only_the_seed_changes_the_answer(db, kind):
    noise = [EDGES[:900, ::-1] if kind == "undirected" else EDGES[:900], [[5, 5], [777, 777]]]
    db.register("u", table(shuffled(np.concatenate([EDGES, *noise]))))
    options = {"method": "stream", "edges_per_node": 3}
    with with_costs(stream_batch_rows=1000):
        first = db.graph("t(a, b)", kind=kind).densest(**options)
        db.sql("SET threads = 1")
        again, reseeded = (
            db.graph("u(a, b)", kind=kind).densest(**options, seed=s) for s in (0, 1)
        )
    assert (rows(first), first.density) == (rows(again), again.density)
    assert rows(first) != rows(reseeded)


def test_batches_are_cut_evenly_wherever_they_arrive_cut():
    batches = [pa.record_batch({"a": part}) for part in np.split(np.arange(14), [1, 1, 11])]
    cut = [batch["a"].to_pylist() for batch in stream._evenly_cut(batches, 4)]
    assert cut == [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10, 11], [12, 13]]


@pytest.mark.parametrize(
    "key",
    [
        "-{0} * 9007199254740993",
        "'account ' || {0}",
        "repeat('x', {0})",
        "{0}::HUGEINT << 100",
        "md5({0}::VARCHAR)::UUID",
        "{0} / 7",
        "DATE '2020-01-01' + {0}::INTEGER",
        "({0} // 4, ({0} % 4)::VARCHAR)",
    ],
)
@pytest.mark.parametrize("kind", ["directed", "undirected"])
def test_keys_of_any_type_come_back_as_from_a_loaded_graph(key, kind):
    db = relgraph.connect().register("t", table(planted(20, 0.1, 4, 7)))
    graph = db.graph(f"t({key.format('a')}, {key.format('b')})", kind=kind)
    streamed, exact = graph.densest(method="stream"), graph.densest(method="exact")
    assert (streamed.nodes.types, rows(streamed)) == (exact.nodes.types, rows(exact))
    assert streamed.evidence().fetchall() == exact.evidence().fetchall()


@pytest.mark.parametrize(
    ("path", "kind"),
    [
        ("t(a, b)[a < 9] -> t(a, b)", "directed"),
        ("t(a, b) -> t(b, a)[a > 3] | t(b, a)", "undirected"),
        ("t(a, b::VARCHAR)", "bipartite"),
        ("t(a, b)[false]", "directed"),
        ("t(a::VARCHAR, a::VARCHAR)", "undirected"),
    ],
)
def test_joins_unions_and_empty_input_give_what_a_loaded_graph_gives(path, kind, recwarn):
    graph = relgraph.connect().register("t", table(planted(20, 0.1, 4, 7))).graph(path, kind=kind)
    streamed, exact = graph.densest(method="stream"), graph.densest(method="exact")
    assert (streamed.nodes.columns, streamed.density) == (exact.nodes.columns, exact.density)
    assert rows(streamed) == rows(exact)


@pytest.mark.parametrize("assume_shuffled", [True, False])
def test_a_reader_is_read_once_and_a_second_read_is_an_error(db, assume_shuffled):
    whole = table(shuffled(EDGES))
    db.register("feed", pa.RecordBatchReader.from_batches(whole.schema, whole.to_batches(999)))
    graph = db.graph("feed(a, b)", kind="directed")
    options = {**SAMPLING, "assume_shuffled": assume_shuffled}
    with pytest.raises(relgraph.TooLargeError):
        graph.densest(**options, node_count=10**13)
    best = graph.densest(**options, edge_count=len(EDGES), node_count=400)
    assert (best.size, best.estimated) == (pytest.approx(300, rel=0.1), assume_shuffled)
    with pytest.raises(relgraph.RelgraphError, match="RecordBatchReader"):
        graph.densest(**options, edge_count=len(EDGES))


def test_sorted_rows_that_are_assumed_shuffled_draw_a_warning(db):
    with pytest.warns(relgraph.RelgraphWarning, match="look sorted"):
        db.graph("t(a, b)", kind="directed").densest(**SAMPLING, assume_shuffled=True)


def test_an_sql_function_streams_from_the_loaded_graph(db):
    call = (
        "densest_subgraph('t(a, b)', kind := 'directed', method := 'stream', edges_per_node := 12)"
    )
    sides = dict(db.sql(f"SELECT side, count(*) FROM {call} GROUP BY side").fetchall())
    assert sides == pytest.approx({"start": 100, "end": 200}, rel=0.1)


@pytest.mark.parametrize(
    ("path", "options", "message"),
    [
        ("t(a, b)", {"kind": "shared"}, "a shared graph does not have"),
        ("t(a, b)", {"weight": "a"}, "cannot honour weight"),
        ("t(a, b)", {"max_fanout": 3}, "cannot honour max_fanout"),
        ("t(a, b)", {"exclude": [1]}, "cannot honour exclude"),
        ("t(a, b)", {"node_weight": {1: 1}}, "cannot honour node_weight"),
        ("t(a, b) | t(b, a)", {"kind": "bipartite"}, "takes one path"),
        ("t(a, b) -> t(a, b)", {}, "needs a path of one step"),
        ("t(a, b)[('x' || a)::INTEGER > 0]", {}, "could not be read"),
    ],
)
def test_what_a_stream_cannot_honour_is_refused(db, path, options, message):
    with pytest.raises(relgraph.RelgraphError, match=message):
        db.graph(path, **{"kind": "directed", **options}).densest(
            method="stream", assume_shuffled=True
        )


def test_keys_are_numbered_in_order_of_arrival_while_the_table_grows():
    codes = np.random.default_rng(0).integers(-3000, 3000, 20_000) << 40
    interner, seen = Interner(), {}
    for part in np.split(codes, [0, 7, 9000]):
        known = len(seen)
        numbers, firsts = interner.number(part)
        assert numbers.tolist() == [seen.setdefault(code, len(seen)) for code in part.tolist()]
        assert part[firsts].tolist() == list(seen)[known:]


def test_strings_that_differ_only_in_length_or_late_bytes_are_different_keys():
    strings = [b"", b"\0", b"\0" * 8, b"\0" * 9, b"a" * 16, b"a" * 15 + b"b", b"\0"]
    offsets = np.cumsum([0, *map(len, strings)])
    prints = fingerprints(offsets, np.frombuffer(b"".join(strings), np.uint8))
    assert Interner().number(*prints)[0].tolist() == [0, 1, 2, 3, 4, 5, 1]
