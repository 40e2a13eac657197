"""Triangles against NetworKit, igraph and a self-join; the estimates; and communities."""

from __future__ import annotations

import multiprocessing
import random
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import duckdb
import igraph
import networkit
import numpy as np
from numpy.typing import NDArray

from benchmarks import workloads
from benchmarks.harness import DATA, Workload, arguments, print_table, timed
from relgraph._algorithms.triangles.sparsify import Sparsifier

Rows = Iterator[Sequence[object]]

LARGEST = ["soc_slashdot0902", "ca_astroph", "email_enron", "ca_hepph", "ego_facebook"]
LABELS = {"football": "conference_id", "polbooks": "leaning", "email_eu_core": "department"}
ESTIMATES = {
    "wedge": {"tolerance": 0.01},
    "hybrid": {"tolerance": 0.01},
    "doulion": {"keep": 0.1},
    "colorful": {"keep": 0.1},
}

EDGES = "SELECT DISTINCT least(src, dst) AS a, greatest(src, dst) AS b FROM edges WHERE src <> dst"
SELF_JOIN = f"""WITH e AS MATERIALIZED ({EDGES})
    SELECT count(*) FROM e x JOIN e y ON x.b = y.a JOIN e z ON z.a = x.a AND z.b = y.b"""


def edge_array(workload: Workload) -> NDArray[np.int64]:
    return np.array(list(workload.db.connection.sql(EDGES).fetchnumpy().values()), np.int64)


def by_networkit(edges: NDArray[np.int64]) -> int:
    graph, degrees = networkit.Graph(int(edges.max()) + 1), np.bincount(edges.ravel())
    graph.addEdges(tuple(edges))
    clustering = networkit.centrality.LocalClusteringCoefficient(graph, turbo=True).run().scores()
    return round((clustering * degrees * (degrees - 1)).sum() / 6)


def by_igraph(edges: NDArray[np.int64]) -> int:
    graph, degrees = igraph.Graph(edges=edges.T), np.bincount(edges.ravel())
    return round(graph.transitivity_undirected() * (degrees * (degrees - 1)).sum() / 6)


def by_library(
    count: Callable[[NDArray[np.int64]], int], workload: Workload, seconds: float | None
) -> int | None:
    """With a time limit it runs in a child process, since nothing else stops it."""
    edges = edge_array(workload)
    if seconds is None:
        return count(edges)
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sender.send(count(edges)), daemon=True)
    child.start()
    found = receiver.recv() if receiver.poll(seconds) else None
    child.kill()
    return found


def by_self_join(workload: Workload, seconds: float | None) -> int | None:
    timer = threading.Timer(seconds or threading.TIMEOUT_MAX, workload.db.connection.interrupt)
    timer.start()
    try:
        return int(workload.db.connection.execute(SELF_JOIN).fetchall()[0][0])
    except duckdb.InterruptException:
        return None
    finally:
        timer.cancel()


def exact_row(workload: Workload, *, patient: bool) -> Sequence[object]:
    """Unless patient, a peer is stopped at a multiple of our time, and its ratio is a bound."""
    ours = timed(lambda: workload.graph().triangle_count("exact").count, 3 if patient else 2)
    libraries = [(partial(by_library, count), 3) for count in (by_networkit, by_igraph)]
    ratios = []
    for peer, multiple in [*libraries, (by_self_join, 11)]:
        theirs = timed(partial(peer, workload, None if patient else multiple * ours.seconds))
        assert theirs.result in (ours.result, None), (peer, theirs.result, ours.result)
        ratios.append(f"{'over ' * (theirs.result is None)}{theirs.seconds / ours.seconds:.1f}×")
    return workload.name, ours.result, ours.seconds, *ratios


def estimate_rows(workload: Workload) -> Rows:
    graph = workload.graph()
    graph.degrees()  # Loads it, so that only the kernels are timed.
    exact = timed(partial(graph.triangle_count, "exact"), 2)
    yield "exact", exact.seconds, 1.0, "0%", "0%"
    for method, options in ESTIMATES.items():
        run, truth = timed(partial(graph.triangle_count, method, **options), 2), exact.result.count
        error, margin = run.result.count / truth - 1, (run.result.high - run.result.count) / truth
        name = ", ".join([method, *(f"{key}={value}" for key, value in options.items())])
        yield name, run.seconds, run.seconds / exact.seconds, f"{error:+.2%}", f"±{margin:.2%}"


def drawing_rows(workload: Workload) -> Rows:
    """Colours must look at every edge, as a coin for each would."""
    graph = workload.graph()._source.load().graph
    for keep in 0.5, 0.1, 0.01, 0.001:
        samplers = (Sparsifier(graph, by_color).sample for by_color in (False, True))
        yield keep, *(1000 * timed(partial(sample, keep, 0), 2).seconds for sample in samplers)


