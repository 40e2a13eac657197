"""What the resolver needs to know of an engine: its tables, and its dialect of SQL."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from relgraph import _quoting
from relgraph._errors import RelgraphError

Occurrence = tuple[str, str, str]
"""(predicate, role, term): the term is, say, the object of some triple with that predicate."""


@dataclass(frozen=True)
class Column:
    name: str
    type: str


@dataclass(frozen=True)
class ForeignKey:
    columns: tuple[str, ...]
    target: str
    """The name of the table that it refers to, without its schema."""
    target_columns: tuple[str, ...]


@dataclass(frozen=True)
class DeclaredKeys:
    primary: tuple[str, ...] = ()
    foreign: tuple[ForeignKey, ...] = ()


class QueryError(RelgraphError):
    """The engine refused a query. The message is the engine's reason, without the query."""

    def __init__(self, reason: str, *, malformed: bool = False, column: str | None = None) -> None:
        super().__init__(reason)
        self.malformed = malformed
        """Whether the query would be wrong whatever tables there are."""
        self.column = column
        """The column that was not found, if that is the reason."""


class Unseen(QueryError):
    """The catalog cannot tell. The query that the path becomes part of will find out."""


class Catalog(ABC):
    """An engine's tables and dialect. No method writes, or ends a transaction."""

    is_spark = False
    """Whether the dialect is Spark's, where backticks quote names and a backslash escapes."""
    types_are_final = True
    """Whether the query that reads the rows will see the tables that the catalog sees."""

    @cached_property
    def foreseen_terms(self) -> set[str]:
        """The terms of all routes that the call will resolve, so that one query finds them."""
        return set()

    @cached_property
    def foreseen_params(self) -> set[str]:
        """The parameters that any path of the call uses, which the other paths may leave unused."""
        return set()

    @cached_property
    def exact_terms(self) -> dict[str, set[Occurrence]]:
        """For each query of triples, the terms that were found there just as they are written."""
        return {}

    def quote_name(self, *parts: str) -> str:
        """An identifier, qualified if it has several parts."""
        return _quoting.quote_name(*parts)

    def quote_text(self, value: str) -> str:
        """A string literal."""
        return _quoting.quote_text(value)

    def unnest(self, items: str) -> str:
        """An entry of a select list that gives one row for each item of a list."""
        return f"unnest({items})"

    def struct(self, fields: Sequence[tuple[str, str]]) -> str:
        """SQL for a STRUCT of these fields, each given as its name and its SQL."""
        return "{" + ", ".join(f"{self.quote_text(name)}: {sql}" for name, sql in fields) + "}"

    def by_position(self, position: int) -> str | None:
        """SQL for the column at this position, or None if the column is to be found by its name."""
        return None

    def refuse(self, mistake: RelgraphError) -> None:
        """Raise this error about the types of keys. If it returns, they are compared as text."""
        raise mistake

    @abstractmethod
    def file_table(
        self,
        location: str,
        keys: Sequence[str | int],
        view: str | None = None,
        *,
        mirror: bool = False,
    ) -> str:
        """SQL that can follow FROM, for a file or glob with these key columns or positions.

        `view` is the quoted name of our view of the file, if the path names that. `mirror` adds
        the half that a symmetric matrix leaves out.
        """

    def view_location(self, name: str) -> str | None:
        """The file or glob that a name stands for, if we made it a view of one."""
        return None

    def has_guessed_types(self, source: str, name: tuple[str, ...]) -> bool:
        """Whether a table reads a text file. `source` is its SQL, and `name` may be empty."""
        return False

    def file_prefixes(self, location: str) -> Mapping[str, str]:
        """The IRI prefixes that a file of triples declares."""
        return {}

    @abstractmethod
    def describe(self, query: str) -> Sequence[Column]:
        """The columns of a query, without running it. Raises QueryError."""

    @abstractmethod
    def rows(self, query: str) -> Sequence[tuple[Any, ...]]:
        """The rows of a query that has few. Raises QueryError."""

    def sure_rows(self, query: str) -> Sequence[tuple[Any, ...]]:
        """Like `rows`, but faster, for a query that is known to bind."""
        return self.rows(query)

    @abstractmethod
    def tables(self) -> Sequence[tuple[str, ...]]:
        """Every table and view, each by the shortest qualified name that finds it."""

    def declared_keys(self, name: tuple[str, ...]) -> DeclaredKeys:
        """The constraints of the table that this name finds."""
        return DeclaredKeys()
