from dataclasses import replace
from itertools import combinations
from math import comb

import networkx as nx
import numpy as np
import pytest
from graph_builders import explicit, explicit_graphs, ids, on_threads, shared_graphs, to_networkx
from hypothesis import given
from hypothesis import strategies as st

from relgraph._algorithms.triangles import Cliques
from relgraph._cost_model import CostModel
from relgraph._errors import TooLargeError
from relgraph._kernels.cpu import INSTRUCTION_SETS

pytestmark = pytest.mark.kernels

sizes = st.integers(3, 5)


def cliques_of(graph, size):
    found = nx.enumerate_all_cliques(to_networkx(graph))
    return sorted(tuple(sorted(clique)) for clique in found if len(clique) == size)


def per_node(cliques, count):
    return np.bincount(np.ravel(cliques).astype(int), minlength=count)


def with_a_hub(count=150, density=0.2):
    edges = nx.gnp_random_graph(count, density, seed=1).edges
    return explicit([*edges, *((count, node) for node in range(count))])


@given(explicit_graphs(), sizes)
def test_counts_and_lists_equal_brute_force(graph, size):
    expected = cliques_of(graph, size)
    with on_threads(3):
        assert Cliques(graph, size).total == len(expected)
        found = Cliques(graph, size)
        assert found.per_node.tolist() == per_node(expected, graph.node_count).tolist()
        assert sorted(map(tuple, np.sort(found.listed()).tolist())) == expected


@pytest.mark.parametrize("core_bits", [0, 3, 64])
@pytest.mark.parametrize("size", [3, 4, 5])
def test_lists_and_bits_agree_whatever_the_size_of_the_core(core_bits, size):
    costs = CostModel(core_bits_per_link=core_bits)
    graph = with_a_hub()
    expected = cliques_of(graph, size)
    for instruction_set in range(len(INSTRUCTION_SETS)):
        with on_threads(2, instruction_set=instruction_set, costs=costs):
            found = Cliques(graph, size)
            assert found.total == len(expected)
            assert (found.per_node == per_node(expected, 151)).all()
            lost = found.losses(ids([150]), np.ones(151, bool))
            assert (lost == per_node([c for c in expected if 150 in c], 151))[:150].all()


@given(explicit_graphs(), sizes, st.data())
def test_losses_are_the_live_cliques_that_hold_a_node_that_goes(graph, size, data):
    states = ids(data.draw(st.sampled_from([2, 2, 2, 1, 0])) for _ in range(graph.node_count))
    lost = [clique for clique in cliques_of(graph, size) if states[list(clique)].min() == 1]
    with on_threads(2):
        found = Cliques(graph, size).losses(ids(np.flatnonzero(states == 1)), states > 0)
    assert found.tolist() == (per_node(lost, graph.node_count) * (states == 2)).tolist()


@given(explicit_graphs(), sizes)
def test_peeling_always_takes_the_node_in_fewest_cliques(graph, size):
    left, live = cliques_of(graph, size), set(range(graph.node_count))
    for node, held in zip(*Cliques(graph, size).peel(), strict=True):
        counts = per_node(left, graph.node_count)
        assert (held, node) == min((counts[other], other) for other in live)
        left, live = [clique for clique in left if node not in clique], live - {node}
    assert not live


@given(shared_graphs(14) | shared_graphs(14, weighted=True, min_shared=2))
def test_merged_twins_count_and_lose_as_their_members_do(graph):
    merged, expected = graph.merged, cliques_of(graph, 3)
    found = Cliques(merged.graph.built())
    assert found.total == len(expected)
    assert found.per_node[merged.node_of].tolist() == per_node(expected, graph.node_count).tolist()
    gone = ids(range(0, merged.graph.node_count, 3))
    going = np.isin(merged.node_of, gone)
    lost = per_node([c for c in expected if going[list(c)].any()], graph.node_count) * ~going
    live = np.ones(merged.graph.node_count, bool)
    assert found.losses(gone, live)[merged.node_of].tolist() == lost.tolist()


def test_merged_twins_count_right_through_rows_of_bits():
    graph = with_a_hub(100, 0.6)
    members = np.arange(101) % 7 * (np.arange(101) % 3 == 0) + 1
    loops = np.ones(101, np.int64)
    node_of = np.repeat(np.arange(101), members)
    links = (nx.to_numpy_array(to_networkx(graph)) + np.diag(loops))[np.ix_(node_of, node_of)]
    np.fill_diagonal(links, 0)
    found = Cliques(replace(graph, sizes=members, loops=loops))
    assert (found.per_node[node_of] == (links @ links * links).sum(axis=1) / 2).all()


def test_a_total_past_64_bits_is_exact():
    pair = replace(explicit([(0, 1)]), sizes=np.array([10**9, 10**9]), loops=np.array([1, 1]))
    assert Cliques(pair).total == comb(2 * 10**9, 3)


def test_a_sample_is_distinct_seeded_and_uniform():
    found = Cliques(explicit(list(combinations(range(7), 2))), 4)
    samples = [list(map(frozenset, found.listed(10, seed).tolist())) for seed in range(700)]
    assert all(len(set(sample)) == 10 for sample in samples)
    assert list(map(frozenset, found.listed(10, 5).tolist())) == samples[5]
    for clique in map(frozenset, combinations(range(7), 4)):
        assert 150 < sum(clique in sample for sample in samples) < 250


def test_a_list_that_would_not_fit_is_refused():
    found = Cliques(explicit(list(combinations(range(30), 2))))
    with on_threads(1, memory_limit=10_000), pytest.raises(TooLargeError, match="4,060.*sample"):
        found.listed(instead="take a sample")
