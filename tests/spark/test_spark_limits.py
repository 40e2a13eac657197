"""What Spark leaves out, or will not send, is said."""

import pyarrow as pa
import pytest

import relgraph

LOGINS = pa.table({"account": [1, 2, 3, 1, 2], "device": [7, 7, 7, 8, 8]})


def test_the_summary_says_how_many_ends_max_fanout_dropped(both):
    on_spark, local = both("logins(account, device)", {"logins": LOGINS}, rows=99, max_fanout=2)
    assert "max_fanout dropped 1 end" in local.densest().summary
    assert on_spark.densest().summary.endswith("max_fanout dropped 1 end.")


def test_no_more_is_collected_than_spark_would_send(spark):
    graph = relgraph.connect(spark).graph("(SELECT id FROM range(90000))(id % 300, id DIV 300)")
    settings, name = spark.sparkContext._conf, "spark.driver.maxResultSize"
    before = settings.get(name, "1g")
    settings.set(name, "2m")
    try:
        with pytest.raises(relgraph.TooLargeError, match=f"start Spark with {name}=2889600"):
            graph.degrees("exact")
    finally:
        settings.set(name, before)


def test_epsilon_is_refused_where_the_cluster_would_not_keep_it(spark):
    graph = relgraph.connect(spark, driver_budget=0).graph("(SELECT id FROM range(9))(id, id % 2)")
    with pytest.raises(relgraph.RelgraphError, match="epsilon needs a graph that fits the driver"):
        graph.hubs(epsilon=0.1)
