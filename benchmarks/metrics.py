"""The density metrics: sketched triangles against NetworKit, their quality, and how all scale."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Sequence
from functools import partial
from statistics import fmean
from typing import Any

import networkit
import numpy as np
import scipy.sparse
from numpy.typing import NDArray

import relgraph
from benchmarks import workloads
from benchmarks.harness import DATA, Workload, arguments, print_table, timed, timed_with_peak

Rows = Iterator[Sequence[object]]

Numbers = NDArray[np.floating[Any]]

SEEDS = 3
BUILT_IN: dict[str, dict[str, Any]] = {
    "triangle": {"metric": "triangle"},
    "p_mean, p = 2": {"metric": "p_mean", "p": 2},
    "p_mean, p = -1": {"metric": "p_mean", "p": -1},
    "size_power, alpha = 1.5": {"metric": "size_power", "alpha": 1.5},
}


class Edges(relgraph.Metric):
    def coefficient(self, neighbors: relgraph.NodeSets) -> Numbers:
        return neighbors.size

    def density(self, neighbors: relgraph.NodeSets, coefficients: Numbers) -> float:
        return float(coefficients.mean()) / 2


class Triangles(relgraph.Metric):
    def coefficient(self, neighbors: relgraph.NodeSets) -> Numbers:
        return neighbors.sum(lambda v, u: (neighbors[v] & neighbors[u]).size) / 2

    def density(self, neighbors: relgraph.NodeSets, coefficients: Numbers) -> float:
        return float(coefficients.mean()) / 3


def count_in_networkit(workload: Workload) -> tuple[int, int]:
    """Build the graph and count its triangles once. Returns its edges and triangles."""
    upper = scipy.sparse.triu(workload.build(), 1, "coo")
    graph = networkit.Graph(upper.shape[0])
    graph.addEdges((upper.row.astype(np.int64), upper.col.astype(np.int64)))
    clustering = networkit.centrality.LocalClusteringCoefficient(graph, turbo=True).run().scores()
    degrees = np.bincount(np.concatenate((upper.row, upper.col)), minlength=upper.shape[0])
    return upper.nnz, round((clustering * degrees * (degrees - 1)).sum() / 6)


def speed_rows(workload: Workload) -> Rows:
    theirs = timed(partial(count_in_networkit, workload))
    edges, triangles = theirs.result
    assert triangles == workload.graph().triangle_count("exact").count
    yield (
        f"Build {edges:,} edges, and count triangles once in NetworKit",
        theirs.seconds,
        "",
        "",
        "",
    )
    calls = {
        method: partial(densest, workload, method=method) for method in ("sketch", "auto", "peel")
    }
    calls["sketch, as a user's metric"] = partial(
        densest, workload, metric=Triangles(), method="sketch"
    )
    for name, call in calls.items():
        ours = timed(call)
        ratio = f"{theirs.seconds / ours.seconds:.0f}×"
        yield name, ours.seconds, ratio, ours.result.density, str(ours.result.estimated)


def densest(workload: Workload, metric: Any = "triangle", **options: Any) -> relgraph.Subgraph:
    return workload.graph().densest(metric, **options)


def quality_rows(quick: bool) -> Rows:
    """The true density of what each search returns, as a share of one-by-one peeling's."""
    with open(DATA / "expected.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] == "shared"]
    table = []
    for row in rows[: 1 if quick else None]:
        with relgraph.connect(DATA / row["dataset"]) as db:
            graph = db.graph(row["path"])
            density = partial(mean_density, db, row["path"])
            triangle, edge = (
                graph.densest(metric, "peel").density for metric in ("triangle", "edge")
            )
            table.append(
                [
                    density("triangle", "triangle", "sketch", SEEDS) / triangle,
                    density("triangle", "triangle", "auto", 1) / triangle,
                    density("triangle", Triangles(), "auto", 1) / triangle,
                    density("edge", Edges(), "auto", 1) / edge,
                ]
            )
        yield row["name"], *(f"{value:.1%}" for value in table[-1])
    yield "**Mean**", *(f"{fmean(column):.1%}" for column in zip(*table, strict=True))


def mean_density(
    db: relgraph.Database, path: str, name: str, metric: Any, method: Any, seeds: int
) -> float:
    """The mean true density, by the metric of that name, of the nodes found with each seed."""
    densities = []
    for seed in range(seeds):
        found = db.graph(path).densest(metric, method, seed=seed)
        densities.append(recounted(db, path, name, found) if found.estimated else found.density)
    return fmean(densities)


def recounted(db: relgraph.Database, path: str, name: str, found: relgraph.Subgraph) -> float:
    others = db.graph(path).degrees().project("node").except_(found.nodes).fetchall()
    part = db.graph(path, exclude=[node for (node,) in others])
    if name == "triangle":
        return part.triangle_count("exact").count / found.size
    return float(part.degrees("exact").sum("degree").fetchall()[0][0]) / 2 / found.size


def scale_rows(workload: Workload, metrics: Sequence[str]) -> Rows:
    floor = timed(workload.floor).seconds
    for name in metrics:
        run, peak = timed_with_peak(partial(densest, workload, **BUILT_IN[name]), 1)
        seconds, found = run.seconds, run.result
        density = f"{'about ' * found.estimated}{found.density:,.6g}"
        yield (
            workload.name,
            name,
            seconds,
            f"{seconds / floor:.1f}×",
            peak >> 20,
            found.size,
            density,
        )


def one_end(starts: int) -> Workload:
    return workloads.one_table(
        f"{starts:,} starts on one end", np.arange(starts), np.zeros(starts, int)
    )


def main() -> None:
    parser = arguments(__doc__, ["speed", "quality", "scale", "tpch"])
    parser.add_argument("--scales", nargs="+", type=float, default=[1, 4], help="of TPC-H")
    options = parser.parse_args()
    quick = options.quick
    if "speed" in options.only:
        header = ["Method", "Seconds", "As fast", "Density", "Estimated"]
        workload = workloads.zipf(5_000 if quick else 100_000)
        print_table(
            f"Triangle density, from a table: {workload.name}", header, speed_rows(workload)
        )
    if "quality" in options.only and DATA.exists():
        header = ["Graph", "Triangle, sketch", "Triangle, auto", "User's triangle", "User's edge"]
        print_table("True density, against one-by-one peeling", header, quality_rows(quick))
    header = ["Graph", "Metric", "Seconds", "Floors", "Peak MiB", "Nodes", "Density"]
    if "scale" in options.only:
        makers = (
            partial(one_end, 1000 if quick else 10**6),
            partial(workloads.zipf, 5000 if quick else 400_000),
        )
        rows = (row for make in makers for row in scale_rows(make(), list(BUILT_IN)))
        print_table("Each metric by auto, from a table", header, rows)
    if "tpch" in options.only:
        scales = [0.01] if quick else options.scales
        rows = (row for scale in scales for row in scale_rows(workloads.tpch(scale), ["triangle"]))
        print_table("Triangle density by auto on TPC-H", header, rows)


if __name__ == "__main__":
    main()
