"""Path text as written, before any name in it is looked up.

paths := path ("|" path)*
path  := step ("->" step)* ["with" "(" name "=" value ("," name "=" value)* ")"]
step  := table [keys | ["(" s "," p "," o ")"] "{" route "}"] ["[" condition "]"]
keys  := "(" key "," key ["," time] ")"
table := name ("." name)* | 'file' | "(" query ")"
key   := expression | "(" expression ("," expression)+ ")"
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Literal

from relgraph._errors import TooLargeError, counted
from relgraph._path.options import PathOptions
from relgraph._path.route_syntax import parse_route
from relgraph._path.routes import Route, length
from relgraph._path.scanner import Scanner
from relgraph._path.tokens import Span, Token, split_at_commas

MAX_PATHS = 64
MAX_STEPS = 64

_QUERY_WORDS = ("select", "from", "with", "values")
_CONSTANTS = ("true", "false", "null")
_WITH = re.compile(r"with\b", re.IGNORECASE)


@dataclass(frozen=True)
class Expression:
    """One SQL expression."""

    tokens: tuple[Token, ...]

    @property
    def span(self) -> Span:
        return self.tokens[0].span.through(self.tokens[-1].span)

    @property
    def column(self) -> str | None:
        """The column's name, if the expression is only that. It may be a reserved word."""
        first = self.tokens[0]
        alone = len(self.tokens) == 1 and first.is_name and not first.is_word(*_CONSTANTS)
        return first.value if alone else None

    @property
    def position(self) -> int | None:
        """The column's position, if the expression is only a whole number."""
        first = self.tokens[0]
        alone = len(self.tokens) == 1 and first.kind == "number" and first.value.isdigit()
        return int(first.value) if alone and len(first.value) < 10 else None


@dataclass(frozen=True)
class KeySyntax:
    parts: tuple[Expression, ...]
    span: Span

    @property
    def columns(self) -> list[str | int]:
        """The names or positions of the parts that are bare columns, and not expressions."""
        return [column for part in self.parts if (column := part.column or part.position)]


@dataclass(frozen=True)
class TableSyntax:
    kind: Literal["name", "file", "query"]
    parts: tuple[str, ...]
    """The parts of a qualified name, or else one: the file's location, or the query."""
    span: Span
    query: Expression | None = None


@dataclass(frozen=True)
class StepSyntax:
    table: TableSyntax
    keys: tuple[KeySyntax, ...]
    """Empty if omitted; else in and out; or, before a route, subject, predicate and object."""
    time: KeySyntax | None
    route: Route | None
    condition: Expression | None
    span: Span

    @property
    def needs_inference(self) -> bool:
        return not self.keys and self.route is None

    @property
    def length(self) -> int:
        """The number of steps that it resolves to."""
        return 1 if self.route is None else length(self.route)

    @property
    def key_columns(self) -> list[str | int]:
        """The columns that a file must give exactly as they are written, since they are keys."""
        if self.route and not self.keys:
            return [1, 2, 3]
        return [column for key in self.keys for column in key.columns]


@dataclass(frozen=True)
class PathSyntax:
    steps: tuple[StepSyntax, ...]
    options: PathOptions
    options_text: str
    """As written, from the space before `with`; or empty."""

    @property
    def is_plain_step(self) -> bool:
        """Whether it is one step, with no route, time or options."""
        first, *others = self.steps
        return not (others or first.route or first.time or self.options_text)


def parse_paths(scanner: Scanner) -> list[PathSyntax]:
    paths = [_path(scanner)]
    while scanner.take("|"):
        paths.append(_path(scanner))
        if len(paths) > MAX_PATHS:
            message = f"the limit is {MAX_PATHS} paths; gather their tables with UNION ALL"
            raise paths[-1].steps[0].span.error(message, TooLargeError)
    if scanner.sees("/"):
        raise scanner.here().error("a file goes in single quotes, and predicates in braces")
    if not scanner.at_end:
        last = paths[-1].steps[-1]
        ends_in_name = last.table.kind == "name" and last.span.text == last.table.span.text
        hint = "; a name with a space or a hyphen goes in double quotes" if ends_in_name else ""
        raise scanner.expected(f'"->" and a step, "|" and a path, or the end of the path{hint}')
    return paths


def parse_table(scanner: Scanner) -> TableSyntax:
    """A whole text that is one table, or a query without its parentheses."""
    start = scanner.here()
    tokens = scanner.rest()
    if len(tokens) > 1 and starts_query(tokens):
        span = scanner.since(start)
        return TableSyntax("query", (span.text,), span, Expression(tokens))
    scanner.return_to(start)
    table = _table(scanner)
    if not scanner.at_end:
        raise scanner.expected(
            "only a table's name (in double quotes if it has spaces), a 'file' in single quotes, "
            "or a SELECT query"
        )
    return table


