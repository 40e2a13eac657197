"""`graphs` on Spark gives, for each partition, what the single local call gives."""

import datetime

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import relgraph
from relgraph._functions import FUNCTIONS

START = datetime.datetime(2026, 1, 1)
ARGUMENTS = {
    "associates": {"nodes": [1]},
    "evidence": {"nodes": {1, 2}},
    "conductance": {"nodes": [1, 2]},
    "is_hub": {"node": 1},
    "neighbors": {"node": 2},
    "rings": {"created": "accounts(id, created)"},
}


def shop(seed, countries=("NO", "it's", None)):
    """In each country, accounts 1 to 5 come to be together and share three orders in a burst."""
    random, rows = np.random.default_rng(seed), []
    for country in countries:
        rows += [(country, a, order, 5000 + a) for a in range(1, 6) for order in (90, 91, 92)]
        rows += [(country, *row) for row in random.integers(1, (80, 80, 10**7), (120, 3)).tolist()]
    country, account, order, second = zip(*rows, strict=True)
    born = [*range(5), *random.integers(1, 10**7, 74).tolist()]

    def at(seconds):
        return [START + datetime.timedelta(seconds=each) for each in seconds]

    orders = {"country": country, "account": account, "basket": order, "ts": at(second)}
    baskets, products, amounts = random.integers(1, (93, 40, 5), (150, 3)).T
    return {
        "orders": pa.table(orders),
        "lines": pa.table({"basket": baskets, "product": products.astype(str), "n": amounts}),
        "accounts": pa.table(
            {"id": range(1, 80), "created": at(born), "name": [f"n{i}" for i in range(1, 80)]}
        ),
    }


@pytest.fixture
def cluster(spark):
    database = relgraph.connect(spark)
    for name, table in shop(0).items():
        database.register(name, table)
    return database


def assert_parts_equal_single_calls(spark, tables, path, function, arguments, **options):
    """What the local engine refuses, Spark must refuse too."""
    on_spark, expected = relgraph.connect(spark), []

    def on_cluster():
        graphs = on_spark.graphs(path, partition_by="country", **options)
        return getattr(graphs, function.name)(**arguments).toArrow().to_pylist()

    with relgraph.connect() as local:
        for name, table in tables.items():
            on_spark.register(name, table)
            local.register(name, table)
        countries = "SELECT DISTINCT country FROM orders ORDER BY country NULLS LAST"
        for (country,) in local.sql(countries).fetchall():
            own = [each == country for each in tables["orders"]["country"].to_pylist()]
            local.register("orders", tables["orders"].filter(own))
            try:
                rows = local.graph(path, **options)._call(function, arguments).relation()
            except relgraph.RelgraphError:
                with pytest.raises(relgraph.RelgraphError):
                    on_cluster()
                return []
            expected += [{"partition": country} | row for row in rows.to_arrow_table().to_pylist()]
    found = on_cluster()
    if function.name == "explain":  # It shows the SQL that the executor ran.
        found, expected = ([row | {"sql": ""} for row in rows] for rows in (found, expected))
    assert [list(row.items()) for row in found] == [list(row.items()) for row in expected]
    return found


def function_named(name):
    return next(function for function in FUNCTIONS if function.name == name)


def test_rings_with_times_and_names_are_followed_to_the_next_day(spark):
    rings, path = function_named("rings"), "orders(account, basket, ts)"
    found = assert_parts_equal_single_calls(
        spark, shop(1), path, rings, ARGUMENTS["rings"], names="accounts(id, name)"
    )
    assert {(row["partition"], row["name"]) for row in found} >= {("NO", "n1"), (None, "n5")}
    graphs = relgraph.connect(spark).graphs(path, "country")
    previous = spark.createDataFrame(
        [(row["partition"], row["ring_id"], row["node"]) for row in found],
        "partition string, ring_id string, node long",
    )
    again = graphs.rings(previous=previous, **ARGUMENTS["rings"]).collect()
    assert [(row.ring_id, row.status) for row in again] == [(r["ring_id"], "same") for r in found]


