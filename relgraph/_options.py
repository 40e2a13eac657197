"""Options, declared once in a Python signature and read by all three front ends."""

from __future__ import annotations

import inspect
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from relgraph._errors import RelgraphError, did_you_mean

REQUIRED: Any = inspect.Parameter.empty


@dataclass(frozen=True)
class TableShape:
    """The columns that are read from a table that the user gives."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.required + self.optional


@dataclass(frozen=True)
class Option:
    """Annotates a parameter: `Annotated[int, Option("How many.", at_least=1)]`.

    The type is bool, int, float, str, a Literal of strings, any class (for Python only), or a
    union of those, with None if the option can be left out.
    """

    help: str
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None
    keys: Literal["one", "many"] | None = None
    """Set where users give the keys of nodes. The function then gets an id, or an array of ids."""
    as_given: bool = False
    """The function gets the `GivenNodes` in place of ids, and matches them itself."""
    timed: bool = False
    """The nodes are written `table(key, time)`. The function gets `GivenNodes` with times."""
    labels: str | None = None
    """The option that names a column of labels. If given, the function gets `GivenNodes`."""
    table: TableShape | None = None
    """Set where users give a table. The function gets these columns as text, in an Arrow table."""
    added: int = 0
    """0 for an option of the first release, 1 for one of the next, and so on.

    SQL also takes options by position, so there a later option follows all older ones.
    """

    def label_column(self, arguments: Mapping[str, Any]) -> str | None:
        return arguments[self.labels] if self.labels else None


@dataclass(frozen=True)
class Parameter:
    name: str
    default: Any
    option: Option
    types: tuple[type, ...]
    choices: tuple[str, ...]

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    def check(self, value: Any) -> Any:
        """The value as the function wants it. SQL and the command line give it as text."""
        if value is None:
            if self.required:
                raise RelgraphError(f"{self.name} is missing. {self.option.help}")
            return self.default
        if self.option.keys or self.option.table:
            return value
        if isinstance(value, str):
            if value.lower() in self.choices:
                return value.lower()
            if self.choices:
                raise RelgraphError(f'no {self.name} "{value}"{did_you_mean(value, self.choices)}')
            if str not in self.types:
                value = _from_text(value)
        if isinstance(value, np.timedelta64):  # It would pass for a whole number.
            value = value.astype("timedelta64[us]").item()
        if isinstance(value, bool | np.bool_):
            if bool in self.types:
                return bool(value)
        elif isinstance(value, numbers.Integral) and int in self.types:
            return self._in_range(int(value))
        elif isinstance(value, numbers.Real | Decimal) and float in self.types:
            with suppress(OverflowError):  # A whole number of hundreds of digits.
                return self._in_range(float(value))
        elif isinstance(value, self.types):
            return value
        raise RelgraphError(f"{self.name} must be {self.expected}, not {value!r}")

    def _in_range(self, value: float) -> float:
        option = self.option
        if isinstance(value, float) and not math.isfinite(value):
            raise RelgraphError(f"{self.name} must be a finite number, not {value}")
        if not (
            (option.at_least is None or value >= option.at_least)
            and (option.above is None or value > option.above)
            and (option.at_most is None or value <= option.at_most)
            and (option.below is None or value < option.below)
        ):
            raise RelgraphError(f"{self.name} must be {self.expected}, not {value}")
        return value

    @property
    def expected(self) -> str:
        """The allowed values, in words."""
        words = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
        kinds = [f'"{choice}"' for choice in self.choices]
        types = [kind for kind in self.types if kind is not int or float not in self.types]
        kinds += [words.get(kind, f"a {kind.__name__}") for kind in types]
        limits = [
            f"{name.replace('_', ' ')} {limit:,}"
            for name in ("at_least", "above", "at_most", "below")
            if (limit := getattr(self.option, name)) is not None
        ]
        return " or ".join(kinds) + (f" that is {' and '.join(limits)}" if limits else "")


def parameters_of(declaration: Callable[..., Any]) -> tuple[Parameter, ...]:
    """The parameters of a function or dataclass that are annotated with an `Option`."""
    hints = get_type_hints(declaration, include_extras=True)
    found = []
    for name, declared in inspect.signature(declaration).parameters.items():
        parts = list(_parts(hints[name]))
        for option in (part for part in parts if isinstance(part, Option)):
            types = tuple(part for part in parts if isinstance(part, type) and part is not NoneType)
            choices = tuple(part for part in parts if isinstance(part, str))
            found.append(Parameter(name, declared.default, option, types, choices))
    return tuple(found)


def check_all(parameters: Iterable[Parameter], given: Mapping[str, Any]) -> dict[str, Any]:
    """A checked value for every parameter. None stands for the default."""
    known = {parameter.name: parameter for parameter in parameters}
    for name in given.keys() - known.keys():
        raise RelgraphError(f'no option "{name}"{did_you_mean(name, known)}')
    return {name: parameter.check(given.get(name)) for name, parameter in known.items()}


def changed_options(parameters: Iterable[Parameter], values: Mapping[str, Any]) -> list[str]:
    """The names of the parameters whose checked values are not their defaults."""
    # A frame or an array cannot be compared with `!=`. Their parameters have no other default.
    return [
        each.name
        for each in parameters
        if values[each.name] is not None
        and (each.required or each.default is None or values[each.name] != each.default)
    ]


def _parts(hint: Any) -> Iterable[Any]:
    """The classes, literal values and annotations that a type hint is made of."""
    origin = get_origin(hint)
    if origin in (Annotated, Union, UnionType, Literal):
        for argument in get_args(hint):
            yield from _parts(argument)
    else:
        yield origin or hint


def _from_text(text: str) -> object:
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)
