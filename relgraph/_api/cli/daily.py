"""`relgraph rings`, the daily job, which turns yesterday's table into today's and a page."""

from __future__ import annotations

import argparse
import glob
import os
import warnings
from contextlib import ExitStack
from copy import copy
from typing import Any

from duckdb import DuckDBPyConnection

from relgraph._api.cli.inputs import opened
from relgraph._api.cli.many import asks_many, call_many
from relgraph._api.cli.outputs import destination, output_file
from relgraph._api.cli.parser import given
from relgraph._api.cli.terminal import Terminal
from relgraph._api.python.database import Database
from relgraph._errors import RelgraphError, RelgraphWarning
from relgraph._functions.rings import rings
from relgraph._load import GRAPH_PARAMETERS
from relgraph._load.given import names_a_file
from relgraph._load.given_tables import NO_ROWS
from relgraph._path import DuckDBCatalog
from relgraph._path.resolver import find_table
from relgraph._quoting import quote_text


def declare_page_content(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--title", metavar="TEXT", help="The page's heading.")
    group.add_argument(
        "--details",
        metavar="TABLE|FILE",
        help="Columns to show beside each member: a table whose first column is the node.",
    )


def declare_rings_page(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the page for a reviewer")
    group.add_argument(
        "--report", metavar="FILE", help="Write the page too. --output FILE.html does the same."
    )
    declare_page_content(group)


def run_rings(arguments: argparse.Namespace, terminal: Terminal) -> None:
    """Nothing is replaced until all is computed, and the table, which is the state, comes last."""
    for_table, page = _places(arguments)
    if asks_many(arguments):
        if page:
            raise RelgraphError("a page shows one graph; filter the path to one, or save a table")
        with opened(arguments, terminal) as db, destination(db, arguments, terminal) as table:
            options = _on_a_first_day(db, arguments, given(arguments, rings.parameters))
            result = call_many(db, rings, options, arguments)
            table.send(result.rows)
            terminal.say(result.summary)
        return
    with opened(for_table, terminal) as db, ExitStack() as outputs:
        place = None
        if _wants_table(for_table, page):
            place = outputs.enter_context(destination(db, for_table, terminal))
        with ExitStack() as page_output:
            if page:
                draft = page_output.enter_context(output_file(_with(arguments, page), terminal))
            options = _on_a_first_day(db, for_table, given(arguments, rings.parameters))
            graph = db.graph(arguments.path, **given(arguments, GRAPH_PARAMETERS))
            finished = graph._call(rings, options)
            if page:
                report = graph.report(
                    groups=finished.relation(),
                    details=arguments.details,
                    created=options.get("created"),
                    verdicts=options.get("verdicts"),
                    title=arguments.title,
                )
                draft.write_bytes(report.html.encode())
            terminal.say(finished.answer.summary)
        if place:
            place.send(finished.relation())


def _places(arguments: argparse.Namespace) -> tuple[argparse.Namespace, str | None]:
    """The flags as they concern the table, and the page's file."""
    output, page = arguments.output, arguments.report
    if output and not page and output.lower().endswith((".html", ".htm")):
        output, page = None, output
    if output and arguments.into is not None:
        raise RelgraphError("with --into, --output is for the page; end its name with .html")
    for other in (output, arguments.option_previous, arguments.option_verdicts):
        if page and other and _is_same_file(page, other):
            raise RelgraphError(f"the page would replace the table '{page}'; give it another name")
    if output and arguments.option_verdicts and _is_same_file(output, arguments.option_verdicts):
        raise RelgraphError(f"--output would replace the verdicts '{output}'; give another name")
    for flag in ("details", "title"):
        if not page and getattr(arguments, flag) is not None:
            raise RelgraphError(f"--{flag} is for the page; add --report FILE.html")
    for_table = _with(arguments, output)
    if not _wants_table(for_table, page) and (arguments.max_rows is not None or arguments.verbatim):
        raise RelgraphError("--max-rows and --verbatim are for a table; for the page, use --count")
    return for_table, page


def _wants_table(arguments: argparse.Namespace, page: str | None) -> bool:
    return not page or any(getattr(arguments, f) is not None for f in ("output", "into", "format"))


def _with(arguments: argparse.Namespace, output: str | None) -> argparse.Namespace:
    changed = copy(arguments)
    changed.output = output
    return changed


def _on_a_first_day(
    database: Database, arguments: argparse.Namespace, options: dict[str, Any]
) -> dict[str, Any]:
    """A job that replaces its own `previous` may run before that, or any verdict, exists.

    In any other job a missing table is more likely a slip of the hand, and stays an error.
    """
    previous, output, into = options.get("previous"), arguments.output, arguments.into
    in_a_file = previous and output and _is_same_file(previous, output)
    if not (in_a_file or (previous and into and previous.lower() == into.lower())):
        return options
    options = {**options, "previous": quote_text(output)} if in_a_file else dict(options)
    for name in sorted(options.keys() & {"previous", "verdicts"}):
        if _is_missing(database, options[name]):
            message = f"--{name} {options[name]} does not exist yet, and counts as empty"
            warnings.warn(message, RelgraphWarning, stacklevel=1)
            options[name] = NO_ROWS
    return options


def _is_missing(database: Database, text: str) -> bool:
    if text.startswith("'") or names_a_file(text):
        return not glob.glob(_file(text)) and not os.path.exists(_file(text).partition("#")[0])
    if text.strip() == NO_ROWS:
        return False
    connection = database.connection
    table = database._session.run(lambda: find_table(text, DuckDBCatalog(connection)))
    return table.syntax.kind == "name" and not table.is_among(_table_names(connection))


def _table_names(connection: DuckDBPyConnection) -> list[tuple[str, ...]]:
    """Every way to write the name of each table and view."""
    query = "SELECT table_catalog, table_schema, table_name FROM information_schema.tables"
    names: list[tuple[str, ...]] = []
    for catalog, schema, name in connection.execute(query).fetchall():
        names += [(catalog, schema, name), (schema, name)]
        if schema == "main":
            names += [(catalog, name), (name,)]
    return names


def _file(text: str) -> str:
    """A file's name, with or without the quotes of SQL."""
    return os.path.expanduser(text[1:-1].replace("''", "'") if text.startswith("'") else text)


def _is_same_file(first: str, second: str) -> bool:
    return os.path.realpath(_file(first)) == os.path.realpath(_file(second))
