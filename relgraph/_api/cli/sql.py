"""`relgraph sql`: one query, or a prompt, since DuckDB's own shell cannot load our functions."""

from __future__ import annotations

import argparse
import re
import signal
import sys
import warnings
from contextlib import nullcontext

from duckdb import DuckDBPyRelation, StatementType

from relgraph._api.cli.history import History
from relgraph._api.cli.inputs import opened
from relgraph._api.cli.outputs import Destination, destination
from relgraph._api.cli.signals import repeating_signals
from relgraph._api.cli.terminal import Terminal
from relgraph._api.python.database import Database
from relgraph._api.sql.macros import SIGNATURES
from relgraph._errors import RelgraphError, RelgraphWarning, counted, did_you_mean
from relgraph._load.errors import reading_errors
from relgraph._sql_tokens import split_statements

_FIRST_LINE, _NEXT_LINE = "relgraph> ", "      ... "
_GREETING = "End a statement with a semicolon. Type .help for help, and Ctrl-D to leave."
_HELP = f"""{_GREETING}
Ctrl-C stops a statement or clears the input. The up arrow and Ctrl-R bring back earlier ones.
  .tables     List the tables.
  .functions  List the table functions, as in FROM hubs('logins(account, device)', top := 5);
  .quit       Leave."""
_QUIT = (".quit", ".exit", "quit", "exit", r"\q")
_NOTHING = re.compile(r"(\s|--[^\n]*\n)*")


def declare_query(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "query",
        metavar="SQL",
        nargs="?",
        help="Such as \"FROM densest_subgraph('logins(account, device)')\", or - to read it from "
        "standard input. The rows of the last statement are the result. With none, a prompt opens.",
    )


def run_sql(arguments: argparse.Namespace, terminal: Terminal) -> None:
    query = sys.stdin.read() if arguments.query == "-" else arguments.query
    saves = arguments.output not in (None, "-") or arguments.into is not None
    if query is None and (saves or arguments.format == "parquet"):
        raise RelgraphError(
            "--output, --into and Parquet are for one result; give a query, or - to read one from "
            "standard input. At the prompt, save rows with COPY (…) TO 'file'"
        )
    with (
        opened(arguments, terminal) as db,
        destination(db, arguments, terminal, of_query=True) as place,
    ):
        if query is None:
            _Prompt(place).run()
        else:
            _answer(query, place)


def _answer(query: str, place: Destination) -> None:
    try:
        relation = place.database.sql(query)
    except RelgraphError as error:
        if "read-only mode" not in str(error):
            raise
        raise RelgraphError(
            f"{error} Save a query's rows with --into TABLE, or work in a TEMP table."
        ) from error
    if relation is not None and not _only_a_status(place.database, query, relation):
        place.send(relation, for_people=_plan(relation) if place.is_for_people else None)
    elif place.table or place.draft:
        raise RelgraphError("there are no rows to save; end the SQL with a query")


def _plan(relation: DuckDBPyRelation) -> str | None:
    """The result of EXPLAIN, which is drawn over many lines and so fits no cell of a table."""
    if relation.columns != ["explain_key", "explain_value"]:
        return None
    return "\n".join(str(plan).rstrip() for _, plan in relation.fetchall())


def _only_a_status(database: Database, query: str, relation: DuckDBPyRelation) -> bool:
    """DuckDB 2 answers a statement such as CREATE with a column of its own."""
    last = database.connection.extract_statements(query)[-1]
    return last.type != StatementType.SELECT and relation.columns in (["Count"], ["Success"])


class _Prompt:
    """Answers each statement as soon as it is whole, and goes on after one that fails."""

    def __init__(self, place: Destination) -> None:
        self._place, self._terminal = place, place.terminal
        self._history = History() if sys.stdin.isatty() else None
        """Only where a person types."""
        self._pending = ""
        self._failures = 0

    def run(self) -> None:
        warnings.simplefilter("always", RelgraphWarning)
        if self._history:
            self._terminal.say(_GREETING)
            signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGINT))
        while True:
            try:
                self._take(self._read_line())
            except EOFError:
                break
            except KeyboardInterrupt:
                if not self._history:
                    raise
                self._pending = ""
                self._terminal.say("\nInterrupted.")
        if self._history:
            self._terminal.say(" ")
            return
        self._try(self._pending)  # The last statement of a script needs no semicolon.
        if self._failures:
            raise RelgraphError(f"{counted(self._failures, 'statement')} failed")

    def _read_line(self) -> str:
        prompt = (_NEXT_LINE if self._pending else _FIRST_LINE) if self._history else ""
        with repeating_signals() if self._history else nullcontext():
            if sys.stdout.isatty():
                return input(prompt)
            print(prompt, end="", file=sys.stderr, flush=True)  # It is no part of the results.
            return input()

    def _take(self, line: str) -> None:
        word = line.strip().rstrip(";").lower()
        if not self._pending and word in _QUIT:
            raise EOFError
        if not self._pending and word.startswith("."):
            self._try(word)
            return
        self._pending += f"{line}\n"
        statements, rest = split_statements(self._pending) if ";" in line else ([], self._pending)
        self._pending = "" if _NOTHING.fullmatch(rest) else rest
        for statement in statements:
            self._try(statement.strip())

    def _try(self, statement: str) -> None:
        if self._history:
            self._history.add(statement)
        try:
            with reading_errors(), self._terminal.progress() as watch:
                self._place.database._session.watch = watch
                self._answer(statement)
        except RelgraphError as error:
            self._failures += 1
            self._terminal.complain("error", str(error))

    def _answer(self, statement: str) -> None:
        texts = {".help": _HELP, ".functions": "\n".join(sorted(SIGNATURES))}
        if statement in texts:
            print(texts[statement])
        elif statement.startswith(".") and statement != ".tables":
            hint = did_you_mean(statement, [*texts, ".tables", ".quit"])
            raise RelgraphError(f'no command "{statement}"{hint}')
        else:
            _answer("SHOW TABLES" if statement == ".tables" else statement, self._place)
