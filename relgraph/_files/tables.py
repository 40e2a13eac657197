"""SQL that reads a file, a glob or a folder, whatever its format."""

from __future__ import annotations

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import duckdb

from relgraph._errors import RelgraphError
from relgraph._files import matrix_market
from relgraph._files.cells import Cells
from relgraph._files.cleaning import IrregularError, type_cells
from relgraph._files.columns import Prover, keep_keys_as_typed
from relgraph._files.containers import read_part
from relgraph._files.formats import CONTAINERS, Format
from relgraph._files.header import KeyColumns
from relgraph._files.json_lines import read_json
from relgraph._files.locations import locate
from relgraph._files.parquet import read_parquet
from relgraph._files.rdf import read_triples
from relgraph._files.scans import TypedFiles, select, text_list
from relgraph._files.source import Source, unpack
from relgraph._files.text import read_text
from relgraph._quoting import quote_name, quote_text
from relgraph._runtime import Job, current_job

_URL = re.compile(r"[a-z][a-z0-9+]+://", re.IGNORECASE)
_NO_PARTITION = ("__HIVE_DEFAULT_PARTITION__", "NULL")


@dataclass(frozen=True)
class _Files:
    """The files to read, as a key of the caches. The cursor that reads them is not compared."""

    sources: tuple[Source, ...]
    cursor: duckdb.DuckDBPyConnection = field(compare=False)


def file_table(
    location: str,
    connection: duckdb.DuckDBPyConnection,
    keys: Sequence[str | int] = (),
    *,
    mirror: bool = False,
) -> str:
    """SQL that can follow FROM and reads the file, or the files of a glob or a folder.

    `keys` are the columns that will be keys, by name or by position from 1. They come back exactly
    as typed, and settle whether a first line of plain words is a header. `mirror` adds the half
    that a symmetric matrix leaves out.

    The SQL suits the files as they are now. It works on any connection of this process, and the
    connection's own transaction is never touched.
    """
    if _URL.match(location):  # Fetching is DuckDB's business, and we cannot look ahead.
        is_text = re.search(r"\.[ct]sv(\.gz|\.zst)?$", location, re.IGNORECASE)
        url = quote_text(location)
        return f"read_csv({url}, all_varchar = true)" if is_text else f"(FROM {url})"
    job = current_job()

    def read() -> tuple[str, list[str]]:
        return _read(_Files(_readable(list(map(unpack, versions))), cursor), tuple(keys), mirror)

    def pass_on_a_stop(job: Job) -> None:
        if job.stop_flag[0]:
            cursor.interrupt()

    try:
        versions = locate(location, connection)
        with connection.cursor() as cursor, job.doing("checking files"):
            rows, warnings = job.run(read, pass_on_a_stop)
    except (duckdb.Error, IrregularError, UnicodeError) as error:
        cause = str(error).partition("\n\n")[0]
        raise RelgraphError(f"cannot read '{location}': {cause}") from error
    except OSError as error:
        raise RelgraphError(f"cannot read '{location}': {error.strerror}") from error
    about = dict.fromkeys(f"in '{location}', {warning}" for warning in warnings)
    job.warnings += [warning for warning in about if warning not in job.warnings]
    return rows


def file_prefixes(location: str, connection: duckdb.DuckDBPyConnection) -> Mapping[str, str]:
    """The IRI of each prefix that the Turtle files at a location declare."""
    prefixes: dict[str, str] = {}
    for source in [] if _URL.match(location) else map(unpack, locate(location, connection)):
        if source.format is Format.RDF:
            prefixes |= read_triples(source).prefixes
    return prefixes


def _readable(sources: Sequence[Source]) -> tuple[Source, ...]:
    """The files that are not empty. Raises unless all have the same format, and we read it."""
    filled = [source for source in sources if source.head.strip() not in (b"", b"[]")]
    if not filled and sources[0].format is not Format.RDF:
        raise sources[0].empty()
    first, *_ = filled = filled or list(sources)
    for source in filled:
        if isinstance(source.format, str):
            raise RelgraphError(
                f"'{source.name}' is in a format that relgraph does not read ({source.format}); "
                "save its rows or edges as CSV or Parquet"
            )
        if source.format is not first.format:
            raise RelgraphError(
                f"'{first.name}' and '{source.name}' differ in format; narrow the glob"
            )
    if first.part is not None and first.format not in CONTAINERS:
        raise RelgraphError(f"'{first.name}' holds one table; leave out '#{first.part}'")
    return tuple(filled)


@functools.lru_cache(maxsize=1024)
def _read(files: _Files, keys: KeyColumns, mirror: bool) -> tuple[str, list[str]]:
    """The SQL and its warnings. They are cached with it, so that each call can repeat them."""
    warnings = current_job().warnings
    earlier = len(warnings)
    table = _typed(files, keys)
    warnings[earlier:], noted = [], warnings[earlier:]
    names = list(dict.fromkeys(name for scan in table.scans for name in scan.names))
    readings = dict(table.readings)
    if partitions := _partitions(files.sources, names, keys):
        lists = (
            f"nullif(unnest({text_list(v)}), '') AS {quote_name(n)}" for n, v in partitions.items()
        )
        readings |= Prover(f"(SELECT {', '.join(lists)})", files.cursor).prove()
    rows = select(
        table.scans, keep_keys_as_typed([*names, *partitions], readings, keys), partitions
    )
    if mirror:
        rows = matrix_market.mirrored(rows, files.sources, names)
    return rows, [*noted, *table.warnings]


def _partitions(
    sources: Sequence[Source], own: Sequence[str], keys: KeyColumns
) -> dict[str, list[str]]:
    """The columns that folders add, with a value for each file. A file's own column wins."""
    found = [source.version.partition for source in sources]
    columns = {
        name: ["" if (value := each.get(name, "")) in _NO_PARTITION else value for each in found]
        for name in dict.fromkeys(name for each in found for name in each)
        if name.lower() not in map(str.lower, own)
    }
    # A single file that happens to lie in such a folder gains no columns, since they would disturb
    # the inference of its keys.
    is_alone = len(sources) == 1 and not keys and sources[0].format is not Format.PARQUET
    return {} if is_alone else columns


def _typed(files: _Files, keys: KeyColumns) -> TypedFiles:
    sources, format_ = files.sources, files.sources[0].format
    if format_ is Format.PARQUET:
        return read_parquet(sources, files.cursor)
    if format_ is Format.RDF:
        return TypedFiles([read_triples(source).scan for source in sources], {})
    if format_ is Format.JSON:
        return _read_json(files, len(keys) >= 2)
    read = read_part if format_ in CONTAINERS else read_text
    try:
        return _type_cells(files, tuple(read(source, keys) for source in sources))
    except IrregularError:
        if format_ is not Format.TEXT:
            raise
        return _type_cells(files, tuple(read_text(s, keys, in_place=False) for s in sources))


@functools.lru_cache(maxsize=1024)
def _read_json(files: _Files, keys_are_known: bool) -> TypedFiles:
    return read_json(files.sources, files.cursor, numbers_in_quotes=keys_are_known)


@functools.lru_cache(maxsize=1024)
def _type_cells(files: _Files, tables: Sequence[Cells]) -> TypedFiles:
    names = tables[0].scan.names
    for source, table in zip(files.sources, tables, strict=True):
        if {name.lower() for name in table.scan.names} != set(map(str.lower, names)):
            raise RelgraphError(
                f"'{source.name}' has the columns {', '.join(table.scan.names)}, but "
                f"'{files.sources[0].name}' has {', '.join(names)}; narrow the glob"
            )
    return type_cells(tables, files.cursor)
