"""`densest` as users call it."""

import math
from decimal import Decimal

import numpy as np
import pytest
from graph_builders import expected_rows

import relgraph
from relgraph import RelgraphError

METHODS = ["auto", "peel", "batch", "sketch"]


@pytest.fixture
def logins(db):
    """Five accounts on three devices, among a chain of 200 others."""
    db.connection.execute("""
        CREATE TABLE logins AS
        SELECT 'ring' || a AS account, d AS device FROM range(5) t(a), range(3) u(d)
        UNION ALL SELECT 'user' || a, 10 + a + d FROM range(200) t(a), range(2) u(d)""")
    return db.graph("logins(account, device)")


def over(db, select, **options):
    return db.graph(f"({select})(a, b)", **options)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_a_planted_ring(logins, method):
    best = logins.densest(method=method)
    assert sorted(best.nodes.fetchall()) == [(f"ring{i}",) for i in range(5)]
    assert (best.size, best.density, best.upper_bound, best.estimated) == (5, 2, 2, False)
    assert best.curve.sizes[0] == 205
    assert repr(best) == (
        "5 of 205 nodes, with a density of 2. No set is denser.\n"
        "Found without building the graph's 209 edges."
    )


def test_a_result_gives_its_evidence(logins):
    evidence = logins.densest().evidence().select("shared, members, outsiders")
    assert sorted(evidence.fetchall()) == [(0, 5, 0), (1, 5, 0), (2, 5, 0)]


def test_sql_gives_the_density_beside_each_node(db, logins):
    rows = db.sql("FROM densest_subgraph('logins(account, device)', method := 'batch')")
    assert sorted(rows.fetchall()) == [(f"ring{i}", 2, 2, False) for i in range(5)]


def test_explain_names_the_plan(logins):
    assert "merges 205 starts into 201 and finds the optimum" in logins.explain().plan


@pytest.mark.parametrize("kind", ["shared", "undirected", "bipartite"])
def test_empty_input_gives_no_nodes(db, kind):
    best = over(db, "SELECT 1 a, 2 b WHERE false", kind=kind).densest()
    assert (best.nodes.fetchall(), best.size, best.density, best.upper_bound) == ([], 0, 0, 0)


@pytest.mark.parametrize("method", METHODS[:3])
def test_links_weigh_their_shared_ends_and_priors_add_to_them(db, logins, method):
    def density(**options):
        return db.graph("logins(account, device)", **options).densest(method=method).density

    assert density(link_weight="count") == 6
    assert density(link_weight="rarity") == pytest.approx(6 / math.log(10))
    assert density(node_weight="SELECT 'ring0', 1.0") == pytest.approx(11 / 5)
    assert density(node_weight="SELECT 'user7', 1e200") == 1e200
    assert density(min_shared=4) == 0


def test_fraudar_weighs_a_link_by_the_degree_of_its_end_in_the_whole_graph(db):
    rows = "FROM range(4) t(a), range(3) u(b) UNION ALL SELECT range + 10, 0 FROM range(6)"
    best = over(db, f"SELECT * {rows}", kind="bipartite").densest("fraudar")
    assert best.density == pytest.approx((8 / math.log(9) + 4 / math.log(15)) / 7)
    assert sorted(best.nodes.select("side").fetchall()) == [("end",)] * 3 + [("start",)] * 4


