"""Whole calls against other ways of getting the same answer, and growth with the rows."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import igraph
import networkit
import networkx
import numpy as np
import scipy.sparse

from benchmarks.harness import Workload, arguments, peak_bytes, print_table, timed
from benchmarks.workloads import one_table, tpch, zipf


@dataclass(frozen=True)
class Peer:
    name: str
    density: Callable[[Workload], float]
    """The density of the group that it finds."""
    most_edges: float = float("inf")
    """Past this it would take minutes, or not fit."""


def ours(workload: Workload) -> float:
    best = workload.graph().densest()
    best.nodes.to_arrow_table()
    return best.density


def as_in_the_paper(workload: Workload) -> float:
    with _one_portable_thread(workload):
        return workload.graph().densest(method="sketch").density


def by_self_join(workload: Workload) -> float:
    """Only the degrees, and so the density of the whole graph: peeling would repeat the join."""
    query = f"""
        WITH pairs(a, e) AS ({workload.pairs_sql})
        SELECT (SELECT count(*) FROM (
            SELECT DISTINCT x.a, y.a FROM pairs x JOIN pairs y ON x.e = y.e AND x.a < y.a
        )) / (SELECT count(DISTINCT a) FROM pairs)
    """
    return float(workload.db.connection.sql(query).fetchall()[0][0])


def by_networkit(workload: Workload) -> float:
    edges = _edges(workload)
    graph = networkit.GraphFromCoo(
        (edges.row.astype(np.uint64), edges.col.astype(np.uint64)), n=edges.shape[0]
    )
    cores = networkit.centrality.CoreDecomposition(graph).run().scores()
    return _densest_core(edges, np.array(cores, np.int64))


def by_igraph(workload: Workload) -> float:
    edges = _edges(workload)
    graph = igraph.Graph(edges.shape[0], np.column_stack((edges.row, edges.col)))
    return _densest_core(edges, np.array(graph.coreness()))


def by_networkx(workload: Workload) -> float:
    graph = networkx.from_scipy_sparse_array(_edges(workload))
    return float(networkx.approximation.densest_subgraph(graph, 1, method="greedy++")[0])


PEERS = (
    Peer("relgraph", ours),
    Peer("`sketch`, one thread, portable code", as_in_the_paper),
    Peer("DuckDB self-join, edge count only", by_self_join, 1e8),
    Peer("SciPy and NetworKit, densest core", by_networkit, 1.5e8),
    Peer("SciPy and igraph, densest core", by_igraph, 3e7),
    Peer("SciPy and NetworkX, greedy peeling", by_networkx, 1e6),
)


def _edges(workload: Workload) -> scipy.sparse.coo_array:
    return scipy.sparse.triu(workload.build(), 1, "coo")


def _densest_core(edges: scipy.sparse.coo_array, cores: np.ndarray) -> float:
    nodes = np.bincount(cores)
    links = np.bincount(np.minimum(cores[edges.row], cores[edges.col]), minlength=len(nodes))
    return float((np.cumsum(links[::-1]) / np.cumsum(nodes[::-1])).max())


@contextmanager
def _one_portable_thread(workload: Workload) -> Iterator[None]:
    workload.db.sql("SET threads = 1")
    os.environ["RELGRAPH_SIMD"] = "portable"
    yield
    del os.environ["RELGRAPH_SIMD"]
    workload.db.sql("RESET threads")


def against_peers(workload: Workload) -> Iterator[list[object]]:
    edges, reference = workload.graph().explain().edges, None
    for peer in PEERS:
        if edges <= peer.most_edges:
            run = timed(lambda: peer.density(workload), 3 if edges > 1e4 else 30)  # noqa: B023
            reference = reference or run.seconds
            name = f"{workload.name} ({edges:,} edges)" if peer is PEERS[0] else ""
            yield [name, peer.name, run.seconds, run.seconds / reference, f"{run.result:.2f}"]


def growth(small: Workload, large: Workload) -> list[object]:
    seconds = [timed(lambda w=w: ours(w)).seconds for w in (small, large)]
    peaks = [peak_bytes(lambda w=w: ours(w)) for w in (small, large)]
    return [f"{small.name} to {large.name}", seconds[1] / seconds[0], peaks[1] / peaks[0]]


def main() -> None:
    options = arguments(__doc__, ["peers", "growth"]).parse_args()
    size = 0.02 if options.quick else 1
    if "peers" in options.only:
        rows = np.random.default_rng(1).integers(0, 40, (2, 100))
        workloads = (
            lambda: one_table("100 rows", *rows),
            lambda: tpch(0.01 * size),
            lambda: tpch(0.1 * size),
            lambda: tpch(size),
        )
        header = ["Graph", "Tool", "Seconds", "÷ relgraph", "Density"]
        print_table("Peers", header, (row for w in workloads for row in against_peers(w())))
    if "growth" in options.only:
        pairs = [(tpch, 0.5 * size), (zipf, int(400_000 * size))]
        measured = (growth(make(amount), make(10 * amount)) for make, amount in pairs)
        print_table("Ten times the rows", ["Graph", "× time", "× peak memory"], measured)


if __name__ == "__main__":
    main()
