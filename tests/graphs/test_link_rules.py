"""Graphs under each link rule answer their primitives as the definitions do."""

import networkx as nx
import numpy as np
import pytest
from graph_builders import ids, on_threads
from hypothesis import given, settings
from hypothesis import strategies as st
from rule_oracle import cases, configuration_model, crowded_case

from relgraph._algorithms.components import components
from relgraph._algorithms.links import all_links, strongest_links
from relgraph._graphs import MatchingGraph, SharedGraph
from relgraph._graphs.arrivals import Arrivals
from relgraph._graphs.chance import Chance
from relgraph._graphs.linking import PathRule, linked

pytestmark = pytest.mark.kernels


def graph_of(case):
    nodes, ends = case.nodes, sorted(case.fanouts)
    pairs = [(nodes.index(node), ends.index(end)) for node in nodes for end in case.times[node]]
    matching = MatchingGraph.from_pairs(*ids(pairs).reshape(-1, 2).T, len(nodes), len(ends))
    if case.by_routes:
        routes = [weight for node in nodes for _, weight in sorted(case.routes[node].items())]
        matching = matching.weighted(np.array(routes, np.int64))
    paths = []
    for number, path in enumerate(case.paths):
        own = range(sum(end[0] < number for end in ends), sum(end[0] <= number for end in ends))
        rows = [
            (nodes.index(start), ends.index((number, end)), 2**63 - 1 if time is None else time)
            for start, end, time, _ in path.rows
            if (number, end) in ends
        ]
        starts, reached, times = np.array(rows, np.int64).reshape(-1, 3).T
        arrivals = Arrivals.of(ids(starts), ids(reached), times.copy())
        window = None if path.within is None else (arrivals, path.within)
        paths.append(PathRule(own, path.counts_as, window))
    options = case.min_shared, case.link_weight, case.min_weight or 0, case.significance
    return linked(SharedGraph(matching=matching), paths, *options).graph


def assert_same(graph, truth):
    links = all_links(graph, "")
    edges = sorted((min(a, b), max(a, b), data) for a, b, data in truth.edges(data=True))
    assert list(zip(links.first, links.second, links.shared_counts, strict=True)) == [
        (a, b, len(data["shared"])) for a, b, data in edges
    ]
    if graph.weighted:
        assert links.weights == pytest.approx([data["weight"] for *_, data in edges], abs=1e-7)
    degrees = [truth.degree(node, "weight") for node in range(len(truth))]
    assert graph.degrees * graph.unit == pytest.approx(degrees, abs=1e-6)
    merged = graph.merged
    assert np.array_equal(merged.graph.degrees[merged.node_of], graph.degrees)
    for each in (graph, merged.graph, graph.unweighted(), merged.graph.unweighted()):
        least, most = each.degree_bounds()
        assert (least <= each.degrees).all()
        assert (each.degrees <= most).all()
    labels = components(graph)
    assert {frozenset(np.flatnonzero(labels == label)) for label in labels} == set(
        map(frozenset, nx.connected_components(truth))
    )
    top = strongest_links(graph, 7)
    ranks = links.weights if graph.weighted else links.shared_counts
    found = top.weights if graph.weighted else top.shared_counts
    assert found == pytest.approx(np.sort(ranks)[::-1][:7])


@settings(max_examples=3 * settings.default.max_examples)
@given(cases(), st.randoms(), st.integers(1, 2))
def test_a_graph_and_its_subgraphs_have_the_links_of_the_definition(case, random, threads):
    truth = nx.convert_node_labels_to_integers(case.graph())
    with on_threads(threads):
        graph = graph_of(case)
        assert_same(graph, truth)
        nodes = random.sample(range(len(truth)), len(truth) * 2 // 3)
        renamed = nx.relabel_nodes(truth.subgraph(nodes), {n: i for i, n in enumerate(nodes)})
        assert_same(graph.take(ids(nodes)), renamed)


@pytest.mark.parametrize("within", [None, 7])
@pytest.mark.parametrize(
    "options",
    [
        {"min_shared": 4},
        {"link_weight": "rarity", "min_weight": 0.8},
        {"link_weight": "jaccard", "min_weight": 0.7},
        {"link_weight": "lift", "min_weight": 40},
        {"link_weight": "cosine", "min_weight": 0.9, "weighted": True},
        {"link_weight": "pathsim", "min_weight": 0.8},
        {"link_weight": "surprise", "min_weight": 4},
        {"significance": 0.9},
    ],
    ids=str,
)
def test_skipping_crowded_ends_loses_no_link(options, within):
    case = crowded_case(0, within, **options)
    graph, truth = graph_of(case), nx.convert_node_labels_to_integers(case.graph())
    assert truth.edges
    assert_same(graph, truth)


def test_a_threshold_spares_the_walk_over_crowded_ends():
    options = {"link_weight": "jaccard"}
    whole = graph_of(crowded_case(0, **options)).visit_costs[:15].sum()
    assert graph_of(crowded_case(0, min_weight=0.7, **options)).visit_costs[:15].sum() < 0.7 * whole


@pytest.mark.parametrize(
    "reach", [np.tri(6), np.ones((3, 4)), np.eye(5), np.tri(4, 9, 2) + 0], ids=str
)
def test_the_model_of_chance_converges_where_degrees_leave_no_choice(reach):
    reach = reach[:, reach.any(0)]
    matching = MatchingGraph.from_pairs(*np.nonzero(reach), *reach.shape)
    chance = Chance.of(matching, [np.ones(reach.shape[1], bool)], np.ones(reach.shape[1]))
    classes = chance.classes[:, 0]
    chances = configuration_model(reach)
    found = chance.expected[chance.class_rows[classes][:, None] + classes]
    assert found == pytest.approx(chances @ chances.T, abs=1e-8)
