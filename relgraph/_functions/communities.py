"""`communities`."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from relgraph._algorithms.communities.leiden import leiden
from relgraph._arrays import all_ids
from relgraph._errors import counted
from relgraph._functions.sides import undirected_graph
from relgraph._functions.table import Answer, ColumnKind, Seed, as_relation, function
from relgraph._load import GraphSource
from relgraph._options import Option
from relgraph._runtime import current_job


@function(
    sql="graph_communities",
    command="communities",
    everyday=("resolution", "kind", "max_fanout"),
    columns={
        "node": ColumnKind.NODE,
        "community": ColumnKind.COUNT,
        "modularity": ColumnKind.NUMBER,
    },
    result=as_relation,
)
def communities(
    source: GraphSource,
    resolution: Annotated[
        float,
        Option(
            "A value above 1 gives more and smaller communities, and one below 1 gives fewer and "
            "larger ones.",
            above=0,
        ),
    ] = 1,
    seed: Seed = 0,
) -> Answer:
    """Communities: groups with many links inside, and few between them.

    Every node is in one community, and every community is connected. The Leiden method looks for a
    high modularity, which is the share of the links that lie inside communities, less what chance
    would give. It does not prove that no other split is better. A directed graph is refused.

    Columns:
        node: The node.
        community: Its community. 1 is the largest.
        modularity: That of the whole result, so it is the same in every row.

    Example, after that of `relgraph.Graph`:
        >>> graph.communities().filter("community = 2").select("node").fetchall()
        [('ed',), ('flo',), ('gus',)]
    """
    graph = undirected_graph(source, "communities")
    with current_job().doing("finding communities"):
        found = leiden(graph, resolution, seed)
    nodes = all_ids(graph.node_count)
    labels, modularity = (found.labels, found.modularity) if found else (nodes, None)
    sizes = np.bincount(labels)
    count = f"{len(sizes):,} {'community' if len(sizes) == 1 else 'communities'}"
    quality = "" if modularity is None else f" of modularity {modularity:.4g}"
    return Answer(
        {"node": nodes, "community": labels + 1, "modularity": modularity},
        f"{count}{quality}: {counted(sizes.max(initial=0), 'node')} in the largest, and "
        f"{np.count_nonzero(sizes == 1):,} alone.",
    )
