"""Tables whose cells are still text: from text files, workbooks, SQLite, graphs and triples."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import duckdb
import pyarrow as pa

from relgraph._files.columns import Prover
from relgraph._files.header import column_names
from relgraph._files.scans import CELLS, Scan, TypedFiles, select, text_list
from relgraph._files.scratch import writing_scratch
from relgraph._quoting import quote_name
from relgraph._runtime import current_job

Record = tuple[Sequence[str], Mapping[str, str]]
"""The ids of a node or an edge, and its attributes."""

_BATCH_ROWS = 16_384
_TOTALS = ("Total", "Total:", "TOTAL", "Totals", "Grand Total")


class IrregularError(Exception):
    """DuckDB cannot read a text file in place, or not rightly."""


@dataclass(frozen=True)
class Cells:
    scan: Scan
    header: tuple[str, ...] = ()
    padded: tuple[str, ...] = ()
    """The columns in which spaces around a cell mean nothing."""
    irregular: str = "false"
    """An SQL condition on a row that shows that DuckDB misreads the file."""
    swallowed: str = "false"
    """An SQL condition on a row in which stray quotes may have made one cell of several rows."""


def write_cells(
    names: tuple[str, ...], rows: Iterable[Sequence[object]], types: Sequence[str] = ()
) -> Scan:
    """Keep rows that Python has read in a Parquet file. Columns are text by default."""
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


def type_cells(tables: Sequence[Cells], cursor: duckdb.DuckDBPyConnection) -> TypedFiles:
    """Clean and type tables that have the same columns. A clean file is read once for this."""
    scans = [table.scan for table in tables]
    total = f"{quote_name(scans[0].names[0])} IN {_TOTALS}" if tables[0].header else "false"
    padded = {name: quote_name(name) for table in tables for name in table.padded}
    padding = {n: f"bool_or(prefix({c}, ' ') OR suffix({c}, ' '))" for n, c in padded.items()}
    irregular = _any_row(table.irregular for table in tables)
    swallowed = _any_row(table.swallowed for table in tables)
    repeats, totals = _any_row(map(_repeats_header, tables)), _any_row([total])
    prover = Prover(select(scans), cursor)
    try:
        proposed = prover.propose([irregular, swallowed, repeats, totals, *padding.values()])
    except duckdb.InvalidInputException as error:
        raise IrregularError(str(error)) from error
    if prover.answers[irregular]:
        raise IrregularError
    warnings = []
    if prover.answers[swallowed]:
        warnings.append("a quoted cell seems to hold whole rows; if a quote is stray, remove it")
    if has_total := prover.answers[totals] and _adds_up(prover, tables[0], total):
        warnings.append("a row of totals was skipped; if it is data, rename its first cell")
    trims = {
        n: f"nullif(trim({c}, ' '), '')" for n, c in padded.items() if prover.answers[padding[n]]
    }
    if not (trims or has_total or prover.answers[repeats]):
        return TypedFiles(scans, prover.prove(proposed), warnings)
    for number, table in enumerate(tables):
        changes = tuple((name, trims[name]) for name in table.padded if name in trims)
        skipped = _repeats_header(table) + f" OR {total}" * has_total
        scans[number] = replace(table.scan, changes=changes, skipped=skipped)
    return TypedFiles(scans, Prover(select(scans), cursor).prove(), warnings)


def _any_row(conditions: Iterable[str]) -> str:
    return f"bool_or({' OR '.join(dict.fromkeys(conditions))})"


def _repeats_header(table: Cells) -> str:
    """Files that were joined end to end repeat their header, and their byte-order mark."""
    matches = (
        f"{quote_name(name)} IN " + text_list([cell, f"\ufeff{cell}", f'\ufeff"{cell}"'])
        for name, cell in zip(table.scan.names, table.header, strict=False)
        if cell
    )
    return " AND ".join(matches) or "false"


def _adds_up(prover: Prover, table: Cells, total: str) -> bool:
    """Whether, in some column, the rows that are called a total hold the sum of the others."""
    numbers = [f"TRY_CAST({quote_name(name)} AS DOUBLE)" for name in table.scan.names]
    sums = [
        f"count(*) > 2 AND abs(2 * sum({n}) FILTER ({total}) / sum({n}) - 1) < 1e-4"
        for n in numbers
    ]
    prover.ask(sums)
    return any(prover.answers[question] for question in sums)
