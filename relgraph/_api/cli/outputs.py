"""The flags that say where a result goes, and sending it there."""

from __future__ import annotations

import argparse
import errno
import os
import shutil
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from relgraph._api.cli import formats
from relgraph._api.cli.terminal import Terminal, printable
from relgraph._api.python.database import Database
from relgraph._errors import RelgraphError, RelgraphWarning, is_out_of_space
from relgraph._files import saving, scratch_file
from relgraph._quoting import quote_name

_ROWS_ON_A_SCREEN = 40
_FORMAT_OF_SUFFIX = {f".{name}": name for name in formats.COPY_OPTIONS}
_FORMAT_OF_SUFFIX |= {".ndjson": "jsonl", ".txt": "table", ".graphml": "graphml"}


def declare_outputs(parser: argparse.ArgumentParser, *, one_place: bool = True) -> None:
    group = parser.add_argument_group("where the result goes")
    group.add_argument(
        "-f",
        "--format",
        choices=["table", *formats.COPY_OPTIONS, "graphml"],
        type=str.lower,
        help="Default: as the suffix of --output says, else a table for people. "
        "graphml is for edges.",
    )
    place = group.add_mutually_exclusive_group() if one_place else group
    place.add_argument("-o", "--output", metavar="FILE", help="Save the result as a file.")
    place.add_argument("--into", metavar="TABLE", help="Save it as a table in the --database.")
    group.add_argument("--overwrite", action="store_true", help="Replace that file or table.")
    group.add_argument(
        "--verbatim",
        action="store_true",
        help="In CSV and TSV, do not put ' before text that a spreadsheet would run, like =1+1.",
    )
    group.add_argument(
        "--max-rows",
        metavar="N",
        type=int,
        help=f"The most rows in a table for people. Default: {_ROWS_ON_A_SCREEN} in a terminal.",
    )


@dataclass(frozen=True)
class Destination:
    """A place for the result that has been found free."""

    database: Database
    arguments: argparse.Namespace
    terminal: Terminal
    format: str
    draft: Path | None
    """The file to write, if the result goes to one."""
    table: str | None
    """The quoted name of the table, if it goes to one."""
    of_query: bool
    """Whether the rows come from the user's own SQL, where a 128-bit integer is mostly a sum."""

    @property
    def is_for_people(self) -> bool:
        return self.format == "table" and not self.table

    def send(self, relation: DuckDBPyRelation, for_people: str | None = None) -> None:
        """Save or print the rows. `for_people` is text that says it better than a table would."""
        if self.table:
            self._create_table(relation, self.table)
        elif self.format != "table":
            self._write(relation)
        else:
            self._write_text(printable(for_people) if for_people else self._tabulate(relation))

    def _create_table(self, relation: DuckDBPyRelation, table: str) -> None:
        """In one statement, so that a failure leaves any older table as it was."""
        connection = self.database.connection
        create = "CREATE OR REPLACE" if self.arguments.overwrite else "CREATE"
        statement = f"{create} TABLE {table} AS FROM {formats.RESULT}"
        self.database._session.run(lambda: formats.execute_on(relation, connection, statement))

    def _write(self, relation: DuckDBPyRelation) -> None:
        if self.format in formats.FOR_SPREADSHEETS and not self.arguments.verbatim:
            relation = formats.without_formulas(relation)
        if self.format == "parquet" and not self.of_query:
            relation = formats.with_long_keys_as_text(relation)
        connection = self.database.connection
        self.write(lambda path: formats.write_file(connection, relation, path, self.format))

    def write(self, fill: Callable[[Path], None]) -> None:
        """Save or print the file that `fill` writes."""
        path = self.draft or scratch_file()
        try:
            self.database._session.run(lambda: fill(path))
        except duckdb.Error as error:
            if not (self.draft and is_out_of_space(error)):
                raise
            raise OSError(errno.ENOSPC, "the disk is full") from error  # `saving` names the file.
        if not self.draft:
            self.terminal.clear()
            with path.open("rb") as file:
                shutil.copyfileobj(file, sys.stdout.buffer)
            sys.stdout.flush()

    def _tabulate(self, relation: DuckDBPyRelation) -> str:
        most = self.arguments.max_rows
        if most is None and not self.draft and sys.stdout.isatty():
            most = _ROWS_ON_A_SCREEN
        return "\n".join(self.database._session.run(lambda: formats.table_lines(relation, most)))

    def _write_text(self, text: str) -> None:
        if self.draft:
            self.draft.write_text(text + "\n", encoding="utf-8")
        else:
            self.terminal.clear()
            print(text, flush=True)


