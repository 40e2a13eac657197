"""SQL that reads a file or a glob, whatever its format."""

from __future__ import annotations

import functools
import glob
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import duckdb

from relgraph._errors import RelgraphError
from relgraph._files import text
from relgraph._files.cells import Cells, scan
from relgraph._files.columns import (
    Column,
    IrregularError,
    keep_keys_as_typed,
    select,
    select_cells,
    type_cells,
)
from relgraph._files.containers import CONTAINERS, read_part
from relgraph._files.header import Keys
from relgraph._files.json_lines import read_json
from relgraph._files.rdf import read_triples
from relgraph._files.source import Format, Source, locate, quote_paths, unpack, version_of
from relgraph._quoting import quote_text
from relgraph._runtime import Job, current_job

_URL = re.compile(r"[a-z][a-z0-9+]+://", re.IGNORECASE)


@dataclass(frozen=True)
class _Files:
    """Files to read, as the key of a cache: the answer does not depend on who asks."""

    sources: tuple[Source, ...]
    cursor: duckdb.DuckDBPyConnection = field(compare=False)
    keys: Keys = field(compare=False)


def file_table(
    location: str, connection: duckdb.DuckDBPyConnection, keys: Sequence[str | int] = ()
) -> str:
    """SQL that can follow FROM and reads the file, or the files of a glob.

    `keys` are the columns that will be keys, by name or by position from 1. They come back exactly
    as typed, and settle whether a first line of plain words is a header.

    The SQL suits the files as they are now. It works on any connection of this process, and the
    connection's own transaction is never touched.
    """
    if _URL.match(location):  # Fetching is DuckDB's business, and we cannot look ahead.
        is_text = re.search(r"\.[ct]sv(\.gz|\.zst)?$", location, re.IGNORECASE)
        url = quote_text(location)
        return f"read_csv({url}, all_varchar = true)" if is_text else f"(FROM {url})"
    job = current_job()

    def read() -> str:
        sources = tuple(map(unpack, locate(location, cursor)))
        return _read(_Files(sources, cursor, tuple(keys)))

    def pass_on_a_stop(job: Job) -> None:
        if job.stop_flag[0]:
            cursor.interrupt()

    try:
        with connection.cursor() as cursor, job.doing("checking files"):
            return job.run(read, pass_on_a_stop)
    except (duckdb.Error, IrregularError, UnicodeError) as error:
        cause = str(error).partition("\n\n")[0]
        raise RelgraphError(f"cannot read '{location}': {cause}") from error
    except OSError as error:
        raise RelgraphError(f"cannot read '{location}': {error.strerror}") from error


def file_prefixes(location: str) -> Mapping[str, str]:
    """The IRI of each prefix that the Turtle files at a location declare."""
    location = os.path.expanduser(location)
    names = [location] if os.path.exists(location) else sorted(glob.glob(location, recursive=True))
    prefixes: dict[str, str] = {}
    for name in filter(os.path.isfile, names):
        if (source := unpack(version_of(name))).format is Format.RDF:
            prefixes |= read_triples(source).prefixes
    return prefixes


def _read(files: _Files) -> str:
    first, *others = sources = files.sources
    if odd := next((source for source in others if source.format is not first.format), None):
        raise RelgraphError(f"'{first.name}' and '{odd.name}' differ in format; narrow the glob")
    if first.version.part is not None and first.format not in CONTAINERS:
        raise RelgraphError(f"'{first.name}' holds one table; leave out '#{first.version.part}'")
    if first.format is Format.PARQUET:
        paths = quote_paths(*(source.path for source in sources))
        rows = (
            f"read_parquet({paths}, union_by_name = true)" if others else f"read_parquet({paths})"
        )
        files.cursor.execute(f"DESCRIBE FROM {rows}")
        return rows
    if first.format is Format.RDF:
        return scan([read_triples(source).cells for source in sources], {})
    if first.format is Format.JSON:
        rows, columns = _read_json(files)
        return select(keep_keys_as_typed(columns, files.keys), rows)
    cells = tuple(_cells(source, files.keys) for source in sources)
    tables, columns = _type_cells(files, cells)
    return select_cells(tables, keep_keys_as_typed(columns, files.keys))


@functools.lru_cache(maxsize=1024)
def _read_json(files: _Files) -> tuple[str, list[Column]]:
    return read_json(files.sources, files.cursor)


@functools.lru_cache(maxsize=4096)
def _cells(source: Source, keys: Keys) -> Cells:
    return read_part(source, keys) if source.format in CONTAINERS else text.in_place(source, keys)


@functools.lru_cache(maxsize=1024)
def _type_cells(files: _Files, tables: Sequence[Cells]) -> tuple[Sequence[Cells], list[Column]]:
    names = {name.casefold(): name for name in tables[0].names}
    for source, table in zip(files.sources, tables, strict=True):
        if {name.casefold() for name in table.names} != names.keys():
            raise RelgraphError(
                f"'{source.name}' has the columns {', '.join(table.names)}, but "
                f"'{files.sources[0].name}' has {', '.join(names.values())}; narrow the glob"
            )

    def typed(tables: Sequence[Cells]) -> tuple[Sequence[Cells], list[Column]]:
        tables = [replace(t, names=tuple(names[n.casefold()] for n in t.names)) for t in tables]
        return tables, type_cells(tables, files.cursor)

    try:
        return typed(tables)
    except IrregularError:
        if files.sources[0].format is not Format.TEXT:
            raise
        return typed([text.tidied(source, files.keys) for source in files.sources])
