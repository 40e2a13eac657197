"""Paths, keys and options mean on Spark what they mean in DuckDB."""

import datetime
import subprocess
import sys
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import relgraph
from relgraph._path import resolve

LOGINS = pa.table(
    {
        "account": ["a", "b", "c", "c", "d", "e", None, "f", "a"],
        "device": [1, 1, 1, 2, 2, 3, 3, None, 1],
        "amount": [0.5, 1.0, 2.0, 0.25, 4.0, 1.0, 1.0, 1.0, 1.5],
    }
)


def assert_same_rows(frame, relation):
    assert frame.columns == relation.columns
    ours, theirs = frame.toArrow().to_pylist(), relation.to_arrow_table().to_pylist()
    assert ours
    assert sorted(ours, key=repr) == sorted(theirs, key=repr)


def test_paths_of_unequal_length_keep_their_ends_apart(both):
    tables = {
        "logins": LOGINS,
        "cards": pa.table({"account": ["a", "e", "g", "h"], "card": [1, 2, 3, 4]}),
        "banks": pa.table({"card": pa.array([1, 2, 3, 9], pa.int32()), "bank": [2, 2, 3, 3]}),
    }
    path = "logins(account, device) | cards(account, card) -> banks(card, bank)[bank < 5]"
    ours, local = both(path, tables)
    assert_same_rows(ours.degrees(), local.degrees())


def test_keys_of_several_parts_come_back_typed(spark):
    days = [datetime.date(2024, 1, day) for day in (1, 2, 1)]
    shops = [Decimal("1.50"), Decimal("1.50"), Decimal("2.25")]
    sales = pa.table(
        {"shop": shops, "a day": days, "x": [b"p", b"q", b"r"], "y": [b"q", None, b"s"]}
    )
    db = relgraph.connect(spark).register("sales", sales)
    graph = db.graph("sales((shop, `a day`), unnest(array(x, y)))")
    hubs = graph.hubs(2)
    assert hubs.dtypes[0] == ("node", "struct<shop:decimal(3,2),a day:date>")
    assert [tuple(row) for row in hubs.collect()] == [
        ((shops[0], days[0]), 1, 1, False),
        ((shops[1], days[1]), 1, 1, False),
    ]


def test_columns_are_inferred_between_parquet_files_and_views(both, tmp_path):
    pq.write_table(pa.table({"id": [1, 2, 3]}), tmp_path / "customers.parquet")
    tables = {
        "orders": pa.table({"id": [7, 8, 9], "customer_id": [1, 2, 3]}),
        "lines": pa.table({"order_id": [7, 8, 9], "part_id": [5, 5, 6]}),
        "parts": pa.table({"id": [5, 6]}),
    }
    ours, local = both(f"'{tmp_path}/customers.parquet' -> orders -> lines -> parts", tables, 100)
    best = ours.densest()
    assert (best.density, best.upper_bound, best.rounds) == (0.5, 0.5, 0)
    assert_same_rows(best.nodes, local.densest().nodes)


def test_predicates_reach_spark_as_text(both):
    predicates = ["x:acted", "x:acted", *["it's\\${system:user.dir}/directed"] * 2]
    facts = pa.table({"s": list("abdd"), "p": predicates, "o": list("fgfg")})
    ours, local = both("facts{acted/^directed}", {"facts": facts}, 100)
    assert_same_rows(ours.degrees(), local.degrees())


def test_crowded_ends_are_ignored(both):
    ours, local = both("logins(account, device)", {"logins": LOGINS}, max_fanout=2)
    assert_same_rows(ours.degrees(), local.degrees())


def test_listed_edges_ignore_crowded_ends_and_warn_of_an_option_of_sketches(both):
    options = {"kind": "bipartite", "weight": "amount", "max_fanout": 2}
    ours, local = both("logins(account, device)", {"logins": LOGINS}, **options)
    with pytest.warns(relgraph.RelgraphWarning, match="sketch_size has no effect") as seen:
        degrees = ours.degrees(sketch_size=8)
    assert __file__ in [warning.filename for warning in seen]
    assert_same_rows(degrees, local.degrees())


EDGES = pa.table(
    {"a": [1, 2, 1, 3, 4, 1, 2], "b": [2, 1, 3, 2, 4, 2, 5], "w": [1, 2, 3, 4, 5, 6, 7]}
)


def test_an_undirected_graph_combines_both_directions_and_drops_loops(both):
    ours, local = both("e(a, b)", {"e": EDGES}, kind="undirected", weight="w", combine="max")
    assert_same_rows(ours.hubs(1.0), local.hubs(1.0))


