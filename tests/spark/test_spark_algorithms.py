"""With a small budget for the driver, the cluster's answers are close to the local engine's."""

import math
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from graph_builders import with_costs
from spark_cluster import nodes_of, skewed_edges, tasks_after

import relgraph

TPCH = "orders(o_custkey, o_orderkey) -> lineitem(l_orderkey, l_partkey)"


@pytest.fixture(scope="module")
def tpch(spark, tmp_path_factory):
    """At scale factor 0.01: 1,000 customers and 75,000 rows."""
    folder = tmp_path_factory.mktemp("tpch")
    generator = Path(sysconfig.get_path("scripts")) / "tpchgen-cli"
    options = ["-s", "0.01", "--tables=orders,lineitem", "--output-dir", folder]
    subprocess.run([generator, "parquet", *options], check=True)
    return TPCH.replace("orders(", f"'{folder}/orders.parquet'(").replace(
        "lineitem(", f"'{folder}/lineitem.parquet'("
    )


def pair_density(edges, best):
    starts, ends = ({n for n, side in nodes_of(best.nodes) if side == s} for s in ("start", "end"))
    pairs = set(zip(*(column.to_pylist() for column in edges.columns[:2]), strict=True))
    inside = sum(a != b and a in starts and b in ends for a, b in pairs)
    return inside / math.sqrt(len(starts) * len(ends))


def assert_close(best, local, least_rounds=2):
    assert best.rounds >= least_rounds
    assert best.density == pytest.approx(local.density, rel=0.03)
    assert best.upper_bound >= local.density * (1 - 1e-12)
    assert best.nodes.count() == best.size


def test_sketched_degrees_are_close_and_say_which_are_exact(both, data):
    folder = data / "imdb_5000"
    path = (
        f"'{folder}/movie_actor.parquet'(person_id, movie_id) -> "
        f"'{folder}/movie_director.parquet'(movie_id, person_id)"
    )
    ours, local = both(path, {})
    true = {node: degree for node, degree, _ in local.degrees("exact").fetchall()}
    rows = ours.degrees().collect()
    assert {row.node for row in rows} == true.keys()
    assert all(row.degree == true[row.node] for row in rows if not row.estimated)
    errors = [row.degree / true[row.node] - 1 for row in rows if row.estimated]
    assert 0 < np.sqrt(np.mean(np.square(errors))) < 1.2 / math.sqrt(62)


def test_an_end_with_most_starts_never_lands_on_one_task(spark):
    db, count = relgraph.connect(spark, driver_budget=0), 60_000
    db.register("visits", spark.range(count).selectExpr("id", "least(id, 100) AS page"))
    spark.conf.set("spark.sql.adaptive.coalescePartitions.enabled", "false")
    spark.conf.set("spark.sql.shuffle.partitions", "8")
    try:
        with tasks_after(spark) as tasks:
            degrees = db.graph("visits(id, page)").degrees()
    finally:
        spark.conf.unset("spark.sql.adaptive.coalescePartitions.enabled")
        spark.conf.set("spark.sql.shuffle.partitions", "2")
    found = degrees.groupBy("degree", "estimated").count()
    assert nodes_of(found) == [(0, False, 100), (count - 101, False, count - 100)]
    # A task reads at most two records for a start: its row, and the node itself.
    assert max(task.records_read for task in tasks) < 1.1 * count
    assert sum(task.bytes_written for task in tasks) < 100 * count  # A sketch has 256 bytes.


@pytest.mark.parametrize("by", ["degree", "h_index"])
def test_hubs_on_tpch(both, tpch, by):
    ours, local = both(tpch, {})
    hubs = ours.hubs(0.05, by).collect()
    found, true = {row.node for row in hubs}, local.hubs(0.05, by, "exact").fetchall()
    common = len(found & {node for node, *_ in true})
    assert common >= 0.9 * max(len(found), len(true))
    assert hubs[0].estimated or list(map(tuple, hubs)) == true


def test_densest_on_tpch_is_recounted(both, db, tpch):
    ours, local = both(tpch, {}, rows=55_000)
    best = ours.densest()
    assert_close(best, local.densest())
    db.register("best", best.nodes.toArrow())
    inside = db.graph(tpch.replace(" ->", "[o_custkey IN (FROM best)] ->")).degrees("exact")
    assert not best.estimated
    assert [(best.density,)] == inside.aggregate("avg(degree) / 2").fetchall()


def test_densest_on_a_real_shared_graph_is_estimated_from_a_sample(both, data):
    path = f"'{data}/amazon_hin/user_item.parquet'(user_id, item_id)[rating <= 2]"
    ours, local = both(path, {}, rows=12_000)
    with with_costs(spark_recounted_nodes=2048):
        assert_close(ours.densest(), local.densest())


def test_densest_on_a_real_undirected_graph(both, data):
    ours, local = both(f"'{data}/ca_grqc/edges.parquet'(src, dst)", {}, 4000, kind="undirected")
    assert_close(ours.densest(), local.densest())


def test_a_weighted_bipartite_optimum_may_be_larger_than_the_driver(both):
    edges = skewed_edges(8000, 1000)
    ours, local = both("e(a, b)", {"e": edges}, 1000, kind="bipartite", weight="w")
    best = ours.densest(method="batch", epsilon=0.3)
    assert_close(best, local.densest(method="exact"))
    rows = best.nodes.collect()
    starts, ends = {row.start_key for row in rows}, {row.end_key for row in rows}
    weight = sum(e["w"] for e in edges.to_pylist() if e["a"] in starts and e["b"] in ends)
    assert best.density == pytest.approx(weight / best.size)


def test_directed_with_near_linear_memory(both, data):
    file = data / "email_eu_core" / "edges.parquet"
    ours, local = both(f"'{file}'(src, dst)", {}, 6000, kind="directed")
    best = ours.densest()
    assert_close(best, local.densest())
    assert best.density == pytest.approx(pair_density(pq.read_table(file), best))


def test_directed_with_super_linear_memory_takes_fewer_rounds_than_plain_peeling(both):
    edges = skewed_edges(120_000, 400)
    ours, local = both("e(a, b)", {"e": edges}, 14_000, kind="directed")
    best = ours.densest()
    assert_close(best, local.densest())
    assert best.density == pytest.approx(pair_density(edges, best))
    assert_close(ours.densest(method="batch"), local.densest(), best.rounds + 1)


def test_a_directed_graph_needs_room_for_its_nodes(both):
    ours, _ = both("e(a, b)", {"e": skewed_edges(500, 50)}, 10, kind="directed")
    with pytest.raises(relgraph.TooLargeError, match="connect with driver_budget=25600"):
        ours.densest()
