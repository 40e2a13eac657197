"""`associates`."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

from relgraph._algorithms.associates import ties_along_links, ties_through_ends
from relgraph._algorithms.rings.visits import Visits
from relgraph._algorithms.top import places_for
from relgraph._arrays import ids_where
from relgraph._errors import counted
from relgraph._functions.ring_inputs import nodes_in_graph, refuse_link_options
from relgraph._functions.table import Answer, ColumnKind, as_relation, function
from relgraph._functions.top import Top, check_top
from relgraph._load import GraphSource
from relgraph._options import Option
from relgraph._runtime import current_job


@function(
    sql="associates",
    command="associates",
    everyday=("top", "max_fanout"),
    columns={"node": ColumnKind.NODE, "score": ColumnKind.NUMBER, "rank": ColumnKind.COUNT},
    result=as_relation,
)
def associates(
    source: GraphSource,
    nodes: Annotated[
        Any,
        Option(
            "The known nodes: a list of keys, or a table or query of them.",
            keys="many",
            as_given=True,
        ),
    ],
    top: Top = 100,
) -> Answer:
    """The nodes that are most closely tied to some known ones, such as known frauds.

    A node's score is the chance that a short random walk from it reaches a known node, so a node
    gains nothing just by being busy. The known nodes, and those with no tie to them, are not
    listed. A key that the graph lacks gets a warning. The graph must be a shared or an undirected
    one, and options that say what a link means are refused.

    Columns:
        node: A node that is tied to the known ones.
        score: The chance that a walk from it reaches one of them.
        rank: Its place in the list, from 1.

    Example, after that of `relgraph.Graph`:
        >>> graph.associates(["gus"], top=2).select("node, rank").fetchall()
        [('flo', 1), ('ed', 2)]
    """
    check_top(top)
    refuse_link_options(source, "associates", ("shared", "undirected"))
    loaded = source.load()
    known, count = nodes_in_graph(source, nodes, "nodes"), loaded.graph.node_count
    if len(nodes.keys) and not len(known):
        loaded.nodes.find(nodes)  # Raises, and shows what the graph's keys look like.
    with current_job().doing("following ties"):
        if source.spec.kind == "shared":
            scores = ties_through_ends(Visits.of(loaded.arrivals(), count).starts, known)
        else:
            scores = ties_along_links(loaded.graph.built().adjacency, known)
    scores[known] = 0
    tied = ids_where(scores > 0)
    best = tied[np.argsort(-scores[tied], kind="stable")[: places_for(top, count)]]
    return Answer(
        {"node": best, "score": scores[best], "rank": np.arange(1, len(best) + 1)},
        f"{len(best):,} of {counted(len(tied), 'node')} with ties to the {len(known):,} given.",
    )
