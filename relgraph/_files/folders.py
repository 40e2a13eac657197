"""A folder of files, or a file of several tables, as a database."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from relgraph._errors import RelgraphError
from relgraph._files.containers import table_names
from relgraph._files.formats import CONTAINERS, FORMAT_OF_SUFFIX, Format
from relgraph._files.locations import is_data, plain_name, version_of
from relgraph._files.source import unpack


def holds_tables(path: str | os.PathLike[str]) -> bool:
    """Whether `folder_tables` can list this: a folder, a workbook, SQLite, or a graph file."""
    if os.path.isfile(path):
        return os.access(path, os.R_OK) and unpack(version_of(os.fspath(path))).format in CONTAINERS
    return os.path.isdir(path)


def folder_tables(folder: str | os.PathLike[str]) -> Mapping[str, str]:
    """The location of each table, by name.

    A file's table is named as the file is, without suffixes. Where two files would share a name,
    Parquet comes first, and the other keeps its suffix: `edges` and `"edges.csv"`.
    """
    folder = Path(folder)
    if not folder.is_dir():
        return {part: f"{folder}#{part}" for part in table_names(unpack(version_of(str(folder))))}
    try:
        files = sorted(folder.iterdir(), key=lambda f: (f.suffix.lower() != ".parquet", f.name))
    except OSError as error:
        raise RelgraphError(f"cannot list the folder '{folder}': {error.strerror}") from error
    tables: dict[str, tuple[str, str]] = {}
    for file in files:
        for name, location in _tables_in(file):
            free = location.removeprefix(f"{folder}{os.sep}") if name.casefold() in tables else name
            tables[free.casefold()] = free, location
    return dict(tables.values())


def _tables_in(file: Path) -> Iterator[tuple[str, str]]:
    name = plain_name(file)
    format_ = FORMAT_OF_SUFFIX.get(name.suffix.lower())
    if file.is_dir():
        if file.name.startswith((".", "_")):
            return
        if any(file.glob("*.parquet")) or any(file.glob("*=*/*.parquet")):
            yield name.stem, str(file / "**" / "*.parquet")
        elif any(file.glob("*=*/")) or any(file.glob("part-[0-9]*")):  # As Spark writes them.
            yield name.stem, str(file)
    elif not is_data(file) or format_ is Format.SQLITE:
        return
    elif format_ is Format.WORKBOOK and len(sheets := _sheets(file)) > 1:
        yield from ((f"{name.stem}_{sheet}", location) for sheet, location in sheets.items())
    else:
        yield name.stem if format_ else name.name.removeprefix("out."), str(file)


def _sheets(workbook: Path) -> Mapping[str, str]:
    try:
        return folder_tables(workbook)
    except (RelgraphError, OSError):  # Reading it as one table will report the fault.
        return {}
