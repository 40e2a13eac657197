"""How the rows are dealt and kept, and a lost executor, change no answer.

This file comes last, so that no other test waits for a new executor to warm up.
"""

import os
import signal
from pathlib import Path

from graph_builders import with_costs
from spark_cluster import nodes_of, skewed_edges

import relgraph


def search(spark):
    """A few rounds on sketches."""
    db = relgraph.connect(spark, driver_budget=128 * 2500).register("s", skewed_edges(3000, 1500))
    best = db.graph("s(a, b)").densest()
    return nodes_of(best.nodes), best.density, best.upper_bound, best.curve.densities.tolist()


def with_other_partitions_and_a_checkpoint_folder(spark, folder):
    spark.conf.set("spark.sql.shuffle.partitions", "3")
    spark.sparkContext.setCheckpointDir(str(folder))
    try:
        with with_costs(spark_bytes_per_part=2**17):
            answer = search(spark)
    finally:
        spark.sparkContext.setCheckpointDir(None)
        spark.conf.set("spark.sql.shuffle.partitions", "2")
    assert len(list(folder.glob("*/rdd-*"))) == 1  # The result.
    return answer


def with_a_lost_executor(spark, monkeypatch):
    from relgraph._spark.graphs import LayeredGraph

    def executor_process(_):
        """The parent of the daemon that forked this worker."""
        return int(Path(f"/proc/{os.getppid()}/stat").read_text().rpartition(")")[2].split()[1])

    def cached():
        return set(spark.sparkContext._jsc.getPersistentRDDs())

    doomed = spark.sparkContext.range(1, numSlices=1).map(executor_process).collect()
    take = LayeredGraph.take

    def take_and_lose_an_executor(graph, nodes):
        rest = take(graph, nodes)
        while doomed:
            os.kill(doomed.pop(), signal.SIGKILL)
        return rest

    monkeypatch.setattr(LayeredGraph, "take", take_and_lose_an_executor)
    before = cached()
    answer = search(spark)
    assert not doomed
    assert len(cached() - before) <= 1  # The result.
    return answer


def test_a_search_gives_one_answer_and_releases_its_rows(spark, tmp_path, monkeypatch):
    answer = with_other_partitions_and_a_checkpoint_folder(spark, tmp_path)
    assert with_a_lost_executor(spark, monkeypatch) == answer
