"""The walk behind `associates`, against the linear system that defines it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relgraph._algorithms.associates import ties_along_links, ties_through_ends
from relgraph._graphs import Csr, ExplicitGraph

COUNT = 8
NODES = st.integers(0, COUNT - 1)


def solved(steps, known):
    """x = P·(1 on the known nodes, else x ÷ 2), where P is `steps` with rows that sum to 1."""
    steps = steps / np.maximum(steps.sum(axis=1, keepdims=True), 1e-9)
    is_known = np.isin(np.arange(COUNT), known)
    return np.linalg.solve(np.eye(COUNT) - steps * ~is_known / 2, steps @ is_known)


@given(st.lists(st.sets(NODES, min_size=2), max_size=6), st.sets(NODES, min_size=1))
def test_a_walk_through_ends_never_steps_in_place(ends, known):
    steps, known = np.zeros((COUNT, COUNT)), np.array(sorted(known), np.int32)
    for starts in ends:
        steps[np.ix_(list(starts), list(starts))] += 1 / (len(starts) - 1)
    np.fill_diagonal(steps, 0)
    pairs = np.array([(e, s) for e, starts in enumerate(ends) for s in starts], np.int32)
    rows = Csr.from_pairs(*pairs.reshape(-1, 2).T.copy(), (len(ends), COUNT))
    assert ties_through_ends(rows, known) == pytest.approx(solved(steps, known), abs=1e-5)


@given(st.lists(st.tuples(NODES, NODES), max_size=20), st.sets(NODES, min_size=1))
def test_a_walk_along_links_picks_each_neighbour_alike(edges, known):
    steps, known = np.zeros((COUNT, COUNT)), np.array(sorted(known), np.int32)
    for a, b in edges:
        steps[a, b] = steps[b, a] = a != b
    graph = ExplicitGraph.from_edges(*np.array(edges, np.int32).reshape(-1, 2).T, COUNT)
    assert ties_along_links(graph.adjacency, known) == pytest.approx(solved(steps, known), abs=1e-5)
