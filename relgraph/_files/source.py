"""A file, unpacked and with its format known."""

from __future__ import annotations

import bz2
import functools
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from relgraph._errors import RelgraphError, did_you_mean
from relgraph._files.formats import Format, format_of
from relgraph._files.locations import FileVersion, is_data, plain_name
from relgraph._files.scratch import scratch_copy

_DECOMPRESSORS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": lambda path: pa.input_stream(path, "zstd"),
    rb"\x04\x22\x4d\x18": lambda path: pa.input_stream(path, "lz4"),
}
_DAMAGED = (EOFError, OSError, RuntimeError, lzma.LZMAError, zlib.error)
_MOST_LAYERS = 4


@dataclass(frozen=True)
class Source:
    """A file that is ready to read."""

    version: FileVersion
    path: Path
    """Where its uncompressed bytes are."""
    suffix: str
    part: str | None
    """The sheet or table that was asked for."""

    @property
    def name(self) -> str:
        return self.version.name

    @functools.cached_property
    def head(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(4096)

    @functools.cached_property
    def format(self) -> Format | str:
        return format_of(self.head, self.suffix)

    def choose(self, names: Sequence[str], kind: str = "table") -> str:
        """The part that was asked for, or else the only one."""
        if not names:
            raise self.empty()
        if self.part is None and len(names) > 1:
            choices = ", ".join(f"'{self.name}#{name}'" for name in names[:20])
            raise RelgraphError(f"'{self.name}' holds {len(names)} {kind}s; name one: {choices}")
        for name in names:
            if self.part is None or name.casefold() == self.part.casefold():
                return name
        hint = did_you_mean(self.part or "", names)
        raise RelgraphError(f"no {kind} \"{self.part}\" in '{self.name}'{hint}")

    def empty(self) -> RelgraphError:
        return RelgraphError(f"'{self.name}' is empty: it has neither rows nor a header")


@functools.lru_cache(maxsize=4096)
def unpack(version: FileVersion) -> Source:
    """Take a file out of its layers of compression and archives."""
    # A pipe can be read only once.
    path = version.path if version.path.is_file() else scratch_copy(version.path.open("rb"))
    source = Source(version, path, plain_name(version.path).suffix.lower(), version.part)
    try:
        for _ in range(_MOST_LAYERS):
            source = _without_a_layer(source)
    except PermissionError:
        raise
    except (*_DAMAGED, tarfile.TarError, zipfile.BadZipFile) as error:
        raise RelgraphError(f"cannot unpack '{version.name}': {error}; is it complete?") from error
    return source


def _without_a_layer(source: Source) -> Source:
    for magic, decompressed in _DECOMPRESSORS.items():
        if re.match(magic, source.head):
            return replace(source, path=scratch_copy(decompressed(source.path)))
    if source.head.startswith((b"ustar\0", b"ustar  \0"), 257):
        with tarfile.open(source.path) as tar:
            member, source = _member(source, [file.name for file in tar if file.isfile()])
            stream = tar.extractfile(member)
            assert stream is not None
            return replace(source, path=scratch_copy(stream))
    if source.head.startswith(b"PK\x03\x04") and source.suffix != ".npz":
        with zipfile.ZipFile(source.path) as archive:
            if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):  # No workbook.
                member, source = _member(source, archive.namelist())
                return replace(source, path=scratch_copy(archive.open(member)))
    return source


def _member(archive: Source, names: Sequence[str]) -> tuple[str, Source]:
    """The name of the file to take from an archive, and the source with that file's suffix."""
    names = [name for name in names if not re.search(r"/$|^__MACOSX/|(^|/)\.[^/]", name)]
    # With one table in the archive, `#` names a sheet of that table's file.
    tables = list(filter(is_data, names)) or names
    if len(tables) == 1 and archive.part not in names:
        member, part = tables[0], archive.part
    else:
        member, part = archive.choose(names if archive.part else tables, "file"), None
    return member, replace(archive, suffix=plain_name(member).suffix.lower(), part=part)