def parse_start(scanner: Scanner) -> tuple[TableSyntax, Expression | None]:
    """A whole text that is `table` or `table(column)`."""
    table = _table(scanner)
    group = scanner.token() if scanner.sees("(") else None
    if not scanner.at_end or (group and len(group.children) != 1):
        raise (group.span if group else scanner.here()).error(
            "a start is a table, or table(column)"
        )
    return table, Expression(group.children) if group else None


def parse_expression(scanner: Scanner) -> Expression:
    """A whole text that is one SQL expression."""
    start = scanner.here()
    return _expression(scanner.rest(), start)


def starts_query(tokens: tuple[Token, ...]) -> bool:
    return bool(tokens) and tokens[0].is_word(*_QUERY_WORDS)


def _path(scanner: Scanner) -> PathSyntax:
    steps = [_step(scanner)]
    while scanner.take("->"):
        steps.append(_step(scanner))
    if (count := sum(step.length for step in steps)) > MAX_STEPS:
        message = f"this path has {count:,} steps, and the limit is {MAX_STEPS}; shorten it"
        raise steps[-1].span.error(message, TooLargeError)
    for time in [step.time for step in steps if step.time][1:]:
        raise time.span.error("only one step of a path may have a time; remove one")
    if not scanner.match(_WITH):
        return PathSyntax(tuple(steps), PathOptions(), "")
    if not scanner.sees("("):
        raise scanner.expected("options in parentheses, as in with (max_fanout = 20)")
    group = scanner.token()
    if scanner.sees("->"):
        raise scanner.here().error("with (…) ends a path; move it after the last step")
    return PathSyntax(tuple(steps), PathOptions.parse(group), f" with {group.span.text}")


def _step(scanner: Scanner) -> StepSyntax:
    table = _table(scanner)
    columns = scanner.token() if scanner.sees("(") else None
    if columns and scanner.sees("("):
        call = scanner.since(table.span)
        raise call.error(f"a table function goes in a query: (SELECT * FROM {call.text})")
    route = parse_route(scanner) if scanner.sees("{") else None
    keys = _keys(columns, of_triples=route is not None) if columns else ()
    condition = None
    if scanner.sees("["):
        brackets = scanner.token()
        condition = _expression(brackets.children, brackets.span)
    if scanner.sees("(", "{", "["):
        raise scanner.here().error("a step has its columns first, then one [condition]")
    keys, time = (keys[:2], keys[2]) if len(keys) == 3 and not route else (keys, None)
    return StepSyntax(table, keys, time, route, condition, scanner.since(table.span))


def _table(scanner: Scanner) -> TableSyntax:
    wanted = "a table: a name, a 'file' in single quotes, or (SELECT …)"
    if scanner.at_end:
        raise scanner.expected(wanted)
    first = scanner.token()
    if first.kind == "string":
        return TableSyntax("file", (first.value,), first.span)
    if first.is_mark("(") and first.children:
        return TableSyntax(
            "query", (first.span.text[1:-1],), first.span, Expression(first.children)
        )
    if first.kind == "parameter":
        raise first.span.error("a parameter is a value, and cannot name a table; write the name")
    if not first.is_name:
        raise first.span.error(f"expected {wanted}")
    parts = [first.value]
    while scanner.take("."):
        part = scanner.token()
        if not part.is_name:
            raise part.span.error("expected a name; a file goes in single quotes")
        parts.append(part.value)
    return TableSyntax("name", tuple(parts), scanner.since(first.span))


def _keys(columns: Token, *, of_triples: bool) -> tuple[KeySyntax, ...]:
    pieces = split_at_commas(columns.children) if columns.children else []
    if of_triples and len(pieces) != 3:
        raise columns.span.error("before {…} go three columns: (subject, predicate, object)")
    if not of_triples and len(pieces) not in (2, 3):
        hint = "; a key of two parts goes in parentheses: (a, (b, c))" if len(pieces) > 2 else ""
        found = counted(len(pieces), "column")
        raise columns.span.error(
            f"a step takes (in_column, out_column), and perhaps a time, not {found}{hint}"
        )
    keys = tuple(_key(_expression(piece, columns.span)) for piece in pieces)
    if of_triples and (wide := next((key for key in keys if len(key.parts) > 1), None)):
        raise wide.span.error(
            "a subject, predicate or object is one column; join its parts with ||"
        )
    if len(keys) == 3 and len(keys[2].parts) > 1:
        raise keys[2].span.error("a time is one column; add its parts up, as in day + hour")
    return keys


def _key(whole: Expression) -> KeySyntax:
    first = whole.tokens[0]
    if len(whole.tokens) > 1 or not first.is_mark("(") or starts_query(first.children):
        return KeySyntax((whole,), whole.span)
    parts = (_expression(piece, first.span) for piece in split_at_commas(first.children))
    return KeySyntax(tuple(parts), whole.span)


def _expression(tokens: tuple[Token, ...], around: Span) -> Expression:
    if not tokens:
        raise around.error("a column or an SQL expression is missing here")
    for token in tokens:
        if token.is_mark(","):
            raise token.span.error("expected one SQL expression; join conditions with AND")
    return Expression(tokens)
