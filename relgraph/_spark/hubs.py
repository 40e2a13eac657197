"""Hubs on the cluster: sketches choose the candidates, which are then counted exactly."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as sql

from relgraph._algorithms.hubs.planner import HubScore
from relgraph._arrays import Counts
from relgraph._graphs.randomness import derived_seed
from relgraph._spark.cluster import Cluster, collect, long_array
from relgraph._spark.graphs import LayeredGraph, ListedGraph

_NODES_PER_PASS = 4096
_PASSES = 4
_FIRST_BATCH = 512
_STANDARD_ERRORS = 3
_SAMPLED_NEIGHBORS = 64
_H_LEVELS = 512


def listed_scores(graph: ListedGraph, by: HubScore) -> DataFrame:
    """Each `node` with its exact `score`. The bounds `least` and `most` equal it."""
    if by == "degree":
        scores = graph.degrees().select("node", sql.col("degree").alias("score"))
    else:
        links = graph.links.selectExpr("node", "other", "1 AS stands_for")
        degrees = links.groupBy(sql.col("node").alias("other")).agg(sql.count("*").alias("level"))
        found = _h_indexes(links.join(degrees, "other"))
        scores = graph.nodes.frame.join(found, "node", "left").fillna(0)
    return scores.selectExpr("node", "score", "score AS least", "score AS most")


def shared_scores(
    graph: LayeredGraph, by: HubScore, sketch_size: int, seed: int, wanted: int | None
) -> DataFrame:
    """Like `listed_scores`, but estimated. Candidates for the top `wanted` places are counted.

    An h-index is counted over a node's true neighbours, but their degrees may be estimates.
    """
    cluster, sampled = graph.cluster, _SAMPLED_NEIGHBORS if by == "h_index" else 0
    sketched = cluster.keep(graph.sketched(sketch_size, derived_seed(seed, 0), sampled)).frame
    margin = _margin(sketch_size)
    if by == "degree":
        scores = sketched.selectExpr("node", "degree AS score", "least", "most")
    else:
        if wanted is not None:
            sketched = _with_counted_degrees(graph, sketched)
        scores = cluster.keep(_sampled_h_indexes(sketched)).frame
        margin = _margin(min(sketch_size, _SAMPLED_NEIGHBORS))
    if wanted is None or wanted > _PASSES * _NODES_PER_PASS:
        return scores

    def count(nodes: Counts, estimates: Counts) -> Counts:
        if by == "degree":
            return _counted_degrees(graph, nodes)
        span = estimates.min() / margin, estimates.max() * margin
        return _counted_h_indexes(graph, sketched, nodes, *span)

    counted = cluster.frame(**_count_contenders(scores, margin, wanted, count))
    score = sql.coalesce("counted", "score")
    bounds = [
        sql.coalesce("counted", bound).alias(bound) if by == "degree" else sql.col(bound)
        for bound in ("least", "most")
    ]
    return scores.join(counted, "node", "left").select("node", score.alias("score"), *bounds)


def ranked(cluster: Cluster, scores: DataFrame, wanted: int) -> DataFrame:
    """The nodes that score at least as much as the one in place `wanted`, with their `rank`."""
    placed = cluster.numbered(scores, "place", sql.desc("score"), "node").frame
    first = placed.where(sql.col("place") < wanted).groupBy("score")
    return placed.join(first.agg((sql.min("place") + 1).alias("rank")), "score")


def is_proven(scores: DataFrame, hubs: DataFrame) -> bool:
    """Whether no node whose score is only an estimate could reach the lowest hub."""
    bar = hubs.agg(sql.min("score")).collect()[0][0]
    return scores.where((sql.col("least") < sql.col("most")) & (sql.col("most") >= bar)).isEmpty()


def _margin(sample_size: int) -> float:
    """An estimate from this many draws, times this factor, is hardly ever below the truth."""
    return math.exp(_STANDARD_ERRORS / math.sqrt(sample_size - 2))


def _count_contenders(
    scores: DataFrame, margin: float, wanted: int, count: Callable[[Counts, Counts], Counts]
) -> dict[str, Counts]:
    """Count nodes in batches, highest possible score first, until no other is a likely hub."""
    ceiling = sql.least(sql.ceil(sql.col("score") * margin), sql.col("most")).alias("ceiling")
    pool = scores.select("node", "score", "least", "most", ceiling)
    pool = pool.orderBy(sql.desc("ceiling"), sql.desc("score"), "node")
    nodes, estimates, least, most, ceilings = collect(pool.limit(_PASSES * _NODES_PER_PASS))
    known, settled, batch = least.copy(), least == most, max(2 * wanted, _FIRST_BATCH)
    while len(open_ := np.flatnonzero(~settled & (ceilings >= np.sort(known)[-wanted]))):
        chosen = open_[: min(batch, _NODES_PER_PASS)]
        known[chosen] = np.maximum(count(nodes[chosen], estimates[chosen]), least[chosen])
        settled[chosen], batch = True, _NODES_PER_PASS
    return {"node": nodes[settled], "counted": known[settled]}


def _counted_degrees(graph: LayeredGraph, nodes: Counts) -> Counts:
    return graph.neighbor_counts(nodes, graph.nodes.frame.selectExpr("node", "0 label"), 1).ravel()


def _with_counted_degrees(graph: LayeredGraph, sketched: DataFrame) -> DataFrame:
    """Replace the estimated degrees by exact ones, if a few passes can count them all."""
    most = _PASSES * _NODES_PER_PASS
    (nodes,) = collect(sketched.where("least < most").select("node").limit(most + 1))
    if not 0 < len(nodes) <= most:
        return sketched
    batches = np.array_split(nodes, -(-len(nodes) // _NODES_PER_PASS))
    degrees = np.concatenate([_counted_degrees(graph, batch) for batch in batches])
    joined = sketched.join(graph.cluster.frame(node=nodes, counted=degrees), "node", "left")
    return joined.withColumn("degree", sql.coalesce("counted", "degree")).drop("counted")


def _h_indexes(neighbors: DataFrame) -> DataFrame:
    """Each node's h-index. A row `stands_for` that many neighbours of `node` of degree `level`."""
    levels = neighbors.groupBy("node", "level").agg(sql.sum("stands_for").alias("count"))
    as_high = sql.sum("count").over(Window.partitionBy("node").orderBy(sql.desc("level")))
    reached = levels.select("node", sql.least("level", sql.round(as_high).cast("long")).alias("h"))
    return reached.groupBy("node").agg(sql.max("h").alias("score"))


