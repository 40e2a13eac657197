"""A public docstring in its parts, from which `help()`, `--help` and the manual are laid out.

It has a summary line, some paragraphs, and then sections. "Options:", "Columns:" and
"Attributes:" hold indented entries of the form `name: text`. "Example" is a doctest, and is last.
"""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, TypeVar

from relgraph._options import Parameter

F = TypeVar("F", bound=Callable[..., Any])

_HEADING = re.compile(r"^(Options|Columns|Attributes):\n", re.MULTILINE)
_EXAMPLE = re.compile(r"^Example\b.*:\n(?s:.*)", re.MULTILINE)
_ENTRY = re.compile(r"^ {4}(\S.*?): (.*(?:\n {8}.*)*)", re.MULTILINE)
_WIDTH = 92


@dataclass(frozen=True)
class Help:
    about: str
    """The summary line and the paragraphs after it."""
    options: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    attributes: Mapping[str, str] = field(default_factory=dict)
    example: str = ""
    """With its heading, which may say whose tables it uses."""

    @classmethod
    def of(cls, documented: object) -> Help:
        text = inspect.getdoc(documented) or ""
        example = found[0] if (found := _EXAMPLE.search(text)) else ""
        about, *rest = _HEADING.split(text.removesuffix(example))
        sections = {
            heading.lower(): {name: " ".join(words.split()) for name, words in _ENTRY.findall(body)}
            for heading, body in zip(rest[::2], rest[1::2], strict=True)
        }
        return cls(about.strip(), **sections, example=example)

    @property
    def summary(self) -> str:
        return self.about.partition("\n")[0]

    def with_options(self, parameters: Iterable[Parameter]) -> Help:
        """With an entry for each of these, after those that the docstring has."""
        return replace(self, options={**self.options, **{p.name: _entry(p) for p in parameters}})

    def __str__(self) -> str:
        parts = (
            self.about,
            section("Options", self.options),
            section("Columns", self.columns),
            section("Attributes", self.attributes),
            self.example,
        )
        return "\n\n".join(filter(None, parts))


def section(heading: str, entries: Mapping[str, str], width: int = _WIDTH) -> str:
    """As a docstring has it; or no text, if there are no entries."""
    lines = [_wrapped(f"{name}: {text}", width) for name, text in entries.items()]
    return "\n".join([f"{heading}:", *lines]) if lines else ""


def allowed_values(parameter: Parameter) -> str:
    """A sentence. There is none for nodes, tables and text, whose own help says what they take."""
    kinds = {*parameter.types}
    if parameter.choices:
        choices = ", ".join(f'"{choice}"' for choice in parameter.choices)
        return f"One of {choices}{''.join(f', or a {kind.__name__}' for kind in kinds)}."
    return f"{parameter.expected.capitalize()}." if kinds and kinds <= {bool, int, float} else ""


def shown_default(parameter: Parameter) -> str:
    """As it is typed in Python, or no text if there is none."""
    default = parameter.default
    if parameter.required or default is None:
        return ""
    return f'"{default}"' if isinstance(default, str) else str(default)


def with_options(parameters: Iterable[Parameter]) -> Callable[[F], F]:
    """Add these options to a method's docstring."""

    def decorate(method: F) -> F:
        method.__doc__ = str(Help.of(method).with_options(parameters))
        return method

    return decorate


def documented(method: F, signature: inspect.Signature, options: Iterable[Parameter]) -> F:
    """Make `help` show a method with these parameters after `self`, and describe its options."""
    own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    method.__signature__ = inspect.Signature([own, *plain])  # type: ignore[attr-defined]
    return with_options(options)(method)


def _entry(parameter: Parameter) -> str:
    default = shown_default(parameter)
    parts = parameter.option.help, allowed_values(parameter), default and f"Default: {default}."
    return " ".join(filter(None, parts))


@cache  # Many functions share an option, and this runs at import.
def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(
        text, width, initial_indent=" " * 4, subsequent_indent=" " * 8, break_on_hyphens=False
    )
