"""Batch peeling on the cluster, until what is left fits the driver.

A round drops the nodes below the best density so far, and at least the lowest ε ÷ (1 + ε) of
all. The driver sees only a histogram of the degrees.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql

from relgraph._algorithms.dense.engine.result import ROUNDING, Curve, Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.dense.planner import find_densest
from relgraph._arrays import Counts
from relgraph._runtime import current_job
from relgraph._spark.cluster import collect
from relgraph._spark.graphs import ClusterGraph, LayeredGraph
from relgraph._spark.results import ClusterDense

_DEFAULT_DROPPED_SHARE = 0.2
_DEFAULT_SKETCH_SIZE = 64
_GRADES_PER_DOUBLING = 64
_TIE_SLICES = 16
_RECOUNTED_ROUNDS = 8
_RECOUNT_MARGIN = 0.7
"""Rounds whose estimate is at least this share of the best are recounted."""


def solve_on_driver(graph: ClusterGraph, search: Search) -> tuple[Dense, Counts]:
    """The local search's answer, and the ids that its nodes have on the cluster."""
    local, ids = graph.collected()
    dense = graph.cluster.on_driver(lambda: find_densest(local, EdgeDensity(), search))
    return dense, ids[dense.nodes]


def finished_on_driver(graph: ClusterGraph, search: Search) -> ClusterDense:
    dense, ids = solve_on_driver(graph, search)
    nodes, proven = graph.cluster.frame(node=ids), (dense.density, dense.upper_bound)
    return ClusterDense(*proven, dense.estimated, curve=dense.curve, nodes=nodes, size=len(ids))


def peel(graph: ClusterGraph, search: Search) -> ClusterDense:
    """The densest set seen in any round, or found on the driver in what is left.

    Either some round drops the first node of a densest set, and that node's degree was at least the
    set's density, or the whole set is left. So each round proves an upper bound, even if its
    estimates are wrong.
    """
    cluster, live = graph.cluster, graph
    share = (
        search.epsilon / (1 + search.epsilon)
        if search.method == "batch"
        else _DEFAULT_DROPPED_SHARE
    )
    size = (
        search.sketch_size * search.sketches if search.method == "sketch" else _DEFAULT_SKETCH_SIZE
    )
    rounds: list[ClusterDense] = []
    bound, dropped_most, rest = math.inf, 0.0, None
    while not live.fits_driver:
        degrees = live.degrees(size, search.seed, len(rounds))
        graded = cluster.keep(degrees.withColumn("grade", _grade(search.seed)))
        grades = _Histogram(graded.frame, graph.unit)
        nodes, count = live.nodes.frame, graded.count
        rounds.append(ClusterDense(grades.density, None, grades.estimated, nodes=nodes, size=count))
        best = max(candidate.density for candidate in rounds)
        bound = min(bound, max(dropped_most, grades.most.max() / 2))
        if grades.highest.max() / 2 <= best:
            break
        last = grades.last_to_drop(share, best)
        dropped_most = max(dropped_most, grades.most[: last + 1].max())
        staying = graded.frame.where(sql.col("grade") > int(grades.grades[last])).select("node")
        before, live = live, live.take(cluster.keep(staying))
        cluster.release(graded, *(before.layers if before is not graph else ()))
    else:
        rest = finished_on_driver(live, Search(seed=search.seed))
        assert rest.upper_bound is not None
        bound = min(bound, max(dropped_most, rest.upper_bound))

    curve = Curve(np.array([r.size for r in rounds]), np.array([r.density for r in rounds]))
    candidates = rounds
    if graph.walks:
        candidates = _recounted(graph.walks, rounds, rest.density if rest else 0.0, search.seed)
    if rest:
        candidates, curve = [*candidates, rest], curve.continued_by(rest.curve)
    winner = max(candidates, key=lambda candidate: candidate.density)
    if not winner.density:
        winner = replace(winner, nodes=winner.nodes.limit(0), size=0)
    if bound > winner.density:
        bound *= 1 + ROUNDING
    winner = replace(winner, upper_bound=None, rounds=len(rounds), curve=curve)
    return winner.bounded_by(float(bound))


def _grade(seed: int) -> Column:
    """A node's bucket in the histogram. Buckets span about 1% of degree, and split ties at
    random."""
    step = sql.floor(sql.log2(sql.col("degree") + 1) * _GRADES_PER_DOUBLING)
    return step * _TIE_SLICES + sql.pmod(_random(seed), sql.lit(_TIE_SLICES))


def _random(seed: int) -> Column:
    return sql.xxhash64("node", sql.lit(str(seed)))


class _Histogram:
    """Counts and degrees for each grade, in ascending order of grades."""

    def __init__(self, graded: DataFrame, unit: float) -> None:
        facts = "count(*)", "sum(degree)", "max(degree)", "max(most)", "bool_or(least < most)"
        columns = collect(graded.groupBy("grade").agg(*map(sql.expr, facts)))
        order = np.argsort(columns[0])
        self.grades, self.counts, sums, highest, most, open_ = (c[order] for c in columns)
        self.highest, self.most = highest * unit, most * unit
        self.density = int(sums.sum()) / (2 * int(self.counts.sum())) * unit
        self.estimated = bool(open_.any())

    def last_to_drop(self, share: float, density: float) -> int:
        enough = np.searchsorted(self.counts.cumsum(), share * self.counts.sum())
        return max(int(enough), int(np.argmax(self.highest >= density)) - 1)


def _recounted(
    graph: LayeredGraph, rounds: Sequence[ClusterDense], known: float, seed: int
) -> list[ClusterDense]:
    """The rounds that may be the best, with densities from the exact degrees of a sample.

    All sketches use the same ranks, so their errors do not cancel in a sum. The rounds' sets are
    nested, so one pass serves them all. It samples each shell (the nodes in one set but not in the
    next), and takes a small shell whole.
    """
    bar = _RECOUNT_MARGIN * max(known, *(candidate.density for candidate in rounds))
    leaders = sorted(rounds, key=lambda candidate: -candidate.density)[:_RECOUNTED_ROUNDS]
    nested = [candidate for candidate in rounds if candidate in leaders and candidate.density > bar]
    if not any(candidate.estimated for candidate in nested):
        return leaders
    members = graph.nodes.frame
    for candidate in nested:
        members = members.union(candidate.nodes)
    shells = graph.cluster.keep(members.groupBy("node").agg((sql.count("*") - 1).alias("label")))
    sizes = -np.diff([candidate.size for candidate in nested], append=0)
    most = current_job().costs.spark_recounted_nodes
    quota = most if sizes.sum() <= most else most // len(nested)
    chance = sql.lit([0.0, *(quota / sizes).tolist()])[sql.col("label").cast("int")]
    drawn = sql.pmod(_random(seed + 1), sql.lit(2**40)) < chance * 2**40
    chosen, labels = collect(shells.frame.where(drawn))
    counts = graph.neighbor_counts(chosen, shells.frame, len(nested) + 1)
    within = counts[::-1].cumsum(axis=0)[::-1]
    totals = [
        [int(row[labels == shell].sum()) for shell in range(1, len(nested) + 1)] for row in within
    ]
    scales = sizes / np.bincount(labels, minlength=len(nested) + 1)[1:]
    return [
        replace(
            candidate,
            density=math.fsum((scales * totals[i + 1])[i:]) / (2 * candidate.size),
            estimated=bool((scales[i:] > 1).any()),
        )
        for i, candidate in enumerate(nested)
    ]
