import networkx as nx
import numpy as np
import pytest
from graph_builders import all_graphs, explicit, ids, on_threads, shared, to_networkx, with_costs
from hub_answers import h_indexes, hubs_among, skewed_pairs
from hypothesis import given
from hypothesis import strategies as st

from relgraph._algorithms.cores import exact_cores
from relgraph._algorithms.hubs.planner import HubOptions, hub_search
from relgraph._algorithms.top import places_for
from relgraph._graphs import IdGraph

pytestmark = pytest.mark.kernels

PAPER = {"degree": 32, "h_index": 4}
"""Its sizes of sketches."""
measures = st.sampled_from(list(PAPER))
each_measure = pytest.mark.parametrize("by", PAPER)


def search(graph, by, method="auto"):
    return hub_search(graph, by, HubOptions(method, sketch_size=PAPER[by]))


def true_scores(graph, by):
    built = to_networkx(graph)
    return h_indexes(built) if by == "h_index" else dict(built.degree(weight="weight"))


def rows(found):
    return list(zip(found.nodes.tolist(), found.scores.tolist(), found.ranks.tolist(), strict=True))


def everyone(graph):
    return np.ones(graph.node_count, bool)


@pytest.mark.parametrize(
    ("top", "count", "places"),
    [(0.05, 100, 5), (0.07, 100, 7), (5 / 6, 6, 5), (0.05, 101, 6), (1e-9, 3, 1), (1.0, 9, 9)],
)
def test_a_share_is_rounded_up_without_float_error(top, count, places):
    assert places_for(top, count) == places


def test_every_whole_percentage_takes_its_exact_number_of_places():
    for count in (100, 300, 1_000_000, 2_000_000_000):
        assert [places_for(p / 100, count) for p in range(1, 101)] == [
            p * count // 100 for p in range(1, 101)
        ]


@given(all_graphs(), measures, st.integers(1, 10), st.lists(st.booleans(), min_size=9, max_size=9))
def test_hubs_and_verdicts_equal_brute_force(graph, by, top, chosen):
    among = np.array(chosen[: graph.node_count], bool)
    scores = {node: score for node, score in true_scores(graph, by).items() if among[node]}
    expected, wanted = hubs_among(scores, top), places_for(top, len(scores))
    found = search(graph, by).hubs(among, wanted)
    assert rows(found) == expected
    assert not found.estimated
    for node in scores:
        verdict = search(graph, by).is_hub(node, among, wanted)
        assert verdict.is_hub == (node in found.nodes)
        assert not verdict.estimated


@each_measure
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("shape", ["flat", "deep", "min_shared"])
def test_pruning_loses_no_hub_of_a_skewed_graph(by, threads, shape):
    steps = [skewed_pairs(1500, 500, 200)]
    if shape == "deep":
        steps.append(skewed_pairs(150, 200, 400, seed=2))
    graph = shared(*steps, min_shared=2 if shape == "min_shared" else 1)
    scores = true_scores(graph, by)
    expected = hubs_among(scores, 25)
    with on_threads(threads):
        found = search(graph, by).hubs(everyone(graph), 25)
        verdicts = {
            node: search(graph, by).is_hub(node, everyone(graph), 25).is_hub
            for node in sorted(scores, key=scores.get)[-60::3]
        }
    assert rows(found) == expected
    assert verdicts == {node: node in found.nodes for node in verdicts}


def test_priors_add_to_degrees_but_not_to_h_indexes():
    graph = shared([(0, 0), (1, 0), (2, 0), (3, 1)], priors=np.array([0, 0.5, 0, 9]))
    assert rows(search(graph, "degree").hubs(everyone(graph), 2)) == [(3, 9, 1), (1, 2.5, 2)]
    assert search(graph, "h_index").hubs(everyone(graph), 2).nodes.tolist() == [0, 1, 2]


