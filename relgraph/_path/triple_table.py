"""A table of triples: which columns are its subject, predicate and object, and their SQL."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from relgraph._path.catalog import Column
from relgraph._path.key_types import comparable, is_integer
from relgraph._path.model import Payloads
from relgraph._path.steps import (
    KeyPart,
    bind,
    column_part,
    written_parts,
)
from relgraph._path.syntax import StepSyntax
from relgraph._path.tables import Table
from relgraph._path.vocabulary import ROLES, Meaning, TripleRole

_WHOLE_NUMBER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_ROLE_NAMES = (ROLES, ("s", "p", "o"), ("head", "relation", "tail"))


def named_roles(columns: Iterable[Column]) -> list[str] | None:
    """The columns whose names say that they are a subject, a predicate and an object."""
    spelling = {column.name.lower(): column.name for column in columns}
    found = (roles for roles in _ROLE_NAMES if spelling.keys() >= set(roles))
    return next(([spelling[role] for role in roles] for roles in found), None)


def find_roles(table: Table) -> list[str]:
    """The subject, predicate and object columns of a table that must hold triples."""
    columns = table.columns(written_out="(subject, predicate, object){…}")
    if roles := named_roles(columns):
        return roles
    if len(columns) == 3:
        return [column.name for column in columns]
    raise table.syntax.span.error(
        f"cannot tell which columns of {table.title} hold the triples; write them out: "
        f"{table.text}(subject, predicate, object){{…}}",
        note=f"Its columns are {', '.join(column.name for column in columns)}.",
    )


class TripleTable:
    """The table of one step of the form `table{route}`, with that step's columns and condition."""

    def __init__(self, syntax: StepSyntax, table: Table) -> None:
        self._syntax = syntax
        self.table = table
        self.parts = dict(zip(ROLES, self._role_parts(), strict=True))
        self.sql = {role: part.sql for role, part in self.parts.items()}
        self.types = self._role_types()
        if self.has_mixed_types and table.has_guessed_types:
            self.sql |= {role: as_text(self.sql[role]) for role in ROLES[::2]}
            self.types = self._role_types()

    def _role_parts(self) -> Sequence[KeyPart]:
        table = self.table
        if not self._syntax.keys:
            return [column_part(table, name, table.syntax.span) for name in find_roles(table)]
        return [written_parts(table, key)[0] for key in self._syntax.keys]

    def _role_types(self) -> dict[TripleRole, str]:
        """The type of each role's column, or nothing if the catalog cannot see the table."""
        if not self._syntax.keys and not self._syntax.condition:
            types = {self.table.catalog.quote_name(c.name): c.type for c in self.table.columns()}
            if types.keys() >= set(self.sql.values()):
                return {role: types[sql] for role, sql in self.sql.items()}
        return dict(zip(ROLES, self.bind(self.all_triples + self.where(), {}), strict=False))

    def bind(self, query: str, payloads: Payloads) -> tuple[str, ...]:
        parts = list(self.parts.values())
        return bind(self.table, query, parts, self._syntax.condition, payloads) or ()

    @property
    def has_mixed_types(self) -> bool:
        return bool(self.types) and not comparable(self.types["subject"], self.types["object"])

    @property
    def all_triples(self) -> str:
        entries = ", ".join(f"{sql} AS {role}" for role, sql in self.sql.items())
        return f"SELECT {entries} FROM {self.table.aliased_sql}"

    def where(self, *conditions: str) -> str:
        if condition := self._syntax.condition:
            conditions = (*conditions, self.table.expression_sql(condition))
        return f" WHERE {' AND '.join(conditions)}" if conditions else ""

    def check_one_kind(self, roles: Iterable[TripleRole], rule: str) -> None:
        if len(set(roles)) > 1 and self.has_mixed_types:
            s, p, o = (part.text for part in self.parts.values())
            mistake = self._syntax.span.error(
                f"{rule}, but its subjects are {self.types['subject']} and its objects are "
                f"{self.types['object']}; "
                f"write {self.table.text}({s}::VARCHAR, {p}, {o}::VARCHAR){{…}}"
            )
            self.table.catalog.refuse(mistake)

    def is_among(self, column: str, roles: Sequence[TripleRole], values: Sequence[Meaning]) -> str:
        """SQL for whether a column holds one of these terms.

        Terms are text, but integers are compared as integers, which saves a cast in each row.
        """
        numbers = [v.exact for v in values if v.exact and _WHOLE_NUMBER.fullmatch(v.exact)]
        types = self.types if self.table.catalog.types_are_final else {}
        if len(numbers) == len(values) and all(is_integer(types.get(r, "")) for r in roles):
            return f"{column} IN ({', '.join(numbers)})"
        return f"{as_text(column)} IN ({', '.join(value.sql for value in values)})"


def as_text(sql: str) -> str:
    return f"CAST({sql} AS STRING)"
