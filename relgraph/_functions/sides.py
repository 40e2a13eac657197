"""The two sides of a bipartite or directed graph: how options name them, and who refuses them."""

from __future__ import annotations

from typing import Annotated, Literal

import numpy as np

from relgraph._arrays import Mask, all_ids
from relgraph._errors import RelgraphError
from relgraph._graphs import IdGraph
from relgraph._load import GraphSource, GraphSpec
from relgraph._options import Option

SideOption = Annotated[
    Literal["start", "end"] | None,
    Option(
        "On a bipartite or directed graph, look at one side alone. In a directed graph, a "
        "node is a start for its outgoing edges and an end for its incoming ones."
    ),
]


def check_side(spec: GraphSpec, side: str | None) -> None:
    if side is not None and not spec.two_sided:
        raise RelgraphError(
            f'side is for kind="bipartite" and "directed"; a {spec.kind} graph has none'
        )


def rankings(source: GraphSource, side: str | None) -> list[Mask]:
    """The sets of nodes that are compared with each other."""
    check_side(source.spec, side)
    starts = all_ids(source.load().graph.node_count) < source.load().nodes.bounds[1]
    if side is not None:
        return [starts if side == "start" else ~starts]
    return [starts, ~starts] if source.spec.kind == "directed" else [np.ones_like(starts)]


def on_its_sides(source: GraphSource, node: int, side: str | None) -> list[int]:
    """The node's id; in a directed graph with no side given, its id on each side that it is on."""
    check_side(source.spec, side)
    if side is not None or source.spec.kind != "directed":
        return [node]
    codes = source.load().nodes.codes(all_ids(source.load().graph.node_count))
    return list(map(int, np.flatnonzero(codes == codes[node])))


def undirected_graph(source: GraphSource, what: str) -> IdGraph:
    """The source's graph, unless it has directions, which `what` cannot honour."""
    if source.spec.kind == "directed":
        raise RelgraphError(f'{what} cannot follow the direction of edges; use kind="undirected"')
    return source.load().graph
