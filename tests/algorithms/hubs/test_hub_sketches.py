"""Hubs by sketches: how right they are, what epsilon promises, and stopping early."""

import math

import numpy as np
import pytest
from graph_builders import all_graphs, expected_rows, shared, with_costs
from hub_answers import skewed_pairs
from hypothesis import given
from hypothesis import strategies as st

import relgraph
from relgraph._algorithms.hubs.planner import HubOptions, hub_search
from relgraph._algorithms.hubs.sketches import Crowd, SketchedDegrees, Sketching
from relgraph._graphs.matching import MatchingGraph

pytestmark = pytest.mark.kernels

each_measure = pytest.mark.parametrize("by", ["degree", "h_index"])


def hubs(graph, by, wanted, method="sketch", **options):
    search = hub_search(graph, by, HubOptions(method, **options))
    return search.hubs(np.ones(graph.node_count, bool), wanted)


def is_hub(graph, by, node, wanted, **options):
    search = hub_search(graph, by, HubOptions("sketch", **options))
    return search.is_hub(node, np.ones(graph.node_count, bool), wanted)


def counted_scores(graph, by):
    found = hubs(graph, by, graph.node_count, "exact")
    return found.scores[np.argsort(found.nodes)]


def f1(found, expected):
    return 2 * len(np.intersect1d(found, expected)) / (len(found) + len(expected))


def evenly_spread(starts, ends, rows):
    """Scores lie close together, as on TPC-H."""
    return shared(np.random.default_rng(0).integers(0, (starts, ends), (rows, 2)).tolist())


@pytest.fixture
def levels(monkeypatch):
    """The levels that propagations have reached. Each that finishes ends with 0."""
    reached, propagation = [], MatchingGraph.propagation

    def watched(*arguments):
        for level, table in propagation(*arguments):
            reached.append(level)
            yield level, table

    monkeypatch.setattr(MatchingGraph, "propagation", watched)
    return reached


@each_measure
@given(all_graphs(), st.integers(1, 9), st.lists(st.booleans(), min_size=9, max_size=9))
def test_sketches_that_never_fill_give_the_counted_answer(by, graph, wanted, chosen):
    graph, among = graph.unweighted(), np.array(chosen[: graph.node_count], bool)
    if not graph.can_sketch:
        return
    wanted = min(wanted, int(among.sum()))
    expected = hub_search(graph, by, HubOptions("exact")).hubs(among, wanted)
    found = hub_search(graph, by, HubOptions("sketch")).hubs(among, wanted)
    assert found.nodes.tolist() == expected.nodes.tolist()
    assert found.scores.tolist() == expected.scores.tolist()
    assert not found.estimated
    for node in np.flatnonzero(among):
        verdict = hub_search(graph, by, HubOptions("sketch")).is_hub(node, among, wanted)
        assert (verdict.is_hub, verdict.estimated) == (node in expected.nodes, False)


@each_measure
def test_scores_that_are_not_estimated_are_the_counted_ones(by):
    graph = shared(skewed_pairs(900, 500, 2000))
    found, expected = hubs(graph, by, 200, sketch_size=128), hubs(graph, by, 200, "exact")
    assert not found.estimated
    assert found.nodes.tolist() == expected.nodes.tolist()
    assert found.scores.tolist() == expected.scores.tolist()


@each_measure
def test_hubs_are_found_where_scores_lie_close_together(by):
    graph = evenly_spread(4000, 5000, 40_000)
    found = hubs(graph, by, 200)
    assert found.estimated
    # By h-index, seeds give 0.89 to 0.92.
    assert f1(found.nodes, hubs(graph, by, 200, "exact").nodes) > 0.85
    assert found.scores == pytest.approx(counted_scores(graph, by)[found.nodes], rel=0.1)


def test_h_index_hubs_of_the_public_graphs_have_a_high_f1(data):
    scores = []
    for row in expected_rows(data, "shared"):
        graph = relgraph.connect(data / row["dataset"]).graph(row["path"])
        found = (graph.hubs(0.05, "h_index", method) for method in ("sketch", "exact"))
        scores.append(f1(*(each.fetchnumpy()["node"] for each in found)))
    assert np.mean(scores) >= 0.9
    assert min(scores) >= 0.7


def test_estimates_leave_their_margin_no_more_often_than_is_proven():
    graph, outside = evenly_spread(1500, 1500, 9000), []
    for seed in range(10):
        sketching = Sketching(4, 4, seed, certainty=math.log(20), guaranteed=True)
        degrees = SketchedDegrees(graph, sketching)
        degrees.least[:], degrees.most[:] = 0, graph.node_count  # Bounds would hide the errors.
        ratios = (degrees.finish() + 1) / (graph.degrees + 1)
        outside.append([ratios > sketching.margin(4), ratios < 1 / sketching.margin(4)])
    too_high, too_low = np.mean(outside, axis=(0, 2))
    assert 0 < too_high < 1 / 20
    assert too_low < 1 / 20


