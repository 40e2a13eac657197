"""What the SQL functions cost beside the Python methods, and how fast the command starts."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator, Sequence

from benchmarks import workloads
from benchmarks.harness import Workload, arguments, print_table, timed

_SQL_NAMES = {"hubs": "hubs", "densest": "densest_subgraph"}


def compare(workload: Workload, method: str) -> Sequence[object]:
    query = f"FROM {_SQL_NAMES[method]}('{workload.path}')"
    python = timed(lambda: getattr(workload.graph(), method)()).seconds
    ours = timed(lambda: workload.db.sql(query)).seconds
    bare = timed(lambda: workload.db.connection.sql(query).to_arrow_table()).seconds
    return workload.name, method, python, ours / python, bare / python


def start_up() -> Iterator[Sequence[object]]:
    def seconds(*words: str) -> float:
        command = [sys.executable, *words]
        return timed(lambda: subprocess.run(command, check=True, capture_output=True), 5).seconds

    duckdb = seconds("-c", "import duckdb")
    for flag in ("--help", "--version"):
        ours = seconds("-m", "relgraph", flag)
        yield f"relgraph {flag}", ours, ours / duckdb


def main() -> None:
    options = arguments(__doc__, ["sql", "start"]).parse_args()
    if "sql" in options.only:
        workload = workloads.tpch(0.01 if options.quick else 1)
        header = "Graph", "Call", "Python, s", "`db.sql` ÷ Python", "`db.connection.sql` ÷ Python"
        print_table("SQL", header, (compare(workload, method) for method in _SQL_NAMES))
    if "start" in options.only:
        print_table("Start-up", ("Command", "Seconds", "÷ `import duckdb`"), start_up())


if __name__ == "__main__":
    main()
