"""The experiments of the hub paper: F1 and time of sketches, single nodes, ε, and influence."""

from __future__ import annotations

import csv
import runpy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from statistics import fmean
from time import perf_counter

import numpy as np

import relgraph
from benchmarks.harness import DATA
from benchmarks.hubs import MEASURES, TOP, Truth, hubs_of, truths_of
from benchmarks.papers import Experiment
from benchmarks.workloads import real_graphs, tpch

SHARES = (0.01, 0.02, 0.05, 0.1)
SKETCHES = (1, 2, 4, 8, 16)
EPSILONS = (0.3, 0.6)
PAPER_SIZES = {"degree": 32, "h_index": 4}
_QUERIES = 10
_EVERY_PATH = 10
"""The experiments that repeat many calls take one mined path in so many."""
_INFLUENCE = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "influence.py"))

Rows = Iterator[Sequence[object]]


@dataclass(frozen=True)
class Case:
    name: str
    graph: relgraph.Graph

    @cached_property
    def truths(self) -> dict[str, Truth]:
        """Finding them loads the graph, so that no later call includes its joins."""
        return truths_of(self.graph)


Suites = dict[str, Sequence[Case]]


def mined_paths() -> list[Case]:
    if not (file := DATA / "imdb_kg" / "paths.csv").exists():
        return []
    db = relgraph.connect()
    query = "CREATE TABLE triples AS FROM read_parquet(?)"
    db.connection.execute(query, [str(file.with_name("triples.parquet"))])
    with open(file, newline="", encoding="utf-8") as lines:
        paths = dict.fromkeys(row["path"] for row in csv.DictReader(lines))
    return [Case(path, db.graph(path)) for path in paths]


def f1_and_time(cases: Sequence[Case], by: str, top: float, **options: object) -> list[float]:
    """Means over the graphs; the time is in milliseconds."""
    truths, began = [case.truths[by] for case in cases], perf_counter()
    found = [hubs_of(case.graph, by, top, **options) for case in cases]
    seconds = (perf_counter() - began) / len(cases)
    return [fmean(map(partial(Truth.f1, top=top), truths, found)), 1000 * seconds]


def at_defaults(suites: Suites) -> Rows:
    for (name, cases), by in product(suites.items(), MEASURES):
        papers = f1_and_time(cases, by, TOP, method="sketch", sketch_size=PAPER_SIZES[by])
        ours, exact = (f1_and_time(cases, by, TOP, method=way) for way in ("sketch", "exact"))
        yield name, len(cases), by, papers[0], ours[0], papers[1], ours[1], exact[1]


def against(suites: Suites, option: str, values: Sequence[float]) -> Rows:
    for (name, cases), by, value in product(suites.items(), MEASURES, values):
        options = {"top": TOP, "sketch_size": PAPER_SIZES[by], option: value}
        yield name, by, value, *f1_and_time(cases, by, method="sketch", **options)


def single_nodes(suites: Suites) -> Rows:
    rng = np.random.default_rng(0)
    for (name, cases), by in product(suites.items(), MEASURES):
        options = {"method": "sketch", "sketch_size": PAPER_SIZES[by]}
        right, proven, seconds = [], [], 0.0
        for case in cases:
            truth = case.truths[by]
            for place in rng.integers(len(truth.nodes), size=_QUERIES):
                began = perf_counter()
                answer = case.graph.is_hub(truth.nodes[[place]].tolist()[0], TOP, by, **options)
                seconds += perf_counter() - began
                right.append(answer.is_hub == (truth.scores[place] >= truth.bar()))
                proven.append(not answer.estimated)
        whole = f1_and_time(cases, by, TOP, **options)[1]
        yield name, by, fmean(right), fmean(proven), 1000 * seconds / len(right), whole


