"""`densest` by the method "stream": its options, and the pass over DuckDB's rows."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Annotated, cast

import duckdb
import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from relgraph._algorithms.dense.directed.pairs import listed_edges
from relgraph._algorithms.dense.engine.density import Density
from relgraph._algorithms.dense.engine.refusals import check_options
from relgraph._algorithms.dense.engine.result import Dense
from relgraph._algorithms.dense.engine.search import Search
from relgraph._algorithms.dense.planner import find_densest
from relgraph._algorithms.dense.sampled.one_pass import OnePass
from relgraph._arrays import all_ids
from relgraph._errors import RelgraphError, counted
from relgraph._functions.evidence import evidence
from relgraph._functions.table import Answer, Function
from relgraph._load import GraphSource, GraphSpec, JoinPlan, Numbering
from relgraph._load.given import GivenNodes
from relgraph._load.keys import TypedKeys
from relgraph._load.stream import EdgeStream, check_streamable
from relgraph._options import Option
from relgraph._path import DuckDBCatalog
from relgraph._runtime import current_job

Delta = Annotated[
    float, Option("The factor between guesses of |S| ÷ |T|.", at_least=1.01, at_most=1000)
]
EdgesPerNode = Annotated[
    int | None, Option("How many edges a sample holds for each node.", at_least=1, below=2**31)
]
AssumeShuffled = Annotated[bool, Option("Take the rows as distinct and in random order.")]
EdgeCount = Annotated[
    int | None, Option("About how many rows a stream has, to show progress.", at_least=0)
]
NodeCount = Annotated[
    int | None, Option("About how many keys a stream has, to check memory first.", at_least=0)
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


def can_replay(plan: JoinPlan, search: Search) -> bool:
    """Whether Python would stream this graph, in an order that only the seed decides."""
    try:
        check_streamable(plan, search.assume_shuffled)
    except RelgraphError:
        return False
    return not search.assume_shuffled


def densest_of_replay(source: GraphSource, metric: Density, search: Search) -> tuple[Dense, str]:
    """For an SQL function, which is handed its rows whole.

    The edges are streamed from a connection of their own, so a seed draws what it does in Python.
    """
    loaded, job = source.load(), current_job()
    columns, casts = {}, []
    sides = zip("ab", listed_edges(loaded.graph.built())[0].T, (0, -1), strict=True)
    for name, ids, block in sides:
        keys = cast(TypedKeys, loaded.nodes.blocks[block].keys)
        columns[name] = keys.values(pa.array(loaded.nodes.codes(ids)))
        casts.append(f"CAST({name} AS {keys.type}) AS {name}")
    with duckdb.connect(config={"threads": job.threads}) as scratch:
        if math.isfinite(job.memory_limit):
            scratch.execute(f"SET memory_limit = '{int(job.memory_limit)} bytes'")
        scratch.from_arrow(pa.table(columns)).project(", ".join(casts)).create_view("edges")
        plan = JoinPlan.of(GraphSpec("edges(a, b)", source.spec.kind), DuckDBCatalog(scratch))
        found, numbering, summary = densest_of_stream(plan, scratch, metric, search)
        return replace(found, nodes=loaded.nodes.find(_as_given(numbering))), summary


def densest_of_stream(
    plan: JoinPlan, connection: DuckDBPyConnection, metric: Density, search: Search
) -> tuple[Dense, Numbering, str]:
    """The answer, what its ids stand for, and a summary."""
    job, directed = current_job(), plan.spec.kind == "directed"
    check_options(metric, search, directed=directed)
    check_streamable(plan, search.assume_shuffled)
    stream, one_pass = EdgeStream(plan, connection), OnePass(search, directed=directed)
    # What is refused now has not used up a reader.
    one_pass.capacity((search.node_count or 0) * (2 if directed else 1))

    with job.doing("streaming"):
        read = 0
        for first, second, id_limit in stream.batches(
            None if search.assume_shuffled else search.seed
        ):
            one_pass.feed(first, second, id_limit)
            read += len(first)
            if search.edge_count:
                job.report(min(read / search.edge_count, 1))
    if search.edge_count and not read:
        raise RelgraphError(
            f"edge_count is {search.edge_count:,}, but {plan.text} gave no edges; if it is a "
            "RecordBatchReader that has been read before, register a new one"
        )
    with job.doing("peeling"):
        result = one_pass.finish(lambda graph: find_densest(graph, metric, Search()))
    if search.assume_shuffled and result.looked_sorted:
        job.warnings.append(
            "assume_shuffled is set, but the rows look sorted, so a denser group may have been "
            "missed; leave it out to have them shuffled"
        )
    found = result.found
    return (
        replace(found, nodes=all_ids(len(found.nodes)), estimated=search.assume_shuffled),
        stream.numbering(found.nodes),
        f"{counted(len(found.nodes), 'node')}, with a density of "
        f"{'about ' * search.assume_shuffled}{found.density:,.6g}. No set is denser than "
        f"{found.upper_bound:,.6g}. One pass over {counted(read, 'edge')} held at most "
        f"{result.most_held:,} of them.",
    )
