"""`densest` by the methods that read a table's rows by themselves, and load no graph."""

from __future__ import annotations

from collections.abc import Container
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from relgraph._algorithms.dense.engine.density import Density
from relgraph._algorithms.dense.engine.refusals import check_options
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.planner import find_densest
from relgraph._algorithms.dense.sampled.limits import SMALL_STORE, Sampled, Solve
from relgraph._algorithms.dense.sampled.methods import (
    STREAM_OPTIONS,
    check_room,
    search_edges,
    search_of_shuffled,
)
from relgraph._arrays import all_ids
from relgraph._errors import RelgraphError, counted
from relgraph._functions.evidence import evidence
from relgraph._functions.table import Answer, Function
from relgraph._graphs import IdGraph
from relgraph._load import GraphSource, JoinPlan, Numbering
from relgraph._load.errors import reading_errors
from relgraph._load.given import GivenNodes
from relgraph._load.scanned_edges import RowsChanged, ScannedEdges
from relgraph._load.snapshot import one_snapshot
from relgraph._load.spool import temporary_spool
from relgraph._load.stream import EdgeStream, why_not_streamable
from relgraph._options import Option
from relgraph._planning.planner import warn_of_no_effect
from relgraph._runtime import current_job

_LOADED_BYTES_PER_ROW = 512
"""With room to spare, for a graph that is loaded and searched whole."""

Delta = Annotated[
    float,
    Option(
        "On a directed graph the search guesses the ratio of starts to ends. This is the "
        "factor from one guess to the next.",
        at_least=1.01,
        at_most=1000,
    ),
]
EdgesPerNode = Annotated[
    int | None,
    Option(
        'For the methods "sample", "stream" and "sparsify": how many edges the sample holds for '
        "each node.",
        at_least=1,
        below=2**31,
    ),
]
AssumeShuffled = Annotated[
    bool,
    Option(
        'For the methods "stream" and "sparsify": trust that the rows are distinct and in random '
        "order, which saves shuffling them on disk."
    ),
]
EdgeCount = Annotated[
    int | None,
    Option(
        'For the methods "stream" and "sparsify": about how many rows there are, for the '
        "progress bar.",
        at_least=0,
    ),
]
NodeCount = Annotated[
    int | None,
    Option(
        'For the methods "stream" and "sparsify": about how many keys there are, so that memory '
        "is checked before any row is read.",
        at_least=0,
    ),
]
Sampling = Annotated[
    Literal["shared", "paper"],
    Option(
        'For the method "stream": "shared" draws one small sample, and "paper" the far larger '
        "ones for which a guarantee is proven.",
        added=1,
    ),
]


def evidence_for(numbering: Numbering) -> Function[[], DuckDBPyRelation]:
    """`evidence` for the nodes of a stream's answer, which have other ids in the loaded graph."""
    given = _as_given(numbering)

    def compute(source: GraphSource, /) -> Answer:
        return evidence.compute(source, source.load().nodes.find(given))

    return Function(compute, evidence.sql_name, evidence.command, evidence.columns, evidence.result)


def _as_given(numbering: Numbering) -> GivenNodes:
    ids = all_ids(int(numbering.bounds[-1]))
    sides = np.array([block.role.side for block in numbering.blocks])[numbering.block_of(ids)]
    texts = pa.array(numbering.texts(ids), pa.string())
    return GivenNodes(texts, pa.array(sides, pa.string()), pa.nulls(len(ids), pa.float64()))


def asks_to_stream(method: str | None, given: Container[str]) -> bool:
    """Whether a call with these options reads the table even if its graph is loaded."""
    return method == "stream" or any(option in given for option in STREAM_OPTIONS)


def densest_of_rows(
    source: GraphSource, metric: Density, search: Search
) -> tuple[Dense, Numbering, str] | None:
    """The answer, what its ids stand for, and a summary. None if the graph is to be loaded."""
    method, connection, job = search.method, source.connection, current_job()
    if connection is None or method not in ("stream", "sample", "sparsify"):
        return None
    check_options(metric, search, directed=source.spec.kind == "directed")
    obstacle = why_not_streamable(source.plan, search.assume_shuffled, method)
    if obstacle and (method == "stream" or search.assume_shuffled):
        raise RelgraphError(obstacle)
    must_stream = asks_to_stream(method, search.given)
    if obstacle or metric.name != "edge" or (source.is_loaded and not must_stream):
        return None

    def solve(graph: IdGraph) -> Dense:
        return find_densest(graph, metric, Search())

    with job.doing("streaming"), reading_errors():
        stream = EdgeStream(source.plan, connection)
        if not (must_stream or search.edges_per_node or _is_large(stream)):
            return None
        check_room(search, directed=stream.directed)
        if search.assume_shuffled:
            result = _as_they_come(stream, search, solve)
        else:
            stream, result = _in_any_order(stream, source.plan, connection, search, solve)
    if search.edge_count and not stream.rows_read:
        raise RelgraphError(
            f"edge_count is {search.edge_count:,}, but {source.plan.text} gave no edges; if it is "
            "a RecordBatchReader that has been read before, register a new one"
        )
    stream.warn_of_trouble()
    found = result.found
    if found.within(0):
        found = replace(found, upper_bound=found.density)
    passes = "One pass" if stream.scans == 1 else f"{stream.scans} passes"
    return (
        replace(found, nodes=all_ids(len(found.nodes)), estimated=search.assume_shuffled),
        stream.numbering(found.nodes),
        f"{counted(len(found.nodes), 'node')}, with a density of "
        f"{'about ' * search.assume_shuffled}{found.density:,.6g}. No set is denser than "
        f"{found.upper_bound:,.6g}. {passes} over {counted(stream.rows_read, 'edge')} held at most "
        f"{result.most_held:,} of them.",
    )


def _is_large(stream: EdgeStream) -> bool:
    """Whether it may have more rows than a default sample holds anyway."""
    small = int(min(SMALL_STORE, current_job().room / _LOADED_BYTES_PER_ROW))
    return not stream.can_rescan or stream.has_more_rows_than(small)


def _as_they_come(stream: EdgeStream, search: Search, solve: Solve) -> Sampled:
    if search.seed and search.sampling != "paper":
        warn_of_no_effect("seed", "where assume_shuffled keeps the order of the rows")
    one_pass = search_of_shuffled(search, sides=stream.sides, directed=stream.directed)
    for batch in stream.batches(search.edge_count):
        one_pass.feed(*batch)
    result = one_pass.finish(solve)
    if result.looked_sorted:
        current_job().warnings.append(
            "assume_shuffled is set, but the rows look sorted, so a denser group may have been "
            "missed; leave it out to have them shuffled"
        )
    return result


def _in_any_order(
    stream: EdgeStream, plan: JoinPlan, connection: DuckDBPyConnection, search: Search, solve: Solve
) -> tuple[EdgeStream, Sampled]:
    """The rows are copied to a spool, unless they can be scanned alike for each round."""
    if search.method == "sample" and stream.can_rescan:
        with suppress(RowsChanged), one_snapshot(connection):
            return stream, search_edges(ScannedEdges(stream, None, None), search, solve)
        stream = EdgeStream(plan, connection)
    with temporary_spool(stream.temporary_folder) as spool:
        return stream, search_edges(ScannedEdges(stream, spool, search.edge_count), search, solve)
