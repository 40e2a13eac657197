"""Communities are connected, their modularity is as stated, and it is about as high as igraph's."""

import random as python_random

import igraph
import networkx as nx
import numpy as np
import pytest
from graph_builders import (
    all_graphs,
    expected_rows,
    explicit,
    ids,
    on_threads,
    shared,
    to_networkx,
    with_costs,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from rule_graphs import loaded
from rule_oracle import cases

import relgraph
from relgraph import RelgraphError
from relgraph._algorithms.communities.leiden import leiden
from relgraph._algorithms.communities.modularity import modularity
from relgraph._cost_model import CostModel

pytestmark = pytest.mark.kernels

RESOLUTIONS = st.sampled_from([0.2, 1, 3])


def groups_of(labelled):
    groups = {}
    for node, label in labelled:
        groups.setdefault(label, set()).add(node)
    return [groups[label] for label in sorted(groups)]


def assert_sound(truth, groups, stated, resolution):
    assert all(nx.is_connected(truth.subgraph(group)) for group in groups)
    assert list(map(len, groups)) == sorted(map(len, groups), reverse=True)
    expected = nx.community.modularity(truth, groups, resolution=resolution)
    assert stated == pytest.approx(expected, abs=1e-6)


def partitions(nodes):
    if not nodes:
        yield []
        return
    for rest in partitions(nodes[1:]):
        yield [{nodes[0]}, *rest]
        for place, group in enumerate(rest):
            yield [*rest[:place], group | {nodes[0]}, *rest[place + 1 :]]


@given(all_graphs(6), RESOLUTIONS, st.sampled_from([-1, 1e6]))
def test_a_tiny_graph_gets_the_best_of_all_partitions(graph, resolution, listed):
    truth = to_networkx(graph)
    with on_threads(2, costs=CostModel(cut_links=listed)):
        found = leiden(graph, resolution, 0)
    if not truth.size("weight"):
        assert found is None
        return
    assert_sound(truth, groups_of(enumerate(found.labels)), found.modularity, resolution)
    scores = (
        nx.community.modularity(truth, each, resolution=resolution)
        for each in partitions(list(truth))
    )
    assert found.modularity == pytest.approx(max(scores))


@settings(max_examples=25)
@given(cases(9), st.randoms(), RESOLUTIONS)
def test_it_follows_every_link_rule(case, random, resolution):
    with relgraph.connect() as db, with_costs(cut_links=random.choice([-1, 1e6]), affordable=1e5):
        rows = loaded(db, case, random).communities(resolution).fetchall()
    truth, groups = case.graph(), groups_of(row[:2] for row in rows)
    if truth.size("weight"):
        assert_sound(truth, groups, rows[0][2], resolution)
    else:
        assert rows == [(node, place, None) for place, node in enumerate(case.nodes, 1)]


@given(all_graphs(), st.randoms())
def test_the_modularity_of_any_labels_is_that_of_networkx(graph, random):
    truth = to_networkx(graph)
    labels = ids(random.randrange(4) for _ in truth)
    expected = None
    if truth.size("weight"):
        expected = pytest.approx(nx.community.modularity(truth, groups_of(enumerate(labels))))
    assert modularity(graph, labels) == expected


def test_neither_threads_nor_listing_change_the_result_but_the_seed_does():
    pairs = np.random.default_rng(0).integers(0, (1500, 700), (4000, 2)).tolist()
    found = []
    for threads, listed, seed in [(1, 1e6, 0), (2, 1e6, 0), (2, -1, 0), (1, 1e6, 1)]:
        with on_threads(threads, costs=CostModel(cut_links=listed, affordable=6e6)):
            found.append(leiden(shared(pairs), 1, seed))
    same = [np.array_equal(each.labels, found[0].labels) for each in found]
    assert same == [True, True, True, False]
    groups = groups_of(enumerate(found[0].labels))
    assert_sound(to_networkx(shared(pairs).built()), groups, found[0].modularity, 1)


def test_the_karate_club_gets_its_known_optimum():
    found = leiden(explicit(list(nx.karate_club_graph().edges)), 1, 0)
    assert (found.labels.max() + 1, round(found.modularity, 4)) == (4, 0.4198)


@pytest.mark.parametrize("name", ["dolphins", "power_grid", "imdb_actors_by_director"])
def test_real_graphs_come_close_to_igraph(data, name):
    (row,) = (row for row in expected_rows(data, "shared", "undirected") if row["name"] == name)
    with relgraph.connect(data / row["dataset"]) as db:
        graph = db.graph(row["path"], row["kind"])
        found, edges = graph.communities().fetchall(), graph.edges().select("a, b").fetchall()
    peer = igraph.Graph.TupleList(edges)
    python_random.seed(0)
    best = peer.community_leiden("modularity", n_iterations=5).modularity
    label = {node: community for node, community, _ in found}
    assert peer.modularity([label[node] for node in peer.vs["name"]]) == pytest.approx(found[0][2])
    assert found[0][2] >= 0.99 * best


def test_it_runs_where_the_edges_do_not_fit(db):
    db.sql("""CREATE TABLE t AS SELECT i AS a, unnest([i % 2, 2 + i // 2 // 2 * 2 + i % 2,
              10000 + (i + 2) // 2 // 2 * 2 + i % 2]) AS b FROM range(4000) r(i)""")
    db.sql("SET memory_limit = '30MB'")
    with pytest.raises(relgraph.TooLargeError, match="listing"):
        db.graph("t(a, b)").edges()
    with with_costs(affordable=0):
        found = db.sql("SELECT DISTINCT node % 2, community FROM graph_communities('t(a, b)')")
        assert sorted(found.fetchall()) == [(0, 1), (1, 2)]


@pytest.mark.parametrize(
    ("kind", "resolution", "reason"),
    [
        ("shared", 0, "resolution must be a number that is above 0"),
        ("directed", 1, "communities cannot follow the direction of edges"),
    ],
)
def test_bad_arguments_are_refused(db, kind, resolution, reason):
    db.sql("CREATE TABLE t AS FROM (VALUES (1, 1), (2, 1)) v(a, b)")
    with pytest.raises(RelgraphError, match=reason):
        db.graph("t(a, b)", kind).communities(resolution)
