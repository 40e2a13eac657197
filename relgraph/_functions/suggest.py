"""`suggest_paths`: the one function that is asked of a database, not of a graph."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from relgraph._algorithms.degrees import exact_degrees, sketched_degrees
from relgraph._errors import RelgraphError
from relgraph._load import GraphSpec, JoinPlan, fetch
from relgraph._options import Option, parameters_of
from relgraph._path import Candidate, DuckDBCatalog, candidate_paths
from relgraph._planning.estimates import sketch_cost
from relgraph._runtime import current_job

SUGGESTION = pa.schema(
    {
        "path": pa.string(),
        "steps": pa.int64(),
        "nodes": pa.int64(),
        "edges": pa.int64(),
        "estimated": pa.bool_(),
        "score": pa.float64(),
    }
)

_SKETCH_SIZE = 64
_PER_STEP = 0.85
"""What is left of a score after one more step: of two like graphs, the simpler path is better."""
_ALIKE = 0.1
"""A step that changes the nodes and the edges by less than this share adds nothing."""


@dataclass(frozen=True)
class _Size:
    nodes: int
    linked: int
    """The nodes that have a neighbour."""
    edges: int
    estimated: bool


def suggest_paths(
    connection: DuckDBPyConnection,
    start: str,
    max_steps: Annotated[int, Option("The most steps in a path.", at_least=1, at_most=8)] = 3,
    top: Annotated[int, Option("How many paths to list.", at_least=1)] = 20,
    *,
    labels: Annotated[
        str | None, Option("A table of (predicate, label), for showing predicates by label.")
    ] = None,
    candidates: Annotated[
        int, Option("How many paths to measure at most.", at_least=1, at_most=10_000)
    ] = 100,
) -> pa.Table:
    """Paths worth asking about, from a table, a table(column) or a table of triples."""
    catalog, job = DuckDBCatalog(connection), current_job()
    with job.doing("listing paths"):
        found = candidate_paths(
            start, catalog, max_steps=max_steps, limit=candidates, labels=labels
        )
    sizes: dict[str, _Size] = {}
    with job.doing("measuring paths"):
        for number, candidate in enumerate(found):
            job.report(number / len(found))
            try:
                spec = GraphSpec(candidate.text, labels=labels)
                sizes[candidate.text] = _measure(spec, catalog, connection)
            except RelgraphError as error:
                job.check()
                job.warnings.append(f"left out {candidate.text}: {error}")
    if not found:
        job.warnings.append(f"no path leads from {start}: it has no key or text column to share")
    distinct = [candidate for candidate in found if _adds_something(candidate, sizes)]
    return _ranked(distinct, sizes).slice(0, top)


def _measure(spec: GraphSpec, catalog: DuckDBCatalog, connection: DuckDBPyConnection) -> _Size:
    warnings = current_job().warnings
    earlier = len(warnings)
    graph = fetch.load(JoinPlan.of(spec, catalog), connection).graph
    del warnings[earlier:]  # That a path links nobody or everybody shows in its score.
    budget = current_job().costs.suggestion_dwarfing * sketch_cost(graph, _SKETCH_SIZE)
    if graph.merged.graph.count_cost <= budget:
        degrees = exact_degrees(graph)
    else:
        degrees = sketched_degrees(graph, _SKETCH_SIZE, count=2, seed=0)
    return _Size(
        graph.node_count,
        int(np.count_nonzero(degrees.values)),
        round(degrees.values.sum() / 2),
        bool(degrees.estimated.any()),
    )


def _adds_something(candidate: Candidate, sizes: dict[str, _Size]) -> bool:
    size, before = sizes.get(candidate.text), sizes.get(candidate.shorter or "")
    if size is None or before is None:
        return size is not None
    pairs = (size.nodes, before.nodes), (size.edges, before.edges)
    return not all(math.isclose(*pair, rel_tol=_ALIKE) for pair in pairs)


def _ranked(found: list[Candidate], sizes: dict[str, _Size]) -> pa.Table:
    most_linked = max((size.linked for size in sizes.values()), default=0)
    rows = [
        {
            "path": candidate.text,
            "steps": candidate.steps,
            "nodes": size.nodes,
            "edges": size.edges,
            "estimated": size.estimated,
            "score": round(_score(size, most_linked) * _PER_STEP ** (candidate.steps - 1), 3),
        }
        for candidate in found
        for size in [sizes[candidate.text]]
    ]
    order = [("score", "descending"), ("steps", "ascending"), ("path", "ascending")]
    return pa.Table.from_pylist(rows, SUGGESTION).sort_by(order)


def _score(size: _Size, most_linked: int) -> float:
    """From 0 to 1. It peaks where a node has about √n neighbours, and many nodes have some."""
    if not size.edges:
        return 0.0
    # On a logarithmic scale: 0 if nobody is linked, and 1 if everybody is.
    spread = math.log1p(2 * size.edges / size.nodes) / math.log(size.nodes)
    return max(0.0, 4 * spread * (1 - spread)) * math.log(size.linked) / math.log(most_linked)


SUGGEST_PARAMETERS = parameters_of(suggest_paths)
