"""`evidence`."""

from __future__ import annotations

from relgraph._algorithms.evidence import gather_evidence
from relgraph._errors import counted
from relgraph._functions.table import Answer, Holds, Nodes, as_relation, function
from relgraph._matching import Subject
from relgraph._runtime import current_job


@function(
    sql="subgraph_evidence",
    command="evidence",
    columns={
        "via": Holds.TEXT,
        "shared": Holds.END,
        "members": Holds.COUNT,
        "outsiders": Holds.COUNT,
    },
    result=as_relation,
)
def evidence(subject: Subject, nodes: Nodes) -> Answer:
    """The ends that tie these nodes together, most telling first, and who else uses each."""
    graph = subject.graph
    with current_job().doing("gathering evidence"):
        found = gather_evidence(graph, nodes)
    return Answer(
        {
            "via": subject.ends.via(found.ends),
            "shared": found.ends,
            "members": found.members,
            "outsiders": found.outsiders,
        },
        f"{counted(len(found.ends), 'end')} shared among {counted(len(nodes), 'node')}.",
    )
