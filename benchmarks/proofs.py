"""What proofs and the optimum cost, and how the time grows where a few ends are giant."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import pyarrow as pa

from benchmarks import workloads
from benchmarks.harness import (
    SCENARIOS,
    Workload,
    arguments,
    print_table,
    proven_gap,
    timed,
    timed_with_peak,
)

Row = tuple[object, ...]
_LARGEST_EXACT = 8
"""The optimum of a larger scale factor takes minutes."""
_TRAITS = ("country", "browser", "isp", "device")


def densest_rows(workload: Workload, methods: Sequence[Any]) -> Iterator[Row]:
    """The floor is timed last, since the memory that it leaves behind would hide a call's peak."""
    measured = []
    for method in methods:
        pa.default_memory_pool().release_unused()  # Arrow keeps what an earlier call freed.
        measured.append(timed_with_peak(lambda m=method: workload.graph().densest(method=m)))
    floor = timed(workload.floor).seconds
    for method, (run, peak) in zip(methods, measured, strict=True):
        gap = proven_gap(run.result)
        yield workload.name, method, run.seconds, run.seconds / floor, gap, peak / 1e9


def tpch(scales: list[float], quick: bool) -> Iterator[Row]:
    for scale in scales:
        methods = ["auto", "exact"] if scale <= _LARGEST_EXACT else ["auto"]
        yield from densest_rows(workloads.tpch(scale / 100 if quick else scale), methods)


def text_keys(quick: bool) -> Iterator[Row]:
    return densest_rows(workloads.tpch(0.01 if quick else 1, text_keys=True), ["auto"])


def zipf(quick: bool) -> Iterator[Row]:
    workload = workloads.zipf(4000 if quick else 400_000)
    run, build = timed(lambda: workload.graph().densest()), timed(workload.build, 1).seconds
    yield workload.name, run.seconds, build / run.seconds, proven_gap(run.result)


def skewed(rows: int) -> Workload:
    name = f"skewed({rows})"
    return Workload(name, workloads.scenario(name), "t(a, b)", "SELECT DISTINCT a, b FROM t")


def profiles(rows: int) -> Workload:
    name, path = f"profiles({rows})", " | ".join(f"t(a, {trait})" for trait in _TRAITS)
    pairs = " UNION ALL ".join(f"SELECT DISTINCT a, {trait} FROM t" for trait in _TRAITS)
    return Workload(name, workloads.scenario(name), path, pairs)


def giant_ends(quick: bool) -> Iterator[Row]:
    calls: dict[str, Callable[[Workload], Any]] = {
        "densest()": lambda each: each.graph().densest(),
        "densest(), min_shared=2": lambda each: each.graph(min_shared=2).densest(),
        "edges(top=10)": lambda each: each.graph().edges(top=10).fetchall(),
        "core_numbers()": lambda each: each.graph().core_numbers().to_arrow_table(),
    }
    for make, rows, names in (
        (skewed, 2_000_000, ["densest()", "edges(top=10)", "core_numbers()"]),
        (profiles, 250_000, ["densest()", "densest(), min_shared=2"]),
    ):
        rows //= 100 if quick else 1
        small, large = make(rows // 10), make(rows)
        floor = timed(large.floor).seconds
        for name in names:
            tenth, run = (timed(partial(calls[name], each), 2) for each in (small, large))
            gap = proven_gap(run.result) if name.startswith("densest") else ""
            ratios = run.seconds / floor, run.seconds / tenth.seconds
            yield large.name, name, run.seconds, *ratios, gap


if __name__ == "__main__":
    parser = arguments(__doc__, ["tpch", "text_keys", "zipf", "giant_ends"])
    parser.add_argument("--scales", nargs="+", type=float, default=[1, 8, 16], help="of TPC-H")
    given = parser.parse_args()
    header = ["Graph", "Method", "Seconds", "÷ floor", "Proven gap", "Peak GB"]
    if "tpch" in given.only:
        print_table("Proofs on TPC-H", header, tpch(given.scales, given.quick))
    if "text_keys" in given.only:
        print_table("With text keys", header, text_keys(given.quick))
    if "zipf" in given.only:
        print_table("Zipf", ["Graph", "Seconds", "Build ÷", "Proven gap"], zipf(given.quick))
    if "giant_ends" in given.only and SCENARIOS.exists():
        header = ["Table", "Call", "Seconds", "÷ floor", "÷ a tenth of the rows", "Proven gap"]
        print_table("Giant ends", header, giant_ends(given.quick))
