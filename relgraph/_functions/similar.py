"""`similar`."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from relgraph._arrays import all_ids
from relgraph._errors import RelgraphError, counted
from relgraph._functions.table import Answer, ColumnKind, Nodes, as_relation, function
from relgraph._graphs.linking import LinkWeight
from relgraph._graphs.nearest import nearest
from relgraph._load import GraphSource
from relgraph._options import Option
from relgraph._runtime import current_job


@function(
    sql="similar_nodes",
    command="similar",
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
    by: Annotated[LinkWeight, Option("The measure of similarity: any link_weight.")] = "jaccard",
    nodes: Nodes = None,
) -> Answer:
    """The nodes most like each given node, or each node of all, by the ends that they share."""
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
