"""Spark on two cores, with a driver that may not hold the graph."""

from __future__ import annotations

import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq

import relgraph
from benchmarks import workloads
from benchmarks.harness import DATA, Workload, arguments, print_table, timed
from relgraph._cost_model import CostModel
from relgraph._runtime import Job
from relgraph._spark.cluster import BYTES_PER_ROW

# Not as tests.spark, since bicm installs a package named tests, which would hide ours.
sys.path.append(str(Path(__file__).parents[1] / "tests" / "spark"))
from spark_cluster import QUICK_START, local_cluster, tasks_after

Rows = Iterator[tuple[object, ...]]

PATIENCE = 11
SELF_JOIN = """
WITH pairs AS (SELECT DISTINCT src, dst FROM edges)
SELECT a.src AS node, count(DISTINCT b.src) - 1 AS degree
FROM pairs a JOIN pairs b ON a.dst = b.dst GROUP BY a.src
"""


class Bench:
    def __init__(self, session: Any, folder: Path, quick: bool) -> None:
        self.session, self.folder, self.quick = session, folder, quick

    def graph(self, workload: Workload, share: float) -> Any:
        """The workload's tables as Parquet, with a driver that may hold this share of the rows."""
        rows, folder = 0, Path(tempfile.mkdtemp(dir=self.folder))
        for (name,) in workload.db.connection.sql("SHOW TABLES").fetchall():
            table = workload.db.connection.table(name).to_arrow_table()
            pq.write_table(table, folder / name)
            self.session.read.parquet(str(folder / name)).createOrReplaceTempView(name)
            rows += len(table)
        db = relgraph.connect(self.session, driver_budget=int(rows * share * BYTES_PER_ROW))
        return db.graph(workload.path, kind=workload.kind)

    def tpch(self) -> Workload:
        return workloads.tpch(0.01 if self.quick else 0.1)

    def speed(self) -> Rows:
        """After a warm-up. The self-join is stopped once it has taken far longer."""
        self.graph(workloads.zipf(5000), 0).degrees()
        self.session.sql(SELF_JOIN).toArrow()
        zipf = workloads.zipf(20_000 if self.quick else 400_000)
        graph = self.graph(zipf, 0)
        ours = timed(lambda: graph.degrees().toArrow(), repeats=2)
        counted = zipf.graph().degrees("exact").to_arrow_table()
        found, true = (rows.sort_by("node")["degree"].to_numpy() for rows in (ours.result, counted))
        error = np.mean(np.abs(found - true) / np.maximum(true, 1))
        stop = threading.Timer(PATIENCE * ours.seconds, self.session.sparkContext.cancelAllJobs)
        began, over = time.perf_counter(), ""
        stop.start()
        try:
            self.session.sql(SELF_JOIN).toArrow()
        except Exception as failure:
            if "cancel" not in str(failure):
                raise
            over = "over "
        finally:
            stop.cancel()
        theirs = time.perf_counter() - began
        ratio = f"{over}{theirs / ours.seconds:.1f}"
        yield zipf.name, ours.seconds, f"{over}{theirs:.1f}", ratio, f"{error:.1%}"

    def shuffle(self) -> Rows:
        for rows in (25_000, 50_000) if self.quick else (100_000, 200_000, 400_000, 800_000):
            workload = workloads.zipf(rows, rows // 8, rows // 20)
            graph = self.graph(workload, 0)
            with tasks_after(self.session) as tasks:
                graph.degrees()
            written = sum(task.bytes_written for task in tasks)
            yield workload.name, written / 2**20, written / rows

    def scattered(self) -> Rows:
        """As on a large cluster, where hardly two rows of an end are in the same part."""
        rng, rows = np.random.default_rng(1), 20_000 if self.quick else 200_000
        starts, ends = rng.integers(rows // 8, size=rows), rng.integers(rows // 100, size=rows)
        graph = self.graph(workloads.one_table("", starts, ends), 0)
        small_parts = Job(costs=CostModel(spark_bytes_per_part=rows * 256 // 500)).activated()
        with small_parts, tasks_after(self.session) as tasks:
            graph.degrees()
        written = sum(task.bytes_written for task in tasks)
        yield f"{rows:,} rows in 500 parts, 100 to an end", written / 2**20, written / rows

    def densest(self) -> Rows:
        cases = [(self.tpch(), 0.5)]
        if DATA.exists() and not self.quick:
            cases += [(yelp(), 0.25), (workloads.real("email_enron"), 0.05)]
        for workload, share in cases:
            graph = self.graph(workload, share)
            with tasks_after(self.session) as tasks:
                best = graph.densest()
            local, true = workload.graph().densest().density, true_density(workload, best)
            written = sum(task.bytes_written for task in tasks) / 2**20
            shares = (f"{value / local:.1%}" for value in (true, best.density, best.upper_bound))
            yield workload.name, f"{share:.0%}", best.rounds, *shares, str(best.estimated), written

    def hubs(self) -> Rows:
        for workload in [self.tpch(), *([yelp()] if DATA.exists() and not self.quick else [])]:
            graph = self.graph(workload, 0)
            for by in ("degree", "h_index"):
                rows = graph.hubs(0.05, by).collect()
                true = {node for node, *_ in workload.graph().hubs(0.05, by, "exact").fetchall()}
                common = len(true & {row.node for row in rows})
                yield workload.name, by, common / len(rows), common / len(true)

    def directed(self) -> Rows:
        rng = np.random.default_rng(1)
        columns = ((rng.random(120_000) ** 2.5 * 400).astype(np.int64) for _ in "ab")
        cases = [(workloads.one_table("Dense power law", *columns, "directed"), 0.12)]
        if DATA.exists() and not self.quick:
            names = "email_eu_core", "wiki_vote"
            cases = [*((workloads.real(name, "directed"), 0.25) for name in names), *cases]
        for workload, share in cases:
            graph, local = self.graph(workload, share), workload.graph().densest().density
            best, plain = graph.densest(), graph.densest(method="batch")
            rounds = best.rounds, plain.rounds, plain_rounds(workload)
            yield workload.name, f"{share:.0%}", *rounds, f"{best.density / local:.1%}"


def yelp() -> Workload:
    table = pq.read_table(DATA / "yelp_hin" / "user_business.parquet")
    columns = (table[name].to_numpy() for name in ("user_id", "business_id"))
    return workloads.one_table("Yelp users by business", *columns)


def true_density(workload: Workload, best: Any) -> float:
    """Of the nodes that Spark returned, counted by the local engine."""
    workload.db.register("best", best.nodes.toArrow())
    others = f"SELECT #1 FROM ({workload.pairs_sql}) EXCEPT FROM best"
    if workload.kind == "undirected":
        others = f"SELECT unnest([src, dst]) FROM ({workload.pairs_sql}) EXCEPT FROM best"
    degrees = workload.graph(exclude=others).degrees("exact")
    return float(degrees.aggregate("avg(degree) / 2").fetchall()[0][0])


def plain_rounds(workload: Workload, epsilon: float = 0.1) -> int:
    """Of the peeling of Bahmani, Kumar and Vassilvitskii, to the end, with all guesses at once."""
    pairs = np.stack([column.to_numpy() for column in workload.floor().columns])
    keys, ids = np.unique(pairs[:, pairs[0] != pairs[1]], return_inverse=True)
    most, count = 0, len(keys)
    for ratio in 2.0 ** np.arange(2 * count.bit_length()) / count:
        edges, live, rounds = ids.reshape(2, -1), np.ones((2, count), np.bool_), 0
        while edges.size:
            side = int(live[0].sum() < ratio * live[1].sum())
            degrees = np.bincount(edges[side], minlength=count)
            live[side] &= degrees > (1 + epsilon) * edges.shape[1] / live[side].sum()
            edges, rounds = edges[:, live[side][edges[side]]], rounds + 1
        most = max(most, rounds)
    return most


TABLES = {
    "speed": ["Degrees", "Graph", "Sketches, s", "Self-join, s", "Times as fast", "Mean error"],
    "shuffle": ["Shuffled by degrees()", "Graph", "MiB", "Bytes a row"],
    "scattered": ["Shuffled where nothing combines", "Graph", "MiB", "Bytes a row"],
    "densest": [
        "densest(), as shares of the local engine's density",
        *("Graph", "Budget", "Rounds", "True", "Reported", "Bound", "Estimated", "Shuffled MiB"),
    ],
    "hubs": ["The top 5%", "Graph", "By", "Precision", "Recall"],
    "directed": [
        "Rounds on directed graphs",
        *("Graph", "Budget", "MPC", "Plain, until it fits", "Plain, to the end", "Density"),
    ],
}


def main() -> None:
    parser = arguments(__doc__, list(TABLES))
    parser.add_argument("--master", default="local-cluster[2,1,3072]", help="or local[2]")
    options = parser.parse_args()
    settings = {"spark.executor.memory": "3g", "spark.driver.memory": "4g"}
    settings["spark.sql.shuffle.partitions"] = "8"
    if "speed" not in options.only:
        settings |= QUICK_START
    with (
        tempfile.TemporaryDirectory() as folder,
        local_cluster(Path(folder), options.master, **settings) as session,
    ):
        bench = Bench(session, Path(folder), options.quick)
        for part in options.only:
            title, *header = TABLES[part]
            print_table(title, header, getattr(bench, part)())


if __name__ == "__main__":
    main()