def test_bounds_leave_most_nodes_uncounted():
    rng = np.random.default_rng(0)
    graph = shared(rng.integers(0, 5000, (20_000, 2)).tolist())
    ranking, question = search(graph, "degree"), search(graph, "degree")
    best = ranking.hubs(everyone(graph), 250).nodes[0]
    assert question.is_hub(best, everyone(graph), 250).is_hub
    _, most = ranking.scores.graph.degree_bounds()
    open_at_first = ranking.scores.graph.degree_bounds()[0] < most

    def counted(done):
        return np.count_nonzero(open_at_first & (done.scores.least == done.scores.most))

    assert counted(question) == 1
    assert 250 <= counted(ranking) < 500


@each_measure
def test_sketches_come_close_and_say_that_they_estimate(by):
    graph = shared(skewed_pairs(12_000, 3000, 2000))
    exact = search(graph, by, "exact").hubs(everyone(graph), graph.node_count)
    truth = dict(zip(exact.nodes.tolist(), exact.scores, strict=True))
    found = search(graph, by, "sketch").hubs(everyone(graph), 150)
    assert found.estimated
    assert np.isin(found.nodes, exact.nodes[exact.ranks <= 300]).mean() > 0.9
    assert np.allclose(found.scores, [truth[node] for node in found.nodes], rtol=0.4)
    for node in exact.nodes[[0, 20, 1000, -1] if by == "degree" else [1500, -1]]:
        verdict = search(graph, by, "sketch").is_hub(node, everyone(graph), 150)
        assert verdict.is_hub == (truth[node] >= exact.scores[149])


def test_pruning_by_sketches_keeps_true_scores_but_claims_no_proof():
    # Ends come in copies, which makes the proven ceilings loose.
    pairs = [(a, 5 * b + copy) for a, b in skewed_pairs(6000, 3000, 2000) for copy in range(5)]
    graph = shared(pairs)
    exact = search(graph, "degree", "exact").hubs(everyone(graph), 100)
    with with_costs(affordable=0, hub_pruning=0):
        pruned = search(graph, "degree").hubs(everyone(graph), 100)
        assert search(graph, "degree").is_hub(exact.nodes[50], everyone(graph), 100).is_hub
    assert rows(pruned) == rows(exact)
    assert pruned.estimated
    assert not exact.estimated


def test_h_indexes_too_dear_to_count_are_marked_estimated():
    graph = shared(skewed_pairs(3000, 1000, 500))
    with with_costs(affordable=0, dwarfing=0):
        assert search(graph, "h_index").hubs(everyone(graph), 50).estimated
        assert not search(graph, "h_index", "exact").hubs(everyone(graph), 50).estimated


@given(all_graphs())
def test_core_numbers_equal_networkx(graph):
    assert dict(enumerate(exact_cores(graph).tolist())) == nx.core_number(to_networkx(graph))


@pytest.mark.parametrize("seed", range(2))
def test_core_numbers_are_right_where_whole_cliques_go_at_once(seed):
    crowds = [(start, 900 + start // 700) for start in range(1200)]
    graph = shared(crowds + [(a, b) for a, b in skewed_pairs(2500, 1500, 900, seed)])
    built = graph.built().adjacency
    listed = explicit(np.stack([built.sources(), built.targets], 1).tolist(), graph.node_count)
    assert exact_cores(graph).tolist() == exact_cores(listed).tolist()
    assert exact_cores(graph.take(ids([]))).tolist() == []


@pytest.mark.parametrize("earlier", [False, True])
def test_sums_are_right_for_starts_on_a_dominant_end(earlier):
    rng = np.random.default_rng(0)
    crowds = [(start, 3000 + start % 2) for start in range(3000)]
    graph = shared(crowds + rng.integers(0, 3000, (2000, 2)).tolist() + [(3001, 7), (3002, 7)])
    values = rng.integers(0, 9, graph.node_count)
    assert 0 < graph._unions.dominated.sum() < graph.node_count
    walked = IdGraph.neighbor_sums(graph, values, earlier=earlier)
    with on_threads(2):
        assert graph.neighbor_sums(values, earlier=earlier).tolist() == walked.tolist()