@pytest.mark.parametrize(
    ("graph", "call", "message"),
    [
        ({}, {"method": "peel", "epsilon": 0.5}, 'epsilon does not apply to method="peel"'),
        ({}, {"sketch_size": 64}, 'use method="sketch"'),
        ({}, {"method": "sketch", "tolerance": 0.1}, "tolerance does not apply"),
        ({}, {"method": "sketch", "min_sketch_size": 25}, "smaller min_sketch_size"),
        ({}, {"method": "sparsify", "epsilon": 0}, "above 0"),
        ({}, {"tolerance": 1}, "below 1"),
        ({}, {"metric": "fraudar"}, 'needs kind="bipartite"'),
        ({}, {"metric": "triangle", "method": "peel", "time_limit": 1}, 'need method="auto"'),
        (
            {"node_weight": {"ring0": 1}},
            {"metric": "size_power", "alpha": 2, "method": "sketch"},
            "node_weight",
        ),
        ({"min_shared": 2}, {"method": "sketch"}, "cannot follow"),
        ({"node_weight": "SELECT 'ring0', 1"}, {"method": "sketch"}, "node_weight"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(db, logins, graph, call, message):
    with pytest.raises(RelgraphError, match=message):
        db.graph("logins(account, device)", **graph).densest(**call)


@pytest.mark.parametrize(
    "options",
    [
        {"epsilon": Decimal("0.5")},
        {"method": "batch", "local_pruning": False},
        {"method": "exact", "tolerance": 0.5},
        {"method": "sparsify", "epsilon": 1e-200},
        {"method": "sketch", "sketch_size": 3, "sketches": 2},
    ],
)
def test_one_group_and_many_take_the_options_of_their_method(logins, options):
    assert logins.densest(**options).density == 2
    assert logins.dense_subgraphs(1, **options).select("density").fetchall() == [(2,)] * 5


def test_a_smaller_epsilon_gives_the_sparsifier_a_larger_sample(db):
    rows = "FROM range(150) t(a), range(150) u(b) WHERE hash(a, b) % 2 = 0 OR a < 10"
    graph = over(db, rows, kind="undirected")
    coarse, fine = (graph.densest(method="sparsify", epsilon=epsilon) for epsilon in (1, 0.1))
    assert coarse.upper_bound > fine.upper_bound == fine.density


def test_the_starts_of_one_end_are_called_dull_and_the_advice_looks_past_them(db):
    crowd = "SELECT range a, 0 b FROM range(50)"
    rows = f"{crowd} UNION ALL SELECT a + 100, b + 1 FROM range(20) t(a), range(3) u(b)"
    assert "All these nodes share one end" in over(db, rows).densest().summary
    for advice in ({"min_shared": 2}, {"max_fanout": 49}):
        best = over(db, f"{rows} UNION ALL SELECT range, -range FROM range(99)", **advice).densest()
        assert best.size == 20
        assert "share one end" not in best.summary
        assert "nearly everybody" not in best.summary


def test_one_end_is_recognised_through_several_steps(db):
    db.connection.execute("CREATE TABLE wrote AS SELECT range a, range // 2 b FROM range(60)")
    db.connection.execute(
        "CREATE TABLE venue AS SELECT range a, greatest(range, 9) b FROM range(30)"
    )
    assert "max_fanout below 20" in db.graph("wrote(a, b) -> venue(a, b)").densest().summary


def test_nearly_everybody_is_called_dull(db):
    cycle = over(db, "SELECT range a, (range + 1) % 30 b FROM range(30)", kind="undirected")
    assert "nearly everybody (100% of the nodes)" in cycle.densest().summary


@pytest.mark.parametrize(
    ("method", "link_weight"),
    [*((method, None) for method in METHODS), *((method, "count") for method in METHODS[:3])],
)
def test_a_crowd_on_one_end_is_never_linked_pair_by_pair(db, method, link_weight):
    crowd = over(db, "SELECT range a, 0 b FROM range(100000)", link_weight=link_weight)
    best = crowd.densest(method=method)
    assert (best.size, best.density, best.upper_bound) == (100_000, 49_999.5, 49_999.5)
    assert not best.estimated


def test_starts_that_reach_many_ends_through_one_group_are_one_clique(db):
    db.connection.execute("CREATE TABLE members AS SELECT range a, 0 b FROM range(100000)")
    best = db.graph("members(a, b) -> members(b, a)").densest()
    assert (best.size, best.density, best.upper_bound) == (100_000, 49_999.5, 49_999.5)


def test_quality_on_the_public_graphs(data):
    sketch_shares = []
    for row in expected_rows(data, "shared", "undirected", "bipartite"):
        graph = relgraph.connect(data / row["dataset"]).graph(row["path"], kind=row["kind"])
        optimum = int(row["best_edges"]) / int(row["best_nodes"])
        auto, peel, batch, sketch = answers = [graph.densest(method=method) for method in METHODS]
        assert all(best.density <= optimum <= best.upper_bound for best in answers), row["name"]
        assert auto.density >= 0.99 * auto.upper_bound, row["name"]
        assert peel.density >= max(0.9 * optimum, peel.upper_bound / 2), row["name"]
        assert batch.density >= 0.99 * peel.density, row["name"]
        sketch_shares.append(sketch.density / peel.density)
    assert np.mean(sketch_shares) >= 0.93


@pytest.mark.parametrize("camouflage", [0, 60])
def test_fraudar_finds_a_ring_planted_in_yelp(data, camouflage):
    """300 new users rate 100 new businesses, and copy some real ratings each. New ids are < 0."""
    db = relgraph.connect(data / "yelp_hin")
    db.connection.execute(f"""
        CREATE TEMP TABLE ratings AS SELECT user_id, business_id FROM user_business
        UNION ALL FROM range(-300, 0) t(u), range(-100, 0) s(b) WHERE hash(u || ':' || b) % 10 < 6
        UNION ALL (
            SELECT -1 - user_id % 300, business_id FROM user_business
            ORDER BY hash(user_id || ':' || business_id) LIMIT {300 * camouflage})""")
    best = db.graph("ratings(user_id, business_id)", kind="bipartite").densest("fraudar")
    hits = len(best.nodes.filter("node < 0").fetchall())
    assert 2 * hits / (best.size + 400) >= 0.95


def test_sketches_refuse_fraudar_by_its_name(db):
    graph = db.graph("(SELECT 1 a, 2 b)(a, b)", kind="bipartite")
    with pytest.raises(RelgraphError, match="cannot follow the weights of fraudar"):
        graph.densest("fraudar", "sketch")
