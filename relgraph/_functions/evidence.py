"""`evidence`."""

from __future__ import annotations

from relgraph._algorithms.evidence import gather_evidence
from relgraph._errors import counted
from relgraph._functions.table import Answer, ColumnKind, Nodes, as_relation, function
from relgraph._load import GraphSource
from relgraph._runtime import current_job


@function(
    sql="subgraph_evidence",
    command="evidence",
    columns={
        "via": ColumnKind.TEXT,
        "shared": ColumnKind.END,
        "members": ColumnKind.COUNT,
        "outsiders": ColumnKind.COUNT,
    },
    result=as_relation,
)
def evidence(source: GraphSource, nodes: Nodes) -> Answer:
    """The ends that tie these nodes together, most telling first, and who else uses each."""
    graph = source.load().graph
    with current_job().doing("gathering evidence"):
        found = gather_evidence(graph, nodes)
    return Answer(
        {
            "via": source.load().ends.via(found.ends),
            "shared": found.ends,
            "members": found.members,
            "outsiders": found.outsiders,
        },
        f"{counted(len(found.ends), 'end')} shared among {counted(len(nodes), 'node')}.",
    )
