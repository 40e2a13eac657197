import warnings

import networkx as nx
import numpy as np
import pytest
from enumeration import (
    all_groups,
    clique,
    graph_of,
    largest_densest,
    maybe_with_priors,
    nodes_of,
    weight_of,
)
from graph_builders import all_graphs, to_networkx, with_costs
from hypothesis import given, settings
from hypothesis import strategies as st

import relgraph
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.groups.around import densest_around, densest_around_each
from relgraph._algorithms.dense.metrics.edge import EdgeDensity

BLOB_AND_RING = [*clique(range(20)), *clique(range(20, 26)), (0, 20), (1, 20), (2, 30), (40, 40)]


@settings(max_examples=100)
@given(
    maybe_with_priors(all_graphs(8)).filter(lambda graph: graph.node_count),
    st.integers(0, 7),
    st.sampled_from(["exact", "peel"]),
)
def test_the_group_holds_the_node_and_is_connected_counted_and_bounded(graph, node, method):
    node %= graph.node_count
    found = densest_around(graph, EdgeDensity(), Search(method), node)
    nodes, weight, built = found.nodes.tolist(), weight_of(graph), to_networkx(graph)
    assert node in nodes
    assert nx.is_connected(built.subgraph(nodes))
    assert found.density == float(weight(nodes) / len(nodes))
    _, best = largest_densest(nx.node_connected_component(built, node), weight)
    assert found.upper_bound >= float(best)
    own = [(group, density) for group, density in all_groups(graph) if node in group]
    if method == "exact" and own:
        assert found.density >= float(own[0][1])
    if method == "exact":
        assert set(nodes) <= {node, *built[node]} or nodes == own[0][0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "exact"},
        {"method": "peel"},
        {"metric": "triangle"},
        {"metric": "p_mean", "p": 2},
    ],
    ids=str,
)
def test_a_ring_that_touches_the_blob_is_found_without_it(db, options):
    graph = graph_of(db, BLOB_AND_RING)
    assert nodes_of(graph.densest(containing=20, **options)) == list(range(20, 26))
    assert nodes_of(graph.densest(containing=0, **options)) == list(range(20))


def test_a_node_that_hangs_on_the_blob_gets_only_its_neighbours(db):
    found = graph_of(db, BLOB_AND_RING).densest(containing=30)
    assert (nodes_of(found), found.density, found.upper_bound) == ([2, 30], 0.5, 9.5)


def test_a_node_without_links_is_its_own_group(db):
    found = graph_of(db, BLOB_AND_RING).densest(containing=40)
    assert (nodes_of(found), found.density, found.upper_bound) == ([40], 0, 0)


@pytest.mark.parametrize("kind", ["bipartite", "directed"])
def test_side_tells_a_start_from_an_end(db, kind):
    edges = [(a, b) for a in range(3) for b in range(3, 6)] + [(3, 8), (3, 9), (7, 8), (7, 9)]
    graph = graph_of(db, edges, kind)
    assert nodes_of(graph.densest(containing=3, side="end")) == list(range(6))
    assert nodes_of(graph.densest(containing=3, side="start")) == [3, 7, 8, 9]


def test_mistakes_are_named(db):
    with pytest.raises(relgraph.RelgraphError, match='no node "99"'):
        graph_of(db, BLOB_AND_RING).densest(containing=99)
    with pytest.raises(relgraph.RelgraphError, match="containing="):
        graph_of(db, BLOB_AND_RING, "bipartite").densest(side="end")


@given(maybe_with_priors(all_graphs(9)), st.sampled_from(["auto", "exact"]))
def test_a_shared_search_gives_each_node_its_own_group(graph, method):
    nodes = np.arange(graph.node_count, dtype=np.int32)
    together = densest_around_each(graph, EdgeDensity(), Search(method), nodes)
    assert sorted(together) == nodes.tolist()
    for node, found in together.items():
        alone = densest_around(graph, EdgeDensity(), Search(method), node)
        assert (found.nodes.tolist(), found.density) == (alone.nodes.tolist(), alone.density)


@pytest.mark.parametrize("metric", ["edge", "triangle"])
def test_around_lists_the_group_of_each_node(db, metric):
    graph = graph_of(db, BLOB_AND_RING)
    rows = graph.dense_subgraphs(metric=metric, around=[40, 21, 30, 0, 20])
    assert rows.columns == ["around", "subgraph", "node", "score", "size", "density", "estimated"]
    groups = rows.aggregate("around, subgraph, density, list(node ORDER BY node)").order("around")
    assert [row[:2] for row in groups.fetchall()] == [(0, 1), (20, 2), (21, 2), (30, 3), (40, 4)]
    for node, _, density, members in groups.fetchall():
        alone = graph.densest(metric, containing=node)
        assert (members, density) == (nodes_of(alone), alone.density)
    assert graph.dense_subgraphs(around=[]).fetchall() == []


def test_around_in_sql_takes_nodes_of_either_side(db):
    db.sql("CREATE TABLE t AS FROM (VALUES (1, 'x'), (2, 'x'), (3, 'y')) v(a, b)")
    query = "SELECT DISTINCT around, size, score "
    query += "FROM dense_subgraphs('t(a, b)', kind := 'bipartite', "
    assert db.sql(query + "around := [3])").fetchall() == [(3, 2, 1)]
    ends = db.sql(query + "around := ['x'], side := 'end') ORDER BY score")
    assert ends.fetchall() == [("x", 3, 1), ("x", 3, 2)]


def test_around_refuses_what_it_cannot_follow(db):
    graph = graph_of(db, BLOB_AND_RING, "bipartite")
    with pytest.raises(relgraph.RelgraphError, match="max_size do not apply"):
        graph.dense_subgraphs(around=[0], max_size=5)
    with pytest.raises(relgraph.RelgraphError, match="around=, so give some"):
        graph.dense_subgraphs(side="end")
    with pytest.raises(relgraph.RelgraphError, match="cannot follow around"):
        graph.report(around=[0])


def test_a_long_search_of_denser_groups_is_announced(db):
    db.sql("CREATE TABLE links (a INT, b INT)")
    db.connection.executemany("INSERT INTO links VALUES (?, ?)", BLOB_AND_RING)
    graph = db.graph("links(a, b)", kind="undirected")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        graph.densest(containing=22)
    message = r"denser groups near this node will take about [\d,]+ seconds; associates"
    with with_costs(seconds_per_step=1), pytest.warns(relgraph.RelgraphWarning, match=message):
        graph.densest(containing=22)
