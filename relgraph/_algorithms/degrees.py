"""Degrees: counted where that is affordable, else estimated by sketches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relgraph._arrays import Counts, Floats, Ids, Mask, ids_where
from relgraph._graphs import IdGraph, Sketches
from relgraph._planning.estimates import counting_budget, sketch_cost, worth_counting


@dataclass(frozen=True, eq=False)
class Degrees:
    values: Floats
    """In the weights' own measure, not in fixed point."""
    estimated: Mask


def exact_degrees(graph: IdGraph) -> Degrees:
    merged = graph.merged
    values = merged.graph.degrees[merged.node_of] * graph.unit
    return Degrees(values, np.zeros(graph.node_count, np.bool_))


def sketched_degrees(graph: IdGraph, size: int, count: int, seed: int) -> Degrees:
    """The mean of `count` KMV estimates, each with a relative error of about 1 ÷ √(size − 2)."""
    total, exact = np.zeros(graph.node_count), np.zeros(graph.node_count, np.bool_)
    for draw in range(count):
        sketches = Sketches.of(graph, size, seed, draw)
        total += sketches.degrees
        exact = sketches.exact
    least, most = graph.degree_bounds()
    return Degrees(np.clip(total / count, least, most), ~exact & (least < most))


def planned_degrees(graph: IdGraph, size: int, count: int, seed: int) -> Degrees:
    """Exact degrees, unless counting would dwarf sketching. Cheap nodes are counted even then."""
    if worth_counting(graph, count * sketch_cost(graph, size)):
        return exact_degrees(graph)
    degrees = sketched_degrees(graph, size, count, seed)
    cheap = ids_where(graph.visit_costs <= counting_budget(0) / graph.node_count)
    degrees.values[cheap] = graph.neighbor_sums(nodes=cheap)
    degrees.estimated[cheap] = False
    return degrees


def edge_count(graph: IdGraph) -> tuple[int, bool]:
    """The number of edges, whatever they weigh, and whether it is only an estimate."""
    plain = graph.unweighted()
    if worth_counting(plain, 0):
        return plain.merged.graph.total_weight, False
    degrees = sketched_degrees(plain, size=64, count=4, seed=0)
    return round(degrees.values.sum() / 2), bool(degrees.estimated.any())


def degrees_of(graph: IdGraph, nodes: Ids) -> Counts:
    """`graph.degrees[nodes]`, without counting the others."""
    return graph.neighbor_sums(graph.sizes, nodes) + graph.twin_degrees[nodes]


def degrees_within(graph: IdGraph, least: Counts, most: Counts) -> Counts:
    """All degrees, counting only those that these bounds leave open."""
    degrees, nodes = least.copy(), ids_where(least < most)
    degrees[nodes] = degrees_of(graph, nodes)
    return degrees
