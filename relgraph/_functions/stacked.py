"""The functions that answer for a whole stack of small graphs at once, as they would for each."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from relgraph._algorithms.cores import exact_cores
from relgraph._algorithms.degrees import exact_degrees
from relgraph._algorithms.dense.exact.small import densest_of_small_graphs
from relgraph._algorithms.top import places_for
from relgraph._arrays import Ids, Mask, all_ids, ids_where
from relgraph._functions.table import Function
from relgraph._functions.top import check_top
from relgraph._load.stack import Stack
from relgraph._options import changed_options


@dataclass(frozen=True, eq=False)
class StackedAnswer:
    nodes: Ids
    """The node of each row, slot after slot."""
    columns: Mapping[str, Any]
    """The other columns: an array for each, or one value for all rows."""
    settled: Mask | bool = True
    """For each slot, whether these rows are its answer."""


def _densest(stack: Stack) -> StackedAnswer:
    nodes, densities = densest_of_small_graphs(stack.graph, stack.bounds)
    density = densities[stack.slot_of[nodes]]
    columns = {"density": density, "upper_bound": density, "estimated": False}
    return StackedAnswer(nodes, columns, ~np.isnan(densities))


def _degrees(stack: Stack) -> StackedAnswer:
    columns = {"degree": exact_degrees(stack.graph).values, "estimated": False}
    return StackedAnswer(all_ids(stack.graph.node_count), columns)


def _core_numbers(stack: Stack) -> StackedAnswer:
    return StackedAnswer(all_ids(stack.graph.node_count), {"core": exact_cores(stack.graph)})


def _hubs(stack: Stack, top: float) -> StackedAnswer:
    check_top(top)
    degrees, slots = exact_degrees(stack.graph).values.astype(np.int64), stack.slot_of
    standings = (slots.astype(np.int64) << 32) - degrees  # By slot, and then the highest first.
    sizes, size_of = np.unique(np.diff(stack.bounds), return_inverse=True)
    wanted = np.array([places_for(top, size) for size in sizes.tolist()])[size_of]
    bars = np.sort(standings)[(stack.bounds[:-1] + wanted - 1)[slots]]
    nodes = ids_where(standings <= bars)
    nodes = nodes[np.argsort(standings[nodes], kind="stable")]
    standings, slots = standings[nodes], slots[nodes]
    ranks = np.searchsorted(standings, standings) - np.searchsorted(slots, slots) + 1
    return StackedAnswer(nodes, {"score": degrees[nodes], "rank": ranks, "estimated": False})


_WAYS: dict[str, tuple[Callable[..., StackedAnswer], tuple[str, ...]]] = {
    "densest": (_densest, ()),
    "degrees": (_degrees, ()),
    "core_numbers": (_core_numbers, ()),
    "hubs": (_hubs, ("top",)),
}
"""For each function, the way and the options that it follows. Every way is exact."""


def stacked_way(
    function: Function[..., Any], arguments: Mapping[str, Any]
) -> Callable[[Stack], StackedAnswer] | None:
    """None unless there is a way that follows all the options that were given."""
    if function.name not in _WAYS:
        return None
    way, followed = _WAYS[function.name]
    given = set(changed_options(function.parameters, arguments))
    if given - {*followed, *["method"] * (arguments.get("method") == "exact")}:
        return None
    return lambda stack: way(stack, *(arguments[name] for name in followed))
