"""The two sides of a bipartite or directed graph, as options name them."""

from __future__ import annotations

from typing import Annotated, Literal

import numpy as np

from relgraph._arrays import Mask, all_ids
from relgraph._errors import RelgraphError
from relgraph._matching import GraphSpec, Subject
from relgraph._options import Option

Side = Annotated[
    Literal["start", "end"] | None,
    Option("On a bipartite or directed graph, one side alone. In a directed one, start means out."),
]


def check_side(spec: GraphSpec, side: str | None) -> None:
    if side is not None and not spec.two_sided:
        raise RelgraphError(
            f'side is for kind="bipartite" and "directed"; a {spec.kind} graph has none'
        )


def rankings(subject: Subject, side: str | None) -> list[Mask]:
    """The sets of nodes that are compared with each other."""
    check_side(subject.spec, side)
    starts = all_ids(subject.graph.node_count) < subject.nodes.bounds[1]
    if side is not None:
        return [starts if side == "start" else ~starts]
    return [starts, ~starts] if subject.spec.kind == "directed" else [np.ones_like(starts)]


def on_its_sides(subject: Subject, node: int, side: str | None) -> list[int]:
    """The node's id; in a directed graph with no side given, its id on each side that it is on."""
    check_side(subject.spec, side)
    if side is not None or subject.spec.kind != "directed":
        return [node]
    codes = subject.nodes.codes(all_ids(subject.graph.node_count))
    return list(map(int, np.flatnonzero(codes == codes[node])))
