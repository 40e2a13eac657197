"""`densest` by edge density: speed, threads, memory, pruning, and planted rings."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, Literal

import networkit  # type: ignore[import-untyped, unused-ignore]
import numpy as np
import pyarrow as pa

import relgraph
from benchmarks import workloads
from benchmarks.harness import (
    DATA,
    Workload,
    arguments,
    peak_bytes,
    print_table,
    proven_gap,
    timed,
    timed_with_peak,
)
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.metrics.edge import EdgeDensity
from relgraph._algorithms.dense.planner import find_densest
from relgraph._graphs import IdGraph, Sketches
from relgraph._kernels.cpu import INSTRUCTION_SETS
from relgraph._runtime import Job

Row = tuple[object, ...]
METHODS = ("auto", "batch", "peel", "sketch")


def call(workload: Workload, **options: Any) -> relgraph.Subgraph:
    """The whole call, from loaded tables to a fetched result."""
    best = workload.graph(**options.pop("graph", {})).densest(**options)
    best.nodes.to_arrow_table()
    return best


def loaded(workload: Workload) -> IdGraph:
    return workload.graph()._source.load().graph


def on_threads(threads: int, work: Callable[[], object], **options: Any) -> float:
    return timed(lambda: Job(threads=threads, **options).run(work)).seconds


def shared_graphs(quick: bool) -> Iterator[Workload]:
    yield workloads.tpch(0.01 if quick else 1)
    yield workloads.zipf(4000 if quick else 400_000)


def calls(quick: bool) -> None:
    def rows(workload: Workload, repeats: int, with_build: bool = True) -> Iterator[Row]:
        floor = timed(workload.floor, repeats).seconds
        build = timed(workload.build, 1).seconds if with_build else None
        runs = {m: timed(partial(call, workload, method=m), repeats) for m in METHODS}
        for method, run in runs.items():
            best, seconds = run.result, run.seconds
            assert best.upper_bound
            yield (
                *(workload.name, method, seconds, floor, seconds / floor),
                *((build, build / seconds) if build else ("", "")),
                f"{best.density / runs['peel'].result.density:.2%}",
                best.upper_bound / best.density,
            )

    def all_rows() -> Iterator[Row]:
        for workload in shared_graphs(quick):
            yield from rows(workload, 2)
        yield from rows(workloads.tpch(0.01 if quick else 1, text_keys=True), 1, with_build=False)
        starts, ends = np.random.default_rng(1).integers(50, size=(2, 100))
        yield from rows(workloads.one_table("100 rows", starts, ends), 20, with_build=False)

    header = ["Graph", "Method", "Seconds", "Floor", "÷ floor", "Build", "Build ÷"]
    print_table("The whole call", [*header, "Density ÷ peel's", "Bound ÷ density"], all_rows())


def threads(quick: bool) -> None:
    def rows() -> Iterator[Row]:
        for workload in shared_graphs(quick):
            graph = loaded(workload)
            jobs: list[tuple[str, Callable[[], object], dict[str, int]]] = [
                ("auto, after loading", partial(search, graph, "auto"), {})
            ]
            for index, name in enumerate(INSTRUCTION_SETS):
                sketch = partial(Sketches.of, graph, 32, 0)
                jobs.append(
                    (f"one sketch pass, k = 32, {name}", sketch, {"instruction_set": index})
                )
            for name, work, options in jobs:
                one, two = (on_threads(count, work, **options) for count in (1, 2))
                yield workload.name, name, one, two, one / two

    print_table("Threads, in seconds", ["Graph", "Work", "1 thread", "2 threads", "Ratio"], rows())


def search(graph: IdGraph, method: str, **options: Any) -> Any:
    """On a copy, so that no count is left over from an earlier run."""
    return find_densest(replace(graph), EdgeDensity(), Search(method, **options))


def memory(quick: bool) -> None:
    def row(workload: Workload, label: str, **options: Any) -> Row:
        run, peak = timed_with_peak(partial(call, workload, **options), 1)
        density, gap = f"{run.result.density:,.2f}", proven_gap(run.result)
        return workload.name, label, run.seconds, peak // 2**20, density, gap

    def rows() -> Iterator[Row]:
        yield row(workloads.tpch(0.01 if quick else 1), "tolerance=0.01", tolerance=0.01)
        ids = np.arange(1000 if quick else 1_000_000)
        crowd = workloads.one_table(f"{len(ids):,} starts on one end", ids, 0 * ids)
        ids = ids[: len(ids) // 10]
        funnel = workloads.one_table(f"{len(ids):,} starts, one group, as many ends", ids, 0 * ids)
        for workload in (crowd, replace(funnel, path="edges(src, dst) -> edges(dst, src)")):
            for method in METHODS:
                yield row(workload, method, method=method)
        yield row(crowd, 'link_weight="count"', graph={"link_weight": "count"})

    header = ["Graph", "Call", "Seconds", "Peak MiB beyond the tables", "Density", "Proven gap"]
    print_table("Memory", header, rows())


def power_law(quick: bool) -> None:
    edges = 30_000 if quick else 30_000_000
    workload = workloads.power_law(edges)
    peer = timed(partial(networkit_cores, workload), 1).seconds
    gc.collect()
    graph = loaded(workload)

    def rows() -> Iterator[Row]:
        for method in ("auto", "batch"):
            whole = partial(call, workload, method=method)
            run, peak = timed(whole, 2), peak_bytes(whole)
            one, two = (on_threads(count, partial(search, graph, method)) for count in (1, 2))
            density = f"{run.result.density:.3f}"
            yield (
                method,
                run.seconds,
                peer,
                peer / run.seconds,
                one,
                two,
                one / two,
                peak / edges,
                density,
            )

    def rule_rows() -> Iterator[Row]:
        for global_pruning, local_pruning in product((False, True), repeat=2):
            rules = {"global_pruning": global_pruning, "local_pruning": local_pruning}
            run = timed(partial(search, graph, "batch", refine=False, **rules), 1)
            found = run.result
            yield (
                *("on" if rule else "off" for rule in rules.values()),
                found.rounds,
                run.seconds,
                found.density,
            )

    header = [
        "Method",
        "Whole call",
        "NetworKit's cores",
        "Ratio",
        "Peeling, 1 thread",
        "2 threads",
    ]
    print_table(
        f"{workload.name}, in seconds", [*header, "Ratio", "Bytes an edge", "Density"], rows()
    )
    header = ["Global pruning", "Local pruning", "Rounds", "Seconds", "Density"]
    print_table("Batch peeling of that graph, without refining", header, rule_rows())


def networkit_cores(workload: Workload) -> object:
    """Load the table into NetworKit as a simple graph, and run its core decomposition."""
    table = workload.db.connection.sql("FROM edges").to_arrow_table()
    first, second = (column.to_numpy().astype(np.uint64) for column in table.columns)
    graph = networkit.Graph(int(max(first.max(), second.max())) + 1)
    graph.addEdges((first, second))
    graph.removeSelfLoops()
    graph.removeMultiEdges()
    return networkit.centrality.CoreDecomposition(graph).run()


def fraud(quick: bool) -> None:
    if not DATA.exists():
        return
    shares = (0.6,) if quick else (0.6, 0.4, 0.3, 0.25, 0.2, 0.15, 0.1)
    disguises = ("none", "by popularity", "on the 100 most popular")
    print_table(
        "F1 of fraudar on 300 users and 100 businesses planted in the Yelp ratings, by camouflage",
        ["Density of the ring", *disguises],
        ((share, *(ring_f1(share, disguise) for disguise in disguises)) for share in shares),
    )
    header = ["Data", "Metric", "Users found", "Labelled", "Precision", "Base rate"]
    print_table("Against fraud labels", header, label_rows())


def ring_f1(share: float, disguise: str) -> float:
    """The ring's ids are negative. Camouflage is as many ratings again, of real businesses."""
    db, rng = relgraph.connect(DATA / "yelp_hin"), np.random.default_rng(1)
    real = db.connection.sql(
        "SELECT user_id, business_id FROM user_business ORDER BY ALL"
    ).fetchnumpy()
    users, businesses = np.nonzero(rng.random((300, 100)) < share)
    parts = [(real["user_id"], real["business_id"]), (-1 - users, -1 - businesses)]
    if disguise == "by popularity":
        parts.append((-1 - users, rng.choice(real["business_id"], len(users))))
    elif disguise != "none":
        popular = np.argsort(-np.bincount(real["business_id"]), kind="stable")
        parts.append((-1 - users, popular[businesses]))
    db.register(
        "rated", pa.table([np.concatenate(c) for c in zip(*parts, strict=True)], ["a", "b"])
    )
    best = db.graph("rated(a, b)", kind="bipartite").densest("fraudar")
    return 2 * len(best.nodes.filter("node < 0").fetchall()) / (best.size + 400)


def label_rows() -> Iterator[Row]:
    spammers = "SELECT user_id, bool_or(is_spam) FROM review GROUP BY ALL"
    cases = [
        ("yelpchi", "review(user_id, product_id)", spammers),
        ("bitcoin_otc", "edges(src, dst)[rating > 0]", "SELECT id, is_fraud FROM labels"),
    ]
    metrics: tuple[Literal["edge", "fraudar"], ...] = ("edge", "fraudar")
    for (dataset, path, query), metric in product(cases, metrics):
        db = relgraph.connect(DATA / dataset)
        labels = dict(db.connection.sql(query).fetchall())
        best = db.graph(path, kind="bipartite").densest(metric)
        users = best.nodes.filter("side = 'start'").select("node").fetchall()
        known = [labels[user] for (user,) in users if user in labels]
        rates = (f"{np.mean(flags):.1%}" if flags else "" for flags in (known, [*labels.values()]))
        yield f"{dataset}: `{path}`", metric, len(users), len(known), *rates


if __name__ == "__main__":
    parts = {part.__name__: part for part in (calls, threads, memory, power_law, fraud)}
    given = arguments(__doc__, list(parts)).parse_args()
    for name in given.only:
        parts[name](given.quick)
