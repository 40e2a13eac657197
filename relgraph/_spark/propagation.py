"""Finding neighbourhoods by sending sets of starts to the ends and back, one shuffle a level.

The vertices of each level are hashed into parts, and a part holds the rows that leave its vertices.
On the way out, it merges all its sets for a vertex of the next level into one message. On the way
back, it gets one message from each such vertex. So an end with millions of starts receives only one
set from each part, and no stage lists pairs of starts.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql

from relgraph._arrays import Counts, Ids, all_ids
from relgraph._graphs import Csr
from relgraph._runtime import Job, current_job
from relgraph._spark.cluster import Checkpoint
from relgraph._spark.set_encodings import Overlap, SetEncoding, Sets


def there_and_back(
    layers: Sequence[Checkpoint], starts: DataFrame, encoding: SetEncoding
) -> DataFrame:
    """`encoding.finish` of every start's neighbourhood. `starts` has `node` and `label`."""
    rows, context = max(layer.count for layer in layers), starts.sparkSession.sparkContext
    most_bytes = current_job().costs.spark_bytes_per_part
    parts = max(context.defaultParallelism, -(-rows * encoding.set_bytes // most_bytes))

    def owner(vertex: str) -> Column:
        return sql.pmod(sql.xxhash64(vertex), sql.lit(parts)).cast("int")

    # A row has either a `target` in the next level, or an `asker`: a part of the level before,
    # which needs this vertex's set on the way back. At the starts, `asker` holds the label.
    askers = [starts.select(sql.col("node").alias("vertex"), sql.col("label").alias("asker"))]
    askers += [
        layer.frame.select(sql.col("target").alias("vertex"), owner("source").alias("asker"))
        for layer in layers
    ]
    levels = [askers[0], *(asking.distinct() for asking in askers[1:])]
    for depth, layer in enumerate(layers):
        onward = layer.frame.withColumnRenamed("source", "vertex")
        levels[depth] = levels[depth].unionByName(onward, allowMissingColumns=True)
    levels = [level.withColumn("part", owner("vertex")) for level in levels]

    def stage(
        depth: int, messages: DataFrame, part: Column, work: Callable[..., pa.Table], schema: str
    ) -> DataFrame:
        arriving = messages.withColumn("to", part).groupBy("to")
        task = partial(_on_one_thread, work, _Level(encoding, depth))
        both = levels[depth].groupBy("part").cogroup(arriving)
        return both.applyInArrow(lambda rows, messages: task(rows, messages), schema)

    outward = f"key long, {encoding.schema}"
    homeward, asker = f"{outward}, asked_by int", sql.col("asked_by")
    first = partial(_on_one_thread, _Level.set_out, _Level(encoding, 0))
    messages = levels[0].groupBy("part").applyInArrow(lambda rows: first(rows), outward)
    for depth in range(1, len(layers)):
        messages = stage(depth, messages, owner("key"), _Level.pass_on, outward)
    messages = stage(len(layers), messages, owner("key"), _Level.turn, homeward)
    for depth in range(len(layers) - 1, 0, -1):
        messages = stage(depth, messages, asker, _Level.pass_back, homeward)
    return stage(0, messages, asker, _Level.arrive, encoding.result_schema)


def _on_one_thread(work: Callable[..., pa.Table], *arguments: object) -> pa.Table:
    """Spark gives a task one core."""
    with Job(threads=1).activated():
        return work(*arguments)


@dataclass(frozen=True)
class _Level:
    """What a task does with one part's rows, and the messages for that part."""

    encoding: SetEncoding
    depth: int

    def set_out(self, rows: pa.Table) -> pa.Table:
        starts, sets = self.encoding.begin(np.sort(_pairs(rows, "asker")[0]))
        return self._onward(rows, starts, sets)

    def pass_on(self, rows: pa.Table, messages: pa.Table) -> pa.Table:
        return self._onward(rows, *self._gathered(messages))

    def turn(self, rows: pa.Table, messages: pa.Table) -> pa.Table:
        return self._answers(rows, *self._gathered(messages))

    def pass_back(self, rows: pa.Table, messages: pa.Table) -> pa.Table:
        return self._answers(rows, *self._returned(rows, messages))

    def arrive(self, rows: pa.Table, messages: pa.Table) -> pa.Table:
        starts, labels = _pairs(rows, "asker")
        order = np.argsort(starts)
        return self.encoding.finish(
            starts[order], labels[order], self._returned(rows, messages, starts[order])[1]
        )

    def _gathered(self, messages: pa.Table) -> tuple[Counts, Sets]:
        """Each vertex, with the union of the sets that the parts sent to it."""
        keys = messages["key"].to_numpy()
        sets, overlap = self.encoding.unpack(messages), _overlap(self.depth)
        return self._merged(keys, all_ids(len(keys)), sets, overlap)

    def _onward(self, rows: pa.Table, vertices: Counts, sets: Sets) -> pa.Table:
        sources, targets = _pairs(rows, "target")
        found, places = _look_up(sources, vertices)
        targets, sets = self._merged(targets[found], places, sets, _overlap(self.depth + 1))
        return pa.table({"key": targets, **self.encoding.pack(sets)})

    def _returned(
        self, rows: pa.Table, messages: pa.Table, wanted: Counts | None = None
    ) -> tuple[Counts, Sets]:
        """For each vertex, the union of the sets that came back from its targets."""
        sources, targets = _pairs(rows, "target")
        found, places = _look_up(targets, messages["key"].to_numpy())
        return self._merged(sources[found], places, self.encoding.unpack(messages), "some", wanted)

    def _answers(self, rows: pa.Table, vertices: Counts, sets: Sets) -> pa.Table:
        asked, askers = _pairs(rows, "asker")
        found, places = _look_up(asked, vertices)
        answers = pa.table({"key": vertices, **self.encoding.pack(sets)}).take(places)
        return answers.append_column("asked_by", pa.array(askers[found], pa.int32()))

    def _merged(
        self,
        vertices: Counts,
        places: Counts | Ids,
        sets: Sets,
        overlap: Overlap,
        wanted: Counts | None = None,
    ) -> tuple[Counts, Sets]:
        """Each distinct or `wanted` vertex, with the union of the sets at its `places`."""
        if wanted is None:
            wanted, rows = np.unique(vertices, return_inverse=True)
        else:
            rows = np.searchsorted(wanted, vertices)
        shape = len(wanted), len(sets[0])
        groups = Csr.from_pairs(rows.astype(np.int32), places.astype(np.int32), shape)
        return wanted, self.encoding.merge(groups, sets, overlap)


def _overlap(depth: int) -> Overlap:
    """Rows are distinct, so a start reaches a vertex of the first level only once."""
    return "none" if depth == 1 else "unknown"


def _pairs(rows: pa.Table, column: str) -> tuple[Counts, Counts]:
    pairs = rows.select(["vertex", column]).drop_null()
    return pairs["vertex"].to_numpy(), pairs[column].to_numpy().astype(np.int64)


def _look_up(values: Counts, distinct: Counts) -> tuple[Counts, Counts]:
    """Which of the values are among the distinct ones, and where."""
    places = pc.index_in(pa.array(values), pa.array(distinct)).fill_null(-1).to_numpy()
    found = np.flatnonzero(places >= 0)
    return found, places[found]