def test_a_directed_graph_ranks_each_side(both):
    ours, local = both("e(a, b) -> e(a, b)", {"e": EDGES}, kind="directed")
    assert_same_rows(ours.hubs(2, "h_index"), local.hubs(2, "h_index"))


def test_no_rows_give_empty_results_with_the_usual_columns(both):
    ours, local = both("e(a, b)[false]", {"e": EDGES})
    best, hubs = ours.densest(), ours.hubs()
    assert (best.size, best.density, best.nodes.count()) == (0, 0, 0)
    assert (hubs.columns, hubs.count()) == (local.hubs().columns, 0)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda db: db.graph("login(account, device)"), 'did you mean "logins"'),
        (lambda db: db.graph("logins(acount, device)"), 'did you mean "account"'),
        (lambda db: db.graph("logins(account, device)[amount >]"), "Syntax error"),
        (lambda db: db.graph("logins(1, 2) -> logins(1, 2)"), "write device::STRING"),
        (lambda db: db.graph("'logins.csv'(a, b)"), "spark.read"),
        (lambda db: db.graph("'/no/such.parquet'(a, b)"), "cannot read"),
        (lambda db: db.graph("logins(1, 2)", min_shared=2), "min_shared .* max_fanout, weight"),
        (lambda db: db.graph("logins(1, 2) -> logins(2, 1)", max_fanout=2), "one step"),
        (lambda db: db.graph("logins(1, 2)").clusters(), r"degrees\(\), hubs\(\) and densest"),
        (lambda db: db.sql("SELECT 1"), r"graph\(\) and register\(\)"),
        (lambda db: db.graph("logins(1, 2)").densest("triangle"), 'only metric="edge"'),
        (lambda db: db.graph("logins(1, 2)").densest(method="exact"), '"auto", "sketch"'),
        (lambda db: db.graph("logins(1, 2)").densest(containing="a"), "containing .* seed"),
        (lambda db: db.graph("logins(1, 2)").hubs(tpo=3), 'did you mean "top"'),
        (lambda db: db.graph("logins(1, 2)").hubs(side="end"), "side is for"),
        (lambda db: db.graph("logins(1, 2)").degrees("exact"), "driver_budget=1408"),
        (lambda db: db.graph("logins(1, map(1, device))").degrees(), "MAP"),
        (lambda db: db.graph("logins(1, 2)[account::INT > 0]").degrees(), "cannot be cast"),
        (
            lambda db: db.graph("logins(1, 2)", "bipartite", weight="1 - amount").degrees(),
            r"is -0.5 in the row \(a, 1\)",
        ),
        (lambda db: relgraph.connect(db.session, driver_budget="lots"), 'such as "4GiB"'),
        (lambda db: relgraph.connect(db.session.range(1)), "give the SparkSession"),
    ],
)
def test_a_mistake_names_its_fix(spark, mistake, message):
    db = relgraph.connect(spark, driver_budget=0).register("logins", LOGINS)
    with pytest.raises(relgraph.RelgraphError, match=message):
        mistake(db)


def test_pyspark_is_not_imported_without_a_spark_session():
    program = "import relgraph, sys; relgraph.connect(); sys.exit('pyspark' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_driver_budget_is_only_for_spark():
    with pytest.raises(relgraph.RelgraphError, match="SET memory_limit"):
        relgraph.connect(driver_budget="1GiB")


def test_parameters_and_constraints_by_a_route_mean_the_same(spark):
    from relgraph._spark.catalog import SparkCatalog  # It needs PySpark.

    day, odd = datetime.date(2024, 1, 2), "it's ${x} \\"
    rows = [(1, "a", 7), (2, "a", 7), (3, "a", 8), (4, "a", 8), (7, "b", 5), (5, odd, 6)]
    facts = pa.table(dict(zip("spo", zip(*rows, strict=True), strict=True)))
    path = (
        "facts{a[b/$odd = $end]}[s IN $ids AND $day + $wait > $time AND $half = $decimal "
        "AND hex($bytes) = '0027' AND p NOT IN $none AND (p <> $odd OR o = $end)]"
    )
    params = {
        "odd": odd,
        "end": 6,
        "ids": [1, 2, 3, 5, 7, 2**40],
        "none": [],
        "day": day,
        "wait": datetime.timedelta(days=30, hours=2),
        "time": datetime.datetime(2024, 2, 1, 1),
        "half": 0.5,
        "decimal": Decimal("0.50"),
        "bytes": b"\0'",
    }
    db = relgraph.connect(spark).register("facts", facts)
    db.graph("facts(s, o)[o = $end]", params={"end": 6})
    (resolved,) = resolve(path, SparkCatalog(spark), params=params)
    assert sorted(map(tuple, spark.sql(resolved.steps[0].sql).collect())) == [(1, 7), (2, 7)]
