"""Arrays of sets, against Python's own sets."""

import operator

import numpy as np
import pytest
from graph_builders import explicit, ids, on_threads, plain_graphs, shared, to_networkx, with_costs
from hypothesis import given
from hypothesis import strategies as st

from relgraph import RelgraphError
from relgraph._graphs import Sketches
from relgraph._graphs.node_sets import calibrated_neighbors, listed_neighbors, sketched_neighbors
from relgraph._runtime import Job

pytestmark = pytest.mark.kernels

OPERATIONS = [operator.or_, operator.and_, operator.sub]


def members(sets):
    rows, nodes = sets.sample()
    return [set(nodes[rows == row].tolist()) for row in range(len(sets))]


def all_pairs(count):
    return np.divmod(np.arange(count * count), max(count, 1))


def overlapping_ends(count=600):
    rng = np.random.default_rng(0)
    return shared([(start, end) for start in range(count) for end in rng.choice(12, 2).tolist()])


@given(plain_graphs(), st.sampled_from(OPERATIONS), st.sampled_from(OPERATIONS), st.booleans())
def test_sets_that_know_all_their_members_are_exact(graph, inner, outer, sketch):
    truth = [set(neighbors) for neighbors in to_networkx(graph).adj.values()]
    sets = sketched_neighbors(Sketches.of(graph, 16, 0)) if sketch else listed_neighbors(graph)
    a, b = all_pairs(len(truth))
    with on_threads(2):
        found = outer(sets[a[::-1]], inner(sets[a], sets[b]))
    wanted = [
        outer(truth[c], inner(truth[i], truth[j])) for c, i, j in zip(a[::-1], a, b, strict=True)
    ]
    assert members(found) == wanted
    assert found.size.tolist() == [len(each) for each in wanted]


@given(plain_graphs(12), st.sampled_from(OPERATIONS), st.integers(3, 6))
def test_a_sample_holds_only_true_members_and_never_the_node_itself(graph, operation, size):
    truth = [set(neighbors) for neighbors in to_networkx(graph).adj.values()]
    sets = sketched_neighbors(Sketches.of(graph, size, 1))
    a, b = all_pairs(len(truth))
    for i, j, sample in zip(a, b, members(operation(sets[a], sets[b])), strict=True):
        assert sample <= operation(truth[i], truth[j])


@pytest.mark.parametrize("operation", OPERATIONS)
def test_estimated_sizes_average_to_the_true_ones(operation):
    graph, a, b = overlapping_ends(), ids(range(100)), ids(range(100, 200))
    listed = listed_neighbors(graph)
    draws = [sketched_neighbors(Sketches.of(graph, 32, seed)) for seed in range(200)]
    mean = np.mean([operation(sets[a], sets[b]).size.sum() for sets in draws])
    assert mean == pytest.approx(operation(listed[a], listed[b]).size.sum(), rel=0.02)


def test_estimated_sums_average_to_the_true_ones_in_chunks_of_any_length():
    graph = overlapping_ends()
    draws = [sketched_neighbors(Sketches.of(graph, 32, seed)) for seed in range(100)]
    with Job(memory_limit=32 * 50_000).activated():
        mean = np.mean([sets.sum(lambda v, u: u + v) for sets in draws], axis=0)
    nodes = np.arange(graph.node_count)
    assert mean == pytest.approx(graph.neighbor_sums(nodes) + nodes * graph.degrees, rel=0.1)


@pytest.mark.parametrize(("share", "error"), [(1.0, 1e-12), (0.9, 0.04)])
def test_counted_degrees_take_out_the_error_that_sketches_share(share, error):
    graph = overlapping_ends(6000)
    for seed in range(5):
        with with_costs(calibration=share * graph.count_cost):
            sizes = calibrated_neighbors(graph, Sketches.of(graph, 16, seed)).size
        assert sizes.sum() == pytest.approx(graph.degrees.sum(), rel=error)


def test_rows_are_picked_by_list_mask_or_slice():
    sets = listed_neighbors(explicit([(0, 1), (1, 2)]))
    for rows in ([0, 2], np.array([True, False, True]), slice(None, None, 2)):
        assert members(sets[rows] & sets[rows]) == [{1}, {1}]


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda sets: sets[0], "many at a time"),
        (lambda sets: list(sets), "not a loop over nodes"),
        (lambda sets: sets - 1, "take their .size"),
        (lambda sets: sets & sets[:2], "cannot combine 3 sets with 2"),
        (lambda sets: sets | listed_neighbors(explicit([(0, 2)])), "different rounds"),
        (lambda sets: sets.sum(lambda v, u: sets[u]), "not NodeSets; take its .size"),
        (lambda sets: sets.sum(lambda v, u: sets.size), r"shape \(4,\), not \(3,\)"),
    ],
)
def test_misuse_is_explained(misuse, message):
    with pytest.raises(RelgraphError, match=message):
        misuse(listed_neighbors(explicit([(0, 1), (1, 2)])))
