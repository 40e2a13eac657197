"""A table whose cells are still text, in a CSV file that DuckDB reads without sniffing."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from relgraph._files.header import Row
from relgraph._files.scratch import scratch_csv
from relgraph._files.source import quote_paths
from relgraph._quoting import quote_text

SAMPLE_ROWS = 1000


@dataclass(frozen=True)
class Cells:
    names: tuple[str, ...]
    sample: Sequence[Row] = field(compare=False)
    path: Path = field(compare=False)
    options: str = "delim = ',', quote = '\"', escape = '\"', new_line = '\\r\\n'"
    irregular: str = "false"
    """An SQL condition on a row that shows that DuckDB misreads the file, which needs tidying."""
    padded: frozenset[str] = frozenset()
    """The columns in which spaces around a cell mean nothing."""


def write_cells(names: tuple[str, ...], rows: Iterable[Row]) -> Cells:
    """Keep rows that Python has read in a temporary file."""
    rows = iter(rows)
    sample = list(itertools.islice(rows, SAMPLE_ROWS))
    return Cells(names, sample, scratch_csv(itertools.chain(sample, rows)))


def scan(tables: Sequence[Cells], types: Mapping[str, str]) -> str:
    """SQL for the rows of all the tables. A column is text unless `types` names it."""
    alike: dict[Cells, list[Path]] = {}
    for table in tables:
        alike.setdefault(table, []).append(table.path)
    scans = [_read_csv(table, paths, types) for table, paths in alike.items()]
    return scans[0] if len(scans) == 1 else f"(FROM {' UNION ALL BY NAME FROM '.join(scans)})"


def _read_csv(table: Cells, paths: Sequence[Path], types: Mapping[str, str]) -> str:
    columns = ", ".join(f"{quote_text(n)}: '{types.get(n, 'VARCHAR')}'" for n in table.names)
    return (
        f"read_csv({quote_paths(*paths)}, columns = {{{columns}}}, {table.options}, header = false,"
        " auto_detect = false, compression = 'none', hive_partitioning = false)"
    )
