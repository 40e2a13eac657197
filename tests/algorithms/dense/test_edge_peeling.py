"""Peeling by edge density, against brute force and against NetworkX."""

import math
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from edge_oracle import assert_honest, densities, edge_graphs, random_shared, search
from graph_builders import all_graphs, explicit, ids, on_threads, shared, to_networkx, with_costs
from hypothesis import given
from hypothesis import strategies as st

from relgraph._algorithms.dense.engine.density import Remainder
from relgraph._algorithms.dense.engine.peeling import RoundRule, fine_peel, peel_in_rounds, prune
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import DenseTask, Search
from relgraph._algorithms.dense.engine.tightening import greedy_passes
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.dense.planner import DENSEST
from relgraph._arrays import all_ids
from relgraph._runtime import Job

pytestmark = pytest.mark.kernels

EDGE = EdgeDensity()
TRAP = explicit([(a, b) for a in (0, 1) for b in range(2, 9)] + [*combinations(range(9, 13), 2)])
"""K(2,7) beside K4: greedy peeling eats the denser of the two first."""


@given(edge_graphs)
def test_peeling_reaches_half_of_its_bound(graph):
    found = search(graph, "peel")
    assert_honest(graph, found)
    assert found.upper_bound <= 2 * found.density * (1 + 1e-11)


@given(all_graphs())
def test_peeling_always_removes_a_node_of_least_degree(graph):
    if graph.node_count:
        rest = to_networkx(graph)
        for node in EDGE.one_by_one(graph).order.tolist():
            assert node == min(rest, key=lambda other: (rest.degree(other, "weight"), other))
            rest.remove_node(node)


@pytest.mark.parametrize("local_pruning", [False, True])
@pytest.mark.parametrize("global_pruning", [False, True])
@given(edge_graphs, st.sampled_from([0, 0.1, 1.0]), st.booleans())
def test_batch_peeling_keeps_its_guarantee(global_pruning, local_pruning, graph, epsilon, refine):
    rules = {"global_pruning": global_pruning, "local_pruning": local_pruning}
    answers = []
    for threads in (1, 2):
        with on_threads(threads):
            found = search(replace(graph), "batch", epsilon=epsilon, refine=refine, **rules)
        answers.append((found.nodes.tolist(), found.density, found.upper_bound, found.rounds))
    assert answers[0] == answers[1]
    assert_honest(graph, found)
    assert found.upper_bound <= 2 * (1 + epsilon) * found.density * (1 + 1e-11)
    if epsilon:
        assert found.rounds <= 1 + math.log(max(graph.node_count, 1), 1 + epsilon)


def test_each_pruning_rule_saves_rounds():
    graph = explicit(list(nx.barabasi_albert_graph(3000, 4, seed=1).edges))
    neither = {"global_pruning": False, "local_pruning": False}
    plain = search(graph, "batch", epsilon=0, **neither).rounds
    assert search(graph, "batch", epsilon=0, global_pruning=False).rounds < plain
    assert search(graph, "batch", epsilon=0, local_pruning=False).rounds < plain


@given(edge_graphs)
def test_rounds_rule_out_only_nodes_outside_every_densest_set(graph):
    if not graph.node_count:
        return
    truth = densities(graph)
    optimum = max(truth.values())
    needed = {node for nodes, density in truth.items() if density == optimum for node in nodes}
    with with_costs(small=0):
        peeled = fine_peel(graph, EDGE)
    assert_honest(graph, replace(peeled.best(graph), upper_bound=peeled.upper_bound * (1 + 1e-12)))
    assert needed <= set(peeled.survivors.tolist())
    assert needed <= set(prune(graph, EDGE, optimum).tolist())


@given(edge_graphs, st.randoms())
def test_kept_counts_equal_fresh_ones(graph, random):
    if graph.node_count:
        graph = graph.merged.graph
        kept, fresh = EDGE.remainder(graph), Remainder(graph, EDGE)
        while len(kept.nodes) > 1:
            staying = np.ones(len(kept.nodes), bool)
            staying[random.sample(range(len(staying)), random.randrange(1, len(staying)))] = False
            kept.keep(staying)
            fresh.keep(staying)
            assert kept.scores.coefficients.tolist() == fresh.scores.coefficients.tolist()
            assert kept.scores.density == pytest.approx(fresh.scores.density, rel=1e-12)


