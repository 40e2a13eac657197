"""A command's parser and its help, made from the options of its functions."""

from __future__ import annotations

import argparse
import re
import shutil
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import duckdb

import relgraph
from relgraph._api.cli.flags import StoreLast, flag_form
from relgraph._api.cli.overview import overview
from relgraph._api.cli.terminal import Terminal, flag_of
from relgraph._errors import RelgraphError, did_you_mean
from relgraph._help import section
from relgraph._kernels.cpu import INSTRUCTION_SETS, OPENMP
from relgraph._machine import chosen_instruction_set
from relgraph._options import Parameter

Declare = Callable[[argparse.ArgumentParser], object]
"""Adds arguments that are not options of a function or a graph."""


@dataclass(frozen=True)
class Command:
    name: str
    doc: str
    run: Callable[[argparse.Namespace, Terminal], None]
    declare: Sequence[Declare] = ()
    options: Mapping[str, Sequence[Parameter]] = field(default_factory=dict)
    """By their heading in the help, where they follow the arguments of `declare`."""
    everyday: Collection[str] = ()
    """The options that the help shows before all other flags, along with the required ones."""
    declare_last: Sequence[Declare] = ()
    notes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """The sections that end the help, such as the result's columns, by their heading."""

    @property
    def option_names(self) -> set[str]:
        return {parameter.name for group in self.options.values() for parameter in group}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise RelgraphError(f"{message}; see `{self.prog} --help`")


def parse(commands: Sequence[Command], argv: Sequence[str]) -> tuple[Command, argparse.Namespace]:
    """The command that the arguments name, and its arguments. Help and --version exit."""
    by_name = {command.name: command for command in commands}
    if argv and argv[0] in by_name:
        command = by_name[argv[0]]
        parser = _parser_of(command)
        arguments, extra = parser.parse_known_args(argv[1:])
        for flag in (word.partition("=")[0] for word in extra if word.startswith("--")):
            flags = re.findall(r"--[a-z-]+", parser.format_help())
            raise RelgraphError(f"{command.name} has no option {flag}{did_you_mean(flag, flags)}")
        if extra:
            parser.error(
                f'"{extra[0]}" is one argument too many (put a path or a query in quotes; inside '
                "single quotes, write text as $$text$$)"
            )
        return command, arguments
    if argv and not argv[0].startswith("-"):
        raise RelgraphError(f'no command "{argv[0]}"{did_you_mean(argv[0], by_name)}')
    _bare_parser().parse_known_args(argv)
    raise RelgraphError("the command comes first, then its options; see `relgraph --help`")


def given(arguments: argparse.Namespace, parameters: Iterable[Parameter]) -> dict[str, Any]:
    """The values of those options that were typed. They are still text: the callee checks them."""
    values = {p.name: getattr(arguments, f"option_{p.name}", None) for p in parameters}
    return {name: value for name, value in values.items() if value is not None}


def _bare_parser() -> _Parser:
    """For flags without a command."""
    parser = _Parser("relgraph")
    parser.format_help = lambda: f"{overview()}\n"  # type: ignore[method-assign]
    version = (
        f"relgraph {relgraph.__version__} ({INSTRUCTION_SETS[chosen_instruction_set()]}, "
        f"{'OpenMP' if OPENMP else 'no OpenMP: one thread'}, DuckDB {duckdb.__version__})"
    )
    parser.add_argument("--version", action="version", version=version)
    return parser


def _parser_of(command: Command) -> _Parser:
    width = max(shutil.get_terminal_size().columns - 2, 40)
    parser = _Parser(
        f"relgraph {command.name}",
        description="\n\n".join(textwrap.fill(part, width) for part in command.doc.split("\n\n")),
        epilog="\n\n".join(section(*titled, width) for titled in command.notes.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
        add_help=False,
    )
    parser.register("action", None, StoreLast)
    everyday = parser.add_argument_group("everyday options")
    for declare in command.declare:
        declare(parser)
    for heading, parameters in command.options.items():
        others = parser.add_argument_group(heading)
        for name in dict.fromkeys(parameter.name for parameter in parameters):
            if form := flag_form([parameter for parameter in parameters if parameter.name == name]):
                group = everyday if form["required"] or name in command.everyday else others
                group.add_argument(flag_of(name), dest=f"option_{name}", **form)
    for declare in (*command.declare_last, _declare_general):
        declare(parser)
    needed = (
        " ".join([*action.option_strings[-1:], str(action.metavar)])
        for action in sorted(parser._actions, key=lambda action: bool(action.option_strings))
        if action.required or action.metavar == "PATH"
    )
    parser.usage = " ".join([parser.prog, *needed, "[options]"])
    return parser


def _declare_general(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("options of every command")
    group.add_argument("--threads", metavar="N", type=int, help="Default: all available cores.")
    group.add_argument("--memory-limit", metavar="SIZE", help="Such as 4GB. Default: as DuckDB.")
    group.add_argument("-q", "--quiet", action="store_true", help="Show no summary or progress.")
    group.add_argument("-h", "--help", action="help", help="Show this help.")
