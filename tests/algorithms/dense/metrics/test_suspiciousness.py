"""Users' own suspiciousness: as SQL over nodes and links, or as a metric with an arity."""

import math
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from brute_density import checked_search, clique_density, optimum
from graph_builders import all_graphs, explicit, plain_graphs, to_networkx
from hypothesis import given, settings
from hypothesis import strategies as st

import relgraph
from relgraph import RelgraphError
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.metrics.suspiciousness import Suspiciousness
from relgraph._algorithms.dense.metrics.user_metric import UserDensity
from relgraph._algorithms.dense.planner import find_densest

batches = st.fixed_dictionaries(
    {
        "epsilon": st.sampled_from([0, 0.1, 1]),
        "global_pruning": st.booleans(),
        "local_pruning": st.booleans(),
        "refine": st.booleans(),
    }
)
ROWS = [(a, "market", 9) for a in range(8)] + [(a, s, 2) for a in range(6, 9) for s in "xy"] * 2


@pytest.fixture
def payments(db):
    db.sql(f"CREATE TABLE payments AS FROM (VALUES {str(ROWS)[1:-1]}) t(account, shop, amount)")
    return lambda **options: db.graph("payments(account, shop)", kind="bipartite", **options)


@settings(max_examples=40)
@given(all_graphs(7), st.booleans(), batches)
def test_batches_keep_their_guarantee_under_any_scores(graph, scores_links, options):
    graph = replace(graph, priors=np.arange(graph.node_count) % 3.0)
    degree = to_networkx(graph).degree

    def density(part):
        links = sum(
            weight / math.log(max(degree[a], degree[b]) + 2) if scores_links else weight
            for a, b, weight in part.edges(data="weight")
        )
        return (links + sum(node % 3 / (degree[node] + 1) for node in part)) / len(part)

    metric = Suspiciousness(
        lambda node: node["prior"] / (node["degree"] + 1),
        (lambda link: link["weight"] / np.log(link["max_degree"] + 2)) if scores_links else None,
    )
    best = optimum(graph, density)
    found = checked_search(graph, metric, density, best, method="batch", **options)
    assert found.density >= best / (2 * (1 + options["epsilon"])) * (1 - 1e-9)


@pytest.mark.parametrize("constant", [0.5, 1000])
def test_sql_gives_fraudar_with_any_constant(db, payments, constant):
    whole = nx.Graph()
    for account, shop, _ in ROWS:
        whole.add_edge(account, shop, amount=sum(r[2] for r in ROWS if r[:2] == (account, shop)))

    def density(nodes):
        links = [(a, s) for a, s in whole.edges if a in nodes and s in nodes]
        shops = [s if isinstance(s, str) else a for a, s in links]
        worth = sum(
            whole.edges[link]["amount"] / math.log(whole.degree[shop] + constant)
            for link, shop in zip(links, shops, strict=True)
        )
        return (worth + sum(1 / whole.degree[n] for n in nodes if isinstance(n, int))) / len(nodes)

    best = max(density(nodes) for size in range(1, 13) for nodes in combinations(whole, size))
    (found,) = db.sql(f"""
        SELECT DISTINCT density FROM densest_subgraph('payments(account, shop)',
            kind := 'bipartite', weight := 'amount', metric := 'suspiciousness', method := 'exact',
            link_score := 'weight / ln(end_degree + {constant})',
            node_score := 'if(side = ''start'', 1 / degree, 0)')
    """).fetchall()
    assert found == (pytest.approx(best),)


def test_the_constant_five_is_the_built_in_fraudar(payments):
    graph = payments(weight="amount", node_weight={7: 1.5}, exclude=[0])
    groups = graph.dense_subgraphs(1, "suspiciousness", link_score="weight / ln(end_degree + 5)")
    ((density,),) = groups.aggregate("max(density)").fetchall()
    assert density == pytest.approx(graph.densest("fraudar").density)