TWO_STEPS = "orders(account, basket) -> lines(basket, product)"
GRAPHS = [
    ("orders(account, basket, ts) with (within = '30 days') | orders(account, basket % 7)", {}),
    (TWO_STEPS, {"weight": "n", "link_weight": "cosine", "exclude": [7]}),
    ("orders((account, basket % 2), basket)", {"kind": "bipartite", "max_fanout": 3}),
    (f"{TWO_STEPS}[n > 1]", {"min_shared": 2}),
    ("orders(account, basket)", {"kind": "undirected"}),
]


@settings(max_examples=settings.default.max_examples // 40, phases=[Phase.explicit, Phase.generate])
@given(st.integers(0, 999), st.sampled_from(FUNCTIONS), st.sampled_from(GRAPHS))
@example(2, function_named("edges"), GRAPHS[1])
@example(3, function_named("densest"), GRAPHS[2])
def test_each_part_equals_the_single_call(spark, seed, function, graph):
    (path, options), arguments = graph, ARGUMENTS.get(function.name, {})
    assert_parts_equal_single_calls(spark, shop(seed), path, function, arguments, **options)


def test_a_list_of_paths_and_a_partition_of_two_parts(cluster, db):
    for name, table in shop(0).items():
        db.register(name, table)
    paths = ["orders(account, basket)", "orders(ts::DATE::STRING, basket)"]
    ours, local = (each.graphs(paths, "country, basket % 2").hubs(1) for each in (cluster, db))
    assert ours.toArrow().to_pylist() == local.to_arrow_table().to_pylist()


def test_no_rows_give_the_usual_columns(cluster):
    hubs = cluster.graphs("orders(account, basket)[account < 0]", "country").hubs()
    assert (hubs.columns, hubs.collect()) == (
        ["partition", "node", "score", "rank", "estimated"],
        [],
    )


def test_a_partition_too_large_for_a_task_is_refused_by_name(spark, cluster):
    small = relgraph.connect(spark, driver_budget=128 * 200)
    graphs = small.graphs("orders(account, basket)", "if(country = 'NO', 'north', 'rest')")
    with pytest.raises(relgraph.TooLargeError, match='partition "rest" .* driver_budget=35640'):
        graphs.degrees()


def test_given_nodes_may_lie_in_different_tasks_but_must_lie_in_some(spark):
    cluster = relgraph.connect(spark, driver_budget=128 * 20)  # Each partition is a batch.
    graphs = cluster.graphs("(SELECT id FROM range(9))(id, id DIV 3)", partition_by="id DIV 3")
    with pytest.warns(relgraph.RelgraphWarning, match='1 key that no graph has, such as "99"'):
        found = graphs.associates("SELECT explode(array(0, 8, 99))")
    assert [row[:2] for row in found.collect()] == [(0, 1), (0, 2), (2, 6), (2, 7)]


def test_a_mistake_in_a_task_is_raised_as_ours(cluster):
    weight = "if(country = 'NO' AND basket = 90, -1, 1)"
    graphs = cluster.graphs("orders(account, basket)", "country", kind="bipartite", weight=weight)
    with pytest.raises(relgraph.RelgraphError, match=r"(?s)is -1.* of orders\(account, basket\)"):
        graphs.degrees()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda db: db.graphs("orders(account, basket)", "contry"), 'did you mean "country"'),
        (lambda db: db.graphs("orders(2, 3)", "country").ring(), 'did you mean "rings"'),
        (lambda db: db.graphs("orders(2, 3)", "country").hubs(side="end"), "side is for"),
        (lambda db: db.graphs("orders(2, 3, ts)", "country", within=5).hubs(), "has no unit"),
        (lambda db: db.graphs("orders(2, 3)", "country COLLATE UTF8_LCASE").hubs(), "collation"),
        (lambda db: db.graph("orders(2, 3)", names="accounts(id, name)"), r"names .* db.graphs"),
    ],
)
def test_a_mistake_is_found_before_any_task_runs(cluster, mistake, message):
    with pytest.raises(relgraph.RelgraphError, match=message):
        mistake(cluster)
