"""The tokens of path text, and their places in it, at which errors point."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from relgraph._errors import RelgraphError


@dataclass(frozen=True)
class Span:
    """A place in the text that the user wrote."""

    source: str
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source[self.start : self.end]

    def through(self, last: Span) -> Span:
        return Span(self.source, self.start, last.end)

    def error(
        self, message: str, kind: type[RelgraphError] = RelgraphError, *, note: str = ""
    ) -> RelgraphError:
        """An error that shows this place: its line of the text, carets, and then `note`."""
        line_start = self.source.rfind("\n", 0, self.start) + 1
        before = self.source[line_start : self.start]
        rest = self.source[self.start :].partition("\n")[0]
        before = before if len(before) <= 60 else "…" + before[-59:]
        rest = rest if len(rest) <= 60 else rest[:59] + "…"
        line = "".join(c if c.isprintable() else " " for c in before + rest)
        carets = "^" * max(1, min(self.end - self.start, len(rest)))
        return kind(f"{message}\n  {line}\n  {' ' * len(before)}{carets}\n{note}".rstrip("\n"))


@dataclass(frozen=True)
class Token:
    """A word, a literal, a symbol, or a pair of brackets with all that they hold."""

    kind: Literal[
        "word", "quoted_name", "string", "literal", "number", "symbol", "group", "parameter"
    ]
    span: Span
    value: str
    """The text without its quotes; for a group, its opening bracket."""
    children: tuple[Token, ...] = ()
    given: Any = None
    """The value of a parameter."""

    @property
    def is_name(self) -> bool:
        return self.kind in ("word", "quoted_name")

    def is_word(self, *words: str) -> bool:
        return self.kind == "word" and self.value.lower() in words

    def is_mark(self, mark: str) -> bool:
        """Whether this is that symbol, or a group that opens with it."""
        return self.kind in ("symbol", "group") and self.value == mark


def split_at_commas(tokens: Sequence[Token]) -> list[tuple[Token, ...]]:
    pieces: list[list[Token]] = [[]]
    for token in tokens:
        if token.is_mark(","):
            pieces.append([])
        else:
            pieces[-1].append(token)
    return [tuple(piece) for piece in pieces]
