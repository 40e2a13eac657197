import math
from fractions import Fraction

import numpy as np
import pytest
from graph_builders import expected_rows, on_threads
from hypothesis import given
from hypothesis import strategies as st
from pair_builders import (
    any_directed_graphs,
    brute_force,
    density_of,
    directed,
    directed_graphs,
    planted,
    solve,
)

import relgraph
from relgraph._algorithms.dense.directed.bounds import Envelope, Line, bound_from_degrees
from relgraph._algorithms.dense.directed.densest_pair import PairSearch
from relgraph._algorithms.dense.engine.search import Search

pytestmark = pytest.mark.kernels

METHODS = ["auto", "batch", "peel", "exact", "sample", "stream"]


@pytest.mark.parametrize("method", ["exact", "auto"])
@given(graph=any_directed_graphs())
def test_cuts_find_the_largest_optimum(method, graph):
    found, (optimum, size) = solve(graph, method), brute_force(graph)
    assert found.density == pytest.approx(optimum, rel=1e-12)
    assert found.density == pytest.approx(density_of(graph, found.nodes), rel=1e-12)
    assert found.upper_bound == found.density
    assert len(found.nodes) == size


@pytest.mark.parametrize("seed", range(12))
def test_cuts_alone_find_the_optimum_without_any_peeling(seed):
    rng = np.random.default_rng(seed)
    graph = directed(np.argwhere(rng.random((9, 9)) < rng.uniform(0.1, 0.6, (9, 1))))
    *_, found = PairSearch(graph, Search("exact")).cuts()
    assert (found.density, len(found.nodes)) == pytest.approx(brute_force(graph))


def test_of_equally_dense_pairs_with_different_ratios_the_largest_wins():
    square = [(a, b) for a in range(4) for b in range(4, 8)]
    oblong = [(a, b) for a in (10, 11) for b in range(12, 20)]
    found = solve(directed(square + oblong), "exact")
    assert (found.density, len(found.nodes)) == (4, 10)


@given(any_directed_graphs(), st.sampled_from([0, 0.01, 0.5, 3]), st.sampled_from([1.1, 2, 30]))
def test_peeling_keeps_its_guarantee_and_proves_it(graph, epsilon, delta):
    optimum, _ = brute_force(graph)
    spacing = math.cosh(math.log(delta) / 4)
    for found, factor in [
        (solve(graph, "batch", epsilon=epsilon, delta=delta, refine=False), 2 * (1 + epsilon)),
        (solve(graph, "peel", delta=delta), 2),
    ]:
        assert found.density == pytest.approx(density_of(graph, found.nodes), rel=1e-12)
        assert optimum * (1 - 1e-12) <= found.upper_bound
        assert found.upper_bound <= found.density * factor * spacing * 1.001


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("outward", [True, False])
def test_a_star_of_100_edges_has_density_10(method, outward):
    star = [(0, leaf) if outward else (leaf, 0) for leaf in range(1, 101)]
    clique = [(a, b) for a in range(200, 209) for b in range(200, 209)]
    found = solve(directed(star + clique), method)
    assert (found.density, len(found.nodes)) == (10, 101)


@given(directed_graphs())
def test_degrees_alone_bound_the_density(graph):
    bound = bound_from_degrees(graph.degrees[~graph.is_end], graph.degrees[graph.is_end])
    assert brute_force(graph)[0] <= bound * (1 + 1e-12)


