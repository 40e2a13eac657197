"""The optimum by cuts through a sample of the links, against all subsets and against listing."""

import math
from dataclasses import replace

import numpy as np
import pytest
from edge_oracle import random_shared, search
from enumeration import largest_densest, maybe_with_priors, weight_of
from graph_builders import all_graphs, ids, on_threads, with_costs
from hypothesis import assume, given
from hypothesis import strategies as st

from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.exact.samples import densest_by_samples
from relgraph._algorithms.dense.metrics.edge import outer_links
from relgraph._graphs.rule import LinkRule, Strength
from relgraph._kernels.cpu import INSTRUCTION_SETS
from relgraph._kernels.link_sample import sample_links
from relgraph._kernels.loads import WHOLE_LINK
from relgraph._runtime import Job

pytestmark = pytest.mark.kernels


@given(all_graphs(), st.integers(0, 16), st.data())
def test_the_sample_and_the_shares_add_up_to_all_links(graph, shift, data):
    graph = graph.merged.graph
    potentials = ids(data.draw(st.integers(0, WHOLE_LINK)) for _ in graph.degrees)
    chances = np.array([data.draw(st.sampled_from([0, 0.3, 1.0])) for _ in graph.degrees], float)
    links, weights, borne = sample_links(graph, potentials, chances, shift, 0)
    assert weights.sum() + borne.sum() == outer_links(graph) @ graph.member_counts // 2 << shift
    assert len(np.unique(links, axis=0)) == len(links)
    assert not borne[chances == 1].any()


@given(maybe_with_priors(all_graphs(8)))
def test_samples_agree_with_all_subsets(graph):
    nodes, density = largest_densest(range(graph.node_count), weight_of(graph, 2))
    assume(density and outer_links(graph.merged.graph).any())
    with with_costs(unsampled_links=0, sampled_links=0.05, largest_sample=math.inf):
        found, ratio = densest_by_samples(graph.merged.graph, Dense(0.0, None, nodes=ids([])))
    assert graph.merged.members(found).tolist() == nodes
    assert ratio == pytest.approx(float(density), rel=1e-14)


@pytest.mark.parametrize("variant", ["plain", "priors", "weights", "min_shared"])
def test_samples_agree_with_listing_on_any_threads_and_instruction_set(variant):
    graph, rng = random_shared(1, 700, 150, 5000), np.random.default_rng(0)
    heavy = Strength("sum", end_weights=rng.integers(1, 2**36, graph.matching.end_count))
    graph = {
        "plain": graph,
        "priors": replace(graph, priors=rng.random(graph.node_count) * 9),
        "weights": graph.under(LinkRule(strength=heavy, weight="strength")),
        "min_shared": graph.under(LinkRule(2)),
    }[variant]
    with with_costs(unsampled_links=math.inf):
        listed = search(graph, "exact")
    merged, start = graph.merged, Dense(0.9 * listed.density, None, nodes=ids([]))
    for simd in range(len(INSTRUCTION_SETS)):
        with (
            with_costs(unsampled_links=0, sampled_links=1, largest_sample=math.inf),
            on_threads(1 + simd % 2, instruction_set=simd),
        ):
            nodes, density = densest_by_samples(merged.graph, start)
        assert np.array_equal(merged.members(nodes), listed.nodes)
        assert density == pytest.approx(listed.density, rel=1e-14)


def test_the_optimum_is_found_where_the_edges_do_not_fit():
    graph = random_shared(2, 2500, 300, 25_000)
    with Job(memory_limit=15e6).activated():
        found = search(graph, "exact")
    part = graph.take(found.nodes)
    assert part.total_weight * 40 > 15e6
    assert found.density == found.upper_bound == part.total_weight / part.node_count