@contextmanager
def destination(
    database: Database,
    arguments: argparse.Namespace,
    terminal: Terminal,
    *,
    of_edges: bool = False,
    of_query: bool = False,
) -> Iterator[Destination]:
    """Check the flags before the work starts. A file appears only if the block ends well."""
    output = None if arguments.output == "-" else arguments.output
    format_ = arguments.format or ("table" if output is None else _format_of(output))
    if format_ == "graphml" and (not of_edges or arguments.into is not None):
        raise RelgraphError("GraphML is a file of edges; use `relgraph edges … -o FILE.graphml`")
    if format_ == "parquet" and output is None and sys.stdout.isatty():
        raise RelgraphError("Parquet is not for a terminal; give --output FILE.parquet")
    if arguments.max_rows is not None and (arguments.max_rows < 0 or format_ != "table"):
        raise RelgraphError("--max-rows takes a count, and shortens only --format table")
    _warn_of_idle_flags(arguments, format_, saves=output is not None)
    table = None
    if arguments.into is not None:
        table = _free_table(database.connection, arguments.into, arguments.overwrite)
    with ExitStack() as stack:
        draft = None if output is None else stack.enter_context(output_file(arguments, terminal))
        yield Destination(database, arguments, terminal, format_, draft, table, of_query)
    if table:
        terminal.say(f"Saved the table {arguments.into} in {arguments.database}.")


def _warn_of_idle_flags(arguments: argparse.Namespace, format_: str, *, saves: bool) -> None:
    into = arguments.into is not None
    idle = {
        "--overwrite": arguments.overwrite and not (saves or into),
        "--verbatim": arguments.verbatim and (into or format_ not in formats.FOR_SPREADSHEETS),
        "--format": arguments.format and into,
        "--max-rows": arguments.max_rows is not None and into,
    }
    where = "saved as a table" if into else f"{'saved' if saves else 'printed'} as {format_}"
    for flag in filter(idle.get, idle):
        message = f"{flag} has no effect on a result that is {where}; leave it out"
        warnings.warn(message, RelgraphWarning, stacklevel=1)


@contextmanager
def output_file(arguments: argparse.Namespace, terminal: Terminal) -> Iterator[Path]:
    """The draft of the file that --output names."""
    output, database = arguments.output, arguments.database
    if output == "-":
        raise RelgraphError("a page is saved, not printed; in place of -, name a file: rings.html")
    if database and os.path.realpath(output) == os.path.realpath(database):
        raise RelgraphError(f"--output would replace the database '{database}'; use --into TABLE")
    with saving(output, overwrite=arguments.overwrite) as draft:
        yield draft
    terminal.say(f"Saved {output}.")


def _format_of(output: str) -> str:
    if format_ := _FORMAT_OF_SUFFIX.get(Path(output).suffix.lower()):
        return format_
    suffixes = ", ".join(_FORMAT_OF_SUFFIX)
    raise RelgraphError(f"which format is '{output}'? End it with {suffixes}, or give --format")


def _free_table(connection: DuckDBPyConnection, text: str, overwrite: bool) -> str:
    """The quoted name. The whole text is the name, unless it begins with a schema and a dot."""
    if not text:
        raise RelgraphError("--into needs the name of a table")
    ((catalog,),) = connection.execute("SELECT current_database()").fetchall()
    schema, _, name = text.partition(".")
    schemas = "FROM duckdb_schemas() WHERE database_name = ? AND lower(schema_name) = lower(?)"
    if not (name and connection.execute(schemas, [catalog, schema]).fetchall()):
        schema, name = "main", text
    tables = (
        "FROM information_schema.tables WHERE table_catalog = ? "
        "AND lower(table_schema) = lower(?) AND lower(table_name) = lower(?)"
    )
    if not overwrite and connection.execute(tables, [catalog, schema, name]).fetchall():
        raise RelgraphError(
            f'the table "{text}" exists; choose another name, or replace it with --overwrite'
        )
    return quote_name(catalog, schema, name)
