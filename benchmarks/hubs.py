"""Hubs, core numbers and links: whole calls against the yardsticks, and how right they are."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from statistics import fmean

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

import relgraph
from benchmarks.harness import DATA, Workload, arguments, print_table, timed
from benchmarks.workloads import one_table, real_graphs, tpch, zipf
from relgraph._algorithms.top import places_for

TOP = 0.05
MEASURES = ("degree", "h_index")


@dataclass(frozen=True)
class Truth:
    """Scores by definition, from the built graph."""

    nodes: NDArray[np.generic]
    scores: NDArray[np.int64]

    @classmethod
    def by_measure(cls, nodes: NDArray[np.generic], matrix: csr_array) -> dict[str, Truth]:
        """The matrix may have a diagonal, which is ignored."""
        degrees = np.diff(matrix.indptr) - (matrix.diagonal() != 0)
        h_indexes = np.zeros_like(degrees)
        for node, row in enumerate(np.split(matrix.indices, matrix.indptr[1:-1])):
            falling = np.sort(degrees[row[row != node]])[::-1]
            h_indexes[node] = np.count_nonzero(falling > np.arange(len(falling)))
        return {"degree": cls(nodes, degrees), "h_index": cls(nodes, h_indexes)}

    def bar(self, top: float = TOP) -> int:
        """The score of the last hub."""
        return int(np.sort(self.scores)[-places_for(top, len(self.scores))])

    def precision_and_recall(self, found: NDArray[np.generic], top: float = TOP) -> list[float]:
        """Precision; recall; and recall of those above the bar, which is the paper's."""
        chosen = np.isin(self.nodes, found)
        hubs, above = self.scores >= self.bar(top), self.scores > self.bar(top)
        return [
            hubs[chosen].mean(),
            chosen[hubs].mean(),
            chosen[above].mean() if above.any() else 1,
        ]

    def f1(self, found: NDArray[np.generic], top: float = TOP) -> float:
        """As the paper scores it."""
        precision, _, recall = self.precision_and_recall(found, top)
        return float(2 * precision * recall / (precision + recall or 1))


def hubs_of(
    graph: relgraph.Graph, by: str, top: float = TOP, **options: object
) -> NDArray[np.generic]:
    return graph.hubs(top, by, **options).fetchnumpy()["node"]


def truths_of(graph: relgraph.Graph) -> dict[str, Truth]:
    built = graph.to_scipy()
    return Truth.by_measure(built.nodes.fetchnumpy()["node"], built.matrix)


def crowd(count: int) -> Workload:
    """All these starts on one end, and as many rows on small ends, so that few are twins."""
    rng = np.random.default_rng(1)
    starts = np.concatenate((np.arange(count), rng.integers(0, count + count // 10, count)))
    ends = np.concatenate((np.zeros(count, np.int64), rng.integers(1, count // 2, count)))
    return one_table(f"{count:,} starts on one end", starts, ends)


def speed(workload: Workload, *, build: bool) -> None:
    ranking = workload.graph().hubs(0.5).fetchnumpy()["node"].tolist()
    hub, other = ranking[len(ranking) // 20], ranking[-1]
    calls: dict[str, Callable[[relgraph.Graph], object]] = {
        "hubs()": lambda graph: graph.hubs(),
        'hubs(by="h_index")': lambda graph: graph.hubs(by="h_index"),
        "is_hub, of a hub": lambda graph: graph.is_hub(hub),
        "is_hub, of a middling node": lambda graph: graph.is_hub(other),
        "is_hub by h-index, of a hub": lambda graph: graph.is_hub(hub, by="h_index"),
        "core_numbers()": lambda graph: graph.core_numbers(),
        "neighbors(node)": lambda graph: graph.neighbors(hub).to_arrow_table(),
        "edges(top=100)": lambda graph: graph.edges(100),
    }
    floor = timed(workload.floor).seconds
    built = timed(workload.build, repeats=1).seconds if build else None

    def row(name: str) -> list[object]:
        repeats = 3 if name.startswith("hubs") else 1
        whole = timed(lambda: calls[name](workload.graph()), repeats).seconds
        loaded = workload.graph()
        loaded.evidence([])
        after = timed(partial(calls[name], loaded), 1).seconds
        return [f"`{name}`", whole, after, whole / floor, built / whole if built else ""]

    title = f"{workload.name}: floor {floor:.3g} s" + (f", build {built:.3g} s" if built else "")
    header = ["Call", "Whole call, s", "After the joins, s", "÷ floor", "Build ÷ whole call"]
    print_table(title, header, map(row, calls))


def quality(
    name: str, graph: relgraph.Graph, truths: dict[str, Truth], effort: int
) -> list[object]:
    """`effort` is the number of seeds, and of tens of hubs and of other nodes to ask about."""
    rng, least, right, f1s = np.random.default_rng(0), 1.0, [], []
    for by, truth in truths.items():
        least = min(least, *truth.precision_and_recall(hubs_of(graph, by))[:2])
        for is_hub in (True, False):
            nodes = truth.nodes[(truth.scores >= truth.bar()) == is_hub]
            asked = rng.permutation(nodes)[: 10 * effort].tolist()
            right += [bool(graph.is_hub(node, TOP, by)) == is_hub for node in asked]
        runs = (hubs_of(graph, by, method="sketch", seed=seed) for seed in range(effort))
        f1s.append(fmean(map(truth.f1, runs)))
    return [name, float(least), f"{sum(right)} of {len(right)}", *(f"{f1:.2f}" for f1 in f1s)]


def quality_rows(parts: list[str], scale: float) -> Iterator[list[object]]:
    if "real-quality" in parts and (DATA / "expected.csv").exists():
        for row, graph in real_graphs("shared", "undirected"):
            if int(row["edges"]) < 1e7 * scale**2:
                yield quality(row["name"], graph, truths_of(graph), 3)
    if "tpch-quality" in parts:
        workload = tpch(scale)
        matrix = workload.build()
        buyers = np.diff(matrix.indptr) > 0
        truths = Truth.by_measure(np.arange(len(buyers)), matrix).items()
        kept = {by: Truth(truth.nodes[buyers], truth.scores[buyers]) for by, truth in truths}
        yield quality(workload.name, workload.graph(), kept, 1)


def main() -> None:
    parts = ["tpch", "zipf", "crowd", "real-quality", "tpch-quality"]
    options = arguments(__doc__, parts).parse_args()
    scale = 0.004 if options.quick else 1
    if "tpch" in options.only:
        speed(tpch(scale), build=False)
    if "zipf" in options.only:
        speed(zipf(round(400_000 * scale)), build=True)
    if "crowd" in options.only:
        speed(crowd(round(1_000_000 * scale)), build=False)
    if any(part.endswith("quality") for part in options.only):
        header = ["Graph", "auto: least precision or recall", "is_hub right"]
        header += [f"sketch F1, {by}" for by in MEASURES]
        print_table("The top 5%", header, quality_rows(options.only, scale))


if __name__ == "__main__":
    main()