def test_the_bound_from_degrees_holds_for_sizes_between_its_steps():
    out_degrees, in_degrees = np.repeat([777, 1], [333, 500]), np.repeat([333, 1], [777, 500])
    out_degrees[0] = in_degrees[0] = 800
    assert 1 <= bound_from_degrees(out_degrees, in_degrees) / math.sqrt(333 * 777) < 1.03


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 9)), max_size=5), st.integers(1, 60))
def test_the_envelope_offers_every_ratio_that_its_lines_leave_open(slopes, squared_density):
    envelope = Envelope(directed([(a, b) for a in range(7) for b in range(7, 16)]))
    lines = [Line(Fraction(a), Fraction(b)) for a, b in [(9, 0), (0, 7), *slopes]]
    for line in lines:
        envelope.add(line)
    offered = set()
    while ratio := envelope.open_ratio(Fraction(squared_density), offered):
        offered.add(ratio)
    ratios = {Fraction(s, t) for s in range(1, 8) for t in range(1, 10)}
    bounds = {ratio: min(line.squared_bound(ratio) for line in lines) for ratio in ratios}
    assert offered <= {ratio for ratio in ratios if bounds[ratio] >= squared_density}
    assert (max(bounds, key=bounds.get) in offered) == (max(bounds.values()) >= squared_density)
    assert max(bounds.values()) <= envelope.bound**2 * (1 + 1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_threads_do_not_change_the_answer(method):
    options = {"edges_per_node": 4} if method in ("sample", "stream") else {}
    graph, answers = directed(planted(200, 0.2, 30, 70)), []
    for threads in (1, 3):
        with on_threads(threads):
            found = solve(graph, method, **options)
        answers.append((found.nodes.tolist(), found.density, found.upper_bound))
    assert answers[0] == answers[1]


def test_where_cuts_do_not_fit_exact_refuses_and_auto_keeps_a_bound():
    graph = directed(planted(400, 0.1, 150, 300))
    optimum = solve(graph, "exact").density
    with on_threads(1, memory_limit=1_500_000):
        found = solve(graph, "auto")
        with pytest.raises(relgraph.TooLargeError, match='minimum cut.*method="auto"'):
            solve(graph, "exact")
    assert 0.99 * optimum <= found.density <= optimum < found.upper_bound


def test_auto_stops_at_its_tolerance_or_time_limit():
    graph = directed(planted(120, 0.3, 10, 20))
    found = solve(graph, "auto", tolerance=0.1)
    assert found.density < found.upper_bound <= found.density / 0.9
    assert solve(graph, "auto", time_limit=0).upper_bound == solve(graph, "batch").upper_bound


def test_the_side_column_tells_starts_from_ends_and_weights_count():
    db = relgraph.connect()
    db.sql("CREATE TABLE t (x TEXT, y TEXT, w DOUBLE)")
    db.sql("INSERT INTO t VALUES ('a', 'b', 1.5), ('b', 'a', 2), ('c', 'd', 0.2)")
    db.sql("INSERT INTO t VALUES ('a', 'b', 0.5), ('a', 'a', 9)")
    best = db.graph("t(x, y)", kind="directed", weight="w").densest()
    assert (best.size, best.density, best.upper_bound) == (4, 2, 2)
    assert best.nodes.fetchall() == [("a", "start"), ("b", "start"), ("a", "end"), ("b", "end")]


@pytest.mark.parametrize(
    ("graph", "call", "message"),
    [
        ({}, {"metric": "triangle"}, "directed"),
        ({}, {"method": "sparsify"}, "can miss the densest pair"),
        ({}, {"method": "batch", "local_pruning": False}, "do not apply to a directed graph"),
        ({}, {"method": "batch", "delta": 1}, "delta must be"),
        ({"kind": "undirected"}, {"method": "batch", "delta": 3}, 'needs kind="directed"'),
        ({"node_weight": {1: 2}}, {}, "no place for node_weight"),
        ({"weight": "1"}, {"method": "sample"}, "cannot honour weight"),
        ({"kind": "shared"}, {"method": "sample"}, "a shared graph does not have"),
        ({}, {"method": "sample", "epsilon": 0}, "epsilon must be above 0"),
    ],
)
def test_what_does_not_apply_is_refused(graph, call, message):
    path = "(SELECT 1 AS a, 2 AS b)(a, b)"
    with pytest.raises(relgraph.RelgraphError, match=message):
        relgraph.connect().graph(path, **{"kind": "directed", **graph}).densest(**call)


def test_public_graphs_reach_the_best_known_density_by_every_method(data):
    for row in expected_rows(data, "directed"):
        path = f"(FROM '{data / row['dataset']}/edges.parquet' ORDER BY src)(src, dst)"
        graph = relgraph.connect().graph(path, kind="directed")
        best, batch = graph.densest(), graph.densest(method="batch")
        assert best.upper_bound == best.density >= float(row["best_density"]) - 1e-6
        assert batch.upper_bound >= best.density
        for method in ("sample", "stream"):
            assert graph.densest(method=method).density >= 0.97 * batch.density
