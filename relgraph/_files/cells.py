"""Tables whose cells are still text: from text files, workbooks, SQLite, graphs and triples."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import pyarrow as pa

from relgraph._files.header import column_names
from relgraph._files.scans import CELLS, Scan
from relgraph._files.scratch import writing_scratch
from relgraph._runtime import current_job

Record = tuple[Sequence[str], Mapping[str, str]]
"""The ids of a node or an edge, and its attributes."""

_BATCH_ROWS = 16_384


@dataclass(frozen=True)
class Cells:
    """A table of text, and what to check and clean before its columns get their types."""

    scan: Scan
    header: tuple[str, ...] = ()
    padded: tuple[str, ...] = ()
    """The columns whose cells are trimmed, since the spaces around them mean nothing."""
    irregular: str = "false"
    """An SQL condition that is true for a row if DuckDB has split the file wrongly."""
    swallowed: str = "false"
    """An SQL condition that is true for a row if stray quotes may have merged others into it."""


def write_cells(
    names: tuple[str, ...], rows: Iterable[Sequence[object]], types: Sequence[str] = ()
) -> Scan:
    """Save rows that Python has read in a temporary Parquet file. Columns are text by default."""
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    def without_empty_text(column: pa.Array) -> pa.Array:
        return pc.if_else(pc.equal(column, ""), None, column) if column.type == "string" else column

    schema = pa.schema(zip(names, types or ["string"] * len(names), strict=True))
    rows = iter(rows)
    writer = partial(pq.ParquetWriter, schema=schema, use_dictionary=False, write_statistics=False)
    with writing_scratch(CELLS) as path, path.open("wb") as file, writer(file) as out:
        # One flat list, since thousands of live rows would keep the garbage collector busy.
        while cells := list(itertools.chain.from_iterable(itertools.islice(rows, _BATCH_ROWS))):
            current_job().check()
            columns = (pa.array(cells[n :: len(names)], t) for n, t in enumerate(schema.types))
            out.write_table(pa.table(list(map(without_empty_text, columns)), schema=schema))
    return Scan(path, names)


def write_records(id_names: Sequence[str], records: Sequence[Record]) -> Cells:
    """A table with the ids, and a column for each attribute that any record has."""
    fields = list(dict.fromkeys(name for _, attributes in records for name in attributes))
    rows = ([*ids, *map(attributes.get, fields)] for ids, attributes in records)
    return Cells(write_cells(column_names([*id_names, *fields]), rows))
