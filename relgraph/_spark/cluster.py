"""The rows that one call stores on the cluster, and the limit on what it brings to the driver."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, TypeVar

import pyarrow as pa
from numpy.typing import NDArray
from pyspark import StorageLevel
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as sql

from relgraph._caller import warn
from relgraph._errors import RelgraphError, TooLargeError
from relgraph._runtime import Job, format_bytes

T = TypeVar("T")

BYTES_PER_ROW = 128
"""The assumed memory of a row or a node on the driver, including the kernels' working memory."""
_SENT_PER_ROW = 32
"""How many of those bytes Spark sends to the driver, at most."""
_MAX_RESULT_SIZE = "spark.driver.maxResultSize"
_LEAST_WORKING_MEMORY = 2**28
_ROW_BITS = 33
"""`monotonically_increasing_id` has the row number in these low bits, and the partition above."""


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """Rows that have been computed and stored, so that using them again runs no query."""

    frame: DataFrame
    count: int


class Cluster:
    """The context of one call. On exit it frees the call's checkpoints and issues its warnings."""

    def __init__(self, session: SparkSession, driver_budget: int) -> None:
        self.session, self.driver_budget = session, driver_budget
        sent = in_bytes(
            session.sparkContext.getConf().get(_MAX_RESULT_SIZE, "1g"), _MAX_RESULT_SIZE
        )
        sendable = sent * BYTES_PER_ROW // _SENT_PER_ROW if sent else driver_budget  # 0: no limit.
        self.room = min(driver_budget, sendable)
        """The bytes that the driver may take: the budget, or less if `maxResultSize` is lower."""
        self.notes: list[str] = []
        """What the graph's options left out."""
        self._held: list[DataFrame] = []
        self._warnings: list[str] = []

    def __enter__(self) -> Cluster:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        while self._held:
            self._drop(self._held.pop())
        if f"bigger than {_MAX_RESULT_SIZE}" in str(error):  # Spark's own joins collect rows too.
            raise TooLargeError(
                f"the rows for the driver pass {_MAX_RESULT_SIZE}; start Spark with a larger one, "
                "or lower driver_budget and spark.sql.autoBroadcastJoinThreshold"
            ) from error
        for message in () if error else self._warnings:
            warn(message)

    def keep(self, frame: DataFrame) -> Checkpoint:
        """Compute the rows and cut their lineage, so that they outlive any one executor.

        They go to the session's checkpoint directory, or else to two executors each.
        """
        context = self.session.sparkContext
        if context.getCheckpointDir():
            frame = frame.checkpoint()
        else:
            alone = str(context.master).partition("[")[0] == "local"
            level = StorageLevel.MEMORY_AND_DISK if alone else StorageLevel.MEMORY_AND_DISK_2
            frame = frame.localCheckpoint(eager=False, storageLevel=level)
        self._held.append(frame)
        return Checkpoint(frame, _stored(frame).count())

    def release(self, *kept: Checkpoint) -> None:
        for rows in kept:
            self._drop(self.give_away(rows))

    def keep_for_user(self, frame: DataFrame) -> DataFrame:
        """Compute a result that outlives the call. Spark frees it once nothing refers to it."""
        return self.give_away(self.keep(frame))

    def give_away(self, kept: Checkpoint) -> DataFrame:
        """Let kept rows outlive this context."""
        self._held = [frame for frame in self._held if frame is not kept.frame]
        return kept.frame

    def numbered(self, frame: DataFrame, name: str, *order: Column | str) -> Checkpoint:
        """The rows with a column `name` that numbers them from 0. The order must have no ties."""
        kept = self.keep(frame.orderBy(*order).withColumn(name, sql.monotonically_increasing_id()))
        partition = sql.shiftright(name, _ROW_BITS).cast("int")
        sizes = {row[0]: row[1] for row in kept.frame.groupBy(partition).count().collect()}
        before = accumulate((sizes.get(i, 0) for i in range(max(sizes, default=0))), initial=0)
        place = long_array(list(before))[partition] + sql.col(name) % 2**_ROW_BITS
        return Checkpoint(kept.frame.withColumn(name, place), kept.count)

    def frame(self, **columns: NDArray[Any]) -> DataFrame:
        return self.session.createDataFrame(pa.table(columns))

    def fits(self, rows: int) -> bool:
        return rows * BYTES_PER_ROW <= self.room

    def require(self, size: int, what: str, instead: str = "") -> None:
        if size <= self.room:
            return
        limit = f"driver_budget is {format_bytes(self.driver_budget)}"
        fix = f"connect with driver_budget={size}"
        if size <= self.driver_budget:
            limit = f"{_MAX_RESULT_SIZE} lets too little of it through"
            fix = f"start Spark with {_MAX_RESULT_SIZE}={-(-size * _SENT_PER_ROW // BYTES_PER_ROW)}"
        raise TooLargeError(
            f"{what} needs {format_bytes(size)} on the driver, but {limit}; "
            f"{instead + ', or ' if instead else ''}{fix}"
        )

    def on_driver(self, work: Callable[[], T]) -> T:
        """Run local kernels, which plan their work to stay within the budget."""
        return Job(memory_limit=self.working_memory, warnings=self._warnings).run(work)

    @property
    def working_memory(self) -> int:
        """The memory limit of the local engine, on the driver or in a task."""
        return max(self.driver_budget, _LEAST_WORKING_MEMORY)

    def _drop(self, frame: DataFrame) -> None:
        rdd = _stored(frame)
        rdd.unpersist(False)
        if (folder := rdd.getCheckpointFile()).isDefined():
            jvm: Any = self.session._jvm
            path = jvm.org.apache.hadoop.fs.Path(folder.get())
            path.getFileSystem(rdd.context().hadoopConfiguration()).delete(path, True)


def collect(frame: DataFrame) -> list[NDArray[Any]]:
    """An array for each column."""
    return [column.to_numpy() for column in frame.toArrow().columns]


def in_bytes(size: object, name: str) -> int:
    """Units are powers of 1024, as in Spark's own settings."""
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:([kmgtp])i?)?b?", str(size).strip().lower())
    if not found:
        raise RelgraphError(
            f'{name} must be a number of bytes, or a size such as "4GiB", not {size!r}'
        )
    return int(float(found[1]) * 1024 ** " kmgtp".index(found[2] or " "))


def long_array(values: list[int]) -> Column:
    """A literal, made in one call to the JVM however long it is."""
    return sql.expr(f"array({', '.join(f'{value}L' for value in values)})")


def _stored(checkpointed: DataFrame) -> Any:
    """The JVM's RDD behind a checkpoint. PySpark has no public way to free one."""
    return checkpointed._jdf.logicalPlan().rdd()