def test_a_window_that_sorts_the_rows_leaves_each_its_own_score(payments):
    sorting = "max(end_degree) OVER (PARTITION BY -start_degree, end_degree ORDER BY weight)"
    plain, windowed = (
        payments().densest("suspiciousness", link_score=f"start_degree / {end}").density
        for end in ("end_degree", sorting)
    )
    assert plain == windowed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs node_score or link_score"),
        ({"metric": "edge", "node_score": "1"}, 'belongs to metric="suspiciousness"'),
        ({"link_score": "1; SELECT 2"}, "link_score must be one SQL expression"),
        ({"link_score": "amount"}, '"amount" not found.*weight, start_degree, end_degree'),
        ({"node_score": "2 - degree"}, "is -1 where prior = 0.0, degree = 3, side = start"),
        ({"node_score": "NULL"}, "is NULL or NaN"),
        ({"node_score": "unnest([1, 2])"}, "one number, not several"),
        ({"node_score": f"(SELECT size FROM read_blob('{__file__}'))"}, "Permission Error"),
        ({"node_score": "1", "method": "sketch"}, "sketches cannot follow node_score"),
        ({"link_score": "2", "method": "stream"}, 'takes only metric="edge"'),
    ],
)
def test_scores_that_cannot_be_followed_are_explained(payments, options, message):
    with pytest.raises(RelgraphError, match=message):
        payments().densest(**{"metric": "suspiciousness", **options})


class Mixed(relgraph.Metric):
    """A half for each node, 1 for each edge and 2 for each triangle."""

    arity = 3

    def coefficient(self, neighbors):
        return 0.5 + neighbors.size + neighbors.sum(lambda v, u: (neighbors[v] & neighbors[u]).size)

    def density(self, neighbors, coefficients):
        return 0.5 + neighbors.size.mean() / 2 + (coefficients - 0.5 - neighbors.size).mean() / 3


def mixed_density(part):
    return 0.5 + part.number_of_edges() / len(part) + 2 * clique_density(3)(part)


@settings(max_examples=30)
@given(plain_graphs(7), batches)
def test_a_metric_with_an_arity_gets_the_guarantees_and_a_bound(graph, options):
    best = optimum(graph, mixed_density)
    for method, given_options, factor in (
        ("peel", {}, 3),
        ("auto", {}, 3 / 0.9),
        ("batch", options, 3 * (1 + options["epsilon"])),
    ):
        found = checked_search(
            graph, UserDensity(Mixed()), mixed_density, best, method=method, **given_options
        )
        assert found.upper_bound <= factor * found.density * (1 + 1e-9)


def test_its_batches_take_logarithmically_few_rounds_and_pruning_finds_a_denser_set():
    graph = explicit(list(nx.powerlaw_cluster_graph(2000, 4, 0.5, seed=1).edges))
    plain, pruned = (
        find_densest(
            graph,
            UserDensity(Mixed()),
            Search("batch", epsilon=1, global_pruning=on, local_pruning=on, refine=False),
        )
        for on in (False, True)
    )
    assert pruned.rounds <= plain.rounds <= math.log2(2000)
    assert pruned.density > plain.density


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"arity": 2}, "arity is 2, but the mean coefficient .* is not 1 to 2 times the density"),
        ({"arity": 0.5}, "arity must be None or a whole number"),
        ({"coefficient": lambda self, sets: sets.size - 2}, "is -1, which is below 0"),
        (
            {
                "coefficient": lambda self, sets: sets.size / len(sets),
                "density": lambda self, sets, worth: worth.mean(),
            },
            "a coefficient rose when other nodes left",
        ),
    ],
)
def test_an_arity_that_a_round_disproves_is_an_error(db, changes, message):
    rows = [*combinations(range(6), 2), (5, 6)]
    graph = db.graph(f"(VALUES {str(rows)[1:-1]})(1, 2)", kind="undirected")
    with pytest.raises(RelgraphError, match=message):
        graph.densest(type("Mine", (Mixed,), changes)())
