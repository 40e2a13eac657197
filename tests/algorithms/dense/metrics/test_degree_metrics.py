"""p-mean density, and edges ÷ a function of the size."""

import math
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from brute_density import checked_search, optimum, power_mean_density, size_power_density
from graph_builders import all_graphs, explicit, plain_graphs, shared, shared_graphs
from hypothesis import given
from hypothesis import strategies as st

from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.metrics.degree_bounds import greatest_totals
from relgraph._algorithms.dense.metrics.p_mean import PowerMean
from relgraph._algorithms.dense.metrics.size_power import SizePower
from relgraph._algorithms.dense.planner import find_densest

METHODS = ["auto", "peel", "batch", "sketch"]
unweighted_graphs = plain_graphs(7) | shared_graphs(7, min_shared=2)


@given(st.lists(st.integers(0, 9), min_size=1, max_size=12))
def test_totals_are_those_of_the_largest_degrees_capped_by_the_size(most):
    falling = sorted(most, reverse=True)
    wanted = [sum(min(d, size) ** 2 for d in falling[: size + 1]) for size in range(len(most))]
    assert greatest_totals(np.array(most), lambda degrees: degrees**2.0).tolist() == wanted


@given(unweighted_graphs, st.sampled_from([1.5, 2, 5, 40]))
def test_powers_above_one_keep_their_guarantees(graph, p):
    density = power_mean_density(p)
    best = optimum(graph, density)
    for method, factor in (("peel", p + 1), ("batch", math.ceil(p + 1) * 1.1)):
        found = checked_search(graph, PowerMean(p), density, best, method=method)
        assert found.density * factor ** (1 / p) >= best
    checked_search(graph, PowerMean(p), density, best, method="auto")


@given(unweighted_graphs, st.sampled_from([-30, -1, 0, 0.5, 1]))
def test_powers_up_to_one_reach_half_the_optimum(graph, p):
    density = power_mean_density(p)
    best = optimum(graph, density)
    for method in ("peel", "auto"):
        assert 2 * checked_search(graph, PowerMean(p), density, best, method=method).density >= best
    checked_search(graph, PowerMean(p), density, best, method="batch")


@given(plain_graphs(7), st.sampled_from([-1, 0, 2]), st.sampled_from([4, 24]))
def test_sketches_are_recounted_and_bounded(graph, power, size):
    for metric, density in (
        (PowerMean(power), power_mean_density(power)),
        (SizePower.of(1 + power / 4), size_power_density(1 + power / 4)),
    ):
        best = optimum(graph, density)
        checked_search(graph, metric, density, best, method="sketch", sketch_size=size)


@pytest.mark.parametrize("method", METHODS)
def test_a_high_power_prefers_a_star_that_peeling_by_degree_would_strip(method):
    graph = explicit([*nx.star_graph(60).edges, *combinations(range(61, 66), 2)])
    whole_star = power_mean_density(3)(nx.star_graph(60))
    assert find_densest(graph, PowerMean(3), Search(method)).density >= 0.98 * whole_star
    assert find_densest(graph, PowerMean(-1), Search(method)).nodes.tolist() == list(range(61, 66))


@pytest.mark.parametrize(("p", "limit"), [(1e300, 60), (-1e300, 4), (1e-300, 4), (-1e-300, 4)])
def test_extreme_powers_give_the_limits_of_the_mean(p, limit):
    graph = explicit([*nx.star_graph(60).edges, *combinations(range(61, 66), 2)])
    assert find_densest(graph, PowerMean(p), Search()).density == pytest.approx(limit)


@given(all_graphs(7), st.sampled_from([0, 0.5, 1, 1.5, 2, 3]))
def test_size_powers_are_true_and_bounded_and_concave_ones_reach_a_third(graph, alpha):
    metric, density = SizePower.of(alpha), size_power_density(alpha)
    best = optimum(graph, density)
    checked_search(graph, metric, density, best, method="batch")
    for method in ("auto", "peel"):
        found = checked_search(graph, metric, density, best, method=method)
        assert alpha > 1 or 3 * found.density >= best


def test_a_steep_size_function_takes_only_some_of_the_twins():
    found = find_densest(shared([(start, 0) for start in range(50)]), SizePower.of(3), Search())
    assert (len(found.nodes), found.density, found.upper_bound) == (2, 1 / 8, 1 / 8)


@pytest.mark.parametrize("method", METHODS)
def test_a_steep_size_function_finds_an_end_beside_a_blob_of_higher_degrees(method):
    blob = [(node, end) for end, pair in enumerate(nx.turan_graph(20, 2).edges) for node in pair]
    graph = shared([*blob, *((node, 100) for node in range(20, 28))])
    found = find_densest(graph, SizePower.of(1.5), Search(method))
    assert found.nodes.tolist() == list(range(20, 28))


def test_the_links_of_one_end_count_by_their_weight_towards_a_size_power():
    graph = shared([(start, 0) for start in range(4)], end_weights=np.array([1]), unit=0.25)
    assert find_densest(graph, SizePower.of(1), Search()).density == 6 * 0.25 / 4


def test_priors_count_towards_a_size_power():
    graph = replace(
        explicit([(0, 1), (1, 2), (0, 2), (3, 4)]), priors=np.array([0, 0, 0, 2.0, 2.0])
    )
    found = find_densest(graph, SizePower.of(1.2), Search())
    assert (found.nodes.tolist(), found.density) == ([3, 4], pytest.approx(5 / 2**1.2))


def test_a_size_function_may_be_zero_for_one_node():
    graph = explicit([*combinations(range(4), 2), (3, 4), (4, 5)])
    found = find_densest(graph, SizePower(lambda size: math.comb(size, 2)), Search())
    assert (found.nodes.tolist(), found.density) == ([0, 1, 2, 3], 1)
