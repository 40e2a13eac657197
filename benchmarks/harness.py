"""What all benchmarks share: flags, timing, peak memory, the two yardsticks, and tables."""

from __future__ import annotations

import argparse
import ctypes
import gc
import os
import re
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import pyarrow as pa
import scipy.sparse

import relgraph

T = TypeVar("T")

DATA = Path(os.environ.get("RELGRAPH_DATA", Path(__file__).parents[2] / "shared" / "data"))
"""The public data sets, which are not part of the repository."""
SCENARIOS = Path(os.environ.get("RELGRAPH_SCENARIOS", DATA.parent / "scenarios"))
"""The generators of made-up tables, which are kept with the data."""


def arguments(description: str | None, parts: Sequence[str] = ()) -> argparse.ArgumentParser:
    """A parser with `--quick`, and with `--only` if the benchmark has parts."""
    warnings.simplefilter("ignore", relgraph.RelgraphWarning)
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    if parts:
        parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    return parser


@dataclass(frozen=True)
class Timed(Generic[T]):
    seconds: float
    result: T


def timed(work: Callable[[], T], repeats: int = 3) -> Timed[T]:
    """The best of a few runs; just one of a run that takes over five seconds."""
    best = float("inf")
    for _ in range(repeats):
        gc.collect()
        began = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - began)
        if best > 5:
            break
    return Timed(best, result)


def timed_each(calls: Sequence[Callable[[], T]]) -> Timed[list[T]]:
    """One run of each of many short calls, and their mean time."""
    run = timed(lambda: [call() for call in calls], 1)
    return Timed(run.seconds / len(calls), run.result)


def peak_bytes(work: Callable[[], object]) -> int:
    """How far resident memory rises while the work runs. Needs Linux and glibc."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # Resets the high-water mark.
    before = _status("VmRSS")
    work()
    return _status("VmHWM") - before


def timed_with_peak(work: Callable[[], T], repeats: int = 3) -> tuple[Timed[T], int]:
    """`timed`, and the `peak_bytes` of those same runs."""
    runs: list[Timed[T]] = []
    peak = peak_bytes(lambda: runs.append(timed(work, repeats)))
    return runs[0], peak


def _status(field: str) -> int:
    found = re.search(rf"{field}:\s+(\d+) kB", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) * 1024


@dataclass(frozen=True)
class Workload:
    """Loaded tables and a path over them."""

    name: str
    db: relgraph.Database
    path: str
    pairs_sql: str
    """The path's distinct (start, end) pairs."""
    kind: Any = "shared"

    def graph(self, **options: Any) -> relgraph.Graph:
        """A new graph, so that a call on it is a whole call: it joins the tables again."""
        return self.db.graph(self.path, kind=self.kind, **options)

    def floor(self) -> pa.Table:
        """DuckDB fetching the path's distinct pairs as Arrow."""
        return self.db.connection.sql(self.pairs_sql).to_arrow_table()

    def build(self) -> scipy.sparse.csr_array:
        """The floor, and then SciPy's boolean product A·Aᵀ. Keys must be small integers."""
        starts, ends = (column.to_numpy().astype(np.int32) for column in self.floor().columns)
        incidence = scipy.sparse.csr_array((np.ones(len(starts), np.bool_), (starts, ends)))
        return incidence @ incidence.T


def proven_gap(best: relgraph.Subgraph) -> str:
    """How far the density is below its bound, as a percentage of the bound."""
    assert best.upper_bound
    return f"{1 - best.density / best.upper_bound:.2%}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, each row as soon as it has been measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)
