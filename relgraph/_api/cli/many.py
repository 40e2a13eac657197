"""The flags that ask a command about many graphs: `--paths` and `--partition-by`."""

from __future__ import annotations

import argparse
import csv
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from relgraph._api.cli.inputs import opened
from relgraph._api.cli.outputs import destination
from relgraph._api.cli.parser import given
from relgraph._api.cli.terminal import Terminal
from relgraph._api.python.database import Database
from relgraph._api.python.graphs import ManyResult
from relgraph._errors import RelgraphError
from relgraph._functions import Function
from relgraph._load import GRAPH_PARAMETERS
from relgraph._load.many import PARTITION_BY


def declare_many(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("many graphs at once")
    text = f"{PARTITION_BY.option.help} Give it again for more expressions."
    group.add_argument("--partition-by", metavar="EXPRESSION", action="append", help=text)
    group.add_argument(
        "--paths",
        metavar="FILE",
        help="In place of PATH: a file with a path on each line, a CSV file with a column path, "
        "or - for standard input.",
    )


def asks_many(arguments: argparse.Namespace) -> bool:
    if arguments.path is None and arguments.paths is None:
        raise RelgraphError(
            'the following is required: PATH, such as "logins(account, device)", or --paths FILE'
        )
    if arguments.path is not None and arguments.paths is not None:
        raise RelgraphError("give either a PATH or --paths FILE, not both")
    return arguments.paths is not None or arguments.partition_by is not None


def run_many(
    function: Function[..., Any],
    options: Mapping[str, Any],
    arguments: argparse.Namespace,
    terminal: Terminal,
) -> None:
    if arguments.format == "graphml" or (
        not arguments.format and (arguments.output or "").lower().endswith(".graphml")
    ):
        raise RelgraphError("GraphML holds one graph; filter the path to one, or save a table")
    with opened(arguments, terminal) as db, destination(db, arguments, terminal) as place:
        result = call_many(db, function, options, arguments)
        place.send(result.rows)
        terminal.say(result.summary)


def call_many(
    database: Database,
    function: Function[..., Any],
    options: Mapping[str, Any],
    arguments: argparse.Namespace,
) -> ManyResult:
    paths = arguments.path if arguments.paths is None else _read_paths(arguments.paths)
    partition_by = arguments.partition_by and ", ".join(arguments.partition_by)
    graphs = database.graphs(paths, partition_by, **given(arguments, GRAPH_PARAMETERS))
    return graphs._call(function, options)


def _read_paths(file: str) -> list[str]:
    try:
        text = sys.stdin.read() if file == "-" else Path(file).expanduser().read_text("utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise RelgraphError(f"cannot read the paths in '{file}': {error}") from error
    lines = [line.strip() for line in text.splitlines()]
    if "path" in next(csv.reader(lines[:1]), ()) and "(" not in lines[0]:
        return [row["path"] for row in csv.DictReader(text.splitlines(True)) if row["path"]]
    return [line for line in lines if line and not line.startswith("#")]
