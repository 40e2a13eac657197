"""`explain`."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass

from relgraph._algorithms.degrees import edge_count
from relgraph._algorithms.dense.planner import describe_plan
from relgraph._errors import counted
from relgraph._functions.table import Answer, ColumnKind, Outcome, function
from relgraph._load import GraphSource


@dataclass(frozen=True, repr=False)
class Explanation:
    """How a path was understood, and what it would take to answer. Print it."""

    __module__ = "relgraph"

    path: str
    """As resolved, with every column written out."""
    sql: str
    levels: str
    """For each step, its rows and the keys on either side that lie on a full path."""
    nodes: int
    edges: int
    estimated: bool
    """Whether `edges` is an estimate."""
    plan: str

    def __repr__(self) -> str:
        edges = f"{'about ' * self.estimated}{counted(self.edges, 'edge')}"
        sections = {
            "Path": self.path,
            "Levels": self.levels,
            "Graph": f"{counted(self.nodes, 'node')} and {edges}",
            "Plan": self.plan,
            "SQL": self.sql,
        }
        return "\n".join(
            f"{name}\n{textwrap.indent(text, '  ')}" for name, text in sections.items()
        )


def _explanation(outcome: Outcome) -> Explanation:
    explanation: Explanation = outcome.answer.details
    return explanation


@function(
    sql="explain_path",
    command="explain",
    columns={
        "path": ColumnKind.TEXT,
        "levels": ColumnKind.TEXT,
        "nodes": ColumnKind.COUNT,
        "edges": ColumnKind.COUNT,
        "estimated": ColumnKind.FLAG,
        "plan": ColumnKind.TEXT,
        "sql": ColumnKind.TEXT,
    },
    result=_explanation,
)
def explain(source: GraphSource) -> Answer:
    """The path as resolved, its SQL, the size of each level, the edge count, and the plan."""
    graph = source.load().graph
    levels = "\n".join(
        f"{size.text}: {counted(size.rows, 'row')}, from {counted(size.in_keys, 'key')} to "
        f"{size.out_keys:,}"
        for size in source.load().sizes
    )
    edges, estimated = edge_count(graph)
    stored = "The edges are held as they are"
    if not graph.stores_edges:
        stored = f"The edges are not built: {graph.stored_entries:,} pairs stand for them"
    explanation = Explanation(
        source.plan.text,
        source.sql(),
        levels,
        graph.node_count,
        edges,
        estimated,
        "\n".join([f"{stored}.", *source.notes, describe_plan(graph)]),
    )
    return Answer(vars(explanation), str(explanation), explanation)
