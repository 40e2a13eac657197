"""`explain`."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass

from relgraph._algorithms.degrees import edge_count
from relgraph._algorithms.dense.planner import describe_plan
from relgraph._errors import counted
from relgraph._functions.table import Answer, ColumnKind, as_details, function
from relgraph._load import GraphSource


@dataclass(frozen=True, repr=False)
class Explanation:
    """The result of `Graph.explain`. Print it to see all its parts.

    Attributes:
        path: The path, with every column written out.
        sql: The SQL by which DuckDB reads the rows.
        levels: For each step, how many rows and keys lie on a whole path from a start to an end.
        nodes, edges: The size of the graph.
        estimated: Whether `edges` is an estimate.
        plan: What `densest` would do, and about how long it would take.

    Example, after that of `relgraph.Graph`:
        >>> print(graph.explain().levels)
        logins(account, device): 11 rows, from 7 keys to 4
    """

    __module__ = "relgraph"

    path: str
    sql: str
    levels: str
    nodes: int
    edges: int
    estimated: bool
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


@function(
    sql="explain_path",
    command="explain",
    everyday=("kind", "max_fanout", "min_shared"),
    columns={
        "path": ColumnKind.TEXT,
        "levels": ColumnKind.TEXT,
        "nodes": ColumnKind.COUNT,
        "edges": ColumnKind.COUNT,
        "estimated": ColumnKind.FLAG,
        "plan": ColumnKind.TEXT,
        "sql": ColumnKind.TEXT,
    },
    result=as_details(Explanation),
)
def explain(source: GraphSource) -> Answer:
    """How the path was understood, how large its graph is, and how it would be searched.

    It reads the rows, but searches for nothing. Where counting the links would take long, it
    estimates them from a sample of nodes. In Python the result is an `Explanation`, which you can
    print.

    Columns:
        path: The path, with every column written out.
        levels: For each step, how many rows and keys lie on a whole path from a start to an end.
        nodes, edges: The size of the graph.
        estimated: Whether `edges` is an estimate.
        plan: What `densest` would do, and about how long it would take.
        sql: The SQL by which DuckDB reads the rows.

    Example, after that of `relgraph.Graph`:
        >>> explained = graph.explain()
        >>> explained.nodes, explained.edges
        (7, 10)
    """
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
