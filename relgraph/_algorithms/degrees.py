"""Degrees: counted where that is affordable, else estimated by sketches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relgraph._arrays import Counts, Floats, Ids, Mask, ids_where
from relgraph._graphs import IdGraph, Sketches
from relgraph._graphs.randomness import uniform
from relgraph._planning.estimates import sketch_cost
from relgraph._planning.planner import SKETCH_OPTIONS, Options, Planner, Strategy, Task

_FEWEST_SAMPLES = 256


@dataclass(frozen=True)
class DegreeOptions(Options):
    sketch_size: int = 64
    sketches: int = 1


@dataclass(frozen=True, eq=False)
class Degrees:
    values: Floats
    """In the weights' own measure, not in fixed point."""
    estimated: Mask


def exact_degrees(graph: IdGraph) -> Degrees:
    return Degrees(graph.merged.degrees * graph.unit, np.zeros(graph.node_count, np.bool_))


def sketched_degrees(graph: IdGraph, size: int, count: int, seed: int) -> Degrees:
    """The mean of `count` KMV estimates, each with a relative error of about 1 ÷ √(size − 2).

    Each is unbiased, so they can be summed. `hubs.sketches` gives that up to rank nodes better.
    """
    total, exact = np.zeros(graph.node_count), np.zeros(graph.node_count, np.bool_)
    for draw in range(count):
        sketches = Sketches.of(graph, size, seed, draw)
        total += sketches.degrees
        exact = sketches.exact
    least, most = graph.degree_bounds()
    return Degrees(np.clip(total / count, least, most), ~exact & (least < most))


def _sketched(task: Task[DegreeOptions]) -> Degrees:
    graph, options = task.graph, task.options
    degrees = sketched_degrees(graph, options.sketch_size, options.sketches, options.seed)
    if options.method == "auto":  # Cheap nodes are counted all the same.
        cheap = ids_where(graph.visit_costs <= task.costs.affordable / graph.node_count)
        degrees.values[cheap] = graph.neighbor_sums(nodes=cheap)
        degrees.estimated[cheap] = False
    return degrees


def _sketching_cost(task: Task[DegreeOptions]) -> float:
    return sketch_cost(task.graph, task.options.sketch_size, task.options.sketches)


DEGREES: Planner[Task[DegreeOptions], Degrees] = Planner(
    "degrees",
    Strategy(
        "counted",
        {"auto": (), "exact": ()},
        lambda task: exact_degrees(task.graph),
        budget=lambda task: task.costs.counting_budget(_sketching_cost(task)),
    ),
    Strategy(
        "sketched",
        dict.fromkeys(("auto", "sketch"), SKETCH_OPTIONS),
        _sketched,
        supports=Task.may_sketch,
        cost=_sketching_cost,
    ),
)


def edge_count(graph: IdGraph) -> tuple[int, bool]:
    """The number of edges, whatever they weigh, and whether it is an estimate. It is never slow."""
    return _EDGE_COUNT.run(Task(graph.unweighted(), Options()))


def _edges_by_sample(task: Task[Options]) -> tuple[int, bool]:
    """Estimate the edges from the degrees of a few members, spread over the order by visit cost.

    A member's chance is the square root of the cost of its visit, which bounds its degree. So
    neither a few nodes of high degree nor many of low degree are missed.
    """
    graph = task.graph.merged.graph
    order = np.argsort(graph.visit_costs, kind="stable").astype(np.int32)
    costs = graph.visit_costs[order] + 1
    chances = np.sqrt(costs)
    shares = chances * graph.member_counts[order]
    running = np.cumsum(shares)
    affordable = task.costs.quick / float(np.average(costs, weights=shares))
    count = max(int(min(affordable, graph.node_count)), _FEWEST_SAMPLES)
    points = (np.arange(count) + uniform(count, 0, 0)) / count * running[-1]
    places, repeats = np.unique(np.searchsorted(running[:-1], points), return_counts=True)
    mean = (degrees_of(graph, order[places]) / chances[places]) @ repeats / count
    return round(mean * running[-1] / 2), True


_EDGE_COUNT: Planner[Task[Options], tuple[int, bool]] = Planner(
    "edge count",
    Strategy(
        "counted",
        {"auto": ()},
        lambda task: (task.graph.merged.graph.total_weight, False),
        budget=lambda task: max(
            task.costs.round_budget, task.costs.edge_count_passes * task.graph.stored_entries
        ),
    ),
    Strategy("sampled", {"auto": ()}, _edges_by_sample, cost=lambda task: task.costs.quick),
)


def degrees_of(graph: IdGraph, nodes: Ids) -> Counts:
    """`graph.degrees[nodes]`, without counting the others."""
    return graph.neighbor_sums(graph.sizes, nodes) + graph.twin_degrees[nodes]


def degrees_within(graph: IdGraph, least: Counts, most: Counts) -> Counts:
    """All degrees, counting only those that these bounds leave open."""
    degrees, nodes = least.copy(), ids_where(least < most)
    degrees[nodes] = degrees_of(graph, nodes)
    return degrees
