"""Running a join plan on a connection, and bringing its rows into Python."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import cache

import pyarrow as pa
import pyarrow.compute as pc
from duckdb import DuckDBPyConnection, DuckDBPyRelation
from duckdb.sqltypes import DuckDBPyType

from relgraph._load.assemble import assemble
from relgraph._load.errors import reading_errors
from relgraph._load.given import GivenNodes, read_given
from relgraph._load.keys import DictionaryKeys, IntegerKeys, TypedKeys, carried, widened
from relgraph._load.loaded import Loaded
from relgraph._load.lowering import Lowering, side_by_side
from relgraph._load.plan import STARTS, JoinPlan, PlannedStep
from relgraph._load.rows import Rows, RowsBuilder
from relgraph._load.snapshot import one_snapshot
from relgraph._load.suspect_keys import warn_of_suspect_join
from relgraph._path import DuckDBCatalog
from relgraph._path.partition import PARTITION
from relgraph._runtime import NARROW_THE_PATH, current_job
from relgraph._templates import logged

_KEPT_PER_LISTED_BYTE, _MOST_KEPT = 6, 64 << 20
"""DuckDB's allocator keeps about this multiple of the size of the lists, up to a cap in bytes."""


def load(plan: JoinPlan, connection: DuckDBPyConnection) -> Loaded:
    """Read the plan's rows, as the connection sees them now, and make the graph."""
    spec = plan.spec
    one_scan = len(plan.steps) == 1 or not Lowering(plan).scans_only
    one_query = one_scan and spec.exclude is None and spec.node_weight is None
    snapshot = nullcontext() if one_query else one_snapshot(connection)
    with current_job().doing("reading rows"), reading_errors(), snapshot:
        plan, rows = read_rows(plan, connection)
        given = read_named_nodes(plan, connection)
    return assemble(plan, rows, given)


def read_rows(plan: JoinPlan, connection: DuckDBPyConnection) -> tuple[JoinPlan, Rows]:
    """The plan, made anew if its tables have changed, and its rows."""
    sql, bind = Lowering(plan), cache(connection.sql)
    scans = (bind(sql.rows(number)) for number in range(len(plan.steps)))
    if not (sql.scans_only and all(map(_is_as_planned, plan.steps, scans))):
        plan = up_to_date(plan, connection)
    builder, sql = RowsBuilder(plan), Lowering(plan, find_plain_texts(plan, connection))
    types = {space: key_type(plan, space, connection) for space in plan.shown_spaces}
    keys: dict[int, TypedKeys] = {s: IntegerKeys(types[s]) for s in types if plan.is_integer(s)}
    if sql.scans_only:
        scan_steps(sql, bind, builder)
    else:
        keys |= _join_steps(sql, connection, builder, types)
    return plan, builder.finish(keys)


def read_named_nodes(plan: JoinPlan, connection: DuckDBPyConnection) -> dict[str, GivenNodes]:
    """The nodes of the options `exclude` and `node_weight`, where they are set."""
    return {
        name: read_given(value, connection, plan.keys(STARTS)[0].names)
        for name in ("exclude", "node_weight")
        if (value := getattr(plan.spec, name)) is not None
    }


def up_to_date(plan: JoinPlan, connection: DuckDBPyConnection) -> JoinPlan:
    """The plan, made anew if USE or a replaced table has given its keys other types."""
    if all(_is_as_planned(each, connection.sql(each.step.sql)) for each in plan.steps):
        return plan
    catalog = DuckDBCatalog(connection)
    catalog.foreseen_params.update(plan.spec.params or ())
    fresh = JoinPlan.of(plan.spec, catalog, partition_by=plan.partition_by)
    return replace(plan, paths=fresh.paths, steps=fresh.steps)


def _is_as_planned(planned: PlannedStep, rows: DuckDBPyRelation) -> bool:
    types = dict(zip(rows.columns, map(str, rows.types), strict=True))
    keys = (*(planned.step.in_key.types or ()), *(planned.step.out_key.types or ()))
    same_partition = not planned.partition or planned.partition.types == (types[PARTITION],)
    return same_partition and keys == tuple(types.values())[: len(keys)]


