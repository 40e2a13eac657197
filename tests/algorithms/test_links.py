import numpy as np
import pytest
from graph_builders import (
    all_graphs,
    explicit_graphs,
    ids,
    on_threads,
    shared,
    shared_graphs,
    to_networkx,
)
from hub_answers import skewed_pairs
from hypothesis import given
from hypothesis import strategies as st

from relgraph._algorithms.evidence import gather_evidence
from relgraph._algorithms.links import all_links, link_batches, links_of, strongest_links
from relgraph._graphs import SharedGraph

pytestmark = pytest.mark.kernels


def ends_of(graph, vertex):
    matching = graph.matching
    if vertex >= matching.first_end:
        return {int(matching.end_ids[vertex - matching.first_end])}
    return set().union(*(ends_of(graph, later) for later in matching.forward.row(vertex)))


def true_links(graph):
    """(a, b, shared count, weight), in order of ids."""

    def shared_count(a, b):
        return len(ends_of(graph, a) & ends_of(graph, b)) if isinstance(graph, SharedGraph) else 1

    return sorted(
        (min(a, b), max(a, b), shared_count(a, b), weight if graph.weighted else None)
        for a, b, weight in to_networkx(graph).edges(data="weight")
    )


def by_strength(links):
    return sorted(links, key=lambda link: -(link[2] if link[3] is None else link[3]))


def rows(links):
    weights = [None] * len(links.first) if links.weights is None else links.weights
    return list(zip(links.first, links.second, links.shared_counts, weights, strict=True))


@given(all_graphs(), st.integers(1, 12))
def test_all_links_are_listed_once_whole_or_in_batches(graph, size):
    expected = true_links(graph)
    assert rows(all_links(graph, "")) == expected
    batches = list(link_batches(graph, size))
    streamed = [row for batch in batches for row in rows(batch)]
    assert streamed == sorted(expected, key=lambda link: link[1])
    assert all(len(batch.first) <= size or len(set(batch.second)) == 1 for batch in batches)


@given(all_graphs(), st.integers(1, 40))
def test_the_strongest_links_equal_brute_force(graph, top):
    assert rows(strongest_links(graph, top)) == by_strength(true_links(graph))[:top]


@pytest.mark.parametrize("weighted", [False, True])
def test_ties_among_the_strongest_links_do_not_depend_on_threads(weighted):
    pairs = skewed_pairs(500, 300, 200) + [(start, 200) for start in range(300)]
    graph = shared(pairs, end_weights=np.arange(201) % 3 + 1 if weighted else None)
    expected = by_strength(rows(all_links(graph, "")))
    for threads, top in [(1, 7), (2, 7), (2, 900), (2, 9000)]:
        with on_threads(threads):
            assert rows(strongest_links(graph, top)) == expected[:top]


@given(all_graphs())
def test_a_node_has_its_links_and_the_ends_behind_each(graph):
    links = true_links(graph)
    for node in range(graph.node_count):
        own = [(node, a + b - node, *rest) for a, b, *rest in links if node in (a, b)]
        found, ends = links_of(graph, node)
        if ends is None:
            assert rows(found) == by_strength(own)
            continue
        assert list(zip(rows(found), ends, strict=True)) == [
            (link, end)
            for link in by_strength(own)
            for end in sorted(ends_of(graph, node) & ends_of(graph, link[1]))
        ]


@given(shared_graphs() | explicit_graphs(weighted=True), st.lists(st.integers(0, 8)))
def test_evidence_counts_members_and_outsiders_by_definition(graph, group):
    group = [node for node in group if node < graph.node_count]
    built, users = to_networkx(graph), {}
    for node in built:
        for end in ends_of(graph, node) if isinstance(graph, SharedGraph) else built[node]:
            users.setdefault(end, set()).add(node)
    found = gather_evidence(graph, ids(group))
    assert sorted(zip(found.ends, found.members, found.outsiders, strict=True)) == [
        (end, len(nodes & set(group)), len(nodes - set(group)))
        for end, nodes in sorted(users.items())
        if len(nodes & set(group)) > 1
    ]


def test_an_end_that_few_outsiders_use_tells_most():
    users = {0: range(100), 1: range(4), 2: range(2), 3: [0, 1, 2, 3, 50, 51]}
    graph = shared([(start, end) for end, starts in users.items() for start in starts])
    assert gather_evidence(graph, ids(range(5))).ends.tolist() == [1, 3, 2, 0]
