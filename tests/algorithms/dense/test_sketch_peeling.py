"""Edge density by sketches."""

from dataclasses import replace

import pytest
from edge_oracle import assert_honest, random_shared, search
from graph_builders import on_threads, plain_graphs, with_costs
from hypothesis import given
from hypothesis import strategies as st

from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.dense.planner import describe_plan
from relgraph._kernels.cpu import INSTRUCTION_SETS

GRAPH = random_shared(5, 3000, 600, 15_000)


@given(plain_graphs(8), st.integers(3, 6), st.integers(1, 3), st.integers(0, 99))
def test_the_density_and_the_bound_are_true_however_poor_the_sketches(graph, size, count, seed):
    options = {"sketch_size": size, "min_sketch_size": 2, "sketches": count, "seed": seed}
    assert_honest(graph, search(graph, "sketch", **options))


@given(plain_graphs())
def test_sketches_that_never_fill_peel_exactly_and_are_built_once(graph):
    found = search(graph, "sketch")
    if found.density:
        exact = EdgeDensity().one_by_one(graph).best(graph)
        assert (found.nodes.tolist(), found.rounds) == (exact.nodes.tolist(), 1)


def test_sketches_are_rebuilt_sooner_under_a_larger_minimum():
    rounds = [search(GRAPH, "sketch", min_sketch_size=size).rounds for size in (1, 4, 16)]
    assert 1 == rounds[0] < rounds[1] < rounds[2]


def test_more_sketches_come_closer_to_exact_peeling():
    few, many = (search(GRAPH, "sketch", sketch_size=6, sketches=count) for count in (1, 16))
    assert few.density < many.density
    assert many.density >= 0.97 * search(GRAPH, "peel").density


def test_only_the_seed_changes_the_answer():
    answers = set()
    for instruction_set in range(len(INSTRUCTION_SETS)):
        for threads in (1, 2):
            with on_threads(threads, instruction_set=instruction_set):
                answers.add(search(replace(GRAPH), "sketch").nodes.tobytes())
    assert len(answers) == 1
    assert search(GRAPH, "sketch", seed=1).nodes.tobytes() not in answers


@pytest.mark.parametrize("method", ["auto", "sketch"])
def test_a_density_too_costly_to_count_is_flagged_and_close(method):
    peeled = search(GRAPH, "peel").density
    with with_costs(affordable=0, dwarfing=0, small=0):
        assert "on sketches" in describe_plan(GRAPH)
        found = search(GRAPH, method)
    truth = GRAPH.take(found.nodes).total_weight / len(found.nodes)
    assert found.estimated
    assert found.density == pytest.approx(truth, rel=0.03)
    assert 0.95 * peeled <= truth <= found.upper_bound
