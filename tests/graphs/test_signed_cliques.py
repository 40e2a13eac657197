"""Inclusion and exclusion gives the sums that visiting the neighbours gives."""

import networkx as nx
import numpy as np
import pytest
from graph_builders import all_graphs, ids, on_threads, pair_lists, shared, to_networkx, with_costs
from hypothesis import given
from hypothesis import strategies as st

from relgraph._algorithms.components import components
from relgraph._algorithms.cores import exact_cores
from relgraph._algorithms.links import strongest_links
from relgraph._graphs.signed_cliques import SignedCliques

pytestmark = pytest.mark.kernels


def giant_ends(starts, seed=0):
    random = np.random.default_rng(seed)
    ends = (starts ** random.random(4 * starts)).astype(int)
    return list(zip(random.integers(starts, size=len(ends)).tolist(), ends.tolist(), strict=True))


@given(pair_lists(9, 7, 50), st.integers(1, 4), st.integers(1, 2), st.randoms())
def test_the_cliques_of_a_graph_and_of_its_subgraphs_add_up_to_it(pairs, least, threads, random):
    graph = shared(pairs, min_shared=least)
    matrix = nx.to_numpy_array(to_networkx(graph), dtype=int)
    nodes = ids(random.sample(range(graph.node_count), graph.node_count * 2 // 3))
    with on_threads(threads):
        whole = SignedCliques.of(graph.matching, least, 1e9)
        for cliques, links in (whole, matrix), (whole.take(nodes), matrix[nodes][:, nodes]):
            values = np.array([random.randrange(2**50) for _ in links], np.int64)
            assert np.array_equal(cliques.sums(values), links @ values)
            assert np.array_equal(cliques.sums(None, earlier=True), np.tril(links).sum(axis=1))


@pytest.mark.parametrize("least", [1, 2])
def test_a_graph_with_giant_ends_counts_by_cliques_and_gets_the_same_sums(least):
    pairs = giant_ends(4000)
    order, values = ids(np.random.default_rng(0).permutation(3000)), np.arange(4000)

    def answers(graph):
        later = graph.take(order).neighbor_sums(earlier=True)
        merged = graph.merged.graph
        loads = merged.loads(ids(order.repeat(2)[: merged.node_count] * 99))
        return graph.degrees, graph.spread(order, values), later, components(graph), *loads

    plain = shared(pairs, min_shared=least)
    expected = answers(plain)
    with with_costs(quick=0, clique_look=0.01, clique_member=0.01, take_per_entry=0):
        graph = shared(pairs, min_shared=least)
        assert graph.count_cost < plain.count_cost / 10
        assert all(map(np.array_equal, answers(graph), expected))


def test_two_starts_that_share_many_ends_make_one_clique():
    graph = shared([(start, end) for start in range(2) for end in range(60)])
    assert SignedCliques.of(graph.matching, 1, 1e9).factors.tolist() == [1]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_search_is_given_up_where_the_cliques_would_be_too_many(threads):
    random = np.random.default_rng(0)
    graph = shared([(s, e) for s in range(200) for e in range(40) if random.random() < 0.7])
    with on_threads(threads):
        assert SignedCliques.of(graph.matching, 1, 1e6) is None


@given(all_graphs(14))
def test_core_numbers_are_the_same_when_the_graph_is_split_by_level(graph):
    with with_costs(passes_per_split=0):
        assert dict(enumerate(exact_cores(graph).tolist())) == nx.core_number(to_networkx(graph))


@pytest.mark.parametrize("top", [1, 30, 3000])
def test_the_strongest_links_are_the_same_among_the_starts_that_a_count_leaves(top):
    expected = strongest_links(shared(giant_ends(4000)), top)
    with with_costs(affordable=0, quick=0, clique_look=0.01, clique_member=0.01, take_per_entry=0):
        found = strongest_links(shared(giant_ends(4000)), top)
    assert np.array_equal(found.first, expected.first)
    assert np.array_equal(found.second, expected.second)
