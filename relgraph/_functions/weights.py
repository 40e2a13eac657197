"""Which calls leave a graph's weights and priors aside, so that they can say so."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from relgraph._load import GraphSpec
from relgraph._planning.planner import warn_of_no_effect

_COUNTING = ("core_numbers", "triangle_count", "triangles", "edge_triangles", "list_triangles")
_WITHOUT_PRIORS = (
    *("clusters", "sweep_cut", "conductance", "communities", "pagerank"),
    *("neighbors", "edges", "similar"),
)


def warn_of_ignored_weights(name: str, arguments: Mapping[str, Any], spec: GraphSpec) -> None:
    """`name` is the function's, and `arguments` are its checked options."""
    counts = (
        name in _COUNTING
        or (name in ("hubs", "is_hub") and arguments["by"] != "degree")
        or (name == "clusters" and arguments["method"] != "spectral")
        or (name in ("sweep_cut", "conductance") and arguments["metric"] != "edge")
    )
    # Under min_weight, the weights decide which links there are.
    ignored = ["weight", "link_weight"] if counts and spec.min_weight is None else []
    if counts or name in _WITHOUT_PRIORS:
        ignored.append("node_weight")
    for option in ignored:
        if getattr(spec, option) is not None:
            warn_of_no_effect(option, f"on this call of {name}")
