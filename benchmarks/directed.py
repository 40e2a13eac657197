"""Directed densest subgraphs: the methods, the size of a sample, and files too large to load."""

from __future__ import annotations

import csv
import math
import multiprocessing
import re
import resource
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import relgraph
from benchmarks.harness import DATA, arguments, print_table, timed
from relgraph._arrays import Counts, Mask
from relgraph._kernels.edge_stream import CANDIDATE_BITS, NODE, admit

METHODS = ("auto", "exact", "peel", "batch", "sample", "stream")
SAMPLE_SIZES = (4, 8, 16, 32, 64)
UNLOADED: list[tuple[str, dict[str, Any]]] = [
    ("directed", {"method": "sample"}),
    ("directed", {"method": "stream"}),
    ("directed", {"method": "stream", "assume_shuffled": True}),
    ("undirected", {"method": "sparsify"}),
    ("bipartite", {"method": "sparsify", "assume_shuffled": True}),
]
BATCH_ROWS = 1 << 20
Rows = Iterator[list[object]]


def public_graphs(quick: bool) -> Rows:
    if not (DATA / "expected.csv").exists():
        return
    with open(DATA / "expected.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] == "directed"]
    for row in rows[: 1 if quick else None]:
        db = relgraph.connect()
        table = db.connection.read_parquet(str(DATA / row["dataset"] / "edges.parquet"))
        table.order("src, dst").to_table("edges")
        runs = [whole_call(db, method) for method in METHODS]
        optimum = runs[METHODS.index("exact")][0]
        cells = [f"{density / optimum:.2%} in {seconds:.2f} s" for density, seconds in runs]
        yield [row["name"], int(row["edges"]), row["best_density"], f"{optimum:.6f}", *cells]


def whole_call(db: relgraph.Database, method: str) -> tuple[float, float]:
    run = timed(lambda: db.graph("edges(src, dst)", kind="directed").densest(method=method), 2)
    return run.result.density, run.seconds


def sample_sizes(quick: bool) -> Rows:
    """Graphs with hundreds of edges a node, so that every size is a real sample."""
    keys, draws = (300, 40_000) if quick else (3000, 1_200_000)
    rng = np.random.default_rng(1)

    def drawn(exponent: float) -> Counts:
        chances = np.arange(1, keys + 1) ** -exponent
        return rng.choice(keys, draws, p=chances / chances.sum())

    block = np.argwhere(rng.random((keys // 10, keys // 3)) < 0.9)
    for name, edges in {
        "uniform": np.stack((drawn(0.0), drawn(0.0)), axis=1),
        "planted": np.concatenate((np.stack((drawn(0.0), drawn(0.0)), axis=1), block)),
        "Zipf 0.4": np.stack((drawn(0.4), drawn(0.4)), axis=1),
        "Zipf 0.8": np.stack((drawn(0.8), drawn(0.8)), axis=1),
    }.items():
        db = relgraph.connect().register("edges", pa.table(list(edges.T), ["a", "b"]).sort_by("a"))
        for kind in ("directed", "undirected"):
            graph = db.graph("edges(a, b)", kind=kind)
            batch = graph.densest(method="batch").density
            shares = [
                [
                    graph.densest(method=m, edges_per_node=size).density / batch
                    for size in SAMPLE_SIZES
                ]
                for m in ("sample", "stream")
            ]
            yield [name, kind, *(f"{a:.1%} / {b:.1%}" for a, b in zip(*shares, strict=True))]


@dataclass(frozen=True)
class Planted:
    """Distinct random edges in random order. The first keys link to 70% of the last ones."""

    keys: int
    edges: int

    @property
    def sides(self) -> tuple[int, int]:
        return self.keys * 3 // 100, self.keys * 6 // 100

    @property
    def planted_edges(self) -> int:
        return math.prod(self.sides) * 7 // 10

    def write(self, file: Path) -> None:
        starts, ends = self.sides
        rng, parts = np.random.default_rng(1), max(self.edges // 10**6, 1)
        noise, block = Cells(self.keys, self.keys), Cells(starts, ends)
        with pq.ParquetWriter(file, pa.schema({"src": pa.int32(), "dst": pa.int32()})) as writer:
            for _ in range(parts):
                size, inner = self.edges // parts, self.planted_edges // parts
                outer = noise.draw(size)
                in_block = (outer[0] < starts) & (outer[1] >= self.keys - ends)
                outer = outer[:, ~in_block & (outer[0] != outer[1])][:, : size - inner]
                rows = np.hstack((outer, block.draw(inner) + np.int32([[0], [self.keys - ends]])))
                writer.write_table(
                    pa.table(list(rows), writer.schema.names).take(rng.permutation(size))
                )


class Cells:
    """The cells of a matrix, without repeats, by a bijection that scrambles their indices."""

    def __init__(self, rows: int, columns: int) -> None:
        self._cells, self._columns, self._next = rows * columns, columns, 0
        self._bits = self._cells.bit_length()

    def draw(self, count: int) -> np.ndarray:
        tries = int(count * 2**self._bits / self._cells * 1.02) + 200
        index = np.arange(self._next, self._next + tries, dtype=np.uint64)
        for odd in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
            index *= np.uint64(odd)
            index &= np.uint64(2**self._bits - 1)
            index ^= index >> np.uint64(self._bits // 2)
        places = np.flatnonzero(index < self._cells)[:count]
        self._next += int(places[-1]) + 1
        return np.array(np.divmod(index[places], self._columns), np.int32)


def rescanning_peel(
    file: Path, keys: int, ratios: list[float], epsilon: float = 0.1
) -> tuple[float, int]:
    """Bahmani, Kumar and Vassilvitskii's peeling, with one scan a round. Returns density and scans.

    Keys need no numbering, and the counting is done by the stream's own kernel. Several guesses
    share each scan, and those that agree are counted once.
    """
    states = [(np.ones(2 * keys, np.bool_), ratios)]
    best, scans = 0.0, 0
    while states:
        following = []
        counts = count_within(file, keys, [live for live, _ in states])
        for (live, ratios), degrees in zip(states, counts, strict=True):
            edges, starts, ends = degrees[:keys].sum(), live[:keys].sum(), live[keys:].sum()
            best = max(best, float(edges / math.sqrt(starts * ends)))
            for side, size, own in (
                (slice(keys), starts, [ratio for ratio in ratios if starts / ends >= ratio]),
                (slice(keys, None), ends, [ratio for ratio in ratios if starts / ends < ratio]),
            ):
                left = live.copy()
                left[side] &= degrees[side] > (1 + epsilon) * edges / size
                if own and left[side].any():
                    following.append((left, own))
        merged: dict[bytes, tuple[Mask, list[float]]] = {}
        for live, own in following:
            merged.setdefault(live.tobytes(), (live, []))[1].extend(own)
        states, scans = list(merged.values()), scans + 1
    return best, scans


def count_within(file: Path, keys: int, sets: list[Mask]) -> list[Counts]:
    """One scan: the degrees inside each set of starts and ends."""
    filters, counts = np.zeros((2, len(sets), 2 * keys), NODE)
    filters["marks"] = sets
    whole = [bool(live.all()) for live in sets]
    tallies, room = np.zeros(1 << CANDIDATE_BITS, np.int64), np.empty((BATCH_ROWS, 2), np.int32)
    for batch in duckdb.connect().read_parquet(str(file)).to_arrow_reader(BATCH_ROWS):
        edges = batch[0].to_numpy(), batch[1].to_numpy() + np.int32(keys)
        for marked, count, is_whole in zip(filters, counts, whole, strict=True):
            inside = edges if is_whole else room[: admit(*edges, marked, tallies, room)[1]].T.copy()
            admit(inside[0], inside[1], count, tallies, room)
    return list(counts["degree"])


def one_pass(file: Path, graph: Planted) -> Rows:
    db = relgraph.connect()
    edges = db.graph(f"'{file}'(src, dst)", kind="directed")
    ours = timed(lambda: edges.densest(method="stream", assume_shuffled=True), 2)

    def row(name: str, seconds: float, density: float, scans: int) -> list[object]:
        share = density * math.sqrt(math.prod(graph.sides)) / graph.planted_edges
        return [name, scans, seconds, seconds / ours.seconds, f"{share:.2%}" if density else ""]

    rows = db.connection.read_parquet(str(file))
    yield row("Only reading", timed(lambda: sum(map(len, rows.to_arrow_reader()))).seconds, 0, 1)
    yield row("stream", ours.seconds, ours.result.density, 1)
    apart = timed(lambda: [rescanning_peel(file, graph.keys, [2.0**p]) for p in range(-3, 4)], 1)
    densities, scans = zip(*apart.result, strict=True)
    yield row("Rescans for each guess from 1/8 to 8", apart.seconds, max(densities), sum(scans))
    ratios = [2.0**power / graph.keys for power in range(2 * graph.keys.bit_length() + 1)]
    shared = timed(lambda: rescanning_peel(file, graph.keys, ratios), 2)
    yield row("Rescans that all guesses share", shared.seconds, *shared.result)


def in_little_memory(file: Path) -> Rows:
    """Each call has a new process, with no memory_limit."""
    with multiprocessing.get_context("forkserver").Pool(1, maxtasksperchild=1) as pool:
        for kind, options in UNLOADED:
            call = ", ".join(f"{name}={value!r}" for name, value in options.items())
            yield [kind, f"`{call}`", *pool.apply(unloaded_call, (file, kind, options))]


def unloaded_call(file: Path, kind: Any, options: dict[str, Any]) -> list[object]:
    db = relgraph.connect()
    db.sql("SET enable_progress_bar = false")
    graph = db.graph(f"'{file}'(src, dst)", kind=kind)
    run = timed(lambda: graph.densest(**options), 1)
    best, peak = run.result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 // 10**6
    work = re.search(r"(\w+) pass.* at most ([\d,]+)", best.summary)
    passes, held = work.groups() if work else ("loaded", "all")
    return [passes, held, peak, run.seconds, f"{best.density:,.3f}", f"{best.upper_bound:,.1f}"]


def main() -> None:
    parser = arguments(__doc__, ("methods", "samples", "stream", "memory"))
    parser.add_argument(
        "--file", type=Path, help="keep the stream's Parquet file here, to reuse it"
    )
    options = parser.parse_args()
    if "methods" in options.only:
        header = ["Graph", "Edges", "Best known", "Optimum", *METHODS]
        print_table(
            "Share of the optimum, and the whole call", header, public_graphs(options.quick)
        )
    if "samples" in options.only:
        title = "sample / stream as a share of batch, by edges_per_node"
        print_table(title, ["Graph", "Kind", *map(str, SAMPLE_SIZES)], sample_sizes(options.quick))
    if {"stream", "memory"}.isdisjoint(options.only):
        return
    graph = Planted(5000, 500_000) if options.quick else Planted(100_000, 200_000_000)
    with tempfile.TemporaryDirectory() as folder:
        if not (file := options.file or Path(folder, "edges.parquet")).exists():
            graph.write(file)
        if "stream" in options.only:
            header = ["Work", "Scans", "Seconds", "÷ stream", "Share of planted density"]
            print_table("One pass against rescans", header, one_pass(file, graph))
        if "memory" in options.only:
            header = [
                "Kind",
                "Call",
                "Passes",
                "Edges held",
                "Peak MB",
                "Seconds",
                "Density",
                "Bound",
            ]
            print_table(f"A file of {graph.edges:,} edges", header, in_little_memory(file))


if __name__ == "__main__":
    main()