def _sampled_h_indexes(sketched: DataFrame) -> DataFrame:
    """Estimated h-indexes, from the uniform sample of neighbours that each sketch holds."""
    weight = "CAST(degree / size(sample) AS DECIMAL(18, 6))"  # Adds up the same in any order.
    sample = sketched.where("size(sample) > 0").selectExpr(
        "node", "explode(sample) AS rank", f"{weight} AS stands_for"
    )
    found = _h_indexes(sample.join(sketched.selectExpr("rank", "degree AS level"), "rank"))
    scores = sketched.join(found, "node", "left").fillna(0, "score")
    return scores.selectExpr("node", "score", "least(most, 1L) AS least", "most")


def _counted_h_indexes(
    graph: LayeredGraph, sketched: DataFrame, nodes: Counts, low: float, high: float
) -> Counts:
    """The h-indexes of these nodes, rounded to one of `_H_LEVELS` values from `low` to `high`."""
    spaced = np.geomspace(max(low, 1), max(high, 1), _H_LEVELS).astype(np.int64)
    levels = np.unique(np.append(spaced, 0))
    passed = sql.filter(long_array(levels.tolist()), lambda level: level <= sql.col("degree"))
    labelled = sketched.select("node", (sql.size(passed) - 1).alias("label"))
    as_high = graph.neighbor_counts(nodes, labelled, len(levels))[::-1].cumsum(axis=0)[::-1]
    h_indexes: Counts = np.minimum(levels[:, None], as_high).max(axis=0)
    return h_indexes
