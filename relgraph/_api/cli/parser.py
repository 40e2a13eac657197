"""Commands and their flags. The options of a function become flags by themselves."""

from __future__ import annotations

import argparse
import os
import re
import shutil
import textwrap
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import duckdb

import relgraph
from relgraph._api.cli.overview import overview
from relgraph._api.cli.terminal import Terminal, flag_of
from relgraph._errors import RelgraphError, RelgraphWarning, did_you_mean
from relgraph._help import allowed_values, section
from relgraph._kernels.cpu import INSTRUCTION_SETS, OPENMP
from relgraph._machine import chosen_instruction_set
from relgraph._options import Parameter
from relgraph._path.parameters import read_parameters
from relgraph._quoting import quote_text

_METAVARS = {str: "TEXT", float: "NUMBER", int: "N"}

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
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """What the columns of each result mean, by their heading in the help."""

    @property
    def option_names(self) -> set[str]:
        return {parameter.name for group in self.options.values() for parameter in group}


class _Store(argparse.Action):
    """A flag with one value. If it is repeated, the last value counts, but not silently."""

    def __call__(
        self, parser: object, namespace: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        if flag and getattr(namespace, self.dest) not in (None, value):
            advice = "put all the nodes in one list" if self.metavar == "NODES" else "give it once"
            message = f"{self.option_strings[-1]} is repeated, and only its last value counts"
            warnings.warn(f"{message}; {advice}", RelgraphWarning, stacklevel=1)
        setattr(namespace, self.dest, value)


class _AddParameters(argparse.Action):
    """`--params`, which gathers the values of all its repeats."""

    def __call__(
        self, parser: object, namespace: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        earlier, added = getattr(namespace, self.dest) or {}, read_parameters(value)
        for name in earlier.keys() & added.keys():
            message = f"{flag} gives ${name} twice, and only its last value counts; remove one"
            warnings.warn(message, RelgraphWarning, stacklevel=1)
        setattr(namespace, self.dest, earlier | added)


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
            parser.error(f'"{extra[0]}" is one argument too many (put a path or a query in quotes)')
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
        epilog="\n\n".join(section(*titled, width) for titled in command.columns.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
        add_help=False,
    )
    parser.register("action", None, _Store)
    everyday = parser.add_argument_group("everyday options")
    for declare in command.declare:
        declare(parser)
    for heading, parameters in command.options.items():
        others = parser.add_argument_group(heading)
        for name in dict.fromkeys(parameter.name for parameter in parameters):
            if form := _form([parameter for parameter in parameters if parameter.name == name]):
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


def _form(namesakes: Sequence[Parameter]) -> dict[str, Any] | None:
    """How argparse takes an option that one or more functions have. None if only Python can."""
    parameter = namesakes[0]
    text = parameter.option.help.replace("%", "%%")
    if {int, float} & {*parameter.types}:
        text = f"{text} {allowed_values(parameter)}".rstrip()
    if not parameter.required and parameter.default is not None:
        text += f" Default: {str(parameter.default).lower()}."
    form: dict[str, Any] = {"help": text, "required": parameter.required}
    if parameter.option.table:
        return form | {"metavar": "TABLE|FILE"}
    if parameter.option.timed:
        return form | {"metavar": "TABLE(KEY,TIME)"}
    if parameter.option.keys == "many":
        return form | {"metavar": "NODES", "type": _nodes}
    if parameter.option.keys == "one":
        return form | {"metavar": "KEY"}
    if choices := dict.fromkeys(choice for each in namesakes for choice in each.choices):
        return form | {"metavar": "|".join(choices)}
    if Mapping in parameter.types:
        text += " Or write name=text. Repeat it for more values."
        return form | {"metavar": "JSON", "action": _AddParameters, "help": text}
    if bool in parameter.types:
        return form | {"action": argparse.BooleanOptionalAction}
    metavar = next((word for kind, word in _METAVARS.items() if kind in parameter.types), None)
    return form | {"metavar": metavar} if metavar else None


def _nodes(text: str) -> str:
    """Also take `ring.csv` and `1,2,3`, which spares a second layer of quotes in the shell."""
    if os.path.isfile(text):
        return quote_text(text)
    first, *rest = text.lower().split() or [""]
    is_query = first.startswith(("[", "(")) or (rest and first in ("select", "from", "with"))
    is_list = "," in text or text.removeprefix("-").isdecimal()
    return f"[{text}]" if is_list and not is_query else text
