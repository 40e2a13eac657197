"""The triangles of any graph, in all or by node: choosing between counting and estimating."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np

from relgraph._algorithms.triangles.cliques import Cliques, triangle_cost
from relgraph._algorithms.triangles.estimate import Estimate, NodeTriangles, count_wedges
from relgraph._algorithms.triangles.sparsify import Sparsifier, by_sparse_degree_split
from relgraph._algorithms.triangles.spectrum import by_spectrum
from relgraph._algorithms.triangles.triples import by_triples
from relgraph._algorithms.triangles.wedges import by_degree_split, by_wedges, wedges_by_node
from relgraph._arrays import Ids
from relgraph._errors import TooLargeError
from relgraph._graphs import IdGraph
from relgraph._planning.estimates import degree_cost
from relgraph._planning.planner import Options, Planner, Strategy, Task
from relgraph._runtime import current_job

R = TypeVar("R")
NodeMethod = Literal["auto", "exact", "wedge", "spectral"]
TotalMethod = Literal[
    "auto", "exact", "wedge", "hybrid", "doulion", "colorful", "spectral", "triple"
]

_INSTEAD = 'use method="wedge", which builds no edges'
_SAMPLING = ("seed", "tolerance")


@dataclass(frozen=True)
class TotalOptions(Options):
    tolerance: float = 0.01
    keep: float | None = None


@dataclass(frozen=True)
class NodeOptions(Options):
    tolerance: float = 0.05


def count_in_all(
    graph: IdGraph, method: TotalMethod, tolerance: float, keep: float | None, seed: int
) -> Estimate:
    """A sampling method that cannot reach the tolerance counts exactly, where that fits."""
    task = Task(graph.unweighted(), TotalOptions(method, seed, tolerance, keep))
    _IN_ALL.warn_of_unused(task)
    if graph.two_sided:
        return Estimate(0, None, count_wedges(task.graph))
    found = _IN_ALL.run(task)
    if method == "spectral" or keep is not None or found.within(tolerance):
        return found
    try:
        return _IN_ALL.run(task, "counted")
    except TooLargeError:
        current_job().warnings.append(
            f"the largest sample did not reach tolerance={tolerance:g}, and an exact count would "
            "not fit memory_limit; low and high say how close the estimate is"
        )
        return found


def count_by_node(graph: IdGraph, method: NodeMethod, tolerance: float, seed: int) -> NodeTriangles:
    task = Task(graph.unweighted(), NodeOptions(method, seed, tolerance))
    _BY_NODE.warn_of_unused(task)
    if graph.two_sided:
        none = np.zeros(graph.node_count, np.int64)
        return NodeTriangles(none, task.graph.degrees, none.astype(np.bool_))
    return _BY_NODE.run(task)


def list_all(graph: IdGraph, sample: int | None, seed: int, instead: str) -> Ids:
    """A row of ascending nodes for each triangle, or for a uniform sample of this many."""
    if graph.two_sided:
        return np.empty((0, 3), np.int32)
    graph = graph.unweighted()
    if sample is None and graph.merged.graph is not graph:  # Refuse before building all edges.
        merged = Cliques(graph.merged.graph.built(instead))
        merged.require_room(merged.total, instead)
    rows = Cliques(graph.built(instead)).listed(sample, seed, instead)
    rows.sort(axis=1)
    return rows


def _count_all(task: Task[TotalOptions]) -> Estimate:
    built = task.graph.merged.graph.built(_INSTEAD)
    return Estimate(Cliques(built).total, None, count_wedges(built))


def _count_each(task: Task[NodeOptions]) -> NodeTriangles:
    merged = task.graph.merged
    built, exact = merged.graph.built(_INSTEAD), np.zeros(task.graph.node_count, np.bool_)
    triangles = Cliques(built).per_node
    return NodeTriangles(triangles[merged.node_of], built.degrees[merged.node_of], exact)


def _counting_cost(task: Task[Any]) -> float:
    too_many = degree_cost(task.graph) > task.costs.triangle_budget
    return math.inf if too_many else triangle_cost(task.graph)


def _by_degree_split(task: Task[TotalOptions]) -> Estimate:
    built, options = task.graph.built(_INSTEAD), task.options
    if options.keep is None or options.keep == 1:
        return by_degree_split(built, options.tolerance, options.seed)
    return by_sparse_degree_split(built, options.keep, options.tolerance, options.seed)


def _sparsifier(task: Task[TotalOptions]) -> Sparsifier:
    return Sparsifier(task.graph.built(_INSTEAD), by_color=task.options.method == "colorful")


def _counted_or_sampled(
    count: Callable[[Task[Any]], R],
    sample: Callable[[IdGraph, float, int], R],
    of_spectrum: Callable[[tuple[Estimate, NodeTriangles]], R],
) -> list[Strategy[Task[Any], R]]:
    """The strategies that serve both the total and the counts by node."""
    return [
        Strategy(
            "counted",
            {"auto": ("tolerance",), "exact": ()},
            count,
            cost=_counting_cost,
            budget=lambda task: task.costs.triangle_budget,
        ),
        Strategy(
            "wedges",
            {"auto": _SAMPLING, "wedge": _SAMPLING},
            lambda task: sample(task.graph, task.options.tolerance, task.options.seed),
            supports=lambda task: task.options.method == "wedge" or not task.graph.stores_edges,
        ),
        Strategy(
            "spectrum",
            {"spectral": _SAMPLING},
            lambda task: of_spectrum(
                by_spectrum(task.graph.built(_INSTEAD), task.options.tolerance, task.options.seed)
            ),
        ),
    ]


_BY_NODE = Planner("triangles", *_counted_or_sampled(_count_each, wedges_by_node, lambda r: r[1]))
_IN_ALL = Planner(
    "triangle count",
    *_counted_or_sampled(_count_all, by_wedges, lambda r: r[0]),
    Strategy(
        "triples",
        {"triple": _SAMPLING},
        lambda task: by_triples(task.graph, task.options.tolerance, task.options.seed),
    ),
    Strategy("degree split", {"hybrid": (*_SAMPLING, "keep")}, _by_degree_split),
    Strategy(
        "one share of the edges",
        dict.fromkeys(("doulion", "colorful"), ("seed", "keep")),
        lambda task: _sparsifier(task).estimate(task.options.keep, task.options.seed),
        supports=lambda task: task.options.keep is not None,
    ),
    Strategy(
        "growing shares of the edges",
        dict.fromkeys(("doulion", "colorful"), _SAMPLING),
        lambda task: _sparsifier(task).estimate_within(task.options.tolerance, task.options.seed),
    ),
)
