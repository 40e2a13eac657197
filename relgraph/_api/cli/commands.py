"""The commands: one for each function of the table, and a few of their own."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Literal

from relgraph._api.cli.daily import declare_page_content, declare_rings_page, run_rings
from relgraph._api.cli.demo import demonstrate
from relgraph._api.cli.graphml import write_graphml
from relgraph._api.cli.inputs import declare_inputs, opened
from relgraph._api.cli.many import asks_many, declare_many, run_many
from relgraph._api.cli.outputs import declare_outputs, destination, output_file
from relgraph._api.cli.overview import OWN_COMMANDS
from relgraph._api.cli.parser import Command, Declare, given
from relgraph._api.cli.sql import declare_query, run_sql
from relgraph._api.cli.terminal import Terminal
from relgraph._api.python.database import Database
from relgraph._api.python.graph import Graph
from relgraph._functions import FUNCTIONS, Function
from relgraph._functions.explain import explain
from relgraph._functions.groups import AROUND_OPTIONS, dense_subgraphs
from relgraph._functions.links import edges
from relgraph._functions.rings import rings
from relgraph._functions.suggest import SUGGEST_PARAMETERS
from relgraph._help import Help
from relgraph._load import GRAPH_PARAMETERS
from relgraph._options import Parameter

_TABLES_IN_AND_OUT = (declare_inputs, declare_outputs)
_GRAPH_OPTIONS = {"options of the graph": GRAPH_PARAMETERS}
_FOR_THE_SEARCH = tuple(p for p in dense_subgraphs.parameters if p.name not in AROUND_OPTIONS)
_FOR_THE_PAGE = [each for each in rings.parameters if each.name in ("created", "verdicts")]


def _commands_of_functions() -> Iterator[Command]:
    """Functions whose `command` differs only by a flag (`triangles --per-node`) share one."""
    by_name: dict[str, list[Function[..., Any]]] = {}
    for function in FUNCTIONS:
        by_name.setdefault(function.command.split()[0], []).append(function)
    for functions in by_name.values():
        plain, *variants = sorted(functions, key=lambda function: " " in function.command)
        yield _command_of(plain, variants)


def _command_of(plain: Function[..., Any], variants: Sequence[Function[..., Any]]) -> Command:
    functions = (plain, *variants)
    parameters = [parameter for each in functions for parameter in each.parameters]
    run = partial(_run_function, parameters)
    flags: Sequence[Declare] = (partial(_declare_variants, plain, variants), *_TABLES_IN_AND_OUT)
    if plain is rings:
        flags = (declare_inputs, partial(declare_outputs, one_place=False), declare_rings_page)
    return Command(
        plain.command,
        plain.help.about,
        run_rings if plain is rings else run,
        (partial(_declare_path, count="?"), *flags),
        {f"more options of {plain.command}": parameters, **_GRAPH_OPTIONS},
        everyday={name for each in functions for name in each.everyday},
        declare_last=[declare_many],
        notes=dict(_notes(plain, variants)),
    )


def _notes(
    plain: Function[..., Any], variants: Sequence[Function[..., Any]]
) -> Iterator[tuple[str, Mapping[str, str]]]:
    """The columns of each result. A flag shows one meaning, so a variant's options follow too."""
    yield f"columns of {plain.command}", plain.help.columns
    for variant in variants:
        yield f"columns of {variant.command}", variant.help.columns
        if options := variant.help.options:
            yield f"options of {variant.command}", options


def _declare_variants(
    plain: Function[..., Any],
    variants: Sequence[Function[..., Any]],
    parser: argparse.ArgumentParser,
) -> None:
    parser.set_defaults(function=plain)
    if not variants:
        return
    flags = parser.add_argument_group("other results").add_mutually_exclusive_group()
    for variant in variants:
        flag, text = variant.command.split()[1], variant.help.summary.replace("%", "%%")
        flags.add_argument(flag, dest="function", action="store_const", const=variant, help=text)


