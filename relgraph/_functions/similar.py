"""`similar`."""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np

from relgraph._arrays import all_ids
from relgraph._errors import RelgraphError, counted
from relgraph._functions.table import Answer, ColumnKind, as_relation, function
from relgraph._graphs.linking import LinkWeight
from relgraph._graphs.nearest import nearest
from relgraph._load import GraphSource
from relgraph._options import Option
from relgraph._runtime import current_job


@function(
    sql="similar_nodes",
    command="similar",
    everyday=("top", "by", "nodes", "names"),
    columns={
        "node": ColumnKind.START,
        "other": ColumnKind.START,
        "score": ColumnKind.NUMBER,
        "shared_count": ColumnKind.COUNT,
        "rank": ColumnKind.COUNT,
    },
    result=as_relation,
    needs_routes=lambda arguments: arguments["by"] == "pathsim",
)
def similar(
    source: GraphSource,
    top: Annotated[int, Option("How many similar nodes to list for each node.", at_least=1)] = 10,
    by: Annotated[
        LinkWeight,
        Option(
            'The measure of likeness, as for link_weight. "jaccard" divides the ends that two '
            "nodes share by the ends that either has."
        ),
    ] = "jaccard",
    nodes: Annotated[
        Any,
        Option(
            "Answer only for these nodes: a list of keys, or a table or query of them.",
            keys="many",
        ),
    ] = None,
) -> Answer:
    """The nodes that are most like each node, by the ends that they share.

    The lists are exact. Only linked nodes are compared, so a node with no links has no rows. The
    graph must be a shared one.

    Columns:
        node: The node that is asked about.
        other: A node that is like it.
        score: How alike they are, by the measure `by`.
        shared_count: How many ends they share.
        rank: The place of `other` in the node's list, from 1. Ties go to the smaller key.

    Example, after that of `relgraph.Graph`:
        >>> graph.similar(top=2, nodes=["ann"]).fetchall()
        [('ann', 'bob', 1.0, 2, 1), ('ann', 'cy', 0.5, 1, 2)]
    """
    if source.spec.kind != "shared":
        raise RelgraphError(
            f'similar cannot follow kind="{source.spec.kind}": it compares starts by the ends that '
            'they share; use kind="shared"'
        )
    loaded = source.load()
    assert loaded.measured_by is not None
    nodes = all_ids(loaded.graph.node_count) if nodes is None else nodes
    with current_job().doing("comparing nodes"):
        measured = loaded.graph if by == source.spec.link_weight else loaded.measured_by(by)
        found = nearest(loaded.graph, measured, nodes, top)
    columns = {
        "node": found.nodes,
        "other": found.others,
        "score": found.strengths,
        "shared_count": found.shared_counts,
        "rank": found.ranks,
    }
    alone = len(nodes) - int(np.count_nonzero(found.ranks == 1))
    note = f" There are none for {counted(alone, 'node')} with no links." if alone else ""
    summary = f"Up to {counted(top, 'similar node')} by {by}, for {counted(len(nodes), 'node')}."
    return Answer(columns, summary + note)