def test_pruning_does_not_follow_a_long_path_node_by_node():
    graph = explicit([*combinations(range(4), 2)] + [(i, i + 1) for i in range(4, 50_000)])
    assert len(prune(graph, EDGE, 1.5)) == graph.node_count - 2
    assert search(graph, "auto").nodes.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("small_cost", [0, math.inf])
@given(edge_graphs)
def test_auto_proves_the_optimum_of_a_small_graph_by_either_plan(small_cost, graph):
    with with_costs(small=small_cost):
        found = search(graph, "auto")
    assert found.density == found.upper_bound == pytest.approx(assert_honest(graph, found))


@given(edge_graphs)
def test_greedy_passes_close_in_on_the_optimum(graph):
    truth = max(densities(graph).values())
    if not truth:
        return
    best, bound = 0, math.inf
    twins, unknown = graph.merged.graph, Dense(0.0, None, nodes=all_ids(0))
    passes = greedy_passes(twins, EDGE, unknown, all_ids(twins.node_count))
    for _, found in zip(range(300), passes, strict=False):
        best, bound = max(best, found.density), min(bound, found.upper_bound)
        assert best * (1 - 1e-12) <= truth <= bound * (1 + 1e-12)
        if best >= 0.99 * bound:
            break
    assert best >= 0.99 * bound


def test_tiny_priors_decide_where_there_are_no_links():
    graph = replace(explicit([], node_count=3), priors=np.array([1e-30, 0, 0]))
    assert search(graph, "peel").nodes.tolist() == [0]


def test_going_on_escapes_the_trap_for_greedy_peeling():
    assert search(TRAP, "peel").density == 20 / 13
    assert search(TRAP, "auto").density == 14 / 9
    assert search(TRAP, "peel", tolerance=0.001).density == 14 / 9
    assert search(TRAP, "batch", tolerance=0).upper_bound == 14 / 9


def test_tolerance_is_proven_where_the_edges_do_not_fit():
    graph = random_shared(1, 1500, 3000, 30_000)
    with Job(memory_limit=2e6).activated():
        assert not search(graph, "peel").within(0.01)
        found = search(graph, "auto", tolerance=0.01)
    assert 0.99 * found.upper_bound <= found.density < found.upper_bound
    assert found.density <= search(graph, "exact").density <= found.upper_bound


@pytest.mark.parametrize("method", ["auto", "batch", "peel"])
def test_a_spent_time_limit_still_gives_a_true_density_and_bound(method):
    graph = random_shared(2, 1500, 3000, 30_000)
    found = search(graph, method, time_limit=0, tolerance=0)
    assert found.density == graph.take(found.nodes).total_weight / len(found.nodes)
    assert found.density <= search(graph, "exact").density < found.upper_bound


def test_rounds_come_within_a_percent_of_one_by_one_peeling():
    graph = random_shared(3, 4000, 1000, 40_000)
    assert DENSEST.choose(DenseTask(graph, Search(), EDGE)).name == "edges, fine rounds"
    for method in ("auto", "batch"):
        assert search(graph, method).density >= 0.99 * search(graph, "peel").density


def test_the_curve_follows_the_sets_that_were_peeled():
    graph = random_shared(4, 1000, 2000, 5000)
    peeled = peel_in_rounds(graph, EDGE, RoundRule(0.001, global_pruning=False))
    found = peeled.best(graph)
    assert len(found.curve.sizes) < len(peeled.places)
    assert found.curve.sizes[found.curve.densities.argmax()] == len(found.nodes)
    for size, density in zip(found.curve.sizes, found.curve.densities, strict=True):
        assert density == graph.take(ids(peeled.order[-size:])).total_weight / size


@pytest.mark.parametrize("method", ["auto", "peel", "batch", "sketch"])
def test_a_graph_without_edges_has_no_dense_set(method):
    for graph in (explicit([]), explicit([(0, 0), (1, 1)]), shared([]), shared([(0, 0), (1, 1)])):
        found = search(graph, method)
        assert (len(found.nodes), found.density, found.upper_bound) == (0, 0, 0)
