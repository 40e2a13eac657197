"""The experiment of Mitrović and Pan: density and time against the guess of |S| ÷ |T|.

One pass by the paper's sampling runs beside peeling that scans the file again for each round.
"""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.directed import BATCH_ROWS, rescanning_peel
from benchmarks.harness import DATA, timed
from benchmarks.papers import Experiment
from relgraph._algorithms.dense.directed.side_peeling import peel_sides
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.sampled.published import PublishedPass
from relgraph._arrays import Counts
from relgraph._graphs import ExplicitGraph

EPSILON = 0.2
GUESSES = [4.0**power for power in range(-4, 5)]
ONE_PASS = (("shuffled", 30), ("shuffled", 300), ("sorted", 300))
"""The order of the rows, and 1 ÷ f: a sample has f ln(n) ÷ ε² edges a node, where 60 is proven."""


def preferential_attachment(keys: int, draws: int) -> Counts:
    """Each start and end is that of an earlier edge, or as often any key that has come by then."""
    rng, places, columns = np.random.default_rng(1), np.arange(draws), []
    for _ in range(2):
        origin = np.where(rng.random(draws) < 0.5, rng.integers(places + 1), places)
        while (origin != (earlier := origin[origin])).any():
            origin = earlier
        columns.append(rng.integers(places * keys // draws + 1)[origin])
    return np.array(columns)


def one_pass(file: Path, keys: int, rows: int, ratio: float, per_node: int) -> float:
    def peel(rest: ExplicitGraph) -> Dense:
        best = peel_sides(rest, ratio, EPSILON).best
        return Dense(best.density, None, nodes=best.nodes)

    search = Search("stream", epsilon=EPSILON, edges_per_node=per_node)
    stream = PublishedPass(search, 2 * keys, rows, directed=True, ratios=[ratio])
    for batch in duckdb.connect().read_parquet(str(file)).to_arrow_reader(BATCH_ROWS):
        stream.feed(2 * batch[0].to_numpy(), 2 * batch[1].to_numpy() + 1, 2 * keys)
    return stream.finish(peel).found.density


def against_guess(draws: Counts, guesses: Sequence[float]) -> Iterator[Sequence[object]]:
    keys = int(draws.max()) + 1
    cells = np.unique((draws[0] * keys + draws[1])[draws[0] != draws[1]])
    with tempfile.TemporaryDirectory() as folder:
        files = {order: Path(folder, f"{order}.parquet") for order in ("sorted", "shuffled")}
        for file in files.values():
            columns = np.array(np.divmod(cells, keys), np.int32)
            pq.write_table(pa.table(list(columns), ["src", "dst"]), file)
            cells = np.random.default_rng(1).permutation(cells)
        for ratio in guesses:
            rescans = timed(partial(rescanning_peel, files["sorted"], keys, [ratio], EPSILON), 1)
            yield "rescans", ratio, rescans.result[0], rescans.seconds, rescans.result[1]
            for order, rarity in ONE_PASS:
                per_node = math.ceil(math.log(keys) / rarity / EPSILON**2)
                run = timed(partial(one_pass, files[order], keys, len(cells), ratio, per_node), 1)
                yield f"one pass, {order}, f = 1/{rarity}", ratio, run.result, run.seconds, 1


def experiments(quick: bool) -> Iterator[Experiment]:
    size = (500, 50_000) if quick else (10_000, 4_000_000)
    graphs = {"attachment": ("preferential attachment", preferential_attachment(*size))}
    if (file := DATA / "soc_slashdot0902" / "edges.parquet").exists() and not quick:
        columns = pq.read_table(file, columns=["src", "dst"]).columns
        graphs["slashdot"] = "Slashdot", np.array(columns, np.int64)
    for name, (title, draws) in graphs.items():
        yield Experiment(
            f"directed-{name}",
            f"Directed: density and time against the guess, on {title}",
            ["Method", "Guess", "Density", "Seconds", "Scans"],
            against_guess(draws, GUESSES[3:6] if quick else GUESSES),
            x="Guess",
            panels=["Density", "Seconds"],
            lines=["Method"],
            logarithmic=["Guess"],
        )
