"""Starts a Spark cluster on this machine: a driver, and two executors in their own processes."""

import os
import sys
import time
import uuid
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pyarrow as pa

import relgraph

HOST = "127.0.0.1"
QUICK_START = {
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.executor.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.sql.codegen.wholeStage": "false",
}
"""For short jobs on small tables, where compiling would take longer than running."""


@contextmanager
def local_cluster(folder, master="local-cluster[2,1,1024]", **settings):
    import pyspark
    from pyspark.sql import SparkSession

    environment = {
        "SPARK_LOCAL_IP": HOST,
        "SPARK_HOME": str(Path(pyspark.__file__).parent),
        "SPARK_SCALA_VERSION": "2.13",
        "SPARK_LOCAL_DIRS": str(folder),
        "PYSPARK_PYTHON": sys.executable,
    }
    settings = {
        "spark.driver.host": HOST,
        "spark.driver.bindAddress": HOST,
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "ERROR",
        "spark.executor.syncLogLevel.enabled": "true",
        "spark.locality.wait": "0",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.warehouse.dir": str(folder / "warehouse"),
        # Executors import the same relgraph as the driver, whether installed or a checkout.
        "spark.executorEnv.PYTHONPATH": str(Path(relgraph.__file__).parents[1]),
    } | settings
    with mock.patch.dict(os.environ, environment):
        session = SparkSession.builder.master(master).config(map=settings).getOrCreate()
    try:
        if master.startswith("local-cluster"):
            wait_for_executors(session, 2)
        yield session
    finally:
        session.stop()


def executor_count(session):
    return len(session.sparkContext._jsc.sc().statusTracker().getExecutorInfos()) - 1


def wait_for_executors(session, count):
    deadline = time.monotonic() + 120
    while executor_count(session) < count:
        assert time.monotonic() < deadline, "the executors did not start"
        time.sleep(0.2)


class Task(NamedTuple):
    """What it read from shuffles, and wrote to them."""

    records_read: int
    bytes_written: int


@contextmanager
def tasks_after(session):
    """A list that, on leaving, holds the tasks that ran meanwhile."""
    context, group, tasks = session.sparkContext, uuid.uuid4().hex, []
    context.setJobGroup(group, "measured")
    try:
        yield tasks
    finally:
        context._jsc.clearJobGroup()
    context._jsc.sc().listenerBus().waitUntilEmpty()
    tracker, store = context.statusTracker(), context._jsc.sc().statusStore()
    jobs = map(tracker.getJobInfo, tracker.getJobIdsForGroup(group))
    for stage in {stage for job in jobs for stage in job.stageIds}:
        listed = store.taskList(stage, 0, 2**20)
        for metrics in (listed.apply(i).taskMetrics().get() for i in range(listed.size())):
            read, written = metrics.shuffleReadMetrics(), metrics.shuffleWriteMetrics()
            tasks.append(Task(read.recordsRead(), written.bytesWritten()))


def skewed_edges(count, nodes):
    rng = np.random.default_rng(1)
    a, b = ((rng.random(count) ** 2.5 * nodes).astype(np.int64) for _ in "ab")
    return pa.table({"a": a, "b": b, "w": rng.random(count)})


def nodes_of(frame):
    return sorted(map(tuple, frame.collect()))