def _run_function(
    parameters: Sequence[Parameter], arguments: argparse.Namespace, terminal: Terminal
) -> None:
    function, options = arguments.function, given(arguments, parameters)
    if asks_many(arguments):
        run_many(function, options, arguments, terminal)
        return
    with (
        opened(arguments, terminal) as db,
        destination(db, arguments, terminal, of_edges=function is edges) as place,
    ):
        finished = _graph(db, arguments)._call(function, options)
        summary = finished.answer.summary
        if function is explain:
            place.send(finished.relation(), for_people=summary)
            return
        if place.format == "graphml":
            place.write(partial(write_graphml, finished.source, finished.answer))
        else:
            place.send(finished.relation())
        terminal.say(summary)


def _declare_path(parser: argparse.ArgumentParser, count: Literal["?"] | None = None) -> None:
    parser.add_argument(
        "path",
        nargs=count,
        metavar="PATH",
        help='Who is linked, such as "logins(account, device)" for accounts that share a device, '
        '"\'logins.csv\'(account, device)" or "customer -> orders -> lineitem -> part".',
    )


def _graph(database: Database, arguments: argparse.Namespace) -> Graph:
    return database.graph(arguments.path, **given(arguments, GRAPH_PARAMETERS))


def _declare_start(parser: argparse.ArgumentParser) -> None:
    text = 'Where paths begin: a table, "table(column)", or a table of triples. Default: anywhere.'
    parser.add_argument("start", metavar="START", nargs="?", help=text)


def _run_paths(arguments: argparse.Namespace, terminal: Terminal) -> None:
    with opened(arguments, terminal) as db, destination(db, arguments, terminal) as place:
        place.send(db.suggest_paths(arguments.start, **given(arguments, SUGGEST_PARAMETERS)))


def _declare_page(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the page")
    group.add_argument("-o", "--output", metavar="FILE", required=True, help="The file to write.")
    group.add_argument("--overwrite", action="store_true", help="Replace that file.")
    group.add_argument(
        "--groups",
        metavar="TABLE|FILE",
        help="Show this result of rings or groups, in place of searching for dense groups.",
    )
    declare_page_content(group)


def _run_report(arguments: argparse.Namespace, terminal: Terminal) -> None:
    with opened(arguments, terminal) as db, output_file(arguments, terminal) as draft:
        options = given(arguments, _FOR_THE_SEARCH)
        options |= {name: getattr(arguments, name) for name in ("title", "groups", "details")}
        options |= given(arguments, _FOR_THE_PAGE)
        report = _graph(db, arguments).report(**options)
        draft.write_text(report.html, encoding="utf-8")
        terminal.say(report.summary)


def _run_demo(arguments: argparse.Namespace, terminal: Terminal) -> None:
    with opened(arguments, terminal) as database:
        story = demonstrate(database)
    print(story)


COMMANDS = (
    Command("demo", OWN_COMMANDS["demo"], _run_demo),
    *_commands_of_functions(),
    Command(
        "report",
        OWN_COMMANDS["report"],
        _run_report,
        (_declare_path, declare_inputs, _declare_page),
        {
            "more options of the search": _FOR_THE_SEARCH,
            "for the timelines and marks": _FOR_THE_PAGE,
            **_GRAPH_OPTIONS,
        },
        everyday=dense_subgraphs.everyday,
    ),
    Command(
        "paths",
        OWN_COMMANDS["paths"],
        _run_paths,
        (_declare_start, *_TABLES_IN_AND_OUT),
        {"more options of paths": SUGGEST_PARAMETERS},
        everyday=("max_steps", "top"),
        notes={"columns of paths": Help.of(Database.suggest_paths).columns},
    ),
    Command(
        "sql",
        OWN_COMMANDS["sql"],
        run_sql,
        (declare_query, *_TABLES_IN_AND_OUT),
    ),
)
