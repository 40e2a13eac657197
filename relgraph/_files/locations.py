"""From a location to the files that it names."""

from __future__ import annotations

import glob
import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import duckdb

from relgraph._errors import RelgraphError, did_you_mean
from relgraph._files.formats import FORMAT_OF_SUFFIX
from relgraph._quoting import quote_text
from relgraph._runtime import current_job

_PACKED_SUFFIX = re.compile(r"(\.(gz|bz2|xz|zst|lz4|zip|tar|tgz))+$", re.IGNORECASE)
_BARE_NAME = re.compile(r"out\.|part-\d|\d+_\d+$")
"""How KONECT, Spark and Hive name a file of rows, with no telling suffix."""
_NOTES = {"readme", "license", "licence", "requirements"}


@dataclass(frozen=True)
class FileVersion:
    """A file in its present state. What we learn about a file is cached under this."""

    name: str
    """As the user wrote it, for messages."""
    path: Path
    stamp: tuple[int, ...]
    part: str | None
    """The sheet, table or member of an archive that followed `#` in the location."""

    @property
    def partition(self) -> dict[str, str]:
        """The values that Hive's folders, such as `year=2024`, give to the file's rows."""
        pairs = (folder.split("=") for folder in Path(self.name).parent.parts)
        return {unquote(pair[0]): unquote(pair[1]) for pair in pairs if len(pair) == 2 and pair[0]}


def locate(location: str, connection: duckdb.DuckDBPyConnection) -> list[FileVersion]:
    """The files at a location. DuckDB lists them, so that its limits on file access apply."""
    whole, _, part = location.rpartition("#")
    try:
        if names := _matches(location, connection):
            return [version_of(name) for name in names]
        if whole and (names := _matches(whole, connection)):
            return [version_of(name, part) for name in names]
    except duckdb.PermissionException as error:
        raise RelgraphError(
            f"cannot read '{location}': this connection may not read that file "
            "(see DuckDB's enable_external_access and allowed_directories)"
        ) from error
    if os.path.isdir(location):
        raise RelgraphError(f"'{location}' is a folder with no data file in it")
    nearby = sorted(glob.glob(glob.escape(location.removesuffix(Path(location).name)) + "*"))
    raise RelgraphError(
        f"no file matches '{location}'{did_you_mean(location, filter(is_data, nearby))}"
    )


def version_of(name: str, part: str | None = None) -> FileVersion:
    path = Path(name).absolute()
    stamp = [path.stat().st_ino]
    # A commit to SQLite may change only the write-ahead log.
    for file in (path, Path(f"{path.resolve()}-wal")):
        if os.path.isfile(file) and (status := file.stat()):
            stamp += [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    return FileVersion(name, path, tuple(stamp), part)


def plain_name(name: str | Path) -> Path:
    """A file's name without its folder and the suffixes of its compression."""
    return Path(_PACKED_SUFFIX.sub("", Path(name).name))


def is_data(name: str | Path) -> bool:
    """Whether a file is named like a table."""
    plain = plain_name(name)
    if plain.name.startswith((".", "~$")) or plain.stem.lower() in _NOTES:
        return False
    return plain.suffix.lower() in FORMAT_OF_SUFFIX or bool(_BARE_NAME.match(plain.name))


def _matches(location: str, connection: duckdb.DuckDBPyConnection) -> list[str]:
    """The files here, or else those in the folders of DuckDB's `file_search_path`."""
    location = os.path.expanduser(location)
    ((search_path,),) = connection.sql("SELECT current_setting('file_search_path')").fetchall()
    elsewhere = [os.path.join(folder, location) for folder in search_path.split(",") if folder]
    with connection.cursor() as cursor:
        found = _glob(location, cursor) or [name for at in elsewhere for name in _glob(at, cursor)]
    return sorted({name.removeprefix("./") for name in found})


def _glob(location: str, cursor: duckdb.DuckDBPyConnection) -> list[str]:
    """The files that a pattern or a folder stands for, without those that tools leave there."""
    pattern = glob.escape(location) if os.path.exists(location) else location
    if is_folder := os.path.isdir(location):
        pattern = os.path.join(pattern, "**")
    names = [name for (name,) in cursor.sql(f"FROM glob({quote_text(pattern)})").fetchall()]
    if os.path.exists(location) and not is_folder:
        return names
    if any(os.path.exists(f"{up}/_delta_log") for up in {*Path(location).parents, location}):
        current_job().warnings.append(
            f"'{location}' is in a Delta table, whose files may also hold deleted rows; "
            "read it with DuckDB's delta_scan, in a query"
        )
    asked = Path(pattern).parts
    wanted = [name for name in names if not _is_left_by_a_tool(Path(name), asked)]
    return list(filter(is_data, wanted)) if is_folder else wanted


def _is_left_by_a_tool(file: Path, asked: tuple[str, ...]) -> bool:
    """Whether a file is hidden, a lock, a marker such as `_SUCCESS`, or under `_temporary`.

    It does not count as such if the parts of the pattern, `asked`, name it.
    """
    folders = [name for name in file.parent.parts if re.fullmatch(r"\..+|_[^=]+", name)]
    is_marker = file.name.startswith((".", "~$", "_")) and not is_data(file)
    if is_marker and not asked[-1].startswith(file.name[0]):
        return True
    return any(glob.escape(name) not in asked for name in folders)
