"""What a sketch's size buys on the public shared graphs: in degrees, in density and in hubs."""

from __future__ import annotations

import math
from collections import defaultdict
from pathlib import Path

import numpy as np

import relgraph
from benchmarks.harness import DATA, arguments, print_table
from benchmarks.hubs import hubs_of, truths_of
from benchmarks.workloads import real_graphs
from relgraph._graphs import Sketches

SIZES = (4, 8, 16, 32, 64, 128)
_FEWEST_NEIGHBORS = 2 * SIZES[-1]
"""Errors are taken over nodes with this many neighbours, whose sketches fill at every size."""

Samples = dict[str, dict[int, list[float]]]
"""For each figure and sketch size, one value for each graph."""


def measure(graph: relgraph.Graph, best_density: float, seeds: int, samples: Samples) -> None:
    truths, stored = truths_of(graph), graph._source.load().graph
    degrees = truths["degree"].scores
    large = degrees >= _FEWEST_NEIGHBORS
    for size in SIZES:
        runs = defaultdict(list)
        # All nodes share one order of ranks, so errors come in step: it takes many seeds.
        for seed in range(15 * seeds * int(large.any())):
            returned = graph.degrees("sketch", sketch_size=size, seed=seed).fetchnumpy()["degree"]
            raw = Sketches.of(stored, size, seed).degrees
            for name, found in (("raw", raw), ("returned", returned)):
                runs[name].append(np.mean((found[large] / degrees[large] - 1) ** 2))
        for seed in range(seeds):
            best = graph.densest(method="sketch", sketch_size=size, min_sketch_size=3, seed=seed)
            nodes = best._outcome.answer.details.nodes
            runs["density"].append(stored.take(nodes).total_weight / len(nodes) / best_density)
            for by, truth in truths.items():
                options = {"method": "sketch", "sketch_size": size, "seed": seed}
                runs[by].append(truth.precision_and_recall(hubs_of(graph, by, **options))[0])
        for name, values in runs.items():
            samples[name][size].append(float(np.mean(values)))


def error(squares: list[float]) -> float:
    return math.sqrt(np.mean(squares)) if squares else math.nan


def theory(size: int) -> float:
    return 1 / math.sqrt(size - 2)


def draw(samples: Samples, file: Path) -> None:
    from matplotlib import pyplot, ticker

    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "relgraph", "font.size": 9})
    figure, (errors, density, hubs) = pyplot.subplots(1, 3, figsize=(10, 3), layout="constrained")
    errors.plot(SIZES, [theory(size) for size in SIZES], "k--", label="1 ÷ √(size − 2)")
    for name, label in (("raw", "one sketch"), ("returned", "kept within proven bounds")):
        errors.plot(SIZES, [error(samples[name][size]) for size in SIZES], ".-", label=label)
    errors.set(title="Error of a degree (root mean square)", ylim=0)
    for axes, name in ((density, "density"), (hubs, "degree"), (hubs, "h_index")):
        values = np.array([samples[name][size] for size in SIZES])
        label = "mean and range" if name == "density" else f"by {name}"
        axes.plot(SIZES, values.mean(axis=1), ".-", label=label)
        axes.fill_between(SIZES, values.min(axis=1), values.max(axis=1), alpha=0.15)
    density.set(title="Density, as a share of the optimum")
    hubs.set(title="Precision of the top 5% of hubs")
    for axes in figure.axes:
        axes.set(xscale="log", xlabel="sketch_size")
        axes.set_xticks(SIZES, map(str, SIZES))
        axes.minorticks_off()
        axes.yaxis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, loc="upper right" if axes is errors else "lower right")
    figure.savefig(file, metadata={"Date": None})


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--plot", type=Path, help="an SVG file to draw the figures in")
    options = parser.parse_args()
    if not (DATA / "expected.csv").exists():
        print("This benchmark needs the public data sets: set RELGRAPH_DATA to their folder.")
        return
    samples: Samples = defaultdict(lambda: defaultdict(list))
    for row, graph in real_graphs("shared"):
        if not options.quick or row["name"] == "airports_by_airline":
            measure(graph, float(row["best_density"]), 1 if options.quick else 2, samples)

    def cells(size: int) -> list[object]:
        errors = [theory(size), error(samples["raw"][size]), error(samples["returned"][size])]
        shares = [samples[name][size] for name in ("density", "degree", "h_index")]
        return [
            size,
            *(f"{e:.1%}" for e in errors),
            *(f"{np.mean(s):.1%} ({min(s):.1%})" for s in shares),
        ]

    header = ["Size", "Theory", "Error of a sketch", "Error as returned", "Density"]
    header += ["Precision by degree", "Precision by h-index"]
    print_table("Mean over the graphs (and the worst)", header, map(cells, SIZES))
    if options.plot:
        draw(samples, options.plot)


if __name__ == "__main__":
    main()
