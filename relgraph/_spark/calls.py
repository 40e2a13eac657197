"""`densest`, `degrees` and `hubs` on one Spark graph. Their options have been checked already."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import reduce
from typing import Any

import numpy as np
from duckdb.sqltypes import BIGINT
from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from relgraph._algorithms.dense.engine.refusals import check_options
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.hubs.planner import HubOptions
from relgraph._algorithms.top import places_for
from relgraph._errors import RelgraphError
from relgraph._functions import Function, degrees, densest, hubs
from relgraph._functions.dense_options import metric_and_search
from relgraph._functions.sides import check_side
from relgraph._functions.top import check_top
from relgraph._functions.weights import warn_of_ignored_weights
from relgraph._kernels.sketches import MAX_SKETCH_WIDTH
from relgraph._load import GraphSource, JoinPlan
from relgraph._load.keys import IntegerKeys
from relgraph._load.loaded import Loaded
from relgraph._load.numbering import Block, Numbering
from relgraph._options import changed_options
from relgraph._planning.planner import SKETCH_OPTIONS, warn_of_no_effect
from relgraph._spark.cluster import BYTES_PER_ROW, Cluster
from relgraph._spark.directed import densest_pair
from relgraph._spark.graphs import ClusterGraph, LayeredGraph, ListedGraph
from relgraph._spark.hubs import is_proven, listed_scores, ranked, shared_scores
from relgraph._spark.loading import load
from relgraph._spark.results import SparkSubgraph, with_keys
from relgraph._spark.undirected import finished_on_driver, peel

Options = Mapping[str, Any]

_METHODS = {
    "shared": ("auto", "sketch"),
    "undirected": ("auto", "batch"),
    "bipartite": ("auto", "batch"),
    "directed": ("auto", "sample", "batch"),
}
_DEFAULT_HUB_SKETCH_SIZE = 32


@dataclass(frozen=True)
class GraphCall:
    plan: JoinPlan
    cluster: Cluster
    options: Options

    def densest(self) -> SparkSubgraph:
        search, spec = self._search(), self.plan.spec
        loaded = load(self.plan, self.cluster)
        graph = loaded.graph
        if graph.fits_driver:
            found = finished_on_driver(graph, search)
        elif graph.edge_list and graph.edge_list.directed:
            found = densest_pair(graph.edge_list, search)
        else:
            if search.method == "auto" and "epsilon" in search.given:
                self._warn_of_no_effect("epsilon", 'on the cluster with method="auto"')
            found = peel(graph, search)
        columns = {"node": densest.densest.columns_for(spec)["node"]}
        nodes = self.cluster.keep_for_user(with_keys(found.nodes, columns, self.plan, loaded))
        return SparkSubgraph(
            nodes,
            found.size,
            found.density,
            found.upper_bound,
            found.estimated,
            found.rounds,
            found.curve,
            tuple(self.cluster.notes),
        )

    def degrees(self) -> DataFrame:
        loaded = load(self.plan, self.cluster)
        if self._runs_on_driver(degrees.degrees, graph := loaded.graph):
            rows = self._on_driver(degrees.degrees, graph)
        else:
            size = _one_sketch(self.options["sketch_size"], self.options["sketches"])
            rows = graph.degrees(size, self.options["seed"])
            rows = rows.withColumn("estimated", sql.col("least") < sql.col("most"))
            if self.plan.spec.weighted:
                rows = rows.withColumn("degree", sql.col("degree") * graph.unit)
        columns = degrees.degrees.columns_for(self.plan.spec)
        return self.cluster.keep_for_user(with_keys(rows, columns, self.plan, loaded))

    def hubs(self) -> DataFrame:
        check_top(self.options["top"])
        check_side(self.plan.spec, self.options["side"])
        # Constructing the options refuses those that do not go together.
        HubOptions(**{field.name: self.options[field.name] for field in fields(HubOptions)})
        self.cluster.on_driver(
            lambda: warn_of_ignored_weights("hubs", self.options, self.plan.spec)
        )
        loaded = load(self.plan, self.cluster)
        if self._runs_on_driver(hubs.hubs, graph := loaded.graph):
            rows = self._on_driver(hubs.hubs, graph)
        elif graph.walks:
            rows = self._shared_hubs(graph.walks)
        else:
            assert graph.edge_list
            rows = self._listed_hubs(graph.edge_list)
        columns = hubs.hubs.columns_for(self.plan.spec)
        return self.cluster.keep_for_user(with_keys(rows, columns, self.plan, loaded, ["rank"]))

    def _listed_hubs(self, graph: ListedGraph) -> DataFrame:
        scores = listed_scores(graph, self.options["by"])
        if graph.weighted and self.options["by"] == "degree":
            scores = scores.withColumn("score", sql.col("score") * graph.unit)
        is_start, side = sql.col("node") < (graph.first_end or 0), self.options["side"]
        groups = [is_start, ~is_start] if graph.directed else [sql.lit(True)]
        if side is not None:
            groups = [is_start if side == "start" else ~is_start]
        found = (
            ranked(
                self.cluster,
                scores.where(group),
                places_for(self.options["top"], graph.nodes.frame.where(group).count()),
            )
            for group in groups
        )
        return reduce(DataFrame.union, found).withColumn("estimated", sql.lit(False))

    def _shared_hubs(self, graph: LayeredGraph) -> DataFrame:
        options = self.options
        if options["epsilon"] is not None:
            raise RelgraphError(
                "on Spark, epsilon needs a graph that fits the driver; leave it out, or raise "
                "driver_budget"
            )
        wanted = places_for(options["top"], graph.nodes.count)
        size = _one_sketch(options["sketch_size"] or _DEFAULT_HUB_SKETCH_SIZE, options["sketches"])
        to_count = None if options["method"] == "sketch" else wanted
        scores = shared_scores(graph, options["by"], size, options["seed"], to_count)
        rows = ranked(self.cluster, scores, wanted)
        return rows.withColumn("estimated", sql.lit(not is_proven(scores, rows)))

    def _search(self) -> Search:
        kind, options = self.plan.spec.kind, self.options
        if options["metric"] != "edge":
            raise RelgraphError('on Spark, densest() supports only metric="edge"')
        if options["method"] not in _METHODS[kind]:
            methods = ", ".join(f'"{method}"' for method in _METHODS[kind])
            raise RelgraphError(
                f'method="{options["method"]}" is not supported on Spark for kind="{kind}"; '
                f"choose from {methods}"
            )
        chosen = {name: options[name] for name in options.keys() - {"containing", "side"}}
        metric, search = metric_and_search(**chosen)
        check_options(metric, search, directed=kind == "directed")
        _one_sketch(search.sketch_size, search.sketches)
        return search

    def _warn_of_no_effect(self, option: str, where: str) -> None:
        self.cluster.on_driver(lambda: warn_of_no_effect(option, where))

    def _runs_on_driver(self, function: Function[..., Any], graph: ClusterGraph) -> bool:
        """Whether to collect the graph. Only a shared one needs that for exact counts."""
        if graph.edge_list:
            for option in changed_options(function.parameters, self.options):
                if option in SKETCH_OPTIONS:
                    self._warn_of_no_effect(option, "on Spark, which counts listed edges")
            return False
        if self.options["method"] == "exact":
            size = graph.size * BYTES_PER_ROW
            self.cluster.require(size, 'method="exact" on a shared graph', 'use method="auto"')
        return graph.fits_driver

    def _on_driver(self, function: Function[..., Any], graph: ClusterGraph) -> DataFrame:
        """Collect the graph and run the local function on it. The rows hold the cluster's ids."""
        local, ids = graph.collected()
        starts = Numbering((Block(self.plan.start_role, IntegerKeys(BIGINT), ids),))
        source = GraphSource(self.plan.spec, self.plan, lambda: Loaded(local, starts, starts, ()))
        answer = self.cluster.on_driver(lambda: function.compute(source, **self.options)).columns
        nodes = ids[answer["node"]]
        names = function.columns_for(self.plan.spec)
        columns = {name: np.broadcast_to(answer[name], len(nodes)) for name in names}
        return self.cluster.frame(**columns | {"node": nodes})


def _one_sketch(size: int, count: int) -> int:
    """One long sketch costs a single pass, and is at least as good as several short ones."""
    if size * count > MAX_SKETCH_WIDTH:
        raise RelgraphError(
            f"on Spark, sketch_size × sketches must be at most {MAX_SKETCH_WIDTH:,}, "
            f"not {size * count:,}"
        )
    return size * count
