"""`pagerank`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from relgraph._algorithms.pagerank import directed_pagerank, undirected_pagerank
from relgraph._arrays import all_ids
from relgraph._errors import RelgraphError, counted
from relgraph._functions.table import Answer, ColumnKind, Columns, as_relation, function
from relgraph._load import GraphSource, GraphSpec
from relgraph._options import Option
from relgraph._runtime import current_job


def _columns(spec: GraphSpec, arguments: Mapping[str, Any]) -> Columns:
    node = ColumnKind.START if spec.kind == "directed" else ColumnKind.NODE
    return {"node": node, "score": ColumnKind.NUMBER, "rank": ColumnKind.COUNT}


@function(
    sql="pagerank",
    command="pagerank",
    everyday=("seeds", "kind", "max_fanout"),
    columns=_columns,
    result=as_relation,
)
def pagerank(
    source: GraphSource,
    seeds: Annotated[
        Any,
        Option(
            "Restart only at these nodes, so that the scores say what is close to them: a list of "
            "keys, or a table or query of them.",
            keys="many",
        ),
    ] = None,
    damping: Annotated[
        float,
        Option(
            "The chance that the walk follows a link, and does not restart.", at_least=0, below=1
        ),
    ] = 0.85,
    tolerance: Annotated[
        float,
        Option("The most that the errors of all scores may add up to.", at_least=1e-10, below=1),
    ] = 1e-7,
) -> Answer:
    """How central each node is: the share of its time that a random walk spends there.

    The walk follows links, by their weights if they have any, and now and then restarts at a random
    node. The scores add up to 1, and their errors add up to at most `tolerance`.

    Columns:
        node: The node. The most central come first.
        score: Its PageRank.
        rank: Its place, from 1. Equal scores have equal ranks.

    Example, after that of `relgraph.Graph`:
        >>> graph.pagerank().select("node, round(score, 2), rank").limit(1).fetchall()
        [('di', 0.19, 1)]
    """
    if seeds is not None and not len(seeds):
        raise RelgraphError("seeds names no node; give at least one, or leave it out for all")
    graph = source.load().graph
    nodes = node_of = all_ids(graph.node_count)
    if graph.directed:
        nodes, places = source.load().nodes.without_sides()
        node_of = places.astype(np.int32)
    restarts = np.zeros(len(nodes), np.bool_)
    restarts[node_of if seeds is None else node_of[seeds]] = True
    with current_job().doing("ranking"):
        if graph.directed:
            found = directed_pagerank(graph, node_of, restarts, damping, tolerance)
        else:
            found = undirected_pagerank(graph, restarts, damping, tolerance)
    order = np.argsort(-found.scores, kind="stable")
    scores = found.scores[order]
    return Answer(
        {"node": nodes[order], "score": scores, "rank": np.searchsorted(-scores, -scores) + 1},
        f"{counted(len(nodes), 'node')} ranked in {counted(found.products, 'step')}. The residual "
        f"is {found.residual:.2g}, so the scores are off by at most {found.error:.2g} in all.",
    )
