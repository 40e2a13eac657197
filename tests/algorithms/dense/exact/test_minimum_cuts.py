from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relgraph._algorithms.dense.exact.hypergraph import Hypergraph, require_room
from relgraph._errors import TooLargeError
from relgraph._runtime import Interrupted, Job

pytestmark = pytest.mark.kernels


@st.composite
def hypergraphs(draw):
    count, width = draw(st.integers(1, 7)), draw(st.integers(2, 4))
    link = st.lists(st.integers(0, count - 1), min_size=width, max_size=width)
    links = draw(st.lists(link, max_size=14))
    # Near 2^54, the last bits decide, and a float or a 64-bit product would lose them.
    base = draw(st.sampled_from([0, 2**54]))
    amounts = st.builds(lambda big, small: big * base + small, st.booleans(), st.integers(0, 3))

    def array(values, length):
        return np.array(draw(st.lists(values, min_size=length, max_size=length)), np.int64)

    return Hypergraph(
        np.array(links, np.int32).reshape(-1, width),
        array(amounts, len(links)) if draw(st.booleans()) else None,
        array(amounts, count) * draw(st.booleans()),
        array(st.sampled_from([1, 1, 1, 2, 2**31 - 1]), count),
    )


def subsets(graph):
    """Each set of nodes with its weight and size, smaller sets first."""
    weights = [1] * len(graph.links) if graph.weights is None else graph.weights.tolist()
    for count in range(graph.node_count + 1):
        for nodes in map(list, combinations(range(graph.node_count), count)):
            links = zip(graph.links.tolist(), weights, strict=True)
            inside = sum(weight for link, weight in links if set(link) <= set(nodes))
            yield nodes, inside + int(graph.priors[nodes].sum()), int(graph.sizes[nodes].sum())


def plain(links, count):
    return Hypergraph(links.astype(np.int32), None, np.zeros(count, int), np.ones(count, int))


@settings(max_examples=150)
@given(hypergraphs(), st.integers(0, 10**6))
def test_a_cut_gives_the_largest_maximiser(graph, choice):
    sets = list(subsets(graph))
    _, weight, size = sets[choice % len(sets)]
    price = Fraction(weight, size or 1)
    nodes, _, _ = max(reversed(sets), key=lambda found: found[1] - price * found[2])
    assert np.flatnonzero(graph.best_at(price)).tolist() == nodes


@settings(max_examples=150)
@given(hypergraphs())
def test_densest_gives_the_largest_set_of_the_highest_density(graph):
    nodes, weight, size = max(list(subsets(graph))[:0:-1], key=lambda s: Fraction(s[1], s[2]))
    found, density = graph.densest()
    assert (found.tolist(), density) == (nodes, Fraction(weight, size))


def test_nothing_is_found_above_the_highest_density():
    triangle = plain(np.array([[0, 1], [1, 2], [0, 2]]), 3)
    assert len(triangle.densest(Fraction(1))[0]) == 3
    assert len(triangle.densest(Fraction(101, 100))[0]) == 0


def test_load_travels_the_length_of_a_long_path():
    count = 20_000
    nodes, density = plain(np.arange(count - 1)[:, None] + [0, 1], count).densest()
    assert (len(nodes), density) == (count, Fraction(count - 1, count))


def test_a_stopped_job_gets_no_answer():
    with Job(stop_flag=bytearray([1])).activated(), pytest.raises(Interrupted):
        plain(np.array([[0, 1]]), 2).densest()


def test_more_links_than_can_be_numbered_are_refused():
    with pytest.raises(TooLargeError, match="any memory_limit allows; do less"):
        require_room(2**31, 2, False, "do less")