def against_epsilon(cases: Sequence[Case]) -> Rows:
    for by, epsilon in product(MEASURES, EPSILONS if cases else ()):
        estimated, misplaced, began = 0, 0, perf_counter()
        for case in cases:
            truth = case.truths[by]
            found = case.graph.hubs(TOP, by, "sketch", epsilon=epsilon).fetchnumpy()
            wrong = np.isin(truth.nodes, found["node"]) != (truth.scores >= truth.bar())
            misplaced += int(np.sum(abs(truth.scores[wrong] - truth.bar()) > epsilon * truth.bar()))
            estimated += int(found["estimated"][0])
        yield by, epsilon, estimated, misplaced, 1000 * (perf_counter() - began) / len(cases)


def influence(case: Case, samples: int) -> list[float]:
    """Each choice's spread ÷ the maximiser's, and what explains that of the hubs.

    Their sway is the sum of the chances of their links. What falls on other hubs is wasted.
    """
    rng = np.random.default_rng(0)
    chances, choices = _INFLUENCE["seed_choices"](case.graph, TOP, samples, rng)
    hubs = [choices[f"hubs by {by}, auto"] for by in MEASURES]
    compared = [choices[_INFLUENCE["BEST"]], *hubs, choices["pagerank"], choices["random"]]
    best, *others = (_INFLUENCE["spread"](chances, seeds, 100, rng) for seeds in compared)
    sways = [float(chances[seeds].sum()) or 1 for seeds in hubs]
    wasted = [
        float(chances[seeds][:, seeds].sum()) / sway
        for seeds, sway in zip(hubs, sways, strict=True)
    ]
    return [*(reached / best for reached in others), *wasted, sways[1] / sways[0]]


def influences(public: Sequence[Case], mined: Sequence[Case]) -> Rows:
    rows = []
    for case in public:
        rows.append(influence(case, 50_000))
        yield case.name, *rows[-1]
    for name, figures in (("public", rows), ("IMDb", [influence(case, 5000) for case in mined])):
        if figures:
            yield f"mean of {len(figures)}, {name}", *map(fmean, zip(*figures, strict=True))


def experiments(quick: bool) -> Iterator[Experiment]:
    mined = mined_paths()[:: 150 if quick else 1]
    public = [Case(row["name"], graph) for row, graph in real_graphs("shared")][
        : 1 if quick else None
    ]
    generated = tpch(0.004 if quick else 0.1)
    whole = {"IMDb": mined, "public": public, generated.name: [Case("", generated.graph())]}
    whole = {name: cases for name, cases in whole.items() if cases}
    fewer = whole | ({"IMDb": mined[::_EVERY_PATH]} if mined else {})

    header = ["Graphs", "Number", "By", "F1, the paper's size", "F1, our size"]
    header += ["Milliseconds, the paper's size", "Milliseconds, our size", "Milliseconds, exact"]
    yield Experiment("hubs-defaults", "Hubs: the top 5% by 8 sketches", header, at_defaults(whole))
    for option, values, what in (
        ("top", SHARES, "share of hubs"),
        ("sketches", SKETCHES, "number of sketches"),
    ):
        yield Experiment(
            f"hubs-{option}",
            f"Hubs: F1 and time against the {what}, at the paper's sizes",
            ["Graphs", "By", option, "F1", "Milliseconds"],
            against(fewer, option, values),
            x=option,
            panels=["F1", "Milliseconds"],
            lines=["Graphs", "By"],
            logarithmic=[option, "Milliseconds"],
        )
    header = ["Graphs", "By", "Right", "Proven", "Milliseconds", "Milliseconds for all hubs"]
    yield Experiment("hubs-single", "Hubs: is_hub of random nodes", header, single_nodes(fewer))
    header = ["By", "epsilon", "Graphs estimated", "Nodes misplaced", "Milliseconds"]
    title = f"Hubs: the ε-approximate query on {len(public)} public graphs"
    yield Experiment("hubs-epsilon", title, header, against_epsilon(public))
    header = ["Graph", "Degree", "H-index", "PageRank", "Random"]
    header += ["Wasted by degree", "Wasted by h-index", "Sway, h-index ÷ degree"]
    title = "Hubs: spread of 5% of the nodes ÷ that of reverse influence sampling"
    yield Experiment("hubs-influence", title, header, influences(public, mined[::_EVERY_PATH]))
