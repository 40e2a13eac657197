"""A result as a table for people, or as a file for programs and spreadsheets."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from relgraph._api.cli.terminal import printable
from relgraph._errors import counted
from relgraph._quoting import quote_name, quote_text

COPY_OPTIONS = {
    "csv": "FORMAT csv, HEADER",
    "tsv": "FORMAT csv, HEADER, DELIMITER '\t'",
    "json": "FORMAT json, ARRAY",
    "jsonl": "FORMAT json",
    "parquet": "FORMAT parquet",
}
FOR_SPREADSHEETS = ("csv", "tsv")
RESULT = "_relgraph_result"

_FORMULA = r"^\s*[-=+@]|^[\t\r]"
_NUMBER = r"[-+]?[0-9]*\.?[0-9]*([eE][-+]?[0-9]+)?"
_NUMERIC_TYPES = ("int", "integer", "float", "double", "decimal")


def write_file(
    connection: DuckDBPyConnection, relation: DuckDBPyRelation, path: Path, format_: str
) -> None:
    options = f"{COPY_OPTIONS[format_]}, USE_TMP_FILE false"
    execute_on(relation, connection, f"COPY (FROM {RESULT}) TO {quote_text(str(path))} ({options})")


def execute_on(
    _relgraph_result: DuckDBPyRelation, connection: DuckDBPyConnection, sql: str
) -> None:
    """Run SQL that calls a relation RESULT.

    DuckDB finds it as this function's variable. A view would show up in the result of SHOW TABLES.
    """
    connection.execute(sql)


def without_formulas(relation: DuckDBPyRelation) -> DuckDBPyRelation:
    """Put `'` before any text that a spreadsheet would run. A signed number is not such text."""
    columns = []
    for place, (name, type_) in enumerate(zip(relation.columns, relation.types, strict=True), 1):
        cell = f"#{place}"
        if not _is_numeric(type_):
            text = f"{cell}::VARCHAR"
            runs = f"regexp_matches({text}, '{_FORMULA}')"
            is_number = f"regexp_full_match({text}, '{_NUMBER}')"
            cell = f"CASE WHEN {runs} AND NOT {is_number} THEN '''' || {text} ELSE {text} END"
        guard = "'" if name.startswith(tuple("=+-@")) else ""
        columns.append(f"{cell} AS {quote_name(guard + name)}")
    return relation.project(", ".join(columns))


def with_long_keys_as_text(relation: DuckDBPyRelation) -> DuckDBPyRelation:
    """In Parquet, DuckDB writes a 128-bit integer as a double, which would be another key."""
    columns = []
    for place, (name, type_) in enumerate(zip(relation.columns, relation.types, strict=True), 1):
        text = "::VARCHAR[]" if type_.id == "list" else "::VARCHAR"
        columns.append(f"#{place}{text * ('HUGEINT' in str(type_))} AS {quote_name(name)}")
    return relation.project(", ".join(columns))


def table_lines(relation: DuckDBPyRelation, most_rows: int | None) -> list[str]:
    """Aligned columns under a header, and a last line that counts any rows left out."""
    cells = (f"{_shown(f'#{n}', type_)} AS c{n}" for n, type_ in enumerate(relation.types, 1))
    rows: list[tuple[str, ...]] = []
    total = 0
    with relation.project(", ".join(cells)).to_arrow_reader() as batches:
        for batch in batches:
            kept = batch if most_rows is None else batch.slice(0, most_rows - len(rows))
            rows += zip(*(column.to_pylist() for column in kept.columns), strict=True)
            total += len(batch)
    lines = list(_aligned([tuple(relation.columns), *rows], list(map(_is_numeric, relation.types))))
    if total > len(rows):
        lines.append(
            f"... and {counted(total - len(rows), 'more row')}: see --max-rows or --output"
        )
    return lines


def _aligned(rows: list[tuple[str, ...]], to_right: list[bool]) -> Iterator[str]:
    from rich.cells import cell_len

    texts = [[printable(cell).replace("\n", r"\n") for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*texts, strict=True)]
    texts.insert(1, ["-" * width for width in widths])
    for row in texts:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        cells = zip(row, gaps, to_right, strict=True)
        yield "  ".join(gap + cell if right else cell + gap for cell, gap, right in cells).rstrip()


def _shown(cell: str, type_: duckdb.sqltypes.DuckDBPyType) -> str:
    if type_.id == "double":
        cell = f"CASE WHEN abs({cell}) < 0.001 THEN {cell} ELSE round({cell}, 6) END"
    return f"coalesce(({cell})::VARCHAR, 'NULL')"


def _is_numeric(type_: duckdb.sqltypes.DuckDBPyType) -> bool:
    return type_.id.endswith(_NUMERIC_TYPES)
