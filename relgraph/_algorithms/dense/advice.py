"""Advice for when the densest set tells little: it is one end's starts, or nearly everybody."""

from __future__ import annotations

import numpy as np

from relgraph._algorithms.dense.groups.collector import Groups
from relgraph._arrays import Ids
from relgraph._graphs import IdGraph

_FEWEST_NODES = 10
"""A smaller set can be read at a glance."""
_NEARLY_EVERYBODY = 0.8
_NEARLY_ALL_MEMBERS = 0.9
_CROWD = 100
"""An end that so many members of a group share is crowded."""
_FEW_ENDS = 10
_GROUPS_CHECKED = 3


def advice_on(graph: IdGraph, nodes: Ids) -> str | None:
    """Why this set tells little and which option would help, or None if it is informative."""
    if len(nodes) < _FEWEST_NODES:
        return None
    if (members := graph.dominant_end(nodes)) >= _NEARLY_ALL_MEMBERS * len(nodes):
        who = "All" if members == len(nodes) else f"{members:,} of"
        return (
            f"{who} these nodes share one end, and little else. To look past such ends, use "
            f"min_shared=2, or a max_fanout below {members:,}."
        )
    if len(nodes) >= _NEARLY_EVERYBODY * graph.node_count:
        return (
            f"That is nearly everybody ({len(nodes) / graph.node_count:.0%} of the nodes). To find "
            f"tighter groups, use {_sharper_option(graph)}, or dense_subgraphs with max_size."
        )
    return None


def warning_of_crowds(graph: IdGraph, groups: Groups) -> str | None:
    """A warning if one of the first large groups is due to a few crowded ends, or else None."""
    for place in np.flatnonzero(groups.sizes >= _CROWD)[:_GROUPS_CHECKED]:
        if (members := graph.dominant_end(groups.members(place), _FEW_ENDS)) >= _CROWD:
            return (
                f"A few crowded ends make most of the links of group {place + 1}: {members:,} of "
                f"its {groups.sizes[place]:,} nodes share one. To look for fraud, use rings, which "
                "learns which crowds are usual; or set max_fanout."
            )
    return None


def _sharper_option(graph: IdGraph) -> str:
    if graph.stricter_option:
        return graph.stricter_option
    return "a filter on the path" if graph.two_sided or graph.weighted else 'metric="triangle"'
