"""Grouping the partitions of a plan's rows into batches that are small enough for one task."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.types import BinaryType, DataType, StringType

from relgraph._errors import RelgraphError, TooLargeError, counted
from relgraph._load import JoinPlan
from relgraph._path.key_types import comparable
from relgraph._path.partition import PARTITION
from relgraph._runtime import format_bytes
from relgraph._spark.cluster import BYTES_PER_ROW, Cluster
from relgraph._spark.loading import key_parts

BATCH = "batch"
_BATCHES_IN_BUDGET = 16
"""A batch aims at 1/16 of what a task may hold, since hashing fills the batches unevenly."""


def batched_steps(plan: JoinPlan, steps: Sequence[DataFrame], cluster: Cluster) -> list[DataFrame]:
    """The rows of each step, with a column `BATCH`.

    All rows of a partition get the same batch. A row of a later step is repeated for each batch
    that reaches it.
    """
    steps = [cluster.keep(rows).frame for rows in steps]
    value = sql.col(PARTITION) if plan.partition_by else sql.lit(0)
    firsts = [plan.steps_of(path)[0] for path in range(len(plan.paths))]
    alone = _batches_passed_on(steps, {n: steps[n].withColumn(BATCH, value) for n in firsts})
    costs = (rows.select(sql.col(BATCH).alias("value"), _bytes_of(rows)) for rows in alone)
    sizes = reduce(DataFrame.union, costs).groupBy("value")
    sized = cluster.keep(sizes.agg(sql.sum("size").alias("size"))).frame
    total = _total_size(plan, sized, cluster.driver_budget)

    target = max(cluster.driver_budget // _BATCHES_IN_BUDGET, 1)
    count = max(cluster.session.sparkContext.defaultParallelism, -(-total // target))
    own = sql.xxhash64("value")
    batch = sql.when(sql.col("size") > target, own).otherwise(sql.pmod(own, sql.lit(count)))
    batches, matches = sized.select("value", batch.alias(BATCH)), value.eqNullSafe(sql.col("value"))
    return _batches_passed_on(
        steps, {n: steps[n].join(batches, matches).drop("value") for n in firsts}
    )


def batched_by_key(
    rows: DataFrame, space: int, plan: JoinPlan, steps: Sequence[DataFrame]
) -> DataFrame:
    """The rows of a table of names or times, repeated for each batch that contains their key."""
    ours = key_parts(rows, "in")
    theirs = [f"key_{part}" for part in range(len(ours))]
    each = (steps[n].select(*key_parts(steps[n], way), BATCH) for n, way in plan.members(space))
    keys = reduce(DataFrame.union, each).distinct().toDF(*theirs, BATCH)
    equal = []
    for first, second in zip(ours, theirs, strict=True):
        types = (frame.schema[name].dataType for frame, name in ((rows, first), (keys, second)))
        cast = "" if comparable(*map(DataType.simpleString, types)) else "::STRING"
        equal.append(f"{first}{cast} = {second}{cast}")
    return rows.join(keys, sql.expr(" AND ".join(equal))).select(*rows.columns, BATCH).distinct()


def refuse_collations(rows: DataFrame) -> None:
    if "collate" in rows.schema.simpleString():
        raise RelgraphError(
            "graphs() on Spark cannot take a collation to the executors; in the path, write "
            "lower(column) COLLATE UTF8_BINARY in place of such a column"
        )


def _batches_passed_on(
    steps: Sequence[DataFrame], firsts: Mapping[int, DataFrame]
) -> list[DataFrame]:
    """Hand the `BATCH` of each path's first step on to the rows that it leads to."""
    followed: list[DataFrame] = []
    for number, rows in enumerate(steps):
        if number in firsts:
            followed.append(firsts[number])
            continue
        ins, before = key_parts(rows, "in"), followed[-1]
        reached = before.select(*key_parts(before, "out"), BATCH).distinct().toDF(*ins, BATCH)
        followed.append(rows.join(reached, ins))
    return followed


def _bytes_of(rows: DataFrame) -> Column:
    def lengths() -> Iterator[Column]:
        for field in rows.schema:
            if field.name != BATCH and isinstance(field.dataType, StringType | BinaryType):
                yield sql.coalesce(sql.octet_length(field.name), sql.lit(0))

    return sum(lengths(), sql.lit(BYTES_PER_ROW).cast("long")).alias("size")


def _total_size(plan: JoinPlan, sized: DataFrame, budget: int) -> int:
    """The bytes of all partitions together. Raises if one of them is too large for a task."""
    size, name = sql.col("size"), sql.col("value").cast("string").alias("name")
    facts = sql.sum(size), sql.count_if(size > budget), sql.max(sql.struct(size, name))
    total, too_large, largest = sized.agg(*facts).collect()[0]
    if not too_large:
        return int(total or 0)
    what = f"the graph of {plan.spec.path}"
    if plan.partition_by:
        value = "NULL" if largest.name is None else f'"{largest.name}"'
        what = f"the partition {value} of {plan.spec.path}"
    others = f" (the largest of {counted(too_large, 'such partition')})" * (too_large > 1)
    raise TooLargeError(
        f"{what} is too large for a task{others}: it needs {format_bytes(largest.size)}, but "
        f"driver_budget, which also limits a task, is {format_bytes(budget)}; filter it out, "
        f"partition more finely, or connect with driver_budget={largest.size}"
    )
