"""Running a join plan with DataFrames: from the steps' rows to a graph over integer ids."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql

from relgraph._arrays import MAX_IDS
from relgraph._errors import RelgraphError, TooLargeError
from relgraph._graphs.fixed_point import TOTAL_BITS
from relgraph._load import JoinPlan
from relgraph._load.fanouts import dropped_note
from relgraph._load.plan import Role
from relgraph._spark.catalog import as_query_error
from relgraph._spark.cluster import Checkpoint, Cluster
from relgraph._spark.graphs import ClusterGraph, LayeredGraph, ListedGraph, reached


@dataclass(frozen=True, eq=False)
class KeyIds:
    """Distinct keys in the columns `key_0`, `key_1`, …, with consecutive `node` ids."""

    frame: DataFrame
    ids: range

    @classmethod
    def of(cls, cluster: Cluster, keys: Sequence[DataFrame], first: int = 0) -> KeyIds:
        distinct = _union(keys).distinct()
        kept = cluster.numbered(distinct, "node", *distinct.columns)
        frame = kept.frame.withColumn("node", sql.col("node") + first)
        return cls(frame, range(first, first + kept.count))

    def encode(self, rows: DataFrame, way: str, name: str) -> DataFrame:
        """The rows with an id of this name in place of their in or out key."""
        parts = key_parts(rows, way)
        return rows.join(self.frame.toDF(*parts, name), parts).drop(*parts)


@dataclass(frozen=True, eq=False)
class KeyedGraph:
    graph: ClusterGraph
    keys: dict[Role, KeyIds]
    """For each of the plan's `node_roles`."""


def load(plan: JoinPlan, cluster: Cluster) -> KeyedGraph:
    """Read the plan's rows and make its graph. A table is read once for each step that names it."""
    with as_query_error():
        paths = [_read(plan, number, cluster) for number in range(len(plan.paths))]
        rows = [[step.frame for step in path] for path in paths]
        loaded = (_shared if plan.spec.kind == "shared" else _listed)(plan, rows, cluster)
    cluster.release(*(step for path in paths for step in path))
    return loaded


def _read(plan: JoinPlan, path: int, cluster: Cluster) -> list[Checkpoint]:
    """The rows of each step that lead to an end."""
    steps: list[Checkpoint] = []
    for step in reversed(plan.paths[path].steps):
        rows = cluster.session.sql(step.sql)
        if plan.spec.weight is None:
            rows = rows.distinct()
        if steps:
            outs = key_parts(rows, "out")
            onward = _keys(steps[0].frame, "in").toDF(*outs)
            rows = rows.join(onward, outs, "semi").select(rows.columns)
        steps.insert(0, cluster.keep(rows))
    return steps


def _shared(plan: JoinPlan, paths: list[list[DataFrame]], cluster: Cluster) -> KeyedGraph:
    starts = KeyIds.of(cluster, [_keys(path[0], "in") for path in paths])
    if len(starts.ids) > MAX_IDS:
        raise TooLargeError(f"sketches rank at most {MAX_IDS:,} starts; filter the first step")
    depth, next_id = max(map(len, paths)), 0
    layers: list[list[DataFrame]] = [[] for _ in range(depth)]
    for number, path in enumerate(paths):
        before: KeyIds | None = starts
        for level, step in enumerate(plan.steps_of(number)):
            rows, after = path[level], None
            # Different paths must get different ids. With one path, an integer key is its own id.
            if len(paths) > 1 or not _is_integer(plan, plan.steps[step].out_space):
                keys = [_keys(rows, "out"), *(_keys(f, "in") for f in path[level + 1 : level + 2])]
                after = KeyIds.of(cluster, keys, next_id)
                next_id = after.ids.stop
            rows = _encode(_encode(rows, "in", "source", before), "out", "target", after)
            layers[level].append(rows.select("source", "target"))
            before = after
        ends = layers[len(path) - 1][-1].selectExpr("target AS source", "target").distinct()
        # A shorter path repeats its ends, to match the longest.
        for waiting in layers[len(path) :]:
            waiting.append(ends)
    frames = [_union(layer) for layer in layers]
    if plan.spec.max_fanout is not None:
        crowded = _crowded(frames[0], plan.spec.max_fanout, cluster)
        frames = [frames[0].join(crowded, "target", "anti")]
    nodes = Checkpoint(starts.frame.select("node"), len(starts.ids))
    first = cluster.keep(frames[0].select("source", "target"))
    rest = reached(cluster, first.frame.selectExpr("target AS node").distinct(), frames[1:])
    graph = LayeredGraph(cluster=cluster, nodes=nodes, id_count=nodes.count, layers=(first, *rest))
    return KeyedGraph(graph, {plan.start_role: starts})


