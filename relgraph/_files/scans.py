"""The SQL that reads files, with nothing left for DuckDB to guess."""

from __future__ import annotations

import glob
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, repeat
from pathlib import Path

from relgraph._files.readings import Reading
from relgraph._quoting import quote_name, quote_text
from relgraph._sql_tokens import tokens_of

CELLS = ".cells"
"""The suffix of a Parquet file in which we keep the cells that Python has read."""


@dataclass(frozen=True)
class Scan:
    """How DuckDB reads one file. Files with equal scans are read in one call."""

    path: Path = field(compare=False)
    names: tuple[str, ...]
    function: str = "read_parquet"
    options: tuple[str, ...] = ()
    types: tuple[str, ...] = ()
    """Empty where all columns are text."""
    changes: tuple[tuple[str, str], ...] = ()
    """Columns, each with the SQL that takes its place."""
    skipped: str = ""
    """An SQL condition for the rows to leave out, tested after the `changes`."""


@dataclass(frozen=True)
class TypedFiles:
    """The files of one table, and how to read those of its columns that the scans leave as text."""

    scans: Sequence[Scan]
    readings: Mapping[str, Reading]
    warnings: Sequence[str] = ()


def select(
    scans: Sequence[Scan],
    readings: Mapping[str, Reading] = {},
    partitions: Mapping[str, Sequence[str]] = {},
) -> str:
    """SQL for the rows of all files. `partitions` adds columns, with one value for each file."""
    alike: dict[Scan, list[int]] = {}
    for number, scan in enumerate(scans):
        alike.setdefault(scan, []).append(number)
    parts = []
    for scan, numbers in alike.items():
        paths = [scans[number].path for number in numbers]
        rows = _call(scan, paths, readings, with_file_name=bool(partitions))
        if partitions:
            files = text_list(map(str, paths))
            values = ", ".join(
                f"nullif(map({files}, {text_list(column[n] for n in numbers)})[_relgraph_file], '')"
                f" AS {quote_name(name)}"
                for name, column in partitions.items()
            )
            rows = f"(SELECT * EXCLUDE (_relgraph_file), {values} FROM {rows})"
        rows = _changed(rows, dict(scan.changes))
        parts.append(f"(FROM {rows} WHERE ({scan.skipped}) IS NOT TRUE)" if scan.skipped else rows)
    rows = parts[0] if len(parts) == 1 else f"(FROM {' UNION ALL BY NAME FROM '.join(parts)})"
    return _changed(rows, {name: how.value(quote_name(name)) for name, how in readings.items()})


def reads_text(sql: str) -> bool:
    """Whether some SQL reads cells of text, whose types can only be guessed."""
    called = (name for name, after in pairwise(tokens_of(sql)) if after == "(")
    return f"{CELLS}'" in sql or any(n.startswith(("read_csv", "read_json")) for n in called)


def text_list(texts: Iterable[str]) -> str:
    return f"[{', '.join(map(quote_text, texts))}]"


def path_list(paths: Iterable[Path]) -> str:
    """An SQL list of exactly these files, whatever `*` or `[` their names hold."""
    return text_list(glob.escape(str(path)) for path in paths)


def _call(
    scan: Scan, paths: Sequence[Path], readings: Mapping[str, Reading], with_file_name: bool
) -> str:
    options = [*scan.options, "hive_partitioning = false"]
    options += ["filename = '_relgraph_file'"] * with_file_name
    types = dict(zip(scan.names, scan.types or repeat("VARCHAR"), strict=False))
    if scan.function == "read_csv" and not (scan.changes or scan.skipped):  # It casts faster.
        types |= {n: how.type for n, how in readings.items() if how.is_cast and n in types}
    if scan.function != "read_parquet":
        columns = ", ".join(f"{quote_text(n)}: {quote_text(type_)}" for n, type_ in types.items())
        options.append(f"columns = {{{columns}}}")
    return f"{scan.function}({path_list(paths)}, {', '.join(options)})"


def _changed(rows: str, values: Mapping[str, str]) -> str:
    new = [f"{sql} AS {quote_name(n)}" for n, sql in values.items() if sql != quote_name(n)]
    return f"(SELECT * REPLACE ({', '.join(new)}) FROM {rows})" if new else rows
