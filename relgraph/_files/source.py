"""From a location to the files that it names, each unpacked and with its format known."""

from __future__ import annotations

import bz2
import functools
import glob
import gzip
import lzma
import os
import re
import zipfile
import zlib
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import IO, cast

import duckdb
import pyarrow as pa

from relgraph._errors import RelgraphError, did_you_mean
from relgraph._files.scratch import scratch_copy
from relgraph._quoting import quote_text


class Format(Enum):
    TEXT = auto()
    PARQUET = auto()
    JSON = auto()
    WORKBOOK = auto()
    SQLITE = auto()
    RDF = auto()
    GRAPH = auto()


FORMAT_OF_SUFFIX = {
    **dict.fromkeys([".csv", ".tsv", ".tab", ".psv", ".txt", ".dat"], Format.TEXT),
    **dict.fromkeys([".edges", ".edgelist", ".el", ".mtx"], Format.TEXT),
    **dict.fromkeys([".parquet", ".pq"], Format.PARQUET),
    **dict.fromkeys([".json", ".jsonl", ".ndjson"], Format.JSON),
    **dict.fromkeys([".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"], Format.WORKBOOK),
    **dict.fromkeys([".sqlite", ".sqlite3"], Format.SQLITE),
    **dict.fromkeys([".nt", ".ttl"], Format.RDF),
    **dict.fromkeys([".gml", ".graphml"], Format.GRAPH),
}
_FORMAT_OF_MAGIC = {
    b"PAR1\x15": Format.PARQUET,
    b"SQLite format 3\0": Format.SQLITE,
    b"\xd0\xcf\x11\xe0": Format.WORKBOOK,
    b"PK\x03\x04": Format.WORKBOOK,  # Any other zip file has been unpacked by then.
}
_PACKED_SUFFIX = re.compile(r"\.(gz|bz2|xz|zst|zip)$", re.IGNORECASE)


@dataclass(frozen=True)
class Version:
    """A file as it is now: the key under which what we learn about it is cached."""

    name: str
    """As the user wrote it, for messages."""
    path: Path
    stamp: tuple[int, ...]
    part: str | None
    """The sheet or table that followed `#` in the location."""


@dataclass(frozen=True)
class Source:
    """A file that is ready to read."""

    version: Version
    path: Path
    """Where its uncompressed bytes are."""
    suffix: str
    format: Format

    @property
    def name(self) -> str:
        return self.version.name


def locate(location: str, cursor: duckdb.DuckDBPyConnection) -> tuple[Version, ...]:
    """The files at a location. DuckDB lists them, so that its limits on file access apply."""
    whole, _, part = location.rpartition("#")
    try:
        if names := _matches(location, cursor):
            return tuple(version_of(name) for name in names)
        if whole and (names := _matches(whole, cursor)):
            return tuple(version_of(name, part) for name in names)
    except duckdb.PermissionException as error:
        raise RelgraphError(
            f"cannot read '{location}': this connection may not read that file "
            "(see DuckDB's enable_external_access and allowed_directories)"
        ) from error
    path = Path(location)
    if path.is_dir():
        raise RelgraphError(f"'{location}' is a folder; name a file, or several: '{path}/*.csv'")
    nearby = sorted(glob.glob(glob.escape(str(path).removesuffix(path.name)) + "*"))
    siblings = [name for name in nearby if _suffix(plain_name(Path(name))) in FORMAT_OF_SUFFIX]
    raise RelgraphError(f"no file matches '{location}'{did_you_mean(location, siblings)}")


def version_of(name: str, part: str | None = None) -> Version:
    path = Path(name).absolute()
    status = path.stat()
    changes = (status.st_size, status.st_mtime_ns, status.st_ctime_ns) if path.is_file() else ()
    return Version(name, path, (status.st_ino, *changes), part)


@functools.lru_cache(maxsize=4096)
def unpack(version: Version) -> Source:
    """Decompress a file if need be, and tell its format: by content first, as names can lie."""
    path, inner_name = version.path, plain_name(version.path)
    if not path.is_file():  # A pipe can be read only once.
        path = scratch_copy(path.open("rb"))
    try:
        if _head(path).startswith(b"PK\x03\x04"):
            path, inner_name = _unzip(path, version.name) or (path, inner_name)
        elif stream := _decompressed(path):
            path = scratch_copy(stream)
    except PermissionError:
        raise
    except (EOFError, OSError, RuntimeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error) as e:
        raise RelgraphError(f"cannot unpack '{version.name}': {e}; is it complete?") from e
    suffix = _suffix(inner_name)
    return Source(version, path, suffix, _format(_head(path), suffix))


def plain_name(path: Path) -> str:
    """A file's name without the suffix of its compression."""
    return _PACKED_SUFFIX.sub("", path.name)


def quote_paths(*paths: Path) -> str:
    """An SQL list of exactly these files, whatever `*` or `[` their names hold."""
    return f"[{', '.join(quote_text(glob.escape(str(path))) for path in paths)}]"


def _matches(pattern: str, cursor: duckdb.DuckDBPyConnection) -> list[str]:
    pattern = os.path.expanduser(pattern)
    if os.path.exists(pattern):
        pattern = glob.escape(pattern)
    rows = cursor.execute(f"SELECT file FROM glob({quote_text(pattern)}) ORDER BY file").fetchall()
    return [name.removeprefix("./") for (name,) in rows]


def _suffix(name: str) -> str:
    return Path(name).suffix.lower()


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(64)


def _format(head: bytes, suffix: str) -> Format:
    for magic, known in _FORMAT_OF_MAGIC.items():
        if head.startswith(magic):
            return known
    default = Format.JSON if re.match(rb'\s*(\[\s*)?\{\s*"', head) else Format.TEXT
    return FORMAT_OF_SUFFIX.get(suffix, default)


def _decompressed(path: Path) -> IO[bytes] | None:
    head = _head(path)
    if head.startswith(b"\x1f\x8b"):
        return cast(IO[bytes], gzip.open(path))
    if re.match(rb"BZh\d1AY&SY", head):
        return bz2.open(path)
    if head.startswith(b"\xfd7zXZ"):
        return lzma.open(path)
    if head.startswith(b"\x28\xb5\x2f\xfd"):
        return cast(IO[bytes], pa.input_stream(str(path), compression="zstd"))
    return None


def _unzip(path: Path, name: str) -> tuple[Path, str] | None:
    """The one file in an archive and its name, or None if the archive is a workbook."""
    with zipfile.ZipFile(path) as archive:
        members = [m for m in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)\.", m)]
        if {"[Content_Types].xml", "mimetype"} & set(members):
            return None
        if len(members) != 1:
            raise RelgraphError(f"'{name}' holds {len(members)} files; unzip it and name one")
        return scratch_copy(archive.open(members[0])), members[0]