def _listed(plan: JoinPlan, paths: list[list[DataFrame]], cluster: Cluster) -> KeyedGraph:
    spec, pairs = plan.spec, [reduce(_follow, path) for path in paths]
    if spec.one_id_space:
        pairs = [_union(pairs)]
    ins, outs = ([_keys(rows, way) for rows in pairs] for way in ("in", "out"))
    if spec.kind == "directed":  # Both sides get the wider of their types.
        ins, outs = [ins[0].union(outs[0].limit(0))], [outs[0].union(ins[0].limit(0))]
    dictionaries = [KeyIds.of(cluster, ins if spec.two_sided else ins + outs)]
    for keys in outs if spec.two_sided else ():
        dictionaries.append(KeyIds.of(cluster, [keys], dictionaries[-1].ids.stop))
    starts, unit, encoded = dictionaries[0], 1.0, []
    for rows, ends in zip(pairs, dictionaries[-len(pairs) :], strict=True):
        rows = rows.withColumn("is_loop", _is_loop(rows) if spec.one_id_space else sql.lit(False))
        encoded.append(ends.encode(starts.encode(rows, "in", "source"), "out", "target"))
    edges = _union(encoded)
    nodes = _union([dictionary.frame.select("node") for dictionary in dictionaries])
    if spec.max_fanout is not None:
        crowded = _crowded(edges, spec.max_fanout, cluster)
        edges = edges.join(crowded, "target", "anti")
        if spec.two_sided:
            nodes = nodes.join(crowded.toDF("node"), "node", "anti")
    grouped = edges.where(~sql.col("is_loop")).groupBy(
        sql.least("source", "target").alias("source"),
        sql.greatest("source", "target").alias("target"),
    )
    if spec.weight is None:
        edges = grouped.count().drop("count")
    else:
        unit = _unit(plan, [path[0] for path in paths])
        fixed = sql.rint(sql.col("weight") / unit).cast("long")
        edges = grouped.agg((sql.max if spec.combine == "max" else sql.sum)(fixed).alias("weight"))
    graph = ListedGraph(
        cluster=cluster,
        nodes=cluster.keep(nodes),
        id_count=dictionaries[-1].ids.stop,
        layers=(cluster.keep(edges),),
        unit=unit,
        first_end=starts.ids.stop if spec.two_sided else None,
        directed=spec.kind == "directed",
    )
    return KeyedGraph(graph, dict(zip(plan.node_roles, dictionaries, strict=True)))


def _unit(plan: JoinPlan, steps: Sequence[DataFrame]) -> float:
    """Check the weights, and choose the power of two that is 1 in their fixed-point form."""
    weight = sql.col("weight")
    sound = sql.coalesce((weight >= 0) & (weight < math.inf), sql.lit(False))
    for rows, path in zip(steps, plan.paths, strict=True):
        for *key, value in rows.where(~sound).orderBy(rows.columns).take(1):
            raise RelgraphError(
                f"the weight {plan.spec.weight} is {'NULL' if value is None else value} in the "
                f"row ({', '.join(map(str, key))}) of {path.text}; a weight must be finite and "
                "not negative, so filter such rows out or mend the expression"
            )
    weights = _union([rows.select(weight) for rows in steps])
    facts = sql.count(weight), sql.max(weight), sql.bool_and(weight == sql.rint(weight))
    count, largest, whole = weights.agg(*facts).collect()[0]
    power = math.frexp(largest or 0)[1] + int(count).bit_length() - TOTAL_BITS
    return 1.0 if whole and power <= 0 else math.ldexp(1.0, max(power, -1022))


def _follow(pairs: DataFrame, step: DataFrame) -> DataFrame:
    """The distinct (start, end) pairs after joining one more step."""
    via = [f"via_{part}" for part in range(len(key_parts(step, "in")))]
    before = pairs.withColumnsRenamed(dict(zip(key_parts(pairs, "out"), via, strict=True)))
    after = step.withColumnsRenamed(dict(zip(key_parts(step, "in"), via, strict=True)))
    return before.join(after, via).drop(*via).distinct()


def _crowded(pairs: DataFrame, max_fanout: int, cluster: Cluster) -> DataFrame:
    fanouts = pairs.select("source", "target").distinct().groupBy("target").count()
    crowded = cluster.keep(fanouts.where(sql.col("count") > max_fanout).drop("count"))
    cluster.notes.append(dropped_note(crowded.count))
    return crowded.frame


def _is_integer(plan: JoinPlan, space: int) -> bool:
    types = {key.types for key in plan.keys(space)}
    return types <= {("TINYINT",), ("SMALLINT",), ("INT",), ("BIGINT",)}


def _encode(rows: DataFrame, way: str, name: str, dictionary: KeyIds | None) -> DataFrame:
    if dictionary is None:
        return rows.withColumn(name, sql.col(f"{way}_0").cast("long"))
    return dictionary.encode(rows, way, name)


def _is_loop(rows: DataFrame) -> Column:
    parts = zip(key_parts(rows, "in"), key_parts(rows, "out"), strict=True)
    return sql.expr(" AND ".join(f"{ours} = {theirs}" for ours, theirs in parts))


def key_parts(rows: DataFrame, way: str) -> list[str]:
    return [name for name in rows.columns if name.startswith(f"{way}_")]


def _keys(rows: DataFrame, way: str) -> DataFrame:
    parts = key_parts(rows, way)
    return rows.select(parts).toDF(*(f"key_{part}" for part in range(len(parts))))


def _union(frames: Sequence[DataFrame]) -> DataFrame:
    return reduce(DataFrame.unionByName, frames)
