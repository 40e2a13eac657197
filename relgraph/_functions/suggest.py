"""`suggest_paths`: the one function that is asked of a database, not of a graph."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import pyarrow as pa
from duckdb import DuckDBPyConnection

from relgraph._errors import RelgraphError, counted
from relgraph._load import GraphSpec, JoinPlan
from relgraph._load.sizes import GraphSize, measure
from relgraph._options import Option, parameters_of
from relgraph._path import Candidate, DuckDBCatalog, candidate_paths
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

_PER_STEP = 0.85
"""What is left of a score after one more step: of two like graphs, the simpler path is better."""
_PER_REPEAT = 0.5
"""The same for each better path with the same nodes, in a list for a whole database."""
_ALIKE = 0.1
"""A step that changes the nodes and the edges by less than this share adds nothing."""
_NAMED = 3
"""How many of the paths that were left out a warning names."""


def suggest_paths(
    connection: DuckDBPyConnection,
    start: str | None = None,
    max_steps: Annotated[int, Option("The most steps in a path.", at_least=1, at_most=8)] = 3,
    top: Annotated[int, Option("How many paths to list.", at_least=1)] = 20,
    *,
    labels: Annotated[
        str | None,
        Option(
            "For a knowledge graph: a table of ids and labels, so that predicates are shown by "
            "their labels."
        ),
    ] = None,
    candidates: Annotated[
        int, Option("The most paths to measure. Fewer take less time.", at_least=1, at_most=10_000)
    ] = 100,
) -> pa.Table:
    """Paths worth asking about: from a table, a table(column), a table of triples, or anywhere."""
    catalog, job = DuckDBCatalog(connection), current_job()
    with job.doing("listing paths"):
        found = candidate_paths(
            start, catalog, max_steps=max_steps, limit=candidates, labels=labels
        )
    with job.doing("measuring paths"):
        sizes = _measure_all(found.chosen, catalog, connection)
    _warn_of_left_out(found.passed_over, f"or more, for want of room in candidates={candidates}")
    listed = {
        candidate: size
        for candidate in found.chosen
        if (size := sizes.get(candidate.text))
        and size.edges
        and not _is_alike(size, sizes.get(candidate.shorter or ""))
    }
    if not listed:
        job.warnings.append(
            f"no path leads from {start or 'any table'} to a key or text that two starts share"
        )
    return _ranked(listed, varied=start is None).slice(0, top)


def _measure_all(
    found: Sequence[Candidate], catalog: DuckDBCatalog, connection: DuckDBPyConnection
) -> dict[str, GraphSize]:
    job, began, announced = current_job(), time.monotonic(), False
    sizes, crowded = {}, []
    for number, candidate in enumerate(found):
        job.phase = f"measuring path {number + 1} of {len(found)}"
        job.report(number / len(found))
        if not announced and time.monotonic() - began > job.costs.announced_seconds:
            announced = True
            job.notices.append(f"still {job.phase}; for fewer, lower candidates or max_steps")
        try:
            # As a job of its own, so that its phases and warnings are not taken for ours.
            with replace(job, warnings=[], notices=[]).activated():
                spec = GraphSpec(candidate.text, labels=candidate.labels)
                size = measure(JoinPlan.of(spec, catalog), connection)
        except RelgraphError as error:
            job.check()
            job.warnings.append(f"left out {candidate.text}: {error}")
            continue
        if size:
            sizes[candidate.text] = size
        else:
            crowded.append(candidate.text)
    _warn_of_left_out(crowded, "on which a few starts reach much of a large table")
    unlinked = [text for text, size in sizes.items() if size.estimated and not size.edges]
    _warn_of_left_out(unlinked, "with no link in a sample")
    return sizes


def _warn_of_left_out(paths: Sequence[str], why: str) -> None:
    if paths:
        named = "; ".join([*paths[:_NAMED], *["…"] * (len(paths) > _NAMED)])
        current_job().warnings.append(f"left out {counted(len(paths), 'path')} {why}: {named}")


def _is_alike(size: GraphSize, other: GraphSize | None) -> bool:
    return other is not None and all(
        math.isclose(*pair, rel_tol=_ALIKE)
        for pair in [
            (size.nodes, other.nodes),
            (size.edges, other.edges),
            (size.crowd, other.crowd),
        ]
    )


def _ranked(sizes: dict[Candidate, GraphSize], *, varied: bool) -> pa.Table:
    most_linked = max(map(_linked, sizes.values()), default=0)
    most_nodes = Counter[str]()
    for candidate, size in sizes.items():
        most_nodes[candidate.starts] = max(most_nodes[candidate.starts], size.nodes)
    scores = {c: _score(c, size, most_linked, most_nodes[c.starts]) for c, size in sizes.items()}
    rows, better = [], Counter[str]()
    for candidate in sorted(scores, key=lambda c: (-scores[c], c.text)):
        size, score = sizes[candidate], scores[candidate] * _PER_REPEAT ** better[candidate.starts]
        better[candidate.starts] += varied
        row = candidate.text, candidate.steps, size.nodes, size.edges, size.estimated
        rows.append(dict(zip(SUGGESTION.names, (*row, round(score, 3)), strict=True)))
    order = [("score", "descending"), ("steps", "ascending"), ("path", "ascending")]
    return pa.Table.from_pylist(rows, SUGGESTION).sort_by(order)


def _linked(size: GraphSize) -> int:
    """The most nodes that can have a link."""
    return min(size.nodes, 2 * size.edges)


def _score(candidate: Candidate, size: GraphSize, most_linked: int, most_nodes: int) -> float:
    """A product of shares, each from 0 to 1."""
    # Of the information that singles out a start, the share that one of its ends leaves open.
    # An end must be shared to link at all, and says more the rarer it is: the peak is at a third.
    left_open = math.log(size.crowd) / math.log(size.nodes)
    telling = 27 / 4 * left_open * (1 - left_open) ** 2
    # With one end for each start, the graph shows no more than GROUP BY does.
    overlapping = size.ends_per_start / (size.ends_per_start + 2)
    covering = math.log(_linked(size)) / math.log(most_linked) * math.sqrt(size.nodes / most_nodes)
    return telling * overlapping * covering * candidate.worth * _PER_STEP ** (candidate.steps - 1)


SUGGEST_PARAMETERS = parameters_of(suggest_paths)
