"""The experiments of SCANS: what the sketches' three sizes buy, and how often they are rebuilt."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice, product
from statistics import fmean

import igraph
import numpy as np

import relgraph
from benchmarks.harness import timed_each
from benchmarks.papers import Experiment
from benchmarks.workloads import one_table, real_graphs

Rows = Iterator[Sequence[object]]

METRICS = {"edge": math.inf, "triangle": 1e6}
"""With the most edges of a graph: beyond that, the time is all in counting the answer."""
PUBLISHED = {"sketch_size": 24, "min_sketch_size": 4, "sketches": 1}
"""The paper's k, k⁻ and θ."""
VARIED = {
    "sketch_size": (8, 12, 16, 24, 48),
    "min_sketch_size": (2, 4, 8, 16),
    "sketches": (1, 2, 4, 8),
}
MEAN_DEGREE = 100
MODELS = {
    "Erdős–Rényi": lambda nodes: igraph.Graph.Erdos_Renyi(nodes, m=nodes * MEAN_DEGREE // 2),
    "Barabási–Albert": lambda nodes: igraph.Graph.Barabasi(nodes, MEAN_DEGREE // 2),
}


def against_option(
    option: str, peeled: dict[str, list[tuple[relgraph.Graph, relgraph.Subgraph]]], seeds: int
) -> Rows:
    """Means over the seeds and the graphs, which are loaded beforehand."""
    for (metric, graphs), value in product(peeled.items(), VARIED[option]):
        if not (cases := list(product(graphs, range(seeds)))):
            return
        options = PUBLISHED | {option: value}
        run = timed_each(
            [partial(g.densest, metric, "sketch", seed=seed, **options) for (g, _), seed in cases]
        )
        pairs = [(found, best) for found, ((_, best), _) in zip(run.result, cases, strict=True)]
        assert not any(found.estimated for found in run.result)
        yield (
            f"{metric}, {len(graphs)} graphs",
            value,
            fmean(found.density / best.density for found, best in pairs),
            fmean(found.size / best.size for found, best in pairs),
            fmean(found.rounds for found in run.result),
            1000 * run.seconds,
        )


def builds(sizes: Sequence[int], seeds: int) -> Rows:
    for (model, generate), nodes in product(MODELS.items(), sizes):
        random.seed(0)
        graph = one_table(model, *np.array(generate(nodes).get_edgelist()).T, "undirected").graph()
        for metric in METRICS:
            found = [graph.densest(metric, "sketch", seed=s, **PUBLISHED) for s in range(seeds)]
            yield model, metric, nodes, fmean(each.rounds for each in found)


def experiments(quick: bool) -> Iterator[Experiment]:
    graphs = list(islice(real_graphs("shared"), 2 if quick else None))
    peeled = {
        metric: [(g, g.densest(metric, "peel")) for row, g in graphs if int(row["edges"]) <= most]
        for metric, most in METRICS.items()
    }
    seeds = 1 if quick else 3
    for option in VARIED:
        header = ["Metric", option, "Density ÷ peel", "Size ÷ peel", "Builds", "Milliseconds"]
        yield Experiment(
            f"scans-{option.replace('_', '-')}",
            f"SCANS against {option}: means over shared graphs",
            header,
            against_option(option, peeled, seeds),
            x=option,
            panels=header[2:],
            lines=["Metric"],
            logarithmic=[option],
        )
    yield Experiment(
        "scans-builds",
        f"SCANS: builds at a mean degree of {MEAN_DEGREE}",
        ["Model", "Metric", "Nodes", "Builds"],
        builds((200, 400) if quick else (1000, 2000, 4000, 8000, 16000), seeds),
        x="Nodes",
        panels=["Builds"],
        lines=["Model", "Metric"],
        logarithmic=["Nodes"],
    )
