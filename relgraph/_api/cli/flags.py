"""How an option is typed as a flag, and what a repeated flag means."""

from __future__ import annotations

import argparse
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from relgraph._errors import RelgraphWarning
from relgraph._help import allowed_values
from relgraph._options import Parameter
from relgraph._path.parameters import read_parameters
from relgraph._quoting import quote_text

_METAVARS = {str: "TEXT", float: "NUMBER", int: "N"}


class StoreLast(argparse.Action):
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


def flag_form(namesakes: Sequence[Parameter]) -> dict[str, Any] | None:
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
