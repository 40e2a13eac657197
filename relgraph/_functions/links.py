"""`neighbors` and `edges`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from relgraph._algorithms.links import Links, all_links, links_of, strongest_links
from relgraph._algorithms.top import places_for
from relgraph._errors import counted
from relgraph._functions.sides import SideOption, on_its_sides
from relgraph._functions.table import (
    Answer,
    ColumnKind,
    Columns,
    Node,
    OnlyAmong,
    as_relation,
    function,
)
from relgraph._functions.top import Top, check_top
from relgraph._load import GraphSource, GraphSpec
from relgraph._runtime import current_job


def _strength_columns(spec: GraphSpec) -> Columns:
    weighted = spec.weight is not None or spec.link_weight is not None
    return {"shared_count": ColumnKind.COUNT, **({"weight": ColumnKind.NUMBER} if weighted else {})}


def _neighbor_columns(spec: GraphSpec, arguments: object) -> Columns:
    ends = {"shared": ColumnKind.END_LIST} if spec.kind == "shared" else {}
    return {"node": ColumnKind.NODE, **_strength_columns(spec), **ends}


def _edge_columns(spec: GraphSpec, arguments: object) -> Columns:
    return {"a": ColumnKind.START, "b": ColumnKind.PARTNER, **_strength_columns(spec)}


@function(
    sql="node_neighbors",
    command="neighbors",
    everyday=("kind", "max_fanout"),
    columns=_neighbor_columns,
    result=as_relation,
)
def neighbors(source: GraphSource, node: Node, *, side: SideOption = None) -> Answer:
    """The nodes that are linked to one node, and the ends that link them.

    The list is complete and exact, with the strongest link first.

    Columns:
        node: A neighbour.
        shared_count: How many ends the two share. It is 1 unless the graph is a shared one.
        weight: Only if links have weights: the weight of the link.
        shared: Only on a shared graph: the list of the ends that they share.

    Example, after that of `relgraph.Graph`:
        >>> graph.neighbors("ann").limit(2).fetchall()
        [('bob', 2, ['laptop', 'phone']), ('cy', 1, ['laptop'])]
    """
    graph = source.load().graph
    with current_job().doing("listing neighbours"):
        found = [links_of(graph, own) for own in on_its_sides(source, node, side)]
    links = Links.joined([part for part, _ in found])
    columns = {
        "node": links.second,
        "shared_count": links.shared_counts,
        "weight": links.weights,
        "shared": found[0][1],
    }
    count = np.count_nonzero(np.diff(links.second, prepend=-1))
    return Answer(columns, f"{counted(int(count), 'neighbour')}.")


@function(
    sql="graph_edges",
    command="edges",
    everyday=("top", "nodes", "max_fanout", "min_shared", "within"),
    columns=_edge_columns,
    result=as_relation,
)
def edges(source: GraphSource, top: Top | None = None, nodes: OnlyAmong = None) -> Answer:
    """The links themselves: all, the strongest, or those among some nodes.

    With `top`, only that many are ever held in memory, and ties go to the smaller keys. Without it,
    a list that would pass the memory limit is refused before it is made.

    Columns:
        a, b: The two nodes. `a` is the smaller key, or the start in a bipartite or directed graph.
        shared_count: How many ends they share. It is 1 unless the graph is a shared one.
        weight: Only if links have weights: the weight of the link.

    Example, after that of `relgraph.Graph`:
        >>> graph.edges(top=1).fetchall()
        [('ann', 'bob', 2)]
    """
    check_top(top or 1)
    graph = source.load().graph if nodes is None else source.load().graph.take(nodes)
    with current_job().doing("listing edges"):
        if top is None:
            links = all_links(graph, "give top or nodes, or stream them with edge_batches()")
        elif isinstance(top, int):
            links = strongest_links(graph, top)
        else:
            count = graph.unweighted().merged.graph.total_weight
            links = strongest_links(graph, places_for(top, count))
    if nodes is not None:
        links = replace(links, first=nodes[links.first], second=nodes[links.second])
    return edge_answer(links)


def edge_answer(links: Links) -> Answer:
    columns = {
        "a": links.first,
        "b": links.second,
        "shared_count": links.shared_counts,
        "weight": links.weights,
    }
    return Answer(columns, f"{counted(len(links.first), 'edge')}.")
