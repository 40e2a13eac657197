"""The registry of all ways to find the densest set, and `find_densest`, which chooses one."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, partial
from typing import Any

from relgraph._algorithms.dense.directed import densest_pair
from relgraph._algorithms.dense.engine.density import Density
from relgraph._algorithms.dense.engine.peeling import BATCH_OPTIONS, batch_peel, peel
from relgraph._algorithms.dense.engine.refusals import check_options
from relgraph._algorithms.dense.engine.result import ROUNDING, Dense
from relgraph._algorithms.dense.engine.search import (
    LIMITS,
    DenseStrategy,
    DenseTask,
    Search,
    as_given,
)
from relgraph._algorithms.dense.metrics import p_mean, size_power, user_metric
from relgraph._algorithms.dense.metrics.cliques import CliqueDensity
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.dense.sampled import methods as sampled
from relgraph._algorithms.dense.strategies import cliques, edges
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph
from relgraph._planning.planner import Planner, Strategy

_BY_METRIC: dict[type, list[DenseStrategy]] = {
    EdgeDensity: edges.STRATEGIES,
    CliqueDensity: cliques.STRATEGIES,
    p_mean.PowerMean: p_mean.STRATEGIES,
    size_power.SizePower: size_power.STRATEGIES,
    user_metric.UserDensity: user_metric.STRATEGIES,
    Density: [
        Strategy("any metric, one by one", {"peel": ()}, lambda t: peel(t.graph, t.metric)),
        Strategy("any metric, batches", {"auto": (), "batch": BATCH_OPTIONS}, as_given(batch_peel)),
    ],
}
"""For graphs without directions. A metric gets the strategies of its nearest class here."""


@cache
def _family(metric: type) -> type:
    return next(base for base in metric.__mro__ if base in _BY_METRIC)


def _only_for(family: type, strategy: DenseStrategy) -> DenseStrategy:
    def supports(task: DenseTask[Any]) -> bool:
        kind: type = type(task.metric)
        return _family(kind) is family and not task.graph.directed and strategy.supports(task)

    return replace(strategy, supports=supports)


DENSEST = Planner(
    "densest",
    *sampled.strategies(lambda rest: find_densest(rest, EdgeDensity(), Search())),
    *(_only_for(kind, each) for kind, strategies in _BY_METRIC.items() for each in strategies),
    densest_pair.STRATEGY,
)


def find_densest(
    graph: IdGraph, metric: Density, search: Search, strategy: str | None = None
) -> Dense:
    """Search a graph that the metric has prepared, or a subgraph of one.

    The strategy is chosen by cost, unless it is named. If no set has any density, the answer has
    no nodes.
    """
    check_options(metric, search, directed=graph.directed)
    if search.method == "sketch" and metric.name == "suspiciousness":
        raise RelgraphError('sketches cannot follow node_score or link_score; use method="auto"')
    if search.method == "sketch" and graph.priors is not None:
        raise RelgraphError('sketches cannot follow node_weight; use method="auto"')
    if not graph.node_count:
        return Dense.nothing()
    task = DenseTask(graph, search, metric)
    _refuse_unsupported(task)
    run = partial(DENSEST.run, name=strategy)
    found = run(task) if search.method in ("exact", "sparsify") else task.after_head_start(run)
    if not found.density:
        found = replace(found, nodes=found.nodes[:0])
    if found.within(0):
        return replace(found, upper_bound=found.density)
    if found.upper_bound is not None and (graph.weighted or graph.priors is not None):
        # A ratio of counts is rounded correctly, but a sum of weights may have been rounded down.
        return replace(found, upper_bound=found.upper_bound * (1 + ROUNDING))
    return found


def _refuse_unsupported(task: DenseTask[Any]) -> None:
    search, metric = task.options, task.metric
    if search.method == "sketch" and isinstance(metric, CliqueDensity) and metric.size > 3:
        raise RelgraphError(
            'sketches can estimate triangles, but no larger cliques; use method="auto"'
        )
    for option in LIMITS:
        if getattr(search, option) is not None and not DENSEST.follows(task, option):
            raise RelgraphError(
                f"{option} does not apply to {metric.label}, which is peeled just once; "
                "leave it out"
                if search.method == "auto"
                else "on a directed graph, or with a metric other than edge density, tolerance "
                'and time_limit need method="auto"'
            )


def describe_plan(graph: IdGraph) -> str:
    """What `densest()` does by default, and about how long that takes."""
    if not graph.node_count:
        return "The graph has no nodes, so there is nothing to search."
    task = DenseTask(graph, Search(), EdgeDensity())
    chosen, merged = DENSEST.choose(task), graph.merged.graph
    text = chosen.description
    if merged.node_count < graph.node_count and chosen is not DENSEST.strategies[edges.SKETCHED]:
        text = f"merges {graph.node_count:,} starts into {merged.node_count:,} and {text}"
    return f"densest() {text}. Estimated time on one core: {duration(chosen.seconds(task))}."


def duration(seconds: float) -> str:
    if seconds < 0.1:
        return "under 0.1 seconds"
    size, unit = (1, "seconds") if seconds < 120 else (60, "minutes")
    return f"about {float(f'{seconds / size:.2g}'):,g} {unit}"
