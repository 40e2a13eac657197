"""Running a join plan on a connection, and bringing its rows into Python."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import duckdb
import pyarrow as pa
from duckdb import DuckDBPyConnection
from duckdb.sqltypes import DuckDBPyType

from relgraph._errors import RelgraphError, TooLargeError
from relgraph._load.assemble import Loaded, assemble
from relgraph._load.given import read_given
from relgraph._load.keys import DictionaryKeys, IntegerKeys, TypedKeys, carried
from relgraph._load.plan import STARTS, JoinPlan, keys_name
from relgraph._load.rows import Rows, RowsBuilder
from relgraph._runtime import current_job

_BATCH_ROWS = 1 << 19


def load(plan: JoinPlan, connection: DuckDBPyConnection) -> Loaded:
    """Read the plan's rows, as the connection sees them now, and make the graph."""
    spec, builder = plan.spec, RowsBuilder(plan)
    with current_job().doing("reading rows"), reading_errors():
        types = {space: key_type(plan, space, connection) for space in plan.named_spaces}
        keys: dict[int, TypedKeys] = {s: IntegerKeys(types[s]) for s in types if plan.is_integer(s)}
        if plan.scans_only:
            _scan_steps(plan, connection, builder)
        else:
            keys |= _join_steps(plan, connection, builder, types)
        rows: Rows = builder.finish(keys)
        given = {
            name: read_given(value, connection, plan.keys(STARTS)[0].names)
            for name in ("exclude", "node_weight")
            if (value := getattr(spec, name)) is not None
        }
    return assemble(plan, rows, given)


def key_type(plan: JoinPlan, space: int, connection: DuckDBPyConnection) -> DuckDBPyType:
    seen = plan.seen_type(space)
    if seen and plan.is_integer(space):
        return DuckDBPyType(seen[0])
    return connection.sql(f"WITH {plan.definitions()} {plan.keys_sql(space)}").types[0]


@contextmanager
def reading_errors() -> Iterator[None]:
    """Turn what DuckDB raises for the user's data or expressions into our errors."""
    try:
        yield
    except duckdb.OutOfMemoryException as error:
        raise TooLargeError(
            f"reading the rows needs more than memory_limit allows ({_reason(error)}); narrow the "
            "path with a filter, or raise the limit with SET memory_limit"
        ) from error
    except (duckdb.InternalException, duckdb.FatalException):
        raise
    except (duckdb.Error, OSError, pa.ArrowInvalid) as error:  # Arrow relays errors in a stream.
        raise RelgraphError(f"the rows could not be read: {_reason(error)}") from error


def _reason(error: Exception) -> str:
    return str(error).split("\n\n")[0]


def _scan_steps(plan: JoinPlan, connection: DuckDBPyConnection, builder: RowsBuilder) -> None:
    for number in range(len(plan.steps)):
        with connection.sql(plan.rows_sql(number)).to_arrow_reader(_BATCH_ROWS) as batches:
            for batch in batches:
                builder.add(number, batch.columns)


def _join_steps(
    plan: JoinPlan,
    connection: DuckDBPyConnection,
    builder: RowsBuilder,
    types: Mapping[int, DuckDBPyType],
) -> dict[int, TypedKeys]:
    """One query, so that each table is read once and the codes agree with their dictionaries."""
    named = [space for space in types if not plan.is_integer(space)]
    queries = [plan.codes_sql(number) for number in range(len(plan.steps))]
    queries += [
        f"SELECT list({{'code': code, 'key': {carried('key', types[s])}}}) FROM {keys_name(s)}"
        for s in named
    ]
    columns = ", ".join(f"({query}) AS list_{n}" for n, query in enumerate(queries))
    table = connection.sql(f"WITH {plan.definitions()} SELECT {columns}").to_arrow_table()
    lists = [column.chunk(0).flatten() for column in table.columns]
    for number in range(len(plan.steps)):
        builder.add(number, lists[number].flatten())
    return {
        space: DictionaryKeys(by_code(entries), types[space], connection)
        for space, entries in zip(named, lists[len(plan.steps) :], strict=True)
    }


def by_code(entries: pa.Array) -> pa.Array:
    """The keys of a dictionary that was listed, in no set order, as (code, key) structs."""
    codes, keys = entries.flatten()
    return keys.take(pa.compute.sort_indices(codes))
