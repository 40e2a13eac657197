"""The slides' experiment on Greedy++: how soon its passes reach the optimum, and prove it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from statistics import fmean

import relgraph
from benchmarks.harness import timed_each
from benchmarks.papers import Experiment
from benchmarks.workloads import real_graphs

PASSES = (1, 2, 3, 5, 10, 20, 50)


def against_passes(graphs: Sequence[tuple[relgraph.Graph, float]]) -> Iterator[Sequence[object]]:
    """Each graph comes with its proven optimum."""
    for passes in PASSES if graphs else ():
        run = timed_each([partial(g.densest, "edge", "greedy++", passes=passes) for g, _ in graphs])
        pairs = [(found, best) for found, (_, best) in zip(run.result, graphs, strict=True)]
        shares = [found.density / best for found, best in pairs]
        yield (
            passes,
            100 * (1 - min(shares)),
            sum(share > 1 - 1e-9 for share in shares),
            fmean(found.upper_bound / best for found, best in pairs),
            1000 * run.seconds,
        )


def experiments(quick: bool) -> Iterator[Experiment]:
    graphs = [
        (graph, int(row["best_edges"]) / int(row["best_nodes"]))
        for row, graph in islice(real_graphs("undirected", "bipartite"), 2 if quick else None)
    ]
    for graph, _ in graphs:
        graph.degrees()  # Loads it.
    header = ["passes", "Worst shortfall, %", "Optima found", "Bound ÷ optimum", "Milliseconds"]
    yield Experiment(
        "greedy-passes",
        f"Greedy++ against passes, on {len(graphs)} undirected and bipartite graphs",
        header,
        against_passes(graphs),
        x="passes",
        panels=header[1:],
        logarithmic=["passes"],
    )
