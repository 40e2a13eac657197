"""Minimum cuts, the sparsifier, many groups at once, and rings planted in real ratings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations, product
from typing import Any

import numpy as np
import pyarrow as pa
from ortools.graph.python.max_flow import SimpleMaxFlow

import relgraph
from benchmarks import workloads
from benchmarks.harness import DATA, Workload, arguments, print_table, timed
from benchmarks.planted_rings import plant_rings, rings_found

Rows = Iterator[Sequence[object]]


def goldberg(workload: Workload) -> tuple[float, int]:
    """The optimum and the number of cuts, by binary search on one network of OR-Tools."""
    pairs = "SELECT DISTINCT least(src, dst), greatest(src, dst) FROM edges WHERE src <> dst"
    table = workload.db.connection.sql(pairs).to_arrow_table()
    keys, ids = np.unique([column.to_numpy() for column in table.columns], return_inverse=True)
    (first, second), count = ids.reshape(2, -1), len(keys)
    nodes, degrees, source, sink = np.arange(count), np.bincount(ids.ravel()), count, count + 1
    scale = count * (count - 1)  # No two densities are closer than 1 ÷ scale.
    flow = SimpleMaxFlow()
    flow.add_arcs_with_capacity(first, second, np.full(len(first), scale))
    flow.add_arcs_with_capacity(second, first, np.full(len(first), scale))
    flow.add_arcs_with_capacity(np.full(count, source), nodes, degrees * scale)
    drains = flow.add_arcs_with_capacity(nodes, np.full(count, sink), np.zeros(count, np.int64))
    low, high, best, cuts = 0, int(degrees.max()) * scale // 2 + 1, nodes, 0
    while high - low > 1:
        guess, cuts = (low + high) // 2, cuts + 1
        flow.set_arcs_capacity(drains, np.full(count, 2 * guess))
        if flow.solve(source, sink) != flow.OPTIMAL:
            raise RuntimeError("the maximum flow failed")
        side = np.setdiff1d(flow.get_source_side_min_cut(), [source])
        low, high, best = (guess, high, side) if len(side) else (low, guess, best)
    return np.count_nonzero(np.isin(first, best) & np.isin(second, best)) / len(best), cuts


def densest(workload: Workload, *choices: Any, **options: Any) -> Any:
    return workload.graph().densest(*choices, **options)


def against_goldberg(quick: bool) -> Rows:
    loads = (
        [workloads.power_law(5000)]
        if quick
        else map(workloads.real, ["email_enron", "ca_astroph", "soc_slashdot0902"])
    )
    for workload in loads:
        ours = timed(partial(densest, workload, method="exact"))
        peer = timed(partial(goldberg, workload), repeats=1)
        density, cuts = peer.result
        if ours.result.density != density:
            raise RuntimeError(f"{workload.name}: {ours.result.density} is not {density}")
        yield workload.name, density, ours.seconds, peer.seconds, cuts, peer.seconds / ours.seconds


def sparsified(quick: bool) -> Rows:
    cases = [(workloads.zipf(4000, 500, 200), "edge")]
    if not quick:
        cases = [(workloads.tpch(0.1), "edge"), (workloads.zipf(100_000, 12_500, 5000), "edge")]
        cases += [(workloads.real(name), "triangle") for name in ("ego_facebook", "ca_astroph")]
    for workload, metric in cases:
        exact = timed(partial(densest, workload, metric, "exact"), repeats=1)
        sample = timed(partial(densest, workload, metric, "sparsify"), repeats=1)
        best, found = exact.result.density, sample.result
        shares = f"{found.density / best:.2%}", found.upper_bound / best
        yield workload.name, metric, exact.seconds, sample.seconds, *shares


def rings_in_noise(rings: int, noise: int) -> Workload:
    """Near-cliques of 8 to 24 nodes, which random edges, two a node, join into one component."""
    rng = np.random.default_rng(1)
    bounds = np.cumsum([0, *rng.integers(8, 25, rings)])
    pairs = np.array([p for n in range(rings) for p in combinations(range(*bounds[n : n + 2]), 2)])
    edges = np.vstack((pairs[rng.random(len(pairs)) < 0.9], rng.integers(0, noise, (2 * noise, 2))))
    return workloads.one_table(f"{rings:,} rings in noise", edges[:, 0], edges[:, 1], "undirected")


def many_groups(quick: bool) -> Rows:
    def groups(workload: Workload, count: int, method: Any) -> pa.Table:
        return workload.graph().dense_subgraphs(count, method=method).to_arrow_table()

    loads = [rings_in_noise(20, 5000)]
    if not quick:
        loads = [rings_in_noise(2000, 1_000_000), workloads.real("ca_condmat")]
    for workload, method in product(loads, ("auto", "peel")):
        one = timed(partial(densest, workload, method=method))
        many = timed(partial(groups, workload, 1000, method), repeats=1)
        found = len(many.result["subgraph"].unique())
        yield workload.name, method, found, one.seconds, many.seconds, many.seconds / one.seconds


def planted(quick: bool) -> Rows:
    for hijacked, popular in [] if quick else product((False, True), repeat=2):
        counts = []
        for seed in range(10):
            with relgraph.connect(DATA / "amazon_hin") as db:
                rings = plant_rings(db, seed, hijacked=hijacked, popular=popular)
                counts.append(rings_found(db, rings))
        accounts, items = "real" if hijacked else "new", "by popularity" if popular else "evenly"
        yield accounts, items, min(counts), float(np.mean(counts))


PARTS = {
    "goldberg": (
        "The optimum, against Goldberg's method on OR-Tools",
        ["Graph", "Density", "exact, s", "Goldberg, s", "Its cuts", "Times as fast"],
        against_goldberg,
    ),
    "sparsify": (
        "The sparsifier, against the optimum",
        ["Graph", "Metric", "exact, s", "sparsify, s", "Share of optimum", "Bound ÷ optimum"],
        sparsified,
    ),
    "groups": (
        "A thousand groups, against one",
        ["Graph", "Method", "Groups", "densest, s", "dense_subgraphs, s", "Ratio"],
        many_groups,
    ),
    "rings": (
        "Of 20 rings planted in the Amazon ratings, those in the top 25 (10 seeds)",
        ["Accounts", "Items drawn", "Fewest", "Mean"],
        planted,
    ),
}

if __name__ == "__main__":
    given = arguments(__doc__, list(PARTS)).parse_args()
    for title, header, rows in map(PARTS.__getitem__, given.only):
        print_table(title, header, rows(given.quick))
