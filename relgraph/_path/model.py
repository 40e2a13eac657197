"""A resolved path: the logical join plan that every engine lowers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from relgraph._path.options import PathOptions
from relgraph._path.routes import Segment
from relgraph._path.tokens import Span


@dataclass(frozen=True)
class Key:
    """The in or out key of a step. A key of several parts joins part by part, in order."""

    names: tuple[str, ...]
    """What each part is called in results: the fields of the STRUCT. Distinct."""
    types: tuple[str, ...] | None
    """The engine's type of each part, or None where the catalog cannot see the table."""


@dataclass(frozen=True)
class Payload:
    """A value that each row of a step carries besides its keys, such as its weight."""

    expression: str
    """SQL over the row of the step's table. It may give NULL."""
    type: Literal["BIGINT", "DOUBLE"] | None
    """None for a value that keeps its own type, such as the row's partition."""
    span: Span
    """Where the user wrote it."""

    @property
    def sql(self) -> str:
        return f"CAST({self.expression} AS {self.type})" if self.type else self.expression


Payloads = Mapping[str, Payload]
"""A step's payloads, by the names of their columns, which need no quotes."""


@dataclass(frozen=True)
class TripleSelection:
    """What a step takes from a table of triples, for a reader that holds the whole table."""

    triples: str
    """A query for `subject`, `predicate` and `object`, narrowed by the step's condition."""
    segment: Segment
    """Each term's name is the exact text of a predicate or node."""


@dataclass(frozen=True)
class Step:
    """The rows that lead from one level to the next."""

    sql: str
    """A query for the step's rows, filtered, with repeats, and with no NULL in a key.

    Its columns are `in_0`, `in_1`, …, `out_0`, `out_1`, …, and then its payloads.
    """
    in_key: Key
    out_key: Key
    payloads: Payloads
    filtered: bool
    """Whether a condition narrows the table, so that it may narrow the other steps too."""
    text: str
    """The step with its columns written out: path text that means the same.

    Where a repetition or choice of predicates takes several steps, each has the text of the whole,
    with a comment that says which step it is.
    """
    selection: TripleSelection | None = None
    """Set where the step is a whole segment of a route, and its terms are known."""
    names_a_node: bool = False
    """Whether a constraint of its route leads to given nodes, as `[director = 1811]` does."""


@dataclass(frozen=True)
class Path:
    """Steps from the starts to the ends."""

    steps: tuple[Step, ...]
    text: str
    """The path as resolved: path text that means the same."""
    time: str | None
    """The time column of one of the steps, as it was written."""
    options: PathOptions
    outward_half: str | None = None
    """Path text for its first half, if the second only leads back the same way."""
