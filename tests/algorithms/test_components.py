import networkx as nx
import numpy as np
import pytest
from graph_builders import all_graphs, on_threads, shared, to_networkx
from hypothesis import given, settings

from relgraph._algorithms.components import components

pytestmark = pytest.mark.kernels


@given(all_graphs(12))
@settings(max_examples=150)
def test_components_equal_networkx_and_come_largest_first(graph):
    expected = sorted(map(sorted, nx.connected_components(to_networkx(graph))))
    expected.sort(key=len, reverse=True)
    with on_threads(3):
        labels = components(graph)
    assert [np.flatnonzero(labels == i).tolist() for i in range(len(set(labels)))] == expected


def test_twins_that_share_too_few_ends_stay_apart():
    graph = shared([(0, 0), (1, 0), (2, 0), (2, 1), (3, 0), (3, 1)], min_shared=2)
    assert components(graph).tolist() == [1, 2, 0, 0]
