"""The flags that say where the tables are, and the database that they open."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import duckdb

from relgraph._api.cli.terminal import Terminal
from relgraph._api.in_memory import open_in_memory
from relgraph._api.python.database import Database, connect
from relgraph._errors import RelgraphError
from relgraph._files import create_views, folder_tables, holds_tables
from relgraph._quoting import quote_text


def declare_inputs(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where the tables are")
    group.add_argument(
        "-d",
        "--database",
        metavar="FILE|FOLDER",
        type=os.path.expanduser,
        help="A DuckDB file, opened read-only unless --into is given; a folder whose files become "
        "tables; a SQLite file; or a workbook.",
    )
    group.add_argument(
        "-t",
        "--table",
        metavar="NAME=FILE",
        action="append",
        default=[],
        help="Make a file or a glob a table. Repeat it for more tables.",
    )


@contextmanager
def opened(arguments: argparse.Namespace, terminal: Terminal) -> Iterator[Database]:
    """The database that the flags describe, with progress shown for work on it."""
    location, into = getattr(arguments, "database", None), getattr(arguments, "into", None)
    tables = _named_files(getattr(arguments, "table", []))
    is_folder = location is not None and holds_tables(location)
    file = None if is_folder else location
    if into is not None and file is None:
        raise RelgraphError(
            "--into saves a table in a DuckDB file; give one with --database, or use --output"
        )
    with _connection(file, writable=into is not None) as connection, terminal.progress() as watch:
        _limit(connection, arguments.threads, arguments.memory_limit)
        database = connect(connection)
        session = database._session
        session.watch = watch
        found = folder_tables(location) if location and is_folder else {}
        session.run(lambda: create_views(connection, found, skip_unreadable=True))
        session.run(lambda: create_views(connection, tables))
        yield database


def _named_files(texts: Sequence[str]) -> dict[str, str]:
    tables: dict[str, str] = {}
    for text in texts:
        name, _, location = text.partition("=")
        if not name or not location:
            example = f"{Path(text).stem}={text}" if "=" not in text else "logins=export.csv"
            raise RelgraphError(f"--table takes a name and a file, as in --table {example}")
        if name.casefold() in map(str.casefold, tables):
            raise RelgraphError(f'--table names "{name}" twice; join files with a glob: *.csv')
        tables[name] = location
    return tables


@contextmanager
def _connection(file: str | None, *, writable: bool) -> Iterator[duckdb.DuckDBPyConnection]:
    is_new = file is not None and not os.path.exists(file)
    if is_new and not writable:
        raise RelgraphError(f"no database or folder '{file}'")
    try:
        if file is None:
            connection = open_in_memory()
        else:
            _check_is_duckdb(Path(file), is_new)
            connection = duckdb.connect(os.path.abspath(file), read_only=not writable)
    except (duckdb.Error, OSError) as error:
        raise RelgraphError(f"cannot open the database '{file}': {error}") from error
    try:
        with connection:
            yield connection
    except BaseException:
        if file is not None and is_new:
            Path(file).unlink(missing_ok=True)
        raise


def _check_is_duckdb(file: Path, is_new: bool) -> None:
    """DuckDB would open a data file as a database in memory, where a saved table is lost."""
    if is_new:
        if file.suffix.lower() not in ("", ".db", ".ddb", ".duckdb"):
            raise RelgraphError(f"no database '{file}'; end the name of a new one with .duckdb")
        return
    with file.open("rb") as content:
        if content.read(12)[8:] != b"DUCK":
            raise RelgraphError(
                f"'{file}' is not a DuckDB database; "
                f"if it holds one table, use --table {file.name.partition('.')[0]}={file}"
            )


def _limit(connection: duckdb.DuckDBPyConnection, threads: int | None, memory: str | None) -> None:
    connection.execute("SET enable_progress_bar = false")  # It would draw on standard output.
    if threads is not None:
        if threads < 1:
            raise RelgraphError(f"--threads must be at least 1, not {threads}")
        connection.execute(f"SET threads = {min(threads, os.cpu_count() or 1)}")
    if memory is not None:
        try:
            connection.execute(f"SET memory_limit = {quote_text(memory)}")
        except duckdb.Error as error:
            raise RelgraphError(
                f'--memory-limit takes a size such as 4GB, not "{memory}"'
            ) from error
