"""Each way to multiply by a graph agrees with its matrix."""

import networkx as nx
import numpy as np
import pytest
from graph_builders import all_graphs, on_threads, shared, to_networkx
from hypothesis import given, settings
from hypothesis import strategies as st

from relgraph._cost_model import CostModel
from relgraph._graphs.products import product_of

pytestmark = pytest.mark.kernels

PLANS = [CostModel(), CostModel(kept_repeats=-1), CostModel(kept_repeats=-1, cut_links=-1)]


@settings(max_examples=100)
@given(all_graphs(), st.sampled_from(PLANS))
def test_a_product_is_that_of_the_built_matrix(graph, costs):
    values = np.random.default_rng(0).normal(size=graph.node_count)
    with on_threads(2, costs=costs):
        found = product_of(graph)(values)
    assert found == pytest.approx(nx.to_numpy_array(to_networkx(graph)) @ values, abs=1e-10)


@pytest.mark.parametrize("costs", PLANS)
def test_threads_change_no_bit_of_a_product(costs):
    random = np.random.default_rng(0)
    graph = shared(random.integers(0, (2000, 500), (8000, 2)).tolist())
    values, found = random.normal(size=graph.node_count), []
    for threads in (1, 2):
        with on_threads(threads, costs=costs):
            found.append(product_of(graph)(values))
    assert np.array_equal(*found)
