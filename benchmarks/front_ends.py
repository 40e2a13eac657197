"""What the SQL functions cost beside the Python methods, and how fast the command starts."""

from __future__ import annotations

import statistics
import subprocess
import sys
from collections.abc import Callable, Sequence
from typing import Any

from benchmarks import workloads
from benchmarks.harness import Workload, arguments, print_table, timed

_SQL_NAMES = {"hubs": "hubs", "densest": "densest_subgraph"}


def compare(workload: Workload, method: str) -> Sequence[object]:
    query = f"FROM {_SQL_NAMES[method]}('{workload.path}')"
    calls = (
        lambda: getattr(workload.graph(), method)(),
        lambda: workload.db.sql(query),
        lambda: workload.db.connection.sql(query).to_arrow_table(),
    )
    # In turns, so that a slow spell of the machine hits all three alike.
    rounds = [[timed(call, 1).seconds for call in calls] for _ in range(5)]
    python, ours, bare = map(min, zip(*rounds, strict=True))
    return workload.name, method, python, ours / python, bare / python


def look_up(workload: Workload) -> Sequence[object]:
    """The median milliseconds to fetch the neighbours of a node, over the 30 first."""
    db, graph = workload.db, workload.graph()
    db.register("shop", graph)
    cursor, query = db.connection.cursor(), "FROM relgraph.node_neighbors('{}', node := {})"
    calls = (
        graph.neighbors,
        lambda node: db.sql(query.format("@shop", node)),
        lambda node: cursor.sql(query.format("@shop", node)),
    )

    def milliseconds(call: Callable[[int], Any], node: int) -> float:
        return 1000 * timed(lambda: call(node).to_arrow_table(), 1).seconds

    nodes = [node for (node,) in graph.degrees().project("node").limit(30).fetchall()]
    rounds = [[milliseconds(call, node) for call in calls] for node in nodes]
    python, ours, bare = map(statistics.median, zip(*rounds, strict=True))
    unloaded = milliseconds(lambda node: db.sql(query.format(workload.path, node)), nodes[0])
    return workload.name, python, ours, ours / python, bare, bare / python, unloaded / python


def start_up() -> Sequence[float]:
    def seconds(*words: str) -> float:
        command = [sys.executable, *words]
        return timed(lambda: subprocess.run(command, check=True, capture_output=True), 5).seconds

    ours, duckdb = seconds("-m", "relgraph", "--help"), seconds("-c", "import duckdb")
    return ours, duckdb, ours / duckdb


def main() -> None:
    options = arguments(__doc__, ["sql", "lookup", "start"]).parse_args()
    if "sql" in options.only:
        workload = workloads.tpch(0.01 if options.quick else 1)
        header = "Graph", "Call", "Python, s", "`db.sql` ÷ Python", "`db.connection.sql` ÷ Python"
        print_table("SQL", header, (compare(workload, method) for method in _SQL_NAMES))
    if "lookup" in options.only:
        header = "Graph", "Python, ms", "`db.sql`, ms", "÷ Python", "A cursor, ms", "÷ Python"
        row = look_up(workloads.tpch(0.01 if options.quick else 1))
        print_table("Neighbours through @shop", (*header, "By its path ÷ Python"), [row])
    if "start" in options.only:
        print_table(
            "Start-up", ("`relgraph --help`, s", "`import duckdb`, s", "Ratio"), [start_up()]
        )


if __name__ == "__main__":
    main()