@each_measure
def test_epsilon_places_every_node_that_is_clear_of_the_bar(by):
    graph, wanted, epsilon = shared(skewed_pairs(1500, 400, 400)), 200, 0.4
    scores = counted_scores(graph, by)
    bar = np.sort(scores)[-wanted]
    above, below = scores > (1 + epsilon) * bar, scores < (1 - epsilon) * bar
    order = np.argsort(scores)
    closest = {order[below[order]][-1]: False, order[above[order]][0]: True}
    for seed in range(3):
        options = {"seed": seed, "sketch_size": 32, "epsilon": epsilon, "confidence": 0.9}
        found = hubs(graph, by, wanted, **options)
        chosen = np.isin(np.arange(graph.node_count), found.nodes)
        assert found.estimated
        assert chosen[above].all()
        assert not chosen[below].any()
        for node, expected in closest.items():
            assert is_hub(graph, by, node, wanted, **options).is_hub == expected


def test_a_smaller_epsilon_or_more_confidence_draws_more_sketches(levels):
    graph, drawn = shared(skewed_pairs(1500, 400, 400)), []
    for epsilon, confidence in (0.5, 0.9), (0.5, 0.9999), (0.25, 0.9999):
        levels.clear()
        hubs(graph, "degree", 20, epsilon=epsilon, confidence=confidence)
        drawn.append(levels.count(0))
    assert 0 < drawn[0] < drawn[1] < drawn[2] / 2


@each_measure
@pytest.mark.parametrize(
    ("method", "epsilon"), [("auto", 0.5), ("sketch", 1e-4), ("sketch", 1e-300)]
)
def test_counting_meets_an_epsilon_that_sketches_would_meet_more_dearly(by, method, epsilon):
    graph = shared(skewed_pairs(1500, 400, 400))
    found = hubs(graph, by, 20, method, epsilon=epsilon)
    assert not found.estimated
    assert found.nodes.tolist() == hubs(graph, by, 20, "exact").nodes.tolist()


def test_auto_sketches_to_within_epsilon_where_counting_is_dearer(monkeypatch):
    monkeypatch.setattr("relgraph._algorithms.hubs.planner.sketch_cost", lambda *sizes: 0)
    with with_costs(affordable=0):
        assert hubs(
            shared(skewed_pairs(1500, 400, 400)), "degree", 20, "auto", epsilon=0.5
        ).estimated


def papers_and_venues():
    """Authors 0 to 1,499 meet at venue 0 through small papers, so proven bounds say little.

    The others meet at venues of 30 authors.
    """
    authors = [(author, (author + shift) // 3) for author in range(3000) for shift in (0, 1)]
    authors = [(author, paper) for author, paper in authors if paper // 10 == author // 30]
    return shared(authors, [(paper, paper // 10 * (paper >= 500)) for paper in range(1000)])


@each_measure
def test_a_crowded_end_stops_the_first_propagation_midway(by, levels):
    verdict = is_hub(papers_and_venues(), by, 2000, 150)
    assert (verdict.is_hub, verdict.estimated) == (False, True)
    assert levels == [1, 2, 2]


@each_measure
def test_a_crowd_that_is_tied_with_the_node_does_not_count_against_it(by):
    graph = papers_and_venues()
    assert all(is_hub(graph, by, 7, 150, seed=seed).is_hub for seed in range(5))


def test_a_vertex_between_starts_and_ends_shows_a_crowd_on_the_way_back(levels):
    # Paper 0 has 20 authors, and reaches 40 venues that have 5 others each.
    authors = [(author, 0) for author in range(20)] + [(20 + n, 1 + n // 5) for n in range(200)]
    venues = [(paper, venue) for venue in range(40) for paper in (0, venue + 1)]
    graph, sketching = shared(authors, venues), Sketching(256, 1, 0)
    assert SketchedDegrees(graph, sketching).finds(Crowd(20, 220))
    assert levels == [1, 2, 2, 1]
    assert not SketchedDegrees(graph, sketching).finds(Crowd(21, 220))
    assert not SketchedDegrees(graph, sketching).finds(Crowd(20, 221))


def test_a_clear_answer_needs_fewer_sketches_than_a_close_one(levels):
    graph = shared(
        [(a, 5 * b + copy) for a, b in skewed_pairs(3000, 1000, 3000) for copy in range(5)]
    )
    order, drawn = np.argsort(-graph.degrees), {}
    for place in (120, 325):
        levels.clear()
        assert is_hub(graph, "degree", order[place], 330, sketches=32).is_hub
        drawn[place] = levels.count(0)
    assert 0 < drawn[120] < 8 < drawn[325]


def test_equal_priors_leave_ties_tied():
    pairs = [(start, (start + step) % 20) for start in range(20) for step in range(3)]
    for prior in 0.1, 0.3, 0.7, 1.1, 4.1, 12.9:
        assert is_hub(shared(pairs, priors=np.full(20, prior)), "degree", 0, 1).is_hub
