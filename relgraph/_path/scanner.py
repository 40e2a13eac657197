"""Reads path text from left to right, and knows just enough SQL to see where a piece of it ends."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from relgraph._errors import RelgraphError, TooLargeError, did_you_mean
from relgraph._path.tokens import Span, Token

MAX_CHARACTERS = 1_000_000
MAX_NESTING = 64

_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_SPACE = re.compile(r"(?:[ \t\n\r\f]+|--[^\n\r]*)*")
_COMMENT_MARK = re.compile(r"/\*|\*/")
_UNREADABLE = re.compile("[\0\ud800-\udfff]")
# Engines and their versions disagree on whether these end a word, so none may stand outside quotes.
_ODD_SPACES = r"\s\u180e\u200b-\u200f\u2060\ufeff"
_LETTER = rf"(?:[A-Za-z_]|[^\0-\x7f{_ODD_SPACES}])"
_WORD = re.compile(rf"{_LETTER}(?:{_LETTER}|[0-9$])*")
_NUMBER = re.compile(r"[0-9][0-9A-Za-z_.]*")
_DOLLAR_QUOTE = re.compile(rf"\$(?:{_LETTER}(?:{_LETTER}|[0-9])*)?\$")
_PARAMETER = re.compile(rf"\$(?:{_LETTER}|[0-9])+")
_SYMBOL = re.compile(r"[-+*/%^<>=!~&|@#?:.,]")
_QUOTED = {
    mark: re.compile(f"{mark}(?:[^{mark}]|{mark}{mark})*{mark}(?!{mark})") for mark in "'\"`"
}
_ESCAPED = {
    mark: re.compile(rf"{mark}(?:[^{mark}\\]|\\.|{mark}{mark})*{mark}(?!{mark})", re.DOTALL)
    for mark in "'\""
}


class Scanner:
    """A position in a text. It always rests on the start of a token, or at the end.

    Tokens hold balanced brackets and closed quotes, and never a semicolon. So a run of them, put
    in parentheses, cannot reach the SQL around it.
    """

    def __init__(
        self, source: str, *, spark_quoting: bool = False, params: Mapping[str, Any] | None = None
    ) -> None:
        if len(source) > MAX_CHARACTERS:
            raise TooLargeError(
                f"the text has {len(source):,} characters, and the limit is {MAX_CHARACTERS:,}; "
                "put long lists in a table, and long queries in a view"
            )
        if found := _UNREADABLE.search(source):
            raise Span(source, *found.span()).error(f"{found[0]!a} is not text; remove it")
        self._source = source
        self._spark_quoting = spark_quoting
        self._params = params
        self.used_params: set[str] = set()
        self._depth = 0
        self._position = 0
        self._last_end = 0
        self._advance(0)

    @property
    def at_end(self) -> bool:
        return self._position == len(self._source)

    def here(self) -> Span:
        return Span(self._source, self._position, self._position + 1)

    def since(self, first: Span) -> Span:
        """From `first` to the end of what was read last."""
        return Span(self._source, first.start, self._last_end)

    def return_to(self, place: Span) -> None:
        self._position = place.start

    def sees(self, *marks: str) -> bool:
        return self._source.startswith(marks, self._position)

    def take(self, mark: str) -> bool:
        if found := self.sees(mark):
            self._advance(self._position + len(mark))
        return found

    def match(self, pattern: re.Pattern[str]) -> str | None:
        if found := pattern.match(self._source, self._position):
            self._advance(found.end())
            return found[0]
        return None

    def expected(self, what: str) -> RelgraphError:
        return self.here().error(f"expected {what}{', but the text ends' if self.at_end else ''}")

    @contextmanager
    def nested(self) -> Iterator[None]:
        if self._depth == MAX_NESTING:
            message = f"brackets nest more than {MAX_NESTING} deep; move part of this to a view"
            raise self.here().error(message, TooLargeError)
        self._depth += 1
        yield
        self._depth -= 1

    def rest(self) -> tuple[Token, ...]:
        tokens = []
        while not self.at_end:
            tokens.append(self.token())
        return tuple(tokens)

    def token(self) -> Token:
        first = self.here()
        mark = first.text
        if mark in _CLOSERS:
            return self._group()
        if mark in ("'", '"') or (mark == "`" and self._spark_quoting):
            return self._quoted()
        if self.sees("e'", "E'") and not self._spark_quoting:
            return self._escape_string()
        if not self._spark_quoting and (tag := _DOLLAR_QUOTE.match(self._source, first.start)):
            return self._dollar_string(tag[0])
        if self.match(_PARAMETER):
            return self._parameter(self.since(first))
        if word := self.match(_WORD):
            return Token("word", self.since(first), word)
        if number := self.match(_NUMBER):
            if self.sees("'", "$") and self._position == self._last_end:
                raise self.expected("a space or an operator after the number")
            return Token("number", self.since(first), number)
        if self.match(_SYMBOL):
            return Token("symbol", first, mark)
        raise first.error(_why_unexpected(mark))

    def _parameter(self, span: Span) -> Token:
        name = span.text[1:].lower()
        if self._params is None:
            raise span.error("a parameter can stand only in a path or a weight; write its value")
        if name not in self._params:
            hint = did_you_mean(name, self._params) if self._params else ""
            raise span.error(f'{span.text} has no value; give "{name}" in params{hint}')
        self.used_params.add(name)
        return Token("parameter", span, name, given=self._params[name])

    def _group(self) -> Token:
        first = self.here()
        closer = _CLOSERS[first.text]
        children = []
        with self.nested():
            self.take(first.text)
            while not self.take(closer):
                if self.at_end:
                    raise first.error(f'this "{first.text}" is never closed; add "{closer}"')
                if self.sees(*_CLOSERS.values()):
                    raise self.expected(f'"{closer}"')
                children.append(self.token())
        return Token("group", self.since(first), first.text, tuple(children))

    def _quoted(self) -> Token:
        first = self.here()
        mark = first.text
        patterns = _ESCAPED if self._spark_quoting and mark in _ESCAPED else _QUOTED
        text = self.match(patterns[mark])
        if text is None:
            raise first.error(f"this quote is never closed; add {mark}")
        value = text[1:-1].replace(mark * 2, mark)
        if mark != "'" and not value:
            raise self.since(first).error("a name cannot be empty; text goes in single quotes")
        return Token("string" if mark == "'" else "quoted_name", self.since(first), value)

    def _escape_string(self) -> Token:
        first = self.here()
        self._position += 1
        if self.match(_ESCAPED["'"]) is None:
            raise first.error("this quote is never closed; add '")
        if self.sees("'"):  # Versions of DuckDB differ on whether escapes carry on into it.
            raise self.expected("|| between the two strings")
        return Token("literal", self.since(first), self.since(first).text)

    def _dollar_string(self, tag: str) -> Token:
        first = self.here()
        close = self._source.find(tag, first.start + len(tag))
        if close < 0:
            raise first.error(f"this quote is never closed; add {tag}")
        self._advance(close + len(tag))
        return Token("literal", self.since(first), self.since(first).text)

    def _advance(self, end: int) -> None:
        """Move to `end`, then past spaces and comments."""
        self._last_end = self._position = end
        while space := _SPACE.match(self._source, self._position):
            self._position = space.end()
            if not self.sees("/*"):
                return
            self._position = self._end_of_comment()

    def _end_of_comment(self) -> int:
        depth = 0
        for mark in _COMMENT_MARK.finditer(self._source, self._position):
            depth += 1 if mark[0] == "/*" else -1
            if depth == 0:
                return mark.end()
        raise self.here().error("this comment is never closed; add */")


def _why_unexpected(mark: str) -> str:
    if not mark:
        return "the text ends too early"
    if mark == ";":
        return 'a path holds SQL expressions, never statements; remove the ";"'
    if mark in _CLOSERS.values():
        return f'this "{mark}" closes nothing; remove it'
    if mark == "`":
        return 'names go in double quotes, as in "my column"'
    return f"unexpected character {mark!a}; remove it, or put it in quotes"
