"""Densest subgraphs and hubs on TPC-H, at growing scale factors.

Each scale factor runs in a process of its own under a memory cap, and deletes its data. Results
are saved as they come, so a run that was stopped resumes where it left off.
"""

from __future__ import annotations

import json
import multiprocessing
import resource
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import relgraph
from benchmarks.harness import Workload, arguments, print_table, timed, timed_with_peak
from benchmarks.workloads import tpch
from relgraph._runtime import Job

CALLS: dict[str, Callable[[relgraph.Graph], Any]] = {
    "densest, edge": lambda graph: graph.densest(),
    "densest, triangle": lambda graph: graph.densest("triangle"),
    "hubs, degree": lambda graph: graph.hubs(0.05),
    "hubs, h-index": lambda graph: graph.hubs(0.05, "h_index"),
}
_LOADING = ("reading rows", "joining")


@dataclass(frozen=True)
class Measurement:
    scale: float
    call: str
    seconds: float
    floor: float
    phases: dict[str, float]
    peak_bytes: int
    """Beyond the loaded tables."""
    edges: int
    gap: float | None
    """The proven upper bound ÷ the density found."""
    estimated: bool


def measure(scale: float, calls: Sequence[str], log: Path, cap: int) -> None:
    warnings.simplefilter("ignore", relgraph.RelgraphWarning)
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    workload = tpch(scale)
    floor = timed(lambda: workload.floor().num_rows, 2).seconds
    edges = workload.graph().explain().edges
    for call in calls:
        measurement = _measure_call(workload, scale, call, floor, edges)
        with log.open("a") as file:
            print(json.dumps(asdict(measurement)), file=file)


def _measure_call(
    workload: Workload, scale: float, call: str, floor: float, edges: int
) -> Measurement:
    jobs: list[Job] = []
    workload.db._session.watch = jobs.append

    def whole_call() -> tuple[float | None, bool]:
        result = CALLS[call](workload.graph())
        if isinstance(result, relgraph.Subgraph):
            result.nodes.to_arrow_table()
            return result.upper_bound and result.upper_bound / result.density, result.estimated
        return None, any(result.to_arrow_table()["estimated"].to_pylist())

    run, peak = timed_with_peak(whole_call, 2)
    phases = jobs[-1].seconds if jobs else {}
    return Measurement(scale, call, run.seconds, floor, phases, peak, edges, *run.result)


def saved(log: Path) -> list[Measurement]:
    lines = log.read_text().splitlines() if log.exists() else []
    return [Measurement(**json.loads(line)) for line in lines]


def table_rows(measurements: Sequence[Measurement]) -> Iterator[list[object]]:
    for m in sorted(measurements, key=lambda m: (list(CALLS).index(m.call), m.scale)):
        phases = Counter(m.phases)
        yield [
            m.call,
            f"{m.scale:g}",
            m.edges,
            m.seconds,
            m.seconds / m.floor,
            *(float(phases[phase]) for phase in _LOADING),
            m.peak_bytes / 1e9,
            "" if m.gap is None else m.gap,
            "yes" if m.estimated else "no",
        ]


def plot(measurements: Sequence[Measurement], file: Path) -> None:
    import matplotlib.pyplot as plt
    from matplotlib.ticker import LogLocator

    plt.switch_backend("agg")
    figure, (time, memory) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    for call in CALLS:
        runs = sorted((m for m in measurements if m.call == call), key=lambda m: m.scale)
        scales = [m.scale for m in runs]
        time.loglog(scales, [m.seconds for m in runs], "o-", label=call)
        memory.loglog(scales, [m.peak_bytes / 1e9 for m in runs], "o-")
    time.loglog(scales, [m.floor for m in runs], "k--", label="DuckDB fetching the pairs")
    for axes, label in ((time, "seconds, whole call"), (memory, "GB beyond the tables")):
        axes.set(xlabel="TPC-H scale factor", ylabel=label)
        axes.set_xticks(scales, [f"{scale:g}" for scale in scales])
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=5, frameon=False, fontsize="small")
    figure.savefig(file, dpi=100)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--scales", type=float, nargs="+", default=[1, 2, 4, 8, 16])
    parser.add_argument("--cap", type=float, default=20, help="address space, in GiB")
    parser.add_argument("--output", type=Path, default=Path("build/scale"))
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    log = options.output / "measurements.jsonl"

    for scale in (0.01, 0.02) if options.quick else options.scales:
        done = {m.call for m in saved(log) if m.scale == scale}
        if calls := [call for call in CALLS if call not in done]:
            work = partial(measure, scale, calls, log, int(options.cap * 2**30))
            process = multiprocessing.get_context("spawn").Process(target=work)
            process.start()
            process.join()
            if process.exitcode:
                raise SystemExit(f"scale factor {scale:g} failed; run again to resume")

    header = ["Call", "SF", "Edges not built", "Seconds", "÷ floor", "Reading", "Joining"]
    print_table(
        "TPC-H", [*header, "Peak GB", "Bound ÷ density", "Estimated"], table_rows(saved(log))
    )
    plot(saved(log), options.output / "scale.png")


if __name__ == "__main__":
    main()
