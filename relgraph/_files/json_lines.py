"""JSON Lines, and JSON arrays of records."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import duckdb

from relgraph._files.cells import SAMPLE_ROWS
from relgraph._files.columns import Column, prove
from relgraph._files.encoding import UTF_8, checked_encoding
from relgraph._files.readings import readings
from relgraph._files.scratch import scratch_copy
from relgraph._files.source import Source, quote_paths
from relgraph._quoting import quote_name, quote_text

_GUESSED = {"DOUBLE", "HUGEINT", "JSON", "UUID", "DATE", "TIME", "TIMESTAMP"}
"""The types at which DuckDB can arrive by merging values: long ids, `7` and `"007"`."""


def read_json(
    sources: Sequence[Source], cursor: duckdb.DuckDBPyConnection
) -> tuple[str, list[Column]]:
    """SQL for the records, and the columns that it leaves as text to be converted."""
    files = f"{quote_paths(*map(_in_utf_8, sources))}, compression = 'uncompressed'"
    sniffed = f"read_json({files}, sample_size = -1, union_by_name = true)"
    types = {row[0]: row[1] for row in cursor.execute(f"DESCRIBE FROM {sniffed}").fetchall()}
    guessed = [name for name, type_ in types.items() if type_.split()[0] in _GUESSED]
    types |= dict.fromkeys(guessed, "VARCHAR")
    columns = ", ".join(f"{quote_text(name)}: {quote_text(t)}" for name, t in types.items())
    rows = f"read_json({files}, columns = {{{columns}}})"
    proposed = {}
    for name in guessed:
        sample = cursor.execute(f"SELECT {quote_name(name)} FROM {rows} LIMIT {SAMPLE_ROWS}")
        proposed[name] = readings([cell for (cell,) in sample.fetchall() if cell])
    typed = prove(proposed, rows, cursor)
    return rows, [typed.get(name, Column(name, None)) for name in types]


def _in_utf_8(source: Source) -> Path:
    """The file, or a copy if it has another encoding or a byte-order mark."""
    encoding = checked_encoding(source)
    with source.path.open("rb") as file:
        if encoding == UTF_8 and file.read(1) != b"\xef":
            return source.path
    return scratch_copy(source.path.open(encoding=encoding))
