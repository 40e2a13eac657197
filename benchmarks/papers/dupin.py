"""The experiment of Dupin: what ε and the pruning rules do to density, rounds and time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from statistics import fmean

import relgraph
from benchmarks.harness import timed_each
from benchmarks.papers import Experiment
from benchmarks.workloads import real_graphs

EPSILONS = (0.1, 0.2, 0.4, 0.7, 1.0)
RULES = {
    "no pruning": {"global_pruning": False, "local_pruning": False, "refine": False},
    "global": {"local_pruning": False, "refine": False},
    "global and local": {"refine": False},
    "both, refined": {},
}
_FEWEST_EDGES = 50_000


def against_epsilon(graphs: Sequence[relgraph.Graph], metric: str) -> Iterator[Sequence[object]]:
    """Means over the graphs, which are loaded beforehand."""
    if not graphs:
        return
    peeled = [graph.densest(metric, "peel").density for graph in graphs]
    for rule, options in RULES.items():
        for epsilon in EPSILONS:
            run = timed_each(
                [partial(g.densest, metric, "batch", epsilon=epsilon, **options) for g in graphs]
            )
            yield (
                rule,
                epsilon,
                fmean(found.density / best for found, best in zip(run.result, peeled, strict=True)),
                fmean(found.rounds for found in run.result),
                1000 * run.seconds,
            )


def experiments(quick: bool) -> Iterator[Experiment]:
    for metric, kind in (
        ("edge", "undirected"),
        ("fraudar", "bipartite"),
        ("triangle", "undirected"),
    ):
        graphs = [graph for row, graph in real_graphs(kind) if int(row["edges"]) >= _FEWEST_EDGES]
        graphs = graphs[: 1 if quick else None]
        header = ["Pruning", "epsilon", "Density ÷ peel", "Rounds", "Milliseconds"]
        yield Experiment(
            f"dupin-{metric}",
            f"Dupin: {metric} density against ε, mean of {len(graphs)} {kind} graphs",
            header,
            against_epsilon(graphs, metric),
            x="epsilon",
            panels=header[2:],
            lines=["Pruning"],
        )