def shared_row(workload: Workload) -> Sequence[object]:
    exact = timed(lambda: workload.graph().triangle_count("exact").count, 1)
    sampled = timed(lambda: workload.graph().triangle_count("wedge").count, 2)
    error = f"{sampled.result / exact.result - 1:+.2%}"
    return workload.name, exact.result, exact.seconds, sampled.seconds, error


def coverage_row(dataset: str, seeds: int, tolerance: float) -> Sequence[object]:
    graph = workloads.real(dataset).graph()
    truth, cells = graph.triangle_count("exact").count, []
    for method in ESTIMATES:
        runs = [graph.triangle_count(method, tolerance=tolerance, seed=s) for s in range(seeds)]
        held = [run.low <= truth <= run.high for run in runs if run.estimated]
        cells.append(f"{sum(held)} of {len(held)}")
    return dataset, tolerance, *cells, f"{graph.triangle_count('spectral').count / truth - 1:+.1%}"


def community_row(dataset: str) -> Sequence[object]:
    workload = workloads.real(dataset)
    query = f"SELECT id, dense_rank() OVER (ORDER BY {LABELS[dataset]}) FROM read_parquet(?)"
    file = str(DATA / dataset / "nodes.parquet")
    truth = dict(workload.db.connection.execute(query, [file]).fetchall())
    graph, count = workload.graph(), max(truth.values())

    def ours(method: str, **options: float) -> dict[int, int]:
        return dict(graph.clusters(method, **options).fetchall())

    def agreement(found: dict[int, int]) -> str:
        labels = [truth[node] for node in truth], [found[node] for node in truth]
        scores = (igraph.compare_communities(*labels, by) for by in ("nmi", "adjusted_rand"))
        return " / ".join(f"{score:.2f}" for score in scores)

    peer = igraph.Graph(max(truth) + 1, edge_array(workload).T)
    random.seed(0)  # igraph draws from it.
    leiden = peer.community_leiden("modularity", n_iterations=-1).membership
    spectral = (ours(method, count=count) for method in ("spectral", "triangle_spectral"))
    found = ours("tectonic"), *spectral, ours("components"), dict(enumerate(leiden))
    return dataset, count, *map(agreement, found)


def main() -> None:
    parts = ["real", "large", "estimates", "drawing", "shared", "coverage", "communities"]
    parser = arguments(__doc__, parts)
    parser.add_argument("--tolerance", type=float, default=0.1, help="for the coverage")
    options = parser.parse_args()
    quick, chosen = options.quick, set(options.only)
    if not DATA.exists():
        chosen -= {"real", "coverage", "communities"}
    large = partial(workloads.power_law, 30_000 if quick else 30_000_000)
    peers = ["Graph", "Triangles", "Seconds", "NetworKit", "igraph", "Self-join"]
    if "large" in chosen:  # First: a child would hang on an OpenMP pool that NetworKit had made.
        print_table(
            "An exact count on a large graph, and peers' times",
            peers,
            [exact_row(large(), patient=quick)],
        )
    if "real" in chosen:
        rows = (
            exact_row(workloads.real(name), patient=True)
            for name in (["jazz"] if quick else LARGEST)
        )
        print_table("Exact counts from a table, and how much longer peers take", peers, rows)
    if "estimates" in chosen:
        header = ["Method", "Seconds", "Share of exact", "Error", "Interval"]
        print_table("Estimates on the large graph, loaded", header, estimate_rows(large()))
    if "drawing" in chosen:
        header = ["keep", "By gaps, ms", "By colours, ms"]
        print_table("Drawing a sample of the large graph", header, drawing_rows(large()))
    if "shared" in chosen:
        makers = (
            partial(workloads.tpch, 0.01 if quick else 1),
            partial(workloads.zipf, 4_000 if quick else 400_000),
        )
        header = ["Graph", "Triangles", "Exact, seconds", "Wedge, seconds", "Error"]
        print_table(
            "Shared graphs, from their tables", header, (shared_row(make()) for make in makers)
        )
    if "coverage" in chosen:
        names = ["jazz"] if quick else ["ca_astroph", "email_enron", "ego_facebook"]
        rows = (coverage_row(name, 2 if quick else 200, options.tolerance) for name in names)
        header = ["Graph", "Tolerance", *ESTIMATES, "Error of spectral"]
        print_table("Intervals that hold the true count", header, rows)
    if "communities" in chosen:
        header = [
            "Graph",
            "Communities",
            "tectonic",
            "spectral",
            "triangle_spectral",
            "components",
            "Leiden",
        ]
        print_table(
            "Agreement with the labels: NMI / adjusted Rand", header, map(community_row, LABELS)
        )


if __name__ == "__main__":
    main()
