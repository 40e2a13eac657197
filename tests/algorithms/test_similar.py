"""`similar` lists the links that a brute-force ranking puts first."""

import runpy
from dataclasses import replace
from pathlib import Path
from random import Random

import numpy as np
import pytest
from graph_builders import with_costs
from hypothesis import given
from hypothesis import strategies as st
from rule_graphs import loaded
from rule_oracle import MEASURES, cases, crowded_case
from scipy.sparse import csr_array

import relgraph
from relgraph import RelgraphError, TooLargeError

pytestmark = pytest.mark.kernels

SHOP = """CREATE TABLE t AS FROM (VALUES
    ('ann', 1), ('ann', 1), ('ann', 2), ('bob', 1), ('bob', 2), ('cy', 1), ('di', 1), ('ed', 9)
) v(who, what)"""


@pytest.fixture(scope="module")
def shared_db():
    with relgraph.connect() as db:
        yield db


def assert_ranked(graph, case, top, by, excluded=()):
    by_routes = case.weighted and by in ("cosine", "pathsim")
    measured = replace(case, link_weight=by, min_weight=None, weighted=by_routes).graph()
    truth = case.graph()
    truth.remove_nodes_from(excluded)
    expected = []
    for node in sorted(truth):
        links = [(other, measured.edges[node, other]) for other in truth[node]]
        links.sort(key=lambda link: (-round(link[1]["weight"], 6), link[0]))
        expected += [
            (node, other, pytest.approx(link["weight"], abs=1e-5), len(link["shared"]), rank)
            for rank, (other, link) in enumerate(links[:top], 1)
        ]
    for giant_fanout in (3, 40, 1000):
        with with_costs(giant_fanout=giant_fanout):
            assert graph.similar(top, by).fetchall() == expected


@given(cases(7), st.randoms(), st.booleans(), st.integers(1, 4), st.sampled_from(MEASURES[1:]))
def test_any_measure_ranks_the_links_of_any_rule(shared_db, case, random, split, top, by):
    excluded = [random.choice(case.nodes)] if random.random() < 0.3 else None
    graph = loaded(shared_db, case, random, split, exclude=excluded)
    assert_ranked(graph, case, top, by, excluded or ())


@pytest.mark.parametrize(
    ("by", "options"),
    [
        *((by, {}) for by in ("count", "rarity", "jaccard", "cosine", "overlap", "lift")),
        ("count", {"link_weight": "jaccard", "min_weight": 0.6}),
        ("cosine", {"min_shared": 4, "within": 3}),
    ],
)
def test_nothing_is_lost_among_many_ties_and_giant_ends(shared_db, by, options):
    case = crowded_case(1, **options)
    assert_ranked(loaded(shared_db, case, Random(0)), case, 5, by)


def test_it_equals_the_product_of_sparse_matrices_on_real_data(data):
    with relgraph.connect(data / "amazon_hin") as db:
        path = "user_item(item_id, user_id)"
        found = db.graph(path).similar(10, "jaccard").fetchnumpy()
        pairs = db.sql("SELECT DISTINCT item_id, user_id FROM user_item").fetchnumpy()
    reach = csr_array((np.ones(len(pairs["item_id"])), (pairs["item_id"], pairs["user_id"])))
    shared = (reach @ reach.T).toarray()
    sizes = shared.diagonal().copy()
    np.fill_diagonal(shared, 0)
    scores = shared / (sizes[:, None] + sizes - shared)
    best = np.argsort(-scores, axis=1, kind="stable")[:, :10]
    nodes, ranks = np.nonzero(np.take_along_axis(scores, best, 1))
    others = best[nodes, ranks]
    assert np.array_equal(found["node"], nodes)
    assert np.array_equal(found["other"], others)
    assert np.array_equal(found["score"], scores[nodes, others])
    assert np.array_equal(found["shared_count"], shared[nodes, others])


def test_given_nodes_get_their_own_rows_however_large_top_is(db):
    db.sql(SHOP)
    found = db.graph("t(who, what)").similar(10**30, nodes=["ed", "cy"])
    assert found.fetchall() == [
        ("cy", "di", 1, 1, 1),
        ("cy", "ann", 0.5, 1, 2),
        ("cy", "bob", 0.5, 1, 3),
    ]


def test_pathsim_counts_repeated_rows_in_sql_and_on_a_graph_that_is_loaded(db):
    db.sql(SHOP)
    graph = db.graph("t(who, what)")
    graph.degrees()
    expected = [("ann", "bob", pytest.approx(2 * 3 / (5 + 2)), 2, 1)]
    assert graph.similar(1, "pathsim", ["ann"]).fetchall() == expected
    call = "FROM similar_nodes('t(who, what)', 1, 'pathsim', ['ann'])"
    assert db.sql(call).fetchall() == expected


@pytest.mark.parametrize(
    ("kind", "options", "reason"),
    [
        ("shared", {"nodes": ["zoe"]}, 'no node "zoe"'),
        ("shared", {"top": 0}, "top must be a whole number that is at least 1"),
        ("shared", {"by": "jacard"}, 'did you mean "jaccard"'),
        ("bipartite", {}, 'use kind="shared"'),
    ],
)
def test_bad_arguments_are_refused(db, kind, options, reason):
    db.sql(SHOP)
    with pytest.raises(RelgraphError, match=reason):
        db.graph("t(who, what)", kind).similar(**options)


def test_only_the_top_links_need_to_fit(db):
    db.sql("CREATE TABLE t AS SELECT i AS who, 1 AS what FROM range(5000) r(i)")
    db.sql("SET memory_limit = '50MB'")
    graph = db.graph("t(who, what)")
    assert len(graph.similar(3)) == 15000
    with pytest.raises(TooLargeError, match="choose a smaller top"):
        graph.similar(5000)


def test_the_shop_example_names_customers_and_products(db, capsys):
    db.sql("""
        CREATE TABLE customers AS SELECT i customer_id, 'c' || i company_name FROM range(3) r(i);
        CREATE TABLE products AS SELECT i product_id, 'p' || i product_name FROM range(3) r(i);
        CREATE TABLE orders AS SELECT i AS order_id, i // 2 AS customer_id FROM range(6) r(i);
        CREATE TABLE order_details AS
        SELECT order_id, unnest(if(order_id < 4, [0, 1], [2])) AS product_id FROM orders
    """)
    example = runpy.run_path(Path(__file__).parents[2] / "examples" / "shop.py")
    example["customers_like"](db, "0")
    example["bought_together"](db)
    assert capsys.readouterr().out.splitlines() == [
        "Customers like 0:",
        "  c1: 2 products in common, Jaccard 1.00",
        "Bought together:",
        "  p0 and p1: in 4 orders, 1.5 times as many as by chance",
    ]
