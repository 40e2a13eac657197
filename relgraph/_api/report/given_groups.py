"""Reading the inputs of the review page: groups, details of members, and creation times."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from relgraph._arrays import Floats, Ids
from relgraph._errors import RelgraphError, counted
from relgraph._functions.ring_search import creation_times
from relgraph._functions.stored_rings import OUTGROWN, find_stored, unguarded, whole_number
from relgraph._load import GraphSource
from relgraph._load.given import GivenNodes, read_listed, times_sql
from relgraph._load.given_tables import relation_of
from relgraph._load.plan import STARTS
from relgraph._options import TableShape
from relgraph._path import DuckDBCatalog
from relgraph._quoting import quote_text
from relgraph._runtime import current_job

_OF_RINGS = ("ring", "ring_id", "status", "by_chance", "reason", OUTGROWN)
GROUPS = TableShape(("node",), (*_OF_RINGS, "score", "subgraph", "side", "density", "estimated"))


@dataclass(frozen=True, eq=False)
class Group:
    """One group of a result of `rings` or `dense_subgraphs`."""

    rank: int | None
    ring_id: str | None
    """None for a dense group."""
    nodes: Ids
    """Ascending."""
    absent: Sequence[str]
    """The keys of the members that the graph lacks."""
    score: float | None
    """A ring's score, or a dense group's density."""
    estimated: bool
    by_chance: float | None
    reason: str | None
    status: str | None
    outgrown: int | None
    """How many `fine` verdicts no longer clear the ring, because it has grown since."""

    @property
    def size(self) -> int:
        return len(self.nodes) + len(self.absent)


@dataclass(frozen=True, eq=False)
class CreationTimes:
    title: str
    times: Floats
    """For each node, or NaN."""
    seconds_per_tick: float | None


@dataclass(frozen=True, eq=False)
class Details:
    """The user's columns to show beside each member."""

    columns: Sequence[str] = ()
    rows: Mapping[int, Sequence[str | None]] = field(default_factory=dict)
    """By node."""
    creations: CreationTimes | None = None
    """From the first column of dates or timestamps."""


def groups_in(table: pa.Table, source: GraphSource) -> list[Group]:
    """By rank, with the cleared rings last. `table` has the columns of GROUPS."""
    label = "ring_id" if table["ring_id"].null_count < len(table) else "subgraph"
    if table[label].null_count:
        raise RelgraphError(
            "groups must be a result of rings or dense_subgraphs, with a ring_id or a subgraph "
            "in every row"
        )
    rows, sides = table.to_pylist(), table["side"].combine_chunks()
    ids = find_stored(source.load().nodes, table["node"].to_pylist(), sides)
    places: dict[str, list[int]] = {}
    for place, row in enumerate(rows):
        places.setdefault(row[label], []).append(place)
    groups = [_group([rows[place] for place in own], ids[own]) for own in places.values()]
    if lacking := [key for group in groups if group.rank for key in group.absent]:
        current_job().warnings.append(
            f"groups names {counted(len(lacking), 'key')} that the graph lacks, such as "
            f'"{min(lacking)}"; the page has no evidence for those'
        )
    return sorted(groups, key=lambda g: (g.rank is None, g.rank or 0, g.ring_id or ""))


def _group(rows: Sequence[Mapping[str, Any]], ids: Ids) -> Group:
    first = rows[0]
    is_ring = first["ring_id"] is not None

    def whole(column: str) -> int | None:
        return whole_number(first[column], column, "groups") if first[column] else None

    def number(column: str) -> float | None:
        try:
            return float(first[column]) if first[column] else None
        except ValueError:
            message = f'{column} in groups must be a number, not "{first[column]}"'
            raise RelgraphError(message) from None

    return Group(
        rank=whole("ring" if is_ring else "subgraph"),
        ring_id=unguarded(first["ring_id"]) if is_ring else None,
        nodes=np.unique(ids[ids >= 0]),
        absent=sorted({row["node"] or "" for row, n in zip(rows, ids, strict=True) if n < 0}),
        score=number("score" if is_ring else "density"),
        estimated=str(first["estimated"]).lower() == "true",
        by_chance=number("by_chance"),
        reason=first["reason"],
        status=first["status"],
        outgrown=whole(OUTGROWN),
    )


def read_details(
    value: Any, source: GraphSource, members: Ids, connection: DuckDBPyConnection
) -> Details:
    """The rows of these nodes in a table whose first column is the node."""
    relation, nodes = relation_of(value, "details", connection), source.load().nodes
    names, kinds = relation.columns, [kind.id for kind in relation.types]
    dated = next((n for n, kind in enumerate(kinds) if n and kind.startswith(("date", "times"))), 0)
    cells = [f"#{number}::VARCHAR AS cell_{number}" for number in range(1, len(names) + 1)]
    time = f"epoch_us(#{dated + 1})" if dated else "NULL"
    exact = '#1::VARCHAR COLLATE "binary"'  # The column's own collation might merge two nodes.
    keys = relation.project(exact).distinct().to_arrow_table()[0].combine_chunks()
    nulls = pa.nulls(len(keys), pa.string())
    places, ids = nodes.match(GivenNodes(keys.cast(pa.string()), nulls, nulls))
    wanted = np.isin(ids, members)
    nodes_of: dict[str, list[int]] = {}  # In a directed graph, a key names two nodes.
    for key, node in zip(keys.take(places[wanted]).to_pylist(), ids[wanted].tolist(), strict=True):
        nodes_of.setdefault(key, []).append(node)
    chosen = relation.filter(f"{exact} IN ({', '.join(['NULL', *map(quote_text, nodes_of)])})")
    rows: dict[int, Sequence[str | None]] = {}
    times, repeated = np.full(source.load().graph.node_count, np.nan), set()
    found = chosen.project(", ".join([*cells, f"{time}::DOUBLE"])).fetchall()
    for key, *row, at in sorted(found, key=str):
        for node in nodes_of[key]:
            if rows.setdefault(node, row) != row:
                repeated.add(key)
            times[node] = np.fmin(times[node], np.nan if at is None else at)
    if repeated:
        current_job().warnings.append(
            f"details has several rows for {counted(len(repeated), 'member')}, such as "
            f'"{min(repeated)}", and the page shows one; give a query with one row for each'
        )
    if len(members) and not rows:
        current_job().warnings.append(
            f'details has a row for no member; its first column, "{names[0]}", must hold keys '
            f'such as "{nodes.texts(members[:1])[0]}"'
        )
    return Details(names[1:], rows, CreationTimes(names[dated], times, 1e-6) if dated else None)


def read_creation_times(
    created: Any, source: GraphSource, connection: DuckDBPyConnection
) -> CreationTimes:
    parts = source.plan.keys(STARTS)[0].names
    query = times_sql(created, "created", DuckDBCatalog(connection), parts)
    return CreationTimes("created", *creation_times(source, read_listed(query, connection)))
