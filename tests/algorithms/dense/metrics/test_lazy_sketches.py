"""Sketches that last through the rounds of peeling, for every metric but edge density."""

import numpy as np
import pytest
from brute_density import clique_density, optimum
from edge_oracle import random_shared
from graph_builders import explicit, plain_graphs, to_networkx, with_costs
from hypothesis import given, settings
from hypothesis import strategies as st

import relgraph
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity, triangles_from
from relgraph._algorithms.dense.planner import find_densest
from relgraph._arrays import ids_where
from relgraph._functions.dense_options import metric_and_search
from relgraph._graphs import Sketches
from relgraph._graphs.node_sets import sketched_neighbors, struck

GRAPH = random_shared(5, 400, 150, 1500)


class Triangles(relgraph.Metric):
    def coefficient(self, neighbors):
        return triangles_from(neighbors)[0]

    def density(self, neighbors, coefficients):
        return coefficients.mean() / 3


METRICS = pytest.mark.parametrize("metric", ["triangle", Triangles()], ids=["built in", "user's"])


def sketch(graph, metric, **options):
    return find_densest(graph, *metric_and_search(metric, method="sketch", **options))


@settings(max_examples=50)
@given(plain_graphs(), st.integers(3, 10), st.randoms(use_true_random=False))
def test_a_struck_sketch_holds_just_its_entries_that_are_left(graph, size, random):
    sets = sketched_neighbors(Sketches.of(graph, size, random.randrange(99)))
    while any(staying := np.array([random.random() < 0.8 for _ in range(len(sets))])):
        ids, before = np.cumsum(staying) - 1, list(zip(*sets.sample(), strict=True))
        sets, lost = struck(sets, staying)
        left = [(ids[v], ids[u]) for v, u in before if staying[v] and staying[u]]
        assert list(zip(*sets.sample(), strict=True)) == left
        assert lost.sum() == sum(staying[v] and not staying[u] for v, u in before)
        if staying.all():
            break


def test_struck_sketches_estimate_degrees_and_triangles_without_bias():
    staying = np.arange(GRAPH.node_count) % 2 == 0
    part = GRAPH.take(ids_where(staying))
    left = [struck(sketched_neighbors(Sketches.of(GRAPH, 24, s)), staying)[0] for s in range(150)]
    assert np.mean([sets.size for sets in left]) == pytest.approx(part.degrees.mean(), rel=0.02)
    density = np.mean([triangles_from(sets)[1] for sets in left])
    assert density == pytest.approx(CliqueDensity().score(part).density, rel=0.05)


@METRICS
def test_they_are_rebuilt_sooner_under_a_larger_minimum(metric):
    builds = [sketch(GRAPH, metric, min_sketch_size=size).rounds for size in (1, 12, 24)]
    assert 1 == builds[0] < builds[1] < builds[2]


def test_sketches_that_never_fill_are_built_once():
    graph = explicit([(a, a + step) for a in range(50) for step in (1, 2)])
    assert sketch(graph, Triangles(), min_sketch_size=24).rounds == 1


@METRICS
@pytest.mark.parametrize("options", [{}, {"sketches": 3, "min_sketch_size": 4}])
@pytest.mark.parametrize("costs", [{}, {"quick": 0}], ids=["counted peak", "sketched peak"])
def test_they_come_within_5_percent_of_exact_peeling(metric, options, costs):
    peeled = CliqueDensity().one_by_one(GRAPH).best(GRAPH).density
    with with_costs(**costs):
        found = [sketch(GRAPH, metric, seed=seed, **options).density for seed in range(2)]
    assert np.mean(found) >= 0.95 * peeled


@METRICS
@settings(max_examples=20)
@given(plain_graphs(7), st.integers(3, 8), st.integers(1, 3), st.integers(1, 2))
def test_the_density_is_true_however_far_they_drain(metric, graph, size, fewest, count):
    found = sketch(graph, metric, sketch_size=size, min_sketch_size=fewest, sketches=count)
    part, density = to_networkx(graph).subgraph(found.nodes.tolist()), clique_density(3)
    assert found.density == pytest.approx(density(part) if part else 0)
    if size > graph.node_count:
        assert found.density >= optimum(graph, density) / 3
