"""When to count and when to sketch. Costs are in steps of a walk, about a nanosecond each."""

from __future__ import annotations

from relgraph._graphs import IdGraph

AFFORDABLE = 4e9
"""A few seconds of counting."""
_DWARFING = 20
"""Counting dwarfs other work if it costs this many times as much."""


def counting_budget(other_cost: float) -> float:
    """What exact counts may cost, beside other work that costs so much."""
    return max(AFFORDABLE, _DWARFING * other_cost)


def worth_counting(graph: IdGraph, other_cost: float) -> bool:
    """Whether to count all degrees exactly, beside other work that costs so much."""
    return not graph.can_sketch or graph.merged.graph.count_cost <= counting_budget(other_cost)


def sketch_cost(graph: IdGraph, size: int) -> float:
    """What one pass of sketches costs."""
    return (graph.stored_entries + graph.node_count) * (8 + size / 2)
