"""Whether calls keep to `memory_limit`: the growth of resident memory ÷ the limit.

Each cell is one whole call, loading included, in a process of its own. A refused call shows how
far it had come. The exit status is 1 if any call passed 1.25 times the limit.
"""

from __future__ import annotations

import inspect
import multiprocessing
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import relgraph
from benchmarks import workloads
from benchmarks.harness import Workload, arguments, peak_bytes, print_table
from relgraph._functions import FUNCTIONS, Function

ALLOWED = 1.25
_ROWS_PER_MIB = 2_000_000 / 128
_WARM_UP_ROWS = 2000
_NODE = 3
_IMPORTED_ONCE = [
    *("benchmarks.workloads", "relgraph._api.python.database", "networkx", "pandas"),
    *("pyarrow.dataset", "scipy.sparse.csgraph", "scipy.special"),
]


def random_rows(rows: int, kind: str = "shared", rows_per_key: int = 4) -> Workload:
    """Uniform starts and ends. The first rows put the keys that calls name into the graph."""
    starts, ends = np.random.default_rng(1).integers(rows // rows_per_key, size=(2, rows))
    starts[:100] = np.arange(100)
    return workloads.one_table("", starts, ends, kind)


def rekeyed(rows: int, key: str, kind: str = "shared") -> Workload:
    """Random rows, each of whose keys `k` has become this expression."""
    workload = random_rows(rows, kind)
    columns = (f"{key.replace('{k}', name)} AS {name}" for name in ("src", "dst"))
    workload.db.sql(f"CREATE OR REPLACE TABLE edges AS SELECT {', '.join(columns)} FROM edges")
    return workload


GRAPHS: dict[str, Callable[[int], Workload]] = {
    "shared": random_rows,
    "skewed": lambda rows: workloads.zipf(rows // 10, rows // 80, rows // 200),
    "undirected": partial(random_rows, kind="undirected", rows_per_key=10),
    "directed": partial(random_rows, kind="directed", rows_per_key=10),
    "dense": lambda rows: random_rows(4 * rows, "undirected", rows_per_key=1000),
    "hashes": partial(rekeyed, key="if({k} < 100, {k}, (hash({k}) >> 1)::BIGINT)"),
    "text": lambda rows: rekeyed(rows // 4, "{k}::VARCHAR"),
    "text_edges": lambda rows: rekeyed(rows // 4, "{k}::VARCHAR", "undirected"),
}


def _needed(function: Function[..., Any]) -> dict[str, Any]:
    """A value for each argument that has no default. All of these name nodes."""
    parameters = (p for p in function.parameters if p.default is inspect.Parameter.empty)
    return {p.name: _NODE if p.option.keys == "one" else list(range(20)) for p in parameters}


def _method(name: str, **options: Any) -> Callable[[Workload], object]:
    return lambda workload: getattr(workload.graph(), name)(**options)


def _in_sql(name: str) -> Callable[[Workload], object]:
    return lambda w: w.db.sql(
        f"SELECT count(*) FROM {name}('{w.path}', kind := '{w.kind}')"
    ).fetchall()


def _report(workload: Workload) -> None:
    with tempfile.TemporaryDirectory() as folder:
        workload.graph().report(f"{folder}/report.html")


CALLS: dict[str, Callable[[Workload], object]] = {
    **{function.name: _method(function.name, **_needed(function)) for function in FUNCTIONS},
    "densest(containing)": _method("densest", containing=_NODE),
    "densest(stream)": _method("densest", method="stream"),
    "densest(stream, shuffled)": _method("densest", method="stream", assume_shuffled=True),
    "densest(stream, paper)": _method("densest", method="stream", sampling="paper"),
    "densest(sample)": _method("densest", method="sample"),
    "densest(sparsify)": _method("densest", method="sparsify"),
    "densest(exact)": _method("densest", method="exact"),
    "dense_subgraphs(1000)": _method("dense_subgraphs", count=1000),
    "edge_batches": lambda workload: sum(map(len, workload.graph().edge_batches())),
    "to_scipy": _method("to_scipy"),
    "to_networkx": _method("to_networkx"),
    "report": _report,
    "SQL degrees": _in_sql("node_degrees"),
    "SQL edges": _in_sql("graph_edges"),
}


@dataclass(frozen=True)
class Cell:
    share: float = 0.0
    """The growth of resident memory ÷ the limit."""
    refused: bool = False
    applies: bool = True

    def __str__(self) -> str:
        if not self.applies:
            return "–"
        return f"refused ({self.share:.2f})" if self.refused else f"{self.share:.2f}"


def measure(call: str, graph: str, mebibytes: int) -> Cell:
    warnings.simplefilter("ignore", relgraph.RelgraphWarning)
    try:
        CALLS[call](GRAPHS[graph](_WARM_UP_ROWS))  # So that loading code is not counted.
    except relgraph.RelgraphError as error:
        print(f"{call} does not apply to {graph}: {error}", file=sys.stderr)
        return Cell(applies=False)
    workload, cell = GRAPHS[graph](int(mebibytes * _ROWS_PER_MIB)), Cell()
    workload.db.sql(f"SET memory_limit = '{mebibytes}MiB'")

    def attempt() -> None:
        nonlocal cell
        try:
            CALLS[call](workload)
        except relgraph.TooLargeError as error:
            print(f"{call} on {graph}: {error}", file=sys.stderr)
            cell = Cell(refused=True)

    share = peak_bytes(attempt) / (mebibytes << 20)
    return replace(cell, share=share)


def main() -> None:
    parser = arguments(__doc__, list(CALLS))
    parser.add_argument("--graphs", nargs="+", choices=GRAPHS, default=list(GRAPHS))
    parser.add_argument("--limit", type=int, default=128, help="in MiB; the rows grow with it")
    options = parser.parse_args()
    limit, graphs = (64, options.graphs[:1]) if options.quick else (options.limit, options.graphs)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_IMPORTED_ONCE)
    shares = []
    with context.Pool(1, maxtasksperchild=1) as pool:

        def row(call: str) -> list[object]:
            cells = [pool.apply(measure, (call, graph, limit)) for graph in graphs]
            shares.extend(cell.share for cell in cells)
            return [f"`{call}`", *cells]

        title = f"Growth of resident memory ÷ a limit of {limit} MiB"
        print_table(title, ["Call", *graphs], map(row, options.only))
    print(f"\nThe most is {max(shares):.2f}.")
    sys.exit(max(shares) > ALLOWED)


if __name__ == "__main__":
    main()
