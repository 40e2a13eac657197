"""`similar`, `pagerank` and `communities`, against tools that need the graph or its product."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import igraph
import networkit
import numpy as np
import scipy.sparse
from sparse_dot_topn import sp_matmul_topn

import relgraph
from benchmarks import workloads
from benchmarks.harness import DATA, Workload, arguments, peak_bytes, print_table, timed
from benchmarks.workloads import real_graphs

THREADS = 2
MEMORY_LIMIT = "1GB"

Row = list[object]


def whole_call(workload: Workload, name: str, **options: object) -> Callable[[], object]:
    return lambda: getattr(workload.graph(), name)(**options).to_arrow_table()


def modularity_of(graph: relgraph.Graph) -> float:
    return float(graph.communities().fetchnumpy()["modularity"][0])


def by_sparse_dot_topn(workload: Workload) -> object:
    """The floor, and the 11 greatest cosines of each start: itself, and 10 others."""
    starts, ends = (column.to_numpy().astype(np.int32) for column in workload.floor().columns)
    lengths = np.sqrt(np.bincount(starts), dtype=np.float32)
    vectors = scipy.sparse.csr_matrix((1 / lengths[starts], (starts, ends)))
    return sp_matmul_topn(vectors, vectors.T.tocsr(), top_n=11, sort=True, n_threads=THREADS)


def built_in_networkit(workload: Workload) -> networkit.Graph:
    upper = scipy.sparse.triu(workload.build(), 1, "coo")
    pairs = upper.row.astype(np.uint64), upper.col.astype(np.uint64)
    return networkit.GraphFromCoo(pairs, n=upper.shape[0])


def similar(workload: Workload) -> Row:
    ours = timed(whole_call(workload, "similar", top=10, by="cosine")).seconds
    theirs = timed(partial(by_sparse_dot_topn, workload)).seconds
    return [workload.name, ours, theirs, theirs / ours]


def pagerank(workload: Workload) -> Row:
    ours = timed(whole_call(workload, "pagerank")).seconds
    theirs = timed(lambda: workload.build().nnz, 2).seconds
    return [workload.name, ours, theirs, theirs / ours]


def communities(workload: Workload) -> Row:
    ours = timed(lambda: modularity_of(workload.graph()), 2)
    built = timed(partial(built_in_networkit, workload), 1)
    plm = timed(lambda: networkit.community.PLM(built.result).run().getPartition(), 1)
    theirs = networkit.community.Modularity().getQuality(plm.result, built.result)
    ratio = (built.seconds + plm.seconds) / ours.seconds
    seconds = [ours.seconds, built.seconds, plm.seconds, ratio]
    return [workload.name, *seconds, f"{ours.result:.4f}", ours.result / theirs]


def memory(workload: Workload) -> Row:
    workload.db.sql(f"SET memory_limit = '{MEMORY_LIMIT}'")
    calls = (whole_call(workload, name) for name in ("similar", "pagerank", "communities"))
    row = [workload.name, *(peak_bytes(call) // 2**20 for call in calls)]
    workload.db.sql("RESET memory_limit")
    return row


def quality(quick: bool) -> Iterator[Row]:
    """On the shared and undirected graphs of the public data."""
    for row, graph in islice(real_graphs("shared", "undirected"), 2 if quick else None):
        ours = timed(partial(modularity_of, graph), 1)
        edges = graph.edges().select("a, b").fetchnumpy()
        _, ends = np.unique(np.concatenate((edges["a"], edges["b"])), return_inverse=True)
        built = igraph.Graph(edges=ends.reshape(2, -1).T)
        theirs = timed(partial(built.community_leiden, "modularity"), 1)
        ratio = ours.result / theirs.result.modularity
        yield [row["name"], ours.seconds, theirs.seconds, ours.result, ratio]


PARTS = {
    similar: ("The 10 most similar, by cosine", "Floor and sparse_dot_topn", "Times as fast"),
    pagerank: ("PageRank", "The build alone", "Times as fast"),
    communities: ("Communities", "Building", "PLM", "Times as fast", "Modularity", "÷ PLM's"),
}


def main() -> None:
    parser = arguments(__doc__, [*(part.__name__ for part in PARTS), "memory", "quality"])
    parser.add_argument("--graphs", nargs="+", choices=["tpch", "zipf"], default=["tpch", "zipf"])
    options = parser.parse_args()
    networkit.setNumberOfThreads(THREADS)
    makers = {
        "tpch": partial(workloads.tpch, 0.01 if options.quick else 1),
        "zipf": partial(workloads.zipf, 4_000 if options.quick else 400_000),
    }
    graphs = [makers[name]() for name in options.graphs if options.only != ["quality"]]
    for workload in graphs:
        workload.db.sql(f"SET threads = {THREADS}")
    for part, (title, *header) in PARTS.items():
        if part.__name__ in options.only:
            print_table(title, ["Graph", "Seconds", *header], map(part, graphs))
    if "memory" in options.only:
        title = f"Peak MiB beyond the tables, with a memory_limit of {MEMORY_LIMIT}"
        print_table(title, ["Graph", "similar", "pagerank", "communities"], map(memory, graphs))
    if "quality" in options.only and (DATA / "expected.csv").exists():
        header = ["Graph", "Seconds", "igraph, once built", "Modularity", "÷ igraph's"]
        print_table("Communities, against igraph's Leiden", header, quality(options.quick))


if __name__ == "__main__":
    main()
