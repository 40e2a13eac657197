"""`pagerank` agrees with igraph on the built graph."""

import igraph
import networkx as nx
import pyarrow as pa
import pytest
from graph_builders import expected_rows, with_costs
from hypothesis import given
from hypothesis import strategies as st
from rule_graphs import loaded
from rule_oracle import cases

import relgraph
from relgraph import RelgraphError, RelgraphWarning
from relgraph._functions.pagerank import pagerank

DAMPINGS = st.sampled_from([0, 0.5, 0.85, 0.99])
EDGES = st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7), st.integers(0, 3)), min_size=1)


@pytest.fixture(scope="module")
def shared_db():
    with relgraph.connect() as db:
        yield db


def distance(scores, truth, damping=0.85, seeds=None):
    """The sum of the differences from igraph's scores."""
    nodes = list(truth)
    links = [(nodes.index(a), nodes.index(b), w) for a, b, w in truth.edges.data("weight") if w]
    peer = igraph.Graph(len(nodes), [link[:2] for link in links], truth.is_directed())
    expected = peer.personalized_pagerank(
        damping=damping,
        reset_vertices=seeds and [nodes.index(seed) for seed in seeds],
        weights=[link[2] for link in links] or None,
    )
    assert scores.keys() == set(nodes)
    return sum(abs(scores[node] - score) for node, score in zip(nodes, expected, strict=True))


def scores_of(relation):
    return dict(relation.select("node, score").fetchall())


@given(cases(7), st.randoms(), DAMPINGS, st.sampled_from([-1, 1e6]))
def test_it_follows_every_link_rule(shared_db, case, random, damping, listed):
    seeds = random.choice([None, random.sample(case.nodes, min(2, len(case.nodes)))])
    with with_costs(cut_links=listed):
        found = loaded(shared_db, case, random, split=listed < 0).pagerank(seeds, damping)
    assert distance(scores_of(found), case.graph(), damping, seeds) < 1e-5


@given(EDGES, st.sampled_from(["undirected", "directed", "bipartite"]), DAMPINGS, st.booleans())
def test_it_follows_the_weights_and_directions_of_edges(shared_db, edges, kind, damping, seeded):
    edges = [(a, b + 100 * (kind == "bipartite"), weight) for a, b, weight in edges]
    shared_db.register("e", pa.table(list(zip(*edges, strict=True)), ["a", "b", "w"]))
    truth = nx.MultiDiGraph() if kind == "directed" else nx.MultiGraph()
    truth.add_weighted_edges_from(edges)
    truth.remove_edges_from(list(nx.selfloop_edges(truth)))
    seeds = [edges[0][1]] if seeded else None
    found = shared_db.graph("e(a, b)", kind, weight="w").pagerank(seeds, damping)
    assert len(found) == len(truth)
    assert distance(scores_of(found), truth, damping, seeds) <= 1e-7 + 1e-9


@pytest.mark.parametrize("name", ["airports_by_airline", "imdb_actors_by_director", "wiki_vote"])
def test_it_agrees_with_igraph_on_real_graphs(data, name):
    (row,) = (row for row in expected_rows(data, "shared", "directed") if row["name"] == name)
    with relgraph.connect(data / row["dataset"]) as db:
        graph = db.graph(row["path"], row["kind"])
        found, edges = scores_of(graph.pagerank()), graph.edges().select("a, b").fetchall()
    places = {node: place for place, node in enumerate(found)}
    pairs = [(places[a], places[b]) for a, b in edges]
    expected = igraph.Graph(len(found), pairs, row["kind"] == "directed").pagerank()
    assert sum(abs(found[node] - expected[place]) for node, place in places.items()) < 1e-7


def test_equal_scores_share_a_rank_and_come_in_order_of_key(db):
    db.sql("CREATE TABLE t AS SELECT i AS a, i + 1 AS b FROM range(4) r(i)")
    found = db.sql("SELECT node, rank FROM pagerank('t(a, b)', kind := 'undirected')")
    assert found.fetchall() == [(1, 1), (3, 1), (2, 3), (0, 4), (4, 4)]


@pytest.mark.parametrize("kind", ["undirected", "directed"])
def test_a_loose_tolerance_still_bounds_the_error_and_the_summary_says_so(db, kind):
    db.sql("CREATE TABLE t AS SELECT i AS a, i + 1 AS b FROM range(200) r(i)")
    truth = nx.path_graph(201, nx.DiGraph if kind == "directed" else nx.Graph)
    nx.set_edge_attributes(truth, 1, "weight")
    call = db.graph("t(a, b)", kind)._call(pagerank, {"seeds": [0], "tolerance": 0.01})
    assert "The residual is" in call.answer.summary
    bound = float(call.answer.summary.split("at most ")[1].split()[0])
    assert 1e-6 < distance(scores_of(call.relation()), truth, seeds=[0]) <= bound * 1.05 <= 0.0105


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"seeds": [7]}, 'no node "7"'),
        ({"seeds": []}, "seeds names no node"),
        ({"damping": 1}, "damping must be a number that is at least 0 and below 1"),
        ({"tolerance": 0}, "tolerance must be a number that is at least 1e-10"),
    ],
)
def test_bad_arguments_are_refused(db, options, reason):
    db.sql("CREATE TABLE t AS FROM (VALUES (1, 1), (2, 1)) v(a, b)")
    with pytest.raises(RelgraphError, match=reason):
        db.graph("t(a, b)").pagerank(**options)


def test_it_says_that_priors_have_no_effect(db):
    db.sql("CREATE TABLE t AS FROM (VALUES (1, 1), (2, 1)) v(a, b)")
    with pytest.warns(RelgraphWarning, match="node_weight has no effect on this call of pagerank"):
        db.graph("t(a, b)", node_weight={1: 5}).pagerank()
