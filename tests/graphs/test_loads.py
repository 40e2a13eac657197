"""Potentials share out each link as the definition says."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from graph_builders import all_graphs, explicit, ids, on_threads, shared, to_networkx, with_costs
from hypothesis import given
from hypothesis import strategies as st

from relgraph._graphs import IdGraph
from relgraph._graphs.counting import UnionPlan
from relgraph._kernels.cpu import INSTRUCTION_SETS
from relgraph._kernels.loads import WHOLE_LINK

pytestmark = pytest.mark.kernels

POTENTIALS = st.integers(-WHOLE_LINK, WHOLE_LINK) | st.sampled_from(
    [0, WHOLE_LINK // 2, 2**29 - 1, 1 - 2**29]
)


def defined_loads(graph, potentials):
    borne, split = [Fraction(0)] * graph.node_count, [0] * graph.node_count
    for node, other, weight in to_networkx(graph).to_directed().edges(data="weight"):
        share = Fraction(1, 2) + Fraction(potentials[other] - potentials[node], WHOLE_LINK)
        weight *= int(graph.member_counts[other])
        borne[node] += weight * min(max(share, 0), 1)
        split[node] += weight * (0 < share < 1)
    return list(map(float, borne)), split


@given(all_graphs(), st.booleans(), st.integers(1, 2), st.data())
def test_loads_are_those_of_the_definition(graph, merge, threads, data):
    graph = graph.merged.graph if merge else graph
    potentials = [data.draw(POTENTIALS) for _ in range(graph.node_count)]
    sorting = data.draw(st.sampled_from([0, 1e9]))  # By cliques where there are any, or by visits.
    with with_costs(quick=0, clique_look=1e-9, clique_sort=sorting), on_threads(threads):
        borne, split = graph.loads(ids(potentials))
    assert (borne.tolist(), split.tolist()) == defined_loads(graph, potentials)


def test_the_heaviest_links_do_not_overflow():
    graph = explicit([(0, 1), (0, 2)], weights=[2**56, 2**56])
    borne, _ = graph.loads(ids([0, WHOLE_LINK // 4, WHOLE_LINK]))
    assert np.array_equal(borne, [1.75 * 2**56, 2**54, 0])


@pytest.mark.parametrize("simd", range(len(INSTRUCTION_SETS)))
@pytest.mark.parametrize("threads", [1, 2])
def test_bit_sets_give_the_loads_of_visits(simd, threads):
    rng = np.random.default_rng(simd)
    pairs = np.stack((rng.integers(0, 1500, 4000), rng.zipf(1.4, 4000) % 300), axis=1)
    graph = shared(pairs.tolist()).merged.graph
    graph = replace(graph, sizes=graph.sizes * rng.choice([1, 100_000], graph.node_count))
    potentials = ids(rng.integers(-4, 5, graph.node_count) * WHOLE_LINK // 6)
    potentials[:2] = 2**29 - 1, 1 - 2**29
    with on_threads(threads, instruction_set=simd):
        united = UnionPlan.of(graph.matching).loads(graph.matching, potentials, graph.sizes)
    assert np.array_equal(united, IdGraph.loads(graph, potentials))