def find_plain_texts(plan: JoinPlan, connection: DuckDBPyConnection) -> list[int]:
    """The spaces of text with no collation. Asking first is faster than SQL that serves both."""
    texts = [space for space in plan.spaces if plan.seen_type(space) == ("VARCHAR",)]
    collated = connection.sql(Lowering(plan).collated(texts)).fetchall()[0] if texts else ()
    return [
        space for space, has_collation in zip(texts, collated, strict=True) if not has_collation
    ]


def key_type(plan: JoinPlan, space: int, connection: DuckDBPyConnection) -> DuckDBPyType:
    seen = plan.seen_type(space)
    if seen and (plan.is_integer(space) or seen == ("VARCHAR",)):
        return DuckDBPyType(seen[0])
    sql = Lowering(plan)
    return connection.sql(sql.query(f"SELECT {sql.any_key(space)}")).types[0]


def scan_steps(sql: Lowering, run: Callable[[str], DuckDBPyRelation], builder: RowsBuilder) -> None:
    """Add the rows of a plan that `scans_only`, batch by batch."""
    job = current_job()
    batch_rows = job.batch_rows(job.costs.scan_batch_rows)
    for number in range(len(sql.plan.steps)):
        with run(logged(sql.rows(number))).to_arrow_reader(batch_rows) as batches:
            for batch in batches:
                builder.add(number, batch.columns)


def _join_steps(
    sql: Lowering,
    connection: DuckDBPyConnection,
    builder: RowsBuilder,
    types: Mapping[int, DuckDBPyType],
) -> dict[int, TypedKeys]:
    """Add the rows of a plan that needs joins or dictionaries, and return the dictionaries.

    It is one query, so that each table is read once and the codes agree with their dictionaries.
    """
    named = {s: carried("key", types[s]) for s in sql.dictionary_spaces if s in types}
    lists, doubtful = sql.lists(named), [space for space in named if space not in sql.plain_texts]
    query = sql.query(f"FROM {side_by_side([*lists, *map(sql.collations, doubtful)])}")
    table = connection.sql(logged(query)).to_arrow_table()
    dictionaries = add_lists(builder, table.columns[: len(lists)], sql)
    found = (column[0].as_py() for column in table.columns[len(lists) :])
    collations = dict(zip(doubtful, found, strict=True))
    return {
        space: DictionaryKeys.read(
            keys, str(types[space]), connection, collations.get(space, [None])
        )
        for space, keys in zip(named, dictionaries, strict=True)
    }


def add_lists(
    builder: RowsBuilder, lists: Sequence[pa.ChunkedArray], sql: Lowering
) -> list[pa.Array]:
    """Add the rows of `Lowering.lists`, and return each dictionary's keys in the order of codes."""
    job, size = current_job(), sum(map(_size_of, lists))
    job.ledger.add(min(_KEPT_PER_LISTED_BYTE * size, _MOST_KEPT))
    with job.holding(size, "reading the rows"):
        cells = (column.chunk(0) for column in lists)
        steps = [_columns(next(cells)) for _ in sql.plan.steps]
        for number, columns in enumerate(steps):
            builder.add(number, columns)
        for number in sql.dictionary_joins:
            warn_of_suspect_join(_columns(next(cells)), *steps[number : number + 2])
        return list(map(_keys_by_code, cells))


def _size_of(values: pa.Array | pa.ChunkedArray) -> int:
    try:
        return int(values.nbytes)
    except pa.ArrowTypeError:  # An older Arrow cannot tell which part of its buffers a view uses.
        return int(values.get_total_buffer_size())


def _columns(cell: pa.Array) -> list[pa.Array]:
    """The fields of one list of structs. `flatten` fails on an empty list of an extension type."""
    rows = cell[0].values
    return list((cell.values[:0] if rows is None else rows).flatten())


def _keys_by_code(pieces: pa.StructArray) -> pa.Array:
    """One dictionary, from its pieces. It counts toward the memory limit from now on."""
    job = current_job()
    job.require(2 * _size_of(pieces), "sorting the keys", NARROW_THE_PATH)
    codes, parts = zip(*map(_columns, pieces.flatten()), strict=True)
    keys = pa.concat_arrays([widened(part) for part in parts])
    keys = keys.take(pc.sort_indices(pa.concat_arrays(codes)))
    job.ledger.add(keys.nbytes)
    return keys
