"""The size of a shared graph, measured on a sample of its starts where the tables are large.

A sample keeps each start with the chance `rate`, and so each link with the chance `rate`².
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from duckdb import DuckDBPyConnection

from relgraph._algorithms.degrees import exact_degrees, sketched_degrees
from relgraph._load import fetch
from relgraph._load.errors import reading_errors
from relgraph._load.plan import JoinPlan
from relgraph._path import Step
from relgraph._planning.estimates import sketch_cost
from relgraph._runtime import current_job
from relgraph._templates import logged

_SKETCH_SIZE = 64
_HASHES = 1 << 30
_ROWS_PER_ROOT = 50
"""A sample has this many times √rows rows. Of a graph with a link for each row, it keeps 2,500."""
_FEWEST_STARTS = 400
"""A sample of this many starts gives the number of nodes to about 5%."""
_SWELLING = 4
"""The sample is made smaller if the last step has more than this many times its share of rows."""


@dataclass(frozen=True)
class GraphSize:
    nodes: int
    edges: int
    ends_per_start: float
    crowd: float
    """How many starts reach the end of a (start, end) pair, on average over the pairs."""
    estimated: bool


def measure(plan: JoinPlan, connection: DuckDBPyConnection) -> GraphSize | None:
    """The size of a one-path plan. None if even a few starts reach most rows of a large table."""
    steps = [planned.step for planned in plan.steps]
    with reading_errors():
        rate = _rate(steps, connection)
    if rate is None:
        return None
    if rate < 1:
        first = replace(plan.steps[0], step=_sampled(steps[0], rate))
        plan = replace(plan, steps=(first, *plan.steps[1:]))
    loaded = fetch.load(plan, connection)
    graph, fanouts = loaded.graph, loaded.fanouts().starts.astype(float)
    budget = current_job().costs.suggestion_dwarfing * sketch_cost(graph, _SKETCH_SIZE)
    if graph.merged.graph.count_cost <= budget:
        degrees = exact_degrees(graph)
    else:
        degrees = sketched_degrees(graph, _SKETCH_SIZE, count=2, seed=0)
    nodes, pairs = round(graph.node_count / rate), max(fanouts.sum(), 1)
    return GraphSize(
        nodes,
        min(round(degrees.values.sum() / 2 / rate**2), math.comb(nodes, 2)),
        pairs / max(graph.node_count, 1),
        min(1 + (fanouts * (fanouts - 1)).sum() / pairs / rate, nodes),
        rate < 1 or bool(degrees.estimated.any()),
    )


def _rate(steps: list[Step], connection: DuckDBPyConnection) -> float | None:
    """The share of the starts to sample, or None if no sample is small enough."""

    def ask(query: str) -> int:
        return int(connection.sql(logged(query)).fetchall()[0][0])

    rows = max(ask(f"SELECT count(*) FROM ({step.sql})") for step in steps)
    wanted = max(current_job().costs.sampled_rows, _ROWS_PER_ROOT * math.sqrt(rows))
    if rows <= 2 * wanted:
        return 1
    starts = ask(f"SELECT approx_count_distinct({_hash(steps[0])}) FROM ({steps[0].sql})")
    least = min(_FEWEST_STARTS / max(starts, 1), 1)
    usual = max(wanted / rows, least)
    for rate in dict.fromkeys((usual, least)):
        if len(steps) == 1 or ask(_rows_reached(steps, rate)) <= _SWELLING * usual * rows:
            return rate
    return None


def _hash(step: Step) -> str:
    return f"hash({', '.join(f'in_{part}' for part in range(len(step.in_key.names)))})"


def _sampled(step: Step, rate: float) -> Step:
    chosen = f"{_hash(step)} % {_HASHES} < {math.ceil(rate * _HASHES)}"
    return replace(step, sql=f"SELECT * FROM ({step.sql}) WHERE {chosen}", filtered=True)


def _rows_reached(steps: list[Step], rate: float) -> str:
    """A query for how many rows of the last step the sample reaches."""
    rows = _sampled(steps[0], rate).sql
    for step in steps[1:]:
        equal = (f"a.in_{part} = b.out_{part}" for part in range(len(step.in_key.names)))
        rows = f"SELECT * FROM ({step.sql}) a SEMI JOIN ({rows}) b ON {' AND '.join(equal)}"
    return f"SELECT count(*) FROM ({rows})"
